"""Split a spectrum into known lines, none of negative height, though the detector saturates.

It needs Matplotlib, and draws the fit in bounded_fit.png.
"""

import matplotlib.pyplot as plt
import numpy as np

import normsol

wavelength = np.linspace(400, 700, 151)  # nm
centres = np.array([440, 480, 510, 545, 590, 625, 660])
lines = np.exp(-0.5 * np.square((wavelength[:, None] - centres) / 16))
F = np.column_stack([lines, np.ones_like(wavelength)])  # The last coefficient is the background.

# Made-up counts, from four of the seven lines.
ceiling = 600
expected = F @ [220, 0, 140, 900, 0, 310, 0, 40]
counts = np.minimum(np.random.default_rng(2).poisson(expected), ceiling)
saturated = counts == ceiling

# A row of finite weight may be missed, at a cost. A count's variance is about the count itself, and a
# saturated one says only that the light was at least that bright.
result = normsol.solve(
    F, row_lb=counts, row_ub=np.where(saturated, np.inf, counts), row_w=1 / counts, lb=0, w=0
)
heights = result.x[:-1]
for centre, height in zip(centres, heights, strict=True):
    print(f"line at {centre} nm: {height:6.1f}")
print(f"background {result.x[-1]:.1f}; chi-squared {2 * result.objective:.0f} on {len(counts)} readings")

figure, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
ax.plot(wavelength[~saturated], counts[~saturated], ".", color="0.4", label="counts")
ax.plot(wavelength[saturated], counts[saturated], "^", color="C3", markersize=4, label="saturated")
ax.plot(wavelength, F @ result.x, label="fit")
for k in np.flatnonzero(heights):
    ax.fill_between(wavelength, heights[k] * lines[:, k], color="C0", alpha=0.15, linewidth=0)
ax.set(xlabel="wavelength (nm)", ylabel="counts", ylim=0)
ax.legend()
figure.savefig("bounded_fit.png", dpi=100)
plt.close(figure)
