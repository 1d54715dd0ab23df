"""A refusal, before the work begins, of what the memory cannot hold."""

from contextlib import suppress

from ... import _core

_WORTH_ASKING = 1 << 20  # numbers; fewer cost less than the question


def require_room(count: int, what: str) -> None:
    """Raise a MemoryError with the size, unless so many more numbers fit."""
    if count < _WORTH_ASKING:
        return
    # The core knows the limits of control groups. It tests the room for a table before it misses the margins.
    try:
        with suppress(ValueError):
            nothing = (None, False, None, None, None, None)
            _core.solve_table([min(count, 2**62)], [], nothing, None, None, None, None, None, None)
    except MemoryError as error:
        raise MemoryError(str(error).replace("the balanced table", what)) from None
