"""Generated problems of the kinds that have a specialist solver, or a field of their own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.problems.instance import Instance, Vector

INF = np.inf


def _stated(name: str, A: Any, rows: tuple, box: tuple = (-INF, INF), w: Any = 1, x0: Any = 0) -> Instance:
    m, n = A.shape
    vectors = [np.full(m, v, float) for v in rows] + [np.full(n, v, float) for v in (*box, w, x0)]
    return Instance(name, sp.csc_matrix(A) if sp.issparse(A) else A, *vectors)


def _members(*groupings: np.ndarray) -> sp.csr_matrix:
    """Return a row for each group of each grouping, with ones at its members."""
    codes = (np.unique(groups, return_inverse=True)[1] for groups in groupings)
    return sp.vstack([sp.csr_matrix((np.ones(len(c)), (c, np.arange(len(c))))) for c in codes], "csr")


def _arcs(tails: np.ndarray, heads: np.ndarray, nodes: int) -> sp.csr_matrix:
    """Return a row for each arc: its head less its tail."""
    each = sp.identity(nodes, format="csr")
    return each[heads] - each[tails]


def _steps(n: int) -> sp.csr_matrix:
    return _arcs(np.arange(n - 1), np.arange(1, n), n)


# Fits


@dataclass(frozen=True)
class Fit(Instance):
    """Least squares with F x near y, and hard rows C x = d. As an instance, each residual is a variable."""

    F: Any = None
    C: Any = None

    @classmethod
    def of(cls, name: str, F: Vector, y: Vector, box: tuple, whole: bool = False) -> "Fit":
        """If `whole`, the coefficients are shares that sum to 1."""
        m, n = F.shape
        C = np.ones((int(whole), n))
        A = sp.hstack([sp.csc_matrix(np.vstack([F, C])), -sp.eye(m + whole, m)], "csc")
        b = np.append(y, C[:, 0])
        lb, ub, w = (
            np.repeat([ours, theirs], [n, m])
            for ours, theirs in zip((*box, 0.0), (-INF, INF, 1.0), strict=True)
        )
        return cls(name, A, b, b, lb, ub, w, np.zeros(n + m), F=F, C=C)

    @property
    def y(self) -> Vector:
        return self.row_lb[: len(self.F)]

    @property
    def box(self) -> tuple[Vector, Vector]:
        return self.lb[: self.F.shape[1]], self.ub[: self.F.shape[1]]

    def arguments(self) -> dict[str, Any]:
        (lb, ub), row_w = self.box, np.repeat([1, INF], [len(self.F), len(self.C)])
        return {
            "A": np.vstack([self.F, self.C]),
            "b": self.row_lb,
            "lb": lb,
            "ub": ub,
            "w": 0,
            "row_w": row_w,
        }

    def whole(self, x: Vector) -> Vector:
        return np.append(x, self.F @ x - self.y)


def spectrum(channels: int, lines: int, rng: Generator) -> Fit:
    """Return a spectrum to be split into overlapping lines of known shape, most of which are absent."""
    place = np.linspace(0, lines, channels)[:, None]
    F = 1 / (1 + np.square((place - np.arange(lines) - 0.5) / rng.uniform(0.4, 0.9, lines)))
    heights = rng.gamma(2, size=lines) * (rng.random(lines) < 0.25)
    return Fit.of(f"spectrum{channels}x{lines}", F, rng.normal(F @ heights, 0.05), (0, INF))


def regression(m: int, n: int, rng: Generator, box: tuple = (0, INF)) -> Fit:
    """Return a regression on correlated predictors, with limits on the coefficients."""
    F = rng.normal(size=(m, n)) + 0.6 * rng.normal(size=(m, 1)) + 0.3
    effects = rng.normal(0.3, 1, n) * (rng.random(n) < m / (4 * n))
    return Fit.of(f"{'signs' if box[1] == INF else 'limits'}{m}x{n}", F, rng.normal(F @ effects), box)


def tracking(days: int, assets: int, rng: Generator) -> Fit:
    """Return the portfolio, with no short sales, whose returns follow an index most closely."""
    returns = rng.normal(size=(days, 4)) @ rng.normal(0.4, 0.5, (4, assets)) + rng.normal(size=(days, assets))
    index = rng.normal(returns[:, : assets // 5].mean(axis=1), 0.5)
    return Fit.of(f"tracking{days}x{assets}", returns, index, (0, INF), whole=True)


# Few variables under many inequalities


def obstacles(count: int, joints: int, rng: Generator) -> Instance:
    """Return the joint speeds nearest to a command, at which a robot closes on no obstacle too fast."""
    towards = rng.normal(size=(count, joints))
    towards /= np.linalg.norm(towards, axis=1, keepdims=True)
    room = rng.uniform(0.05, 1.5, count)
    command = rng.normal(size=joints) + 2 * towards[0]
    return _stated(f"obstacles{count}x{joints}", towards, (-INF, room), (-2, 2), x0=command)


def braking(steps: int, rng: Generator) -> Instance:
    """Return the accelerations nearest to a driver's that keep a car's speed and place within limits."""
    speed = np.tri(steps) / steps
    place = speed @ speed
    limits = np.repeat([[-0.1, -INF], [0.3, 0.08]], steps, axis=1)
    return _stated(
        f"braking{steps}", np.vstack([speed, place]), limits, (-2, 1), x0=rng.normal(0.8, 0.5, steps)
    )


# Solutions that are mostly zero


def shipping(k: int, weight: float, rng: Generator) -> Instance:
    """Return transport between two towns' k sites each, with a cost for distance and a small square term."""
    homes, shops = rng.random((k, 1, 2)), rng.beta(2, 3, (k, 2))
    cost = np.linalg.norm(homes - shops, axis=2).ravel()
    masses = k * rng.dirichlet(np.full(k, 8), 2).ravel()
    A = _members(*np.indices((k, k)).reshape(2, -1))
    p = _stated(f"shipping{k}-{weight:g}", A, (masses, masses), (0, INF), weight, -cost / weight)
    return replace(p, kind="transport")


def sparsemax(n: int, rng: Generator) -> Instance:
    """Return the probabilities nearest to n scores."""
    p = _stated(f"sparsemax{n}", np.ones((1, n)), (1, 1), (0, INF), x0=rng.gumbel(size=n) / 10)
    return replace(p, kind="simplex")


# Shapes


def isotonic(n: int, rng: Generator) -> Instance:
    """Return the rising curve nearest to noisy responses to a dose."""
    responses = rng.normal(np.tanh(np.linspace(-2, 2, n)), 0.4)
    return replace(_stated(f"isotonic{n}", _steps(n), (0, INF), x0=responses), kind="isotonic")


def slope_limited(n: int, rng: Generator) -> Instance:
    """Return the road nearest to the ground whose grade is within a limit."""
    ground = np.cumsum(rng.normal(size=n)) + rng.normal(size=n)
    return _stated(f"grade{n}", _steps(n), (-0.7, 0.7), x0=ground)


def concave(n: int, rng: Generator) -> Instance:
    """Return the concave, rising curve nearest to noisy yields."""
    A = sp.vstack([-_steps(n - 1) @ _steps(n), _steps(n)[-1]])
    return _stated(f"concave{n}", A, (0, INF), x0=rng.normal(np.sqrt(np.arange(n) / n), 0.05))


def rising_table(shape: tuple[int, ...], rng: Generator) -> Instance:
    """Return the table of risks nearest to observed ones that rises along each axis."""
    cells = np.arange(np.prod(shape)).reshape(shape)
    pairs = ((np.delete(cells, -1, axis), np.delete(cells, 0, axis)) for axis in range(len(shape)))
    A = sp.vstack([_arcs(low.ravel(), high.ravel(), cells.size) for low, high in pairs])
    risk = np.indices(shape).sum(axis=0).ravel() / sum(shape)
    name = "rising" + "x".join(map(str, shape))
    return _stated(name, A, (0, INF), (0, 1), rng.integers(1, 20, cells.size), rng.normal(risk, 0.15))


# Networks


def pipes(nodes: int, rng: Generator) -> Instance:
    """Return the flows of least loss in a long network of pipes, each joining nearby nodes."""
    tails = np.tile(np.arange(nodes), 3)
    heads = (tails + np.append(np.ones(nodes, int), rng.integers(2, 40, 2 * nodes))) % nodes
    A, capacity = _arcs(tails, heads, nodes).T, rng.uniform(1, 4, 3 * nodes)
    supply = A @ (0.9 * capacity * rng.choice([-1, 1], 3 * nodes))
    return _stated(f"pipes{nodes}", A, (supply, supply), (-capacity, capacity), 1 / capacity**2)


def reservoirs(days: int, count: int, rng: Generator) -> Instance:
    """Return the releases nearest to a plan, from reservoirs along a river. Their levels have no weight."""
    size = days * count
    change = sp.kron(sp.identity(days) - sp.eye(days, k=-1), sp.identity(count))
    net_release = sp.kron(sp.identity(days), sp.identity(count) - sp.eye(count, k=-1))
    rain = rng.gamma(2, 0.5, (days, count)) * (1 + 0.7 * np.sin(np.arange(days) / 9))[:, None]
    plan = np.tile(1.0 + np.arange(count), days)
    A, none = sp.hstack([net_release, change]), np.zeros(size)
    box = np.append(none, none - 4), np.append(4 * plan, none + 4)
    return _stated(
        f"reservoirs{days}x{count}",
        A,
        (rain.ravel(),) * 2,
        box,
        np.append(1 / plan, none),
        np.append(plan, none),
    )


# Tables and bands


def hierarchy(products: int, shops: int, rng: Generator) -> Instance:
    """Return forecasts by product, range, shop and region, to be made to add up without going negative."""
    product, shop = np.indices((products, shops)).reshape(2, -1)
    S = _members(0 * shop, shop // 4, shop, product // 25, product, product // 25 * shops + shop)
    level = rng.gamma(0.6, 4, len(shop))
    level = np.append(level, S @ level)
    A = sp.hstack([S, -sp.identity(S.shape[0])])
    return _stated(
        f"hierarchy{len(level)}",
        A,
        (0, 0),
        (0, INF),
        1 / (0.5 + level),
        rng.normal(level, np.sqrt(0.5 + level)),
    )


def census(shape: tuple[int, int, int], rng: Generator) -> Instance:
    """Return a survey's three-way table, to be fitted to the census's three two-way ones."""
    area, age, job = np.indices(shape).reshape(3, -1)
    A = _members(area * shape[1] + age, area * shape[2] + job, age * shape[2] + job)
    people = rng.gamma(1.2, 30, len(area))
    survey = people * rng.gamma(3, 1 / 3, len(area))
    return _stated("census" + "x".join(map(str, shape)), A, (A @ people,) * 2, (0, INF), 1 / survey, survey)


def balanced_weights(traits: int, people: int, rng: Generator) -> Instance:
    """Return weights for a control group, whose means must come within a band of the treated group's."""
    A = rng.normal(size=(traits, people))
    A[::2] = A[::2] > 0.5
    treated = np.exp(rng.normal(0, traits**-0.5, traits) @ A)
    A = np.vstack([A, np.ones(people)])
    means, band = A @ treated / treated.mean(), 0.03 * people * A.std(axis=1)
    return _stated(f"controls{traits}x{people}", A, (means - band, means + band), (0, INF), x0=1)


def loose_totals(people: int, rng: Generator) -> Instance:
    """Return survey weights whose totals by category may each be missed by half a per cent."""
    A = _members(*(rng.integers(levels, size=people) for levels in (3, 12, 30, 80)))
    design = rng.gamma(4, 25, people)
    totals = A @ (design * np.exp(rng.normal(0, 0.2, A.shape[0]) @ A).clip(0.55, 1.9))
    return _stated(
        f"totals{people}", A, (0.995 * totals, 1.005 * totals), (design / 2, 2 * design), 1 / design, design
    )


def _family(*makers: tuple) -> Callable[[Generator], Iterator[Instance]]:
    return lambda rng: (make(*sizes, rng) for make, *sizes in makers)


def _limited(m: int, n: int, rng: Generator) -> Fit:
    return regression(m, n, rng, (-0.5, 1))


APPLICATIONS = {
    "fits": _family(
        (spectrum, 120, 15),
        (spectrum, 2000, 200),
        (regression, 300, 60),
        (regression, 3000, 300),
        (regression, 150, 1200),
        (_limited, 800, 150),
        (tracking, 250, 100),
        (tracking, 120, 600),
    ),
    "filters": _family(
        *((obstacles, *size) for size in ((8, 3), (30, 6), (120, 14), (800, 24), (400, 80))),
        (braking, 20),
        (braking, 80),
    ),
    "transport": _family(
        (shipping, 100, 1), (shipping, 400, 1), (shipping, 300, 0.05), (sparsemax, 5000), (sparsemax, 300_000)
    ),
    "shapes": _family(
        (slope_limited, 2000),
        (slope_limited, 30_000),
        (concave, 500),
        (rising_table, (60, 80)),
        (rising_table, (12, 12, 12)),
    ),
    "isotonic": _family((isotonic, 20_000)),
    "networks": _family((pipes, 1000), (pipes, 15_000), (reservoirs, 120, 5), (reservoirs, 1500, 8)),
    "tables": _family(
        (hierarchy, 100, 8), (hierarchy, 1000, 20), (census, (20, 10, 12)), (census, (60, 18, 25))
    ),
    "bands": _family((balanced_weights, 15, 1500), (balanced_weights, 60, 8000), (loose_totals, 20_000)),
}
