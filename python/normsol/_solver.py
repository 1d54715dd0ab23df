"""One problem, solved again and again as its data change."""

import dataclasses
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._derivatives.solver import BUSY, Differentiable
from ._inputs.arguments import (
    VECTORS,
    Matrix,
    is_flat,
    read_distance,
    read_matrix,
    read_problem,
    read_vectors,
    shape_of,
)
from ._inputs.dense import FLOAT64, Vector
from ._labels.align import carry_over, inherit, keeps_order
from ._labels.axes import COLS, ROWS, Labels
from ._options import (
    DEFAULT_DISTANCE,
    DEFAULT_METHOD,
    DEFAULT_ON_INFEASIBLE,
    DEFAULT_TOL,
    AffineScaling,
    core_options,
)
from ._pickles import migrated, stamped
from ._results.log import Callback, check_callback
from ._results.result import Result
from ._solve import run
from ._start import read_start, read_start_vector

_OPTIONS = (
    "method",
    "tol",
    "max_iter",
    "time_limit",
    "threads",
    "on_infeasible",
)  # as core_options takes them
_SPARSE_PARTS = ("format", "rows", "columns", "indptr", "indices", "data")


class Solver(Differentiable):
    """A problem to be solved many times, which keeps the analysis, the workspace and the last solution.

    It takes the arguments of `solve`, and copies them: later changes to the caller's arrays do not reach it.
    `warm_start` applies to the first solve. A call made while another is running raises RuntimeError.

    After a solve, `jvp` and `vjp` give the derivatives of x.

    A pickle holds the problem and the options, but not the last solution.

    Attributes
    ----------
    callback : callable or None
        May be replaced between solves. It is pickled with the solver, so set it to None first if it is a
        lambda or anything else that pickle refuses.

    Examples
    --------
    >>> solver = normsol.Solver([1, 1, 1], b=13, lb=0, ub=[2, 10, 10], w=[1, 2, 4], x0=[1, 2, 3])
    >>> solver.solve().x.round(6)
    array([2., 6., 5.])
    >>> solver.update(b=10)
    >>> solver.solve().x.round(6)
    array([2., 4., 4.])
    """

    callback: Callback | None
    _verbose: bool
    _warm_start: tuple[Vector, ...] | None  # for the next solve alone
    _affine_start: Vector  # for every solve

    def __init__(
        self,
        A: Any,
        b: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        *,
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
        warm_start: Result | None = None,
        on_infeasible: str = DEFAULT_ON_INFEASIBLE,
        callback: Callback | None = None,
        verbose: bool = False,
    ) -> None:
        options = dict(
            zip(_OPTIONS, (method, tol, max_iter, time_limit, threads, on_infeasible), strict=True)
        )
        self._distance, self._flat = read_distance(A, distance), is_flat(A)
        self._set_up(
            read_problem(A, b, lb, ub, w, x0, row_lb, row_ub, row_w), options, warm_start, callback, verbose
        )

    def update(
        self,
        *,
        b: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        w: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        row_lb: ArrayLike | None = None,
        row_ub: ArrayLike | None = None,
        row_w: ArrayLike | None = None,
        A: Any = None,
    ) -> None:
        """Replace some of the data. If that is refused, the solver stays as it was.

        Parameters
        ----------
        b, lb, ub, w, x0, row_lb, row_ub, row_w : array_like, optional
            As in `solve`. One that is left out, or None, stays as it is; to remove a limit, make it infinite.
            But `b` drops both row limits, and either row limit drops `b`.
        A : array_like, sparse matrix or array, or DataFrame, optional
            It may have another pattern or storage, or another shape if the vectors then fit it.

        Examples
        --------
        >>> solver = normsol.Solver([1, 1], b=4)
        >>> solver.update(A=[1, 2], row_lb=5)
        >>> solver.solve().x.round(6)
        array([1., 2.])
        """
        if not self._lock.acquire(False):
            raise RuntimeError(BUSY)
        try:
            vectors, labels = self._vectors.copy(), self._labels
            if b is not None:
                vectors["row_lb"] = vectors["row_ub"] = None
            elif row_lb is not None or row_ub is not None:
                vectors["b"] = None
            to_convert = {}
            given = {
                "b": b,
                "lb": lb,
                "ub": ub,
                "w": w,
                "x0": x0,
                "row_lb": row_lb,
                "row_ub": row_ub,
                "row_w": row_w,
            }
            for name, value in given.items():
                if value is None:
                    continue
                if type(value) is float:
                    vectors[name] = value
                elif A is None and type(value) is np.ndarray and value.dtype is FLOAT64 and value.ndim == 1:
                    vectors[name] = value.copy()
                else:
                    to_convert[name] = value
            if A is not None:
                self._update_matrix(A, vectors, to_convert)
                self._flat = is_flat(A)
                return
            if to_convert:
                converted, labels = read_vectors(to_convert, shape_of(self._matrix), labels)
                vectors |= _copies(converted)
            self._commit(None, vectors, labels)
        finally:
            self._lock.release()

    def solve(self) -> Result:
        """Solve the problem as it now stands, starting from the last solution.

        Returns
        -------
        Result
            The caller's to keep: later solves do not change it.
        """
        if not self._lock.acquire(False):
            raise RuntimeError(BUSY)
        try:
            arguments = (self._core_options, *(self._warm_start or (self._affine_start, None)))
            result = run(self._core.solve, arguments, self._labels, self.callback, self._verbose)
            self._warm_start = None
            return result
        finally:
            self._lock.release()

    def __repr__(self) -> str:
        m, n = shape_of(self._matrix)
        storage = "sparse" if isinstance(self._matrix, tuple) else "dense"
        return f"<normsol.Solver: {m} x {n}, {storage}, method={self._options['method']!r}>"

    def __getstate__(self) -> dict[str, Any]:
        if not self._lock.acquire(False):
            raise RuntimeError(BUSY)
        try:
            A, options = self._matrix, self._options.copy()
            if isinstance(options["method"], AffineScaling):
                options["method"] = vars(options["method"]) | {"start": self._affine_start}
            return stamped(
                A=dict(zip(_SPARSE_PARTS, A, strict=True)) if isinstance(A, tuple) else A,
                **self._vectors,
                distance=self._distance,
                flat=self._flat,
                **options,
                callback=self.callback,
                verbose=self._verbose,
                labels=self._labels.record(),
            )
        finally:
            self._lock.release()

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migrated(state, "Solver")
        A, options = state["A"], {name: state[name] for name in _OPTIONS}
        if isinstance(options["method"], dict):
            options["method"] = AffineScaling(**options["method"])
        matrix = tuple(A[part] for part in _SPARSE_PARTS) if isinstance(A, dict) else A
        problem = matrix, {name: state[name] for name in VECTORS}, Labels.from_record(state["labels"])
        self._distance, self._flat = state["distance"], state.get("flat", False)
        self._set_up(problem, options, None, state["callback"], state["verbose"])

    def _set_up(
        self,
        problem: tuple[Matrix, dict[str, Vector], Labels],
        options: dict[str, Any],
        warm_start: Result | None,
        callback: Callback | None,
        verbose: bool,
    ) -> None:
        matrix, vectors, labels = problem
        check_callback(callback)
        self._core_options = core_options(*options.values())
        start = tuple(_copies(read_start(options["method"], warm_start, shape_of(matrix), labels)).values())
        self._warm_start = None if warm_start is None else start
        self._affine_start = start[0] if warm_start is None else None
        if isinstance(options["method"], AffineScaling):
            options["method"] = dataclasses.replace(options["method"], start=None)
        self._options, self.callback, self._verbose = options, callback, bool(verbose)
        self._lock = threading.Lock()
        self._rebuild(_copy_matrix(matrix), _copies(vectors), labels)

    def _update_matrix(self, A: Any, kept: dict[str, Vector], given: dict[str, Any]) -> None:
        matrix, labels = read_matrix(A, earlier=self._labels)
        shape, old_shape, old = shape_of(matrix), shape_of(self._matrix), self._labels
        for axis in (ROWS, COLS):
            if shape[axis] == old_shape[axis]:
                labels = inherit(labels, old, axis)
        carried = {name: carry_over(name, value, old, labels) for name, value in kept.items()}
        vectors, labels = read_vectors(carried | given, shape, labels)
        if shape == old_shape and keeps_order(old, labels):
            self._commit(_copy_matrix(matrix), _copies(vectors), labels)
            return
        # Rows or columns have moved, so nothing that the core has learnt still holds.
        start = read_start_vector(
            "start", carry_over("start", self._affine_start, old, labels), shape, labels
        )
        self._rebuild(_copy_matrix(matrix), _copies(vectors), labels)
        self._warm_start, self._affine_start = None, start

    def _rebuild(self, matrix: Matrix, vectors: dict[str, Vector], labels: Labels) -> None:
        arguments: list[Any] = [matrix, *vectors.values(), self._distance]
        try:
            core = _core.Solver(*arguments)
        except ValueError as error:
            labels.reword(error)
            raise
        self._core, self._matrix, self._vectors, self._labels = core, matrix, vectors, labels

    def _commit(self, matrix: Matrix | None, vectors: dict[str, Vector], labels: Labels) -> None:
        try:
            self._core.update(matrix, *vectors.values())
        except ValueError as error:
            labels.reword(error)
            raise
        except KeyboardInterrupt:
            # Ctrl-C surfaces as the core returns, when it has taken data that this object has not.
            self._rebuild(self._matrix, self._vectors, self._labels)
            raise
        self._vectors, self._labels = vectors, labels
        if matrix is not None:
            self._matrix = matrix


def _copies(vectors: dict[str, Vector]) -> dict[str, Vector]:
    return {name: value.copy() if isinstance(value, np.ndarray) else value for name, value in vectors.items()}


def _copy_matrix(A: Matrix) -> Matrix:
    if isinstance(A, tuple):
        return A[0], A[1], A[2], A[3].copy(), A[4].copy(), A[5].copy()
    return A.copy(order="K")
