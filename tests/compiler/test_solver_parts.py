"""The generated solver declares the parts that libraries and the search rely on, and nobody spells them out."""
import re


def test_the_templates_declare_every_part(mgc, mgsearch, root, examples, write):
    parts = dict(re.findall(r'#define (SOLVER_\w+) "(\w+)"', (root / "runtime/solver_parts.h").read_text()))
    del parts["SOLVER_PREFIX"]
    program = write("a.exa", """
        Knowledge { dimensionality = 1 }
        Domain global< [0] to [1] >
        Field u on Node of global
        Field u on boundary = Neumann
        Equation eq@finest { 2.0 * u - u@west - u@east == vf_nodePos_x }
        generate solver for u in eq with { solver_projectRhs = true }
    """)
    source = "".join(mgc("emit", program, "--stage", "source", "-D", f"solver_hierarchy={hierarchy}", "--cells", 100000).stdout
                     for hierarchy in ("Geometric", "Algebraic"))
    for problem, solver in (("elasticity2d", "with own constant@1; full:1 repeat zebra-x:1 solve:1"), ("poisson2d", "with algebraic cg; forth solve:1")):
        whole = write("whole.exa", mgsearch("emit", examples / f"{problem}.exa", "--cycle", solver).stdout)
        source += mgc("emit", whole, "--stage", "source").stdout

    declared = set(re.findall(r"^\s*(?:Function|Field|Equation|Expr|Var|Val) (\w+)", source, re.M))
    assert len(parts) > 10
    assert {name + ("u" if macro.endswith("_OF") else "x" * name.endswith("_")) for macro, name in parts.items()} <= declared


def test_other_code_uses_the_declared_names(root):
    sources = [path for folder in ["compiler", "driver", "runtime"] for path in (root / folder).rglob("*.[ch]")]
    spelt_out = [path.name for path in sources if re.search(r'^[^/\n]*"[^"\n]*\bgen_', path.read_text(), re.M)]
    assert spelt_out == ["solver_parts.h"]
