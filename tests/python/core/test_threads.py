"""Sparse problems that threads divide among them, against answers that are known in other ways."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

import normsol
from benchmarks.problems.families import equations
from benchmarks.problems.instance import certificate_error, optimality_error


def differences(n):
    return sparse.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n))


def mesh(width, height):
    """A row for each node of a grid, and a column for each edge."""
    edges = [sparse.kron(differences(height), sparse.identity(width))]
    edges.append(sparse.kron(sparse.identity(height), differences(width)))
    return sparse.vstack(edges).T.tocsc()


def pooled(y):
    """The nearest rising sequence, by pooling neighbours that fall."""
    pools = []
    for value in y:
        pools.append((value, 1))
        while len(pools) > 1 and pools[-2][0] * pools[-1][1] > pools[-1][0] * pools[-2][1]:
            pools[-2:] = [tuple(np.add(*pools[-2:]))]
    return np.concatenate([np.full(int(count), total / count) for total, count in pools])


@pytest.mark.parametrize("method", ["auto", "primal-dual"])
@pytest.mark.parametrize("threads", [2, 3, 5])
def test_a_long_rising_sequence(threads, method):
    y = np.linspace(1, 9, 12_000) + np.random.default_rng(threads).normal(size=12_000)
    result = normsol.solve(differences(12_000), row_lb=0, x0=y, method=method, threads=threads)
    assert result.success
    assert_allclose(result.x, pooled(y), rtol=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_bounded_flows_in_any_numbering(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(3, 60))
    A = mesh(width, 3000 // width)
    A = A[rng.permutation(A.shape[0])][:, rng.permutation(A.shape[1])]
    n = A.shape[1]
    p = equations(
        "flows", A, A @ rng.uniform(0, 1, n).round(), 0, 1.1, 10 ** rng.uniform(-1, 1, n), np.zeros(n)
    )
    shared, alone = (normsol.solve(**p.arguments(), threads=threads) for threads in (2 + seed % 2, 1))
    assert shared.success
    assert optimality_error(p, shared.x, shared.u) < 1e-9
    assert_allclose(shared.x, alone.x, atol=1e-8)


def test_a_flow_that_the_middle_of_a_strip_cannot_carry():
    A = mesh(8, 400)
    b = np.zeros(3200)
    b[:8], b[-8:] = -1, 1
    capacity = np.full(A.shape[1], 2.0)
    capacity[1600:1608] = 0.99
    p = equations("strip", A, b, -capacity, capacity, 1, 0 * capacity)
    result = normsol.solve(**p.arguments(), threads=2)
    assert result.status == "infeasible"
    assert certificate_error(p, result.certificate) < 1e-9


def test_a_kept_solver_follows_new_values_and_gives_derivatives():
    rng = np.random.default_rng(0)
    A = mesh(20, 200)[1:].tocsc()
    b, change = rng.normal(size=(2, A.shape[0]))
    solver = normsol.Solver(A, b, threads=2)
    for _ in range(2):
        assert_allclose(solver.solve().x, A.T @ spsolve((A @ A.T).tocsc(), b), atol=1e-8)
        assert_allclose(solver.jvp(b=change), A.T @ spsolve((A @ A.T).tocsc(), change), atol=1e-8)
        A = A @ sparse.diags(rng.uniform(0.5, 2, A.shape[1]))
        solver.update(A=A)
