"""Time per unknown against the size of the grid."""
from __future__ import annotations

from pathlib import Path

from runner import Runner, require_same_work

Curves = dict[str, list[tuple[int, float]]]  # a title's (unknowns, seconds per unknown and cycle)


def measure_curves(runner: Runner) -> Curves:
    curves: Curves = {}
    for dimensions, levels in [(2, range(4, runner.level(12) + 1)), (3, range(3, runner.level(8, 3) + 1))]:
        for level in levels:
            ours, plain = runner.run(f"poisson{dimensions}d", level), runner.baseline("plain", dimensions, level)
            require_same_work(ours, plain)
            unknowns = (2 ** level - 1) ** dimensions
            for who, result in [("mgforge", ours), ("plain C", plain)]:
                point = unknowns, result["solve_seconds"] / result["iterations"] / unknowns
                curves.setdefault(f"{who}, {dimensions}D", []).append(point)
    return curves


def draw(curves: Curves, path: Path) -> None:
    # Imported late: a child's peak memory, which a row measures, is at least that of its parent.
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "mgforge"})
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for title, points in curves.items():
        axes.plot([unknowns for unknowns, _ in points], [1e9 * seconds for _, seconds in points],
                  "o-" if "2D" in title else "s--", color="#0072b2" if "mgforge" in title else "#d55e00",
                  markersize=4, label=title)
    axes.set(xscale="log", yscale="log", xlabel="Unknowns", ylabel="Nanoseconds per unknown and cycle",
             title="Poisson's equation, red-black V(2,2), two threads")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, ncols=2)
    figure.savefig(path, metadata={"Date": None})
