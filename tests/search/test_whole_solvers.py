"""Whole solvers in `mgsearch eval` and `emit`: against options that mean the same, against SciPy, and against formulas."""
import numpy as np
import pytest
from rough import expected_solution, inputs, rough_matrix

CYCLE = "rb:1.15 rb:1.15 down rb:1.15 rb:1.15 solve:1 rb:1.15 rb:1.15 up:1 rb:1.15 rb:1.15"
START = "drop full:1 rb:1.15 rb:1.15 solve:1 rb:1.15 rb:1.15 lift:1"
ALGEBRAIC = "forth down forth solve:1 back up:1 back"


def residuals(mgsearch, problem, *arguments):
    return mgsearch.json("eval", problem, *arguments[:-1], "--cycle", arguments[-1])["residuals"]


@pytest.mark.parametrize("words, options", [
    ("F(1,2):jacobi:0.8 fmg2", ["solver_cycle=F", "solver_smoother_numPre=1", "solver_smoother_coloring=None", "solver_smoother_jacobiType=true",
                                "solver_smoother_damping=0.8", "solver_useFMG=true", "solver_fmg_numCycles=2"]),
    ("own cg mixed", ["solver_outer=CG", "solver_precision=mixed"]),
    ("own single@2", ["solver_precision=coarse", "solver_doubleLevels=2"])])
def test_words_are_options(mgc, mgsearch, examples, words, options):
    problem = [examples / "poisson2d.exa", "--levels", "1:5"]
    expected = mgc.json("run", *problem, *(word for option in options for word in ("-D", option)))
    assert residuals(mgsearch, *problem, f"with {words}") == expected["residuals"]


@pytest.mark.parametrize("cycle", ["with own", "with auto"])
def test_a_solver_without_options_is_the_automatic_one(mgc, mgsearch, examples, tmp_path, cycle):
    data = inputs(tmp_path, rough_matrix((40, 50), 1))
    assert residuals(mgsearch, examples / "stencil5.exa", *data, cycle) == mgc.json("run", examples / "stencil5.exa", *data)["residuals"]


def test_steps_that_spell_out_options_do_the_same(mgsearch, examples, tmp_path):
    poisson = [examples / "poisson2d.exa", "--levels", "1:6"]
    expected = residuals(mgsearch, *poisson, "with own fmg1 cg")
    assert residuals(mgsearch, *poisson, f"with own cg; {START} repeat {CYCLE}")[:3] == pytest.approx(expected[:3], rel=1e-5)

    matrix = [examples / "stencil5.exa", *inputs(tmp_path, rough_matrix((70, 90), 1))]
    expected = residuals(mgsearch, *matrix, "with V(1,1):forth algebraic cg double")
    assert residuals(mgsearch, *matrix, f"with V(1,1):forth algebraic cg double; {ALGEBRAIC}") == pytest.approx(expected, rel=1e-5)


def test_an_iteration_ends_on_the_way_down(mgsearch, examples):
    # The sweeps of the start and of the cycle's end stand before the next `down`, so that is where this one ends.
    poisson = [examples / "poisson2d.exa", "--levels", "1:6"]
    after_only = CYCLE.replace("rb:1.15 rb:1.15 ", "", 1)
    expected = residuals(mgsearch, *poisson, after_only)
    assert residuals(mgsearch, *poisson, f"with own; repeat {after_only}")[:5] == pytest.approx(expected[:5], rel=1e-5)
    assert residuals(mgsearch, *poisson, f"with own; repeat {after_only} {after_only}")[:5] == pytest.approx(expected[:5], rel=1e-5)


def test_full_multigrid_shortens_the_solve_of_a_system(mgc, examples, tmp_path):
    problem = ["run", examples / "stokes2d.exa", "--levels", "1:7"]
    plain = mgc.json(*problem, "--output", "p=plain.npy")
    lifted = mgc.json(*problem, "-D", "solver_useFMG=true", "--output", "p=lifted.npy")
    assert lifted["iterations"] < plain["iterations"] - 1
    assert np.load(tmp_path / "lifted.npy") == pytest.approx(np.load(tmp_path / "plain.npy"), abs=1e-5)


def test_the_manuals_own_iteration(mgc, mgsearch, examples, root, write):
    function = (root / "spec/own-solvers.md").read_text().split("```")[1]
    program = write("own.exa", (examples / "poisson2d.exa").read_text() + function)
    expected = residuals(mgsearch, examples / "poisson2d.exa", "--levels", "1:5", "rb:0 solve:1 rb:1.15 rb:1.15")
    assert mgc.json("run", program, "--levels", "1:5")["residuals"][:5] == pytest.approx(expected[:5], rel=1e-5)


def test_a_lift_can_extrapolate(mgc, mgsearch, examples, write, tmp_path):
    """Richardson: the weight 5/4 turns the solutions of two coarser grids into that of the finest, but for terms of fourth order."""
    problem = [examples / "nonlinear2d.exa", "--levels", "1:7"]
    mgc("run", *problem, "--output", "u=solution.npy")

    def error(weight):
        cycle = f"with V(4,4):1.15 fmg3; drop full:1 {'rb:1.15 solve:1 rb:1.15 ' * 6}lift:{weight} repeat solve:1 rb:1"
        program = write("start.exa", mgsearch("emit", *problem, "--cycle", cycle).stdout)
        mgc("run", program, "-D", "solver_targetResReduction=0.5", "--output", f"u={weight}.npy")
        return np.linalg.norm((np.load(tmp_path / f"{weight}.npy") - np.load(tmp_path / "solution.npy"))[::4, ::4])
    assert error(1.25) < 0.05 * error(1) and error(0) == pytest.approx(5 * error(1), rel=0.05)


@pytest.mark.parametrize("cycle", [
    f"with W(1,1):forth algebraic cg mixed collapsed@1; {ALGEBRAIC}",
    f"with V(1,1):forth-x algebraic cg double linear@1 collapsed@2; {ALGEBRAIC}",
    "with V(1,1):forth algebraic bicgstab mixed halve-x@1; colours:0.9 forth-xy solve:1.1 back-y colours-back:1.1"])
@pytest.mark.slow
def test_algebraic_solvers_give_the_answer_of_scipy(mgc, mgsearch, examples, write, tmp_path, cycle):
    matrix = rough_matrix((70, 90), 2)
    data = inputs(tmp_path, matrix)
    program = write("solver.exa", mgsearch("emit", examples / "stencil5.exa", *data, "--cycle", cycle).stdout)
    mgc("run", program, *data, "-D", "solver_targetResReduction=1e-11", "--output", "u=u.npy")
    assert np.load(tmp_path / "u.npy") == pytest.approx(expected_solution(matrix), abs=1e-7)


@pytest.mark.parametrize("problem, cycle", [
    ("poisson2d", f"with own mixed constant@2 halve-y@3; {START} repeat zebra-xy:1 lex:1.1 {CYCLE}"),
    ("cells2d", f"with V(2,2) single@1; {START} repeat {CYCLE}"),
    ("nonlinear2d", f"with own; {START.replace('lift:1', 'lift:1.2')} repeat {CYCLE}"),
    ("stokes2d", "with own mixed; drop full:1 colours:0.7 lift:1 colours:0.7 repeat solve:1 colours:0.7 colours:0.7 colours:0.7")])
@pytest.mark.slow
def test_geometric_solvers_give_the_answer_of_the_problems_own(mgc, mgsearch, examples, write, tmp_path, problem, cycle):
    program = write("solver.exa", mgsearch("emit", examples / f"{problem}.exa", "--levels", "1:5", "--cycle", cycle).stdout)
    mgc("run", examples / f"{problem}.exa", "--levels", "1:5", "--output", "u=expected.npy")
    mgc("run", program, "--output", "u=u.npy")
    assert np.load(tmp_path / "u.npy") == pytest.approx(np.load(tmp_path / "expected.npy"), abs=1e-7)


def test_a_program_says_which_options_it_does_not_heed(mgsearch, examples, write):
    text = mgsearch("emit", examples / "nonlinear2d.exa", "--cycle", f"with V(1,2):picard-rb:1.1; {START} repeat {CYCLE}").stdout
    note = text[:text.index("Knowledge")]
    assert "solver_smoother_numPre = 2" in note and 'solver_smoother_nonlinear = "Newton"' in note and "numPost" not in note
    assert "one Newton step" in (examples / "nonlinear2d.exa").read_text() and "Newton step" not in text

    again = mgsearch("emit", write("first.exa", text), "--cycle", "with V(2,2) fmg0").stdout
    assert "gen_iterate" not in again and "picard" not in again[again.index("Knowledge"):].lower()


@pytest.mark.parametrize("cycle, message", [
    ("with V(1,1) quick", ":1:13: 'quick' is no word of a method"),
    ("repeat solve:1", "needs a method"),
    ("with own; rb:1 full:1 repeat solve:1", ":1:16: 'drop' and 'full' come before"),
    ("with own; full:1 solve:1", "'repeat' and a cycle must follow"),
    ("with own; drop full:1 repeat solve:1", "must end on the finest level"),
    ("with own; repeat solve:1 repeat solve:1", "one 'repeat'"),
    ("with own; forth solve:1", "need the word 'algebraic'"),
    ("with algebraic plain; forth solve:1", "need cg, bicgstab or fgmres"),
    ("with own linear@1; rb:1 solve:1", "need 'algebraic'"),
    ("with auto cg", "chooses its own"),
    ("with own cg; full:1 rb:1 repeat solve:1", "under a Krylov method"),
    ("with own; zebra-z:1 solve:1", "more axes")])
def test_refusals(mgsearch, examples, cycle, message):
    assert message in mgsearch("eval", examples / "poisson2d.exa", "--cycle", cycle, status=1).stderr
