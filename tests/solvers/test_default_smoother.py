"""The smoother of a solver that names none: its colours, and what it falls back on."""
import itertools

import pytest
from plates import FIVE_POINTS, H, X, interior, laplacian, matrix, plate, solve, stencil
from problems import defined, solution

LEXICOGRAPHIC = defined(smoother_coloring="None")


def box(dimensions, reach=1):
    offsets = list(itertools.product(range(-reach, reach + 1), repeat=dimensions))
    return {at: -1 if any(at) else len(offsets) - 1 for at in offsets}


def star(dimensions, reach=1):
    arms = {at: -1 for at in box(dimensions, reach) if sum(map(bool, at)) == 1}
    return {**arms, (0,) * dimensions: len(arms)}


@pytest.mark.parametrize("entries, periodic, colours", [
    (star(1), "", 2), (star(2), "", 2), (star(3), "", 2), (box(2), "", 4), (box(3), "", 8), (box(2), "xy", 4),
    (star(1, 2), "", 4), (star(3, 2), "z", 4), (box(2, 2), "", 12), (box(2, 2), "y", 16),
], ids=range(10))
def test_the_colours_suit_the_stencil(mgc, write, entries, periodic, colours):
    dimensions = len(next(iter(entries)))
    knowledge = " ".join(f"domain_rect_periodic_{axis} = true" for axis in periodic)
    path = write("a.exa", f"""
        Knowledge {{ dimensionality = {dimensions} minLevel = 2 maxLevel = 3 ghostLayers = 2 {knowledge} }}
        Domain global< {[0] * dimensions} to {[1] * dimensions} >
        Field u on Node of global
        Field k on Node of global = 1.0
        Field k on boundary = 1.0
        Expr h = vf_gridWidth_x
        {stencil("B", entries)}
        Equation eq {{ B * u + k@{[2] * dimensions} * u == 1.0 }}
        generate solver for u in eq with {{ solver_silent = true }}
        Function Application {{ InitFields() gen_mgCycle@finest() print(colorCount(u@finest, eq@finest)) }}""")
    assert "in order" not in mgc("emit", path, "--stage", "schedule").stdout
    assert "in order" in mgc("emit", path, "--stage", "schedule", *LEXICOGRAPHIC).stdout
    assert mgc("run", path, "--reference").stdout.split() == [str(colours)]


@pytest.mark.parametrize("entries", [FIVE_POINTS, box(2), star(2, 2)], ids=["5", "9", "wide"])
def test_it_solves_at_the_first_attempt(mgc, write, entries):
    path = write("a.exa", plate("B * u == f", extra=stencil("B", entries), knowledge="ghostLayers = 1 minLevel = 3"))
    assert "again" not in mgc("run", path, "--output", "u=u.npy").stdout
    assert interior(solution(mgc, path)[1]) == pytest.approx(solve(matrix(entries), 1 + X), rel=1e-6)


def test_it_is_the_tuned_red_black_cycle_for_poisson(mgc, write):
    path = write("a.exa", plate())
    tuned = defined(smoother_numPre=2, smoother_numPost=2, smoother_damping=1.15)
    histories = [mgc.json("run", path, "--reference", *options)["residuals"] for options in
                 ([], [*tuned, *defined(smoother_coloring="red-black")], [*tuned, *defined(smoother_coloring="auto")])]
    assert histories[0] == pytest.approx(histories[1], rel=1e-4) and histories[1] == histories[2]


@pytest.mark.parametrize("options", [{}, {"outer": "FGMRES"}, {"cycle": "F", "useFMG": True}, {"cgs": "Smoother"}], ids=str)
@pytest.mark.parametrize("guess", ["0.0", "Y"])
def test_it_falls_back_on_the_very_solve_of_the_lexicographic_order(mgc, write, guess, options):
    text = plate("A * u + 1e5 * (2.0 * u - u@west - u@south) / h == f", field=f"Field u on Node of global = {guess}")
    arguments = [write("a.exa", text), "--reference", *defined(**options, maxNumIts=3, hierarchy="Geometric")]
    result, u = solution(mgc, *arguments)
    flow = matrix({(0, 0): 2, (-1, 0): -1, (0, -1): -1}) * 1e5 * H
    assert result["residuals"] == mgc.json("run", *arguments, *LEXICOGRAPHIC)["residuals"] and result["solves"] == 1
    assert interior(u) == pytest.approx(solve(laplacian() + flow, 1 + X), abs=1e-8)


@pytest.mark.parametrize("text", [
    plate() + "Function gen_mgCycle@finest { gen_down() gen_mgCycle@coarser() gen_up(1.0) gen_smooth() }",
    plate() + "smootherStage { solveFor { u } }",
    plate().replace("1e-9 }", "1e-9 solver_smoother_numPre = 3 }"),
    plate().replace("generate solver", "\n#dialect exa3\ngenerate solver"),
], ids=["own cycle", "stage", "option", "exaslang"])
def test_other_solvers_stay_lexicographic(mgc, write, text):
    path = write("a.exa", text)
    assert mgc.json("run", path, "--reference")["residuals"] == mgc.json("run", path, "--reference", *LEXICOGRAPHIC)["residuals"]


def test_exaslang_is_told_once_of_a_long_sequential_sweep(mgc, write):
    # The long run updates some 700 million nodes in order.
    path = write("a.exa3", plate().replace("Field u on Node", "Field u with Real on Node"))
    long_run = ["--levels", "1:10", *defined(smoother_numPre=90, smoother_numPost=90)]
    assert mgc("run", path, *long_run).stderr.count('solver_smoother_coloring = "red-black"') == 1
    assert "note" not in mgc("run", path, *long_run, *defined(smoother_coloring="red-black")).stderr
    assert "note" not in mgc("run", path, "--levels", "1:2").stderr
