"""Programs past a limit are refused with the figure, under a cap on memory and processor time."""
import resource

import pytest

HEAD = "Knowledge { dimensionality = 2  minLevel = 0  maxLevel = 10 }\nField u with Real on Node of global\n"


def lines(template, count):
    return "".join(template.format(n=n, previous=n - 1) + "\n" for n in range(1, count + 1))


def main(body):
    return "Function Application {\n" + body + "\n}\n"


CASES = {
    "file size": ("// " + "x" * (9 << 20), "8388608"),
    "parentheses": (main("print(" + "(" * 100_000 + "1" + ")" * 100_000 + ")"), "the limit is"),
    "chain": (main("u@3 = " + " + ".join(["u@3"] * 5000)), "the limit is 2000"),
    "blocks": (main("repeat 1 times {" * 1000 + "}" * 1000), "the limit is 200"),
    "doubling Exprs": ("Expr e0 = u\n" + lines("Expr e{n} = e{previous} * e{previous}", 60) + main("u@3 = e60"),
                       "operations, and the limit is 100000"),
    "chain of Exprs": ("Expr e0 = u\n" + lines("Expr e{n} = e{previous}", 20_000) + main("u@3 = e20000"),
                       "more than 2000 deep"),
    "chain of copies": (lines("Field c{previous}@3 from c{n}", 20_000) + "Field c20000 from u\n", "more than 2000"),
    "doubling strings": ('Expr s0 = "ab"\n' + lines("Expr s{n} = s{previous} + s{previous}", 60), "the limit is 2000000"),
    "doubling formulas": ("Function f0(a : Real) : Real { return a }\n"
                          + lines("Function f{n}(a : Real) : Real {{ return f{previous}(a) + f{previous}(a + 1) }}", 60)
                          + main("u@3 = f60(1)"), "the limit is 2000000"),
    "nested colours": (main("color with { i0 % 64, " * 10 + "u@3 = 1" + "}" * 10), "the limit is 2000000"),
    "powers of an operator": ("Operator A0 from Stencil { [1, 0] => 1  [0, 1] => 1  [-1, -1] => 1 }\n"
                              + lines("Operator A{n} from A{previous} * A{previous}", 20) + main("u@3 = A20 * u@3"),
                              "limit"),
    "reach": (main("u@10 = u@10@[1000, 0]"), "reaches 1000 nodes, and the limit of a stencil's reach is 64"),
    "slots": ("Field v with Real on Node of global 1000 times\n", "from 1 to 64 slots"),
    "cells": ("Knowledge { maxLevel = 30 }\n", "GiB of memory"),
    "memory": ("Knowledge { maxLevel = 22 }\n" + main("loop over u@finest { u@finest += u@finest@east }\nprint(sum(u@finest))"),
               "memory"),
}


@pytest.mark.parametrize("case", CASES)
def test_is_refused_with_the_figure(mgc, write, sanitized, case):
    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20) if sanitized else (2, 2))
        if not sanitized:  # AddressSanitizer reserves terabytes
            resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    text, message = CASES[case]
    assert message in mgc("run", write("big.exa", HEAD + text), status=1, preexec_fn=cap).stderr


def test_a_long_program_within_the_limits_runs(mgc, write):
    functions = lines("Function f{n}(a : Int) : Int {{ Var b : Int = a + {n}  return b }}", 3000)
    calls = lines("total = f{n}(total)", 3000)
    program = write("long.exa", HEAD + functions + main("Var total : Int = 0\n" + calls + "print(total)"))
    assert mgc("run", program).stdout.split() == [str(3000 * 3001 // 2)]
