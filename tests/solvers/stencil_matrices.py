"""Stencil matrices as arrays, indexed [y, x] or [z, y, x], and the same as SciPy's sparse matrices."""
from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[np.float64]
Offset = tuple[int, ...]  # x first
Entries = dict[Offset, Array]


def box(dimensions: int) -> list[Offset]:
    return [offset[::-1] for offset in itertools.product((-1, 0, 1), repeat=dimensions)]


def step(dimensions: int, axis: int, sign: int) -> Offset:
    return tuple(sign * (other == axis) for other in range(dimensions))


def sparse(entries: Entries, periodic: str = "") -> scipy.sparse.csr_matrix:
    """Leaves out what points outside, but on the periodic axes."""
    shape = next(iter(entries.values())).shape
    points, size = np.indices(shape).reshape(len(shape), -1), int(np.prod(shape))
    matrix = scipy.sparse.csr_matrix((size, size))
    for offset, values in entries.items():
        reached = points + np.array(offset[::-1])[:, None]
        for axis in periodic:
            reached[-1 - "xyz".index(axis)] %= shape[-1 - "xyz".index(axis)]
        inside = ((reached >= 0) & (reached < np.array(shape)[:, None])).all(axis=0)
        places = np.flatnonzero(inside), np.ravel_multi_index(tuple(reached[:, inside]), shape)
        matrix += scipy.sparse.csr_matrix((values.ravel()[inside], places), (size, size))
    return matrix


def conduction(conductivities: Sequence[Array], has_walls: bool = True, periodic: str = "") -> Entries:
    """Finite volumes with one conductivity for each axis, and walls at 0 or insulating ones."""
    dimensions = len(conductivities)
    centre = np.zeros(conductivities[0].shape)
    entries = {(0,) * dimensions: centre}
    for (axis, k), sign in itertools.product(enumerate(conductivities), (-1, 1)):
        beside = np.roll(k, -sign, -1 - axis)
        at_wall = np.indices(k.shape)[-1 - axis] == (k.shape[-1 - axis] - 1 if sign > 0 else 0)
        at_wall &= "xyz"[axis] not in periodic
        face = np.where(at_wall, 0, 2 * k * beside / np.maximum(k + beside, 1e-300))
        entries[step(dimensions, axis, sign)] = -face
        centre += face + 2 * k * at_wall * has_walls
    return entries


def black_box_prolongation(entries: Entries, is_coarse: Sequence[NDArray[np.bool_]]) -> Array:
    """Dense. `is_coarse` marks the indices of each axis that the coarser grid keeps."""
    shape = next(iter(entries.values())).shape[::-1]
    points = [point[::-1] for point in np.ndindex(*shape[::-1])]
    between = {point: [not kept[i] for kept, i in zip(is_coarse, point)] for point in points}
    coarse = [point for point in points if not any(between[point])]
    rows: dict[Offset, Any] = dict(zip(coarse, np.eye(len(coarse))))
    for point in sorted(set(points) - set(coarse), key=lambda point: sum(between[point])):
        collapsed: dict[Offset, float] = defaultdict(float)
        for offset, values in entries.items():
            collapsed[tuple(np.multiply(offset, between[point]))] += values[point[::-1]]
        own = collapsed.pop((0,) * len(shape))

        couplings = -sum(collapsed.values())
        excess = (own - couplings) / entries[(0,) * len(shape)][point[::-1]]
        sides = [step(len(shape), axis, sign) for axis in np.flatnonzero(between[point]) for sign in (-1, 1)]
        if 0 < excess < 1 and all(collapsed[side] for side in sides):
            own = couplings / (1 - excess)
        rows[point] = -sum(value * rows[tuple(np.add(point, offset))] for offset, value in collapsed.items() if value) / own
    return np.array([rows[point] for point in points])
