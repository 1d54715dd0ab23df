"""`calibrate` for a Dask DataFrame, on the local scheduler."""

import pickle

import dask
import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cluster_support import DISTANCES, assert_close, in_partitions, sample

import normsol
from normsol._clusters import frames, records

FRAME, TOTALS = sample()
CATEGORIES = {key: given for key, given in TOTALS.items() if key != "income"}  # whose records pool into cells


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def test_an_answer_by_hand():
    data = dd.from_pandas(pd.DataFrame({"sex": ["f", "m", "m"], "d": [10, 10, 30]}), npartitions=2)
    result = normsol.calibrate(data, {"sex": {"f": 30, "m": 20}}, "d")
    assert data.assign(weight=result.x).compute()["weight"].tolist() == pytest.approx([30, 5, 15])
    assert result.ratio_range == pytest.approx((0.5, 3))
    assert result.effective_size == pytest.approx(50**2 / (900 + 25 + 225))
    assert_close(normsol.calibrate(data, {}, 2, size=12).x, [4, 4, 4])
    assert_close(normsol.calibrate(data, {}, data.d / 10, size=10).x, [2, 2, 6])
    assert_close(normsol.calibrate(data, {"sex": data.groupby("sex").d.sum()}).x, [10, 20, 20])


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize(
    ("totals", "tolerance", "few_cells"),
    [(TOTALS, 0, 99), (TOTALS, 0.02, 99), (CATEGORIES, 0, 99), (CATEGORIES, 0, 9)],
    ids=["records", "bands", "one table", "cells in each partition"],
)
def test_as_in_memory(distance, totals, tolerance, few_cells, monkeypatch):
    monkeypatch.setattr(frames, "_FEW_CELLS", few_cells)
    monkeypatch.setattr(records, "_SLICE", 500)
    options = {"distance": distance, "bounds": (0.895, 1.502), "tolerance": tolerance}
    expected = normsol.calibrate(FRAME, totals, "d", **options)
    result = normsol.calibrate(in_partitions(FRAME), totals, "d", **options)
    assert result.status == expected.status == "optimal"
    pd.testing.assert_series_equal(result.x.compute(), expected.x, rtol=1e-7)
    pd.testing.assert_frame_equal(result.totals, expected.totals, rtol=1e-7)
    assert result.ratio_range == pytest.approx(expected.ratio_range)
    assert result.objective == pytest.approx(expected.objective)
    assert result.u.index.equals(expected.u.index)
    assert repr(result).splitlines()[1:] == repr(expected).splitlines()[1:]
    moves = FRAME.d > 0
    np.testing.assert_allclose(result.y.compute()[moves], expected.y[moves], atol=1e-6)


def test_the_multipliers_of_the_bounds():
    data = pd.DataFrame({"a": [1.0, 2, 3, 4], "d": [2.0, 1, 1, 2]})
    arguments = {"totals": {"a": 17}, "weights": "d", "size": 6, "bounds": (0.6, 1.3)}
    expected, result = (normsol.calibrate(each, **arguments) for each in (data, dd.from_pandas(data, 2)))
    assert (expected.h + expected.g).max() > 0.01
    assert_close(result.h, expected.h)
    assert_close(result.g, expected.g)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("extra", [{}, {"income": TOTALS["income"]}])
def test_totals_beyond_the_bounds(distance, extra):
    totals = {"sex": {"f": 1e6, "m": TOTALS["sex"]["m"]}} | extra
    result = normsol.calibrate(in_partitions(FRAME), totals, "d", bounds=(0.5, 2), distance=distance)
    assert result.status == "infeasible"
    assert result.x.isna().all().compute()
    assert result.totals["achieved"].isna().all()
    # The certificate, weighed here on the whole frame.
    u = result.certificate.to_numpy()
    pull = np.where(FRAME.sex == "f", u[0], u[1]) + (u[2] * FRAME.income if extra else 0)
    allowed = np.where(pull > 0, 2 * pull, 0.5 * pull) @ FRAME.d
    assert u @ result.totals["target"] > allowed
    assert f"allow at most {allowed:.6g}" in result.explain()
    assert f"ratio <= 2 in {np.count_nonzero((pull > 0) & (FRAME.d > 0))} rows" in result.explain()


def test_a_conflict_is_explained_as_in_memory():
    totals = {"sex": {"f": 1e6, "m": FRAME.d[FRAME.sex == "m"].sum()}}
    lazy, plain = (
        normsol.calibrate(each, totals, "d", bounds=(0, 2)) for each in (in_partitions(FRAME), FRAME)
    )
    assert lazy.explain() == plain.explain()
    result = normsol.calibrate(in_partitions(FRAME), CATEGORIES, "d", size=5)
    assert result.explain().startswith("The grand totals disagree: ")


def test_a_warm_start_a_plot_and_a_bar(capsys):
    data, options = in_partitions(FRAME), {"weights": "d", "distance": "entropy"}
    first = normsol.calibrate(data, TOTALS, **options, progress=True, verbose=True)
    printed = capsys.readouterr()
    assert f"{first.iterations}step" in printed.err
    assert "effective sample size" in printed.out
    assert normsol.calibrate(data, TOTALS, **options, warm_start=first).iterations <= 1 < first.iterations
    assert normsol.calibrate(FRAME, TOTALS, **options, warm_start=first).success
    assert first.plot().get_title().startswith("calibrate: ratios from")
    plt.close("all")
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(first)


@pytest.mark.parametrize("totals", [TOTALS, CATEGORIES])
def test_no_time_at_all_leaves_the_design_weights(totals):
    result = normsol.calibrate(in_partitions(FRAME), totals, "d", time_limit=1e-9)
    assert result.status == "time_limit"
    assert "ratios" not in repr(result)
    assert result.ratio_range == (1, 1)
    assert_close(result.x, FRAME.d)


def test_a_shuffled_and_filtered_frame():
    data = dd.from_pandas(FRAME, 4)
    result = normsol.calibrate(data[data.d > 0].shuffle("age"), TOTALS, "d")
    expected = normsol.calibrate(FRAME, TOTALS, "d").x[FRAME.d > 0]
    pd.testing.assert_series_equal(
        result.x.compute().sort_index(), expected, rtol=1e-7, check_index_type=False
    )


@pytest.mark.parametrize(
    ("column", "value"), [("income", np.nan), ("d", np.inf), ("d", -1), ("sex", None), ("sex", "x")]
)
def test_a_bad_value_has_the_error_of_memory_and_its_partition(column, value):
    frame = FRAME.copy()
    frame.loc[1500, column] = value
    with pytest.raises(ValueError, match=f"column '{column}'") as plain:
        normsol.calibrate(frame, TOTALS, "d")
    with pytest.raises(ValueError, match="partition 4: ") as lazy:
        normsol.calibrate(in_partitions(frame), TOTALS, "d")
    assert str(lazy.value).replace("<NA>", "nan") == f"partition 4: {plain.value}".replace("None", "nan")


def test_parquet_files_keep_their_numbers_and_only_the_columns_in_use_are_read(tmp_path, monkeypatch):
    frame = FRAME.assign(**{f"other{k}": FRAME.income for k in range(8)})
    frame.loc[2900, "income"] = np.nan
    dd.from_pandas(frame, 6).to_parquet(tmp_path)
    data = dd.read_parquet(tmp_path)
    with pytest.raises(
        ValueError, match=r"partition 5: column 'income' has a missing value, nan, in row 2900"
    ):
        normsol.calibrate(data, TOTALS, "d")
    widths, read = [], records.Sample
    monkeypatch.setattr(records, "Sample", lambda part: widths.append(part.shape[1]) or read(part))
    result = normsol.calibrate(data, CATEGORIES, "d")
    assert max(widths) == 4
    weights = data.assign(weight=result.x).compute()["weight"]
    np.testing.assert_allclose(weights, normsol.calibrate(FRAME, CATEGORIES, "d").x, rtol=1e-7)


@pytest.mark.parametrize(
    "change",
    [
        {"totals": {"sex": TOTALS["sex"] | {"x": 3}}},
        {"totals": {"sex": {"f": np.nan, "m": 1}}},
        {"totals": {"height": 3}},
        {"totals": {}},
        {"totals": [1]},
        {"weights": "e"},
        {"weights": -1},
        {"size": [1, 2]},
        {"tol": "small"},
        {"warm_start": 3},
    ],
)
def test_other_errors_are_those_of_memory(change):
    arguments = {"totals": TOTALS, "weights": "d"} | change
    with pytest.raises((TypeError, ValueError)) as plain:
        normsol.calibrate(FRAME, **arguments)
    with pytest.raises(plain.type) as lazy:
        normsol.calibrate(in_partitions(FRAME), **arguments)
    assert str(lazy.value) == str(plain.value)


def test_a_frame_with_no_rows():
    with pytest.raises(ValueError, match="data has no rows"):
        normsol.calibrate(in_partitions(FRAME.iloc[:0]), TOTALS, "d")


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"cluster": "age"}, "cluster="),
        ({"weights": ["d", "d2"]}, "replicate weights"),
        ({"weights": np.ones(len(FRAME))}, "a Dask Series or one number"),
        ({"method": "primal-dual"}, "method='primal-dual'"),
        ({"on_infeasible": "closest"}, "closest"),
        ({"row_w": 1}, "row_w"),
        ({"executor": None}, "executor"),
        ({"totals": {"age": dict.fromkeys(range(6000), 1)}}, "6,000 rows"),
    ],
)
def test_what_it_cannot_do_is_refused_before_any_partition_is_read(change, name):
    data = dd.from_map(lambda _: 1 / 0, [0], meta=FRAME.iloc[:0])
    with pytest.raises((TypeError, ValueError), match=name):
        normsol.calibrate(data, **{"totals": TOTALS, "weights": "d"} | change)
