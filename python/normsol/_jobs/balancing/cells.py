"""A table's cells as variables: what the distance needs of them, and what it keeps."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._inputs.dense import Floats
from ..arrays import INFINITE, check_bounds, refuse, require_finite, runs


class Cells(NamedTuple):
    """Each of w, lb and ub is one number, or has an entry for each cell. Without w, it is the default."""

    distance: str
    x0: Floats
    w: Floats | None
    lb: Floats
    ub: Floats
    show: Callable[[int], str] = str  # writes the labels of a cell

    @property
    def vectors(self) -> tuple[Any, ...]:
        """x0, w, lb and ub."""
        return self.x0, self.w, self.lb, self.ub

    @property
    def is_relative(self) -> bool:
        """Whether the distance is the squared one, with the weights ``1 / abs(x0)``."""
        return self.w is None and self.distance == "squared"

    def take(self, chosen: Any) -> "Cells":
        """Return some of the cells."""
        x0, w, lb, ub = (each if each is None or not each.ndim else each[chosen] for each in self.vectors)
        return Cells(self.distance, x0, w, lb, ub)

    def check(self) -> None:
        """Name a cell whose values the distance cannot take, if there is one."""
        for run in runs(len(self.x0)):
            self.take(run)._check_from(run.start, self.show)

    def _check_from(self, first: int, show_in_table: Callable[[int], str]) -> None:
        distance, x0, w, lb, ub, _ = self

        def show(k: int) -> str:
            return show_in_table(first + k)

        def refuse_cells(bad: Any, rule: str) -> None:
            refuse(bad, "table", x0, show, rule)

        require_finite("table", x0, show)
        check_bounds(lb, ub, show)
        outside = (x0 < lb) | (x0 > ub)
        if w is not None:
            refuse(~(w >= 0), "w", w, show, "must be 0 or more")
            refuse_cells(outside & (w == np.inf), "its bounds exclude that, and an infinite w keeps it")
        if self.is_relative:
            refuse_cells(outside & (x0 == 0), "its bounds exclude that, and a zero moves only if w is given")
        if distance == "squared":
            return
        if w is not None:
            refuse(w == 0, "w", w, show, f"the {distance} distance needs it positive")
        refuse_cells(outside & (x0 == 0), f"its bounds exclude that, and the {distance} distance keeps zeros")
        if distance == "entropy":
            rule = "its bounds exclude that sign, which the entropy distance keeps"
            refuse_cells(np.where(x0 > 0, ub < 0, lb > 0), rule)
        else:
            within = (lb > -INFINITE) & (lb < x0) & (x0 < ub) & (ub < INFINITE)
            moves = (x0 != 0) & (lb < ub) & (w is None or w < np.inf)
            refuse_cells(moves & ~within, "the logit distance needs finite bounds with lb < table < ub")

    def reach(self) -> tuple[Floats, Floats]:
        """Return the least and the most that each cell can be: its bounds, with what the distance keeps."""
        x0 = self.x0
        low = np.where(self.lb > -INFINITE, self.lb, -np.inf)
        high = np.where(self.ub < INFINITE, self.ub, np.inf)
        if self.distance == "entropy":
            low, high = np.where(x0 > 0, low.clip(min=0), low), np.where(x0 < 0, high.clip(max=0), high)
        stays = self.kept_zeros() | (self.w is not None and self.w == np.inf)
        return np.where(stays, x0, low), np.where(stays, x0, high)

    def kept_zeros(self) -> Any:
        """Return which cells are zeros that the distance keeps."""
        return (self.x0 == 0) & (self.is_relative or self.distance != "squared")

    def multiplier(self, name: str, z: Floats) -> Floats:
        """Return y, h or g, where the pull of the totals is z. That of the bounds is what y cannot follow."""
        with np.errstate(all="ignore"):
            least, most = (self._gradient(bound) for bound in self.reach())
        y = np.where(z < least, least, np.where(z > most, most, z))
        if self.w is not None:
            y = np.where(self.w == np.inf, z, y)
        values: Floats = y if name == "y" else np.maximum(z - y if name == "h" else y - z, 0)
        if self.is_relative:
            values[self.kept_zeros() & ~np.isnan(z)] = 0  # They are no variables.
        return values

    def _gradient(self, bound: Floats) -> Floats:
        x0, w = self.x0, 1.0 if self.w is None else self.w
        if self.distance == "squared":
            slope = (bound - x0) / np.abs(x0) if self.w is None else (bound - x0) * w
        elif self.distance == "entropy":
            slope = np.sign(x0) * w * (np.log(np.abs(bound)) - np.log(np.abs(x0)))
        else:
            slope = np.where(self.lb == self.ub, 0, (bound - x0) * np.inf)
        return np.where(bound == x0, 0, slope)
