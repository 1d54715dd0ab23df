"""What keeps stored pickles readable: the version that each carries, and the modules that older ones name."""

import sys
from typing import Any

import numpy as np

_VERSION = 2

# A stored function or unbound method may name one of these. The package has all that was public in them.
_FORMER_MODULES = ("_batch", "_batch_result", "_read", "_result")


def keep_former_modules() -> None:
    """Let `pickle` find the modules that stored pickles name."""
    for former in _FORMER_MODULES:
        sys.modules[f"normsol.{former}"] = sys.modules["normsol"]


def stamped(**fields: Any) -> dict[str, Any]:
    """Return the state to be pickled."""
    return {"version": _VERSION, **fields}


def migrated(state: dict[str, Any], what: str) -> dict[str, Any]:
    """Return a stored state in the present format, or refuse one that a later release wrote."""
    if state.get("version") == 1:
        return _from_format_1(state, what)
    if state.get("version") != _VERSION:
        raise ValueError(
            f"this {what} was pickled in format {state.get('version')!r}, and this release of normsol reads "
            f"format {_VERSION}: upgrade normsol"
        )
    return state


def _from_format_1(state: dict[str, Any], what: str) -> dict[str, Any]:
    """Format 1 had no soft rows, no infinite weights, and one distance."""
    if what == "Solver":
        return {"row_w": None, "distance": "squared"} | state
    if what == "BatchResult":
        return state | {"fields": _from_format_1(state["fields"], "Result")}
    if state["certificate"] is None:
        return state | {"held": None, "soft": None}
    return state | {"held": np.zeros_like(state["pull"]), "soft": np.zeros_like(state["certificate"])}
