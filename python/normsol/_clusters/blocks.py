"""Blocks that stay where Dask computes them, and passes that sum something over them."""

import operator
import uuid
from collections.abc import Callable, Collection, Hashable
from functools import partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np
from dask.optimization import cull
from dask.task_spec import Task

from .._inputs.dense import Floats
from .schedulers import Deadline, Graph, current_scheduler

_T = TypeVar("_T")

# Few enough that a worker holds the terms of a sum at once, and enough to add few tasks to a pass.
_FAN_IN = 8


class Source(NamedTuple):
    """How to make the blocks, each of which has a ``survey()`` that returns numbers to be summed."""

    collection: Any  # whose scheduler is used if there is no client
    graph: Graph
    recipes: list[tuple[Any, ...]]  # for each block: a function, and the keys of its arguments
    sent: Collection[Hashable] = ()  # the keys of arrays that the graph itself holds


class Blocks:
    """The blocks of one solve. Those for which there is room are kept, and a pass makes the others again."""

    def __init__(self, source: Source, deadline: Deadline | None = None) -> None:
        self.deadline = deadline or Deadline()
        self._source, self._scheduler = source, current_scheduler(source.collection)
        self._name = _fresh("block")
        self._kept = 0  # The first so many are.
        self._graph = source.graph  # all that a pass needs

    def __enter__(self) -> "Blocks":
        return self

    def __exit__(self, *_: object) -> None:
        self._scheduler.release()
        self._kept, self._graph = 0, self._source.graph

    def load(self) -> Floats:
        """Make each block once, keep those that fit, and return the sum of their surveys."""
        count = len(self._source.recipes)
        held: Graph = {}
        sums: Any = 0
        # A block's size is known only once it is made, so the first few stand for those that follow.
        wave, room = self._scheduler.threads(), None
        while wave > 0 and self._kept < count:
            chosen = range(self._kept, min(self._kept + wave, count))
            makers: Graph = {(self._name, k): self._source.recipes[k] for k in chosen}
            held |= self._keep(self._source.graph | makers, list(makers))
            self._kept = chosen.stop
            sums = sums + self._total(held, chosen, _size_and_survey, operator.add)
            if self._kept < count:
                room = self._scheduler.room() if room is None else room
                wave = min(int((room - sums[0]) / sums[0] * self._kept), _FAN_IN * self._kept)
        self._graph = held | self._graph_of(others := range(self._kept, count))
        if others:
            sums = sums + self._total(self._graph, others, _size_and_survey, operator.add)
        return np.asarray(sums[1:])

    def total(self, function: Callable[[Any], _T], add: Callable[[_T, _T], _T] = operator.add) -> _T:
        """Return the sum of a function of each block, in an order that depends only on their number."""
        return self._total(self._graph, range(len(self._source.recipes)), function, add)

    def _keep(self, graph: Graph, keys: list[Hashable]) -> Graph:
        return self._scheduler.keep(cull(graph, keys)[0], keys, self.deadline) if keys else {}

    def _graph_of(self, chosen: range) -> Graph:
        """Return what makes some blocks. Arrays that it holds are sent once, and not with every pass."""
        needed = [key for k in chosen for key in self._source.recipes[k][1:]]
        graph: Graph = cull(self._source.graph, needed)[0]
        return graph | self._keep(graph, [key for key in needed if key in self._source.sent])

    def _total(
        self, graph: Graph, chosen: range, function: Callable[[Any], _T], add: Callable[[_T, _T], _T]
    ) -> _T:
        asked, read = _fresh("pass"), _fresh("read")
        tasks: Graph = {}
        for k in chosen:
            make, *arguments = self._source.recipes[k]
            if k < self._kept:
                tasks[asked, k] = (function, (self._name, k))
            else:
                tasks[read, k] = (
                    partial(_of_new_block, function, make),
                    *(_inline(graph, key) for key in arguments),
                )
        level = list(tasks)
        while len(level) > 1:
            name, firsts = _fresh("sum"), range(0, len(level), _FAN_IN)
            sums: Graph = {(name, k): (partial(reduce, add), level[k : k + _FAN_IN]) for k in firsts}
            tasks, level = tasks | sums, list(sums)
        total: _T = self._scheduler.compute(cull(graph | tasks, level)[0], level, self.deadline)[0]
        return total


class OneBlock:
    """A block so small that it is held here, and its passes need no scheduler."""

    def __init__(self, block: Any, deadline: Deadline) -> None:
        self._block, self.deadline = block, deadline

    def load(self) -> Floats:
        """Return the block's survey."""
        return np.asarray(self._block.survey())

    def total(self, function: Callable[[Any], _T], add: object = None) -> _T:
        """Return a function of the block."""
        self.deadline.left()
        return function(self._block)


def _fresh(kind: str) -> str:
    # Dask takes tasks of one name for one task, and so would join two solves, or two passes.
    return f"normsol-{kind}-{uuid.uuid4().hex}"


def _inline(graph: Graph, key: Hashable) -> Any:
    """Return the task itself if it only reads. Its data then never waits in a worker, or moves to another."""
    task = graph[key]
    return task if isinstance(task, Task) and not task.dependencies else key


def _of_new_block(function: Callable[[Any], _T], make: Callable[..., Any], *arguments: Any) -> _T:
    return function(make(*arguments))


def _size_and_survey(block: Any) -> Floats:
    return np.append(float(block.__sizeof__()), block.survey())
