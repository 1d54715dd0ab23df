"""The log as a picture."""

from __future__ import annotations

from itertools import groupby
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .log import PHASES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = {"residual": ("C0", "o"), "gap": ("C1", "s")}
# Pale, so that the curves stand out, and the same for a phase in every plot.
_SHADES = {1: "#fdf0d5", 2: "#e3f2e1", 3: "#e2edf8", 4: "#efe6f5", 5: "#dff3f0", 6: "#fbe4e4", 7: "#ececec"}
_MOST_MARKERS = 60  # on one curve; more would run together
_MARGIN = 10  # above and below the curves, so that the scale has whole powers of ten however flat they are
_FLOOR_DROP = 100  # A log scale has no 0, so it is drawn this many times below the least other value.


def plot_log(log: NDArray[Any], title: str, given: Axes | None) -> Axes:
    """Draw a result's log."""
    ticker = require("matplotlib.ticker", extra="plot")
    ax = axes_for(given)
    ax.set(title=title, xlabel="iteration", ylabel="magnitude", yscale="log")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    if len(log) == 0:
        ax.text(0.5, 0.5, "no step was taken", ha="center", va="center", transform=ax.transAxes)
        return ax
    _draw_curves(ax, log)
    _shade_phases(ax, log)
    ax.set_xlim(0.5, len(log) + 0.5)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom / _MARGIN, top * _MARGIN)
    ax.grid(axis="y", alpha=0.3)
    ax.legend(fontsize="small")
    return ax


def axes_for(given: Any) -> Axes:
    """Return the caller's axes, or those of a new figure."""
    if given is None:
        given = require("matplotlib.pyplot", extra="plot").subplots(layout="constrained")[1]
    elif not isinstance(given, require("matplotlib.axes", extra="plot").Axes):
        raise TypeError(f"ax must be a Matplotlib Axes, not {type(given).__name__}")
    return cast("Axes", given)


def _draw_curves(ax: Axes, log: NDArray[Any]) -> None:
    sizes = np.abs([log[name] for name in _CURVES])
    floor = sizes[sizes > 0].min(initial=1.0) / _FLOOR_DROP
    for (name, (colour, marker)), values in zip(_CURVES.items(), sizes, strict=True):
        shown = np.where(values == 0, floor, values)
        marks = marker if len(log) <= _MOST_MARKERS else ""
        ax.plot(log["iteration"], shown, color=colour, marker=marks, fillstyle="none", label=name)
    if (sizes == 0).any():
        ax.axhline(floor, color="0.4", linestyle=":", linewidth=1, label="exactly 0")


def _shade_phases(ax: Axes, log: NDArray[Any]) -> None:
    unnamed = dict(PHASES)
    left = 0.5
    for phase, run in groupby(log["phase"].tolist()):
        right = left + len(list(run))
        label = f"phase: {unnamed.pop(phase)}" if phase in unnamed else None
        ax.axvspan(left, right, facecolor=_SHADES[phase], linewidth=0, zorder=0, label=label)
        left = right
