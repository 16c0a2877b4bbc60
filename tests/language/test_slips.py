"""Warnings about what is legal but almost surely a slip, and -D, which must not change a type."""
import re

import pytest

BASE = """
Knowledge { dimensionality = 1  minLevel = 1  maxLevel = 3 }
Field u on Node of global = vf_nodePos_x
Field u on boundary = vf_nodePos_x
Expr k = 1.0 + vf_nodePos_x
Val n : Int = 4
Var steps : Int = 3
Stencil Dp { east => 1.0  center => -1.0 }
Stencil Dm { center => 1.0  west => -1.0 }
Function Application { InitFields()  Go@finest() }
"""


def program(text):
    """Statements stand after a '|'."""
    declarations, _, statements = text.rpartition("|")
    return f"{BASE}{declarations}\nFunction Go@finest {{ {statements} }}\n"


def warnings(done):
    return re.findall(r"warning: (.*)", done.stderr)


SLIPS = [
    ("print(1 / 2)", "drops the remainder and gives 0"),
    ("u = (3 / 2) * u", "drops the remainder and gives 1"),
    ("u = u ** (1 / 3)", "drops the remainder"),
    ("u = 1 / n", "drops the remainder"),
    ("u = (1 - 3 / n) * u", "drops the remainder"),
    ("u = sin(i0 / n)", "used as a real"),
    ("Var dt : Real = 1 / steps", "used as a real"),
    ("u = select(i0 > 1, 3 / 2, 1.0)", "drops the remainder"),
    ("Stencil S { center => 4 / 3 } | u = S * u", "drops the remainder"),
    ("u = (5 / 2) * Dp * u", "drops the remainder"),
    ("Operator A from Dm * k * Dp | u = A * u", "parentheses"),
    ("u = Dm * k * u", "parentheses"),
    ("u = -Dm * k / 2.0 * (Dp * u)", "parentheses"),
    ("Stencil S { west => 1.0  [-1] => 2.0 } |", "entry of 'S' is given twice"),
    ("Stencil R { [i0] from [2 * i0 + 1] with 0.5  [i0] from [1 + 2 * i0] with 0.5 } |", "given twice"),
    ("Field u on boundary = 1.0 |", "the boundary of 'u' is given twice"),
    ("Field u on boundary west = 1.0  Field u on boundary west = 2.0 |", "this side of 'u' is given twice"),
    ("Field u@finest on boundary east = 1.0  Field u@all on boundary east = 2.0 |", "given twice"),
    ("Knowledge { ghostLayers = 1  ghostLayers = 2 } |", "'ghostLayers' is given twice"),
    ("Layout L< Real, Node > { ghostLayers = [1]  duplicateLayers = [1]  ghostLayers = [0] } |", "given twice"),
    ("Equation e { u == 1.0 }  generate solver for u in e with { solver_silent = true  solver_silent = true } "
     "| gen_solve()", "'solver_silent' is given twice"),
    ("loop over u starting [1] starting [2] { u = 1.0 }", "'starting' is given twice"),
    ("solve locally at u relax 0.5 relax 0.8 { u => u == 1.0 }", "'relax' is given twice"),
    ("Field u on boundary west = Neumann(2.0) |", "order"),
    ("Val flux : Real = 1  Field u on boundary west = Neumann(flux) |", "order"),
]


@pytest.mark.parametrize("text, message", SLIPS)
def test_a_slip_gets_one_warning(mgc, write, text, message):
    warning, = warnings(mgc("check", write("a.exa", program(text))))
    assert message in warning


def test_what_is_meant_gets_no_warning(mgc, write):
    text = program("""
        Field u@finest on boundary = 2.0
        Field u on boundary west = Neumann(2)
        Knowledge { maxLevel = 4 }
        Operator A from Dm * (k * Dp) + (Dm * k) * Dp + Dm * 2.0 * Dp + Dp + Dp
        | Var half : Int = steps / 2
        repeat 7 / 2 times { u = 1.0 / 2 * u + 8 / n * u + floor(i0 / 4) * 0.5 + (i0 / 2) % 2 + half }
        u = A * u * 2.0 + k * Dp * u + Dp * u / k + (Dp * u) * k where i0 < n / 3""")
    assert mgc("check", write("a.exa", text)).stderr == ""


def test_a_knowledge_file_may_override_its_imports_but_not_itself(mgc, write):
    write("base.knowledge", "testing_maxPrecision = 3\n")
    own = write("own.knowledge", 'import "base.knowledge"\ntesting_maxPrecision = 4\nghostLayers = 1\nghostLayers = 2\n')
    warning, = warnings(mgc("check", own, write("a.exa", program(""))))
    assert "'ghostLayers' is given twice, so its value in line 3" in warning


DEFINITIONS = [
    ("Expr c = 3.0 | print(c / 2)", "c=1", "0.5"),
    ("Expr c = 3.0 | print(c / 2)", "c=-n+1", "-1.5"),
    ("Expr c = 3.0 | print(c / 2)", "c=5 c=1", "0.5"),
    ("Expr c = sin(vf_nodePos_x) | print(sum(c / 2))", "c=1", "3.5"),
    ("Expr c@finest = 2.0  Expr c@coarsest = 2 | print(c / 2, c@coarsest / 2)", "c=3", "1.5 1"),
    ("Expr a = 1.0  Expr c = a | print(a / 2, c / 2)", "a=1 c=3", "0.5 1.5"),
    ("Val c : Real = 3.0 | print(c / 2)", "c=1", "0.5"),
    ("Var c : Real = 3.0 | print(c / 2)", "c=1", "0.5"),
    ("Expr c = 1.0 + 2.0j | print(sqrt(c))", "c=-4", "(0,2)"),
    ("Var c : Complex<Real> = 1.0j | print(sqrt(c))", "c=-4", "(0,2)"),
    ("Expr c = 3 | print(c / 2)", "c=5.0", "2"),
    ("Val c : Int = 3 | print(c / 2)", "c=5.0", "2"),
    ('print(getKnowledge("testing_zeroThreshold") / 2)', "testing_zeroThreshold=1", "0.5"),
    ('print(getKnowledge("solver_smoother_damping") / 2)', "solver_smoother_damping=1", "0.5"),
    ('print(getKnowledge("solver_maxNumIts") / 3)', "solver_maxNumIts=1e1", "3"),
    ("print(levels())", "maxLevel=2.0", "2"),
]


@pytest.mark.parametrize("text, definitions, output", DEFINITIONS)
def test_a_definition_keeps_the_type(mgc, write, text, definitions, output):
    arguments = [write("a.exa", program(text)), *(f"-D{word}" for word in definitions.split())]
    done = mgc("run", "--reference", *arguments)
    assert (done.stdout.strip(), done.stderr) == (output, "")

    printed = write("printed.exa", mgc("emit", "--stage", "source", *arguments).stdout)
    assert mgc("run", "--reference", printed).stdout.strip() == output


def test_a_definition_that_does_not_fit_is_not_cut_short(mgc, write):
    path = write("a.exa", program("Expr c = 1 | print(c)"))
    done = mgc("run", path, "-D", "c=2.5")
    assert done.stdout.strip() == "2.5" and "changes it to Real" in done.stderr
    assert "not a whole number" in mgc("run", path, "-D", "n=2.5", status=1).stderr
