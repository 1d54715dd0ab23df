"""Soft rows, infinite weights and unmeasured variables."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import normsol
from interface_support import assert_close, assert_identical, member

nan, inf = np.nan, np.inf
STORES = [np.ascontiguousarray, np.asfortranarray, sparse.csc_array, sparse.csr_array]


def mixed(seed, m=8, n=6):
    """A feasible problem with hard, soft and dropped rows, some two-sided, and some variables held."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.8)
    inside = rng.uniform(-0.5, 0.5, n)
    row_w = rng.choice([0, 0.3, 2, 50], m)
    row_w[:2] = inf
    centre = A @ inside + np.where(row_w < inf, 3 * rng.normal(size=m), 0)
    width = rng.choice([0, 0.5], m)
    w, x0 = rng.uniform(0.5, 2, n), rng.normal(size=n)
    w[0], x0[0] = inf, inside[0]
    limits = {"row_lb": centre - width, "row_ub": centre + width}
    return {"A": A, **limits, "lb": -1, "ub": 1, "w": w, "x0": x0, "row_w": row_w}


def assert_true_report(result, p):
    """Check the fields that follow from x."""
    Ax, soft, moves = p["A"] @ result.x, p["row_w"] < inf, p["w"] < inf
    violation = Ax - np.clip(Ax, p["row_lb"], p["row_ub"])
    cost = p["row_w"][soft] @ violation[soft] ** 2 + p["w"][moves] @ (result.x - p["x0"])[moves] ** 2
    assert_close(result.violation, violation, 1e-8)
    assert_close([result.objective, result.residual], [cost / 2, np.linalg.norm(violation)], 1e-8)
    assert result.x[0] == p["x0"][0]
    assert len(result.h) == len(result.g) == len(result.y) == len(result.x)


def assert_solves(result, p):
    """Check the conditions that make x the solution."""
    assert result.status == "optimal"
    assert_true_report(result, p)
    x, u, soft, Ax = result.x, result.u, p["row_w"] < inf, p["A"] @ result.x
    assert_close(u[soft], -p["row_w"][soft] * result.violation[soft], 1e-8)
    assert_close(result.violation[~soft], 0, 1e-8)
    assert_close((u * (Ax - np.where(u > 0, p["row_lb"], p["row_ub"])))[~soft], 0)
    assert_close(result.y, p["A"].T @ u - result.h + result.g)
    assert_close(result.y[1:], p["w"][1:] * (x - p["x0"])[1:])
    assert_close([result.h @ (1 - x), result.g @ (x + 1), result.dual_objective - result.objective], 0)


def test_a_variance_of_zero():
    result = normsol.solve([1, -1, -1], 0, x0=[10, 8, 0], w=[1, 1, inf])
    assert_close([*result.x, *result.y, result.objective], [9, 9, 0, -1, 1, 1, 1], 1e-10)
    assert not result.h.any() and not result.g.any()


def test_no_meter():
    result = normsol.solve([[1, -1, 0], [0, 1, -1]], 0, x0=[102, nan, 98], w=[1, 0, 1])
    assert_close([*result.x, *result.y, result.objective], [100, 100, 100, -2, 0, 2, 4], 1e-10)


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("shape", [(8, 6), (3, 9), (150, 19), (140, 150)])
def test_hard_and_soft_rows_mix(store, shape):
    for seed in range(3):
        p = mixed(seed, *shape)
        assert_solves(normsol.solve(**p | {"A": store(p["A"])}), p)


@pytest.mark.parametrize("method", ["auto", "newton", "primal-dual"])
def test_bounded_least_squares(method):
    rng = np.random.default_rng(0)
    F, y = rng.normal(size=(200, 20)), rng.normal(size=200)
    x, misfit = optimize.nnls(F, y)
    result = normsol.solve(F, y, 0, w=0, x0=nan, row_w=1, method=method)
    assert_close([*result.x, result.residual, result.objective], [*x, misfit, misfit**2 / 2], 1e-9)


def test_a_heavy_row_adds_no_noise_to_the_objective():
    result = normsol.solve([0.1, 0.7], 0.3, row_w=1e40)
    assert_close([result.objective, *result.u], [0.09, 0.6], 1e-9)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_iter": 0}, {"max_iter": 1}])
@pytest.mark.parametrize("shape", [(8, 6), (2000, 300)])
def test_an_unfinished_point_is_reported_truly(limit, shape):
    p = mixed(0, *shape)
    result = normsol.solve(**p, **limit)
    assert_true_report(result, p)
    assert_close(result.objective - result.gap, result.dual_objective)


def test_a_solver_follows_rows_that_turn_soft_and_hard():
    solver = normsol.Solver(**mixed(0))
    for seed, store in zip(range(12), itertools.cycle(STORES)):
        p = mixed(seed // 2)
        solver.update(**p | {"A": store(p["A"])})
        assert_solves(solver.solve(), p)
        for row_w in (2 * p["row_w"], np.where(p["row_w"] < inf, 0, inf), p["row_w"] + 1, p["row_w"]):
            solver.update(row_w=row_w)
            assert_solves(solver.solve(), p | {"row_w": row_w})
    for bad in ({"row_w": -p["row_w"]}, {"row_w": 1, "lb": 5}):
        with pytest.raises(ValueError):
            solver.update(**bad)
        assert_solves(solver.solve(), p)


def test_a_warm_start_from_the_answer_takes_no_more_than_a_step():
    p = mixed(1)
    again = normsol.solve(**p, warm_start=normsol.solve(**p))
    assert_solves(again, p)
    assert again.iterations <= 1


@pytest.mark.parametrize("shared", [(), ("A", "row_lb", "row_ub", "x0")])
def test_members_have_weights_of_their_own(shared):
    problems = [mixed(seed // 2) for seed in range(8)]
    stacked = {name: np.array([p[name] for p in problems]) for name in problems[0]} | {"lb": -1, "ub": 1}
    stacked |= {name: problems[0][name] for name in shared}
    for k, result in enumerate(normsol.solve_batch(**stacked)):
        assert_identical(result, normsol.solve(**member(stacked, k)))


def test_soft_rows_have_no_part_in_a_conflict():
    A = pd.DataFrame([[1, 1, 0], [1, 0, 1], [0, 0, 1]], ["load", "wish", "off"], ["wind", "gas", "coal"])
    row_w = pd.Series({"off": 0, "wish": 3, "load": inf})
    data = {"b": [9, 106, -5], "ub": [2, inf, inf], "w": [1, inf, 1], "x0": [0, 4, 0], "row_w": row_w}
    problem = normsol.Problem(A, **data)
    for result in (
        normsol.solve(problem, on_infeasible="closest"),
        normsol.solve_batch(problem, on_infeasible="closest")[0],
    ):
        assert result.certificate.tolist() == [1, 0, 0]
        assert_close([*result.x, *result.violation], [2, 4, 78, -3, -26, 83])
        assert "x['gas'] = 4, as w is infinite" in result.explain()
        assert "misses the hard rows by 3 in norm; row 'load'" in result.explain()
    assert normsol.solve(problem).x.isna().tolist() == [True] * 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"row_w": [-1]}, r"row_w\['load'\] is -1"),
        ({"row_w": nan}, "row_w is nan"),
        ({"row_w": [1, 1]}, "row_w has .*2.*, but A .*1"),
        ({"row_w": 1, "lb": [0, 0, 0, 0]}, "lb has .*4.*, but A .*3"),
        ({"row_w": 0, "b": [nan]}, r"b\['load'\] is nan"),
        ({"row_w": 1, "A": [[1, nan, 1]]}, r"A\['load', 'gas'\] is nan"),
        ({"w": [1, -inf, 1]}, r"w\['gas'\] is -inf"),
        ({"w": [1, nan, 1]}, r"w\['gas'\] is nan"),
        ({"w": inf, "x0": [3, 2, 3]}, r"w\['wind'\] is infinite.*x0\['wind'\] = 3, but ub\['wind'\] = 2"),
        ({"w": [0, inf, 1], "x0": [nan, nan, 3]}, r"x0\['gas'\] is nan"),
        ({"w": 0, "x0": [1, inf, 3]}, r"x0\['gas'\] is inf"),
        ({"distance": "manhattan"}, "distance must be one of"),
    ],
)
@pytest.mark.parametrize("solve", [normsol.solve, normsol.Solver, normsol.solve_batch])
def test_bad_weights_are_named(base, change, message, solve):
    with pytest.raises(ValueError, match=message):
        solve(normsol.Problem(**base | change, row_names=["load"], col_names=["wind", "gas", "coal"]))


def test_the_papers_methods_take_infinite_weights_but_no_soft_rows(base):
    assert_close(normsol.solve(**base | {"w": [inf, 2, 4]}, method="mprimal2").x, [1, 20 / 3, 16 / 3])
    with pytest.raises(ValueError, match=r"hard rows, but row_w\[0\]"):
        normsol.solve(**base, row_w=1, method="mprimal2")
