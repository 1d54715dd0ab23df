"""Problems in uneven blocks, some of them empty, beside the same problems in memory."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from scipy import sparse

DISTANCES = ("squared", "entropy", "logit")
WIDTHS = (0, 130, 7, 0, 1, 262)


def problem(seed=0, distance="squared"):
    """Return arguments with dependent margins and a numeric row, whose bounds bind."""
    rng = np.random.default_rng(seed)
    n = sum(WIDTHS)
    first, second = rng.integers(3, size=n), rng.integers(4, size=n)
    A = np.vstack([first == np.arange(3)[:, None], second == np.arange(4)[:, None], rng.normal(size=n)])
    x0 = rng.lognormal(size=n)
    ratios = np.exp(rng.normal(scale=0.3, size=len(A)) @ A).clip(0.72, 1.45)
    vectors = {"b": A @ (ratios * x0), "lb": 0.7 * x0, "ub": 1.5 * x0, "x0": x0, "w": rng.uniform(1, 3, n)}
    return {"A": A, **vectors, "distance": distance}


def in_blocks(arguments, lazy=("x0", "ub"), chunk=None, heights=-1):
    """Return them with A and some vectors as Dask arrays, which are cut differently."""
    A = da.from_array(arguments["A"], (heights, WIDTHS))
    if chunk is not None:
        A = A.map_blocks(chunk, meta=sparse.csc_matrix((0, 0)))
    return arguments | {"A": A} | {name: da.from_array(arguments[name], 150) for name in lazy}


def sample(count=3000, seed=0):
    """Return a frame, with some design weights of zero, and totals that it can meet."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "sex": rng.choice(["f", "m"], count),
            "region": pd.Categorical(rng.choice(["north", "south", "east"], count)),
            "age": np.sort(rng.integers(5, size=count)),  # so that partitions lack some categories
            "income": rng.lognormal(10, 0.5, count),
            "d": rng.uniform(10, 50, count) * (rng.random(count) > 0.02),
        },
        index=pd.RangeIndex(100, 100 + count),
    )
    truth = frame.d * np.where(frame.sex == "f", 1.25, 0.9) * (1 + 0.05 * frame.age)
    totals = {
        "sex": truth.groupby(frame.sex).sum().to_dict(),
        ("region", "age"): truth.groupby([frame.age, frame.region], observed=True).sum(),
        "income": truth @ frame.income,
    }
    return frame, totals


def in_partitions(frame, cuts=(0, 0, 3, 1100, 1100, 1800)):
    parts = [frame.iloc[a:b] for a, b in zip(cuts, [*cuts[1:], None], strict=True)]
    return dd.from_delayed([dask.delayed(part) for part in parts], meta=frame.iloc[:0], verify_meta=False)


def assert_close(lazy, expected, tolerance=1e-7):
    assert dask.is_dask_collection(lazy)
    scale = max(1, np.abs(expected).max())
    np.testing.assert_allclose(lazy.compute(), expected, rtol=tolerance, atol=tolerance * scale / 100)
