"""--input, against arrays as NumPy writes them."""
import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg
from cli_fixtures import through
from cli_programs import DIFFUSION, POISSON, box, everywhere, npy, positions, random

SHAPE = (9, 13)
PLAIN = box("Field u with Real on Node of global\nField z with Complex<Real> on Node of global")


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_every_type_and_order(through, version):
    arrays = []
    for code in "f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8 b1 c8 c16".split():
        values = random(SHAPE) - (0 if code[0] == "u" else 50)
        values = values + 1j * values[::-1] if code[0] == "c" else values > 0 if code == "b1" else values
        arrays += [values.astype(byte_order + code, order=order) for byte_order in "<>" for order in "CF"]
    named = {f"a{i}": array for i, array in enumerate(arrays)}
    fields = "\n".join(f"Field {name} with {'Complex<Real>' if np.iscomplexobj(array) else 'Real'} on Node of global"
                       for name, array in named.items())
    outputs = through(box(fields), {name: npy(array, version) for name, array in named.items()}, *named)
    for given, got in zip(arrays, outputs):
        assert np.array_equal(given, got), given.dtype


def test_a_header_from_python_2_and_a_real_array_for_a_complex_field(through):
    values = random(SHAPE)
    old = npy(values).replace(b"(9, 13), }  ", b"(9L, 13L), }")
    assert b"9L" in old and np.array_equal(through(PLAIN, {"z": old}, "z")[0], values + 0j)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_last_index_is_x(through, dimensions, order):
    x, y, *z = positions(dimensions)
    formula = "X + 10.0 * Y" + " + 100.0 * Z" * len(z)
    program = box(everywhere("exact", formula) + "Field u with Real on Node of global", "u@finest -= exact@finest",
                  dimensions)
    inner = (slice(1, -1),) * dimensions
    values = np.array((x + 10 * y + 100 * sum(z))[inner], order=order)
    u, exact = through(program, {"u": values}, "u", "exact")
    assert not u.any() and np.array_equal(exact[inner], values)


def test_given_boundary_nodes_replace_the_declared_ones(through):
    y, x = np.mgrid[0:1:17j, 0:1:17j]
    exact, start = x * x + 2 * y * y + x * y, np.zeros((17, 17))
    start[[0, -1]], start[:, [0, -1]] = exact[[0, -1]], exact[:, [0, -1]]
    u, = through(POISSON, {"u": start, "f": np.full((15, 15), -6)}, "u")
    assert np.abs(u - exact).max() < 1e-9


def test_without_boundary_nodes_the_condition_holds(through):
    values = random((7, 11))
    program = box(everywhere("u", "5.0") + "Field v with Real on Node of global\nField v on boundary = Neumann(1)")
    u, v = through(program, {"u": values, "v": values}, "u", "v")
    assert np.array_equal(u, np.pad(values, 1, constant_values=5))
    assert np.array_equal(v[1:-1], np.pad(values, 1, mode="edge")[1:-1])


def test_an_initialiser_follows_the_input_that_it_reads(through):
    values = random((7, 11))
    program = box("Field k with Real on Node of global = 1.0\nField g with Real on Node of global = 2.0 * k\n"
                  "Field h with Real on Node of global = g + 1.0")
    assert np.array_equal(through(program, {"k": values}, "h")[0][1:-1, 1:-1], 2 * values + 1)


def diffusion_solution(k):
    n = len(k) - 1
    difference = scipy.sparse.diags([-1, 1], [0, -1], shape=(n, n - 1)) * n
    same = scipy.sparse.identity(n - 1)
    edges = [(scipy.sparse.kron(same, difference), k[1:-1, 1:] + k[1:-1, :-1]),
             (scipy.sparse.kron(difference, same), k[1:, 1:-1] + k[:-1, 1:-1])]
    matrix = sum(d.T @ scipy.sparse.diags(weights.ravel() / 2) @ d for d, weights in edges)
    return scipy.sparse.linalg.spsolve(matrix.tocsc(), np.ones((n - 1) ** 2)).reshape(n - 1, n - 1)


def test_a_rough_coefficient_reaches_the_coarser_levels(through):
    k = 100 * np.exp(np.random.default_rng(2).normal(0, 1, (33, 33)))
    u, coarse = through(DIFFUSION, {"k": k}, "u", "k@4")
    assert through.result["iterations"] < 30
    assert np.allclose(u[1:-1, 1:-1], diffusion_solution(k), rtol=1e-7, atol=0)
    for _ in range(2):
        k = np.vstack([k[0], (k[1:-2:2] + 2 * k[2:-1:2] + k[3::2]) / 4, k[-1]]).T
    assert np.allclose(coarse, k, rtol=1e-14)


def test_a_file_for_a_coarser_level_wins_there(through):
    outputs = through(box("Field k@all with Real on Node of global"), {"k@1": np.full((5, 7), 3), "k": np.ones(SHAPE)},
                      "k@2", "k@1", "k@0")
    assert [set(values.flat) for values in outputs] == [{1}, {3}, {3}]


def test_every_repeat_gets_the_input(mgc, write):
    write("f.npy", npy(np.full((15, 15), 2.0)))
    assert mgc.json("run", write("a.exa", POISSON), "--input", "f=f.npy", "--repeat", 2)["residuals"][0] == 30


def test_a_periodic_axis_lacks_only_its_last_node(through, mgc, write):
    program = box("Field u@all with Real on Node of global", knowledge="domain_rect_periodic_x = true")
    values = random((7, 12))
    u, coarse = through(program, {"u": values}, "u", "u@1")
    assert np.array_equal(u[1:-1, :-1], values) and np.array_equal(u[:, 0], u[:, -1])
    weights = np.array([1, 2, 1]) / 4
    assert coarse[1, 0] == pytest.approx(weights @ values[:3, [-1, 0, 1]] @ weights)
    assert np.array_equal(through(program, {"u": u}, "u")[0], u)
    u[3, -1] += 1
    error = mgc("run", "a.exa", "--input", f"u={write('bad.npy', npy(u))}", status=1).stderr
    assert "[3, 0] and [3, 12] differ" in error


def with_value(value, order):
    array = np.ones(SHAPE, order=order)
    array[4, 7] = value
    return npy(array)


GOOD = npy(np.ones(SHAPE))
BAD_FILES = {
    "shape": (npy(np.ones((5, 6))), "shape (5, 6), but field 'u' needs (9, 13), or (7, 11) without boundary"),
    "transposed": (npy(np.ones((13, 9))), "save its transpose"),
    "flat": (npy(np.ones(117)), "shape (117,)"),
    "scalar": (npy(1.0), "shape ()"),
    "no elements": (npy(np.ones((0, 13))), "shape (0, 13)"),
    "nan": (with_value(np.nan, "C"), "element [4, 7] is NaN"),
    "infinity": (with_value(-np.inf, "F"), "element [4, 7] is infinite"),
    "cut data": (GOOD[:128 + 8 * 30 + 3], "cut off at byte 371, in element [2, 4]"),
    "cut header": (GOOD[:40], "cut off at byte 40"),
    "cut magic": (GOOD[:3], "cut off at byte 3"),
    "too long": (GOOD + GOOD, "goes on to byte"),
    "empty": (b"", "empty"),
    "text": (b"1 2 3\n4 5 6\n", "not a .npy file"),
    "archive": (b"PK\3\4" + GOOD, ".npz"),
    "version": (GOOD[:6] + b"\4" + GOOD[7:], "version 4"),
    "damaged": (GOOD.replace(b"'shape'", b"'shope'"), "header is damaged"),
    "huge": (GOOD.replace(b"(9, 13), }" + b" " * 20, b"(99999999999, 999999999999), }"), "too large"),
    "complex": (npy(np.ones(SHAPE, complex)), "the array is complex, but field 'u' is real"),
    "objects": (npy(np.ones(SHAPE, object)), "type '|O'"),
    "records": (npy(np.ones(SHAPE, [("a", float)])), "structured"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_is_refused_with_its_cause(mgc, write, case):
    contents, message = BAD_FILES[case]
    write("data.npy", contents)
    error = mgc("run", write("a.exa", PLAIN), "--input", "u=data.npy", status=1).stderr
    assert "'data.npy'" in error and message in error


@pytest.mark.parametrize("arguments, message", [
    ("--input u=none.npy", "'none.npy': No such file"),
    ("--input u=.", "Is a directory"),
    ("--input pressure=u.npy", "no field 'pressure'; its fields are u, z"),
    ("--input U=u.npy", "did you mean 'u'?"),
    ("--input u@7=u.npy", "not on level 7"),
    ("--input u=u.npy --input u@2=u.npy", "more than one --input"),
])
def test_a_bad_name_is_refused(mgc, write, arguments, message):
    write("u.npy", GOOD)
    assert message in mgc("run", write("a.exa", PLAIN), *arguments.split(), status=1).stderr


def test_input_replaces_what_set_up_loops_wrote(through):
    program = box("""
        Field k@all with Real on Node of global
        Field u@all with Real on Node of global
        Function Fill@all { loop over k { k = 1.0 } }
        Function Solve@finest { beginSolve()  loop over u@coarser { u@coarser = k@coarser }  endSolve(0) }
        """).replace("InitFields()", "Fill@1()  Fill@2()  Solve@finest()")
    assert set(through(program, {"k": np.full(SHAPE, 3)}, "u@1")[0][1:-1, 1:-1].flat) == {3}


def test_a_field_that_the_solver_writes_is_not_handed_down(through):
    program = box("""
        Field k@all with Real on Node of global
        Function Raise@all { loop over k { k += 1.0 } }
        Function Step { Raise@1() }
        Function Solve@finest { beginSolve()  Step()  endSolve(0) }
        """).replace("InitFields()", "Raise@1()  Solve@finest()")
    assert set(through(program, {"k": np.full(SHAPE, 7)}, "k@1")[0][1:-1, 1:-1].flat) == {2}
