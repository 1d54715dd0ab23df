"""How a table's cells and margins lie in the problem."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._inputs.dense import Floats
from ..arrays import RUN
from ..form import Form, as_list, as_text
from ..layout import Bounds, Field, GrandTotal, Layout

_SLIGHT = 16 * float(
    np.finfo(float).eps
)  # A pull of a smaller share of its terms is rounding, as in the core.


class Pulls(NamedTuple):
    """What a certificate says of consecutive entries."""

    first: int
    pull: Floats
    corner: Floats
    kept_zeros: NDArray[np.bool_]


@dataclass(frozen=True)
class Balancing(Layout):
    """The entries are the cells of a dense table, or the stored cells of a sparse one."""

    margins: list[tuple[tuple[int, ...], Floats]]  # the axes that each keeps, and its totals, flat
    moving: NDArray[np.intp] | None  # the entries that are variables; None if all are
    distance: str = "squared"

    job = "balance"
    entry_name = "table"
    entry_noun = "cell"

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
        form = self.form
        if form.pattern is not None:
            parts = [
                np.bincount(np.broadcast_to(places(form, axes), entries.shape), entries, len(totals))
                for axes, totals in self.margins
            ]
            return np.concatenate(parts, dtype=float)
        table = entries.reshape(form.shape, order=form.order)
        sums = []
        for axes, _ in self.margins:
            summed = table.sum(axis=tuple(axis for axis in range(table.ndim) if axis not in axes))
            sums.append(summed.transpose([sorted(axes).index(axis) for axis in axes]).ravel())
        return np.concatenate(sums)

    def targets(self, x: Floats) -> Floats:
        return np.concatenate([targets for _, targets in self.margins])

    def count_totals(self) -> int:
        """Return the number of rows of the problem."""
        return sum(len(targets) for _, targets in self.margins)

    def grand_totals(self) -> list[GrandTotal]:
        sums = {self._margin_name(axes): math.fsum(targets) for axes, targets in self.margins}
        return [
            GrandTotal(f"the {name} margin", value, value, value)
            for name, value in sums.items()
            if not math.isnan(value)
        ]

    def conflict(self, details: Any, top: int | None) -> Bounds:
        """Keep only the heaviest bounds, since there may be one for each cell."""
        entries, pull, corner = np.empty(0, dtype=np.intp), np.empty(0), np.empty(0)
        count, signs, zeros, allowed = 0, 0, 0, []
        for part in self._pulls(details):
            pulled = part.pull != 0
            found = np.flatnonzero(pulled & ~part.kept_zeros)
            count += len(found)
            zeros += int(np.count_nonzero(pulled & part.kept_zeros))
            signs += int(np.count_nonzero(part.corner[found] == 0)) if self.distance == "entropy" else 0
            allowed.append(math.fsum(part.pull[found] * part.corner[found]))
            if len(pull) == top:
                found = found[np.abs(part.pull[found]) > abs(pull[-1])]
            joined = (
                np.r_[entries, part.first + found],
                np.r_[pull, part.pull[found]],
                np.r_[corner, part.corner[found]],
            )
            heaviest = slice(None) if top is None else np.argsort(-np.abs(joined[1]), kind="stable")[:top]
            entries, pull, corner = (each[heaviest] for each in joined)
        return Bounds(
            pull,
            lambda j: self._write_bound(entries[j], pull[j], corner[j]),
            signs,
            zeros + self._pulled_gaps(details.certificate),
            count - len(pull),
            math.fsum(allowed),
        )

    def _pulls(self, details: Any) -> Iterator[Pulls]:
        if self.moving is None:
            yield Pulls(0, details.pull, details.corner, (self.start == 0) & (self.distance != "squared"))
            return
        pull = np.concatenate([part for _, part in self._spread_certificate(details.certificate)])
        corner = np.zeros(len(pull))
        pull[self.moving], corner[self.moving] = details.pull, details.corner
        yield Pulls(0, pull, corner, self.start == 0)

    def _pulled_gaps(self, certificate: Floats) -> int:
        """Count the cells that a sparse table does not store, and on which the certificate pulls."""
        if self.form.pattern is None or any(len(axes) > 1 for axes, _ in self.margins):
            return 0
        rows, columns = np.zeros(self.form.shape[0]), np.zeros(self.form.shape[1])
        for axes, u in self._by_margin(certificate):
            (columns if axes == (1,) else rows)[:] += u
        _, indptr, indices = self.form.pattern
        stored = np.count_nonzero(np.abs(rows.repeat(np.diff(indptr)) + columns[indices]) > _SLIGHT)
        columns.sort()
        cancelled = columns.searchsorted(_SLIGHT - rows, "right") - columns.searchsorted(-_SLIGHT - rows)
        return max(math.prod(self.form.shape) - int(cancelled.sum()) - int(stored), 0)

    def _spread(self, u: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield runs of entries, with the sum for each entry of the u of its totals."""
        form = self.form
        if form.pattern is not None:
            terms = (own[places(form, axes)] for axes, own in self._by_margin(u))
            yield slice(0, len(self.start)), sum(terms, np.zeros(len(self.start)))
            return
        tables = [np.broadcast_to(own[places(form, axes)], form.shape) for axes, own in self._by_margin(u)]
        tables = [table if form.order == "C" else table.T for table in tables]
        first = 0
        for block in _blocks(tables[0].shape):
            z = sum((table[block] for table in tables), np.zeros(())).ravel()
            yield slice(first, first + len(z)), z
            first += len(z)

    def _spread_certificate(self, u: Floats) -> Iterator[tuple[slice, Floats]]:
        for (run, pull), (_, terms) in zip(self._spread(u), self._spread(np.abs(u)), strict=True):
            yield run, np.where(np.abs(pull) > _SLIGHT * terms, pull, 0)

    def _by_margin(self, u: Floats) -> Iterator[tuple[tuple[int, ...], Floats]]:
        first = 0
        for axes, totals in self.margins:
            yield axes, u[first : first + len(totals)]
            first += len(totals)

    def _labels_along(self, axis: int) -> list[Any]:
        labels = self.form.axes[axis]
        return list(range(self.form.shape[axis])) if labels is None else as_list(labels)

    def _margin_name(self, axes: tuple[int, ...]) -> str:
        count, names = len(self.form.shape), self.form.dimensions
        if not names or None in names or len(set(names)) < count:
            names = ("row", "column") if count == 2 else tuple(f"axis {k}" for k in range(count))
        return as_text(tuple(names[axis] for axis in axes)) or "total"


def _blocks(shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    """Yield indices that cut an array into blocks of consecutive entries, none longer than a run."""
    axis = next(k for k in range(len(shape)) if math.prod(shape[k + 1 :]) <= RUN)
    step = RUN // math.prod(shape[axis + 1 :])
    for outer in np.ndindex(shape[:axis]):
        for first in range(0, shape[axis], step):
            yield (*outer, slice(first, first + step))


def places(form: Form, axes: tuple[int, ...]) -> NDArray[np.int32]:
    """Return the position of each entry's total in a margin, as an array that broadcasts to the entries."""
    if form.pattern is None:
        along: Any = np.indices(form.shape, dtype=np.int32, sparse=True)
    else:
        _, indptr, indices = form.pattern
        along = np.repeat(np.arange(form.shape[0], dtype=np.int32), np.diff(indptr)), indices
    found = np.zeros((), dtype=np.int32)
    for axis in axes:
        found = found * np.int32(form.shape[axis]) + along[axis]
    return found
