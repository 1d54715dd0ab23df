"""The C++ layers include only those below them."""

import re
from pathlib import Path

SOURCE = Path(__file__).parents[3] / "cpp" / "src"
UPWARDS = [
    "base",
    "files",
    "platform",
    "linalg",
    "problem",
    "columns",
    "verify",
    "methods",
    "reductions",
    "stages",
    "derivatives",
    "report",
    "engine",
    "api",
]


def height(path):
    return UPWARDS.index(Path(Path(path).parts[0]).stem)


def test_includes_point_downwards():
    includes = [
        (path.relative_to(SOURCE), name)
        for path in SOURCE.rglob("*.[ch]pp")
        for name in re.findall(r'^#include "(?!normsol/)(.+)"', path.read_text("utf-8"), re.MULTILINE)
    ]
    assert len(includes) > 100
    assert [(str(path), name) for path, name in includes if height(name) > height(path)] == []
