"""The examples in the docstrings and in the manual run."""

import doctest
import importlib.util
import inspect
import pkgutil
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import normsol
from interface_support import run_python

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def docstring_examples():
    """Find them in every module, and in the public classes, whose module is given as the package."""
    names = [module.name for module in pkgutil.walk_packages(normsol.__path__, "normsol.")]
    absent = [] if importlib.util.find_spec("torch") else ["normsol.torch"]  # tests/torch installs it
    modules = [
        normsol,
        *(importlib.import_module(name) for name in names if name not in ("normsol._core", *absent)),
    ]
    finder = doctest.DocTestFinder()
    tests = [test for module in modules for test in finder.find(module)]
    for value in vars(normsol).values():
        if inspect.isclass(value) and not issubclass(value, normsol.Status):
            tests += finder.find(value, module=False)
    return {test.docstring: test for test in tests if test.examples}


@pytest.mark.parametrize("test", docstring_examples().values(), ids=lambda test: test.name)
def test_a_docstring(test):
    test.globs = {"normsol": normsol}
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    plt.close("all")
    assert outcome.failed == 0, "".join(report)


def test_every_public_name_has_an_example_that_is_run():
    public = [getattr(normsol, name) for name in normsol.__all__] + [
        normsol.Result.explain,
        normsol.Solver.update,
    ]
    assert {value.__doc__ for value in public} <= set(docstring_examples())


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_a_page_of_the_manual(page, tmp_path, monkeypatch):
    """Run the page's blocks as one script in an empty folder. A text block after one is what it prints."""
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    blocks = list(BLOCK.finditer(text))
    code = [re.sub(rf"^{block[1]}", "", block[2], flags=re.MULTILINE) for block in blocks]
    outputs = run_python('print(end="\\f")\n'.join(code)).split("\f")
    for block, output in zip(blocks, outputs, strict=True):
        if shown := re.match(r"\s*```text\n(.*?)```", text[block.end() :], re.DOTALL):
            assert doctest.OutputChecker().check_output(shown[1], output, doctest.ELLIPSIS), output
