"""Grids of any size: the hierarchy, the transfers against matrices, and solves against SciPy."""
import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.sparse.linalg import spsolve

AXES = "xyz"
SIDES = [("west", "east"), ("south", "north"), ("bottom", "top")]
OPEN = ["-D", "domain_anySize=true"]


def listed(cells):
    return ",".join(map(str, cells))


def head(dimensions, upper=None, knowledge=""):
    return f"""
        Knowledge {{ dimensionality = {dimensions} minLevel = 1 maxLevel = 4 {knowledge} }}
        Domain global< {[0] * dimensions} to {list(upper or [1] * dimensions)} >
    """


def hierarchy(mgc, write, *arguments, upper=None, knowledge="", extra=""):
    text = head(2, upper, knowledge) + extra + """
        Function Show@all {
          print(levels(), vf_numCells_x, vf_numCells_y)
          @(all but coarsest) { Show@coarser() }
        }
        Function Application { Show@finest() }
    """
    return [tuple(map(int, line.split())) for line in mgc("run", write("a.exa", text), *arguments).stdout.splitlines()]


# ---- The hierarchy

@pytest.mark.parametrize("opening", [[], OPEN])
def test_coarser_grids_halve_the_cells_rounding_up(mgc, write, opening):
    assert hierarchy(mgc, write, "--cells", "23,19", *opening) == [(5, 23, 19), (4, 12, 10), (3, 6, 5), (2, 3, 3),
                                                                   (1, 2, 2)]


def test_an_axis_that_has_run_out_stops(mgc, write):
    assert hierarchy(mgc, write, "--cells", "32,4", upper=[8, 1]) == [(5, 32, 4), (4, 16, 2), (3, 8, 2), (2, 4, 2),
                                                                      (1, 2, 2)]


def test_an_axis_of_wide_cells_waits(mgc, write):
    assert hierarchy(mgc, write, "--cells", "32,8") == [(5, 32, 8), (4, 16, 8), (3, 8, 8), (2, 4, 4), (1, 2, 2)]


def test_the_program_can_name_the_axes(mgc, write):
    assert hierarchy(mgc, write, "--cells", "32,8", "-D", "domain_coarsening=xy") == [(3, 32, 8), (2, 16, 4), (1, 8, 2)]
    assert hierarchy(mgc, write, "--levels", "2:4", "-D", "domain_coarsening=y") == [(4, 16, 16), (3, 16, 8), (2, 16, 4)]


def test_levels_count_beside_cells_and_scale_the_programs_own(mgc, write):
    own = "domain_cells_x = 23 domain_cells_y = 19"
    assert hierarchy(mgc, write, "--cells", "23,19", "--levels", "2:3") == [(5, 23, 19), (4, 12, 10)]
    assert hierarchy(mgc, write, knowledge=own)[0] == (5, 23, 19)
    assert hierarchy(mgc, write, "--levels", "3:4", knowledge=own) == [(4, 12, 10), (3, 6, 5)]
    assert hierarchy(mgc, write, "--levels", "5:6", knowledge=own) == [(6, 46, 38), (5, 23, 19)]


def test_an_emitted_program_keeps_its_grids(mgc, write, examples):
    arguments = [examples / "poisson2d.exa", "--cells", "23,19", "--levels", "2:4"]
    emitted = write("emitted.exa", mgc("emit", *arguments, "--stage", "source").stdout)
    assert mgc.json("run", emitted)["residuals"] == mgc.json("run", *arguments)["residuals"]


@pytest.mark.parametrize("cells, status, message", [
    ("30", 1, "dimensionality is 2, so the cells of x and y are wanted"),
    ("30,20,10", 1, "dimensionality is 2, so the cells of x and y are wanted"),
    *((bad, 2, "one whole number from 1 to") for bad in ["0,4", "4,", "4x4", "-4,4", "1,2,3,4", "4.5,4", "9999999999,2"]),
    ("any", 2, "mgc build")])
def test_bad_cells_are_refused(mgc, examples, cells, status, message):
    assert message in mgc("run", examples / "poisson2d.exa", f"--cells={cells}", status=status).stderr


def test_own_transfers_halve_all_axes_and_warn_of_odd_sizes(mgc, write):
    extra = """
        Field u on Node of global
        Stencil Injection { [i0, i1] from [2 * i0, 2 * i1] with 1.0 }
        Function Down@finest { u@coarser = Injection * u }
    """
    assert hierarchy(mgc, write, "--cells", "32,8", extra=extra) == [(3, 32, 8), (2, 16, 4), (1, 8, 2)]
    assert "odd number in y" in mgc("check", "a.exa", "--cells", "32,7").stderr
    assert "domain_coarsening" in mgc("check", "a.exa", "-D", "domain_coarsening=x", status=1).stderr


# ---- Transfers

def interpolation(fine, coarse):
    """Linear interpolation between the inner nodes of two equidistant grids on one interval."""
    distances = np.arange(1, fine)[:, None] * coarse / fine - np.arange(1, coarse)[None, :]
    return np.maximum(0, 1 - np.abs(distances))


def along_axes(matrices, values):
    for axis, matrix in enumerate(reversed(matrices)):
        values = np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)
    return values


@pytest.mark.parametrize("options", [[], OPEN, ["--reference"]])
@pytest.mark.parametrize("fine, coarse", [((37,), (19,)), ((21, 16), (11, 8)), ((40, 9), (20, 9)), ((9, 41), (9, 21)),
                                          ((7, 9, 10), (4, 5, 5))])
def test_default_transfers_interpolate_linearly(mgc, write, tmp_path, fine, coarse, options):
    text = head(len(fine)) + """
        Field u@finest on Node of global
        Field sums on Node of global
        Field means on Node of global
        Field back on Node of global
        Operator Sum from default restriction on Node with "integral_linear"
        Operator Mean from default restriction on Node with "linear"
        Operator P from default prolongation on Node with "linear"
        Function Go@finest {
          sums@coarser = Sum * u
          means@coarser = 2.0 * Mean * u
          back = P@coarser * sums@coarser
        }
        Function Application { InitFields() Go@finest() }
    """
    u = np.random.default_rng(1).random([cells - 1 for cells in reversed(fine)])
    np.save(tmp_path / "u.npy", u)
    level = int(np.ceil(np.log2(max(fine)))) - 1
    done = mgc("run", write("a.exa", text), "--cells", listed(fine), "--input", "u=u.npy", "--output", "back=back.npy",
               "--output", f"sums@{level}=sums.npy", "--output", f"means@{level}=means.npy", *options)
    assert "'u'" not in done.stderr

    up = [interpolation(*pair) for pair in zip(fine, coarse)]
    sums = along_axes([matrix.T for matrix in up], u)
    means = along_axes([(matrix / matrix.sum(0)).T for matrix in up], u)
    for name, want in [("sums", sums), ("means", 2 * means), ("back", along_axes(up, sums))]:
        np.testing.assert_allclose(np.load(tmp_path / f"{name}.npy")[(slice(1, -1),) * len(fine)], want, rtol=1e-12)


@pytest.mark.parametrize("cells", ["21,16", "40,9"])
def test_a_product_of_operators_is_applied_like_its_factors(mgc, write, cells):
    text = head(2) + """
        Field u on Node of global = sin(7.0 * vf_nodePos_x + 3.0 * vf_nodePos_y)
        Field t on Node of global
        Field r on Node of global
        Field whole on Node of global
        Field parts on Node of global
        Operator A from Stencil { center => 3.0 + vf_nodePos_x  east => -1.0  south => 0.5 }
        Operator R from default restriction on Node with "linear"
        Operator P from default prolongation on Node with "linear"
        Expr inner = i0 > 1 && i1 > 1 && i0 < vf_numCells_x - 1 && i1 < vf_numCells_y - 1
        Function Go@finest {
          t = P@coarser * u@coarser
          r = A * t
          parts@coarser = R * r where inner@coarser
          whole@coarser = (R * A * P@coarser) * u@coarser where inner@coarser
          print(l2norm(whole@coarser - parts@coarser) < 1e-13, l2norm(whole@coarser) > 1.0)
        }
        Function Application { InitFields() Go@finest() }
    """
    assert mgc("run", write("a.exa", text), "--cells", cells).stdout.split() == ["1", "1"]


@pytest.mark.parametrize("fine, coarse", [((21, 16), (11, 8)), ((40, 9), (20, 9))])
def test_a_given_coefficient_is_handed_down_as_a_mean(mgc, write, tmp_path, fine, coarse):
    path = write("a.exa", head(2) + "Field k on Node of global\nFunction Application { InitFields() }")
    k = np.random.default_rng(3).random([cells + 1 for cells in reversed(fine)])
    np.save(tmp_path / "k.npy", k)
    level = int(np.ceil(np.log2(max(fine)))) - 1
    mgc("run", path, "--cells", listed(fine), "--input", "k=k.npy", "--output", f"k@{level}=coarse.npy")

    means = [(matrix / matrix.sum(0)).T for matrix in map(interpolation, fine, coarse)]
    got = np.load(tmp_path / "coarse.npy")
    np.testing.assert_allclose(got[1:-1, 1:-1], along_axes(means, k[1:-1, 1:-1]), rtol=1e-12)
    np.testing.assert_allclose(got[-1, 1:-1], means[0] @ k[-1, 1:-1], rtol=1e-12)


# ---- Solves

def poisson(dimensions, upper, periodic=""):
    entries = "".join(f"{side} => -1.0 / vf_gridWidth_{axis}**2\n" for axis, pair in zip(AXES[:dimensions], SIDES)
                      for side in pair)
    centre = " + ".join(f"2.0 / vf_gridWidth_{axis}**2" for axis in AXES[:dimensions])
    return head(dimensions, upper, "".join(f"domain_rect_periodic_{axis} = true " for axis in periodic)) + f"""
        Field u on Node of global
        Field u on boundary = 0.0
        Field f@finest on Node of global
        Operator A from Stencil {{ center => {centre}\n{entries} }}
        Equation eq@finest {{ A * u + u == f }}
        generate solver for u in eq with {{
          solver_targetResReduction = 1e-10  solver_smoother_coloring = "red-black"
          solver_smoother_numPre = 2  solver_smoother_numPost = 2  solver_smoother_damping = 1.15
        }}
    """


def second_difference(cells, length, wraps):
    size = cells if wraps else cells - 1
    shift = sparse.eye(size, k=1) + (sparse.eye(size, k=1 - size) if wraps else 0 * sparse.eye(size))
    return (2 * sparse.eye(size) - shift - shift.T) * (cells / length) ** 2


@pytest.mark.parametrize("options", [[], OPEN])
@pytest.mark.parametrize("cells, upper, periodic", [
    ((2,), (1,), ""), ((1009,), (1,), ""), ((2, 2), (1, 1), ""), ((3, 2), (1, 1), ""), ((101, 67), (3, 2), ""),
    ((512, 7), (1, 1), ""), ((5, 300), (1, 60), ""), ((45, 37), (1, 1), "x"), ((45, 37), (1, 1), "y"),
    ((19, 17, 13), (1, 1, 1), ""), ((5, 40, 11), (1, 1, 1), "z")])
def test_poisson_of_any_size(mgc, write, tmp_path, cells, upper, periodic, options):
    wraps = [axis in periodic for axis in AXES[:len(cells)]]
    matrix = sparse.eye(1)
    for axis in zip(cells, upper, wraps):
        matrix = sparse.kronsum(matrix, second_difference(*axis))
    f = np.random.default_rng(2).random([count - (not wrap) for count, wrap in zip(cells, wraps)][::-1])
    np.save(tmp_path / "f.npy", f)

    result = mgc.json("run", write("a.exa", poisson(len(cells), upper, periodic)), "--cells", listed(cells),
                      "--input", "f=f.npy", "--output", "u=u.npy", *options)
    got = np.load(tmp_path / "u.npy")[tuple(slice(0 if wrap else 1, -1) for wrap in reversed(wraps))]
    np.testing.assert_allclose(got.ravel(), spsolve(matrix.tocsc(), f.ravel()), rtol=1e-7)
    assert result["iterations"] <= 9


@pytest.mark.parametrize("options", [[], OPEN])
def test_colours_stay_on_vectors_round_an_odd_periodic_axis(mgc, write, options):
    path = write("a.exa", poisson(2, (1, 1), "xy"))
    assert "in order" not in mgc("emit", path, "--cells", "45,37", "--stage", "ir", *options).stdout


def test_an_open_domain_refuses_a_size_that_an_access_does_not_fit(mgc, write):
    path = write("a.exa", head(1) + """
        Field u@finest on Node of global
        Function Application { loop over u@finest only dup [-1] on boundary { u@finest = u@finest@[3] } }
    """)
    mgc("run", path, "--cells", "3", *OPEN)
    assert "reads 'u' outside the grid" in mgc("run", path, "--cells", "2", *OPEN, status=1).stderr


def test_an_open_domain_has_no_cells_in_its_knowledge(mgc, write):
    write("a.exa", """Knowledge { dimensionality = 1  minLevel = 1  domain_cells_x = 9 }
                      Domain global< [0] to [1] >
                      Function Application { print(getKnowledge("domain_cells_x")) }""")
    assert mgc("run", "a.exa").stdout.split() == ["9"]
    assert "use vf_numCells_x" in mgc("check", "a.exa", "-D", "domain_anySize=true", status=1).stderr
