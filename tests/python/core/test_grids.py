"""Networks whose flows and angles have no weight, against answers by hand and the optimality conditions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import normsol
from benchmarks.problems.instance import Instance, certificate_error, optimality_error


def power_flow(ends, susceptance, rating, sites, capacity, x0, demand, references=(0,)):
    """Outputs, then flows, then angles; a row for each bus, then one for each line."""
    buses, lines, units = len(demand), len(ends), len(sites)
    at = sparse.identity(buses, format="csc")
    outflow = at[:, ends[:, 0]] - at[:, ends[:, 1]]
    ohm = -sparse.diags(susceptance) @ outflow.T
    A = sparse.bmat([[at[:, sites], -outflow, None], [None, sparse.identity(lines), ohm]], format="csc")
    b, rest = np.r_[demand, np.zeros(lines)], np.zeros(lines + buses)
    swing = np.r_[rating, np.where(np.isin(np.arange(buses), references), 0, np.inf)]
    lb, ub = np.r_[np.zeros(units), -swing], np.r_[capacity, swing]
    return Instance("grid", A, b, b, lb, ub, np.r_[np.ones(units), rest], np.r_[x0, rest])


def ring(rating):
    """Forty buses. A load of 8 at bus 10 is 10 lines from one generator and 10 from the other, at bus 20."""
    ends = np.c_[np.arange(40), np.roll(np.arange(40), -1)]
    ratings = np.r_[rating, np.full(39, np.inf)]
    return power_flow(ends, np.ones(40), ratings, [0, 20], [20, 20], [7.0, 3.0], 8.0 * (np.arange(40) == 10))


def random_grid(seed, buses=60, islands=1, twins=0, referenced=True):
    """The ratings are those of a flow that exists, so that many bind."""
    rng = np.random.default_rng(seed)
    size = buses // islands
    later = np.array([k for k in range(buses) if k % size])
    starts = np.r_[later, rng.choice(later, buses // 2)]
    ends = np.c_[starts, starts - 1 - rng.integers(np.minimum(starts % size, 9))]
    susceptance = 10 ** rng.uniform(0, 3, len(ends))
    ends, susceptance = np.r_[ends, ends[-twins:][:twins]], np.r_[susceptance, susceptance[-twins:][:twins]]
    angles = rng.normal(0, 0.01, buses) * (np.arange(buses) % size > 0)
    flows = susceptance * (angles[ends[:, 0]] - angles[ends[:, 1]])
    sites = np.arange(0, buses, 4)
    output = rng.uniform(1, 3, len(sites))
    demand = np.bincount(sites, output, buses) - np.bincount(ends.ravel(), np.c_[flows, -flows].ravel())
    x0 = output + rng.normal(0, 1, len(sites))
    references = np.arange(0, buses, size) if referenced else []
    return power_flow(ends, susceptance, np.abs(flows) + 0.2, sites, output + 1, x0, demand, references)


def assert_solved(p, result):
    assert result.status == "optimal"
    assert optimality_error(p, result.x, result.u) < 1e-10
    other = normsol.solve(**p.arguments(), method="primal-dual")
    assert_allclose(result.x[p.w > 0], other.x[p.w > 0], rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize(("rating", "outputs"), [(np.inf, [6, 2]), (5.5, [6, 2]), (4, [4, 4]), (2.5, [1, 7])])
def test_a_ring_by_hand(rating, outputs):
    # Three quarters of the first output go the short way to the load, and so does a quarter of the second,
    # by way of bus 0. With outputs that add up to 8, the first line carries 2 + first / 2.
    result = normsol.solve(**ring(rating).arguments())
    assert result.status == "optimal"
    assert_allclose(result.x[:3], [*outputs, 2 + outputs[0] / 2], rtol=1e-14)
    assert (result.x[2] == rating) == (rating < 5)


def test_a_ring_that_cannot_carry_its_load():
    p = ring(1.5)
    result = normsol.solve(**p.arguments())
    assert result.status == "infeasible"
    assert certificate_error(p, result.certificate) < 1e-10


@pytest.mark.parametrize(
    "shape",
    [{}, {"buses": 400}, {"islands": 3}, {"twins": 20}, {"referenced": False}],
    ids=["plain", "large", "islands", "twins", "no reference"],
)
@pytest.mark.parametrize("seed", range(6))
def test_random_grids(seed, shape):
    p = random_grid(seed, **shape)
    result = normsol.solve(**p.arguments())
    assert_solved(p, result)
    assert ((result.x == p.lb) | (result.x == p.ub))[(p.w == 0) & (p.lb < p.ub)].any()


@pytest.mark.parametrize("seed", range(6))
def test_units_and_repeated_rows_change_nothing(seed):
    p = random_grid(seed)
    rng = np.random.default_rng(seed)
    rows = np.r_[np.arange(p.A.shape[0]), 3, 70]
    left, right = 10 ** rng.uniform(-4, 4, len(rows)), 10 ** rng.uniform(-4, 4, len(p.w))
    A, b = sparse.diags(left) @ p.A[rows] @ sparse.diags(right), left * p.row_lb[rows]
    result = normsol.solve(A, b, p.lb / right, p.ub / right, w=p.w * right**2, x0=p.x0 / right)
    assert result.status == "optimal"
    assert_allclose(result.x * right, normsol.solve(**p.arguments()).x, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_ratings_as_rows_give_the_same_answer(seed):
    p = random_grid(seed)
    rated = (p.w == 0) & (p.lb < p.ub) & np.isfinite(p.ub)
    stated = replace(
        p,
        A=sparse.vstack([p.A, sparse.identity(len(p.w), format="csr")[rated]], format="csc"),
        row_lb=np.r_[p.row_lb, p.lb[rated]],
        row_ub=np.r_[p.row_ub, p.ub[rated]],
        lb=np.where(rated, -np.inf, p.lb),
        ub=np.where(rated, np.inf, p.ub),
    )
    result = normsol.solve(**stated.arguments())
    assert_solved(stated, result)
    assert_allclose(result.x, normsol.solve(**p.arguments()).x, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_a_start_saves_steps_and_a_wrong_one_does_no_harm(seed):
    p = random_grid(seed)
    cold = normsol.solve(**p.arguments())
    warm = normsol.solve(**p.arguments(), warm_start=cold)
    assert warm.iterations <= 1 < cold.iterations
    assert_allclose(warm.x, cold.x, rtol=1e-9, atol=1e-12)
    stale = normsol.solve(**replace(p, x0=-p.x0).arguments())
    assert_solved(p, normsol.solve(**p.arguments(), warm_start=stale))


def test_a_limit_leaves_a_point_within_the_bounds():
    p = random_grid(0)
    result = normsol.solve(**p.arguments(), max_iter=2)
    assert (result.status, result.iterations) == ("iteration_limit", 2)
    assert_array_equal(result.x, result.x.clip(p.lb, p.ub))
