"""How soon a time limit and Ctrl-C take effect, on problems with long stages. Needs Unix and 4 GB.

    python -m benchmarks.commands.latency
    python -m benchmarks.commands.latency tall --limits 0.1 1

`late` is the most by which a call outlasted one of the limits. `deaf` is the longest time in those calls
without a look at the signals, which is the longest that Ctrl-C could have waited.
"""

import argparse
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

import normsol
from benchmarks.problems.families import calibration_problem, dense_problem
from benchmarks.report import duration, machine, table, table_row

_TICK = 0.005  # seconds between signals, far less than between looks at them


def _fitted(A: Any, rng: Generator) -> dict[str, Any]:
    n = A.shape[1]
    return {"A": A, "b": A @ rng.uniform(-0.9, 0.9, n), "lb": -1, "ub": 1, "x0": rng.normal(size=n)}


def _random(m: int, each: int, rng: Generator) -> sp.csc_array:
    entries = 2 * m * each
    places = (rng.integers(m, size=entries), np.arange(entries) // each)
    return sp.csc_array((rng.normal(size=entries), places), shape=(m, 2 * m))


def _band(m: int) -> sp.csc_array:
    return sp.csc_array(sp.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(m, m + 2)))


_FACTORING = {"method": "primal-dual"}
PROBLEMS: dict[str, Callable[[Generator], dict[str, Any]]] = {
    "tall": lambda rng: _fitted(rng.normal(size=(100_000, 300)), rng),
    "wide": lambda rng: dense_problem(5000, 10_000, rng).arguments(),
    "ordering": lambda rng: _fitted(_random(200_000, 4, rng), rng),
    "factor": lambda rng: _fitted(_random(20_000, 4, rng), rng) | _FACTORING,
    "by-rows": lambda rng: _fitted(sp.csr_array(_random(20_000, 500, rng)), rng),
    "band": lambda rng: _fitted(_band(1_000_000), rng) | _FACTORING,
    "survey": lambda rng: calibration_problem(3_000_000, rng).arguments() | _FACTORING,
}


def delays(arguments: dict[str, Any], limit: float, clock: Callable[[], float]) -> tuple[float, float]:
    """Return by how much a solve outlasts its limit, and its longest time without a look at the signals."""
    looks, due = [clock()], []
    timer = threading.Timer(limit, lambda: due.append(clock()))
    previous = signal.signal(signal.SIGALRM, lambda *_: looks.append(clock()))
    signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
    timer.start()
    try:
        normsol.solve(**arguments, time_limit=limit)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
        timer.cancel()
    end = clock()
    return end - min([*due, end]), float(np.diff([*looks, end]).max())


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problems", nargs="*", help=", ".join(PROBLEMS))
    parser.add_argument("--limits", type=float, nargs="+", default=[0.1, 1, 5], help="in seconds")
    parser.add_argument("--threads", type=int)
    parser.add_argument(
        "--cpu", action="store_true", help="count in CPU time, for one thread on a busy machine"
    )
    args = parser.parse_args(argv)
    for name in set(args.problems) - set(PROBLEMS):
        parser.error(f"unknown problem {name!r}")

    clock = time.process_time if args.cpu else time.perf_counter
    print(table(["problem", "shape", "entries", "late", "deaf"], []))
    for name in args.problems or PROBLEMS:
        arguments = PROBLEMS[name](np.random.default_rng(0)) | {"threads": args.threads}
        late, deaf = np.max([delays(arguments, limit, clock) for limit in args.limits], axis=0)
        A = arguments["A"]
        shape = "{:,} x {:,}".format(*A.shape)
        print(table_row([name, shape, f"{A.size:,}", duration(late), duration(deaf)]), flush=True)
    print(f"\n{machine()}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
