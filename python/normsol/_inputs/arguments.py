"""A caller's problem as the arguments of the core, with its labels set aside."""

from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np

from .._extras import loaded
from .._labels.align import adopt, align, split_matrix
from .._labels.axes import COLS, NO_LABELS, ROWS, Labels, Names, is_index
from .._labels.carriers import take_apart
from .._labels.matching import in_one_order
from .._options import DEFAULT_DISTANCE, distance_named
from .._problem import Problem
from .dense import Floats, Vector, as_dense_matrix, as_vector
from .sparse import Assembled, Compressed, as_compressed, is_sparse

Matrix: TypeAlias = Floats | Compressed

VECTORS = ("b", "lb", "ub", "w", "x0", "row_lb", "row_ub", "row_w")  # in the core's order


def read_problem(A: Any, *vectors: Any, batch: bool = False) -> tuple[Matrix, dict[str, Vector], Labels]:
    """Convert a `Problem`, or A and the `VECTORS`. The arrays returned may be the caller's own."""
    given = dict(zip(VECTORS, vectors, strict=True))
    if isinstance(A, Problem):
        if beside := [name for name, value in given.items() if value is not None]:
            raise TypeError(
                f"{beside[0]} cannot be given beside a Problem: "
                f"use dataclasses.replace(problem, {beside[0]}=...)"
            )
        given = {name: getattr(A, name) for name in VECTORS}
        matrix, labels = read_matrix(A.A, batch=batch)
        labels = _with_names(labels, ROWS, "row_names", A.row_names, shape_of(matrix))
        labels = _with_names(labels, COLS, "col_names", A.col_names, shape_of(matrix))
    else:
        matrix, labels = read_matrix(A, batch=batch)
    return matrix, *read_vectors(given, shape_of(matrix), labels, batch=batch)


def read_distance(A: Any, distance: object) -> str:
    """Return the distance that the argument names, or else the one that a `Problem` brings."""
    given = distance_named(distance)
    own = distance_named(A.distance) if isinstance(A, Problem) else DEFAULT_DISTANCE
    if given != own and DEFAULT_DISTANCE not in (given, own):
        raise ValueError(f"distance is {given!r}, but that of the Problem is {own!r}")
    return own if given == DEFAULT_DISTANCE else given


def read_matrix(A: Any, *, batch: bool = False, earlier: Labels = NO_LABELS) -> tuple[Matrix, Labels]:
    """Convert A, and return the labels that it carries. `earlier` has those of an A that it replaces."""
    labels = NO_LABELS
    if isinstance(A, Assembled):
        return A[:], labels
    if type(A) is not np.ndarray:
        if isinstance(A, loaded("dask.array", "Array")):
            from .._clusters.arrays import require_gatherable

            require_gatherable(A)
        if not is_sparse(A) and (labelled := take_apart("A", A)):
            A, labels = split_matrix(labelled, earlier)
        if is_sparse(A):
            return as_compressed(A), labels
    try:
        return as_dense_matrix(A, batch=batch), labels
    except (TypeError, ValueError) as error:
        labels.reword(error)
        raise


def read_vectors(
    given: dict[str, Any], shape: tuple[int, int], labels: Labels, *, batch: bool = False
) -> tuple[dict[str, Vector], Labels]:
    """Convert vectors by name, and return the labels with those that the vectors add."""
    labelled = {}
    for name, value in given.items():
        if value is None or type(value) is np.ndarray or is_sparse(value):
            continue
        if vector := take_apart(name, value):
            if len(vector.axes) > 1 and not batch:
                kind, shape_given = type(value).__name__, vector.values.shape
                raise ValueError(
                    f"{name} must be a Series or a vector, but is a {kind} of shape {shape_given}"
                )
            labelled[name] = vector
    if labelled:
        labels, given = adopt(labels, labelled, shape), given | labelled
    return {name: read_vector(name, value, labels, batch=batch) for name, value in given.items()}, labels


def read_vector(name: str, value: Any, labels: Labels, *, batch: bool = False) -> Vector:
    """Convert one vector, in the order of the labels."""
    if value is None:
        return None
    if type(value) is not np.ndarray:
        if is_sparse(value):
            raise TypeError(f"{name} is sparse, which only A may be: use {name}.toarray()")
        if labelled := take_apart(name, value):
            value = align(name, labelled, labels)
    try:
        return as_vector(name, value, batch=batch)
    except (TypeError, ValueError) as error:
        labels.reword(error)
        raise


def is_flat(A: Any) -> bool:
    """Say whether a caller's A is one row with one dimension. It need not be a valid one."""
    A = A.A if isinstance(A, Problem) else A
    if isinstance(A, list | tuple | range):
        return not isinstance(A, Assembled) and len(A) > 0 and not hasattr(A[0], "__len__")
    return getattr(A, "ndim", None) == 1


def shape_of(A: Matrix) -> tuple[int, int]:
    """Return the numbers of rows and of columns."""
    return (A[1], A[2]) if isinstance(A, tuple) else (A.shape[-2], A.shape[-1])


def _with_names(labels: Labels, axis: int, field: str, names: Any, shape: tuple[int, int]) -> Labels:
    if names is None:
        return labels
    if isinstance(names, str | set | frozenset) or not isinstance(names, Collection):
        raise TypeError(f"{field} must be a sequence of names, not {type(names).__name__}")
    if len(names) != shape[axis]:
        raise ValueError(f"{field} has {len(names)} names, but A has shape {shape}")
    # A MultiIndex is kept for the names of its levels.
    given = Names(
        names if isinstance(names, loaded("pandas", "MultiIndex")) else tuple(names), of_problem=True
    )
    if labels[axis] is not None and not in_one_order(given, labels[axis]):
        raise ValueError(f"{field} differs from the labels of A: give one or the other")
    return labels if is_index(labels[axis]) else labels.with_axis(axis, given)
