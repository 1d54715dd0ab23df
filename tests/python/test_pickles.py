"""Results, batches and solvers survive pickling, in this release and from earlier ones."""

import copy
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import normsol
from interface_support import BASE_X, assert_close, assert_identical, mixed_batch, run_python

# These files are what users have on disk. Add new ones for a new format, and never write them again.
STORED = Path(__file__).parent / "pickles"


def round_trip(value, protocol=None):
    return pickle.loads(pickle.dumps(value, protocol))


def stored(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def stop_at_once(row):
    return True


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("change", [{}, {"b": 30}, {"b": 30, "on_infeasible": "closest"}, {"max_iter": 0}])
def test_a_result(base, change, protocol):
    result = normsol.solve(**base | change)
    loaded = round_trip(round_trip(result, protocol), protocol)
    assert_identical(loaded, result)
    assert loaded.status is result.status
    assert (str(loaded), loaded.explain()) == (str(result), result.explain())


def test_a_batch_and_its_members():
    batch = normsol.solve_batch(**mixed_batch())
    loaded = round_trip(batch)
    assert_identical(loaded, batch)
    for k in (0, 7, 29):
        assert_identical(loaded[k], round_trip(batch[k]))


@pytest.mark.parametrize("clone", [round_trip, copy.copy, copy.deepcopy])
@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_a_solver_is_loaded_and_updated(base, store, clone):
    solver = normsol.Solver(**base | {"A": store(base["A"])})
    solver.solve()
    loaded = clone(solver)
    loaded.update(b=10)
    assert_close(loaded.solve().x, [2, 4, 4])
    assert_close(solver.solve().x, BASE_X)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "primal-dual", "max_iter": 2},
        {"method": "mprimal1", "tol": 1e-3},
        {
            "method": normsol.AffineScaling(
                "primal2", stop="gap", eps1=1e-3, eps2=1e-2, gamma=0.5, start=[1, 9, 1]
            )
        },
        {"method": "primal2", "callback": stop_at_once},
        {"on_infeasible": "closest", "ub": 4},
    ],
)
def test_a_solver_keeps_its_options_and_updates(base, options):
    solver = normsol.Solver(**base | options)
    solver.update(b=14)
    assert_identical(round_trip(solver).solve(), solver.solve())


def test_a_callback_is_never_dropped_in_silence(base):
    solver = normsol.Solver(**base, callback=lambda row: False)
    with pytest.raises((pickle.PicklingError, AttributeError), match="lambda"):
        pickle.dumps(solver)
    solver.callback = None
    assert_close(round_trip(solver).solve().x, BASE_X)


@pytest.mark.parametrize("make", [normsol.solve, normsol.Solver, normsol.solve_batch])
def test_a_pickle_names_nothing_private(base, make):
    value = make(**base | {"A": sparse.csc_array(base["A"])})
    found = {
        argument
        for opcode, argument, _ in pickletools.genops(pickle.dumps(value, 2))
        if opcode.name == "GLOBAL"
    }
    assert {name for name in found if not name.startswith(("numpy", "_codecs", "__builtin__"))} == {
        f"normsol {type(value).__name__}"
    }


@pytest.mark.parametrize("make", [normsol.solve, normsol.Solver, normsol.solve_batch])
def test_a_later_format_is_refused(base, make):
    value = make(**base)
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        value.__setstate__(value.__getstate__() | {"version": 99})


def test_a_stored_result():
    optimal, infeasible = stored("result-1")
    assert (optimal.status, optimal.method, optimal.certificate) == ("optimal", "newton", None)
    assert_close([*optimal.x, *optimal.u, *optimal.h, optimal.objective], [*BASE_X, 8, 7, 0, 0, 24.5])
    assert optimal.log["phase"].tolist() == [3] * optimal.iterations
    assert infeasible.x.to_dict() == {"wind": 2, "gas": 10, "coal": 10}
    assert "row 'load' >= 30" in infeasible.explain()


def test_a_stored_batch():
    batch = stored("batch-1")
    assert batch.status.tolist() == ["optimal", "infeasible", "optimal"]
    assert_close(batch.x, [BASE_X, [np.nan] * 3, [2, 4, 4]])
    assert "conflict, by 8" in batch[1].explain()
    assert len(batch[2].log) == batch.iterations[2]


def test_a_stored_solver():
    dense, named_sparse = stored("solver-1")
    for solver in (dense, named_sparse):
        assert_close(solver.solve().x, BASE_X, 1e-4)
        solver.update(b=10)
        assert_close(solver.solve().x, [2, 4, 4], 1e-4)
    assert dense.solve().method == "mprimal2"
    with pytest.raises(ValueError, match=r"w\['gas'\]"):
        named_sparse.update(w=[1, -1, 1])


def test_stored_soft_rows_and_distances():
    result, batch, solver, raking, problem = stored("weights-2")
    for conflict in (result, batch[1]):
        assert "x[1] = 2, as w is infinite" in conflict.explain()
        assert "the hard rows by 16" in conflict.explain()
    assert_close(solver.solve().x, [3, 3])
    assert_close(normsol.solve(problem).x, [3, 3])
    assert raking.__getstate__()["distance"] == "entropy"


def test_a_stored_problem_with_its_method():
    problem, method, status = stored("problem-1")
    assert (problem.offset, problem.col_names) == (2.5, ["wind", "gas", "coal"])
    result = normsol.solve(problem, method=method)
    assert (result.status, result.method) == (status, "mprimal2")
    assert_close(result.x, BASE_X, 1e-4)


def test_stored_functions_open_in_a_process_that_has_not_imported_normsol():
    script = f"""
        import pathlib, pickle
        found = pickle.loads(pathlib.Path({str(STORED / "functions-1.pickle")!r}).read_bytes())
        from normsol import *
        print(found == [solve_batch, read, solve, build_info, Result.explain, BatchResult.__getitem__])
    """
    assert run_python(script).strip() == "True"


@pytest.mark.parametrize("name", normsol.__all__)
def test_a_public_name_is_pickled_as_that(name):
    assert pickle.dumps(getattr(normsol, name), 0).startswith(f"cnormsol\n{name}\n".encode())
