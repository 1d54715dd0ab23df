"""The answer to a job, and the answers to a batch of them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._batches.result import BatchResult
from .._extras import require
from .._inputs.dense import Floats
from .._labels.axes import AXIS, COLS, MEMBERS, NO_LABELS, is_index
from .._results.result import Result
from .arrays import runs
from .balancing.layout import Balancing
from .balancing.table import Table
from .calibration.layout import Calibration
from .explain import explain_job
from .form import Form, multi_index
from .layout import Layout
from .plot import plot_adjustment
from .reconciliation.layout import Reconciliation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LAYOUTS: dict[str, Any] = {kind.job: kind for kind in (Calibration, Balancing, Reconciliation)} | {
    "table": Table
}


class _Adjustment:
    """What one answer and a batch have in common. Nothing is put in the caller's form until it is read."""

    _layout: Layout

    @cached_property
    def x(self) -> Any:
        """The adjusted weights, table or forecasts, in the form in which they were given."""
        return self._present("x")

    @cached_property
    def u(self) -> Any:
        """The multipliers, in the order of `totals`."""
        return self._present("u")

    @cached_property
    def totals(self) -> Any:
        """A table of each total's ``margin``, ``category``, ``target``, ``before`` and ``achieved``."""
        layout, x, form = self._layout, self._entries(), self._layout.form
        labels = self._total_labels()
        if x.ndim == 2:
            members = [form.label(0, k) for k in range(len(x)) for _ in labels["margin"]]
            labels = {"member": members} | {name: each * len(x) for name, each in labels.items()}
        achieved = layout.sums(x)
        numbers = {"target": layout.targets(x), "before": layout.sums(layout.start), "achieved": achieved}
        return form.table(
            labels, {k: np.broadcast_to(v, achieved.shape).flatten() for k, v in numbers.items()}
        )

    @cached_property
    def ratio_range(self) -> Any:
        """The least and the greatest ratio of a new value to its old one, where that was not zero."""
        start, x = self._layout.start, self._entries()
        least = most = np.full(x.shape[:-1], np.nan)
        for run in runs(x.shape[-1]):
            ratios = x[..., run] / np.where(start[..., run] == 0, np.nan, start[..., run])
            least = np.fmin(least, np.fmin.reduce(ratios, axis=-1, initial=np.nan))
            most = np.fmax(most, np.fmax.reduce(ratios, axis=-1, initial=np.nan))
        return self._by_member("ratio_range", least), self._by_member("ratio_range", most)

    @cached_property
    def effective_size(self) -> Any:
        """For calibration, Kish's effective sample size, ``sum(x) ** 2 / sum(x ** 2)``; otherwise None."""
        if not isinstance(self._layout, Calibration):
            return None
        x = self._entries()
        with np.errstate(invalid="ignore"):
            return self._by_member("effective_size", x.sum(axis=-1) ** 2 / (x * x).sum(axis=-1))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw how far each total was from its target before, and how far it is now. Needs Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        title = f"{self._layout.job}: {self._ratios_in_words() or 'no solution'}"
        return plot_adjustment(self._layout, self._entries(), title, ax)

    def _solved(self, name: str) -> Floats:
        """Return a vector of the problem that was solved."""
        raise NotImplementedError

    def _by_member(self, name: str, values: Any) -> Any:
        return float(values)

    def _entries(self) -> Floats:
        """Return x, to be compared with the start."""
        self._layout.require_intact()
        return self._layout.entries("x", self._solved)

    def _total_labels(self) -> dict[str, list[Any]]:
        labels = self._layout.total_labels()
        return {"margin": [label[0] for label in labels], "category": [label[1] for label in labels]}

    def _present(self, name: str) -> Any:
        form = self._layout.form
        if AXIS[name] == COLS:
            return form.dress(name, self._layout.entries(name, self._solved))
        labels = self._total_labels()
        values = self._solved(name)[..., : len(labels["margin"])].copy()
        if form.library != "pandas":
            return values
        pandas = require("pandas", extra="pandas")
        if values.ndim == 1:
            return pandas.Series(values, multi_index(labels), name=name)
        return pandas.DataFrame(values, form.axes[0] if is_index(form.axes[0]) else None, multi_index(labels))

    def _ratios_in_words(self) -> str:
        least = np.fmin.reduce(np.ravel(self.ratio_range[0]), initial=np.nan)
        most = np.fmax.reduce(np.ravel(self.ratio_range[1]), initial=np.nan)
        return "" if np.isnan(least) else f"ratios from {least:.4g} to {most:.4g}"

    def _record(self) -> dict[str, Any]:
        return {
            "job": "table" if isinstance(self._layout, Table) else self._layout.job,
            "layout": self._layout.record(),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        record = state["layout"]
        self._layout = _LAYOUTS[state["job"]](**record | {"form": Form.from_record(record["form"])})


class JobResult(_Adjustment, Result):  # type: ignore[override]
    """The answer of `calibrate`, `balance` or `reconcile`: a `Result` in the caller's form and words.

    ``x``, ``h``, ``g`` and ``y`` have the form of the weights, the table or the forecasts. ``u``,
    ``violation`` and ``certificate`` have an entry for each row of `totals`.

    Examples
    --------
    >>> result = normsol.balance([[1, 1], [1, 3]], {0: [3, 4]})
    >>> result.totals["before"], result.totals["achieved"].round(6)
    (array([2., 4.]), array([3., 4.]))
    >>> "ratios from {:.2f} to {:.2f}".format(*result.ratio_range)
    'ratios from 1.00 to 1.50'
    """

    _inner: Result  # of the problem that was solved

    def __repr__(self) -> str:
        lines = [f"normsol.{self._layout.job}: {self._headline()}, {self.solve_time * 1e3:.3g} ms"]
        if self._layout.is_intact() and (ratios := self._ratios_in_words()):
            lines.append(f"  {ratios}")
            if self.effective_size is not None:
                count = np.count_nonzero(self._layout.start)
                lines.append(f"  effective sample size {self.effective_size:.1f} of {count}")
        return "\n".join([*lines, self.message])

    def __getstate__(self) -> dict[str, Any]:
        return self._inner.__getstate__() | self._record()

    def __setstate__(self, state: dict[str, Any]) -> None:
        plain = Result()
        plain.__setstate__(state)
        self._restore(state)
        self._wrap(plain, self._layout)

    def _wrap(self, plain: Result, layout: Layout) -> JobResult:
        self._inner, self._layout, self.status, self._details = plain, layout, plain.status, plain._details
        return self

    def _solved(self, name: str) -> Floats:
        vector: Floats = getattr(self._inner, name)
        return vector

    def _vector(self, name: str) -> Any:
        return self._present(name)

    def _conflict(self, top: int | None) -> str:
        return explain_job(self._details, self._layout, top)


class JobBatchResult(_Adjustment, BatchResult):  # type: ignore[override]
    """The answers for replicate weights or forecast horizons: a `BatchResult` of `JobResult` members.

    ``x`` has a row for each member. `totals` gains a ``member`` column, and `effective_size` and each end
    of `ratio_range` have an entry for each member.

    Examples
    --------
    >>> batch = normsol.reconcile([[1, 1], [1, 0], [0, 1]], [[9, 2, 4], [6, 3, 3]])
    >>> batch.ratio_range[1].round(6)
    array([1.5, 1. ])
    >>> batch[0].x.round(6)
    array([8., 3., 5.])
    """

    def explain(self, top: int | None = 10) -> str:
        """Count the infeasible members, and explain the first as `Result.explain` does."""
        failed = np.flatnonzero(self._infeasible)
        if not len(failed):
            return "There is no conflict to explain: no member is infeasible."
        first, conflict = self._labels.show(MEMBERS, failed[0]), self._member(failed[0]).explain(top)
        return f"Infeasible members: {len(failed)} of {len(self)}. The first is {first}.\n{conflict}"

    def __repr__(self) -> str:
        ratios = self._ratios_in_words()
        return f"normsol.{self._layout.job}: a batch of " + ", ".join(
            [str(len(self)), *self._tally(), *([ratios] if ratios else [])]
        )

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | self._record()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._restore(state)

    def _wrap(self, plain: BatchResult, layout: Layout) -> JobBatchResult:
        self._fill(plain._fields, NO_LABELS.with_axis(MEMBERS, layout.form.axes[0]))
        self._layout = layout
        return self

    def _solved(self, name: str) -> Floats:
        return self._plain(name)

    def _by_member(self, name: str, values: Any) -> Any:
        return self._labels.attach_stacked(name, values)

    def _field(self, name: str) -> Any:
        return self._present(name) if name in AXIS else super()._field(name)

    def _member(self, k: int) -> JobResult:
        return JobResult()._wrap(super()._member(k), self._layout.take(k))

    def _take(self, members: NDArray[np.intp]) -> JobBatchResult:
        return JobBatchResult()._wrap(super()._take(members), self._layout.take(members))
