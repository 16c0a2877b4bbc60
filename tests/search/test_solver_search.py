"""`mgsearch run` for whole solvers, and generations that overlap."""
import json
import re
import shutil

import numpy as np
import pytest
import replay
from rough import expected_solution, inputs, rough_matrix
from test_search import outcome, poisson, summary

# Open MPI leaks in modules that it unloads, where no suppression can name them.
UNCHECKED = {"LSAN_OPTIONS": "detect_leaks=0"}
SMALL = ["--population", 8, "--polish", 2, "--cost", "model", "--depth", 3]
# So that the problem's own solver is not the automatic one.
OWN = ["-D", "solver_smoother_numPre=4"]


def state(folder):
    return json.loads((folder / "checkpoint.json").read_text())["state"]


@pytest.fixture(scope="module")
def searched(tool, examples, tmp_path_factory):
    folder = tmp_path_factory.mktemp("solver")
    done = tool("mgsearch", folder)("run", examples / "poisson2d.exa", "--levels", "1:8", *SMALL, "--smoothers", "rb", "--initial", 24,
                                    "--generations", 4, *OWN, "--out", "out", "--trace")
    return folder / "out", done


@pytest.mark.slow
def test_the_baseline_is_the_best_that_options_give(searched, mgc):
    folder, done = searched
    tried = " ".join(entry["cycle"] for entry in state(folder)["classical"])
    for word in ("with own", "with auto", "F(", "W(", "fmg0", "fmg1", "fmg2", " cg", "bicgstab", "fgmres", "mixed", "single@1"):
        assert word in tried
    baseline = summary(folder)["baseline"]
    assert "fmg0" not in baseline["cycle"] and ";" not in baseline["cycle"] and "the best that options give" in done.stdout
    assert mgc.json("run", folder / "baseline.exa")["iterations"] == baseline["iterations"]


@pytest.mark.slow
def test_the_winner_lasts(searched, mgc):
    folder, _ = searched
    result = summary(folder)
    assert result["beats_baseline"] and result["design"] == "solver"
    assert min(result["best"]["lasting"].values()) >= 0.9
    for entry in result["finalists"]:
        assert entry["classical"] or bool(entry["out"]) or min(entry["lasting"].values()) >= 0.9

    # The staircase of the report is that of real solves.
    page = json.loads(re.search(r'id="data">(.*?)</script>', (folder / "report.html").read_text(), re.S)[1])
    reductions = [reduction for _, reduction in page["surveys"]["winner"]["tolerances"]]
    for tolerance in (1e-4, 1e-8, 1e-12):
        iterations = mgc.json("run", folder / "best.exa", "-D", f"solver_targetResReduction={tolerance}")["iterations"]
        assert iterations == 1 + sum(reduction > tolerance for reduction in reductions)


@pytest.mark.slow
def test_a_search_for_a_solver_resumes(searched, mgsearch, examples, tmp_path):
    shutil.copytree(searched[0], tmp_path / "out")
    resume = ["run", examples / "poisson2d.exa", *OWN, "--out", "out", "--resume"]
    assert "another --solves" in mgsearch(*resume, "--solves", 5, status=1).stderr
    mgsearch(*resume)
    assert outcome(tmp_path / "out") == outcome(searched[0])


@pytest.mark.slow
def test_a_trace_can_be_replayed(searched):
    trace = replay.read_trace(searched[0] / "tasks.csv")
    assert len(trace) == 4 and all(generation.breeding > 0 and len(generation.tasks) >= 10 for generation in trace)


def test_the_replay_of_known_times():
    lopsided = [replay.Generation([1.0] + [0.1] * 9)]
    assert replay.efficiency(lopsided, 11, 10, 1, 500) == pytest.approx(1.9 / 11, rel=0.1)
    assert replay.efficiency(lopsided, 11, 10, replay.usual_broods(11, 10), 500) == pytest.approx(10 / 11, rel=0.02)
    held_up = [replay.Generation([0.1] * 10, breeding=0.1)]
    assert replay.efficiency(held_up, 101, 10, 20, 100) == pytest.approx(0.1, rel=0.05)


@pytest.mark.slow
def test_overlapping_generations_are_repeatable(mgsearch, examples, tmp_path):
    search = poisson(examples, "--generations", 6, "--broods", 3)
    mgsearch(*search, "--out", "one")
    # With so many ranks, rank 0 only breeds.
    mgsearch(*search, "--out", "many", ranks=17, env=UNCHECKED)
    assert outcome(tmp_path / "one") == outcome(tmp_path / "many")
    assert state(tmp_path / "one")["population"] == state(tmp_path / "many")["population"]
    evaluations = [row["evaluations"] for row in state(tmp_path / "one")["log"]]
    assert evaluations[0] == evaluations[2] < evaluations[3]


@pytest.mark.slow
def test_a_search_on_data_from_files(mgc, mgsearch, examples, tmp_path):
    # A hard corner, in which the couplings along x are far the stronger.
    samples = [rough_matrix((400, 420), seed) for seed in (1, 2)]
    for arrays in samples:
        for side in ("west", "east"):
            arrays[side][-150:, :] *= np.where(np.arange(420) + (side == "east") <= 150, 30, 1)
        arrays["center"] = -sum(arrays[side] for side in ("west", "east", "south", "north"))
    data = [*inputs(tmp_path, samples[0], "a"), *inputs(tmp_path, samples[1], "b")[2:]]
    search = ["run", examples / "stencil5.exa", *data, "--out", "out"]
    mgsearch(*search, *SMALL, "--smoothers", "forth", "--initial", 4, "--generations", 0, "--solves", 3)

    found = state(tmp_path / "out")
    assert (found["piece_x"], found["piece_y"]) == (0, 2) and found["log"][0]["level"] < found["finest"]
    assert summary(tmp_path / "out")["samples"] == 2
    unseen = rough_matrix((400, 420), 3)
    mgc("run", "out/best.exa", *inputs(tmp_path, unseen, "c"), "--output", "u=u.npy")
    assert np.load(tmp_path / "u.npy") == pytest.approx(expected_solution(unseen), abs=1e-4)

    np.save(tmp_path / "b-rhs.npy", 2 * samples[1]["rhs"])
    assert "its data" in mgsearch(*search, "--resume", status=1).stderr


@pytest.mark.slow
def test_set_up_counts_by_its_share(mgsearch, examples, tmp_path):
    data = inputs(tmp_path, rough_matrix((20, 20), 1))
    offsets = []
    for solves in (1, 2, 1000000):
        mgsearch("run", examples / "stencil5.exa", *data, *SMALL, "--smoothers", "forth", "--initial", 1, "--generations", 0, "--depth", 2,
                 "--solves", solves, "--out", f"out{solves}")
        offsets += [entry["offset_seconds"] for entry in state(tmp_path / f"out{solves}")["classical"] if entry["cycle"] == "with own"]
    assert offsets[0] > offsets[2] and offsets[1] == pytest.approx((offsets[0] + offsets[2]) / 2, rel=1e-4)


@pytest.mark.parametrize("problem, words, missing", [
    ("poisson2d", ['"fmg"', '"cg"', '"mixed"', '"single@1"', '"zebra-xy"', '"collapsed@"', '"constant@"', '"halve-x@"'], []),
    ("nonlinear2d", ['"full:"', '"picard-rb"'], ['"cg"', '"algebraic"', '"mixed"']),
    ("stokes2d", ['"lift:"', '"colours"', '"fgmres"'], ['"algebraic"', '"block2x1"']),
    ("stencil7", ['"forth-z"', '"linear@"'], ['"geometric"'])])
def test_the_grammar_offers_what_the_problem_takes(mgsearch, examples, problem, words, missing):
    bnf = mgsearch("grammar", examples / f"{problem}.exa").stdout
    assert all(word in bnf for word in words) and not any(word in bnf for word in missing)
    rules = "\n".join(line for line in bnf.splitlines() if not line.startswith(";"))
    assert set(re.findall("<[^>]+>", rules)) == set(re.findall("^<[^>]+>", rules, re.M))


@pytest.mark.parametrize("problem, options, message", [
    ("poisson2d", ["--preset", "thesis", "--design", "solver"], "designs a cycle"),
    ("poisson2d", ["--design", "cycle", "--solves", 2], "--solves is for"),
    ("poisson2d", ["--design", "cycle", "--smoothers", "forth"], "needs --design solver"),
    ("stencil5", ["--design", "cycle"], "finest level only"),
    ("stencil5", ["--input", "rhs=a.npy", "--input", "rhs=b.npy", "--input", "rhs=c.npy", "--input", "west=a.npy", "--input", "west=b.npy"], "3 samples"),
    ("stencil5", ["--input", "rhs=missing.npy"], "missing.npy")])
def test_refusals(mgsearch, examples, problem, options, message):
    assert message in mgsearch("run", examples / f"{problem}.exa", "--out", "out", *options, status=1).stderr
