"""The solver that names no method: what it chooses, and that the answer is SciPy's whatever it chose."""
import numpy as np
import pytest
import scipy.sparse as sp
from problems import defined, solution
from scipy.sparse.linalg import spsolve
from stencil_matrices import conduction, sparse

NX, NY = 75, 58
X, Y = np.meshgrid(np.arange(NX) + 0.5, np.arange(NY) + 0.5)
ONE = sp.identity(NX * NY)
LOAD = np.sin(X / 7).ravel() + 0.5

ROUGH = "select(sin(0.21 * X) * sin(0.17 * Y) > 0.3, 1e4, 1.0)", np.where(np.sin(0.21 * X) * np.sin(0.17 * Y) > 0.3, 1e4, 1.0)
SMOOTH = "2.0 + sin(0.05 * X)", 2 + np.sin(0.05 * X)


def program(k, equations="Equation eq@finest { A * u == f }", *, unknowns="u in eq", kind="Real", across=1.0, periodic="", extra=""):
    """Conduction in unit cells between walls at 0."""
    faces = {side: f'{scale} * evalAt{side.title()}Face(k, "harmonicMean")'
             for side, scale in (("west", 1.0), ("east", 1.0), ("south", across), ("north", across))}
    return f"""
        Knowledge {{ dimensionality = 2  minLevel = 1  domain_cells_x = {NX}  domain_cells_y = {NY}
                     {" ".join(f"domain_rect_periodic_{axis} = true" for axis in periodic)} }}
        Domain global< [0, 0] to [{NX}, {NY}] >
        Globals {{ Expr X = vf_cellCenter_x  Expr Y = vf_cellCenter_y }}
        Field u with {kind} on Cell of global
        Field u on boundary = 0.0
        Field k on Cell of global = {k}
        Field k on boundary = Neumann(1)
        Field f@finest on Cell of global = sin(X / 7.0) + 0.5
        Operator A from (1.0 / vf_cellWidth_x**2) * Along + (1.0 / vf_cellWidth_y**2) * Across
        Operator Along from Stencil {{ west => -{faces["west"]}  east => -{faces["east"]}  center => {faces["west"]} + {faces["east"]} }}
        Operator Across from Stencil {{ south => -{faces["south"]}  north => -{faces["north"]}
                                        center => {faces["south"]} + {faces["north"]} }}
        {equations}
        {extra}
        generate solver for {unknowns} with {{ solver_targetResReduction = 1e-9 }}"""


def matrix(k, across=1.0, periodic=""):
    return sparse(conduction([k, across * k], periodic=periodic), periodic)


def assert_solves(found, operator, load=LOAD):
    expected = spsolve(sp.csc_matrix(operator), load)
    assert found.ravel() == pytest.approx(expected, abs=1e-6 * abs(expected).max())


@pytest.mark.parametrize("k, across, periodic, words, most", [
    (SMOOTH, 1.0, "", "geometric V-cycles, since the coefficients are smooth", 10),
    (ROUGH, 1.0, "", "algebraic V-cycles, since the couplings jump or follow a flow; CG", 10),
    (ROUGH, 1.0, "x", "algebraic", 10),
    (SMOOTH, 1e-3, "x", "one axis is much stronger than another; lines along x, which is strong at 100 %", 7),
    (SMOOTH, 1e3, "y", "lines along y", 7),
], ids=["smooth", "rough", "periodic", "periodic-x-lines", "periodic-y-lines"])
def test_it_takes_the_cheapest_that_will_do(mgc, write, k, across, periodic, words, most):
    result, u = solution(mgc, write("a.exa", program(k[0], across=across, periodic=periodic)))
    assert_solves(u, matrix(k[1], across, periodic))
    assert words in result["method"] and result["iterations"] <= most


def test_a_constant_stencil_carries_no_algebraic_hierarchy(mgc, write):
    text = """Knowledge { dimensionality = 2  minLevel = 1  maxLevel = 7 }
        Field u on Node of global  Field u on boundary = 0.0  Var dt : Real = 0.1
        Equation eq { u + dt * (2.0 * u - u@east - u@west + STRENGTH * (2.0 * u - u@north - u@south)) / vf_gridWidth_x**2 == 1.0 }
        generate solver for u in eq"""
    sources = [mgc("emit", write("a.exa", text.replace("STRENGTH", strength)), "--stage", "source").stdout
               for strength in ("2.0", "100.0", "dt")]
    assert ["interpolationWeights" in source for source in sources] == [False, True, True]


def test_slow_cycles_are_left_and_the_choice_is_told_once(mgc, write):
    steps = """Function Go@finest { k = k * 30.0  repeat 2 times { u = 0.0  gen_solve() } }
               Function Application { InitFields()  Go@finest() }"""
    path = write("a.exa", program(SMOOTH[0], extra=steps))
    told = [line for line in mgc("run", path).stdout.splitlines() if line.startswith("Method: ")]
    assert len(told) == 2 and "geometric V-cycles" in told[0] and "since geometric ones converged badly" in told[1]
    assert_solves(solution(mgc, path)[1], matrix(30 * SMOOTH[1]))


def test_the_set_up_follows_changes_and_only_those(mgc, write):
    steps = """Var c : Real = 1.0
        Function Go@finest { gen_solve()  f = 2.0 * f  gen_solve()  k = k  gen_solve()  CHANGE  gen_solve() }
        Function Application { InitFields()  Go@finest() }"""
    changed = ROUGH[1].copy()
    changed[3, 4] *= 1.001
    for change, set_ups, k, c in [("", 1, ROUGH[1], 1), ("c = 2.0", 2, ROUGH[1], 2), ("k = 1.001 * k where i0 == 4 && i1 == 3", 2, changed, 1)]:
        text = program(ROUGH[0], "Equation eq@finest { A * u + c * u == f }", extra=steps.replace("CHANGE", change))
        result, u = solution(mgc, write("a.exa", text), "--profile")
        assert {row["calls"] for row in result["profile"] if "gen_weights" in row["pipeline"]} == {set_ups}
        assert_solves(u, matrix(k) + c * ONE, 2 * LOAD)


SECOND = "Field v on Cell of global  Field v on boundary = 0.0"
PAIR = "Equation eq@finest { A * u + 0.1 * (u - v) == f }  Equation other@finest { 3.0 * (A * v) + 0.1 * (v - u) == 0.0 }"


def pair_matrix(conduction_matrix):
    return sp.bmat([[conduction_matrix + 0.1 * ONE, -0.1 * ONE], [-0.1 * ONE, 3 * conduction_matrix + 0.1 * ONE]])


# Rough coefficients take Galerkin operators, and a strong axis takes lines on the geometric hierarchy.
BOTH_WAYS = pytest.mark.parametrize("k, across, options", [(ROUGH, 1.0, []), (SMOOTH, 300.0, defined(smoother_lines="y"))],
                                    ids=["galerkin", "lines"])


@BOTH_WAYS
@pytest.mark.parametrize("as_vector", [False, True])
def test_a_system(mgc, write, k, across, options, as_vector):
    if as_vector:
        equation = "Equation eq@finest { {1.0, 3.0}T .* (A * u) + 0.1 * {u[0] - u[1], u[1] - u[0]}T == {f, 0.0}T }"
        result, both = solution(mgc, write("a.exa", program(k[0], equation, kind="Vector<Real, 2>", across=across)), *options)
        u = both[..., 0]
    else:
        result, u = solution(mgc, write("a.exa", program(k[0], PAIR, unknowns="u in eq and v in other", across=across, extra=SECOND)), *options)
    expected = spsolve(pair_matrix(matrix(k[1], across)).tocsc(), np.concatenate([LOAD, 0 * LOAD]))[:NX * NY]
    assert u.ravel() == pytest.approx(expected, abs=1e-6 * abs(expected).max()) and result["iterations"] <= 20


@BOTH_WAYS
def test_a_complex_equation(mgc, write, k, across, options):
    text = program(k[0], "Equation eq@finest { A * u + 0.05j * u == f }", kind="Complex", across=across)
    result, u = solution(mgc, write("a.exa", text), *options)
    assert_solves(u, matrix(k[1], across) + 0.05j * ONE, LOAD + 0j)
    assert result["iterations"] <= 12


@BOTH_WAYS
def test_a_nonlinear_equation(mgc, write, k, across, options):
    result, u = solution(mgc, write("a.exa", program(k[0], "Equation eq@finest { A * u + 0.01 * sinh(u) == f }", across=across)), *options)
    operator, expected = matrix(k[1], across), u.ravel().copy()
    for _ in range(3):
        expected += spsolve((operator + sp.diags(0.01 * np.cosh(expected))).tocsc(), LOAD - operator @ expected - 0.01 * np.sinh(expected))
    assert u.ravel() == pytest.approx(expected, abs=1e-6 * abs(expected).max()) and result["iterations"] <= 20


def test_periodic_lines_on_the_geometric_hierarchy(mgc, write):
    result, u = solution(mgc, write("a.exa", program(SMOOTH[0], across=1e-3, periodic="x")), *defined(smoother_lines="x"))
    assert_solves(u, matrix(SMOOTH[1], 1e-3, "x"))
    assert result["iterations"] <= 15


@pytest.mark.parametrize("example, options", [
    ("pressure2d", ["--cells", "60,40"]), ("elasticity2d", ["--levels", "3:5"]), ("stokes2d", ["--levels", "3:4"]), ("helmholtz2d", [])])
def test_a_direct_solve_on_the_coarsest_level(mgc, examples, example, options):
    usual, direct = (mgc.json("run", examples / f"{example}.exa", *options, *more) for more in ([], defined(cgs="Direct")))
    assert direct["converged"] and direct["iterations"] <= 1.2 * usual["iterations"] + 1


def test_the_direct_solve_notices_a_change(mgc, write):
    steps = """Var c : Real = 1.0
        Function Application { InitFields()  gen_solve@finest()  c = 0.001  gen_solve@finest() }"""
    path = write("a.exa", program(SMOOTH[0], "Equation eq@finest { A * u + c * u == f }", extra=steps))
    result, u = solution(mgc, path, *defined(cgs="Direct", _minLevel=30))
    assert_solves(u, matrix(SMOOTH[1]) + 0.001 * ONE)
    assert result["iterations"] == 1
