"""Update last year's input-output table to this year's row and column totals, by RAS. Needs pandas.

Each cell is scaled by a factor for its row and one for its column, so an empty cell stays empty.
"""

import pandas as pd

import normsol

sectors = ["farming", "industry", "building", "services"]
last_year = pd.DataFrame(
    [[50, 120, 0, 30], [40, 300, 90, 170], [10, 60, 20, 0], [25, 140, 70, 265]], sectors, sectors
)
sales = pd.Series([215, 640, 85, 560], sectors)
purchases = pd.Series([130, 655, 190, 525], sectors)

result = normsol.balance(last_year, {0: sales, 1: purchases}, distance="entropy")
print(result, result.x.round(1), result.totals.round(1), sep="\n")

# A slip in one total, so that the rows and the columns no longer have the same sum.
slipped = normsol.balance(last_year, {0: sales.replace(85, 58), 1: purchases}, distance="entropy")
print(slipped.explain(top=2))
