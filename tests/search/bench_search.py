#!/usr/bin/python3
"""Measures the search on two ranks. All rows together take about three hours.

Each result is appended to FOLDER/results.md as soon as it is known. A search that has finished in FOLDER is
not run again, so an interrupted benchmark goes on where it was; remove FOLDER to start afresh.
"""
from __future__ import annotations

import argparse
import csv
import json
import math
import os
import shlex
import statistics
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/bench"))
import hard_problems  # noqa: E402
import replay  # noqa: E402
from runner import EXAMPLES, Result, Runner, require  # noqa: E402

THESIS_EVALUATIONS = 66048
RANK_COUNTS = (64, 256, 1000)
REPLAYED_SECONDS = 200
TOLERANCES = [10.0 ** -digits for digits in range(4, 13)]
# The cycles that the thesis sets its evolved ones against.
REFERENCE_CYCLES = [f"V({pre},{post}):1.15" for pre, post in ((1, 0), (1, 1), (2, 1), (2, 2), (3, 2), (3, 3), (4, 3), (4, 4))]
# Shapes in the order of NumPy.
HARD = {"bubbles": (700, 1000), "convection": (700, 1000), "lognormal": (80, 90, 100)}
RANKED_CYCLES = 40
# Members of a front that need so many times its fewest iterations cannot be the fastest.
RACED_ITERATIONS = 2.7


@dataclass(frozen=True)
class Problem:
    name: str
    coarsest: int
    finest: int
    seconds: float = 300
    options: tuple[str, ...] = ()

    def levels(self, finer: int = 0) -> list[str]:
        return ["--levels", f"{self.coarsest + finer * (self.coarsest > 2)}:{self.finest + finer}"]

    def arguments(self) -> list[object]:
        return [EXAMPLES / f"{self.name}.exa", *self.levels(), *self.options]


PROBLEMS = {problem.name: problem for problem in (
    Problem("poisson2d", 1, 11), Problem("poisson3d", 1, 7), Problem("elasticity2d", 1, 10),
    Problem("nonlinear2d", 1, 10), Problem("stokes2d", 1, 9), Problem("helmholtz2d", 5, 9, 1200, ("-D", "solver_targetResReduction=1e-6")))}

TEXTBOOK = [name for name in PROBLEMS if name != "helmholtz2d"]


@dataclass
class Bench:
    runner: Runner
    options: argparse.Namespace

    @property
    def mgsearch(self) -> Path:
        return self.runner.mgc.with_name("mgsearch")

    def problem(self, name: str) -> Problem:
        problem = PROBLEMS[name]
        small = (1, 4) if name == "poisson3d" else (1, 5)
        return Problem(name, *small, 3, problem.options) if self.options.small else problem

    def report(self, what: str, measured: str) -> None:
        line = f"| {what} | {measured} |"
        print(line, flush=True)
        with (self.runner.folder / "results.md").open("a") as results:
            print(line, file=results)

    def search(self, name: str, *arguments: object, ranks: int = 2) -> Result:
        folder = self.runner.folder / name
        if not (folder / "command").exists():
            self.runner.start("mpirun", "--oversubscribe", "-np", ranks, self.mgsearch, "run", *arguments, "--out", folder, "--overwrite")
            words = [word.relative_to(ROOT) if isinstance(word, Path) else word for word in arguments if word != "--trace"]
            (folder / "command").write_text(shlex.join(map(str, ["mpirun", "-np", ranks, "mgsearch", "run", *words, "--out", "DIR"])))
        with (folder / "log.csv").open() as log:
            return {**json.loads((folder / "summary.json").read_text()), "folder": folder, "log": list(csv.DictReader(log))}

    def solve(self, *command: object, threads: int = 2) -> Result:
        result: Result = json.loads(self.runner.start(*command, "--threads", threads, "--json", statuses=(0, 1)).stdout)
        return result

    def race(self, programs: list[Path], *options: object, rounds: int = 5, repeats: int = 5, with_setup: bool = False) -> list[Result]:
        """The median time of each program under `mgc run`, in turns; infinite if it does not converge. Of the set-ups the least
        counts, since the first touch of memory often takes several times as long."""
        runs = [[self.solve(self.runner.mgc, "run", program, *options, "--repeat", repeats) for program in programs] for _ in range(rounds)]
        return [{**results[0], "seconds": with_setup * min(result["setup_seconds"] for result in results) +
                 statistics.median(result["solve_seconds"] if result["converged"] else float("inf") for result in results)} for results in zip(*runs)]

    def keep(self, problem: Problem, search: Result) -> None:
        """Copies a winner out, with the command that found it."""
        folder, winners = search["folder"], self.options.winners or self.runner.folder / "winners"
        winners.mkdir(parents=True, exist_ok=True)
        found_by = f"Found by: {(folder / 'command').read_text()}\n"
        against = f"Its baseline: {(folder / 'baseline.cycle').read_text()}"
        (winners / f"{problem.name}.cycle").write_text(f"# {found_by}# {against}{(folder / 'best.cycle').read_text()}")
        (winners / f"{problem.name}.exa").write_text(f"// {found_by}// {against}\n{(folder / 'best.exa').read_text()}")

    def seconds(self, usual: float) -> str:
        return f"{self.options.time or usual * self.options.scale:g}"

    def timed_search(self, problem: Problem, seed: int) -> Result:
        seconds = self.seconds(problem.seconds)
        return self.search(f"{problem.name}-{seconds}s-{seed}", *problem.arguments(), "--time", seconds, "--seed", seed, "--trace")


def contest(winner: Result, other: Result) -> str:
    return (f"{other['seconds'] / winner['seconds']:.2f} x ({1e3 * winner['seconds']:.4g} ms in {winner['iterations']} iterations "
            f"against {1e3 * other['seconds']:.4g} ms in {other['iterations']})")


def pace(search: Result) -> float:
    """Seconds for an evaluation, from generation 1 on."""
    first, last = search["log"][0], search["log"][-1]
    return (float(last["seconds"]) - float(first["seconds"])) / (float(last["evaluations"]) - float(first["evaluations"]))


def report_efficiency(bench: Bench, search: Result) -> None:
    trace = replay.read_trace(search["folder"] / "tasks.csv")
    offspring = json.loads((search["folder"] / "checkpoint.json").read_text())["state"]["settings"]["offspring"]
    seconds = 2 if bench.options.small else REPLAYED_SECONDS
    shares = [f"{replay.efficiency(trace, ranks, offspring, replay.usual_broods(ranks, offspring), seconds):.0%} on {ranks}" for ranks in RANK_COUNTS]
    bench.report(f"Efficiency by replay, `{search['problem']}`, {search['design']}s",
                 f"{', '.join(shares)}; with one brood {replay.efficiency(trace, 256, offspring, 1, seconds):.0%} on 256")


def least_speed(bench: Bench, programs: list[Path]) -> str:
    """Over the tolerances that the baseline reaches."""
    speeds = []
    for tolerance in TOLERANCES[::4] if bench.options.small else TOLERANCES[::2]:
        winner, baseline = bench.race(programs, "-D", f"solver_targetResReduction={tolerance:g}", rounds=3, repeats=5)
        if baseline["converged"]:
            speeds.append((baseline["seconds"] / winner["seconds"], tolerance))
    return "{:.2f} x at {:g}".format(*min(speeds))


def report_against_all_baselines(bench: Bench, name: str, searches: list[Result]) -> None:
    """No winner may owe its speed-up to a search that was unlucky with its baseline."""
    winners = [search["folder"] / "best.exa" for search in searches]
    baselines = {search["baseline"]["cycle"]: search["folder"] / "baseline.exa" for search in searches}
    times = [result["seconds"] for result in bench.race([*winners, *baselines.values()], rounds=9, repeats=3)]
    fastest, cycle = min(zip(times[len(winners):], baselines))
    bench.report(f"`{name}`, each winner against the fastest of the baselines, {cycle} in {1e3 * fastest:.4g} ms",
                 ", ".join(f"{fastest / time:.2f} x" for time in times[:len(winners)]))


def speedup_row(bench: Bench, name: str) -> None:
    problem, outcomes = bench.problem(name), []
    for seed in bench.options.seeds:
        search = bench.timed_search(problem, seed)
        programs = [search["folder"] / "best.exa", search["folder"] / "baseline.exa"]
        winner, baseline = bench.race(programs)
        bench.report(f"`{name}` {problem.levels()[1]}, seed {seed}, {search['seconds']:.0f} s, against {search['baseline']['cycle']}",
                     f"{contest(winner, baseline)}; least {least_speed(bench, programs)}")
        outcomes.append((baseline["seconds"] / winner["seconds"], search))
    report_against_all_baselines(bench, name, [outcome[1] for outcome in outcomes])
    bench.keep(problem, max(outcomes, key=lambda outcome: outcome[0])[1])
    bench.report(f"**`{name}`, median of {len(outcomes)} seeds**", f"{statistics.median(outcome[0] for outcome in outcomes):.2f} x")
    if len(search["log"]) > 2:
        report_efficiency(bench, search)


def hard_data(bench: Bench, name: str, seed: int) -> list[object]:
    """Writes the arrays, and returns the options that name them."""
    shape = tuple(max(size // 20, 12) for size in HARD[name]) if bench.options.small else HARD[name]
    folder = bench.runner.folder / f"{name}-data-{seed}"
    folder.mkdir(exist_ok=True)
    arrays = hard_problems.PROBLEMS[name](shape, np.random.default_rng(seed))
    for field, array in arrays.items():
        np.save(folder / f"{field}.npy", np.ascontiguousarray(array))
    return ["--cells", ",".join(map(str, shape[::-1])), *(f"--input={field}={folder / field}.npy" for field in arrays)]


def hard_row(bench: Bench) -> None:
    """Each winner is timed on data of another seed than it was searched on."""
    medians = []
    for name, shape in HARD.items():
        problem, speedups = EXAMPLES / ("stencil5.exa" if len(shape) == 2 else "stencil7.exa"), []
        for seed in bench.options.seeds:
            seconds = bench.seconds(6 if bench.options.small else 300)
            search = bench.search(f"{name}-{seconds}s-{seed}", problem, *hard_data(bench, name, seed), "--time", seconds, "--seed", seed)
            programs = [search["folder"] / "best.exa", problem, search["folder"] / "baseline.exa"]
            winner, automatic, baseline = bench.race(programs, *hard_data(bench, name, seed + 100), rounds=9, repeats=3, with_setup=True)
            bench.report(f"`{name}`, seed {seed}, {search['seconds']:.0f} s, against the automatic solver",
                         f"{contest(winner, automatic)}; {baseline['seconds'] / winner['seconds']:.2f} x against {search['baseline']['cycle']}")
            speedups.append(automatic["seconds"] / winner["seconds"])
        medians.append(statistics.median(speedups))
    bench.report(f"**Hard problems, medians of {len(bench.options.seeds)} seeds**",
                 f"{', '.join(f'{median:.2f} x' for median in medians)}; geometric mean {statistics.geometric_mean(medians):.2f} x")


def published_cycle(name: str) -> str:
    return dict(line.split(" ", 1) for line in (ROOT / "tests/search/data/published-cycles.txt").read_text().splitlines())[name]


def helmholtz_row(bench: Bench) -> None:
    problem = bench.problem("helmholtz2d")
    search = bench.timed_search(problem, bench.options.seeds[0])
    bench.keep(problem, search)
    folder = search["folder"]
    (folder / "ep5.exa").write_text(bench.runner.start(bench.mgsearch, "emit", *problem.arguments(), "--cycle", published_cycle("EP-5")).stdout)
    winner, baseline, ep5 = bench.race([folder / "best.exa", folder / "baseline.exa", folder / "ep5.exa"], rounds=3, repeats=1)
    bench.report(f"**`helmholtz2d` {problem.levels()[1]}, {search['seconds']:.0f} s, against {(folder / 'baseline.cycle').read_text().strip()}**",
                 contest(winner, baseline))
    bench.report("the same against EP-5", contest(winner, ep5))
    finer, = bench.race([folder / "best.exa"], *problem.levels(1), rounds=1, repeats=1)
    bench.report("the winner one level finer", f"{finer['outcome']} after {finer['iterations']} iterations, {finer['solve_seconds']:.3g} s")
    # The baseline need only run until it has lost.
    limit = int(1.5 * finer["iterations"] * (winner["seconds"] / winner["iterations"]) / (min(baseline["seconds"], baseline["solve_seconds"]) / baseline["iterations"]))
    rival, = bench.race([folder / "baseline.exa"], *problem.levels(1), "-D", f"solver_maxNumIts={max(limit, 1)}", rounds=1, repeats=1)
    bench.report("the baseline one level finer", f"{rival['outcome']} after {rival['iterations']} iterations, {rival['solve_seconds']:.3g} s")


def thesis_search(bench: Bench, name: str, *options: object, ranks: int = 2) -> Result:
    size = ["--levels", "1:5", "--population", 8, "--generations", 3] if bench.options.small else ["--levels", "7:11", *options]
    return bench.search(name, EXAMPLES / "poisson2d.exa", "--preset", "thesis", *size, ranks=ranks)


def report_front_against_reference(bench: Bench, search: Result) -> None:
    """As in the thesis, the fastest of the front is set against the fastest reference cycle."""
    folder = search["folder"]
    with (folder / "front/index.csv").open() as index:
        rows = list(csv.DictReader(index))
    fewest = min(float(row["iterations"]) for row in rows)
    front = [folder / f"front/{int(row['number']):03}.exa" for row in rows if float(row["iterations"]) < RACED_ITERATIONS * fewest]
    references = [folder / f"reference-{i}.exa" for i in range(len(REFERENCE_CYCLES))]
    for path, cycle in [*zip(references, REFERENCE_CYCLES), (folder / "es10.exa", published_cycle("ES-10"))]:
        path.write_text(bench.runner.start(bench.mgsearch, "emit", EXAMPLES / "poisson2d.exa", "--levels", "7:11", "--cycle", cycle).stdout)

    variants: dict[str, list[str]] = {"with": [], "without": ["--no-fusion"]}
    for words, options in variants.items():
        times = [result["seconds"] for result in bench.race([*front, *references], *options, rounds=1, repeats=1)]
        pair = [front[int(np.argmin(times[:len(front)]))], references[best := int(np.argmin(times[len(front):]))]]
        *results, reference = bench.race([pair[0], folder / "es10.exa", pair[1]], *options, repeats=3)
        bench.report(f"The fastest of its front against the fastest reference cycle, {REFERENCE_CYCLES[best]}, {words} fusion",
                     "{}; the thesis's ES-10 {}".format(*(contest(result, reference) for result in results)))


def thesis_row(bench: Bench) -> None:
    generations = round(250 * bench.options.scale)
    search = thesis_search(bench, f"thesis-{generations}", "--generations", generations)
    plain = statistics.median(bench.runner.baseline("plain", 2, bench.runner.level(11))["solve_seconds"] for _ in range(3))
    seconds = search["seconds"] + pace(search) * max(THESIS_EVALUATIONS - search["evaluations"], 0)
    rest = "" if search["evaluations"] >= THESIS_EVALUATIONS else f", so {seconds:.0f} s for {THESIS_EVALUATIONS} at that pace"
    bench.report("**`--preset thesis`, `poisson2d` 7:11**", f"{search['evaluations']} evaluations in {search['seconds']:.0f} s{rest}: "
                 f"{seconds / plain:.0f} solves by plain.c of {1e3 * plain:.0f} ms; speed-up {search['speedup']:.2f}")
    if not bench.options.small:
        report_front_against_reference(bench, search)


def scaling_row(bench: Bench) -> None:
    """The cost model makes both runs evaluate the same cycles."""
    one, two = (thesis_search(bench, f"scaling-{ranks}", "--cost", "model", "--initial", 256, "--generations", 12, ranks=ranks) for ranks in (1, 2))
    require(one["best"]["cycle"] == two["best"]["cycle"], "the ranks changed the result")
    bench.report("**Evaluations per second, two ranks against one**",
                 f"{1 / pace(two):.1f} against {1 / pace(one):.1f}: {pace(one) / pace(two):.2f} x")


def random_row(bench: Bench) -> None:
    """Both start from the same random cycles. Time to solution is by the cost model, on the working grid."""
    for name in (name for name in PROBLEMS if name != "stokes2d"):
        problem, times = bench.problem(name), []
        if name == "helmholtz2d" and not bench.options.small:
            problem = Problem(name, 3, 7)
        count = 40 if bench.options.small else 600 if name == "helmholtz2d" else 1500
        for method in ("nsga2", "random"):
            search = bench.search(f"{name}-{method}", *problem.arguments(), "--preset", "thesis", "--method", method, "--cost", "model", "--seed",
                                  bench.options.seeds[0], "--population", count // 40 + 3, "--evaluations", count, "--generalise", 0)
            last = search["log"][-1]
            times.append(float(last["best_iterations"] or "inf") * float(last["best_iteration_seconds"] or "inf"))
        bench.report(f"**Evolution against random search, `{name}`, {search['evaluations']} evaluations each**", f"{times[1] / times[0]:.2f} x")


def ranking_row(bench: Bench) -> None:
    """The solvers that the first seed's search has run on the target grid, estimated and timed."""
    for name in TEXTBOOK:
        problem = bench.problem(name)
        search = bench.timed_search(problem, bench.options.seeds[0])
        pairs = []
        for solver in json.loads((search["folder"] / "checkpoint.json").read_text())["state"]["proven"][:RANKED_CYCLES]:
            real = bench.solve(bench.mgsearch, "eval", *problem.arguments(), "--cycle", solver["cycle"], "--repeat", 5)
            pairs.append((solver["offset_seconds"] + math.ceil(solver["iterations"]) * solver["iteration_seconds"], real["solve_seconds"]))
        bench.report(f"Rank correlation (Spearman) of estimate and real time, `{name}`, {len(pairs)} solvers", f"{spearmanr(*zip(*pairs))[0]:.2f}")


def speedup_of(name: str) -> Callable[[Bench], None]:
    return lambda bench: speedup_row(bench, name)


ROWS: dict[str, Callable[[Bench], None]] = {
    **{name: speedup_of(name) for name in TEXTBOOK}, "hard": hard_row, "ranking": ranking_row, "scaling": scaling_row,
    "random": random_row, "thesis": thesis_row, "helmholtz2d": helmholtz_row}


def main() -> int:
    build = ROOT / os.environ.get("MGFORGE_BUILD", "build")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)} (default: all)")
    parser.add_argument("--seeds", type=lambda text: [int(seed) for seed in text.split(",")], default=[1, 2, 3], metavar="N,...", help="default: 1,2,3")
    parser.add_argument("--time", type=float, help="seconds for each timed search (default: 300, or 1200 for helmholtz2d)")
    parser.add_argument("--scale", type=float, default=1, help="a factor on those defaults, and on the generations of the thesis row")
    parser.add_argument("--folder", type=Path, default=build / "bench-search")
    parser.add_argument("--winners", type=lambda text: Path(text).resolve(), help="where winners go, such as examples/evolved (default: FOLDER/winners)")
    parser.add_argument("--small", action="store_true", help="tiny grids, to try the benchmark itself")
    options = parser.parse_args()
    if set(options.rows) - set(ROWS):
        parser.error(f"the rows are {', '.join(ROWS)}")
    folder = options.folder.resolve() / ("small" if options.small else "")
    folder.mkdir(parents=True, exist_ok=True)
    bench, failures = Bench(Runner(build / "bin/mgc", folder, options.small), options), 0
    for row in options.rows or ROWS:
        try:
            ROWS[row](bench)
        except Exception as error:  # one broken row must not cost the hours of the others
            traceback.print_exc()
            bench.report(row, f"FAILED: {error!r}")
            failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
