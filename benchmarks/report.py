"""What every benchmark prints: Markdown tables, and the machine that the figures come from."""

import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

import normsol

_PACKAGES = {"ot": "POT", "pycarus": "python-icarus"}


def table_row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(map(table_row, [header, ["---"] * len(header), *rows]))


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= 0.9995 * size:  # what would round to 1000 of the next unit
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def releases(modules: Iterable[str]) -> dict[str, str]:
    """Return the version of the package that each module comes from."""
    tops = (module.partition(".")[0] for module in modules)
    return {name: version(name) for name in (_PACKAGES.get(top, top) for top in tops)}


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    build = normsol.build_info()
    return (
        f"{next(names, platform.machine())}, {build['threads']} threads, {build['isa']} kernels; "
        f"normsol {build['version']}, {build['compiler']}, Python {platform.python_version()}"
    )
