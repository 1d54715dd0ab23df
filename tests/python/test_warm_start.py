"""Starting from an earlier result."""

import numpy as np
import pytest

import normsol
from interface_support import (
    BASE_X,
    assert_close,
    assert_identical,
    assert_optimal,
    feasible_problem,
    mixed_batch,
)


@pytest.mark.parametrize("entry", [normsol.solve, lambda **arguments: normsol.Solver(**arguments).solve()])
def test_a_near_start_saves_iterations(entry):
    problem = feasible_problem(0, 30, 80)
    earlier = normsol.solve(**problem)
    problem["b"] *= 1.001
    result = entry(**problem, warm_start=earlier)
    assert_optimal(result, **problem)
    assert result.iterations < normsol.solve(**problem).iterations


@pytest.mark.parametrize("method", ["auto", "newton", "primal-dual"])
def test_an_unrelated_start_changes_no_answer(method):
    problem = feasible_problem(0)
    assert_optimal(
        normsol.solve(**problem, method=method, warm_start=normsol.solve(**feasible_problem(1))), **problem
    )


def test_an_infeasible_result_is_no_start(base):
    assert_identical(
        normsol.solve(**base, warm_start=normsol.solve(**base | {"b": 30})), normsol.solve(**base)
    )


def test_a_closest_point_is_a_start(base):
    closest = normsol.solve(**base | {"b": 30}, on_infeasible="closest")
    assert_close(normsol.solve(**base, warm_start=closest).x, BASE_X)


def test_a_start_of_another_shape(base):
    with pytest.raises(ValueError, match=r"warm_start.x has 9 entries, but A has shape \(1, 3\)"):
        normsol.solve(**base, warm_start=normsol.solve(**feasible_problem(0)))


@pytest.mark.parametrize("method", ["primal1", normsol.AffineScaling("dual")])
def test_the_papers_family_takes_its_own_start(base, method):
    with pytest.raises(ValueError, match=r"warm_start.*start="):
        normsol.solve(**base, method=method, warm_start=normsol.solve(**base))


def test_the_papers_start_is_used(base):
    result = normsol.solve(**base, method=normsol.AffineScaling("primal2", start=[1, 9, 1]), max_iter=0)
    assert result.x.tolist() == [1, 9, 1]


def test_a_batch_starts_from_a_batch_with_infeasible_members():
    arguments = mixed_batch()
    cold = normsol.solve_batch(**arguments)
    warm = normsol.solve_batch(**arguments, warm_start=cold)
    assert warm.status.tolist() == cold.status.tolist()
    assert_close(warm.x, cold.x)
    assert warm.iterations[cold.success].sum() < cold.iterations[cold.success].sum() / 2


def test_a_batch_starts_from_one_result():
    problem = feasible_problem(0, 30, 80)
    earlier = normsol.solve(**problem)
    problem["b"] = np.outer([0.999, 1.001], problem["b"])
    warm, cold = normsol.solve_batch(**problem, warm_start=earlier), normsol.solve_batch(**problem)
    assert_close(warm.x, cold.x)
    assert np.all(warm.iterations < cold.iterations)
