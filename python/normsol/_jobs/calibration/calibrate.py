"""Survey weights adjusted to known totals, in one call."""

import math
import numbers
from typing import Any

import numpy as np

from ..._extras import loaded
from ..._inputs.dense import Floats
from ..._labels.axes import show_label
from ..._labels.matching import as_index, unique
from ..arrays import INFINITE, Aligner, refuse, require_finite
from ..form import Form, as_names
from ..result import JobBatchResult, JobResult
from ..run import check_distance, relative_distance, row_limits, run
from ..sums import sum_by
from .groups import cell_matrix, cluster_matrices, pool
from .layout import Calibration
from .margins import read_margins
from .sample import Sample


def calibrate(
    data: Any,
    totals: Any,
    weights: Any = 1,
    *,
    size: float | None = None,
    distance: str = "squared",
    bounds: tuple[float | None, float | None] | None = None,
    tolerance: float = 0,
    cluster: Any = None,
    **options: Any,
) -> JobResult | JobBatchResult:
    """Change a sample's weights as little as possible, so that its weighted sums match known totals.

    Parameters
    ----------
    data : DataFrame, structured array or dict of arrays
        A row for each unit of the sample. A Polars or Arrow frame needs Narwhals. A Dask DataFrame is
        calibrated where its partitions are, and ``x`` is then a Dask Series.
    totals : dict
        Maps a numeric column to its total; and a column, or a tuple of columns, to a dict or a Series of
        the number in each category.
    weights : str, array_like or list of str
        The design weights: a column's name, a vector, or one number for all. A list of names gives a batch,
        for replicate weights. A weight of zero stays zero.
    size : float, optional
        The size of the population, which the weights must sum to.
    distance : {"squared", "entropy", "logit"}
        ``"squared"`` is the chi-squared distance, ``sum((x - d) ** 2 / d) / 2`` for the design weights d.
        ``"entropy"`` is raking, under which no weight turns negative. ``"logit"`` keeps the ratios strictly
        within `bounds`, which it needs.
    bounds : (float, float), optional
        The least and the greatest ratio of a new weight to its design weight. Either may be None.
    tolerance : float
        The share by which each total may be missed.
    cluster : str, optional
        A column, such as the household, within whose categories all ratios are equal.
    **options
        Those of `solve`, or of `solve_batch` for replicates.

    Returns
    -------
    JobResult or JobBatchResult
        ``x`` has the new weights; in a batch, a row for each replicate. Totals that cannot be met raise
        nothing: the status is ``infeasible``, and ``explain()`` names them.

    Raises
    ------
    ValueError, TypeError
        For bad input. The message names the column and the value.

    Examples
    --------
    >>> sample = {"sex": ["f", "m", "m"], "d": [10, 10, 30]}
    >>> normsol.calibrate(sample, {"sex": {"f": 30, "m": 20}}, "d").x.round(6)
    array([30.,  5., 15.])
    """
    check_distance(distance)
    ratio_bounds, tolerance = _read_bounds(bounds), _read_tolerance(tolerance)
    _check_bounds_suit(distance, *ratio_bounds)
    if isinstance(data, loaded("dask.dataframe", "DataFrame")):
        from ..._clusters.frames import calibrate_frame

        return calibrate_frame(
            data, totals, weights, size, distance, ratio_bounds, tolerance, cluster, options
        )
    sample = Sample(data)
    margins = read_margins(sample, totals, size)
    design, form = _read_weights(sample, weights)
    if cluster is None:
        groups = pool(margins, len(sample))
        matrices = [cell_matrix(margins, groups, len(sample))]
    else:
        groups = sample.categories(cluster, "cluster")[0].copy()
        matrices = cluster_matrices(margins, groups, design)

    x0 = design if groups is None else sum_by(groups, design)
    targets = np.concatenate([margin.targets for margin in margins])
    slack = tolerance * np.abs(targets)
    problems = [
        {"A": A, **row_limits(targets - slack, targets + slack), **_variables(start, distance, *ratio_bounds)}
        for A, start in zip(matrices, [x0] if len(matrices) == 1 else x0, strict=True)
    ]
    fields = [margin[:] for margin in margins]
    layout = Calibration(form, design, fields, groups, ratio_bounds, tolerance, distance)
    answer: JobResult | JobBatchResult = run(layout, problems, options)
    return answer


def _variables(x0: Floats, distance: str, least: float, most: float) -> dict[str, Any]:
    """Return the solver's arguments for variables whose ratio to x0 is bounded, and which stay at a zero."""
    moves = None if distance != "squared" or x0.all() else x0 != 0  # The other distances keep zeros.
    arguments = relative_distance(x0, distance)
    for name, ratio in (("lb", least), ("ub", most)):
        if math.isfinite(ratio):
            arguments[name] = ratio * x0
        elif moves is not None:
            arguments[name] = np.where(moves, ratio, 0.0)
    if moves is not None:
        arguments["w"] = np.where(moves, arguments["w"], 1 / (x0.max() or 1))  # of a usual size
    return arguments


def _read_weights(sample: Sample, weights: Any) -> tuple[Floats, Form]:
    """Return a copy of the design weights, and the form of the new ones."""
    form = sample.form
    if isinstance(weights, str):
        return _column_of_weights(sample, weights), form
    if _are_names(weights):
        names = unique("weights", as_names(weights))
        design = np.array([_column_of_weights(sample, name) for name in names.values])
        members = as_index(names) if form.library == "pandas" else names
        return design, Form(form.library, design.shape, (members, *form.axes))
    design = Aligner(form, ["the rows of data"]).read("weights", weights, (0,))
    require_finite("weights", design, form.show)
    refuse(design < 0, "weights", design, form.show, "a design weight must not be negative")
    return np.broadcast_to(design, form.shape).copy(), form


def _are_names(weights: Any) -> bool:
    is_sequence = isinstance(weights, list | tuple) or type(weights).__name__ == "Index"
    return is_sequence and len(weights) > 0 and all(isinstance(each, str) for each in weights)


def _column_of_weights(sample: Sample, name: str) -> Floats:
    design = sample.numbers(name, "weights")
    if design.min() < 0:
        row = int(np.argmax(design < 0))
        raise ValueError(
            f"column {show_label(name)} has a negative design weight, {design[row]:.10g}, "
            f"in row {sample.form.show(row)}"
        )
    return design


def _read_bounds(bounds: Any) -> tuple[float, float]:
    pair = (None, None) if bounds is None else bounds.tolist() if isinstance(bounds, np.ndarray) else bounds
    is_pair = isinstance(pair, list | tuple) and len(pair) == 2
    if not is_pair or not all(each is None or isinstance(each, numbers.Real) for each in pair):
        raise TypeError(f"bounds must be a pair of numbers, the least and the greatest ratio, not {bounds!r}")
    least = -math.inf if pair[0] is None else float(pair[0])
    most = math.inf if pair[1] is None else float(pair[1])
    if not least <= most or least == math.inf or most == -math.inf:
        raise ValueError(f"bounds is {bounds!r}, and no ratio lies between those")
    return least, most


def _check_bounds_suit(distance: str, least: float, most: float) -> None:
    if distance == "logit" and not -INFINITE < least < 1 < most < INFINITE:
        given = "none are given" if least == -most == -math.inf else f"they are ({least:.10g}, {most:.10g})"
        raise ValueError(
            f"the logit distance needs finite bounds=(low, high) with low < 1 < high, but {given}"
        )
    if distance == "entropy" and most < 0:
        raise ValueError(f"bounds allows no ratio above {most:.10g}, but the entropy distance keeps signs")


def _read_tolerance(tolerance: Any) -> float:
    if isinstance(tolerance, bool) or not isinstance(tolerance, numbers.Real):
        raise TypeError(f"tolerance must be a number, not {tolerance!r}")
    if not 0 <= float(tolerance) < math.inf:
        raise ValueError(f"tolerance is {tolerance}, but must be finite and not negative")
    return float(tolerance)
