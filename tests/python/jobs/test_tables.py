"""Raking of tables against the classical iterations, and passes over the cells against a stored matrix."""

import pickle
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import normsol
from benchmarks.commands import table as benchmark
from normsol import _core
from normsol._jobs.balancing import solve
from normsol._jobs.balancing.table import Table

LARGE = (700, 900)  # too many cells to be copied


def sums(table, axes):
    return np.einsum(table, range(table.ndim), list(axes))


def matrix(shape, kept):
    cells = np.eye(np.prod(shape)).reshape(-1, *shape)
    return np.array([np.concatenate([sums(cell, axes).ravel() for axes in kept]) for cell in cells]).T


def gras(table, rows, columns):
    """Multiply the positive cells by a factor for the row and one for the column, and divide the others."""

    def factors(up, down, total):
        root = np.sqrt(total**2 + 4 * up * down)
        with np.errstate(all="ignore"):
            k = np.where(total > 0, (total + root) / (2 * up), 2 * down / (root - total))
        return np.where(up + down == 0, 1, k)

    plus, minus, s = table.clip(min=0), -table.clip(max=0), np.ones(len(columns))
    for _ in range(20_000):
        r = factors(plus @ s, minus @ (1 / s), rows)
        s, before = factors(r @ plus, (1 / r) @ minus, columns), s
        if abs(s / before - 1).max() < 1e-13:
            return plus * np.outer(r, s) - minus / np.outer(r, s)
    raise AssertionError("the iteration has not converged")


def large_problem(order="C"):
    rng = np.random.default_rng(0)
    table = np.asarray(rng.lognormal(0, 1, LARGE), order=order)
    x = table * np.outer(*(rng.lognormal(0, 0.3, count) for count in LARGE))
    return table, {0: x.sum(axis=1), 1: x.sum(axis=0)}, x


@pytest.mark.parametrize("year", [2012, 2017])
def test_gras_on_the_use_tables(data_dir, year):
    old = pd.read_csv(data_dir / f"real/use{year}.csv.gz", index_col=0)
    true = old * np.random.default_rng(0).uniform(0.9, 1.5, old.shape)
    margins = {0: true.sum(axis=1), 1: true.sum(axis=0)}
    assert (old < 0).any(axis=None)
    expected = gras(old.to_numpy(float), margins[0].to_numpy(), margins[1].to_numpy())
    dense = normsol.balance(old, margins, distance="entropy")
    stored = normsol.balance(
        sparse.csr_array(old), {k: v.values for k, v in margins.items()}, distance="entropy"
    )
    assert dense.success and stored.success
    assert_allclose(dense.x, expected, rtol=1e-7)
    assert_allclose(stored.x.toarray(), expected, rtol=1e-7)


def test_a_cube_raked_to_its_faces():
    rng = np.random.default_rng(0)
    seed, true = rng.lognormal(0, 1, (2, 5, 6, 7)) * (rng.random((5, 6, 7)) > 0.1)
    x = seed.copy()
    for _ in range(300):
        for axis in range(3):
            x *= true.sum(axis, keepdims=True) / x.sum(axis, keepdims=True)
    faces = {axes: sums(true, axes) for axes in [(0, 1), (2, 1), (0, 2)]}
    assert_allclose(normsol.balance(seed, faces, distance="entropy").x, x, rtol=1e-7)


@pytest.mark.parametrize("order", "CF")
def test_a_table_of_many_short_axes(order):
    rng = np.random.default_rng(0)
    table = np.asarray(rng.lognormal(0, 1, (4, 5, 3, 6, 2)), order=order)
    x = table * np.einsum("a,b,c,d,e", *(rng.lognormal(0, 0.3, count) for count in table.shape))
    result = normsol.balance(table, {axis: sums(x, [axis]) for axis in range(5)}, distance="entropy")
    assert_allclose(result.x, x, rtol=1e-7)
    assert_allclose(result.y, np.log(x / table), atol=1e-7)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("seed", range(5))
def test_a_table_that_is_far_from_the_scale_of_its_margins(form, seed):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, 2, (3, 4))
    table = x * 10 ** rng.uniform(-100, 100) * 10 ** rng.uniform(-30, 30, (3, 1))
    result = normsol.balance(form(table), {0: x.sum(axis=1), 1: x.sum(axis=0)}, distance="entropy")
    assert result.success
    assert_allclose(sparse.csr_array(result.x).toarray(), x, rtol=1e-6)


def test_margins_that_force_a_cell_to_zero():
    result = normsol.balance([[1, 1], [0, 1]], {0: 1, 1: 1}, distance="entropy")
    assert result.success
    assert_allclose(result.x, np.eye(2), atol=1e-8)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("distance", ["squared", "entropy", "logit"])
def test_passes_agree_with_a_stored_matrix(distance, seed, monkeypatch):
    monkeypatch.setattr(solve, "_SHORT_LINE", 0)
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 6, rng.integers(1, 5)))
    kept = {tuple(rng.permutation(len(shape))[: rng.integers(len(shape))].tolist()) for _ in range(3)}
    table = np.asarray(rng.normal(2, 2, shape) * (rng.random(shape) > 0.1), order="CF"[seed % 2])
    true = table * rng.uniform(0.7, 1.4, shape)
    margins = {
        axes: np.where(rng.random(sums(true, axes).shape) < 0.15, np.nan, sums(true, axes)) for axes in kept
    }
    given = {"w": np.where(rng.random(shape) < 0.1 * (true == table), np.inf, rng.uniform(1, 3, shape))}
    given = given if seed % 3 else {}
    if distance == "logit" or seed % 4 > 1:
        given |= {"lb": np.minimum(table, true) - 0.05, "ub": np.maximum(table, true) + 0.05}
    result = normsol.balance(table, margins, distance=distance, **given)

    A, b = matrix(shape, kept), np.concatenate([each.ravel() for each in margins.values()])
    flat, x0 = {name: each.ravel() for name, each in given.items()}, table.ravel()
    moves = np.ones(x0.size, dtype=bool)
    if distance == "squared" and "w" not in given:
        moves = x0 != 0
        flat["w"] = np.where(moves, 1 / np.where(moves, abs(x0), 1), np.inf)
    known = ~np.isnan(b)
    expected = normsol.solve(A * known[:, None], np.nan_to_num(b), x0=x0, distance=distance, **flat)
    assert result.success and expected.success
    assert_allclose(result.x.ravel(), expected.x, rtol=1e-6, atol=1e-7)
    assert result.objective == pytest.approx(expected.objective, rel=1e-6, abs=1e-9)
    assert_allclose(result.y.ravel()[x0 != 0], expected.y[x0 != 0], rtol=1e-5, atol=1e-5)
    assert_allclose((result.y + result.h - result.g).ravel()[moves], (result.u @ A)[moves], atol=1e-7)
    assert_allclose(result.totals["achieved"], A @ result.x.ravel(), atol=1e-12)
    assert_allclose(result.totals["before"], A @ x0, atol=1e-12)
    assert min(result.h.min(), result.g.min()) >= 0


@pytest.mark.parametrize("kind", ["C", "F", "mapped", "frame"])
def test_a_large_table_costs_only_its_answer(kind, tmp_path):
    table, margins, x = large_problem("F" if kind == "F" else "C")
    if kind == "mapped":
        np.save(tmp_path / "table.npy", table)
        table = np.load(tmp_path / "table.npy", mmap_mode="r")
    given = pd.DataFrame(table) if kind == "frame" else table
    tracemalloc.start()
    try:
        result = normsol.balance(given, margins, distance="entropy")
        answer, peak = result.x, tracemalloc.get_traced_memory()[1]
        report, _ = repr(result), result.totals
        later = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.05 * x.nbytes and later < 1.3 * x.nbytes
    assert_allclose(answer, x, rtol=1e-7)
    assert f"ratios from {(x / table).min():.4g} to {(x / table).max():.4g}" in report
    assert_allclose(result.y, np.log(x / table), atol=1e-7)


def test_a_change_to_the_table_after_the_solve():
    small = np.array([[1.0, 3], [2, 2]])
    result = normsol.balance(small, {0: 8}, distance="entropy")
    small[:] = result.x[:] = 0
    assert_allclose(result.ratio_range, [2, 2])

    table, margins, x = large_problem("F")
    result = normsol.balance(table, margins, distance="entropy")
    stored = pickle.dumps(result)
    assert len(stored) < 2.1 * table.nbytes
    before = table.sum(axis=1)
    table *= 2
    with pytest.raises(RuntimeError, match="the table has changed since balance"):
        _ = result.totals
    assert "optimal" in repr(result)
    assert_allclose(result.x, x, rtol=1e-7)
    assert_allclose(pickle.loads(stored).x, x, rtol=1e-7)
    assert_allclose(pickle.loads(stored).totals["before"][: len(before)], before)


def test_a_conflict_in_a_large_table():
    table = np.ones(LARGE, order="F")
    table[5, 800:] = 0
    result = normsol.balance(
        table, {0: np.where(np.arange(700) == 5, 1700, np.nan)}, ub=2, distance="entropy"
    )
    assert np.isnan(result.x).all() and np.isnan(result.h).all()
    lines = result.explain(top=2).splitlines()
    assert lines[0] == "Infeasible: 1 total and 800 bounds conflict, by 100."
    assert ["table[5, 0] <= 2" in lines[4], "table[5, 1] <= 2" in lines[5], "798 more" in lines[6]] == [
        True
    ] * 3
    assert (
        lines[7] == "The distance keeps zeros, and this conflict rests on that: 100 cells cannot move from 0."
    )
    assert len(result.explain(top=None).splitlines()) == 805


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_kept_signs_and_zeros_are_named_as_the_cause(form):
    table, margins = form([[1.0, 1], [0, 1]]), {0: [1, 3], 1: [2, 2]}
    assert normsol.balance(table, margins).success
    text = normsol.balance(table, margins, distance="entropy").explain()
    assert "table[0, 1] >= 0" in text
    assert "The distance keeps signs and zeros, and this conflict rests on that" in text
    assert text.endswith("cannot change sign, and 1 cell cannot move from 0.")
    assert "keeps zeros" in normsol.balance(form(np.eye(2)), margins).explain()
    assert "keeps" not in normsol.balance(form(np.ones((2, 2))), {0: 1, 1: 2}, distance="entropy").explain()


@pytest.mark.parametrize(
    ("options", "x"),
    [
        ({"w": [[0, 1], [1, 1]]}, [[4, 1], [3, 3]]),
        ({"w": 1, "method": "primal-dual"}, [[2.5, 2.5], [3, 3]]),
        ({"w": 1, "method": "mprimal2", "lb": 0, "ub": 9}, [[2.5, 2.5], [3, 3]]),
        ({"w": 1, "row_w": [np.inf, 0.5]}, [[2.5, 2.5], [2, 2]]),
        ({"distance": "entropy", "ub": 2.75, "on_infeasible": "closest"}, [[2.5, 2.5], [2.75, 2.75]]),
    ],
)
def test_what_needs_a_stored_matrix(options, x):
    assert_allclose(normsol.balance(np.ones((2, 2), order="F"), {0: [5, 6]}, **options).x, x, atol=1e-6)


def test_an_unfinished_solve_goes_on_with_a_stored_matrix(monkeypatch):
    solve_table, seen = _core.solve_table, []

    def give_up(*given):
        _, *rest = solve_table(*given[:6], _core.Options(max_iter=1), *given[7:])
        return _core.STATUSES.index("inaccurate"), *rest

    monkeypatch.setattr(_core, "solve_table", give_up)
    table, margins = np.array([[1.0, 2], [3, 4]]), {0: [5, 9], 1: [8, 6]}
    result = normsol.balance(
        table, margins, distance="entropy", callback=lambda row: seen.append(row.iteration)
    )
    assert result.success and not isinstance(result._layout, Table)
    assert_allclose(result.x, gras(table, *map(np.array, margins.values())), rtol=1e-7)
    assert seen == list(result.log["iteration"]) == list(range(1, result.iterations + 1))
    assert_allclose(pickle.loads(pickle.dumps(result)).x, result.x)
    limited = normsol.balance(table, margins, distance="entropy", max_iter=2)
    assert (limited.status, limited.iterations) == ("iteration_limit", 2)


def test_a_warm_start_is_used():
    table, margins, _ = large_problem()
    cold = normsol.balance(table, margins, distance="entropy")
    assert normsol.balance(table, margins, distance="entropy", warm_start=cold).iterations < cold.iterations


@pytest.mark.parametrize("dtype", [float, np.float32])
def test_a_table_that_cannot_fit(dtype):
    with pytest.raises(MemoryError, match=r"needs 16000\.0 GB of memory"):
        normsol.balance(np.broadcast_to(dtype(1), (10**6, 10**6)), {0: 1})


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (np.nan, {}, "is missing"),
        (0, {"lb": 0.5}, "is 0, but its bounds exclude"),
        (0, {"lb": 0.5, "distance": "entropy"}, "is 0, but .* the entropy distance keeps zeros"),
        (-1, {"lb": 0.5, "distance": "entropy"}, "is -1, but its bounds exclude that sign"),
        (3, {"lb": 0, "ub": 3, "distance": "logit"}, "is 3, but the logit distance needs finite bounds"),
        (3, {"ub": 2, "w": np.inf}, "is 3, but .* an infinite w keeps it"),
    ],
)
def test_a_bad_cell_is_named(value, options, message, order):
    table = np.ones((300, 200), order=order)
    table[250, 170] = value
    with pytest.raises(ValueError, match=rf"table\[250, 170\] {message}"):
        normsol.balance(table, {0: 200}, **options)


def test_a_kept_zero_among_cells_of_both_signs_is_checked():
    with pytest.raises(ValueError, match=r"table\[1\] is 0, but its bounds exclude"):
        normsol.balance([-1, 0, 2], {(): 6}, lb=1)


def test_a_column_may_have_the_name_of_an_attribute():
    table = pd.DataFrame({"dtype": [1, 1], "shape": [1, 3]})
    assert_allclose(normsol.balance(table, {0: 4}).x, [[2, 2], [1, 3]])


def test_the_new_distances_need_positive_weights():
    with pytest.raises(ValueError, match=r"w\[1\] is 0, but the entropy distance needs it positive"):
        normsol.balance([1, 2], {(): 4}, w=[1, 0], distance="entropy")


@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
@pytest.mark.parametrize("name", benchmark.CASES)
def test_the_benchmark_finds_its_answers_right(name, monkeypatch):
    monkeypatch.setattr(benchmark, "_BUDGET", 0)
    row, right, _ = benchmark.measure(name, 80, 0, 1)
    assert right and row[2] == "optimal"
