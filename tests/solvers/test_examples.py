"""The example programs: iteration counts, orders of accuracy, and their expansions."""
import math
import re

import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from problems import defined, error_of, order_of, solution

# Red-black V-cycles, as in Schmitt's thesis (arXiv:2312.14875).
COUNTS = [("poisson2d", "7:11", {(1, 1): 9, (2, 2): 6}), ("poisson3d", "3:7", {(2, 1): 9}),
          ("elasticity2d", "6:10", {(3, 3): 7})]


@pytest.mark.parametrize("name, levels, counts", COUNTS, ids=[row[0] for row in COUNTS])
def test_published_iteration_counts(mgc, examples, name, levels, counts):
    for (pre, post), count in counts.items():
        result = mgc.json("run", examples / f"{name}.exa", "--levels", levels,
                          *defined(smoother_numPre=pre, smoother_numPost=post))
        assert (result["converged"], result["iterations"]) == (True, count)


# The first residuals of an independent NumPy implementation, on levels 3 to 7.
@pytest.mark.parametrize("name, residuals, tolerance", [
    ("poisson2d", [372577.4419, 14224.30145, 156.0218058, 2.209978562, 0.03971025928], 1e-6),
    ("helmholtz2d", [16384.0, 18452.33079, 9838.447061, 6311.038876, 4682.494328], 1e-4),
])
def test_residual_history(mgc, examples, name, residuals, tolerance):
    options = defined(smoother_numPre=2, smoother_numPost=1, smoother_damping=1.15, maxNumIts=4)
    result = mgc.json("run", examples / f"{name}.exa", "--levels", "3:7", *options, status=None)
    assert result["residuals"] == pytest.approx(residuals, rel=tolerance)


def wave(x, y):
    return sin(pi * x) * sin(2 * pi * y) * exp(x)


@pytest.mark.parametrize("name, exact", [
    ("poisson2d", lambda x, y: cos(pi * x) - sin(2 * pi * y)),
    ("nonlinear2d", lambda x, y: (x**2 - x**3) * sin(3 * pi * y)),
    ("vcycle", wave), ("wcycle", wave), ("fullmultigrid", wave), ("blocksmoother", wave),
])
def test_error_falls_fourfold(mgc, examples, name, exact):
    assert order_of(mgc, examples / f"{name}.exa", exact) == pytest.approx(2, abs=0.05)


def variant(write, path, *changes):
    text = path.read_text()
    for pattern, replacement in changes:
        text, count = re.subn(pattern, replacement, text, flags=re.S)
        assert count == 1, pattern
    return write(path.name, text)


def test_poisson3d(mgc, examples, write):
    path = examples / "poisson3d.exa"
    _, u = solution(mgc, path, "--levels", "1:4")
    assert error_of(u, lambda x, y, z: x**2 - y**2 / 2 - z**2 / 2) < 1e-11
    harmonic = "exp(sqrt(2.0) * vf_nodePos_x) * sin(vf_nodePos_y) * cos(vf_nodePos_z)"
    path = variant(write, path, (r"on boundary = [^\n]*", f"on boundary = {harmonic}"))
    order = order_of(mgc, path, lambda x, y, z: exp(2**0.5 * x) * sin(y) * cos(z), levels=(4, 5))
    assert order == pytest.approx(2, abs=0.05)


def test_elasticity_is_of_second_order(mgc, examples, write):
    # The gradient of a harmonic function has no divergence and no Laplacian, so it needs no force.
    path = variant(write, examples / "elasticity2d.exa",
                   (r"u on boundary = 0.0", "u on boundary = exp(vf_nodePos_x) * sin(vf_nodePos_y)"),
                   (r"v on boundary =\n[^\n]*", "v on boundary = exp(vf_nodePos_x) * cos(vf_nodePos_y)"))
    assert order_of(mgc, path, lambda x, y: exp(x) * cos(y), field="v") == pytest.approx(2, abs=0.05)


def test_diffusion_is_of_second_order_across_the_jump(mgc, examples):
    # w / kappa has a continuous flux, since w vanishes on the square's edges.
    def exact(x, y):
        inside = (abs(x - 0.5) < 0.25) & (abs(y - 0.5) < 0.25)
        return sin(4 * pi * x) * sin(4 * pi * y) / np.where(inside, 1e4, 1)
    heating = "32.0 * PI**2 * sin(4.0 * PI * vf_nodePos_x) * sin(4.0 * PI * vf_nodePos_y)"
    order = order_of(mgc, examples / "diffusion2d.exa", exact, *defined(_heating=heating), coarsest=2)
    assert order == pytest.approx(2, abs=0.05)
    assert mgc.json("run", examples / "diffusion2d.exa", "--levels", "2:7")["iterations"] <= 12


def test_helmholtz_has_the_first_order_of_its_open_sides(mgc, examples, write):
    # X = 1 + k i x (x - 1) meets both radiation conditions.
    shape = "(1.0 + k * 1.0j * vf_nodePos_x * (vf_nodePos_x - 1.0))"
    source = f"((PI**2 - k**2) * {shape} - 2.0j * k) * sin(PI * vf_nodePos_y)"
    path = variant(write, examples / "helmholtz2d.exa", (r"select\([^\n]*", source))
    order = order_of(mgc, path, lambda x, y: (1 + 5j * x * (x - 1)) * sin(pi * y), *defined(_k=5.0), coarsest=2)
    assert order == pytest.approx(1, abs=0.1)


def test_erratic_helmholtz_residuals_are_no_failure(mgc, examples):
    residuals = mgc.json("run", examples / "helmholtz2d.exa")["residuals"]
    assert residuals[-1] <= 1e-7 * residuals[0]
    assert sum(after > before for before, after in zip(residuals, residuals[1:])) > 20


def test_heat_is_of_second_order_in_space_and_time(mgc, examples):
    coarse, fine = (float(mgc("run", examples / "heat2d.exa", "--levels", f"1:{level}", f"-Dsteps={steps}").stdout.split()[-1])
                    for level, steps in [(4, 4), (5, 8)])
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.1)


def test_layer4_does_the_work_of_poisson2d(mgc, examples):
    loops, generated = (mgc.json("run", examples / name, "--levels", "2:6")["residuals"]
                        for name in ("layer4_vcycle.exa", "poisson2d.exa"))
    assert loops == pytest.approx(generated, rel=1e-6, abs=1e-15 * generated[0])


def test_full_multigrid_reaches_the_discretisation_error_at_once(mgc, examples):
    errors = [float(line.split()[-1]) for line in mgc("run", examples / "fullmultigrid.exa").stdout.splitlines()]
    assert errors[0] < 2 * errors[-1]


def test_block_smoothers_pay_under_anisotropy(mgc, examples):
    blocks, points = (mgc.json("run", examples / name, "--levels", "1:6", "-Depsilon=0.1", status=None)["iterations"]
                      for name in ("blocksmoother.exa", "vcycle.exa"))
    assert blocks < 0.7 * points


@pytest.mark.parametrize("name", ["elasticity2d", "helmholtz2d", "nonlinear2d", "diffusion2d", "heat2d", "blocksmoother"])
@pytest.mark.slow
def test_expanded_source_gives_the_same_bits(mgc, examples, write, name):
    arguments = [examples / f"{name}.exa", "--levels", "2:4", "-Dsolver_cycle=F"]
    source = mgc("emit", *arguments, "--stage", "source").stdout
    assert "generate solver" not in source and "import" not in source
    assert mgc.json("run", write("copy.exa", source))["residuals"] == mgc.json("run", *arguments)["residuals"]
