"""A problem's data as one object."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(eq=False)
class Problem:
    """The data of one problem, to be passed alone to `solve`, `Solver` or `solve_batch`.

    Nothing is checked or copied until it is solved.

    Attributes
    ----------
    A, b, lb, ub, w, x0, row_lb, row_ub, row_w, distance
        As in `solve`.
    offset : float
        The constant of a model's objective. It is not part of ``Result.objective``: add the two.
    row_names, col_names : sequence of str, optional
        Names for errors and `Result.explain`. The results stay plain arrays.

    Examples
    --------
    >>> problem = normsol.Problem([[1, 1]], b=4, ub=[1, 10], col_names=["wind", "gas"])
    >>> normsol.solve(problem).x.round(6)
    array([1., 3.])
    """

    A: Any
    b: Any = None
    lb: Any = None
    ub: Any = None
    w: Any = None
    x0: Any = None
    row_lb: Any = None
    row_ub: Any = None
    offset: float = 0.0
    row_names: Sequence[str] | None = field(default=None, repr=False)
    col_names: Sequence[str] | None = field(default=None, repr=False)
    # Last, since fields may be given by position. A stored Problem that lacks one finds the class's default.
    row_w: Any = None
    distance: str = "squared"
