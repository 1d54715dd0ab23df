"""Calibrate survey weights to known population totals, with bounds on the ratio to the design weights.

This is linear calibration with the chi-squared distance. The sample is simulated. Needs pandas.
"""

import numpy as np
import pandas as pd

import normsol

rng = np.random.default_rng(0)
size = 500
sample = pd.DataFrame(
    {
        "region": rng.choice(["north", "south", "west"], size, p=[0.4, 0.35, 0.25]),
        "age": rng.integers(18, 85, size),
        "design_weight": rng.uniform(150, 250, size),
    }
)
totals = pd.Series({"age": 4_750_000, "north": 35_000, "south": 35_000, "west": 30_000})

# A row for each total and a column for each respondent. Totals find their rows by label.
auxiliary = pd.get_dummies(sample["region"], dtype=float).assign(age=sample["age"]).T
d = sample["design_weight"]
result = normsol.solve(auxiliary, totals, lb=0.7 * d, ub=1.4 * d, x0=d, w=1 / d)

sample["weight"] = result.x
ratio = sample["weight"] / d
print(pd.DataFrame({"before": auxiliary @ d, "after": auxiliary @ sample["weight"], "known": totals}).round())
print(f"{result.status}: the ratios run from {ratio.min():.3f} to {ratio.max():.3f}")
