"""The rows on compile time and memory. Each measures two things one after the other, and returns both."""
from __future__ import annotations

import itertools
import json
import random
import re
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from runner import EXAMPLES, HERE, Result, Runner, require, rival_targets
from speed import Pair

SMOOTHERS = """
Function Jacobi@all(w : Real) { solve locally at gen_x_u with jacobi relax w { gen_x_u => gen_eq_u } }
Function RedBlack@all(w : Real) {
  color with { (i0 + i1) % 2, solve locally at gen_x_u relax w { gen_x_u => gen_eq_u } }
}
"""
DEPTH = 3  # five levels, of which the last is only solved on


def c_compile_seconds(runner: Runner) -> float:
    return min(runner.start("cc", "-O3", f"-march={march}", "-fopenmp", HERE / "plain.c", "-lm", "-o", "timed").seconds
               for march in rival_targets())


def start_up(runner: Runner) -> Pair:
    return runner.run("poisson2d", 4, repeats=1)["process_seconds"], c_compile_seconds(runner)


def random_cycle(rng: random.Random, steps: int = 40) -> str:
    """A valid cycle of about `steps` steps, as the search writes it."""
    lines: list[str] = []
    depth, may_rise = 0, False
    while len(lines) + depth < steps or depth:
        weight, level = f"{rng.randint(2, 38) * 0.05:.2f}", f"@(finest - {depth})"
        is_late = len(lines) + depth >= steps
        move = "up" if is_late else rng.choice(["smooth", "smooth", "smooth", "down", "down", "up", "solve"])
        if move == "down" and depth < DEPTH:
            lines.append(f"gen_down{level}()")
            depth, may_rise = depth + 1, False
        elif move == "up" and depth and may_rise:
            depth -= 1
            lines.append(f"gen_up@(finest - {depth})({weight})")
        elif move == "solve" and depth == DEPTH:
            lines.append(f"gen_down{level}() gen_mgCycle@(finest - {depth + 1})() gen_up{level}({weight})")
            may_rise = True
        else:
            lines.append(f"{rng.choice(['Jacobi', 'RedBlack'])}{level}({weight})")
            may_rise = True
    return SMOOTHERS + "Function gen_mgCycle@finest {\n" + "\n".join(lines) + "\n}\n"


class Server:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        self.process, self.rng = process, random.Random(1)
        self.problem = (EXAMPLES / "poisson2d.exa").read_text()

    def candidate(self, operation: str, finest: int = 5) -> float:
        """Sends a new candidate, and returns the seconds until the answer."""
        assert self.process.stdin and self.process.stdout
        request = {"op": operation, "levels": [finest - 4, finest], "define": ["solver_maxNumIts=1"],
                   "files": [{"path": "candidate.exa", "text": self.problem + random_cycle(self.rng)}]}
        line, began = json.dumps(request), time.perf_counter()
        print(line, file=self.process.stdin, flush=True)
        answer: Result = json.loads(self.process.stdout.readline() or '{"error": "it ended"}')
        seconds = time.perf_counter() - began
        require(answer.get("ok", False), f"mgc serve: {answer.get('error')}")
        return seconds

    def resident_bytes(self) -> float:
        return 1024.0 * int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[0])


@contextmanager
def serving(runner: Runner) -> Iterator[Server]:
    with subprocess.Popen([runner.mgc, "serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield Server(process)


def warm_candidate(runner: Runner, finest: int) -> Pair:
    with serving(runner) as server:
        times = [server.candidate("compile", finest) for _ in range(20 if runner.is_small else 200)]
    return c_compile_seconds(runner), statistics.mean(times[len(times) // 2:])


def server_memory(runner: Runner) -> Pair:
    early, late = (20, 100) if runner.is_small else (1000, 100000)
    with serving(runner) as server:
        sizes = []
        for count in (early, late - early):
            for _ in range(count):
                server.candidate("run")
            sizes.append(server.resident_bytes())
    return sizes[1], sizes[0]


def peak_memory(runner: Runner, dimensions: int, finest: int) -> Pair:
    level = runner.level(finest, dimensions)
    large, tiny = (runner.run(f"poisson{dimensions}d", top, repeats=1)["peak_bytes"] for top in (level, 3))
    return large - tiny, 2.0 * 8 * sum((2 ** each + 1) ** dimensions for each in range(1, level + 1))


def long_program(statements: int, shapes: int) -> str:
    """Assignments among four fields, whose stencils have `shapes` different shapes, in functions of ten."""
    rng = random.Random(statements)
    offsets = [f"[{x}, {y}]" for x in (-1, 0, 1) for y in (-1, 0, 1)]
    stencils = random.Random(1).sample([s for n in (3, 4, 5) for s in itertools.combinations(offsets, n)], shapes)
    lines = ["Knowledge { dimensionality = 2 minLevel = 4 maxLevel = 4 }", "Domain global< [0, 0] to [1, 1] >"]
    lines += [f"Field {name} with Real on Node of global = 1.0" for name in "abcd"]
    for start in range(0, statements, 10):
        lines.append(f"Function Part{start}@finest {{")
        for index in range(start, start + 10):
            target, source = rng.sample("abcd", 2)
            terms = [f"{rng.uniform(0.05, 0.2):.5f} * {source}@{offset}" for offset in stencils[index % shapes]]
            lines.append(f"  {target} = 1.0 + {' + '.join(terms)}")
        lines.append("}")
    calls = [f"Part{start}@finest()" for start in range(0, statements, 10)]
    return "\n".join([*lines, "Function Application { InitFields() beginSolve()", *calls,
                      "reportResidual(l2norm(a@finest, b@finest, c@finest, d@finest)) endSolve(0) }"])


def compile_growth(runner: Runner, statements: int, has_new_kernels: bool) -> Pair:
    times = []
    for count in [max(10, statements // 10 if runner.is_small else statements) * factor for factor in (10, 1)]:
        path = runner.folder / "long.exa"
        path.write_text(long_program(count, count if has_new_kernels else 4))
        result = json.loads(runner.start(runner.mgc, "run", path, "--json").stdout)
        require(result["residuals"][0] > 1, "the long program computed nothing")
        times.append(result["compile_seconds"])
    return times[0], times[1]
