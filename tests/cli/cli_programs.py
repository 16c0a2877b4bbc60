"""Small programs for the tests of the command line."""
import io

import numpy as np

POISSON = """
Knowledge { dimensionality = 2  minLevel = 1  maxLevel = 4 }
Domain global< [0, 0] to [1, 1] >
Globals { Expr load = 1.0 }
Field u with Real on Node of global = 0.0
Field u on boundary = 0.0
Field f with Real on Node of global = load
Operator A from Stencil {
  [0, 0] => 2.0 / vf_gridWidth_x**2 + 2.0 / vf_gridWidth_y**2
  [-1, 0] => -1.0 / vf_gridWidth_x**2
  [1, 0] => -1.0 / vf_gridWidth_x**2
  [0, -1] => -1.0 / vf_gridWidth_y**2
  [0, 1] => -1.0 / vf_gridWidth_y**2
}
Equation eq { A * u == f }
generate solver for u in eq with {
  solver_targetResReduction = 1e-11
  solver_smoother_coloring = "red-black"
}
"""

DIFFUSION = """
Knowledge { dimensionality = 2  minLevel = 1  maxLevel = 5 }
Domain global< [0, 0] to [1, 1] >
Field k@all with Real on Node of global = 1.0
Field k@all on boundary = 1.0
Field u with Real on Node of global = 0.0
Field u on boundary = 0.0
Field f with Real on Node of global = 1.0
Operator A from Stencil {
  [0, 0] => (2.0 * k + 0.5 * (k@[1, 0] + k@[-1, 0] + k@[0, 1] + k@[0, -1])) / vf_gridWidth_x**2
  [1, 0] => -0.5 * (k + k@[1, 0]) / vf_gridWidth_x**2
  [-1, 0] => -0.5 * (k + k@[-1, 0]) / vf_gridWidth_x**2
  [0, 1] => -0.5 * (k + k@[0, 1]) / vf_gridWidth_x**2
  [0, -1] => -0.5 * (k + k@[0, -1]) / vf_gridWidth_x**2
}
Equation eq { A * u == f }
generate solver for u in eq with {
  solver_targetResReduction = 1e-10
  solver_smoother_coloring = "red-black"
}
"""

LOWER, UPPER, BASE_CELLS = (-1.0, 2.0, 0.0), (2.0, 4.0, 0.5), (3, 2, 1)


def box(declarations: str, body: str = "", dimensions: int = 2, knowledge: str = "") -> str:
    """A program without a solver, on a box whose axes all differ: 12 x 8 x 4 cells on its finest level."""
    cells = " ".join(f"domain_fragmentLength_{'xyz'[axis]} = {BASE_CELLS[axis]}" for axis in range(dimensions))
    return f"""
Knowledge {{ dimensionality = {dimensions}  minLevel = 0  maxLevel = 2  {cells}  {knowledge} }}
Domain global< {list(LOWER[:dimensions])} to {list(UPPER[:dimensions])} >
{declarations}
Function Application {{
  InitFields()
  {body}
}}
"""


def everywhere(name: str, formula: str, kind: str = "Real") -> str:
    """Declares a field that is `formula`, written in X, Y and Z, at every node."""
    def at(place: str) -> str:
        return formula.replace("X", f"{place}_x").replace("Y", f"{place}_y").replace("Z", f"{place}_z")
    return (f"Field {name} with {kind} on Node of global = {at('vf_nodePos')}\n"
            f"Field {name} on boundary = {at('vf_boundaryPos')}\n")


def positions(dimensions: int = 2, level: int = 2) -> list[np.ndarray]:
    """The x, y and z of the nodes of `box`, indexed [z, y, x]."""
    axes = [np.linspace(LOWER[a], UPPER[a], (BASE_CELLS[a] << level) + 1) for a in range(dimensions)]
    return list(np.meshgrid(*axes[::-1], indexing="ij"))[::-1]


def npy(array: np.ndarray, version: tuple[int, int] | None = None) -> bytes:
    stream = io.BytesIO()
    np.lib.format.write_array(stream, np.asarray(array), version=version)
    return stream.getvalue()


def random(shape: tuple[int, ...]) -> np.ndarray:
    return np.random.default_rng(1).uniform(1, 100, shape)
