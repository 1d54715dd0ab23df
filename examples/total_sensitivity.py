"""How reconciled sales figures move with the totals that they must meet. Needs pandas.

Four shops' estimates are adjusted to an audited company total, and to an audited total for the north.
"""

import pandas as pd

import normsol

shops = ["Leeds", "York", "Bath", "Dover"]
sums = pd.DataFrame([[1, 1, 1, 1], [1, 1, 0, 0]], ["company", "north"], shops)
totals = pd.Series({"company": 1000.0, "north": 520.0})
estimate = pd.Series([310.0, 180.0, 330.0, 120.0], shops)
variance = pd.Series([400.0, 100.0, 300.0, 100.0], shops)

solver = normsol.Solver(sums, totals, lb=0, x0=estimate, w=1 / variance)
print("Reconciled:", solver.solve().x.round(1).to_dict())

per_unit = solver.jvp(b=pd.Series({"company": 0, "north": 1}))
print("For each unit more in the north:", per_unit.round(3).to_dict())

of_bath = solver.vjp(pd.Series([0, 0, 1, 0], shops))
print("Bath moves with the totals by", of_bath["b"].round(3).to_dict())
print("and with the estimates by", (of_bath["x0"].round(3) + 0).to_dict())
