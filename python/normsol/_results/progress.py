"""A progress bar for one solve, whose number of steps is not known in advance."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._extras import require
from .log import Callback, check_callback


@contextmanager
def counting_steps(callback: Callback | None, *, shown: bool) -> Iterator[Callback | None]:
    """Yield the callback; if the bar is shown, within one that advances it."""
    check_callback(callback)
    if not shown:
        yield callback
        return
    with require("tqdm.auto", extra="progress").tqdm(unit="step") as bar:

        def advance(row: Any) -> object:
            bar.set_postfix(residual=f"{row.residual:.2e}", refresh=False)
            bar.update()
            return callback is not None and callback(row)

        yield advance
