"""Runs the solvers on one problem, each in its own process, and grades what they claim."""

import signal
from dataclasses import dataclass
from functools import partial
from importlib import import_module

from benchmarks.measure import ChildDied, in_child, least_time, timed
from benchmarks.peers.contenders import Claim, Contender
from benchmarks.problems.instance import ACCEPTED_ERROR, Instance, certificate_error, optimality_error

_REPEAT_BUDGET = 0.03  # seconds of repeats, of which the quickest counts
# Only a peer's first, cold solve is raced, so it gets room to warm up: a factor, and seconds besides.
_RACE_FACTOR, _RACE_GRACE = 1.25, 0.015
# A fresh process pays for each page that it first touches. So a solve of less than this is always repeated.
_WARM_UP = 0.25
_OUR_LIMIT = 60  # seconds, at least: normsol must answer, however soon the peers are stopped


@dataclass(frozen=True)
class Outcome:
    grade: str  # right, fails check, false verdict, gave up, out of time, outrun or crashed
    seconds: float | None = None  # the limit, if it was out of time


@dataclass(frozen=True)
class Record:
    family: str
    problem: str
    shape: tuple[int, int]
    outcomes: dict[str, Outcome]

    def seconds(self, solver: str) -> float | None:
        """Return the solver's time, if it was right."""
        outcome = self.outcomes.get(solver)
        return outcome.seconds if outcome and outcome.grade == "right" else None

    @property
    def best_peer(self) -> str | None:
        times = {name: t for name in self.outcomes if name != "normsol" and (t := self.seconds(name))}
        return min(times, key=times.__getitem__, default=None)

    @property
    def peer_seconds(self) -> float | None:
        return self.seconds(self.best_peer) if self.best_peer else None

    @property
    def speed_up(self) -> float | None:
        """If every peer failed or ran out of time, this is a lower bound."""
        ours = self.seconds("normsol")
        if not ours:
            return None
        if self.peer_seconds:
            return self.peer_seconds / ours
        limits = [o.seconds for o in self.outcomes.values() if o.grade == "out of time" and o.seconds]
        return min(limits) / ours if limits and min(limits) > ours else None


def grade(p: Instance, claim: Claim) -> str:
    if not (claim.optimal or claim.infeasible):
        return "gave up"
    if claim.optimal != p.feasible:
        return "false verdict"
    error = optimality_error(p, claim.x, claim.u) if p.feasible else certificate_error(p, claim.u)
    return "right" if error <= ACCEPTED_ERROR else "fails check"


def _attempt(solver: type[Contender], p: Instance, limit: float) -> Outcome:
    contender = solver(p)
    # The alarm's default action ends this process, even inside a solver that never returns to Python.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, limit)
    output, seconds = timed(contender.run)
    signal.setitimer(signal.ITIMER_REAL, 0)
    verdict = grade(p, contender.read(output))
    if verdict == "right":
        if seconds < _WARM_UP:
            seconds = min(seconds, timed(contender.run)[1])
        seconds = least_time(contender.run, _REPEAT_BUDGET, first=seconds)
    return Outcome(verdict, seconds)


def run(family: str, p: Instance, solvers: dict[str, type[Contender]], limit: float, racing: bool) -> Record:
    """Give each peer `limit` seconds or, if racing, little more than the fastest right peer needed."""
    record = Record(family, p.name, p.A.shape, {})
    for name, solver in solvers.items():
        if not solver.suits(p):
            continue
        import_module(solver.package)  # once here, and not again in every child
        allowed = max(limit, _OUR_LIMIT) if name == "normsol" else limit
        if racing and name != "normsol" and record.peer_seconds:
            allowed = min(limit, _RACE_FACTOR * record.peer_seconds + _RACE_GRACE)
        try:
            record.outcomes[name] = in_child(partial(_attempt, solver, p, allowed), "fork")
        except ChildDied as death:
            late = Outcome("outrun") if allowed < limit else Outcome("out of time", allowed)
            record.outcomes[name] = late if death.exit_code == -signal.SIGALRM else Outcome("crashed")
    return record
