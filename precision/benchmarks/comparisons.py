"""The time of a whole comparison, with blame, over that of running the code again in long doubles.

    python precision/benchmarks/comparisons.py [--parts speed,growth,solve]

Times are by the clock, the least of several rounds taken in turns. Each peak of memory is that of
a process of its own.
"""

import argparse
import subprocess
import sys
import time

import numpy as np
from peaks import peak_bytes

import sobit


def stencil(u):
    for _ in range(50):
        inner = u[1:-1, 1:-1]
        around = u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2]
        u[1:-1, 1:-1] = inner + 0.2 * (around - 4 * inner)
    return u


def softmax(x):
    weights = np.exp(x - x.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def product(a, b):
    return a @ b


def variance(x):
    deviations = x - x.mean()
    return (deviations * deviations).sum() / (len(x) - 1)


def solve(a, b):
    return np.linalg.solve(a, b)


def subjects(work=1):
    """Return each function with its inputs, which take `work` times the usual operations."""
    normal = np.random.default_rng(0).standard_normal
    side, order = round(200 * work ** (1 / 2)), round(200 * work ** (1 / 3))
    return {
        "50 steps of a 200 × 200 stencil": (stencil, normal((side, side))),
        "softmax of 300 × 1000": (softmax, normal((300 * work, 1000))),
        "200 × 200 matrix product": (product, *normal((2, order, order))),
        "variance of a million numbers": (variance, normal(10**6 * work)),
    }


# The backend, the type of the inputs, and the options
SETTINGS = {
    "`Native()`, float64": (sobit.Native(), np.float64, {}),
    "`Native()`, float32": (sobit.Native(), np.float32, {}),
    '`Float("float32")`': (sobit.Float("float32"), np.float64, {"reference": "ball"}),
}


def seconds(work, *args):
    started = time.perf_counter()
    work(*args)
    return time.perf_counter() - started


def compared(setting, function, *inputs):
    backend, dtype, options = SETTINGS[setting]
    given = [x.astype(dtype, copy=False) for x in inputs]
    result = sobit.compare(function, *given, backend=backend, **options)
    assert result.sharp, result
    assert abs(sum(row["share"] for row in result.blame) - 1) < 0.05, result.notes


def seconds_in_long_doubles(function, *inputs):
    return seconds(function, *(x.astype(np.longdouble) for x in inputs))


def table(header, rows):
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def speed_row(name, subject, rounds):
    plain, ours = [], {setting: [] for setting in SETTINGS}
    for _ in range(rounds):
        for setting, times in ours.items():
            plain.append(seconds_in_long_doubles(*subject))
            times.append(seconds(compared, setting, *subject))
    cells = (f"{min(times):.2f} s, {min(times) / min(plain):.0f} times" for times in ours.values())
    return name, f"{min(plain):.3f} s", *cells


def speed(rounds):
    rows = (speed_row(name, subject, rounds) for name, subject in subjects().items())
    table(["Subject", "`np.longdouble`", *SETTINGS], rows)


def alone(name, setting, work):
    """Print the seconds of one comparison, and this process's peak in GB."""
    subject = subjects(int(work))[name]
    compared(setting, variance, np.arange(1, 10**5) / 7)  # what is done once is not counted
    taken = seconds(compared, setting, *subject)
    print(taken, peak_bytes() / 1e9)


def growth_cell(name, setting, rounds):
    def measured(work):
        command = [sys.executable, __file__, "--alone", name, setting, str(work)]
        runs = [subprocess.check_output(command).split() for _ in range(rounds)]
        return np.array(runs, float).min(axis=0)

    small, large = measured(1), measured(10)
    return f"{small[1]:.2f} GB; {large[0] / small[0]:.1f} and {large[1] / small[1]:.1f}"


def growth(rounds):
    print("The peak; and the time and the peak for ten times the work, over the usual\n")
    rows = ((name, *(growth_cell(name, each, rounds) for each in SETTINGS)) for name in subjects())
    table(["Subject", *SETTINGS], rows)


def giving_up(rounds):
    normal = np.random.default_rng(0).standard_normal
    inputs = normal((150, 150)), normal(150)

    def row(backend):
        def run(reference):
            sobit.compare(solve, *inputs, backend=backend, reference=reference)

        times = [[seconds(run, kind) for kind in ("auto", "ball")] for _ in range(rounds)]
        auto, ball = np.min(times, axis=0)
        return f"`{backend!r}`", f"{auto:.2f} s", f"{ball:.2f} s", f"{auto / ball:.1f}"

    backends = sobit.Native(), sobit.Float("float32"), sobit.Machine(64)
    table(["150 × 150 solve on", "By default", '`reference="ball"`', "Ratio"], map(row, backends))


PARTS = {"speed": speed, "growth": growth, "solve": giving_up}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", default=",".join(PARTS))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--alone", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.alone:
        alone(*arguments.alone)
    for part in () if arguments.alone else arguments.parts.split(","):
        PARTS[part](arguments.rounds)
