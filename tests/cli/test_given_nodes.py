"""--nodes, and the files of stretched grids."""
import json

import numpy as np
import pytest
from cli_fixtures import cell_centre, picture, read_vtk, shown, through
from cli_programs import box, npy, random

Y = 2 + 2 * np.linspace(0, 1, 6) ** 2
CENTRES = (Y[1:] + Y[:-1]) / 2
FIELDS = "Field y@all on Cell of global = vf_cellCenter_y\nField w on Cell of global = vf_cellWidth_y"
PROGRAM = box(FIELDS)

CHANNEL = """
Knowledge { dimensionality = 1  minLevel = 1  maxLevel = 3 }
Domain global< [0] to [1] >
Field u on Node of global
Field u on boundary = 0.0
Field f on Node of global
Operator A from Stencil {
  [-1] => -1.0 / vf_cellWidth_x@west / vf_stagCVWidth_x
  [0] => (1.0 / vf_cellWidth_x@west + 1.0 / vf_cellWidth_x) / vf_stagCVWidth_x
  [1] => -1.0 / vf_cellWidth_x / vf_stagCVWidth_x
}
Equation eq { A * u == f }
generate solver for u in eq with { solver_targetResReduction = 1e-11 }
"""


@pytest.fixture(autouse=True)
def nodes(write):
    write("nodes.npy", npy(Y))


@pytest.mark.parametrize("options, columns", [([], 12), (["--reference"], 12), (["--cells", "7,5"], 7),
                                              (["--cells", "7"], 7), (["--levels", "2:3"], 24),
                                              (["-D", "domain_anySize=true"], 12), (["--repeat", "2"], 12)])
def test_the_file_gives_its_axis_and_the_others_stay(through, options, columns):
    y, w = through(PROGRAM, {}, "y", "w", options=["--nodes", "y=nodes.npy", *options])
    assert y.shape == (5, columns) and np.allclose(y.T, CENTRES) and np.allclose(w.T, np.diff(Y))


def test_a_solve_on_given_nodes(through, write):
    x = np.sinh(np.linspace(0, 2, 38)) / np.sinh(2)
    u, = through(CHANNEL, {"f": np.full(38, 2)}, "u", options=["--nodes", f"x={write('x.npy', npy(x))}"])
    assert np.allclose(u, x * (1 - x), rtol=0, atol=1e-9) and through.result["iterations"] < 15


def test_the_file_overrides_the_program(through):
    program = box(FIELDS + "\nFunction Own(s : Real) : Real { return s }",
                  knowledge='domain_spacing_y = "Own"  domain_cells_x = 3  domain_cells_y = 9')
    y, = through(program, {}, "y", options=["--nodes", "y=nodes.npy"])
    assert y.shape == (5, 3) and np.allclose(y.T, CENTRES)


def test_other_ends_are_used_with_a_warning(mgc, write, tmp_path):
    program = write("a.exa", PROGRAM)
    write("moved.npy", npy(Y - 3))
    warning = mgc("run", program, "--nodes", "y=moved.npy", "--output", "y=y.npy").stderr
    assert "a.exa:3:" in warning and "from 2 to 4 in y, but the nodes in 'moved.npy' go from -1 to 1" in warning
    assert np.allclose(np.load(tmp_path / "y.npy").T, CENTRES - 3)

    printed = write("printed.exa", mgc("emit", program, "--nodes", "y=moved.npy", "--stage", "source").stdout)
    assert "--nodes y=FILE.npy" in mgc("run", printed, status=1).stderr
    assert not mgc("check", printed, "--nodes", "y=moved.npy").stderr


def test_ends_in_single_precision_agree(mgc, write):
    write("single.npy", npy(np.linspace(0.1, 0.7, 9, dtype="f4")))
    assert not mgc("check", write("a.exa", CHANNEL.replace("[0] to [1]", "[0.1] to [0.7]").replace(
        "f on Node of global", "f on Node of global = 1.0")), "--nodes", "x=single.npy").stderr


@pytest.mark.parametrize("arguments, status, message", [
    ("--nodes y=nodes.npy --cells 12,8", 1, "8 cells in y, but 'nodes.npy' has 6 nodes, which make 5 cells"),
    ("--nodes y=nodes.npy -D domain_spacing_y=equal", 1, "contradicts --nodes y"),
    ("--nodes z=nodes.npy", 1, "no such axis with dimensionality = 2"),
    ("--nodes y=none.npy", 1, "'none.npy': No such file"),
    ("-D domain_spacing_y=given", 1, "needs --nodes y=FILE.npy"),
    ("--nodes y=nodes.npy --output y=y.vti", 1, "y is stretched; write a .vtr file"),
    ("--nodes y=nodes.npy --input y=data.npy", 1, "--nodes would have to give 9 nodes, not 6"),
    ("--nodes t=nodes.npy", 2, "an axis and a file"),
    ("--nodes y=nodes.npy --nodes y=nodes.npy", 2, "twice"),
    ("--nodes y=nodes.npy --cells any", 2, "--cells any"),
])
def test_a_contradiction_is_refused(mgc, write, arguments, status, message):
    write("data.npy", npy(random((8, 12))))
    assert message in mgc("run", write("a.exa", PROGRAM), *arguments.split(), status=status).stderr


@pytest.mark.parametrize("array, message", [
    ([2, 3, 3, 4], "element [2] is 3, after 3"), (Y[::-1], "save a[::-1]"), ([2.0], "shape (1,)"),
    (np.ones((3, 2)), "shape (3, 2)"), (Y + 0j, "complex"), ([2, np.nan, 4], "[1] is NaN"),
    ([-1e308, 1e308], "overflows"),
])
def test_bad_nodes_are_refused(mgc, write, array, message):
    write("bad.npy", npy(array))
    error = mgc("check", write("a.exa", PROGRAM), "--nodes", "y=bad.npy", status=1).stderr
    assert "'bad.npy'" in error and message in error


def test_print_field_knows_the_nodes(mgc, write, tmp_path):
    program = write("a.exa", box(FIELDS, 'printField("y.txt", y@finest)\nprintField("y.vti", y@finest)'))
    assert "write a .vtr file" in mgc("run", program, "--nodes", "y=nodes.npy", status=1).stderr
    assert np.allclose(np.loadtxt(tmp_path / "y.txt")[::12, 1], CENTRES) and not (tmp_path / "y.vti").exists()


def test_a_picture_is_to_scale(picture):
    column = shown(picture(PROGRAM, "y", "--nodes", "y=nodes.npy"), CENTRES[0], CENTRES[-1])[:, 0]
    assert 2 + 2 * (np.flatnonzero(np.diff(column)) + 1) / len(column) == pytest.approx(Y[1:-1], abs=0.005)


def test_the_server_says_that_it_has_no_nodes(mgc, write):
    request = {"op": "run", "files": [str(write("a.exa", PROGRAM))], "define": ["domain_spacing_y=given"]}
    assert "its cells are equal" in json.loads(mgc("serve", input=json.dumps(request)).stdout)["warnings"]


@pytest.mark.heavy
@pytest.mark.parametrize("field, cells", [("y", 60), ("y@1", 4)])
def test_vtk_reads_the_nodes(mgc, write, tmp_path, field, cells):
    mgc("run", write("a.exa", PROGRAM), "--nodes", "y=nodes.npy", "--output", f"{field}=y.vtr")
    grid = read_vtk(tmp_path / "y.vtr")
    assert grid.GetNumberOfCells() == cells and grid.GetBounds() == (-1, 2, 2, 4, 0, 0)
    for cell in range(cells):
        assert grid.GetCellData().GetScalars().GetValue(cell) == pytest.approx(cell_centre(grid, cell)[1])
