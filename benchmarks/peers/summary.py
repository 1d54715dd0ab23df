"""The tables and the performance profile of a comparison."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks.peers.race import Record
from benchmarks.report import duration, table


def ratio(value: float) -> str:
    return f"{value:.0f}x" if value >= 10 else f"{value:.2g}x" if value < 0.1 else f"{value:.2f}x"


def _family_row(family: str, records: Sequence[Record]) -> list[object]:
    ratios = [r.speed_up for r in records if r.speed_up]
    bound = "at least " * any(r.speed_up and not r.best_peer for r in records)
    winners = Counter(r.best_peer for r in records if r.best_peer)
    return [
        family,
        len(records),
        sum(r.seconds("normsol") is not None for r in records),
        winners.total(),
        bound + ratio(geometric_mean(ratios)) if ratios else "-",
        ratio(min(ratios)) if ratios else "-",
        ", ".join(f"{name} ({count})" for name, count in winners.most_common()) or "-",
    ]


def speed_table(records: Sequence[Record]) -> str:
    """Tabulate each family. The speed-up is a geometric mean, over the problems that have one."""
    header = ["family", "problems", "normsol right", "some peer right", "speed-up", "worst", "fastest peer"]
    families = dict.fromkeys(r.family for r in records)
    return table(header, (_family_row(f, [r for r in records if r.family == f]) for f in families))


def loss_table(records: Sequence[Record]) -> str:
    """List every problem on which a peer is faster, or normsol is not right, the worst first."""

    def row(r: Record) -> list[object]:
        ours = duration(seconds) if (seconds := r.seconds("normsol")) else r.outcomes["normsol"].grade
        peer = [r.best_peer, duration(r.peer_seconds)] if r.peer_seconds else ["-", "-"]
        return [r.family, r.problem, ours, *peer, ratio(r.speed_up) if r.speed_up else "-"]

    losses = [r for r in records if not r.seconds("normsol") or (r.speed_up or 1) < 1]
    if not losses:
        return "No peer is faster on any problem."
    header = ["family", "problem lost", "normsol", "fastest peer", "its time", "speed-up"]
    return table(header, map(row, sorted(losses, key=lambda r: r.speed_up or 0)))


def profile(records: Sequence[Record], racing: bool) -> dict[str, list[float]]:
    """Return each solver's sorted times, as multiples of the best on that problem, where it was right.

    A race cuts the slower peers short, so their own curves would be too low; only their best is given.
    """
    times = {"normsol": [r.seconds("normsol") for r in records]}
    if racing:
        times["fastest right peer"] = [r.peer_seconds for r in records]
    else:
        times |= {name: [r.seconds(name) for r in records] for r in records for name in r.outcomes}
    best = [min(filter(None, column), default=None) for column in zip(*times.values(), strict=True)]
    return {name: sorted(t / b for t, b in zip(row, best, strict=True) if t) for name, row in times.items()}


def plot_profile(records: Sequence[Record], racing: bool, path: Path) -> None:
    from matplotlib.figure import Figure

    curves = profile(records, racing)
    edge = 2 * max((ratios[-1] for ratios in curves.values() if ratios), default=1)
    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.subplots()
    for name, ratios in curves.items():
        solved = np.append(np.arange(len(ratios) + 1), len(ratios))
        ax.step([1, *ratios, edge], solved / len(records), where="post", label=name)
    ax.set(
        xscale="log", xlim=(1, edge), ylim=(0, 1.02), title=f"Performance profile, {len(records)} problems"
    )
    ax.set(xlabel="time, as a multiple of the fastest right solver's", ylabel="share of problems solved")
    ax.grid(alpha=0.3)
    ax.legend(loc="lower right")
    figure.savefig(path, dpi=130)
