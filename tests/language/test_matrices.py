"""Vector and matrix variables, their operators and functions, held against NumPy."""
import ctypes
import re

import numpy as np
import pytest

MODES = pytest.mark.parametrize("mode", [[], ["--reference"]], ids=["compiled", "reference"])
NUMBER = re.compile(r"\(([^,]+),([^)]+)\)|([-+\w.]+)")


def number(value):
    return f"complex({value.real!r}, {value.imag!r})" if isinstance(value, complex) else repr(value)


def literal(array):
    return "{" + ", ".join("{" + ", ".join(map(number, row)) + "}" for row in array.tolist()) + "}"


def declaration(name, array, keyword="Var"):
    kind = {"c": "Complex<Real>", "f": "Real", "i": "Int"}[array.dtype.kind]
    return f"{keyword} {name} : Matrix<{kind}, {array.shape[0]}, {array.shape[1]}> = {literal(array)}"


def parse(line):
    """A printed matrix, or a number as one of 1 by 1."""
    return np.array([[float(real) if real else complex(float(first), float(second))
                      for first, second, real in NUMBER.findall(row)] for row in line.split(";")])


def printed(mgc, write, body, *options, declarations=""):
    text = (f"Knowledge {{ dimensionality = 1 maxLevel = 1 }}\n{declarations}\n"
            f'Function Application {{\nnative("std::cout.precision(17)")\n{body}\n}}\n')
    done = mgc("run", write("case.exa", text), *options)
    assert done.stderr == ""
    return [parse(line) for line in done.stdout.splitlines()]


def random_matrix(rng, rows, columns, is_complex):
    return rng.normal(size=(rows, columns)) + (1j * rng.normal(size=(rows, columns)) if is_complex else 0)


def assert_all_close(got, cases):
    assert len(got) == len(cases)
    for value, (text, wanted) in zip(got, cases.items()):
        assert value.shape == np.atleast_2d(wanted).shape, text
        np.testing.assert_allclose(value, np.atleast_2d(wanted), rtol=1e-10, atol=1e-12, err_msg=text)


@MODES
@pytest.mark.parametrize("keyword", ["Var", "Val"])
@pytest.mark.parametrize("is_complex", [False, True], ids=["real", "complex"])
def test_operators_and_functions(mgc, write, mode, keyword, is_complex):
    rng = np.random.default_rng(1)
    a, b, w, v, r = (random_matrix(rng, *shape, is_complex) for shape in [(3, 3), (3, 3), (3, 2), (3, 1), (1, 3)])
    cases = {
        "a + b - 2": a + b - 2, "1 - a": 1 - a, "-w / 4": -w / 4, "2 * a * w": 2 * a @ w, "r * a * v": r @ a @ v,
        "v * r": v @ r, "a .* b": a * b, "a ./ b": a / b, "1 ./ w": 1 / w, "a .** 2": a ** 2, "a .^ 3": a ** 3,
        "transpose(w) * b": w.T @ b, "trace(a)": np.trace(a), "diag(a)": np.diag(np.diag(a)),
        "det(a)": np.linalg.det(a), "determinant(a[1:][:2])": np.linalg.det(a[1:, :2]),
        "norm(w)": np.linalg.norm(w), "norm(r * v)": abs(r @ v), "squaredNorm(w)": np.linalg.norm(w) ** 2,
        "dot(a, b)": (a * b).sum(), "cdot(a, b)": np.vdot(a, b), "dotProduct(r, v)": r @ v,
        "cross(v, a[:][0])": np.cross(v[:, 0], a[:, 0])[:, None], "inverse(a) * b": np.linalg.inv(a) @ b,
        "solveMatSys(a, w)": np.linalg.solve(a, w), "exp(w)": np.exp(w), "abs(w)": abs(w), "conj(w)": w.conj(),
        "max(Re(a), Im(b), 0.25)": np.maximum(np.maximum(a.real, b.imag), 0.25),
        "select(norm(v) > 0, w, 0)": w, "a[1]": a[1], "v[2]": v[2], "r[2]": r[0, 2], "r[0][1]": r[0, 1],
        "(a * b)[2][0:2]": (a @ b)[2, :2], "getSlice(a, 1, 0, 2, 3)": a[1:], "getElement(w, 2, 1)": w[2, 1],
        "[v[0] 2; -1, r[1]]": np.array([[v[0, 0], 2], [-1, r[0, 1]]]), "{{1, 2, 3}, {4, 5, 6}}T": [[1, 4], [2, 5], [3, 6]],
        "a == a": 1, "a != a": 0, "a == b": 0, "isfinite(a)": 1}
    body = [declaration(name, array, keyword) for name, array in zip("abwvr", (a, b, w, v, r))]
    assert_all_close(printed(mgc, write, "\n".join(body + [f"print({text})" for text in cases]), *mode), cases)


@pytest.mark.parametrize("size, is_complex", [(1, False), (2, False), (2, True), (4, True), (7, False), (16, False)])
def test_elimination_pivots(mgc, write, size, is_complex):
    rng = np.random.default_rng(size)
    a, b = random_matrix(rng, size, size, is_complex), random_matrix(rng, size, 1, False)
    a[np.diag_indices(size - 1)] = 0
    body = [declaration("a", a), declaration("b", b), declaration("x", a[:, :1]),
            "solveMatSys a, x, b {shape=schur, block=2}", 'print(inverse(a, "shape=filled"))', "print(x)", "print(det(a))"]
    assert_all_close(printed(mgc, write, "\n".join(body)),
                     {"inverse": np.linalg.inv(a), "solution": np.linalg.solve(a, b), "det": np.linalg.det(a)})


def test_integer_matrices_stay_whole(mgc, write):
    a = np.random.default_rng(2).integers(-9, 10, (5, 5))
    singular = np.vstack([a[:4], 2 * a[:1]])
    body = [declaration("a", a), declaration("s", singular), "Var d : Int = det(a)", "print(d)", "print(det(s))",
            "print(a * a)", "print(a / 2)", "print(a .% 4)"]
    wanted = [round(np.linalg.det(a)), 0, a @ a, np.trunc(a / 2), np.fmod(a, 4)]
    for got, value in zip(printed(mgc, write, "\n".join(body)), wanted, strict=True):
        assert np.array_equal(got, np.atleast_2d(value))


@MODES
def test_assignments_with_any_subscripts(mgc, write, mode):
    m = np.arange(12.0).reshape(3, 4)
    body, cases = [declaration("m", m), "Var i : Int = 1", "Var k : Int = 3"], {}
    for statement, part, value in [
            ("m[i][k] = -1", np.s_[1, 3], lambda: -1), ("m[i] += m[i + 1]", np.s_[1], lambda: m[1] + m[2]),
            ("m[0:i + 1][i:k] = 7", np.s_[0:2, 1:3], lambda: 7), ("m[:][k] = {1, 2, 3}", np.s_[:, 3], lambda: [1, 2, 3]),
            ("m[i:k][0:2] = {{1, 2}, {3, 4}}", np.s_[1:3, 0:2], lambda: [[1, 2], [3, 4]]),
            ("m[:][0:3] = transpose(m[:][1:4])", np.s_[:, 0:3], lambda: m[:, 1:4].T.copy()),
            ("setSlice(m, i, i, 2, 3, getSlice(m, i - 1, k - 3, 2, 3))", np.s_[1:, 1:], lambda: m[:2, :3].copy()),
            ("m[1:][:2] *= {{0, 1}, {2, 0}}", np.s_[1:, :2], lambda: m[1:, :2] @ [[0, 1], [2, 0]]),
            ("setElement(m, 2, i, m[0][k])", np.s_[2, 1], lambda: m[0, 3]), ("m = 5 where k < 0", np.s_[:], lambda: m)]:
        m[part] = value()
        body += [statement, "print(m)"]
        cases[statement] = m.copy()
    assert_all_close(printed(mgc, write, "\n".join(body), *mode), cases)


@MODES
def test_functions_take_and_give_matrices(mgc, write, mode):
    declarations = """
Var calls : Int
Var outer : Vec2 = {1, 1}T
Function Power(m : Real<2, 2>, n : Int) : Real<2, 2> {
  if (n == 0) { return [1 0; 0 1] }
  return m * Power(m, n - 1)
}
Function Counted : Vec2 {
  calls += 1
  return {calls, 10 * calls}T
}
Function Next : Real {
  calls += 1
  return calls
}
Function Swap(v : Vec2) {
  if (v[0] == v[1]) { return }
  v = {v[1], v[0]}T
}
Function HandOn(v : Vec2) { Swap(v) }
Function OnlyReads(v : Vec2) { outer = 2 * v }
"""
    body = """
print(Power([1 1; 1 0], 10))
print([1 2; 3 4] * Counted())
print(Next() * {1, 2, 3})
print(select(calls > 0, Counted(), 0))
print(select(calls < 0, Counted(), 0) + calls)
Var m : Real<2, 2> = [1 2; 3 4]
HandOn(m[:][1])
print(m)
OnlyReads(outer)
print(outer)
"""
    assert_all_close(printed(mgc, write, body, *mode, declarations=declarations), {
        "recursion": np.linalg.matrix_power([[1, 1], [1, 0]], 10), "one call for a product": [[21], [43]],
        "one call for a factor": [2, 4, 6], "one call in a branch": [[3], [30]], "no call in the other": [[3], [3]],
        "by reference": [[1, 4], [3, 2]], "nothing comes back unchanged": [[2], [2]]})


@MODES
@pytest.mark.parametrize("statement, message", [
    ("print(m[k][0])", "this subscript is out of range: a 2 by 2 matrix has the rows 0 to 1"),
    ("m[0][k - 3] = 1", "has the columns 0 to 1"),
    ("print(getSlice(m, k, 0, 2, 2))", "out of range"),
    ("m[0:k - 1][:] = m", "this slice needs a length of 2"),
    ("print(inverse(m))", "this matrix is singular")])
def test_faults_stop_the_program(mgc, write, mode, statement, message):
    path = write("case.exa", f"Function Application {{\nVar m : Real<2, 2> = [1 2; 2 4]\nVar k : Int = 2\n{statement}\n}}")
    done = mgc("run", path, *mode, status=1)
    assert "case.exa:4:" in done.stderr and message in done.stderr


def test_random_numbers_are_those_of_the_c_library(mgc, write):
    libc = ctypes.CDLL(None)
    draw = 'print(native("((double)std::rand()/RAND_MAX)"))\n'
    wanted = []
    for seed in (1, 42):
        libc.srand(seed)
        wanted += [libc.rand() / (2 ** 31 - 1) for _ in range(3)]
    got = printed(mgc, write, f"repeat 3 times {{ {draw} }}\nnative('std::srand(42)')\n{draw * 3}")
    assert [value.item() for value in got] == wanted


@pytest.mark.parametrize("name", ["matrices.exa", "stencil_fields.exa4"])
def test_printed_source_means_the_same(mgc, write, root, name):
    original = root / "tests/language/runs" / name
    text = mgc("emit", original, "--stage", "source").stdout
    copy = write("copy.exa", text)
    assert mgc("emit", copy, "--stage", "source").stdout == text
    assert mgc("run", copy).stdout == mgc("run", original).stdout != ""


def test_the_listings_of_the_manual(mgc, write, root):
    base, *rest = re.findall(r"^```(?:exa|text)\n(.*?)^```$", (root / "spec/matrices.md").read_text(), re.M | re.S)
    for listing, output in zip(rest[::2], rest[1::2], strict=True):
        done = mgc("run", write("listing.exa", base + listing))
        assert (done.stdout.split(), done.stderr) == (output.split(), "")
