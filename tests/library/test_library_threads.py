"""A library's threads where OpenMP alone would hang or end the host: after a fork, and with unfit stacks."""
import os
import resource
import sys

import pytest

# A small cache makes even the plate worth threads. A child that hangs is ended by its alarm.
ENVIRONMENT = {"MGFORGE_CACHE_BYTES": 1024, "OMP_NUM_THREADS": 3, "OPENBLAS_NUM_THREADS": 1}
HELPERS = '''
import ctypes, multiprocessing, os, signal, threading

def tasks():
    return [int(task) for task in os.listdir("/proc/self/task")]

def solve(threads=None, solver=None):
    import plate
    solver = solver or plate.Solver(threads)
    solver.reset()
    solver.solve()
    return solver.get_field("u").tobytes()

def while_running(look):
    import plate
    solver, seen = plate.Solver(), []
    solver.set_print(lambda text: seen.append(look()))
    solver.call("Greet")
    return seen[0]

def use_openmp():
    body = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
    ctypes.CDLL("libgomp.so.1").GOMP_parallel(body, None, 3, 0)
    assert len(tasks()) == 3

def in_child(work):
    if not (child := os.fork()):
        signal.alarm(60)
        os._exit(not work())
    return os.waitpid(child, 0)[1] == 0
'''


@pytest.fixture
def host(run, plate):
    def run_host(script, env=None, **options):
        done = run(sys.executable, "-c", HELPERS + script, cwd=plate.folder, env={**ENVIRONMENT, **(env or {})},
                   **options)
        assert done.stderr == ""
    return run_host


@pytest.mark.parametrize("threads", [1, 3])
def test_multiprocessing_gives_the_parents_bits(host, threads):
    host(f'''
expected = solve({threads})
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map_async(solve, [1, 2, 3, None]).get(60) == [expected] * 4
assert solve() == expected''')


def test_a_solver_is_inherited_by_children_and_grandchildren(host):
    host('''
import plate
solver = plate.Solver()
expected = solve(solver=solver)
same = lambda: solve(solver=solver) == expected
assert in_child(lambda: same() and in_child(same))''')


@pytest.mark.parametrize("loading", ["import plate", ""], ids=["loaded in the parent", "loaded in the child"])
def test_a_child_has_all_its_threads_after_the_hosts_own_openmp(host, loading):
    host(f"{loading}\nuse_openmp()\nassert in_child(lambda: len(while_running(tasks)) >= 3 and solve(3) == solve(1))")


def test_without_a_fork_the_hosts_openmp_threads_are_shared(host):
    host("use_openmp()\nbefore = tasks()\nsolve()\nassert while_running(tasks) == before")


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two processors")
def test_a_childs_threads_are_not_all_bound_to_the_first_place(host):
    host('''
import time
def are_spread():
    for _ in range(3000):
        if len(os.sched_getaffinity(max(tasks()))) > 1:
            return True
        time.sleep(0.01)
solve()
assert len(os.sched_getaffinity(0)) == 1 and in_child(lambda: while_running(are_spread))''',
         {"OMP_PROC_BIND": "true", "OMP_PLACES": "threads", "OMP_NUM_THREADS": 2})


@pytest.mark.parametrize("name, size", [("OMP_STACKSIZE", "1000000G"), ("OMP_STACKSIZE", " 1000000000 m "),
                                        ("GOMP_STACKSIZE", "1000000000000"), ("OMP_STACKSIZE", "256K")])
def test_any_stack_size_works_on_any_thread_of_the_host(host, name, size):
    host('''
import plate
from concurrent.futures import ThreadPoolExecutor
solver = plate.Solver()
assert ThreadPoolExecutor().submit(solve, solver=solver).result() == solve(1) == solve(5)
assert len(while_running(tasks)) >= 3''', {name: size})


def test_stacks_that_only_fit_singly(host):
    host("assert solve(1) == solve(2) == solve(8)", {"OMP_STACKSIZE": "1G", "OMP_NUM_THREADS": 2},
         preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30)))


def test_mgc_run_takes_any_stack_size_too(mgc, plate):
    assert mgc.json("run", *plate.arguments, env={**ENVIRONMENT, "OMP_STACKSIZE": "1000000G"})["converged"]
