"""A table adjusted to its margins, in one call."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._inputs.dense import Floats
from ..._inputs.sparse import is_sparse
from ..._labels.axes import show_label
from ..._labels.matching import list_labels
from ..arrays import INFINITE, Aligner, check_bounds, read_array, read_sparse, refuse, require_finite
from ..form import Form
from ..result import JobResult
from ..run import check_distance, relative_distance, row_limits, run
from .layout import Balancing


def balance(
    table: Any,
    margins: Mapping[Any, Any],
    *,
    distance: str = "squared",
    w: Any = None,
    lb: Any = None,
    ub: Any = None,
    **options: Any,
) -> JobResult:
    """Change a table's cells as little as possible, so that they sum to given margins.

    Parameters
    ----------
    table : array_like, DataFrame, DataArray or sparse matrix
        It may have any number of dimensions, and negative cells. Of a sparse one, only the stored cells move.
    margins : dict
        Maps the axis that is kept, or a tuple of axes, to the totals over the others:
        ``{0: row_totals, 1: column_totals}``. An axis is given by its number or its name. One number serves
        for all the totals of a margin, and NaN leaves a total open.
    distance : {"squared"}
        ``sum(w * (x - table) ** 2) / 2``.
    w : float or array_like, optional
        How costly each cell is to move. By default it is ``1 / abs(table)``, so that cells move in
        proportion to their size, and zeros stay.
    lb, ub : float or array_like, optional
        Bounds on the cells; none by default.
    **options
        Those of `solve`.

    Returns
    -------
    JobResult
        ``x`` is the new table, in the form of the old. Margins that cannot be met raise nothing: the status
        is ``infeasible``, and ``explain()`` names them.

    Raises
    ------
    ValueError, TypeError
        For bad input. The message names the argument and the cell.

    Examples
    --------
    >>> normsol.balance([[10, 10], [10, 10]], {0: [30, 20], 1: [20, 30]}).x.round(6)
    array([[12.5, 17.5],
           [ 7.5, 12.5]])
    """
    check_distance(distance)
    values, form = read_sparse("table", table) if is_sparse(table) else read_array("table", table)
    if not form.shape or 0 in form.shape:
        raise ValueError(f"table must have cells, but has shape {form.shape}")
    cells = values.flatten()
    require_finite("table", cells, form.show)
    aligner = Aligner(form, _axis_names(len(form.shape)))
    if not isinstance(margins, Mapping) or not margins:
        raise TypeError("margins must be a dict from axes to their totals, such as {0: rows, 1: columns}")
    totals = [_read_margin(aligner, key, given) for key, given in margins.items()]
    given = {
        name: _by_cell(aligner, name, each)
        for name, each in (("w", w), ("lb", lb), ("ub", ub))
        if each is not None
    }
    form = aligner.form
    _check_cells(given, cells, form)

    moving = None if w is not None or cells.all() else np.flatnonzero(cells)
    layout = Balancing(form, cells, totals, moving)
    vectors: dict[str, Any] = {
        name: each if moving is None or not each.ndim else each[moving]
        for name, each in (given | {"x0": cells}).items()
    }
    vectors["distance"] = distance
    if w is None:
        vectors |= relative_distance(vectors["x0"], distance)
    targets = layout.targets(cells)
    limits = row_limits(np.nan_to_num(targets, nan=-np.inf), np.nan_to_num(targets, nan=np.inf))
    answer: JobResult = run(layout, [{"A": layout.matrix(), **limits, **vectors}], options)
    return answer


def _axis_names(count: int) -> list[str]:
    if count == 2:
        return ["the rows of table", "the columns of table"]
    return [f"the entries along axis {axis} of table" for axis in range(count)]


def _read_margin(aligner: Aligner, key: Any, given: Any) -> tuple[tuple[int, ...], Floats]:
    name = f"margins[{show_label(key)}]"
    axes = tuple(_axis(aligner.form, each) for each in (key if isinstance(key, tuple) else (key,)))
    if len(set(axes)) < len(axes):
        raise ValueError(f"{name} keeps an axis twice")
    if isinstance(given, np.matrix) and len(axes) == 1 and 1 in given.shape:  # as a sparse matrix sums
        given = np.asarray(given).ravel()
    values, form = read_array(name, given)
    if len(axes) == 1 and form.label_column is not None and form.shape[1] == 1:  # labels beside totals
        values, form = values[:, 0], replace(form, axes=form.axes[:1], dimensions=())
    totals = aligner.align(name, values, form, axes) if values.ndim else values
    table = aligner.form
    kept = Form("numpy", tuple(table.shape[axis] for axis in axes), tuple(table.axes[axis] for axis in axes))
    refuse(np.abs(totals) >= INFINITE, name, totals, kept.show, "must be below 1e20, or NaN if it is open")
    return axes, np.broadcast_to(totals, kept.shape).flatten()


def _axis(form: Form, key: Any) -> int:
    count = len(form.shape)
    if isinstance(key, numbers.Integral):
        if -count <= int(key) < count:
            return int(key) % count
    elif key is not None and form.dimensions.count(key) == 1:
        return form.dimensions.index(key)
    known = [*range(count), *(name for name in form.dimensions if name is not None)]
    raise ValueError(f"margins names the axis {show_label(key)}, but table has only {list_labels(known)}")


def _by_cell(aligner: Aligner, name: str, given: Any) -> Floats:
    """Return one number, or a value for each entry of the table."""
    form = aligner.form
    if form.pattern is None:
        values = aligner.read(name, given, tuple(range(len(form.shape))))
        return values.ravel() if values.ndim else values
    _, indptr, columns = form.pattern
    rows = np.repeat(np.arange(form.shape[0]), np.diff(indptr))
    if not is_sparse(given):
        values = aligner.read(name, given, (0, 1))
        return values[rows, columns] if values.ndim else values
    if given.shape != form.shape:
        raise ValueError(f"{name} has shape {given.shape}, but table has shape {form.shape}")
    stored, own = read_sparse(name, given)
    return np.asarray(own.dress(name, stored).tocsr()[rows, columns]).ravel() if len(rows) else stored[:0]


def _check_cells(given: dict[str, Floats], cells: Floats, form: Form) -> None:
    lb, ub = given.get("lb", np.array(-np.inf)), given.get("ub", np.array(np.inf))
    check_bounds(lb, ub, form.show)
    if "w" in given:
        require_finite("w", given["w"], form.show)
        refuse(given["w"] < 0, "w", given["w"], form.show, "must not be negative")
    elif (excluded := (lb > 0) | (ub < 0)).any():
        rule = "its bounds exclude that, and a zero moves only if w is given"
        refuse(excluded & (cells == 0), "table", cells, form.show, rule)
