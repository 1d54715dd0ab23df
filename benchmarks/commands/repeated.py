"""What solving again costs: a Solver after a small change in b, and a batch against a loop over DAQP.

python -m benchmarks.commands.repeated
"""

import argparse
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from statistics import median

import numpy as np
from numpy.random import Generator

import normsol
from benchmarks.measure import least_time, timed
from benchmarks.peers.contenders import Daqp, Normsol
from benchmarks.problems.families import dense_problem
from benchmarks.problems.instance import ACCEPTED_ERROR, Instance, Vector, optimality_error
from benchmarks.report import duration, machine, table

_CHANGE = 1e-3  # of each entry of b, up or down, from one solve to the next
_REPEAT_BUDGET = 0.5  # seconds


def _check(who: str, problems: Iterable[Instance], answers: Iterable[tuple[Vector, Vector]]) -> None:
    for k, (p, (x, u)) in enumerate(zip(problems, answers, strict=True)):
        if not optimality_error(p, x, u) <= ACCEPTED_ERROR:
            raise RuntimeError(f"{who}: answer {k} fails the optimality conditions")


def update_times(count: int, rng: Generator) -> tuple[float, float]:
    """Return the median time of an update and solve, and of a fresh solve of the same problems."""
    first = dense_problem(100, 400, rng)
    walk = first.row_lb * np.cumprod(1 + _CHANGE * rng.choice([-1, 1], (count, 100)), axis=0)
    problems = [replace(first, row_lb=b, row_ub=b) for b in walk]
    solver = normsol.Solver(**first.arguments())
    solver.solve()

    def again(b: Vector) -> normsol.Result:
        solver.update(b=b)
        return solver.solve()

    def median_time(who: str, calls: Iterable) -> float:
        results, seconds = zip(*map(timed, calls), strict=True)
        _check(who, problems, ((r.x, r.u) for r in results))
        return median(seconds)

    reused = median_time("Solver", (partial(again, b) for b in walk))
    return reused, median_time("solve", (Normsol(p).run for p in problems))


def batch_time(problems: Sequence[Instance], threads: int | None) -> float:
    members = [p.arguments() for p in problems]
    stacked = {key: np.stack([member[key] for member in members]) for key in members[0]}
    call = partial(normsol.solve_batch, **stacked, threads=threads)
    batch, seconds = timed(call)
    _check("solve_batch", problems, zip(batch.x, batch.u, strict=True))
    return least_time(call, _REPEAT_BUDGET, first=seconds)


def daqp_loop_time(problems: Sequence[Instance]) -> float:
    peers = [Daqp(p) for p in problems]
    claims = (peer.read(peer.run()) for peer in peers)
    _check("DAQP", problems, ((claim.x, claim.u) for claim in claims))
    return least_time(lambda: [peer.run()[0] for peer in peers], _REPEAT_BUDGET)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--updates", type=int, default=200, help="changes of b")
    parser.add_argument(
        "--members", type=int, default=10_000, help="problems in the batch, each with its own A"
    )
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    if not Daqp.installed():
        parser.error('DAQP is missing: pip install ".[bench]"')
    rng = np.random.default_rng(args.seed)

    rows = [
        ("100 x 400, b changed by 0.1%: update and solve", "a fresh solve", *update_times(args.updates, rng))
    ]
    problems = [dense_problem(6, 16, rng) for _ in range(args.members)]
    loop = daqp_loop_time(problems)
    for threads, label in ((None, "solve_batch"), (1, "solve_batch, one thread")):
        task = f"{args.members:,} of 6 x 16: {label}"
        rows.append((task, "a Python loop over DAQP", batch_time(problems, threads), loop))

    cells = ([task, duration(t), rival, duration(base), f"{base / t:.1f}x"] for task, rival, t, base in rows)
    print(table(["task", "time", "against", "its time", "speed-up"], cells), machine(), sep="\n\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
