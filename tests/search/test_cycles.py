"""`mgsearch eval`, `emit`, `draw` and `grammar`. data/histories.jsonl is from an independent NumPy implementation."""
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

DATA = Path(__file__).parent / "data"
HISTORIES = [json.loads(line) for line in (DATA / "histories.jsonl").read_text().splitlines()]
PUBLISHED = dict(line.split(" ", 1) for line in (DATA / "published-cycles.txt").read_text().splitlines() if line[0] != "#")
V11 = "rb:1 down rb:1 solve:1 rb:1 up:1 rb:1"


@pytest.mark.parametrize("case", HISTORIES, ids=[f"{case['problem']}-{i + 1}" for i, case in enumerate(HISTORIES)])
def test_residual_history(mgsearch, examples, case):
    result = mgsearch.json("eval", examples / f"{case['problem']}.exa", "--levels", case["levels"], "--cycle", case["cycle"],
                           "-D", f"solver_maxNumIts={len(case['residuals']) - 1}", "--threads", 1, status=None)
    assert result["residuals"] == pytest.approx(case["residuals"], rel=1e-4 if case["problem"] == "helmholtz2d" else 1e-6)


def test_published_preconditioners_at_k_160(mgsearch, examples):
    counts = [mgsearch.json("eval", examples / "helmholtz2d.exa", "--levels", "4:8", "--threads", 1, "--cycle", cycle)["iterations"]
              for cycle in (PUBLISHED["EP-5"], PUBLISHED["EP-3"], "V(0,1):1.25")]
    assert counts[0] < counts[1] < counts[2]
    assert counts == pytest.approx([339, 468, 855], rel=0.3)


@pytest.mark.parametrize("shape", "VFW")
def test_classical_cycles_are_those_of_generate_solver(mgc, mgsearch, examples, shape):
    problem = [examples / "poisson2d.exa", "--levels", "1:5"]
    expected = mgc.json("run", *problem, "-D", f"solver_cycle={shape}", "-D", "solver_smoother_numPost=1")
    result = mgsearch.json("eval", *problem, "--cycle", f"{shape}(2,1):1.15")
    assert result["residuals"][:4] == pytest.approx(expected["residuals"][:4], rel=1e-6)


@pytest.mark.parametrize("problem, cycle", [
    ("poisson2d", "W(1,1):jacobi:0.8"),
    ("elasticity2d", "decoupled:0.7 decoupled-rb:1 down block3x1:0.8 rb:1 solve:1 up:1 rb:1"),
    ("nonlinear2d", "newton2-rb:1 picard:0.7 down picard-rb:1 solve:1 newton4:0.8 up:1 rb:1 block2x1:0.8"),
    ("helmholtz2d", "down jacobi:0.9 solve:1 up:1 rb:1.1")])
@pytest.mark.slow
def test_an_emitted_program_stands_alone(mgc, mgsearch, examples, write, problem, cycle):
    arguments = [examples / f"{problem}.exa", "--levels", "2:4", "--cycle", cycle]
    program = write("emitted.exa", mgsearch("emit", *arguments).stdout)
    assert mgc.json("run", program)["residuals"] == mgsearch.json("eval", *arguments)["residuals"]
    assert mgc.json("run", program, "--levels", "2:5")["converged"]


def test_a_cycle_replaces_an_earlier_one(mgsearch, examples, write):
    problem = [examples / "poisson2d.exa", "--levels", "1:4"]
    earlier = write("earlier.exa", mgsearch("emit", *problem, "--cycle", "W(1,0):0.9").stdout)
    assert mgsearch.json("eval", earlier, "--cycle", V11)["residuals"] == mgsearch.json("eval", *problem, "--cycle", V11)["residuals"]


def test_a_failed_solve_still_gives_json(mgsearch, examples):
    problem = [examples / "poisson2d.exa", "--levels", "1:4"]
    assert mgsearch.json("eval", *problem, "--cycle", "V(2,2):jacobi:1.9", status=1)["outcome"] == "diverged"
    assert "needs 5 levels" in mgsearch.json("eval", *problem, "--cycle", PUBLISHED["ES-10"], status=1)["error"]
    assert "2D" in mgsearch.json("eval", *problem, "--cycle", "block1x1x2:1 solve:1", status=1)["error"]


@pytest.mark.parametrize("contents", [
    b"\xef\xbb\xbf" + V11.encode(), V11.encode("utf-16"), V11.encode("utf-16-be"), V11.replace(" ", "\r\n\t").encode(),
    V11.replace(" ", "\u00a0").encode(), "# gl\u00e4tten\n".encode("latin-1") + V11.replace(" ", ", ").encode()])
def test_cycle_files_in_any_encoding(mgsearch, write, contents):
    path = write("a cycle \u00fc.cycle", contents)
    assert mgsearch("draw", "--cycle", f"@{path}").stdout == mgsearch("draw", "--cycle", V11).stdout


@pytest.mark.parametrize("cycle, message", [
    ("rb:1 jacboi:1 solve:1", "1:6: unknown step 'jacboi'; did you mean 'jacobi'?"), ("rb:1,15 solve:1", "decimal comma"),
    ("rb:\u22121 solve:1", "typographic minus"), ("rb solve:1", "needs a weight"), ("rb:nan solve:1", "not a number"),
    ("solve:1\nup:1", "2:1: this 'up' has no 'down'"), ("down solve:1", "must end on the finest level"),
    ("down up:1 solve:1", "nothing happens"), ("rb:1", "at least one 'solve'"), ("# only a comment", "empty"),
    ("down:1 solve:1 up:1", "no weight"), ("block0x2:1 solve:1", "no block"), ("V(2):1", "as in 'V(2,1):1.15'"),
    ("V(1,1) rb:1", "nothing may follow"), ("solve:1 " * 1025, "at most 1024 steps"), ("@missing.cycle", "missing.cycle")],
    ids=lambda text: text[:24])
def test_bad_cycles(mgsearch, cycle, message):
    assert message in mgsearch("draw", "--cycle", cycle, status=1).stderr


def test_diagrams(mgsearch):
    cycle = "rb:1.15 down jacobi:0.8 solve:0.9 up:1.2"
    svg = ElementTree.fromstring(mgsearch("draw", "--cycle", cycle).stdout)
    labels = {text.text: float(text.get("y")) for text in svg.iter("{http://www.w3.org/2000/svg}text")}
    assert labels["1.15"] == labels["h"] < labels["1.20"] < labels["0.80"] == labels["2h"] < labels["0.90"] < labels["4h"]
    tikz = mgsearch("draw", "--cycle", cycle, "--format", "tikz").stdout
    assert tikz.startswith("\\begin{tikzpicture}") and set(re.findall(r"\{([^{}]*)\};", tikz)) == set(labels)


@pytest.mark.parametrize("problem, options, smoothers", [
    ("elasticity2d", [], "rb jacobi decoupled decoupled-rb block2x1 block3x1 block1x2 block1x3"),
    ("nonlinear2d", [], "picard picard-rb " + " ".join(f"newton{n} newton{n}-rb" for n in range(1, 5))),
    ("poisson3d", ["--smoothers", "block2x1x1,rb"], "rb block2x1x1")])
def test_the_grammar_follows_the_problem(mgsearch, examples, problem, options, smoothers):
    bnf = mgsearch("grammar", examples / f"{problem}.exa", "--design", "cycle", "--depth", 3, *options).stdout
    rules = dict(re.findall(r"^(<[^>]+>) *::=(.*(?:\n +\|.*)*)", bnf, re.M))
    assert set(re.findall('"(.*?)"', rules["<smoother>"])) == set(smoothers.split())
    assert set(re.findall("<[^>]+>", "".join(rules.values()))) == set(rules) - {"<cycle>"}
    assert "solve" in rules["<done 1>"] and "<done 2>" not in rules


@pytest.mark.parametrize("cycle", sorted((DATA.parents[2] / "examples/evolved").glob("*.cycle")), ids=lambda path: path.stem)
def test_evolved_examples_run_their_cycles(mgc, mgsearch, examples, cycle):
    options = ["--levels", "1:5", "-D", "solver_targetResReduction=1e-6"]
    expected = mgsearch.json("eval", examples / f"{cycle.stem}.exa", *options, "--cycle", f"@{cycle}", status=None)
    assert mgc.json("run", cycle.with_suffix(".exa"), *options, status=None)["residuals"] == expected["residuals"]
    assert expected["residuals"][-1] < expected["residuals"][0]
