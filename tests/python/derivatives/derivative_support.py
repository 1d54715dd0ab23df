"""Problems for the tests of derivatives, and central differences of their solutions."""

import numpy as np

import normsol

DISTANCES = ["squared", "entropy", "logit"]


def general(seed, distance="squared", m=5, n=9, limits=True):
    """A feasible problem with hard and soft rows, some of them inequalities, and some bounds active."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.8)
    sign = rng.choice([1, 1, -1], n)
    x0 = sign * rng.uniform(1.2, 2, n)
    lb, ub = x0 - rng.uniform(0.1, 1, n), x0 + rng.uniform(0.1, 1, n)
    row_w = np.where(np.arange(m) < 3, np.inf, rng.uniform(0.5, 3, m))
    centre = A @ (lb + (ub - lb) * rng.choice([0.1, 0.9], n)) + (row_w < np.inf) * 3 * rng.normal(size=m)
    rows = {"row_lb": centre - 0.1, "row_ub": centre + rng.choice([0.1, 5], m)} if limits else {"b": centre}
    return {
        "A": A,
        **rows,
        "lb": lb,
        "ub": ub,
        "w": rng.uniform(0.5, 2, n),
        "x0": x0,
        "row_w": row_w,
        "distance": distance,
    }


def arguments(problem):
    return [name for name in problem if name != "distance"]


def directions(problem, seed=0):
    rng = np.random.default_rng(seed)
    return {name: rng.normal(size=np.shape(problem[name])) for name in arguments(problem)}


def central(problem, changes, step=1e-6):
    """The change in x, from two solves."""

    def x(t):
        moved = {name: problem[name] + t * change for name, change in changes.items()}
        result = normsol.solve(**problem | moved, tol=1e-13)
        assert result.success
        return result.x

    return (x(step) - x(-step)) / (2 * step)


def solved(problem, **options):
    solver = normsol.Solver(**problem, **options)
    assert solver.solve().success
    return solver


def batch(distance="squared", count=4):
    """A batch in which A, lb and w are shared."""
    p = general(0, distance, m=4, n=6, limits=False)
    rng = np.random.default_rng(1)
    return p | {
        name: p[name] + 0.01 * rng.normal(size=(count, len(p[name]))) for name in ("b", "ub", "x0", "row_w")
    }
