"""A batch cut into chunks for an executor."""

import traceback
import uuid
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from .. import _core
from .._inputs.arguments import Matrix
from .._inputs.dense import Vector, as_dense_matrix, as_vector
from .._labels.axes import shift_member
from .result import Fields

# An executor does not say how many workers it has. This many chunks keep a few dozen busy, and a shared A,
# which travels with each, is not sent too often.
_DEFAULT_CHUNKS = 64


def solve_in_chunks(
    executor: Executor,
    chunk_size: int | None,
    count: int,
    A: Matrix,
    vectors: dict[str, Vector],
    settings: dict[str, Any],
    progress: Callable[[int], object] | None,
) -> Fields:
    """Send the chunks out, and join their answers in the order of the input."""
    size = chunk_size or -(-count // _DEFAULT_CHUNKS)
    # The executor's workers share the processors already.
    settings = settings | {"threads": settings["threads"] or 1}
    # Dask makes one task of equal calls, so a batch that cancelled its chunks would cancel another's too.
    call = uuid.uuid4().hex
    firsts = range(0, count, size)

    def submit(first: int) -> Future[Fields]:
        members = range(first, min(first + size, count))
        cut = {name: _cut(value, members, shared_axes=1) for name, value in vectors.items()}
        return executor.submit(solve_chunk, members, _cut(A, members, shared_axes=2), cut, settings, call)

    futures: list[Future[Fields]] = []
    parts = []
    try:
        for first in firsts:
            futures.append(submit(first))
        for k, first in enumerate(firsts):
            if _was_dropped(futures[k]):
                futures[k] = submit(first)
            parts.append(futures[k].result())
            if progress is not None:
                progress(min(first + size, count))
    finally:
        for future in futures:
            future.cancel()
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def solve_chunk(
    members: range, A: Any, vectors: dict[str, Vector], settings: dict[str, Any], call: str
) -> Fields:
    """Solve some members on a worker. `call` only tells one batch's chunks from another's."""
    # An array that was read from a network buffer may be unaligned.
    if isinstance(A, tuple):
        A = (*A[:3], *(np.require(part, requirements=["C", "A"]) for part in A[3:]))
    else:
        A = as_dense_matrix(A, batch=True)
    vectors = {name: as_vector(name, value, batch=True) for name, value in vectors.items()}
    try:
        return solve_here(len(members), A, vectors, settings, None)
    except (ValueError, MemoryError) as error:
        shift_member(error, members.start)
        raise


def solve_here(
    count: int,
    A: Matrix,
    vectors: dict[str, Vector],
    settings: dict[str, Any],
    progress: Callable[[int], object] | None,
) -> Fields:
    """Solve on this process's threads.

    `vectors` has the problem's, and then the two of the start. `settings` has the distance and the options.
    """
    *given, start_x, start_u = vectors.values()
    options = _core.Options(**{name: value for name, value in settings.items() if name != "distance"})
    arguments: list[Any] = [*given, settings["distance"], options, start_x, start_u, progress]
    return _core.solve_batch(count, A, *arguments)


def _was_dropped(future: Future[Fields]) -> bool:
    """Say whether Dask's executor lost an answer, as it does if the worker dies just after sending it."""
    error = future.exception()
    if not isinstance(error, ValueError):
        return False
    modules = [frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__)]
    return modules == ["distributed.cfexecutor"] and "unpack" in str(error)


def _cut(value: Any, members: range, *, shared_axes: int) -> Any:
    has_batch_axis = isinstance(value, np.ndarray) and value.ndim > shared_axes
    return value[members.start : members.stop] if has_batch_axis else value
