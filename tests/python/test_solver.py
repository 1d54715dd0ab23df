"""A Solver gives what a fresh solve would, whatever it has been through."""

import inspect
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

import normsol
from interface_support import BASE_X, assert_close, assert_optimal, feasible_problem

STORES = [np.ascontiguousarray, np.asfortranarray, sparse.csc_array, sparse.csr_array, sparse.coo_array]


def random_update(rng, m, n):
    """Some new data, with fixed and free variables, empty rows and columns, and infeasibility among it."""
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([0.2, 0.6, 1]))
    choices = {
        "A": STORES[rng.integers(len(STORES))](A),
        "b": rng.normal(size=m) * rng.choice([0, 0.3, 10]),
        "lb": rng.choice([-np.inf, -1, 0], n),
        "ub": rng.choice([0, 1, np.inf], n),
        "w": rng.uniform(0.1, 10, n),
        "x0": rng.normal(size=n),
        "row_lb": rng.choice([-np.inf, -1, 0.1], m),
        "row_ub": rng.choice([0.1, 1, np.inf], m),
    }
    names = rng.choice(list(choices), rng.integers(1, 4), replace=False)
    return {name: choices[name] for name in names if not (name.startswith("row_") and "b" in names)}


@pytest.mark.parametrize("on_infeasible", ["certify", "closest"])
@pytest.mark.parametrize("seed", [*range(6), 119])  # the last leaves huge multipliers behind
def test_every_update_equals_a_fresh_solve(seed, on_infeasible):
    rng = np.random.default_rng(seed)
    problem = feasible_problem(seed, 4, 9)
    solver = normsol.Solver(**problem, on_infeasible=on_infeasible)
    statuses = set()
    for _ in range(80):
        change = random_update(rng, 4, 9)
        solver.update(**change)
        dropped = (
            {"row_lb", "row_ub"} if "b" in change else {"b"} if {"row_lb", "row_ub"} & set(change) else ()
        )
        problem = {name: value for name, value in problem.items() if name not in dropped} | change
        result, fresh = solver.solve(), normsol.solve(**problem, on_infeasible=on_infeasible)
        assert result.status == fresh.status
        assert_close(result.x, fresh.x, 1e-5)
        if result.success:
            assert_optimal(result, **problem)
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible"}


def test_it_takes_the_arguments_of_solve():
    def defaults(function):
        return {name: (p.kind, p.default) for name, p in inspect.signature(function).parameters.items()}

    # Only a solve on a cluster has a bar to show.
    assert {**defaults(normsol.Solver), "progress": None} == {**defaults(normsol.solve), "progress": None}
    assert defaults(normsol.solve_batch).items() >= defaults(normsol.solve).items()


def test_a_weight_may_become_zero_and_come_back(base):
    solver = normsol.Solver(**base)
    for w, x in [([1, 0, 4], [1, 9, 3]), ([1, 2, 4], BASE_X)]:
        solver.update(w=w)
        assert_close(solver.solve().x, x)


def test_a_row_limit_drops_b_and_b_drops_the_row_limits(base):
    solver = normsol.Solver(**base)
    for change, total in [({"row_ub": 20}, 6), ({"row_lb": 8}, 8), ({"row_ub": 30}, 8), ({"b": 5}, 5)]:
        solver.update(**change)
        assert solver.solve().x.sum() == pytest.approx(total)


def test_a_matrix_of_another_shape(base):
    solver = normsol.Solver(**base)
    solver.solve()
    solver.update(A=[[1, 1, 1], [0, 1, -1]], b=[13, 0])
    assert_close(solver.solve().x, [2, 5.5, 5.5])


def test_it_starts_from_the_last_solution():
    problem = feasible_problem(0, 30, 80)
    solver = normsol.Solver(**problem)
    first = solver.solve()
    kept = first.x.copy()
    solver.update(b=problem["b"] * 1.001)
    assert solver.solve().iterations < first.iterations
    assert np.array_equal(first.x, kept)


def test_the_papers_family_starts_at_its_start_each_time(base):
    start = np.array([1.0, 9, 1])
    solver = normsol.Solver(**base, method=normsol.AffineScaling("primal2", start=start), max_iter=0)
    start[:] = 1
    for total in (13, 10):
        solver.update(b=total)
        assert solver.solve().x.tolist() == [1, 9, 1]


@pytest.mark.parametrize("store", STORES[:4])
@pytest.mark.parametrize("by_update", [False, True])
def test_it_keeps_copies(base, store, by_update):
    base["A"] = store(base["A"])
    solver = normsol.Solver(np.zeros((1, 3)), 0) if by_update else normsol.Solver(**base)
    if by_update:
        solver.update(A=base["A"])
        solver.update(**{name: value for name, value in base.items() if name != "A"})
    for value in base.values():
        (value.data if sparse.issparse(value) else value)[:] = np.nan
    solver.update(b=10)
    assert_close(solver.solve().x, [2, 4, 4])


@pytest.mark.parametrize(
    "bad",
    [
        {"lb": np.array([0.0, 11, 0])},
        {"w": [1, "2", 4]},
        {"x0": np.ones(4)},
        {"row_lb": 1},
        {"A": [[1, np.nan, 1]]},
        {"A": sparse.csr_array([[1.0, 2, 3]]), "w": -1},
        {"A": np.ones((1, 4))},
        {"tol": 1e-3},
    ],
)
def test_a_refused_update_changes_nothing(base, bad):
    solver = normsol.Solver(**base)
    solver.solve()
    before = pickle.dumps(solver)
    with pytest.raises((TypeError, ValueError)):
        solver.update(b=10, **bad)
    assert pickle.dumps(solver) == before
    assert_close(solver.solve().x, BASE_X)


def test_an_interrupted_update_changes_nothing(base):
    solver = normsol.Solver(**base)
    core = solver._core

    def update_and_interrupt(*arguments):
        core.update(*arguments)
        raise KeyboardInterrupt  # where Python raises it for a Ctrl-C during the compiled call

    solver._core = SimpleNamespace(update=update_and_interrupt, solve=core.solve)
    with pytest.raises(KeyboardInterrupt):
        solver.update(b=10)
    assert_close(solver.solve().x, BASE_X)


def test_it_outlives_an_error_in_its_callback(base):
    solver = normsol.Solver(**base, callback=lambda row: row["no such field"])
    with pytest.raises(ValueError, match="no such field"):
        solver.solve()
    solver.callback = None
    assert_close(solver.solve().x, BASE_X)


def test_a_second_thread_is_refused(base):
    inside, finished = threading.Event(), threading.Event()

    def hold(_):
        inside.set()
        finished.wait(60)

    solver = normsol.Solver(**base, callback=hold)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve)
        try:
            assert inside.wait(60)
            for call in (solver.solve, lambda: solver.update(b=10), lambda: pickle.dumps(solver)):
                with pytest.raises(RuntimeError, match="in use"):
                    call()
        finally:
            finished.set()
    assert_close(running.result().x, BASE_X)


def test_its_own_callback_is_refused(base):
    solver = normsol.Solver(**base, callback=lambda _: solver.update(b=10))
    with pytest.raises(RuntimeError, match="in use"):
        solver.solve()


def test_a_solver_for_each_thread():
    def sweep(seed):
        problem = feasible_problem(seed, 10, 30)
        solver = normsol.Solver(**problem)
        for scale in np.linspace(0, 1, 30):
            solver.update(b=scale * problem["b"])
            assert_optimal(solver.solve(), **problem | {"b": scale * problem["b"]})

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(sweep, range(4)))
