"""The command `mgc build`: names, paths and failures."""
import platform
import shutil
import sys
from pathlib import Path

import pytest

PROGRAM = Path(__file__).resolve().parent / "by_hand.exa"


@pytest.mark.parametrize("output, message", [
    ("solver.so", "libNAME.so"), ("libx.a", "libNAME.so"), ("lib.so", "must be a letter"),
    ("lib2d.so", "must be a letter"), ("libmy-solver.so", "must be a letter"), ("libé.so", "must be a letter"),
    ("liba*/.so", "libNAME.so"), ("liba;touch b.so", "must be a letter"), (f"lib{'a' * 41}.so", "at most"),
    ("libtimer.so", "timer_create is a function of the C library"), ("libmgforge.so", "taken")])
def test_names_that_c_cannot_take_are_refused(mgc, tmp_path, output, message):
    assert message in mgc("build", PROGRAM, "-o", output, status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["machine", "int", "match", "n" * 40])
def test_awkward_names_work(library, run, write, name):
    program = write("a */ b.exa", PROGRAM.read_text().replace("rim", "NULL").replace("Sweep", "main"))
    module = library(name, program)
    solver = module.Solver()
    solver.set_variable("NULL", 3)
    solver.solve()
    assert solver.get_field("u")[0] == 3
    run("cc", "-std=c89", "-pedantic", "-Werror", "-fsyntax-only", module.folder / f"{name}.h")
    run("gfortran", "-fsyntax-only", module.folder / f"{name}.f90")


@pytest.mark.parametrize("name, cause", [("lambda", "a keyword"), ("None", "a keyword"), ("numpy", "a module"),
                                         ("ctypes", "a module"), ("random", "a module"), ("time", "a module")])
def test_names_that_python_could_not_import_are_refused(mgc, tmp_path, name, cause):
    assert f"'{name}' is {cause}" in mgc("build", PROGRAM, "-o", f"lib{name}.so", "--python", status=2).stderr
    assert not list(tmp_path.iterdir())


def test_without_python_its_names_are_free(mgc):
    assert mgc("build", PROGRAM, "-o", "liblambda.so", "--fortran").stderr == ""


def test_a_name_that_hides_another_python_module_is_warned_of(mgc, run):
    assert "another module 'wave'" in mgc("build", PROGRAM, "-o", "libwave.so", "--python").stderr
    run(sys.executable, "-c", "import wave; wave.Solver().solve()")


def test_a_moved_mgc_builds_into_any_folder_and_cleans_up(run, build, tmp_path):
    shutil.copy(build / "bin/mgc", tmp_path / "moved")
    scratch = tmp_path / "tmp, $(x)"
    scratch.mkdir()
    run("./moved", "build", PROGRAM, "-o", "-new $HOME/ü;/libx.so", env={"TMPDIR": scratch})
    assert sorted(path.name for path in (tmp_path / "-new $HOME/ü;").iterdir()) == ["libx.so", "x.h"]
    assert not list(scratch.iterdir())


def test_the_hosts_own_sources_are_not_overwritten(mgc, write, tmp_path):
    own = write("heat.f90", "program heat\nend\n")
    assert "heat.f90 was not written by mgc" in mgc("build", PROGRAM, "-o", "libheat.so", "--fortran", status=1).stderr
    assert list(tmp_path.iterdir()) == [own] and own.read_text().startswith("program")
    for _ in range(2):
        mgc("build", PROGRAM, "-o", "libheat.so", "--python")


def test_a_linker_failure_is_explained_and_keeps_the_old_library(mgc, write):
    old = write("libx.so", "old")
    broken = write("broken", "#!/bin/sh\necho 'ld: cannot find -lgomp' >&2\nexit 1\n")
    broken.chmod(0o755)
    for compiler, cause in [(broken, "cannot find -lgomp"), ("no-such-compiler", "no-such-compiler")]:
        message = mgc("build", PROGRAM, "-o", "libx.so", env={"MGFORGE_CC": compiler}, status=1).stderr
        assert "cannot link libx.so. This needs a C compiler" in message and cause in message
    assert old.read_text() == "old"


@pytest.mark.parametrize("options, message", [
    (["--solve", "Swep"], "did you mean 'Sweep'"), (["--fields", "u,v"], "no field 'v'"),
    (["--functions", "Other"], "no function 'Other'"), (["--cpu", "z80"], "z80"),
    (["--triple", "riscv64"], "x86_64 and aarch64"), (["--triple", "arm64-apple-macosx"], "are for Linux")])
def test_bad_options(mgc, options, message):
    assert message in mgc("build", PROGRAM, "-o", "libx.so", *options, status=1).stderr


def test_the_own_architecture_needs_no_cross_compiler(library):
    assert library("own", PROGRAM, "--triple", platform.machine()).Solver().solve().converged


def test_a_program_without_a_solver_is_refused(mgc, write):
    program = write("hello.exa", 'Function Application { print("hello") }')
    assert "found no solver" in mgc("build", program, "-o", "libx.so", status=1).stderr
    assert "-o" in mgc("build", program, status=2).stderr
