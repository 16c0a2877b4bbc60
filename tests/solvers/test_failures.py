"""What a failed solve says: what it measured and what to try, in the names that the program uses."""
import re
import sys

import pytest
from plates import plate
from problems import defined

COEFFICIENT = "Field k on Node of global = {}"


def failure(mgc, write, text, mode=("--reference",), **options):
    result = mgc.json("run", write("a.exa", text), *mode, *defined(**options), status=1)
    assert "gen_" not in result["error"] and result["error"].endswith(".")
    return result


@pytest.mark.parametrize("text, options, outcome, words", [
    (plate(), {"smoother_damping": 2.5}, "diverged", "multiplied it by .*solver_smoother_damping"),
    (plate(), {"smoother_numPre": 0, "smoother_numPost": 0}, "stagnated", "no lower than .*solver_outer"),
    (plate(), {"_minLevel": 4, "cgs_maxNumIts": 1, "maxNumIts": 9}, "iteration limit", "raise solver_cgs_maxNumIts"),
    (plate("A * u == 30.0 * exp(u)"), {}, "not finite", "'u' not finite.*a solution exists"),
    (plate("A * u + u**3 == 1e4"), {"useFAS": False}, None, "needs solver_useFAS"),
    (plate(boundary=["= Neumann"]), {}, "incompatible", r"'eq' needs the mean zero, but it has 1\.5\. Set solver_projectRhs"),
    (plate("u@east - u@west == 1.0", extra="Equation same { u == 0.0 }", knowledge="minLevel = 5"),
     {"outer": "CG", "preconditioner": "same"}, "breakdown", 'solver_outer = "CG" could not take a step'),
], ids=range(7))
def test_each_outcome_has_its_advice(mgc, write, text, options, outcome, words):
    result = failure(mgc, write, text, **options)
    assert outcome in (None, result["outcome"]) and re.search(words, result["error"])


def test_the_advised_limit_and_tolerance_work(mgc, write):
    slow = {"smoother_damping": 0.3}
    limit = re.search(r"solver_maxNumIts must be about (\d+)", failure(mgc, write, plate(), **slow, maxNumIts=8)["error"])
    assert mgc.json("run", "a.exa", "--reference", *defined(**slow))["iterations"] == pytest.approx(int(limit[1]), abs=3)

    error = failure(mgc, write, plate(source="exp(X)"), targetResReduction=1e-30)["error"]
    tolerance = re.search(r"rounding.*solver_targetResReduction to (\S+),", error)[1]
    assert float(tolerance) < 1e-12 and mgc.json("run", "a.exa", "--reference", *defined(targetResReduction=tolerance))["converged"]


@pytest.mark.parametrize("text, words", [
    (plate(source="sqrt(0.5 - X)"), "'eq' is not finite at x = 0.5312, y = 0.03125: 'f' is nan there."),
    (plate("k * (A * u) == f", extra=COEFFICIENT.format("1.0 / fabs(Y - 0.25)")), "y = 0.25: 'k' is inf there."),
    (plate(boundary=["= 0.0", "north = log(X - 0.5)"]), "y = 0.9688: 'u' is nan there or next to it."),
    (plate("A * u + u / dt == f", extra="Var dt : Real = 0.0"), "'dt' is 0 there."),
    (plate("A * u + c * u == f", extra="Var c : Real = sqrt(-1.0)"), "'c' is nan there."),
    (plate("A * u + log(u) == f"), "'u' is 0 there."),
    (plate("k * (A * u) == f", extra=COEFFICIENT.format("select(levels() < 4, 0.0, 1.0)")), "level 3 at x = 0.125, y = 0.125: 'k' is 0 there."),
    (plate("A * u + k * u**3 == f", extra=COEFFICIENT.format("sqrt(levels() - 4.0)")), "level 3 at x = 0.125, y = 0.125: 'k' is nan there."),
], ids=range(8))
def test_a_nan_names_its_field_and_place(mgc, write, text, words):
    unrelated = "Field mask on Node of global = sqrt(-1.0 - X)"
    error = failure(mgc, write, text + unrelated, mode=(), hierarchy="Geometric")["error"]
    assert words in error and "mask" not in error


def test_a_system_names_the_equation(mgc, write):
    extra = "Field v on Node of global\nField v on boundary = 0.0\nEquation waves@finest { A * v - 500.0 * v == u }"
    assert "that of 'waves'" in failure(mgc, write, plate(extra=extra, unknowns="u in eq and v in waves"))["error"]


def test_a_library_says_the_same(mgc, run, write):
    message = failure(mgc, write, plate(source="sqrt(0.5 - X)"))["error"]
    mgc("build", "a.exa", "-o", "libplate.so", "--python")
    host = "import plate\ntry:\n    plate.Solver().solve()\nexcept plate.NoConvergence as error:\n    print(error)"
    assert message in run(sys.executable, "-c", host).stdout


def test_a_program_may_explain_and_warn(mgc, write):
    own = """Function Application {
        repeat 2 times { warn("look at", 1.0 / 3.0, ", please") }
        beginSolve()  explain("Forgotten.")  restartSolve()  explain("First", 1, ".")  explain("Second.")  endSolve(3)
    }"""
    report = mgc("run", write("a.exa", "Knowledge { dimensionality = 1 }\n" + own), status=1).stderr
    assert report == "warning: look at 0.3333, please\nerror: the solve stagnated in iteration 0. First 1. Second.\n"
