"""What an installation holds, and what it needs."""

import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

import normsol

ROOT = Path(__file__).parents[2]
PACKAGE = Path(normsol.__file__).parent
# Makes every import fail but those of the standard library, NumPy and normsol.
NUMPY_ALONE = """
import sys

class Absent:
    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] not in {"numpy", "normsol", *sys.stdlib_module_names} and name[0] != "_":
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

sys.meta_path.insert(0, Absent())
"""


def with_numpy_alone(code):
    return subprocess.run([sys.executable, "-c", NUMPY_ALONE + code], capture_output=True, text=True)


@pytest.fixture
def distribution():
    if PACKAGE == ROOT / "python" / "normsol":
        pytest.skip("normsol is imported from the source tree; tests/run tests a wheel")
    return metadata.distribution("normsol")


def test_the_quickstart_needs_numpy_alone():
    run = with_numpy_alone((ROOT / "examples" / "quickstart.py").read_text())
    assert run.returncode == 0, run.stderr
    assert "x = [2. 6. 5.]" in run.stdout


@pytest.mark.parametrize("code", ["import normsol.cvxpy", "import normsol; normsol.cvxpy.NORMSOL"])
def test_without_cvxpy_it_says_what_to_install(code):
    assert re.match(r"ImportError: .*normsol\[cvxpy\]", with_numpy_alone(code).stderr.splitlines()[-1])


@pytest.mark.parametrize("framework", ["jax", "torch"])
def test_without_a_framework_it_says_what_to_install(framework):
    error = with_numpy_alone(f"import normsol.{framework}").stderr.splitlines()[-1]
    assert re.match(rf"ImportError: .*normsol\[{framework}\]", error)


def test_the_compiled_core_has_the_package_version(distribution):
    assert normsol.build_info()["version"] == normsol.__version__ == distribution.version


def test_numpy_is_the_only_requirement(distribution):
    assert [re.match(r"\w+", line)[0] for line in distribution.requires if "extra" not in line] == ["numpy"]


def test_every_extra_that_an_error_names_exists(distribution):
    named = {
        extra for path in PACKAGE.rglob("*.py") for extra in re.findall(r'extra="(\w+)"', path.read_text())
    }
    assert {"cvxpy", "files"} <= named <= set(distribution.metadata.get_all("Provides-Extra"))


def test_the_wheel_has_its_types_and_licences_and_nothing_stray(distribution):
    files = [path for path in distribution.files if path.suffix != ".pyc"]
    assert {"py.typed", "_core.pyi", "LICENSE", "NOTICE.md"} <= {path.name for path in files}
    assert {path.parts[0] for path in files} == {"normsol", f"normsol-{distribution.version}.dist-info"}
    assert sum(path.suffix == ".so" for path in files) == 1
