"""A certificate of infeasibility in words.

The certificate u weighs the rows into one inequality, (A'u)'x >= u'limit, that no x within the bounds meets.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._inputs.dense import Floats
from .._labels.axes import COLS, ROWS, Labels

_HEADER = ("weight", "constraint", "must give, if alone")


def explain_conflict(details: Any, labels: Labels, top: int | None) -> str:
    """Describe the conflict in the details of an infeasible result."""
    u, limit, pull, corner = details.certificate, details.limit, details.pull, details.corner
    held = details.held
    needed, allowed, shortfall = weigh(details)

    def row(i: int) -> str:
        return f"row {labels.show(ROWS, i)} {'>=' if u[i] > 0 else '<='} {limit[i] + 0.0:.10g}"

    def bound(j: int) -> str:
        if held[j]:
            return f"x[{labels.show(COLS, j)}] = {corner[j] + 0.0:.10g}, as w is infinite"
        return f"x[{labels.show(COLS, j)}] {'<=' if pull[j] > 0 else '>='} {corner[j] + 0.0:.10g}"

    rows, bounds = counted(np.count_nonzero(u), "row"), counted(np.count_nonzero(pull), "bound")
    if pull.any():
        headline = f"Infeasible: {rows} and {bounds} conflict, by {shortfall:.6g}."
        reason = f"the bounds allow at most {allowed}"
    else:
        headline = f"Infeasible: {rows} cannot hold, by {shortfall:.6g}, whatever the bounds."
        reason = "their terms in x come to 0"
    lines = [*heaviest(u, row, "row", shortfall, top), *heaviest(pull, bound, "bound", shortfall, top)]
    return "\n".join(
        [
            headline,
            f"Weighted and summed, the rows need at least {needed}, but {reason}.",
            *tabulate(lines),
            *closest(details, "row", lambda i: f"row {labels.show(ROWS, i)}"),
        ]
    )


def weigh(details: Any) -> tuple[str, str, float]:
    """Return what the weighted rows need and what the bounds allow, both written, and the difference."""
    needed, allowed = details.certificate * details.limit, details.pull * details.corner
    shortfall = math.fsum(np.concatenate([needed, -allowed]))
    return *told_apart(math.fsum(needed), math.fsum(allowed)), shortfall


def tabulate(lines: list[tuple[str, str, str]]) -> list[str]:
    """Set lines from `heaviest` in columns, under their header."""
    table = [_HEADER, *lines]
    left, middle = (max(len(line[k]) for line in table) for k in (0, 1))
    return [f"  {weight:>{left}}  {text:<{middle}}  {give}".rstrip() for weight, text, give in table]


def heaviest(
    weights: Floats, write: Callable[[int], str], kind: str, shortfall: float, top: int | None
) -> list[tuple[str, str, str]]:
    """Return the weight, the text and what it must give, for each of the heaviest constraints."""
    sizes = np.abs(weights)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    lines = [(f"{sizes[k]:.4g}", write(k), f"{shortfall / float(sizes[k]):.6g}") for k in order[:top]]
    if len(lines) < len(order):
        lines.append(("", f"and {counted(len(order) - len(lines), f'more {kind}')}", ""))
    return lines


def closest(details: Any, kind: str, name: Callable[[int], str]) -> list[str]:
    """Describe the closest point, if there is one."""
    if math.isnan(details.residual):
        return []
    violation = np.where(details.soft, 0, details.violation)
    rows = f"{'hard ' * bool(details.soft.any())}{kind}s"
    worst = int(np.argmax(np.abs(violation)))
    return [
        f"The closest x misses the {rows} by {np.linalg.norm(violation):.6g} in norm; {name(worst)} "
        f"misses most, being {abs(violation[worst]):.6g} too {'high' if violation[worst] > 0 else 'low'}."
    ]


def counted(number: Any, noun: str) -> str:
    """Write a number with its noun."""
    return f"{number} {noun}{'s' * int(number != 1)}"


def told_apart(one: float, other: float, digits: int = 6) -> tuple[str, str]:
    """Write two numbers to so many digits, or to as many more as show that they differ."""
    for shown in range(digits, 18):
        written = f"{one + 0.0:.{shown}g}", f"{other + 0.0:.{shown}g}"  # Adding 0 takes the sign off -0.
        if written[0] != written[1]:
            break
    return written
