"""The point of a polyhedron nearest to x0.

::

    minimise    1/2 sum_j w_j (x_j - x0_j)^2
    subject to  A x = b  (or row_lb <= A x <= row_ub),  lb <= x <= ub

`solve` takes one problem, `Solver` one that changes, and `solve_batch` many of one shape.

Examples
--------
>>> import normsol
>>> normsol.solve([1, 1], b=4, ub=[1, 10]).x.round(6)
array([1., 3.])
"""

import importlib as _importlib
import typing as _typing

from ._batch import solve_batch
from ._batch_result import BatchResult
from ._info import build_info
from ._options import AffineScaling
from ._problem import Problem
from ._read import read
from ._result import Result
from ._solve import solve
from ._solver import Solver
from ._status import Status

__all__ = [
    "AffineScaling",
    "BatchResult",
    "Problem",
    "Result",
    "Solver",
    "Status",
    "build_info",
    "read",
    "solve",
    "solve_batch",
]

__version__: str = build_info()["version"]

# A pickle names its class by module. Naming the package leaves the private modules free to move.
for _class in (AffineScaling, BatchResult, Problem, Result, Solver, Status):
    _class.__module__ = __name__

if _typing.TYPE_CHECKING:
    from . import cvxpy as cvxpy
else:

    def __getattr__(name):
        # CVXPY is optional, and takes a second to import.
        if name == "cvxpy":
            return _importlib.import_module(".cvxpy", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
