"""`generate solver`: cycles, Krylov methods, their edge cases, failures, and changes to its parts."""
import numpy as np
import pytest
from problems import defined, error_of, problem, solution

COARSE = ["CG", "BiCGStab", "MinRes", "ConjugateResidual", "Smoother"]
OUTER = ["CG", "BiCGStab", "FGMRES"]
METHODS = [{"cgs": name} for name in COARSE] + [{"outer": name} for name in OUTER]
EVERY_METHOD = pytest.mark.parametrize("method", METHODS, ids=lambda method: "-".join(*method.items()))
DRIFT = "Laplace * u + 8.0 * (u - u@west) / vf_gridWidth_x"


def direct_solution(cells, shift=0.0, drift=0.0):
    """Of `problem` in 1D, by dense linear algebra."""
    n = cells - 1
    matrix = cells**2 * (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) + shift * np.eye(n)
    matrix = matrix + drift * cells * (np.eye(n) - np.eye(n, k=-1))
    return np.pad(np.linalg.solve(matrix, 1 + np.arange(1, cells) / cells), 1)


@pytest.mark.parametrize("cgs, left, kind, terms", [
    ("CG", "Laplace * u", "Real", {}),
    ("MinRes", "Laplace * u - 60.0 * u", "Real", {"shift": -60}),
    ("ConjugateResidual", "Laplace * u - 60.0 * u", "Real", {"shift": -60}),
    ("BiCGStab", DRIFT, "Real", {"drift": 8}),
    ("BiCGStab", "Laplace * u + 30.0j * u", "Complex<Real>", {"shift": 30j}),
    ("MinRes", "Laplace * u", "Complex<Real>", {}),
    ("Smoother", "Laplace * u", "Real", {}),
])
def test_coarsest_solver_alone_is_exact(mgc, write, cgs, left, kind, terms):
    path = write("a.exa", problem(1, left=left, kind=kind))
    result, u = solution(mgc, path, "--levels", "4:4", *defined(cgs=cgs, cgs_targetResReduction=1e-11, cgs_maxNumIts=100))
    assert result["iterations"] == 1 and u == pytest.approx(direct_solution(16, **terms), abs=1e-9)


@pytest.mark.parametrize("outer", OUTER)
def test_outer_method_with_another_equation(mgc, write, outer):
    left, terms = ("Laplace * u + 50.0 * u", {"shift": 50}) if outer == "CG" else (DRIFT, {"drift": 8})
    path = write("a.exa", problem(1, left=left, extra="Equation plain { Laplace * u == 0.0 }"))
    result, u = solution(mgc, path, *defined(outer=outer, preconditioner="plain", outer_restartAfter=5))
    assert 3 < result["iterations"] < 40 and u == pytest.approx(direct_solution(32, **terms), abs=1e-9)


def test_gmres_has_the_least_residuals(mgc, write):
    # Without a coarse level or sweeps to speak of, the preconditioner is a multiple of the identity.
    path = write("a.exa", problem(1, left=DRIFT, kind="Complex<Real>", source="1.0 + 1.0j * vf_nodePos_x",
                                  extra="Equation identity { u == 0.0 }"))
    residuals = mgc.json("run", path, "--levels", "3:3", *defined(outer="FGMRES", preconditioner="identity"))["residuals"]
    matrix = 64 * (2 * np.eye(7) - np.eye(7, k=1) - np.eye(7, k=-1)) + 64 * (np.eye(7) - np.eye(7, k=-1))
    source = 1 + 1j * np.arange(1, 8) / 8
    assert len(residuals) == 8
    for steps in range(1, 7):
        images = np.stack([np.linalg.matrix_power(matrix / 256, k + 1) @ source for k in range(steps)], axis=1)
        least = np.linalg.norm(source - images @ np.linalg.lstsq(images, source, rcond=None)[0])
        assert residuals[steps] == pytest.approx(least, rel=1e-6)


@EVERY_METHOD
def test_scale_changes_no_iteration_count(mgc, write, method):
    path = write("a.exa", problem(1, left="Laplace * u + 90.0 * u"))
    counts = {mgc.json("run", path, "--levels", "2:5", "--reference", *defined(**method, _scale=scale))["iterations"]
              for scale in (1e-20, 1.0, 1e20)}
    assert len(counts) == 1


@EVERY_METHOD
def test_trivial_problems(mgc, write, method):
    path = write("a.exa", problem(1, source="load", guess="start", extra="Expr load = 2.0\nExpr start = 0.0"))
    assert mgc.json("run", path, "--reference", *defined(**method, _load=0.0))["residuals"] == [0, 0]
    exact = {"_load": "2.0 / 3.0", "_start": "vf_nodePos_x * (1.0 - vf_nodePos_x) / 3.0"}
    result = mgc.json("run", path, "--reference", *defined(**method, **exact))
    assert result["residuals"][0] > 0 and result["iterations"] <= 6
    _, u = solution(mgc, path, "--levels", "0:3", *defined(**method))
    assert error_of(u, lambda x: x * (1 - x)) < 1e-9


def test_one_unknown_or_none(mgc, write):
    path = write("a.exa", problem())
    assert mgc.json("run", path, "--levels", "0:0")["residuals"] == [0, 0]
    assert solution(mgc, path, "--levels", "1:1")[1][1, 1] == pytest.approx(1.5 / 16)


SKEW = problem(1, left="u@east - u@west", source="1.0", knowledge="domain_fragmentLength_x = 3",
               extra="Equation identity { u == 0.0 }")


@pytest.mark.parametrize("method, outcome", [
    ({"cgs": "CG"}, "stagnated"), ({"cgs": "BiCGStab"}, "stagnated"), ({"cgs": "CR"}, "stagnated"),
    ({"outer": "CG", "preconditioner": "identity"}, "breakdown"),
    ({"outer": "BiCGStab", "preconditioner": "identity"}, "breakdown"),
    ({"outer": "FGMRES", "preconditioner": "identity"}, "converged"),
])
def test_breakdown_leaves_finite_numbers(mgc, write, method, outcome):
    result = mgc.json("run", write("a.exa", SKEW), "--levels", "0:0", *defined(**method), status=int(outcome != "converged"))
    assert result["outcome"] == outcome and None not in result["residuals"]


@pytest.mark.parametrize("options, outcome", [
    ({"smoother_damping": 2.5}, "diverged"),
    ({"targetResReduction": 1e-30}, "stagnated"),
    ({"targetResReduction": 1e-30, "outer": "CG"}, "stagnated"),
    ({"smoother_numPre": 0, "smoother_numPost": 0}, "stagnated"),
    ({"_scale": "sqrt(vf_nodePos_x - 0.5)"}, "not finite"),
])
def test_failures_stop_early(mgc, write, options, outcome):
    text = problem(source="exp(vf_nodePos_x)")
    result = mgc.json("run", write("a.exa", text), *defined(**options, maxNumIts=1000), status=1)
    assert result["outcome"] == outcome and result["iterations"] < 70


def test_slow_convergence_is_no_failure(mgc, write):
    options = defined(smoother_damping=0.002, smoother_numPre=1, smoother_numPost=0, maxNumIts=100000)
    assert mgc.json("run", write("a.exa", problem()), "--levels", "1:4", *options)["iterations"] > 3000


def test_cycle_types_visit_the_coarsest_level_as_often_as_they_should(mgc, write):
    path = write("a.exa", problem(1, solver="modifiers { prepend to 'cgs' { print('visit') } }"))
    for cycle, visits in {"V": 1, "F": 5, "W": 16}.items():
        assert mgc("run", path, "--reference", *defined(cycle=cycle, maxNumIts=1), status=None).stdout.count("visit") == visits


@pytest.mark.parametrize("options", [{}, {"useFAS": True}, {"outer": "CG"}], ids=str)
def test_full_multigrid_needs_one_iteration(mgc, examples, options):
    def error(**more):
        options_now = defined(**options, **more)
        return error_of(solution(mgc, examples / "poisson2d.exa", "--levels", "1:6", *options_now)[1],
                        lambda x, y: np.cos(np.pi * x) - np.sin(2 * np.pi * y))
    assert error(useFMG=True, targetResReduction=0.9) < 2 * error()


@pytest.mark.parametrize("options", [
    {"smoother_nonlinear": "Picard"}, {"smoother_newtonSteps": 3}, {"cgs": "CG"}, {"cgs": "Smoother"},
    {"cycle": "W", "useFMG": True}, {"smoother_jacobiType": True, "smoother_coloring": "None", "smoother_damping": 0.8},
], ids=str)
def test_fas(mgc, examples, options):
    assert mgc.json("run", examples / "nonlinear2d.exa", "--levels", "2:4", "--reference", *defined(**options))["iterations"] <= 15


def test_nonlinear_diffusion_gets_fas_by_itself(mgc, write):
    # With these edge conductivities, u^2 is discretely harmonic.
    left = " + ".join(f"(u + u@{side}) * (u - u@{side}) / vf_gridWidth_x**2" for side in ("west", "east", "south", "north"))
    text = problem(boundary=["= sqrt(4.0 + vf_nodePos_x + 2.0 * vf_nodePos_y)"], source="0.0", left=left, guess="2.0")
    result, u = solution(mgc, write("a.exa", text))
    assert result["iterations"] <= 10 and error_of(u, lambda x, y: np.sqrt(4 + x + 2 * y)) < 1e-8


@pytest.mark.parametrize("dimensions, options", [
    (1, {"smoother_coloring": "3-way"}), (2, {"smoother_coloring": "4-way"}), (2, {"smoother_coloring": "9-way"}),
    (3, {"smoother_coloring": "8-way"}), (2, {"smoother_coloring": "none", "smoother_decoupled": True}),
    (2, {"overwriteSolutionFields": False}), (2, {"cgs_restart": True, "cgs_restartAfter": 2}),
], ids=str)
def test_other_options(mgc, write, dimensions, options):
    assert mgc.json("run", write("a.exa", problem(dimensions)), "--levels", "2:4", "--reference", *defined(**options))["iterations"] <= 12


def test_output(mgc, write):
    path = write("a.exa", problem(source="1.0"))
    plain = mgc("run", path).stdout.splitlines()
    assert plain[0] == "Starting residual: 31 " and plain[1].startswith("Residual after 1 iterations is ")
    assert mgc("run", path, "--reference", *defined(silent=True)).stdout == ""
    assert mgc("run", path, "-Dtesting_enabled=true").stdout.split()[0] == "31"
    limited = mgc("run", path, "--levels", "4:5", *defined(cgs_maxNumIts=3), status=None).stdout
    assert "Maximum number of cgs iterations ( 3 ) was exceeded" in limited


def test_modifiers_run_in_order_on_their_levels(mgc, write):
    stages = ["solver", "cycle", "smoother", "updateResidual", "setCoarseSolution", "restriction", "correction"]
    modifiers = "".join(f"append to '{stage}' @finest {{ print('{stage}') }}\n" for stage in stages)
    modifiers += "replace 'smoother' @(finest - 1) { print('own') }\nprepend to 'solver' { Var n : Int = 7 }\n"
    modifiers += "append to 'solver' { print(n, gen_curIt) }"
    path = write("a.exa", problem(1, solver=f"modifiers {{ {modifiers} }}"))
    assert mgc("run", path, "--reference", *defined(silent=True, targetResReduction=0.9)).stdout.split() == (
        "smoother updateResidual setCoarseSolution restriction own own correction smoother cycle solver 7 1".split())


def test_replaced_objects_and_own_declarations(mgc, write):
    extra = """Field mine on Node of global
        Operator Nothing from 0.0 * gen_restrictionForSol_u
        Function gen_smooth@(finest - 1) { print("own", sum(mine) != 0.0) }"""
    for more, state in [("", "1"), ("replace 'gen_restrictionForRes_u' with Nothing", "0")]:
        path = write("a.exa", problem(extra=extra, solver=f"modifiers {{ replace 'gen_rhs_u' with mine {more} }}"))
        assert mgc("run", path, "--reference", *defined(silent=True, maxNumIts=1), status=None).stdout.split() == ["own", state] * 4


def test_a_smoother_stage_that_covers_the_grid_solves_at_once(mgc, write):
    path = write("a.exa", problem(1, solver="smootherStage { loopBase u solveFor { u@west u u@east } }"))
    options = defined(smoother_coloring="None", smoother_numPre=0, smoother_numPost=1)
    assert mgc.json("run", path, "--levels", "1:2", *options)["iterations"] == 1


def test_the_program_may_use_the_names_of_built_ins(mgc, write):
    extra = "Function residual@all { }\nFunction norm(a : Real) : Real { return 0.0 }\nVar sum : Real"
    assert mgc.json("run", write("a.exa", problem(1, extra=extra)), "--levels", "3:5")["converged"]


@pytest.mark.parametrize("text, options, message", [
    (problem().replace("u in eq", "u in eqq"), {}, "no equation 'eqq'"),
    (problem().replace("for u in", "for Laplace in"), {}, "no field 'Laplace'"),
    (problem(left="f"), {}, "none of the unknowns"),
    (problem(extra="generate solver for u in eq"), {}, "one 'generate solver'"),
    (problem(solver="modifiers { append to 'cycel' { } }"), {}, "did you mean 'cycle'"),
    (problem(solver="modifiers { replace 'gen_rhs_v' with f }"), {}, "did you mean 'gen_rhs_u'"),
    (problem(solver="smootherStage { solveFor { f } }"), {}, "not an unknown"),
    (problem(), {"smoother_coloring": "8-way"}, "is for 3D"),
    (problem(), {"preconditioner": "eq"}, "needs a Krylov method"),
    (problem(), {"outer": "CG", "preconditioner": "eq, eq"}, "one equation for each"),
    (problem(left="Laplace * u + u**3"), {"outer": "CG"}, "needs a linear equation"),
    (problem(left="u@east - u@west"), {}, "diagonal"),
], ids=range(12))
def test_bad_requests(mgc, write, text, options, message):
    report = mgc("check", write("a.exa", text).name, *defined(**options), status=1).stderr
    assert report.startswith("a.exa:") and message in report
