"""Dask's two kinds of scheduler, behind the little that a solve asks of them."""

import math
import time
from collections.abc import Hashable
from typing import Any, TypeAlias

from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.system import CPU_COUNT

from .._extras import loaded

Graph: TypeAlias = dict[Hashable, Any]

_UNKNOWN_MEMORY = 2**32  # assumed of a machine that cannot be asked


class TimeIsUp(Exception):
    """The time limit passed before a graph was computed."""


class Deadline:
    """The moment at which a time limit, which begins now, ends."""

    def __init__(self, limit: float | None = None) -> None:
        self._began, self._limit = time.perf_counter(), math.inf if limit is None else limit

    def spent(self) -> float:
        """Return the seconds since the beginning."""
        return time.perf_counter() - self._began

    def left(self) -> float | None:
        """Return the seconds that remain, or None if there is no limit. Raises `TimeIsUp` if none do."""
        if (left := self._limit - self.spent()) <= 0:
            raise TimeIsUp
        return None if left == math.inf else left


class Local:
    """Threads or processes of this machine. A task that has begun runs to its end."""

    def __init__(self, get: Any) -> None:
        self._get = get

    def compute(self, graph: Graph, keys: list[Hashable], deadline: Deadline) -> list[Any]:
        """Return the values of some keys."""
        before_each_task = (None, None, lambda *_: deadline.left(), None, None)
        return list(self._get(graph, keys, callbacks=[*Callback.active, before_each_task]))

    def keep(self, graph: Graph, keys: list[Hashable], deadline: Deadline) -> Graph:
        """Return a graph in which the keys are already computed."""
        return dict(zip(keys, self.compute(graph, keys, deadline), strict=True))

    def release(self) -> None:
        """Let go of all that was kept."""

    def threads(self) -> int:
        """Return how many tasks run at once."""
        return int(CPU_COUNT)

    def room(self) -> float:
        """Return how many bytes may be kept."""
        return _room(_machine_memory(), 0)


class Remote:
    """The workers of a `distributed` client. Its scheduler computes again whatever a lost worker held."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._kept: list[Any] = []

    def compute(self, graph: Graph, keys: list[Hashable], deadline: Deadline) -> list[Any]:
        """Return the values of some keys. However this ends, the tasks that have not begun are dropped."""
        deadline.left()
        futures = self._client.get(graph, keys, sync=False)
        try:
            return [future.result(deadline.left()) for future in futures]
        except Exception:
            deadline.left()  # A task may raise a TimeoutError of its own, so the clock decides.
            raise
        finally:
            for future in futures:
                future.release()

    def keep(self, graph: Graph, keys: list[Hashable], deadline: Deadline) -> Graph:
        """Return a graph in which the keys stand for values that the workers hold, or soon will."""
        deadline.left()
        futures = self._client.get(graph, keys, sync=False)
        self._kept += futures
        return dict(zip(keys, futures, strict=True))

    def release(self) -> None:
        """Let go of all that was kept."""
        while self._kept:
            self._kept.pop().release()

    def threads(self) -> int:
        """Return how many tasks run at once."""
        return max(1, sum(self._client.nthreads().values()))

    def room(self) -> float:
        """Return how many bytes may be kept."""
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        return sum(
            _room(each["memory_limit"] or _machine_memory() / len(workers), each["metrics"].get("memory", 0))
            for each in workers
        )


def current_scheduler(collection: Any) -> Local | Remote:
    """Return the scheduler that would compute a collection."""
    get = get_scheduler(collections=[collection])
    client = getattr(get, "__self__", None)
    return Remote(client) if isinstance(client, loaded("distributed", "Client")) else Local(get)


def _room(limit: float, used: float) -> float:
    # A worker starts to spill at 60% of its limit, and one may come to hold twice its share of the blocks.
    return max(limit / 2 - used, 0) / 2


def _machine_memory() -> int:
    try:
        from distributed.system import MEMORY_LIMIT
    except ImportError:
        return _UNKNOWN_MEMORY
    return int(MEMORY_LIMIT)
