"""--output and printField, read back by NumPy, VTK and Pillow."""
import io
import resource

import numpy as np
import pytest
from cli_fixtures import picture
from cli_programs import LOWER, POISSON, box, everywhere, positions

FLAT = box(everywhere("u", "X + 10.0 * Y") + everywhere("z", "X + 1.0j * Y", "Complex<Real>"))
SOLID = box(everywhere("u", "X + 10.0 * Y + 100.0 * Z") + everywhere("z", "X + 1.0j * Z", "Complex<Real>"), "", 3)
DARKEST, LIGHTEST = (0x44, 0x01, 0x54), (0xFD, 0xE7, 0x25)


def expected_fields(dimensions):
    x, y, *z = positions(dimensions)
    return {"u": x + 10 * y + 100 * sum(z), "z": x + 1j * [y, *z][-1]}


@pytest.mark.parametrize("dimensions, program", [(2, FLAT), (3, SOLID)], ids=["2D", "3D"])
def test_npy_is_what_numpy_would_write(mgc, write, tmp_path, dimensions, program):
    mgc("run", write("a.exa", program), "--output", "u=u.npy", "--output", "z=z.npy")
    for name, values in expected_fields(dimensions).items():
        stream = io.BytesIO()
        np.save(stream, np.ascontiguousarray(values))
        assert (tmp_path / f"{name}.npy").read_bytes() == stream.getvalue()


@pytest.mark.heavy
@pytest.mark.parametrize("dimensions, program", [(2, FLAT), (3, SOLID)], ids=["2D", "3D"])
def test_vtk_reads_the_vti(mgc, write, tmp_path, dimensions, program):
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader
    mgc("run", write("a.exa", program), "--output", "u=both.vti", "--output", "z=both.vti")
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(tmp_path / "both.vti"))
    reader.Update()
    image = reader.GetOutput()
    assert image.GetDimensions() == (13, 9, 5 if dimensions == 3 else 1)
    assert image.GetOrigin() == LOWER
    u, z = image.GetPointData().GetScalars(), image.GetPointData().GetArray("z")
    for point in range(image.GetNumberOfPoints()):
        place = image.GetPoint(point)
        assert u.GetTuple(point) == (place[0] + 10 * place[1] + 100 * place[2],)
        assert z.GetTuple(point) == (place[0], place[dimensions - 1])


def assert_shows(drawn, values, lowest=None, highest=None):
    """Reads the value at each node off the picture's own scale."""
    plot, scale = drawn
    lowest, highest = (values.min(), values.max()) if lowest is None else (lowest, highest)
    rows, columns = (np.linspace(0, pixels - 1, nodes).astype(int) for pixels, nodes in zip(plot.shape, values.shape))
    nearest = np.abs(plot[rows][:, columns, None] - scale).sum(axis=3).argmin(axis=2)
    assert np.abs(nearest / (len(scale) - 1) - (values - lowest) / (highest - lowest)).max() < 0.02


def test_png_has_the_domain_upright_and_a_perceptual_scale(picture):
    plot, scale = drawn = picture(FLAT, "u")
    assert plot.shape[1] / plot.shape[0] == pytest.approx(3 / 2, rel=0.01)
    assert tuple(plot[0, 0]) == tuple(scale[0]) == DARKEST and tuple(plot[-1, -1]) == tuple(scale[-1]) == LIGHTEST
    lightness = np.cbrt((scale[::40] / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722])
    assert 0 < np.diff(lightness).max() < 1.5 * np.diff(lightness).min()
    assert_shows(drawn, expected_fields(2)["u"])


@pytest.mark.parametrize("part, function", [("real", np.real), ("imag", np.imag), ("abs", np.abs), ("phase", np.angle)])
def test_png_of_a_complex_field(picture, part, function):
    limits = (-np.pi, np.pi) if part == "phase" else ()
    assert_shows(picture(FLAT, "z", "--part", part), function(expected_fields(2)["z"]), *limits)


@pytest.mark.parametrize("options, plane", [([], np.s_[2]), (["--slice", "z=0.4"], np.s_[3]),
                                            (["--slice", "y=2.5"], np.s_[:, 2]), (["--slice", "x=1"], np.s_[:, :, 8])])
def test_png_of_a_slice(picture, options, plane):
    x, y, z = positions(3)
    program = box(everywhere("u", "sin(X * Y + 9.0 * Z * X)"), "", 3)
    assert_shows(picture(program, "u", *options), np.sin(x * y + 9 * z * x)[plane])


def test_png_of_constant_fine_and_broken_fields(picture):
    plot, scale = picture(box(everywhere("u", "7.0")), "u")
    assert np.abs(plot - scale[len(scale) // 2]).max() <= 1
    plot, scale = picture(box(everywhere("u", "(i0 + i1) % 2")), "u", "--levels", "9:9")
    assert np.abs(plot[9:-9, 9:-9] - scale[len(scale) // 2]).max() < 30, "a checkerboard must not alias"
    plot, scale = picture(box(everywhere("u", "log(X)")), "u")
    assert tuple(plot[0, 0]) == (255, 0, 0) and tuple(plot[0, -1]) == LIGHTEST


def test_print_field_writes_a_table_or_any_other_format(mgc, write, tmp_path):
    body = 'printField("u.txt", u@finest)\n printField("z.txt", z@finest)\n printField("u.npy", u@finest)'
    mgc("run", write("a.exa", FLAT.replace("InitFields()", "InitFields()\n" + body)))
    assert (tmp_path / "u.txt").read_text().startswith("-1 2 1.900000e+01 \n-0.75 2 1.925000e+01 \n")
    assert (tmp_path / "z.txt").read_text().endswith("\n2 4 (2.000000e+00,4.000000e+00) \n")
    assert np.array_equal(np.loadtxt(tmp_path / "u.txt")[:, 2], np.load(tmp_path / "u.npy").ravel())


def test_print_field_to_a_bad_path_is_an_error(mgc, write):
    program = write("a.exa", box(everywhere("u", "X"), 'printField("none/u.txt", u@finest)'))
    assert "'none/u.txt': No such file" in mgc("run", program, status=1).stderr


@pytest.mark.parametrize("arguments, message", [
    ("--output u=none/u.npy", "'none/u.npy': No such file"),
    ("--output u=folder.png", "Is a directory"),
    ("--output w=w.npy", "no field 'w'"),
    ("--output u=a.vti --output gen_error_u=a.vti", "same level"),
    ("--output u=u.png --slice z=0", "three dimensions"),
])
def test_a_bad_output_is_found_before_the_solve(mgc, write, tmp_path, arguments, message):
    (tmp_path / "folder.png").mkdir()
    done = mgc("run", write("a.exa", POISSON), *arguments.split(), status=1)
    assert message in done.stderr and not done.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.exa", "folder.png"]


def test_a_slice_outside_the_domain_is_refused(mgc, write):
    done = mgc("run", write("a.exa", SOLID), "--output", "u=u.png", "--slice", "y=1", status=1)
    assert "y runs from 2 to 4" in done.stderr


@pytest.mark.parametrize("name", ["u.npy", "u.vti", "u.png"])
def test_a_failed_write_keeps_the_old_file(mgc, write, tmp_path, name):
    old = write(name, "old")
    done = mgc("run", write("a.exa", FLAT), "--output", f"u={name}", status=1,
               preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)))
    assert f"cannot write '{name}': File too large" in done.stderr
    assert old.read_text() == "old" and len(list(tmp_path.iterdir())) == 2


def test_an_unfinished_solve_is_written_but_a_broken_one_is_not(mgc, write):
    program, output = write("a.exa", POISSON), write("u.npy", "old")
    assert "no --output" in mgc("run", program, "-D", "load=1e300", "--output", "u=u.npy", status=1).stderr
    assert output.read_text() == "old"
    mgc("run", program, "-D", "solver_maxNumIts=1", "--output", "u=u.npy", status=1)
    assert np.load(output).max() == pytest.approx(0.0737, rel=0.2)


def test_links_and_permissions_survive(mgc, write, tmp_path):
    target = write("elsewhere/u.npy", "old")
    target.chmod(0o640)
    (tmp_path / "link.npy").symlink_to(target)
    mgc("run", write("a.exa", FLAT), "--output", "u=link.npy")
    assert np.load(target).shape == (9, 13) and target.stat().st_mode & 0o777 == 0o640
