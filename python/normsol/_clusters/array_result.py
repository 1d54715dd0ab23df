"""The answer for a Dask array, whose vectors over the columns are lazy."""

import math
from collections.abc import Callable
from functools import partial
from operator import methodcaller
from types import SimpleNamespace
from typing import Any, NamedTuple

import dask
import numpy as np

from .._inputs.dense import Floats
from .._labels.axes import AXIS, COLS, ROWS
from .._results.explain import counted, heaviest, tabulate, weigh
from .._results.result import Result, plain_details
from .._results.status import Status
from .blocks import Blocks, Source
from .columns import Columns

_WHOLE = ("x", "h", "g", "y", "pull", "corner", "held")  # what a pickle holds for each column


class Heaviest(NamedTuple):
    """The bounds in a certificate."""

    number: int
    allowed: float  # the sum of pull times corner
    listed: Floats  # a row of column, pull, corner and whether w is infinite, for the heaviest, in order


class ArrayResult(Result):
    """x, h, g and y are Dask arrays, which follow from A and u. A pickle is that of a plain `Result`."""

    _details: Any

    def __init__(self, plain: Result, over_blocks: Callable[..., Any], source: Callable[[], Source]) -> None:
        self.status, self.u, self._details, self._labels = (
            plain.status,
            plain.u,
            plain._details,
            plain._labels,
        )
        self._over_blocks, self._source = over_blocks, source
        self._multipliers = np.array(plain.u)  # The caller may change u.
        self.x = self._vector("x")

    def __repr__(self) -> str:
        lines = [f"normsol.Result: {self._headline()}, {self.solve_time * 1e3:.3g} ms"]
        if not math.isnan(self.residual):
            x: Any = self.x
            lines += [f"  objective  {self.objective:.10g}", f"  residual   {self.residual:.3g}"]
            lines += [] if math.isnan(self.gap) else [f"  gap        {self.gap:.3g}"]
            lines += [f"  x          a Dask array of {x.size:,} entries in {counted(x.npartitions, 'block')}"]
        return "\n".join([*lines, self.message])

    def __reduce__(self) -> tuple[Any, ...]:
        is_infeasible = self.status is Status.infeasible
        names = _WHOLE if is_infeasible else _WHOLE[:4]
        fields = dict(zip(names, dask.compute(*map(self._lazy, names)), strict=True))
        plain = Result()
        plain.status, plain.x, plain.u, plain._labels = self.status, fields["x"], self.u, self._labels
        plain._details = plain_details(vars(self._details) | fields)
        return Result, (), plain.__getstate__()

    def _vector(self, name: str) -> Any:
        return self._lazy(name) if AXIS[name] == COLS else super()._vector(name)

    def _lazy(self, name: str) -> Any:
        if name in _WHOLE[4:]:
            return self._over_blocks(name, partial(_part_in_conflict, name, self._details.certificate))
        if self.status is Status.infeasible:
            return self._over_blocks(name, _unknown)
        return self._over_blocks(name, methodcaller("vector", name, self._multipliers, verified=self.success))

    def _conflict(self, top: int | None) -> str:
        u, limit, labels = self._details.certificate, self._details.limit, self._labels
        bounds = Blocks(self._source()).total(partial(_heaviest, u, top), partial(_join, top))
        sums = SimpleNamespace(certificate=u, limit=limit, pull=np.ones(1), corner=np.array([bounds.allowed]))
        needed, allowed, shortfall = weigh(sums)

        def row(i: int) -> str:
            return f"row {labels.show(ROWS, i)} {'>=' if u[i] > 0 else '<='} {limit[i] + 0.0:.10g}"

        def bound(k: int) -> str:
            j, pull, corner, held = bounds.listed[k]
            sense, why = ("=", ", as w is infinite") if held else ("<=" if pull > 0 else ">=", "")
            return f"x[{labels.show(COLS, int(j))}] {sense} {corner + 0.0:.10g}{why}"

        rows = counted(np.count_nonzero(u), "row")
        if bounds.number:
            headline = f"{rows} and {counted(bounds.number, 'bound')} conflict, by {shortfall:.6g}."
            reason = f"the bounds allow at most {allowed}"
        else:
            headline = f"{rows} cannot hold, by {shortfall:.6g}, whatever the bounds."
            reason = "their terms in x come to 0"
        lines = heaviest(u, row, "row", shortfall, top)
        lines += heaviest(bounds.listed[:, 1], bound, "bound", shortfall, None)
        if unlisted := bounds.number - len(bounds.listed):
            lines.append(("", f"and {counted(unlisted, 'more bound')}", ""))
        summed = f"Weighted and summed, the rows need at least {needed}, but {reason}."
        return "\n".join([f"Infeasible: {headline}", summed, *tabulate(lines)])


def _unknown(columns: Columns) -> Floats:
    return np.full(columns.count, np.nan)


def _part_in_conflict(name: str, u: Floats, columns: Columns) -> Any:
    if name == "held":
        return np.broadcast_to(np.isinf(columns.w), columns.count).astype(float)
    return getattr(columns.pulls(u), name)


def _heaviest(u: Floats, top: int | None, columns: Columns) -> Heaviest:
    pull, corner = columns.pulls(u)
    pulled = np.flatnonzero(pull)
    j = pulled[np.argsort(-np.abs(pull[pulled]), kind="stable")[:top]]
    listed = [columns.place[1] + j, pull[j], corner[j], _part_in_conflict("held", u, columns)[j]]
    return Heaviest(len(pulled), math.fsum(pull[pulled] * corner[pulled]), np.column_stack(listed))


def _join(top: int | None, one: Heaviest, other: Heaviest) -> Heaviest:
    listed = np.concatenate([one.listed, other.listed])
    order = np.argsort(-np.abs(listed[:, 1]), kind="stable")[:top]
    return Heaviest(one.number + other.number, one.allowed + other.allowed, listed[order])
