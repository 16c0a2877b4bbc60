"""Host arrays for cells, faces, vectors and matrices, and fields with several slots."""
import ctypes
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).resolve().parent

STEP = """
Knowledge { dimensionality = 1
  minLevel = 1
  maxLevel = 4 }
Domain global< [0] to [1] >
Layout Plain< Real, Node >@all { duplicateLayers = [1] }
Field u< global, Plain, 0.0 >[2]@all
Field f< global, Plain, None >@finest
Operator A from Stencil {
  [ 0] => 2.0 / vf_gridWidth_x**2
  [-1] => -1.0 / vf_gridWidth_x**2
  [ 1] => -1.0 / vf_gridWidth_x**2
}
Equation step@finest { A * u + u<previous> * u == f }
generate solver for u in step
Function Application {
  InitFields()
  u@finest = 5.0 + vf_nodePos_x@finest
  advance u@finest
  gen_solve@finest()
}
"""

PAIRS = """
Knowledge { dimensionality = 2
 minLevel = 1
 maxLevel = 3 }
Domain global< [0, 0] to [1, 1] >
Field u with Vec2 on Cell of global = 0.0
Field u on boundary = {1.0, 2.0}T
Field u on boundary east = Flux(3.0)
Field f@finest with Vec2 on Cell of global = {1.0, 2.0}T
Operator D from Stencil {
  [ 0,  0] =>  4.0 / vf_gridWidth_x**2
  [-1,  0] => -1.0 / vf_gridWidth_x**2
  [ 1,  0] => -1.0 / vf_gridWidth_x**2
  [ 0, -1] => -1.0 / vf_gridWidth_x**2
  [ 0,  1] => -1.0 / vf_gridWidth_x**2
}
Operator A from D + {{1.0, -0.5}, {-0.25, 2.0}}
Equation e@finest { A * u == f }
generate solver for u in e
"""


@pytest.fixture(scope="module")
def staggered(library):
    return library("staggered", HERE / "staggered.exa")


def check_array(solver, field, *extents):
    solver._call("check_array", field, 0, (ctypes.c_size_t * len(extents))(*extents), len(extents))


def test_each_field_has_its_natural_shape(staggered):
    solver = staggered.Solver(nodes=([0, 0.25, 0.5, 1, 1.5, 2, 3], None))
    wanted = {"u": ("Face_x", (4, 7)), "p": ("Cell", (4, 6)), "flow": ("Face_y", (5, 6, 2)),
              "stress": ("Cell", (4, 6, 2, 3))}
    assert {name: (solver.get_centring(name), solver.get_field(name).shape) for name in wanted} == wanted
    assert "Field flow : Real<2, 1> on Face_y" in staggered.__doc__

    x, y = solver.coordinates("flow")
    assert x[0].tolist() == [0.125, 0.375, 0.75, 1.25, 1.75, 2.5]
    assert np.array_equal(solver.get_field("flow")[1:-1], np.stack([x, y], -1)[1:-1])
    assert np.array_equal(solver.get_field("stress"), np.multiply.outer(x[1:], [[1, 2, 3], [4, 5, 6]]))

    stress, flow = (np.random.default_rng(1).random(wanted[name][1]) for name in ("stress", "flow"))
    solver.set_field("stress", stress)
    solver.set_interior("flow", flow)
    assert solver.call("Entry") == pytest.approx(stress[..., 1, 0].sum() + flow[1:-1, :, 1].sum(), rel=1e-14)
    assert not solver.get_field("flow")[0].any()


def test_shapes_that_do_not_fit(staggered):
    solver = staggered.Solver()
    check_array(solver, b"stress", 3, 2, 6, 4)
    check_array(solver, b"stress", 6, 24)
    check_array(solver, None, 52)
    cases = [
        (r"\(4, 6\), not \(5, 7\)", solver.set_field, "p", np.ones(solver.shape)),
        (r"24 values \(1 for each of 6 x 4 cells\), not 35", solver.set_field, "p", np.ones(35)),
        (r"60 values \(2 for each of 6 x 5 faces across y\), not 30", solver.set_interior, "flow", np.ones(30)),
        (r"\(5, 6, 2\), not \(2, 5, 6\)", solver.set_field, "flow", np.ones((2, 5, 6))),
        ("52 values, not 56; 'p' has .*; 'u' has .* 7 x 4 faces across x", solver.precondition, np.ones(56)),
        (r"'p' has the shape \(4, 6\), not \(28,\)", solver.precondition, (np.ones(28), np.ones(24))),
        ("2 x 6 x 5 values.* not 6 x 5 x 2", check_array, solver, b"flow", 6, 5, 2),
        ("52 values.*flat.* not 26 x 2", check_array, solver, None, 26, 2),
    ]
    for message, function, *arguments in cases:
        with pytest.raises(staggered.WrongLength, match=message):
            function(*arguments)


def five_points(padded):
    return 9 * padded[1:-1, 1:-1] - padded[:-2, 1:-1] - padded[2:, 1:-1] - padded[1:-1, :-2] - padded[1:-1, 2:]


def assert_cycles_invert_the_operator(solver, x):
    b, guess = solver.apply_operator(x), np.zeros_like(x)
    for _ in range(40):
        guess += solver.precondition(b - solver.apply_operator(guess))
    assert np.abs(guess - x).max() < 1e-8


def test_maps_of_unknowns_with_different_centrings(staggered):
    solver, rng = staggered.Solver(), np.random.default_rng(2)
    u, p = np.pad(rng.random((4, 5)), [(0, 0), (1, 1)]), rng.random((4, 6))
    second, first = solver.apply_operator((p, u))

    # With zero on a wall, a ghost cell is minus its neighbour.
    walled = np.vstack([-p[:1], p, -p[-1:]])
    assert np.allclose(first[:, 1:-1], five_points(np.vstack([-u[:1], u, -u[-1:]])) + 0.5 * np.diff(p), atol=1e-13)
    assert np.allclose(second, five_points(np.hstack([-walled[:, :1], walled, -walled[:, -1:]])) - 0.5 * np.diff(u))
    assert not first[:, [0, -1]].any()
    assert_cycles_invert_the_operator(solver, np.concatenate([p.ravel(), u.ravel()]))


def test_maps_of_a_vector_unknown(library, write):
    solver = library("pairs", write("pairs.exa", PAIRS)).Solver()
    x = np.random.default_rng(4).random((8, 8, 2))
    rows, columns = np.concatenate([-x[:1], x, -x[-1:]]), np.concatenate([-x[:, :1], x, x[:, -1:]], 1)
    wanted = -64 * (np.diff(rows, 2, 0) + np.diff(columns, 2, 1)) + x @ np.array([[1, -0.5], [-0.25, 2]]).T
    assert np.allclose(solver.apply_operator(x), wanted, rtol=0, atol=1e-11)
    assert_cycles_invert_the_operator(solver, x)


def test_matrices_as_globals_and_arguments(staggered):
    solver = staggered.Solver()
    assert solver.turn.tolist() == [[0, -1], [1, 0]] and solver.wind.tolist() == [-3, 1]
    solver.turn = [[1, 2], [3, 4]]
    solver.set_variable("turn[1][0]", 5)
    solver.strength = 2
    assert solver.wind.tolist() == [8, 22] and (solver.get_field("built") == 2).all()
    assert solver.call("Weigh", [[1, 2, 3], [4, 5, 6]], 2, (7, 8)) == 94

    cases = [
        (staggered.WrongLength, r"\(2, 2\), not \(3,\)", solver.set_variable, "turn", [1, 2, 3]),
        (staggered.NotFinite, "turn", solver.set_variable, "turn", [[0, 0], [0, np.nan]]),
        (staggered.BadValue, "whole", solver.set_variable, "counts", [1, 0.5]),
        (staggered.UnknownVariable, r"last is 'turn\[1\]\[1\]'", solver.get_variable, "turn[2][0]"),
        (staggered.WrongLength, r"1 of .*\(2, 3\), not \(3, 2\)", solver.call, "Weigh", np.ones((3, 2)), 1, (1, 1)),
        (staggered.NotAvailable, "gives a vector or matrix", solver.call, "Turned", (1, 2)),
    ]
    for error, message, function, *arguments in cases:
        with pytest.raises(error, match=message):
            function(*arguments)
    assert solver.turn.tolist() == [[1, 2], [5, 4]] and solver.counts.tolist() == [0, 0]


def test_another_slot_of_an_unknown_is_a_coefficient(library, write):
    solver = library("step", write("step.exa", STEP), "-D", "solver_hierarchy=Geometric").Solver()
    x = np.pad(np.random.default_rng(3).random(15), 1)
    wanted = -256 * np.diff(x, 2) + ((5 + solver.coordinates()[0]) * x)[1:-1]
    assert np.allclose(solver.apply_operator(x)[1:-1], wanted, rtol=0, atol=1e-11)

    solver.set_field("f", x)
    solver.set_tolerance(0.9)
    assert solver.solve().iterations == 1
    assert np.allclose(solver.precondition(x), solver.get_field("u"), rtol=1e-12, atol=0)
