"""Many problems of one shape, solved in one call."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._extras import require
from .._inputs.arguments import Matrix, read_distance, read_problem, shape_of
from .._inputs.dense import Vector
from .._labels.axes import AXIS
from .._options import (
    DEFAULT_DISTANCE,
    DEFAULT_METHOD,
    DEFAULT_ON_INFEASIBLE,
    DEFAULT_TOL,
    AffineScaling,
    settings,
    whole,
)
from .._results.result import Result
from .._start import read_start
from .chunks import solve_here, solve_in_chunks
from .result import BatchResult


def solve_batch(
    A: Any,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    executor: Executor | None = None,
    chunk_size: int | None = None,
    progress: bool = False,
    w: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    row_lb: ArrayLike | None = None,
    row_ub: ArrayLike | None = None,
    row_w: ArrayLike | None = None,
    distance: str = DEFAULT_DISTANCE,
    method: str | AffineScaling = DEFAULT_METHOD,
    tol: float = DEFAULT_TOL,
    max_iter: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    warm_start: Result | BatchResult | None = None,
    on_infeasible: str = DEFAULT_ON_INFEASIBLE,
    callback: None = None,
    verbose: bool = False,
) -> BatchResult:
    """Solve independent problems of one shape, in a compiled loop on threads.

    The arguments are those of `solve`. Any vector, or a dense A, may have a leading axis with an entry for
    each member; the others are shared. An infeasible member spoils no other, but a bad value in any member
    raises an error that names it. Only what differs from `solve` follows.

    Parameters
    ----------
    executor : concurrent.futures.Executor, optional
        Send the members to it in chunks. It is not shut down.
    chunk_size : int, optional
        The members in a chunk; by default, enough to make at most 64 chunks.
    progress : bool
        Show a progress bar. Needs tqdm.
    max_iter, time_limit : optional
        Limits for each member.
    threads : int, optional
        With an executor, the threads for each chunk, and 1 by default.
    warm_start : Result or BatchResult, optional
        One start for all the members, or one for each.
    callback : None
        Members run outside Python, so a callback is refused.
    verbose : bool
        Print the count of each status at the end.

    Returns
    -------
    BatchResult
        The members, in the order of the input.

    Examples
    --------
    >>> normsol.solve_batch([1, 1], b=[[2], [4]], ub=[1, 10]).x.round(6)
    array([[1., 1.],
           [1., 3.]])
    """
    if callback is not None:
        raise TypeError("solve_batch cannot call a callback: use progress=True, or read each member's log")
    _check_executor(executor, chunk_size)
    options = settings(method, tol, max_iter, time_limit, threads, on_infeasible)
    _core.Options(**options)  # Refuse a bad option here, and not on a worker.
    options["distance"] = read_distance(A, distance)
    matrix, vectors, labels = read_problem(A, b, lb, ub, w, x0, row_lb, row_ub, row_w, batch=True)
    vectors |= read_start(method, warm_start, shape_of(matrix), labels, batch=True)
    count = count_members(matrix, vectors)
    with _progress_bar(count, shown=progress) as advance:
        try:
            if executor is None or count == 0:
                fields = solve_here(count, matrix, vectors, options, advance)
            else:
                fields = solve_in_chunks(executor, chunk_size, count, matrix, vectors, options, advance)
        except ValueError as error:
            labels.reword(error)
            raise
    batch = BatchResult()._fill(fields, labels)
    if verbose:
        print(batch, flush=True)
    return batch


def _check_executor(executor: object, chunk_size: int | None) -> None:
    # Dask's client has a submit of its own, whose futures are not these.
    if executor is not None and not isinstance(executor, Executor):
        hint = ": use its get_executor()" if hasattr(executor, "get_executor") else ""
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}{hint}"
        )
    if chunk_size is not None and whole("chunk_size", chunk_size) < 1:
        raise ValueError(f"chunk_size must be at least 1, but is {chunk_size}")


def count_members(A: Matrix, vectors: dict[str, Vector]) -> int:
    """Return the length of the batch axis, or 1 if no argument has one."""
    shape = shape_of(A)
    counts = {"A": len(A)} if isinstance(A, np.ndarray) and A.ndim == 3 else {}
    for name, value in vectors.items():
        if not isinstance(value, np.ndarray):
            continue
        length = shape[AXIS[name]]
        if value.shape[-1] != length:
            raise ValueError(
                f"{name} has shape {value.shape}, but A of shape {shape} needs ({length},) for all the "
                f"members, or (members, {length}) for each"
            )
        if value.ndim == 2:
            counts[name] = len(value)
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise ValueError(f"the arguments differ in their number of members: {listed}")
    return next(iter(counts.values()), 1)


@contextmanager
def _progress_bar(count: int, *, shown: bool) -> Iterator[Callable[[int], object] | None]:
    """Yield a function that takes the number of members done."""
    if not shown:
        yield None
        return
    with require("tqdm.auto", extra="progress").tqdm(total=count, unit="problem") as bar:
        yield lambda done: bar.update(done - bar.n)
        bar.update(count - bar.n)
