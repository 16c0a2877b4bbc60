"""Sweeps in lexicographic order on vectors and threads: against SciPy, and against each other bit for bit."""
import itertools

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

RANDOM = np.random.default_rng(7)
SWEEPS = 3
STAR = [(-1, 0), (1, 0), (0, -1), (0, 1)]
BOX = [offset for offset in itertools.product((-1, 0, 1), repeat=2) if any(offset)]


def program(offsets, weights, kind="Real", source="f"):
    dimensions = len(offsets[0])
    neighbours = " + ".join(f"{weight} * u@{list(offset)}" for offset, weight in zip(offsets, weights))
    return f"""
        Knowledge {{ dimensionality = {dimensions}  minLevel = 0  ghostLayers = 3 }}
        Domain global< {[0] * dimensions} to {[1] * dimensions} >
        Field u@finest with {kind} on Cell of global
        Field f@finest with {kind} on Cell of global
        Field r@finest with {kind} on Cell of global
        Function Application@finest {{
          InitFields()
          repeat {SWEEPS} times {{ loop over u {{ u = {source} + {neighbours} }} }}
          r = u@east - u
          print(sum(r * r@west))
        }}"""


def gauss_seidel(offsets, weights, f):
    number = np.arange(f.size).reshape(f.shape)
    padded = np.pad(number, 3, constant_values=-1)
    matrix = scipy.sparse.identity(f.size, format="csr")
    for offset, weight in zip(offsets, weights):
        beside = padded[tuple(slice(3 + step, 3 + step + n) for step, n in zip(offset[::-1], f.shape))]
        inside = beside >= 0
        matrix -= scipy.sparse.csr_matrix((np.full(inside.sum(), weight), (number[inside], beside[inside])), matrix.shape)
    lower, u = scipy.sparse.linalg.splu(scipy.sparse.tril(matrix).tocsc(), permc_spec="NATURAL"), np.zeros(f.size)
    for _ in range(SWEEPS):
        u += lower.solve(f.ravel() - matrix @ u)
    return u.reshape(f.shape)


@pytest.fixture
def swept(mgc, write, tmp_path):
    def run(text, f, *options):
        np.save(tmp_path / "f.npy", f)
        done = mgc("run", write("a.exa", text), "--cells", ",".join(map(str, f.shape[::-1])), "--input=f=f.npy", "--output=u=u.npy",
                   *options, env={"MGFORGE_CACHE_BYTES": 4096})
        return np.load(tmp_path / "u.npy"), done.stdout
    return run


@pytest.mark.parametrize("offsets, shape", [
    (STAR, (45, 700)), (BOX, (37, 413)), ([(3, -1), (-2, 0), (-3, 1), (0, -3), (1, 2)], (41, 47)),
    ([(*offset, 0) for offset in STAR] + [(0, 0, -1), (0, 0, 1)], (7, 35, 33)), ([(0, 1, -1), (1, -1, 0), (-1, -1, 1)], (9, 19, 40))],
    ids=["star", "box", "wide", "star-3d", "across-tiles"])
def test_any_number_of_threads_gives_gauss_seidel(mgc, swept, offsets, shape):
    weights, f = RANDOM.uniform(-1, 1, len(offsets)) / len(offsets), RANDOM.random(shape)
    text = program(offsets, weights)
    u, said = swept(text, f, "--threads", 1, "--no-fusion")
    assert u == pytest.approx(gauss_seidel(offsets, weights, f), abs=1e-13)
    for threads in (2, 7):
        other, other_said = swept(text, f, "--threads", threads)
        assert np.array_equal(u, other) and said == other_said
    assert "on skewed rows" in mgc("emit", "a.exa", "--cells", ",".join(map(str, shape[::-1])), "--stage", "schedule").stdout


@pytest.mark.parametrize("kind", ["Real", "Float"])
def test_vectors_give_the_bits_of_single_points(swept, kind):
    """Narrow rows run point by point. With no neighbour to the east, the further columns change nothing in them."""
    offsets, f = [(-1, 0), (0, -1), (0, 1), (-1, -1)], RANDOM.random((20, 90))
    text = program(offsets, [0.3, -0.2, 0.1, 0.15], kind, source="select(i0 % 3 == 0, f, 0.1 * exp(-u * f) + sin(i1 + 0.1 * i0))")
    assert np.array_equal(swept(text, f)[0][:, :12], swept(text, f[:, :12])[0])
