"""The CVXPY solver, against Clarabel and against answers worked by hand."""

import re

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import normsol
import normsol.cvxpy
from normsol.cvxpy import NORMSOL

RNG = np.random.default_rng(0)
N = 8
A, F, M = RNG.normal(size=(3, N)), RNG.normal(size=(4, N)), RNG.normal(size=(12, N))
INSIDE = RNG.uniform(0.2, 0.8, N)
B, G = A @ INSIDE, F @ INSIDE + 0.1
X0, X1, W = 2 * RNG.normal(size=N), RNG.normal(size=N), RNG.uniform(0.5, 3, N)

before_1_9 = tuple(map(int, cp.__version__.split(".")[:2])) < (1, 9)


@pytest.fixture
def calls(monkeypatch):
    """The problem and the options of each call that reaches normsol.solve."""
    seen = []

    def record(problem, **options):
        seen.append((problem, options))
        return normsol.solve(problem, **options)

    monkeypatch.setattr(normsol.cvxpy, "solve", record)
    return seen


def assert_as_clarabel(problem, **options):
    reference = cp.Problem(problem.objective, problem.constraints)
    reference.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    primal = [variable.value for variable in problem.variables()]
    dual = [constraint.dual_value for constraint in problem.constraints]
    for variable in problem.variables() + [v for c in problem.constraints for v in c.dual_variables]:
        variable.value = None

    problem.solve(solver=NORMSOL(), **options)
    assert problem.status == reference.status == cp.OPTIMAL
    assert problem.solver_stats.solver_name == "NORMSOL"
    assert_allclose([problem.value, problem.solution.opt_val], reference.value, rtol=1e-7, atol=1e-7)
    for variable, value in zip(problem.variables(), primal, strict=True):
        assert_allclose(variable.value, value, atol=1e-5)
    for constraint, value in zip(problem.constraints, dual, strict=True):
        assert np.shape(constraint.dual_value) == np.shape(value)
        assert_allclose(constraint.dual_value, value, rtol=1e-5, atol=1e-5)


def assert_fast_path(problem, calls, shape):
    solved = calls[-1][0]
    assert solved.A.shape == shape
    assert solved.b is not None and solved.row_lb is None and solved.row_ub is None
    assert np.all(solved.w > 0)
    assert problem.solver_stats.extra_stats.method == "newton"


def small():
    """The answer is x = (2, 6, 5)."""
    x = cp.Variable(3)
    objective = cp.Minimize(cp.square(x - [1, 2, 3]) @ [0.5, 1, 2])
    return x, cp.Problem(objective, [cp.sum(x) == 13, x >= 0, x <= [2, 10, 10]])


def projection():
    x = cp.Variable(N)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - X0)), [A @ x == B, x >= 0, x <= 1])


def test_worked_by_hand():
    x, problem = small()
    assert problem.solve(solver=NORMSOL()) == pytest.approx(24.5)
    assert_allclose(x.value, [2, 6, 5])
    assert x.value[0] == 2
    total, floor, cap = (constraint.dual_value for constraint in problem.constraints)
    assert total == pytest.approx(-8)
    assert_array_equal(floor, 0)
    assert_allclose(cap, [7, 0, 0])


SEPARABLE = {
    "norm": lambda x: cp.Minimize(cp.sum_squares(x)),
    "distance": lambda x: cp.Minimize(cp.sum_squares(x - X0)),
    "reversed, with a constant": lambda x: cp.Minimize(3 * cp.sum_squares(X0 - x) + 7),
    "scaled inside": lambda x: cp.Minimize(cp.sum_squares(cp.multiply(W, x - X0))),
    "by a diagonal matrix": lambda x: cp.Minimize(cp.sum_squares(np.diag(-W) @ x + X0)),
    "weighted outside": lambda x: cp.Minimize(W @ cp.square(x - X0)),
    "quad_form": lambda x: cp.Minimize(cp.quad_form(x - X0, np.diag(W))),
    "quad_form and a cost": lambda x: cp.Minimize(cp.quad_form(x, sparse.diags(W)) / 2 - X0 @ x),
    "distance and a cost": lambda x: cp.Minimize(cp.sum_squares(x - X0) + X1 @ x),
    "three centres": lambda x: cp.Minimize(sum(cp.sum_squares(v) for v in (x - X0, 2 * x - X1, x))),
    "in pieces": lambda x: cp.Minimize(cp.sum_squares(x[:3] - X0[:3]) + cp.sum_squares(x[3:][::-1] - X0[3:])),
    "quad_over_lin": lambda x: cp.Minimize(cp.quad_over_lin(x - X0, 4)),
    "maximise": lambda x: cp.Maximize(5 - cp.sum_squares(x - X0)),
}


@pytest.mark.parametrize("objective", SEPARABLE)
@pytest.mark.parametrize("bounds", ["rows", "attribute", "nonneg", "none"])
def test_a_projection_reaches_the_fast_path(calls, objective, bounds):
    x = cp.Variable(N, **{"attribute": {"bounds": [0, 1]}, "nonneg": {"nonneg": True}}.get(bounds, {}))
    rows = {"rows": [x >= 0, x <= 1], "nonneg": [2 * x <= 2]}.get(bounds, [])
    problem = cp.Problem(SEPARABLE[objective](x), [A @ x == B, *rows])
    assert_as_clarabel(problem)
    assert_fast_path(problem, calls, A.shape)


BOUND_ROWS = {
    "scaled either way": lambda x: [cp.multiply(W, x) <= W, -3 * x <= 0],
    "looser ones too": lambda x: [x <= 5, x <= 1, x <= 3, x >= 0, x >= -1],
    "a fixed entry": lambda x: [-2 * x[1] == -2 * INSIDE[1], 3 * x[2] == 3 * INSIDE[2], x >= 0],
    "as cones": lambda x: [cp.NonNeg(x), cp.Zero(x[0] - INSIDE[0])],
}


@pytest.mark.parametrize("rows", BOUND_ROWS)
def test_duals_return_to_the_rows_that_became_bounds(calls, rows):
    x = cp.Variable(N, bounds=[-2, 1.5])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - X0)), [*BOUND_ROWS[rows](x), -A @ x == -B])
    assert_as_clarabel(problem)
    assert_fast_path(problem, calls, A.shape)


def test_a_repeated_bound_shares_one_multiplier():
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.square(x - 5)), [x <= 1, 2 * x <= 2])
    problem.solve(solver=NORMSOL())
    first, second = (constraint.dual_value for constraint in problem.constraints)
    assert min(first, second) >= 0
    assert first + 2 * second == pytest.approx(8)


def test_the_dual_of_a_substitution_that_the_model_wrote(calls):
    x, step = cp.Variable(N), cp.Variable(N)
    objective = cp.Minimize(cp.quad_form(step, np.diag(W)) + X1 @ step)
    problem = cp.Problem(objective, [-2 * step == 3 * x - X0, A @ x == B, x >= 0])
    assert_as_clarabel(problem)
    assert_fast_path(problem, calls, A.shape)


def test_a_table(calls):
    table, old = cp.Variable((2, 3)), np.array([[1.0, 9, 3], [4, 0.5, 6]])
    margins = [cp.sum(table, axis=1) == [12, 8], cp.sum(table, axis=0)[:2] == [7, 6]]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(table - old)), [*margins, table >= 0])
    assert_as_clarabel(problem)
    assert_fast_path(problem, calls, (4, 6))


GENERAL = {
    "inequalities": lambda x, y: (cp.sum_squares(x - X0), [A @ x == B, F @ x <= G, x >= 0]),
    "two-sided rows": lambda x, y: (cp.sum_squares(x - X0), [F @ x <= G, F @ x >= G - 1]),
    "least squares": lambda x, y: (cp.sum_squares(M @ x - 1), [A @ x == B, x >= 0]),
    "differences": lambda x, y: (cp.sum_squares(cp.diff(x)) + cp.sum_squares(x - X0), [x >= 0]),
    "isotonic": lambda x, y: (cp.sum_squares(x - X0), [cp.diff(x) >= 0]),
    "a costless variable": lambda x, y: (cp.sum_squares(x - X0), [A @ x + y == B, x >= 0]),
    "a zero scale": lambda x, y: (cp.sum_squares(cp.multiply(np.arange(N), x) - X0), [A @ x == B]),
    "a bounded step": lambda x, y: (cp.square(y), [y == x[0] - 5, y >= -1, x[1:] == 2 * x[0]]),
    "an empty row": lambda x, y: (cp.sum_squares(x - X0), [np.zeros(N) @ x <= 1, cp.sum(x) == 1]),
    "no constraints": lambda x, y: (cp.sum_squares(x - X0) + cp.square(2 * y - 1), []),
    "only a box": lambda x, y: (cp.sum_squares(x - X0), [x >= 0, x <= 1]),
    "a sparse matrix": lambda x, y: (cp.sum_squares(x - X0), [sparse.csr_array(A * (A > 0)) @ x == 1]),
}


@pytest.mark.parametrize("model", GENERAL)
def test_general_models(model):
    objective, constraints = GENERAL[model](cp.Variable(N), cp.Variable())
    assert_as_clarabel(cp.Problem(cp.Minimize(objective), constraints))


def test_a_full_covariance_worked_by_hand():
    x, precision = cp.Variable(3), np.linalg.inv([[4, 1, 1], [1, 2, 0], [1, 0, 2]])
    balance = x[0] == x[1] + x[2]
    problem = cp.Problem(cp.Minimize(cp.quad_form(x - [12, 5, 3], precision)), [balance])
    assert problem.solve(solver=NORMSOL()) == pytest.approx(4)
    assert_allclose([*x.value, balance.dual_value], [10, 6, 4, 2])


BAND = sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], shape=(5 * N, 5 * N))
FULL = {
    "about a centre": lambda x: cp.quad_form(x - X0, M.T @ M),
    "with a cost": lambda x: cp.quad_form(x, M.T @ M) - X0 @ x,
    "scaled and reversed": lambda x: cp.quad_form(cp.multiply(W, x)[::-1] - X0, M.T @ M),
    "beside squares": lambda x: cp.quad_form(x[:4] - X0[:4], F @ F.T) + cp.sum_squares(x - X1) + W @ x,
    "two forms": lambda x: cp.quad_form(x, M.T @ M) + cp.quad_form(x[2:5] - 1, A @ A.T),
    "of rows": lambda x: cp.quad_form(F @ x - 3, F @ F.T) + cp.sum_squares(x),
    "singular": lambda x: cp.quad_form(x - X0, cp.psd_wrap(M[:6].T @ M[:6])),
    "sparse": lambda x: cp.quad_form(cp.hstack([x] * 5) - np.arange(5 * N) / 40, cp.psd_wrap(BAND)),
}


@pytest.mark.parametrize("objective", FULL)
def test_a_full_matrix(objective):
    x = cp.Variable(N)
    constraints = [A @ x == B, F @ x <= G, x >= 0, x <= 0.9]
    assert_as_clarabel(cp.Problem(cp.Minimize(FULL[objective](x)), constraints))


@pytest.mark.parametrize("dense", [False, True])
def test_a_full_matrix_in_units_far_apart_with_a_cost(dense):
    unit, centre = np.logspace(-9, 9, 5 * N), np.cos(np.arange(5 * N))
    P = (BAND.toarray() + dense) / np.outer(unit, unit)
    x = cp.Variable(5 * N)
    objective = cp.quad_form(x, cp.psd_wrap(P)) / 2 - P @ (unit * centre) @ x
    cp.Problem(cp.Minimize(objective)).solve(solver=NORMSOL())
    assert_allclose(x.value / unit, centre, rtol=1e-9)


def test_a_fit_reaches_the_solver_as_soft_rows(calls):
    x = cp.Variable(N)
    assert_as_clarabel(cp.Problem(cp.Minimize(3 * cp.sum_squares(M @ x - 1)), [A @ x == B, x >= 0]))
    solved = calls[-1][0]
    assert isinstance(solved.A, np.ndarray) and solved.A.shape == (15, N)
    assert sorted(solved.row_w) == 12 * [6] + 3 * [np.inf]


def test_residuals_that_the_model_wrote(calls):
    x, r = cp.Variable(N), cp.Variable(12)
    objective = cp.quad_form(r, np.diag(1.0 + np.arange(12))) + M[:, 0] @ r
    assert_as_clarabel(cp.Problem(cp.Minimize(objective), [M @ x - 2 * r == 1, x >= 0]))
    assert calls[-1][0].A.shape == M.shape


@pytest.mark.parametrize("seed", range(40))
def test_optimality_where_short_rows_overlap_and_tie(seed):
    """Such duals are not unique, so they are held to the optimality conditions and not to Clarabel's."""
    rng = np.random.default_rng(seed)
    E, H = (rng.integers(-2, 3, (m, N)) * (rng.random((m, N)) < 0.3) for m in (3, 6))
    point, centre, scale = rng.integers(-2, 3, (3, N))
    x = cp.Variable(N)
    equal, below = E @ x == E @ point, H @ x <= H @ point + rng.integers(0, 2, 6)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(cp.multiply(scale, x - centre))), [equal, below])
    problem.solve(solver=NORMSOL())
    assert problem.status == cp.OPTIMAL
    gradient = 2 * scale**2 * (x.value - centre)
    assert_allclose(gradient + E.T @ equal.dual_value + H.T @ below.dual_value, 0, atol=1e-5)
    assert_allclose(equal.expr.value, 0, atol=1e-6)
    assert_allclose(np.minimum(below.dual_value, -below.expr.value), 0, atol=1e-4)


def test_an_infinite_bound_is_no_bound():
    x = cp.Variable(2)
    cap = x <= [1, np.inf]
    cp.Problem(cp.Minimize(cp.sum_squares(x - 3)), [cap]).solve(solver=NORMSOL())
    assert_allclose([x.value, cap.dual_value], [[1, 3], [4, 0]])


def test_a_feasibility_problem():
    x = cp.Variable(N)
    problem = cp.Problem(cp.Minimize(0), [A @ x == B, F @ x <= G, x >= 0])
    assert problem.solve(solver=NORMSOL()) == 0
    assert problem.status == cp.OPTIMAL
    assert max(np.max(constraint.violation()) for constraint in problem.constraints) < 1e-7


def test_parameters_change_values_and_structure_without_compiling_again():
    x = cp.Variable(N)
    centre, b, cap, row = cp.Parameter(N), cp.Parameter(3), cp.Parameter(), cp.Parameter(N)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - centre)), [A @ x == b, x <= cap, row @ x <= 0.9])
    programs = []
    for k, coefficients in enumerate([W / 10, W / 9, np.eye(N)[6], np.zeros(N), -W]):
        centre.value, b.value, cap.value, row.value = X0 + k, B * (1 - k / 10), 1 + k / 10, coefficients
        assert_as_clarabel(problem)
        programs.append(problem.get_problem_data(NORMSOL())[0]["param_prob"])
    assert all(program is programs[0] for program in programs)


def test_a_second_solve_starts_from_the_first(calls):
    problem = projection()
    problem.solve(solver=NORMSOL())
    first = problem.solver_stats.extra_stats
    problem.solve(solver=NORMSOL())
    assert calls[-1][1]["warm_start"] is first
    assert problem.solver_stats.num_iters < first.iterations
    problem.solve(solver=NORMSOL(), warm_start=False)
    assert problem.solver_stats.num_iters == first.iterations


INFEASIBLE = {
    "a total out of reach": lambda x: [cp.sum(x) == 20, x >= 0, 2 * x <= 2],
    "a total below the floor": lambda x: [cp.sum(x) <= -1, -3 * x <= 0],
    "rows at odds": lambda x: [A @ x == B, A[0] @ x >= B[0] + 1],
    "crossed bounds": lambda x: [x >= 0, x[2] <= -1],
    "fixed twice": lambda x: [x[0] == 1, 2 * x[0] == 3],
    "fixed, and a total": lambda x: [x == 1, cp.sum(x) == 0],
    "an empty row": lambda x: [np.zeros(N) @ x == 1],
}


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("model", INFEASIBLE)
def test_infeasible_with_a_certificate_in_the_duals(model, soft):
    x = cp.Variable(N)
    objective = cp.quad_form(x - X0, M.T @ M) + cp.sum_squares(F @ x) if soft else cp.sum_squares(x - X0)
    problem = cp.Problem(cp.Minimize(objective), INFEASIBLE[model](x))
    assert cp.Problem(problem.objective, problem.constraints).solve(solver=cp.CLARABEL) == np.inf
    assert problem.solve(solver=NORMSOL()) == np.inf
    assert problem.status == cp.INFEASIBLE
    assert x.value is None
    if before_1_9:  # it keeps no duals of an infeasible model
        return
    # Farkas: this sum is at most zero wherever the constraints hold, yet it is a positive constant.
    combination = sum(cp.sum(cp.multiply(c.dual_value, c.expr)) for c in problem.constraints)
    values = []
    for x.value in (np.zeros(N), *np.eye(N)):
        values.append(combination.value)
    assert values[0] > 1e-3
    assert_allclose(values, values[0], atol=1e-7)
    assert all(
        np.all(c.dual_value >= 0) for c in problem.constraints if isinstance(c, cp.constraints.Inequality)
    )


def test_a_row_against_a_bounds_attribute_and_a_maximum():
    x = cp.Variable(2, bounds=[0, 1])
    problem = cp.Problem(cp.Maximize(-cp.sum_squares(x)), [x[0] >= 2])
    assert problem.solve(solver=NORMSOL()) == -np.inf
    assert problem.status == cp.INFEASIBLE


@pytest.mark.skipif(before_1_9, reason="bounds could not be parameters")
def test_bounds_that_are_parameters_may_cross():
    floor = cp.Parameter(value=0.5)
    x = cp.Variable(2, bounds=[floor, 1])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)))
    assert problem.solve(solver=NORMSOL()) == pytest.approx(0.5)
    floor.value = 2
    problem.solve(solver=NORMSOL())
    assert problem.status == cp.INFEASIBLE


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda x: cp.quad_form(x, cp.psd_wrap(A.T @ A)) + W @ x, r"singular, which leaves x\[.\] a linear"),
        (lambda x: cp.quad_form(x, cp.psd_wrap(2 - np.eye(N))), r"not convex: .* indefinite at x\["),
        (lambda x: W @ x, r"x\[0\] has a linear cost"),
        (lambda x: cp.sum_squares(x[:5] - 1) + x[6], r"x\[6\] has a linear cost"),
        (lambda x: cp.sum_squares(x) + cp.norm1(x - 1), "linear cost .* piecewise linear, as norm1"),
        (lambda x: cp.sum(cp.huber(x - X0)), "linear cost .* piecewise linear, as .*huber"),
        (lambda x: cp.sum_squares(x) + cp.max(x), "linear cost .* piecewise linear, as .*max"),
        (lambda x: cp.quad_form(x - X0, cp.psd_wrap(1 - np.eye(N))), "not convex"),
        (lambda x: cp.norm(x - X0), "reduced to a QP" if before_1_9 else r"minimise sum_squares\(e\)"),
    ],
)
def test_another_objective_is_refused_with_the_reason(objective, message):
    x = cp.Variable(N, name="x")
    with pytest.raises(cp.SolverError, match=message) as refusal:
        cp.Problem(cp.Minimize(objective(x)), [A @ x == B]).solve(solver=NORMSOL())
    assert not re.search(r"var\d", str(refusal.value))


def test_integer_variables_are_refused():
    with pytest.raises(cp.SolverError, match="reduced to a QP" if before_1_9 else "integer"):
        cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(2, integer=True)))).solve(solver=NORMSOL())


def test_options_reach_the_solver(calls, capsys):
    options = {"tol": 1e-10, "max_iter": 90, "time_limit": 60.0, "threads": 1, "verbose": True}
    assert_as_clarabel(projection(), use_quad_obj=True, **options)
    assert calls[-1][1] == {"method": "auto", **options}
    assert "residual" in capsys.readouterr().out


def test_the_method_may_change_between_solves():
    x, problem = small()
    paper = normsol.AffineScaling("mprimal2", gamma=0.8)
    for method, name in [("primal-dual",) * 2, ("newton",) * 2, (paper, "mprimal2"), (paper, "mprimal2")]:
        problem.solve(solver=NORMSOL(method))
        assert problem.solver_stats.extra_stats.method == name
        assert_allclose(x.value, [2, 6, 5], atol=1e-5)


@pytest.mark.parametrize("limit", [{"max_iter": 1}, {"callback": lambda _: True}])
def test_a_limit_is_a_user_limit(limit):
    problem = projection()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=NORMSOL("primal-dual"), **limit)
    assert problem.status == cp.USER_LIMIT
    assert problem.solver_stats.num_iters == 1


def test_only_a_nearly_optimal_point_is_optimal_inaccurate(monkeypatch):
    def unverified(problem, **options):
        result = normsol.solve(problem, **options)
        result.status = normsol.Status("inaccurate")
        return result

    monkeypatch.setattr(normsol.cvxpy, "solve", unverified)
    problem = projection()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=NORMSOL())
    assert problem.status == cp.OPTIMAL_INACCURATE
    with pytest.raises(cp.SolverError, match="NORMSOL failed"):
        projection().solve(solver=NORMSOL("primal-dual"), max_iter=1)


def test_bad_options():
    with pytest.raises(TypeError, match=r"no option 'eps_abs'.*tol"):
        projection().solve(solver=NORMSOL(), eps_abs=1e-3)
    with pytest.raises(ValueError, match="tol"):
        projection().solve(solver=NORMSOL(), tol=-1)
    with pytest.raises(ValueError, match="simplex"):
        projection().solve(solver=NORMSOL("simplex"))
