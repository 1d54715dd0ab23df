"""A Hessian with products of different variables, as a sum of squares of rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from .quadratic import Floats, LinearCost, UnsupportedObjective

# With more than this share of entries, a sparse factor would fill in all the same.
_MOST_SPARSE = 0.1
# What rounding leaves of a sum that should vanish, for each of its terms.
_ROUNDING = 4 * np.finfo(float).eps


def squares_of(hessian: Any, cost: Floats, name: Callable[[int], str]) -> tuple[Any, Floats]:
    """Return B and c, such that 1/2 x'Qx + cost'x is 1/2 |B x - c|^2 but for a constant.

    Q is sparse and symmetric, and each variable in it has a product with another.
    """
    diagonal = hessian.diagonal()
    if not np.all(diagonal > 0):
        raise _not_convex(name(int(np.argmin(diagonal > 0))))
    # A unit diagonal makes the rank independent of the variables' units.
    unit = np.sqrt(diagonal)
    Q = sparse.coo_array(hessian)
    Q = sparse.csc_array((Q.data / unit[Q.row] / unit[Q.col], (Q.row, Q.col)), Q.shape)
    cost = cost / unit
    definite = _sparse_squares(Q, cost) if Q.nnz <= _MOST_SPARSE * unit.size**2 else None
    B, c = definite or _dense_squares(Q.toarray(), cost, name)
    B.data *= unit[B.indices]
    return B, c


def _not_convex(variable: str) -> UnsupportedObjective:
    return UnsupportedObjective(f"the objective is not convex: its matrix is indefinite at {variable}")


def _sparse_squares(Q: Any, cost: Floats) -> tuple[Any, Floats] | None:
    """Return nothing unless Q is plainly definite. Pivots from the diagonal make U equal to D L'."""
    try:
        lu = splu(Q, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # singular
        return None
    pivots = lu.U.diagonal()
    if not (np.array_equal(lu.perm_r, lu.perm_c) and np.all(pivots > _ROUNDING * cost.size)):
        return None
    B = sparse.csr_array(sparse.diags(pivots**-0.5) @ lu.U[:, lu.perm_c])
    return B, B @ lu.solve(-cost)


def _dense_squares(Q: Floats, cost: Floats, name: Callable[[int], str]) -> tuple[Any, Floats]:
    """Cholesky's method with pivoting, which stops where only rounding is left."""
    noise = _ROUNDING * cost.size
    factor, order, rank, _ = linalg.lapack.dpstrf(Q, tol=noise)
    order = order - 1
    U, rest = np.triu(factor[:rank]), order[rank:]
    c = linalg.solve_triangular(U[:, :rank], -cost[order[:rank]], trans="T")
    tail = U[:, rank:]
    # The pivots that were left are below the noise, and a convex remainder has no larger entry.
    indefinite = np.any(np.abs(Q[np.ix_(rest, rest)] - tail.T @ tail) > 2 * noise, axis=0)
    if indefinite.any():
        raise _not_convex(name(rest[indefinite.argmax()]))
    linear = np.abs(cost[rest] + c @ tail) > noise * np.linalg.norm(c)
    if linear.any():
        variable = name(rest[linear.argmax()])
        raise LinearCost(f"the objective's matrix is singular, which leaves {variable} a linear cost")
    return sparse.csr_array(U[:, np.argsort(order)]), c
