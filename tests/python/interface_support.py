"""Problems and checks for the tests of the Python interface."""

import subprocess
import sys
import textwrap

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

BASE_X = [2, 6, 5]  # of the `base` fixture
VECTOR_FIELDS = ("x", "u", "h", "g", "y", "violation")
SCALAR_FIELDS = ("objective", "dual_objective", "gap", "residual", "iterations")


def assert_close(actual, expected, tol=1e-6):
    assert_allclose(np.asarray(actual, dtype=float), expected, rtol=tol, atol=tol)


def feasible_problem(seed, m=4, n=9):
    """Arguments of a problem with an interior, and with x0 far enough outside that bounds are active."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n))
    return {
        "A": A,
        "b": A @ rng.uniform(-0.8, 0.8, n),
        "lb": -np.ones(n),
        "ub": np.ones(n),
        "w": rng.uniform(0.5, 2, n),
        "x0": 2 * rng.normal(size=n),
    }


def mixed_batch(count=30, m=3, n=7):
    """Arguments of a batch in which members 2, 7, 12, ... are infeasible."""
    arguments = feasible_problem(1, m, n)
    rng = np.random.default_rng(2)
    arguments["b"] = rng.uniform(-0.8, 0.8, (count, n)) @ arguments["A"].T
    arguments["b"][2::5, 0] = 2 * np.abs(arguments["A"][0]).sum()
    arguments["x0"] = 2 * rng.normal(size=(count, n))
    return arguments


def member(arguments, k):
    """The arguments of one member of a batch."""
    return {name: v[k] if np.ndim(v) == (3 if name == "A" else 2) else v for name, v in arguments.items()}


def assert_optimal(result, A, b=None, lb=-np.inf, ub=np.inf, w=1, x0=0, row_lb=-np.inf, row_ub=np.inf):
    """Check the optimality conditions in NumPy."""
    tol = 1e-6
    A = A.toarray() if hasattr(A, "toarray") else np.atleast_2d(A)
    low, high = (row_lb, row_ub) if b is None else (b, b)
    x, u, h, g = result.x, result.u, result.h, result.g
    assert result.status == "optimal"
    assert np.all((lb <= x) & (x <= ub))
    assert np.all((low - tol <= A @ x) & (A @ x <= high + tol))
    assert_close(w * (x - x0), A.T @ u - h + g)
    assert np.all(h >= 0) and np.all(g >= 0)
    for multiplier, slack in [(h, ub - x), (g, x - lb), (u, A @ x - low), (-u, high - A @ x)]:
        assert np.all((multiplier <= tol) | (slack <= tol))


def assert_identical(one, other):
    """Check that two results, or two batches, agree to the bit in all but their times."""
    for name in ("status", "method", "certificate", "feasible_at", *VECTOR_FIELDS, *SCALAR_FIELDS):
        assert_array_equal(getattr(one, name), getattr(other, name), err_msg=name)
    if hasattr(one, "log"):
        assert one.log.tobytes() == other.log.tobytes()


def python_command(code):
    return [sys.executable, "-c", textwrap.dedent(code)]


def run_python(code):
    """Run code in a new interpreter, and return what it prints."""
    done = subprocess.run(python_command(code), capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout
