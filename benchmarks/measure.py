"""Time and memory of one call, and a child process to make it in."""

import ctypes
import gc
import multiprocessing
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

_MOST_REPEATS = 200  # the least of so many timings no longer moves


def timed(call: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    value = call()
    return value, time.perf_counter() - start


def least_time(call: Callable[[], object], budget: float, first: float | None = None) -> float:
    """Return the least time of the calls that fit in `budget` seconds, `first` being one already made."""
    times = [timed(call)[1] if first is None else first]
    while len(times) < _MOST_REPEATS and sum(times) < budget:
        times.append(timed(call)[1])
    return min(times)


def process_bytes(field: str) -> int:
    """Return a size from Linux's account of this process, such as VmRSS."""
    fields = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(fields[field].removesuffix("kB"))


def peak_memory(call: Callable[[], T]) -> tuple[T, int]:
    """Return the call's value, and by how many bytes it raised resident memory at most. Needs Linux.

    Other threads count too, and so do the huge pages of a used heap. So a test should do this `in_child`.
    """
    gc.collect()
    # Freed pages that stayed resident would be reused by the call, and hide what it needs.
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = process_bytes("VmRSS")
    value = call()
    return value, max(0, process_bytes("VmHWM") - before)


class ChildDied(RuntimeError):
    def __init__(self, exit_code: int | None) -> None:
        super().__init__(f"the child process ended with code {exit_code}")
        self.exit_code = exit_code


def _reply(pipe: Any, call: Callable[[], object]) -> None:
    pipe.send(call())


def in_child(call: Callable[[], T], start_method: str) -> T:
    """Return the value of a call made in a process of its own, which is forked or spawned."""
    context = multiprocessing.get_context(start_method)
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_reply, args=(sender, call), daemon=True)
    child.start()
    sender.close()
    with receiver:
        try:
            value = receiver.recv()
        except EOFError:
            child.join()
            raise ChildDied(child.exitcode) from None
    child.join()
    return value
