"""The labels of a problem's rows and columns, as they appear in results and messages."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._extras import require

ROWS, COLS, MEMBERS = range(3)

# The axis along which each vector runs.
AXIS = {
    **dict.fromkeys(
        ("b", "row_lb", "row_ub", "row_w", "u", "violation", "certificate", "warm_start.u"), ROWS
    ),
    **dict.fromkeys(("lb", "ub", "w", "x0", "x", "dx", "h", "g", "y", "start", "warm_start.x"), COLS),
}

_ENTRY = re.compile(r"(?<![\w.])([\w.]+)\[(\d+(?:, \d+)*)\]")
_MEMBER = re.compile(r"^member (\d+)(?=: )")


@dataclass(frozen=True, eq=False)
class Names:
    """Labels that serve for alignment and in messages, but that results do not carry."""

    values: Any  # a tuple, or a pandas Index
    of_problem: bool = False  # A `Problem`'s names keep results plain even beside a Series.

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, position: int) -> Any:
        return self.values[position]


class Labels(NamedTuple):
    """Each axis has a pandas Index, which results carry; `Names`, which they do not; or None."""

    rows: Any = None
    cols: Any = None
    members: Any = None
    dimensions: tuple[Any, ...] = (None, None, None)  # what xarray calls each axis

    def with_axis(self, axis: int, labels: Any) -> "Labels":
        """Return these labels with one axis replaced."""
        return self._replace(**{self._fields[axis]: labels})

    def with_dimension(self, axis: int, name: Any) -> "Labels":
        """Return these labels with the name of one axis replaced."""
        return self._replace(dimensions=(*self.dimensions[:axis], name, *self.dimensions[axis + 1 :]))

    def with_members_at(self, positions: NDArray[np.intp]) -> "Labels":
        """Return the labels of a part of a batch."""
        if isinstance(self.members, Names):
            values = self.members.values
            chosen = tuple(values[k] for k in positions) if isinstance(values, tuple) else values[positions]
            return self._replace(members=Names(chosen))
        return self if self.members is None else self._replace(members=self.members[positions])

    def dimension(self, axis: int) -> Any:
        """Return the name of an axis, or None."""
        return getattr(self[axis], "name", None) if self.dimensions[axis] is None else self.dimensions[axis]

    def show(self, axis: int, position: int) -> str:
        """Write the label at a position as one would to index with it."""
        labels = self[axis]
        if labels is None or position >= len(labels):
            return str(position)
        return show_label(labels[position])

    def attach(self, name: str, values: NDArray[Any]) -> Any:
        """Return a vector of the problem or its result, as a Series if its axis has an Index."""
        return _series(values, self[AXIS[name]], name)

    def attach_stacked(self, name: str, values: NDArray[Any]) -> Any:
        """Return a field of a batch, as a Series or a DataFrame if one of its axes has an Index."""
        if values.ndim == 1:
            return _series(values, self.members, name)
        index, columns = (each if is_index(each) else None for each in (self.members, self[AXIS[name]]))
        if index is None and columns is None:
            return values
        return require("pandas", extra="pandas").DataFrame(values, index=index, columns=columns)

    def reword(self, error: Exception) -> None:
        """Put labels in place of positions in an error's message."""
        if len(error.args) == 1 and isinstance(error.args[0], str):
            message = _ENTRY.sub(self._reword_entry, error.args[0])
            if self.members is not None:
                message = _MEMBER.sub(lambda hit: f"{hit[0]} ({self.show(MEMBERS, int(hit[1]))})", message)
            error.args = (message,)

    def _reword_entry(self, hit: re.Match[str]) -> str:
        name, positions = hit[1], hit[2].split(", ")
        if name != "A" and name not in AXIS:
            return hit[0]
        axes = (MEMBERS, ROWS, COLS) if name == "A" else (MEMBERS, AXIS[name])
        if len(positions) > len(axes):
            return hit[0]
        pairs = zip(axes[-len(positions) :], positions, strict=True)
        return f"{name}[{', '.join(self.show(axis, int(position)) for axis, position in pairs)}]"

    def record(self) -> dict[str, Any]:
        """Return plain lists for a pickle, which then does not depend on the internals of pandas."""
        record: dict[str, Any] = {
            field: record_axis(labels)
            for field, labels in zip(self._fields, self[:3], strict=False)
            if labels is not None
        }
        return record if self.dimensions == NO_LABELS.dimensions else record | {"dimensions": self.dimensions}

    @staticmethod
    def from_record(record: dict[str, Any]) -> "Labels":
        """Undo `record`."""
        return Labels(
            **{
                field: each if field == "dimensions" else restore_axis(**each)
                for field, each in record.items()
            }
        )


NO_LABELS = Labels()


def axes_of(name: str, count: int) -> tuple[int, ...]:
    """Return the axes along which the `count` dimensions of an argument run."""
    axes = (MEMBERS, ROWS, COLS) if name == "A" else (MEMBERS, AXIS[name])
    if count > len(axes):
        raise ValueError(f"{name} has {count} dimensions, but may have {len(axes)} at most, in a batch")
    return axes[-count:]


def is_index(labels: Any) -> bool:
    """Say whether an axis has a pandas Index."""
    return labels is not None and not isinstance(labels, Names)


def show_label(label: Any) -> str:
    """Write a label without the name of its type."""
    if isinstance(label, tuple):
        return f"({', '.join(map(show_label, label))})"
    return str(label) if isinstance(label, int | float | np.number) else repr(str(label))


def shift_member(error: Exception, first: int) -> None:
    """Count the member that an error names from the start of the batch, not from that of its chunk."""
    error.args = (_MEMBER.sub(lambda hit: f"member {first + int(hit[1])}", str(error)),)


def _series(values: NDArray[Any], labels: Any, name: str) -> Any:
    if not is_index(labels):
        return values
    return require("pandas", extra="pandas").Series(values, index=labels, name=name)


def record_axis(labels: Any) -> dict[str, Any]:
    """Return the labels of one axis as plain lists."""
    if is_index(labels):
        return {"labels": list(labels), "levels": list(labels.names)}
    record = {"labels": list(labels.values), "levels": None}
    has_levels = getattr(labels.values, "nlevels", 1) > 1
    return record | {"levels_of_names": list(labels.values.names)} if has_levels else record


def restore_axis(
    labels: list[Any], levels: list[Any] | None, levels_of_names: list[Any] | None = None
) -> Any:
    """Undo `record_axis`."""
    if levels is None:
        values = tuple(labels) if levels_of_names is None else restore_axis(labels, levels_of_names)
        return Names(values, of_problem=True)
    pandas = require("pandas", extra="pandas")
    if len(levels) > 1:
        return pandas.MultiIndex.from_tuples(labels, names=levels)
    return pandas.Index(labels, name=levels[0], tupleize_cols=False)
