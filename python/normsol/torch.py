"""The projection as a PyTorch function, for autograd and for torch.func."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ._derivatives.projection import Projection
from ._extras import require

_torch = require("torch", extra="torch")
_Function: Any = _torch.autograd.Function

__all__ = ["project"]


def project(
    A: Any, b: Any = None, lb: Any = None, ub: Any = None, *, on_failure: str = "raise", **arguments: Any
) -> Any:
    """Return the x that `normsol.solve` or `normsol.solve_batch` finds, as a differentiable tensor.

    Any of A and the vectors may be a tensor, and x is differentiable in each that is. The problem is solved
    on the processor and in double precision. x has the tensors' floating type, and is on their device.

    Parameters
    ----------
    A, b, lb, ub, **arguments
        Those of `normsol.solve_batch`. If none has an axis of members, x has none.
    on_failure : {"raise", "nan"}
        For a member whose status is not ``optimal``: an error that names it, or an x of NaN and no gradient.

    Examples
    --------
    >>> import torch
    >>> x0 = torch.tensor([0.5, 0.25], requires_grad=True)
    >>> normsol.torch.project([1, 1], b=1, lb=0, x0=x0)[1].backward()
    >>> x0.grad.tolist()
    [-0.5, 0.5]
    """
    given = {"A": A, "b": b, "lb": lb, "ub": ub, "on_failure": on_failure, **arguments}
    layer = Projection(given, _torch.is_tensor, _gathered)
    tensors = list(layer.operands.values())
    floats = [each for each in tensors if each.is_floating_point()]
    # As in PyTorch's own functions, a tensor that is one number yields to the others.
    kinds = [each.dtype for each in [each for each in floats if each.ndim] or floats]
    kinds = kinds or [getattr(_torch, kind.name, _torch.float64) for kind in layer.constant_kinds]
    dtype = reduce(_torch.promote_types, kinds or [_torch.get_default_dtype()])
    device = next((each.device for each in tensors if each.device.type != "cpu"), "cpu")
    for name, tensor in layer.operands.items():
        if tensor.is_complex() or tensor.layout != _torch.strided:
            raise TypeError(f"{name} must be a dense tensor of real numbers; a sparse A may be SciPy's")
    # PyTorch differentiates these conversions itself, so the rest sees only doubles on the processor.
    operands = [layer.operands[name].cpu().double().expand(shape) for name, shape in layer.shapes.items()]
    return _Project.apply(layer, *operands)[0].to(dtype).to(device)


def _gathered(name: str, value: Any) -> Any:
    """Make one tensor of a list that holds tensors, whose gradients NumPy would lose."""
    if type(value) not in (list, tuple):
        return value
    items = [_gathered(name, item) for item in value]
    first = next(filter(_torch.is_tensor, items), None)
    if first is None:
        return value
    dtype = first.dtype if first.is_floating_point() else _torch.float64
    return _torch.stack([_torch.as_tensor(item, dtype=dtype, device=first.device) for item in items])


def _with_leading_axis(axes: tuple[Any, ...], operands: tuple[Any, ...]) -> list[Any]:
    pairs = zip(operands, axes[1:], strict=True)
    return [each.unsqueeze(0) if axis is None else each.movedim(axis, 0) for each, axis in pairs]


class _Project(_Function):  # type: ignore[misc]
    """Gives x, and then the whole solution for the derivatives."""

    @staticmethod
    def forward(layer: Projection, *operands: Any) -> tuple[Any, Any]:
        solution = layer.solve(*(each.detach().numpy() for each in operands))
        return _torch.from_numpy(solution[..., : layer.n].copy()), _torch.from_numpy(solution)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Any, Any]) -> None:
        ctx.layer = inputs[0]
        ctx.mark_non_differentiable(output[1])
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(output[1], *inputs[1:])
        ctx.save_for_forward(output[1], *inputs[1:])

    @staticmethod
    def backward(ctx: Any, dx: Any, _: Any) -> tuple[Any, ...]:
        solution, *operands = ctx.saved_tensors
        layer = ctx.layer
        needed = zip(layer.operands, operands, ctx.needs_input_grad[1:], strict=True)
        wanted = {name: tuple(each.shape) for name, each, needs in needed if needs}
        if dx is None:
            return (None,) * (1 + len(operands))
        found = _Derivative.apply(
            lambda at, dx, *given: layer.vjp(at, given, dx, wanted), solution, dx, *operands
        )
        return None, *map(dict(zip(wanted, found, strict=True)).get, layer.operands)

    @staticmethod
    def jvp(ctx: Any, _: Any, *changes: Any) -> tuple[Any, None]:
        layer = ctx.layer
        moving = {name: each for name, each in zip(layer.operands, changes, strict=True) if each is not None}

        def change(at: Any, *given: Any) -> list[Any]:
            return [
                layer.jvp(at, given[: len(changes)], dict(zip(moving, given[len(changes) :], strict=True)))
            ]

        return _Derivative.apply(change, *ctx.saved_tensors, *moving.values())[0], None

    @staticmethod
    def vmap(_: Any, axes: tuple[Any, ...], layer: Projection, *operands: Any) -> tuple[Any, int]:
        return _Project.apply(layer, *_with_leading_axis(axes, operands)), 0


class _Derivative(_Function):  # type: ignore[misc]
    """Calls a NumPy function whose operands and results all have leading axes."""

    @staticmethod
    def forward(compute: Callable[..., list[Any]], *operands: Any) -> tuple[Any, ...]:
        results = compute(*(each.detach().numpy() for each in operands))
        return tuple(_torch.from_numpy(np.ascontiguousarray(each)) for each in results)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        """Keep nothing."""

    @staticmethod
    def backward(*_: Any) -> None:
        raise NotImplementedError("normsol.torch.project has first derivatives only")

    jvp = backward

    @staticmethod
    def vmap(_: Any, axes: tuple[Any, ...], compute: Any, *operands: Any) -> tuple[Any, int]:
        return _Derivative.apply(compute, *_with_leading_axis(axes, operands)), 0
