"""Hard problems against their exact answers, through each way in.

A failure's label reruns with ``python -m benchmarks.commands.verdicts --show LABEL``.
"""

import pytest

from benchmarks.commands.verdicts import grades
from benchmarks.commands.ways import PAPER_METHODS, WAYS
from benchmarks.problems.hard_large import LARGE
from benchmarks.problems.hard_small import SMALL


def sweep(families, seeds, ways, **settings):
    """Return the labels that earned each grade."""
    labels = {"right": [], "undetermined": [], "unfinished": [], "wrong": []}
    for family in families:
        for seed in seeds:
            for label, grade, _ in grades(family, seed, ways, **settings):
                labels[grade.name].append(label)
    return labels


def assert_all_right(labels):
    assert labels["wrong"] == labels["unfinished"] == []
    assert len(labels["right"]) > len(labels["undetermined"])


@pytest.mark.parametrize("family", SMALL)
def test_small_problems(family):
    assert_all_right(sweep([family], range(20), ["solve", "sparse"]))


@pytest.mark.parametrize("family", LARGE)
def test_large_problems(family):
    assert_all_right(sweep([family], range(3), ["solve"], rows=100))


@pytest.mark.parametrize("way", [way for way in WAYS if way not in ("solve", "sparse", *PAPER_METHODS)])
def test_each_way_in(way):
    if way == "cvxpy":
        pytest.importorskip("cvxpy")
    assert_all_right(sweep(SMALL, range(30, 32), [way]))


@pytest.mark.parametrize("method", PAPER_METHODS)
def test_the_papers_methods_may_stall_but_are_never_wrong(method):
    labels = sweep(SMALL, range(1), [method])
    assert labels["wrong"] == []
    assert labels["right"]


@pytest.mark.parametrize("tol", [1e-3, 1e-12])
def test_the_error_follows_tol(tol):
    assert_all_right(sweep(SMALL, range(34, 40), ["solve"], tol=tol))


@pytest.mark.parametrize(
    ("family", "seed", "way"),
    [
        pytest.param("small_fit", 52979, "solve", id="a tiny misfit decides between near twins"),
        pytest.param("decay_rates", 51067, "closest", id="a conflict in rows whose units are vast"),
        pytest.param("decay_rates", 52699, "closest", id="the same with four terms"),
        pytest.param("small_filter", 51151, "closest", id="a slight pull holds a bound"),
        pytest.param("decimal_units", 71589, "closest", id="a pull that is only rounding holds none"),
        pytest.param("decimal_units", 71305, "closest", id="an exact conflict beside rounded twins"),
        pytest.param("any_units", 3198, "closest", id="rows far apart in size"),
    ],
)
def test_rare_kinds(family, seed, way):
    assert_all_right(sweep([family], [seed], [way]))
