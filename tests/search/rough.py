"""A diffusion problem with rough coefficients, as the arrays of stencil5.exa and as SciPy's answer."""
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

Arrays = dict[str, NDArray[np.float64]]


def rough_matrix(shape: tuple[int, int], seed: int) -> Arrays:
    rng = np.random.default_rng(seed)
    noise = ndimage.gaussian_filter(rng.standard_normal((shape[0] + 2, shape[1] + 2)), 3)
    k = np.exp(noise / noise.std())
    own, sides = k[1:-1, 1:-1], {"west": k[1:-1, :-2], "east": k[1:-1, 2:], "south": k[:-2, 1:-1], "north": k[2:, 1:-1]}
    arrays = {side: -2 * own * other / (own + other) for side, other in sides.items()}
    return {**arrays, "center": -np.sum(list(arrays.values()), axis=0), "rhs": rng.standard_normal(shape)}


def inputs(folder: Path, arrays: Arrays, name: str = "a") -> list[str]:
    for field, array in arrays.items():
        np.save(folder / f"{name}-{field}.npy", array)
    rows, columns = arrays["rhs"].shape
    return ["--cells", f"{columns},{rows}", *(f"--input={field}={folder}/{name}-{field}.npy" for field in arrays)]


def expected_solution(arrays: Arrays) -> NDArray[np.float64]:
    rows, columns = arrays["rhs"].shape
    west, east = arrays["west"].copy(), arrays["east"].copy()
    west[:, 0] = east[:, -1] = 0
    diagonals = [arrays["center"].ravel(), west.ravel()[1:], east.ravel()[:-1], arrays["south"].ravel()[columns:], arrays["north"].ravel()[:-columns]]
    matrix = sparse.diags(diagonals, [0, -1, 1, -columns, columns], format="csc")
    return np.reshape(spsolve(matrix, arrays["rhs"].ravel()), (rows, columns))
