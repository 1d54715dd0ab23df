"""Time and peak memory over a hundredfold size, each in a fresh process. Needs Linux and 8 GB.

    python -m benchmarks.commands.scale
    python -m benchmarks.commands.scale calibration --steps 2 --seeds 0

The first table has every size, for the first seed. The second has, for each seed, the time for a nonzero at
the largest size as a multiple of that at the smallest. Memory is the peak beyond the inputs, and includes the
result. Its bound is twice A, plus a dense m x m matrix and its factor, plus 40 vectors of length n.
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp

from benchmarks.measure import in_child, least_time, peak_memory, timed
from benchmarks.peers.contenders import Normsol
from benchmarks.peers.race import grade
from benchmarks.problems.families import birkhoff_problem, calibration_problem, dense_problem, trips_problem
from benchmarks.problems.instance import Instance
from benchmarks.report import duration, machine, table, table_row

_TABLE_SIDES = (300, 949, 3000)  # the cells grow tenfold
SERIES = {
    "calibration": [partial(calibration_problem, n) for n in (10**5, 10**6, 10**7)],
    "birkhoff": [partial(birkhoff_problem, k) for k in _TABLE_SIDES],
    "trips": [partial(trips_problem, k) for k in _TABLE_SIDES],
    "dense": [partial(dense_problem, m, n) for m, n in ((100, 400), (20, 5000), (500, 2000), (1000, 3000))],
}
_GROWING = ("calibration", "birkhoff", "trips")
_REPEAT_BUDGET = 0.2  # seconds


@dataclass(frozen=True)
class Usage:
    problem: str
    nonzeros: int
    grade: str
    iterations: int
    seconds: float
    peak: int
    bound: int

    @property
    def nanoseconds(self) -> float:
        """For each nonzero."""
        return 1e9 * self.seconds / self.nonzeros


def memory_bound(p: Instance) -> int:
    m, n = p.A.shape
    arrays = (p.A.data, p.A.indices, p.A.indptr) if sp.issparse(p.A) else (p.A,)
    return 2 * sum(a.nbytes for a in arrays) + 8 * (2 * m * m + 40 * n)


def usage(series: str, step: int, seed: int) -> Usage:
    rng = np.random.default_rng(seed)
    p = SERIES[series][step](rng)
    Normsol(dense_problem(3, 8, rng)).run()  # loads the kernels, whose pages are no part of a solve
    solver = Normsol(p)
    (result, seconds), peak = peak_memory(partial(timed, solver.run))
    seconds = least_time(solver.run, _REPEAT_BUDGET, first=seconds)
    verdict = grade(p, solver.read(result))
    return Usage(p.name, p.A.size, verdict, result.iterations, seconds, peak, memory_bound(p))


def _row(series: str, used: Usage) -> list[object]:
    size = [f"{series} {used.problem.removeprefix(series)}", f"{used.nonzeros:,}"]
    speed = [duration(used.seconds), f"{used.nanoseconds:.1f}"]
    return [*size, used.grade, used.iterations, *speed, f"{used.peak / 1e6:.1f}", f"{used.bound / 1e6:.1f}"]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("series", nargs="*", help=", ".join(SERIES))
    parser.add_argument("--steps", type=int, help="only the first so many sizes of each series")
    parser.add_argument("--seeds", "--seed", type=int, nargs="+", default=[0, 1, 2])
    args = parser.parse_args(argv)
    for name in set(args.series) - set(SERIES):
        parser.error(f"unknown series {name!r}")

    header = ["problem", "nonzeros", "answer", "iterations", "time", "ns a nonzero", "peak MB", "bound MB"]
    print(table(header, []))
    measured: list[Usage] = []

    def measure(series: str, step: int, seed: int) -> Usage:
        # This process has solved nothing, so a fork of it is as fresh as a new one.
        measured.append(in_child(partial(usage, series, step, seed), "fork"))
        return measured[-1]

    growth = []
    for series in args.series or SERIES:
        sizes = []
        for step in range(len(SERIES[series][: args.steps])):
            sizes.append(measure(series, step, args.seeds[0]))
            print(table_row(_row(series, sizes[-1])), flush=True)
        if series in _GROWING and len(sizes) > 1:
            ends = [(sizes[0], sizes[-1])]
            ends += [
                (measure(series, 0, seed), measure(series, len(sizes) - 1, seed)) for seed in args.seeds[1:]
            ]
            ratios = (f"{large.nanoseconds / small.nanoseconds:.2f}x" for small, large in ends)
            growth.append([series, f"{sizes[-1].nonzeros / sizes[0].nonzeros:.0f}x", *ratios])
    if growth:
        print("\n" + table(["growth in time a nonzero", "size", *(f"seed {s}" for s in args.seeds)], growth))
    for used in measured:
        if used.grade != "right":
            print(f"\n{used.problem}: {used.grade}")
    print(f"\n{machine()}")
    return int(any(used.grade != "right" for used in measured))


if __name__ == "__main__":
    sys.exit(main())
