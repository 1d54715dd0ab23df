"""Balancing agrees with a dense least-squares formula and the optimality conditions, in every form."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import sparse

import normsol

TABLE = pd.DataFrame([[4.0, 0, -1], [2, 3, 5]], ["a", "b"], ["x", "y", "z"])
ROWS, COLUMNS = pd.Series({"b": 12.0, "a": 4.0}), pd.Series({"z": 5.0, "x": 7.0, "y": 4.0})
PLAIN = {0: [4, 12], 1: [7, 4, 5]}


def sums(table, axes):
    return np.einsum(table, range(table.ndim), list(axes))


def matrix(shape, kept):
    cells = np.eye(np.prod(shape)).reshape(-1, *shape)
    return np.array([np.concatenate([sums(cell, axes).ravel() for axes in kept]) for cell in cells]).T


def by_formula(table, A, b):
    root = np.sqrt(abs(table.ravel()))
    return table + (root * np.linalg.lstsq(A * root, b - A @ table.ravel(), rcond=1e-10)[0]).reshape(
        table.shape
    )


EXPECTED = by_formula(TABLE.to_numpy(), matrix((2, 3), [(0,), (1,)]), np.r_[PLAIN[0], PLAIN[1]])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kept", [[(0, 1), (2, 1), (0, 2)], [(2,), (), (1, 0)]])
def test_random_cubes_with_negative_cells_zeros_and_open_totals(seed, kept):
    rng = np.random.default_rng(seed)
    table = rng.normal(2, 2, (3, 4, 5)) * (rng.random((3, 4, 5)) > 0.2 * (seed % 2))
    true = table * rng.uniform(0.8, 1.3, table.shape)
    margins = {axes: sums(true, axes) for axes in kept}
    margins[kept[0]].flat[1] = np.nan
    A, b = matrix(table.shape, kept), np.concatenate([each.ravel() for each in margins.values()])
    known = ~np.isnan(b)
    result = normsol.balance(table, margins)
    assert_allclose(result.x, by_formula(table, A[known], b[known]), atol=1e-7)
    assert_allclose(result.totals["achieved"], A @ result.x.ravel())
    assert_allclose(result.totals["before"], A @ table.ravel())

    w, lb, ub = rng.uniform(1, 3, table.shape), true - 0.1, true + 0.1
    bounded = normsol.balance(table, margins, w=w, lb=lb, ub=ub)
    assert_allclose(bounded.x, np.clip(table + (bounded.u @ A).reshape(w.shape) / w, lb, ub), atol=1e-7)
    assert_allclose(A[known] @ bounded.x.ravel(), b[known], atol=1e-7)


def test_the_use_tables(data_dir):
    old, new = (pd.read_csv(data_dir / f"real/use{year}.csv.gz", index_col=0) for year in (2012, 2017))
    true = old * np.random.default_rng(0).uniform(0.9, 1.5, new.shape)
    result = normsol.balance(old, {0: true.sum(axis=1), 1: true.sum(axis=0)})
    assert (old < 0).any(axis=None)
    assert_allclose(result.x.sum(axis=1), true.sum(axis=1), rtol=1e-7)
    assert_allclose(result.x.sum(axis=0), true.sum(axis=0), rtol=1e-7)
    assert_allclose(
        result.x, old + abs(old) * np.add.outer(*np.split(result.u.to_numpy(), [len(old)])), atol=1e-4
    )


def test_labelled_tables():
    result = normsol.balance(TABLE, {1: COLUMNS.to_dict(), 0: ROWS}, lb=(TABLE - 9).iloc[::-1, ::-1])
    pd.testing.assert_frame_equal(result.x, pd.DataFrame(EXPECTED, TABLE.index, TABLE.columns))
    assert list(result.u.index[2:4]) == [("column", "z"), ("row", "a")]

    cube = xr.DataArray(TABLE.rename_axis(index="from", columns="to"))
    x = normsol.balance(cube, {"from": ROWS, "to": COLUMNS}, lb=cube.T - 9).x
    xr.testing.assert_allclose(x, cube.copy(data=EXPECTED))

    frame = pl.from_pandas(TABLE.reset_index())
    x = normsol.balance(frame, {0: pl.from_pandas(ROWS.reset_index(name="n")), 1: COLUMNS}).x
    assert (x.columns, x["index"].to_list()) == (frame.columns, ["a", "b"])
    assert_allclose(x.drop("index"), EXPECTED)


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array, sparse.lil_matrix])
def test_sparse_tables(kind):
    table = kind(TABLE.to_numpy())
    for w in (None, abs(sparse.csr_array(table)).power(-1)):
        result = normsol.balance(table, PLAIN, w=w, ub=np.full((2, 3), 99))
        assert type(result.x) is kind and result.x.nnz == 5
        assert_allclose(result.x.toarray(), EXPECTED)
        assert_allclose(result.totals["before"], [3, 10, 6, 3, 4])
    assert_allclose(table.toarray(), TABLE)
    assert_allclose(normsol.balance(table, {0: 2 * table.sum(axis=1)}).totals["achieved"], [6, 20])


def test_conflicts_are_explained():
    assert (
        "the row margin gives 16, but the column margin gives 18"
        in normsol.balance(TABLE, {0: ROWS, 1: 6}).explain()
    )
    text = normsol.balance(TABLE, {1: COLUMNS}, ub=3.75).explain()
    assert "column 'y' >= 4" in text and "table['b', 'y'] <= 3.75" in text and "grand" not in text
    closest = normsol.balance([[1, 0], [0, 0]], {0: [2, 3]}, on_infeasible="closest")
    assert "row 1 misses most, being 3 too low" in closest.explain()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"table": TABLE.replace(3, np.nan)}, r"table\['b', 'y'\] is missing"),
        ({"table": TABLE.assign(y=[1, "n/a"])}, r"table\['b', 'y'\] is 'n/a'"),
        ({"table": sparse.csr_array([[1, 0], [0, np.inf]])}, r"table\[1, 1\] is inf"),
        ({"table": TABLE.to_numpy(), "margins": {0: pd.Series([1, 2], [1, 0])}}, "out of order"),
        ({"table": TABLE.to_numpy(), "lb": TABLE}, "different orders"),
        ({"margins": {0: ROWS.rename({"a": "c"})}}, "missing 'a'; unknown 'c'"),
        ({"margins": {0: [1, 2, 3]}}, r"margins\[0\] has shape \(3,\), but needs shape \(2,\)"),
        ({"margins": {0: [1, np.inf]}}, r"margins\[0\]\['b'\] is inf"),
        ({"margins": {2: 1}}, "names the axis 2"),
        ({"margins": {(0, -2): 1}}, "keeps an axis twice"),
        ({"margins": [ROWS, COLUMNS]}, "must be a dict"),
        ({"w": TABLE}, r"w\['a', 'z'\] is -1"),
        ({"lb": 1}, r"table\['a', 'y'\] is 0, but its bounds exclude"),
        ({"lb": TABLE, "ub": 4}, r"lb\['b', 'z'\] = 5 exceeds"),
        ({"distance": None}, "distance must be"),
        ({"chunk_size": 2}, "only to a batch"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        normsol.balance(**{"table": TABLE, "margins": {0: ROWS}} | change)


@pytest.mark.parametrize(
    "job",
    [
        lambda **options: normsol.balance([[1, 2], [3, 4]], {0: 5, 1: 5}, distance="entropy", **options),
        lambda **options: normsol.balance([[1, 2], [3, 4]], {0: 5, 1: 5}, row_w=1, **options),
        lambda **options: normsol.calibrate(pd.DataFrame({"age": [30, 60]}), {"age": 100}, 1, **options),
        lambda **options: normsol.reconcile([[1, 1], [1, 0], [0, 1]], [9, 4, 4], **options),
    ],
    ids=["passes", "stored", "calibrate", "reconcile"],
)
def test_one_bar_counts_the_steps_of_a_job(job, capsys):
    rows = []
    result = job(progress=True, callback=rows.append)
    assert len(rows) == result.iterations > 0
    shown = capsys.readouterr().err
    assert f"{result.iterations}step" in shown
    assert shown.count("\n") == 1
