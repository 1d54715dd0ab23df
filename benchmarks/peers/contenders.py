"""normsol and the general solvers, each behind the same two steps.

The constructor puts the problem in the solver's own form, and is not timed. `run` is timed: it sets the
solver up and solves. `read` then turns the raw output into a claim, with u in normsol's signs.
"""

from abc import ABC, abstractmethod
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.sparse as sp

from benchmarks.problems.instance import Instance, Vector

DENSE_LIMIT = 3000  # beyond this, a dense n x n Hessian is hopeless


class Claim(NamedTuple):
    optimal: bool
    infeasible: bool
    x: Vector
    u: Vector  # the multipliers, or the certificate


class Contender(ABC):
    package: ClassVar[str]

    def __init__(self, p: Instance) -> None:
        self.library = import_module(self.package)
        self.p, (self.m, self.n) = p, p.A.shape
        self.prepare(p)

    @classmethod
    def installed(cls) -> bool:
        return find_spec(cls.package.partition(".")[0]) is not None

    @staticmethod
    def suits(p: Instance) -> bool:
        return True

    def prepare(self, p: Instance) -> None:  # noqa: B027
        """Do nothing, if the solver takes the problem as it is."""

    @abstractmethod
    def run(self) -> Any: ...

    @abstractmethod
    def read(self, output: Any) -> Claim: ...


def _cost(p: Instance) -> tuple[sp.csc_matrix, Vector]:
    return sp.diags(p.w, format="csc"), -(p.w * p.x0)


def _bounds_as_rows(p: Instance) -> tuple[sp.csc_matrix, Vector, Vector]:
    j = np.flatnonzero((p.lb > -np.inf) | (p.ub < np.inf))
    rows = sp.vstack([sp.csc_matrix(p.A), sp.identity(len(p.w), format="csr")[j]], format="csc")
    return rows, np.append(p.row_lb, p.lb[j]), np.append(p.row_ub, p.ub[j])


class Normsol(Contender):
    package = "normsol"

    def prepare(self, p: Instance) -> None:
        self.arguments = p.arguments()

    def run(self) -> Any:
        return self.library.solve(**self.arguments)

    def read(self, output: Any) -> Claim:
        infeasible = output.status == "infeasible"
        u = output.certificate if infeasible else output.u
        return Claim(output.success, infeasible, self.p.whole(output.x), u)


class Piqp(Contender):
    package = "piqp"
    backend = "SparseSolver"

    @staticmethod
    def store(matrix: Any) -> Any:
        return sp.csc_matrix(matrix)

    def prepare(self, p: Instance) -> None:
        equal = p.row_lb == p.row_ub
        self.equal, self.ranged = np.flatnonzero(equal), np.flatnonzero(~equal)
        (P, c), rows = _cost(p), sp.csr_matrix(p.A)
        self.data = {"P": self.store(P), "c": c, "x_l": p.lb, "x_u": p.ub}
        self.data |= {"A": self.store(rows[self.equal]), "b": p.row_lb[equal]}
        self.data |= {"G": self.store(rows[self.ranged]), "h_l": p.row_lb[~equal], "h_u": p.row_ub[~equal]}

    def run(self) -> Any:
        solver = getattr(self.library, self.backend)()
        solver.setup(**self.data)
        return solver.solve(), solver

    def read(self, output: Any) -> Claim:
        status, found = output[0], output[1].result
        u = np.zeros(self.m)
        u[self.equal] -= found.y
        u[self.ranged] += found.z_l - found.z_u
        infeasible = status == self.library.PIQP_PRIMAL_INFEASIBLE
        return Claim(status == self.library.PIQP_SOLVED, infeasible, np.array(found.x), u)


class DensePiqp(Piqp):
    backend = "DenseSolver"

    @staticmethod
    def store(matrix: Any) -> Any:
        return np.asfortranarray(matrix.toarray())

    @staticmethod
    def suits(p: Instance) -> bool:
        return isinstance(p.A, np.ndarray) and len(p.w) <= DENSE_LIMIT


class Clarabel(Contender):
    package = "clarabel"

    def prepare(self, p: Instance) -> None:
        # Its form is G x + s = h, with s zero on the equalities and non-negative after them.
        rows, low, high = _bounds_as_rows(p)
        ranged = low < high
        groups = [np.flatnonzero(g) for g in (~ranged, ranged & (high < np.inf), ranged & (low > -np.inf))]
        sizes = [len(group) for group in groups]
        self.source, self.sign = np.concatenate(groups), np.repeat([1.0, 1.0, -1.0], sizes)
        G = sp.csc_matrix(sp.diags(self.sign) @ rows.tocsr()[self.source]).sorted_indices()
        h = np.where(self.sign > 0, high[self.source], -low[self.source])
        cones = [self.library.ZeroConeT(sizes[0]), self.library.NonnegativeConeT(sizes[1] + sizes[2])]
        settings = self.library.DefaultSettings()
        settings.verbose = False
        self.data = (*_cost(p), G, h, cones, settings)

    def run(self) -> Any:
        return self.library.DefaultSolver(*self.data).solve()

    def read(self, output: Any) -> Claim:
        status = str(output.status).removeprefix("Almost")
        u = np.bincount(self.source, -self.sign * output.z, minlength=self.m)[: self.m]
        return Claim(status == "Solved", status == "PrimalInfeasible", np.array(output.x), u)


class Osqp(Contender):
    package = "osqp"
    # Its default accuracy of 1e-3 would fail every check.
    settings: ClassVar = {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iter": 20_000, "polishing": True}

    def prepare(self, p: Instance) -> None:
        self.data = (*_cost(p), *_bounds_as_rows(p))

    def run(self) -> Any:
        solver = self.library.OSQP(algebra="builtin")
        solver.setup(*self.data, verbose=False, **self.settings)
        return solver.solve(raise_error=False)

    def read(self, output: Any) -> Claim:
        infeasible = output.info.status == "primal infeasible"
        y = output.prim_inf_cert if infeasible else output.y
        return Claim(output.info.status == "solved", infeasible, output.x, -y[: self.m])


class Qpalm(Contender):
    package = "qpalm"

    def prepare(self, p: Instance) -> None:
        rows, *limits = _bounds_as_rows(p)
        self.data = self.library.Data(self.n, rows.shape[0])
        self.data.Q, self.data.q = _cost(p)
        self.data.A = rows
        self.data.bmin, self.data.bmax = np.clip(limits, -1e20, 1e20)  # its infinity
        self.settings = self.library.Settings()
        self.settings.eps_abs = self.settings.eps_rel = 1e-8  # its default of 1e-4 would fail every check
        self.settings.verbose = 0

    def run(self) -> Any:
        solver = self.library.Solver(self.data, self.settings)
        solver.solve()
        return solver

    def read(self, output: Any) -> Claim:
        infeasible = output.info.status == "primal infeasible"
        y = output.prim_inf_certificate if infeasible else output.solution.y
        return Claim(output.info.status == "solved", infeasible, np.array(output.solution.x), -y[: self.m])


class Daqp(Contender):
    package = "daqp"
    EQUALITY = 5  # its flags "active" and "immutable"

    @staticmethod
    def suits(p: Instance) -> bool:
        return max(p.A.shape) <= DENSE_LIMIT

    def prepare(self, p: Instance) -> None:
        # The first n limits are the bounds; 1e30 is its infinity.
        high, low = np.clip([np.append(p.ub, p.row_ub), np.append(p.lb, p.row_lb)], -1e30, 1e30)
        P, c = _cost(p)
        self.data = (P.toarray(order="C"), c, sp.csr_matrix(p.A).toarray(), high, low)
        self.flags = (self.EQUALITY * (low == high)).astype(np.intc)

    def run(self) -> Any:
        return self.library.solve(*self.data, self.flags.copy())  # it writes to the flags

    def read(self, output: Any) -> Claim:
        x, _, code, details = output
        return Claim(code == 1, code == -1, x, -details["lam"][self.n :])


# Those most often the fastest come first, so that a race stops the others early.
GENERAL: dict[str, type[Contender]] = {
    "piqp": Piqp,
    "daqp": Daqp,
    "piqp-dense": DensePiqp,
    "clarabel": Clarabel,
    "qpalm": Qpalm,
    "osqp": Osqp,
}
