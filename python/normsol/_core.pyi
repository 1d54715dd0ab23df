"""The compiled solver. It checks every shape, index and value itself, and converts nothing.

An argument of another type or layout raises ``TypeError``. A bad value or shape raises ``ValueError``,
whose message names entries as ``x0[3]`` or ``A[1, 2]``, after ``member 7: `` in a batch.
"""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

# Exactly numpy.ndarray, aligned and of native float64.
_Floats: TypeAlias = NDArray[np.float64]
_Ints: TypeAlias = NDArray[np.int32]
# One-dimensional with any stride; in a batch, two-dimensional too.
_Vector: TypeAlias = _Floats | float | None
# Two-dimensional and C- or F-contiguous (in a batch, three-dimensional too, each member being so),
# or (format, rows, columns, indptr, indices, data) with contiguous arrays.
_Matrix: TypeAlias = _Floats | tuple[Literal["csc", "csr"], int, int, _Ints, _Ints, _Floats]
# Takes (iteration, phase, residual, objective, gap, step). A true return stops the solve.
_Callback: TypeAlias = Callable[[tuple[int, int, float, float, float, float]], object]
# (index into STATUSES, x, u, the rest)
_Answer: TypeAlias = tuple[int, _Floats, _Floats, Details]

STATUSES: tuple[str, ...]
METHODS: tuple[str, ...]
DISTANCES: tuple[str, ...]

@final
class Options:
    def __init__(
        self,
        method: str = "auto",
        tol: float = 1e-8,
        max_iter: int | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        closest: bool = False,
        stop: str = "complementarity",
        eps1: float | None = None,
        eps2: float | None = None,
        gamma: float = 0.9,
        beta: float | None = None,
    ) -> None: ...

@final
class Details:
    """Each read of an array makes a new one."""

    method: int  # index into METHODS
    iterations: int
    feasible_at: int  # -1 if never
    objective: float
    dual_objective: float
    gap: float
    residual: float
    solve_time: float
    closest_verified: bool
    h: _Floats
    g: _Floats
    y: _Floats
    violation: _Floats
    log: _Floats  # iterations x 6, in the callback's order
    # None unless infeasible; see Conflict in normsol.hpp.
    certificate: _Floats | None
    limit: _Floats | None
    pull: _Floats | None
    corner: _Floats | None
    held: _Floats | None
    soft: _Floats | None

def solve(
    A: _Matrix,
    b: _Vector = None,
    lb: _Vector = None,
    ub: _Vector = None,
    w: _Vector = None,
    x0: _Vector = None,
    row_lb: _Vector = None,
    row_ub: _Vector = None,
    row_w: _Vector = None,
    distance: str | None = None,
    options: Options | float | None = None,  # a float is the tol
    start_x: _Vector = None,
    start_u: _Vector = None,
    callback: _Callback | None = None,
    /,
) -> _Answer: ...

@final
class Solver:
    """Holds a reference to A, which must not change. Overlapping calls raise ``RuntimeError``."""

    def __init__(
        self,
        A: _Matrix,
        b: _Vector,
        lb: _Vector,
        ub: _Vector,
        w: _Vector,
        x0: _Vector,
        row_lb: _Vector,
        row_ub: _Vector,
        row_w: _Vector,
        distance: str | None,
        /,
    ) -> None: ...
    def update(
        self,
        A: _Matrix | None,
        b: _Vector,
        lb: _Vector,
        ub: _Vector,
        w: _Vector,
        x0: _Vector,
        row_lb: _Vector,
        row_ub: _Vector,
        row_w: _Vector,
        /,
    ) -> None:
        """Replace every vector (None is the default, not the old value), and A unless it is None."""

    def solve(
        self, options: Options | None, start_x: _Vector, start_u: _Vector, callback: _Callback | None, /
    ) -> _Answer: ...
    def jvp(self, options: Options | None, changes: tuple[Any, ...], /) -> _Floats:
        """``changes`` has those of A and of each vector, in their order, with None for what stays."""

    def vjp(self, options: Options | None, dx: _Vector, with_A: bool, /) -> tuple[_Floats, ...]:
        """Return the gradients of A's values, in their order, and of each vector."""

def solve_batch(
    count: int,
    A: _Matrix,
    b: _Vector,
    lb: _Vector,
    ub: _Vector,
    w: _Vector,
    x0: _Vector,
    row_lb: _Vector,
    row_ub: _Vector,
    row_w: _Vector,
    distance: str | None,
    options: Options | None,
    start_x: _Vector,
    start_u: _Vector,
    progress: Callable[[int], object] | None,
    /,
) -> dict[str, NDArray[Any]]:
    """Return ``status``, ``x``, ``u`` and every field of `Details`, stacked on a first axis.

    The members' logs follow one another in ``log``. ``certificate`` and the other fields of a conflict
    have a row for each infeasible member, in order. ``progress`` is given the number of members done.
    """

# (distance, relative, x0, w, lb, ub), with contiguous vectors and positive weights. `relative` divides the
# squared distance's w by abs(x0), and zeros then stay.
_Variables = tuple[str | None, bool, _Vector, _Vector, _Vector, _Vector]

def require_memory(size: float, what: str, /) -> None:
    """Raise ``MemoryError``, naming ``what`` and its size, unless so many bytes may still be taken."""

def solve_table(
    extents: list[int],
    margins: list[list[int]],
    variables: _Variables,
    b: _Vector,
    row_lb: _Vector,
    row_ub: _Vector,
    options: Options | None,
    start_u: _Vector,
    callback: _Callback | None,
    /,
) -> _Answer:
    """Solve for the cells of a table, flat in C order, with a row for each total of each margin's axes.

    The details have no entries for the variables. ``inaccurate`` means that a stored matrix may do better.
    """

def solve_blocks(
    rows: int,
    distance: str | None,
    relative: bool,
    exchange: Callable[[NDArray[np.float64]], NDArray[np.float64] | None],
    b: _Vector,
    row_lb: _Vector,
    row_ub: _Vector,
    options: Options | None,
    start_u: _Vector,
    callback: _Callback | None,
    /,
) -> _Answer:
    """Solve for u alone. ``exchange`` sums `answer_request` over the blocks, or is None if time is up."""

def answer_request(A: _Matrix, variables: _Variables, request: NDArray[np.float64], /) -> NDArray[np.float64]:
    """Return one block's sums. A solve's first request checks the block's values."""

def write_block(
    A: _Matrix, variables: _Variables, u: NDArray[np.float64], /
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return one block's x and ``A.T @ u``."""

def jvp_batch(
    count: int, solved: tuple[Any, ...], changes: tuple[Any, ...], options: Options | None, /
) -> _Floats:
    """``solved`` is A, the vectors, the distance, x and u. A member whose x is NaN gets zeros."""

def vjp_batch(
    count: int, solved: tuple[Any, ...], dx: _Vector, wanted: tuple[str, ...], options: Options | None, /
) -> dict[str, _Floats]:
    """Return the gradients that are named, with a row for each member.

    That of ``A[i, j]`` is ``u[i] * pull[j] - limits[i] * x[j]``; ask for ``pull`` and ``limits``.
    """

@final
class FileReader:
    """Parses a model file. A ``ValueError`` begins with the line, and spends the reader, as `finish` does."""

    def __init__(self, format: str, /) -> None:
        """``format`` is ``"mps"`` or ``"lp"``."""

    def feed(self, piece: str, /) -> None:
        """Take the next piece of the text, whose lines end in a line feed."""

    def finish(self) -> dict[str, Any]:
        """Return `Problem`'s fields, with A by columns as ``data``, ``indices`` and ``indptr``.

        There is no ``b``, and ``w``, ``x0`` and ``offset`` come only with squares. ``notes`` lists warnings.
        """

def build_info() -> dict[str, Any]:
    """Return ``version``, ``eigen``, ``compiler``, ``isa``, ``available`` and ``threads``."""
