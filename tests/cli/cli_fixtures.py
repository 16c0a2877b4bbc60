"""Ways to pass arrays through a program, and to read its pictures and VTK files."""
import numpy as np
import pytest
from cli_programs import npy
from PIL import Image


@pytest.fixture
def through(mgc, write, tmp_path):
    """Runs a program on inputs, and returns the outputs that are named."""
    def run(program, inputs, *outputs, options=()):
        arguments = [f"--output={name}=out-{name}.npy" for name in outputs]
        for name, array in inputs.items():
            arguments.append(f"--input={name}={write(f'{name}.npy', array if isinstance(array, bytes) else npy(array))}")
        run.result = mgc.json("run", write("a.exa", program), *arguments, *options)
        return [np.load(tmp_path / f"out-{name}.npy") for name in outputs]
    return run


@pytest.fixture
def picture(mgc, write, tmp_path):
    """Returns the pixels of the plot and of the scale, with the bottom row first."""
    def draw(program, field, *options):
        mgc("run", write("a.exa", program), "--output", f"{field}=a.png", *options)
        pixels = np.asarray(Image.open(tmp_path / "a.png").convert("RGB")).astype(int)[::-1]
        coloured = np.ptp(pixels, axis=2) > 0
        rows, columns = np.flatnonzero(coloured.any(axis=1)), np.flatnonzero(coloured.any(axis=0))
        plot, scale = np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)
        assert (pixels[:, scale[-1] + 10:] == 0).any(), "the scale has no labels"
        return pixels[rows][:, plot], pixels[rows, scale[0]]
    return draw


def shown(drawn, lowest, highest):
    """The value of each pixel, read off the picture's own scale."""
    plot, scale = drawn
    colours, where = np.unique(plot @ [1 << 16, 1 << 8, 1], return_inverse=True)
    channels = colours[:, None] >> [16, 8, 0] & 255
    nearest = np.abs(channels[:, None] - scale).sum(axis=2).argmin(axis=1)
    return lowest + (highest - lowest) * nearest[where].reshape(plot.shape[:2]) / (len(scale) - 1)


def read_vtk(path):
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLRectilinearGridReader
    reader = vtkXMLImageDataReader() if path.suffix == ".vti" else vtkXMLRectilinearGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def cell_centre(grid, cell):
    return np.reshape(grid.GetCell(cell).GetBounds(), (3, 2)).mean(axis=1)
