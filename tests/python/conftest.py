"""Fixtures that the test files share."""

import os
from pathlib import Path

import numpy as np
import pytest

os.environ["MPLBACKEND"] = "Agg"  # No test may open a window, here or in a subprocess.


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public test problems that NORMSOL_DATA names."""
    folder = os.environ.get("NORMSOL_DATA")
    if not folder:
        pytest.skip("set NORMSOL_DATA to a folder of public test problems")
    if not Path(folder).is_dir():
        pytest.fail(f"NORMSOL_DATA is {folder}, which is not a folder")
    return Path(folder)


@pytest.fixture
def base():
    """Arguments of a problem worked by hand: x = (2, 6, 5), u = 8, h = (7, 0, 0), objective 24.5."""
    return {
        "A": np.ones((1, 3)),
        "b": np.array([13.0]),
        "lb": np.zeros(3),
        "ub": np.array([2.0, 10.0, 10.0]),
        "w": np.array([1.0, 2.0, 4.0]),
        "x0": np.array([1.0, 2.0, 3.0]),
    }
