"""The rows on other grids than nodes at powers of two. Each holds such a grid against the plain one."""
from __future__ import annotations

import math

import sys
from pathlib import Path

from runner import EXAMPLES, Result, Runner, require, require_same_goal
from speed import Pair, against

FURTHER_ITERATIONS = 2  # that an odd size may need
SMALL_DIVISOR = 8  # of each axis, in a trial on tiny sizes


def variant(runner: Runner, example: str, name: str, replacements: dict[str, str]) -> Path:
    text = (EXAMPLES / f"{example}.exa").read_text()
    require(any(old in text for old in replacements), f"{example}.exa has none of {', '.join(replacements)}")
    for old, new in replacements.items():
        text = text.replace(old, new)
    path = runner.folder / f"{name}-{example}.exa"
    path.write_text(text)
    return path


def cell_centred(runner: Runner, dimensions: int, finest: int) -> Pair:
    """The time of a cycle, since the two discretisations need not take as many."""
    name, level = f"poisson{dimensions}d", runner.level(finest, dimensions)
    in_cells = variant(runner, name, "cells", {"on Node": "on Cell", "vf_nodePos": "vf_cellCenter"})
    cells, nodes = runner.run(in_cells, level), runner.run(name, level)
    for result in (cells, nodes):
        require_same_goal(result, result)
    print(f"  iterations: {cells['iterations']} and {nodes['iterations']}", file=sys.stderr)
    return cells["solve_seconds"] / cells["iterations"], nodes["solve_seconds"] / nodes["iterations"]


def solve_on(runner: Runner, program: str | Path, cells: tuple[int, ...]) -> Result:
    cells = tuple(count // SMALL_DIVISOR if runner.is_small else count for count in cells)
    result = runner.solve(program, "--cells", ",".join(map(str, cells)))
    require_same_goal(result, result)
    return {**result, "seconds_per_unknown": result["solve_seconds"] / math.prod(count - 1 for count in cells)}


def per_unknown(first: Result, second: Result) -> Pair:
    print(f"  iterations: {first['iterations']} and {second['iterations']}", file=sys.stderr)
    require(first["iterations"] <= second["iterations"] + FURTHER_ITERATIONS,
            f"{first['iterations']} iterations against {second['iterations']}")
    return first["seconds_per_unknown"], second["seconds_per_unknown"]


def odd_size(runner: Runner, cells: tuple[int, ...]) -> Pair:
    name, rounded_up = f"poisson{len(cells)}d", tuple(1 << (count - 1).bit_length() for count in cells)
    return per_unknown(solve_on(runner, name, cells), solve_on(runner, name, rounded_up))


def strip(runner: Runner, length: int) -> Pair:
    """4096 by 32 cells on a box of `length` by 1, against a square of about as many."""
    program = variant(runner, "poisson2d", f"strip{length}", {"to [1, 1]": f"to [{length}, 1]"})
    return per_unknown(solve_on(runner, program, (4096, 32)), solve_on(runner, "poisson2d", (384, 384)))


def any_size(runner: Runner, dimensions: int, finest: int) -> Pair:
    name, level = f"poisson{dimensions}d", runner.level(finest, dimensions)
    return against(runner.run(name, level, "-D", "domain_anySize=true"), runner.run(name, level))
