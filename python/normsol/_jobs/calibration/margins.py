"""The known totals, matched with the rows of a sample."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._extras import loaded, require
from ..._inputs.dense import Floats
from ..._labels.axes import show_label
from ..._labels.carriers import has_labels
from ..._labels.matching import as_index, list_labels, unique, with_levels_as
from ..arrays import read_array, require_finite
from ..form import Form, as_list, as_names, as_text
from .sample import Codes, Sample, compact


class Margin(NamedTuple):
    """The totals of one entry of `totals`. Each row of the sample adds its weight times a value to one."""

    name: str
    categories: list[Any] | None  # None for a single total
    targets: Floats
    codes: Codes | None  # each row's category, in the narrowest integers that serve
    values: Floats | None  # None if every row counts as 1


def read_margins(sample: Sample, totals: Any, size: Any) -> list[Margin]:
    """Return the margins in the order given, and then the population's size."""
    if not isinstance(totals, Mapping) and not isinstance(totals, loaded("pandas", "Series")):
        raise TypeError(f"totals must be a dict from columns to their totals, not {type(totals).__name__}")
    margins = [_read_margin(sample, key, given) for key, given in totals.items()]
    if size is not None:
        margins.append(Margin("size", None, _one_number("size", size), None, None))
    if not margins:
        raise ValueError("there is nothing to calibrate to: give totals or size")
    return margins


def _read_margin(sample: Sample, key: Any, given: Any) -> Margin:
    name = f"totals[{show_label(key)}]"
    columns = key if isinstance(key, tuple) and key and key not in sample.names else (key,)
    if len(columns) == 1 and not has_labels(type(given)) and np.ndim(given) == 0:
        return Margin(
            as_text(key), None, _one_number(name, given), None, sample.numbers(columns[0], "totals")
        )
    codes, found = _categories(sample, columns)
    targets, labels = _by_category(name, given, columns)
    if len(columns) > 1 and getattr(labels, "nlevels", 1) == len(columns):
        wanted = require("pandas", extra="pandas").MultiIndex.from_tuples(found, names=columns)
        labels = with_levels_as(name, labels, wanted, "data")
    categories = as_list(unique(name, labels))
    if columns == key and len(key) == 1:
        categories = [each[0] if isinstance(each, tuple) and len(each) == 1 else each for each in categories]
    require_finite(name, targets, lambda k: show_label(categories[k]))
    places = _match(key, found, categories, targets)
    in_order = np.array_equal(places, np.arange(len(places)))
    rows = codes.astype(places.dtype) if in_order else places.take(codes)
    return Margin(as_text(key), categories, targets.copy(), rows, None)


def _one_number(name: str, given: Any) -> Floats:
    value, _ = read_array(name, given)
    if value.ndim:
        raise TypeError(f"{name} must be one number, but has shape {value.shape}")
    require_finite(name, value, str)
    return value.flatten()


def _categories(sample: Sample, columns: tuple[Any, ...]) -> tuple[Codes, list[Any]]:
    """Return each row's code and the categories that occur: tuples, if there are several columns."""
    codes, found = sample.categories(columns[0], "totals")
    if len(columns) > 1:
        found = [(each,) for each in found]
    for column in columns[1:]:
        inner, values = sample.categories(column, "totals")
        codes, used = compact(codes * len(values) + inner, len(found) * len(values))
        found = [(*found[k // len(values)], values[k % len(values)]) for k in used.tolist()]
    return codes, found


def _by_category(name: str, given: Any, columns: tuple[Any, ...]) -> tuple[Floats, Any]:
    """Return the totals and their labels."""
    is_frame = hasattr(type(given), "columns")
    if (
        is_frame
        and (table := Sample(given))
        and set(columns) < set(table.names)
        and len(table.names) == len(columns) + 1
    ):
        codes, found = _categories(table, columns)
        (last,) = set(table.names) - set(columns)
        return table.numbers(last, name), as_names(found[k] for k in codes)
    if not is_frame:
        targets, form = read_array(name, given)
        if targets.ndim == 1 and form.axes[0] is not None:
            return targets, _labels_of(form)
    raise TypeError(
        f"{name} must say which category each total is for: give a dict, a Series, or a frame with "
        f"{list_labels(columns)} and one column of totals"
    )


def _labels_of(form: Form) -> Any:
    return as_index(form.axes[0]) if form.library == "xarray" else form.axes[0]


def _match(key: Any, found: list[Any], categories: list[Any], targets: Floats) -> Codes:
    """Return the position of each category of the data among those that have totals."""
    place = {category: k for k, category in enumerate(categories)}
    present = set(found)
    lacking = [category for category in found if category not in place]
    # A total of 0 for an empty category holds as it is, and pandas makes such totals of unused categories.
    empty = [each for each, total in zip(categories, targets, strict=True) if total and each not in present]
    column = f"column {show_label(key)}"
    if lacking:
        spelt = {_spelling(each): each for each in categories if each not in present}
        for category in lacking:
            if (twin := spelt.get(_spelling(category))) is not None:
                raise ValueError(
                    f"{column} has the category {_typed(category)}, but its total is given for "
                    f"{_typed(twin)}: the types differ, so convert one to the other"
                )
        also = f"; and no row is in {list_labels(empty)}" if empty else ""
        raise ValueError(f"{column} has rows in {list_labels(lacking)}, for which there is no total{also}")
    if empty:
        raise ValueError(f"{column} has a total for {list_labels(empty)}, but no row is in that category")
    return np.array([place[category] for category in found], dtype=np.min_scalar_type(-len(categories)))


def _spelling(category: Any) -> Any:
    """Return what 1, 1.0 and "1" have in common."""
    if isinstance(category, tuple):
        return tuple(map(_spelling, category))
    try:
        number = float(str(category))
    except ValueError:
        return str(category)
    is_plain = math.isfinite(number) and str(category) in (str(number), str(int(number)))
    return number if is_plain else str(category)


def _typed(category: Any) -> str:
    parts = category if isinstance(category, tuple) else (category,)
    return f"{show_label(category)} ({', '.join(type(part).__name__ for part in parts)})"
