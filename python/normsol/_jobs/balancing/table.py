"""A dense table that was solved with no matrix. What has a value for each cell is made when it is read."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.dense import Floats
from ..arrays import require_room
from ..layout import Field
from .cells import Cells
from .layout import Balancing, Pulls

# The result of a table of up to this many cells has copies of its own. A larger one's has only views.
MOST_COPIED = 250_000
_GLANCE = 1021  # cells; a prime, so that they seldom lie in a few columns


def glance(entries: Floats) -> Floats:
    """Return a few cells from all over a table, by which to notice that it has been overwritten."""
    return entries[:: len(entries) // _GLANCE + 1].copy()


@dataclass(frozen=True, kw_only=True)
class Table(Balancing):
    """The entries are all the cells, in the order in which the caller's lie in memory."""

    w: Floats | None
    lb: Floats
    ub: Floats
    seen: Floats | None  # a `glance` at the start, if that is the caller's own array

    def is_intact(self) -> bool:
        return self.seen is None or np.array_equal(self.seen, glance(self.start))

    def entries(self, name: str, field: Field) -> Floats:
        if name == "x":
            return field(name).copy() if self.seen is None else field(name)
        self.require_intact()
        require_room(len(self.start), name)
        values, cells = np.empty(len(self.start)), self._cells()
        for run, z in self._spread(field("u")):
            values[run] = cells.take(run).multiplier(name, z)
        return values

    def _pulls(self, details: Any) -> Iterator[Pulls]:
        self.require_intact()
        for run, pull in self._spread_certificate(details.certificate):
            cells = self._cells().take(run)
            low, high = cells.reach()
            corner = np.where(pull > 0, high, low)
            counts = (pull != 0) & np.isfinite(corner)
            yield Pulls(run.start, pull * counts, np.where(counts, corner, 0), cells.kept_zeros())

    def _cells(self) -> Cells:
        return Cells(self.distance, self.start, self.w, self.lb, self.ub)
