"""on_infeasible="closest" against answers worked by hand, by enumeration, and by SciPy."""

import itertools

import numpy as np
import pytest
from scipy import optimize, sparse

import normsol
from benchmarks.commands.verdicts import grades
from interface_support import assert_close, assert_identical, feasible_problem


def by_enumeration(A, b, lb, ub, w, x0):
    """Try every face of the box. On each, the pseudo-inverse gives the nearest least-squares point."""
    points = []
    for face in map(np.array, itertools.product((-1, 0, 1), repeat=len(x0))):
        x, free = np.select([face < 0, face > 0], [lb, ub], x0), face == 0
        scale = w[free] ** -0.5
        x[free] += scale * (np.linalg.pinv(A[:, free] * scale, 1e-10) @ (b - A @ x))
        if np.all((lb <= x) & (x <= ub)):
            points.append(x)
    misses = np.linalg.norm(np.array(points) @ A.T - b, axis=1)
    least = itertools.compress(points, misses <= misses.min() + 1e-10)
    return min(least, key=lambda x: w @ (x - x0) ** 2)


def test_the_status_and_the_certificate_stay(base):
    result = normsol.solve(**base | {"b": 30}, on_infeasible="closest")
    assert (result.status, result.success) == ("infeasible", False)
    assert_close([*result.certificate, *result.x, *result.violation, result.residual], [1, 2, 10, 10, -8, 8])
    assert result.objective == pytest.approx((1 + 2 * 64 + 4 * 49) / 2)
    assert "x is the closest point, and" in result.message


def test_of_the_least_violations_the_nearest_to_x0():
    # The sum must be 3, between its two targets, and the weights share out the move from x0.
    result = normsol.solve([[1, 1], [1, 1]], [2, 4], w=[1, 3], x0=[-1, 0], on_infeasible="closest")
    assert_close([*result.x, *result.violation], [2, 1, 1, -1])


def test_a_feasible_problem_is_not_affected(base):
    assert_identical(normsol.solve(**base, on_infeasible="closest"), normsol.solve(**base))


@pytest.mark.parametrize("seed", range(8))
def test_against_enumeration(seed):
    problem = feasible_problem(seed, 2, 5)
    # A third row that contradicts the sum of the others leaves many points of least violation.
    problem["A"] = np.vstack([problem["A"], problem["A"].sum(axis=0)])
    problem["b"] = np.append(problem["b"], problem["b"].sum() + 1 + seed)
    expected = by_enumeration(**problem)
    for store, method in itertools.product(
        [np.asarray, sparse.csc_array], ["auto", "primal-dual", "mprimal2"]
    ):
        result = normsol.solve(**problem | {"A": store(problem["A"])}, method=method, on_infeasible="closest")
        assert result.status == "infeasible"
        assert_close(result.x, expected, 1e-5)
        assert_close(result.violation, problem["A"] @ expected - problem["b"], 1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_row_limits_against_bounded_least_squares(seed):
    problem = feasible_problem(seed, 12, 20)
    A, middle = problem["A"], 6 * problem.pop("b")
    result = normsol.solve(**problem, row_lb=middle - 1, row_ub=middle + 1, on_infeasible="closest")
    with_slacks = optimize.lsq_linear(np.hstack([A, -np.eye(12)]), middle, (-1, 1), method="bvls", tol=1e-13)
    assert result.status == "infeasible"
    assert np.all(np.abs(result.x) <= 1)
    assert_close(result.violation, with_slacks.fun, 1e-5)
    assert_close(result.violation, A @ result.x - np.clip(A @ result.x, middle - 1, middle + 1))


def test_a_light_row_beside_heavy_ones():
    """The rows are 1e21 apart in size. Only the lightest is violated, and it alone chooses the vertex."""
    assert [grade.name for _, grade, _ in grades("any_units", 3198, ["closest", "closest-updated"])] == 2 * [
        "right"
    ]


@pytest.mark.parametrize("spread", [1e3, 1e6, 1e9, 1e12])
def test_a_light_row_decides_what_a_heavy_one_leaves_open(spread):
    # Along 0.3 x + 0.7 y = 0.4, the light row asks for more of x than its bound allows.
    A = [[0.3 * spread, 0.7 * spread], [0.1 / spread, 0]]
    result = normsol.solve(A, [0.4 * spread, 0.9 / spread], -2.5, 2.5, on_infeasible="closest")
    assert "x is the closest point, and" in result.message
    assert_close(result.x, [2.5, -0.5])


def test_a_point_that_follows_the_rounding_of_dependent_rows_is_not_the_closest():
    sizes = np.array([1e-10 / 7, 0.1, 1e5 / 3, 1e4 / 7])
    A = np.outer(sizes, [0.3, 0.7, 1.1]) * [[1, 1, 1], [1, 9, 3], [-1, -1, -1], [1, 1, 1]]
    result = normsol.solve(A, sizes * [-3, -4, 2, 40], on_infeasible="closest")
    assert result.status == "infeasible"
    assert np.abs(result.x).max() < 1e6
