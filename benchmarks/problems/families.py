"""The generated families, and four of them: the paper's, dense ones, calibration and balancing."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.problems.applications import APPLICATIONS
from benchmarks.problems.instance import Instance, Vector

# (n, m), in the order of the paper's tables.
PAPER_SIZES = [(n, 100) for n in (125, 150, 300, 400)] + [(n, 200) for n in (225, 250, 400, 600, 800)]
PAPER_BOUNDS = ("interior", "boundary")

_MARGINS = (2, 5, 8, 17, 50)  # levels of each factor; all sum to the population, so the rows are dependent
_TOTALS = 2  # numerical variables with a known total


def equations(
    name: str, A: object, b: Vector, lb: Vector | float, ub: Vector | float, w: Vector | float, x0: Vector
) -> Instance:
    return Instance(name, A, b, b, *(np.full(len(x0), v, dtype=float) for v in (lb, ub, w)), x0)


def paper_problem(n: int, m: int, bounds: str) -> Instance:
    """Return the paper's (35) and (36), with the bounds (37), "interior", or (38), "boundary"."""
    A = np.eye(m, n)
    A[:, m:] = 1
    half = (n - m) / 2
    lb, ub = {"interior": (0, half), "boundary": (0.1, 1)}[bounds]
    return equations(f"{n}x{m}-{bounds}", A, np.full(m, half), lb, ub, 1.0 + np.arange(n), np.zeros(n))


def dense_problem(m: int, n: int, rng: Generator, suffix: str = "") -> Instance:
    """Return Gaussian rows through a point inside the box [-1, 1], with weights from 0.1 to 10."""
    A = rng.normal(size=(m, n))
    inside = rng.normal(size=n).clip(-0.9, 0.9)
    w = 10 ** rng.uniform(-1, 1, n)
    return equations(f"{m}x{n}{suffix}", A, A @ inside, -1, 1, w, rng.normal(size=n))


def _by_columns(rows: NDArray[np.int32], values: Vector, m: int) -> sp.csc_matrix:
    """Return the matrix whose column j has values[j] in rows[j]; cheap even at ten million columns."""
    n, each = rows.shape
    return sp.csc_matrix((values.ravel(), rows.ravel(), np.arange(0, n * each + 1, each)), shape=(m, n))


def calibration_problem(n: int, rng: Generator) -> Instance:
    """Return n design weights to be fitted to margins and totals, with ratios from 0.6 to 1.6."""
    design = rng.lognormal(4, 0.7, n)
    rows = np.empty((n, len(_MARGINS) + _TOTALS), dtype=np.int32)
    log_ratio, first = np.zeros(n), 0
    for k, levels in enumerate(_MARGINS):
        level = rng.integers(levels, size=n)
        log_ratio += rng.normal(scale=0.17, size=levels)[level]
        rows[:, k] = first + level
        first += levels
    rows[:, -_TOTALS:] = first + np.arange(_TOTALS)
    values = np.ones(rows.shape)
    values[:, -_TOTALS:] = rng.lognormal(10, 1, (_TOTALS, n)).T
    A = _by_columns(rows, values, first + _TOTALS)
    true_weights = design * np.exp(log_ratio).clip(0.62, 1.58)
    p = equations(f"n{n}", A, A @ true_weights, 0.6 * design, 1.6 * design, 1 / design, design)
    return replace(p, kind="calibration")


def _table_margins(k: int) -> sp.csc_matrix:
    row, column = np.divmod(np.arange(k * k, dtype=np.int32), k)
    return _by_columns(np.column_stack([row, k + column]), np.ones((k * k, 2)), 2 * k)


def birkhoff_problem(k: int, rng: Generator) -> Instance:
    """Return the search for the doubly stochastic matrix nearest to a Gaussian one."""
    p = equations(f"birkhoff{k}", _table_margins(k), np.ones(2 * k), 0, np.inf, 1, rng.normal(size=k * k))
    return replace(p, kind="transport")


def trips_problem(k: int, rng: Generator) -> Instance:
    """Return a table of trips between k zones, to be fitted to new margins with no cell more than doubled."""
    A = _table_margins(k)
    trips = rng.lognormal(2, 1.5, k * k)
    origin, destination = rng.lognormal(0, 0.4, (2, k))
    future = trips * (origin[:, None] * destination).clip(max=1.9).ravel()
    return equations(f"trips{k}", A, A @ future, 0, 2 * trips, 1 / trips, trips)


GENERATED: dict[str, Callable[[Generator], Iterator[Instance]]] = {
    "paper": lambda _: (paper_problem(n, m, bounds) for n, m in PAPER_SIZES for bounds in PAPER_BOUNDS),
    "small": lambda rng: (
        dense_problem(m, n, rng, f"-{draw}")
        for m, n in ((3, 8), (6, 16), (12, 40), (30, 100))
        for draw in range(3)
    ),
    "dense": lambda rng: (
        dense_problem(m, n, rng) for m, n in ((100, 400), (20, 5000), (250, 1000), (500, 2000))
    ),
    "calibration": lambda rng: (calibration_problem(n, rng) for n in (5000, 30_000, 100_000)),
    "balancing": lambda rng: (
        make(k, rng) for k in (100, 200, 400) for make in (birkhoff_problem, trips_problem)
    ),
    **APPLICATIONS,
}
