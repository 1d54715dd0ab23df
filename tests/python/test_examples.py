"""Each example runs as a script, and its answer is checked without normsol."""

import runpy
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def minimise(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    assert problem.status == cp.OPTIMAL


@pytest.mark.parametrize("script", sorted(path.stem for path in EXAMPLES.glob("*.py")))
def test_every_example_has_a_test_and_a_place_in_the_manual(script):
    assert f"test_{script}" in globals()
    assert f"{script}.py" in (EXAMPLES.parent / "docs" / "examples.md").read_text(encoding="utf-8")


def test_quickstart(capsys):
    names = run("quickstart")
    assert_allclose(names["result"].x, [2, 6, 5])
    assert names["impossible"].status == "infeasible"
    assert "x = [2. 6. 5.]" in capsys.readouterr().out


def test_bounded_fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run("bounded_fit")
    counts, saturated = names["counts"], names["saturated"]
    # The light above the ceiling is one more coefficient for each saturated reading.
    F = np.hstack([names["F"], -np.eye(len(counts))[:, saturated]]) / np.sqrt(counts)[:, None]
    expected = lsq_linear(F, np.sqrt(counts), bounds=(0, np.inf), method="bvls").x[:8]
    assert_allclose(names["result"].x, expected, atol=1e-6)
    assert saturated.any() and 0 in names["heights"]
    assert (tmp_path / "bounded_fit.png").read_bytes().startswith(b"\x89PNG")


def test_grid_redispatch(capsys):
    names = run("grid_redispatch")
    bus, gen, line = names["bus"], names["gen"], names["line"]
    assert (len(bus), len(gen), len(line)) == (118, 54, 186)

    # The same grid by distribution factors, with neither flows nor angles as variables.
    buses = np.eye(118)
    across = buses[line[:, 0].astype(int) - 1] - buses[line[:, 1].astype(int) - 1]
    weighted = across / line[:, [3]]
    factors = weighted @ np.linalg.pinv(across.T @ weighted)
    output = cp.Variable(54, bounds=[gen[:, 9], gen[:, 8]])
    injection = buses[:, gen[:, 0].astype(int) - 1] @ output - bus[:, 2]
    flow = factors @ injection
    minimise(cp.sum_squares(output - gen[:, 1]), [cp.sum(injection) == 0, cp.abs(flow) <= line[:, 5]])
    assert_allclose(names["output"], output.value, atol=1e-3)
    assert_allclose(names["flow"], flow.value, atol=1e-3)
    assert np.isclose(np.abs(flow.value), line[:, 5]).any()

    assert names["overloaded"].status == "infeasible"
    printed = capsys.readouterr().out
    assert "balance at bus 117" in printed
    assert "flow on line 184 (12 to 117)" in printed


def test_survey_calibration():
    names = run("survey_calibration")
    sample, totals = names["sample"], names["totals"]
    ratio = sample["weight"] / sample["design_weight"]
    assert sample.groupby("region")["weight"].sum().to_dict() == pytest.approx(totals["region"], rel=1e-8)
    assert_allclose(sample["age"] @ sample["weight"], totals["age"], rtol=1e-8)

    # At each optimum, a function of the ratio is linear in the auxiliary variables.
    X = np.column_stack([sample["age"], *(sample["region"] == region for region in totals["region"])])
    raked = names["raked"].x / sample["design_weight"]
    for link in (np.log(raked), np.log((ratio - 0.7) / (1.4 - ratio))):
        assert_allclose(link, X @ np.linalg.lstsq(X, link, rcond=None)[0], atol=1e-7)
    assert raked.max() > 1.4
    assert "ratio <= 1.05" in names["tight"].explain()


def test_table_balancing():
    names = run("table_balancing")
    table = names["last_year"]
    for _ in range(100):
        table = table.mul(names["sales"] / table.sum(axis=1), axis=0)
        table = table * (names["purchases"] / table.sum(axis=0))
    assert_allclose(names["result"].x, table, rtol=1e-7)
    assert "gives 1473, but the column margin gives 1500" in names["slipped"].explain()


def test_forecast_reconciliation():
    names = run("forecast_reconciliation")
    summing, scale = names["S"].to_numpy(), names["variance"].to_numpy() ** -0.5
    for base, reconciled in zip(names["base"].to_numpy(), names["results"].x.to_numpy(), strict=True):
        shops = lsq_linear(scale[:, None] * summing, scale * base, bounds=(0, np.inf), method="bvls").x
        assert_allclose(reconciled, summing @ shops, atol=1e-6)
    assert names["results"].x.loc["july", "shop 4"] == 0
    mint = names["mint"].x.to_numpy()
    assert_allclose(mint, mint[:, 3:] @ summing.T, atol=1e-6)
    assert mint.min() >= 0


def test_thruster_allocation():
    names = run("thruster_allocation")
    B, capacity, ramp = names["configuration"], names["capacity"], names["ramp"]
    last, short = np.zeros(5), 0
    for demand, thrust in zip(names["demands"], names["thrusts"], strict=True):
        lb, ub = np.maximum(-capacity, last - ramp), np.minimum(capacity, last + ramp)
        assert np.all((lb <= thrust) & (thrust <= ub))
        reachable = B @ lsq_linear(B, demand, bounds=(lb, ub), method="bvls").x
        assert_allclose(B @ thrust, reachable, atol=1e-4)
        if np.allclose(reachable, demand):
            x = cp.Variable(5, bounds=[lb, ub])
            minimise(cp.square(x) @ (1 / capacity), [B @ x == demand])
            assert_allclose(thrust, x.value, atol=1e-3)
        else:
            short += 1
        last = thrust
    assert 0 < short < 20


def test_learned_dispatch():
    names = run("learned_dispatch")
    output, load, price, capacity = (names[name] for name in ("output", "load", "price", "capacity"))
    assert_allclose(output.sum(axis=1), load[:, 0], rtol=1e-6)
    assert np.all((output >= 0) & (output <= capacity))
    best = cp.Variable(output.shape, nonneg=True)
    cost = cp.sum(cp.multiply(price, best)) + cp.sum_squares(best) / 4
    minimise(cost, [cp.sum(best, axis=1) == load[:, 0], best <= np.tile(capacity, (len(load), 1))])
    assert (price * output + output**2 / 4).sum() < 1.005 * cost.value


def test_total_sensitivity():
    names = run("total_sensitivity")
    # Within a region, a change is shared in proportion to the variances.
    assert_allclose(names["per_unit"], [0.8, 0.2, -0.75, -0.25])
    assert_allclose(names["of_bath"]["b"], [0.75, -0.75])
    assert_allclose(names["of_bath"]["x0"], [0, 0, 0.25, -0.75], atol=1e-12)
