"""Run clang-tidy on every C++ source: ``python .ci/tidy.py BUILD_FOLDER JOBS``, for a unity build.

Parsing Eigen and GoogleTest is most of its work, so it reads each folder's sources as one file.
"""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("cpp", "tests", "benchmarks", "examples")
# The check for repeated includes starts afresh at a change of macros.
SEPARATOR = "\n#undef NORMSOL_NEXT_FILE\n"


def tidy(build: Path, file: Path, *options: str) -> str:
    """Return the complaints."""
    command = ["clang-tidy", "-p", build, "--quiet", f"--config-file={ROOT / '.clang-tidy'}", *options, file]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return f"{file}:\n{done.stdout}" if done.returncode else ""


def join(unit: Path) -> list[Path]:
    """Put the text of CMake's includes in their place, since some checks skip what is only included."""
    sources = [
        Path(name).resolve() for name in re.findall(r'^#include "(.+)"', unit.read_text("utf-8"), re.M)
    ]
    unit.write_text(SEPARATOR.join(source.read_text("utf-8") for source in sources), "utf-8")
    return sources


def at_its_source(complaints: str, unit: Path, sources: list[Path]) -> str:
    """Replace each place in the joined file by the source and its line."""
    places = [
        f"{source}:{line + 1}"
        for source in sources
        for line in range((source.read_text("utf-8") + SEPARATOR).count("\n"))
    ]
    return re.sub(rf"{re.escape(str(unit))}:(\d+)", lambda found: places[int(found[1]) - 1], complaints)


def main(build: Path, jobs: int) -> str | None:
    units = {unit: join(unit) for unit in sorted(build.rglob("unity_*.cxx"))}
    sources = {source for folder in FOLDERS for source in (ROOT / folder).rglob("*.cpp")}

    def check(file: Path) -> str:
        if file not in units:
            return tidy(build, file, f"--extra-arg=-I{ROOT / 'cpp' / 'include'}")  # It may have no command.
        return at_its_source(tidy(build, file, f"--extra-arg=-I{units[file][0].parent}"), file, units[file])

    with ThreadPoolExecutor(jobs) as pool:
        return "".join(pool.map(check, [*units, *sorted(sources.difference(*units.values()))])) or None


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), int(sys.argv[2])))
