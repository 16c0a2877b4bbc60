"""Full multigrid's interpolation, and its stop at the discretisation error, against exact solutions."""
import re

import pytest

STOP = ["-D", "solver_stopAtDiscretizationError=true"]
SIDES = [("west", "east"), ("south", "north"), ("bottom", "top")]


def program(dimensions, centring, reaction=""):
    def exact(position):
        return " * ".join([f"exp(0.5 * {position}x)", *(f"sin(3.0 * {position}{axis} + 0.3)" for axis in "yz"[:dimensions - 1])])
    weights = [f"1.0 / vf_gridWidth_{axis}**2" for axis in "xyz"[:dimensions]]
    return f"""
        Knowledge {{ dimensionality = {dimensions}  minLevel = 1 }}
        Domain global< {[0] * dimensions} to {[1] * dimensions} >
        Expr exact = {exact("vf_nodePos_" if centring == "Node" else "vf_cellCenter_")}
        Field u on {centring} of global
        Field u on boundary = {exact("vf_boundaryPos_")}
        Operator L from Stencil {{
          center => 2.0 * ({" + ".join(weights)})
          {" ".join(f"{side} => -{weight}" for weight, sides in zip(weights, SIDES) for side in sides)}
        }}
        Equation e@finest {{ L * u {reaction} == {9 * (dimensions - 1) - 0.25} * exact {reaction.replace("u", "exact")} }}
        generate solver for u in e with {{ solver_useFMG = true  solver_targetResReduction = 1e-12 }}
        Function Application@finest {{ InitFields()  gen_solve()  print("error", l2norm(u - exact)) }}"""


@pytest.fixture
def solve(mgc, write):
    """Gives the error and the residuals after each iteration."""
    def run(text, cells, *options):
        said = mgc("run", write("a.exa", text), "--cells", cells, *options).stdout
        return float(re.search(r"^error (\S+)", said, re.M)[1]), list(map(float, re.findall(r"iterations is (\S+)", said)))
    return run


@pytest.mark.parametrize("text, cells, options, iterations", [
    (program(2, "Node"), "128,128", [], 1), (program(2, "Cell"), "83,125", [], 1), (program(3, "Node"), "25,31,36", [], 1),
    (program(2, "Node", "+ u**3"), "64,64", [], 1), (program(2, "Node"), "97,64", ["-D", "solver_outer=CG"], 1),
    (program(2, "Node"), "128,128", ["-D", "solver_smoother_numPre=1", "-D", "solver_smoother_numPost=0", "-D", "solver_smoother_damping=0.6"], 8)],
    ids=["nodes", "odd-cells", "3d", "nonlinear", "cg", "poor-cycle"])
def test_it_stops_at_the_discretisation_error(solve, text, cells, options, iterations):
    error, residuals = solve(text, cells, *options, *STOP)
    assert len(residuals) <= iterations and error <= 1.3 * solve(text, cells, *options)[0]


@pytest.mark.parametrize("cells", ["128,128", "101,128"])
def test_cubic_interpolation_leaves_a_far_smaller_residual(solve, cells):
    cubic, linear = (solve(program(2, "Node"), cells, "-D", f"solver_fmg_interpolation={kind}")[1][0] for kind in ("cubic", "linear"))
    assert cubic < 0.1 * linear


def test_too_few_levels_leave_the_tolerance_in_force(solve):
    assert solve(program(2, "Node"), "4,4", *STOP) == solve(program(2, "Node"), "4,4")
