"""Undo what a modelling layer does to a projection, and carry the answer back.

CVXPY writes a bound as a row, and ``sum_squares(x - x0)`` as the square of a new variable t with the row
t = x - x0. That makes inequalities and zero weights, which keep it from the dual Newton method. The same goes
for the residuals of a fit, which become soft rows, as the factor of a full Hessian does.
Multipliers here have normsol's signs: the objective's gradient is A'u - h + g.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._problem import Problem
from .factor import squares_of
from .quadratic import Floats, UnsupportedObjective, centre_of, row_limits

Indices = NDArray[np.intp]

# A sparse entry takes 12 bytes and a dense one 8, so from here on the faster dense kernels cost no memory.
_DENSE_FROM = 2 / 3


@dataclass(frozen=True)
class Model:
    """Minimise 1/2 x'Qx + cost'x subject to row_lb <= A x <= row_ub and lb <= x <= ub."""

    A: Any  # a canonical CSR array with no stored zeros
    row_lb: Floats
    row_ub: Floats
    lb: Floats
    ub: Floats
    Q: Any  # sparse and symmetric
    cost: Floats


@dataclass(frozen=True)
class _Objective:
    """1/2 sum w x^2 + cost'x + 1/2 |B x - c|^2."""

    w: Floats
    cost: Floats
    B: Any
    c: Floats

    @classmethod
    def of(cls, model: Model, name: Callable[[int], str]) -> "_Objective":
        w, cost = np.array(model.Q.diagonal(), dtype=np.float64), model.cost.copy()
        if np.any(w < 0):
            raise UnsupportedObjective(
                f"the objective is not convex: the square of {name(int(np.argmax(w < 0)))} has the wrong sign"
            )
        Q = model.Q.tocoo()
        coupled = np.flatnonzero(np.bincount(Q.row[(Q.row != Q.col) & (Q.data != 0)]))
        if not coupled.size:
            return cls(w, cost, sparse.csr_array((0, w.size)), np.zeros(0))
        B, c = squares_of(sparse.csr_array(Q)[coupled][:, coupled], cost[coupled], lambda j: name(coupled[j]))
        w[coupled] = cost[coupled] = 0
        return cls(w, cost, sparse.csr_array((B.data, coupled[B.indices], B.indptr), (c.size, w.size)), c)


@dataclass(frozen=True)
class _Entries:
    """A[rows[k], cols[k]] = values[k]."""

    rows: Indices
    cols: Indices
    values: Floats

    @classmethod
    def at(cls, A: Any, rows: Indices, place: int | Indices) -> "_Entries":
        """Take the entry at ``place`` within each of the rows."""
        stored = A.indptr[rows] + place
        return cls(rows, A.indices[stored], A.data[stored])

    def where(self, chosen: NDArray[Any]) -> "_Entries":
        return _Entries(self.rows[chosen], self.cols[chosen], self.values[chosen])


class _BoundRows:
    """The rows with one entry, as bounds."""

    def __init__(self, model: Model) -> None:
        single = _Entries.at(model.A, np.flatnonzero(np.diff(model.A.indptr) == 1), 0)
        ends = np.array([model.row_lb[single.rows], model.row_ub[single.rows]]) / single.values
        lower, upper = ends.min(axis=0), ends.max(axis=0)
        lb, ub = model.lb.copy(), model.ub.copy()
        np.maximum.at(lb, single.cols, lower)
        np.minimum.at(ub, single.cols, upper)

        # Crossed bounds are bad input to the solver. Left as rows, they get its verdict and its certificate.
        crossed = lb > ub
        self.lb, self.ub = np.where(crossed, model.lb, lb), np.where(crossed, model.ub, ub)
        moved = ~crossed[single.cols]
        self.rows = single.rows[moved]
        self._sets_lb = self._one_per_column(single.where(moved & (lower == lb[single.cols])), lb)
        self._sets_ub = self._one_per_column(single.where(moved & (upper == ub[single.cols])), ub)

    @staticmethod
    def _one_per_column(tightest: _Entries, bound: Floats) -> _Entries:
        tightest = tightest.where(np.isfinite(bound[tightest.cols]))
        return tightest.where(np.unique(tightest.cols, return_index=True)[1])

    def restore(self, u: Floats, h: Floats, g: Floats) -> None:
        """Give each bound's multiplier to the row that set it. An equality sets both bounds."""
        u[self._sets_lb.rows] += g[self._sets_lb.cols] / self._sets_lb.values
        u[self._sets_ub.rows] -= h[self._sets_ub.cols] / self._sets_ub.values


class _Aliases:
    """The loose variables t whose row says t = slope x + shift."""

    def __init__(self, model: Model, loose: NDArray[np.bool_]) -> None:
        A = model.A
        rows = np.flatnonzero((np.diff(A.indptr) == 2) & (model.row_lb == model.row_ub))
        pairs = np.array([_Entries.at(A, rows, place).cols for place in (0, 1)])
        found = loose[pairs].any(axis=0)
        rows, pairs = rows[found], pairs[:, found]
        # If either could go, the heavier does: it is the one that the modelling layer made.
        place = np.where(loose[pairs], model.Q.diagonal()[pairs], -1.0).argmax(axis=0)
        self.t, self.x = _Entries.at(A, rows, place), _Entries.at(A, rows, 1 - place)
        self._slope = -self.x.values / self.t.values
        self._shift = model.row_lb[rows] / self.t.values

    def substitute(self, given: _Objective) -> _Objective:
        """Return the objective with each t's terms given to its x."""
        w, cost, t = given.w.copy(), given.cost.copy(), self.t.cols
        np.add.at(w, self.x.cols, given.w[t] * self._slope**2)
        np.add.at(cost, self.x.cols, (given.w[t] * self._shift + given.cost[t]) * self._slope)
        if not given.c.size:
            return _Objective(w, cost, given.B, given.c)
        of_t = given.B[:, t]
        slopes = sparse.csr_array((self._slope, (np.arange(t.size), self.x.cols)), (t.size, w.size))
        return _Objective(w, cost, given.B + of_t @ slopes, given.c - of_t @ self._shift)

    def restore(self, given: _Objective, x: Floats, u: Floats, misses: Floats) -> None:
        """Fill in t, and the multiplier of its row, which alone balances the gradient. misses is B x - c."""
        t = self.t.cols
        x[t] = self._slope * x[self.x.cols] + self._shift
        u[self.t.rows] = (given.w[t] * x[t] + given.cost[t] + (misses @ given.B)[t]) / self.t.values


def _residuals(model: Model, candidates: NDArray[np.bool_]) -> _Entries:
    """Return the candidates that have an equation to themselves, and so take up what it is missed by."""
    A = model.A
    stored = np.flatnonzero(candidates[A.indices])
    rows = np.searchsorted(A.indptr, stored, side="right") - 1
    # An equation of one or two entries is a bound or an alias.
    suits = (np.bincount(rows, minlength=A.shape[0]) == 1) & (np.diff(A.indptr) > 2)
    entries = _Entries(rows, A.indices[stored], A.data[stored])
    return entries.where((suits & (model.row_lb == model.row_ub))[rows])


class Reduction:
    """The `Problem` that a model stands for, and the way back from its solution."""

    def __init__(self, model: Model, name: Callable[[int], str]) -> None:
        self._shape = m, n = model.A.shape
        self._objective = _Objective.of(model, name)
        self._bounds = bounds = _BoundRows(model)
        # A loose variable has no bounds, and is in one row only.
        loose = (np.bincount(model.A.indices, minlength=n) == 1) & np.isinf(bounds.lb) & np.isinf(bounds.ub)
        self._aliases = aliases = _Aliases(model, loose)
        objective = aliases.substitute(self._objective)
        self._residuals = r = _residuals(model, loose & (objective.w > 0))
        self._rows = rows = np.delete(np.arange(m), np.concatenate([bounds.rows, aliases.t.rows]))
        self._cols = cols = np.delete(np.arange(n), np.concatenate([aliases.t.cols, r.cols]))

        row_lb, row_ub, row_w = model.row_lb.copy(), model.row_ub.copy(), np.full(m, np.inf)
        row_w[r.rows] = objective.w[r.cols] / r.values**2
        row_lb[r.rows] += r.values * objective.cost[r.cols] / objective.w[r.cols]
        row_ub[r.rows] = row_lb[r.rows]
        fields = row_limits(np.append(row_lb[rows], objective.c), np.append(row_ub[rows], objective.c))
        if r.rows.size or objective.c.size:
            fields["row_w"] = np.append(row_w[rows], np.ones(objective.c.size))

        A = model.A[rows] if rows.size < m else model.A
        A = (sparse.vstack([A, objective.B], "csr") if objective.c.size else A)[:, cols]
        if A.nnz >= _DENSE_FROM * A.shape[0] * A.shape[1]:
            A = A.toarray()
        w = objective.w[cols]
        x0 = centre_of(w, objective.cost[cols], lambda j: name(cols[j]))
        self.problem = Problem(A, lb=bounds.lb[cols], ub=bounds.ub[cols], w=w, x0=x0, **fields)

    def solution(self, x: Floats, u: Floats, h: Floats, g: Floats) -> tuple[Floats, Floats]:
        """Return the model's x and its rows' multipliers."""
        misses = -u[self._rows.size :]
        x, u = self._by_column(x), self._multipliers(u, h, g)
        r, objective = self._residuals, self._objective
        x[r.cols] = (r.values * u[r.rows] - objective.cost[r.cols]) / objective.w[r.cols]
        self._aliases.restore(objective, x, u, misses)
        return x, u

    def certificate(self, u: Floats) -> Floats:
        """Return the certificate of infeasibility over the model's rows. An alias's row has no part in it."""
        pull = self.problem.A.T @ u
        return self._multipliers(u, np.maximum(pull, 0), np.maximum(-pull, 0))

    def _multipliers(self, u: Floats, h: Floats, g: Floats) -> Floats:
        full = np.zeros(self._shape[0])
        full[self._rows] = u[: self._rows.size]
        self._bounds.restore(full, self._by_column(h), self._by_column(g))
        return full

    def _by_column(self, values: Floats) -> Floats:
        full = np.zeros(self._shape[1])
        full[self._cols] = values
        return full
