"""A conflict in a job's own words."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from .._results.explain import closest, counted, heaviest, tabulate, told_apart, weigh
from .layout import Bounds, GrandTotal, Layout

_ROUNDING = 1e-12  # Sums that differ by a smaller share are solved, not refused.


def explain_job(details: Any, layout: Layout, top: int | None) -> str:
    """Describe the conflict in the details of an infeasible result."""
    labels = layout.total_labels()
    u, limit = details.certificate[: len(labels)], details.limit
    bounds = layout.conflict(details, top)
    summed = SimpleNamespace(
        certificate=details.certificate, limit=limit, pull=np.ones(1), corner=bounds.allowed
    )
    needed, allowed, shortfall = weigh(details if bounds.allowed is None else summed)

    def total(i: int) -> str:
        return layout.write_limit(labels[i], ">=" if u[i] > 0 else "<=", limit[i] + 0.0)

    totals = counted(np.count_nonzero(u), "total")
    bound_count = np.count_nonzero(bounds.weights) + bounds.unlisted
    if bound_count:
        headline = f"{totals} and {counted(bound_count, 'bound')} conflict, by {shortfall:.6g}."
        reason = f"the bounds allow at most {allowed}"
    else:
        headline = f"{totals} cannot hold, by {shortfall:.6g}, whatever the bounds."
        reason = "all that may change in them comes to 0"
    lines = [*heaviest(u, total, "total", shortfall, top), *heaviest(*bounds[:2], "bound", shortfall, top)]
    if bounds.unlisted:
        lines.append(("", f"and {counted(bounds.unlisted, 'more bound')}", ""))
    disagreement = _disagreement(layout.grand_totals())
    return "\n".join(
        [
            *disagreement,
            f"Infeasible: {headline}",
            f"Weighted and summed, the totals need at least {needed}, but {reason}.",
            *tabulate(lines),
            *([] if disagreement else _kept(bounds, layout)),
            *closest(details, "total", lambda i: layout.write_total(labels[i])),
        ]
    )


def _kept(bounds: Bounds, layout: Layout) -> list[str]:
    """Say what takes part in the conflict because the distance keeps it, and not by the caller's bounds."""
    parts = {}
    if bounds.signs:
        parts["signs"] = f"{counted(bounds.signs, layout.entry_noun)} cannot change sign"
    if bounds.zeros:
        parts["zeros"] = f"{counted(bounds.zeros, layout.entry_noun)} cannot move from 0"
    if not parts:
        return []
    what, how = " and ".join(parts), ", and ".join(parts.values())
    return [f"The distance keeps {what}, and this conflict rests on that: {how}."]


def _disagreement(grand_totals: list[GrandTotal]) -> list[str]:
    """Name the two grand totals that are farthest apart, unless some sum suits them all."""
    if not grand_totals:
        return []
    high, low = max(grand_totals, key=lambda each: each.least), min(grand_totals, key=lambda each: each.most)
    if high.least - low.most <= _ROUNDING * max(abs(high.least), abs(low.most)):
        return []
    one, other = sorted([high, low], key=grand_totals.index)
    sums = told_apart(one.value, other.value, digits=10)
    return [f"The grand totals disagree: {one.name} gives {sums[0]}, but {other.name} gives {sums[1]}."]
