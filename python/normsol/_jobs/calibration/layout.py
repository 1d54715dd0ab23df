"""How a sample's rows and totals lie in the problem."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.dense import Floats
from ..._labels.axes import show_label
from ..._results.explain import counted
from ..layout import Bounds, Field, GrandTotal, Layout
from ..sums import sum_by
from .margins import Margin
from .sample import Codes


@dataclass(frozen=True)
class Calibration(Layout):
    """The entries are the weights of the rows, and a variable is the sum of those in a group."""

    margins: list[tuple[Any, ...]]  # the fields of each `Margin`
    groups: Codes | None  # each row's variable; None if it has its own
    ratio_bounds: tuple[float, float]
    tolerance: float
    distance: str = "squared"

    job = "calibrate"
    entry_noun = "weight"

    def entries(self, name: str, field: Field) -> Floats:
        values = field(name)
        if self.groups is None:
            return values.copy()
        if name != "x":
            return values.take(self.groups, axis=-1)
        sums = self._variables_at_start()
        ratios = (values / np.where(sums == 0, 1, sums)).clip(*self.ratio_bounds)
        x: Floats = ratios.take(self.groups, axis=-1)
        x *= self.start
        return x

    def total_labels(self) -> list[tuple[str, Any]]:
        return [(margin.name, each) for margin in self._margins() for each in margin.categories or [""]]

    def sums(self, entries: Floats) -> Floats:
        parts = []
        for margin in self._margins():
            terms = entries if margin.values is None else entries * margin.values
            if margin.codes is None:
                parts.append(terms.sum(axis=-1, keepdims=True))
            else:
                parts.append(sum_by(margin.codes, terms, len(margin.targets)))
        return np.concatenate(parts, axis=-1)

    def targets(self, x: Floats) -> Floats:
        return np.concatenate([margin.targets for margin in self._margins()])

    def grand_totals(self) -> list[GrandTotal]:
        found = []
        for margin in self._margins():
            if margin.values is None:
                value, slack = math.fsum(margin.targets), self.tolerance * np.abs(margin.targets).sum()
                name = margin.name if margin.codes is None else show_label(margin.name)
                found.append(GrandTotal(name, value, value - slack, value + slack))
        return found

    def bounds(self, pull: Floats, corner: Floats) -> Bounds:
        """Gather the variables' bounds into the two on the ratio, and the rule that zero weights stay."""
        sums = self._variables_at_start()
        pulled = np.where(self.start == 0, 0, pull if self.groups is None else pull[self.groups])
        dropped = (pull if self.groups is None else pull[self.groups])[self.start == 0]
        least, most = self.ratio_bounds
        lowered, by_sign = np.count_nonzero(pulled < 0), self.distance == "entropy" and least < 0
        floor = "weight keeps its sign" if by_sign else f"ratio >= {least:.10g}"
        texts = [
            f"{floor} in {counted(lowered, 'row')}",
            f"ratio <= {most:.10g} in {counted(np.count_nonzero(pulled > 0), 'row')}",
            f"weight stays 0 in {counted(np.count_nonzero(dropped), 'row')}",
        ]
        weights = [pull.clip(max=0) @ sums, pull.clip(min=0) @ sums, np.abs(pull[sums == 0]).max(initial=0)]
        return Bounds(
            np.array(weights), texts.__getitem__, int(lowered * by_sign), int(np.count_nonzero(dropped))
        )

    def _margins(self) -> list[Margin]:
        return [Margin(*fields) for fields in self.margins]

    def _variables_at_start(self) -> Floats:
        return self.start if self.groups is None else sum_by(self.groups, self.start)
