"""Whole jobs, from the user's data to x, beside each field's own tools and the textbook formula.

    python -m benchmarks.commands.jobs [calibrate] [balance] [reconcile]

The speed-up is over the fastest peer whose x agrees with normsol's. One that is not installed is left out.
The data are simulated.
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import normsol
from benchmarks.measure import least_time, timed
from benchmarks.peers import job_tools
from benchmarks.peers.race import Outcome, Record
from benchmarks.peers.summary import loss_table, ratio
from benchmarks.report import duration, machine, releases, table, table_row

# A name, normsol's call, and for each peer what prepares its call.
Case = tuple[str, Callable[[], Any], dict[str, Callable[[], Callable[[], Any]]]]

AGREEMENT = 1e-5  # of the largest entry


def calibrate(rng: np.random.Generator, scale: float) -> Iterator[Case]:
    for n in (int(20_000 * scale), int(200_000 * scale)):
        data = pd.DataFrame({f"by{count}": rng.integers(count, size=n) for count in (2, 6, 10, 12, 40)})
        d = rng.lognormal(3, 0.6, n)
        true = d * np.exp(0.3 * np.sin(data).sum(axis=1) - 0.2).clip(0.6, 1.6)
        numbers, words = (
            (frame.assign(d=d), {name: true.groupby(frame[name]).sum().to_dict() for name in frame})
            for frame in (data, data.astype(str))
        )
        peers = {"formula": partial(job_tools.regression_weights, *numbers)}
        yield f"{n:,} rows, chi-squared", partial(normsol.calibrate, *numbers, "d"), peers
        peers = {
            "svy": partial(job_tools.svy_raking, *numbers),
            "icarus": partial(job_tools.icarus, *words, "raking"),
        }
        yield f"{n:,} rows, raking", partial(normsol.calibrate, *numbers, "d", distance="entropy"), peers
        call = partial(normsol.calibrate, *words, "d", distance="logit", bounds=(0.4, 2.5))
        yield (
            f"{n:,} rows of strings, logit",
            call,
            {"icarus": partial(job_tools.icarus, *words, "logit", (0.4, 2.5))},
        )


def balance(rng: np.random.Generator, scale: float) -> Iterator[Case]:
    for k in (int(400 * scale), int(1500 * scale)):
        old = rng.lognormal(0, 1, (k, k))
        new = old * rng.lognormal(0, 0.3, (k, 1)) * rng.lognormal(0, 0.3, k)
        margins = {0: new.sum(axis=1), 1: new.sum(axis=0)}
        call, name = partial(normsol.balance, old, margins), f"{k} x {k}"
        yield f"{name}, chi-squared", call, {"formula": partial(job_tools.balanced, old, margins)}
        peers = {"POT": partial(job_tools.pot_raking, old, margins)}
        yield f"{name}, raking", partial(call, distance="entropy"), peers
        scores = np.log(old)
        call = partial(normsol.balance, scores, {0: 1, 1: 1}, w=1, lb=0)
        yield f"{name}, doubly stochastic", call, {"regot": partial(job_tools.regot_stochastic, scores)}


def reconcile(rng: np.random.Generator, scale: float) -> Iterator[Case]:
    bottom = np.arange(int(240 * scale))
    levels = (bottom * 0, bottom // 40, bottom // 4, bottom % 4, bottom)
    S = sparse.vstack([job_tools.indicators(level) for level in levels]).toarray()
    errors = rng.normal(size=(72, len(bottom))) @ S.T + rng.normal(size=(72, len(S)))
    # No base forecast is negative, since hierarchicalforecast would raise it to 0 first.
    base = np.maximum(S @ rng.lognormal(0.5, 1, len(bottom)) + errors[:12], 0)
    name, past = f"{len(S)} series, 12 horizons", errors[12:]
    for label, method, weights in (
        ("structural", "wls_struct", {"variance": S.sum(axis=1)}),
        ("MinT", "mint_shrink", {"residuals": past}),
    ):
        call, peer = (
            partial(normsol.reconcile, S, base, **weights),
            partial(job_tools.min_trace, S, base, past, method),
        )
        yield f"{name}, {label}", call, {"hierarchicalforecast": partial(peer, False)}
        yield (
            f"{name}, {label}, not negative",
            partial(call, lb=0),
            {"hierarchicalforecast": partial(peer, True)},
        )


def measure(job: str, case: Case, budget: float) -> Record:
    name, call, peers = case
    result = call()
    x, grade = result.x, "right" if np.all(result.success) else "gave up"
    outcomes = {"normsol": Outcome(grade, least_time(lambda: call().x, budget))}
    for peer, prepare in peers.items():
        if find_spec(job_tools.MODULES[peer]):
            run = prepare()
            try:
                theirs, first = timed(run)
            except Exception:  # Each peer has its own kinds.
                outcomes[peer] = Outcome("gave up")
                continue
            agrees = np.abs(np.asarray(x) - theirs).max() <= AGREEMENT * np.abs(theirs).max()
            # A first call may have had to import or compile something.
            first = min(first, timed(run)[1]) if first < 1 else first
            outcomes[peer] = Outcome("right" if agrees else "differs", least_time(run, budget, first))
    return Record(job, name, np.shape(x), outcomes)


def _row(record: Record) -> list[object]:
    ours, *peers = (
        name
        + (f" {duration(o.seconds)}" if o.seconds else "")
        + ("" if o.grade == "right" else f" ({o.grade})")
        for name, o in record.outcomes.items()
    )
    speed_up = ratio(record.speed_up) if record.speed_up else "-"
    return [record.family, record.problem, ours.removeprefix("normsol "), ", ".join(peers), speed_up]


def main(argv: Sequence[str] | None = None) -> int:
    jobs = {job.__name__: job for job in (calibrate, balance, reconcile)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help="by default, all three")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the sizes")
    parser.add_argument("--budget", type=float, default=0.1, help="seconds of repeats for each figure")
    args = parser.parse_args(argv)
    if unknown := set(args.jobs) - set(jobs):
        parser.error(f"there is no job {unknown.pop()!r}")

    print(table(["job", "case", "normsol", "peers", "speed-up"], []))
    records = []
    for job in args.jobs or jobs:
        for case in jobs[job](np.random.default_rng(0), args.scale):
            records.append(measure(job, case, args.budget))
            print(table_row(_row(records[-1])), flush=True)
    peers = releases(sorted({job_tools.MODULES[name] for r in records for name in list(r.outcomes)[1:]}))
    print(f"\n{loss_table(records)}\n\n{machine()}")
    print("Peers:", ", ".join(f"{name} {release}" for name, release in peers.items()))
    # A case is sound if normsol solved it and, where any peer answered, one agrees.
    answers = [sum(o.grade != "gave up" for o in r.outcomes.values()) for r in records]
    return int(
        not all(r.speed_up if k > 1 else r.seconds("normsol") for r, k in zip(records, answers, strict=True))
    )


if __name__ == "__main__":
    sys.exit(main())
