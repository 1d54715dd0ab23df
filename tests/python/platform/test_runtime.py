"""Instruction sets, threads, fork, the GIL and memory."""

import os
import re
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import normsol
from benchmarks.commands.scale import usage
from benchmarks.measure import in_child, peak_memory, process_bytes
from benchmarks.problems.families import dense_problem
from benchmarks.problems.instance import ACCEPTED_ERROR
from workloads import METHODS, WORKLOADS, error_of, heavy_fill

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, /proc and RLIMIT_AS")


def python(*arguments, isa):
    environment = os.environ | {"NORMSOL_ISA": isa, "PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("isa", ["baseline", "avx2", "avx512"])
def test_each_instruction_set_gives_right_answers(isa):
    if isa not in normsol.build_info()["available"]:
        pytest.skip(f"this processor or build has no {isa}")
    done = python("-m", "workloads", isa=isa)
    assert done.returncode == 0, done.stderr
    used, error = done.stdout.split()
    assert used == isa
    assert float(error) <= ACCEPTED_ERROR


def test_an_unknown_instruction_set_is_an_error_that_names_the_choices():
    done = python("-c", "import normsol; normsol.solve([1, 1], 1)", isa="sse9")
    assert done.returncode == 1
    assert all(word in done.stderr.splitlines()[-1] for word in ("NORMSOL_ISA", "sse9", "baseline"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("name", WORKLOADS)
def test_the_same_thread_count_gives_the_same_bits(name, threads, method):
    arguments = WORKLOADS[name]().arguments()
    first, second = (normsol.solve(**arguments, threads=threads, method=method) for _ in range(2))
    assert first.success
    assert (first.x.tobytes(), first.u.tobytes()) == (second.x.tobytes(), second.u.tobytes())


@linux_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("name", ["dense", "heavy fill"])
def test_a_forked_child_solves_on_threads_after_its_parent_did(name):
    solve = partial(error_of, WORKLOADS[name](), method="primal-dual", threads=2)

    def solve_or_die():
        signal.alarm(120)  # a deadlock must fail the test, not hang it
        return solve()

    in_parent = solve()
    assert in_child(solve_or_die, "fork") == in_parent <= ACCEPTED_ERROR


def test_other_threads_run_during_a_solve():
    arguments = WORKLOADS["heavy fill"]().arguments() | {"method": "primal-dual", "threads": 1}
    normsol.solve(**arguments)  # any import on first use would release the GIL too
    solving, finished = threading.Event(), []

    def work():
        solving.set()
        finished.append(normsol.solve(**arguments))

    # With so long an interval, this thread gets the GIL back only when the worker gives it up.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker = threading.Thread(target=work)
        worker.start()
        solving.wait()
        ran_meanwhile = not finished
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert ran_meanwhile
    assert finished[0].success


def solve_under_a_cap():
    import resource

    rng = np.random.default_rng(0)
    too_large = heavy_fill(60_000, rng)  # its factor needs gigabytes
    cap = process_bytes("VmSize") + 500_000_000
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    with pytest.raises(MemoryError) as refusal:
        # "auto" might do without a factor.
        normsol.solve(**too_large.arguments(), method="primal-dual")
    return str(refusal.value), error_of(dense_problem(20, 60, rng))


@linux_only
def test_a_factor_that_cannot_fit_is_a_memory_error_and_the_process_lives_on():
    message, later_error = in_child(solve_under_a_cap, "spawn")
    assert re.search(r"\d ?([MGT]i?B|bytes)", message), message
    assert later_error <= ACCEPTED_ERROR


def peak_as_share_of_matrix(order):
    p = dense_problem(250, 24_000, np.random.default_rng(0))
    arguments = replace(p, A=np.asarray(p.A, order=order)).arguments()
    result, peak = peak_memory(partial(normsol.solve, **arguments, threads=2))
    return result.success, peak / p.A.nbytes


@linux_only
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_dense_matrix_is_not_copied(order):
    success, share = in_child(partial(peak_as_share_of_matrix, order), "spawn")
    assert success
    assert share < 1 / 2


@linux_only
@pytest.mark.parametrize(("series", "step"), [("calibration", 0), ("trips", 0), ("dense", 2)])
def test_peak_memory_is_within_the_stated_bound(series, step):
    used = in_child(partial(usage, series, step, 0), "spawn")
    assert used.grade == "right"
    assert 0 < used.peak <= used.bound
