"""One call of a layer, as NumPy functions of the arguments that a framework holds.

Those arguments are the *operands*. The others stay here, so that no framework rounds them. Each operand has
*leading* axes, as many as the others and each of length 1 if it is shared, and then those of a vector or a
matrix. A framework's `vmap` puts a further leading axis in front of them all.
"""

import dataclasses
import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from .._batches.solve import count_members, solve_batch
from .._inputs.arguments import VECTORS, read_distance, read_problem, shape_of
from .._inputs.dense import Floats, as_dense_matrix, as_floats
from .._inputs.sparse import Assembled
from .._labels.axes import AXIS
from .._options import DEFAULT_DISTANCE, DEFAULT_ON_INFEASIBLE, choice, whole
from .._problem import Problem
from .._solve import solve
from .solver import ARGUMENTS

Shape: TypeAlias = tuple[int, ...]

_OF_BATCH, _OF_ONE = (set(inspect.signature(each).parameters) for each in (solve_batch, solve))
_OPTIMAL = _core.STATUSES.index("optimal")


class Projection:
    """Takes the arguments of a call, of which `is_operand` picks those that the framework holds.

    `gather` makes one operand of a list that holds some.

    Attributes
    ----------
    operands : dict
        Those arguments by name, as they were given.
    shapes : dict
        The shape to which each must be broadcast.
    leading : tuple
        The leading axes of x: one for a batch, and otherwise none.
    """

    def __init__(
        self, given: dict[str, Any], is_operand: Callable[[Any], bool], gather: Callable[[str, Any], Any]
    ) -> None:
        self._read_options({name: value for name, value in given.items() if name not in ARGUMENTS})
        data: dict[str, Any] = {name: given.get(name) for name in ARGUMENTS}
        problem = data["A"] if isinstance(data["A"], Problem) else None
        self._distance = read_distance(data["A"], self._options.pop("distance", DEFAULT_DISTANCE))
        if problem is not None:
            data = {name: getattr(problem, name) for name in ARGUMENTS}
        data = {name: gather(name, value) for name, value in data.items()}
        self.operands = {name: value for name, value in data.items() if is_operand(value)}
        kinds = [getattr(value, "dtype", None) for value in data.values() if not is_operand(value)]
        self.constant_kinds = [kind for kind in kinds if isinstance(kind, np.dtype) and kind.kind == "f"]

        # Zeros stand in for the operands, so that shapes and labels are checked as in any batch.
        data |= {name: np.zeros(tuple(value.shape)) for name, value in self.operands.items()}
        if problem is not None:
            data = {name: given.get(name) for name in ARGUMENTS} | {"A": dataclasses.replace(problem, **data)}
        matrix, vectors, self._labels = read_problem(*data.values(), batch=True)
        count = count_members(matrix, vectors)
        self.m, self.n = shape_of(matrix)
        read = {"A": matrix, **vectors}
        stacked = {name for name, value in read.items() if self.leading_of(name, value)}
        self.leading = (count,) if stacked else ()
        shared = (1,) * len(self.leading)
        self.shapes = {
            name: (self.leading if name in stacked else shared) + self._own_shape(name)
            for name in self.operands
        }
        # Copies, since the backward pass may come after the caller has written to them.
        self._constants = {name: _copied(value) for name, value in read.items() if name not in self.operands}

    def solve(self, *operands: Any) -> Floats:
        """Return x and then u on the last axis, with NaN for a member that is not solved."""
        leading = self.leading_of_all(operands)
        arguments = self._arguments(operands, leading) | self._options
        arguments["distance"] = self._distance
        try:
            if leading or self._options.keys() - _OF_ONE:
                fields = solve_batch(**arguments)._fields
                status, solution = fields["status"], np.concatenate([fields["x"], fields["u"]], axis=1)
            else:
                result = solve(**arguments)
                status = np.array([_core.STATUSES.index(result.status)])
                solution = np.concatenate([result.x, result.u])[np.newaxis]
        except ValueError as error:
            self._labels.reword(error)
            raise
        failed = status != _OPTIMAL
        if failed.any():
            if self._raises:
                raise RuntimeError(_failure(status, leading))
            solution[failed] = np.nan
        return solution.reshape(*leading, self.n + self.m)

    def jvp(self, solution: Floats, operands: Sequence[Any], changes: dict[str, Any]) -> Floats:
        """Return the change in x."""
        leading = np.broadcast_shapes(solution.shape[:-1], *map(self.leading_of, changes, changes.values()))
        flat = {name: self._flat(name, change, leading) for name, change in changes.items()}
        spoilt = np.zeros(math.prod(leading), bool)
        for name, change in flat.items():
            flat[name] = _finite(change, len(self._own_shape(name)), spoilt)
        given = tuple(map(flat.get, ARGUMENTS))
        dx = _core.jvp_batch(
            len(spoilt), self._solved(solution, operands, leading), given, self._core_options
        )
        dx[spoilt] = np.nan
        return dx.reshape(*leading, self.n)

    def vjp(
        self, solution: Floats, operands: Sequence[Any], dx: Any, wanted: dict[str, Shape]
    ) -> list[Floats]:
        """Return the gradients of the shapes wanted, behind any leading axes that those lack."""
        leading = np.broadcast_shapes(solution.shape[:-1], dx.shape[:-1])
        spoilt = np.zeros(math.prod(leading), bool)
        dx = _finite(self._flat("x", dx, leading), 1, spoilt)
        names = (*wanted, "pull", "limits") if "A" in wanted else tuple(wanted)
        found = _core.vjp_batch(
            len(spoilt), self._solved(solution, operands, leading), dx, names, self._core_options
        )
        solution = np.broadcast_to(solution, (*leading, self.n + self.m))
        # A member without an answer has a constant x, whatever the loss has made of its NaN.
        spoilt = spoilt.reshape(leading) & ~np.isnan(solution[..., :1]).any(axis=-1)
        for name, gradient in found.items():
            found[name] = gradient.reshape(*leading, gradient.shape[-1])
            found[name][spoilt] = np.nan
        gradients = []
        for name, shape in wanted.items():
            own = shape[: -len(self._own_shape(name))]
            shared = tuple(len(leading) - len(own) + k for k, size in enumerate(own) if size == 1)
            if name == "A":
                x, u = np.split(np.nan_to_num(solution), [self.n], axis=-1)
                gradients.append(_outer(u, found["pull"], shared) - _outer(found["limits"], x, shared))
            else:
                gradients.append(found[name].sum(axis=shared, keepdims=True) if shared else found[name])
        return gradients

    def _read_options(self, options: dict[str, Any]) -> None:
        self._raises = choice("on_failure", options.pop("on_failure"), ("raise", "nan")) == "raise"
        if unknown := [name for name in options if name not in _OF_BATCH]:
            raise TypeError(f"project() got an unexpected keyword argument {unknown[0]!r}")
        if options.get("on_infeasible", DEFAULT_ON_INFEASIBLE) != DEFAULT_ON_INFEASIBLE:
            raise ValueError(
                "on_infeasible cannot be changed in a layer, which has no status to tell the closest point "
                'from a solution: use on_failure="nan", or let rows be missed with row_w'
            )
        threads = options.get("threads")
        self._core_options = None if threads is None else _core.Options(threads=whole("threads", threads))
        self._options = options

    def _own_shape(self, name: str) -> Shape:
        return (self.m, self.n) if name == "A" else ((self.m, self.n)[AXIS[name]],)

    def leading_of(self, name: str, value: Any) -> Shape:
        """Return the leading axes of an argument."""
        return tuple(getattr(value, "shape", ())[: -len(self._own_shape(name))])

    def leading_of_all(self, operands: Sequence[Any]) -> Shape:
        """Return the leading axes of x for these operands."""
        return np.broadcast_shapes(self.leading, *map(self.leading_of, self.operands, operands))

    def _flat(self, name: str, value: Any, leading: Shape) -> Any:
        """Return an argument as a batch takes it: shared, or with one leading axis."""
        if not isinstance(value, np.ndarray):
            return Assembled(*value) if isinstance(value, tuple) else value
        own = self._own_shape(name)
        value = as_floats(name, value)
        if math.prod(self.leading_of(name, value)) == 1:
            value = value.reshape(own)
        else:
            value = np.broadcast_to(value, leading + own).reshape(math.prod(leading), *own)
        return as_dense_matrix(value, batch=True) if name == "A" else value

    def _arguments(self, operands: Sequence[Any], leading: Shape) -> dict[str, Any]:
        data = self._constants | dict(zip(self.operands, operands, strict=True))
        return {name: self._flat(name, data[name], leading) for name in ARGUMENTS}

    def _solved(self, solution: Floats, operands: Sequence[Any], leading: Shape) -> tuple[Any, ...]:
        data = self._arguments(operands, leading)
        A = data["A"][:] if isinstance(data["A"], tuple) else data["A"]
        x, u = (
            self._flat("x", solution[..., : self.n], leading),
            self._flat("u", solution[..., self.n :], leading),
        )
        return A, *map(data.get, VECTORS), self._distance, x, u


def _copied(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_copied, value))
    return value.copy(order="K") if isinstance(value, np.ndarray) else value


def _finite(values: Floats, own_axes: int, spoilt: Any) -> Floats:
    """Zero what is not finite, and mark its members. A training loop counts on NaN passing through."""
    finite = np.isfinite(values)
    if finite.all():
        return values
    spoilt |= ~finite.all(axis=tuple(range(-own_axes, 0)))
    return np.where(finite, values, 0.0)


def _outer(left: Floats, right: Floats, summed: Shape) -> Floats:
    """Return the outer products of the last axes, summed over some leading ones, which keep a length of 1."""
    kept = tuple(1 if axis in summed else size for axis, size in enumerate(left.shape[:-1]))
    terms = math.prod(left.shape[axis] for axis in summed)
    last = range(-len(summed), 0)
    left, right = (
        np.moveaxis(each, summed, last).reshape(*kept, each.shape[-1], terms) for each in (left, right)
    )
    return left @ right.swapaxes(-1, -2)


def _failure(status: Any, leading: Shape) -> str:
    failed = np.flatnonzero(status != _OPTIMAL)
    index = tuple(map(int, np.unravel_index(failed[0], leading or (1,))))
    which = f"member {index[0] if len(index) == 1 else index}" if leading else "the problem"
    others = f" In all, {len(failed)} members were not." if len(failed) > 1 else ""
    return (
        f"{which} was not solved: its status is {_core.STATUSES[status[failed[0]]]}.{others} "
        'To get NaN in its place, pass on_failure="nan".'
    )
