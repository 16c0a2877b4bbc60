"""Problems on the unit square whose solver names no option but its tolerance, and the same as SciPy matrices."""
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

Entries = Mapping[tuple[int, int], float]

CELLS = 32
H = 1 / CELLS
X, Y = (axis[1:-1, 1:-1].ravel() for axis in np.meshgrid(*[np.linspace(0, 1, CELLS + 1)] * 2))
IDENTITY = sparse.identity((CELLS - 1)**2)
FIVE_POINTS = {(0, 0): 4, (-1, 0): -1, (1, 0): -1, (0, -1): -1, (0, 1): -1}


def stencil(name: str, entries: Entries) -> str:
    """A declaration, with each entry divided by the square of the width."""
    return f"Stencil {name} {{ " + " ".join(f"{list(at)} => {float(value)} / h**2" for at, value in entries.items()) + " }"


def matrix(entries: Entries) -> sparse.spmatrix:
    """The same stencil on the interior nodes, with zeros outside them."""
    return sum(value / H**2 * sparse.kron(sparse.eye(CELLS - 1, k=dy), sparse.eye(CELLS - 1, k=dx))
               for (dx, dy), value in entries.items())


def laplacian(open_sides: str = "") -> sparse.spmatrix:
    """With first-order Neumann conditions on the sides whose initials are given."""
    on_side = {"w": X < 1.5 * H, "e": X > 1 - 1.5 * H, "s": Y < 1.5 * H, "n": Y > 1 - 1.5 * H}
    return matrix(FIVE_POINTS) - sparse.diags(sum((on_side[side] for side in open_sides), 0 * X) / H**2)


def solve(operator: sparse.spmatrix, source: np.ndarray) -> np.ndarray:
    return spsolve(sparse.csc_matrix(operator), source)


def interior(field: np.ndarray) -> np.ndarray:
    return field[1:-1, 1:-1].ravel()


def plate(equation: str = "A * u == f", *, source: str = "1.0 + X", field: str = "Field u on Node of global",
          boundary: Sequence[str] = ("= 0.0",), extra: str = "", knowledge: str = "", unknowns: str = "u in eq") -> str:
    conditions = "\n".join(f"Field u on boundary {condition}" for condition in boundary)
    return f"""
        Knowledge {{ dimensionality = 2 minLevel = 1 maxLevel = 5 {knowledge} }}
        Domain global< [0, 0] to [1, 1] >
        Globals {{ Expr X = vf_nodePos_x  Expr Y = vf_nodePos_y  Expr h = vf_gridWidth_x }}
        {field}
        {conditions}
        Field f@finest on Node of global = {source}
        {stencil("A", FIVE_POINTS)}
        Equation eq@finest {{ {equation} }}
        {extra}
        generate solver for {unknowns} with {{ solver_targetResReduction = 1e-9 }}
    """
