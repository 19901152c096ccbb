"""The refined fit's sets. Those called new were first run after its constants were fixed."""

import os
from pathlib import Path

import numpy as np
import optimality_cases as first
from optimality_cases import CORNERS, Case, example
from scipy.interpolate import RBFInterpolator
from seminorms import cells, seminorm


def gravity():
    """Return the distinct stations of the survey, which is not bundled, and their readings."""
    path = Path(os.environ["SOBIT_REFERENCE_DATA"]) / "south_africa_gravity.csv"
    table = np.genfromtxt(path, delimiter=",", names=True)
    points, kept = np.unique(
        np.c_[table["longitude"], table["latitude"]], axis=0, return_index=True
    )
    return points, table["gravity"][kept]


def against_splines(name, points, values):
    quadrature = cells(points, 2, 2)
    splines = (RBFInterpolator(points, values, kernel=k) for k in ("thin_plate_spline", "cubic"))
    best = min(seminorm(spline, quadrature, 2, 4) for spline in splines)
    return Case(name, points, values, 2, 4, best, quadrature)


def terrain():
    return (against_splines(name, *example(name)) for name in ("terrain", "terrain_400"))


def survey():
    """The 250 stations around each of three, and 250 from all over."""
    if "SOBIT_REFERENCE_DATA" in os.environ:
        (points, values), random = gravity(), np.random.default_rng(11)
        for centre in points[random.integers(len(points), size=3)]:
            near = np.argsort(((points - centre) ** 2).sum(axis=1))[:250]
            yield against_splines("a district", points[near] - centre, values[near])
        some = random.permutation(len(points))[:250]
        yield against_splines("the whole country", points[some], values[some])


def wave(points):
    x, y = points[:, 0], points[:, -1]
    return np.exp(x - y / 2) + np.cos(3 * y + x) / 2


def sampled(name, points, m=2):
    quadrature = cells(points, 2, 2)
    return Case(name, points, wave(points), m, 4, seminorm(wave, quadrature, m, 4), quadrature)


def turned(random, x, y):
    angle = random.random() * np.pi
    cos, sin = np.cos(angle), np.sin(angle)
    return np.c_[x, y] @ [[cos, sin], [-sin, cos]]


def uneven(random, count):
    """Points of (-1/2, 1/2), whose gaps differ by a factor of up to 4."""
    return (np.arange(count) + 0.2 + 0.6 * random.random(count)) / count - 0.5


def degenerate():
    random, kinds = np.random.default_rng(12), []
    for k in (3, 9):
        t = 2 * uneven(random, 130)
        kinds.append(("arc", 0.6 + 2.0**-k * turned(random, np.sin(t), np.cos(t))))
    for k in (6, 13):
        t = np.r_[uneven(random, 65), uneven(random, 65)] / 2
        kinds.append(("parallel lines", 0.5 + turned(random, t, 2.0**-k * (np.arange(130) < 65))))
    sizes = 2.0 ** -random.uniform(4, 16, (8, 1, 1))
    clusters = random.random((8, 1, 2)) + sizes * random.normal(size=(8, 14, 2))
    kinds.append(("clusters", clusters.reshape(-1, 2)))
    points, gaps = random.random((45, 2)), 2.0 ** -random.uniform(6, 24, (45, 1))
    kinds.append(("close pairs", np.r_[points, points + gaps * random.normal(size=(45, 2))]))
    return (sampled(name, np.r_[CORNERS, points]) for name, points in kinds)


def spread(m, counts):
    random = np.random.default_rng(13)
    for count in counts:
        grid = np.indices((count, count)).reshape(2, -1).T
        yield sampled(f"{count**2} points", (grid + 0.8 * random.random(grid.shape)) / count, m)


def curves(m):
    random = np.random.default_rng(14)
    t = uneven(random, 150)
    yield sampled("a long curve", turned(random, t, np.sin(5 * t) / 9), m)
    yield sampled(
        "a spiral", (t[:, None] + 0.8) / 2 * turned(random, np.cos(9 * t), np.sin(9 * t)), m
    )
    t = uneven(random, 40)
    yield sampled(
        "four tracks", np.concatenate([turned(random, t, t * t / k) for k in (1, 3, 9, 27)]), m
    )
    yield sampled("a tight arc", np.r_[CORNERS, 0.4 + turned(random, np.sin(t), np.cos(t)) / 20], m)
    t = uneven(random, 600)
    yield sampled("600 points on a curve", turned(random, t, np.sin(3 * t) / 5), m)


def tight_curves(m, count=12):
    """One to three short curves of any bend, at sizes down to 2^-11, among scattered points."""
    for seed in range(count):
        random = np.random.default_rng([15, seed])
        parts = [CORNERS, random.random((random.integers(30), 2))]
        for _ in range(curves := 1 + seed % 3):
            t = uneven(random, random.integers(5, 130 // curves))
            a, b, c = random.normal(size=3)
            shape = (np.cos(4 * a * t), np.sin(4 * a * t)) if seed % 2 else (t, b * t**2 + c * t**3)
            parts.append(random.random(2) + turned(random, *shape) / 2 ** random.uniform(1, 11))
        yield sampled(f"seed {seed}", np.concatenate(parts), m)


def new_lines():
    return list(first.on_a_line(2, 2, seeds=9))[32:]


FUNCTION, SPLINE = "the sampled function", "the better spline"
GROUPS = {
    "n=1 m=2 p=2": ("the optimum", 1.05, lambda: first.on_a_line(2, 2)),
    "n=1 m=2 p=2, new": ("the optimum", 1.05, new_lines),
    "n=1 m=1 p=3": ("the optimum", 1.05, lambda: first.on_a_line(1, 3, seeds=1)),
    "W n=1 m=1 p=2": ("the optimum", None, first.inhomogeneous),
    "n=2 m=2 p=4 terrain": (SPLINE, 1.1, terrain),
    "n=2 m=2 p=4 gravity, new": (SPLINE, 1.1, survey),
    "n=2 m=2 p=4 degenerate": (FUNCTION, 1.5, first.degenerate),
    "n=2 m=2 p=4 degenerate, new": (FUNCTION, 1.5, degenerate),
    "n=2 m=2 p=4 near a line": (FUNCTION, 1.5, first.near_a_line),
    "n=2 m=2 p=4 on curves": (FUNCTION, 1.5, lambda: first.curves(2)),
    "n=1 m=3 p=2": (FUNCTION, 1.5, lambda: first.higher(1, 3, 2, 40, 16)),
    "n=2 m=3 p=4": (FUNCTION, 1.5, lambda: first.higher(2, 3, 4, 40, 4)),
    "n=2 m=3 p=4, new": (FUNCTION, 1.5, lambda: spread(3, (8, 14, 20))),
    "n=2 m=3 p=4 on curves": (FUNCTION, 30, lambda: first.curves(3, 4)),
    "n=2 m=3 p=4 on longer curves": (FUNCTION, 30, lambda: curves(3)),
    "n=2 m=3 p=4 on tight curves, new": (FUNCTION, 30, lambda: tight_curves(3)),
    "n=2 m=4 p=4, new": (FUNCTION, None, lambda: spread(4, (7, 15))),
    "n=3 m=2 p=4": (FUNCTION, None, lambda: first.higher(3, 2, 4, 25, 2)),
}
"""For each group: what it is measured against, the most that C may be, and its cases."""
