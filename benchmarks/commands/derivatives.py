"""The backward pass beside the forward one.

    python -m benchmarks.commands.derivatives

Forwards is a new Solver and its solve. Backwards is its first `vjp`: for the vectors, and then for A too.
A batch goes through the JAX layer, compiled, with the gradient of x0; it is left out without JAX.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import normsol
from benchmarks.measure import least_time, timed
from benchmarks.problems.families import calibration_problem, dense_problem
from benchmarks.report import duration, machine, table

_MOST_REPEATS = 200


def problems(rng: np.random.Generator, scale: float) -> Iterator[tuple[str, dict[str, Any]]]:
    for m, n in ((6, 16), (50, 100), (30, int(50_000 * scale)), (int(500 * scale), int(2000 * scale))):
        yield f"dense, {m:,} x {n:,}", dense_problem(m, n, rng).arguments()
    survey = calibration_problem(int(100_000 * scale), rng).arguments()
    for distance in ("squared", "entropy", "logit"):
        weights = {} if distance == "squared" else {"w": 1}
        yield f"calibration of {len(survey['x0']):,}, {distance}", survey | weights | {"distance": distance}
    F = rng.normal(size=(int(2000 * scale), 100))
    yield f"fit, {len(F):,} x 100", {"A": F, "b": rng.normal(size=len(F)), "lb": 0, "w": 0, "row_w": 1}


def solved(arguments: dict[str, Any]) -> normsol.Solver:
    solver = normsol.Solver(**arguments)
    solver.solve()
    return solver


def solver_times(arguments: dict[str, Any], budget: float) -> list[float]:
    dx = np.cos(np.arange(arguments["A"].shape[1]))
    vectors = [name for name in arguments if name not in ("A", "distance")]
    runs: list[list[float]] = []
    while len(runs) < 2 or (len(runs) < _MOST_REPEATS and np.sum(runs) < budget):
        solver, forwards = timed(partial(solved, arguments))
        backwards = timed(partial(solver.vjp, dx, wrt=vectors))[1]
        runs.append([forwards, backwards, timed(partial(solved(arguments).vjp, dx))[1]])
    return np.min(runs, axis=0).tolist()


def layer_times(count: int, m: int, n: int, rng: np.random.Generator, budget: float) -> list[float]:
    import jax

    from normsol.jax import project

    p = dense_problem(m, n, rng)
    x0, dx = jax.numpy.asarray(rng.normal(size=(2, count, n)))
    forwards = jax.jit(partial(jax.vjp, lambda x0: project(p.A, p.row_lb, p.lb, p.ub, x0=x0)))
    calls = [partial(forwards, x0), partial(jax.jit(lambda back: back(dx)), forwards(x0)[1])]
    jax.block_until_ready(calls[1]())
    return [least_time(lambda call=call: jax.block_until_ready(call()), budget) for call in calls]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the larger sizes")
    parser.add_argument("--budget", type=float, default=0.3, help="seconds of repeats for each row")
    args = parser.parse_args(argv)
    rng = np.random.default_rng(0)
    times = {name: solver_times(arguments, args.budget) for name, arguments in problems(rng, args.scale)}
    for count, m, n in ((1024, 6, 16), (64, 50, 100)) if find_spec("jax") else ():
        times[f"batch of {count:,}, {m} x {n}"] = layer_times(count, m, n, rng, args.budget)
    rows = (
        [name, duration(first), *[f"{later / first:.2f}" for later in rest], "-"][:4]
        for name, (first, *rest) in times.items()
    )
    print(table(["problem", "forwards", "backwards, as a share", "with A"], rows), machine(), sep="\n\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
