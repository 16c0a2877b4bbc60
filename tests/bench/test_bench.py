"""The benchmark's own logic: whose time counts, which answers pass, and how the manual gets its tables."""
import json

import bench
import pytest
import runner
import tables


def result(name, *pairs):
    row = next(row for row in bench.all_rows() if row.name == name)
    row.pairs = list(pairs)
    return bench.summary(row)


@pytest.mark.parametrize("seconds", [{"native": 2, "x86-64-v3": 1}, {"native": 1, "x86-64-v3": 2}])
def test_the_faster_build_counts(monkeypatch, tmp_path, seconds):
    monkeypatch.setattr(runner, "host_has", lambda feature: True)
    monkeypatch.setattr(runner.Runner, "compile", lambda self, name, march: march)
    monkeypatch.setattr(runner.Runner, "start", lambda self, march: runner.Finished(json.dumps({"solve_seconds": seconds[march]}), 0, 0))
    assert runner.Runner(tmp_path, tmp_path, True).baseline("plain")["solve_seconds"] == 1


@pytest.mark.parametrize("residuals, message", [([5, 1e-11], "fell only"), ([6, 1e-13], "initial residuals differ")])
def test_a_rival_must_reach_the_same_goal(residuals, message):
    ours = {"residuals": [5, 1e-6, 1e-12]}
    runner.require_same_goal(ours, {"residuals": [5, 4e-12]})
    with pytest.raises(runner.WrongAnswer, match=message):
        runner.require_same_goal({"residuals": residuals}, ours)


def test_pasting_changes_only_the_measured_rows(write):
    first, last = tables.line(result("poisson2d", (9, 1))), tables.line(result("threads", (2, 1)))
    around = ["", "| Problem | Speed-up |", "|---|---|", "| `poisson2d` | 1.24 |"]
    page = write("page.md", "\n".join([*tables.HEAD, first, last, *around]) + "\n")
    results = [result("poisson2d", (3, 1), (4, 1), (6, 1)), result("default2d", (1.2, 1)), {"name": "threads", "error": "wrong"}]
    tables.paste(results, [row.name for row in bench.all_rows()], page)
    assert page.read_text().splitlines() == [*tables.HEAD, *map(tables.line, results[:2]), last, *around]
    assert "| 4 s / 1 s | **4.00** | 3.00 to 6.00 |" in page.read_text()


def test_the_manual_has_a_place_for_every_row(root, write):
    names = [row.name for row in bench.all_rows()]
    page = write("page.md", (root / "spec/performance.md").read_text(encoding="utf-8"))
    tables.paste([result(name, (7, 1)) for name in names], names, page)
    assert page.read_text(encoding="utf-8").count("**7.00**") == len(names)
