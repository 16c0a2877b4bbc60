"""Line solves, transfers from a matrix and Galerkin products, written by hand and held against SciPy."""
import numpy as np
import pytest
import scipy.sparse.linalg
from stencil_matrices import black_box_prolongation, box, sparse, step

RANDOM = np.random.default_rng(5)


def program(dimensions, centring, declarations, statements, coarsening=""):
    pattern = " ".join(f"{list(offset)} => 0.0" for offset in box(dimensions))
    return f"""
        Knowledge {{ dimensionality = {dimensions}  minLevel = 0  maxLevel = 2
                     domain_coarsening = "{coarsening or 'xyz'[:dimensions]}" }}
        Domain global< {[0] * dimensions} to {[1] * dimensions} >
        Operator Box from Stencil {{ {pattern} }}
        Operator Given@finest from StencilTemplate on {centring} of global like Box
        Operator A from StencilTemplate on {centring} of global like Box
        Field u on {centring} of global
        Field f on {centring} of global
        {declarations}
        Function Go@finest {{ A = compactPart(Given, u)\n{statements} }}
        Function Application {{ initFieldsWithZero() InitFields() Go@finest() print(sum(u@finest)) }}"""


def dominant(shape):
    """Unsymmetric, and with zeros where an entry points outside."""
    entries = {}
    for offset in box(len(shape)):
        reached = np.indices(shape) + np.reshape(offset[::-1], (-1,) + (1,) * len(shape))
        inside = np.all([(index >= 0) & (index < n) for index, n in zip(reached, shape)], axis=0)
        entries[offset] = -RANDOM.uniform(0.1, 1, shape) * inside if any(offset) else np.full(shape, 3.0 ** len(shape))
    return entries


@pytest.fixture
def outputs(mgc, write, tmp_path):
    """Takes and gives the interior of each field."""
    def run(text, centring, entries, inputs, names, *options, **manner):
        shape = next(iter(entries.values())).shape
        inputs = {**inputs, "Given_Data": np.stack(list(entries.values()), axis=-1)}
        for name, array in inputs.items():
            np.save(tmp_path / f"{name}.npy", array)
        cells = ",".join(str(n + (centring == "Node")) for n in shape[::-1])
        mgc("run", write("a.exa", text), "--cells", cells, *options, *(f"--input={name}={name}.npy" for name in inputs),
            *(f"--output={name}=out{number}.npy" for number, name in enumerate(names)), **manner)
        interior = (slice(1, -1) if centring == "Node" else slice(None),) * len(shape)
        return [np.load(tmp_path / f"out{number}.npy")[interior] for number in range(len(names))]
    return run


# ---- Lines

def line_solve(dimensions, axis, centring):
    before, after = (list(step(dimensions, axis, sign)) for sign in (-1, 1))
    colour = " && ".join(f"i{other} % 2 == 1" for other in range(dimensions) if other != axis)
    return program(dimensions, centring, f"Field pivot on {centring} of global", f"""
        loop over pivot {{ pivot = 1.0 / (diag(A) - A:{before} * A@{before}:{after} * pivot@{before}) }}
        loop over u where {colour} {{ u = (f - offLine(A, {axis}) * u - A:{before} * u@{before}) * pivot }}
        loop over u backwards where {colour} {{ u -= A:{after} * pivot * u@{after} }}""")


@pytest.mark.parametrize("shape, axis, centring", [
    ((23, 70), 0, "Cell"), ((22, 71), 1, "Node"), ((6, 11, 19), 0, "Node"), ((7, 10, 18), 1, "Cell"), ((5, 12, 17), 2, "Cell")])
def test_line_solves(outputs, mgc, shape, axis, centring):
    entries, u, f = dominant(shape), RANDOM.random(shape), RANDOM.random(shape)
    text = line_solve(len(shape), axis, centring)
    found = [outputs(text, centring, entries, {"u": u, "f": f}, ["u"], *options, env={"MGFORGE_CACHE_BYTES": 512})[0]
             for options in (["--threads", 1], ["--threads", 3], ["--reference"])]

    indices = np.indices(shape)[::-1] + (centring == "Node")
    on_lines = np.all([index % 2 == 1 for other, index in enumerate(indices) if other != axis], axis=0).ravel()
    matrix, expected = sparse(entries), u.flatten()
    expected[on_lines] += scipy.sparse.linalg.spsolve(matrix[on_lines][:, on_lines].tocsc(),
                                                      (f.ravel() - matrix @ expected)[on_lines])
    assert np.array_equal(found[0], found[1])
    assert found[0].ravel() == pytest.approx(expected, rel=1e-12) and found[2].ravel() == pytest.approx(expected, rel=1e-12)
    assert f"2 stages, in lines along {'xyz'[axis]}" in mgc("emit", "a.exa", "--stage", "schedule").stdout


@pytest.mark.parametrize("body", ["", 'if (u < 0.0) { print("never") }'], ids=["compiled", "interpreted"])
def test_backwards_is_the_reverse_order(outputs, body):
    entries, f = dominant((6, 9)), RANDOM.random((6, 9))
    text = program(2, "Cell", "", f"loop over u backwards {{ u += (f - A * u) / diag(A)\n{body} }}")
    upper = scipy.sparse.triu(sparse(entries)).tocsc()
    found, = outputs(text, "Cell", entries, {"f": f}, ["u"])
    assert found.ravel() == pytest.approx(scipy.sparse.linalg.spsolve(upper, f.ravel()), rel=1e-12)


# ---- Transfers

@pytest.mark.parametrize("shape, centring, coarsening, options", [
    ((8, 12), "Cell", "xy", []), ((7, 9), "Cell", "xy", []), ((7, 10), "Node", "xy", ["--reference"]),
    ((6, 9), "Node", "xy", ["-D", "domain_anySize=true"]), ((7, 9), "Cell", "y", []), ((5, 6, 7), "Cell", "xyz", []),
    ((4, 7, 6), "Node", "xy", [])])
def test_transfers_and_galerkin_products(outputs, shape, centring, coarsening, options):
    dimensions, entries, f = len(shape), dominant(shape), RANDOM.random(shape)
    text = program(dimensions, centring, f"""
        Operator W from StencilTemplate on {centring} of global like Box
        Operator Coarse@(finest - 1) from StencilTemplate on {centring} of global like Box
        Field g@(finest - 1) on {centring} of global""", """
        W@coarser = interpolationWeights(A)
        Coarse@coarser = restrictionBy(W@coarser) * A * prolongationBy(W@coarser)
        g@coarser = restrictionBy(W@coarser) * f
        u = prolongationBy(W@coarser) * g@coarser""", coarsening)
    coarse, restricted, prolongated = outputs(text, centring, entries, {"f": f}, ["Coarse_Data", "g", "u"], *options)

    kept = [((np.arange(n) + (centring == "Node")) % 2 == 0) | (name not in coarsening) for name, n in zip("xyz", shape[::-1])]
    prolongation = black_box_prolongation(entries, kept)
    assert restricted.ravel() == pytest.approx(prolongation.T @ f.ravel(), rel=1e-12)
    assert prolongated.ravel() == pytest.approx(prolongation @ restricted.ravel(), rel=1e-12)
    found = sparse(dict(zip(box(dimensions), np.moveaxis(coarse, -1, 0)))).toarray()
    assert found == pytest.approx(prolongation.T @ sparse(entries) @ prolongation, abs=1e-12)


@pytest.mark.parametrize("statement, message", [
    ("u = restrictionBy(Box) * f", "'restrictionBy' is for weights that are stored on a level below the finest"),
    ("A = interpolationWeights(A)", "'interpolationWeights' is for weights that are stored on a level below the finest"),
    ("A@coarser = interpolationWeights(A * A)", "needs an operator that reaches one point at most"),
    ("u = offLine(f, 0) * f", "'offLine' needs an operator that stays on one level"),
    ("u = offLine(A, 2) * f", "the axis")])
def test_slips_are_named(mgc, write, statement, message):
    assert message in mgc("check", write("a.exa", program(2, "Cell", "", statement)), status=1).stderr


def test_printed_source_keeps_the_new_forms(mgc, write):
    printed = mgc("emit", write("a.exa", line_solve(2, 1, "Cell")), "--stage", "source").stdout
    assert " like Box" in printed and " backwards" in printed
    mgc("check", write("b.exa", printed))
