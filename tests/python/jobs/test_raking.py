"""`calibrate` under the entropy and the logit distance, against R's figures and planted answers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import normsol

CURVES = [("entropy", None), ("entropy", (0.8, 1.3)), ("logit", (0.5, 1.8)), ("logit", (-1, 4))]


def ratio_at(z, distance, bounds):
    low, high = bounds or (0, np.inf)
    if distance == "entropy":
        return np.exp(z).clip(low, high)
    odds = (1 - low) / (high - 1) * np.exp(z * (high - low) / ((1 - low) * (high - 1)))
    return (low + high * odds) / (1 + odds)


def survey(distance, bounds, numeric, seed=0):
    """Return a sample, totals, and the weights that are optimal for those by their form."""
    rng = np.random.default_rng(seed)
    n = 240
    data = pd.DataFrame({"a": rng.choice(list("pqr"), n), "b": rng.integers(4, size=n), "v": rng.random(n)})
    data["d"] = rng.lognormal(2, 1, n) * (rng.random(n) > 0.05)
    z = data["a"].map({"p": -0.2, "q": 0, "r": 0.2}) + 0.05 * data["b"] - 0.2 * numeric * data["v"]
    x = data["d"] * ratio_at(z, distance, bounds)
    totals = {name: x.groupby(data[name]).sum() for name in "ab"} | ({"v": x @ data["v"]} if numeric else {})
    return data, totals, x


@pytest.mark.parametrize(
    ("distance", "bounds", "enrolled", "ratios"),
    [
        ("squared", None, 3638487.204, (0.4185925, 1.8332949)),
        ("entropy", None, 3616588.564, (0.5342314, 1.9947612)),
        ("logit", (0.7, 1.7), 3657885.065, (0.7008753, 1.6968813)),
    ],
)
def test_figures_of_r(data_dir, distance, bounds, enrolled, ratios):
    schools = pd.read_csv(next(data_dir.glob("survey/apiclus1*")))
    totals = {"stype": {"E": 4421, "H": 755, "M": 1018}, "api99": 3914069}
    result = normsol.calibrate(schools, totals, "pw", distance=distance, bounds=bounds)
    assert result.x @ schools["enroll"] == pytest.approx(enrolled, rel=5e-8)
    assert result.ratio_range == pytest.approx(ratios, abs=1e-7)


def test_raking_to_two_margins_as_in_r(data_dir):
    schools, everyone = (pd.read_csv(next(data_dir.glob(f"survey/{n}*"))) for n in ("apiclus1", "apipop"))
    totals = {name: everyone[name].value_counts() for name in ("stype", "sch.wide")}
    x = normsol.calibrate(schools, totals, "pw", distance="entropy").x
    assert (round(x @ schools["api00"] / x.sum(), 2), round(x @ schools["enroll"])) == (641.23, 3647280)


@pytest.mark.parametrize("numeric", [False, True])
@pytest.mark.parametrize(("distance", "bounds"), CURVES)
def test_planted_weights(distance, bounds, numeric):
    data, totals, x = survey(distance, bounds, numeric)
    result = normsol.calibrate(data, totals, "d", distance=distance, bounds=bounds)
    assert result.success
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert_allclose(each.x, x, rtol=1e-7)
        assert_allclose(each.totals["achieved"], each.totals["target"], rtol=1e-8)
    assert result.plot().get_title().startswith("calibrate: ratios from")


@pytest.mark.parametrize(("distance", "bounds"), CURVES)
def test_a_cluster_has_the_ratio_of_its_weighted_means(distance, bounds):
    data, _, _ = survey(distance, bounds, True)
    data = data[data["d"] > 0].assign(home=lambda frame: np.arange(len(frame)) // 3)
    z = (0.1 * data["b"] - 0.3 * data["v"]) * data["d"]
    z = z.groupby(data["home"]).transform("sum") / data["d"].groupby(data["home"]).transform("sum")
    x = data["d"] * ratio_at(z, distance, bounds)
    totals = {"b": x.groupby(data["b"]).sum(), "v": x @ data["v"]}
    result = normsol.calibrate(data, totals, "d", distance=distance, bounds=bounds, cluster="home")
    assert_allclose(result.x, x, rtol=1e-7)


@pytest.mark.parametrize("cluster", [None, "home"])
@pytest.mark.parametrize(("distance", "bounds"), CURVES[::2])
def test_replicates_are_calibrated_as_if_alone(distance, bounds, cluster):
    data, totals, _ = survey(distance, bounds, True)
    rows = np.arange(len(data))
    data = data.assign(home=rows // 2, r=data["d"] * (rows % 17 > 0), s=data["d"] * (1 + 0.1 * np.sin(rows)))
    options = {"distance": distance, "bounds": bounds, "cluster": cluster}
    batch = normsol.calibrate(data, totals, ["r", "s"], **options)
    assert batch.success.all()
    for name in "rs":
        assert_allclose(batch.x.loc[name], normsol.calibrate(data, totals, name, **options).x, rtol=1e-7)


@pytest.mark.parametrize(("distance", "bounds"), CURVES[::2])
def test_tolerance_stops_at_the_near_edge(distance, bounds):
    data, totals = {"a": [0, 0, 1, 2], "d": [10, 30, 50, 20]}, {"a": {0: 50, 1: 40, 2: 21}}
    result = normsol.calibrate(data, totals, "d", distance=distance, bounds=bounds, tolerance=0.1)
    assert_allclose(result.x, [11.25, 33.75, 44, 20], rtol=1e-8)


def test_kept_signs_and_zeros_are_named_as_the_cause():
    data = {"age": [20, 30, 60], "d": [1, 1, 0]}
    assert normsol.calibrate(data, {"age": 80}, "d", size=2).success  # by a negative weight
    result = normsol.calibrate(data, {"age": 80}, "d", size=2, distance="entropy")
    assert result.status == "infeasible"
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert "weight keeps its sign in" in each.explain()
        assert "The distance keeps signs and zeros, and this conflict rests on that" in each.explain()
    bounded = normsol.calibrate({"d": [1, 1]}, {}, "d", size=1, distance="entropy", bounds=(0.6, None))
    assert "ratio >= 0.6 in 2 rows" in bounded.explain()
    assert "keeps" not in bounded.explain()


@pytest.mark.parametrize("bounds", [None, (1, 2), (0.5, 1), (0.5, None), (None, 2), (0, 1e20)])
def test_logit_needs_bounds_on_either_side_of_one(bounds):
    with pytest.raises(ValueError, match="low < 1 < high"):
        normsol.calibrate({"d": [1, 2]}, {}, "d", size=4, distance="logit", bounds=bounds)


def test_raking_refuses_negative_ratios():
    with pytest.raises(ValueError, match="no ratio above -1, but the entropy distance keeps signs"):
        normsol.calibrate({"d": [1, 2]}, {}, "d", size=4, distance="entropy", bounds=(None, -1))
