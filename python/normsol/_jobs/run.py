"""A job's problem handed to the solver, with the caller's distance and options."""

import inspect
from typing import Any

import numpy as np

from .. import _core
from .._batches.result import BatchResult
from .._batches.solve import solve_batch
from .._inputs.arguments import VECTORS
from .._inputs.dense import Floats
from .._labels.axes import NO_LABELS
from .._labels.carriers import has_labels
from .._results.result import Result
from .._solve import solve
from .layout import Layout
from .result import JobBatchResult, JobResult

_OPTIONS = {
    each: set(inspect.signature(each).parameters) - {"A", "distance", *VECTORS}
    for each in (solve, solve_batch)
}


def check_distance(distance: object) -> None:
    """Refuse a distance that the solver does not have."""
    if not isinstance(distance, str) or distance not in _core.DISTANCES:
        raise ValueError(f"distance must be {' or '.join(map(repr, _core.DISTANCES))}, not {distance!r}")


def check_options(job: str, options: dict[str, Any], solver: Any = solve) -> None:
    """Refuse an option that the solver does not have, or that the job sets."""
    # The rows of a reconciliation are identities, and may be more than its totals.
    known = _OPTIONS[solver] if job == "reconcile" else _OPTIONS[solver] | {"row_w"}
    if unknown := [name for name in options if name not in known]:
        reason = ", which applies only to a batch" if unknown[0] in _OPTIONS[solve_batch] else ""
        raise TypeError(f"{job}() got an unexpected keyword argument {unknown[0]!r}{reason}")
    if has_labels(type(options.get("row_w"))):
        raise TypeError("row_w must be one number, or an array with no labels in the order of the totals")


def relative_distance(x0: Floats, distance: str) -> dict[str, Any]:
    """Return the solver's arguments for a distance under which each variable moves in proportion to x0."""
    if distance != "squared":
        return {"x0": x0, "distance": distance}
    w = np.abs(x0)
    np.maximum(w, np.finfo(float).tiny, out=w)
    return {"x0": x0, "w": np.reciprocal(w, out=w)}


def row_limits(least: Floats, most: Floats) -> dict[str, Any]:
    """Return the solver's arguments for totals that must lie in a range."""
    return {"b": least} if np.array_equal(least, most) else {"row_lb": least, "row_ub": most}


def run(layout: Layout, problems: list[dict[str, Any]], options: dict[str, Any]) -> Any:
    """Solve the one problem or batch given; or, if the members share no matrix, a problem for each."""
    solver: Any = solve_batch if layout.start.ndim == 2 else solve
    check_options(layout.job, options, solver)
    start = _unwrapped(options.get("warm_start"), layout, problems[0]["A"])
    if solver is solve:
        return JobResult()._wrap(solve(**problems[0], **options | {"warm_start": start}), layout)
    starts = [start] * len(problems)
    if len(problems) > 1 and isinstance(start, BatchResult):
        starts = list(start)
    parts = [
        solver(**problem, **options | {"warm_start": start})._fields
        for problem, start in zip(problems, starts, strict=True)
    ]
    fields = (
        parts[0] if len(parts) == 1 else {k: np.concatenate([part[k] for part in parts]) for k in parts[0]}
    )
    return JobBatchResult()._wrap(BatchResult()._fill(fields, NO_LABELS), layout)


def earlier_result(start: Any, layout: Layout) -> Result | BatchResult | None:
    """Return the solver's own result from a warm start."""
    if start is None:
        return None
    if not isinstance(start, JobResult | JobBatchResult) or start._layout.job != layout.job:
        raise TypeError(f"warm_start must be an earlier result of {layout.job}()")
    return start._inner if isinstance(start, JobResult) else BatchResult()._fill(start._fields, NO_LABELS)


def _unwrapped(start: Any, layout: Layout, A: Any) -> Result | BatchResult | None:
    """Return the same, unless its problem had another size."""
    if (plain := earlier_result(start, layout)) is None:
        return None
    # The size depends on the data's zeros and categories, and a start cannot change the answer.
    fits = (plain.u.shape[-1], plain.x.shape[-1]) == (A.rows, A.columns)
    return plain if fits and plain.x.shape[:-1] in ((), layout.start.shape[:-1]) else None
