"""Libraries for any size and box, and nodes that the host places. A build takes seconds, so tests share few."""
import re
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).resolve().parent

ROD = """
Knowledge { dimensionality = 1
  minLevel = 0
  maxLevel = 4 }
Domain global< [0] to [1] >
Field u@all on Node of global = 0.0
Field u on boundary = 1.0
Field never@finest on Node of global
Function Relax@finest { u = u@LEVEL_FIELD }
Function Application {
  InitFields()
  Relax@finest()
}
"""


@pytest.fixture(scope="module")
def channel(library):
    return library("channel", HERE / "channel.exa", "--cells", "any")


def assert_same_as_run(mgc, solver, program, unknown, *options):
    result = mgc.json("run", program, "-D", "domain_anySize=true", "--output", f"{unknown}=result.npy", *options)
    solver.solve()
    assert solver.residuals().tolist() == result["residuals"]
    assert solver.get_field(unknown).tobytes() == np.load(mgc.folder / "result.npy").tobytes()


def test_handles_of_many_sizes_give_the_bits_of_mgc_run(mgc, library, examples, write):
    program = examples / "poisson2d.exa"
    poisson = library("poisson", program, "--cells", "any", "--levels", "1:4")
    solvers = {cells: poisson.Solver(cells=cells) for cells in [(2, 2), (3, 2), (61, 37), (4096, 32), (2, 97)]}
    for (nx, ny), solver in solvers.items():
        assert solver.shape == (ny + 1, nx + 1)
        assert_same_as_run(mgc, solver, program, "u", "--cells", f"{nx},{ny}")
    assert_same_as_run(mgc, poisson.Solver(), program, "u", "--levels", "1:4")

    moved = write("moved.exa", program.read_text().replace("[0, 0] to [1, 1]", "[-1, 0.25] to [2, 0.5]"))
    solver = poisson.Solver(cells=(90, 41), lower=(-1, 0.25), upper=(2, 0.5))
    assert_same_as_run(mgc, solver, moved, "u", "--cells", "90,41")
    x, y = solver.coordinates()
    assert np.abs(solver.get_field("u") - (np.cos(np.pi * x) - np.sin(2 * np.pi * y))).max() < 1e-4


def test_a_periodic_program_with_cells_and_nodes_gives_the_bits_of_mgc_run(mgc, channel):
    assert channel.Solver().get_field("c").shape == (10, 12)
    for nx, ny in [(1, 1), (13, 7), (2, 31)]:
        nodes = np.linspace(0, 1, ny + 1)**1.2
        np.save(mgc.folder / "y.npy", nodes)
        assert_same_as_run(mgc, channel.Solver(cells=(nx, ny), nodes=(None, nodes)), HERE / "channel.exa", "c",
                           "--cells", f"{nx},{ny}", "--nodes", "y=y.npy")


def test_the_hosts_nodes_give_second_order(channel):
    errors = []
    for cells in (15, 30):
        nodes = 1 + np.sinh(2 * np.linspace(0, 1, cells + 1)) / np.sinh(2)
        solver = channel.Solver(cells=(cells, None), nodes=(None, nodes))
        assert np.array_equal(solver.get_nodes(1), nodes) and (solver.lower, solver.upper) == ((0, 1), (2, nodes[-1]))
        x, y = solver.coordinates("c")
        wave = np.cos(np.pi * x) * np.sin(np.pi * y)
        solver.set_field("source", 2 * np.pi**2 * wave)
        solver.solve()
        errors.append(np.abs(solver.get_field("c") - (y + wave)).max())
    assert 3.7 < errors[0] / errors[1] < 4.3


def test_bad_grids_get_a_code_and_a_message(channel):
    cases = [
        (channel.BadValue, "cells in y must be 1 to 536870912, not 0", dict(cells=(4, 0))),
        (channel.BadValue, "not -4", dict(cells=(-4, 4))),
        (channel.BadValue, "cells in x", dict(cells=(2**64 + 4, 4))),
        (channel.BadValue, "whole numbers", dict(cells=(4.5, 4))),
        (channel.WrongLength, "each of x, y, not 3", dict(cells=(4, 4, 4))),
        (channel.WrongLength, "each of x, y, not 1", dict(upper=2)),
        (channel.NoMemory, "need .* GiB", dict(cells=(10**8, 10**8))),
        (channel.NotFinite, "in x it goes from nan", dict(lower=(np.nan, 0))),
        (channel.NotFinite, "must be finite", dict(lower=(-1e308, 0), upper=(1e308, 1))),
        (channel.BadValue, "in y it goes from 1 to 1", dict(lower=(0, 1))),
        (channel.BadValue, "too narrow", dict(lower=(1, 0), upper=(1 + 2**-52, 1))),
        (channel.BadValue, "node 2 is at 1, after 1", dict(nodes=(None, [0, 1, 1, 2]))),
        (channel.NotFinite, "node 1 in y", dict(nodes=(None, [0, np.inf]))),
        (channel.BadValue, "cells in y", dict(nodes=(None, [0]))),
        (channel.WrongLength, r"\(5,\), not \(3,\)", dict(cells=(4, 4), nodes=(None, [0, 1, 2]))),
        (channel.NotAvailable, "-D domain_spacing_x=given", dict(nodes=([0, 1, 3], None))),
    ]
    for error, message, choices in cases:
        with pytest.raises(error, match=message):
            channel.Solver(**choices)
    with pytest.raises(channel.BadValue, match="the last is y"):
        channel.Solver().get_nodes(2)


def test_hosts_in_c_and_fortran(run, channel):
    linked = [channel.folder / "libchannel.so", f"-Wl,-rpath,{channel.folder}", "-o", "host"]
    run("cc", "-D_GNU_SOURCE", "-Wall", "-Werror", f"-I{channel.folder}", HERE / "sizes.c", *linked, "-lm")
    run("./host")
    for kinds in ([], ["-fdefault-integer-8", "-fdefault-real-8"]):
        run("gfortran", "-std=f2018", "-Wall", "-Werror", "-fcheck=all", *kinds, channel.folder / "channel.f90",
            HERE / "sizes.f90", *linked)
        assert run("./host").stdout.strip() == "checked"


def test_a_library_of_one_size_takes_only_that(plate):
    assert plate.Solver(cells=(32, 16), upper=(2, 1)).solve().final_residual == plate.Solver().solve().final_residual
    with pytest.raises(plate.NotAvailable, match="for 32 x 16 cells, not 32 x 17; .* --cells any"):
        plate.Solver(cells=(32, 17))
    with pytest.raises(plate.NotAvailable, match="from 0 to 1 in y, not from 0 to 1.5"):
        plate.Solver(upper=(2, 1.5))


def rod(write, reads):
    return write("rod.exa", ROD.replace("u@LEVEL_FIELD", reads))


def test_sizes_without_a_level_that_the_program_names_are_refused(library, write):
    module = library("rod", rod(write, "1.0 + sum(u@3)"), "--cells", "any", "--solve", "Relax")
    assert "Refused: sizes whose finest level is 0 to 2\n" in module.__doc__
    with pytest.raises(module.NotAvailable, match="with 4 cells the finest level is 2.*rod.exa:9:.* no level 3"):
        module.Solver(cells=4)
    solver = module.Solver(cells=5)
    solver.solve()
    assert solver.get_field("u").tolist() == [1] * 6


def test_a_program_that_needs_more_levels_than_its_own(mgc, library, write):
    program = rod(write, "1.0 + sum(u@6)")
    options = ["--cells", "any", "--solve", "Relax"]
    assert "hosts must choose a size" in mgc("build", program, *options, "-o", "librod.so").stderr
    module = library("rod", program, *options)
    with pytest.raises(module.NotAvailable, match="choose a size.*no level 6"):
        module.Solver()
    assert module.Solver(cells=64).solve().converged


def test_messages_come_once(mgc, write):
    options = ["--cells", "any", "--solve", "Relax", "--fields", "u", "-o", "librod.so"]
    assert len(re.findall("warning: .*'never'", mgc("build", rod(write, "never"), *options).stderr)) == 1
    assert mgc("build", rod(write, "nothing"), *options, status=1).stderr.count("error:") == 1
