"""The layer for JAX, against a Solver for each member."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from derivative_support import DISTANCES, arguments, batch, general, solved
from scipy import sparse

import normsol
from interface_support import assert_close, member
from normsol.jax import project


@pytest.fixture
def doubles():
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", before)


def as_arrays(p):
    return {name: jnp.asarray(p[name]) for name in arguments(p)}


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("own_matrices", [False, True])
def test_a_batch_forwards_and_backwards(doubles, distance, own_matrices):
    p, rng = batch(distance), np.random.default_rng(0)
    if own_matrices:
        p["A"] = p["A"] + 0.01 * rng.normal(size=(4, *p["A"].shape))
    changes, dx = {name: rng.normal(size=p[name].shape) for name in arguments(p)}, rng.normal(size=(4, 6))

    def everything(data):
        layer = lambda data: project(**data, distance=distance)  # noqa: E731
        return *jax.jvp(layer, [data], [changes]), jax.vjp(layer, data)[1](dx)[0]

    x, change, gradients = jax.jit(everything)(as_arrays(p))
    solvers = [solved(member(p, k)) for k in range(4)]
    assert_close(x, normsol.solve_batch(**p).x, 1e-14)
    assert_close(change, [solver.jvp(**member(changes, k)) for k, solver in enumerate(solvers)], 1e-9)
    for name, gradient in gradients.items():
        expected = np.array([solver.vjp(dx[k])[name] for k, solver in enumerate(solvers)])
        assert_close(gradient, expected if expected.shape == p[name].shape else expected.sum(0), 1e-9)


def test_transformations_compose(doubles):
    p = batch()
    A, b, x0 = (p.pop(name) for name in ("A", "b", "x0"))
    one = member(p, 0)
    single = lambda A, b, x0: project(A, b, x0=x0, **one)  # noqa: E731
    loss = lambda *data: single(*data)[..., 1].sum()  # noqa: E731
    each = [
        solved(one | {"A": np.array(A), "b": np.array(b[k]), "x0": np.array(x0[k])}).vjp(np.eye(6)[1])
        for k in range(4)
    ]
    expected = {name: np.array([gradients[name] for gradients in each]) for name in ("A", "x0")}

    @jax.jit
    def compose():
        jacobians = (jax.jacfwd, jax.jacrev)
        return (
            [
                jax.vmap(jax.grad(loss), (None, 0, 1))(A, b, x0.T),
                *(each(single)(A, b, x0)[:, 1] for each in jacobians),
            ],
            jax.grad(lambda A: jax.vmap(loss, (None, 0, 0))(A, b, x0).sum())(A),
            [each(single, 2)(A, b[0], x0[0])[1] for each in jacobians],
            jax.vmap(single, (None, None, 0))(A, b, x0)[2] - single(A, b, x0[2]),
        )

    of_each_A, of_A, of_x0, difference = compose()
    assert_close(of_each_A, [expected["A"]] * 3, 1e-9)
    assert_close(of_A, expected["A"].sum(0), 1e-9)
    assert_close(of_x0, [expected["x0"][0]] * 2, 1e-9)
    assert not np.any(difference)
    with pytest.raises(NotImplementedError, match="first derivatives"):
        jax.eval_shape(jax.hessian(loss, 2), A, b[0], x0[0])


def test_single_precision_is_solved_in_double():
    # Rounded to float32, these dependent rows would conflict, and x would be off its bound of 0.1.
    A = np.array([[0.1, 0.7, 0.3], [0.3, 2.1, 0.9]])
    layer = lambda x0: project(sparse.csr_array(A), np.array([1.1, 3.3]), 0.1, x0=x0)  # noqa: E731
    x0 = jnp.array([-5, 1, 1], jnp.float32)
    x, jacobian = jax.jit(lambda x0: (layer(x0), jax.jacrev(layer)(x0)))(x0)
    assert x.dtype == jacobian.dtype == jnp.float32
    assert_close(jacobian * 58, [[0, 0, 0], [0, 9, -21], [0, -21, 49]], 1e-5)


def test_types(doubles):
    for dtype in (jnp.bfloat16, jnp.float32, jnp.float64):
        gradient = jax.grad(lambda x0: project([1, 1], jnp.asarray(1.0), x0=x0)[0])(jnp.ones(2, dtype))
        assert (gradient.dtype, gradient.tolist()) == (dtype, [0.5, -0.5])
    assert project([1, 1], 1, x0=np.ones(2, np.float32)).dtype == jnp.float32
    assert project(jnp.array([1, 1]), 1).tolist() == pytest.approx([0.5, 0.5])


def test_numbers_lists_labels_and_problems(doubles):
    A = pd.DataFrame([[1, 1, 1]], ["load"], ["wind", "gas", "coal"])
    ub = pd.Series({"coal": 10, "wind": 2, "gas": 10})

    def gas(load, lowest):
        return project(normsol.Problem(A, load, [0, 0, lowest], ub, x0=np.array([9, 9, 0])))[1]

    assert_close(jax.grad(gas, (0, 1))(13.0, 5.0), [1, -1], 1e-12)
    assert_close(jax.grad(lambda lb: project(A, 13, lb, x0=[9, 0, 0])[0])(3.0), -2, 1e-12)
    with pytest.raises(ValueError, match=r"lb\['coal'\] = 11"):
        gas(13.0, jnp.array(11.0))


def test_a_member_that_is_not_solved():
    b = jnp.array([[1.0], [9.0], [2.0]])
    with pytest.raises(RuntimeError, match="member 1 was not solved: its status is infeasible"):
        project([1, 1], b, ub=2)
    with pytest.raises(Exception, match="member 1 was not solved"):
        jax.jit(jax.vmap(lambda b: project([1, 1], b, ub=2)))(b).block_until_ready()
    with pytest.raises(RuntimeError, match=r"the problem was not solved.*iteration_limit"):
        project(**general(0), max_iter=0)
    layer = lambda A, b: project(A, b, ub=2, on_failure="nan")  # noqa: E731
    assert_close(layer(jnp.ones(2), b), [[0.5, 0.5], [np.nan, np.nan], [1, 1]])
    of_A, of_b = jax.grad(lambda A, b: jnp.nansum(layer(A, b) ** 2), (0, 1))(jnp.ones(2), b)
    assert_close([*of_A, *of_b[:, 0]], [-2.5, -2.5, 1, 0, 2])


def test_nan_passes_through_a_gradient():
    back = jax.vjp(lambda x0: project([1, 1], 1, x0=x0), jnp.zeros((2, 2)))[1]
    assert_close(back(jnp.array([[np.inf, 0], [1, 0]]))[0], [[np.nan, np.nan], [0.5, -0.5]])


@pytest.mark.parametrize("count", [0, 1, 3000])
def test_threads_change_no_bit(count):
    x0 = jnp.asarray(np.random.default_rng(0).normal(size=(count, 8)))
    loss = lambda x0, threads: (project(np.ones(8), 1, 0, x0=x0, threads=threads) ** 2).sum()  # noqa: E731
    one, several = (jax.grad(loss)(x0, threads) for threads in (1, 3))
    assert one.shape == x0.shape and np.array_equal(one, several)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"x0": np.ones((2, 4))}, ValueError, r"x0 has shape \(2, 4\)"),
        ({"x0": np.ones(3, complex)}, TypeError, "x0.*complex"),
        ({"on_failure": "ignore"}, ValueError, "on_failure"),
        ({"on_infeasible": "closest"}, ValueError, "on_infeasible"),
        ({"tolerance": 1}, TypeError, "'tolerance'"),
    ],
)
def test_bad_input(base, change, error, message):
    arrays = {name: jnp.asarray(value) for name, value in change.items() if name == "x0"}
    with pytest.raises(error, match=message):
        project(**base | change | arrays)
