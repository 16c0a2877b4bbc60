"""Measures mgforge beside plain C, hypre and a bare pass over memory, and checks every answer.

Each row is the ratio of two measurements made one after the other. A round takes every row once, so that a
slow minute of the machine touches all rows alike. The table gives the median of the rounds and their range.
"""
from __future__ import annotations

import argparse
import json
import os
import re
import statistics
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import cost
import plot
import speed
from runner import HERE, Result, Runner, WrongAnswer


@dataclass
class Row:
    name: str
    title: str
    measure: Callable[[Runner], speed.Pair]
    least: float | None = None
    most: float | None = None
    unit: str = "s"
    is_slow: bool = False  # measured once, and only when named
    pairs: list[speed.Pair] = field(default_factory=list)
    error: str | None = None


def all_rows() -> list[Row]:
    def poisson(name: str, dimensions: int, finest: int, least: float) -> Row:
        return Row(name, f"{dimensions}D Poisson, levels 1:{finest}: plain C / mgforge",
                   partial(speed.poisson, dimensions=dimensions, finest=finest), least)

    rows = [
        poisson("poisson2d", 2, 11, 4.5), poisson("poisson2d-large", 2, 12, 3.5), poisson("poisson3d", 3, 8, 2.5),
        Row("elasticity", "Elasticity, levels 1:10: plain C / mgforge",
            partial(speed.example, name="elasticity", coarsest=1, finest=10), 3),
        Row("diffusion", "Variable-coefficient diffusion, levels 2:11: plain C / mgforge",
            partial(speed.example, name="diffusion", coarsest=2, finest=11), 3),
        Row("helmholtz", "Helmholtz, k = 320, one iteration: plain C / mgforge", speed.helmholtz, 3),
        poisson("poisson2d-small", 2, 7, 2),
        Row("hypre2d", "2D Poisson, level 11: hypre PFMG / mgforge", partial(speed.hypre, dimensions=2, finest=11), 10),
        Row("hypre3d", "3D Poisson, level 7: hypre PFMG / mgforge", partial(speed.hypre, dimensions=3, finest=7), 10),
        Row("threads", "2D Poisson, level 11: one thread / two", speed.threads, 1.7),
        Row("layer4", "2D Poisson, level 11: layer-4 loops / `generate solver`", speed.layer4, most=1.3),
        Row("library", "2D Poisson, level 11: shared object / `mgc run`", partial(speed.library, finest=11), most=1.05),
        Row("library-small", "2D Poisson, level 7: shared object / `mgc run`", partial(speed.library, finest=7),
            most=1.05),
        Row("passes", "2D Poisson, level 12: one cycle / one bare pass over u and f", speed.memory_passes),
    ]
    if speed.host_has("avx2"):
        rows.append(Row("avx2", "2D Poisson, level 11, both with AVX2: plain C / mgforge", speed.avx2_against_plain))
    if speed.host_has("avx512f"):
        rows.append(Row("avx512", "2D Poisson, level 11: AVX2 / AVX-512", speed.avx2_against_avx512))
    return rows + [
        Row("start-up", "`mgc run` on a tiny grid, whole process / `cc -O3` on plain.c", cost.start_up, most=1),
        Row("candidate", "`cc -O3` on plain.c / a new 40-step candidate in a warm server, levels 3:7",
            partial(cost.warm_candidate, finest=7), 75),
        Row("candidate-large", "The same on levels 7:11, with its chains and its memory",
            partial(cost.warm_candidate, finest=11)),
        Row("server-memory", "Memory of `mgc serve` after 100,000 candidates / after 1,000", cost.server_memory,
            most=1.2, unit="B", is_slow=True),
        Row("memory2d", "2D, level 12: peak memory above a tiny run / u and f on all levels",
            partial(cost.peak_memory, dimensions=2, finest=12), most=1.25, unit="B"),
        Row("memory3d", "3D, level 8: peak memory above a tiny run / u and f on all levels",
            partial(cost.peak_memory, dimensions=3, finest=8), most=1.25, unit="B"),
        Row("largest", "2D Poisson, time per unknown and cycle: level 13 / level 12", speed.largest_grid, most=1.25),
        Row("long-program", "Compile time: 3,000 statements / 300",
            partial(cost.compile_growth, statements=300, has_new_kernels=False), most=12),
        Row("many-kernels", "Compile time: 200 different stencils / 20",
            partial(cost.compile_growth, statements=20, has_new_kernels=True), most=12),
    ]


def quantity(value: float, unit: str) -> str:
    if unit == "B":
        return f"{value / 1e6:.0f} MB"
    prefix, size = next((p for p in [("", 1), ("m", 1e-3), ("µ", 1e-6)] if value >= p[1]), ("n", 1e-9))
    return f"{value / size:.3g} {prefix}s"


def summary(row: Row) -> Result:
    result: Result = {"name": row.name, "title": row.title, "least": row.least, "most": row.most, "unit": row.unit}
    if row.error:
        return {**result, "error": row.error}
    ratios = [first / second for first, second in row.pairs]
    ratio = statistics.median(ratios)
    return {**result, "pairs": row.pairs, "medians": [statistics.median(values) for values in zip(*row.pairs)],
            "ratio": ratio, "range": [min(ratios), max(ratios)],
            "holds": (row.least is None or ratio >= row.least) and (row.most is None or ratio <= row.most)}


def table(results: list[Result]) -> str:
    lines = ["| Row | Ratio of | Medians | Ratio | Range | Target |", "|---|---|---|---|---|---|"]
    for result in results:
        target = f"≥ {result['least']}" if result["least"] else f"≤ {result['most']}" if result["most"] else ""
        cells = ["failed", "", "", target]
        if "error" not in result:
            cells = [" / ".join(quantity(value, result["unit"]) for value in result["medians"]),
                     f"**{result['ratio']:.2f}**", "{:.2f} to {:.2f}".format(*result["range"]),
                     target + ("" if result["holds"] else ", missed")]
        lines.append("| " + " | ".join([f"`{result['name']}`", result["title"], *cells]) + " |")
    return "\n".join(lines) + "\n"


def measure(runner: Runner, rows: list[Row], rounds: int) -> None:
    for number in range(rounds):
        for row in rows:
            if row.error or (row.is_slow and number):
                continue
            try:
                row.pairs.append(row.measure(runner))
                note = f"{row.pairs[-1][0] / row.pairs[-1][1]:.2f}"
            except (WrongAnswer, OSError) as error:
                note = row.error = str(error)
            print(f"round {number + 1} of {rounds}, {row.name}: {note}", file=sys.stderr, flush=True)


def main() -> int:
    rows = all_rows()
    names = [row.name for row in rows] + ["plot"]
    build = HERE.parents[1] / os.environ.get("MGFORGE_BUILD", "build")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(names)} (default: all but server-memory)")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=build / "bench", help="for results.md, results.json and the plot")
    parser.add_argument("--small", action="store_true", help="tiny sizes, to try the benchmark itself")
    parser.add_argument("--tune-hypre", action="store_true", help="rank hypre's settings instead")
    arguments = parser.parse_args()
    if not set(arguments.rows) <= set(names) or arguments.rounds < 1:
        parser.error(f"the rows are {', '.join(names)}, and there must be at least one round")
    rows = [row for row in rows if row.name in arguments.rows or not (arguments.rows or row.is_slow)]

    arguments.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(build / "bin/mgc", Path(folder), arguments.small)
        if arguments.tune_hypre:
            speed.tune_hypre(runner)
            return 0
        measure(runner, rows, arguments.rounds)
        results = [summary(row) for row in rows]
        if results:
            processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[:1]
            record = {"version": 1, "processor": "".join(processor), "small": arguments.small, "rows": results}
            (arguments.out / "results.json").write_text(json.dumps(record, indent=1) + "\n")
            text = "A trial on tiny sizes, not those in the titles.\n\n" * arguments.small + table(results)
            (arguments.out / "results.md").write_text(text, encoding="utf-8")
            print(text, flush=True)
        if "plot" in arguments.rows or not arguments.rows:
            plot.draw(plot.measure_curves(runner), arguments.out / "time-per-unknown.svg")
    print(f"The results are in {arguments.out}.")
    return any(row.error for row in rows)


if __name__ == "__main__":
    sys.exit(main())
