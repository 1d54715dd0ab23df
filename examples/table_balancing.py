"""Update last year's input-output table to this year's row and column totals. Needs SciPy.

Each cell moves in proportion to its size, none turns negative, and an empty cell stays empty.
"""

import numpy as np
from scipy import sparse

import normsol

last_year = np.array(
    [
        [50.0, 120.0, 0.0, 30.0],
        [40.0, 300.0, 90.0, 170.0],
        [10.0, 60.0, 20.0, 0.0],
        [25.0, 140.0, 70.0, 265.0],
    ]
)
sales = np.array([215.0, 640.0, 85.0, 560.0])
purchases = np.array([130.0, 655.0, 190.0, 525.0])

# A variable for each cell that is not empty. One total follows from the others, which does no harm.
rows, cols = last_year.nonzero()
cells = last_year[rows, cols]
margins = sparse.vstack(
    [
        sparse.identity(len(sales), format="csc")[:, rows],
        sparse.identity(len(purchases), format="csc")[:, cols],
    ]
)
result = normsol.solve(margins, np.concatenate([sales, purchases]), lb=0, x0=cells, w=1 / cells)

this_year = np.zeros_like(last_year)
this_year[rows, cols] = result.x
print(result.status)
print(this_year.round(1))
