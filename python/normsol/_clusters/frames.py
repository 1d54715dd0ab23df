"""`calibrate` for a Dask DataFrame."""

import inspect
import numbers
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from operator import methodcaller
from typing import Any

import dask.dataframe as dd
import numpy as np

from .._jobs.calibration.calibrate import _are_names, _read_weights
from .._jobs.calibration.sample import Sample
from .._jobs.result import JobBatchResult, JobResult
from .._jobs.run import row_limits
from .._labels.axes import NO_LABELS
from .._results.status import Status
from .._solve import solve
from .blocks import Blocks, OneBlock, Source
from .frame_result import FrameResult
from .passes import read_options, solve_by_passes, unsupported
from .records import Plan, Summary, from_table, read_records, tabulate
from .schedulers import Deadline, TimeIsUp
from .totals import Totals, read_totals

# A table of so many cells takes 2 MB, however many records there are. It is summed once, and solved here.
_FEW_CELLS = 2**16

_OPTIONS = (
    *("method", "tol", "max_iter", "time_limit", "threads", "warm_start", "on_infeasible"),
    *("callback", "verbose", "progress"),
)


def calibrate_frame(
    data: Any,
    totals: Any,
    weights: Any,
    size: Any,
    distance: str,
    ratio_bounds: tuple[float, float],
    tolerance: float,
    cluster: Any,
    options: dict[str, Any],
) -> JobResult:
    """Calibrate where the partitions are. The distance, the bounds and the tolerance have been checked."""
    options = _with_defaults(options)
    deadline = Deadline(options["time_limit"])
    if cluster is not None:
        raise _refusal("cluster=")
    margins = read_totals(data.columns.tolist(), totals, size)
    frame, weights = _used_columns(data, margins, weights)
    plan = Plan(margins, weights, distance, ratio_bounds)
    rows = sum(plan.sizes)
    if reason := unsupported(rows, options):
        raise _refusal(reason)
    start_u = _read_start(options["warm_start"], rows)
    targets = np.concatenate([margin.targets for margin in margins])
    limits = row_limits(targets - tolerance * np.abs(targets), targets + tolerance * np.abs(targets))

    with _loaded(frame, plan, deadline) as blocks:
        plain = solve_by_passes(blocks, (rows, distance, True), limits, start_u, NO_LABELS, options)
        certificate = plain.certificate if plain.status is Status.infeasible else None
        summarise = methodcaller("summarise", plain.u, certificate)
        result = FrameResult(plain, frame, plan, tolerance, partial(_summary, frame, plan, summarise))
        with suppress(TimeIsUp):  # The blocks are at hand now. Later they would have to be made again.
            result._layout.known.append(blocks.total(summarise, Summary.join))
    if options["verbose"]:
        print(result, flush=True)
    return result


def _refusal(what: str) -> ValueError:
    return ValueError(f"{what} is not available when data is a Dask DataFrame: it needs data.compute()")


def _with_defaults(options: dict[str, Any]) -> dict[str, Any]:
    if "row_w" in options:
        raise _refusal("row_w")
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise TypeError(f"calibrate() got an unexpected keyword argument {unknown[0]!r} for a Dask DataFrame")
    parameters = inspect.signature(solve).parameters
    options = {name: parameters[name].default for name in _OPTIONS} | options
    read_options(options)
    return options


def _used_columns(data: Any, margins: list[Totals], weights: Any) -> tuple[Any, str | float]:
    """Return the columns that must be read, and the name of the weights' or else the one weight of all."""
    header = Sample(data._meta_nonempty)
    used = {name: "totals" for margin in margins for name in margin.columns}
    if isinstance(weights, dd.Series):
        series, weights = weights, "weights"
        while weights in header.names:
            weights += "_"
        data = data.assign(**{weights: series})
    elif isinstance(weights, str):
        used.setdefault(weights, "weights")
    elif _are_names(weights):
        raise _refusal("a list of replicate weights")
    elif isinstance(weights, numbers.Real) or getattr(weights, "shape", None) == ():
        weights = float(_read_weights(header, weights)[0][0])
    else:
        raise TypeError(
            "when data is a Dask DataFrame, weights must be a column's name, a Dask Series or one number, "
            f"not {type(weights).__name__}"
        )
    for name, use in used.items():
        header._column(name, use)
    names = list(used | {weights: ""} if isinstance(weights, str) else used)
    return data[names or header.names[:1]], weights


@contextmanager
def _loaded(frame: Any, plan: Plan, deadline: Deadline) -> Iterator[Blocks | OneBlock]:
    """Read and check every partition, and yield the blocks. If time is up, their first pass will say so."""
    is_table = plan.cells <= _FEW_CELLS
    with Blocks(_source(frame, partial(tabulate if is_table else read_records, plan)), deadline) as spread:
        blocks: Blocks | OneBlock = spread
        with suppress(TimeIsUp):
            if is_table:
                blocks = OneBlock(from_table(plan, spread.total(np.asarray)), deadline)
            _require_records(plan.margins, blocks.load())
        yield blocks


def _source(frame: Any, read: Any) -> Source:
    # Simplified, it reads no column but these. Optimised in full, it would merge and renumber partitions.
    simple = frame.simplify()
    keys = simple.__dask_keys__()
    recipes = [(partial(read, number), key) for number, key in enumerate(keys)]
    return Source(frame, dict(simple.__dask_graph__()), recipes)


def _require_records(margins: list[Totals], counts: Any) -> None:
    if not counts.any():
        raise ValueError("data has no rows")
    ends = np.cumsum([len(margin.targets) for margin in margins])
    for margin, part in zip(margins, np.split(counts, ends[:-1]), strict=True):
        margin.require_records(part)


def _read_start(start: Any, rows: int) -> Any:
    """Return the multipliers of an earlier answer, if they fit. A start cannot change the answer."""
    if start is None:
        return None
    if not isinstance(start, JobResult | JobBatchResult) or start._layout.job != "calibrate":
        raise TypeError("warm_start must be an earlier result of calibrate()")
    u = start._solved("u")
    return u if u.shape == (rows,) and np.isfinite(u).all() else None


def _summary(frame: Any, plan: Plan, summarise: Any) -> Summary:
    return Blocks(_source(frame, partial(read_records, plan))).total(summarise, Summary.join)
