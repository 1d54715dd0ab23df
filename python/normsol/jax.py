"""The projection as a JAX function, which works under jit, vmap, grad and jvp."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ._derivatives.projection import Projection, Shape
from ._extras import require

_jax = require("jax", extra="jax")
_extend = require("jax.extend.core", extra="jax")
_ad, _batching, _mlir = (
    require(f"jax.interpreters.{name}", extra="jax") for name in ("ad", "batching", "mlir")
)

__all__ = ["project"]


def project(
    A: Any, b: Any = None, lb: Any = None, ub: Any = None, *, on_failure: str = "raise", **arguments: Any
) -> Any:
    """Return the x that `normsol.solve` or `normsol.solve_batch` finds, as a differentiable JAX array.

    Any of A and the vectors may be a JAX array, and x is differentiable in each that is. The problem is
    solved on the processor and in double precision. x has the arguments' floating type.

    Parameters
    ----------
    A, b, lb, ub, **arguments
        Those of `normsol.solve_batch`. If none has an axis of members, x has none.
    on_failure : {"raise", "nan"}
        For a member whose status is not ``optimal``: an error that names it, or an x of NaN and no gradient.

    Examples
    --------
    >>> import jax
    >>> second = lambda x0: normsol.jax.project([1, 1], b=1, lb=0, x0=x0)[1]
    >>> jax.grad(second)(jax.numpy.array([0.5, 0.25])).tolist()
    [-0.5, 0.5]
    """
    given = {"A": A, "b": b, "lb": lb, "ub": ub, "on_failure": on_failure, **arguments}
    layer = Projection(given, _is_array, _gathered)
    floats = [each for each in layer.operands.values() if _jax.numpy.issubdtype(each.dtype, np.floating)]
    kinds = floats or map(_jax.dtypes.canonicalize_dtype, layer.constant_kinds)
    dtype = np.dtype(_jax.numpy.result_type(*kinds, float))
    operands = [
        each if each.shape == shape else _jax.numpy.broadcast_to(each, shape)
        for each, shape in zip(layer.operands.values(), layer.shapes.values(), strict=True)
    ]
    return _project(layer, dtype, *operands)


def _is_array(value: Any) -> bool:
    return isinstance(value, _jax.Array)


def _gathered(name: str, value: Any) -> Any:
    """Make one array of a list that holds arrays."""
    if type(value).__module__.startswith("jax.experimental.sparse"):
        raise TypeError(f"{name} is one of JAX's sparse arrays: make it dense, or a SciPy sparse matrix")
    if type(value) in (list, tuple) and any(map(_is_array, _jax.tree.leaves(value))):
        return _jax.numpy.asarray(value)
    return value


@partial(_jax.custom_jvp, nondiff_argnums=(0, 1))
def _project(layer: Projection, dtype: Any, *operands: Any) -> Any:
    return _SOLVE.bind(*operands, layer=layer, dtype=dtype)[0]


@partial(_project.defjvp, symbolic_zeros=True)
def _project_with_change(layer: Projection, dtype: Any, operands: Any, changes: Any) -> tuple[Any, Any]:
    x, saved = _SOLVE.bind(*operands, layer=layer, dtype=dtype)
    moving = {
        name: change
        for name, change in zip(layer.operands, changes, strict=True)
        if not isinstance(change, _jax.custom_derivatives.SymbolicZero) and change.dtype != _jax.dtypes.float0
    }
    if not moving:
        return x, _jax.numpy.zeros_like(x)
    return x, _JVP.bind(saved, *operands, *moving.values(), layer=layer, dtype=dtype, names=tuple(moving))[0]


# Three primitives call the layer. The first saves x and u for the others as pairs of 32-bit words, since JAX
# may be set to round doubles, and only the exact x says which variables are at their bounds.


def _solve(*operands: Any, layer: Projection, dtype: Any) -> list[Any]:
    solution = layer.solve(*operands)
    return [solution[..., : layer.n].astype(dtype), solution.view(np.uint32)]


def _solve_shapes(*operands: Any, layer: Projection, dtype: Any) -> list[tuple[Shape, Any]]:
    leading = layer.leading_of_all(operands)
    return [((*leading, layer.n), dtype), ((*leading, 2 * (layer.n + layer.m)), np.uint32)]


def _jvp(saved: Any, *rest: Any, layer: Projection, dtype: Any, names: tuple[str, ...]) -> list[Any]:
    changes = dict(zip(names, rest[-len(names) :], strict=True))
    return [layer.jvp(_doubles(saved), rest[: -len(names)], changes).astype(dtype)]


def _jvp_shapes(
    saved: Any, *rest: Any, layer: Projection, dtype: Any, names: tuple[str, ...]
) -> list[tuple[Shape, Any]]:
    leading = np.broadcast_shapes(saved.shape[:-1], *map(layer.leading_of, names, rest[-len(names) :]))
    return [((*leading, layer.n), dtype)]


def _vjp(saved: Any, dx: Any, *operands: Any, layer: Projection, wanted: Sequence[Any]) -> list[Any]:
    gradients = layer.vjp(_doubles(saved), operands, dx, {name: shape for name, shape, _ in wanted})
    return [gradient.astype(dtype) for gradient, (_, _, dtype) in zip(gradients, wanted, strict=True)]


def _vjp_shapes(
    saved: Any, dx: Any, *_: Any, layer: Projection, wanted: Sequence[Any]
) -> list[tuple[Shape, Any]]:
    leading = np.broadcast_shapes(saved.shape[:-1], dx.shape[:-1])
    own = [len(leading) + (name == "A") + 1 - len(shape) for name, shape, _ in wanted]
    return [(leading[:more] + shape, dtype) for more, (_, shape, dtype) in zip(own, wanted, strict=True)]


def _doubles(saved: Any) -> Any:
    return np.require(np.ascontiguousarray(saved).view(np.float64), requirements="A")


def _transpose_jvp(
    cotangents: Any, saved: Any, *rest: Any, layer: Projection, dtype: Any, names: tuple[str, ...]
) -> list[Any]:
    operands, changes = rest[: -len(names)], dict(zip(names, rest[-len(names) :], strict=True))
    wanted = tuple(
        (name, change.aval.shape, change.aval.dtype)
        for name, change in changes.items()
        if _ad.is_undefined_primal(change)
    )
    dx = _ad.instantiate_zeros(cotangents[0])
    gradients = iter(_VJP.bind(saved, dx, *operands, layer=layer, wanted=wanted))
    rest_gradients = [
        next(gradients) if _ad.is_undefined_primal(change) else None for change in changes.values()
    ]
    return [None] * (1 + len(operands)) + rest_gradients


def _primitive(name: str, compute: Any, shapes: Any) -> Any:
    """Make a JAX primitive of a NumPy function whose operands and results all have leading axes."""
    primitive = _extend.Primitive(f"normsol_{name}")
    primitive.multiple_results = True

    def on_host(*operands: Any, **parameters: Any) -> list[Any]:
        return list(compute(*map(_as_numpy, operands), **parameters))

    def eagerly(*operands: Any, **parameters: Any) -> list[Any]:
        return [_jax.device_put(each) for each in on_host(*operands, **parameters)]

    def compiled(*operands: Any, **parameters: Any) -> Any:
        results = [_jax.ShapeDtypeStruct(*each) for each in shapes(*operands, **parameters)]
        return _jax.pure_callback(partial(on_host, **parameters), results, *operands)

    def abstractly(*operands: Any, **parameters: Any) -> list[Any]:
        return [_jax.core.ShapedArray(*each) for each in shapes(*operands, **parameters)]

    def mapped(operands: Any, axes: Any, **parameters: Any) -> tuple[Any, list[int]]:
        moved = [
            _jax.numpy.expand_dims(each, 0) if axis is None else _jax.numpy.moveaxis(each, axis, 0)
            for each, axis in zip(operands, axes, strict=True)
        ]
        results = primitive.bind(*moved, **parameters)
        return results, [0] * len(results)

    primitive.def_impl(eagerly)
    primitive.def_abstract_eval(abstractly)
    _mlir.register_lowering(primitive, _mlir.lower_fun(compiled, multiple_results=True))
    _batching.primitive_batchers[primitive] = mapped
    _ad.primitive_jvps[primitive] = _refuse_second_derivatives
    return primitive


def _as_numpy(operand: Any) -> Any:
    array = np.asarray(operand)
    return array.astype(np.float64) if array.dtype.kind == "V" else array  # NumPy does not know bfloat16.


def _refuse_second_derivatives(*_: Any, **__: Any) -> None:
    raise NotImplementedError("normsol.jax.project has first derivatives only")


_SOLVE = _primitive("solve", _solve, _solve_shapes)
_JVP = _primitive("jvp", _jvp, _jvp_shapes)
_VJP = _primitive("vjp", _vjp, _vjp_shapes)
_ad.primitive_transposes[_JVP] = _transpose_jvp
