"""The protocol of `mgc serve`."""
import json

import pytest

COUNTER = """
Knowledge { dimensionality = 1  minLevel = 1  maxLevel = 2 }
Globals { Var x : Real = 2.0 }
Function Application { x = x * x  print ( "x is", x ) }
"""


@pytest.fixture
def serve(mgc):
    def ask(*requests):
        lines = [request if isinstance(request, str) else json.dumps(request) for request in requests]
        answers = [json.loads(line) for line in mgc("serve", input="\n".join(lines)).stdout.splitlines()]
        assert len(answers) == len(requests)
        return answers
    return ask


@pytest.fixture
def poisson(examples):
    return {"files": [{"path": "p.exa", "text": (examples / "poisson2d.exa").read_text()}], "levels": [1, 5]}


def test_a_run_is_that_of_mgc_run(serve, mgc, examples, poisson):
    expected = mgc.json("run", examples / "poisson2d.exa", "--levels", "1:5")
    by_path = {"op": "run", "files": [str(examples / "poisson2d.exa")], "levels": [1, 5], "id": ["a", 1]}
    answers = serve(by_path, {"op": "run", **poisson}, {"op": "run", **poisson, "repeat": 2})
    assert [answer["residuals"] for answer in answers] == [expected["residuals"]] * 3
    assert answers[0]["id"] == ["a", 1] and answers[0]["ok"] and answers[0]["converged"]


def test_malformed_requests_get_errors_and_the_server_goes_on(serve, poisson):
    faults = [("{", "not JSON"), ("[1]", "object"), ("[" * 10000, "not JSON"), ('"\\u0000"', "not JSON"), ({}, '"op"'),
              ({"op": "fly"}, '"op" must be'), ({"op": "run"}, '"files"'), ({"op": "run", "files": []}, '"files"'),
              ({"op": "run", "files": [7]}, '"files"'), ({"op": "run", "files": ["missing.exa"]}, "missing.exa"),
              ({"op": "run", **poisson, "levels": [5, 1]}, '"levels"'), ({"op": "run", **poisson, "threads": -1}, '"threads"'),
              ({"op": "run", **poisson, "repaet": 1}, 'did you mean "repeat"'), ({"op": "run", **poisson, "stop": {"x": 1}}, '"stop"'),
              ({"op": "run", **poisson, "set": {"nothing": 1}}, "nothing"), ({"op": "run", **poisson, "define": ["k"]}, '"define"'),
              ({"op": "profile", **poisson}, '"function"'), ({"op": "profile", **poisson, "function": "nowhere"}, "nowhere"),
              ({"op": "run", **poisson, "levels": [1, 24]}, "memory"),
              ({"op": "run", "files": [{"path": "bad.exa", "text": "\nFunction {"}]}, "bad.exa:2:")]
    *answers, last = serve(*(request for request, _ in faults), {"op": "run", **poisson})
    for (request, cause), answer in zip(faults, answers):
        assert not answer["ok"] and cause in answer["error"], request
    assert last["converged"]


def test_an_overlong_line_is_one_error(serve, poisson):
    first, second = serve("x" * (65 << 20), {"op": "describe", **poisson})
    assert "longer than" in first["error"] and second["ok"]


def test_describe_and_source(serve, examples):
    files = {"files": [str(examples / "elasticity2d.exa")], "levels": [2, 4]}
    described, printed = serve({"op": "describe", **files}, {"op": "source", **files})
    assert [entry["unknown"] for entry in described["unknowns"]] == ["u", "v"]
    assert (described["dimensions"], described["levels"], described["nonlinear"]) == (2, [2, 4], False)
    assert serve({"op": "describe", "files": [{"path": "a.exa", "text": printed["source"]}]}) == [described]


def test_globals_are_set_for_one_run(serve):
    run = {"op": "run", "files": [{"path": "c.exa", "text": COUNTER}], "get": ["x"]}
    answers = serve(run, {**run, "set": {"x": 3}}, run)
    assert [answer["globals"]["x"] for answer in answers] == [4, 9, 4]
    assert answers[1]["output"].split() == ["x", "is", "9"]


def test_stop_rules_and_random_error(serve, poisson):
    run = {"op": "run", **poisson}
    plain, limited, slow, noisy, again = serve(run, {**run, "stop": {"iterations": 2}}, {**run, "stop": {"rate": 1e-9}},
                                               {**run, "random_error": 5}, {**run, "random_error": 5})
    assert limited["residuals"] == plain["residuals"][:3] and not limited["converged"]
    assert slow["iterations"] == 3
    assert noisy["converged"] and noisy["residuals"] == again["residuals"] != plain["residuals"]


def test_profile_times_only_what_is_asked(serve, poisson):
    request = {"op": "profile", **poisson, "function": "gen_mgCycle"}
    listed = serve(request)[0]["pipelines"]
    assert {pipeline["level"] for pipeline in listed} >= {2, 3, 4, 5}
    assert not any("seconds" in pipeline for pipeline in listed)
    key = max(listed, key=lambda pipeline: pipeline["bytes"])["key"]
    timed = serve({**request, "time": [key]})[0]["pipelines"]
    assert {pipeline["key"] for pipeline in timed if pipeline.get("seconds", 0) > 0} == {key}
