"""Each way of putting a problem to normsol."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import normsol
from benchmarks.problems.hard_small import magnified
from benchmarks.problems.instance import Instance, Vector

PAPER_METHODS = ("primal1", "primal2", "mprimal1", "mprimal2", "dual")
Reply = tuple[str, Vector | None]  # the status, and x
_PARTS = 512


def accepts(way: str, p: Instance) -> bool:
    if way == "split":  # Limits must stay the exact integers that they were.
        limits = np.abs([p.row_lb, p.row_ub])
        return bool(p.w.all() and np.all(np.isinf(limits) | (limits * _PARTS < 2**53)))
    if way != "newton" and way not in PAPER_METHODS:
        return True
    boxed = bool(np.all(np.isfinite(p.ub - p.lb) & (p.lb < p.ub)))
    return p.equalities_only and bool(p.w.all()) and (boxed or way == "newton")


def _reply(result: normsol.Result) -> Reply:
    unproved = result.status == "infeasible" and "not verified as the closest" in result.message
    return "no closest point" if unproved else str(result.status), result.x


def _earlier(p: Instance) -> Instance:
    """Return a problem whose answer misleads: far larger, all but the same, or with another objective."""
    others = (
        magnified(p, 2.0**14 if np.abs(p.x0).max() > 1e6 else 2.0**30 / max(1, np.abs(p.A).max() / 1e3)),
        magnified(p, 1 + 2.0**-20),
        replace(p, w=p.w[::-1].copy(), x0=-p.x0),
    )
    limits = np.abs(np.concatenate([others[0].row_lb, others[0].row_ub, others[0].lb, others[0].ub]))
    fits = np.all(np.isinf(limits) | (limits < 1e20))  # a larger limit would count as infinite
    return others[max(sum(p.A.shape) % 3, not fits)]


def _solve(p: Instance, **options: Any) -> Reply:
    return _reply(normsol.solve(**p.arguments(), **options))


def _sparse(p: Instance, **options: Any) -> Reply:
    return _solve(replace(p, A=sparse.csc_array(p.A)), **options)


def _updated(p: Instance, **options: Any) -> Reply:
    solver = normsol.Solver(**_earlier(p).arguments(), **options)
    solver.solve()
    solver.update(**{name: value for name, value in p.arguments().items() if name != "A"})
    return _reply(solver.solve())


def _new_matrix(p: Instance, **options: Any) -> Reply:
    solver = normsol.Solver(**replace(p, A=(p.A != 0) * 1.0).arguments(), **options)
    solver.solve()
    solver.update(A=p.A)
    return _reply(solver.solve())


def _warm(p: Instance, **options: Any) -> Reply:
    return _solve(p, warm_start=normsol.solve(**_earlier(p).arguments(), **options), **options)


def _batch(p: Instance, **options: Any) -> Reply:
    members = (_earlier(p), p)
    names = ("row_lb", "row_ub", "lb", "ub", "w", "x0")
    vectors = {name: np.array([getattr(member, name) for member in members]) for name in names}
    return _reply(normsol.solve_batch(p.A, **vectors, threads=1, **options)[1])


def _split(p: Instance, **options: Any) -> Reply:
    """Split each variable into equal parts, which makes the problem one of very many columns."""
    A = np.tile(p.A, _PARTS) if isinstance(p.A, np.ndarray) else sparse.hstack([p.A] * _PARTS, format="csc")
    vectors = {name: np.tile(getattr(p, name), _PARTS) for name in ("lb", "ub", "w", "x0")}
    status, x = _solve(
        replace(p, A=A, row_lb=p.row_lb * _PARTS, row_ub=p.row_ub * _PARTS, **vectors), **options
    )
    return status, x[: len(p.w)]


def _cvxpy(p: Instance, **options: Any) -> Reply:
    import cvxpy as cp

    from normsol.cvxpy import NORMSOL

    x, A = cp.Variable(len(p.w)), sparse.csr_array(p.A)
    equal = p.row_lb == p.row_ub
    constraints = [A[np.flatnonzero(equal)] @ x == p.row_lb[equal]] if equal.any() else []
    each = sparse.identity(len(p.w), format="csr")
    for M, limit, wanted in (
        (A, p.row_ub, ~equal),
        (-A, -p.row_lb, ~equal),
        (each, p.ub, True),
        (-each, -p.lb, True),
    ):
        if len(rows := np.flatnonzero(wanted & np.isfinite(limit))):
            constraints.append(M[rows] @ x <= limit[rows])
    problem = cp.Problem(cp.Minimize(p.w @ cp.square(x - p.x0)), constraints)
    try:
        problem.solve(solver=NORMSOL(), **options)
    except cp.SolverError:
        return "error", None
    return problem.status, x.value


WAYS: dict[str, Callable[..., Reply]] = {
    "solve": _solve,
    "sparse": _sparse,
    "updated": _updated,
    "new-matrix": _new_matrix,
    "warm": _warm,
    "batch": _batch,
    "closest": partial(_solve, on_infeasible="closest"),
    "closest-updated": partial(_updated, on_infeasible="closest"),
    "split": _split,
    "cvxpy": _cvxpy,
    **{method: partial(_solve, method=method) for method in ("newton", "primal-dual", *PAPER_METHODS)},
}
