"""The options of a solve: their types are checked here, and their ranges by the core."""

import numbers
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

from numpy.typing import ArrayLike

from . import _core

DEFAULT_DISTANCE = "squared"
DEFAULT_METHOD = "auto"
DEFAULT_TOL = 1e-8
DEFAULT_ON_INFEASIBLE = "certify"
PAPER_METHODS = ("primal1", "primal2", "mprimal1", "mprimal2", "dual")

# The core counts threads in a C int. A larger limit, on threads or on iterations, could never bind.
_LARGEST_COUNT = 2**31 - 1


@dataclass(frozen=True, eq=False)
class AffineScaling:
    """A method of the paper's family with its parameters, to be passed as ``method=``.

    These methods run on the problem as given, unscaled. They need equalities, finite bounds and w > 0.

    Parameters
    ----------
    variant : {"primal1", "primal2", "mprimal1", "mprimal2", "dual"}
    stop : {"complementarity", "gap"}
        Which of the paper's two tests `eps2` belongs to.
    eps1, eps2 : float, optional
        Tolerances on the residual and on `stop`. Given both, the method stops by the paper's test, and
        ``optimal`` means that test. Otherwise it stops by ``tol``.
    gamma : float
        The share of the way to the nearest bound that a step may go.
    beta : float, optional
        The floor under the divisors in the scaling weights: 0.1 by default, and 1e-3 for ``"dual"``.
    start : array_like, optional
        The first x, strictly within the bounds.

    Examples
    --------
    >>> method = normsol.AffineScaling("mprimal2", eps1=1e-6, eps2=1e-6, start=[0.5, 5])
    >>> result = normsol.solve([1, 1], b=4, lb=0, ub=[1, 10], method=method)
    >>> result.method, result.x.round(3)
    ('mprimal2', array([1., 3.]))
    """

    variant: str
    _: KW_ONLY
    stop: str = "complementarity"
    eps1: float | None = None
    eps2: float | None = None
    gamma: float = 0.9
    beta: float | None = None
    start: ArrayLike | None = None

    def __post_init__(self) -> None:
        _core.Options(**_method_settings(self))


def settings(
    method: str | AffineScaling,
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    threads: int | None,
    on_infeasible: str,
) -> dict[str, Any]:
    """Return the arguments of `_core.Options`, as plain values that can be sent to another process."""
    return {
        **_method_settings(method),
        "tol": _real("tol", tol),
        "max_iter": None if max_iter is None else whole("max_iter", max_iter),
        "time_limit": None if time_limit is None else _real("time_limit", time_limit),
        "threads": None if threads is None else whole("threads", threads),
        "closest": choice("on_infeasible", on_infeasible, ("certify", "closest")) == "closest",
    }


def core_options(method: str | AffineScaling, *others: Any) -> _core.Options:
    """Return the core's options for the arguments of `settings`."""
    # An AffineScaling stays out of the cache, which would keep its start alive.
    if type(method) is str:
        try:
            return _cached_options(method, *others)
        except TypeError:
            pass  # An unhashable value, perhaps: `settings` will name it.
    return _core.Options(**settings(method, *others))


def distance_named(value: object) -> str:
    """Return the name of a distance that the core has."""
    return choice("distance", value, _core.DISTANCES)


def whole(name: str, value: object) -> int:
    """Return an option that counts something."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < -_LARGEST_COUNT:
        raise ValueError(f"{name} must not be negative, but is {value}")
    return min(int(value), _LARGEST_COUNT)


@lru_cache(typed=True)
def _cached_options(*arguments: Any) -> _core.Options:
    return _core.Options(**settings(*arguments))


def _method_settings(method: str | AffineScaling) -> dict[str, Any]:
    if not isinstance(method, AffineScaling):
        return {"method": choice("method", method, _core.METHODS)}
    optional = {"eps1": method.eps1, "eps2": method.eps2, "beta": method.beta}
    return {
        "method": choice("variant", method.variant, PAPER_METHODS),
        "stop": choice("stop", method.stop, ("complementarity", "gap")),
        "gamma": _real("gamma", method.gamma),
        **{name: _real(name, value) for name, value in optional.items() if value is not None},
    }


def _real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None


def choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if isinstance(value, str) and value in choices:
        return choices[choices.index(value)]
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
