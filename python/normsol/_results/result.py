"""The answer to one problem."""

from __future__ import annotations

import math
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._inputs.dense import Floats
from .._labels.axes import NO_LABELS, Labels
from .._options import whole
from .._pickles import migrated, stamped
from .explain import explain_conflict
from .log import structured
from .plot import plot_log
from .status import BY_CODE, Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The fields of `_core.Details`, but for `method` and `log`.
SCALARS = (
    "iterations",
    "feasible_at",
    "objective",
    "dual_objective",
    "gap",
    "residual",
    "solve_time",
    "closest_verified",
)
ARRAYS = ("h", "g", "y", "violation")
CONFLICT = ("certificate", "limit", "pull", "corner", "held", "soft")

_MESSAGES = {
    Status.optimal: "The solution was verified on the data as given.",
    Status.infeasible: "No x meets all the constraints. explain() says which conflict",
    Status.inaccurate: "Progress ended before a verdict; x is the best point found. "
    'Try a larger tol, or method="auto" if another was chosen.',
    Status.iteration_limit: "The iteration limit was reached; x is the best point found. Raise max_iter.",
    Status.time_limit: "The time limit was reached; x is the best point found. Raise time_limit.",
    Status.stopped: "The callback stopped the solve; x is the best point found. "
    'To go on, pass this result as warm_start with method="auto".',
}
_SHOWN_ENTRIES = 6  # of x in the report: what fits on a line


class Result:
    """The answer to one problem, as `solve` returns it. It prints as a short report, and pickles.

    Vectors are pandas Series if the problem had labels. If the problem is infeasible, its numbers are NaN,
    but for those of the closest point when that was asked for.

    Attributes
    ----------
    status : Status
        How the solve ended.
    x : ndarray
        The solution, or else the best point found. It lies within the bounds exactly.
    u : ndarray
        The multipliers of the rows: ``y = A.T @ u - h + g``. A positive one pushes on ``row_lb``.

    Examples
    --------
    >>> result = normsol.solve([1, 1, 1], 13, 0, [2, 10, 10], w=[1, 2, 4], x0=[1, 2, 3])
    >>> result.success, result.x.round(6), result.u.round(6), result.h.round(6)
    (True, array([2., 6., 5.]), array([8.]), array([7., 0., 0.]))
    """

    # Tiny problems take microseconds, so only the slots are filled at once. The dict caches the rest.
    __slots__ = ("__dict__", "_details", "status", "u", "x")

    status: Status
    x: Floats
    u: Floats
    _details: _core.Details
    _labels: Labels = NO_LABELS

    @property
    def success(self) -> bool:
        """Whether the status is ``optimal``."""
        return self.status is Status.optimal

    @property
    def message(self) -> str:
        """What the status means, and what to do next."""
        message = _MESSAGES[self.status]
        if self.status is not Status.infeasible:
            return message
        if self._details.closest_verified:
            return f"{message}; x is the closest point, and misses by violation."
        if math.isnan(self.residual):
            return f'{message}; on_infeasible="closest" finds the x that misses least.'
        return f"{message}; x is the closest point found, but was not verified as the closest of all."

    @cached_property
    def h(self) -> Floats:
        """The multipliers of ``ub``, which are non-negative."""
        return self._vector("h")

    @cached_property
    def g(self) -> Floats:
        """The multipliers of ``lb``, which are non-negative."""
        return self._vector("g")

    @cached_property
    def y(self) -> Floats:
        """The gradient of the distance, by default ``w * (x - x0)``."""
        return self._vector("y")

    @cached_property
    def violation(self) -> Floats:
        """``A @ x`` less the nearest value within the row limits: positive where a row is too high."""
        return self._vector("violation")

    @cached_property
    def certificate(self) -> Floats | None:
        """If infeasible, a u whose least value over the row limits exceeds the greatest ``u @ A @ x``."""
        return self._vector("certificate") if self.status is Status.infeasible else None

    @cached_property
    def log(self) -> NDArray[Any]:
        """A row for each iteration: ``iteration, phase, residual, objective, gap, step``."""
        return structured(self._details.log)

    @property
    def objective(self) -> float:
        """The distance from x0, by default ``sum(w * (x - x0) ** 2) / 2``, plus the cost of soft rows."""
        return self._details.objective

    @property
    def dual_objective(self) -> float:
        """The value of the dual problem at the multipliers."""
        return self._details.dual_objective

    @property
    def gap(self) -> float:
        """The duality gap."""
        return self._details.gap

    @property
    def residual(self) -> float:
        """The Euclidean norm of `violation`, soft rows included."""
        return self._details.residual

    @property
    def iterations(self) -> int:
        """The number of steps taken, by all the methods that ran."""
        return self._details.iterations

    @property
    def feasible_at(self) -> int | None:
        """The iteration after which the rows first held, or None if they never did."""
        return self._details.feasible_at if self._details.feasible_at >= 0 else None

    @property
    def method(self) -> str:
        """The method that gave the answer; never ``"auto"``."""
        return _core.METHODS[self._details.method]

    @property
    def solve_time(self) -> float:
        """Seconds spent in the compiled solver."""
        return self._details.solve_time

    def explain(self, top: int | None = 10) -> str:
        """Say which rows and bounds conflict, and by how much.

        Parameters
        ----------
        top : int or None
            List at most this many rows and this many bounds, the heaviest first. None lists all.

        Returns
        -------
        str
            A few lines to print. Unless the status is ``infeasible``, they say that there is no proof.

        Examples
        --------
        >>> print(normsol.solve([1, 2], b=10, ub=[2, 3]).explain())
        Infeasible: 1 row and 2 bounds conflict, by 2.
        Weighted and summed, the rows need at least 10, but the bounds allow at most 8.
          weight  constraint   must give, if alone
               1  row 0 >= 10  2
               2  x[1] <= 3    1
               1  x[0] <= 2    2
        """
        if top is not None and whole("top", top) < 1:
            raise ValueError(f"top must be at least 1, but is {top}")
        if self.status is not Status.infeasible:
            return f"There is no conflict to explain: the status is {self.status}. {self.message}"
        return self._conflict(top)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the residual and the gap by iteration, with the phases marked. Needs Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> normsol.solve([1, 1], b=4, lb=0, ub=[1, 10], method="primal2").plot().get_xlabel()
        'iteration'
        """
        return plot_log(self.log, self._headline(), ax)

    def __repr__(self) -> str:
        lines = [f"normsol.Result: {self._headline()}, {self.solve_time * 1e3:.3g} ms"]
        if not math.isnan(self.residual):
            x = np.array2string(
                np.asarray(self.x), 1000, threshold=_SHOWN_ENTRIES, formatter={"float_kind": "{:.6g}".format}
            )
            lines += [f"  objective  {self.objective:.10g}", f"  residual   {self.residual:.3g}"]
            lines += [] if math.isnan(self.gap) else [f"  gap        {self.gap:.3g}"]
            lines += [f"  x          {x}"]
        return "\n".join([*lines, self.message])

    def __getstate__(self) -> dict[str, Any]:
        return stamped(
            status=str(self.status),
            method=self.method,
            x=np.asarray(self.x),
            u=np.asarray(self.u),
            **{name: getattr(self._details, name) for name in (*SCALARS, *ARRAYS, *CONFLICT, "log")},
            labels=self._labels.record(),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migrated(state, "Result")
        code = _core.STATUSES.index(state["status"])
        details = plain_details({**state, "method": _core.METHODS.index(state["method"])})
        self._fill((code, state["x"], state["u"], details), Labels.from_record(state["labels"]))

    def _fill(self, answer: tuple[int, Floats, Floats, _core.Details], labels: Labels) -> Result:
        code, self.x, self.u, self._details = answer
        self.status = BY_CODE[code]
        if labels is not NO_LABELS:
            self._labels = labels
            self.x, self.u = labels.attach("x", self.x), labels.attach("u", self.u)
        return self

    def _vector(self, name: str) -> Floats:
        # A copy, so that explain() and pickles do not follow what the caller does with it.
        vector: Floats = self._labels.attach(name, getattr(self._details, name).copy())
        return vector

    def _conflict(self, top: int | None) -> str:
        return explain_conflict(self._details, self._labels, top)

    def _headline(self) -> str:
        return (
            f"{self.status} after {self.iterations} iteration{'s' * (self.iterations != 1)} of {self.method}"
        )


def plain_details(fields: dict[str, Any]) -> Any:
    """Return a stand-in for `_core.Details`, which only the core can make."""
    return SimpleNamespace(**{name: fields[name] for name in (*SCALARS, *ARRAYS, *CONFLICT, "method", "log")})
