"""Generated solvers for unknowns of mixed centring, and the examples on cells and faces."""
import math

import numpy as np
import pytest
from flows import Flow
from numpy import cos, exp, pi, sin, tanh
from problems import defined, solution


def iterations_of(mgc, write, flow, *arguments, extra=""):
    """Solves, and checks the answer."""
    result, values = solution(mgc, write("flow.exa", flow.text() + extra), *arguments)
    assert np.abs(flow.mesh(0).unknowns_of(values) - flow.solve()).max() < 1e-7
    return result["iterations"]


@pytest.mark.parametrize("flow, options, most", [
    (Flow((19, 17)), {}, 11), (Flow((3, 2)), {}, 7), (Flow((7, 6, 5)), {}, 16), (Flow((19, 17), periodic="x"), {}, 11),
    (Flow((16, 16), stretched="xy"), {}, 14), (Flow((19, 17), periodic="x"), {"_domain_anySize": True}, 11),
    (Flow((16, 16)), {"_minLevel": 3, "useFMG": True}, 9), (Flow((19, 17)), {"outer": "BiCGStab"}, 6),
], ids=str)
@pytest.mark.slow
def test_stokes(mgc, write, flow, options, most):
    assert iterations_of(mgc, write, flow, *defined(**options)) <= most


def test_a_smoother_stage_of_mixed_centring(mgc, write):
    stage = " smootherStage { loopBase p solveFor { p u u@east v v@north } }"
    options = defined(smoother_coloring="red-black", smoother_damping=0.7)
    assert iterations_of(mgc, write, Flow((12, 12)), *options, extra=stage) <= 9


def test_vanka_solves_its_cells_exactly(mgc, write):
    """Cells three apart, in the corners and at the walls too."""
    path = write("vanka.exa", Flow((7, 4), stretched="x").text() + """
        Function Relax@finest {
          apply bc to u
          apply bc to v
          Expr is_chosen = i0 % 3 == 0 && i1 % 3 == 0
          Expr left = fabs(residual(for_p)) + select(i0 > 0, fabs(residual(for_u)), 0.0)
          repeat with { is_chosen, solve locally at p with walls {
            p => for_p  u => for_u  u@east => for_u  v => for_v  v@north => for_v
          } }
          print(sum(atPointsOf(p, select(is_chosen, left, 0.0))), sum(fabs(p)))
        }
        Function Application { InitFields() Relax@finest() }
    """)
    left, pressure = map(float, mgc("run", path).stdout.split())
    assert left < 1e-11 and pressure > 1


@pytest.mark.parametrize("flow", [Flow((16, 16)), Flow((19, 17), periodic="xy"), Flow((8, 8, 8), periodic="x")], ids=str)
def test_vanka_runs_in_vector_kernels(mgc, write, flow):
    path = write("flow.exa", flow.text())
    schedule = mgc("emit", path, "--stage", "schedule", *defined(smoother_coloring="auto", _minLevel=2)).stdout
    assert "one colour" in schedule and "in order" not in schedule


def test_navier_stokes_has_a_pressure_of_mean_zero(mgc, write):
    path = write("flow.exa", Flow((32, 32), reynolds=10.0).text())
    result, pressure = solution(mgc, path, *defined(_minLevel=2), field="p")
    assert result["iterations"] <= 11
    assert abs(pressure.mean()) < 1e-12 * np.abs(pressure).max()


@pytest.mark.parametrize("outflow", ["Neumann", "Flux(0.0)"])
def test_what_flows_in_flows_out(mgc, write, outflow):
    path = write("flow.exa", Flow((32, 32)).text() + f"\nField u on boundary east = {outflow}")
    u = solution(mgc, path, *defined(outer="FGMRES"))[1]
    assert u.mean(axis=0) == pytest.approx(0.5, abs=1e-7)


def test_a_flow_into_a_closed_box_is_explained(mgc, write):
    path = write("flow.exa", Flow((8, 8)).text() + "\nField u on boundary west = 1.0")
    assert "No term or side fixes the mean of 'p'" in mgc("run", path, status=1).stderr


# ---- The examples

def centres(nodes):
    return (nodes[1:] + nodes[:-1]) / 2


@pytest.mark.parametrize("name, field, cells, x_at, y_at, exact", [
    ("cells2d", "u", (32, 32), lambda s: s, lambda s: s, lambda x, y: cos(pi * x) - sin(2 * pi * y)),
    ("pressure2d", "p", (45, 30), lambda s: 3 * s, lambda s: 2 * s, lambda x, y: cos(pi * x) * cos(pi * y / 2)),
    ("channel2d", "T", (72, 24), lambda s: 2 * pi * s, lambda s: tanh(3 * s - 1.5) / tanh(1.5),
     lambda x, y: cos(x) * exp(y)),
], ids=["cells2d", "pressure2d", "channel2d"])
def test_error_falls_fourfold(mgc, examples, name, field, cells, x_at, y_at, exact):
    def error(nx, ny):
        values = solution(mgc, examples / f"{name}.exa", "--cells", f"{nx},{ny}", field=field)[1]
        x, y = centres(x_at(np.linspace(0, 1, nx + 1))), centres(y_at(np.linspace(0, 1, ny + 1)))
        return np.abs(values - exact(*np.meshgrid(x, y))).max()
    assert math.log2(error(*cells) / error(2 * cells[0], 2 * cells[1])) == pytest.approx(2, abs=0.1)


def test_the_cavity_is_of_second_order_and_its_count_stays(mgc, examples):
    runs = [solution(mgc, examples / "stokes2d.exa", "--levels", f"1:{level}") for level in (5, 6, 7)]
    changes = [np.sqrt(np.mean((centres(fine[:, ::2])[::2] - coarse)**2)) for (_, coarse), (_, fine) in zip(runs, runs[1:])]
    assert math.log2(changes[0] / changes[1]) == pytest.approx(2, abs=0.1)
    assert max(result["iterations"] for result, _ in runs) <= 9
