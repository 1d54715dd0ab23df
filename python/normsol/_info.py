"""What this build is made of."""

from typing import Any

from . import _core


def build_info() -> dict[str, Any]:
    """Say how normsol was built, and which of its kernels are in use.

    Returns
    -------
    dict
        ``version``, ``eigen`` and ``compiler`` describe the build. ``isa`` is the instruction set in use,
        one of those ``available`` on this processor; the environment variable ``NORMSOL_ISA`` forces it.
        ``threads`` is the default limit on threads.

    Examples
    --------
    >>> info = normsol.build_info()
    >>> info["isa"] in info["available"]
    True
    """
    return _core.build_info()
