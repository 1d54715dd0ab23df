"""Solver.jvp and Solver.vjp, against central differences, linear algebra and each other."""

import pickle

import numpy as np
import pandas as pd
import pytest
from derivative_support import DISTANCES, arguments, central, directions, general, solved
from scipy import sparse

import normsol
from interface_support import assert_close

inf, nan = np.inf, np.nan
STORES = [np.ascontiguousarray, np.asfortranarray, sparse.csc_array, sparse.csr_array]


def assert_adjoint(solver, changes, tol=1e-11):
    """Returns the change in x."""
    dx = solver.jvp(**changes)
    weights = np.random.default_rng(9).normal(size=len(dx))
    gradients = solver.vjp(weights)
    terms = [np.sum(gradients[name] * change) for name, change in changes.items()]
    assert abs(weights @ dx - sum(terms)) <= tol * (1 + np.abs(weights) @ np.abs(dx) + np.abs(terms).sum())
    return dx


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("limits", [False, True])
def test_each_argument(distance, store, limits):
    mattered = set()
    for seed in range(4):
        p = general(seed, distance, limits=limits)
        solver = solved(p | {"A": store(p["A"])})
        for name, change in directions(p, seed).items():
            change = change * (p["A"] != 0) if name == "A" else change
            dx = assert_adjoint(solver, {name: store(change) if name == "A" else change})
            assert_close(dx, central(p, {name: change}))
            mattered |= {name} if np.abs(dx).max() > 1e-3 else set()
    assert mattered == set(arguments(p))


@pytest.mark.parametrize("method", ["auto", "primal-dual"])
@pytest.mark.parametrize("shape", [(5, 9), (30, 80), (300, 12)])
@pytest.mark.parametrize("store", STORES[::2])
def test_zero_and_infinite_weights(method, shape, store):
    for seed in range(3):
        p = general(seed, "squared", *shape)
        p["w"][:3] = 0, 0, inf
        p["lb"][:3], p["ub"][:3], p["x0"][0] = -inf, inf, nan
        changes = directions(p, seed)
        changes["w"][:2] = 0
        changes["A"] *= p["A"] != 0
        dx = assert_adjoint(solved(p | {"A": store(p["A"])}, method=method), changes)
        assert_close(dx, central(p, changes, 1e-6))


def test_a_weight_that_rises_from_zero():
    p = general(0, limits=False)
    p["w"][0] = p["row_w"][3] = 0
    p["lb"][0], p["ub"][0] = -inf, inf
    for name, index in [("w", 0), ("row_w", 3)]:
        change = np.eye(len(p[name]))[index]
        dx = assert_adjoint(solved(p), {name: change})
        assert np.abs(dx).max() > 1e-3
        assert_close(dx, central(p | {name: p[name] + 1e-6 * change}, {name: change}, 1e-6), 1e-4)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("store", STORES[::2])
def test_dependent_rows(distance, store):
    rng = np.random.default_rng(0)
    A = np.r_[np.kron(np.eye(4), np.ones(5)), np.kron(np.ones(4), np.eye(5))]
    p = {
        "A": A,
        "b": A @ rng.uniform(1, 2, 20),
        "x0": rng.uniform(1, 2, 20),
        "lb": 0.9,
        "ub": 2.1,
        "distance": distance,
    }
    solver = solved(p | {"A": store(A)})
    changes = {"b": A @ rng.normal(size=20), "x0": rng.normal(size=20)}
    assert_close(assert_adjoint(solver, changes), central(p, changes))
    # One total alone cannot move, and the others share the conflict.
    moved = A @ assert_adjoint(solver, {"b": np.eye(9)[0]}) - np.eye(9)[0]
    assert np.all(moved[:4] < 0) and np.all(moved[4:] > 0)


@pytest.mark.parametrize("weightless", [0, 2])
def test_rows_that_depend_but_for_rounding(weightless):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        A = rng.normal(size=(7, 4)) @ rng.normal(size=(4, 9))
        p = {
            "A": A,
            "b": A @ rng.normal(size=9),
            "w": 1.0 * (np.arange(9) >= weightless),
            "x0": rng.normal(size=9),
        }
        changes = {"b": A @ rng.normal(size=9), "x0": rng.normal(size=9)}
        solver = solved(p)
        assert_close(assert_adjoint(solver, changes), central(p, changes, 0.5), 1e-9)
        assert_adjoint(solver, {"b": rng.normal(size=7)}, 1e-9)


@pytest.mark.parametrize("rows", [10, 150])
def test_degenerate_faces_are_adjoint_whichever_is_asked_first(rows):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        A = rng.integers(-2, 3, (rows, 8))
        p = {"A": A, "b": A @ np.clip(rng.normal(size=8), -1, 1), "lb": -1, "ub": 1, "x0": rng.normal(size=8)}
        solver = solved(p | {"w": 1.0 * (np.arange(8) >= seed % 3)})
        weights, db = rng.normal(size=8), rng.normal(size=rows)
        assert_close(solver.vjp(weights)["b"] @ db, weights @ solver.jvp(b=db), 1e-8)


def test_a_vertex_has_more_limits_than_variables():
    solver = solved({"A": [[1, 1, 1], [1, -1, 0]], "b": [1, 0], "lb": 0, "x0": [0, 0, 5]})
    assert_close(solver.jvp(x0=[1, 2, 3]), 0, 1e-12)
    assert_close(solver.jvp(b=[1, 0]), [0, 0, 1], 1e-12)


def test_equal_bounds_and_limits_move_together():
    p = {"A": [[1, 1, 1]], "row_lb": 6, "row_ub": 6, "lb": np.array([1, 0, 0.0]), "ub": np.array([1, 9, 9.0])}
    solver = solved(p)
    assert_close(solver.jvp(lb=[1, 0, 0], ub=[1, 0, 0], row_lb=3, row_ub=3), [1, 1, 1], 1e-12)
    assert_close([solver.jvp(lb=[1, 0, 0]), solver.jvp(row_ub=1)], 0, 1e-12)


@pytest.mark.parametrize("shape", [(12, 5), (200, 5)])
@pytest.mark.parametrize("condition", [1, 1e4, 1e8])
def test_an_ill_conditioned_fit(shape, condition):
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.normal(size=size))[0] for size in (shape, (5, 5)))
    sizes = np.geomspace(1, 1 / condition, 5)
    solver = solved({"A": U * sizes @ V, "b": rng.normal(size=shape[0]), "w": 0, "row_w": 1})
    change = U @ rng.normal(size=5)
    expected = V.T / sizes @ U.T @ change
    assert_close(solver.jvp(b=change) / np.abs(expected).max(), expected / np.abs(expected).max())


@pytest.mark.parametrize("gap", [2.0**-10, 2.0**-20, 2.0**-30])
def test_nearly_dependent_rows_are_not_taken_as_dependent(gap):
    solver = solved({"A": [[1, 1, 0], [1, 1 + gap, 0]], "b": [2, 2 + gap]})
    assert_close(solver.jvp(b=[0, gap]), [-1, 1, 0])
    assert_close(solver.vjp([0, gap, 0])["b"], [-1, 1])


def test_heavy_rows_that_conflict_keep_their_ratio():
    solver = solved({"A": [[1, 1], [1, 1]], "b": [2, 2], "row_w": [1e14, 3e14]})
    assert_close(solver.jvp(b=[8, 0]), [1, 1])
    assert_close(solver.vjp([8, 0])["b"], [1, 3])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_any_scale(scale):
    p, rows, columns = general(0, limits=False), np.geomspace(1e-30, 1e30, 5), np.geomspace(1e-9, 1e9, 9)
    scaled = {name: p[name] * columns for name in ("lb", "ub", "x0")} | {"w": p["w"] / columns**2}
    scaled |= {"A": rows[:, None] * p["A"] / columns, "b": p["b"] * rows, "row_w": p["row_w"] / rows**2}
    assert_close(solved(scaled).jvp(b=scale * rows) / columns / scale, solved(p).jvp(b=1), 1e-10)


def test_a_large_problem_that_is_solved_without_a_factor():
    rng = np.random.default_rng(0)
    m, n = 5000, 15000
    A = sparse.csc_array((rng.normal(size=4 * n), rng.integers(m, size=4 * n), np.arange(n + 1) * 4), (m, n))
    p = {"A": A, "b": A @ rng.normal(size=n), "x0": rng.normal(size=n)}
    changes = {"b": A @ rng.normal(size=n)}
    assert_close(assert_adjoint(solved(p), changes), central(p, changes, 1))


def test_gradients_have_the_form_of_their_arguments():
    solver = solved({"A": [1, 1, 1], "b": 13, "ub": [2, 10, 10], "w": 2})
    for each in (solver, pickle.loads(pickle.dumps(solver))):
        each.solve()
        gradients = each.vjp([0, 1, 0])
        assert {name: np.shape(value) for name, value in gradients.items()} == {
            "A": (3,),
            "b": (),
            "ub": (3,),
            "w": (),
        }
    assert_close([gradients["b"], gradients["w"], *gradients["A"]], [0.5, 0, -1, 0, -5.5])
    assert_close(solver.vjp([0, 1, 0], wrt="x0")["x0"], [0, 0.5, -0.5])
    assert list(solver.vjp(1, wrt=["w", "b"])) == ["w", "b"]


def test_a_sparse_gradient_has_the_pattern_and_counts_a_repeated_entry_once():
    A = sparse.csr_array(([0.5, 1, 0.5, 2, 1], [2, 0, 2, 1, 2], [0, 3, 5]), shape=(2, 3))
    dense, gradient = (solved({"A": each, "b": [1, 2]}).vjp([1, 2, 3])["A"] for each in (A.toarray(), A))
    assert (gradient.format, gradient.nnz) == ("csr", 4)
    assert_close(gradient.toarray(), dense * (A.toarray() != 0))


@pytest.mark.parametrize("dtype", [float, pd.SparseDtype(float, 0)])
def test_labels(dtype):
    p = general(0, limits=False)
    rows, columns, changes = list("abcde"), list("rstuvwxyz"), directions(p)
    solver, plain = solved(p | {"A": pd.DataFrame(p["A"], rows, columns).astype(dtype)}), solved(p)
    dA = pd.DataFrame(changes["A"], rows, columns).astype(dtype).iloc[::-1, ::-1]
    dx = solver.jvp(A=dA, b=pd.Series(changes["b"], rows)[::-1])
    assert_close(dx[columns], plain.jvp(A=changes["A"], b=changes["b"]))
    gradients, expected = solver.vjp(dx[::-1]), plain.vjp(dx.to_numpy())
    assert_close(gradients["row_w"][rows], expected["row_w"])
    assert_close(gradients["A"].loc[rows, columns], expected["A"] * ((p["A"] != 0) | (dtype is float)))
    with pytest.raises(ValueError, match=r"dx\['s'\] is nan"):
        solver.vjp(dx.where(dx.index != "s"))


@pytest.mark.parametrize("ask", [lambda solver: solver.jvp(b=1), lambda solver: solver.vjp(1)])
def test_there_must_be_a_solution(base, ask):
    solver = normsol.Solver(**base)
    with pytest.raises(RuntimeError, match="solve first"):
        ask(solver)
    solver.solve()
    with pytest.raises(ValueError):
        solver.update(w=-1)
    ask(solver)
    solver.update(b=30)
    with pytest.raises(RuntimeError, match="has changed"):
        ask(solver)
    solver.solve()
    with pytest.raises(RuntimeError, match="not optimal"):
        ask(solver)
    with pytest.raises(RuntimeError, match="eps1"):
        ask(solved(base, method=normsol.AffineScaling("mprimal2", eps1=1e-3, eps2=1e-3)))


def test_derivatives_follow_the_solver_and_leave_it_unharmed():
    solver = normsol.Solver(**general(0))
    for seed in range(6):
        p = general(seed)
        solver.update(**{name: p[name] for name in arguments(p)})
        assert_close(solver.solve().x, normsol.solve(**p).x, 1e-9)
        assert_close(solver.jvp(**directions(p)), solved(p).jvp(**directions(p)), 1e-9)


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda s: s.jvp(x0=[1, nan, 1]), ValueError, r"x0\[1\] is nan"),
        (lambda s: s.jvp(lb=[1, 1]), ValueError, "lb has 2 entries"),
        (lambda s: s.jvp(A=np.ones((2, 3))), ValueError, r"shape \(2, 3\)"),
        (lambda s: s.jvp(A=[1, inf, 1]), ValueError, r"A\[0, 1\] is inf"),
        (lambda s: s.jvp(row_lb=1), ValueError, "row_lb cannot change"),
        (lambda s: s.jvp(tol=1), TypeError, "'tol'"),
        (lambda s: s.vjp([1, 1]), ValueError, "dx has 2 entries"),
        (lambda s: s.vjp(None), TypeError, "dx"),
        (lambda s: s.vjp(1, wrt="row_ub"), ValueError, "'row_ub'"),
    ],
)
def test_bad_input(base, ask, error, message):
    solver = solved(base)
    with pytest.raises(error, match=message):
        ask(solver)
    assert_close(solver.jvp(b=3), [0, 2, 1])
