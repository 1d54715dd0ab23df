"""The version that every pickle carries. A format, once released, must stay readable."""

from typing import Any

_VERSION = 1


def stamped(**fields: Any) -> dict[str, Any]:
    """Return the state to be pickled."""
    return {"version": _VERSION, **fields}


def check_version(state: dict[str, Any], what: str) -> None:
    """Refuse a state that a later release wrote."""
    if state.get("version") != _VERSION:
        raise ValueError(
            f"this {what} was pickled in format {state.get('version')!r}, and this release of normsol reads "
            f"format {_VERSION}: upgrade normsol"
        )
