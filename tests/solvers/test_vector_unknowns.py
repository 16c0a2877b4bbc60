"""`generate solver` for an unknown with entries, held against the same system written with single numbers."""
import numpy as np
import pytest

COMMON = """
Knowledge { dimensionality = 2 minLevel = 1 maxLevel = 5 }
Domain global< [0, 0] to [1, 1] >
Expr s = 1.0 / vf_gridWidth_x**2
Operator L from Stencil { [0, 0] => 4.0 * s [1, 0] => -s [-1, 0] => -s [0, 1] => -s [0, -1] => -s }
Expr first = cos(PI * vf_nodePos_x)
Expr second = cos(PI * vf_nodePos_y) * (1.0 + vf_nodePos_x)
"""
VECTOR = """
Field u with Vector<KIND, 2> on CENTRING of global
Field u on boundary = WALL
Field f with Vector<KIND, 2> on CENTRING of global = {first, second}T
Equation system { L * u + COUPLING == f }
generate solver for u in system with { solver_targetResReduction = 1e-11 }
Field a@finest with KIND on CENTRING of global
Field b@finest with KIND on CENTRING of global
Function Application { InitFields() gen_solve@finest() a = u@finest[0] b = u@finest[1] }
"""
SCALARS = """
Field a with KIND on CENTRING of global
Field b with KIND on CENTRING of global
Field a on boundary = WALL
Field b on boundary = WALL
Equation one { L * a + (COUPLING)[0] == first }
Equation two { L * b + (COUPLING)[1] == second }
Expr u = {a, b}T
generate solver for a in one and b in two with { solver_targetResReduction = 1e-11 }
"""
REACTION = "{{30, -10}, {-10, 20}} * u"


@pytest.mark.parametrize("kind, wall, coupling, options", [
    ("Real on Cell", "Robin(1.0, 0.5, 2.0)", REACTION, ""), ("Real on Cell", "Neumann", "{0, 5 * u[1]}T", "solver_projectRhs=true"),
    ("Real", "0.5", REACTION, ""), ("Real", "Neumann", REACTION, "solver_outer=CG"),
    ("Real", "Neumann(2)", "{0, 5 * u[1]}T", "solver_projectRhs=true"), ("Real", "Neumann", "{0, 5 * u[1]}T", ""),
    ("Real", "0.5", "40 * dot(u, u) * u", ""), ("Complex<Real>", "0.0", "{{3.0j, 8}, {-8, 1}} * u", "solver_outer=BiCGStab"),
    ("Real", "0.0", REACTION, "solver_outer=FGMRES solver_cgs=CR"), ("Real", "0.5", REACTION, "solver_useFMG=true solver_cgs=MinRes")])
@pytest.mark.slow
def test_a_vector_is_solved_as_its_entries_are(mgc, write, tmp_path, kind, wall, coupling, options):
    answers = []
    kind, _, centring = kind.partition(" on ")
    for form in (VECTOR, SCALARS):
        form = form.replace("CENTRING", centring or "Node")
        path = write("case.exa", COMMON + form.replace("KIND", kind).replace("WALL", wall).replace("COUPLING", coupling))
        result = mgc.json("run", path, "--output", "a=a.npy", "--output", "b=b.npy", *(f"-D{entry}" for entry in options.split()))
        assert result["converged"]
        answers.append((result["iterations"], np.stack([np.load(tmp_path / f"{name}.npy")[1:-1, 1:-1] for name in "ab"])))
    (iterations, got), (usual, wanted) = answers
    assert iterations <= usual + 1
    np.testing.assert_allclose(got, wanted, atol=1e-9 * np.abs(wanted).max())
