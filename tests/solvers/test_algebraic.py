"""The algebraic hierarchy on rough problems, held against SciPy's direct solver."""
import json

import numpy as np
import pytest
import scipy.ndimage
import scipy.sparse.linalg
from stencil_matrices import conduction, sparse

NAMES = {(0, 0, 0): "center", (-1, 0, 0): "west", (1, 0, 0): "east", (0, -1, 0): "south", (0, 1, 0): "north",
         (0, 0, -1): "bottom", (0, 0, 1): "top", (-1, -1, 0): "southwest", (1, -1, 0): "southeast",
         (-1, 1, 0): "northwest", (1, 1, 0): "northeast"}
PLANE, SPACE = (75, 118), (13, 18, 21)
ALGEBRAIC = ["-D", "solver_hierarchy=Algebraic"]


def blobs(shape):
    smooth = scipy.ndimage.gaussian_filter(np.random.default_rng(3).standard_normal(shape), 3)
    return smooth / smooth.std()


def jumps(shape):
    return conduction([np.where(blobs(shape) > 0.8, 1e4, 1.0)] * len(shape))


def strong_axis(shape, axis):
    return conduction([np.exp(0.3 * blobs(shape)) * (1e3 if other == axis else 1) for other in range(len(shape))])


def pillars(shape):
    y, x = np.indices(shape)
    is_solid = (x % 13 > 5) & (y % 11 > 4)
    entries = conduction([1.0 - is_solid] * 2)
    entries[0, 0][is_solid] = 2
    return entries


def wind(shape):
    entries = conduction([np.full(shape, 0.05)] * 2)
    speed = 1 + np.sin(np.indices(shape)[0] / 9)
    entries[0, 0] += speed
    entries[-1, 0] -= speed
    return entries


def bilinear_elements(shape):
    return {offset[:2]: np.full(shape, -1.0 if any(offset) else 8.0) for offset in NAMES if offset[2] == 0}


@pytest.fixture
def solve(mgc, examples, tmp_path):
    """Gives the JSON result with the solution `u`, and with what the program `said`."""
    def run(entries, load, *options, **manner):
        arrays = {NAMES[(*offset, 0)[:3]]: values for offset, values in entries.items()} | {"rhs": load}
        for name, values in arrays.items():
            np.save(tmp_path / f"{name}.npy", values)
        done = mgc("run", examples / f"stencil{len(entries)}.exa", "--cells", ",".join(map(str, load.shape[::-1])), "--json",
                   *(f"--input={name}={name}.npy" for name in arrays), "--output=u=u.npy", *options, **manner)
        assert "warning" not in done.stderr
        return json.loads(done.stdout) | {"u": np.load(tmp_path / "u.npy"), "said": done.stderr}
    return run


@pytest.mark.parametrize("entries, most, lines, method", [
    (jumps(PLANE), 16, "", "CG"), (strong_axis(PLANE, 0), 8, "x", "CG"), (strong_axis(PLANE, 1), 8, "y", "CG"),
    (pillars(PLANE), 12, None, "CG"), (wind(PLANE), 12, None, "BiCGStab"), (bilinear_elements(PLANE), 10, "", "CG"),
    ({offset: -values for offset, values in jumps((33, 2)).items()}, 12, None, "CG"),
    (strong_axis(SPACE, 2), 8, "z", "CG")],
    ids=["jumps", "strong-x", "strong-y", "pillars", "wind", "nine-points", "negative-strip", "strong-z"])
def test_rough_matrices(solve, entries, most, lines, method):
    load = np.random.default_rng(1).uniform(-1, 1, next(iter(entries.values())).shape)
    result = solve(entries, load)
    expected = scipy.sparse.linalg.spsolve(sparse(entries).tocsc(), load.ravel())
    assert result["u"].ravel() == pytest.approx(expected, abs=1e-6 * abs(expected).max())
    assert result["iterations"] <= most and f"with {method}," in result["said"] and result["setup_seconds"] > 0
    assert lines is None or [axis for axis in "xyz" if f"Lines along {axis}" in result["said"]] == list(lines)


def test_a_closed_box_gets_the_solution_of_mean_zero(solve):
    entries, load = conduction([np.exp(2 * blobs(PLANE))] * 2, has_walls=False), blobs(PLANE) - blobs(PLANE).mean()
    result = solve(entries, load)
    assert np.linalg.norm(sparse(entries) @ result["u"].ravel() - load.ravel()) < 1.1e-8 * np.linalg.norm(load)
    assert result["iterations"] <= 14


def test_w_cycles_need_fewer_iterations(solve):
    v_cycle, w_cycle = (solve(jumps(PLANE), blobs(PLANE), "-D", f"solver_cycle={shape}") for shape in "VW")
    assert w_cycle["iterations"] < v_cycle["iterations"] and "W-cycles" in w_cycle["said"]


def test_threads_change_no_bit(solve):
    one, three = (solve(jumps(PLANE), blobs(PLANE), "-D", "solver_smoother_lines=xy", "--threads", threads,
                        env={"MGFORGE_CACHE_BYTES": 4096}) for threads in (1, 3))
    assert np.array_equal(one["u"], three["u"]) and one["residuals"] == three["residuals"]


def test_a_slow_solve_takes_lines(solve):
    k = np.ones(PLANE)
    k[30:39, 40:49] = 1e6  # too few points to be noticed at first
    result = solve(conduction([k, np.ones(PLANE)]), blobs(PLANE), "-D", "solver_targetResReduction=1e-30",
                   "-D", "solver_maxNumIts=32", status=1)
    assert "Lines along" not in result["said"] and "Going on with lines" in result["said"]


SLAB = """
Knowledge { dimensionality = 2  minLevel = 1  domain_cells_x = 90  domain_cells_y = 37  domain_spacing_y = "Walls" }
Domain global< [0, 0] to [2, 1] >
Function Walls(s : Real) : Real { return tanh(6.0 * s - 3.0) }
Field u@finest on CENTRING of global
Field u@finest on boundary = vf_boundaryPos_x + 2.0 * vf_boundaryPos_y
Field u@finest on boundary east = Flux(1.0)
Field u@finest on boundary north = Robin(1.0, 3.0, vf_boundaryPos_x + 8.0)
Globals { Expr w = vf_cellWidth_y  Expr s = vf_stagCVWidth_y }
Equation slab@finest { (2.0 * u - u@east - u@west) / vf_cellWidth_x**2 + ACROSS == 0.0 }
generate solver for u in slab with { solver_hierarchy = "Algebraic"  solver_targetResReduction = 1e-13 }
"""


@pytest.mark.parametrize("centring, across", [("Cell", "((u - u@north) / s@north + (u - u@south) / s) / w"),
                                              ("Node", "((u - u@north) / w + (u - u@south) / w@south) / s")])
def test_a_stretched_grid_with_open_sides(mgc, write, tmp_path, centring, across):
    result = mgc.json("run", write("a.exa", SLAB.replace("CENTRING", centring).replace("ACROSS", across)), "--output=u=u.npy")
    x, y = np.linspace(0, 2, 91), (1 + np.tanh(np.linspace(-3, 3, 38)) / np.tanh(3)) / 2
    if centring == "Cell":
        x, y = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
    assert np.load(tmp_path / "u.npy") == pytest.approx(x + 2 * y[:, None], abs=1e-6) and result["iterations"] <= 20


def test_a_library_follows_its_hosts_coefficients(mgc, run, write, examples, tmp_path):
    mgc("build", examples / "stencil5.exa", "--cells", "30,21", "-o", "libmatrix.so", "--python")
    for number, entries in enumerate([jumps((21, 30)), strong_axis((21, 30), 1)]):
        np.savez(tmp_path / f"{number}.npz", **{NAMES[(*offset, 0)]: values for offset, values in entries.items()})
    run("/usr/bin/python3", "-B", write("host.py", """
import numpy as np, matrix
solver = matrix.Solver()
for number in range(2):
    for name, values in np.load(f"{number}.npz").items():
        solver.set_field(name, values)
    load = np.ones(21 * 30)
    x = np.zeros_like(load)
    for _ in range(60):
        x += solver.precondition(load - solver.apply_operator(x))
    solver.solve()
    np.save(f"found{number}.npy", [x, solver.get_field("u").ravel()])
"""))
    for number, entries in enumerate([jumps((21, 30)), strong_axis((21, 30), 1)]):
        expected = scipy.sparse.linalg.spsolve(sparse(entries).tocsc(), np.ones(21 * 30))
        assert np.load(tmp_path / f"found{number}.npy") == pytest.approx(np.array([expected] * 2), rel=1e-4)


@pytest.mark.parametrize("example, options, message, status", [
    ("elasticity2d", ALGEBRAIC, "cannot take a system", 1), ("nonlinear2d", ALGEBRAIC, "cannot take a nonlinear problem", 1),
    ("poisson2d", [*ALGEBRAIC, "-D", "domain_rect_periodic_x=true"], "cannot take a periodic axis", 1),
    ("poisson2d", ALGEBRAIC, "'solver_smoother_damping' has no effect", 0),
    ("poisson2d", ["-D", "solver_smoother_lines=x"], 'needs solver_hierarchy = "Algebraic"', 1),
    ("stencil5", ["-D", "solver_smoother_lines=z"], "names z, which this grid lacks", 1),
    ("stencil5", ["-D", "solver_outer=None"], "is a preconditioner", 1)])
def test_what_does_not_fit_is_named(mgc, examples, example, options, message, status):
    assert message in mgc("check", examples / f"{example}.exa", *options, status=status).stderr


def test_the_search_says_that_it_cannot_take_it(mgsearch, examples):
    assert "cannot take a cycle" in mgsearch("eval", examples / "stencil5.exa", "--cycle", "V(1,1)", status=1).stderr
