"""Fields of Float and Mixed, held against NumPy's single precision."""
import numpy as np
import pytest

RANDOM = np.random.default_rng(11)
SHAPE = (9, 83)
HEAD = """Knowledge { dimensionality = 2  minLevel = 0  domain_cells_x = 83  domain_cells_y = 9 }
          Domain global< [0, 0] to [1, 1] >
"""


def fields(**kinds):
    return "".join(f"Field {name}@finest with {kind} on Cell of global\n" for name, kind in kinds.items())


@pytest.fixture
def results(mgc, write, tmp_path):
    def run(declarations, statements, inputs, names, *options, suffix="exa", head=HEAD):
        for name, values in inputs.items():
            np.save(tmp_path / f"{name}.npy", values)
        path = write(f"a.{suffix}", f"{head}{declarations}\nFunction Go@finest {{ {statements} }}\n"
                                    "Function Application { InitFields() Go@finest() }")
        mgc("run", path, *(f"--input={name}={name}.npy" for name in inputs), *(f"--output={name}={name}-out.npy" for name in names), *options)
        return [np.load(tmp_path / f"{name}-out.npy") for name in names]
    return run


@pytest.mark.parametrize("options", [[], ["--no-fusion"], ["--reference"], ["--vector-bits", 128]])
def test_a_statement_computes_in_the_widest_of_its_fields(results, options):
    a, b = 1 + RANDOM.random((2, *SHAPE))
    narrow, wide, rounded, reread = results(
        fields(a="Float", b="Float", c="Real", narrow="Float", wide="Real", rounded="Float", reread="Real"),
        "narrow = sqrt(a / b) / a  wide = sqrt(a / b) / a  rounded = sqrt(c)  reread = rounded / c",
        {"a": a, "b": b, "c": a}, ["narrow", "wide", "rounded", "reread"], *options)
    x, y = np.float32(a), np.float32(b)
    assert np.array_equal(narrow, np.sqrt(x / y) / x)
    assert np.array_equal(wide, np.sqrt(np.float64(x) / y) / x)
    assert np.array_equal(rounded, np.float32(np.sqrt(a))) and np.array_equal(reread, rounded / a)


def test_sums_and_positions_keep_double_precision(results):
    a = 1e-30 * (1 + RANDOM.random(SHAPE))
    norm, fine = results(fields(a="Float", norm="Real", fine="Float"),
                         "norm = sum(a * a)  fine = a * (1e9 * (vf_cellCenter_x + 1e-9 - vf_cellCenter_x))", {"a": a}, ["norm", "fine"])
    assert norm[0, 0] == pytest.approx((np.float64(np.float32(a)) ** 2).sum(), rel=1e-13, abs=0)
    assert fine == pytest.approx(a, rel=1e-6, abs=0)


@pytest.mark.parametrize("options", [[], ["--reference"]], ids=["compiled", "interpreted"])
def test_widening_keeps_values_and_adds_digits(results, options):
    a = 1 + RANDOM.random(SHAPE)
    before, after, again = results(fields(a="Mixed", m="Mixed", before="Real", after="Real", again="Real"), """
        m = sqrt(a)  before = m  widenMixed(true)  m = sqrt(m)  after = m  widenMixed(false)  again = m""",
                                   {"a": a}, ["before", "after", "again"], *options)
    assert np.array_equal(before, np.sqrt(np.float32(a)))
    assert np.array_equal(after, np.sqrt(before)) and np.array_equal(again, np.float32(after))


def test_shapes_copies_and_stencil_fields_take_a_precision(mgc, results):
    declarations = fields(a="Real", z="Complex<Float>", v="Vector<Float, 2>") + """
        Field narrow@finest from a with Float
        Field like@finest from narrow
        Field wide@finest from narrow with Double
        Operator Pair from Stencil { center => 0.0  east => 0.0 }
        Operator A@finest from StencilTemplate with Float on Cell of global like Pair"""
    a = RANDOM.random(SHAPE)
    names = ["z", "v", "like", "wide", "A_Data"]
    z, v, like, wide, entries = results(declarations, "z = a * 1.0j  v = a  like = a  wide = a  loop over a { A:east = a }", {"a": a}, names)
    assert all(np.array_equal(each, np.float32(a)) for each in (z.imag, v[..., 1], like, entries[..., 1])) and np.array_equal(wide, a)
    printed = mgc("emit", "a.exa", "--stage", "source").stdout
    assert all(words in printed for words in ["Complex<Float>", "Vector<Float, 2>", "from a with Float", "with Double", "with Float on Cell of global like"])


@pytest.mark.parametrize("options, narrow", [([], []), (["-D", "useDblPrecision=false"], ["a", "b"])])
def test_exaslang_has_one_switch(results, options, narrow):
    a = RANDOM.random(SHAPE)
    found = results(fields(a="Real", b="Float", c="Double"), "", dict.fromkeys("abc", a), "abc", *options, suffix="exa3")
    assert all(np.array_equal(values, np.float32(a) if name in narrow else a) for name, values in zip("abc", found))


def test_differences_lose_no_digits(results):
    a = np.float32(1 + 1e-4 * RANDOM.random(SHAPE))
    [found] = results(fields(a="Float", k="Float", d="Float") + "Operator A@finest from Stencil { west => -k  center => 2.0 * k  east => -k }",
                      "d = differences(A, a) where i0 > 0 && i0 < 82", {"a": a, "k": np.full(SHAPE, 0.375)}, ["d"])
    assert found[:, 1:-1] == pytest.approx(-0.375 * np.diff(np.float64(a), 2), rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("text, message", [
    (fields(a="Real") + "Field b@finest from a with Complex<Float>", "can change only its precision"),
    (fields(a="Float", b="Real") + "Function Application { sumOverRegions(a@finest, b@finest) }", "in double precision")])
def test_slips_are_named(mgc, write, text, message):
    assert message in mgc("check", write("a.exa", HEAD + text), status=1).stderr
