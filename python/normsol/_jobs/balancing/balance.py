"""A table adjusted to its margins, in one call."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._inputs.dense import FLOAT64, Floats
from ..._inputs.sparse import is_sparse
from ..._labels.axes import show_label
from ..._labels.matching import list_labels
from ..._results.progress import counting_steps
from ..arrays import INFINITE, Aligner, read_array, read_sparse, refuse, require_room
from ..form import Form
from ..result import JobResult
from ..run import check_distance, check_options
from .cells import Cells
from .layout import Balancing
from .solve import solve_cells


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
    distance : {"squared", "entropy", "logit"}
        ``"squared"`` is ``sum(w * (x - table) ** 2) / 2``. ``"entropy"`` is raking, also known as RAS and
        GRAS: it keeps signs and zeros. ``"logit"`` keeps each cell strictly within its bounds.
    w : float or array_like, optional
        How costly each cell is to move. By default cells move in proportion to their size, and zeros stay:
        it is ``1 / abs(table)`` for the squared distance, and 1 for the others. Infinity fixes a cell.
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
    MemoryError
        If the answer cannot fit. The message gives its size.

    Notes
    -----
    The result for a dense table of over 250,000 cells refers to `table`, `w` and the bounds, and does not
    copy them. Read what you need of it, other than ``x`` and ``u``, before you change those or ``x``.

    Examples
    --------
    >>> normsol.balance([[10, 10], [10, 10]], {0: [30, 20], 1: [20, 30]}).x.round(6)
    array([[12.5, 17.5],
           [ 7.5, 12.5]])
    """
    check_distance(distance)
    check_options("balance", options)
    values, form = read_sparse("table", table) if is_sparse(table) else _read_dense("table", table)
    if not form.shape or 0 in form.shape:
        raise ValueError(f"table must have cells, but has shape {form.shape}")
    if values.flags.f_contiguous and not values.flags.c_contiguous:
        form = replace(form, order="F")
    aligner = Aligner(form, _axis_names(len(form.shape)))
    if not isinstance(margins, Mapping) or not margins:
        raise TypeError("margins must be a dict from axes to their totals, such as {0: rows, 1: columns}")
    x0 = _flat("table", values, form)
    totals = [_read_margin(aligner, key, given) for key, given in margins.items()]
    cells = Cells(
        distance,
        x0,
        None if w is None else _by_cell(aligner, "w", w),
        _by_cell(aligner, "lb", -np.inf if lb is None else lb),
        _by_cell(aligner, "ub", np.inf if ub is None else ub),
        form.show,
    )
    layout = Balancing(aligner.form, x0, totals, None, distance)
    # One bar serves a table that takes two solves.
    with counting_steps(options.get("callback"), shown=options.pop("progress", False)) as callback:
        return solve_cells(layout, cells, options | {"callback": callback})


def _read_dense(name: str, given: Any) -> tuple[Floats, Form]:
    """Read a table, unless it must be converted and there is no room for that and the answer."""
    shape = getattr(given, "shape", ())
    if hasattr(type(given), "dtype") and given.dtype != FLOAT64:  # A frame may have a column of that name.
        require_room(2 * math.prod(shape), f"the answer, with {name} converted to float64,")
    elif not isinstance(given, np.ndarray):
        require_room(math.prod(shape), "the balanced table")
    return read_array(name, given)


def _flat(name: str, values: Floats, form: Form) -> Floats:
    """Return the cells in the table's order, as a view if they lie so."""
    if not (values.flags.c_contiguous if form.order == "C" else values.flags.f_contiguous):
        require_room(2 * values.size, f"the answer, with a contiguous copy of {name},")
    return values.ravel(form.order)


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
        values, own = _read_dense(name, given)
        if not values.ndim:
            return values.copy()
        return _flat(name, aligner.align(name, values, own, tuple(range(len(form.shape)))), form)
    _, indptr, columns = form.pattern
    rows = np.repeat(np.arange(form.shape[0]), np.diff(indptr))
    if not is_sparse(given):
        values = aligner.read(name, given, (0, 1))
        return values[rows, columns] if values.ndim else values
    if given.shape != form.shape:
        raise ValueError(f"{name} has shape {given.shape}, but table has shape {form.shape}")
    stored, own = read_sparse(name, given)
    return np.asarray(own.dress(name, stored).tocsr()[rows, columns]).ravel() if len(rows) else stored[:0]
