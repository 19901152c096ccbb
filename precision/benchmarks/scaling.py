"""Measure the fit's time, memory and size as N grows, beside scipy's interpolators.

    python precision/benchmarks/scaling.py [--plot scaling.png] [--only time,pairs,clusters,million]

Points are uniform in the unit square, and m = 2, p = 4. Each run has a process of its own, whose
peak memory is taken. Times are by the clock, the least of three rounds taken in turns. The million
points run once, only if asked for, and take minutes. Exits with 1 if a target is missed.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from peaks import peak_bytes
from scipy.interpolate import CloughTocher2DInterpolator, RBFInterpolator

import sobit

QUERIES = 10_000
COUNTS = {
    "practical": (1_000, 10_000, 100_000),
    "refined": (1_000, 10_000, 100_000),
    "RBFInterpolator": (1_000, 10_000),  # it would need 80 GB for 100,000
    "CloughTocher2DInterpolator": (1_000, 10_000, 100_000),
}
ROUNDS = 3
PEERS = {
    "RBFInterpolator": RBFInterpolator,
    "CloughTocher2DInterpolator": CloughTocher2DInterpolator,
}


class Run(NamedTuple):
    fit: float
    queries: float
    gigabytes: float
    error: float
    sizes: dict


def known(points):
    x, y = points[:, 0], points[:, -1]
    return np.sin(2 * x) * np.cos(y) + x * y


def measure(method, count, dimension=2):
    random = np.random.default_rng(0)
    points = random.random((count, dimension))
    queries = 0.1 + 0.8 * random.random((QUERIES, dimension))
    values, operator = known(points), None
    began = time.perf_counter()
    if method == "practical":
        operator = sobit.extension_operator(points)
        function = operator(values)
    elif method == "refined":
        function = sobit.fit(points, values, method=method)
    else:
        function = PEERS[method](points, values)
    fitted = time.perf_counter()
    error = abs(function(queries) - known(queries)).max()
    ended = time.perf_counter()
    sizes = per_point(operator.sizes, count) if operator else {}
    peak = peak_bytes() / 2**30
    return Run(fitted - began, ended - fitted, peak, error, sizes)


def apart(*arguments):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(measure, *arguments).result()


def per_point(sizes, count):
    return {name: size if name == "max_depth" else size / count for name, size in sizes.items()}


def paired(count, octaves):
    """Return the sizes for pairs of points that are about 2**-octaves apart, in any direction."""
    random = np.random.default_rng(0)
    first = random.integers(2**40, size=(count // 2, 2)).astype(object) * Fraction(1, 2**40)
    angles = random.random(count // 2) * 2 * np.pi
    steps = np.rint(256 * np.c_[np.cos(angles), np.sin(angles)]).astype(int).astype(object)
    points = np.concatenate([first, first + steps * Fraction(1, 2 ** (octaves + 8))])
    return per_point(sobit.extension_operator(points).sizes, count)


def clustered(method):
    """Return the time for 2,000 points in 100 clusters of many sizes, over that for even ones."""
    random = np.random.default_rng(0)
    sizes = 2.0 ** -np.linspace(4, 44, 100)[:, np.newaxis, np.newaxis]
    clusters = (random.random((100, 1, 2)) + sizes * random.random((100, 20, 2))).reshape(-1, 2)
    sets, seconds = (clusters, random.random((2_000, 2))), np.full(2, np.inf)
    for k in (0, 1) * 3:
        began = time.perf_counter()
        sobit.fit(sets[k], known(sets[k]), method=method)
        seconds[k] = min(seconds[k], time.perf_counter() - began)
    print(f"{method}: {seconds[0]:.2f} s in clusters, and {seconds[1]:.2f} s if even")
    return seconds[0] / seconds[1]


def report(what, figure, most):
    print(f"{what}: {figure:.2f} (at most {most}){'' if figure <= most else '  MISSED'}")
    return figure <= most


def report_sizes(what, before, after):
    for name in before:
        print(f"  {name}: {before[name]:.1f} and {after[name]:.1f}")
    return report(what, max(after[name] / before[name] for name in before), 1.5)


def timing(plot):
    print(
        "| Method | N | Fit, s | 10,000 queries, s | Peak, GB | Largest error |\n"
        + "|---" * 6
        + "|"
    )
    cases = [(method, count) for method, counts in COUNTS.items() for count in counts]
    rounds = [{case: apart(*case) for case in cases} for _ in range(ROUNDS)]
    runs = {}
    for case in cases:
        run = runs[case] = min((each[case] for each in rounds), key=lambda r: r.fit + r.queries)
        cells = f"{run.fit:.2f} | {run.queries:.2f} | {run.gigabytes:.2f} | {run.error:.1e}"
        print(f"| {case[0]} | {case[1]:,} | {cells} |")
    if plot:
        draw(runs, plot)
    total = {key: run.fit + run.queries for key, run in runs.items()}
    small, middle, large = (("practical", count) for count in COUNTS["practical"])
    peer = "CloughTocher2DInterpolator"
    errors = [runs["refined", count].error / runs[peer, count].error for count in COUNTS[peer]]
    return [
        report("time over Clough-Tocher's at 100,000", total[large] / total[peer, 100_000], 5),
        report("refined over practical at 100,000", total["refined", 100_000] / total[large], 4),
        report("the refined error over Clough-Tocher's, at worst", max(errors), 0.2),
        report("time over the dense spline's", total[middle] / total["RBFInterpolator", 10_000], 1),
        report("fit of 100,000 over 10,000", runs[large].fit / runs[middle].fit, 14),
        report("gigabytes at 100,000", runs[large].gigabytes, 4),
        report("query at 100,000 over 1,000", runs[large].queries / runs[small].queries, 3),
        report_sizes("sizes per point, 100,000 over 1,000", runs[small].sizes, runs[large].sizes),
    ]


def draw(runs, path):
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for method, counts in COUNTS.items():
        for panel, field in zip(panels, ("fit", "queries"), strict=True):
            seconds = [getattr(runs[method, count], field) for count in counts]
            panel.loglog(counts, seconds, "o-", label=method)
    for panel, title in zip(panels, ("The fit", "10,000 queries"), strict=True):
        panel.set(title=title, xlabel="points", ylabel="seconds")
        panel.grid(alpha=0.3)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plot")
    parser.add_argument("--only", default="time,pairs,clusters")
    options = parser.parse_args()
    parts, met = options.only.split(","), []
    if "time" in parts:
        met += timing(options.plot)
    if "pairs" in parts:
        wide, close = paired(2_000, 20), paired(2_000, 200)
        met.append(report_sizes("sizes per point, gaps of 2^-200 over 2^-20", wide, close))
    if "clusters" in parts:
        met += [
            report("clusters over even points", clustered(m), 2) for m in ("practical", "refined")
        ]
    if "million" in parts:
        for method, dimension in (("practical", 1), ("practical", 2), ("refined", 2)):
            run = apart(method, 1_000_000, dimension)
            print(f"{method}, n = {dimension}: {run.fit:.0f} s, largest error {run.error:.1e}")
            met.append(report("gigabytes for a million points", run.gigabytes, 4 * dimension))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
