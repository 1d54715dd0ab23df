"""Solvers of one kind of problem each. Multipliers that one does not give are worked out untimed."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy import linalg, optimize

from benchmarks.peers.contenders import DENSE_LIMIT, GENERAL, Claim, Contender, Daqp
from benchmarks.problems.applications import Fit
from benchmarks.problems.instance import Instance, Vector


def _solved(x: Vector, u: Vector) -> Claim:
    return Claim(True, False, x, u)


class Nnls(Contender):
    package = "scipy.optimize"

    @staticmethod
    def suits(p: Instance) -> bool:
        return Bvls.suits(p) and not p.box[0].any() and np.isinf(p.box[1]).all()

    def prepare(self, p: Fit) -> None:
        self.F, self.y, self.box = p.F, p.y, p.box

    def run(self) -> Any:
        return self.library.nnls(self.F, self.y)[0]

    def read(self, output: Any) -> Claim:
        return _solved(self.p.whole(output), self.y - self.F @ output)


class Bvls(Nnls):
    @staticmethod
    def suits(p: Instance) -> bool:
        return isinstance(p, Fit) and not p.C.size

    def run(self) -> Any:
        return self.library.lsq_linear(self.F, self.y, self.box, "bvls").x


class DaqpOnGram(Daqp):
    """A fit in its coefficients alone, as the least-squares front ends of QP solvers state it."""

    @staticmethod
    def suits(p: Instance) -> bool:
        return isinstance(p, Fit) and p.F.shape[1] <= min(len(p.F), DENSE_LIMIT)

    def prepare(self, p: Fit) -> None:
        self.F, self.y = p.F, p.y
        low, high = (np.append(limit, p.row_lb[len(p.F) :]).clip(-1e30, 1e30) for limit in p.box)
        self.data = (p.C, high, low)
        self.flags = (self.EQUALITY * (low == high)).astype(np.intc)

    def run(self) -> Any:
        return self.library.solve(self.F.T @ self.F, -self.y @ self.F, *self.data, self.flags.copy())

    def read(self, output: Any) -> Claim:
        x, _, code, details = output
        return Claim(
            code == 1, False, self.p.whole(x), np.append(self.y - self.F @ x, -details["lam"][len(x) :])
        )


class Isotonic(Contender):
    package = "scipy.optimize"

    @classmethod
    def installed(cls) -> bool:
        return hasattr(optimize, "isotonic_regression")  # from SciPy 1.12

    @staticmethod
    def suits(p: Instance) -> bool:
        return p.kind == "isotonic"

    def run(self) -> Any:
        return self.library.isotonic_regression(self.p.x0).x

    def read(self, output: Any) -> Claim:
        return _solved(output, np.cumsum(self.p.x0 - output)[:-1])


class Regot(Contender):
    package = "regot"

    @staticmethod
    def suits(p: Instance) -> bool:
        return p.kind == "transport"

    def prepare(self, p: Instance) -> None:
        self.supply, self.demand = p.row_lb.reshape(2, -1).copy()
        self.cost = np.asfortranarray((-p.w * p.x0).reshape(len(self.supply), -1))

    def run(self) -> Any:
        return self.library.qrot_grssn(self.cost, self.supply, self.demand, self.p.w[0], 1e-7, 5000, 0)

    def read(self, output: Any) -> Claim:
        return _solved(np.ravel(output.plan), np.array(output.dual))


class PotTransport(Regot):
    package = "ot"

    def run(self) -> Any:
        data = self.supply, self.demand, self.cost, self.p.w[0]
        # With its default settings it stops too early to pass the check.
        return self.library.smooth.smooth_ot_dual(*data, "l2", stopThr=1e-16, numItermax=10_000, log=True)

    def read(self, output: Any) -> Claim:
        plan, duals = output
        return _solved(plan.ravel(), np.append(duals["alpha"], duals["beta"]))


class PotSimplex(Contender):
    package = "ot"

    @staticmethod
    def suits(p: Instance) -> bool:
        return p.kind == "simplex"

    def run(self) -> Any:
        return self.library.utils.proj_simplex(self.p.x0)

    def read(self, output: Any) -> Claim:
        return _solved(output, (output - self.p.x0)[[output.argmax()]])


class Icarus(Contender):
    package = "pycarus.calibration"

    @staticmethod
    def suits(p: Instance) -> bool:
        return p.kind == "calibration"

    def prepare(self, p: Instance) -> None:
        """It needs independent totals of like size."""
        import pandas as pd

        gram = (p.A @ p.A.T).toarray()
        scale = gram.diagonal() ** -0.5
        _, order, rank, _ = linalg.lapack.dpstrf(gram * np.outer(scale, scale), tol=1e-10)
        self.kept = np.sort(order[:rank] - 1)
        self.scale = scale[self.kept] * np.sqrt(self.n)
        self.rows = sp.diags(self.scale) @ sp.csr_matrix(p.A)[self.kept]
        self.totals = {f"total{i}": float(b) for i, b in enumerate(self.scale * p.row_lb[self.kept])}
        self.frame = pd.DataFrame(self.rows.T.toarray(), columns=list(self.totals)).assign(design=p.x0)
        self.settings = {
            "bounds": (p.lb[0] / p.x0[0], p.ub[0] / p.x0[0]),
            "tolerance": 1e-8,
            "verbose": False,
        }

    def run(self) -> Any:
        return self.library.calibrate(self.frame, self.totals, "truncated_linear", "design", **self.settings)

    def read(self, output: Any) -> Claim:
        p, x = self.p, np.asarray(output[0])
        free = np.minimum(x - p.lb, p.ub - x) > 1e-9 * x
        rows, u = self.rows[:, free], np.zeros(self.m)
        u[self.kept] = self.scale * linalg.lstsq((rows @ rows.T).toarray(), rows @ (x / p.x0 - 1)[free])[0]
        return _solved(x, u)


# The specialists come first, since they are most often the fastest, and a race then stops the others early.
PEERS: dict[str, type[Contender]] = {
    "daqp-gram": DaqpOnGram,
    "scipy-nnls": Nnls,
    "scipy-bvls": Bvls,
    "scipy-isotonic": Isotonic,
    "regot": Regot,
    "pot-transport": PotTransport,
    "pot-simplex": PotSimplex,
    "icarus": Icarus,
    **GENERAL,
}
