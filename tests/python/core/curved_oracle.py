"""Seeded problems of the entropy and logit distances, and their solutions to some forty digits."""

from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np

exact = np.frompyfunc(lambda value: Decimal(float(value)), 1, 1)


def term(distance, x0, w, lb, ub, z):
    """Return x(z) and its slope."""
    if x0 == 0 or w.is_infinite():
        return x0, 0
    if lb == ub:
        return lb, 0
    if distance == "entropy":
        x = x0 * min((z if x0 > 0 else -z) / w, Decimal(5000)).exp()
        return (x, abs(x) / w) if lb < x < ub else (min(max(x, lb), ub), 0)
    rate = abs(x0) * (ub - lb) / ((x0 - lb) * (ub - x0)) / w
    odds = min(rate * z, Decimal(5000)).exp() * (x0 - lb) / (ub - x0)
    return (lb + ub * odds) / (1 + odds), rate * (ub - lb) * odds / (1 + odds) ** 2


def point(problem, z):
    """Return x(z) and the slopes, as arrays of decimals."""
    vectors = (exact(problem[name]) for name in ("x0", "w", "lb", "ub"))
    return np.array([term(problem["distance"], *each) for each in zip(*vectors, z, strict=True)]).T


def eliminate(matrix, right):
    """Solve a positive definite system."""
    rows = np.column_stack([matrix, right])
    for k in range(len(rows)):
        pivot = rows[k] / rows[k, k]
        rows = rows - np.outer(rows[:, k], pivot)
        rows[k] = pivot
    return rows[:, -1]


def newton(problem, A, b, give, u):
    """Return the x(u) for which ``A x + give * u = b``, or None if damped steps from u do not reach it."""
    with localcontext(prec=70):
        A, b, give, u = map(exact, (A, b, give, u))
        x, slopes = point(problem, u @ A + Decimal(0))
        for _ in range(100):
            miss = b - A @ x - give * u
            if (abs(miss) <= (abs(A) @ abs(x) + abs(b)) * Decimal("1e-40")).all():
                return x.astype(float)
            normal = (A * slopes) @ A.T + np.diag(give)
            du = eliminate(normal + np.diag(normal.diagonal() * Decimal("1e-35") + Decimal("1e-900")), miss)
            for _ in range(40):
                x, slopes = point(problem, (u + du) @ A)
                if du @ (b - A @ x - give * (u + du)) >= -(du @ miss) / 2:
                    break
                du = du / 2
            else:
                return None
            u = u + du
    return None


def variables(rng, distance, n, spread):
    """Return x0 of either sign with some zeros, over so many decades, and weights and bounds to suit."""
    x0 = 10 ** rng.uniform(-spread / 2, spread / 2, n) * np.where(rng.random(n) < rng.choice([0, 0.3]), -1, 1)
    x0[rng.random(n) < rng.choice([0, 0.1])] = 0
    w = 10 ** (rng.uniform(-1, 1, n) * rng.integers(2))
    w[rng.random(n) < rng.choice([0, 0.1])] = np.inf
    share = 1 if distance == "logit" else rng.choice([0, 0.3])
    lb = np.where(rng.random(n) < share, x0 - abs(x0) * rng.uniform(0.1, 1.2, n), -np.inf)
    ub = np.where(rng.random(n) < share, x0 + abs(x0) * rng.uniform(0.1, 3, n), np.inf)
    return {"distance": distance, "x0": x0, "w": w, "lb": lb, "ub": ub}


def matrix(rng, m, n):
    kind = rng.integers(3)
    if kind == 0:
        return rng.standard_normal((m, n)) * 10 ** (rng.uniform(-3, 3, (m, 1)) * rng.integers(2))
    return (rng.random((m, n)) < 0.4) * (1.0 if kind == 1 else rng.integers(-3, 4, (m, n)).astype(float))


def planted(rng, distance, n, spread, pull):
    """Return a problem with equalities, bands and soft rows; its solution or None; and the planted x."""
    m = rng.integers(1, min(n // 2, 6) + 1)
    A, problem = matrix(rng, m, n), variables(rng, distance, n, spread)
    kinds = rng.choice(["equal", "pushed", "idle", "soft"], m) if rng.integers(2) else np.full(m, "equal")
    u = pull * rng.standard_normal(m) / abs(A).max(axis=1).clip(min=1e-9) * (kinds != "idle") * A.any(axis=1)
    x = point(problem, exact(u) @ exact(A))[0].astype(float)
    terms = abs(A) @ abs(x)
    give = np.where(kinds == "soft", terms / np.where(u == 0, 1, abs(u)), 0)
    with np.errstate(divide="ignore"):
        row_w = 1 / give
    b, is_band = A @ x + give * u, np.isin(kinds, ["pushed", "idle"])
    row_lb, row_ub = b - terms * (is_band & (u <= 0)), b + terms * (is_band & (u >= 0))
    live = u != 0
    solution = newton(problem, A[live], b[live], give[live], u[live]) if live.any() else x
    return problem | {"A": A, "row_lb": row_lb, "row_ub": row_ub, "row_w": row_w}, solution, x


def on_a_face(rng, n, spread):
    """Return an entropy problem in whole numbers whose rows force some entries to zero, and its solution."""
    m = rng.integers(2, min(n // 2, 5) + 1)
    A = rng.integers(0, 3, (m, n)).astype(float)
    forced = rng.random(n) < 0.3
    A[0] = rng.integers(0, 2, m - 1) @ A[1:] + forced * rng.integers(1, 3, n)
    b = A @ (rng.integers(1, 9, n) * ~forced)
    x0, ones = 10 ** rng.uniform(-spread / 2, spread / 2, n), np.ones(n)
    problem = {"distance": "entropy", "x0": x0, "w": ones, "lb": -np.inf * ones, "ub": np.inf * ones}
    live = np.flatnonzero((A[1:] * ~forced).any(axis=1)) + 1
    face = problem | {"x0": x0 * ~forced}
    solution = newton(face, A[live], b[live], 0 * b[live], 0 * b[live]) if len(live) else face["x0"]
    return problem | {"A": A, "b": b}, solution


def reach(problem):
    """Return the box in which the distance is finite."""
    x0, lb, ub = (problem[name] for name in ("x0", "lb", "ub"))
    if problem["distance"] == "entropy":
        lb, ub = np.where(x0 > 0, np.maximum(lb, 0), lb), np.where(x0 < 0, np.minimum(ub, 0), ub)
    stays = (x0 == 0) | np.isinf(problem["w"])
    return np.where(stays, x0, lb), np.where(stays, x0, ub)


def beyond_reach(rng, distance, n, spread, gap):
    """Return a problem whose rows miss the box by a share of their terms, or None if the draw has none."""
    m = rng.integers(1, min(n // 2, 6) + 1)
    A, problem, ray = matrix(rng, m, n), variables(rng, distance, n, spread), rng.standard_normal(m)
    lb, ub = reach(problem)
    A *= np.where(np.isinf(np.where(ray @ A > 0, ub, lb)), -1, 1)
    z = ray @ A
    corner = np.where(z == 0, problem["x0"], np.where(z > 0, ub, lb))
    terms = abs(A) @ np.maximum(abs(corner), abs(problem["x0"]))
    return problem | {"A": A, "b": A @ corner + gap * np.sign(ray) * terms} if terms.any() else None


def proves(problem, certificate):
    """Say, in rational arithmetic, whether no x within reach has ``A x = b``."""
    rational = np.frompyfunc(Fraction, 1, 1)
    u, A = rational(certificate), problem["A"]
    margin = u @ rational(problem["b"])
    for z, size, low, high in zip(u @ rational(A), abs(certificate) @ abs(A), *reach(problem), strict=True):
        corner = high if z > 0 else low
        if np.isfinite(corner):
            margin -= z * Fraction(corner)
        elif abs(z) > 1e-13 * size:
            return False
    return margin > 0


def error(problem, x, solution):
    """Return the error of each entry, as a share of the scale at which it is promised."""
    A = abs(problem["A"])
    row_scales = A @ abs(solution) / (100 * np.sqrt(np.count_nonzero(A) / (len(A) + 1) + 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        least = np.where((A > 0) & (row_scales[:, None] > 0), row_scales[:, None] / A, np.inf).min(axis=0)
    least = np.where(np.isinf(least), abs(problem["x0"]), least)
    own = abs(solution) if problem["distance"] == "entropy" else np.maximum(abs(solution), abs(problem["x0"]))
    return abs(x - solution) / np.maximum(own, least).clip(min=1e-300)
