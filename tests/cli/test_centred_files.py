"""Files of fields in cells and on faces, on the box of 12 x 8 x 4 cells unless a test gives others."""
import json

import numpy as np
import pytest
from cli_fixtures import cell_centre, picture, read_vtk, shown, through
from cli_programs import LOWER, UPPER, box, npy, random

# Whether x, y and z have cells.
CENTRINGS = {"Node": (0, 0, 0), "Cell": (1, 1, 1), "Face_x": (0, 1, 1), "Face_y": (1, 0, 1), "Face_z": (1, 1, 0)}
BOTH_ENGINES = pytest.mark.parametrize("engine", [[], ["--reference"]], ids=["compiled", "reference"])


def centrings(dimensions):
    return list(CENTRINGS)[:dimensions + 2]


def shape_of(centring, cells):
    return tuple(n + 1 - centred for n, centred in zip(cells, CENTRINGS[centring]))[::-1]


def interior(centring, dimensions):
    return tuple(np.s_[:] if centred else np.s_[1:-1] for centred in CENTRINGS[centring][:dimensions])[::-1]


def linear(name, centring, dimensions):
    """Declares a field that is x + 10 y + 100 z, also on its boundary."""
    def formula(places):
        return " + ".join(f"{10 ** axis}.0 * vf_{places[axis]}_{'xyz'[axis]}" for axis in range(dimensions))
    own = ["cellCenter" if centred else "nodePos" for centred in CENTRINGS[centring]]
    return (f"Field {name} on {centring} of global = {formula(own)}\n"
            f"Field {name} on boundary = {formula(['boundaryPos'] * 3)}\n")


def linear_values(centring, cells):
    total = 0
    for axis, (n, centred) in enumerate(zip(cells, CENTRINGS[centring])):
        nodes = np.linspace(LOWER[axis], UPPER[axis], n + 1)
        total = np.add.outer(10 ** axis * ((nodes[1:] + nodes[:-1]) / 2 if centred else nodes), total)
    return total


def cells_option(cells):
    return ["--cells", ",".join(map(str, cells))]


@BOTH_ENGINES
@pytest.mark.parametrize("cells", [(5,), (7, 4), (1, 1), (5, 2, 3)], ids=str)
def test_each_value_lands_where_the_program_sees_it(through, engine, cells):
    dimensions, names = len(cells), centrings(len(cells))
    program = box("".join(linear(f"own{c}", c, dimensions) + f"Field in{c} on {c} of global\n" for c in names),
                  "\n".join(f"in{c}@finest -= own{c}@finest" for c in names), dimensions)
    given = {f"in{c}": random(shape_of(c, cells)) for c in names}
    outputs = through(program, given, *given, *(f"own{c}" for c in names), options=cells_option(cells) + engine)
    for c, changed, own in zip(names, outputs, outputs[len(names):]):
        assert own.shape == shape_of(c, cells) and np.allclose(own, linear_values(c, cells), rtol=1e-14)
        expected = given[f"in{c}"]
        expected[interior(c, dimensions)] -= own[interior(c, dimensions)]
        assert np.allclose(changed, expected, rtol=0, atol=1e-12)


@BOTH_ENGINES
def test_ghost_cells_follow_the_condition(through, engine):
    program = box("Field p on Cell of global\nField p on boundary = 3.0\nField p on boundary east = Flux(8.0)\n"
                  "Field west on Cell of global = p@west\nField east on Cell of global",
                  "east@finest = p@finest@east")
    p = random((8, 12))
    west, east = through(program, {"p": p}, "west", "east", options=engine)
    assert np.allclose(west, np.c_[6 - p[:, 0], p[:, :-1]]) and np.allclose(east, np.c_[p[:, 1:], p[:, -1] + 2])


@pytest.mark.parametrize("centring, offset", [("Face_x", "south"), ("Face_y", "west")])
@pytest.mark.parametrize("is_whole", [True, False], ids=["whole", "interior"])
def test_faces_have_sides_of_nodes_and_walls(through, centring, offset, is_whole):
    program = box(f"Field u on {centring} of global\nField u on boundary = 3.0\nField v on {centring} of global\n"
                  f"Field w on {centring} of global\nField w on boundary = Neumann\nField z on {centring} of global",
                  f"v@finest = u@finest@{offset}\nz@finest = w@finest@{offset}\napply bc to u@finest")
    values, inner = random(shape_of(centring, (12, 8))), interior(centring, 2)
    given = values if is_whole else values[inner]
    arrays = [values, *through(program, {"u": given, "w": given}, "u", "v", "w", "z")]
    values, u, v, w, z = arrays if centring == "Face_x" else (array.T for array in arrays)
    assert np.array_equal(u, values if is_whole else np.pad(values[:, 1:-1], [(0, 0), (1, 1)], constant_values=3))
    assert np.array_equal(w, values if is_whole else np.pad(values[:, 1:-1], [(0, 0), (1, 1)], mode="edge"))
    assert np.allclose(v[0, 1:-1], 6 - values[0, 1:-1]) and np.array_equal(z[0, 1:-1], values[0, 1:-1])


@BOTH_ENGINES
def test_periodic_cells_and_faces(through, engine):
    program = box("Field p on Cell of global\nField q on Cell of global\nField u on Face_x of global",
                  "q@finest = p@finest@[-1, 1] + u@finest@east",
                  knowledge="domain_rect_periodic_x = true  domain_rect_periodic_y = true")
    p, u = random((3, 5)), random((3, 5)) ** 2
    q, whole = through(program, {"p": p, "u": u}, "q", "u", options=["--cells", "5,3", *engine])
    assert np.array_equal(q, np.roll(p, (-1, 1), (0, 1)) + np.roll(u, -1, 1))
    assert np.array_equal(whole, np.c_[u, u[:, 0]])


@pytest.mark.parametrize("cells", [(12, 8), (11, 7), (37, 3), (7, 5, 3)], ids=str)
def test_coefficients_go_down_by_the_linear_restriction(mgc, write, tmp_path, through, cells):
    names, options = centrings(len(cells)), cells_option(cells)
    declarations = "".join(f"Field k{c}@all on {c} of global\nField r{c}@all on {c} of global\n"
                           f"Operator R{c} from default restriction on {c} with \"linear\"\n" for c in names)
    down = "Function Down@finest {\n" + "".join(f"r{c}@coarser = R{c} * k{c}\n" for c in names) + "}"
    program = box(declarations + down, "Down@finest()", len(cells))
    request = {"op": "describe", "files": [str(write("a.exa", program))],
               "define": [f"domain_cells_{axis}={n}" for axis, n in zip("xyz", cells)]}
    *_, coarser, finest = grids = json.loads(mgc("serve", input=json.dumps(request)).stdout)["cells"]
    assert tuple(finest) == cells

    outputs = through(program, {f"k{c}": random(shape_of(c, cells)) for c in names},
                      *(f"{kind}{c}@{len(grids) - 2}" for c in names for kind in "kr"), options=options)
    for c, handed_down, restricted in zip(names, outputs[::2], outputs[1::2]):
        inner = interior(c, len(cells))
        assert handed_down.shape == shape_of(c, coarser) and handed_down.min() >= 1
        assert np.allclose(handed_down[inner], restricted[inner], rtol=1e-13)


@pytest.mark.parametrize("field, shape, messages", [
    ("p", (9, 13), ["shape (9, 13), but field 'p' needs (8, 12); ", "fit a field on Node, but 'p' is on Cell",
                    "--cells 13,9"]),
    ("p", (12, 8), ["save its transpose"]),
    ("p", (200, 300), ["--cells 300,200"]),
    ("p", (8, 12, 2), ["one number at each point"]),
    ("u", (9, 12), ["needs (8, 13), or (8, 11) without boundary faces", "on Face_y, but 'u' is on Face_x"]),
    ("n", (8, 12), ["on Cell, but 'n' is on Node", "--cells 11,7"]),
])
def test_a_misfit_says_what_would_fit(mgc, write, field, shape, messages):
    program = box("Field p on Cell of global\nField u on Face_x of global\nField n on Node of global")
    write("a.npy", npy(np.ones(shape)))
    error = mgc("check", write("a.exa", program), f"--input={field}=a.npy", status=1).stderr
    assert all(message in error for message in messages), error


def test_a_table_has_the_centres(mgc, write, tmp_path):
    mgc("run", write("a.exa", box(linear("u", "Face_x", 2), 'printField("u.txt", u@finest)')))
    x, y, value = np.loadtxt(tmp_path / "u.txt").T
    assert (len(x), x[0], y[0]) == (13 * 8, -1, 2.125) and np.allclose(value, x + 10 * y)


@pytest.mark.parametrize("centring, edges", [("Cell", [1 / 3, 2 / 3]), ("Face_x", [1 / 6, 1 / 2, 5 / 6])])
def test_a_picture_has_sharp_cells(picture, centring, edges):
    values = linear_values(centring, (3, 2))
    pixels = shown(picture(box(linear("p", centring, 2)), "p", "--cells", "3,2"), values.min(), values.max())
    height, width = pixels.shape
    assert np.flatnonzero(np.diff(pixels[0])) / width == pytest.approx(edges, abs=0.005)
    assert np.flatnonzero(np.diff(pixels[:, 0])) / height == pytest.approx([0.5], abs=0.005)
    assert pixels[-1, 0] == pytest.approx(values[-1, 0], abs=0.1)


def test_a_slice_is_the_layer_of_cells_that_holds_it(picture, write):
    values = random((4, 2, 3))
    drawn = picture(box("Field p on Cell of global", "", 3), "p", "--cells", "3,2,4", "--slice", "z=0.24",
                    "--input", f"p={write('p.npy', npy(values))}")
    assert shown(drawn, values[1].min(), values[1].max())[100::200, 100::200] == pytest.approx(values[1], abs=1)


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["all.vti", "all.vtr"])
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_vtk_has_cells_and_faces_as_cell_data(mgc, write, tmp_path, dimensions, name):
    in_cells = [c for c in centrings(dimensions) if any(CENTRINGS[c][:dimensions])]
    program = box("".join(linear(f"f{c}", c, dimensions) for c in centrings(dimensions)), "", dimensions)
    mgc("run", write("a.exa", program), *(f"--output=f{c}={name}" for c in [*in_cells, "Node"]))
    grid = read_vtk(tmp_path / name)
    assert grid.GetNumberOfCells() == np.prod((12, 8, 4)[:dimensions])
    assert grid.GetCellData().GetScalars().GetName() == "fCell"
    for cell in range(grid.GetNumberOfCells()):
        found = [grid.GetCellData().GetArray(f"f{c}").GetValue(cell) for c in in_cells]
        assert found == [cell_centre(grid, cell) @ [1, 10, 100]] * len(in_cells)
    for point in range(grid.GetNumberOfPoints()):
        assert grid.GetPointData().GetScalars().GetValue(point) == np.dot(grid.GetPoint(point), [1, 10, 100])


def test_a_sketch_holds_each_value_once(mgc, write):
    program = box("Field p on Cell of global = select(i0 == 11 && i1 == 7, 5.0, 0.0)\nField p on boundary = 9.0")
    request = {"op": "run", "files": [str(write("a.exa", program))], "sketch": ["p"]}
    sketch = json.loads(mgc("serve", input=json.dumps(request)).stdout)["sketch"]
    assert [abs(value) for value in sketch if value] == [5]
