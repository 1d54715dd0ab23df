"""Small problems that are hard for floating point, and quick for the oracle."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from math import comb, lcm

import numpy as np
from numpy.random import Generator
from scipy import linalg

from benchmarks.problems.instance import Instance

INF = np.inf
LIMITS = ("row_lb", "row_ub", "lb", "ub")
SMALL: dict[str, Callable[[Generator], Instance]] = {}


def _family(make):
    SMALL[make.__name__] = make
    return make


def stated(A, row_lb, row_ub=None, lb=-INF, ub=INF, w=1.0, x0=0.0) -> Instance:
    """Write out a problem. Without `row_ub` the rows are equalities."""
    A = A if hasattr(A, "tocsc") else np.atleast_2d(np.asarray(A, float))
    rows = (np.full(A.shape[0], v, float) for v in (row_lb, row_lb if row_ub is None else row_ub))
    return Instance("", A, *rows, *(np.full(A.shape[1], v, float) for v in (lb, ub, w, x0)))


def fit(F, y, lb=-INF, ub=INF) -> Instance:
    """Least squares as F c - r = y, with weight on the residuals r alone."""
    m, n = np.shape(F)

    def then(coefficients, residuals):
        return np.append(np.full(n, coefficients, float), np.full(m, residuals))

    return stated(np.hstack([F, -np.eye(m)]), y, lb=then(lb, -INF), ub=then(ub, INF), w=then(0, 1))


def around(rng: Generator, A, point=None) -> Instance:
    """Put limits about an integer point: equalities with finite bounds or with none, or a mixture."""
    A = np.asarray(A, float)
    m, n = A.shape
    point = rng.integers(-6, 7, n) if point is None else point
    style = rng.choice(["boxed", "free", "mixed", "mixed"])
    row_gaps = rng.choice([0, 0, 1, 3, INF], (2, m)) if style == "mixed" else np.zeros((2, m))
    gaps = rng.choice({"boxed": [1, 2, 7], "free": [INF], "mixed": [0, 1, 5, INF, INF]}[style], (2, n))
    sums = A @ point
    w, x0 = rng.choice([1, 1, 2, 3, 7], n), point + rng.integers(-8, 9, n)
    return stated(A, sums - row_gaps[0], sums + row_gaps[1], point - gaps[0], point + gaps[1], w, x0)


def integers(rng: Generator, m=None, n=None):
    """Return a small matrix of small integers, a third of them zero."""
    n = n or rng.integers(3, 9)
    m = m or rng.integers(1, n + 1)
    return rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.8)


def unimodular_matrix(rng: Generator, n: int, largest: float):
    """Return an integer matrix of determinant 1, by row operations until an entry would pass `largest`."""
    U = np.eye(n, dtype=np.int64)
    while True:
        i, k = rng.choice(n, 2, replace=False)
        row = U[i] + rng.choice([-2, -1, 1, 2]) * U[k]
        if np.abs(row).max() > largest:
            return U
        U[i] = row


def nudged(rng: Generator, p: Instance) -> Instance:
    """Move some rows by one, which may leave no solution."""
    move = rng.choice([-1, 0, 0, 1], len(p.row_lb))
    return replace(p, row_lb=p.row_lb + move, row_ub=p.row_ub + move)


def shifted(p: Instance, offset) -> Instance:
    """Move the origin, so that the solution gains `offset`."""
    sums = p.A @ offset
    rows = {"row_lb": p.row_lb + sums, "row_ub": p.row_ub + sums}
    return replace(p, **rows, lb=p.lb + offset, ub=p.ub + offset, x0=p.x0 + offset)


def magnified(p: Instance, factor: float) -> Instance:
    return replace(p, **{name: getattr(p, name) * factor for name in (*LIMITS, "x0")})


def _plain(rng: Generator) -> Instance:
    return around(rng, integers(rng))


def _any_weights(rng: Generator, n: int):
    return 10.0 ** rng.integers(-15, 16, n) * (rng.random(n) < rng.choice([1, 0.7]))


# Ill-conditioned matrices of integers, whose answers are fully determined.


@_family
def unimodular(rng):
    """Easy rows, mixed until they are all but parallel."""
    m = rng.integers(2, 6)
    U = unimodular_matrix(rng, m, 10.0 ** rng.integers(2, 8))
    return around(rng, U @ integers(rng, m, m + rng.integers(0, 4)))


@_family
def fibonacci(rng):
    """Two rows of consecutive Fibonacci numbers, whose minors are 1, among easy ones."""
    numbers = [1, 1]
    for _ in range(rng.integers(10, 42)):
        numbers.append(numbers[-1] + numbers[-2])
    k = rng.integers(2, 5)
    A = np.vstack([np.zeros((2, 6), int), integers(rng, 2, 6)])
    A[0, :k], A[1, :k] = numbers[-k:], numbers[-k - 1 : -1]
    return around(rng, A[: rng.integers(2, 5)])


@_family
def hilbert(rng):
    """A section of Hilbert's matrix, multiplied up to integers."""
    m = rng.integers(3, 12)
    n = m + rng.integers(0, 3)
    return around(rng, lcm(*range(1, m + n)) // (np.add.outer(range(m), range(n)) + 1))


@_family
def pascal(rng):
    m, first = rng.integers(3, 10), rng.integers(0, 20)
    return around(rng, [[comb(first + i + j, i) for j in range(m + 2)] for i in range(m)])


@_family
def clustered_nodes(rng):
    """A polynomial's coefficients, from its values at close nodes far from zero."""
    n = rng.integers(3, 7)
    nodes = int(10 ** rng.uniform(0.5, 12 / (n - 1))) + rng.choice(9, rng.integers(2, n + 2), replace=False)
    return around(rng, np.vander(nodes, n))


@_family
def hidden_singularity(rng):
    """A triangle with 1 on the diagonal and -c above it: no pivot is small, but its inverse is huge."""
    n = rng.integers(6, 15)
    A = np.eye(n) - rng.choice([1, 3, 9, 20]) * np.triu(np.ones((n, n)), 1)
    return around(rng, (A if rng.random() < 0.5 else A.T)[: n - rng.integers(0, 2)])


@_family
def weightless_columns(rng):
    """All but parallel columns of zero weight, which may also depend on each other."""
    k, m = rng.integers(2, 5), rng.integers(3, 7)
    F = integers(rng, m, k) @ unimodular_matrix(rng, k, 10.0 ** rng.integers(1, 7))
    reach = rng.choice([INF, INF, 10, 1e6], k)
    return fit(F, rng.integers(-20, 21, m), -reach, reach)


# Chains, along which an error grows.


@_family
def big_m_chain(rng):
    """Each variable is at most, at least or exactly M times the next, give or take a little."""
    n = rng.integers(3, 7)
    A = np.eye(n - 1, n) - np.eye(n - 1, n, 1) * 10.0 ** rng.integers(2, 10, (n - 1, 1))
    point = rng.integers(0, 3, n) * (rng.random() < 0.7)
    p = around(rng, np.vstack([A, integers(rng, 1, n)])[: n - rng.integers(0, 2)], point)
    return nudged(rng, p) if rng.random() < 0.4 else p


@_family
def recurrence(rng):
    """A state that grows or decays by a factor at each step, with a few controls."""
    steps, k = rng.integers(6, 22), rng.integers(1, 3)
    now, before = [(1, 2), (1, -3), (1, 10), (2, 1), (10, 1), (7, -2)][rng.integers(6)]
    controls = np.eye(steps)[:, rng.choice(steps, k, replace=False)]
    A = np.hstack([now * np.eye(steps) - before * np.eye(steps, k=-1), controls])
    reach = np.append(np.full(steps, INF), rng.choice([1, 4, INF], k))
    reach[steps - 1] = rng.choice([0, 5, INF, INF])
    w = np.append(np.full(steps, rng.integers(2)), np.ones(k))
    b = np.eye(steps)[0] * rng.integers(1, 9)
    return stated(A, b, lb=-reach, ub=reach, w=w, x0=np.append(np.zeros(steps), rng.integers(-3, 4, k)))


# Numbers of far-apart sizes.


@_family
def time_stamps(rng):
    """Events near one large time, with least and greatest gaps between them."""
    n, m = rng.integers(3, 9), rng.integers(2, 10)
    A = np.array([np.subtract(*np.eye(n)[rng.choice(n, 2, replace=False)]) for _ in range(m)])
    return shifted(nudged(rng, around(rng, A)), np.full(n, 17 * 10.0 ** rng.integers(7, 15)))


@_family
def some_offsets(rng):
    """Some variables lie far from zero, and share rows with the others."""
    p = nudged(rng, _plain(rng))
    return shifted(p, 10.0 ** rng.integers(5, 14, len(p.w)) * rng.choice([-1, 0, 0, 1], len(p.w)))


@_family
def far_target(rng):
    """A small polyhedron, and an x0 that is far away in some entries."""
    p = _plain(rng)
    return replace(p, x0=p.x0 * 10.0 ** (rng.integers(6, 15, len(p.w)) * (rng.random(len(p.w)) < 0.4)))


@_family
def extreme_weights(rng):
    p = nudged(rng, _plain(rng))
    return replace(p, w=_any_weights(rng, len(p.w)))


@_family
def coupled_scales(rng):
    """Three blocks of far-apart sizes. A variable of each smaller one also enters a row of the next."""
    sizes = 2.0 ** np.cumsum([0, *rng.integers(6, 21, 2)])
    A = linalg.block_diag(*(integers(rng, 2, 3) for _ in sizes))
    A[2, 0] = A[4, 3] = 1
    p, columns = around(rng, A, np.zeros(9)), np.repeat(sizes, 3)
    rows = {name: getattr(p, name) * np.repeat(sizes, 2) for name in LIMITS[:2]}
    p = replace(p, **rows, lb=p.lb * columns, ub=p.ub * columns, x0=p.x0 * columns)
    return shifted(p, rng.integers(-5, 6, 9) * columns)


@_family
def graded_entries(rng):
    """Entries of any size up to 1e9, which no scaling of rows and columns evens out."""
    A = integers(rng)
    return around(rng, A * 10.0 ** (rng.integers(0, 10, A.shape) * (rng.random(A.shape) < 0.4)))


# Ties, and near misses.


@_family
def degenerate_vertex(rng):
    """Many more rows than variables pass through one point, and x0 is at it, beside it or far off."""
    n = rng.integers(2, 6)
    A = integers(rng, n + rng.integers(2, 8), n) @ unimodular_matrix(rng, n, 10.0 ** rng.integers(0, 5))
    point = rng.integers(-4, 5, n) * rng.integers(2)
    A *= np.where(A @ rng.integers(-9, 10, n) < 0, -1, 1)[:, None] if rng.random() < 0.6 else 1
    x0 = point + rng.integers(-3, 4, n) * rng.choice([2.0**-10, 1, 1e6])
    lb = np.where(rng.random(n) < 0.3, point, -INF)
    return stated(A, A @ point, INF, lb, w=rng.choice([0, 1, 1, 5], n), x0=x0)


@_family
def tiny_conflict(rng):
    """One row is a combination of the others, and its large total is off by one, or not at all."""
    A = integers(rng, rng.integers(2, 5), 6)
    mix = rng.integers(-9, 10, len(A)) * 10 ** rng.integers(0, 3, len(A))
    p = around(rng, np.vstack([A, mix @ A]), rng.integers(-(10**9), 10**9, 6) // 10 ** rng.integers(0, 6))
    miss = np.eye(len(A) + 1)[-1] * rng.integers(-1, 2)
    return replace(p, row_lb=p.row_lb + miss, row_ub=p.row_ub + miss, x0=p.x0 * rng.integers(2))


@_family
def full_capacity(rng):
    """A demand that large capacities just meet, just exceed or just miss."""
    n = rng.integers(3, 8)
    a, ub = rng.integers(1, 5, n), rng.integers(1, 10, n) * 10.0 ** rng.integers(0, 14, n)
    return stated(a, a @ ub + rng.integers(-2, 2), lb=0, ub=ub, w=rng.choice([0, 1, 1, 4], n))


@_family
def thin_wedge(rng):
    """Two all but opposite inequalities, which meet far from x0."""
    a = integers(rng, 1, rng.integers(2, 5))[0] * 10.0 ** rng.integers(2, 9)
    A = [a + rng.integers(-1, 2, len(a)), -a]
    reach = rng.choice([INF, INF, 1e3, 1e9], len(a))
    return stated(A, rng.integers(-2, 10, 2) * 10.0 ** rng.integers(0, 7), INF, -reach, reach, x0=1)


@_family
def compound(rng):
    """An ill-conditioned matrix with extreme weights, or with rows that are off by one."""
    p = rng.choice([unimodular, fibonacci, pascal, big_m_chain, graded_entries])(rng)
    return replace(p, w=_any_weights(rng, len(p.w))) if rng.random() < 0.5 else nudged(rng, p)


# Data that has been rounded. In Fractions, it is the answer before rounding that is due.


@_family
def decimal_units(rng):
    """Dependent rows and ties, in units that no double holds."""
    A = integers(rng, rng.integers(1, 4), rng.integers(3, 7))
    p = around(rng, np.vstack([A, integers(rng, rng.integers(1, 3), len(A)) @ A]))
    p = nudged(rng, p) if rng.random() < 0.3 else p
    p = replace(p, w=p.w * (rng.random(len(p.w)) < rng.choice([1, 0.6])))
    units = [Fraction(*pair) for pair in ((1, 10), (1, 3), (7, 100), (254, 100), (1000, 7), (1, 1))]
    rows, columns = (rng.choice(units, k) for k in p.A.shape)

    def times(values, factors):
        return np.vectorize(lambda v, f: v if np.isinf(v) else int(v) * f, [object])(values, factors)

    by_row = {name: times(getattr(p, name), rows) for name in LIMITS[:2]}
    by_column = {name: times(getattr(p, name), columns) for name in (*LIMITS[2:], "x0")}
    return replace(p, A=times(p.A, np.outer(rows, 1 / columns)), **by_row, **by_column)


@_family
def ledger(rng):
    """A table of sums of money, whose margins agree to the cent or miss by one."""
    r, c = rng.integers(2, 4, 2)
    A = np.vstack([np.kron(np.eye(r, dtype=int), [1] * c), np.tile(np.eye(c, dtype=int), r)])
    cents = rng.integers(0, 10 ** rng.integers(2, 11, r * c)) * (rng.random(r * c) < 0.8)
    totals = A @ cents + np.eye(r + c, dtype=int)[0] * (rng.random() < 0.3)
    b = np.array([Fraction(int(total), 100) for total in totals])
    x0 = np.round(cents * rng.uniform(0.8, 1.2, r * c)) / 100
    p = stated(A, 0, lb=0, w=1 / (x0 + 1) ** rng.integers(3), x0=x0)
    return replace(p, row_lb=b, row_ub=b)


@_family
def kahan(rng):
    n, angle = rng.integers(5, 11), rng.uniform(0.15, 1.2)
    A = np.sin(angle) ** np.arange(n)[:, None] * (np.eye(n) - np.cos(angle) * np.triu(np.ones((n, n)), 1))
    return around(rng, A[: n - rng.integers(0, 3)] @ linalg.qr(rng.normal(size=(n, n)))[0])


@_family
def decay_rates(rng):
    """Amounts of decaying exponentials, fitted to noisy readings."""
    times, rates = np.linspace(0, rng.choice([1, 10, 100]), 7), rng.uniform(0.1, 3, rng.integers(2, 5))
    F = np.exp(-np.outer(times, rates))
    y = F @ rng.uniform(-0.3, 2, len(rates)) + rng.normal(size=7) * 10.0 ** -rng.integers(1, 9)
    return fit(F, y, rng.choice([0, -INF]))


@_family
def any_units(rng):
    """Normal random rows, with each row and each variable in a unit between 1e-12 and 1e12."""
    A = integers(rng)
    p = nudged(rng, around(rng, A * rng.normal(size=A.shape)))
    rows, columns = (10 ** rng.uniform(-12, 12, k) for k in A.shape)
    limits = (p.row_lb * rows, p.row_ub * rows, p.lb * columns, p.ub * columns)
    return stated(
        p.A * np.outer(rows, 1 / columns), *limits, p.w / columns ** rng.choice([0, 2]), p.x0 * columns
    )


@_family
def beside_decimals(rng):
    """A hard problem in integers, and a row of decimals that shares no variable with it."""
    p = rng.choice([unimodular, fibonacci, hilbert, time_stamps, tiny_conflict, full_capacity, thin_wedge])(
        rng
    )
    other = stated([0.1, 0.7], 0.3, lb=0, ub=9)
    vectors = (np.append(getattr(p, name), getattr(other, name)) for name in (*LIMITS, "w", "x0"))
    return stated(linalg.block_diag(p.A, other.A), *vectors)


@_family
def decimal_targets(rng):
    """Exact rows and bounds. Only the objective is rounded, and its last place matters little."""
    p = rng.choice([unimodular, big_m_chain, graded_entries, degenerate_vertex, weightless_columns])(rng)
    n = len(p.w)
    return replace(
        p, w=p.w * rng.uniform(0.1, 10, n), x0=p.x0 + rng.normal(size=n) * 10.0 ** rng.integers(-12, 2)
    )


@_family
def all_at_once(rng):
    """Rows of many sizes and their combinations, weights with zeros, an offset and remote bounds."""
    A = graded_entries(rng).A // 1000 if rng.random() < 0.5 else unimodular(rng).A // 100
    A = A + integers(rng, *A.shape)
    p = nudged(rng, around(rng, np.vstack([A, integers(rng, rng.integers(1, 3), len(A)) @ A])))
    n, far = len(p.w), 10.0 ** rng.integers(8, 16)
    p = shifted(p, rng.integers(-1, 2, n) * 10.0 ** rng.integers(0, 7))
    w = 10.0 ** rng.integers(0, 13, n) * (rng.random(n) < 0.7)
    return replace(p, w=w, lb=np.maximum(p.lb, -far), ub=np.minimum(p.ub, far))


# Shapes that the active-set methods take.


def with_rows(p: Instance, rows, low, high) -> Instance:
    rows = np.pad(np.atleast_2d(rows), [(0, 0), (0, len(p.w) - np.shape(rows)[-1])])
    low, high = np.full(len(rows), low), np.full(len(rows), high)
    return replace(p, A=np.r_[p.A, rows], row_lb=np.r_[p.row_lb, low], row_ub=np.r_[p.row_ub, high])


def _numbers(rng, exact):
    return (
        (lambda *shape: rng.integers(-4, 5, shape) * 1.0) if exact else lambda *shape: rng.normal(0, 2, shape)
    )


@_family
def small_fit(rng):
    """Any signs, weights and order, with ridges, bands, hard rows and columns that are all but dependent."""
    m, n, hard = rng.integers(2, 7), rng.integers(1, 5), rng.integers(3)
    draw = _numbers(rng, rng.random() < 0.5)
    F = draw(m, n)
    if n > 1 and rng.random() < 0.4:
        F[:, 0] = F[:, 1] + 2.0 ** -rng.integers(5, 45) * draw(m)
    y = F @ abs(draw(n)) + rng.choice([0, 2.0**-20, 1]) * draw(m)
    p = fit(F, y, rng.choice([-INF, 0, -1], n), rng.choice([INF, 0, 2], n))
    p.A[:, n:] *= rng.choice([-2, 1, 0.125], m)
    p.w[:] = np.r_[rng.choice([0, 0, 0.5], n), 4.0 ** rng.integers(-5, 6, m)]
    p.x0[:] = draw(n + m) * (rng.random(n + m) < 0.3)
    p.row_ub[:] += rng.choice([0, 1, INF] if rng.random() < 0.3 else [0], m)
    limit = draw(hard)
    p = with_rows(p, draw(hard, n), limit, limit + rng.choice([0, 1, INF], hard))
    order = rng.permutation(n + m)
    return replace(p, A=p.A[:, order], lb=p.lb[order], ub=p.ub[order], w=p.w[order], x0=p.x0[order])


@_family
def small_filter(rng):
    m, n = rng.integers(3, 12), rng.integers(1, 5)
    draw = _numbers(rng, rng.random() < 0.5)
    A = draw(m, n)
    A[0] = A[1] + 2.0 ** -rng.integers(0, 45) * draw(n)
    value = A @ draw(n)
    low, high = value - rng.choice([0, 1, INF, INF], m), value + rng.choice([0, 1, 3], m)
    high[-1] -= (shift := rng.choice([0, 0, 4]))
    low[-1] -= shift
    bounds = rng.choice([-INF, -3, 0], n), rng.choice([INF, 3, 0], n, p=[0.5, 0.4, 0.1])
    return stated(A, low, high, *bounds, 4.0 ** rng.integers(-8, 9, n), 3 * draw(n))
