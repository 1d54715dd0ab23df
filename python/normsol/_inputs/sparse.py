"""SciPy's sparse formats as the compressed arrays that the core reads.

SciPy's compiled routines trust their indices, and some sort in place. So CSC and CSR arrays go to the core
untouched, and the other formats are read here and checked before SciPy sees a copy.
"""

import sys
from collections.abc import Callable
from itertools import chain
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .dense import Floats, as_floats

Ints: TypeAlias = NDArray[np.int32]
Compressed: TypeAlias = tuple[Literal["csc", "csr"], int, int, Ints, Ints, Floats]
_Triplets: TypeAlias = tuple[Any, Any, Any]  # rows, columns and values

_INDEX_LIMIT = 2**31 - 1  # The core's sparse indices have 32 bits.
_LAYOUTS: dict[str, Literal["csc", "csr"]] = {
    "csc_array": "csc",
    "csc_matrix": "csc",
    "csr_array": "csr",
    "csr_matrix": "csr",
}
_SEEN: dict[type, Literal["csc", "csr"]] = {}  # the same by class, which is quicker to look up


class Assembled(NamedTuple):
    """A sparse matrix that normsol has built in the core's form, and so without SciPy."""

    format: Literal["csc", "csr"]
    rows: int
    columns: int
    indptr: Ints
    indices: Ints
    data: Floats


def assemble(format: Literal["csc", "csr"], shape: tuple[int, int], *arrays: Any) -> Assembled:
    """Return the matrix of the given indptr, indices and data. The last two may have any shape."""
    indptr, indices, data = arrays
    _check_size("stored entries", indices.size)
    indptr, indices = (np.ascontiguousarray(each, np.int32).ravel() for each in (indptr, indices))
    return Assembled(format, *shape, indptr, indices, np.ascontiguousarray(data, np.float64).ravel())


def is_sparse(value: object) -> bool:
    """Say whether `value` is a SciPy sparse matrix or array, without importing SciPy."""
    issparse = getattr(sys.modules.get("scipy.sparse"), "issparse", None)
    return issparse is not None and bool(issparse(value))


def as_stored(A: Any) -> Compressed | None:
    """Return the arrays of a CSC or CSR matrix unchecked, for the core to take or refuse; else None."""
    kind = type(A)
    layout = _SEEN.get(kind)
    if layout is None:
        if kind.__name__ not in _LAYOUTS or not kind.__module__.startswith("scipy.sparse"):
            return None
        layout = _SEEN[kind] = _LAYOUTS[kind.__name__]
    shape = A.shape
    return (layout, shape[0], shape[1], A.indptr, A.indices, A.data) if len(shape) == 2 else None


def as_compressed(A: Any) -> Compressed:
    """Return the core's form of a sparse matrix or row."""
    if len(A.shape) > 2:
        raise ValueError(f"a sparse A must be a row or a matrix, but has shape {A.shape}")
    m, n = map(int, (1, *A.shape)[-2:])
    _check_size("rows", m)
    _check_size("columns", n)
    if A.format not in ("csc", "csr"):
        A = _compress(A, m, n)
    data = _flat("A.data", as_floats("A.data", A.data))
    _check_size("stored entries", len(data))
    indptr = _narrow("A.indptr", A.indptr, len(data) + 1)
    indices = _narrow("A.indices", A.indices, m if A.format == "csc" else n)
    return A.format, m, n, indptr, indices, np.ascontiguousarray(data)


def _check_size(what: str, count: int) -> None:
    if count > _INDEX_LIMIT:
        raise ValueError(f"A has {count:,} {what}, but a sparse matrix may have at most {_INDEX_LIMIT:,}")


def _flat(name: str, array: NDArray[Any]) -> NDArray[Any]:
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {array.shape}")
    return array


def _integers(name: str, values: Any) -> NDArray[Any]:
    array = _flat(name, np.asarray(values))
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not {array.dtype}")
    return array


def _in_range(name: str, values: Any, end: int) -> NDArray[Any]:
    array = _integers(name, values)
    if array.size and (array.min() < 0 or array.max() >= end):
        k = np.argmax((array < 0) | (array >= end))
        raise ValueError(f"{name}[{k}] is {array[k]}, out of the range 0 to {end - 1}")
    return array


def _narrow(name: str, values: Any, end: int) -> Ints:
    """Return 32-bit indices. Those that have 32 bits already are left for the core to check."""
    array = _integers(name, values)
    if array.dtype != np.int32:
        array = _in_range(name, array, end)
    return np.ascontiguousarray(array.astype(np.int32, copy=not array.flags.aligned))


def _compress(A: Any, m: int, n: int) -> Any:
    if A.format not in _READERS:
        raise TypeError(f"A has the unknown sparse format {A.format!r}: convert it to CSC or CSR")
    rows, cols, values = _READERS[A.format](A)
    rows, cols = _in_range("A.row", rows, m), _in_range("A.col", cols, n)
    values = _flat("A.data", as_floats("A.data", values))
    if not len(rows) == len(cols) == len(values):
        raise ValueError(
            f"A has {len(rows)} row indices, {len(cols)} column indices and {len(values)} values"
        )
    kept = values != 0  # Diagonals and blocks are padded with zeros.
    where = rows[kept].astype(np.int32), cols[kept].astype(np.int32)
    triplets = require("scipy.sparse", extra="sparse").coo_matrix((values[kept], where), shape=(m, n))
    # A pointer for each of very many empty columns could fill the memory before the core can refuse.
    return triplets.tocsc() if n <= max(m, len(values)) else triplets.tocsr()


def _read_coo(A: Any) -> _Triplets:
    return A.row, A.col, A.data


def _read_dok(A: Any) -> _Triplets:
    keys = list(A.keys())
    if len(A.shape) == 1:
        return [0] * len(keys), keys, list(A.values())
    return [i for i, _ in keys], [j for _, j in keys], list(A.values())


def _read_lil(A: Any) -> _Triplets:
    lengths = list(map(len, A.rows))
    if lengths != list(map(len, A.data)):
        raise ValueError("A.rows and A.data must hold lists of the same lengths")
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return rows, list(chain.from_iterable(A.rows)), list(chain.from_iterable(A.data))


def _read_dia(A: Any) -> _Triplets:
    offsets, data = _integers("A.offsets", A.offsets), as_floats("A.data", A.data)
    if data.ndim != 2 or len(data) != len(offsets):
        raise ValueError(f"A.data has shape {data.shape}, but must have a row for each of A.offsets")
    cols = np.broadcast_to(np.arange(data.shape[1]), data.shape)
    rows = cols - offsets.astype(np.int64)[:, np.newaxis]
    inside = (rows >= 0) & (rows < A.shape[0]) & (cols < A.shape[1])
    return rows[inside], cols[inside], data[inside]


def _read_bsr(A: Any) -> _Triplets:
    data = as_floats("A.data", A.data)
    if data.ndim != 3 or 0 in data.shape[1:] or len(data) != len(A.indices):
        raise ValueError(f"A.data has shape {data.shape}, but must have a block for each of A.indices")
    _, height, width = data.shape
    indptr = _in_range("A.indptr", A.indptr, len(data) + 1).astype(np.int64)
    if len(indptr) != A.shape[0] // height + 1 or indptr[0] != 0 or (np.diff(indptr) < 0).any():
        raise ValueError("A.indptr must rise from 0, with an entry for each row of blocks and one more")
    block_rows = np.repeat(np.arange(len(indptr) - 1), np.diff(indptr))
    block_cols = _in_range("A.indices", A.indices[: indptr[-1]], A.shape[1] // width).astype(np.int64)
    k, i, j = np.nonzero(data[: indptr[-1]])
    return block_rows[k] * height + i, block_cols[k] * width + j, data[k, i, j]


_READERS: dict[str, Callable[[Any], _Triplets]] = {
    "coo": _read_coo,
    "dok": _read_dok,
    "lil": _read_lil,
    "dia": _read_dia,
    "bsr": _read_bsr,
}
