"""Small inputs of the kinds that break QP solvers, each with an answer worked by hand."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import normsol
from benchmarks.measure import in_child, peak_memory

INF = np.inf
BASE = {"A": [[1, 1, 1]], "b": [13], "lb": 0, "ub": [2, 10, 10], "w": [1, 2, 4], "x0": [1, 2, 3]}
ANSWER = [2, 6, 5]
# Row sums, then column sums, of a 2 x 2 table.
TABLE = {"A": [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]], "x0": [1, 2, 3, 4]}
WITH_EMPTY_ROW = BASE | {"A": [[1, 1, 1], [0, 0, 0]]}

SOLVABLE = {
    "base": (BASE, ANSWER),
    "weights far apart": (
        {"A": [1, 0, 1], "b": 800, "lb": [-2000, -0.35, -INF], "ub": [-1e-4, 0.35, INF], "w": [10, 1e9, 1e3]},
        [-1e-4, 0, 800.0001],
    ),
    "dependent rows": (TABLE | {"b": [4, 8, 5, 7]}, [1.5, 2.5, 3.5, 4.5]),
    "empty row": (WITH_EMPTY_ROW | {"b": [13, 0]}, ANSWER),
    "barely feasible": (BASE | {"b": [22]}, [2, 10, 10]),
    "zero target": ({"A": [1, -1], "b": 0, "x0": [3, 1]}, [2, 2]),
    "huge limits": (BASE | {"ub": [2, 1e20, 1e8]}, ANSWER),
    "infinite limits": (BASE | {"ub": [2, INF, INF]}, ANSWER),
    "tiny units": (BASE | {"A": [[1e-20] * 3], "b": [13e-20]}, ANSWER),
    "fixed variables": (
        {"A": [[1, -1, 0], [0, 0, 1]], "b": [0, 0], "lb": 0, "ub": [5, 0, 0], "x0": [1, 1, 1]},
        [0, 0, 0],
    ),
    "no rows": (BASE | {"A": np.empty((0, 3)), "b": None, "x0": [5, -1, 3]}, [2, 0, 3]),
    "strides": (BASE | {"x0": np.array([1.0, 99, 2, 99, 3, 99])[::2]}, ANSWER),
    "narrow integers": ({"A": [1, 1], "b": 101, "x0": np.array([200, 100], dtype=np.uint8)}, [100.5, 0.5]),
}
INFEASIBLE = {
    "conflicting rows": (TABLE | {"b": [4, 8, 5, 8]}, [-1, -1, 1, 1]),
    "empty row": (WITH_EMPTY_ROW | {"b": [13, 1]}, None),  # the other row may take any small part
    "barely infeasible": (BASE | {"b": [22.0001]}, [1]),
}


@pytest.fixture(params=["auto", "newton", "primal-dual"])
def method(request):
    return request.param


@pytest.fixture(params=[np.asarray, sp.csc_array], ids=["dense", "sparse"])
def solve(request, method):
    def solve(A, **rest):
        return normsol.solve(request.param(np.atleast_2d(A)), **rest, method=method)

    return solve


@pytest.mark.parametrize("name", SOLVABLE)
def test_solvable(solve, name):
    problem, x = SOLVABLE[name]
    result = solve(**problem)
    assert result.status == "optimal"
    assert_allclose(result.x, x, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible(solve, name):
    problem, certificate = INFEASIBLE[name]
    result = solve(**problem)
    assert result.status == "infeasible"
    if certificate is None:
        first, empty = result.certificate
        assert 13 * first + empty > max(0, 22 * first)
    else:
        assert_allclose(result.certificate, certificate, atol=1e-7)


def test_base_multipliers(solve):
    result = solve(**BASE)
    assert_allclose(np.r_[result.u, result.h, result.g], [8, 7, 0, 0, 0, 0, 0], atol=1e-7)


def test_an_active_bound_is_exact_beside_a_large_entry():
    x = normsol.solve([1, 1, 1], 1_000_001, lb=0, x0=[1e6, -0.001, 1]).x
    assert x[1] == 0
    assert_allclose(x, [1e6, 0, 1], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("form", "indices", "indptr"),
    [(sp.csr_matrix, [2, 0, 1, 0], [0, 4]), (sp.csc_matrix, [0, 0, 0, 0], [0, 1, 3, 4])],
)
def test_unsorted_and_repeated_sparse_entries_are_summed_in_a_copy(form, indices, indptr, method):
    data = [1, 0.25, 1, 0.75] if form is sp.csr_matrix else [1, 0.25, 0.75, 1]
    A = form((data, indices, indptr), shape=(1, 3))
    assert_allclose(normsol.solve(**BASE | {"A": A}, method=method).x, ANSWER, rtol=1e-8)
    assert (A.data.tolist(), A.indices.tolist(), A.indptr.tolist()) == (data, indices, indptr)


@pytest.mark.parametrize("value", [np.nan, INF, -INF])
@pytest.mark.parametrize("entry", [0, 2])
def test_x0_must_be_finite(entry, value):
    with pytest.raises(ValueError, match=rf"x0\[{entry}\]"):
        normsol.solve(**BASE | {"x0": np.where(np.arange(3) == entry, value, 1)})


def test_crossed_bounds_name_the_entry_and_both_values():
    with pytest.raises(ValueError, match=r"lb\[1\].*\b11\b.*\b10\b"):
        normsol.solve(**BASE | {"lb": [0, 11, 0]})


def test_four_threads_solve_at_once():
    with ThreadPoolExecutor(4) as pool:
        answers = np.array(list(pool.map(lambda _: normsol.solve(**BASE).x, range(2000))))
    assert_allclose(answers[0], ANSWER, rtol=1e-8)
    assert_array_equal(answers, np.tile(answers[0], (2000, 1)))


def solved_and_growth(count):
    arrays = {name: np.array(value, dtype=float) for name, value in BASE.items()}

    def optimal_among(count):
        return sum(normsol.solve(**arrays).success for _ in range(count))

    optimal_among(1000)
    return peak_memory(lambda: optimal_among(count))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_is_flat_over_100000_solves():
    # Here, what other tests left behind would count too: their threads, and huge pages in the heap.
    solved, growth = in_child(partial(solved_and_growth, 100_000), "spawn")
    assert solved == 100_000
    assert growth < 1_000_000  # the least allocation, leaked by each solve, would make 3 MB


def test_ctrl_c_still_works_after_solves_on_several_threads():
    # A test run in the background inherits a SIGINT that is ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(lambda _: normsol.solve(**BASE).success, range(200)))
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, previous)
