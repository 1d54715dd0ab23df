"""The two ways to solve for a table: by passes over its cells, or with a stored matrix."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ... import _core
from ..._inputs.dense import Floats
from ..._inputs.sparse import assemble
from ..._labels.axes import NO_LABELS
from ..._options import DEFAULT_METHOD, DEFAULT_ON_INFEASIBLE, DEFAULT_TOL, core_options
from ..._results.log import watcher
from ..._results.result import Result
from ..._results.status import Status
from ..arrays import require_room
from ..result import JobResult
from ..run import earlier_result, relative_distance, row_limits, run
from .cells import Cells
from .layout import Balancing, places
from .table import MOST_COPIED, Table, glance

_NUMBERS_PER_CELL = 24  # that a solve with a stored matrix holds, beside the matrix
_SHORT_LINE = 32  # contiguous cells; a pass spends more on starting such a line than on its cells
_MOST_STORED = 2**31 - 1  # entries of a matrix


def solve_cells(layout: Balancing, cells: Cells, options: dict[str, Any]) -> JobResult:
    """Solve by passes if they can serve, and with a stored matrix if they cannot or do not."""
    if not _can_stream(layout, cells, options):
        _require_room_to_store(layout)
        return _solve_stored(layout, cells, options)
    if _has_short_lines(layout):
        with suppress(MemoryError):
            _require_room_to_store(layout)
            return _solve_stored(layout, cells, options)
    verbose, watch = options.get("verbose"), watcher(options.get("callback"), options.get("verbose", False))
    result = _solve_streamed(layout, cells, options, watch)
    wants_closest = result.status is Status.infeasible and options.get("on_infeasible") == "closest"
    if wants_closest or result.status is Status.inaccurate:
        try:
            _require_room_to_store(layout)
            result = _go_on_stored(result, layout, cells, options, watch)
        except MemoryError:
            if wants_closest:
                raise
    if verbose:
        print(result._inner, flush=True)
    return result


def _can_stream(layout: Balancing, cells: Cells, options: dict[str, Any]) -> bool:
    method = options.get("method", DEFAULT_METHOD)
    return (
        layout.form.pattern is None
        and isinstance(method, str)
        and method in ("auto", "newton")
        and options.get("row_w") is None
        and (cells.w is None or bool(cells.w.min() > 0))
    )


def _has_short_lines(layout: Balancing) -> bool:
    """Say whether passes would crawl, while the totals are so few that a stored matrix is quick to factor."""
    line = layout.form.shape[-1 if layout.form.order == "C" else 0]
    return line < _SHORT_LINE and layout.count_totals() ** 2 < len(layout.start)


def _solve_streamed(layout: Balancing, cells: Cells, options: dict[str, Any], watch: Any) -> JobResult:
    form, limits = layout.form, _limits(layout)
    settings = [options.get("method", DEFAULT_METHOD), options.get("tol", DEFAULT_TOL)]
    settings += map(options.get, ("max_iter", "time_limit", "threads"))
    core_options(*settings, options.get("on_infeasible", DEFAULT_ON_INFEASIBLE))  # Bad values raise here.
    axes = list(range(len(form.shape)))[:: 1 if form.order == "C" else -1]
    x0, w, lb, ub = (each if each is None or each.ndim else float(each) for each in cells.vectors)
    try:
        answer = _core.solve_table(
            [form.shape[axis] for axis in axes],
            [[axes.index(axis) for axis in kept] for kept, _ in layout.margins],
            (cells.distance, cells.is_relative, x0, w, lb, ub),
            limits.get("b"),
            limits.get("row_lb"),
            limits.get("row_ub"),
            core_options(*settings, DEFAULT_ON_INFEASIBLE),
            _start(layout, options.get("warm_start")),
            watch,
        )
    except ValueError:
        try:
            cells.check()  # The core knows a cell only by its number.
        except ValueError as named:
            raise named from None
        raise
    plain = Result()._fill(answer, NO_LABELS)
    if plain.status is Status.infeasible:
        plain.x.fill(np.nan)
    is_small = len(cells.x0) <= MOST_COPIED
    start, w, lb, ub = (each.copy() if each is not None and is_small else each for each in cells.vectors)
    seen = None if is_small else glance(cells.x0)
    return JobResult()._wrap(plain, Table(**vars(layout) | {"start": start}, w=w, lb=lb, ub=ub, seen=seen))


def _start(layout: Balancing, warm_start: Any) -> Floats | None:
    earlier = earlier_result(warm_start, layout)
    if earlier is None or earlier.u.shape != (layout.count_totals(),):
        return None
    return earlier.u if np.isfinite(earlier.u).all() else None


def _go_on_stored(
    first: JobResult, layout: Balancing, cells: Cells, options: dict[str, Any], watch: Any
) -> JobResult:
    """Solve again within what is left of the limits, and report both attempts as one."""
    rest = options | {"verbose": False}
    for name, spent in (("max_iter", first.iterations), ("time_limit", first.solve_time)):
        if options.get(name) is not None:
            rest[name] = max(options[name] - spent, 0)
    if watch is not None:
        rest["callback"] = lambda row: watch((row.item()[0] + first.iterations, *row.item()[1:]))
    second = _solve_stored(layout, cells, rest)
    best, status = second, second.status
    if status not in (Status.optimal, Status.infeasible):
        if first.status is Status.infeasible:
            best, status = first, first.status
        elif first.residual < second.residual:
            best = first
    state = best._inner.__getstate__() | {"status": str(status)}
    if best is second and second.feasible_at is not None:
        state["feasible_at"] = first.iterations + second.feasible_at
    later = second._details.log.copy()
    later[:, 0] += first.iterations
    state["log"] = np.concatenate([first._details.log, later])
    state["iterations"] = first.iterations + second.iterations
    state["solve_time"] = first.solve_time + second.solve_time
    plain = Result()
    plain.__setstate__(state)
    return JobResult()._wrap(plain, best._layout)


def _solve_stored(layout: Balancing, cells: Cells, options: dict[str, Any]) -> JobResult:
    cells.check()
    moving = None if not cells.is_relative or cells.x0.all() else np.flatnonzero(cells.x0)
    layout = replace(layout, start=cells.x0.copy(), moving=moving)
    distance, (x0, w, lb, ub) = cells.distance, (cells if moving is None else cells.take(moving)).vectors
    terms = relative_distance(x0, distance) if w is None else {"x0": x0, "w": w, "distance": distance}
    problem = {"A": _matrix(layout), "lb": lb, "ub": ub, **_limits(layout), **terms}
    answer: JobResult = run(layout, [problem], options)
    return answer


def _matrix(layout: Balancing) -> Any:
    """Return A, which has a 1 where a variable counts towards a total."""
    form, width = layout.form, len(layout.margins)
    shape = form.shape if form.pattern is None else layout.start.shape
    indices = np.empty((len(layout.start if layout.moving is None else layout.moving), width), dtype=np.int32)
    first = 0
    for k, (axes, targets) in enumerate(layout.margins):
        rows = np.broadcast_to(places(form, axes) + first, shape).ravel(form.order)
        indices[:, k] = rows if layout.moving is None else rows.take(layout.moving)
        first += len(targets)
    indptr = np.arange(0, indices.size + 1, width, dtype=np.int32)
    return assemble("csc", (first, len(indices)), indptr, indices, np.ones(indices.size))


def _require_room_to_store(layout: Balancing) -> None:
    count, width, what = len(layout.start), len(layout.margins), "a solve with a stored matrix"
    require_room(math.ceil(count * (_NUMBERS_PER_CELL + 1.5 * width)), what)
    if count * width > _MOST_STORED:
        raise MemoryError(f"{what} needs {count * width:,} entries, but can have at most {_MOST_STORED:,}")


def _limits(layout: Balancing) -> dict[str, Any]:
    targets = layout.targets(layout.start)
    is_open = np.isnan(targets)
    return row_limits(np.where(is_open, -np.inf, targets), np.where(is_open, np.inf, targets))
