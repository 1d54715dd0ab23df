"""The point of a polyhedron nearest to x0.

::

    minimise    1/2 sum_j w_j (x_j - x0_j)^2
    subject to  A x = b  (or row_lb <= A x <= row_ub),  lb <= x <= ub

`solve` takes one problem, `Solver` one that changes, and `solve_batch` many of one shape.
`calibrate`, `balance` and `reconcile` state the problem for survey weights, a table and forecasts.

Examples
--------
>>> import normsol
>>> normsol.solve([1, 1], b=4, ub=[1, 10]).x.round(6)
array([1., 3.])
"""

import importlib as _importlib
import typing as _typing

from ._batches.result import BatchResult
from ._batches.solve import solve_batch
from ._files.read import read
from ._info import build_info
from ._jobs.balancing.balance import balance
from ._jobs.calibration.calibrate import calibrate
from ._jobs.reconciliation.reconcile import reconcile
from ._jobs.result import JobBatchResult, JobResult
from ._options import AffineScaling
from ._pickles import keep_former_modules as _keep_former_modules
from ._problem import Problem
from ._results.result import Result
from ._results.status import Status
from ._solve import solve
from ._solver import Solver

__all__ = [
    "AffineScaling",
    "BatchResult",
    "JobBatchResult",
    "JobResult",
    "Problem",
    "Result",
    "Solver",
    "Status",
    "balance",
    "build_info",
    "calibrate",
    "read",
    "reconcile",
    "solve",
    "solve_batch",
]

__version__: str = build_info()["version"]

# A pickle names a class or a function by module. Naming the package leaves the private modules free to move.
for _name in __all__:
    globals()[_name].__module__ = __name__
_keep_former_modules()

if _typing.TYPE_CHECKING:
    from . import cvxpy as cvxpy
    from . import jax as jax
    from . import torch as torch
else:

    def __getattr__(name):
        # These are optional, and each takes a second to import.
        if name in ("cvxpy", "jax", "torch"):
            return _importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
