"""Rake a sample's weights to known population totals, then bound their ratio to the design weights.

The sample is simulated. Needs pandas.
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
totals = {"region": {"north": 35_000, "south": 35_000, "west": 30_000}, "age": 4_750_000}

raked = normsol.calibrate(sample, totals, "design_weight", distance="entropy")
print(raked, raked.totals.round(), sep="\n")

# Raking has moved some weights far. The logit distance keeps every ratio within bounds.
result = normsol.calibrate(sample, totals, "design_weight", distance="logit", bounds=(0.7, 1.4))
sample["weight"] = result.x
print(result)

# Bounds that are too tight for the totals.
tight = normsol.calibrate(sample, totals, "design_weight", distance="logit", bounds=(0.95, 1.05))
print(tight.explain())
