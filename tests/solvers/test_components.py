"""Line solves, transfers from a matrix and Galerkin products, written by hand and held against SciPy."""
import numpy as np
import pytest
import scipy.sparse.csgraph
import scipy.sparse.linalg
from stencil_matrices import black_box_prolongation, box, conduction, sparse, step

RANDOM = np.random.default_rng(5)


def program(dimensions, centring, declarations, statements, coarsening="", periodic=""):
    pattern = " ".join(f"{list(offset)} => 0.0" for offset in box(dimensions))
    return f"""
        Knowledge {{ dimensionality = {dimensions}  minLevel = 0  maxLevel = 2
                     domain_coarsening = "{coarsening or 'xyz'[:dimensions]}"
                     {" ".join(f"domain_rect_periodic_{axis} = true" for axis in periodic)} }}
        Domain global< {[0] * dimensions} to {[1] * dimensions} >
        Operator Box from Stencil {{ {pattern} }}
        Operator Given@finest from StencilTemplate on {centring} of global like Box
        Operator A from StencilTemplate on {centring} of global like Box
        Field u on {centring} of global
        Field f on {centring} of global
        {declarations}
        Function Go@finest {{ A = compactPart(Given, u)\n{statements} }}
        Function Application {{ initFieldsWithZero() InitFields() Go@finest() print(sum(u@finest)) }}"""


def dominant(shape, periodic=""):
    """Unsymmetric, and with zeros where an entry points outside."""
    entries = {}
    for offset in box(len(shape)):
        reached = np.indices(shape) + np.reshape(offset[::-1], (-1,) + (1,) * len(shape))
        inside = np.all([(index >= 0) & (index < n) | (axis in periodic) for index, n, axis in zip(reached[::-1], shape[::-1], "xyz")], axis=0)
        entries[offset] = -RANDOM.uniform(0.1, 1, shape) * inside if any(offset) else np.full(shape, 3.0 ** len(shape))
    return entries


@pytest.fixture
def outputs(mgc, write, tmp_path):
    """Takes and gives the interior of each field."""
    def run(text, centring, entries, inputs, names, *options, **manner):
        shape = next(iter(entries.values())).shape
        inputs = {**inputs, "Given_Data": np.stack(list(entries.values()), axis=-1)}
        has_ends = [centring == "Node" and f"periodic_{axis}" not in text for axis in "xyz"[:len(shape)]]
        for name, array in inputs.items():
            # A file of periodic nodes starts with node 0, which is the last.
            shifts = [int(centring == "Node" and not ends) for ends in has_ends[::-1]]
            np.save(tmp_path / f"{name}.npy", np.roll(array, shifts, range(len(shape))))
        cells = ",".join(str(n + ends) for n, ends in zip(shape[::-1], has_ends))
        mgc("run", write("a.exa", text), "--cells", cells, *options, *(f"--input={name}={name}.npy" for name in inputs),
            *(f"--output={name}=out{number}.npy" for number, name in enumerate(names)), **manner)
        interior = tuple(slice(int(centring == "Node"), -1 if ends else None) for ends in has_ends[::-1])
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
    schedule = mgc("emit", "a.exa", "--stage", "schedule").stdout
    assert (f"in lines along {'xyz'[axis]}" if axis else "a row in each lane") in schedule and "point by point" not in schedule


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


def on_box(entries):
    centre = entries[(0,) * len(next(iter(entries)))]
    return {offset: entries.get(offset, 0 * centre) for offset in box(centre.ndim)}


SEAMS = """
Operator W@(all but finest) from StencilTemplate on CENTRING of global like Box
Field g on CENTRING of global
"""


@pytest.mark.parametrize("shape, centring, periodic", [
    ((9, 13), "Cell", "xy"), ((7, 10), "Node", "xy"), ((11, 3), "Cell", "x"), ((5, 3, 7), "Node", "xyz")])
def test_transfers_go_round_any_periodic_axis(outputs, shape, centring, periodic):
    """The restriction is the prolongation's transpose, the product is what the three do in turn, and constants stay."""
    entries = on_box(conduction([np.exp(RANDOM.standard_normal(shape))] * len(shape), False, periodic))
    text = program(len(shape), centring, SEAMS.replace("CENTRING", centring), """
        W@coarser = interpolationWeights(A)
        A@coarser = restrictionBy(W@coarser) * A * prolongationBy(W@coarser)
        u@coarser = 1.0
        g = prolongationBy(W@coarser) * u@coarser
        u@coarser = restrictionBy(W@coarser) * f
        u = prolongationBy(W@coarser) * u@coarser
        Var skew : Real = dot(u, f) / dot(u@coarser, u@coarser) - 1.0
        f = A * u
        f@coarser = restrictionBy(W@coarser) * f - A@coarser * u@coarser
        u = fabs(skew) + l2norm(f@coarser)""", periodic=periodic)
    error, constant = outputs(text, centring, entries, {"f": RANDOM.random(shape)}, ["u", "g"])
    assert error.max() < 1e-12 and constant == pytest.approx(np.ones(shape))


# ---- Direct solves and regions

@pytest.mark.parametrize("shape, centring, periodic, diagonal", [
    ((9, 40), "Cell", "", 9), ((31, 8), "Node", "", 0), ((7, 11), "Cell", "xy", 1), ((2, 1), "Cell", "xy", 1), ((4, 9, 5), "Node", "y", 0)])
def test_a_direct_solve(outputs, shape, centring, periodic, diagonal):
    entries, f = dominant(shape, periodic), RANDOM.random(shape)
    entries[(0,) * len(shape)][:] = diagonal
    text = program(len(shape), centring, "", "factorize(u => A * u)  u = f  solveFactorized(u)", periodic=periodic)
    expected = scipy.sparse.linalg.spsolve(sparse(entries, periodic).tocsc(), f.ravel())
    for options in [], ["--reference"]:
        assert outputs(text, centring, entries, {"f": f}, ["u"], *options)[0].ravel() == pytest.approx(expected, rel=1e-8)


def rooms(shape, periodic=""):
    return on_box(conduction([np.exp(3 * RANDOM.standard_normal(shape)) * (RANDOM.random(shape) < 0.6)] * len(shape), False, periodic))


def test_a_direct_solve_of_many_singular_regions(outputs):
    entries = rooms((19, 23))
    f = (sparse(entries) @ RANDOM.random(19 * 23)).reshape(19, 23)
    [u] = outputs(program(2, "Cell", "", "factorize(u => A * u)  u = f  solveFactorized(u)"), "Cell", entries, {"f": f}, ["u"])
    assert sparse(entries) @ u.ravel() == pytest.approx(f.ravel(), abs=1e-9) and abs(u).max() < 1.01


@pytest.mark.parametrize("shape, centring, periodic", [((31, 45), "Cell", ""), ((20, 17), "Node", "xy"), ((7, 9, 12), "Cell", "z")])
def test_regions(outputs, shape, centring, periodic):
    entries, f = rooms(shape, periodic), RANDOM.random(shape)
    text = program(len(shape), centring, "", "labelRegions(u, A)  sumOverRegions(f, u)", periodic=periodic)
    count, regions = scipy.sparse.csgraph.connected_components(sparse(entries, periodic) != 0)
    first = np.unique(regions, return_index=True)[1]
    for options in [], ["--reference"]:
        labels, sums = outputs(text, centring, entries, {"f": f}, ["u", "f"], *options)
        assert count > 50 and np.array_equal(labels.ravel(), first[regions] + 1)
        assert sums.ravel() == pytest.approx(np.bincount(regions, f.ravel())[regions])


def test_a_jacobian_is_the_slope(outputs):
    entries, u, f = dominant((6, 9)), 1 + RANDOM.random((6, 9)), RANDOM.random((6, 9))
    nonlinear = "sqrt(u) * (A * u) + max(u, 1.5)**3 / (1.0 + u@east * u@east) + select(i0 > 3, exp(-u@north), tanh(u)) + sin(frozen(u))"
    [found] = outputs(program(2, "Cell", "", f"f = jacobian({nonlinear}, u) * f"), "Cell", entries, {"u": u, "f": f}, ["f"])

    def value(v):
        padded = np.pad(v, 1)
        return (np.sqrt(v) * (sparse(entries) @ v.ravel()).reshape(v.shape) + np.maximum(v, 1.5)**3 / (1 + padded[1:-1, 2:]**2)
                + np.where(np.indices(v.shape)[1] > 3, np.exp(-padded[2:, 1:-1]), np.tanh(v)))
    assert found == pytest.approx((value(u + 1e-6 * f) - value(u - 1e-6 * f)) / 2e-6, abs=1e-6)


@pytest.mark.parametrize("statements, cells, message", [
    ("solveFactorized(u)", "4,4", "'factorize' has not been called"),
    ("factorize(u => A * u)", "1500,1500", "too fine for a direct solve: 2250000 unknowns"),
    ("factorize(u)", "4,4", "a pair such as"), ("loop over u { solveFactorized(u) }", "4,4", "inside a loop"),
    ("solveFactorized(u, f@coarser)", "4,4", "of one level"), ("sumOverRegions(u, u)", "4,4", "each field once"),
    ("f = 99.0  sumOverRegions(u, f)", "4,4", "'f' does not hold what 'labelRegions' gives"),
    ("f = jacobian(floor(u), u) * f", "4,4", "the slope of this by 'u' is not known"),
    ("f = entriesWhere(A, u > 0.0) * f", "4,4", "a condition on i0, i1 and i2 alone")])
def test_misuse_is_named(mgc, write, statements, cells, message):
    text = program(2, "Cell", "", statements).replace("A = compactPart(Given, u)", "")
    said = mgc("run", write("a.exa", text), "--cells", cells, "--reference", status=1).stderr
    assert message in said and "a.exa:" in said
