"""mgc run, check and emit: results, exit statuses, and what goes to which stream."""
import json
import os
import subprocess

import pytest
from cli_programs import POISSON, box, everywhere

KEYS = {"converged", "outcome", "iterations", "residuals", "solve_seconds", "compile_seconds"}


@pytest.fixture
def poisson(write):
    return write("poisson.exa", POISSON)


def test_json_is_one_line_and_printing_goes_to_stderr(mgc, poisson):
    done = mgc("run", poisson, "--json")
    result = json.loads(done.stdout)
    assert done.stdout.count("\n") == 1 and KEYS <= result.keys() and "error" not in result
    assert result["converged"] is True and result["outcome"] == "converged"
    assert len(result["residuals"]) == result["iterations"] + 1
    assert result["residuals"][0] == 15 and result["residuals"][-1] <= 15e-11
    assert 0 < result["solve_seconds"] <= result["run_seconds"] and result["compile_seconds"] > 0
    printed = done.stderr.splitlines()[:len(result["residuals"])]
    assert printed == mgc("run", poisson).stdout.splitlines()[:len(printed)] and "15" in printed[0]


def test_levels_and_definitions_in_every_spelling(mgc, poisson, write):
    assert mgc.json("run", "--levels=0:3", "-Dload=2.0", poisson)["residuals"][0] == 14
    write("-odd name.exa", POISSON)
    assert json.loads(mgc("run", "--json", "-D", "load=3", "--", "-odd name.exa").stdout)["residuals"][0] == 45


def test_options_that_change_no_result(mgc, poisson):
    residuals = mgc.json("run", poisson)["residuals"]
    for options in ["--repeat 3", "--threads 3", "--no-fusion", "--profile"]:
        assert mgc.json("run", poisson, *options.split())["residuals"] == residuals, options
    for options in ["--reference", "--vector-bits 128"]:
        assert mgc.json("run", poisson, *options.split())["residuals"][:4] == pytest.approx(residuals[:4], rel=1e-6)


def test_repeats_start_afresh_and_print_once(mgc, write):
    program = write("a.exa", box("Field u with Real on Node of global",
                                 'u@finest += 1.0\n print(sum(u@finest))\n if (sum(u@finest) > 77) { exit(1) }'))
    lines = mgc("run", program, "--repeat", 3).stdout.splitlines()
    assert lines[0] == "77 " and len(lines) == 2 and "the least of 3 runs" in lines[1]


def test_a_failed_solve_still_gives_its_history(mgc, poisson):
    done = mgc("run", poisson, "-D", "solver_maxNumIts=2", "--json", status=1)
    result = json.loads(done.stdout)
    assert (result["converged"], result["outcome"], result["iterations"]) == (False, "iteration limit", 2)
    assert len(result["residuals"]) == 3 and f"error: {result['error']}" in done.stderr


def test_a_residual_that_is_not_finite_is_null(mgc, poisson):
    result = mgc.json("run", poisson, "-D", "load=1e300", status=1)
    assert result["converged"] is False and result["residuals"][-1] is None


def test_a_program_without_a_solve(mgc, write):
    result = mgc.json("run", write("a.exa", box("", 'print("hello")')))
    assert (result["converged"], result["outcome"], result["residuals"]) == (True, "finished", [])
    assert result["solves"] == result["iterations"] == 0


def test_a_fault_is_status_1(mgc, write):
    result = mgc.json("run", write("a.exa", box("", 'fail("no luck")')), status=1)
    assert (result["converged"], result["outcome"]) == (False, "fault") and "no luck" in result["error"]


def test_a_bad_program_gives_json_too(mgc, write):
    done = mgc("run", write("a.exa", box("", "print(missing)")), "--json", status=1)
    result = json.loads(done.stdout)
    assert KEYS <= result.keys() and result["converged"] is False
    assert "a.exa:7:9: error" in result["error"] and result["error"] == done.stderr


def test_a_file_name_that_is_not_utf8_still_gives_json(mgc):
    assert "caf\ufffd.exa" in mgc.json("run", os.fsdecode(b"caf\xe9.exa"), status=1)["error"]


def test_a_program_without_application_checks_but_does_not_run(mgc, write):
    program = write("a.exa", box("").replace("Application", "Other"))
    assert mgc("check", program).stdout == ""
    assert "nothing to run" in mgc("run", program, status=1).stderr


def test_profile(mgc, poisson):
    result = mgc.json("run", poisson, "--profile", "--repeat", 2)
    rows = result["profile"]
    levels = [row["level"] for row in rows]
    assert levels == sorted(levels, reverse=True) and set(levels) == {1, 2, 3, 4}
    assert any(row["calls"] == result["iterations"] and row["flops"] > 0 for row in rows)
    assert all(row["bytes_per_second"] == pytest.approx(row["bytes"] / row["seconds"]) for row in rows)
    table = mgc("run", poisson, "--profile").stdout
    assert "GFLOP/s" in table and table.count("whole level") == 4
    assert all(row["pipeline"] in table for row in rows)


def test_check_is_silent_and_runs_nothing(mgc, write):
    done = mgc("check", write("a.exa", box("", 'print("ran")')))
    assert done.stdout == done.stderr == ""


def test_check_finds_errors_that_need_the_compiler(mgc, write):
    program = write("a.exa", box(everywhere("u", "X"), "u@finest = u@finest@[3, 0]"))
    assert "a.exa:9:" in mgc("check", program, status=1).stderr


def test_emitted_source_runs_alike(mgc, poisson, write):
    source = mgc("emit", poisson, "--stage", "source", "--levels", "1:3", "-D", "load=2.0").stdout
    assert "gen_mgCycle" in source
    expected = mgc.json("run", poisson, "--levels", "1:3", "-D", "load=2.0")["residuals"]
    assert mgc.json("run", write("again.exa", source))["residuals"] == expected


def test_the_other_stages(mgc, poisson):
    def emit(stage, *options):
        return mgc("emit", poisson, "--stage", stage, *options).stdout
    assert "gen_error_u" in emit("ir")
    assert emit("schedule") != emit("schedule", "--no-fusion")
    narrow = emit("llvm", "--vector-bits", 128)
    assert "<2 x double>" in narrow and "define " in narrow
    assert ".text" in emit("asm")
    assert "quantum9" in mgc("emit", poisson, "--stage", "asm", "--cpu", "quantum9", status=1).stderr


@pytest.mark.parametrize("arguments", [["run"], ["run", "--json"], ["emit", "--stage", "ir"], ["run", "--help"]])
def test_a_full_disk_is_an_error(mgc, poisson, arguments):
    with open("/dev/full", "w") as full:
        assert "cannot write to standard output" in mgc(*arguments, poisson, stdout=full, status=1).stderr


def test_a_closed_pipe_ends_endless_printing(mgc, write):
    program = write("a.exa", box("", 'repeat while true { print("again") }'))
    with subprocess.Popen(mgc.command("run", program), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                          env=mgc.environment()) as process:
        assert process.stdout.readline() == "again \n"
        process.stdout.close()
        assert "cannot write to standard output" in process.stderr.read()
    assert process.returncode == 1


def test_the_profile_holds_each_pipeline_against_the_roofline(mgc, examples):
    result = mgc.json("run", examples / "poisson2d.exa", "--levels", "1:6", "--profile")
    peak, passes = result["roofline"]["flops_per_second"], result["roofline"]["passes"]
    assert peak > 0 and len(passes) >= 4 and all(each["bytes_per_second"] > 0 for each in passes)
    slowest, fastest = min(each["bytes_per_second"] for each in passes), max(each["bytes_per_second"] for each in passes)
    for row in result["profile"]:
        by_flops = row["flops"] / peak
        assert 0.999 * max(by_flops, row["bytes"] / fastest) <= row["roofline_seconds"] <= 1.001 * max(by_flops, row["bytes"] / slowest)
        assert (row["bound"] == "flops") == (row["roofline_seconds"] > 0 and row["roofline_seconds"] == pytest.approx(by_flops, rel=1e-9, abs=0))
    assert "The roof: " in mgc("run", examples / "poisson2d.exa", "--levels", "1:3", "--profile").stdout
