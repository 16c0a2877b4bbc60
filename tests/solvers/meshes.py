"""Poisson's equation on any grid, centring and sides, once as program text and once as a SciPy matrix."""
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sparse
from problems import AXES, SIDES
from scipy.sparse.linalg import spsolve

# Each kind of side as its text, and as the (a, b, g) of a u + b du/dn = g.
CONDITIONS = {
    "D": ("0.5", (1.0, 0.0, 0.5)),
    "N": ("Neumann", (0.0, 1.0, 0.0)),
    "F": ("Flux(0.25)", (0.0, 1.0, 0.25)),
    "R": ("Robin(2.0, 1.0, 0.5)", (2.0, 1.0, 0.5)),
}


@dataclass
class Mesh:
    """`sides` has two letters an axis: those of CONDITIONS, or PP for a periodic one."""
    centring: str
    cells: tuple[int, ...]
    sides: str
    stretched: str = ""
    box: tuple[float, ...] = (1.0, 1.0, 1.0)

    def is_centred(self, axis: int) -> bool:
        return self.centring not in ("Node", f"Face_{AXES[axis]}")

    def is_singular(self) -> bool:
        return not set(self.sides) & set("DR")

    def second_difference(self, axis: int, u: str = "u") -> str:
        lower, upper = SIDES[axis]
        w, s = f"vf_cellWidth_{AXES[axis]}", f"vf_stagCVWidth_{AXES[axis]}"
        if self.is_centred(axis):
            return f"(({u} - {u}@{upper}) / {s}@{upper} + ({u} - {u}@{lower}) / {s}) / {w}"
        return f"(({u} - {u}@{upper}) / {w} + ({u} - {u}@{lower}) / {w}@{lower}) / {s}"

    def grid(self) -> str:
        axes = range(len(self.cells))
        knowledge = [f"domain_cells_{AXES[axis]} = {self.cells[axis]}" for axis in axes]
        knowledge += [f"domain_rect_periodic_{AXES[axis]} = true" for axis in axes if self.sides[2 * axis] == "P"]
        knowledge += [f'domain_spacing_{name} = "Crowded"' for name in self.stretched]
        return f"""
            Knowledge {{ dimensionality = {len(axes)} minLevel = 0 {" ".join(knowledge)} }}
            Domain global< {[0] * len(axes)} to {list(self.box[:len(axes)])} >
            Function Crowded(s : Real) : Real {{ return s + 0.5 * s * s }}
        """

    def source(self) -> str:
        first, last = (f"vf_{'cellCenter' if self.is_centred(axis) else 'nodePos'}_{AXES[axis]} / {self.box[axis]}"
                       for axis in (0, len(self.cells) - 1))
        return f"exp({first}) * cos(3.0 * {last})"

    def text(self, reaction: str = "") -> str:
        conditions = [f"Field u on boundary {SIDES[side // 2][side % 2]} = {CONDITIONS[kind][0]}"
                      for side, kind in enumerate(self.sides) if kind != "P"]
        return f"""
            {self.grid()}
            Field u on {self.centring} of global
            {" ".join(conditions)}
            Field f@finest on {self.centring} of global = {self.source()}
            Equation eq@finest {{ {" + ".join(map(self.second_difference, range(len(self.cells))))} {reaction} == f }}
            generate solver for u in eq with {{
              solver_targetResReduction = 1e-9
              solver_projectRhs = {str(self.is_singular()).lower()}
            }}
        """

    def line(self, axis: int) -> tuple[Any, Any, Any, Any]:
        """One axis: the matrix, what the sides add to the right-hand side, the points and their volumes."""
        s = np.linspace(0, 1, self.cells[axis] + 1)
        nodes = self.box[axis] * ((s + 0.5 * s * s) / 1.5 if AXES[axis] in self.stretched else s)
        kinds, is_centred = self.sides[2 * axis:2 * axis + 2], self.is_centred(axis)
        points = np.r_[nodes, nodes[-1] + nodes[1]] if kinds == "PP" else nodes
        if is_centred:
            points = np.r_[-nodes[1] / 2, (nodes[1:] + nodes[:-1]) / 2, 1.5 * nodes[-1] - 0.5 * nodes[-2]]
        gaps, count = np.diff(points), len(points) - 2
        volumes = np.diff(nodes) if is_centred else (gaps[1:] + gaps[:-1]) / 2
        below, above = 1 / gaps[:-1] / volumes, 1 / gaps[1:] / volumes
        wide = sparse.diags([-below, below + above, -above], [0, 1, 2], (count, count + 2))

        # All points in terms of the inner ones.
        extend, data = sparse.lil_matrix(sparse.eye(count + 2, count, -1)), np.zeros(count + 2)
        for kind, end, inward in zip(kinds, (0, -1), (1, -1)):
            if kind == "P":
                extend[end, -1 - end] = 1
                continue
            a, b, g = CONDITIONS[kind][1]
            near, far = gaps[end], gaps[end] + gaps[end + inward]
            value, slope = np.array([0.5, 0.5] if is_centred else [1.0, 0.0]), np.array([1, -1]) / near
            if not is_centred and kind != "N" and count > 1:
                value = np.array([1.0, 0.0, 0.0])
                slope = np.array([1 / near + 1 / far, -far / near / (far - near), near / far / (far - near)])
            row = a * value + b * slope
            data[end] = g / row[0]
            for step, weight in enumerate(row[1:]):
                extend[end, end + step * inward] = -weight / row[0]
        return wide @ extend, -(wide @ data), points[1:-1], volumes

    def system(self) -> tuple[Any, Any, Any, Any]:
        """The matrix, the source and what the sides add to it, both indexed as [y, x], and a row of volumes."""
        matrices, loads, points, volumes = zip(*map(self.line, range(len(self.cells))))
        place = np.meshgrid(*(x / length for x, length in reversed(list(zip(points, self.box)))), indexing="ij")
        return (reduce(sparse.kronsum, matrices), np.exp(place[-1]) * np.cos(3 * place[0]),
                reduce(np.add.outer, reversed(loads)), reduce(np.multiply.outer, reversed(volumes)).reshape(1, -1))

    def solve(self) -> Any:
        """The unknowns. A singular problem gets its source shifted, and the mean zero."""
        matrix, source, load, volume = self.system()
        rhs = source + load
        if not self.is_singular():
            return spsolve(sparse.csc_matrix(matrix), rhs.ravel()).reshape(rhs.shape)
        bordered = sparse.bmat([[matrix, np.ones((rhs.size, 1))], [volume, None]], "csc")
        return spsolve(bordered, np.r_[rhs.ravel(), 0])[:-1].reshape(rhs.shape)

    def unknowns_of(self, values: Any) -> Any:
        """Cuts the boundary nodes off a field's file."""
        def part(axis: int) -> slice:
            return slice(None) if self.is_centred(axis) else slice(1, None if self.sides[2 * axis] == "P" else -1)
        return values[tuple(part(axis) for axis in reversed(range(len(self.cells))))]
