"""Optional dependencies, which are imported only on use."""

import importlib
import sys
from types import ModuleType
from typing import Any


def require(module: str, *, extra: str) -> ModuleType:
    """Import `module`, or raise an ImportError that says what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}, which could not be imported ({error}). Run `pip install {package}`, "
            f"or install the extra normsol[{extra}]: `pip install '.[{extra}]'` in normsol's source folder.",
            name=package,
        ) from error


def loaded(module: str, *names: str) -> tuple[type[Any], ...]:
    """Return classes of `module` for `isinstance`, or none if it is not imported: then it has no objects."""
    found = sys.modules.get(module)
    if found is None:
        return ()
    return tuple([getattr(found, name) for name in names if hasattr(found, name)])
