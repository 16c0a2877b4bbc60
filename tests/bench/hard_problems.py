"""Linear systems of the kinds that simulation codes bring, as stencil matrices of any size.

Each is a dictionary of arrays, indexed [y, x] or [z, y, x]: one for each entry, and `rhs`. Entries that would point
outside are 0. All but `convection` are symmetric, and only `bubbles` is singular.
"""
from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.float64]
Shape = tuple[int, ...]
System = dict[str, Array]

SIDES = (("west", "east"), ("south", "north"), ("bottom", "top"))
CORNERS = [y + x for y in SIDES[1] for x in SIDES[0]]
NODE, FACE = 1.0, 2.0  # the weight of a Dirichlet wall a whole cell away, and half a cell away


def centres(shape: Shape) -> list[Array]:
    """The positions x, y (, z) of the cells in the unit box."""
    return np.meshgrid(*[(np.arange(n) + 0.5) / n for n in shape], indexing="ij")[::-1]


def everywhere(weight: float) -> dict[str, float]:
    return {side: weight for pair in SIDES for side in pair}


def diffusion(k: Sequence[Array], walls: dict[str, float], rng: Generator) -> System:
    """Finite volumes with harmonic face means of the cells' conductances kx, ky (, kz) and a random load.
    Sides that `walls` does not name are Neumann."""
    shape = k[0].shape
    a = {"center": np.zeros(shape), "rhs": rng.uniform(-1, 1, shape)}
    for axis, (low, high) in enumerate(SIDES[: len(shape)]):
        a[low], a[high] = np.zeros(shape), np.zeros(shape)
        c, mid, down, up = (np.moveaxis(v, -1 - axis, 0) for v in (k[axis], a["center"], a[low], a[high]))
        down[1:] = up[:-1] = -2 * c[1:] * c[:-1] / np.maximum(c[1:] + c[:-1], 1e-300)
        mid -= down + up
        mid[0] += walls.get(low, 0) * c[0]
        mid[-1] += walls.get(high, 0) * c[-1]
    return a


def poisson(shape: Shape, rng: Generator) -> System:
    return diffusion([np.ones(shape)] * 3, everywhere(NODE), rng)


def anisotropic(shape: Shape, rng: Generator) -> System:
    """y conducts 1000 times less than the other axes."""
    return diffusion([np.full(shape, k) for k in (1, 1e-3, 1)], everywhere(NODE), rng)


def turning(shape: Shape, rng: Generator) -> System:
    """kx / ky swings between 1000 and 1/1000 from one quadrant to the next."""
    x, y = centres(shape)[:2]
    k = 1000 ** (0.5 * np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y))
    return diffusion([k, 1 / k, np.ones(shape)], everywhere(NODE), rng)


def rotated(shape: Shape, rng: Generator) -> System:
    """Conductivity 1 along the diagonal and 0.01 across it, by 9-point central differences."""
    a = diffusion([np.full(shape, (1 + 0.01) / 2)] * 2, everywhere(NODE), rng)
    for corner, sign in zip(CORNERS, (-1, 1, 1, -1)):
        inside = (a[corner[:5]] != 0) & (a[corner[5:]] != 0)
        a[corner] = inside * sign * (1 - 0.01) / 4
    return a


def checkerboard(shape: Shape, rng: Generator) -> System:
    """Conductivities 1 and 1e6 in about 7 blocks an axis, at a random offset."""
    parity = sum(np.floor(6.7 * p + rng.random()) for p in centres(shape)) % 2
    return diffusion([1e6**parity] * 3, everywhere(FACE), rng)


def lognormal(shape: Shape, rng: Generator) -> System:
    """Permeability from 1e-3 to 1e3, correlated over 3% of the box, between Dirichlet sides west and east.
    In 3D it is layered: each layer has its own pattern, and a vertical anisotropy from 0.01 to 100."""
    fy, fx = np.meshgrid(*[np.fft.fftfreq(n, 1 / n) for n in shape[-2:]], indexing="ij")
    spectrum = (1 + (2 * np.pi * 0.03) ** 2 * (fx**2 + fy**2)) ** -0.75  # exponential covariance
    g = np.fft.ifft2(spectrum * np.fft.fft2(rng.standard_normal(shape))).real
    k = 10 ** np.clip(g / np.sqrt(np.mean(g * g)), -3, 3)
    vertical = 10 ** rng.uniform(-2, 2, shape[:-2] + (1, 1))
    return diffusion([k, k, k * vertical], {"west": FACE, "east": FACE}, rng)


def bubbles(shape: Shape, rng: Generator) -> System:
    """Pressure in a closed box with 30 bubbles, 1000 times lighter than the liquid. The load sums to 0."""
    position, k = centres(shape), np.ones(shape)
    for radius in rng.uniform(0.01, 0.04, 30) * len(shape):
        k[sum((p - rng.random()) ** 2 for p in position) < radius**2] = 1000
    a = diffusion([k] * 3, {}, rng)
    a["rhs"] -= a["rhs"].mean()
    return a


def obstacles(shape: Shape, rng: Generator) -> System:
    """Pressure around 25 (125) balls and two baffles one cell thick, with an outlet in the east.
    Solid cells are identity rows with a load of 0. Free lanes keep all fluid connected to the outlet."""
    position, index = centres(shape), np.indices(shape)[::-1]
    tile = [(5 * p).astype(int) for p in position]
    radius = rng.uniform(0.2, 0.45, (5,) * len(shape))[tuple(tile)]
    solid = sum((5 * p - t - 0.5) ** 2 for p, t in zip(position, tile)) < radius**2
    for i, n in zip(index, shape[::-1]):
        solid &= (5 * i // n == 5 * (i - 1) // n) & (i < n - 1)
    for column, span in ((0.4, position[1] < 0.7), (0.8, position[1] > 0.3)):
        distance = abs(index[0] - int(column * shape[-1]))
        solid = (solid & (distance > 1)) | ((distance == 0) & span & (min(shape[-2:]) > 5))
    a = diffusion([1.0 - solid] * 3, {"east": FACE}, rng)
    a["center"][solid], a["rhs"][solid] = 1, 0
    return a


def stretched(shape: Shape, rng: Generator) -> System:
    """Poisson on a tanh grid: cells at all walls are about 1000 times thinner than those in the middle."""
    width = [np.cosh(np.arccosh(1000**0.5) * (2 * p - 1)) ** -2 for p in centres(shape)]
    volume = np.prod(width, axis=0)
    a = diffusion([volume / w**2 for w in width], everywhere(FACE), rng)
    a["rhs"] *= volume
    return a


def convection(shape: Shape, rng: Generator) -> System:
    """-1e-4 Laplace u + v . grad u in one closed vortex with speeds up to 1, by first-order upwinding."""
    x, y = centres(shape)
    a = diffusion([np.full(shape, 1e-4 * n * n) for n in shape[::-1]], everywhere(NODE), rng)
    velocity = (4 * x * (x - 1) * (1 - 2 * y), -4 * y * (y - 1) * (1 - 2 * x))
    for v, n, (low, high) in zip(velocity, shape[::-1], SIDES):
        a["center"] += n * abs(v)
        a[low] -= (a[low] != 0) * n * np.maximum(v, 0)
        a[high] -= (a[high] != 0) * n * np.maximum(-v, 0)
    return a


def spe10(path: Path, shape: Shape, rng: Generator) -> System:
    """Flow from south to north through model 2 of SPE10 (M. Christie and M. Blunt, 2001), or a corner of it.
    It has 60 x 220 x 85 cells of 20 x 10 x 2 feet. The file holds the permeabilities `horizontal` and `vertical`."""
    data = np.load(path)
    across, down = (data[name][tuple(map(slice, shape))].astype(np.float64) for name in ("horizontal", "vertical"))
    a = diffusion([across * 10 * 2 / 20, across * 20 * 2 / 10, down * 20 * 10 / 2], {"south": FACE, "north": FACE}, rng)
    a["rhs"][:] = 0
    a["rhs"][..., 0, :] = FACE * across[..., 0, :] * 20 * 2 / 10
    return a


PROBLEMS: dict[str, Callable[[Shape, Generator], System]] = {
    make.__name__: make for make in (poisson, anisotropic, turning, checkerboard, lognormal, bubbles, obstacles, stretched,
                                     rotated, convection)}


def relative_residual(system: System, u: Array) -> float:
    steps = {side: (-1 - axis, 1 - 2 * end) for axis, pair in enumerate(SIDES) for end, side in enumerate(pair)}
    residual = system["rhs"].copy()
    for name in system.keys() - {"rhs"}:
        neighbour = u
        for axis, shift in (steps[side] for side in steps if side in name):
            neighbour = np.roll(neighbour, shift, axis)
        residual -= system[name] * neighbour
    return float(np.linalg.norm(residual) / np.linalg.norm(system["rhs"]))
