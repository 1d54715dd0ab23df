"""The answer for a Dask DataFrame: lazy weights, and a report from sums over the partitions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.dense import Floats
from .._jobs.calibration.layout import Calibration
from .._jobs.explain import explain_job
from .._jobs.form import Form
from .._jobs.layout import Bounds, Field
from .._jobs.result import JobResult
from .._labels.axes import AXIS, COLS
from .._results.explain import counted
from .._results.result import Result
from .records import Plan, Summary, vector_of


@dataclass(frozen=True, kw_only=True)
class Summarised(Calibration):
    """The weights are elsewhere. The two entries are the shares of the design weights and of the new ones."""

    summarise: Callable[[], Summary]  # makes a pass
    known: list[Summary] = field(default_factory=list)  # its answer, once there is one

    @property
    def summary(self) -> Summary:
        """The sums over all the partitions."""
        if not self.known:
            self.known.append(self.summarise())
        return self.known[0]

    def entries(self, name: str, field: Field) -> Floats:
        return np.array([0.0, 1.0])

    def sums(self, entries: Floats) -> Floats:
        return self.summary.achieved if entries[1] else self.summary.before

    def bounds(self, pull: Floats, corner: Floats) -> Bounds:
        lowered, raised, dropped = map(int, self.summary.pulled)
        least, most = self.ratio_bounds
        by_sign = self.distance == "entropy" and least < 0
        floor = "weight keeps its sign" if by_sign else f"ratio >= {least:.10g}"
        texts = [
            f"{floor} in {counted(lowered, 'row')}",
            f"ratio <= {most:.10g} in {counted(raised, 'row')}",
            f"weight stays 0 in {counted(dropped, 'row')}",
        ]
        return Bounds(np.append(pull, self.summary.zero_pull), texts.__getitem__, lowered * by_sign, dropped)


class FrameResult(JobResult):
    """x, h, g and y are Dask Series with the partitions and the index of the data."""

    _layout: Summarised

    def __init__(
        self, plain: Result, frame: Any, plan: Plan, tolerance: float, summarise: Callable[[], Summary]
    ) -> None:
        self._frame, self._plan = frame, plan
        margins = [margin.without_records()[:] for margin in plan.margins]
        fields = Form("pandas", (2,), (None,)), np.array([1.0, 0.0]), margins, None, plan.ratio_bounds
        self._wrap(plain, Summarised(*fields, tolerance, plan.distance, summarise=summarise))

    @cached_property
    def ratio_range(self) -> Any:
        """The least and the greatest ratio of a new weight to its design weight, where that is not zero."""
        ends = self._layout.summary.ratios
        return float(-ends[0]), float(ends[1])

    @cached_property
    def effective_size(self) -> Any:
        """Kish's effective sample size, ``sum(x) ** 2 / sum(x ** 2)``."""
        _, total, squares = self._layout.summary.moments
        with np.errstate(invalid="ignore"):
            return float(total**2 / squares)

    def __repr__(self) -> str:
        lines = [f"normsol.calibrate: {self._headline()}, {self.solve_time * 1e3:.3g} ms"]
        if self._layout.known and (ratios := self._ratios_in_words()):  # Printing must not start a pass.
            count = int(self._layout.summary.moments[0])
            lines += [f"  {ratios}", f"  effective sample size {self.effective_size:.1f} of {count}"]
        return "\n".join([*lines, self.message])

    def __reduce__(self) -> Any:
        raise TypeError(
            "the result for a Dask DataFrame cannot be pickled, since its weights are not in memory: "
            "store result.x with Dask, and result.totals"
        )

    def _present(self, name: str) -> Any:
        if AXIS[name] != COLS:
            return super()._present(name)
        meta = pd.Series(np.empty(0), self._frame._meta.index, name=name)
        function = partial(vector_of, self._plan, name, self._inner.u, self.success)
        return self._frame.map_partitions(function, meta=meta, enforce_metadata=False)

    def _conflict(self, top: int | None) -> str:
        pull, (least, most) = self._layout.summary.pulls, self._plan.ratio_bounds
        corner = np.where(pull == 0, 0, [max(least, 0) if self._plan.distance == "entropy" else least, most])
        details = SimpleNamespace(**vars(self._details) | {"pull": pull, "corner": corner})
        return explain_job(details, self._layout, top)
