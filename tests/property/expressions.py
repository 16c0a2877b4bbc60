"""The grid, the fields and the point expressions of a random program.

Expressions are Lipschitz in the fields, with weights that add up to about 1, so rounding errors stay small
and any larger difference between two runs is a fault. Conditions never test a value that could be a tie.
"""
from __future__ import annotations

import itertools
import math
import random
from dataclasses import dataclass, field

from tree import Text, join, total

Offset = tuple[int, ...]

# Rows are split into even and odd nodes, so these lie around one, two and four vectors of 2, 4 and 8 lanes.
ROW_CELLS = [2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 16, 17, 18, 19, 24, 31, 32, 33, 34, 35, 48, 63, 64, 65, 66, 70]
# Thin grids give bands that are shorter than the lags of a pipeline.
COLUMN_CELLS = [2, 3, 4, 5, 6, 7, 8, 9, 12, 13, 16, 17, 24, 25, 32, 33, 40, 47, 64, 96, 130]
MAX_NODES = 24000

REAL_FUNCTIONS = [
    "sin(#)", "cos(#)", "tanh(#)", "atan(#)", "erf(#)", "fabs(#)", "exp(0.0 - fabs(#))", "log(1.0 + fabs(#))",
    "sqrt(1.0 + (#) ** 2)", "1.0 / (2.0 + fabs(#))", "min(#, 0.3)", "max(-0.2, #)", "tan(0.5 * sin(#))",
    "atan2(#, 1.5)", "pow(1.0 + fabs(#), 0.7)", "asin(0.5 * cos(#))", "sinh(0.5 * tanh(#))", "0.3 * sin(#) ** 3",
    "select(# > 0.123457, 0.5, -0.25)", "log10(2.0 + fabs(#))", "2.0 / cosh(tanh(#))",
]
COMPLEX_FUNCTIONS = ["conj(#)", "exp(1.0j * Re(#))", "1.0 / (2.0 + 0.5j + norm(#))", "(0.6 - 0.7j) * #",
                     "sqrt(3.0 + 1.0j * Im(#))", "sin(0.2j + Re(#))"]
REAL_PARTS = ["Re(#)", "Im(#)", "abs(#)"]


def vector(values: Offset | list[str] | list[float]) -> str:
    return "[" + ", ".join(map(str, values)) + "]"


def apply(pattern: str, argument: Text) -> Text:
    before, after = pattern.split("#")
    return join("(" + before, argument, after + ")")


@dataclass
class Grid:
    base_cells: list[int]
    finest: int
    periodic: list[bool]
    ghost_layers: int
    cells: list[int] | None = None  # of the finest grid, where that is not base_cells * 2^finest
    coarsening: str = ""  # the value of domain_coarsening, where levels need not halve all axes
    is_open: bool = False
    stretched: str = ""  # the axes

    def level(self, level: int) -> str:
        """Counted from the finest, whose number depends on the cells."""
        return f"(finest - {self.finest - level})"

    @property
    def axes(self) -> range:
        return range(len(self.base_cells))

    @property
    def centre(self) -> Offset:
        return (0,) * len(self.base_cells)

    def nodes(self, level: int) -> int:
        return math.prod((cells << level) + 1 for cells in self.base_cells)


def random_grid(rng: random.Random) -> Grid:
    dimensions = rng.choice([1, 2, 2, 2, 2, 3, 3, 3])
    finest = rng.choice([0, 0, 1, 1, 2, 3])
    may_wrap = rng.random() < 0.3
    periodic = [may_wrap and rng.random() < 0.6 for _ in range(dimensions)]
    ghost_layers = rng.choice([0, 0, 0, 1, 1, 2])
    while True:
        cells = [rng.choice(COLUMN_CELLS if axis else ROW_CELLS) for axis in range(dimensions)]
        # A periodic or mirrored axis must be as long as the reach, also on the coarsest level.
        least = [max(1 + wraps, 2 * ghost_layers) if finest else 2 + ghost_layers for wraps in periodic]
        grid = Grid([max(n >> finest, m) for n, m in zip(cells, least)], finest, periodic, ghost_layers)
        if grid.nodes(finest) <= (MAX_NODES if max(least) < 4 else 2 * MAX_NODES):
            return grid


def resize(grid: Grid, rng: random.Random) -> None:
    """Gives some grids odd sizes, stretched axes, other ways to coarsen, or sizes that the compiler does not know."""
    axes = "xyz"[:len(grid.axes)]
    grid.is_open = rng.random() < 0.3
    if rng.random() < 0.4:
        grid.coarsening = rng.choice(["narrowest", "narrowest", "".join(rng.sample(axes, rng.randint(1, len(axes))))])
    grid.stretched = "".join(axis for axis in axes if rng.random() < 0.2)
    # Cells decide the levels, and a grid of few has fewer than the program would name.
    if rng.random() < 0.6 and min(grid.base_cells) > 1:
        grid.cells = [(cells << grid.finest) - rng.randrange(1 << grid.finest) for cells in grid.base_cells]


@dataclass
class Field:
    name: str
    is_complex: bool
    slots: int = 1
    centring: str = "Node"
    real: str = "Real"

    def has_cells(self, axis: int) -> bool:
        return self.centring not in ("Node", f"Face_{'xyz'[axis]}")


@dataclass
class Expressions:
    rng: random.Random
    grid: Grid
    fields: list[Field]
    coefficient: Field  # between 1 and 2 everywhere, and never written
    is_parallel: bool  # avoids what must run point by point or ends a pipeline, so that pipelines grow long
    scalars: list[str] = field(default_factory=lambda: ["alpha", "beta"])  # in scope, of size 1 at most

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def number(self, size: float = 1.0) -> str:
        value = self.rng.choice([0.25, 0.5, 1.0, -0.5, -1.0, self.rng.uniform(-1, 1), self.rng.uniform(0, 1)])
        return f"({value * size:.4f})"

    def index(self) -> str:
        return f"i{self.rng.choice(self.grid.axes)}"

    def positional(self, prefix: str = "vf_nodePos") -> str:
        """A smooth function of some of the coordinates, of size 1 at most."""
        axes = self.rng.sample(self.grid.axes, self.rng.randint(1, len(self.grid.axes)))
        phases = [f"{self.rng.uniform(1, 9):.2f} * {prefix}_{'xyz'[axis]} + 0.3" for axis in axes]
        if self.chance(0.5):
            return f"sin({' + '.join(phases)})"
        return " * ".join(f"cos({phase})" for phase in phases)

    def offsets(self) -> list[Offset]:
        """The shape of a stencil: a star, a box, one side, or scattered points."""
        reach = self.rng.randint(1, self.grid.ghost_layers + 1)
        box = list(itertools.product(range(-reach, reach + 1), repeat=len(self.grid.axes)))
        star = [offset for offset in box if sum(map(bool, offset)) <= 1]
        shape = self.rng.choice([star, star, box, [o for o in box if o[-1] >= 0], [o for o in box if o[-1] <= 0]])
        count = len(shape) if len(shape) <= 9 and self.chance(0.4) else self.rng.randint(1, min(len(shape), 5))
        return self.rng.sample(shape, count)

    def access(self, target: Field, offset: Offset = (), level: str = "") -> str:
        slot = self.rng.choice(["", "<active>", "<next>", "<previous>", "<0>", "<1>"]) if target.slots > 1 else ""
        return target.name + slot + level + (f"@{vector(offset)}" if any(offset) else "")

    def read(self, source: Field, is_complex: bool, offset: Offset = (), level: str = "") -> Text:
        text = self.access(source, offset, level)
        return apply(self.rng.choice(REAL_PARTS), text) if source.is_complex and not is_complex else text

    def weight(self, size: float, is_complex: bool = False) -> str:
        """A constant, a variable, a function of the position, or a field."""
        factor = self.rng.choices(
            ["", self.rng.choice(self.scalars), self.positional(), f"(0.5 * {self.coefficient.name})",
             f"cos({self.index()})", "(0.6 + 0.8j)" if is_complex else ""], [12, 3, 1, 2, 0.5, 3])[0]
        return self.number(size) + (factor and f" * {factor}")

    def stencil(self, source: Field, is_complex: bool, size: float) -> Text:
        offsets = self.offsets()
        common = self.number(size / len(offsets)) if self.chance(0.4) else ""
        return total([join(common or self.weight(size / len(offsets), is_complex), " * ",
                           self.read(source, is_complex, offset)) for offset in offsets])

    def term(self, is_complex: bool, size: float, sources: list[Field]) -> Text:
        source = self.rng.choice(sources)
        kind = self.rng.choices(["stencil", "point", "function", "product", "position", "face"], [6, 4, 1.5, 1, 0.7, 0.6])[0]
        if kind == "stencil":
            return self.stencil(source, is_complex, size)
        if kind == "position":
            return f"{self.number(size)} * {self.positional()}"
        is_inner_complex = is_complex and source.is_complex
        value = self.read(source, is_inner_complex, self.offsets()[0] if self.chance(0.3) else ())
        if kind == "face":
            face = self.rng.choice(["West", "East", "South", "North", "Bottom", "Top"][:2 * len(self.grid.axes)])
            value = apply(f"{self.rng.choice(['evalAt', 'integrateOver'])}{face}Face(#)", self.read(source, is_inner_complex))
        if kind == "function":
            value = apply(self.rng.choice(COMPLEX_FUNCTIONS if is_inner_complex else REAL_FUNCTIONS), value)
        if kind == "product":
            value = join(value, " * ", apply("0.5 * tanh(#)", self.read(self.rng.choice(sources), False)))
        return join(self.weight(size, is_complex), " * ", value)

    def value(self, is_complex: bool, size: float = 1.0, sources: list[Field] | None = None) -> Text:
        count = self.rng.randint(1, 3)
        return total([self.term(is_complex, 1.3 * size / count, sources or self.fields) for _ in range(count)])

    def colouring(self) -> list[str]:
        """Expressions for 2, 3, 4, 8 or 9 colours."""
        indices = [f"i{axis}" for axis in self.grid.axes]
        every = " + ".join(indices)
        first, last = indices[0], indices[-1]
        choices = [[f"({every}) % 2"]] * 5 + [
            [f"({every} + 1) % 2"], [f"{self.index()} % 2"], [f"({every}) % 3"], [f"({first} + 2 * {last}) % 4"],
            [f"({first} + {last}) % 2"], [f"{index} % 2" for index in indices], [f"{last} % 2", f"{first} % 2"],
            [f"{first} % 3", f"{last} % 3"], [f"{first} % 4", f"{last} % 2"]]
        return self.rng.choice(choices[:6] + choices[10:12] if self.is_parallel else choices)

    def condition(self) -> str:
        axis = self.rng.choice(self.grid.axes)
        simple = self.rng.choice([
            f"{self.colouring()[0]} == {self.rng.randint(0, 1)}", f"{self.colouring()[0]} != 0",
            f"{self.index()} {self.rng.choice(['<', '>=', '==', '!='])} {self.rng.randint(1, 9)}",
            f"{self.index()} > {self.index()} - 2", f"vf_nodePos_{'xyz'[axis]} < 0.413719",
            f"{self.coefficient.name} > 1.471113", f"{self.index()} / 2 % 2 == 0"])
        return f"({simple}) {self.rng.choice(['&&', '||'])} ({self.condition()})" if self.chance(0.2) else simple
