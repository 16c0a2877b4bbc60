"""Data changes only what it gives, and does the same by --input as by a host's set_field or set_interior."""
import numpy as np
import pytest

GRID = "Knowledge { dimensionality = 2  minLevel = 1  maxLevel = 4  ghostLayers = 1 }\n"
NAMES = "Globals { Expr X = vf_nodePos_x  Expr Y = vf_nodePos_y  Expr h = vf_gridWidth_x }\n"
# Fourth order, so it reads the ghost nodes.
WIDE = """Stencil A {
  center => 5.0 / h**2
  [-1, 0] => -4.0 / 3 / h**2  [1, 0] => -4.0 / 3 / h**2  [-2, 0] => 1.0 / 12 / h**2  [2, 0] => 1.0 / 12 / h**2
  [0, -1] => -4.0 / 3 / h**2  [0, 1] => -4.0 / 3 / h**2  [0, -2] => 1.0 / 12 / h**2  [0, 2] => 1.0 / 12 / h**2
}
"""
SOLVE = """generate solver for u in eq with {
  solver_silent = true  solver_targetResReduction = 1e-12  solver_absResThreshold = 1e-8
}
"""
LAPLACE = GRID + NAMES + WIDE + "Equation eq@finest { A * u == 0.0 }\n" + SOLVE
U = "Field u on Node of global\n"
Y, X = np.mgrid[0:1:17j, 0:1:17j]
ROUGH = np.random.default_rng(1).uniform(1, 2, X.shape)
INNER = (slice(1, -1),) * 2


@pytest.fixture
def by_file(mgc, write, tmp_path):
    def run(text, output, **inputs):
        for name, values in inputs.items():
            np.save(tmp_path / f"{name}.npy", values)
        run.stderr = mgc("run", write("a.exa", text), f"--output={output}=out.npy",
                         *(f"--input={name}={name}.npy" for name in inputs)).stderr
        return np.load(tmp_path / "out.npy")
    return run


@pytest.fixture
def both_ways(by_file, library, tmp_path):
    """The output after a solve, which must be the same bits by both ways, and come without a warning."""
    def run(text, output, **inputs):
        expected = by_file(text, output, **inputs)
        assert by_file.stderr == ""
        with library("given", tmp_path / "a.exa").Solver() as solver:
            for name, values in inputs.items():
                if values.shape == X.shape:
                    solver.set_field(name, values)
                else:
                    solver.set_interior(name, np.pad(values, 1))
            solver.solve()
            assert np.array_equal(solver.get_field(output), expected)
        return expected
    return run


def test_a_restart_keeps_the_declared_ghost_nodes(both_ways):
    exact = X * X - Y * Y + X
    assert np.allclose(both_ways(LAPLACE + U + "Field u on boundary = X * X - Y * Y + X", "u", u=exact), exact, atol=1e-9)


@pytest.mark.parametrize("declaration, value", [
    (U + "Field u on boundary = 0.0", 300),
    (U + "Field u on boundary = 7.0\nField u on boundary north = Neumann", 300),
    ("Field u with Complex<Real> on Node of global\nField u on boundary = 1.0j", 300 - 20j),
], ids=["Dirichlet", "Neumann", "complex"])
def test_ghost_nodes_follow_a_given_boundary(both_ways, declaration, value):
    start = np.pad(np.zeros((15, 15), type(value)), 1, constant_values=value) * 1.0
    assert np.allclose(both_ways(LAPLACE + declaration, "u", u=start), value, rtol=1e-9)


def test_the_levels_of_fas_get_the_given_boundary(both_ways):
    """With the declared boundary on the coarser levels, the logarithm would not be finite."""
    text = GRID + NAMES + U + """Field u on boundary = 0.0
        Equation eq@finest { 4.0 * log(u) - log(u@east) - log(u@west) - log(u@north) - log(u@south) == 0.0 }
        """ + SOLVE
    exact = np.exp(X + 0.5 * Y)
    start = exact + np.pad(0.1 * ROUGH[INNER], 1)
    assert np.allclose(both_ways(text.replace("{ 4.0", "{ (4.0").replace(" == 0.0", ") / h**2 == 0.0"), "u", u=start), exact)


def test_a_side_that_reads_the_interior_is_not_replaced(both_ways):
    text = GRID.replace("ghostLayers = 1", "") + NAMES + U + """
        Field u on boundary = 0.0
        Field u on boundary west = u@east - h
        Function Relax@finest { repeat 3000 times { u = 0.25 * (u@east + u@west + u@north + u@south) } }
        Function Application { InitFields()  Relax@finest() }"""
    start = X.copy()
    start[1:-1, :-1] = 5
    assert np.allclose(both_ways(text, "u", u=start)[1:-1], X[1:-1], atol=1e-9)


def reading(declarations, expression, before="InitFields()"):
    """A program whose solve puts `expression` into the field `out`."""
    return GRID + NAMES + declarations + f"""
        Field out@finest on Node of global
        Function Solve@finest {{ beginSolve()  out = {expression}  endSolve(0) }}
        Function Application {{ {before}  Solve@finest() }}"""


COEFFICIENT = "Field k on Node of global = 9.0\n"
MIRROR = """Function Mirror@all {
  loop over k only dup [-1, 0] on boundary { k = k@[1, 0] }
  loop over k only ghost [-1, 0] on boundary { k = k@[2, 0] }
}
"""


@pytest.mark.parametrize("condition", ["Neumann", "Mirror()"])
@pytest.mark.parametrize("with_boundary", [True, False])
def test_a_condition_supplies_what_the_data_lacks(both_ways, condition, with_boundary):
    text = reading(COEFFICIENT + MIRROR + f"Field k on boundary west = {condition}", "k@[-2, 0]")
    out = both_ways(text, "out", k=ROUGH if with_boundary else ROUGH[INNER])[INNER]
    assert np.array_equal(out[:, 0], ROUGH[1:-1, 1])
    assert np.array_equal(out[:, 1], ROUGH[1:-1, 0 if with_boundary else 1])


def test_ghost_nodes_follow_on_coarser_levels(both_ways):
    text = reading(COEFFICIENT + "Field k on boundary = 9.0", "sum(k@coarser@[-2, 2]) / 49")
    assert np.allclose(both_ways(text, "out", k=np.full(X.shape, 3.0))[INNER], 3)


def test_other_slots_get_the_dirichlet_sides_only(both_ways):
    declarations = """Field k on Node of global 2 times = 9.0
        Field k on boundary = 9.0
        Field k on boundary east = Neumann
        Function Fill@finest { k<previous> = 2.0 }"""
    text = reading(declarations, "k<previous>@[-2, 0] + 10.0 * k<previous>@[2, 0]", "Fill@finest()  InitFields()")
    out = both_ways(text, "out", k=np.full(X.shape, 3.0))
    assert list(out[8, [1, 2, 8, 14, 15]]) == [23, 23, 22, 22, 22]


def test_what_the_set_up_derives_follows_the_data(both_ways):
    declarations = """Field k@finest on Node of global
        Field g@finest on Node of global
        Var scale : Real
        Function Fill@finest { k = 1.0  scale = 2.0  g = scale * k  scale = 100.0 }"""
    out = both_ways(reading(declarations, "g + scale", "Fill@finest()"), "out", k=ROUGH)
    assert np.array_equal(out[INNER], 2 * ROUGH[INNER] + 100)


WARMING = GRID + NAMES + WIDE + U + """
    Var t : Real = 1.0
    Field u on boundary = t * X
    Equation eq@finest { A * u == 0.0 }
    Function Application { InitFields()  t += 1.0  gen_solve@finest() }
""" + SOLVE


def test_a_restart_lets_the_boundary_go_on_changing(by_file, library, tmp_path):
    assert np.allclose(by_file(WARMING, "u", u=X), 2 * X) and by_file.stderr == ""
    with library("warming", tmp_path / "a.exa").Solver() as solver:
        solver.set_field("u", 2 * X)
        solver.set_variable("t", 3)
        solver.solve()
        assert np.allclose(solver.get_field("u"), 3 * X)


@pytest.mark.parametrize("text, name, message", [
    (WARMING, "u", "stay as given while the declared ones change"),
    (reading(COEFFICIENT, "k", "InitFields()  k@finest = 2.0"), "k", "overwrites the interior of 'k'"),
    (reading(COEFFICIENT, "k", "InitFields()  k@finest *= 2.0"), "k", "a library would not run it again"),
    (reading(COEFFICIENT + MIRROR + "Field k on boundary = Mirror()\nField k on boundary east = 1.0", "k"), "k",
     "they are not kept"),
], ids=["frozen", "overwritten", "scaled", "restored"])
def test_a_warning_says_where_data_does_not_hold(by_file, text, name, message):
    by_file(text, name, **{name: ROUGH})
    assert message in by_file.stderr
