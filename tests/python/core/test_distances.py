"""`solve` under entropy and logit, against answers by hand and Newton's method in decimals."""

import pickle

import curved_oracle as oracle
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import normsol

both = pytest.mark.parametrize("distance", ["entropy", "logit"])
X0 = np.array([1.0, 2.0, 3.0])


def problem(distance, **changes):
    """Return a sum whose variables all have the same curve for their ratio, so that x is 1.5 x0."""
    return {
        "A": np.ones((1, 3)),
        "b": 9.0,
        "lb": 0.5 * X0,
        "ub": 3 * X0,
        "x0": X0,
        "distance": distance,
    } | changes


def pull_for(distance, ratio):
    if distance == "entropy":
        return np.log(ratio)
    return np.log((ratio - 0.5) / (3 - ratio) * 4) / 2.5


def objective(given, x):
    x0, w, lb, ub = (given[name] for name in ("x0", "w", "lb", "ub"))
    moves = (x != x0) & (lb < ub)
    x, x0, w, lb, ub = (each[moves] for each in (x, x0, w, lb, ub))
    if given["distance"] == "entropy":
        return w @ (abs(x) * np.log(x / x0) - abs(x) + abs(x0))
    rate = abs(x0) * (ub - lb) / ((x0 - lb) * (ub - x0))
    return (w / rate) @ ((x - lb) * np.log((x - lb) / (x0 - lb)) + (ub - x) * np.log((ub - x) / (ub - x0)))


@both
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_a_sum_by_hand(distance, method):
    result = normsol.solve(**problem(distance), w=2, method=method)
    assert_allclose(result.x, 1.5 * X0, rtol=1e-8)
    assert_allclose(result.u, 2 * pull_for(distance, 1.5), rtol=1e-7)


def test_a_negative_entry_shrinks_as_the_others_grow():
    result = normsol.solve([1, 1, 1], 7, x0=[4, -2, 0], distance="entropy")
    assert_allclose(result.x, [8, -1, 0], rtol=1e-8)


def test_a_bound_clips_entropy():
    result = normsol.solve([1, 1, 1], 12, ub=[9, 9, 3], x0=X0, distance="entropy")
    assert_allclose(result.x, [3, 6, 3], rtol=1e-8)
    assert_allclose(result.h, [0, 0, np.log(3)], rtol=1e-7)


@both
def test_bands_soft_rows_and_infinite_weights_by_hand(distance):
    assert_allclose(normsol.solve(**problem(distance, b=None), row_lb=9, row_ub=20).x, 1.5 * X0, rtol=1e-8)
    assert (normsol.solve(**problem(distance, b=None), row_lb=5, row_ub=20).x == X0).all()
    soft = normsol.solve(**problem(distance, b=9 + pull_for(distance, 1.5) / 0.1), row_w=0.1)
    assert_allclose(soft.x, 1.5 * X0, rtol=1e-8)
    assert_allclose(normsol.solve(**problem(distance), w=[1, 1, np.inf]).x, [2, 4, 3], rtol=1e-8)


@both
@pytest.mark.parametrize("seed", range(12))
def test_multipliers_and_objective(distance, seed):
    given, _, _ = oracle.planted(np.random.default_rng(seed), distance, 12, 2, 0.5)
    result, is_soft = normsol.solve(**given), np.isfinite(given["row_w"])
    assert result.success
    assert_allclose(result.y, result.u @ given["A"] - result.h + result.g, atol=1e-7)
    assert min(result.h.min(), result.g.min()) >= 0
    lb, ub = oracle.reach(given)
    assert (result.x == ub)[result.h > 0].all() and (result.x == lb)[result.g > 0].all()
    expected = objective(given, result.x) + given["row_w"][is_soft] @ result.violation[is_soft] ** 2 / 2
    assert_allclose([result.objective, result.dual_objective], expected, rtol=1e-6, atol=1e-12)


@both
@pytest.mark.parametrize("spread", [0, 4, 12])
def test_planted_solutions(distance, spread):
    judged = 0
    for seed in range(25):
        rng = np.random.default_rng([seed, spread])
        given, solution, _ = oracle.planted(
            rng, distance, rng.choice([3, 8, 20]), spread, rng.choice([0.2, 2])
        )
        result = normsol.solve(**given | {"A": sparse.csc_array(given["A"]) if seed % 2 else given["A"]})
        if solution is not None:
            judged += 1
            assert result.success and oracle.error(given, result.x, solution).max() <= 1e-8, seed
    assert judged >= 20


def test_rows_that_force_entries_to_zero():
    for seed in range(25):
        given, solution = oracle.on_a_face(np.random.default_rng(seed), 10, 2)
        result = normsol.solve(**given)
        assert result.success and oracle.error(given, result.x, solution).max() <= 1e-8, seed


@both
@pytest.mark.parametrize("gap", [1, 1e-5])
def test_rows_beyond_reach_have_a_certificate(distance, gap):
    for seed in range(20):
        if given := oracle.beyond_reach(np.random.default_rng(seed), distance, 10, 4, gap):
            result = normsol.solve(**given)
            assert result.status == "infeasible" and oracle.proves(given, result.certificate), seed


@pytest.mark.parametrize(("x0", "b"), [([1, 2], -1), ([-1, 0], 1), ([0, 0], 1)])
def test_signs_and_zeros_alone_rule_a_sum_out(x0, b):
    assert normsol.solve([1, 1], b, x0=x0).success
    result = normsol.solve([1, 1], b, x0=x0, distance="entropy")
    assert (result.status, list(result.certificate)) == ("infeasible", [b])


@pytest.mark.parametrize("scale", [1e-300, 1e-30, 1e30, 1e300])
def test_wild_starting_weights(scale):
    result = normsol.solve([[1, 1, 1], [1, 0, 0]], [11, 1], x0=scale * X0, distance="entropy")
    assert result.success
    assert_allclose(result.x, [1, 4, 6], rtol=1e-8)


def test_a_tiny_entry_is_not_taken_for_zero():
    tiny = 1e-29
    result = normsol.solve([1], 0, x0=500, row_w=np.log(500 / tiny) / tiny, distance="entropy")
    assert result.success
    assert_allclose(result.x, tiny, rtol=1e-8)


@both
def test_the_closest_point(distance):
    given = problem(distance, A=np.ones((2, 3)), b=[8, 10], on_infeasible="closest")
    result = normsol.solve(**given)
    assert result.status == "infeasible"
    assert_allclose(result.x, 1.5 * X0, rtol=1e-7)
    assert_allclose(result.violation, [1, -1], rtol=1e-6)
    assert_allclose(normsol.solve(**given | {"b": 30}).x, 3 * X0, rtol=1e-7)


@both
def test_a_solver_through_updates_and_a_pickle(distance):
    solver = normsol.Solver(**problem(distance))
    for ratio in (1.5, 0.6, 4, 2.9, 1):
        solver.update(b=6 * ratio)
        for each in (solver, pickle.loads(pickle.dumps(solver))):
            assert_allclose(each.solve().x, ratio * X0 if ratio < 3 else np.nan, rtol=1e-8)
    solver.update(x0=2 * X0)
    assert_allclose(solver.solve().x, X0, rtol=1e-8)
    solver.update(A=[2, 2, 2], b=30)
    assert_allclose(pickle.loads(pickle.dumps(solver.solve())).x, 2.5 * X0, rtol=1e-8)
    with pytest.raises(ValueError, match=r"w\[1\]"):
        solver.update(w=[1, 0, 1])
    assert_allclose(solver.solve().x, 2.5 * X0, rtol=1e-8)


@both
def test_warm_starts_good_and_bad(distance):
    cold = normsol.solve(**problem(distance))
    assert normsol.solve(**problem(distance), warm_start=cold).iterations < cold.iterations
    for pull in (-1e9, -700, 50, 1e300):
        cold.u[:] = pull
        assert_allclose(normsol.solve(**problem(distance), warm_start=cold).x, 1.5 * X0, rtol=1e-8)


@both
def test_a_batch(distance):
    batch = normsol.solve_batch(**problem(distance, b=[[9], [4.5], [24]]))
    assert_allclose(pickle.loads(pickle.dumps(batch)).x, np.outer([1.5, 0.75, np.nan], X0), rtol=1e-8)
    assert batch[2].status == "infeasible"


@both
@pytest.mark.parametrize("method", ["primal1", "primal2", "mprimal1", "mprimal2", "dual"])
def test_the_papers_methods_refuse(distance, method):
    with pytest.raises(ValueError, match="distance"):
        normsol.solve(**problem(distance), method=method)


@pytest.mark.parametrize(
    ("distance", "change", "message"),
    [
        ("entropy", {"w": [1, 0, 1]}, r"w\[1\]"),
        ("logit", {"w": [1, 0, 1]}, r"w\[1\]"),
        ("entropy", {"x0": [1, np.nan, 3]}, r"x0\[1\]"),
        ("entropy", {"x0": [1, -2, 3]}, r"x0\[1\].*keeps the sign"),
        ("entropy", {"x0": [1, 2, 0]}, r"x0\[2\].*stays at x0"),
        ("logit", {"ub": None}, r"ub\[0\].*finite bounds"),
        ("logit", {"lb": [0, 2, 0]}, r"lb\[1\].*lb < x0 < ub"),
    ],
)
def test_bad_input(distance, change, message):
    with pytest.raises(ValueError, match=message):
        normsol.solve(**problem(distance, **change))
