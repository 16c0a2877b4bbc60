"""The algebraic hierarchy on rough problems, held against SciPy's direct solver."""
import json
import re

import numpy as np
import pytest
import scipy.ndimage
import scipy.sparse.csgraph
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
    (jumps(PLANE), 10, "", "CG"), (strong_axis(PLANE, 0), 8, "x", "CG"), (strong_axis(PLANE, 1), 8, "y", "CG"),
    (pillars(PLANE), 8, None, "CG"), (wind(PLANE), 6, None, "BiCGStab"), (bilinear_elements(PLANE), 10, "", "CG"),
    ({offset: -values for offset, values in jumps((33, 2)).items()}, 12, None, "CG"),
    (strong_axis(SPACE, 2), 8, "z", "CG"), (jumps((2, 90, 70)), 10, None, "CG")],
    ids=["jumps", "strong-x", "strong-y", "pillars", "wind", "nine-points", "negative-strip", "strong-z", "two-layers"])
def test_rough_matrices(solve, entries, most, lines, method):
    load = np.random.default_rng(1).uniform(-1, 1, next(iter(entries.values())).shape)
    result = solve(entries, load)
    expected = scipy.sparse.linalg.spsolve(sparse(entries).tocsc(), load.ravel())
    assert result["u"].ravel() == pytest.approx(expected, abs=1e-6 * abs(expected).max())
    assert result["iterations"] <= most and f"; {method}," in result["method"] and result["setup_seconds"] > 0
    assert lines is None or [axis for axis in "xyz" if f"lines along {axis}" in result["method"]] == list(lines)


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
    k[38:40, 30:70] = 1e6  # too few points to be noticed at first
    entries = conduction([k, np.ones(PLANE)])
    result = solve(entries, blobs(PLANE), "-D", "gen_SLOW=0.01", "-D", "solver_targetResReduction=1e-9")
    first, second = (line for line in result["said"].splitlines() if line.startswith("Method"))
    assert "lines" not in first and "lines along y, since it was slow without" in second and second.endswith(result["method"])


def closed_rooms():
    """Three rooms without an outlet, and a fourth that is open to the walls."""
    y, x = np.indices(PLANE)
    is_solid = (np.minimum(abs(x - 20), abs(x - 90)) + abs(y - 37) < 14) & ((x + y) % 9 < 7) | (np.hypot(x - 55, y - 37) // 2 == 8)
    is_solid |= (np.maximum(np.minimum(abs(x - 20), abs(x - 90)), abs(y - 37)) == 15)
    entries = conduction([np.exp(blobs(PLANE)) * ~is_solid] * 2)
    entries[0, 0][is_solid] = 1
    regions = scipy.sparse.csgraph.connected_components(sparse(entries) != 0)[1]
    is_closed = np.bincount(regions, abs(sparse(entries) @ np.ones(regions.size))) < 1e-9
    return entries, regions, is_closed[regions]


def region_means(values, regions):
    return (np.bincount(regions, values.ravel()) / np.bincount(regions))[regions]


@pytest.mark.parametrize("projects", [False, True])
def test_each_closed_room_gets_the_mean_zero(solve, projects):
    entries, regions, is_closed = closed_rooms()
    load = blobs(PLANE).ravel() - is_closed * region_means(blobs(PLANE), regions)
    result = solve(entries, blobs(PLANE) if projects else load.reshape(PLANE), "-D", f"solver_projectRhs={str(projects).lower()}")
    assert len(set(regions[is_closed])) >= 3 and abs(region_means(result["u"], regions)[is_closed]).max() < 1e-12
    assert np.linalg.norm(sparse(entries) @ result["u"].ravel() - load) < 1.1e-8 * np.linalg.norm(load)
    assert result["iterations"] <= 20


def test_a_source_in_a_closed_room_is_named(mgc, examples, tmp_path):
    load = np.zeros(PLANE)
    load[37, 55] = 1
    for name, values in ({NAMES[(*offset, 0)]: values for offset, values in closed_rooms()[0].items()} | {"rhs": load}).items():
        np.save(tmp_path / f"{name}.npy", values)
    result = mgc.json("run", examples / "stencil5.exa", "--cells", "118,75", status=1,
                      *(f"--input={path.stem}={path.name}" for path in tmp_path.glob("*.npy")))
    x, y = map(float, re.search(r"around x = (\S+), y = (\S+) is closed off", result["error"]).groups())
    assert result["outcome"] == "incompatible" and np.hypot(118 * x - 55.5, 75 * y - 37.5) < 16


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


def test_a_library_follows_its_hosts_coefficients_with_a_symmetric_cycle(mgc, run, write, examples, tmp_path):
    mgc("build", examples / "stencil5.exa", "--cells", "60,41", "-o", "libmatrix.so", "--python")
    for number, entries in enumerate([jumps((41, 60)), strong_axis((41, 60), 1)]):
        np.savez(tmp_path / f"{number}.npz", **{NAMES[(*offset, 0)]: values for offset, values in entries.items()})
    run("/usr/bin/python3", "-B", write("host.py", """
import numpy as np, matrix
solver = matrix.Solver()
for number in range(2):
    for name, values in np.load(f"{number}.npz").items():
        solver.set_field(name, values)
    load = np.ones(41 * 60)
    x = np.zeros_like(load)
    for _ in range(60):
        x += solver.precondition(load - solver.apply_operator(x))
    a, b = np.random.default_rng(number).standard_normal((2, load.size))
    assert abs(a @ solver.precondition(b) / (b @ solver.precondition(a)) - 1) < 1e-10
    assert np.allclose(solver.precondition(a + 2 * b), solver.precondition(a) + 2 * solver.precondition(b), rtol=0, atol=1e-11)
    solver.solve()
    np.save(f"found{number}.npy", [x, solver.get_field("u").ravel()])
"""))
    for number, entries in enumerate([jumps((41, 60)), strong_axis((41, 60), 1)]):
        expected = scipy.sparse.linalg.spsolve(sparse(entries).tocsc(), np.ones(41 * 60))
        assert np.load(tmp_path / f"found{number}.npy") == pytest.approx(np.array([expected] * 2), rel=1e-4)


@pytest.mark.parametrize("example, options, message, status", [
    ("stokes2d", ALGEBRAIC, "cannot take an equation that lacks its own unknown", 1),
    ("stokes2d", ["-D", "solver_smoother_lines=x"], "line relaxation cannot take an equation that lacks", 1),
    ("nonlinear2d", ["-D", "solver_cgs=Direct"], "a direct solve needs a linear equation", 1),
    ("poisson2d", ALGEBRAIC, "'solver_smoother_damping' has no effect", 0),
    ("stencil5", ["-D", "solver_smoother_lines=z"], "names z, which this grid lacks", 1)])
def test_what_does_not_fit_is_named(mgc, examples, example, options, message, status):
    assert message in mgc("check", examples / f"{example}.exa", *options, status=status).stderr


def test_a_geometric_cycle_is_refused_for_it(mgsearch, examples):
    assert "cannot take a cycle" in mgsearch("eval", examples / "stencil5.exa", *ALGEBRAIC, "--cycle", "V(1,1)", status=1).stderr
