"""The three jobs by other means. Each function prepares the data, and returns the call that is timed."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

Call = Callable[[], np.ndarray]
Totals = dict[str, dict[Any, float]]

MODULES = {
    "formula": "scipy",
    "svy": "svy",
    "icarus": "pycarus",
    "POT": "ot",
    "regot": "regot",
    "hierarchicalforecast": "hierarchicalforecast",
}


def indicators(codes: np.ndarray) -> Any:
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))


def _nearest(codes: list[np.ndarray], totals: list[Any], x0: np.ndarray) -> np.ndarray:
    """Return the solution under the chi-squared distance, by the normal equations."""
    A = sparse.vstack([indicators(groups) for groups in codes])
    normal = (A.multiply(x0) @ A.T).toarray()
    normal += 1e-11 * np.diag(normal.diagonal())  # The rows are dependent.
    return x0 * (1 + A.T @ np.linalg.solve(normal, np.concatenate(totals) - A @ x0))


def regression_weights(data: pd.DataFrame, totals: Totals) -> Call:
    def call() -> np.ndarray:
        codes = [pd.Index(total).get_indexer(data[name]) for name, total in totals.items()]
        return _nearest(codes, [list(total.values()) for total in totals.values()], data["d"].to_numpy())

    return call


def svy_raking(data: pd.DataFrame, totals: Totals) -> Call:
    import polars
    import svy

    sample = svy.Sample(polars.DataFrame({name: data[name].to_numpy() for name in data}), svy.Design(wgt="d"))
    return lambda: sample.weighting.rake(controls=totals, tol=1e-8).data["rk_wgt"].to_numpy()


def icarus(data: pd.DataFrame, totals: Totals, method: str, bounds: Any = None) -> Call:
    from pycarus.calibration import calibrate

    return lambda: np.asarray(
        calibrate(data, totals, method, "d", bounds=bounds, tolerance=1e-8, verbose=False)[0]
    )


def balanced(old: np.ndarray, margins: dict[int, np.ndarray]) -> Call:
    def call() -> np.ndarray:
        codes = [axis.ravel() for axis in np.indices(old.shape)]
        return _nearest(codes, list(margins.values()), old.ravel()).reshape(old.shape)

    return call


def pot_raking(old: np.ndarray, margins: dict[int, np.ndarray]) -> Call:
    """Sinkhorn's iteration is raking, with the table's logarithm for a gain and the margins as shares."""
    import ot

    cost, total = -np.log(old), margins[0].sum()
    return lambda: total * ot.sinkhorn(margins[0] / total, margins[1] / total, cost, reg=1, stopThr=1e-11)


def regot_stochastic(scores: np.ndarray) -> Call:
    import regot

    cost, ones = np.asfortranarray(-scores), np.ones(len(scores))
    return lambda: regot.qrot_grssn(cost, ones, ones, 1, 1e-7, 5000, 0).plan


def min_trace(S: np.ndarray, base: np.ndarray, errors: np.ndarray, method: str, not_negative: bool) -> Call:
    from hierarchicalforecast.methods import MinTrace

    warnings.filterwarnings("ignore", "Converted matrix")  # It hands its own QP solver dense matrices.
    past = {"y_insample": errors.T.copy(), "y_hat_insample": np.zeros(errors.T.shape)}
    return lambda: MinTrace(method, not_negative).fit_predict(S=S, y_hat=base.T, **past)["mean"].T
