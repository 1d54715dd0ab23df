"""The core's Newton loop, with each of its passes over the columns run by Dask."""

from functools import partial
from operator import methodcaller
from typing import Any

from .. import _core
from .._inputs.dense import Floats
from .._labels.axes import Labels
from .._options import core_options
from .._results.log import check_callback, watcher
from .._results.progress import counting_steps
from .._results.result import ARRAYS, CONFLICT, SCALARS, Result, plain_details
from .blocks import Blocks, OneBlock
from .columns import add_replies
from .schedulers import TimeIsUp

# A block's reply holds half a matrix of this order, 100 MB, and a sum of replies holds several at once.
MOST_ROWS = 5000

_solve_blocks: Any = _core.solve_blocks


def read_options(options: dict[str, Any]) -> _core.Options:
    """Return the core's options, from all of `solve`'s."""
    names = ("method", "tol", "max_iter", "time_limit", "threads", "on_infeasible")
    check_callback(options["callback"])
    return core_options(*(options[name] for name in names))


def unsupported(rows: int, options: dict[str, Any]) -> str | None:
    """Name what sums over blocks cannot do, among options that are valid."""
    if options["method"] not in ("auto", "newton"):
        return f"method={getattr(options['method'], 'variant', options['method'])!r}"
    if options["on_infeasible"] == "closest":
        return "on_infeasible='closest'"
    if not 0 < rows <= MOST_ROWS:
        return f"a problem of {rows:,} rows (it may have 1 to {MOST_ROWS:,})"
    return None


def solve_by_passes(
    blocks: Blocks | OneBlock,
    problem: tuple[int, str, bool],
    limits: dict[str, Any],
    start_u: Any,
    labels: Labels,
    options: dict[str, Any],
) -> Result:
    """Return a result with no variables. `problem` is the number of rows, the distance and `relative`."""
    rows, distance, relative = problem
    arguments = (*map(limits.get, ("b", "row_lb", "row_ub")), read_options(options))
    with counting_steps(options["callback"], shown=options["progress"]) as callback:
        exchange, watch = partial(_exchange, blocks, labels), watcher(callback, options["verbose"])
        try:
            answer = _solve_blocks(rows, distance, relative, exchange, *arguments, start_u, watch)
        except ValueError as error:
            # An error with a deeper traceback is the callback's own, or has been reworded.
            if error.__traceback__ is not None and error.__traceback__.tb_next is None:
                labels.reword(error)
            raise
    code, x, u, details = answer
    fields = {name: getattr(details, name) for name in (*SCALARS, *ARRAYS, *CONFLICT, "method", "log")}
    details = plain_details(fields | {"solve_time": blocks.deadline.spent()})
    return Result()._fill((code, x, u, details), labels)


def _exchange(blocks: Blocks | OneBlock, labels: Labels, request: Floats) -> Floats | None:
    try:
        reply: Floats = blocks.total(methodcaller("answer", request), add_replies)
    except TimeIsUp:
        return None
    except ValueError as error:
        labels.reword(error)
        raise
    return reply if reply.flags.aligned else reply.copy()
