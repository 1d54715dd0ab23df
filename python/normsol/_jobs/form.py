"""The form in which a caller holds some numbers, so that an answer can be given back in it."""

import importlib
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .._inputs.dense import Floats
from .._labels.axes import Labels, Names, is_index, record_axis, restore_axis, show_label
from .._labels.matching import as_index

_OTHER_FRAMES = ("polars", "pyarrow")  # whose rows have no labels, and which Narwhals builds


@dataclass(frozen=True)
class Form:
    """An array, a frame or a sparse matrix without its numbers, which are its *entries*, row by row."""

    library: str  # "numpy", "pandas", "xarray", "scipy", or one of the other frames
    shape: tuple[int, ...]
    axes: tuple[Any, ...]  # for each dimension: a pandas Index, `Names` or None
    dimensions: tuple[Any, ...] = ()  # their names, where they have any
    label_column: tuple[int, str] | None = None  # the place and the name of a column that labels the rows
    pattern: tuple[str, Any, Any] | None = None  # a sparse matrix's class, and its indptr and indices as CSR
    order: Literal["C", "F"] = "C"  # with "F", the entries run column by column

    def dress(self, name: str, entries: Floats) -> Any:
        """Return the entries in this form."""
        if self.pattern is not None:
            kind, indptr, indices = self.pattern
            sparse = require("scipy.sparse", extra="sparse")
            return getattr(sparse, kind)(sparse.csr_array((entries, indices, indptr), self.shape, copy=True))
        values = entries.reshape(self.shape, order=self.order)
        if self.library == "pandas":
            pandas = require("pandas", extra="pandas")
            axes = [None if axis is None else as_index(axis) for axis in self.axes]
            if values.ndim == 1:
                return pandas.Series(values, axes[0], name=name, copy=False)
            return pandas.DataFrame(values, *axes, copy=False)
        if self.library == "xarray":
            return self._as_xarray(name, values)
        return self._as_other_frame(name, values) if self.library in _OTHER_FRAMES else values

    def table(self, labels: dict[str, list[Any]], numbers: dict[str, Floats]) -> Any:
        """Return a table in the caller's library, or as a structured array if that has none."""
        if self.library == "pandas":
            return require("pandas", extra="pandas").DataFrame(numbers, index=multi_index(labels))
        columns = {name: np.array(list(map(as_text, each)), dtype=str) for name, each in labels.items()}
        columns |= numbers
        if self.library in _OTHER_FRAMES:
            return require("narwhals", extra="frames").from_dict(columns, backend=self.library).to_native()
        fields = [(name, column.dtype) for name, column in columns.items()]
        return np.rec.fromarrays(list(columns.values()), fields).view(np.ndarray)

    def label(self, axis: int, position: int) -> Any:
        """Return the label at a position, which is that position if the axis has none."""
        return int(position) if self.axes[axis] is None else self.axes[axis][position]

    def show(self, entry: int) -> str:
        """Write the labels of an entry, as one would to index with them."""
        if self.pattern is None:
            place: Any = np.unravel_index(entry, self.shape, self.order)
        else:
            place = np.searchsorted(self.pattern[1], entry, side="right") - 1, self.pattern[2][entry]
        return ", ".join(show_label(self.label(axis, k)) for axis, k in enumerate(place))

    def member(self) -> "Form":
        """Return the form of one row."""
        return Form(self.library, self.shape[1:], self.axes[1:], self.dimensions[1:])

    def members(self, chosen: NDArray[np.intp]) -> "Form":
        """Return the form of some rows."""
        labels = Labels(members=self.axes[0]).with_members_at(chosen).members
        return replace(self, shape=(len(chosen), *self.shape[1:]), axes=(labels, *self.axes[1:]))

    def record(self) -> dict[str, Any]:
        """Return plain values for a pickle."""
        return vars(self) | {"axes": [None if axis is None else record_axis(axis) for axis in self.axes]}

    @staticmethod
    def from_record(record: dict[str, Any]) -> "Form":
        """Undo `record`."""
        axes = tuple(None if axis is None else restore_axis(**axis) for axis in record["axes"])
        return replace(Form(**record), axes=axes)

    def _as_xarray(self, name: str, values: Floats) -> Any:
        xarray = importlib.import_module("xarray")  # The caller gave a DataArray, so it is installed.
        pairs = zip(self.dimensions, self.axes, strict=True)
        coordinates = {dimension: as_index(axis) for dimension, axis in pairs if axis is not None}
        return xarray.DataArray(values, coordinates, self.dimensions, name)

    def _as_other_frame(self, name: str, values: Floats) -> Any:
        narwhals = require("narwhals", extra="frames")
        if values.ndim == 1:
            return narwhals.new_series(name, values, backend=self.library).to_native()
        if self.axes[1] is None:
            return values
        columns: list[tuple[str, Any]] = list(zip(self.axes[1].values, values.T.copy(), strict=True))
        if self.label_column is not None:
            columns.insert(self.label_column[0], (self.label_column[1], list(self.axes[0].values)))
        return narwhals.from_dict(dict(columns), backend=self.library).to_native()


def multi_index(levels: dict[str, list[Any]]) -> Any:
    """Return a pandas MultiIndex whose labels may be of mixed types, tuples among them."""
    pandas = require("pandas", extra="pandas")
    distinct, codes = [], []
    for labels in levels.values():
        code_of: dict[Any, int] = {}
        codes.append([code_of.setdefault(label, len(code_of)) for label in labels])
        distinct.append(pandas.Index(list(code_of), dtype=object, tupleize_cols=False))
    return pandas.MultiIndex(distinct, codes, names=list(levels), verify_integrity=False)


def as_text(label: Any) -> str:
    """Write a label as it was typed."""
    return ", ".join(map(as_text, label)) if isinstance(label, tuple) else str(label)


def as_list(labels: Any) -> list[Any]:
    """Return the labels of an axis."""
    return list(labels if is_index(labels) else labels.values)


def as_names(labels: Any) -> Names:
    """Return labels that no pandas object gave."""
    return Names(tuple(labels))
