"""The known totals, read before any record is, so that every partition numbers the categories alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._extras import loaded
from .._inputs.dense import Floats
from .._jobs.arrays import require_finite
from .._jobs.calibration.margins import Margin, _by_category, _categories, _match, _one_number
from .._jobs.calibration.sample import Codes, Sample
from .._jobs.form import as_list, as_text
from .._labels.axes import show_label
from .._labels.carriers import has_labels
from .._labels.matching import unique, with_levels_as


class Totals(NamedTuple):
    """One entry of `totals`, or the size, which has no columns."""

    key: Any
    columns: tuple[Any, ...]
    categories: list[Any] | None  # None for a single total
    targets: Floats

    def places(self, sample: Sample) -> Codes:
        """Return each record's category. One partition need not have them all."""
        codes, found = _categories(sample, self.columns)
        return _match(self.key, found, self.categories or [], np.zeros(len(self.targets))).take(codes)

    def require_records(self, counts: Floats) -> None:
        """Refuse a total for a category that no partition has."""
        if self.categories is not None:
            found = [self.categories[k] for k in np.flatnonzero(counts)]
            _match(self.key, found, self.categories, self.targets)

    def without_records(self) -> Margin:
        """Return the margin of a sample that has no rows."""
        codes = None if self.categories is None else np.empty(0, dtype=np.intp)
        values = np.empty(0) if self.columns and self.categories is None else None
        return Margin(as_text(self.key), self.categories, self.targets, codes, values)


def read_totals(names: list[Any], totals: Any, size: Any) -> list[Totals]:
    """Return the margins in the order given, and then the population's size. `names` are the columns'."""
    if not isinstance(totals, Mapping) and not isinstance(totals, loaded("pandas", "Series")):
        raise TypeError(f"totals must be a dict from columns to their totals, not {type(totals).__name__}")
    margins = [_read_entry(names, key, _computed(given)) for key, given in totals.items()]
    if size is not None:
        margins.append(Totals("size", (), None, _one_number("size", _computed(size))))
    if not margins:
        raise ValueError("there is nothing to calibrate to: give totals or size")
    return margins


def _computed(given: Any) -> Any:
    """Totals are few, even if Dask sums them from a population."""
    return given.compute() if hasattr(type(given), "__dask_graph__") else given


def _read_entry(names: list[Any], key: Any, given: Any) -> Totals:
    name = f"totals[{show_label(key)}]"
    columns = key if isinstance(key, tuple) and key and key not in names else (key,)
    if len(columns) == 1 and not has_labels(type(given)) and np.ndim(given) == 0:
        return Totals(key, columns, None, _one_number(name, given))
    targets, labels = _by_category(name, given, columns)
    if len(columns) > 1 and getattr(labels, "nlevels", 1) == len(columns):
        labels = with_levels_as(name, labels, labels.set_names(list(columns)), "data")
    categories = as_list(unique(name, labels))
    if columns == key and len(key) == 1:
        categories = [each[0] if isinstance(each, tuple) and len(each) == 1 else each for each in categories]
    require_finite(name, targets, lambda k: show_label(categories[k]))
    return Totals(key, columns, categories, targets.copy())
