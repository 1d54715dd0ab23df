"""How a table's cells and margins lie in the problem."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._inputs.dense import Floats
from ..._inputs.sparse import Assembled, assemble
from ..form import Form, as_list, as_text
from ..layout import Bounds, Field, GrandTotal, Layout


@dataclass(frozen=True)
class Balancing(Layout):
    """The entries are the cells of a dense table, or the stored cells of a sparse one."""

    margins: list[tuple[tuple[int, ...], Floats]]  # the axes that each keeps, and its totals, flat
    moving: NDArray[np.intp] | None  # the entries that are variables; None if all are

    job = "balance"
    entry_name = "table"
    entry_noun = "cell"

    def matrix(self) -> Assembled:
        """Return A, which has a 1 where a variable counts towards a total."""
        count = len(self.start if self.moving is None else self.moving)
        indices = np.empty((count, len(self.margins)), dtype=np.int32)
        whole = self.moving is None and self.form.pattern is None
        by_cell = indices.reshape(*self.form.shape, len(self.margins)) if whole else indices
        first = 0
        for k, (axes, targets) in enumerate(self.margins):
            places = _places(self.form, axes) + first
            if self.moving is not None:
                shape = self.form.shape if self.form.pattern is None else self.start.shape
                places = np.broadcast_to(places, shape).ravel().take(self.moving)
            by_cell[..., k] = places
            first += len(targets)
        indptr = np.arange(0, indices.size + 1, len(self.margins), dtype=np.int32)
        return assemble("csc", (first, count), indptr, indices, np.ones(indices.size))

    def entries(self, name: str, field: Field) -> Floats:
        if self.moving is None:
            return field(name).copy()
        values = np.full(len(self.start), np.nan if np.isnan(field(name)[:1]).any() else 0.0)
        values[self.moving] = field(name)
        return values

    def total_labels(self) -> list[tuple[str, Any]]:
        labels: list[tuple[str, Any]] = []
        for axes, _ in self.margins:
            along = [self._labels_along(axis) for axis in axes]
            categories = along[0] if len(axes) == 1 else product(*along) if axes else [""]
            name = self._margin_name(axes)
            labels += [(name, category) for category in categories]
        return labels

    def sums(self, entries: Floats) -> Floats:
        shape = self.form.shape if self.form.pattern is None else entries.shape
        places = [np.broadcast_to(_places(self.form, axes), shape) for axes, _ in self.margins]
        pairs = zip(places, self.margins, strict=True)
        return np.concatenate(
            [np.bincount(each.ravel(), entries, len(totals)) for each, (_, totals) in pairs], dtype=float
        )

    def targets(self, x: Floats) -> Floats:
        return np.concatenate([targets for _, targets in self.margins])

    def grand_totals(self) -> list[GrandTotal]:
        sums = {self._margin_name(axes): math.fsum(targets) for axes, targets in self.margins}
        return [
            GrandTotal(f"the {name} margin", value, value, value)
            for name, value in sums.items()
            if not math.isnan(value)
        ]

    def bounds(self, pull: Floats, corner: Floats) -> Bounds:
        cells = range(len(pull)) if self.moving is None else self.moving
        return Bounds(pull, lambda j: self._write_bound(cells[j], pull[j], corner[j]))

    def _labels_along(self, axis: int) -> list[Any]:
        labels = self.form.axes[axis]
        return list(range(self.form.shape[axis])) if labels is None else as_list(labels)

    def _margin_name(self, axes: tuple[int, ...]) -> str:
        count, names = len(self.form.shape), self.form.dimensions
        if not names or None in names or len(set(names)) < count:
            names = ("row", "column") if count == 2 else tuple(f"axis {k}" for k in range(count))
        return as_text(tuple(names[axis] for axis in axes)) or "total"


def _places(form: Form, axes: tuple[int, ...]) -> NDArray[np.int32]:
    """Return the position of each entry's total in a margin, as an array that broadcasts to the entries."""
    if form.pattern is None:
        along: Any = np.indices(form.shape, dtype=np.int32, sparse=True)
    else:
        _, indptr, indices = form.pattern
        along = np.repeat(np.arange(form.shape[0], dtype=np.int32), np.diff(indptr)), indices
    places = np.zeros((), dtype=np.int32)
    for axis in axes:
        places = places * np.int32(form.shape[axis]) + along[axis]
    return places
