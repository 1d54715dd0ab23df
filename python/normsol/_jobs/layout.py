"""How a job's entries and totals lie in the problem that is solved for it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._inputs.dense import Floats
from .._labels.axes import show_label
from .form import Form

Field: TypeAlias = Callable[[str], Floats]  # gives a vector of the solver's result by its name
_Self = TypeVar("_Self", bound="Layout")


class Bounds(NamedTuple):
    """The bounds in a conflict: a signed weight for each, and a way to write one."""

    weights: Floats
    write: Callable[[int], str]
    signs: int = 0  # how many entries take part by keeping their sign
    zeros: int = 0  # and how many by staying 0
    unlisted: int = 0  # how many lighter bounds `weights` leaves out
    allowed: float | None = None  # the sum of pull times corner, if the solver's details lack those


class GrandTotal(NamedTuple):
    """What a margin that covers everything sums to, with the least and the most that it allows."""

    name: str
    value: float
    least: float
    most: float


@dataclass(frozen=True)
class Layout(ABC):
    """The totals are the problem's first rows. In a batch, what varies by member has a first axis for them.

    The fields are what a pickle stores, so their names and meanings are part of its format.
    """

    form: Form  # of x
    start: Floats  # the entries before the adjustment

    job: ClassVar[str]
    entry_name: ClassVar[str]  # what the caller's argument is called
    entry_noun: ClassVar[str]  # and one of its entries

    @abstractmethod
    def entries(self, name: str, field: Field) -> Floats:
        """Return x, h, g or y, as a new array with a value for each of the caller's entries."""

    @abstractmethod
    def total_labels(self) -> list[tuple[str, Any]]:
        """Return the margin and the category of each total."""

    @abstractmethod
    def sums(self, entries: Floats) -> Floats:
        """Return what the entries give for each total."""

    @abstractmethod
    def targets(self, x: Floats) -> Floats:
        """Return what each total should be."""

    def grand_totals(self) -> list[GrandTotal]:
        """Return the sums that must agree for the totals to hold."""
        return []

    def write_total(self, label: tuple[str, Any]) -> str:
        """Name a total in a sentence."""
        return label[0] if label[1] == "" else f"{label[0]} {show_label(label[1])}"

    def write_limit(self, label: tuple[str, Any], sense: str, limit: float) -> str:
        """Write one side of a total as a constraint."""
        return f"{self.write_total(label)} {sense} {limit:.10g}"

    def is_intact(self) -> bool:
        """Say whether `start` seems to be as it was, which it is unless it is the caller's own array."""
        return True

    def require_intact(self) -> None:
        """Refuse to work from entries that have changed since the solve."""
        if not self.is_intact():
            raise RuntimeError(
                f"the {self.entry_name} has changed since {self.job}() read it, and was too large to copy: "
                "read this from the result before the change, or pass a copy"
            )

    def conflict(self, details: Any, top: int | None) -> Bounds:
        """Return the bounds in the details of an infeasible result; at least the `top` heaviest."""
        return self.bounds(details.pull, details.corner)

    def bounds(self, pull: Floats, corner: Floats) -> Bounds:
        """Return the bounds in a certificate, whose first variables are the entries."""
        return Bounds(pull, lambda j: self._write_bound(j, pull[j], corner[j]))

    def take(self: _Self, members: Any) -> _Self:
        """Return the layout of one member of a batch, or of those at an array of positions."""
        form = self.form.members(members) if np.ndim(members) else self.form.member()
        return replace(self, form=form, start=self.start[members])

    def record(self) -> dict[str, Any]:
        """Return plain values for a pickle."""
        return vars(self) | {"form": self.form.record()}

    def _write_bound(self, entry: int, pull: float, corner: float) -> str:
        return f"{self.entry_name}[{self.form.show(entry)}] {'<=' if pull > 0 else '>='} {corner + 0.0:.10g}"
