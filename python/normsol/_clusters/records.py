"""A partition of a sample, in the compact form in which a worker holds it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate
from operator import add
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs.dense import Floats
from .._jobs.calibration.calibrate import _column_of_weights
from .._jobs.calibration.sample import Codes, Sample
from .columns import Columns, add_replies
from .totals import Totals

# The columns of A are written out for so many records at a time, which then stay in the cache. Their vectors
# are under 64 KiB, beyond which a Dask worker gives freed memory back to the system, at a high price.
_SLICE = 7000


class Plan(NamedTuple):
    """What is asked of every partition."""

    margins: list[Totals]
    weights: str | float  # the name of a column, or one number for all
    distance: str
    ratio_bounds: tuple[float, float]

    @property
    def sizes(self) -> list[int]:
        """The number of totals in each margin."""
        return [len(margin.targets) for margin in self.margins]

    @property
    def cells(self) -> float:
        """How many cells there can be. With a numeric margin, no two records need be alike."""
        is_numeric = any(margin.columns and margin.categories is None for margin in self.margins)
        return math.inf if is_numeric else math.prod(self.sizes)


class Summary(NamedTuple):
    """All that the report needs of the weights. Two summaries `join` into that of both their records."""

    before: Floats  # each total, by the design weights
    achieved: Floats  # and by the new ones
    moments: Floats  # how many design weights are not zero, the sum of the new ones, and of their squares
    ratios: Floats  # minus the least, and the greatest
    pulls: Floats  # of a certificate, on the least and on the greatest ratio
    pulled: Floats  # how many records it pulls down, up, and away from a weight of zero
    zero_pull: float  # its greatest pull on a weight of zero

    def join(self, other: "Summary") -> "Summary":
        """Add the sums, and keep the extremes."""
        joins: Any = (add, add, add, np.fmax, add, add, max)
        return Summary(*(join(*pair) for join, *pair in zip(joins, self, other, strict=True)))


@dataclass
class Records:
    """A variable is a record, or a cell: the records that are in the same category of every margin.

    All the records of a cell have the same ratio at the solution, so it stands for them exactly.
    """

    rows: int
    distance: str
    ratio_bounds: tuple[float, float]
    totals: NDArray[Any]  # by variable and by margin, the total that it adds to, in the narrowest integers
    values: dict[int, Floats]  # what a weight is multiplied by, for each numeric margin
    design: Floats
    tallies: Floats | None  # by cell: how many weights are not zero, how many are, and their sum of squares

    def __sizeof__(self) -> int:
        """Dask goes by this when it decides what to spill, and where to run a task."""
        parts = [self.totals, self.design, self.tallies, *self.values.values()]
        return object.__sizeof__(self) + sum(getattr(part, "nbytes", 0) for part in parts)

    def survey(self) -> Floats:
        """Count the variables that add to each total."""
        return reduce(add, (self._sums(part, None) for part in self._slices()))

    def answer(self, request: Floats) -> Floats:
        """Return this block's sums for a pass."""
        return reduce(add_replies, (columns.answer(request) for _, columns in self._columns()))

    def vector(self, name: str, u: Floats, *, verified: bool) -> Floats:
        """Return y, h or g for each variable; or for x, its ratio."""
        vector = np.empty(len(self.design))
        for part, columns in self._columns():
            values = columns.vector(name, u, verified=verified)
            vector[part] = self._ratios(values, part) if name == "x" else values
        return vector

    def summarise(self, u: Floats, certificate: Floats | None) -> Summary:
        """Return the summary at the multipliers u; or, if there is a certificate, that of the conflict."""
        return reduce(Summary.join, (self._summarise(*each, u, certificate) for each in self._columns()))

    def _summarise(self, part: slice, columns: Columns, u: Floats, certificate: Floats | None) -> Summary:
        d = self.design[part]
        moving, zeros, squares = (d != 0, d == 0, d * d) if self.tallies is None else self.tallies[:, part]
        pulls, pulled, zero_pull = np.zeros(2), np.zeros(3), 0.0
        if certificate is None:
            ratios = self._ratios(columns.vector("x", u, verified=False), part)
        else:
            ratios, pull = np.full(len(d), np.nan), columns.pulls(certificate).pull
            pulls[:] = pull.clip(max=0) @ d, pull.clip(min=0) @ d
            pulled[:] = moving[pull < 0].sum(), moving[pull > 0].sum(), zeros[pull != 0].sum()
            zero_pull = np.abs(pull[d == 0]).max(initial=0)
        x, moved = ratios * d, ratios if d.all() else ratios[d != 0]
        moments = np.array([moving.sum(), x.sum(), (ratios * ratios * squares).sum()])
        ends = np.array([-moved.min(), moved.max()] if len(moved) else [np.nan, np.nan])
        return Summary(self._sums(part, d), self._sums(part, x), moments, ends, pulls, pulled, zero_pull)

    def _sums(self, part: slice, weights: Floats | None) -> Floats:
        """Return what the weights of a slice give for each total; or with none, how many variables it has."""
        sums = np.zeros(self.rows)
        for k, totals in enumerate(self.totals[part].T):
            if k not in self.values:
                sums += np.bincount(totals, weights, self.rows)
            elif len(totals):
                sums[totals[0]] = len(totals) if weights is None else (weights * self.values[k][part]).sum()
        return sums

    def _ratios(self, x: Floats, part: slice) -> Floats:
        d = self.design[part]
        return (x / np.where(d == 0, 1, d)).clip(*self.ratio_bounds)

    def _slices(self) -> list[slice]:
        size = max(_SLICE, self.rows**2 // 2)  # A slice must repay the making of its reply.
        count = len(self.design)
        return [slice(first, min(first + size, count)) for first in range(0, max(count, 1), size)]

    def _columns(self) -> Iterator[tuple[slice, Columns]]:
        """Yield the slices as the core reads them. Each overwrites the one before."""
        slices, margins = self._slices(), self.totals.shape[1]
        data = np.ones((slices[0].stop, margins))
        indices = np.empty(data.shape, dtype=np.int32)
        starts = np.arange(len(data) + 1, dtype=np.int32) * margins
        for part in slices:
            d = self.design[part]
            for k, values in self.values.items():
                data[: len(d), k] = values[part]
            indices[: len(d)] = self.totals[part]
            entries = (each[: len(d)].ravel() for each in (indices, data))
            A: Any = ("csc", self.rows, len(d), starts[: len(d) + 1], *entries)
            lb, ub = (ratio * d if math.isfinite(ratio) else ratio for ratio in self.ratio_bounds)
            yield part, Columns(A, self.distance, d, 1.0, lb, ub, relative=True)


def read_records(plan: Plan, number: int, partition: Any) -> Records:
    """Return a partition's block."""
    return _encode(plan, number, partition)[0]


def vector_of(plan: Plan, name: str, u: Floats, verified: bool, partition: Any) -> Any:
    """Return x, y, h or g for the records of a partition, as a Series."""
    if np.isfinite(u).all():
        records, cells, design = _encode(plan, None, partition)
        values = records.vector(name, u, verified=verified)
        values = values if cells is None else values.take(cells)
        if name == "x":
            values *= design
    else:
        values = np.full(len(partition), np.nan)
    return partition._constructor_sliced(values, partition.index, name=name, copy=False)


def tabulate(plan: Plan, number: int, partition: Any) -> Floats:
    """Return a partition's table of cells, which may be added to another's."""
    codes, _, design = _read(plan, number, partition)
    return _tabulate(plan, _cells(plan, codes, len(design)), design)


def from_table(plan: Plan, table: Floats) -> Records:
    """Return a block with a variable for each cell of a table that has records."""
    used, sizes = _used(table), plan.sizes
    codes = {k: used // math.prod(sizes[k + 1 :]) % size for k, size in enumerate(sizes)}
    return _records(plan, codes, {}, table[0, used], table[1:, used])


def _encode(plan: Plan, number: int | None, partition: Any) -> tuple[Records, Any, Floats]:
    """Return the block, each record's variable unless it has its own, and the records' design weights."""
    codes, values, design = _read(plan, number, partition)
    if plan.cells > len(design):
        return _records(plan, codes, values, design, None), None, design
    cells = _cells(plan, codes, len(design))
    table = _tabulate(plan, cells, design)
    variables = np.searchsorted(_used(table), np.arange(plan.cells))
    return from_table(plan, table), variables.take(cells), design


def _records(
    plan: Plan, codes: dict[int, Codes], values: dict[int, Floats], design: Floats, tallies: Floats | None
) -> Records:
    *firsts, rows = accumulate(plan.sizes, initial=0)
    totals = np.empty((len(design), len(firsts)), dtype=np.min_scalar_type(rows))
    for k, first in enumerate(firsts):
        np.add(codes.get(k, 0), first, out=totals[:, k], dtype=np.int32, casting="unsafe")
    return Records(rows, plan.distance, plan.ratio_bounds, totals, values, design, tallies)


def _read(
    plan: Plan, number: int | None, partition: Any
) -> tuple[dict[int, Codes], dict[int, Floats], Floats]:
    """Return the codes of the margins that have categories, the values of the numeric, and the weights."""
    codes: dict[int, Codes] = {}
    values: dict[int, Floats] = {}
    if len(partition) == 0:
        return codes, values, np.empty(0)
    sample = Sample(partition)
    try:
        for k, margin in enumerate(plan.margins):
            if margin.categories is not None:
                codes[k] = margin.places(sample)
            elif margin.columns:
                values[k] = sample.numbers(margin.columns[0], "totals")
        if isinstance(plan.weights, str):
            return codes, values, _column_of_weights(sample, plan.weights)
    except (TypeError, ValueError) as error:
        if number is not None:
            error.args = (f"partition {number}: {error}",)
        raise
    return codes, values, np.full(len(sample), plan.weights)


def _cells(plan: Plan, codes: dict[int, Codes], count: int) -> Codes:
    """Return each record's place in the table."""
    cells = np.zeros(count, dtype=np.min_scalar_type(-int(plan.cells) - 1))
    for k, each in codes.items():
        cells *= plan.sizes[k]
        cells += each
    return cells.astype(np.intp)


def _tabulate(plan: Plan, cells: Codes, design: Floats) -> Floats:
    """Return a row for the cells' design weights, and one for each of their `Records.tallies`."""
    count = partial(np.bincount, minlength=int(plan.cells))
    zeros = count(cells[design == 0])
    return np.array([count(cells, design), count(cells) - zeros, zeros, count(cells, design * design)], float)


def _used(table: Floats) -> Codes:
    return np.flatnonzero(table[1] + table[2])
