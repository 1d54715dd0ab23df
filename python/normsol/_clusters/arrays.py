"""`solve` for a Dask array."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.utils import parse_bytes

from .._inputs.arguments import VECTORS, read_distance, read_problem
from .._inputs.sparse import assemble
from .._labels.axes import Labels, is_index
from .._problem import Problem
from .._results.result import Result
from .._results.status import Status
from .._start import read_start
from .array_result import ArrayResult
from .blocks import Blocks, Source
from .columns import DEFAULTS, read_columns
from .passes import read_options, solve_by_passes, unsupported
from .schedulers import Deadline, TimeIsUp

_ZERO_WEIGHT = "a weight of zero in w"


class Chunked:
    """A and the variables' data, cut into the same blocks of columns."""

    def __init__(self, A: Any, distance: str, variables: dict[str, Any]) -> None:
        self.A, self.distance = _with_whole_columns(A), distance
        self._numbers = {name: value for name, value in variables.items() if isinstance(value, float)}
        self._vectors, self._sent = [], set()
        for name, value in variables.items():
            if name in self._numbers:
                continue
            if value.shape != A.shape[1:]:
                raise ValueError(f"{name} has {len(value)} entries, but A has shape {A.shape}")
            if not isinstance(value, da.Array):
                value = da.from_array(value, self.A.chunks[1:], name=False)  # It makes a copy.
                self._sent |= set(value.__dask_keys__())
            self._vectors.append(value.rechunk(self.A.chunks[1:], method="tasks"))

    def source(self) -> Source:
        """Return how to make the blocks that have columns."""
        A, *vectors = arrays = dask.optimize(self.A, *self._vectors)
        graph = {key: task for each in arrays for key, task in each.__dask_graph__().items()}
        firsts, recipes = list(accumulate(A.chunks[1], initial=0)), []
        for j in np.flatnonzero(A.chunks[1]).tolist() or [0]:
            keys = [(A.name, i, j) for i in range(A.numblocks[0])] + [(each.name, j) for each in vectors]
            read = partial(read_columns, self.distance, self._numbers, (j, firsts[j]))
            recipes.append((partial(_with_list, read, A.numblocks[0]), *keys))
        return Source(A, graph, recipes, self._sent)

    def map(self, name: str, function: Any) -> Any:
        """Return a lazy vector, of which `function` gives each block's part."""
        read = partial(read_columns, self.distance, self._numbers, (0, 0))
        vectors = [item for each in self._vectors for item in (each, "j")]
        return da.blockwise(
            partial(_of_block, function, read),
            *("j", self.A, "ij", *vectors),
            token=f"normsol-{name}",
            align_arrays=False,
            meta=np.empty(0),
        )


def solve_array(options: dict[str, Any]) -> Result | None:
    """Solve where the blocks are, given all of `solve`'s arguments by name.

    None means that this cannot be done, and that A is to be gathered instead.
    """
    read_options(options)
    deadline, distance = Deadline(options["time_limit"]), read_distance(options["A"], options["distance"])
    matrix, given, labels = _read_problem(options["A"], tuple(options[name] for name in VECTORS))
    if reason := unsupported(matrix.shape[0], options) or _unsupported_data(given, labels):
        _gather_or_refuse(matrix, reason)
        return None
    variables = {name: default if given[name] is None else given[name] for name, default in DEFAULTS.items()}
    chunked = Chunked(matrix, distance, variables)
    start_u = _read_start(options["warm_start"], matrix.shape, labels)
    with Blocks(chunked.source(), deadline) as blocks:
        with suppress(TimeIsUp):  # The first pass will say so.
            if blocks.load()[0]:
                _gather_or_refuse(matrix, _ZERO_WEIGHT)
                return None
        plain = solve_by_passes(blocks, (matrix.shape[0], distance, False), given, start_u, labels, options)
    if plain.status is Status.inaccurate and _can_gather(matrix):
        _warn("Passes over the blocks of A ended without a verdict")
        return None
    result = ArrayResult(plain, chunked.map, chunked.source)
    if options["verbose"]:
        print(result, flush=True)
    return result


def require_gatherable(A: Any) -> None:
    """Refuse, before any of it is computed, an array that only `solve` could take."""
    if not _can_gather(A):
        raise TypeError(
            "A is a Dask array that is sparse or too large to gather, which only solve takes: "
            "Solver and solve_batch need A in memory"
        )


def _read_problem(A: Any, vectors: tuple[Any, ...]) -> tuple[Any, dict[str, Any], Labels]:
    """Read the arguments as for a solve in memory, but leave lazy the vectors over the columns."""
    is_problem = isinstance(A, Problem)
    matrix = _with_known_chunks(A.A if is_problem else A)
    if matrix.ndim not in (1, 2):
        raise ValueError(f"A must be a row or a matrix, but has shape {matrix.shape}")
    matrix = matrix[np.newaxis] if matrix.ndim == 1 else matrix
    given = vars(A) if is_problem else dict(zip(VECTORS, vectors, strict=True))
    lazy = {name: given[name] for name in DEFAULTS if isinstance(given[name], da.Array) and given[name].ndim}
    for name, value in lazy.items():
        if value.ndim > 1:
            raise ValueError(f"{name} must be a number or a vector, but has shape {value.shape}")
    shape_alone = assemble("csc", matrix.shape, *[np.empty(0)] * 3)
    if is_problem:
        _, read, labels = read_problem(replace(A, A=shape_alone, **dict.fromkeys(lazy)), *vectors)
    else:
        _, read, labels = read_problem(shape_alone, *(given | dict.fromkeys(lazy)).values())
    for name in ("b", "row_lb", "row_ub", "row_w"):
        if isinstance(vector := read[name], np.ndarray) and len(vector) != matrix.shape[0]:
            raise ValueError(f"{name} has {len(vector)} entries, but A has shape {matrix.shape}")
    return matrix, read | {name: _with_known_chunks(value) for name, value in lazy.items()}, labels


def _unsupported_data(given: dict[str, Any], labels: Labels) -> str | None:
    if given["row_w"] is not None and not np.all(given["row_w"] == np.inf):
        return "row_w"
    if not isinstance(given["w"], da.Array) and np.any(given["w"] == 0):
        return _ZERO_WEIGHT
    return "a pandas index on the variables" if is_index(labels.cols) else None


def _read_start(start: Any, shape: tuple[int, int], labels: Labels) -> Any:
    """Return the multipliers of a warm start. Its x follows from them, and is not computed."""
    if isinstance(start, Result):
        rows_alone = Result()
        rows_alone.x, rows_alone.u = np.zeros(0), start.u
        if start._labels.rows is not None:
            rows_alone._labels = start._labels._replace(cols=None)
        start = rows_alone
    return read_start("auto", start, (shape[0], 0), labels._replace(cols=None))["warm_start.u"]


def _can_gather(A: Any) -> bool:
    """Say whether A is dense, and the system would grant the memory for its chunks and for the whole."""
    if not isinstance(A._meta, np.ndarray):
        return False
    try:
        np.empty(2 * int(np.nan_to_num(float(A.size))))  # It is never touched, and so costs nothing.
    except (MemoryError, ValueError):
        return False
    return True


def _gather_or_refuse(A: Any, reason: str) -> None:
    """A dense Dask array that fits is an array like any other, so every option must work with it."""
    if not _can_gather(A):
        raise ValueError(f"{reason} is not available when A is a Dask array: it needs A in memory")
    _warn(f"Solving in blocks does not allow {reason}", depth=1)


def _warn(cause: str, depth: int = 0) -> None:
    advice = "so A is gathered and solved in memory. Pass A.compute() if that is what you want."
    warnings.warn(f"{cause}, {advice}", RuntimeWarning, stacklevel=4 + depth)


def _with_known_chunks(array: Any) -> Any:
    # Dask finds them in place, and the array is the caller's.
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array


def _with_whole_columns(A: Any) -> Any:
    """A block joins the chunks that lie above one another. Narrow them if it would be too large."""
    size = 8 * A.shape[0] * max(A.chunks[1])
    is_large = A.numblocks[0] > 1 and size > parse_bytes(dask.config.get("array.chunk-size"))
    return (
        A.rechunk({0: -1, 1: "auto"}, method="tasks") if is_large and isinstance(A._meta, np.ndarray) else A
    )


def _with_list(read: Any, count: int, *parts: Any) -> Any:
    return read(list(parts[:count]), *parts[count:])


def _of_block(function: Any, read: Any, *parts: Any) -> Any:
    return function(read(*parts))
