"""Time one 2-D fit on each backend, as a multiple of its time on float64.

    python precision/benchmarks/backends.py [--points 10000] [--exact]

The fit has m = 2 and p = 4, on random points, and is evaluated at as many others. Each run has a
process of its own, whose time and peak memory are taken. Exits with 1 if the target is missed.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from peaks import peak_bytes

import sobit
from sobit.arithmetic import machine_implementation

TARGET = 15
MACHINE = sobit.Machine(128)
REFERENCE = sobit.Ball(384)  # the first ball that a comparison at 128 bits tries


def fit_and_query(backend, count):
    """Return the seconds, the peak megabytes and the values found."""
    points, queries = np.random.default_rng(0).random((2, count, 2))
    x, y = points.T
    began = time.perf_counter()
    found = sobit.fit(points, np.sin(2 * x) * np.cos(y) + x * y, m=2, p=4, backend=backend)(queries)
    seconds = time.perf_counter() - began
    peak = peak_bytes() // 1024
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return seconds, megabytes, found if backend is None else found.to_float64()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--exact", action="store_true", help="time Exact too")
    options = parser.parse_args()
    backends = [None, MACHINE, REFERENCE, *[sobit.Exact()] * options.exact]
    runs = {backend: [] for backend in backends}
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for backend in backends * options.repeats:
            runs[backend].append(pool.submit(fit_and_query, backend, options.points).result())
    best = {backend: min(each, key=lambda run: run[0]) for backend, each in runs.items()}

    print(f"{options.points:,} points. Machine: {machine_implementation()}.\n")
    print("| Backend      | Seconds | Times float64 | Peak MB | Largest difference from float64 |")
    print("|:-------------|--------:|--------------:|--------:|--------------------------------:|")
    base, _, doubles = best[None]
    for backend, (seconds, megabytes, values) in best.items():
        print(
            f"| {backend or 'float64'!s:12} | {seconds:7.1f} | {seconds / base:13.1f} "
            f"| {megabytes:7.0f} | {abs(values - doubles).max():31.0e} |"
        )
    if best[MACHINE][0] > TARGET * base:
        sys.exit(f"\nTarget missed: {MACHINE} takes more than {TARGET} times as long as float64")


if __name__ == "__main__":
    main()
