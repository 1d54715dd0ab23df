"""A Solver's derivatives, in the shapes and the labels of its arguments."""

import threading
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._extras import require
from .._inputs.arguments import VECTORS, Matrix, read_matrix, read_vector, read_vectors, shape_of
from .._inputs.dense import Floats, Vector
from .._inputs.sparse import Compressed, as_compressed
from .._labels.axes import COLS, NO_LABELS, ROWS, Labels, is_index
from .._labels.matching import positions

ARGUMENTS = ("A", *VECTORS)  # in the core's order
_PLACES = {name: place for place, name in enumerate(ARGUMENTS)}
BUSY = "this Solver is in use, by another thread or by its own callback: give each thread a Solver of its own"


class Differentiable:
    """The methods of `Solver` that give derivatives."""

    _core: _core.Solver
    _core_options: Any
    _lock: threading.Lock
    _matrix: Matrix
    _flat: bool  # whether A was given with one dimension
    _vectors: dict[str, Vector]
    _labels: Labels

    def jvp(self, **changes: Any) -> Floats:
        """Return the change in x, to first order, for a change in the data.

        The rows and the bounds that hold the last solution are taken to go on holding it.

        Parameters
        ----------
        **changes : array_like
            The change in any of ``A``, ``b``, ``lb``, ``ub``, ``w``, ``x0``, ``row_lb``, ``row_ub`` and
            ``row_w``, in a form that `solve` takes for that argument.

        Returns
        -------
        ndarray
            With the labels of x, if it has any.

        Raises
        ------
        RuntimeError
            Unless the last solve was ``optimal``, and there has been no update since.

        Examples
        --------
        >>> solver = normsol.Solver([1, 1, 1], b=13, ub=[2, 10, 10], w=[1, 1, 3], x0=[1, 2, 3])
        >>> solver.solve().success
        True
        >>> solver.jvp(b=1).round(6)
        array([0.  , 0.75, 0.25])
        """
        if unknown := [name for name in changes if name not in ARGUMENTS]:
            raise TypeError(f"jvp() got an unexpected keyword argument {unknown[0]!r}")
        dA = changes.pop("A", None)
        vectors, _ = read_vectors(changes, shape_of(self._matrix), self._labels)
        given = (None if dA is None else _aligned(dA, self._labels), *map(vectors.get, VECTORS))
        dx: Floats = self._labels.attach("x", self._ask(self._core.jvp, given))
        return dx

    def vjp(self, dx: ArrayLike, *, wrt: str | Iterable[str] | None = None) -> dict[str, Any]:
        """Return the gradients of ``dx @ x`` with respect to the data.

        The rows and the bounds that hold the last solution are taken to go on holding it.

        Parameters
        ----------
        dx : array_like
            An entry for each variable: as a rule, the gradient of your own function of x.
        wrt : str or iterable of str, optional
            The arguments to return; by default, A and all that the solver was given.

        Returns
        -------
        dict
            By the argument's name, a gradient in its shape and with the problem's labels. That of one number
            is the sum over its entries, and that of a sparse A has its pattern.

        Raises
        ------
        RuntimeError
            Unless the last solve was ``optimal``, and there has been no update since.

        Examples
        --------
        >>> solver = normsol.Solver([1, 1, 1], b=13, ub=[2, 10, 10], w=[1, 1, 3], x0=[1, 2, 3])
        >>> solver.solve().success
        True
        >>> gradients = solver.vjp([0, 1, 0])
        >>> round(gradients["b"], 6), gradients["ub"].round(6)
        (0.75, array([-0.75,  0.  ,  0.  ]))
        """
        names = self._wanted(wrt)
        if dx is None:
            raise TypeError("dx must be a number or a vector, not None")
        labels = self._labels
        found = self._ask(self._core.vjp, read_vector("dx", dx, labels), "A" in names)
        gradients = {name: found[_PLACES[name]] for name in names}
        for name, values in gradients.items():
            if name == "A":
                gradients[name] = _as_matrix(values, self._matrix, labels, flat=self._flat)
            elif type(self._vectors[name]) is float:
                gradients[name] = float(np.add.reduce(values))
            elif labels is not NO_LABELS:
                gradients[name] = labels.attach(name, values)
        return gradients

    def _wanted(self, wrt: str | Iterable[str] | None) -> list[str]:
        if wrt is None:
            return ["A"] + [name for name, value in self._vectors.items() if value is not None]
        names = [wrt] if isinstance(wrt, str) else list(wrt)
        lacking = ("b",) if self._vectors["b"] is None else ("row_lb", "row_ub")
        if unknown := [name for name in names if name not in ARGUMENTS or name in lacking]:
            raise ValueError(f"wrt names {unknown[0]!r}, which is not an argument of this problem")
        return names

    def _ask(self, core: Any, *arguments: Any) -> Any:
        if not self._lock.acquire(False):
            raise RuntimeError(BUSY)
        try:
            return core(self._core_options, *arguments)
        except ValueError as error:
            self._labels.reword(error)
            raise
        finally:
            self._lock.release()


def _aligned(given: Any, labels: Labels) -> Matrix:
    """Convert a change in A, and put it in the order of A."""
    dA, own = read_matrix(given, earlier=labels)
    for axis, owner in ((ROWS, "the rows of A"), (COLS, "the columns of A")):
        if own[axis] is None or labels[axis] is None:
            continue
        order = positions("the change in A", own[axis], labels[axis], owner)
        if order is not None:
            index = (order, slice(None)) if axis == ROWS else (slice(None), order)
            dA = (
                as_compressed(_scipy(dA)[index]) if isinstance(dA, tuple) else np.ascontiguousarray(dA[index])
            )
    return dA


def _as_matrix(values: Floats, A: Matrix, labels: Labels, *, flat: bool) -> Any:
    """Give a number for each value that A stores the form of A."""
    index = labels.rows if is_index(labels.rows) else None
    columns = labels.cols if is_index(labels.cols) else None
    if isinstance(A, tuple):
        gradient = _scipy(A, values)
        if not gradient.has_canonical_format:
            # Entries at one place have one gradient, which SciPy would count once for each.
            counts = _scipy(A, np.ones_like(values))
            gradient.sum_duplicates()
            counts.sum_duplicates()
            gradient.data /= counts.data
        if flat:
            return gradient.reshape(-1)
        if index is None or columns is None:
            return gradient
        return _sparse_frame(gradient, index, columns)
    if flat:
        return labels.attach("x", values)
    matrix = values.reshape(A.shape, order="C" if A.flags.c_contiguous else "F")
    if index is None and columns is None:
        return matrix
    return require("pandas", extra="pandas").DataFrame(matrix, index=index, columns=columns)


def _sparse_frame(matrix: Any, index: Any, columns: Any) -> Any:
    # Not DataFrame.sparse.from_spmatrix, which fills with NaN.
    pandas, matrix = require("pandas", extra="pandas"), matrix.tocsc()
    parts = {
        j: pandas.arrays.SparseArray(matrix[:, [j]].toarray()[:, 0], fill_value=0)
        for j in range(len(columns))
    }
    return pandas.DataFrame(parts, index=index).set_axis(columns, axis=1)


def _scipy(A: Compressed, values: Floats | None = None) -> Any:
    """Copy the core's form, since SciPy sorts in place. Other values, if given, are taken as they are."""
    layout, rows, columns, indptr, indices, own = A
    values = own.copy() if values is None else values
    kind = getattr(require("scipy.sparse", extra="sparse"), f"{layout}_array")
    return kind((values, indices.copy(), indptr.copy()), shape=(rows, columns))
