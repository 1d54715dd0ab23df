"""One problem, solved once."""

from typing import Any

from numpy import ndarray
from numpy.typing import ArrayLike

from . import _core
from ._extras import loaded
from ._inputs.arguments import read_distance, read_problem, shape_of
from ._inputs.sparse import as_stored
from ._labels.axes import Labels
from ._options import (
    DEFAULT_DISTANCE,
    DEFAULT_METHOD,
    DEFAULT_ON_INFEASIBLE,
    DEFAULT_TOL,
    AffineScaling,
    core_options,
)
from ._problem import Problem
from ._results.log import Callback, watcher
from ._results.progress import counting_steps
from ._results.result import Result
from ._results.status import BY_CODE
from ._start import read_start

_core_solve: Any = _core.solve  # It checks the types of its arguments itself.


def solve(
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
    progress: bool = False,
) -> Result:
    """Find the point of a polyhedron nearest to x0, or a proof that the polyhedron is empty.

    ::

        minimise    1/2 sum_j w_j (x_j - x0_j)^2 + 1/2 sum_i row_w_i violation_i^2
        subject to  A x = b  (or row_lb <= A x <= row_ub) where row_w is infinite,  lb <= x <= ub

    Any vector may be one number, which stands for every entry. A limit of magnitude 1e20 or more is
    infinite. Whatever has labels, such as a Series, is aligned by them. No argument is changed.

    Parameters
    ----------
    A : array_like, sparse matrix or array, DataFrame, Dask array, or Problem
        The m x n matrix; if one-dimensional, one row. A `Problem` brings its own vectors. A Dask array is
        solved where its blocks are, and x is then a Dask array too.
    b : array_like, optional
        The right-hand side. Give this, or one or both of `row_lb` and `row_ub`.
    lb, ub : array_like, optional
        Bounds on x; none by default.
    w : array_like, optional
        Non-negative weights; 1 by default. A variable of weight 0 costs nothing, and one of infinite weight
        stays at x0.
    x0 : array_like, optional
        The point to stay near; 0 by default. It may be NaN where w is 0.
    row_lb, row_ub : array_like, optional
        Limits on ``A @ x``.
    row_w : array_like, optional
        Non-negative weights of the rows; infinite by default. A row of finite weight is soft: it may be
        missed, at a cost.
    distance : {"squared", "entropy", "logit"}
        How a move from x0 is measured. ``"entropy"`` keeps the signs and the zeros of x0, as raking does,
        and ``"logit"`` keeps x strictly within its bounds. Both need w > 0.
    method : str or AffineScaling
        ``"auto"``, ``"newton"``, ``"primal-dual"``, or one of the paper's family: ``"primal1"``,
        ``"primal2"``, ``"mprimal1"``, ``"mprimal2"``, ``"dual"``.
    tol : float
        The relative tolerance to which a verdict is verified.
    max_iter : int, optional
        A limit on iterations.
    time_limit : float, optional
        A limit in seconds.
    threads : int, optional
        Use at most this many; by default, the processors at hand.
    warm_start : Result, optional
        The result of a similar problem of the same shape, to start from.
    on_infeasible : {"certify", "closest"}
        With ``"closest"``, an infeasible result also holds the x within the bounds whose row violation has
        the least Euclidean norm, and is nearest to x0 among those.
    callback : callable, optional
        Called after each iteration with its row of the log. A true return stops the solve.
    verbose : bool
        Print a line for each iteration, and then the report.
    progress : bool
        Show a progress bar that counts the iterations. Needs tqdm.

    Returns
    -------
    Result
        Look at its ``status`` or ``success`` first: an infeasible problem raises nothing.

    Raises
    ------
    ValueError, TypeError
        For bad input. The message names the argument and the entry.
    MemoryError
        If the factor cannot fit. The message gives the size needed.

    Examples
    --------
    Move (1, 2, 3) as little as possible so that it sums to 13:

    >>> result = normsol.solve([1, 1, 1], b=13, lb=0, ub=[2, 10, 10], w=[1, 2, 4], x0=[1, 2, 3])
    >>> print(result.status, result.x.round(6))
    optimal [2. 6. 5.]

    Fit a line to three points by least squares, with a slope of at most 1:

    >>> normsol.solve([[1, 0], [1, 1], [1, 2]], [1, 2, 6], ub=[10, 1], w=0, row_w=1).x.round(6)
    array([2., 1.])
    """
    # Defaults are known by identity, which is quick and holds for no bad value. The core checks a plain tol.
    options: _core.Options | float
    if (
        method is DEFAULT_METHOD
        and type(tol) is float
        and on_infeasible is DEFAULT_ON_INFEASIBLE
        and max_iter is None
        and time_limit is None
        and threads is None
    ):
        options = tol
    else:
        options = core_options(method, tol, max_iter, time_limit, threads, on_infeasible)

    # A tiny problem takes less time to solve than to convert, so the core is offered arrays as they are.
    # No code of the caller's runs on this path: a TypeError can only be the core's refusal.
    ready = A if type(A) is ndarray else as_stored(A)
    unwatched = callback is None and not verbose and not progress
    if ready is not None and type(method) is str and warm_start is None and unwatched:
        result = Result()
        try:
            code, result.x, result.u, result._details = _core_solve(
                ready, b, lb, ub, w, x0, row_lb, row_ub, row_w, distance, options
            )
        except TypeError:
            pass
        else:
            result.status = BY_CODE[code]
            return result

    if isinstance(A.A if isinstance(A, Problem) else A, loaded("dask.array", "Array")):
        from ._clusters.arrays import solve_array

        if (answer := solve_array(locals())) is not None:
            return answer

    matrix, vectors, labels = read_problem(A, b, lb, ub, w, x0, row_lb, row_ub, row_w)
    start = read_start(method, warm_start, shape_of(matrix), labels)
    arguments = (matrix, *vectors.values(), read_distance(A, distance), options, *start.values())
    if not progress:
        return run(_core_solve, arguments, labels, callback, verbose)
    with counting_steps(callback, shown=True) as counter:
        return run(_core_solve, arguments, labels, counter, verbose)


def run(
    core: Any, arguments: tuple[Any, ...], labels: Labels, callback: Callback | None, verbose: bool
) -> Result:
    """Call one of the core's solves, with the callback as its last argument."""
    watch = watcher(callback, verbose)
    try:
        answer = core(*arguments, watch)
    except ValueError as error:
        # An error with a deeper traceback is the callback's own, and must pass as it is.
        if error.__traceback__ is not None and error.__traceback__.tb_next is None:
            labels.reword(error)
        raise
    result = Result()._fill(answer, labels)
    if verbose:
        print(result, flush=True)
    return result
