"""`solve` for a Dask array, on the local scheduler."""

import pickle

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from cluster_support import DISTANCES, WIDTHS, assert_close, in_blocks, problem
from scipy import sparse

import normsol
from normsol._clusters import schedulers

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # Gathering A would pass any comparison.


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def test_an_answer_by_hand(base):
    with dask.config.set(scheduler=None):
        result = normsol.solve(**base | {"A": da.ones(3, chunks=2)})
    assert (result.status, result.objective) == ("optimal", pytest.approx(24.5))
    np.testing.assert_allclose(result.u, [8])
    for name, expected in {"x": [2, 6, 5], "y": [1, 8, 8], "h": [7, 0, 0], "g": [0, 0, 0]}.items():
        assert_close(getattr(result, name), expected)
    assert "a Dask array of 3 entries in 2 blocks" in repr(result)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("bands", [False, True])
def test_as_in_memory(distance, bands):
    arguments = problem(1, distance)
    arguments["w"][::17] = np.inf
    arguments["x0"][5] = arguments["lb"][5] = 0
    if bands:
        b = arguments.pop("b")
        arguments |= {"row_lb": b - 0.01 * abs(b), "row_ub": np.append(b[:-1] + 0.01 * abs(b[:-1]), 1e20)}
    expected, result = normsol.solve(**arguments), normsol.solve(**in_blocks(arguments))
    assert result.status == expected.status == "optimal"
    assert result.x.chunks == (WIDTHS,)
    assert result.objective == pytest.approx(expected.objective, rel=1e-7)
    assert_close(result.x, expected.x)
    for name in "yhg":
        assert_close(getattr(result, name), getattr(expected, name), 1e-5)


@pytest.mark.parametrize("chunk", [None, sparse.csc_matrix, sparse.csr_array, sparse.coo_matrix])
@pytest.mark.parametrize("heights", [-1, 3])
def test_every_kind_of_chunk(chunk, heights):
    arguments = problem()
    result = normsol.solve(**in_blocks(arguments, chunk=chunk, heights=heights))
    assert_close(result.x, normsol.solve(**arguments).x)


def test_chunks_of_whole_rows_are_cut_into_columns():
    arguments = problem()
    with dask.config.set({"array.chunk-size": "8KiB"}):
        result = normsol.solve(**arguments | {"A": da.from_array(arguments["A"], (1, -1))})
    assert result.x.npartitions > 2
    assert_close(result.x, normsol.solve(**arguments).x)


def test_other_forms_of_argument():
    values = np.arange(12).reshape(2, 6) % 5
    A = da.from_array(values, 4)
    A = A[:, A[0] >= 0]  # Its chunks are of unknown size.
    ub = [1e20, 1e30, 0.5, np.inf, 1e20, 1e20]
    b = pd.Series([9.0, 8], ["heat", "power"])
    result = normsol.solve(A, b, lb=-1e25, ub=ub, w=da.ones(()), x0=np.arange(12.0)[::2])
    expected = normsol.solve(values, b, ub=ub, x0=np.arange(12.0)[::2])
    assert_close(result.x, expected.x.to_numpy() if hasattr(expected.x, "index") else expected.x)
    pd.testing.assert_series_equal(result.u, expected.u)
    assert np.isnan(A.shape[1])
    assert_close(normsol.solve(normsol.Problem(A, A.sum(axis=1), x0=da.ones(6))).x, np.ones(6))


def test_x_does_not_follow_later_changes():
    arguments = problem()
    expected, result = normsol.solve(**arguments), normsol.solve(**in_blocks(arguments, lazy=()))
    arguments["x0"][:] = result.u[:] = 1
    assert_close(result.x, expected.x)
    assert_close(result.y, expected.y, 1e-5)


def test_blocks_that_do_not_fit_are_made_again_and_give_the_same_bits(monkeypatch):
    made = []
    arguments = in_blocks(problem())
    arguments["A"] = arguments["A"].map_blocks(lambda a: made.append(a.size) or a, meta=np.empty((0, 0)))
    kept = normsol.solve(**arguments)
    assert len(made) == np.count_nonzero(WIDTHS)
    monkeypatch.setattr(schedulers.Local, "room", lambda self: 0)
    monkeypatch.setattr(schedulers.Local, "threads", lambda self: 1)
    again = normsol.solve(**arguments)
    assert len(made) > 3 * len(WIDTHS)
    np.testing.assert_array_equal(again.u, kept.u)


@pytest.mark.parametrize("chunk", [None, sparse.csc_matrix])
def test_a_conflict_by_hand(chunk):
    A = np.arange(1.0, sum(WIDTHS) + 1)[np.newaxis]
    w = np.where(A[0] == 399, np.inf, 1)
    arguments = {"A": A, "b": 1e6, "ub": 2, "w": w}
    result, expected = normsol.solve(**in_blocks(arguments, (), chunk)), normsol.solve(**arguments)
    assert result.status == "infeasible"
    assert result.certificate.tolist() == [1]
    assert np.isnan(result.x.compute()).all()
    assert f"allow at most {400 * 401 - 2 * 399}" in result.explain()
    for top in (3, None):
        assert result.explain(top) == expected.explain(top)
    assert pickle.loads(pickle.dumps(result)).explain() == expected.explain()


@pytest.mark.parametrize("distance", DISTANCES)
def test_margins_that_disagree(distance):
    arguments = problem(2, distance)
    arguments["b"][0] *= 1.02
    if distance != "logit":
        arguments |= {"lb": None, "ub": None}
    result = normsol.solve(**in_blocks(arguments, lazy=()))
    assert result.status == "infeasible"
    u, pull = result.certificate, result.certificate @ arguments["A"]
    if distance == "logit":
        allowed = np.maximum(pull * arguments["lb"], pull * arguments["ub"]).sum()
    else:
        allowed = 0
        assert (pull if distance == "entropy" else abs(pull)).max() < 1e-12
    assert u @ arguments["b"] > allowed
    assert result.explain().startswith("Infeasible: ")


def test_a_total_that_the_signs_rule_out():
    result = normsol.solve(da.ones(4, chunks=3), -5, x0=[1, 2, 3, 0], distance="entropy")
    assert result.status == "infeasible"
    assert result.certificate.tolist() == [-1]
    assert "x[2] >= 0" in result.explain()


def test_a_warm_start_either_way_and_a_pickle():
    arguments = problem(3, "entropy")
    plain, lazy = normsol.solve(**arguments), normsol.solve(**in_blocks(arguments))
    for start in (plain, lazy):
        assert normsol.solve(**in_blocks(arguments), warm_start=start).iterations <= 1 < lazy.iterations
    assert normsol.solve(**arguments, warm_start=lazy).iterations <= 1
    stored = pickle.loads(pickle.dumps(lazy))
    assert type(stored) is normsol.Result
    assert_close(lazy.h, stored.h)
    np.testing.assert_allclose(stored.x, plain.x, rtol=1e-7)


def test_watching(capsys):
    arguments, rows = in_blocks(problem(3, "entropy")), []
    result = normsol.solve(**arguments, callback=rows.append, verbose=True, progress=True)
    printed = capsys.readouterr()
    assert len(rows) == len(result.log) == result.iterations
    assert printed.out.endswith(f"{result}\n")
    assert f"{result.iterations}step" in printed.err
    assert normsol.solve(**arguments, callback=lambda row: True).status == "stopped"
    assert normsol.solve(**arguments, max_iter=1).status == "iteration_limit"


def test_the_bar_of_a_solve_in_memory(base, capsys):
    result = normsol.solve(**base, progress=True)
    assert f"{result.iterations}step" in capsys.readouterr().err


def test_no_time_at_all_leaves_x0():
    arguments = problem()
    result = normsol.solve(**in_blocks(arguments), time_limit=1e-9)
    assert result.status == "time_limit"
    assert_close(result.x, arguments["x0"])


@pytest.mark.parametrize(
    ("name", "place", "value", "message"),
    [
        ("A", (2, 135), np.nan, r"block 2: .*A\[2, 135\]"),
        ("x0", 300, np.nan, r"block 5: .*x0\[300\]"),
        ("w", 137, -1, r"block 4: .*w\[137\] = -1"),
        ("lb", 1, 1e9, r"block 1: .*lb\[1\]"),
        ("b", 1, np.nan, r"b\[1\]"),
    ],
)
def test_a_bad_value_is_named_with_its_block(name, place, value, message):
    arguments = problem()
    arguments[name][place] = value
    with pytest.raises(ValueError, match=message):
        normsol.solve(**in_blocks(arguments))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x0": da.ones(5)}, "x0 has 5 entries"),
        ({"lb": np.ones(5)}, "lb has 5 entries"),
        ({"b": [1, 2]}, "b has 2 entries"),
        ({"w": da.ones((2, 2))}, "w must be a number or a vector"),
        ({"A": da.ones((2, 2, 2))}, "A must be a row or a matrix"),
        ({"tol": -1}, "tol"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        normsol.solve(**in_blocks(problem()) | change)


BEYOND_BLOCKS = [
    ({"method": "primal-dual"}, "method='primal-dual'"),
    ({"method": normsol.AffineScaling("mprimal2")}, "method='mprimal2'"),
    ({"on_infeasible": "closest"}, "on_infeasible='closest'"),
    ({"row_w": 2}, "row_w"),
    ({"w": np.arange(400.0)}, "zero in w"),
    ({"w": da.arange(400.0, chunks=90)}, "zero in w"),
    ({"w": pd.Series(np.ones(400))}, "pandas index"),
]


@pytest.mark.parametrize(("change", "name"), BEYOND_BLOCKS)
def test_what_blocks_cannot_do_is_refused_unless_a_can_be_gathered(change, name):
    with pytest.raises(ValueError, match=f"{name}.* is not available when A is a Dask array"):
        normsol.solve(**in_blocks(problem(), chunk=sparse.csc_matrix) | change)
    with pytest.warns(RuntimeWarning, match=f"{name}.*gathered") as caught:
        result = normsol.solve(**in_blocks(problem()) | change)
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(result.x, normsol.solve(**problem() | change).x)


@pytest.mark.parametrize(("rows", "options", "name"), [(6000, {}, "6,000 rows"), (9, {"row_w": 1}, "row_w")])
def test_a_huge_array_is_refused_at_once(rows, options, name):
    with pytest.raises(ValueError, match=f"{name}.* is not available"):
        normsol.solve(da.ones((rows, 10**14), chunks=(-1, 10**13)), 1, **options)


def test_a_problem_that_sums_cannot_settle_is_gathered():
    """Its rows are so nearly parallel that only exact arithmetic confirms x."""
    A = da.from_array(np.array([[1, 1], [1, 1 + 2.0**-40]]), (2, 1))
    with pytest.warns(RuntimeWarning, match="without a verdict"):
        result = normsol.solve(A, [2, 2 + 2.0**-30])
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, [-1022, 1024])


def test_solver_and_batches_read_a_dense_dask_array_whole(base):
    A = da.ones((1, 3), chunks=2)
    np.testing.assert_allclose(normsol.Solver(**base | {"A": A}).solve().x, [2, 6, 5])
    np.testing.assert_allclose(normsol.solve_batch(A, [[3], [6]]).x, [[1, 1, 1], [2, 2, 2]])


@pytest.mark.parametrize("call", [normsol.Solver, normsol.solve_batch])
def test_solver_and_batches_refuse_any_other(call):
    for A in (in_blocks(problem(), chunk=sparse.csc_matrix)["A"], da.ones((9, 10**14), chunks=10**13)):
        with pytest.raises(TypeError, match="Solver and solve_batch need A in memory"):
            call(A, 1)
