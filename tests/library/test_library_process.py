"""How a library behaves inside a host's process, and the example hosts."""
import re
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent


@pytest.fixture(scope="module")
def probe(tool, plate, waves):
    flags = [flag for built in (plate, waves) for flag in (f"-I{built.folder}", f"-Wl,-rpath,{built.folder}")]
    tool(None, plate.folder)("cc", "-std=c11", "-Wall", "-Wextra", "-Werror", "-fopenmp", HERE / "probe.c", *flags,
                             plate.folder / "libplate.so", waves.folder / "libwaves.so", "-lm", "-o", "probe")
    return plate.folder / "probe"


@pytest.mark.parametrize("check", ["null_pointers", "no_allocation", "no_leaks", "failing_allocations",
                                   "no_room_for_threads", "float_mode", "two_threads", "two_libraries"])
def test_probe_passes_and_nothing_is_printed(run, probe, check):
    done = run(probe, check, env={"MGFORGE_CACHE_BYTES": 1024, "OMP_NUM_THREADS": 2})
    assert done.stdout + done.stderr == ""


@pytest.mark.skipif("avx2" not in Path("/proc/cpuinfo").read_text().split(), reason="needs AVX2, to hide it")
def test_missing_instructions_are_an_error_and_cpu_avoids_them(library, run, probe):
    without_avx2 = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2"}
    run(probe, "wrong_processor", env=without_avx2)
    for cpu, status in [("x86-64", 0), ("haswell", 1)]:
        folder = library("aimed", HERE / "by_hand.exa", "--cpu", cpu).folder
        code = run("objdump", "-d", folder / "libaimed.so").stdout
        assert "%zmm" not in code and ("%ymm" in code) == (cpu == "haswell")
        done = run(sys.executable, "-c", "import aimed; aimed.Solver().solve()", cwd=folder, env=without_avx2,
                   status=status)
        assert ("WrongProcessor" in done.stderr) == (cpu == "haswell")


# Shows a process the control groups that the test has made up in its working folder.
MOCK_PROC = """
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
FILE *fopen(const char *path, const char *mode) {
  FILE *(*original)(const char *, const char *) = dlsym(RTLD_NEXT, "fopen");
  int is_mocked = !strcmp(path, "/proc/self/cgroup") || !strcmp(path, "/proc/self/mountinfo");
  return original(path + is_mocked, mode);
}
"""


def test_grids_beyond_a_nested_control_group_are_refused(library, run, write, examples, tmp_path):
    folder = library("large", examples / "poisson2d.exa", "--levels", "1:9").folder
    run("cc", "-D_GNU_SOURCE", "-shared", "-fPIC", write("mock.c", MOCK_PROC), "-o", "mock.so")
    write("proc/self/cgroup", "0::/job/task\n")
    write("proc/self/mountinfo", f"41 31 0:38 / {tmp_path}/groups rw - cgroup2 none rw\n")
    write("groups/job/memory.swap.max", "0\n")
    for megabytes, status in [(100, 0), (2, 1)]:
        write("groups/job/memory.max", f"{megabytes << 20}\n")
        done = run(sys.executable, "-c", "import large; large.Solver()", status=status,
                   env={"LD_PRELOAD": "./mock.so", "PYTHONPATH": folder})
        assert ("large.NoMemory" in done.stderr) == bool(status)


def test_needs_and_exports(run, plate):
    path = plate.folder / "libplate.so"
    needed = set(re.findall(r"NEEDED.*\[(lib\w+)\.so", run("readelf", "-d", path).stdout))
    assert needed == {"libc", "libm", "libgomp"}
    exported = {line.split()[-1] for line in run("nm", "-D", "--defined-only", path).stdout.splitlines()}
    assert exported == set(re.findall(r"\b(plate_\w+)\(", (plate.folder / "plate.h").read_text()))
    imported = set(re.findall(r" U (\w+)", run("nm", "-D", path).stdout))
    assert not imported & {"exit", "_exit", "abort", "__assert_fail", "printf", "fprintf", "puts", "fputs", "write"}


@pytest.mark.slow
def test_example_hosts(run, build, examples):
    done = run("make", "-s", "-f", examples / "hosts/Makefile", "run", f"MGC={build / 'bin/mgc'}",
               f"PYTHON={sys.executable}", env={"MAKEFLAGS": ""})
    assert done.stderr == ""
    (divergence, fine), (_, coarse) = (map(float, re.search(r"divergence (\S+), error (\S+)", output).groups())
                                       for output in (run("./vortex", 46, 34).stdout, run("./vortex", 23, 17).stdout))
    assert divergence < 1e-9 and fine < 2e-4 and 3.7 < coarse / fine < 4.3
    assert "cells in y must be" in run("./vortex", 8, -1, status=1).stderr
    from_c, from_fortran = re.findall(r"50 steps, (\d+) cycles, largest error (\S+)", done.stdout)
    assert from_c == from_fortran and float(from_c[1]) < 3e-4
    norms = [float(norm) for norm in re.findall(r"^residual (\S+)", done.stdout, re.M)]
    assert norms[0] == 1000 and norms[-1] < 1e-5
    (plain, _), (multigrid, residual) = re.findall(r"CG: (\d+) iterations, relative residual (\S+)", done.stdout)
    assert int(multigrid) <= 10 and int(plain) > 100 and float(residual) < 1e-8


@pytest.mark.parametrize("kinds", [[], ["-fdefault-integer-8", "-fdefault-real-8"]], ids=["usual", "eight bytes"])
@pytest.mark.parametrize("name, host", [("waves", "probe.f90"), ("plate", "shapes.f90")])
def test_fortran_module(run, request, name, host, kinds):
    folder = request.getfixturevalue(name).folder
    run("gfortran", "-std=f2018", "-Wall", "-Werror", "-fcheck=all", *kinds, folder / f"{name}.f90", HERE / host,
        folder / f"lib{name}.so", f"-Wl,-rpath,{folder}", "-o", "host")
    assert run("./host").stdout.strip() == "checked"


def test_listings_of_the_manual(mgc, run, write, root, examples):
    manual = (root / "spec/c-api.md").read_text()
    for language, name in [("c", "host.c"), ("python", "out/host.py")]:
        write(name, re.search(f"```{language}\n(.*?)```", manual, re.S)[1])
    mgc("build", examples / "poisson2d.exa", "--levels", "1:8", "-o", "out/libpoisson.so", "--python")
    run("cc", "host.c", "-Iout", "-Lout", "-lpoisson", "-Wl,-rpath,out", "-o", "host")
    for command in (["./host"], [sys.executable, "out/host.py"]):
        assert re.fullmatch(r"[5-8] iterations\n", run(*command).stdout)
