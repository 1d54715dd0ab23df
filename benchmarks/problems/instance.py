"""A problem with every vector written out, and checks of an answer that use NumPy and nothing of normsol."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# What the checks below must reach: 100 times the usual default tolerance, so that solvers which
# measure their errors in different ways can all pass.
ACCEPTED_ERROR = 1e-6


@dataclass(frozen=True)
class Instance:
    """Minimise 1/2 sum w (x - x0)^2 subject to row_lb <= A x <= row_ub and lb <= x <= ub."""

    name: str
    A: Any  # a NumPy array or a SciPy sparse matrix
    row_lb: Vector
    row_ub: Vector
    lb: Vector
    ub: Vector
    w: Vector
    x0: Vector
    feasible: bool = True
    offset: float = 0.0  # added to the objective, it gives the published optimum
    kind: str = ""  # tells a specialist solver that the problem is one of its own

    @property
    def equalities_only(self) -> bool:
        return np.array_equal(self.row_lb, self.row_ub)

    def arguments(self) -> dict[str, Any]:
        """Return the keywords of ``normsol.solve``."""
        rows = {"b": self.row_lb} if self.equalities_only else {"row_lb": self.row_lb, "row_ub": self.row_ub}
        return {"A": self.A, "lb": self.lb, "ub": self.ub, "w": self.w, "x0": self.x0, **rows}

    def whole(self, x: Vector) -> Vector:
        """Return all the variables, given those that `arguments` has."""
        return x

    def objective(self, x: Vector) -> float:
        return float(0.5 * np.sum(self.w * np.square(x - self.x0)))

    def contains(self, x: Vector) -> bool:
        """Say whether the bounds hold exactly."""
        return bool(np.all(self.lb <= x) and np.all(x <= self.ub))


def _excess(value: Vector, low: Vector, high: Vector, size: Vector) -> float:
    return float(np.max(np.abs(value - np.clip(value, low, high)) / (1 + size), initial=0))


def _pushed_limits(p: Instance, u: Vector) -> tuple[Vector, Vector]:
    """Return u, zeroed where it pushes on no limit, and the limits that it pushes on.

    Any u gives a valid bound, so zeroing the stray entries of an interior-point answer is safe.
    """
    up, down = (u > 0) & (p.row_lb > -np.inf), (u < 0) & (p.row_ub < np.inf)
    return u * (up | down), np.select([up, down], [p.row_lb, p.row_ub])


def optimality_error(p: Instance, x: Vector, u: Vector) -> float:
    """Return the worst relative error in the rows, the bounds, stationarity and the duality gap."""
    if not np.isfinite(np.concatenate([x, u])).all():
        return np.inf
    u, limit = _pushed_limits(p, u)
    magnitude, activity, pull = abs(p.A), p.A @ x, p.A.T @ u

    # The Lagrangian's least point in the box. A weightless variable runs to the bound that it is
    # pulled towards; with no bound there it stays at x, and its pull is an error of stationarity.
    weighted = p.w > 0
    far = np.where(pull > 0, p.ub, p.lb)
    runaway = ~weighted & np.isinf(far)
    least = np.where(runaway, x, far)
    least[weighted] = np.clip(p.x0 + pull / np.where(weighted, p.w, 1), p.lb, p.ub)[weighted]

    # f(x) - L(least, u), expanded about `least` so that no two large terms cancel.
    away = x - least
    slope = p.w * (least - p.x0) - pull
    gap = np.sum(away * (slope + 0.5 * p.w * away)) + np.sum(u * (activity - limit))
    return max(
        _excess(activity, p.row_lb, p.row_ub, magnitude @ np.abs(x)),
        _excess(x, p.lb, p.ub, np.abs(x)),
        float(np.max(np.abs(pull) / (1 + magnitude.T @ np.abs(u)), where=runaway, initial=0)),
        float(abs(gap)) / (1 + p.objective(x)),
    )


def certificate_error(p: Instance, u: Vector) -> float:
    """Return e such that u rules out every x whose entries without a bound are below 1/e in magnitude.

    Zero is a full proof of infeasibility, and infinity is no proof.
    """
    if not np.isfinite(u).all():
        return np.inf
    u, limit = _pushed_limits(p, u)
    pull = p.A.T @ u
    far = np.where(pull > 0, p.ub, p.lb)
    held = np.isfinite(far)
    terms = np.concatenate([u * limit, -pull[held] * far[held]])
    margin = terms.sum() - np.finfo(float).eps * np.abs(terms).sum()
    return float(np.sum(np.abs(pull), where=~held) / margin) if margin > 0 else np.inf
