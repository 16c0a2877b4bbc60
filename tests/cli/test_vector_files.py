"""Files of fields with vectors and matrices, on the box of 12 x 8 cells."""
import json

import numpy as np
import pytest
from cli_fixtures import cell_centre, picture, read_vtk, shown, through
from cli_programs import box, npy, positions, random

PLACES = box("""
Field v with Vec2 on Cell of global = {vf_cellCenter_x, vf_cellCenter_y}T
Field f with Vec2 on Face_y of global = {vf_cellCenter_x, vf_nodePos_y}T
Field f on boundary = vf_boundaryPos
Field m with Matrix<Complex<Real>, 2, 3> on Cell of global = {{1, 2, 3.0j}, {4, 5, 6}}
""", 'printField("v.txt", v@finest)')
X, Y = ((place[1:, 1:] + place[:-1, :-1]) / 2 for place in positions())


@pytest.mark.parametrize("engine", [[], ["--reference"]], ids=["compiled", "reference"])
def test_entries_come_last_row_by_row(through, engine):
    program = box("Field m with Matrix<Complex<Real>, 2, 3> on Cell of global\nField x with Vec3 on Face_x of global\n"
                  "Field y with Vector<Complex<Real>, 2> on Cell of global = m * x@east\n"
                  "Field r with RowVector<Complex<Real>, 3> on Node of global")
    m, x, r = random((8, 12, 2, 3)) + 1j / random((8, 12, 2, 3)), random((8, 13, 3)), random((7, 11, 1, 3))
    y, same, entry, row = through(program, {"m": m, "x": x, "r": r}, "y", "m", "m[1][0]", "r", options=engine)
    assert np.allclose(y, np.einsum("yxij,yxj->yxi", m, x[:, 1:]))
    assert np.array_equal(same, m) and np.array_equal(entry, m[..., 1, 0])
    assert row.shape == (9, 13, 3) and np.array_equal(row[1:-1, 1:-1], r[:, :, 0])


def test_each_entry_gets_its_ghosts_and_coarser_levels(through):
    program = box("Field k@all with Vec2 on Cell of global\nField k@all on boundary = {1.0, 2.0}T\n"
                  "Field g@all with Vec2 on Cell of global = k@west")
    k = random((8, 12, 2))
    coarse, west = through(program, {"k": k}, "k@1", "g@1")
    assert np.allclose(coarse, k.reshape(4, 2, 6, 2, 2).mean(axis=(1, 3)))
    assert np.allclose(west[:, 0], [2, 4] - coarse[:, 0])


def test_given_sides_of_a_vector_stay(through):
    program = box("Field u with Vec2 on Node of global\nField u on boundary = {1.0, 2.0}T", "apply bc to u@finest")
    u = random((9, 13, 2))
    assert np.array_equal(through(program, {"u": u}, "u")[0], u)
    assert (through(program, {"u": u[1:-1, 1:-1]}, "u")[0][0] == [1, 2]).all()


@pytest.mark.parametrize("field, shape, message", [
    ("v", (2, 8, 12), "numpy.moveaxis(a, 0, -1)"), ("v", (12, 8, 2), "numpy.swapaxes(a, 0, 1)"),
    ("v", (8, 12), "needs (8, 12, 2); the last axis is for the 2 entries"), ("v", (5, 7, 2), "--cells 7,5"),
    ("m", (8, 12, 6), "2 by 3 matrices"), ("m", (2, 3, 8, 12), "(0, 1), (-2, -1)"),
])
def test_a_misfit_says_what_would_fit(mgc, write, field, shape, message):
    write("a.npy", npy(np.ones(shape)))
    assert message in mgc("check", write("a.exa", PLACES), f"--input={field}=a.npy", status=1).stderr


@pytest.mark.parametrize("argument, status, message", [
    ("--output=v[2]=a.png", 1, "[0] to [1]"), ("--output=m[1]=a.png", 1, "[0][0] to [1][2]"),
    ("--output=v[-1]=a.png", 2, "as in u[0]"), ("--input=v[0]=a.npy", 2, "all entries"),
])
def test_a_bad_entry_is_refused(mgc, write, argument, status, message):
    assert message in mgc("run", write("a.exa", PLACES), argument, status=status).stderr


def test_a_table_has_a_column_for_each_entry(mgc, write, tmp_path):
    mgc("run", write("a.exa", PLACES))
    assert np.array_equal(np.loadtxt(tmp_path / "v.txt"), np.stack([X, Y, X, Y], -1).reshape(-1, 4))


@pytest.mark.parametrize("name, values", [("v", np.hypot(X, Y)), ("v[1]", Y)], ids=["norm", "entry"])
def test_a_picture_shows_the_norm_or_an_entry(picture, name, values):
    pixels = shown(picture(PLACES, name), values.min(), values.max())
    assert pixels[26::53, 26::53] == pytest.approx(values, abs=0.03)


def test_a_sketch_holds_every_entry(mgc, write):
    program = box("Field v with Vec2 on Cell of global = select(i0 == 11 && i1 == 7, 1.0, 0.0) * {3.0, 5.0}T")
    request = {"op": "run", "files": [str(write("a.exa", program))], "sketch": ["v"]}
    sketch = json.loads(mgc("serve", input=json.dumps(request)).stdout)["sketch"]
    assert sorted(abs(value) for value in sketch if value) == [3, 5]


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["all.vti", "all.vtr"])
def test_vtk_has_vectors_of_three(mgc, write, tmp_path, name):
    mgc("run", write("a.exa", PLACES), *(f"--output={field}={name}" for field in ["m", "v", "f", "v[1]"]))
    grid = read_vtk(tmp_path / name)
    data = grid.GetCellData()
    for cell in range(12 * 8):
        assert data.GetVectors().GetTuple(cell) == data.GetArray("f").GetTuple(cell) == tuple(cell_centre(grid, cell))
        assert data.GetArray("v[1]").GetValue(cell) == cell_centre(grid, cell)[1]
    assert data.GetArray("m").GetTuple(0)[4:7] == (0, 3, 4) and data.GetArray("m").GetComponentName(5) == "[0][2]imag"


def test_print_field_refuses_one_entry(mgc, write):
    write("a.exa", box("Field v with Vec2 on Cell of global", 'printField("v.txt", v@finest[1])'))
    assert "printField prints all entries of 'v'" in mgc("check", "a.exa", status=1).stderr
