"""Some columns of A with their variables, as a worker holds them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._extras import require
from .._inputs.arguments import Matrix, shape_of
from .._inputs.dense import Floats, as_dense_matrix, as_floats
from .._inputs.sparse import as_compressed, is_sparse
from .._jobs.arrays import INFINITE

DEFAULTS = {"x0": 0.0, "w": 1.0, "lb": -np.inf, "ub": np.inf}  # the variables' data, in the core's order

_ROUNDING = 16 * np.finfo(float).eps  # The core takes a sum for 0 if it is this share of its terms, or less.
_COLUMN = re.compile(r"\b(A\[\d+, |(?:x0|w|lb|ub)\[)(\d+)\]")


class Pulls(NamedTuple):
    """What a certificate u asks of each variable."""

    pull: Floats  # A'u, or 0 where that is rounding error
    corner: Floats  # the bound that it reaches for, or 0


@dataclass
class Columns:
    """A block. Each of x0, w, lb and ub is a contiguous array or one number."""

    A: Matrix
    distance: str
    x0: Any
    w: Any
    lb: Any
    ub: Any
    relative: bool = False  # whether the squared distance is chi-squared
    place: tuple[int, int] = (0, 0)  # the number of the block, and that of its first column

    def __sizeof__(self) -> int:
        """Dask goes by this when it decides what to spill, and where to run a task."""
        parts = [*(self.A if isinstance(self.A, tuple) else [self.A]), self.x0, self.w, self.lb, self.ub]
        return object.__sizeof__(self) + sum(getattr(part, "nbytes", 0) for part in parts)

    @property
    def count(self) -> int:
        """The number of columns."""
        return shape_of(self.A)[1]

    def survey(self) -> Floats:
        """Count the weights that are zero."""
        return np.array([np.count_nonzero(np.equal(self.w, 0))], dtype=float)

    def answer(self, request: Floats) -> Floats:
        """Return this block's sums for a pass."""
        with _named(self.place):
            return _core.answer_request(*self._arguments(self.A), _aligned(request))

    def vector(self, name: str, u: Floats, *, verified: bool) -> Floats:
        """Return x, y, h or g at the multipliers u, by the rules of a solve in memory."""
        x, z = _core.write_block(*self._arguments(self.A), _aligned(u))
        if name == "x":
            return x
        lb, ub = self._box()
        # Only a bound parts y from A'u; but not one at which the gradient is infinite.
        is_steep = self.distance == "logit" or (self.distance == "entropy" and x == 0)
        stays = np.isinf(self.w) | (np.equal(self.x0, 0) & (self.distance != "squared"))
        is_held = np.where(is_steep, lb == ub, (x == lb) | (x == ub)) & ~stays
        y: Floats = np.where(is_held, self._gradient(x), z)
        if name == "y":
            return y
        bound, excess = (ub, z - y) if name == "h" else (lb, y - z)
        return np.where(x == bound if verified else np.isfinite(bound), excess.clip(min=0), 0.0)

    def pulls(self, u: Floats) -> Pulls:
        """Return this block's part in a certificate."""
        magnitudes: Any = (*self.A[:5], np.abs(self.A[5])) if isinstance(self.A, tuple) else np.abs(self.A)
        z = _core.write_block(*self._arguments(self.A), _aligned(u))[1]
        terms = _core.write_block(*self._arguments(magnitudes), np.abs(u))[1]
        lb, ub = self._box()
        corner = np.where(z > 0, ub, lb)
        counts = np.isfinite(corner) & (np.abs(z) > _ROUNDING * terms)
        return Pulls(np.where(counts, z, 0.0), np.where(counts, corner, 0.0))

    def _arguments(self, A: Any) -> tuple[Any, Any]:
        matrix = tuple(map(_aligned, A)) if isinstance(A, tuple) else _aligned(A)
        return matrix, (self.distance, self.relative, *map(_aligned, (self.x0, self.w, self.lb, self.ub)))

    def _box(self) -> tuple[Floats, Floats]:
        """Return the bounds, narrowed to where the distance is finite."""
        lb, ub, x0 = self.lb, self.ub, self.x0
        if self.distance == "entropy":
            lb, ub = np.where(x0 > 0, np.maximum(lb, 0), lb), np.where(x0 < 0, np.minimum(ub, 0), ub)
        stays = np.isinf(self.w) | (np.equal(x0, 0) & (self.relative or self.distance != "squared"))
        return np.where(stays, x0, lb), np.where(stays, x0, ub)

    def _gradient(self, x: Floats) -> Any:
        """Return the gradient of the distance for a variable that a bound holds."""
        x0, w = self.x0, self.w
        with np.errstate(all="ignore"):
            if self.distance == "entropy":
                gradient = np.copysign(w, x0) * np.log(np.maximum(x / x0, np.finfo(float).smallest_subnormal))
            else:
                gradient = (x - x0) * (w / np.abs(x0) if self.relative else w)
        return np.where((x == x0) | (self.distance == "logit"), 0.0, gradient)


def add_replies(one: Floats, other: Floats) -> Floats:
    """Return the sum. A trial step that goes too far may overflow, and the core then shortens it."""
    with np.errstate(over="ignore", invalid="ignore"):
        return one + other


def read_columns(
    distance: str, given: dict[str, Any], place: tuple[int, int], chunks: list[Any], *vectors: Any
) -> Columns:
    """Join the chunks of A, top to bottom. The `vectors` are the variables' data that is not `given`."""
    lazy = [name for name in DEFAULTS if name not in given]
    with _named(place):
        A, values = _join(chunks), dict(given)
        for name, vector in zip(lazy, vectors, strict=True):
            values[name] = np.ascontiguousarray(as_floats(name, vector))
    for name in ("lb", "ub"):
        if (np.isfinite(limit := values[name]) & (absent := np.abs(limit) >= INFINITE)).any():
            limit = np.where(absent, np.copysign(np.inf, limit), limit)
            values[name] = limit if limit.ndim else float(limit)
    return Columns(A, distance, **values, place=place)


def _join(chunks: list[Any]) -> Matrix:
    # Arrays of the package `sparse` convert themselves.
    chunks = [each.to_scipy_sparse() if hasattr(each, "to_scipy_sparse") else each for each in chunks]
    if not any(map(is_sparse, chunks)):
        parts = [as_dense_matrix(each) for each in chunks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
    if len(chunks) == 1 and chunks[0].format != "csr":
        return as_compressed(chunks[0])
    sparse = require("scipy.sparse", extra="sparse")
    parts = []
    for chunk in chunks:
        A = as_compressed(chunk if is_sparse(chunk) else sparse.csc_array(as_dense_matrix(chunk)))
        # SciPy trusts the indices, so the core sees them first.
        _core.write_block(A, (None, False, None, None, None, None), np.zeros(A[1]))
        parts.append(getattr(sparse, f"{A[0]}_array")(A[:2:-1], shape=A[1:3]))
    return as_compressed(sparse.vstack(parts).tocsc())  # By rows, each pass would have to turn it.


def _aligned(value: Any) -> Any:
    """An array that has come over the network, or from disk, may be unaligned."""
    return value.copy() if isinstance(value, np.ndarray) and not value.flags.aligned else value


@contextmanager
def _named(place: tuple[int, int]) -> Iterator[None]:
    """Count the columns that an error names from the start of A, and name the block."""
    try:
        yield
    except (TypeError, ValueError) as error:
        message = _COLUMN.sub(lambda hit: f"{hit[1]}{place[1] + int(hit[2])}]", str(error))
        error.args = (f"block {place[0]}: {message}",)
        raise
