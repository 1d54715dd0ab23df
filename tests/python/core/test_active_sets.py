"""Fits, and few variables under many inequalities, against exact arithmetic and SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

import normsol
from benchmarks.problems.hard_small import INF, fit, small_filter, small_fit, stated, with_rows
from benchmarks.problems.instance import certificate_error, optimality_error
from benchmarks.problems.truth import by_oracle

ACTIVE_SET = 7
STORES = [np.ascontiguousarray, np.asfortranarray, sparse.csc_array]


def solve(p, store=np.asarray, **options):
    return normsol.solve(**replace(p, A=store(p.A)).arguments(), **options)


def assert_settled_by_active_set(p, result):
    assert set(result.log["phase"].tolist()) == {ACTIVE_SET}
    if p.feasible:
        assert result.status == "optimal"
        assert optimality_error(p, result.x, result.u) < 1e-10
    else:
        assert result.status == "infeasible"
        assert certificate_error(p, result.certificate) < 1e-10


@pytest.mark.parametrize("make", [small_fit, small_filter])
def test_small_problems_agree_with_exact_arithmetic(make):
    grades = []
    for seed in range(150):
        truth = by_oracle(make(np.random.default_rng(seed)))
        result = solve(truth.problem, STORES[seed % 3])
        grades.append(truth.grade(result.status, result.x, 2e-8).name)
        assert grades[-1] in ("right", "undetermined"), seed
    assert grades.count("right") > 120


def designs(rng):
    t = np.linspace(0, 1, 120)[:, None]
    return {
        "tall": rng.normal(0.5, 1, (700, 60)),
        "wide": rng.normal(0.5, 1, (30, 200)),
        "low rank": rng.normal(size=(80, 10)) @ rng.normal(size=(10, 40)),
        "kernels": np.exp(-((t - np.linspace(0, 1, 40)) ** 2) / 0.01),
        "sparse": rng.normal(size=(300, 50)) * (rng.random((300, 50)) < 0.08),
        "units": rng.normal(size=(90, 30)) * 10 ** rng.uniform(-5, 5, 30),
    }


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("noise", [0, 0.3])
@pytest.mark.parametrize("kind", designs(np.random.default_rng(0)))
def test_a_non_negative_fit_has_scipys_residuals(kind, noise, store):
    rng = np.random.default_rng(1)
    F = designs(rng)[kind]
    m, n = F.shape
    unit = F / np.linalg.norm(F, axis=0)
    y = unit @ (rng.exponential(5, n) * (np.arange(n) % 9 == 0)) + noise * rng.normal(size=m)
    p = fit(F, y, lb=0)
    result = solve(p, store)
    assert_settled_by_active_set(p, result)
    assert_allclose(result.x[n:], unit @ optimize.nnls(unit, y, maxiter=50 * n)[0] - y, atol=1e-7)


def shaped_fits(rng):
    F, y = rng.normal(size=(100, 20)), rng.normal(0, 3, 100)
    p, rows = fit(F, y, lb=0), rng.normal(size=(6, 20))
    value = rows @ rng.random(20)
    return {
        "box": fit(F, y, -0.1, 0.1),
        "ridge": replace(p, w=np.r_[np.full(20, 7.0), p.w[20:]], x0=np.r_[rng.normal(size=20), p.x0[20:]]),
        "bands": replace(p, row_lb=y - 2, row_ub=y + 2),
        "shares": with_rows(p, np.ones(20), 1, 1),
        "a row twice": with_rows(p, np.outer([0.1, 0.3], np.ones(20)), [0.1, 0.3], [0.1, 0.3]),
        "ranges": with_rows(p, rows, value - 0.5, value + 0.5),
        "rising": with_rows(fit(F, y), np.diff(np.eye(20), axis=0), 0, INF),
        "conflict": replace(with_rows(p, np.ones((2, 20)), [1, 2], [1, 2]), feasible=False),
    }


def filters(rng):
    A, inner = rng.normal(size=(300, 20)), rng.uniform(-0.5, 0.5, 20)
    value, equation = A @ inner, np.arange(300) % 50 == 0
    p = stated(A, -INF, value + rng.exponential(1, 300), -1, 1, x0=rng.normal(size=20))
    fixed = np.arange(20) < 3
    return {
        "one side": p,
        "two sides": replace(p, row_lb=value - rng.exponential(1, 300)),
        "equations": replace(
            p, row_lb=np.where(equation, value, -INF), row_ub=np.where(equation, value, p.row_ub)
        ),
        "weights": replace(p, w=10 ** rng.uniform(-3, 3, 20)),
        "fixed": replace(p, lb=np.where(fixed, inner, -1), ub=np.where(fixed, inner, 1)),
        "each row twice": with_rows(p, 3.3 * A, -INF, 3.3 * p.row_ub),
        "conflict": replace(p, row_ub=value - 0.01, feasible=False),
    }


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("make", [shaped_fits, filters])
def test_each_shape_meets_the_conditions_of_optimality(make, store):
    for p in make(np.random.default_rng(2)).values():
        result = solve(p, store)
        if p.feasible or result.iterations:
            assert_settled_by_active_set(p, result)
        assert result.status == ("optimal" if p.feasible else "infeasible")


@pytest.mark.parametrize("make", [shaped_fits, filters])
def test_a_warm_start_saves_rounds_and_a_stale_one_does_no_harm(make):
    rng = np.random.default_rng(3)
    for p in make(rng).values():
        if not p.feasible:
            continue
        cold = solve(p)
        warm = solve(p, warm_start=cold)
        assert warm.iterations <= min(1, cold.iterations)
        stale = solve(p, warm_start=solve(replace(p, x0=p.x0 + 50 * rng.normal(size=len(p.w)))))
        for result in (warm, stale):
            assert result.status == "optimal"
            assert_allclose(result.x, cold.x, atol=1e-9)


def test_every_row_may_pass_through_the_solution():
    rng = np.random.default_rng(4)
    result = solve(stated(rng.normal(size=(400, 5)), -INF, 0, x0=rng.normal(size=5)))
    assert result.status == "optimal"
    assert_allclose(result.x, 0, atol=1e-12)


@pytest.mark.parametrize("make", [shaped_fits, filters])
def test_a_limit_on_iterations_leaves_a_point_within_the_bounds(make):
    p = [*make(np.random.default_rng(5)).values()][2]
    result = solve(p, max_iter=1)
    assert (result.status, result.iterations) == ("iteration_limit", 1)
    assert ((p.lb <= result.x) & (result.x <= p.ub)).all()
