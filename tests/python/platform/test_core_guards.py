"""The compiled module checks its own arguments, since the quick path hands it the caller's as they are."""

import gc

import numpy as np
import pytest

from interface_support import BASE_X, assert_close
from normsol import _core

NAMES = (
    "A",
    "b",
    "lb",
    "ub",
    "w",
    "x0",
    "row_lb",
    "row_ub",
    "row_w",
    "distance",
    "options",
    "start_x",
    "start_u",
    "callback",
)


def call(base, **change):
    return _core.solve(*((base | change).get(name) for name in NAMES))


def csr(rows=1, cols=3, indptr=(0, 3), indices=(0, 1, 2), data=(1, 1, 1), kind="csr", index=np.int32):
    return kind, rows, cols, np.array(indptr, index), np.array(indices, index), np.array(data, float)


def test_the_arguments_that_the_others_spoil_are_good(base):
    assert_close(call(base)[1], BASE_X)
    assert_close(call(base, A=csr())[1], BASE_X)


@pytest.mark.parametrize(
    "change",
    [
        {"A": None},
        {"A": [[1.0, 1.0, 1.0]]},
        {"A": np.ones(3)},
        {"A": np.ones((1, 1, 3))},
        {"A": np.ones((1, 3), np.float32)},
        {"A": np.ones((1, 3), ">f8")},
        {"A": np.ones((1, 6))[:, ::2]},
        {"A": np.ma.ones((1, 3))},
        {"A": ()},
        {"A": csr()[:5]},
        {"A": csr(index=np.int64)},
        {"A": csr(rows="1")},
        {"A": (*csr()[:5], np.ones(6)[::2])},
        {"A": (*csr()[:5], None)},
        {"x0": [1.0, 2.0, 3.0]},
        {"x0": "123"},
        {"x0": np.ones(3, np.int64)},
        {"x0": np.ones(3, complex)},
        {"x0": np.ones((3, 1))},
        {"x0": np.ma.ones(3)},
        {"x0": np.frombuffer(bytes(25), offset=1)},
        {"distance": "manhattan"},
        {"distance": 1},
        {"options": "auto"},
        {"start_u": [0.0]},
    ],
)
def test_wrong_types_and_layouts(base, change):
    with pytest.raises(TypeError):
        call(base, **change)


@pytest.mark.parametrize(
    "change",
    [
        *[
            {name: np.ones(size)}
            for name in ("b", "lb", "ub", "w", "x0", "row_w", "start_x", "start_u")
            for size in (0, 2, 4)
        ],
        {"b": None, "row_lb": np.zeros(0)},
        {"b": None, "row_ub": np.ones(2)},
        {"start_u": np.array([np.nan])},
        {"A": csr(rows=-1)},
        {"A": csr(cols=-3)},
        {"A": csr(rows=2), "b": 1.0},
        {"A": csr(kind="csc")},
        {"A": csr(indptr=())},
        {"A": csr(indptr=(-1, 3))},
        {"A": csr(indptr=(0, 4))},
        {"A": csr(indptr=(0, -1))},
        {"A": csr(rows=2, indptr=(0, 2**31 - 1, 3)), "b": 1.0},
        {"A": csr(indices=(0, 1, 3))},
        {"A": csr(indices=(0, -(2**31), 2))},
        {"A": csr(indices=(0, 1))},
        {"A": csr(data=(1, 1))},
        {"A": csr(data=(1, np.inf, 1))},
        {"A": csr(indptr=(0, 2), indices=(0, 0), data=(1e308, 1e308))},  # Their sum overflows.
    ],
)
def test_wrong_sizes_indices_and_values(base, change):
    with pytest.raises(ValueError, match=r"\b(A|b|lb|ub|w|x0|row_lb|row_ub|row_w|\w*start\w*)\b"):
        call(base, **change)


@pytest.mark.parametrize("A", [csr(kind="coo"), csr(cols=2**62), csr(rows=2**70)])
def test_impossible_descriptions_of_a_matrix(base, A):
    with pytest.raises((TypeError, ValueError, MemoryError)):
        call(base, A=A)


@pytest.mark.parametrize(
    ("count", "A", "b"),
    [
        (-1, np.ones((1, 3)), 1.0),
        (3, np.ones((1, 3)), np.ones((2, 1))),
        (3, np.ones((2, 1, 3)), 1.0),
        (2, np.ones((1, 3)), np.ones((2, 2))),
    ],
)
def test_a_batch_of_the_wrong_size(count, A, b):
    with pytest.raises(ValueError):
        _core.solve_batch(count, A, b, *[None] * 12)


def test_a_solver_refuses_a_matrix_of_another_shape():
    solver = _core.Solver(np.ones((1, 3)), 3.0, *[None] * 8)
    with pytest.raises(ValueError):
        solver.update(np.ones((2, 4)), 3.0, *[None] * 7)
    assert_close(solver.solve(None, None, None, None)[1], [1, 1, 1])


@pytest.mark.parametrize("make", [lambda: np.ones((1, 3)), csr])
def test_a_solver_keeps_its_matrix_alive(make):
    solver = _core.Solver(make(), 3.0, *[None] * 8)
    gc.collect()
    others = [np.full(3, np.nan) for _ in range(100)]  # NumPy would give one of these the freed memory.
    assert_close(solver.solve(None, None, None, None)[1], [1, 1, 1])
    del others
