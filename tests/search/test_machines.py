"""`mgsearch run` among launchers, wrappers, bindings and odd paths."""
import json
import os
import signal
import subprocess
import sys

import pytest
from test_search import KRYLOV, RELEASED, SMALL, log, poisson, summary, wait_until

# Open MPI leaks in modules that it unloads, where no suppression can name them.
UNCHECKED = {"LSAN_OPTIONS": "detect_leaks=0"}
CORES = os.sched_getaffinity(0)
several_cores = pytest.mark.skipif(len(CORES) < 2, reason="needs two cores")

# Passes all on to mgc, and notes each request with the cores on which mgc's first thread could answer it.
WATCHED_COMPILER = """#!{python}
import json, os, subprocess, sys
real = subprocess.Popen([{mgc!r}, *sys.argv[1:]], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
with open(f"requests-{{os.getpid()}}", "w", buffering=1) as notes:
    for line in sys.stdin:
        print(line, end="", file=real.stdin, flush=True)
        answer = real.stdout.readline()
        print(json.dumps([json.loads(line), sorted(os.sched_getaffinity(real.pid))]), file=notes)
        print(answer, end="", flush=True)
"""


@pytest.fixture
def watched(write, build):
    compiler = write("compiler", WATCHED_COMPILER.format(python=sys.executable, mgc=str(build / "bin/mgc")))
    compiler.chmod(0o755)
    return ["--compiler", compiler]


def requests(folder):
    """Of each compiler, its requests with their cores."""
    return [[json.loads(line) for line in path.open()] for path in folder.glob("requests-*")]


def measured(examples, *options):
    return ["run", examples / "poisson2d.exa", "--levels", "1:3", "--design", "cycle", "--smoothers", "rb", "--depth", 2, "--initial", 2, "--polish", 0,
            "--generations", 0, "--out", "out", *options]


@several_cores
@pytest.mark.parametrize("binding", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "threads"}, {"GOMP_CPU_AFFINITY": min(CORES)}], ids=str)
@pytest.mark.slow
def test_openmp_does_not_pin_the_compilers(mgsearch, examples, watched, tmp_path, binding):
    mgsearch(*measured(examples, "--cost", "model", *watched), ranks=2, env={**UNCHECKED, **binding})
    assert [{frozenset(cores) for _, cores in notes} for notes in requests(tmp_path)] == [{frozenset(CORES)}] * 2


@several_cores
def test_the_finals_get_all_cores_through_wrappers(run, mgsearch, examples, watched, tmp_path):
    wrappers = ["timeout", 300, "sh", "-c", '"$@"; exit $?', "sh"]
    done = run("mpirun", "-np", 1, "--bind-to", "hwthread", *wrappers, *mgsearch.command(*measured(examples, "--threads", 2, *watched)), env=UNCHECKED)
    assert sorted(len(notes[-1][1]) for notes in requests(tmp_path)) == [1, len(CORES)]
    assert summary(tmp_path / "out")["cores"] == 2 and "timed on 2 cores" in done.stdout and "warning" not in done.stderr


@several_cores
@pytest.mark.parametrize("options, environment, warns", [
    ([], {"OMP_NUM_THREADS": 1}, True), (["--threads", 2], {"OMP_PLACES": f"{{{min(CORES)}}}"}, True), (["--threads", 1], {}, False)])
@pytest.mark.slow
def test_finals_on_one_core_say_so(mgsearch, examples, tmp_path, options, environment, warns):
    done = mgsearch(*measured(examples, *options), env=environment)
    assert ("timed on only 1 of" in done.stderr) == warns and "timed on 1 core." in done.stdout


@pytest.mark.parametrize("environment", [{"PMI_RANK": 1, "PMI_SIZE": 4}, {"PMI_ID": 1, "MPI_LOCALNRANKS": 4},
                                         {"SLURM_PROCID": 1, "SLURM_STEP_NUM_TASKS": 4}], ids=["hydra", "hydra with a port", "srun"])
def test_ranks_of_another_launcher_stop(mgsearch, examples, tmp_path, environment):
    error = mgsearch(*poisson(examples, "--generations", 0, "--out", "out"), env={**UNCHECKED, **environment}, status=1).stderr
    assert "one of 4 ranks" in error and "Open MPI's mpirun" in error and not (tmp_path / "out").exists()


@pytest.mark.parametrize("ranks, environment", [(None, {"SLURM_NTASKS": 4, "SLURM_PROCID": 0}), (1, {"SLURM_STEP_NUM_TASKS": 4}),
                                                (None, {"SLURM_STEP_NUM_TASKS": 4, "SLURM_PTY_PORT": 1})], ids=["batch script", "mpirun", "shell"])
def test_one_rank_may_search_in_a_larger_allocation(mgsearch, examples, tmp_path, ranks, environment):
    mgsearch(*measured(examples, "--cost", "model"), ranks=ranks, env={**UNCHECKED, **environment})
    assert summary(tmp_path / "out")["ranks"] == 1


def test_the_job_script_passes_on_slurms_signal(run, mgc, build, examples, tmp_path):
    script, folder = examples / "slurm/search.sbatch", tmp_path / "out"
    # With "B:" Slurm signals the script's process and no other.
    assert "#SBATCH --signal=B:TERM@" in script.read_text()
    allocation = {"SLURM_JOB_NUM_NODES": 1, "SLURM_CPUS_ON_NODE": 1, "PATH": f"{build / 'bin'}:{os.environ['PATH']}", **UNCHECKED}
    command = run.command("bash", script, examples / "poisson2d.exa", folder, "--levels", "1:4", "--cost", "model", "--smoothers", "jacobi",
                          "--depth", 2, "--steps", 10, "--initial", 8)
    with subprocess.Popen(command, env=run.environment(allocation), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL, text=True, start_new_session=True) as job:
        try:
            wait_until(lambda: (folder / "log.csv").exists() and log(folder))
            job.terminate()
            output, _ = job.communicate(timeout=60)
        except BaseException:
            os.killpg(job.pid, signal.SIGTERM)
            raise
    assert "Use --resume to finish" in output and mgc.json("run", folder / "best.exa")["converged"]


def test_paths_need_not_be_utf8(mgc, mgsearch, examples, write, tmp_path):
    folder, name, out, cycle = map(os.fsdecode, (b"caf\xe9", b"caf\xe9/pl\xe4tte.exa", b"r\xe9sultats", b"\xff.cycle"))
    write(f"{folder}/body.exa", (examples / "poisson2d.exa").read_text())
    write(name, 'import "body.exa"\n')
    write(cycle, "V(2,2):1.15")
    problem = [name, "--levels", "1:4"]
    assert mgsearch.json("eval", *problem, "--cycle", f"@{cycle}")["iterations"] == mgc.json("run", *problem)["iterations"]
    assert "gen_mgCycle" in mgsearch("emit", *problem, "--cycle", f"@{cycle}").stdout and "rb" in mgsearch("grammar", *problem).stdout

    mgsearch("run", *problem, *SMALL, "--smoothers", "rb", "--generations", 0, "--out", out)
    mgsearch("run", name, "--resume", "--generations", 1, "--out", out, ranks=2, env=UNCHECKED)
    assert len(log(tmp_path / out)) == 2 and summary(tmp_path / out)["problem"] == "pl\ufffdtte.exa"
    assert "pl\ufffdtte.exa" in (tmp_path / out / "report.html").read_text(encoding="utf-8")
    assert mgc.json("run", f"{out}/best.exa")["converged"]


def test_contenders_that_were_tuned_on_the_target_are_not_solved_again(mgsearch, watched, tmp_path):
    mgsearch("run", RELEASED / "plate.exa", *KRYLOV, *SMALL, "--levels", "1:7", "--smoothers", "rb", "--generations", 0, "--out", "out", *watched)
    notes, = requests(tmp_path)
    # Only tuning leaves the weights open.
    solves = [json.dumps([request.get("append"), request["set"]]) for request, _ in notes if request.get("levels") == [1, 7] and "set" in request]
    # The fastest may meet the weights on either side of its own for a second time.
    assert len(solves) > 12 and len(solves) - len(set(solves)) <= 2
    assert len([entry for entry in summary(tmp_path / "out")["finalists"] if entry["classical"]]) > 1
