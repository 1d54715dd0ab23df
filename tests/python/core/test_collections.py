"""Real data and published answers. The files are found through NORMSOL_DATA."""

import csv

import numpy as np
import pytest

import normsol
from benchmarks.problems.instance import ACCEPTED_ERROR, certificate_error, optimality_error
from benchmarks.problems.public_sets import COLLECTIONS

# Quick ones, chosen for their degeneracy, dependent rows, poor scaling, free variables or dense columns.
NETLIB = [
    "afiro",
    "agg",
    "boeing2",
    "brandy",
    "capri",
    "degen2",
    "fit1d",
    "forplan",
    "israel",
    "pilot4",
    "seba",
]
INFEASIBLE = [
    "bgprtr",
    "box1",
    "ex72a",
    "galenet",
    "itest6",
    "klein2",
    "klein3",
    "pang",
    "refinery",
    "woodinfe",
]
MAROS = ["AUG2DC", "AUG3DCQP", "HS118", "HS21", "KSIP", "LISWET3", "POWELL20", "QPCBOEI1", "QPCBOEI2"]
GRIDS = ["case14_ieee", "case118_ieee", "case300_ieee", "case1354_pegase"]


def solved(data_dir, family, name, **options):
    collection = COLLECTIONS[family]
    p = collection.load(collection.files(data_dir)[name], 0)
    return p, normsol.solve(**p.arguments(), **options)


def assert_optimal(p, result):
    assert result.status == "optimal"
    assert p.contains(result.x)
    assert optimality_error(p, result.x, result.u) <= ACCEPTED_ERROR


@pytest.mark.parametrize("method", ["auto", "newton", "primal-dual"])
@pytest.mark.parametrize(
    ("limits", "published"), [((-np.inf, np.inf), (0.7906782, 1.7891164)), ((0.6, 1.5), (0.7198751, 1.5))]
)
def test_survey_weight_ratios_are_those_of_the_survey_package_for_r(data_dir, limits, published, method):
    with (data_dir / "survey" / "apiclus1.csv").open() as file:
        enrolment, design = np.array([(s["enroll"], s["pw"]) for s in csv.DictReader(file)], dtype=float).T
    rows = [np.ones_like(design), enrolment]
    lb, ub = np.outer(limits, design)
    result = normsol.solve(rows, [6194, 3811472], lb, ub, w=1 / design, x0=design, method=method)
    ratios = result.x / design
    assert (ratios.min(), ratios.max()) == pytest.approx(published, abs=0.5e-7, rel=0)


@pytest.mark.parametrize("name", NETLIB)
def test_netlib(data_dir, name):
    assert_optimal(*solved(data_dir, "netlib", name))


@pytest.mark.parametrize("name", GRIDS)
def test_grid(data_dir, name):
    assert_optimal(*solved(data_dir, "grid", name))


@pytest.mark.parametrize("method", ["auto", "primal-dual"])
@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible(data_dir, name, method):
    p, result = solved(data_dir, "infeasible", name, method=method)
    assert result.status == "infeasible"
    assert certificate_error(p, result.certificate) <= ACCEPTED_ERROR


@pytest.mark.parametrize("name", MAROS)
def test_maros_meszaros_optima_are_the_published_ones(data_dir, name):
    with (data_dir / "maros" / "published.csv").open() as file:
        published = dict(csv.reader(file))
    p, result = solved(data_dir, "maros", name)
    assert_optimal(p, result)
    assert result.objective + p.offset == pytest.approx(float(published[name]), rel=1e-6)
