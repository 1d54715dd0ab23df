"""The log's rows: stored, passed to a callback, or printed as they come."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._inputs.dense import Floats

Callback: TypeAlias = Callable[[Any], object]
_Row: TypeAlias = tuple[int, int, float, float, float, float]

_COLUMNS = {"iteration": "i8", "phase": "i8", "residual": "f8", "objective": "f8", "gap": "f8", "step": "f8"}
LOG_DTYPE = np.dtype((np.record, list(_COLUMNS.items())))

PHASES = {
    1: "entering",
    2: "optimising",
    3: "newton",
    4: "primal-dual",
    5: "finish",
    6: "least violation",
    7: "active set",
}

_HEADER = f"{'iteration':>9}  {'phase':<15} {'residual':>10} {'objective':>16} {'gap':>10} {'step':>9}"


def structured(table: Floats) -> NDArray[Any]:
    """Return the core's table of floats as a structured array."""
    log = np.empty(len(table), LOG_DTYPE)
    for name, column in zip(_COLUMNS, table.T, strict=True):
        log[name] = column
    return log


def check_callback(callback: object) -> None:
    """Refuse a callback that cannot be called."""
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")


def watcher(callback: Callback | None, verbose: bool) -> Callable[[_Row], bool] | None:
    """Return what the core should call after each step, if anything."""
    if callback is None and not verbose:
        return None
    check_callback(callback)

    def watch(row: _Row) -> bool:
        if verbose:
            _print_row(*row)
        return callback is not None and bool(callback(np.array([row], LOG_DTYPE)[0]))

    return watch


def _print_row(
    iteration: int, phase: int, residual: float, objective: float, gap: float, step: float
) -> None:
    if iteration == 1:
        print(_HEADER)
    numbers = f"{residual:10.2e} {objective:16.8e} {gap:10.2e} {step:9.3g}"
    print(f"{iteration:9d}  {PHASES[phase]:<15} {numbers}", flush=True)
