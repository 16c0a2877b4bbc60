"""Small problems for the tests of generated solvers, as program text."""
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

AXES = "xyz"
SIDES = [("west", "east"), ("south", "north"), ("bottom", "top")]


def defined(**options: object) -> list[str]:
    """-D arguments. A name is a solver option without its prefix, unless it starts with an underscore."""
    def word(name: str, value: object) -> str:
        name = name[1:] if name.startswith("_") else f"solver_{name}"
        return f"-D{name}={str(value).lower() if isinstance(value, bool) else value}"
    return [word(name, value) for name, value in options.items()]


def problem(dimensions: int = 2, boundary: Sequence[str] = ("= 0.0",), source: str = "1.0 + vf_nodePos_x",
            left: str = "Laplace * u", kind: str = "Real", guess: str = "0.0", knowledge: str = "", extra: str = "",
            solver: str = "") -> str:
    """`scale * left == scale * source` on the unit box, with red-black V(2,2) cycles."""
    entries = "".join(f"{side} => -1.0 / vf_gridWidth_{axis}**2\n" for axis, pair in zip(AXES[:dimensions], SIDES)
                      for side in pair)
    conditions = "\n".join(f"Field u on boundary {condition}" for condition in boundary)
    return f"""
        Knowledge {{ dimensionality = {dimensions} minLevel = 1 maxLevel = 5 {knowledge} }}
        Domain global< {[0] * dimensions} to {[1] * dimensions} >
        Expr scale = 1.0
        Field u with {kind} on Node of global = {guess}
        {conditions}
        Field f@finest with {kind} on Node of global = scale * ({source})
        Operator Laplace from Stencil {{ center => {2.0 * dimensions} / vf_gridWidth_x**2\n{entries} }}
        Equation eq@finest {{ scale * ({left}) == f }}
        {extra}
        generate solver for u in eq with {{
          solver_targetResReduction = 1e-9
          solver_smoother_coloring = "red-black"
          solver_smoother_numPre = 2
          solver_smoother_numPost = 2
        }} {solver}
    """


def solution(mgc: Any, path: Path, *arguments: str, field: str = "u") -> tuple[dict[str, Any], Any]:
    """The JSON result and the field, indexed as [y, x]."""
    output = mgc.folder / "field.npy"
    output.unlink(missing_ok=True)
    result = mgc.json("run", path, *arguments, "--output", f"{field}={output}")
    return result, np.load(output)


def error_of(values: Any, exact: Callable[..., Any]) -> float:
    """The largest error against exact(x, y, ...) on the unit box."""
    positions = np.meshgrid(*(np.linspace(0, 1, nodes) for nodes in values.shape), indexing="ij")
    return float(np.abs(values - exact(*reversed(positions))).max())


def order_of(mgc: Any, path: Path, exact: Callable[..., Any], *arguments: str, levels: tuple[int, int] = (5, 6),
             coarsest: int = 1, field: str = "u") -> float:
    coarse, fine = (error_of(solution(mgc, path, "--levels", f"{coarsest}:{level}", *arguments, field=field)[1], exact)
                    for level in levels)
    return math.log2(coarse / fine)
