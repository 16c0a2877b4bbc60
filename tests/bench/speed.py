"""The rows on time to solution. Each measures two things one after the other, and returns both."""
from __future__ import annotations

import itertools
import json
import re
import sys

from runner import EXAMPLES, Result, Runner, WrongAnswer, fastest, require, require_same_goal, require_same_work

Pair = tuple[float, float]

# RELAX PRE POST PCG RAP SKIP CONSTANT of pfmg.c, by dimension: the best with a general matrix, and with constant
# coefficients. `bench.py --tune-hypre` ranks all settings.
HYPRE_SETTINGS = {2: [(3, 1, 1, 0, 1, 1, 0), (3, 2, 1, 0, 1, 1, 1), (3, 2, 2, 0, 1, 1, 1)],
                  3: [(2, 2, 2, 1, 1, 1, 0), (3, 2, 1, 0, 1, 1, 1)]}
HELMHOLTZ_ITERATIONS = 40


def seconds(first: Result, second: Result) -> Pair:
    if "variant" in first:
        print(f"  the rival was fastest as: {first['variant']}", file=sys.stderr)
    return first["solve_seconds"], second["solve_seconds"]


def against(baseline: Result, ours: Result, tolerance: float = 1e-6) -> Pair:
    require_same_work(ours, baseline, tolerance)
    return seconds(baseline, ours)


def to_same_goal(first: Result, second: Result) -> Pair:
    require_same_goal(first, second)
    return seconds(first, second)


def poisson(runner: Runner, dimensions: int, finest: int) -> Pair:
    level = runner.level(finest, dimensions)
    return against(runner.baseline("plain", dimensions, level), runner.run(f"poisson{dimensions}d", level))


def example(runner: Runner, name: str, coarsest: int, finest: int) -> Pair:
    level = runner.level(finest)
    return against(runner.baseline(name, level), runner.run(f"{name}2d", level, coarsest=coarsest))


def helmholtz(runner: Runner) -> Pair:
    finest = 7 if runner.is_small else 9
    ours = runner.run("helmholtz2d", finest, "-D", f"solver_maxNumIts={HELMHOLTZ_ITERATIONS}", coarsest=finest - 4,
                      may_stop_early=True)
    # The coarsest grid is solved only to 1e-6, which BiCGStab magnifies.
    theirs, mine = against(runner.baseline("helmholtz", finest - 4, finest, HELMHOLTZ_ITERATIONS), ours, 1e-3)
    return theirs / ours["iterations"], mine / ours["iterations"]


def hypre(runner: Runner, dimensions: int, finest: int) -> Pair:
    level = runner.level(finest, dimensions)
    theirs = fastest(runner.hypre(dimensions, level, settings) for settings in HYPRE_SETTINGS[dimensions])
    return to_same_goal(theirs, runner.run(f"poisson{dimensions}d", level))


def default_solver(runner: Runner, dimensions: int, finest: int) -> Pair:
    """The example is a tuned red-black V(2,2). Its bare twin keeps no option but the tolerance."""
    name, level = f"poisson{dimensions}d", runner.level(finest, dimensions)
    text, removed = re.subn(r"(?m)^ *solver_(?!targetResReduction).*\n", "", (EXAMPLES / f"{name}.exa").read_text())
    require(removed > 0 and "solver_smoother" not in text, f"the options of {name}.exa could not be removed")
    bare = runner.folder / f"bare-{name}.exa"
    bare.write_text(text)
    return to_same_goal(runner.run(bare, level), runner.run(name, level))


def mixed_precision(runner: Runner, dimensions: int, finest: int) -> Pair:
    name, level = f"poisson{dimensions}d", runner.level(finest, dimensions)
    return to_same_goal(runner.run(name, level), runner.run(name, level, "-D", "solver_precision=mixed"))


def lexicographic(runner: Runner, dimensions: int, finest: int) -> Pair:
    name, level = f"poisson{dimensions}d", runner.level(finest, dimensions)
    ordered, coloured = runner.run(name, level, "-D", "solver_smoother_coloring=None"), runner.run(name, level)
    require_same_goal(ordered, coloured)
    return ordered["solve_seconds"] / ordered["iterations"], coloured["solve_seconds"] / coloured["iterations"]


def roofline_of(result: Result) -> Pair:
    """The least time that the machine allows all pipelines, and the time that they took."""
    by_flops = sum(row["roofline_seconds"] for row in result["profile"] if row["bound"] == "flops")
    least, taken = (sum(row[key] for row in result["profile"]) for key in ("roofline_seconds", "seconds"))
    print(f"  arithmetic sets {by_flops / least:.0%} of the roof; {json.dumps(result['roofline'])}", file=sys.stderr)
    return least, taken


def roofline(runner: Runner, name: str, coarsest: int, finest: int) -> Pair:
    level = runner.level(finest, 3 if name.endswith("3d") else 2)
    options = ["-D", f"solver_maxNumIts={HELMHOLTZ_ITERATIONS}", "--profile"]
    return roofline_of(runner.run(name, level, *options, coarsest=min(coarsest, level - 1), may_stop_early=True))


def threads(runner: Runner) -> Pair:
    one, two = (runner.run("poisson2d", runner.level(11), threads=count) for count in (1, 2))
    return against(one, two, tolerance=0)


def layer4(runner: Runner) -> Pair:
    return against(runner.run("layer4_vcycle", runner.level(11)), runner.run("poisson2d", runner.level(11)))


def library(runner: Runner, finest: int) -> Pair:
    level = runner.level(finest)
    return against(runner.library("poisson2d", level), runner.run("poisson2d", level), tolerance=0)


def avx2_against_plain(runner: Runner) -> Pair:
    level = runner.level(11)
    return against(runner.baseline("plain", 2, level), runner.library("poisson2d", level, "--cpu", "x86-64-v3"))


def avx2_against_avx512(runner: Runner) -> Pair:
    level = runner.level(11)
    return against(runner.library("poisson2d", level, "--cpu", "x86-64-v3"), runner.library("poisson2d", level))


def memory_passes(runner: Runner) -> Pair:
    level = runner.level(12)
    ours, stream = runner.run("poisson2d", level), runner.baseline("stream", level)
    require(stream["check"] == 77, "the bare pass computed something else")
    return ours["solve_seconds"] / ours["iterations"], stream["solve_seconds"]


def time_per_unknown(runner: Runner, dimensions: int, level: int) -> float:
    """Of one cycle, so that a change in the number of iterations does not count."""
    result = runner.run(f"poisson{dimensions}d", level, "-D", "solver_targetResReduction=1e-10")
    return float(result["solve_seconds"] / result["iterations"] / (2 ** level - 1) ** dimensions)


def largest_grid(runner: Runner) -> Pair:
    return time_per_unknown(runner, 2, runner.level(13)), time_per_unknown(runner, 2, runner.level(12))


def tune_hypre(runner: Runner) -> None:
    """Tries every setting on a smaller grid, and the best few on the real one."""
    sweeps = [(1, 0), (1, 1), (2, 1), (2, 2), (3, 3)]
    # Red-black relaxation (2 and 3) needs the coarse operators that keep the fine stencil (RAP 1).
    settings: list[tuple[int, ...]] = [
        (relax, *sweep, pcg, rap, skip)
        for relax, sweep, pcg, rap, skip in itertools.product((1, 2, 3), sweeps, (0, 1), (0, 1), (0, 1))
        if (relax == 1 or rap) and (not pcg or relax != 3 and sweep[0] == sweep[1])]

    def ranked(dimensions: int, level: int, candidates: list[tuple[int, ...]]) -> list[tuple[float, tuple[int, ...]]]:
        times = []
        for setting in candidates:
            try:
                result = runner.hypre(dimensions, level, setting)
                require_same_goal(result, result)
                times.append((result["solve_seconds"], setting))
            except WrongAnswer as error:
                print(f"{dimensions}D {setting}: {error}")
        return sorted(times)

    for (dimensions, finest, smaller), is_constant in itertools.product([(2, 11, 9), (3, 7, 6)], (0, 1)):
        candidates = [(*setting, is_constant) for setting in settings]
        best = [setting for _, setting in ranked(dimensions, runner.level(smaller, dimensions), candidates)[:4]]
        for time, setting in ranked(dimensions, runner.level(finest, dimensions), best):
            print(f"{dimensions}D {setting}: {time:.3f} s", flush=True)
