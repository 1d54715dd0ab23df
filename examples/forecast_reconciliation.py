"""Make the forecasts of a hierarchy add up, with none below zero, for every horizon in one call.

A series with a greater error variance moves further. MinT also uses the errors' correlations, which it
estimates from past errors; these are simulated. Needs pandas.
"""

import numpy as np
import pandas as pd

import normsol

shops = ["shop 1", "shop 2", "shop 3", "shop 4"]
series = ["total", "north", "south", *shops]
S = pd.DataFrame(np.vstack([[1, 1, 1, 1], [1, 1, 0, 0], [0, 0, 1, 1], np.eye(4)]), series, shops)
base = pd.DataFrame(
    [[100, 62, 41, 40, 20, 30, 9], [88, 60, 33, 42, 21, 34, 4], [70, 58, 22, 43, 19, 33, 0.5]],
    ["may", "june", "july"],
    series,
)

variance = S.sum(axis=1)  # taken to grow with the number of shops in a series
results = normsol.reconcile(S, base, variance=variance, lb=0)
print(results, results.x.round(2), sep="\n")

rng = np.random.default_rng(0)
residuals = pd.DataFrame(rng.normal(size=(36, 4)), columns=shops) @ S.T + rng.normal(0, 0.5, (36, 7))
mint = normsol.reconcile(S, base, residuals=residuals, lb=0)
print(mint, mint.x.round(2), sep="\n")
