"""Processors, architectures and vector widths. `make test-llvm` repeats these with other versions of LLVM."""
import platform
import re

import numpy as np
import pytest


@pytest.fixture
def emit(mgc, examples):
    def emit_stage(stage, *options, status=0):
        done = mgc("emit", examples / "nonlinear2d.exa", "--levels", "2:4", "--stage", stage, *options, status=status)
        assert status or done.stderr == ""
        return done.stderr if status else done.stdout
    return emit_stage


@pytest.mark.parametrize("options", [[], ["--vector-bits", "128"]])
@pytest.mark.parametrize("example", ["poisson2d", "poisson3d", "elasticity2d", "nonlinear2d"])
def test_kernels_agree_with_the_interpreter(mgc, examples, example, options):
    problem = [examples / f"{example}.exa", "--levels", "2:4"]
    compiled, interpreted = (mgc.json("run", *problem, *way)["residuals"] for way in (options, ["--reference"]))
    assert len(compiled) > 2 and np.allclose(compiled[:3], interpreted[:3], rtol=1e-8, atol=0)


def test_masked_stores_claim_only_the_alignment_of_a_number(emit):
    stores = re.findall(r"call void @llvm.masked.store.*", emit("llvm"))
    assert stores and all(re.search(r"ptr align 4 |, i32 4, ", store) for store in stores)


@pytest.mark.parametrize("cpu, widest", [("x86-64", "xmm"), ("sandybridge", "ymm"), ("x86-64-v3", "ymm"),
                                         ("skylake-avx512", "zmm"), ("znver4", "zmm")])
def test_an_x86_processor_gets_its_widest_vectors(emit, cpu, widest):
    assert max(re.findall(r"%([xyz]mm)", emit("asm", "--triple", "x86_64-linux-gnu", "--cpu", cpu))) == widest


@pytest.mark.parametrize("cpu, has_sve", [("generic", False), ("neoverse-n1", False), ("apple-m1", False),
                                          ("a64fx", True), ("neoverse-v2", True)])
def test_an_arm_processor_gets_sve_if_it_has_it(emit, cpu, has_sve):
    assembly = emit("asm", "--triple", "aarch64-linux-gnu", "--cpu", cpu)
    assert "fmla" in assembly and bool(re.search(r"\bz\d+\.d", assembly)) == has_sve


@pytest.mark.parametrize("given, meant", [
    ("aarch64", "aarch64-unknown-linux-gnu"), ("arm64", "aarch64-unknown-linux-gnu"),
    ("x86_64", "x86_64-unknown-linux-gnu"), ("amd64", "x86_64-unknown-linux-gnu"),
    ("arm64-apple-macosx", "aarch64-apple-macosx")])
def test_short_triples(emit, given, meant):
    assert f'target triple = "{meant}"' in emit("llvm", "--triple", given)


@pytest.mark.parametrize("triple", ["riscv64", "aarch64_be-linux-gnu", "i686-linux-gnu", "x86_64-linux-gnux32"])
def test_other_architectures_are_refused(emit, triple):
    assert f"cannot compile for '{triple}'" in emit("asm", "--triple", triple, status=1)


def test_a_processor_of_another_architecture_is_refused(emit):
    other = "aarch64" if platform.machine() == "x86_64" else "x86_64"
    assert f"unknown processor 'native' for {other}" in emit("asm", "--triple", other, "--cpu", "native", status=1)
