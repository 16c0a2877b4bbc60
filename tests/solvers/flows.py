"""Stokes and Navier-Stokes flow on a staggered grid, as program text and as SciPy matrices."""
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sparse
from meshes import Mesh
from problems import AXES, SIDES
from scipy.sparse.linalg import spsolve

VELOCITIES = "uvw"


@dataclass
class Flow:
    """A force stirs the unit box, whose walls all move with 0.5 on each axis."""
    cells: tuple[int, ...]
    periodic: str = ""
    stretched: str = ""
    reynolds: float = 0.0

    def mesh(self, axis: int) -> Mesh:
        sides = "".join("PP" if name in self.periodic else "DD" for name in AXES[:len(self.cells)])
        return Mesh(f"Face_{AXES[axis]}", self.cells, sides, self.stretched)

    def momentum(self, axis: int) -> str:
        axes, own = range(len(self.cells)), VELOCITIES[axis]
        terms = [self.mesh(axis).second_difference(across, own) for across in axes]
        terms.append(f"(p - p@{SIDES[axis][0]}) / vf_stagCVWidth_{AXES[axis]}")
        for across in axes if self.reynolds else ():
            lower, upper = (f"integrateOver{AXES[axis].upper()}Staggered{side.title()}Face({VELOCITIES[across]} * {own})"
                            for side in SIDES[across])
            terms.append(f"{self.reynolds} * ({upper} - {lower}) / vf_{AXES[axis]}StagCellVolume")
        return " + ".join(terms)

    def text(self) -> str:
        axes = range(len(self.cells))
        lines = [self.mesh(0).grid(), "Field p on Cell of global",
                 f"Field f@finest on Face_x of global = 50.0 * {self.mesh(0).source()}"]
        for axis, name in zip(axes, VELOCITIES):
            lines += [f"Field {name} on Face_{AXES[axis]} of global", f"Field {name} on boundary = 0.5",
                      f"Equation for_{name} {{ {self.momentum(axis)} == {'0.0' if axis else 'f'} }}"]
        divergence = [f"({VELOCITIES[axis]}@{SIDES[axis][1]} - {VELOCITIES[axis]}) / vf_cellWidth_{AXES[axis]}" for axis in axes]
        unknowns = [f"{name} in for_{name}" for name in VELOCITIES[:len(axes)] + "p"]
        return "\n".join([*lines, f"Equation for_p {{ {' + '.join(divergence)} == 0.0 }}",
                          f"generate solver for {' and '.join(unknowns)} with {{ solver_targetResReduction = 1e-10 }}"])

    def differences(self, axis: int) -> tuple[Any, Any]:
        """Along one axis: the gradient from cells to inner faces, and the divergence from those back."""
        widths, gaps = Mesh("Cell", self.cells, "DDDDDD", self.stretched).line(axis)[3], self.mesh(axis).line(axis)[3]
        steps = sparse.lil_matrix((len(gaps), len(widths)))
        for face in range(len(gaps)):
            steps[face, face] -= 1
            steps[face, (face + 1) % len(widths)] += 1

        def on_grid(matrix: Any) -> Any:
            return reduce(sparse.kron, [matrix if other == axis else sparse.eye(count)
                                        for other, count in reversed(list(enumerate(self.cells)))])
        return on_grid(sparse.diags(1 / gaps) @ steps), on_grid(-sparse.diags(1 / widths) @ steps.T)

    def solve(self) -> Any:
        """The unknowns of u in Stokes flow. The walls' uniform motion adds to that of the force."""
        axes = range(len(self.cells))
        systems = [self.mesh(axis).system() for axis in axes]
        gradients, divergences = zip(*map(self.differences, axes))
        pin = sparse.coo_matrix(([1.0], ([0], [0])), (np.prod(self.cells),) * 2)
        rows = [[*(systems[axis][0] if other == axis else None for other in axes), gradients[axis]] for axis in axes]
        matrix, force = sparse.bmat([*rows, [*divergences, pin]], "csc"), 50 * systems[0][1]
        rhs = np.r_[force.ravel(), np.zeros(matrix.shape[0] - force.size)]
        return 0.5 + spsolve(matrix, rhs)[:force.size].reshape(force.shape)
