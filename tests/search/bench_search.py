#!/usr/bin/python3
"""Measures the search on two ranks. All rows together take about two hours.

Each result is appended to FOLDER/results.md as soon as it is known. A search that has finished in FOLDER is
not run again, so an interrupted benchmark goes on where it was; remove FOLDER to start afresh.
"""
from __future__ import annotations

import argparse
import csv
import json
import os
import shlex
import statistics
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from scipy.stats import spearmanr

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/bench"))
from runner import EXAMPLES, Result, Runner, require  # noqa: E402

THESIS_EVALUATIONS = 66048
RANK_COUNTS = (2, 16, 64, 256, 1000)
RANKED_CYCLES = 40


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
    Problem("nonlinear2d", 1, 10), Problem("helmholtz2d", 5, 9, 1200, ("-D", "solver_targetResReduction=1e-6")))}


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
            words = [word.relative_to(ROOT) if isinstance(word, Path) else word for word in arguments]
            (folder / "command").write_text(shlex.join(map(str, ["mpirun", "-np", ranks, "mgsearch", "run", *words, "--out", "DIR"])))
        with (folder / "log.csv").open() as log:
            return {**json.loads((folder / "summary.json").read_text()), "folder": folder, "log": list(csv.DictReader(log))}

    def solve(self, *command: object, threads: int = 2) -> Result:
        result: Result = json.loads(self.runner.start(*command, "--threads", threads, "--json", statuses=(0, 1)).stdout)
        return result

    def race(self, programs: list[Path], *options: object, rounds: int = 5, repeats: int = 5) -> list[Result]:
        """The median time of each program under `mgc run`, in turns; infinite if it does not converge."""
        runs = [[self.solve(self.runner.mgc, "run", program, *options, "--repeat", repeats) for program in programs] for _ in range(rounds)]
        return [{**results[0], "seconds": statistics.median(result["solve_seconds"] if result["converged"] else float("inf") for result in results)}
                for results in zip(*runs)]

    def keep(self, problem: Problem, search: Result) -> None:
        """Copies a winner out, with the command that found it."""
        folder, winners = search["folder"], self.options.winners or self.runner.folder / "winners"
        winners.mkdir(parents=True, exist_ok=True)
        found_by = f"Found by: {(folder / 'command').read_text()}\n"
        against = f"Its baseline: {(folder / 'baseline.cycle').read_text()}"
        (winners / f"{problem.name}.cycle").write_text(f"# {found_by}# {against}{(folder / 'best.cycle').read_text()}")
        (winners / f"{problem.name}.exa").write_text(f"// {found_by}// {against}\n{(folder / 'best.exa').read_text()}")

    def timed_search(self, problem: Problem, seed: int) -> Result:
        seconds = f"{self.options.time or problem.seconds * self.options.scale:g}"
        return self.search(f"{problem.name}-{seconds}s-{seed}", *problem.arguments(), "--time", seconds, "--seed", seed)


def contest(winner: Result, other: Result) -> str:
    return (f"{other['seconds'] / winner['seconds']:.2f} x ({1e3 * winner['seconds']:.4g} ms in {winner['iterations']} iterations "
            f"against {1e3 * other['seconds']:.4g} ms in {other['iterations']})")


def pace(search: Result) -> float:
    """Seconds for an evaluation, from generation 1 on."""
    first, last = search["log"][0], search["log"][-1]
    return (float(last["seconds"]) - float(first["seconds"])) / (float(last["evaluations"]) - float(first["evaluations"]))


def report_efficiency(bench: Bench, search: Result, one_rank_seconds: float) -> None:
    serial = search["rank0_seconds"] / search["evaluations"]
    shared = one_rank_seconds - serial
    efficiencies = ", ".join(f"{one_rank_seconds / (ranks * serial + shared):.0%} on {ranks}" for ranks in RANK_COUNTS)
    bench.report(f"Rank-0 time per evaluation and modelled efficiency, `{search['problem']}`, preset {search['preset']}",
                 f"{1e6 * serial:.0f} us beside {1e3 * shared:.1f} ms: {efficiencies}")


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
        finer = bench.race(programs, *problem.levels(1), rounds=3, repeats=3)
        bench.report(f"`{name}` {problem.levels()[1]}, seed {seed}, {search['seconds']:.0f} s, against {search['baseline']['cycle']}",
                     f"{contest(winner, baseline)}; one level finer {contest(*finer)}")
        outcomes.append((baseline["seconds"] / winner["seconds"], finer[1]["seconds"] > finer[0]["seconds"], search))
    report_against_all_baselines(bench, name, [outcome[2] for outcome in outcomes])
    bench.keep(problem, max(outcomes, key=lambda outcome: (outcome[1], outcome[0]))[2])
    bench.report(f"**`{name}`, median of {len(outcomes)} seeds**", f"{statistics.median(outcome[0] for outcome in outcomes):.2f} x")
    if len(search["log"]) > 1:
        report_efficiency(bench, search, 2 * pace(search))


def helmholtz_row(bench: Bench) -> None:
    problem = bench.problem("helmholtz2d")
    search = bench.timed_search(problem, bench.options.seeds[0])
    bench.keep(problem, search)
    folder = search["folder"]
    published = dict(line.split(" ", 1) for line in (ROOT / "tests/search/data/published-cycles.txt").read_text().splitlines())
    (folder / "ep5.exa").write_text(bench.runner.start(bench.mgsearch, "emit", *problem.arguments(), "--cycle", published["EP-5"]).stdout)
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


def thesis_row(bench: Bench) -> None:
    generations = round(250 * bench.options.scale)
    search = thesis_search(bench, f"thesis-{generations}", "--generations", generations)
    plain = statistics.median(bench.runner.baseline("plain", 2, bench.runner.level(11))["solve_seconds"] for _ in range(3))
    seconds = search["seconds"] + pace(search) * max(THESIS_EVALUATIONS - search["evaluations"], 0)
    rest = "" if search["evaluations"] >= THESIS_EVALUATIONS else f", so {seconds:.0f} s for {THESIS_EVALUATIONS} at that pace"
    bench.report("**`--preset thesis`, `poisson2d` 7:11**", f"{search['evaluations']} evaluations in {search['seconds']:.0f} s{rest}: "
                 f"{seconds / plain:.0f} solves by plain.c of {1e3 * plain:.0f} ms; speed-up {search['speedup']:.2f}")


def scaling_row(bench: Bench) -> None:
    """The cost model makes both runs evaluate the same cycles."""
    one, two = (thesis_search(bench, f"scaling-{ranks}", "--cost", "model", "--initial", 256, "--generations", 12, ranks=ranks) for ranks in (1, 2))
    require(one["best"]["cycle"] == two["best"]["cycle"], "the ranks changed the result")
    bench.report("**Evaluations per second, two ranks against one**",
                 f"{1 / pace(two):.1f} against {1 / pace(one):.1f}: {pace(one) / pace(two):.2f} x")
    report_efficiency(bench, two, pace(one))


def random_row(bench: Bench) -> None:
    """Both start from the same random cycles. Time to solution is by the cost model, on the working grid."""
    for name in PROBLEMS:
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
    """The front and the finalists of the first seed's search, against real solves on the target grid."""
    for name in list(PROBLEMS)[:4]:
        problem = bench.problem(name)
        search = bench.timed_search(problem, bench.options.seeds[0])
        with (search["folder"] / "front/index.csv").open() as index:
            cycles = [(f"@{search['folder']}/front/{int(row['number']):03}.cycle", float(row["iteration_seconds"]), float(row["iterations"]))
                      for row in csv.DictReader(index)][:RANKED_CYCLES]
        cycles += [(entry["cycle"], entry["estimated_seconds"] / entry["iterations"], entry["iterations"]) for entry in search["finalists"] if entry["classical"]]
        pairs = []
        for cycle, seconds, iterations in cycles:
            real = bench.solve(bench.mgsearch, "eval", *problem.arguments(), "--cycle", cycle, "--repeat", 5)
            if real["converged"]:
                pairs.append((seconds, real["solve_seconds"] / real["iterations"], seconds * -(-iterations // 1), real["solve_seconds"]))
        if len(pairs) < 3:
            bench.report(f"Rank correlation, `{name}`", f"only {len(pairs)} cycles: the search was too short")
            continue
        columns = list(zip(*pairs))
        bench.report(f"Rank correlation (Spearman) of estimate and real time, `{name}`, {len(pairs)} cycles",
                     f"{spearmanr(*columns[:2])[0]:.2f} for an iteration, {spearmanr(*columns[2:])[0]:.2f} for a solve")


def speedup_of(name: str) -> Callable[[Bench], None]:
    return lambda bench: speedup_row(bench, name)


ROWS: dict[str, Callable[[Bench], None]] = {
    **{name: speedup_of(name) for name in list(PROBLEMS)[:4]}, "ranking": ranking_row, "scaling": scaling_row,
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
