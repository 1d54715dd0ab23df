"""Every way of writing a problem gives its answer, and leaves the caller's data alone."""

import copy
import dataclasses
import pickle
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import normsol
from interface_support import BASE_X, assert_close, assert_identical, assert_optimal, feasible_problem

pytestmark = [
    pytest.mark.filterwarnings("ignore::PendingDeprecationWarning"),  # np.matrix
    pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning"),
]


def unaligned(array):
    moved = np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)
    assert not moved.flags.aligned
    return moved


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "list": np.ndarray.tolist,
    "tuple": lambda a: tuple(a.tolist()),
    **{
        kind: lambda a, kind=kind: a.astype(kind)
        for kind in ("u1", "i2", "i8", "f2", "f4", "g", ">f8", ">i4", "O")
    },
    "fractions": np.frompyfunc(Fraction, 1, 1),
    "decimals": np.frompyfunc(Decimal, 1, 1),
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[..., ::-1].copy()[..., ::-1],
    "unaligned": unaligned,
    "read-only": read_only,
    "matrix": np.matrix,
    "nothing masked": np.ma.array,
    "buffer": memoryview,
    "unpickled": lambda a: pickle.loads(pickle.dumps(a)),
}
SPARSE = [
    f"{name}_{kind}"
    for name in ("csc", "csr", "coo", "bsr", "dia", "dok", "lil")
    for kind in ("matrix", "array")
]
ENTRIES = {
    "solve": normsol.solve,
    "Solver": lambda **arguments: normsol.Solver(**arguments).solve(),
    "solve_batch": lambda **arguments: normsol.solve_batch(**arguments)[0],
}


@pytest.mark.parametrize("form", FORMS)
def test_each_argument_in_each_form(base, form):
    for name, value in base.items():
        assert_close(normsol.solve(**base | {name: FORMS[form](value)}).x, BASE_X)


@pytest.mark.parametrize("zero", [0, 0.0, False, np.float32(0), np.int8(0), np.array(0.0), Fraction(0)])
def test_a_number_stands_for_every_entry(base, zero):
    assert_close(normsol.solve(**base | {"lb": zero, "x0": [-20, 2, 3]}).x, [0, 22 / 3, 17 / 3])


@pytest.mark.parametrize("A", [[1, 1, 1], np.ones(3), np.ones(3, bool), np.broadcast_to(1.0, (1, 3))])
def test_one_row(base, A):
    result = normsol.solve(**base | {"A": A, "b": 13})
    assert_close(result.x, BASE_X)
    assert result.u.shape == (1,)


def test_narrow_integers_do_not_wrap():
    assert_close(normsol.solve([1, 1], 101, x0=np.array([200, 100], np.uint8)).x, [100.5, 0.5])


def test_a_matrix_that_is_a_slice():
    problem = feasible_problem(0)
    padded = np.pad(problem["A"], 1, constant_values=np.nan)
    assert_optimal(normsol.solve(**problem | {"A": padded[1:-1, 1:-1]}), **problem)


def test_the_quick_path_and_the_converting_one_agree():
    problem = feasible_problem(1)
    assert_identical(normsol.solve(**problem), normsol.solve(**{k: v.tolist() for k, v in problem.items()}))


@pytest.mark.parametrize("shape", [(4, 10), (6, 6)])
@pytest.mark.parametrize("kind", SPARSE)
def test_each_sparse_format(kind, shape):
    problem = feasible_problem(2, *shape)
    problem["A"][np.abs(problem["A"]) < 0.5] = 0
    problem["b"] = problem["A"] @ np.linspace(-0.5, 0.5, shape[1])
    blocks = {"blocksize": (2, 2)} if kind.startswith("bsr") else {}
    A = getattr(sparse, kind)(problem["A"], **blocks)
    before = pickle.dumps(A)
    assert_optimal(normsol.solve(**problem | {"A": A}), **problem)
    assert pickle.dumps(A) == before


@pytest.mark.parametrize("kind", ["coo_array", "csr_array", "dok_array"])
def test_a_sparse_row(base, kind):
    try:
        row = getattr(sparse, kind)(np.ones(3, np.int8))
    except TypeError:
        pytest.skip(f"this SciPy has no one-dimensional {kind}")
    assert_close(normsol.solve(**base | {"A": row}).x, BASE_X)


@pytest.mark.parametrize("kind", SPARSE)
def test_a_sparse_matrix_of_zeros(kind):
    assert_close(normsol.solve(getattr(sparse, kind)((2, 3)), 0, ub=2, x0=[1, 2, 3]).x, [1, 2, 2])


@pytest.mark.parametrize("form", ["i8", "u1", ">i4", "strided", "unaligned"])
def test_sparse_indices_in_each_form(base, form):
    A = sparse.csc_array(base["A"])
    A.indices, A.indptr, A.data = FORMS[form](A.indices), FORMS[form](A.indptr), FORMS[form](A.data)
    assert_close(normsol.solve(**base | {"A": A}).x, BASE_X)


def test_duplicates_are_summed_without_wrapping():
    A = sparse.coo_array((np.array([200, 200], np.uint8), ([0, 0], [0, 0])), shape=(1, 1))
    assert_close(normsol.solve(A, 800).x, [2])


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("method", ["auto", "primal-dual", "mprimal2"])
@pytest.mark.parametrize("storage", ["dense", "csr", "coo"])
def test_inputs_are_unchanged(base, storage, method, entry):
    data, columns = [1, 0.25, 1, 0.75], [2, 0, 1, 0]
    if storage == "csr":
        base["A"] = sparse.csr_array((data, columns, [0, 4]), shape=(1, 3))
    elif storage == "coo":
        base["A"] = sparse.coo_array((data, ([0] * 4, columns)), shape=(1, 3))
    before = pickle.dumps(base)
    result = ENTRIES[entry](**base, method=method)
    assert_close(result.x, BASE_X, 1e-4)
    result.x[:] = result.u[:] = -1
    assert pickle.dumps(base) == before


@pytest.mark.parametrize(
    "store", [np.ascontiguousarray, np.asfortranarray, sparse.csc_array, sparse.csr_matrix]
)
def test_python_makes_no_copy_of_the_matrix(store):
    A = store(np.random.default_rng(0).normal(size=(100, 1000)))
    b = [0] * 100  # A list takes the path that converts.
    tracemalloc.start()
    try:
        assert normsol.solve(A, b).success
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100 * 1000  # a quarter of the indices, and an eighth of the values


@pytest.mark.parametrize("entry", ENTRIES)
def test_a_problem_object(base, entry):
    problem = normsol.Problem(**base, offset=5.0, row_names=["total"], col_names=["a", "b", "c"])
    result = ENTRIES[entry](A=copy.deepcopy(problem))
    assert type(result.x) is type(result.u) is type(result.h) is np.ndarray
    assert_close(result.x, BASE_X)
    assert result.objective == pytest.approx(24.5)


def test_the_order_of_the_fields_of_a_problem():
    names = " ".join(field.name for field in dataclasses.fields(normsol.Problem))
    assert names == "A b lb ub w x0 row_lb row_ub offset row_names col_names row_w distance"
