"""Generated solvers on cells and faces, odd sizes, strips and stretched axes, against SciPy's direct solve."""
import numpy as np
import pytest
from meshes import Mesh
from problems import defined, solution


def iterations_of(mgc, write, mesh, *arguments):
    """Solves, and checks the answer."""
    result, values = solution(mgc, write("mesh.exa", mesh.text()), *arguments)
    expected = mesh.solve()
    assert np.abs(mesh.unknowns_of(values) - expected).max() <= 1e-6 * max(np.abs(expected).max(), 1e-3)
    return result["iterations"]


CASES = [
    (Mesh("Cell", (32, 32), "DDDD"), 6), (Mesh("Cell", (53, 67), "NNNN"), 7), (Mesh("Cell", (37, 41), "RDNF"), 6),
    (Mesh("Cell", (37, 41), "PPPP"), 8), (Mesh("Cell", (47, 41), "FFFF", "xy"), 10),
    (Mesh("Cell", (13, 11, 12), "DDNNPP"), 7), (Mesh("Cell", (512, 8), "NNNN"), 10), (Mesh("Cell", (97,), "DR"), 9),
    (Mesh("Cell", (1, 1), "DDDD"), 1), (Mesh("Cell", (1, 1), "NNNN"), 1), (Mesh("Cell", (2, 1), "RFND"), 5),
    (Mesh("Node", (64, 1), "DDPP", box=(64.0, 0.01)), 7), (Mesh("Cell", (64, 1), "DDNN", box=(64.0, 0.01)), 10),
    (Mesh("Cell", (512, 8), "NNNN", box=(64.0, 1.0)), 10), (Mesh("Node", (512, 8), "DDPP", box=(64.0, 1.0)), 8),
    (Mesh("Face_x", (37, 41), "DDDD", "y"), 7), (Mesh("Face_y", (37, 41), "NNRF"), 8),
    (Mesh("Node", (37, 41), "DRFF"), 7), (Mesh("Node", (47, 41), "FFFF", "xy"), 16), (Mesh("Node", (2, 2), "NNNN"), 1),
    (Mesh("Node", (512, 8), "NNNN"), 14), (Mesh("Node", (512, 8), "DDNN", box=(64.0, 1.0)), 13),
]


def name_of(value):
    return f"{value.centring}-{'x'.join(map(str, value.cells))}-{value.sides}{value.stretched}" \
        if isinstance(value, Mesh) else ""


@pytest.mark.parametrize("mesh, most", CASES, ids=name_of)
@pytest.mark.slow
def test_poisson(mgc, write, mesh, most):
    assert iterations_of(mgc, write, mesh) <= most


@pytest.mark.parametrize("mesh", [Mesh("Cell", (128, 9), "NNNN"), Mesh("Node", (256, 8), "DDNN", box=(32.0, 1.0))],
                         ids=name_of)
def test_an_open_size_changes_nothing(mgc, write, mesh):
    path = write("mesh.exa", mesh.text())
    known, unknown = (mgc.json("run", path, *defined(_domain_anySize=is_open))["residuals"] for is_open in (False, True))
    assert unknown[:5] == pytest.approx(known[:5], rel=1e-3)
    assert len(unknown) == len(known)


@pytest.mark.parametrize("options, most", [
    ({"useFMG": True}, 6), ({"useFMG": True, "useFAS": True}, 6), ({"cycle": "W"}, 7), ({"outer": "CG"}, 7),
    ({"outer": "BiCGStab", "cgs": "MinRes"}, 4), ({"outer": "FGMRES"}, 7), ({"cgs": "Smoother"}, 8),
], ids=str)
def test_methods_on_a_singular_stretched_problem(mgc, write, options, most):
    assert iterations_of(mgc, write, Mesh("Cell", (29, 23), "PPNF", "y"), *defined(**options)) <= most


def test_nonlinear_cells(mgc, write):
    mesh = Mesh("Cell", (29, 23), "DRNF", "x")
    u = solution(mgc, write("mesh.exa", mesh.text("+ 10.0 * u**3")))[1].ravel()
    matrix, source, load, _ = mesh.system()
    assert np.abs(matrix @ u + 10 * u**3 - (source + load).ravel()).max() < 1e-5


def test_a_pressure_without_a_solution_is_explained(mgc, write):
    path = write("mesh.exa", Mesh("Cell", (12, 10), "NNNN", "x").text())
    assert "needs the mean zero" in mgc("run", path, *defined(projectRhs=False), status=1).stderr


def test_a_fault_is_placed_at_the_cell_centre(mgc, write):
    path = write("mesh.exa", Mesh("Cell", (4, 2), "DDDD").text("+ u * sqrt(0.5 - vf_cellCenter_x)"))
    assert "x = 0.625, y = 0.25" in mgc("run", path, status=1).stderr


@pytest.mark.parametrize("condition", ["3.0", "Neumann", "Robin(2.0, 1.0, 0.5)"])
@pytest.mark.parametrize("clause, is_exact", [("with walls", True), ("", False)])
def test_with_walls_a_colour_fulfils_its_equations(mgc, write, condition, clause, is_exact):
    path = write("walls.exa", f"""
        Knowledge {{ dimensionality = 2 domain_cells_x = 5 domain_cells_y = 4 }}
        Domain global< [0, 0] to [1, 1] >
        Field u@finest on Cell of global = vf_cellCenter_x
        Field u@finest on boundary = {condition}
        Equation eq@finest {{ 4.0 * u - u@west - u@east - u@south - u@north == 1.0 }}
        Function Application {{
          InitFields()
          repeat with {{ (i0 + i1) % 2 == 0, solve locally at u@finest {clause} {{ u@finest => eq@finest }} }}
          print(l2norm(select((i0 + i1) % 2 == 0, residual(eq@finest), 0.0)))
        }}
    """)
    assert (float(mgc("run", path).stdout) < 1e-13) == is_exact
