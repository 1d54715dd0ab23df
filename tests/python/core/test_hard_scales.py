"""Problems in which one scale could hide another, each with an answer worked by hand or found without it."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import normsol
from benchmarks.problems.disguise import case

GAPS = np.diff(np.eye(5), axis=0)


def spaced(times, offset, leeway):
    """Move time stamps to be at least 10 apart."""
    x0 = offset + np.array(times, float)
    return normsol.solve(GAPS, row_lb=10, lb=x0 - leeway, ub=x0 + leeway, x0=x0)


@pytest.mark.parametrize("offset", [0, 1.7e9, 1.7e12])
def test_a_large_offset_excuses_no_violation(offset):
    assert spaced([16, 34, 36, 39, 49], offset, 5).status == "infeasible"
    result = spaced([18, 32, 43, 48, 54], offset, 30)
    assert result.status == "optimal"
    assert_allclose(result.x - offset, [18, 29.25, 39.25, 49.25, 59.25], atol=1e-9 + 4 * np.spacing(offset))


@pytest.mark.parametrize("far", [1e3, 1e9, 1e12])
def test_a_far_x0_hides_nothing(far):
    result = normsol.solve([[1, 1, 1]], 1, 0, 1, x0=[far, far + 0.5, 3])
    assert result.status == "optimal"
    assert_allclose(result.x, [0.25, 0.75, 0], atol=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_a_heavy_block_leaves_a_light_one_alone(seed):
    rng = np.random.default_rng(seed)
    blocks = []
    for weight in (1e5, 1e-5):
        A = rng.standard_normal((6, 15))
        w = weight * (rng.random(15) > 0.3)
        blocks.append({"A": A, "b": A @ rng.uniform(-1, 1, 15), "w": w, "x0": 2 * rng.standard_normal(15)})
    both = {key: np.concatenate([block[key] for block in blocks]) for key in ("b", "w", "x0")}
    together = normsol.solve(sp.block_diag([block["A"] for block in blocks]), lb=-1, ub=1, **both)
    alone = normsol.solve(**blocks[1], lb=-1, ub=1)
    weighted = blocks[1]["w"] > 0
    assert together.status == alone.status == "optimal"
    assert_allclose(together.x[15:][weighted], alone.x[weighted], atol=1e-6)


@pytest.mark.parametrize("bound", [1e8, 1e15, 1e19])
def test_remote_bounds_spoil_no_certificate(bound):
    result = normsol.solve([[0.1, 0.7], [0.3, 2.1]], [1, 2], -bound, bound)
    assert result.status == "infeasible"
    assert_allclose(result.certificate, [1, -1 / 3], rtol=1e-9)


@pytest.mark.parametrize("miss", [0, 1e-15, 1e-13])
def test_totals_that_disagree_by_rounding_are_met(miss):
    A = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]]
    result = normsol.solve(A, [4, 8, 5, 7 * (1 + miss)], x0=[1, 2, 3, 4])
    assert result.status == "optimal"
    assert_allclose(result.x, [1.5, 2.5, 3.5, 4.5], rtol=1e-10)


def test_a_condition_beyond_double_precision():
    # The convex sequence nearest to a concave one is a line, and so is the weighted regression line.
    n = 2000
    t = np.linspace(0, 1, n)
    x0, w = np.sqrt(t), 10 ** np.random.default_rng(0).uniform(-4, 4, n)
    second_differences = sp.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(n - 2, n))
    result = normsol.solve(second_differences, row_lb=0, w=w, x0=x0)
    assert result.status == "optimal"
    assert_allclose(result.x, np.polyval(np.polyfit(t, x0, 1, w=np.sqrt(w)), t), atol=1e-6)


def test_the_closest_point_is_free_on_a_row_that_is_only_met():
    A = [[2, 1, 0, 0], [0, 2, 0, 0], [0, 0, -1, 1], [0, 0, 2, 0]]
    result = normsol.solve(
        A,
        row_lb=[5, 4, -np.inf, 1],
        row_ub=[5, 4, 0, 3],
        lb=[0, -np.inf, -np.inf, 0],
        ub=[1, 2, 2, 1],
        w=[1, 1, 2, 1],
        x0=[-2, -2, -1, -2],
        on_infeasible="closest",
    )
    assert_allclose(result.x, [1, 2, 0.5, 0], atol=1e-9)
    assert_allclose(result.violation, [-1, 0, 0, 0], atol=1e-9)


@pytest.mark.parametrize("method", ["primal1", "primal2", "mprimal1", "mprimal2", "dual"])
def test_an_optimum_of_zero_on_a_bound(method):
    result = normsol.solve([[1, -1]], 0, 0, 1, method=method)
    assert (result.status, result.x.tolist()) == ("optimal", [0, 0])


def test_a_weak_conflict_in_odd_units_gets_a_sharp_certificate():
    restated = case(33304, "all")
    assert restated.grade(normsol.solve(**restated.problem.arguments())) == ("right", "")


def test_a_tiny_entry_gives_its_variable_no_licence():
    # The third misfit is -2 x1, so x1 is 0; then x2 fits 8 = -x2 and -9 = -3 x2.
    F = np.array([[1e-41, -1], [0, -3], [-2, 0]])
    free = [np.inf] * 3
    result = normsol.solve(
        np.c_[F, -np.eye(3)], [8, -9, 0], -np.r_[5, 5, free], np.r_[5, 5, free], w=[0, 0, 1, 1, 1]
    )
    assert result.status == "optimal"
    assert_allclose(result.x, [0, 1.9, -9.9, 3.3, 0], atol=1e-12)


@pytest.mark.parametrize("far", [1e12, 1e18, 1e19])
def test_remote_limits_excuse_no_violation_when_nothing_has_weight(far):
    A = np.array([[-4, 2], [-4, -3], [3, -3]])
    result = normsol.solve(
        A, None, [-4, -far], [2, 0], row_lb=[0, -far, -3], row_ub=[far, far, -1], w=0, x0=[6, -1]
    )
    assert result.status == "optimal"
    first, _, third = A @ result.x
    assert first >= -1e-12
    assert -3 - 1e-12 <= third <= -1 + 1e-12


FAINT = [1e-140, 1e-162, 1e-163, 1e-200, 1e-308, 1e-310, 2.0**-1070]


@pytest.mark.parametrize("scale", FAINT)
@pytest.mark.parametrize("limit", ["b", "row_ub"])
def test_a_row_whose_squares_underflow_gets_no_wrong_verdict(scale, limit):
    # x1 + x2 = 1 takes 1 from each of (1, 2).
    result = normsol.solve([scale, scale], x0=[1, 2], lb=-5, ub=5, **{limit: scale})
    assert result.status in ("optimal", "inaccurate")
    assert result.success or scale < 1e-140
    assert not result.success or np.allclose(result.x, [0, 1], rtol=0, atol=1e-8)


@pytest.mark.parametrize("scale", FAINT)
def test_such_a_row_that_is_met_hinders_nothing(scale):
    result = normsol.solve([[scale, scale], [1, 1]], row_ub=[9 * scale, 1], x0=[1, 2], w=[1, 0], lb=[-5, 1])
    assert result.success
    assert_allclose(result.x, [0, 1], atol=1e-12)


@pytest.mark.parametrize("scale", FAINT[:4])
def test_such_a_row_that_cannot_be_met_is_infeasible(scale):
    assert normsol.solve([scale, scale], 3 * scale, 0, 1).status == "infeasible"


def test_underflow_in_a_ray_proves_nothing():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        A = 1e-162 * rng.normal(size=(5, 12))
        result = normsol.solve(A, A @ rng.uniform(0, 1, 12), 0, 1, x0=rng.normal(size=12), max_iter=20)
        assert result.status != "infeasible", seed
