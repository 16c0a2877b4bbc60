"""The rows against a fast Poisson solver on FFTW, on a problem whose exact solution gives the discretisation error."""
from __future__ import annotations

import json
import re
import sys
from dataclasses import dataclass, field

from runner import THREADS, Result, Runner, fastest, require, require_same_goal, rival_targets
from speed import Pair

# An answer is at the discretisation error if it is off the exact solution by no more than this many of those.
MOST_ERRORS = 1.5
PRECISIONS = ("double", "mixed")


def program(dimensions: int) -> str:
    axes = "xyz"[:dimensions]
    sides = [("west", "east"), ("south", "north"), ("bottom", "top")]
    exact = " * ".join(["exp(0.5 * vf_nodePos_x)", *(f"sin(3.0 * vf_nodePos_{axis} + 0.3)" for axis in axes[1:])])
    return f"""
        Knowledge {{ dimensionality = {dimensions} }}
        Domain global< {[0] * dimensions} to {[1] * dimensions} >
        Expr exact = {exact}
        Field u on Node of global
        Field u on boundary = exact
        Field f@finest on Node of global = {9 * (dimensions - 1) - 0.25} * exact
        Operator Laplace from Stencil {{
          center => {2.0 * dimensions} / vf_gridWidth_x**2
          {" ".join(f"{side} => -1.0 / vf_gridWidth_x**2" for pair in sides[:dimensions] for side in pair)}
        }}
        Equation poisson@finest {{ Laplace * u == f }}
        generate solver for u in poisson with {{ solver_useFMG = true  solver_targetResReduction = 1e-12 }}
        Function Application@finest {{
          InitFields()
          gen_solve()
          print("error", l2norm(u - exact) / l2norm(atPointsOf(u, 1.0)))
        }}"""


def ours(runner: Runner, dimensions: int, level: int, *options: str) -> Result:
    """The faster of our precisions."""
    path = runner.folder / f"sines{dimensions}d.exa"
    path.write_text(program(dimensions))
    results = []
    for precision in PRECISIONS:
        done = runner.start(runner.mgc, "run", path, "--json", "--threads", THREADS, "--repeat", runner.repeats,
                            "--levels", f"1:{level}", "-D", f"solver_precision={precision}", *options)
        results.append({**json.loads(done.stdout), "error": float(re.findall(r"^error (\S+)", done.stderr, re.M)[0])})
    return fastest(results)


@dataclass
class Fourier:
    """Planning takes seconds, so one run of the rival serves the two rows of a round."""
    dimensions: int
    finest: int
    unused: list[Result] = field(default_factory=list)

    def rival(self, runner: Runner) -> Result:
        level = runner.level(self.finest, self.dimensions)
        result = fastest(json.loads(runner.start(runner.compile("fft", march, "-lfftw3_omp", "-lfftw3"), self.dimensions, level).stdout)
                         for march in rival_targets())
        print(f"  the rival was fastest as: {result['form']}; the other form took {result['other_seconds']:.3g} s", file=sys.stderr)
        return result

    def at_discretisation_error(self, runner: Runner) -> Pair:
        theirs = self.rival(runner)
        self.unused[:] = [theirs]
        mine = ours(runner, self.dimensions, runner.level(self.finest, self.dimensions), "-D", "solver_stopAtDiscretizationError=true")
        require(mine["error"] <= MOST_ERRORS * theirs["error"], f"the error is {mine['error']:.3g}, and the rival's {theirs['error']:.3g}")
        return theirs["solve_seconds"], mine["solve_seconds"]

    def at_twelve_digits(self, runner: Runner) -> Pair:
        theirs = self.unused.pop() if self.unused else self.rival(runner)
        mine = ours(runner, self.dimensions, runner.level(self.finest, self.dimensions))
        require_same_goal(theirs, mine)
        return theirs["solve_seconds"], mine["solve_seconds"]
