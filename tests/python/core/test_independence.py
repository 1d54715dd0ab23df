"""A tiny solve takes over the memory of the last one, and must take nothing else."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import normsol

STORES = [np.ascontiguousarray, np.asfortranarray, sparse.csc_array, sparse.csr_array]


def of_one_shape(seed, m=7, n=11):
    """Return arguments of any storage, kind of row, weight, distance and method, solvable or not."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([0.3, 1]))
    b, x0 = A @ rng.uniform(0.1, rng.choice([1, 9]), n), rng.uniform(0.1, 1.9, n)
    given = {"A": STORES[rng.integers(4)](A), "lb": 0, "ub": 2, "x0": x0}
    rows = [{"b": b}, {"row_lb": b - rng.integers(2, size=m), "row_ub": b}][rng.integers(2)]
    others = [
        {},
        {"w": rng.integers(3, size=n) * 1.0},
        {"row_w": rng.choice([0, 2, np.inf], m)},
        {"row_w": 3.0},
        {"distance": "entropy"},
        {"method": "primal-dual"},
        {"on_infeasible": "closest"},
        {"max_iter": 1},
        {"method": "mprimal2", "max_iter": 30} if "b" in rows else {},
    ]
    return given | rows | others[rng.integers(len(others))]


def fields(result):
    vectors = np.r_[result.x, result.u, result.h, result.g, result.y, result.violation, result.log["step"]]
    numbers = result.objective, result.gap, result.residual, result.feasible_at or 0, len(result.message)
    return np.r_[vectors, numbers, result.iterations, result.success, result.certificate is None]


@pytest.mark.parametrize("shape", [(7, 11), (30, 4), (60, 90)])
def test_the_bits_are_those_of_a_new_solver(shape):
    for seed in range(150):
        given = of_one_shape(seed, *shape)
        assert_array_equal(fields(normsol.solve(**given)), fields(normsol.Solver(**given).solve()), str(seed))


def test_a_result_that_is_kept_outlasts_later_solves():
    expected = [fields(normsol.solve(**of_one_shape(seed))) for seed in range(40)]
    kept = []
    for seed in range(40):
        kept.append(normsol.solve(**of_one_shape(seed)))
        normsol.solve(**of_one_shape(seed + 100, m=1 + seed % 9))
    for result, before in zip(kept, expected, strict=True):
        assert_array_equal(fields(result), before)


def test_threads_and_callbacks_may_solve_at_once():
    def solve(seed):
        return fields(
            normsol.solve(**of_one_shape(seed), callback=lambda _: normsol.solve(**of_one_shape(1)) and None)
        )

    alone = [fields(normsol.solve(**of_one_shape(seed))) for seed in range(60)]
    with ThreadPoolExecutor(4) as pool:
        for together, before in zip(pool.map(solve, range(60)), alone, strict=True):
            assert_array_equal(together, before)
