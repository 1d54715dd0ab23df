"""The answers to a batch of problems."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._labels.align import align_mask
from .._labels.axes import MEMBERS, Labels
from .._pickles import migrated, stamped
from .._results.result import ARRAYS, CONFLICT, SCALARS, Result, plain_details

Fields: TypeAlias = dict[str, NDArray[Any]]  # as `_core.solve_batch` returns them

_CODED = {"status": _core.STATUSES, "method": _core.METHODS}
_PER_MEMBER = (*_CODED, "x", "u", *SCALARS, *ARRAYS)
_INFEASIBLE = _core.STATUSES.index("infeasible")


def _stacked(name: str, doc: str) -> cached_property[NDArray[Any]]:
    def field(self: BatchResult) -> Any:
        return self._field(name)

    field.__doc__ = doc
    return cached_property(field)


class BatchResult:
    """The answers of `solve_batch`: the fields of `Result`, stacked on a first axis.

    It has a length, iterates over its members and pickles. An integer index gives one `Result`; a slice, a
    mask or a list of positions gives a smaller batch. With labels, the fields are DataFrames and Series.

    Examples
    --------
    >>> batch = normsol.solve_batch([1, 1], b=[[2], [4], [9]], ub=3)
    >>> batch.status.tolist()
    ['optimal', 'optimal', 'infeasible']
    >>> batch[batch.success].x.round(6)
    array([[1., 1.],
           [2., 2.]])
    >>> batch[2].certificate
    array([1.])
    """

    _fields: Fields
    _labels: Labels

    status = _stacked("status", "The statuses, as strings.")
    success = _stacked("success", "Whether each status is ``optimal``.")
    method = _stacked("method", "The methods that gave the answers, as strings.")
    x = _stacked("x", "The solutions, a row for each member.")
    u = _stacked("u", "The multipliers of the rows.")
    h = _stacked("h", "The multipliers of ``ub``.")
    g = _stacked("g", "The multipliers of ``lb``.")
    y = _stacked("y", "The gradients of the objective.")
    violation = _stacked("violation", "``A @ x`` less the nearest value within the row limits.")
    certificate = _stacked("certificate", "The certificates, with NaN for a member that is not infeasible.")
    objective = _stacked("objective", "The values of the objective.")
    dual_objective = _stacked("dual_objective", "The values of the dual problem.")
    gap = _stacked("gap", "The duality gaps.")
    residual = _stacked("residual", "The Euclidean norms of `violation`.")
    iterations = _stacked("iterations", "The numbers of steps taken.")
    feasible_at = _stacked("feasible_at", "The iteration after which the rows first held, or -1.")
    solve_time = _stacked("solve_time", "The seconds spent on each member.")

    def __len__(self) -> int:
        return len(self._fields["status"])

    def __iter__(self) -> Iterator[Result]:
        return map(self._member, range(len(self)))

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Result: ...
    @overload
    def __getitem__(self, index: slice | list[int] | NDArray[Any]) -> BatchResult: ...
    def __getitem__(self, index: Any) -> Result | BatchResult:
        if isinstance(index, numbers.Integral):
            if not -len(self) <= int(index) < len(self):
                raise IndexError(f"member {index} is out of range for a batch of {len(self)}")
            return self._member(int(index) % len(self))
        if not isinstance(index, slice) and np.ndim(index) != 1:
            raise TypeError(f"a batch is indexed by a position, a slice, a mask or positions, not {index!r}")
        return self._take(np.arange(len(self))[align_mask(index, self._labels)])

    def __repr__(self) -> str:
        m, n = self._fields["u"].shape[1], self._fields["x"].shape[1]
        return ", ".join([f"normsol.BatchResult: {len(self)} of {m} x {n}", *self._tally()])

    def __getstate__(self) -> dict[str, Any]:
        # The names that the codes stand for go with them, so that the core may renumber.
        return stamped(fields=self._fields, names=_CODED, labels=self._labels.record())

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migrated(state, "BatchResult")
        fields = dict(state["fields"])
        for field, names in state["names"].items():
            fields[field] = np.array([_CODED[field].index(name) for name in names])[fields[field]]
        self._fill(fields, Labels.from_record(state["labels"]))

    def _fill(self, fields: Fields, labels: Labels) -> BatchResult:
        self._fields, self._labels = fields, labels
        return self

    def _tally(self) -> list[str]:
        counts = np.bincount(self._fields["status"], minlength=len(_core.STATUSES))
        return [f"{count} {name}" for name, count in zip(_core.STATUSES, counts, strict=True) if count]

    def _field(self, name: str) -> Any:
        return self._labels.attach_stacked(name, self._plain(name))

    def _plain(self, name: str) -> NDArray[Any]:
        if name in _CODED:
            return np.array(_CODED[name]).take(self._fields[name])
        if name == "success":
            return np.equal(self._fields["status"], _core.STATUSES.index("optimal"))
        if name == "certificate":
            stacked = np.full(self._fields["u"].shape, np.nan)
            stacked[self._infeasible] = self._fields[name]
            return stacked
        # The logs are found by the iterations, so those must not be the caller's to change.
        return self._fields[name].copy() if name == "iterations" else self._fields[name]

    @cached_property
    def _infeasible(self) -> NDArray[np.bool_]:
        return np.equal(self._fields["status"], _INFEASIBLE)

    @cached_property
    def _conflict_row(self) -> NDArray[np.intp]:
        return np.cumsum(self._infeasible) - 1

    @cached_property
    def _log_end(self) -> NDArray[np.intp]:
        return np.cumsum(self._fields["iterations"])

    def _member(self, k: int) -> Result:
        stacked = self._fields
        fields = {name: stacked[name][k].item() for name in (*_CODED, *SCALARS)}
        fields |= {name: stacked[name][k].copy() for name in ("x", "u", *ARRAYS)}
        for name in CONFLICT:
            fields[name] = stacked[name][self._conflict_row[k]].copy() if self._infeasible[k] else None
        fields["log"] = stacked["log"][self._log_end[k] - fields["iterations"] : self._log_end[k]].copy()
        answer = fields["status"], fields["x"], fields["u"], plain_details(fields)
        return Result()._fill(answer, self._labels.with_axis(MEMBERS, None))

    def _take(self, members: NDArray[np.intp]) -> BatchResult:
        fields = {name: self._fields[name][members] for name in _PER_MEMBER}
        conflicts = self._conflict_row[members[self._infeasible[members]]]
        fields |= {name: self._fields[name][conflicts] for name in CONFLICT}
        lengths = fields["iterations"]
        shifts = np.repeat(self._log_end[members] - np.cumsum(lengths), lengths)
        fields["log"] = self._fields["log"][np.arange(len(shifts)) + shifts]
        return BatchResult()._fill(fields, self._labels.with_members_at(members))
