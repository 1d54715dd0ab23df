"""normsol as a solver for CVXPY. Needs the ``cvxpy`` extra."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import AffineScaling, Problem, Result, solve
from ._extras import require
from ._models.quadratic import Floats, LinearCost, UnsupportedObjective

if not TYPE_CHECKING:
    require("cvxpy", extra="cvxpy")

from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from scipy import sparse

from ._models.reduction import Model, Reduction

__all__ = ["NORMSOL"]

_OPTIONS = ("tol", "max_iter", "time_limit", "threads", "callback")
_STATUSES = {
    "optimal": settings.OPTIMAL,
    "infeasible": settings.INFEASIBLE,
    "inaccurate": settings.OPTIMAL_INACCURATE,
    "iteration_limit": settings.USER_LIMIT,
    "time_limit": settings.USER_LIMIT,
    "stopped": settings.USER_LIMIT,
}
# The relative error up to which CVXPY's users expect "optimal_inaccurate": Clarabel's reduced tolerance.
_NEARLY_OPTIMAL = 1e-4
_SCOPE = (
    "NORMSOL minimises a weighted sum of squares of affine expressions, such as sum_squares(x - x0), "
    "under linear constraints"
)
# CVXPY numbers the variables that it makes for a model's terms, and such a name tells the modeller nothing.
_NUMBERED = re.compile(rf"\b{settings.VAR_PREFIX}\d+\b")
_LINEAR_COST = (
    "the objective has a linear cost on something that it does not square. Either a term is "
    "piecewise linear, as norm1, abs, huber, pos and max are, or a variable has a cost but no squared term"
)


@dataclass(frozen=True)
class _Answer:
    """A result, with its point and multipliers in the order and with the signs of CVXPY's data."""

    result: Result
    duals: Floats
    x: Floats | None = None
    value: float = np.inf


class NORMSOL(QpSolver):  # type: ignore[misc]
    """A CVXPY solver for sums of squares and convex quadratic forms, under linear constraints.

    ``problem.solve`` passes on ``tol``, ``max_iter``, ``time_limit``, ``threads``, ``callback``, ``verbose``
    and ``warm_start``. Any other objective raises a ``SolverError`` that says why.
    ``problem.solver_stats.extra_stats`` is the `normsol.Result` of the problem that was really solved.

    Parameters
    ----------
    method : str or AffineScaling
        As in `normsol.solve`. It is given here because ``problem.solve`` has a ``method`` of its own.

    Examples
    --------
    >>> import cvxpy as cp
    >>> from normsol.cvxpy import NORMSOL
    >>> x = cp.Variable(3)
    >>> problem = cp.Problem(cp.Minimize(cp.sum_squares(x - [3, 2, -4])), [cp.sum(x) == 3, x >= 0])
    >>> print(round(problem.solve(solver=NORMSOL()), 6), x.value.round(6))
    18.0 [2. 1. 0.]
    """

    MIP_CAPABLE = False
    BOUNDED_VARIABLES = True

    def __init__(self, method: str | AffineScaling = "auto") -> None:
        super().__init__()
        self._method = method

    # CVXPY keeps a compiled model only for an equal solver, and people write solver=NORMSOL() in a loop.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, NORMSOL) and type(self) is type(other) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> str | int:
        return self._method if isinstance(self._method, str) else id(self._method)

    def name(self) -> str:
        """Return the name by which CVXPY reports this solver."""
        return "NORMSOL"

    def import_solver(self) -> None:
        """Do nothing: whoever has this class has the solver."""

    def cite(self, data: dict[str, Any]) -> str:
        """Return a BibTeX entry."""
        return "@misc{normsol,\n  title = {normsol},\n  author = {{The normsol authors}}\n}"

    def can_solve(self, problem_form: Any) -> bool:
        """Return true, or raise a ``SolverError`` that says why not, which CVXPY's own would not."""
        if not super().can_solve(problem_form):
            raise SolverError(
                f"{_SCOPE}, but this model needs nonlinear cones. For norm(e), minimise sum_squares(e)."
            )
        return True

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> _Answer:
        """Solve the quadratic program that CVXPY compiled."""
        options = _checked(solver_opts)
        try:
            model = _model(data)
            reduction = Reduction(model, lambda j: _variable_name(data, j))
        except UnsupportedObjective as error:
            raise SolverError(f"{_SCOPE}. Here {_cause(error)}.") from None

        cache = {} if solver_cache is None else solver_cache
        last = cache.pop(self.name(), None)
        if warm_start and last is not None and (last.u.size, last.x.size) == reduction.problem.A.shape:
            options["warm_start"] = last
        result = solve(reduction.problem, method=self._method, verbose=verbose, **options)
        if result.success and result.method in ("newton", "primal-dual"):
            cache[self.name()] = result

        count = data["n_eq"] + data["n_ineq"]
        if result.certificate is not None:
            return _Answer(result, -reduction.certificate(result.certificate)[:count])
        if result.status == "inaccurate" and not _nearly_optimal(result, reduction.problem):
            raise SolverError(f"NORMSOL failed: {result.message}")
        x, u = reduction.solution(result.x, result.u, result.h, result.g)
        # Adding zero turns the -0.0 that the changes of sign leave into the 0.0 that people expect to read.
        return _Answer(result, -u[:count] + 0.0, x + 0.0, float(x @ (model.Q @ x / 2 + model.cost)))

    def invert(self, solution: _Answer, inverse_data: Any) -> Any:
        """Return CVXPY's ``Solution``."""
        result = solution.result
        status = _STATUSES[result.status]
        stats = {
            settings.SOLVE_TIME: result.solve_time,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        duals = self._by_constraint(solution.duals, inverse_data)
        if solution.x is None:
            failure = failure_solution(status, stats)
            failure.dual_vars = duals
            return failure
        value = solution.value + inverse_data[settings.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution.x}, duals, stats)

    def _by_constraint(self, duals: Floats, inverse_data: Any) -> Any:
        try:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        except KeyError:  # before 1.8, CVXPY splits the vector itself
            return {self.DUAL_VAR_ID: duals}
        return utilities.get_dual_values(duals, utilities.extract_dual_value, constraints)


def _checked(solver_opts: dict[str, Any]) -> dict[str, Any]:
    # use_quad_obj is for CVXPY's compiler, which leaves it among the solver's options.
    options = {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
    for key in options:
        if key not in _OPTIONS:
            raise TypeError(f"NORMSOL has no option {key!r}; it has {', '.join(_OPTIONS)}")
    return options


def _model(data: dict[str, Any]) -> Model:
    """Stack CVXPY's A x = b and F x <= g."""
    n = data["n_var"]
    lb, ub = (
        np.full(n, default) if data.get(key) is None else np.array(data[key], dtype=np.float64)
        for key, default in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
    )
    # Bounds that are parameters can cross. That is an infeasible model, so the upper one goes in as a row.
    crossed = np.flatnonzero(lb > ub)
    caps = sparse.csr_array((np.ones(crossed.size), (np.arange(crossed.size), crossed)), (crossed.size, n))
    blocks = [sparse.csr_array(block) for block in (data[settings.A], data[settings.F], caps)]
    A = sparse.csr_array(sparse.vstack(blocks), dtype=np.float64)  # by rows, the blocks are only joined
    A.sum_duplicates()
    A.eliminate_zeros()
    row_ub = np.concatenate([data[settings.B], data[settings.G], ub[crossed]])
    row_lb = np.where(np.arange(row_ub.size) < data["n_eq"], row_ub, -np.inf)
    ub[crossed] = np.inf
    Q = sparse.csc_array(data[settings.P], dtype=np.float64)
    return Model(A, row_lb, row_ub, lb, ub, (Q + Q.T) / 2, np.array(data[settings.Q], dtype=np.float64))


def _cause(error: UnsupportedObjective) -> str:
    """Say what is wrong with the objective, by the model's own variables if it has named them."""
    if not _NUMBERED.search(str(error)):
        return str(error)
    return _LINEAR_COST if isinstance(error, LinearCost) else "the objective is not convex"


def _variable_name(data: dict[str, Any], column: int) -> str:
    program = data[settings.PARAM_PROB]
    start, key = max((start, key) for key, start in program.var_id_to_col.items() if start <= column)
    variable = program.id_to_var[key]
    entry = ", ".join(str(i) for i in np.unravel_index(column - start, variable.shape, order="F"))
    return f"{variable.name()}[{entry}]" if entry else str(variable.name())


def _nearly_optimal(result: Result, problem: Problem) -> bool:
    size = 1 + abs(problem.A) @ np.abs(result.x)
    hard = True if problem.row_w is None else np.isinf(problem.row_w)
    feasible = np.all(np.abs(result.violation) <= _NEARLY_OPTIMAL * size, where=hard)
    return bool(feasible and abs(result.gap) <= _NEARLY_OPTIMAL * (1 + result.objective))
