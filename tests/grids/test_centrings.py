"""Cells, faces and stretched axes in the language. Each rule is held against a polynomial that it is exact for."""
import json
import re

import numpy as np
import pytest

OPEN = ["-D", "domain_anySize=true"]
STRETCHED = ["-D", "domain_spacing_x=Crowd", "-D", "domain_spacing_y=Walls"]
WAYS = [[], OPEN, ["--reference"], STRETCHED, STRETCHED + OPEN, STRETCHED + ["--reference"]]
CELLS = (21, 14)
UPPER = (2.0, 1.5)
POSITIONS = {"Node": ("nodePos", "nodePos"), "Cell": ("cellCenter", "cellCenter"),
             "Face_x": ("nodePos", "cellCenter"), "Face_y": ("cellCenter", "nodePos")}


def program(declarations, values, statements="", centring="Cell"):
    """Reports each of `values`. X and Y are the position of a point of this centring."""
    x, y = POSITIONS[centring]
    reports = "\n".join(f"reportResidual({value})" for value in values)
    return f"""
        Knowledge {{ dimensionality = 2  minLevel = 1  domain_cells_x = {CELLS[0]}  domain_cells_y = {CELLS[1]} }}
        Domain global< [0, 0] to {list(UPPER)} >
        Function Crowd(s : Real) : Real {{ return exp(s) }}
        Function Walls(s : Real) : Real {{ return tanh(2.0 * s - 1.0) }}
        Globals {{ Expr X = vf_{x}_x  Expr Y = vf_{y}_y  Expr BX = vf_boundaryPos_x  Expr BY = vf_boundaryPos_y }}
        {declarations}
        Function Go@finest {{ {statements}\nbeginSolve()\n{reports}\nendSolve(0) }}
        Function Application {{ InitFields() Go@finest() }}
    """


@pytest.fixture
def report(mgc, write):
    return lambda text, *options: np.array(mgc.json("run", write("a.exa", text), *options)["residuals"])


def nodes(options):
    maps = [np.exp, lambda s: np.tanh(2 * s - 1)] if STRETCHED[1] in options else [lambda s: s] * 2
    placed = [function(np.linspace(0, 1, cells + 1)) for function, cells in zip(maps, CELLS)]
    return [upper * (x - x[0]) / (x[-1] - x[0]) for x, upper in zip(placed, UPPER)]


def middles(x):
    return (x[1:] + x[:-1]) / 2


# ---- Points and virtual fields

@pytest.mark.parametrize("options", WAYS)
def test_each_centring_has_its_own_points(report, options):
    fields = "".join(f"Field {kind.lower()}s on {kind} of global = 1.0\n" for kind in POSITIONS)
    got = report(program(fields, ["sum(nodes)", "sum(cells)", "sum(face_xs)", "sum(face_ys)", "sum(cells * vf_cellVolume)",
                                  "sum(cells * X * Y)", "sum(face_xs * vf_nodePos_x * vf_xStagCellVolume)",
                                  "l2norm(cells, nodes)**2", "sum(atPointsOf(face_ys, i1))"]), *options)

    x, y = nodes(options)
    assert got == pytest.approx([20 * 13, 21 * 14, 20 * 14, 21 * 13, 3.0, middles(x).sum() * middles(y).sum(),
                                 1.5 * (x[1:-1] * np.diff(middles(x))).sum(), 21 * 14 + 20 * 13, 21 * 91], rel=1e-13)


@pytest.mark.parametrize("options", [STRETCHED, STRETCHED + OPEN + ["--vector-bits", "128"]])
def test_coarser_nodes_follow_the_finer_ones(report, options):
    declarations = """
        Field c on Cell of global = vf_cellCenter_x * vf_cellWidth_y
        Operator R from default restriction on Cell with "integral_linear"
        Operator P from default prolongation on Cell with "linear"
    """
    got = report(program(declarations, ["sum(c@coarser)", "sum(atPointsOf(c@coarser, R * vf_cellVolume))",
                                        "sum(atPointsOf(c, P@coarser * vf_cellWidth_y@coarser))"]), *options)

    x, _ = nodes(options)
    coarse_x = np.interp(np.linspace(0, 21, 12), np.arange(22), x)
    assert got == pytest.approx([middles(coarse_x).sum() * 1.5, 3.0, 21 * 2 * 1.5], rel=1e-13)


def test_exastencils_spacing_models(report):
    text = program("Field c on Cell of global", [f"sum(atPointsOf(c, select(i0 == {i} && i1 == 0, vf_cellWidth_x, 0.0)))"
                                                 for i in range(16)])
    model = ["--cells", "16,16", "-D", "grid_isUniform=false", "-D"]
    widths = np.array([0.5, 1.5, 2.5] + [3.5] * 10 + [2.5, 1.5, 0.5])
    assert report(text, *model, "grid_spacingModel=linearFct") == pytest.approx(2 * widths / widths.sum())
    assert report(text, *model, "grid_spacingModel=diego")[:5] == pytest.approx(
        0.0095 * np.diff([0, 0.125, 0.5**1.5, 0.75**1.5, 1, 1.25]))


@pytest.mark.parametrize("definition, message", [("domain_spacing_x=Crowded", "did you mean 'Crowd'"),
                                                 ("domain_spacing_x=Bent", "must be finite and increase"),
                                                 ("domain_spacing_z=Crowd", "dimensionality = 2")])
def test_a_bad_spacing_is_refused(mgc, write, definition, message):
    path = write("a.exa", program("Function Bent(s : Real) : Real { return sin(3.0 * s) }", ["1.0"]))
    assert message in mgc("run", path, "-D", definition, status=1).stderr


# ---- Boundary conditions

def largest_error_beside(field, exact):
    """Over the four neighbours of each interior point, and so over all boundary points but the corners."""
    return " + ".join(f"l2norm(atPointsOf({field}, {field}@{side} - {exact}@{side}))"
                      for side in ["west", "east", "south", "north"])


@pytest.mark.parametrize("options", WAYS)
@pytest.mark.parametrize("centring, order, formula", [
    ("Cell", 1, "1.0 + 2.0 * X - Y + X * Y"), ("Cell", 2, "X * X - 3.0 * Y * Y + X * Y"),
    ("Face_x", 1, "X * X + Y + X * Y"), ("Face_y", 2, "X * X * Y + Y * Y * Y")])
def test_values_on_a_wall(report, centring, order, formula, options):
    declarations = f"""
        Expr exact = {formula}
        Field u on {centring} of global = exact
        Field u on boundary = {formula.replace("X", "BX").replace("Y", "BY")}
    """
    text = program(declarations, [largest_error_beside("u", "exact")], centring=centring)
    assert report(text, "-D", f"discr_defaultDirichletOrder={order}", *options) < 1e-12


@pytest.mark.parametrize("options", WAYS)
@pytest.mark.parametrize("centring, square", [("Node", 1.0), ("Cell", 0.0)])
def test_flux_and_robin_sides(report, centring, square, options):
    declarations = f"""
        Function U(a : Real, b : Real) : Real {{ return 1.0 + 2.0 * a - b + a * b + {square} * (a * a - 2.0 * b * b) }}
        Expr exact = U(X, Y)
        Expr ux = 2.0 + BY + {square} * 2.0 * BX
        Expr uy = BX - 1.0 - {square} * 4.0 * BY
        Field u on {centring} of global = exact
        Field u on boundary west = Flux(-ux)
        Field u on boundary east = Robin(2.0, 0.5 + BY, 2.0 * U(BX, BY) + (0.5 + BY) * ux)
        Field u on boundary south = Robin(3.0, 0.0, 3.0 * U(BX, BY))
        Field u on boundary north = Flux(uy)
        Field e from u
        Field e on boundary = homogeneous(u)
    """
    text = program(declarations, [largest_error_beside("u", "exact"), largest_error_beside("e", "zero")],
                   "e = 0.0\nExpr zero = 0.0", centring)
    assert report(text, *options).max() < 1e-11


def test_ghost_cells_mirror_the_interior(report):
    declarations = """
        Field u on Cell of global = X * X
        Field u on boundary = Neumann
        Field v on Cell of global = 1.0 + Y * Y * Y
        Field v on boundary = 1.0
    """
    text = program(declarations, ["l2norm(select(i0 == 0, u@[-2, 0] - u@east, 0.0))",
                                  "l2norm(select(i1 == 0, v@[0, -2] - 1.0 - Y@[0, -2]**3, 0.0))"])
    assert report(text, "-D", "ghostLayers=2").max() < 1e-13


# ---- Faces

@pytest.mark.parametrize("options", WAYS)
def test_values_and_integrals_on_faces(report, options):
    fields = "".join(f"""
        Field {name} on {kind} of global = 1.0 + 2.0 * vf_{x}_x + 3.0 * vf_{y}_y
        Field {name} on boundary = 1.0 + 2.0 * BX + 3.0 * BY
    """ for name, (kind, (x, y)) in zip("npuv", POSITIONS.items()))
    linear = "(1.0 + 2.0 * {} + 3.0 * {})".format
    cases = [("p", "evalAtEastFace(p)", linear("vf_nodePos_x@east", "Y")),
             ("p", "evalAtSouthFace(v)", linear("X", "vf_nodePos_y")),
             ("p", "evalAtNorthFace(n)", linear("X", "vf_nodePos_y@north")),
             ("u", "evalAtXStaggeredWestFace(p)", linear("X@west", "Y")),
             ("u", "evalAtXStaggeredEastFace(u)", linear("X", "Y")),
             ("p", "integrateOverWestFace(p * u)", linear("vf_nodePos_x", "Y") + "**2 * vf_cellWidth_y"),
             ("u", "integrateOverXStaggeredEastFace(v)", linear("X", "Y") + " * vf_cellWidth_y"),
             ("p", "integrateOverEastFace(vf_nodePos_x)", "vf_nodePos_x@east * vf_cellWidth_y"),
             ("u", "integrateOverXStaggeredNorthFace(2.0)", "2.0 * vf_stagCVWidth_x"),
             ("u", "integrateOverXStaggeredNorthFace(v)",
              "0.5 * (vf_cellWidth_x@west * v@[-1, 1] + vf_cellWidth_x * v@north)"),
             ("p", 'evalAtWestFace(p, "harmonicMean")',
              "(vf_cellWidth_x + vf_cellWidth_x@west) / (vf_cellWidth_x / p + vf_cellWidth_x@west / p@west)"),
             ("u", 'integrateOverXStaggeredNorthFace(evalAtXStaggeredNorthFace(p, "harmonicMean"))',
              '0.5 * (vf_cellWidth_x@west * evalAtNorthFace@west(p, "harmonicMean") + '
              'vf_cellWidth_x * evalAtNorthFace(p, "harmonicMean"))')]
    values = [f"l2norm(atPointsOf({home}, {got} - {want}))" for home, got, want in cases]
    assert report(program(fields, values), *options) == pytest.approx([0] * len(cases), abs=1e-12)


def test_exaslang_keeps_its_misplaced_mean_and_says_so(mgc, write):
    inner = "integrateOverXStaggered{0}Face(evalAtXStaggered{0}Face(p))".format
    text = program("Field p on Cell of global = Y\nField p on boundary = BY\nField u on Face_x of global",
                   [f"sum(atPointsOf(u, {inner('North')} - {inner('South')}))"])
    right, kept = (mgc("run", write(name, text), "--json") for name in ["a.exa", "a.exa4"])
    assert json.loads(right.stdout)["residuals"] == pytest.approx([20 * 1.5 * 2 / 21])
    assert json.loads(kept.stdout)["residuals"] == [0] and "as in ExaStencils" in kept.stderr


# ---- Transfers

@pytest.mark.parametrize("options", [[], OPEN, ["--cells", "24,16"], ["--cells", "40,7"]])
@pytest.mark.parametrize("centring", ["Cell", "Face_x", "Face_y"])
def test_transfers_keep_sums_constants_and_slopes(report, centring, options):
    declarations = f"""
        Expr plane = 1.0 + 2.0 * X + 3.0 * Y
        Field u on {centring} of global = plane
        Field u on boundary = 1.0 + 2.0 * BX + 3.0 * BY
        Field one on {centring} of global = 1.0
        Field one on boundary = 1.0
        Field r on {centring} of global = sin(5.0 * X + i1)
        Field r on boundary = 0.0
        Operator Sum from default restriction on {centring} with "integral_linear"
        Operator Mean from default restriction on {centring} with "linear"
        Operator P from default prolongation on {centring} with "linear"
        Operator Smooth from default prolongation on {centring} with "multilinear"
    """
    got = report(program(declarations, ["l2norm(Mean * one - one@coarser)", "l2norm(P@coarser * one@coarser - one)",
                                        "dot(r@coarser, Sum * r) - dot(r, P@coarser * r@coarser)",
                                        "l2norm(select(i0 > 1 && i1 > 1 && X < 1.7 && Y < 1.0, "
                                        "u - Smooth@coarser * u@coarser, 0.0))"], centring=centring), *options)
    assert got == pytest.approx([0] * 4, abs=1e-12)


def test_a_loop_may_add_to_the_finer_level(report):
    statements = "loop over c@coarser { c@finest += 1.0  c@finest@[1, 0] += 2.0  c@finest@[1, 1] += c@coarser }"
    text = program("Field c on Cell of global = 10.0", ["sum(c)"], statements)
    assert report(text, "--cells", "8,6") == [48 * 10 + 12 * 13]


# ---- Slips

@pytest.mark.parametrize("declarations, value, message, status", [
    ("Field w on Face_z of global", "1.0", "there is no 'Face_z' with dimensionality = 2", 1),
    ("Field w on Edge_Node of global", "1.0", "edge fields", 1),
    ("", "sum(p * u)", "atPointsOf", 1),
    ("Function F@finest { loop over p only dup [1, 0] on boundary { p = 1.0 } }", "1.0", "'only ghost'", 1),
    ('Operator R from default restriction on Node with "linear"', "sum(R * p)", "another centring", 1),
    ("Field p on boundary = Robin(1.0, 2.0)", "1.0", "a * u + b * du/dn = g", 1),
    ("", "sum(p@[2, 0])", "it reaches cell 22, but the cells of level 5 are -1 to 21", 1),
    ("", "sum(integrateOverEastFace(evalAtWestFace(p)))", "another face", 1),
    ("Field p on boundary = vf_nodePos_x", "1.0", "vf_boundaryPos_x", 0)])
def test_slips_are_named(mgc, write, declarations, value, message, status):
    text = program("Field p on Cell of global = 1.0\nField u on Face_x of global = 1.0\n" + declarations, [value])
    assert message in mgc("check", write("a.exa", text), status=status).stderr


def test_emitted_source_keeps_the_centrings(mgc, write, report):
    fields = "".join(f"Field {kind.lower()}s on {kind} of global = 1.0\n" for kind in POSITIONS)
    text = program(fields + 'Operator R from default restriction on Face_y with "linear"',
                   ["sum(cells)", "sum(face_xs)", "sum(R * face_ys)"])
    emitted = mgc("emit", write("b.exa", text), "--stage", "source").stdout
    assert list(report(emitted)) == list(report(text))


# ---- Walls on the fused path

def test_a_cycle_in_cells_passes_over_the_finest_grid_twice(mgc, examples, write):
    text = (examples / "poisson2d.exa").read_text().replace("on Node", "on Cell").replace("nodePos", "cellCenter")
    result = mgc.json("run", write("a.exa", text), "--levels", "1:7", "--profile")
    calls = [entry["calls"] for entry in result["profile"] if entry["level"] == 7]
    assert sorted(calls)[-2:] == [result["iterations"]] * 2 and set(sorted(calls)[:-2]) <= {1}
    stages = [re.findall(r"pipeline on level 7, (\d+) stages", mgc("emit", name, "--levels", "1:7", "--stage", "schedule").stdout)
              for name in ("a.exa", examples / "poisson2d.exa")]
    assert max(map(int, stages[0])) == max(map(int, stages[1]))
    expected = mgc.json("run", "a.exa", "--levels", "1:7", "--reference")["residuals"]
    assert result["residuals"][:4] == pytest.approx(expected[:4], rel=1e-7)


def test_given_cells_leave_the_walls_as_declared(mgc, examples, write, tmp_path):
    text = (examples / "poisson2d.exa").read_text().replace("on Node", "on Cell").replace("nodePos", "cellCenter")
    write("a.exa", text)
    mgc("run", "a.exa", "--cells", "20,12", "--output", "u=first.npy")
    np.save(tmp_path / "start.npy", np.full((12, 20), 3.0))
    mgc("run", "a.exa", "--cells", "20,12", "--input", "u=start.npy", "--output", "u=second.npy")
    assert np.load(tmp_path / "second.npy") == pytest.approx(np.load(tmp_path / "first.npy"), abs=1e-9)


@pytest.mark.parametrize("options", [[], OPEN])
def test_an_interpreted_loop_reads_walls_and_corners(mgc, write, options):
    write("a.exa", program("Field u on Cell of global = X + 2.0 * Y\nField u on boundary = BX + 2.0 * BY", ["0.0"], """
        apply bc to u
        loop over u { print(u@[-1, -1] - u@[1, 1], u@[1, -1] - u@[-1, 1]) }"""))
    printed = [np.array(mgc("run", "a.exa", *options, *more).stdout.split(), float) for more in ([], ["--reference"])]
    assert len(printed[0]) == 2 * CELLS[0] * CELLS[1] and printed[0] == pytest.approx(printed[1], rel=1e-5)
    inner_and_walls = printed[0].reshape(CELLS[1], CELLS[0], 2)[1:-1, :, 0]
    assert inner_and_walls == pytest.approx(-2 * (UPPER[0] / CELLS[0] + 2 * UPPER[1] / CELLS[1]), rel=1e-5)
