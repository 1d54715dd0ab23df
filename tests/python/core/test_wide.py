"""Problems with far more columns than rows, which are solved by sums over the columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import normsol
from benchmarks.problems.hard_small import INF, stated
from benchmarks.problems.instance import certificate_error, optimality_error

# One solve with no limits takes a short cut, which these two do not.
WAYS = {
    "solve": normsol.solve,
    "limited": lambda **given: normsol.solve(**given, max_iter=500),
    "Solver": lambda **given: normsol.Solver(**given).solve(),
}
each_way = pytest.mark.parametrize("solve", WAYS.values(), ids=WAYS)


def margins(k):
    cells = np.arange(k * k)
    return sparse.csc_array((np.ones(2 * k * k), (np.r_[cells // k, k + cells % k], np.r_[cells, cells])))


def wide(rng):
    """Dependent rows of any size and sign, bands and one-sided rows, and any mixture of bounds."""
    n = rng.integers(1000, 1500)
    rows = [rng.integers(k, size=n) == np.arange(k)[:, None] for k in rng.integers(1, 7, rng.integers(3))]
    numbers = rng.normal(rng.choice([0, 3]), 1, (rng.integers(1, 6), n))
    A = np.vstack([*rows, numbers * (rng.random(numbers.shape) < rng.choice([0.05, 1]))])
    A *= 10 ** rng.uniform(-4, 4, (len(A), 1)) if rng.random() < 0.3 else 1
    x0 = rng.normal(0, 1, n) * rng.choice([0, 1, 30])
    lb = np.where(rng.random(n) < rng.choice([0, 0.7, 1]), rng.uniform(-1, 0, n), -INF)
    ub = np.where(rng.random(n) < rng.choice([0, 0.7, 1]), rng.choice([0, 1, 1, 1], n), INF)
    b = A @ np.clip(rng.normal(rng.choice([0, -2]), 1, n), lb, ub)
    low, high = (abs(b) + 1) * rng.choice([0, 0.01, 0.3, INF], (2, len(b)), p=[0.4, 0.3, 0.2, 0.1])
    if rng.random() < 0.4:
        low = high = 0
    return stated(A, b - low, b + high, lb, ub, 10 ** rng.uniform(-2, 2, n), x0)


@each_way
def test_seeded_problems_meet_the_optimality_conditions(solve):
    for seed in range(60):
        p = wide(np.random.default_rng(seed))
        given = p.arguments() | {"A": sparse.csc_array(p.A) if seed % 2 else p.A}
        result = solve(**given)
        assert result.status == "optimal", seed
        assert optimality_error(p, result.x, result.u) < 1e-8, seed
        assert_allclose(result.y, p.w * (result.x - p.x0), rtol=1e-12)
        size = abs(p.A.T) @ abs(result.u) + p.w * abs(p.x0)
        assert (abs(result.y - (p.A.T @ result.u - result.h + result.g)) <= 1e-8 * size).all(), seed
        assert_array_equal(result.x[result.g > 0], p.lb[result.g > 0])
        assert_array_equal(result.x[result.h > 0], p.ub[result.h > 0])


@each_way
@pytest.mark.parametrize("n", [2000, 200_000])
def test_a_simplex_agrees_with_sorting(solve, n):
    x0 = np.random.default_rng(n).normal(size=n)
    ordered = np.sort(x0)[::-1]
    level = ((ordered.cumsum() - 1) / np.arange(1, n + 1)).max()
    result = solve(A=np.ones((1, n)), b=1, lb=0, x0=x0)
    assert result.success
    assert_allclose(result.x, np.maximum(x0 - level, 0), atol=1e-10)
    assert result.objective == pytest.approx(((result.x - x0) ** 2).sum() / 2, rel=1e-12)


@each_way
@pytest.mark.parametrize("spread", [1, 1000])
@pytest.mark.parametrize("ub", [INF, 0.4])
def test_transport_on_a_working_set(solve, spread, ub):
    rng = np.random.default_rng(spread)
    k = 300
    cost = np.subtract.outer(*rng.random((2, k))) ** 2 + rng.random((k, k))
    p = stated(margins(k), 1, 1, 0, ub, 1, -10 * spread * cost.ravel())
    result = solve(**p.arguments())
    assert result.success
    assert optimality_error(p, result.x, result.u) < 1e-8
    assert result.objective == pytest.approx(((result.x - p.x0) ** 2).sum() / 2, rel=1e-10)


@each_way
def test_bands_on_dependent_rows_take_few_steps(solve):
    rng = np.random.default_rng(0)
    A = np.vstack([rng.integers(k, size=5000) == np.arange(k)[:, None] for k in (3, 10, 25)]) * 1.0
    total = A @ np.exp(A.T @ rng.normal(0, 0.2, len(A)))
    p = stated(A, 0.99 * total, 1.01 * total, 0.3, 4, 1, 1)
    result = solve(**p.arguments())
    assert optimality_error(p, result.x, result.u) < 1e-9
    assert result.iterations <= 6


@each_way
def test_a_conflict_of_one_in_large_exact_totals_is_found(solve):
    b = np.full(80, 1e14)
    b[0] += 1
    result = solve(A=margins(40), b=b)
    assert result.status == "infeasible"


@each_way
def test_bounds_that_rule_out_the_totals(solve):
    p = stated(margins(40), 1, 1, 0, 0.02, 1, 0.3)
    result = solve(**p.arguments())
    assert result.status == "infeasible"
    assert certificate_error(p, result.certificate) < 1e-10


@each_way
def test_nearly_parallel_rows_are_not_taken_as_dependent(solve):
    rng = np.random.default_rng(0)
    first, tilt = rng.normal(size=(2, 2000))
    A = np.array([first, first + 2.0**-30 * tilt])
    exact = np.array([first, (A[1] - A[0]) * 2.0**30])
    b = np.array([0.3, 0.3 + 2.0**-30 * 1e-3])
    right = np.linalg.lstsq(exact, [b[0], (b[1] - b[0]) * 2.0**30], rcond=None)[0]
    result = solve(A=A, b=b)
    assert result.success
    assert_allclose(result.x, right, atol=1e-8 * abs(right).max())


@each_way
def test_a_feasible_start_and_a_huge_bound(solve):
    x0 = np.random.default_rng(0).random(1600)
    assert_array_equal(solve(A=margins(40), b=margins(40) @ x0, x0=x0).x, x0)
    ub = np.full(1600, 1e20)
    ub[0] = 3
    x0[1] = 1e21
    A = np.r_[1, 0, np.ones(1598)]
    assert solve(A=A, b=0.7, ub=ub, x0=x0).x[1] == 1e21


@pytest.mark.parametrize("name", ["A", "x0", "w", "lb"])
def test_bad_input_is_named_as_ever(name):
    given = {"A": np.ones(2000), "x0": np.zeros(2000), "w": np.ones(2000), "lb": np.zeros(2000)}
    given[name][1234] = np.nan
    with pytest.raises(ValueError, match=rf"^{name}\[(0, )?1234\] is nan"):
        normsol.solve(**given, b=0)
