"""Each kind of boundary: order of accuracy, speed of convergence, and singular problems."""
import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from problems import defined, order_of, problem, solution

X, Y = "vf_nodePos_x", "vf_nodePos_y"
FLAT = f"cos({X}) * exp({Y})"
ROBIN = """Function Wall@all {{
    loop over u only dup [-1, 0] on boundary starting [0, 1] ending [0, 1] {{ u = {} }}
}}"""
# exp(x) sin(y) has -u_x + 3 u = 2 sin(y) at x = 0.
ROBIN_1 = ROBIN.format(f"(u@east + 2.0 * sin({Y}) * vf_gridWidth_x) / (1.0 + 3.0 * vf_gridWidth_x)")
ROBIN_2 = ROBIN.format(f"(4.0 * u@east - u@[2, 0] + 4.0 * sin({Y}) * vf_gridWidth_x) / (3.0 + 6.0 * vf_gridWidth_x)")
GROWING = [f"= exp({X}) * sin({Y})", "west = Wall()"]
PERIODIC_X = "domain_rect_periodic_x = true"
WIDE = """Operator Wide from Stencil {
    [-2] => 1.0 / 12.0  [-1] => -16.0 / 12.0  [0] => 30.0 / 12.0  [1] => -16.0 / 12.0  [2] => 1.0 / 12.0
}"""

CASES = {
    "dirichlet": (2, problem(boundary=[f"= {FLAT}"], source="0.0"), lambda x, y: cos(x) * exp(y)),
    "neumann1": (1, problem(boundary=[f"= {FLAT}", "west = Neumann"], source="0.0"), lambda x, y: cos(x) * exp(y)),
    "neumann2": (2, problem(boundary=[f"= {FLAT}", "west = Neumann(2)"], source="0.0"), lambda x, y: cos(x) * exp(y)),
    "robin1": (1, problem(boundary=GROWING, source="0.0", extra=ROBIN_1), lambda x, y: exp(x) * sin(y)),
    "robin2": (2, problem(boundary=GROWING, source="0.0", extra=ROBIN_2), lambda x, y: exp(x) * sin(y)),
    "periodic": (2, problem(source=f"5.0 * PI**2 * cos(2.0 * PI * {X}) * sin(PI * {Y})", knowledge=PERIODIC_X),
                 lambda x, y: cos(2 * pi * x) * sin(pi * y)),
    "singular": (2, problem(boundary=["= Neumann(2)"], source=f"2.0 * PI**2 * cos(PI * {X}) * cos(PI * {Y})"),
                 lambda x, y: cos(pi * x) * cos(pi * y)),
    "ghosts": (4, problem(1, [f"= sin(9.0 * {X})"], f"81.0 * sin(9.0 * {X})", "Wide * u / vf_gridWidth_x**2",
                          knowledge="ghostLayers = 1", extra=WIDE), lambda x: sin(9 * x)),
}


@pytest.mark.parametrize("name", CASES)
def test_order_of_accuracy(mgc, write, name):
    order, text, exact = CASES[name]
    measured = order_of(mgc, write("a.exa", text), exact, *defined(targetResReduction=1e-11), levels=(6, 7))
    assert measured == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("name", ["neumann1", "neumann2", "robin1", "robin2", "singular"])
def test_open_sides_converge_about_as_fast_as_dirichlet_ones(mgc, write, name):
    assert mgc.json("run", write("a.exa", CASES[name][1]), "--levels", "1:8")["iterations"] <= 14


ODD = f"{X} - 0.5 + ({Y} - 0.5)**3"
SINGULAR = {
    "neumann": problem(boundary=["= Neumann"], source=f"{ODD} + offset", guess="3.0", extra="Expr offset = 0.0"),
    "periodic": problem(boundary=[], source=f"sin(2.0 * PI * {X}) * exp(cos(2.0 * PI * {Y})) + offset", guess="3.0",
                        knowledge=f"{PERIODIC_X} domain_rect_periodic_y = true", extra="Expr offset = 0.0"),
}


@pytest.mark.parametrize("outer", ["None", "CG"])
@pytest.mark.parametrize("name", SINGULAR)
def test_singular_problem(mgc, write, name, outer):
    path = write("a.exa", SINGULAR[name])
    result, u = solution(mgc, path, *defined(outer=outer))
    interior = u[1:, 1:] if name == "periodic" else u[1:-1, 1:-1]
    assert result["iterations"] <= 15 and abs(interior.mean()) < 1e-14 < 1e-3 < np.abs(u).max()
    failed = mgc.json("run", path, *defined(outer=outer, _offset=0.01), status=1)
    assert failed["outcome"] == "incompatible"
    _, projected = solution(mgc, path, *defined(outer=outer, _offset=0.01, projectRhs=True))
    assert projected == pytest.approx(u, abs=1e-9)


@pytest.mark.parametrize("guess", ["0.0", "3.0"])
def test_unknowns_that_blow_up_are_no_solution(mgc, write, guess):
    path = write("a.exa", problem(boundary=["= Neumann"], source=f"1.0 + cos(PI * {X})", guess=guess))
    assert mgc.json("run", path, "--levels", "1:6", *defined(outer="BiCGStab"), status=1)["outcome"] == "incompatible"


def test_a_null_space_that_the_masses_only_approximate(mgc, write):
    left = " + ".join(f"(1.0 + 3.0 * ({X} + {X}@{side})) * (u - u@{side}) / vf_gridWidth_x**2"
                      for side in ("west", "east", "south", "north"))
    path = write("a.exa", problem(boundary=["= Neumann(2)"], source=f"cos(PI * {X})", left=left))
    assert mgc.json("run", path, status=1)["outcome"] == "incompatible"
    assert mgc.json("run", path, *defined(projectRhs=True))["iterations"] <= 14


def test_a_weak_reaction_is_not_singular_and_still_converges(mgc, write):
    path = write("a.exa", problem(boundary=["= Neumann"], source="1.0", left="Laplace * u + 0.01 * u"))
    assert solution(mgc, path, *defined(targetResReduction=1e-8))[1] == pytest.approx(100, rel=1e-6)
