"""Vector, matrix and stencil fields, held against NumPy. Entries pass in and out through fields of single numbers."""
import re

import numpy as np
import pytest

MODES = pytest.mark.parametrize("mode", [[], ["--reference"]], ids=["compiled", "reference"])
CELLS = 8
Y, X = np.mgrid[0:1:(CELLS + 1) * 1j, 0:1:(CELLS + 1) * 1j]
INNER = np.s_[1:-1, 1:-1]
GRID = """
Knowledge { dimensionality = 2 minLevel = 2 maxLevel = 3 }
Domain global< [0, 0] to [1, 1] >
Expr X = vf_nodePos[0]
Expr Y = vf_nodePosAsVec[1]
"""
LAPLACE = "Operator L from Stencil { [0, 0] => 4.0 [1, 0] => -1.0 [-1, 0] => -1.0 [0, 1] => -1.0 [0, -1] => -1.0 }\n"


def program(declarations, body):
    return f"{GRID}{declarations}\nFunction Main@finest {{\n{body}\n}}\nFunction Application {{ InitFields() Main@finest() }}\n"


@pytest.fixture
def computed(mgc, write, tmp_path):
    """Runs `body`, and gives the entries of the column `result` at all nodes, as [y, x, entry]."""
    def compute(declarations, body, result, size, *options, kind="Real"):
        names = [f"out{k}" for k in range(size)]
        declarations += "".join(f"\nField {name} with {kind} on Node of global" for name in names)
        copies = " ".join(f"{name} = ({result})[{k}]" for k, name in enumerate(names))
        body += f"\nloop over out0 starting [-1, -1] ending [-1, -1] {{ {copies} }}"
        outputs = [word for name in names for word in ("--output", f"{name}={name}.npy")]
        mgc("run", write("case.exa", program(declarations, body)), *outputs, *options)
        return np.stack([np.load(tmp_path / f"{name}.npy") for name in names], axis=-1)
    return compute


def shifted(values, dx, dy):
    return values[1 + dy:values.shape[0] - 1 + dy, 1 + dx:values.shape[1] - 1 + dx]


def dense(weights, cells=CELLS):
    """The matrix on the interior nodes of {offset: coefficients at those nodes}."""
    n = cells - 1
    return sum(np.broadcast_to(weight, (n, n)).reshape(-1, 1) * np.kron(np.eye(n, k=dy), np.eye(n, k=dx))
               for (dx, dy), weight in weights.items())


FIVE_POINT = dense({(0, 0): 4, (1, 0): -1, (-1, 0): -1, (0, 1): -1, (0, -1): -1})


@MODES
@pytest.mark.parametrize("unit, kind", [(1.0, "Real"), (1j, "Complex<Real>")])
def test_a_matrix_field_is_inverted_at_each_node(computed, mode, unit, kind):
    got = computed(f"""
Field K with Matrix<{kind}, 3, 3> on Node of global = {{{{X - 0.5, 1, Y}}, {{2, {unit} * Y, 0}}, {{Y - 0.25, X, 3}}}}
Field u with Vector<{kind}, 3> on Node of global = {{X, Y, 1}}T
Expr small = inverse(K[:2][:2]) * u[:2]
""", "u = solveMatSys(K, u) * det(K) + {small[0], small[1], norm(K)}T\nK = inverse(K)\nu = K * u", "u", 3, *mode, kind=kind)
    x, y = X[INNER], Y[INNER]
    one = np.ones_like(x)
    k = np.moveaxis(np.array([[x - 0.5, one, y], [2 * one, unit * y, 0 * one], [y - 0.25, x, 3 * one]]), (0, 1), (2, 3))
    u = np.stack([x, y, one], axis=-1)[..., None]
    extra = np.concatenate([np.linalg.solve(k[..., :2, :2], u[..., :2, :]), np.linalg.norm(k, axis=(2, 3), keepdims=True)], 2)
    wanted = np.linalg.solve(k, np.linalg.solve(k, u) * np.linalg.det(k)[..., None, None] + extra)
    np.testing.assert_allclose(got[INNER], wanted[..., 0], rtol=1e-11)


@MODES
def test_boundary_conditions_and_old_values(computed, mode):
    got = computed("""
Field u with Vec2 on Node of global = {X * Y, X + 2 * Y}T
Field u on boundary = {1, -1}T .* vf_boundaryPos
Field u on boundary east = Neumann
Field u on boundary north = 3.0
""", "u = {u@east[1], u@south[0] + u[1]}T", "u", 2, *mode)

    def with_boundary(inner):
        u = np.stack([X, -Y], axis=-1)
        u[INNER] = inner
        u[-1] = 3
        u[1:-1, -1] = u[1:-1, -2]
        return u
    old = with_boundary(np.stack([X * Y, X + 2 * Y], axis=-1)[INNER])
    new = np.stack([shifted(old, 1, 0)[..., 1], shifted(old, 0, -1)[..., 0] + old[INNER][..., 1]], axis=-1)
    np.testing.assert_allclose(got, with_boundary(new), rtol=1e-14)


COUPLED = LAPLACE + """
Field u with Vec2 on Node of global
Field u on boundary = 0.0
Field f with Vec2 on Node of global = {1 + X, Y}T
Operator Drift from Stencil { [1, 0] => {{0, 0.5}, {0, 0}} [-1, 0] => {{0, -0.5}, {0.25, 0}} }
Operator A from {{1, 0.25}, {0, 2}} * L + Drift + {{1, -1}, {X, 1}} + 0.5
Equation system { A * u == f }
"""
COUPLED_MATRIX = (np.kron(FIVE_POINT, [[1, 0.25], [0, 2]]) + np.kron(dense({(1, 0): 1}), [[0, 0.5], [0, 0]])
                  + np.kron(dense({(-1, 0): 1}), [[0, -0.5], [0.25, 0]]) + np.kron(dense({(0, 0): 1}), [[1.5, -1], [0, 1.5]])
                  + np.kron(dense({(0, 0): X[INNER]}), [[0, 0], [1, 0]]))
LOAD = np.stack([1 + X, Y], axis=-1)[INNER].ravel()


@MODES
@pytest.mark.parametrize("step, keeps", [
    ("solve locally at u { u => system }", "lower"), ("u += diag_inv(A) * residual(system)", "blocks"),
    ("solve locally at u with jacobi { u[0] => (A * u)[0] == f[0]  u[1] => residual(system)[1] == 0 }", "blocks"),
    ("solve locally at u with jacobi with decoupled { u => system }", "diagonal"),
    ("u += inverse(diag(Made)) * (source(system, u) - action(system, u => u))", "blocks")])
def test_two_steps_of_each_smoother(computed, mode, step, keeps):
    nodes = len(FIVE_POINT)
    mask = {"lower": np.kron(np.tri(nodes), np.ones((2, 2))), "blocks": np.kron(np.eye(nodes), np.ones((2, 2))),
            "diagonal": np.eye(2 * nodes)}[keeps]
    wanted = np.zeros_like(LOAD)
    for _ in range(2):
        wanted += np.linalg.solve(COUPLED_MATRIX * mask, LOAD - COUPLED_MATRIX @ wanted)
    made = "generate operators { equation for u is system store in { u => Made } }"
    got = computed(COUPLED + made, f"repeat 2 times {{ {step} }}", "u", 2, *mode)
    np.testing.assert_allclose(got[INNER].ravel(), wanted, rtol=1e-12)


def test_the_transpose_of_an_operator_transposes_its_coefficients(computed):
    got = computed(COUPLED, "u = f\nu = transpose(A) * u", "u", 2)
    np.testing.assert_allclose(got[INNER].ravel(), COUPLED_MATRIX.T @ LOAD, rtol=1e-12, atol=1e-13)


def test_newton_steps_on_a_vector(computed):
    got = computed("Field u with Vec2 on Node of global = {1.0, 0.5}T",
                   "solve locally at u with newton 7 { u => dot(u, u) * u + {u[1], 0}T == {2 + X, Y}T }", "u", 2)[INNER]
    left = (got ** 2).sum(-1, keepdims=True) * got + got[..., ::-1] * [1, 0]
    np.testing.assert_allclose(left, np.stack([2 + X, Y], axis=-1)[INNER], rtol=1e-12)


@MODES
def test_sums_and_reductions(mgc, write, mode):
    done = mgc("run", write("case.exa", program("Field z with Vector<Complex<Real>, 2> on Node of global = {X + 1.0j * Y, 2 * X * Y}T", """
native("std::cout.precision(17)")
Var gram : Matrix<Real, 2, 2>
Var low : Vec2 = 9
loop over z with reduction(+ : gram) with reduction(min : low[1]) {
  gram += Re(z) * transpose(Re(z))
  low[1] = min(low[1], Re(z[1]))
}
print(Re(sum(z)), Im(dot(z, z)), Re(cdot(z, z)), l2norm(z), sum(Re(cdot(z, z))), gram, low)""")), *mode)
    z = np.stack([X + 1j * Y, 2 * X * Y], axis=-1)[INNER].reshape(-1, 2)
    squares = np.vdot(z, z).real
    wanted = [*z.sum(0).real, (z * z).sum().imag, squares, squares ** 0.5, squares, *(z.real.T @ z.real).ravel(), 9, 1 / 32]
    np.testing.assert_allclose(list(map(float, re.findall(r"[-\d.e]+", done.stdout))), wanted, rtol=1e-13)


@MODES
def test_each_entry_of_a_cell_field_has_its_own_side(mgc, write, mode):
    done = mgc("run", write("case.exa", program("""
Field u with Vec2 on Cell of global = {1, 2}T .* vf_cellCenter + 1
Field u on boundary = {5, 7}T
Field u on boundary west = Robin({1, 0}T, {0, 1}T, {3, 4}T)
Field flux with Vec2 on Face_x of global
""", """
flux = integrateOverWestFace(u)
loop over u where i0 == 0 && i1 == 0 { print(u, u@west, u@south, flux@east) }""")), *mode)
    h = 1 / CELLS
    own, east = np.array([1 + h / 2, 1 + h]), np.array([1 + 3 * h / 2, 1 + h])
    wanted = [*own, 2 * 3 - own[0], own[1] + 4 * h, *(2 * np.array([5, 7]) - own), *(h * (own + east) / 2)]
    np.testing.assert_allclose(list(map(float, re.findall(r"[-\d.e]+", done.stdout))), wanted, rtol=1e-5)


OFFSETS = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)]
STORED = ("Stencil Nine { " + " ".join(f"[{dx}, {dy}] => 0" for dx, dy in OFFSETS) + " }\n" + LAPLACE + """
Field data with Vector<Real, 9> on Node of global
StencilField A< data => Nine >@all
Operator R from default restriction on Node with "linear"
Operator P from default prolongation on Node with "linear"
Field u on Node of global = sin(3 * X + Y)
Field u on boundary = 0.0
""")
SET_UP = """
A = (1 + X) * L
loop over A {
  A:[1, 1] = Y
  A:east -= 0.5 * A[5]
}
A += 2.0
A *= 0.5
"""
STORED_MATRIX = 0.5 * ((1 + X[INNER]).reshape(-1, 1) * FIVE_POINT + dense({(1, 1): Y[INNER], (1, 0): -0.5 * Y[INNER], (0, 0): 2}))


@MODES
def test_a_stencil_field_applies_what_was_stored(computed, mode):
    got = computed(STORED, SET_UP + "u = A * u / diag(A) + A@west:east", "u", 1, *mode)
    wanted = (STORED_MATRIX @ np.sin(3 * X + Y)[INNER].ravel() / np.diag(STORED_MATRIX)).reshape(7, 7)
    wanted += np.concatenate([[0], np.diag(STORED_MATRIX, 1)]).reshape(7, 7)
    np.testing.assert_allclose(got[INNER][..., 0], wanted, rtol=1e-12)


@MODES
def test_a_galerkin_product_is_stored_on_the_coarser_level(computed, mode):
    got = computed(STORED, SET_UP + "A@coarser = R * A * P@coarser\nu@coarser = A@coarser * u@coarser\nu = P@coarser * u@coarser",
                   "u", 1, *mode)
    line = np.array([[max(0, 1 - abs(fine - 2 * coarse) / 2) for coarse in range(1, 4)] for fine in range(1, 8)])
    p = np.kron(line, line)
    wanted = p @ (p.T / 4 @ STORED_MATRIX @ p) @ np.sin(3 * X + Y)[2:-2:2, 2:-2:2].ravel()
    np.testing.assert_allclose(got[INNER].ravel(), wanted, rtol=1e-12)


def test_vector_statements_fuse_into_one_pipeline(mgc, write):
    body = "color with { (i0 + i1) % 2, solve locally at u { u => system } }\nprint(l2norm(residual(system)))"
    path = write("case.exa", program(COUPLED, body))
    assert not re.search("peek|poke", mgc("emit", path, "--stage", "ir").stdout)
    assert re.search(r"lag 0: u.*one colour.*\n.*lag 1: u.*one colour.*\n.*lag 2: reduction", mgc("emit", path, "--stage", "schedule").stdout)


def test_what_hosts_have_no_room_for_is_refused(mgc, write):
    path = write("case.exa", program(COUPLED + "Field p on Node of global\nFunction Mean@finest : Vec2 { return sum(u) }", "u = f"))
    assert "'Mean' gives a vector" in mgc("build", path, "--fields", "p", "--solve", "Main", "-o", "libcase.so", status=1).stderr
