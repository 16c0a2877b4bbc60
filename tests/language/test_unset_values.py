"""Reads of values that nothing sets get a warning with the field and the cure, and nothing else does."""
import re
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"

GRID = "Knowledge { dimensionality = 2  minLevel = 1  maxLevel = 3 }\n"
FIXED = "Field u on Node of global\nField u on boundary = 0.0\n"
SOLVER = """
Equation eq@finest {
  (k + k@east) * (u - u@east) + (k + k@west) * (u - u@west) + 2.0 * k * (2.0 * u - u@north - u@south) == 1.0
}
generate solver for u in eq with { solver_silent = true  solver_hierarchy = "Geometric"  solver_targetResReduction = 1e-10 }
"""
GHOSTS = "Knowledge { ghostLayers = 1 }\n"
K = "Field k on Node of global = 1.0\n"
WHOLE_K = K + "Field k on boundary = 1.0\n"
BARE_K = "Field k on Node of global\n"
RESTRICTION = 'Operator R from default restriction on Node with "linear"\n'


def running(statements):
    return f"Function Go@finest {{ {statements} }}\nFunction Application {{ InitFields()  Go@finest() }}\n"


def sides(name, **conditions):
    return "".join(f"Field {name} on boundary {side} = {condition}\n" for side, condition in conditions.items())


def warnings(done):
    return re.findall(r"warning: (.*)", done.stderr)


UNSET = {
    "boundary of a coefficient": (FIXED + K + SOLVER, "boundary nodes of 'k' at the east side.*Field k on boundary"),
    "one side": (FIXED + K + sides("k", east=1.0) + SOLVER, "'k' at the west side"),
    "a side of the unknown": ("Field u on Node of global\n" + sides("u", west=1.0, east=0.0, south="Neumann") + WHOLE_K +
                              SOLVER, "'u' at the north side"),
    "boundary on coarser levels": (FIXED + K + "Field k@finest on boundary = 1.0\n" + SOLVER, "'k' on level 2 at the"),
    "coarser levels": (FIXED + BARE_K + "Field k on boundary = Neumann\n" + SOLVER + running("k = 1.0  gen_solve()"),
                       "'k' on the coarser level 2.*k@coarser"),
    "stale coarser levels": (FIXED + WHOLE_K + SOLVER + running("k = 2.0  gen_solve()"),
                             "changes 'k' on its finest level.*keeps its initial value"),
    "forgotten input": (FIXED + BARE_K + SOLVER, "nothing sets 'k'.*--input"),
    "nothing to solve for": (FIXED + "Field f on Node of global\nEquation eq { 4.0 * u - u@east == f }\n"
                             "generate solver for u in eq", "nothing sets 'f'"),
    "condition never applied": (BARE_K + "Field k on boundary = 1.0\n" +
                                running("loop over k { k = 1.0 }  print(sum(k@east))"), "apply bc to k"),
    "Neumann never applied": (BARE_K + "Field k on boundary = Neumann\n" +
                              running("loop over k { k = 1.0 }  print(sum(k@east))"), "apply bc to k"),
    "ghosts beyond a function": (GHOSTS + WHOLE_K + sides("k", west="West()") +
                                 "Function West@all { loop over k only dup [-1, 0] on boundary { k = 1.0 } }\n" +
                                 running("print(sum(k@[-2, 0]))"), "ghost nodes of 'k' at the west.*only ghost"),
    "corner": (K + running("loop over k starting [-1, 0] ending [-1, 0] { k = 1.0 }"
                           "loop over k starting [0, -1] ending [0, -1] { k = 1.0 }  print(sum(k@[1, 1]))"),
               "'k' at the north-east corner"),
    "boundary data from a field": (K + "Field u on Node of global = 0.0\nField u on boundary = k\n" +
                                   running("print(sum(u@east))"), "boundary nodes of 'k'"),
    "prolongated boundary": (K + FIXED + 'Operator P from default prolongation on Node with "linear"\n' +
                             running("u = P@coarser * k@coarser"), "boundary nodes of 'k' on level 2"),
    "initialisers out of order": ("Field g on Node of global = 2.0 * k\n" + K + running("print(sum(g))"),
                                  "reads 'k' before it gets its initial value"),
    "initialised too late": (K + "Function Application { print(sum(k@finest))  InitFields() }", "InitFields"),
    "slot of the first step": ("Field w on Node of global 2 times = 1.0\n" +
                               running("repeat 3 times { w<next> = 2.0 * w - w<previous>  advance w }"),
                               "a slot of 'w'"),
}

SET = {
    "with a condition": FIXED + WHOLE_K + SOLVER,
    "with Neumann sides": FIXED + GHOSTS + K + "Field k on boundary = Neumann\n" + SOLVER +
                          running("gen_solve()  print(sum(k@[2, -2]))"),
    "coarser levels that the solver can do without": FIXED + WHOLE_K + SOLVER.replace("Geometric", "auto") +
                                                     running("k = 2.0  gen_solve()"),
    "restricted": FIXED + WHOLE_K + RESTRICTION + SOLVER + running("k = 2.0  Down()  gen_solve()") +
                  "Function Down@all { @(all but coarsest) { k@coarser = R * k  Down@coarser() } }",
    "kept inside": K + FIXED + running("""u = k@east where i0 < 7
        u = select(i1 > 1, k@south, k) + select(i1 == 7, 0.0, 2.0) * k@north
        loop over u { if (i0 > 1 && k > 0.0) { u = k@west } }
        loop over u ending [1, 0] { u = k@east }"""),
    "restriction stays inside": K + FIXED + RESTRICTION + running("u@coarser = R * k"),
    "periodic": "Knowledge { domain_rect_periodic_x = true }\n" + K + running("print(sum(k@east))"),
    "a point source": BARE_K + running("loop over k starting [3, 3] ending [3, 3] { k = 1.0 }  print(sum(k))"),
    "unused coarser levels": BARE_K + "Field g on Node of global = k\n" + running("k = 1.0  print(sum(g))"),
    "slot set first": "Field w on Node of global 2 times = 1.0\n" +
                      running("w<previous> = w  repeat 3 times { w<next> = 2.0 * w - w<previous>  advance w }"),
    "no source": "Field u on Node of global\nField u on boundary = 1.0\nField f on Node of global\n"
                 "Equation eq { 4.0 * u - u@east == f }\ngenerate solver for u in eq",
    "own iteration": FIXED + WHOLE_K + SOLVER + running("repeat 3 times { gen_mgCycle() }"),
}


@pytest.mark.parametrize("case", UNSET)
def test_an_unset_value_gets_one_warning(mgc, write, case):
    text, pattern = UNSET[case]
    warning, = warnings(mgc("check", write("a.exa", GRID + text)))
    assert re.search(pattern, warning), warning


@pytest.mark.parametrize("case", SET)
def test_what_is_set_gets_no_warning(mgc, write, case):
    assert mgc("check", write("a.exa", GRID + SET[case])).stderr == ""


def test_the_cure_gives_the_right_value(mgc, write, tmp_path):
    """-(k u')' = 1 has u = 1/8 in the middle."""
    text = ("Knowledge { dimensionality = 1  minLevel = 1  maxLevel = 4 }\n" + FIXED + K +
            "Equation eq { (k + k@east) * (u - u@east) + (k + k@west) * (u - u@west) == 2.0 * vf_gridWidth_x**2 }\n"
            "generate solver for u in eq with { solver_targetResReduction = 1e-10 }\n")
    assert "Field k on boundary" in mgc("run", write("a.exa", text)).stderr
    assert mgc("run", write("a.exa", text + "Field k on boundary = 1.0"), "--output", "u=u.npy").stderr == ""
    assert np.load(tmp_path / "u.npy")[8] == pytest.approx(0.125)


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize("declaration", [K, BARE_K])
def test_an_input_counts_for_what_it_gives(mgc, write, tmp_path, command, declaration):
    np.save(tmp_path / "all.npy", np.ones((9, 9)))
    np.save(tmp_path / "interior.npy", np.ones((7, 7)))
    path = write("a.exa", GRID + FIXED + declaration + SOLVER)
    assert mgc(command, path, "--input", "k=all.npy").stderr == ""
    assert "boundary nodes of 'k'" in mgc(command, path, "--input", "k=interior.npy").stderr


def test_a_host_is_trusted_with_what_the_program_leaves_empty(mgc, write):
    def build(declaration, *options):
        return mgc("build", write("a.exa", GRID + FIXED + declaration + SOLVER), "-o", "liba.so", *options).stderr

    assert build(BARE_K) == ""
    assert "nothing sets 'k'" in build(BARE_K, "--fields", "u")
    assert re.search("boundary nodes of 'k'.*set_field", build(K))


def test_a_solver_that_nothing_calls(mgc, write):
    path = write("a.exa", GRID + FIXED + WHOLE_K + SOLVER + running("print(gen_resNorm())") +
                 "Function Unused@finest { gen_solve() }")
    warning, = warnings(mgc("run", path))
    assert "gen_solve" in warning


@pytest.mark.parametrize("path", [path for path in sorted(EXAMPLES.rglob("*.exa")) if path.parent.name != "parts"],
                         ids=lambda path: str(path.relative_to(EXAMPLES)))
def test_no_example_warns(mgc, write, path):
    assert mgc("check", path).stderr == ""
    assert mgc("check", write("printed.exa", mgc("emit", path, "--stage", "source").stdout)).stderr == ""
