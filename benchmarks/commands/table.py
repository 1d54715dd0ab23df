"""Time and peak memory of `balance` on a huge dense table. Needs Linux, and 17 GB at the full size.

    python -m benchmarks.commands.table [birkhoff] [raking]
    python -m benchmarks.commands.table --side 2000

birkhoff is the doubly stochastic matrix nearest to 31,623 x 31,623 standard normal entries. raking takes
10,000 x 10,000 lognormal cells to margins that scale its rows and columns. Every cell of x is checked here
against the optimality conditions. "a pass" is half the time of a solve with no steps, which makes two: one
checks and sums the cells, and one writes x. Memory is the peak with the table and x, in tables.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import normsol
from benchmarks.measure import in_child, least_time, peak_memory, timed
from benchmarks.report import duration, machine, table, table_row

MOST_SUMS = 100  # the time of birkhoff, as a multiple of that of table.sum()
MOST_TABLES = 2.3
AGREEMENT = 1e-7
_BUDGET = 0.5  # seconds of repeats for a quick figure


class Case(NamedTuple):
    cells: np.ndarray
    margins: dict[int, Any]
    options: dict[str, Any]
    optimum: Callable[[np.ndarray, np.ndarray], np.ndarray]  # a row of x, from that of the table and A'u


def birkhoff(rng: np.random.Generator, side: int) -> Case:
    cells = rng.standard_normal((side, side))
    return Case(cells, {0: 1, 1: 1}, {"w": 1, "lb": 0}, lambda row, z: np.maximum(row + z, 0))


def raking(rng: np.random.Generator, side: int) -> Case:
    cells, (down, across) = rng.lognormal(2, 1.5, (side, side)), rng.lognormal(0, 0.4, (2, side))
    margins = {0: down * (cells @ across), 1: across * (down @ cells)}
    return Case(cells, margins, {"distance": "entropy"}, lambda row, z: row * np.exp(z))


CASES = {"birkhoff": (birkhoff, 31_623), "raking": (raking, 10_000)}


def error(case: Case, x: np.ndarray, u: np.ndarray) -> float:
    """Return the greatest relative miss of a margin, or of a cell from what the multipliers make it."""
    down, across = np.split(u, 2)
    misses = [np.abs(x.sum(axis=1 - axis) / totals - 1).max() for axis, totals in case.margins.items()]
    for old, new, own in zip(case.cells, x, down, strict=True):
        misses.append(np.abs(case.optimum(old, own + across) - new).max() / new.max())
    return float(np.max(misses))


def measure(name: str, side: int, seed: int, threads: int | None) -> tuple[list[object], bool, bool]:
    """Return the cells of a row, whether the answer is right, and whether it is within the targets."""
    make = CASES[name][0]

    def solve(case: Case, **options: Any) -> Any:
        return normsol.balance(case.cells, case.margins, **case.options, **options, threads=threads)

    solve(make(np.random.default_rng(seed), 50))  # loads the kernels, whose pages are no part of a solve
    case = make(np.random.default_rng(seed), side)
    summing = least_time(case.cells.sum, _BUDGET, min(timed(case.cells.sum)[1] for _ in range(3)))
    one_pass = least_time(partial(solve, case, max_iter=0), _BUDGET) / 2

    def whole() -> tuple[Any, np.ndarray]:
        result = solve(case)
        return result, result.x

    ((result, x), seconds), peak = peak_memory(partial(timed, whole))
    tables, miss = 1 + peak / case.cells.nbytes, error(case, x, result.u)
    row = [name, f"{side:,}", str(result.status), result.iterations, f"{miss:.0e}", duration(seconds)]
    row += [f"{seconds / summing:.1f}", duration(one_pass), f"{tables:.2f}"]
    in_time = name != "birkhoff" or seconds <= MOST_SUMS * summing
    return row, result.success and miss <= AGREEMENT, in_time and tables <= MOST_TABLES


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help="by default, both")
    parser.add_argument("--side", type=int, help="another size, at which only the answer is judged")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int)
    args = parser.parse_args(argv)
    for name in set(args.cases) - set(CASES):
        parser.error(f"unknown case {name!r}")

    print(table(["case", "side", "status", "steps", "error", "time", "in sums", "a pass", "memory"], []))
    failed = False
    for name in args.cases or CASES:
        run = partial(measure, name, args.side or CASES[name][1], args.seed, args.threads)
        row, right, on_target = in_child(run, "spawn")
        failed |= not right or not (on_target or args.side)
        print(table_row(row), flush=True)
    print(f"\n{machine()}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
