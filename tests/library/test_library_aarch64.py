"""Libraries for AArch64, built with a cross compiler and run under qemu-user."""
import platform
import re
from pathlib import Path

import numpy as np
import pytest

pytestmark = [pytest.mark.heavy, pytest.mark.skipif(platform.machine() == "aarch64", reason="the other tests do this")]

HERE = Path(__file__).resolve().parent
# The runtime has a machine_create of its own, which must not get in this name's way.
HOST = r"""
#include "machine.h"
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
  machine_solver *solver;
  size_t shape[3];
  fesetround(FE_UPWARD);
  feclearexcept(FE_ALL_EXCEPT);
  feraiseexcept(FE_DIVBYZERO);
  int status = machine_create(&solver);
  if (!status) status = machine_solve(solver, NULL);
  if (status) return status;
  if (fetestexcept(FE_ALL_EXCEPT) != FE_DIVBYZERO || fegetround() != FE_UPWARD) return 50;

  machine_get_grid(solver, NULL, shape, NULL, NULL);
  size_t nodes = shape[0] * shape[1] * shape[2];
  double *u = malloc(nodes * sizeof *u);
  FILE *file = fopen("u.bin", "wb");
  return machine_get_field(solver, "u", u, nodes) || fwrite(u, sizeof *u, nodes, file) != nodes || fclose(file);
}
"""
ERROR_PROCESSOR = 7


@pytest.mark.parametrize("example, options, able, unable", [
    ("poisson3d", [], ["cortex-a53"], []),
    ("elasticity2d", ["--cpu", "neoverse-n1"], ["cortex-a53"], []),
    ("nonlinear2d", ["--cpu", "a64fx"], ["a64fx"], ["neoverse-n1"]),
    ("poisson2d", ["--cpu", "neoverse-v2"], ["max,sve128=on", "max,sve512=on"], ["a64fx", "cortex-a53"])])
def test_a_library_solves_or_refuses_the_processor(mgc, run, write, examples, tmp_path, example, options, able, unable):
    problem = [examples / f"{example}.exa", "--levels", "2:4"]
    mgc("run", *problem, "--output", "u=u.npy")
    expected = np.load(tmp_path / "u.npy").ravel()

    scratch = tmp_path / "tmp, $(x)"
    scratch.mkdir()
    mgc("build", *problem, "--triple", "aarch64", *options, "-o", "libmachine.so", env={"TMPDIR": scratch})
    assert not list(scratch.iterdir())
    exported = run("readelf", "--dyn-syms", "-W", "libmachine.so").stdout
    assert set(re.findall(r"GLOBAL +DEFAULT +\d+ (\w+)", exported)) == set(
        re.findall(r"\b(machine_\w+)\(", (tmp_path / "machine.h").read_text()))
    run("aarch64-linux-gnu-gcc", write("host.c", HOST), "-L.", "-lmachine", "-lm", "-Wl,-rpath,$ORIGIN", "-o", "host")

    def emulate(processor, threads=1, status=0):
        run("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", "-cpu", processor, "./host", status=status,
            env={"MGFORGE_CACHE_BYTES": 1024, "OMP_NUM_THREADS": threads})

    for processor in unable:
        emulate(processor, status=ERROR_PROCESSOR)
    answers = set()
    for processor in able:
        for threads in (1, 3):
            emulate(processor, threads)
            answers.add((tmp_path / "u.bin").read_bytes())
    answer, = answers
    assert np.abs(np.frombuffer(answer) - expected).max() < 1e-10 * np.abs(expected).max()


def test_a_missing_cross_compiler_is_named(mgc):
    done = mgc("build", HERE / "by_hand.exa", "--triple", "aarch64", "-o", "libx.so", env={"PATH": "/none"}, status=1)
    assert "gcc-aarch64-linux-gnu" in done.stderr
