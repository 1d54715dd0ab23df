"""A job's arguments as plain arrays: their labels set aside or aligned, and their values checked."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._extras import loaded, require
from .._inputs.dense import FLOAT64, Floats, as_floats
from .._inputs.sparse import is_sparse
from .._labels.axes import show_label
from .._labels.carriers import Labelled, take_apart
from .._labels.matching import positions, unique
from .form import Form, as_list, as_names

INFINITE = 1e20  # as the core counts a bound
RUN = 1 << 15  # entries that are worked on at once, so that temporary arrays stay in the cache


def runs(count: int) -> Iterator[slice]:
    """Cut so many entries into runs. Even no entries make one."""
    return (slice(first, first + RUN) for first in range(0, max(count, 1), RUN))


def require_room(count: int, what: str) -> None:
    """Raise a MemoryError with the size, unless so many more numbers fit."""
    _core.require_memory(float(count) * FLOAT64.itemsize, what)


def read_array(name: str, value: Any) -> tuple[Floats, Form]:
    """Return the numbers of a dense argument, which may be the caller's own, and its form."""
    if type(value) in (np.ndarray, float, int):
        values = as_floats(name, value)
        return values, Form("numpy", values.shape, (None,) * values.ndim)
    if is_sparse(value):
        raise TypeError(f"{name} must not be sparse: use {name}.toarray()")
    library, label_column = _library_of(value), None
    if isinstance(value, Mapping):
        given: Labelled | None = Labelled(list(value.values()), (as_names(value),))
    elif library in ("polars", "pyarrow") and len(getattr(value, "shape", ())) == 2:
        given, label_column = _take_frame_apart(name, value)
    else:
        given = take_apart(name, value)
    if given is None:
        values = as_floats(name, value)
        return values, Form(library, values.shape, (None,) * values.ndim)
    dimensions = (
        value.dims if library == "xarray" else tuple(getattr(axis, "name", None) for axis in given.axes)
    )
    form = Form(library, np.shape(given.values), given.axes, dimensions, label_column)
    try:
        return as_floats(name, given.values), form
    except (TypeError, ValueError) as error:
        place, _, reason = str(error).removeprefix(f"{name}[").partition("] ")
        if reason and place.replace(", ", "").isdigit():
            entry = np.ravel_multi_index([int(k) for k in place.split(", ")], form.shape)
            error.args = (f"{name}[{form.show(int(entry))}] {reason}",)
        raise


def read_sparse(name: str, value: Any) -> tuple[Floats, Form]:
    """Return a copy of the stored entries of a SciPy matrix, and its form."""
    if len(value.shape) != 2:
        raise ValueError(f"a sparse {name} must have two dimensions, but has shape {value.shape}")
    rows = value.tocoo().tocsr()  # The first checks the indices, and the second sums repeated entries.
    form = Form("scipy", rows.shape, (None, None), pattern=(type(value).__name__, rows.indptr, rows.indices))
    return as_floats(name, rows.data), form


class Aligner:
    """Puts arguments in the order of one of them, the owner. An axis without labels takes the first given."""

    def __init__(self, form: Form, axis_names: list[str]) -> None:
        self.form = form
        self._axis_names = axis_names
        self._lenders: dict[int, str] = {}

    def read(self, name: str, value: Any, axes: tuple[int, ...]) -> Floats:
        """Return one number, or an array that runs along the given axes."""
        values, given = read_array(name, value)
        return self.align(name, values, given, axes) if values.ndim else values

    def align(self, name: str, values: Floats, given: Form, axes: tuple[int, ...]) -> Floats:
        """Return an array that has been read, in the order of the given axes."""
        shape = tuple(self.form.shape[axis] for axis in axes)
        if values.ndim == len(axes):
            order = self.orientation(name, given, axes)
            values = values.transpose(order)
            for k, axis in enumerate(axes):
                if (found := self.find(name, given.axes[order[k]], axis)) is not None:
                    values = values.take(found, axis=k)
        if values.shape != shape:
            along = " by ".join(self._axis_names[axis] for axis in axes)
            needed = f"shape {shape}, for {along}" if axes else "one number"
            raise ValueError(f"{name} has shape {values.shape}, but needs {needed}")
        return values

    def find(self, name: str, labels: Any, axis: int) -> Any:
        """Return where each label of an axis is among those given, or None if they are in its order."""
        if labels is None:
            return None
        own, owner = self.form.axes[axis], self._axis_names[axis]
        if own is None:
            if len(labels) == self.form.shape[axis]:
                self._borrow(name, labels, axis)
            return None
        found = positions(name, labels, own, self._lenders.get(axis, owner))
        if found is not None and axis in self._lenders:
            raise ValueError(
                f"{name} and {self._lenders[axis]} have their labels in different orders, and {owner} have "
                "none to say which is right: give those labels, or reindex one of the two"
            )
        return found

    def orientation(self, name: str, given: Form, axes: tuple[int, ...]) -> list[int]:
        """Return which of an argument's dimensions runs along each axis: by name, or else in order."""
        own, place = list(self.form.dimensions), {}
        for k, dimension in enumerate(given.dimensions):
            if dimension is None or own.count(dimension) != 1 or str(dimension).startswith("dim_"):
                continue
            axis = own.index(dimension)
            if axis in axes:
                place[axis] = k
            elif "xarray" in (given.library, self.form.library):
                raise ValueError(f"{name} runs along {dimension!r}, which names {self._axis_names[axis]}")
        rest = (k for k in range(len(axes)) if k not in place.values())
        return [place[axis] if axis in place else next(rest) for axis in axes]

    def _borrow(self, name: str, labels: Any, axis: int) -> None:
        count = len(labels)
        if isinstance(labels, loaded("pandas", "RangeIndex")) and labels.step == 1:
            shuffled = False
        else:
            listed = as_list(unique(name, labels))
            shuffled = set(listed) == set(range(count)) and listed != list(range(count))
        if shuffled:
            raise ValueError(
                f"the labels of {name} are the numbers 0 to {count - 1} out of order, and "
                f"{self._axis_names[axis]} have none to match them with: sort {name}, or make it an array"
            )
        self._lenders[axis] = name
        self.form = replace(self.form, axes=(*self.form.axes[:axis], labels, *self.form.axes[axis + 1 :]))


def refuse(bad: Any, name: str, values: Floats, show: Callable[[int], str], rule: str) -> None:
    """Raise an error that names the first entry for which `bad` holds, if there is one."""
    if bad.any():
        k = int(np.argmax(bad))
        where = f"{name}[{show(k)}]" if values.ndim else name
        value = values.flat[k]
        raise ValueError(f"{where} is {'missing' if np.isnan(value) else f'{value:.10g}'}, but {rule}")


def require_finite(name: str, values: Floats, show: Callable[[int], str]) -> None:
    """Refuse NaN and infinities."""
    refuse(~np.isfinite(values), name, values, show, "must be a finite number")


def check_bounds(lb: Floats, ub: Floats, show: Callable[[int], str]) -> None:
    """Refuse bounds that no number meets. Each is one number, or has an entry for each variable."""
    refuse(~(lb < INFINITE), "lb", lb, show, "must be a number below 1e20")
    refuse(~(ub > -INFINITE), "ub", ub, show, "must be a number above -1e20")
    if (crossed := lb > ub).any():
        k = int(np.argmax(crossed))
        low, high = (np.broadcast_to(each, crossed.shape).flat[k] for each in (lb, ub))
        where = f"[{show(k)}]" if crossed.ndim else ""
        raise ValueError(f"lb{where} = {low:.10g} exceeds ub{where} = {high:.10g}")


def _library_of(value: Any) -> str:
    kinds = {
        "pandas": ("Series", "DataFrame"),
        "xarray": ("DataArray",),
        "polars": ("Series", "DataFrame"),
        "pyarrow": ("Table",),
    }
    return next((name for name, each in kinds.items() if isinstance(value, loaded(name, *each))), "numpy")


def _take_frame_apart(name: str, native: Any) -> tuple[Labelled, tuple[int, str] | None]:
    """Take a frame that has no index. One column that holds no numbers labels its rows."""
    narwhals = require("narwhals", extra="frames")
    frame = narwhals.from_native(native, eager_only=True)
    others = [
        column for column, kind in frame.schema.items() if not kind.is_numeric() and kind != narwhals.Boolean
    ]
    if len(others) > 1:
        raise TypeError(
            f"the columns {show_label(others[0])} and {show_label(others[1])} of {name} hold no numbers, "
            "but only one column may label the rows"
        )
    numbers = frame.drop(others)
    rows = as_names(frame[others[0]].to_list()) if others else None
    given = Labelled(numbers.to_numpy(), (rows, as_names(numbers.columns)))
    return given, (frame.columns.index(others[0]), others[0]) if others else None
