"""The interior-point method's whole steps, on chains whose solutions are known in other ways."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

import normsol

PRIMAL_DUAL = 4


def steps_of(result):
    return result.log["step"][result.log["phase"] == PRIMAL_DUAL]


@pytest.mark.parametrize("seed", range(5))
def test_whole_steps_find_the_nearest_rising_sequence(seed):
    rng = np.random.default_rng(seed)
    y = np.linspace(0, 3, 700) + rng.normal(size=700)
    rises = sparse.diags([-1.0, 1.0], [0, 1], shape=(699, 700))
    result = normsol.solve(rises, row_lb=0, x0=y, method="primal-dual")
    assert result.status == "optimal"
    assert (steps_of(result) == 1).all()
    # Each entry is the greatest of the least means of the stretches around it.
    sums, ends = np.r_[0, y.cumsum()], np.arange(701)
    for j in range(0, 700, 41):
        means = (sums[j + 1 :] - sums[: j + 1, None]) / (ends[j + 1 :] - ends[: j + 1, None])
        assert result.x[j] == pytest.approx(means.min(axis=1).max(), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("method", ["auto", "primal-dual"])
@pytest.mark.parametrize("waves", [0.5, 1, 2, 3])
def test_a_convex_fit_far_from_its_data(waves, method):
    t = np.linspace(0, 1, 400)
    y = np.sin(2 * np.pi * waves * t) + 0.1 * np.sin(np.arange(400))
    bends = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(398, 400))
    result = normsol.solve(bends, row_lb=0, x0=y, method=method)
    hinges = np.c_[np.ones(400), -np.ones(400), t, -t, np.maximum(t[:, None] - t[1:-1], 0)]
    assert result.status == "optimal"
    assert_allclose(result.x, hinges @ optimize.nnls(hinges, y, maxiter=10_000)[0], atol=1e-7)
