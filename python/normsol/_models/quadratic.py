"""From a quadratic program as modelling tools write it, with 1/2 x'Qx + c'x, to a `Problem`'s fields."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class UnsupportedObjective(ValueError):
    """The objective is not a weighted sum of squares of the variables."""


class LinearCost(UnsupportedObjective):
    """It is linear in a variable that it does not square."""


def centre_of(w: Floats, cost: Floats, name: Callable[[int], str]) -> Floats:
    """Complete the squares: 1/2 w x^2 + cost x = 1/2 w (x - x0)^2 - 1/2 w x0^2."""
    linear = np.flatnonzero((w == 0) & (cost != 0))
    if linear.size:
        raise LinearCost(f"{name(linear[0])} has a linear cost but zero weight (no squared term)")
    x0 = np.zeros_like(w)
    np.divide(-cost, w, out=x0, where=cost != 0)
    return x0


def row_limits(row_lb: Floats, row_ub: Floats) -> dict[str, Any]:
    """Return ``b`` if every row is an equality, and otherwise both limits."""
    return {"b": row_lb} if np.array_equal(row_lb, row_ub) else {"row_lb": row_lb, "row_ub": row_ub}
