"""The time of `compare` with blame, over that of its two runs alone.

The two runs alone are the algorithm called directly, with its inputs entered: once on the finite
backend, and once on the reference that the comparison ended with (`Exact`, or its last `Ball`).
Each time is the least time of several rounds, taken in turns.
"""

import argparse
import time
from fractions import Fraction

import numpy as np

import sobit
from sobit.api.compare import subject_of
from sobit.api.subjects import load_subjects


def horner(coefficients, x):
    value = 0 * x
    for coefficient in coefficients:
        value = value * x + coefficient
    return value


def accumulate(x, y):
    total = x
    for _ in range(10_000):
        total = total + x * y
    return total


def logistic(x):
    for _ in range(1000):
        x = 4 * x * (1 - x)
    return x


def mean_orbit(x):
    for _ in range(40):
        x = 4 * x * (1 - x)
    return x.mean()


def oscillator(state, matrix):
    for _ in range(500):
        state = state + matrix @ state / 100
    return state


def variance(x):
    deviations = x - x.mean()
    return deviations @ deviations / (len(x) - 1)


def distances(x, y):
    return np.sqrt(x * x + y * y).sum()


def eliminate(a):
    for k in range(len(a) - 1):
        a[k + 1 :] -= np.outer(a[k + 1 :, k] / a[k, k], a[k])
    return a[-1, -1]


def decimals(*shape):
    thousandths = np.random.default_rng(shape).integers(1, 1000, shape)
    return thousandths.astype(object) * Fraction(1, 1000)


def subjects():
    cases = {
        "10,000 single products and sums": (accumulate, "0.1", "0.7"),
        "1,000 logistic steps": (logistic, "0.1"),
        "40 logistic steps on 5,000 numbers": (mean_orbit, decimals(5000)),
        "500 steps on a 2-vector": (oscillator, [1, 0], [[0, 1], [-1, 0]]),
        "x * y + x on 50,000 doubles": (lambda x, y: x * y + x, *decimals(2, 50_000).astype(float)),
        "Horner, degree 20 at 5,000 points": (horner, decimals(21), decimals(5000)),
        "variance of 50,000 numbers": (variance, decimals(50_000)),
        "variance of 50,000 doubles": (variance, decimals(50_000).astype(float)),
        "sum of 10,000 roots": (distances, decimals(10_000), decimals(10_000)[::-1]),
        "60 x 60 matrix product": (np.matmul, decimals(60, 60), decimals(60, 60)),
        "40 x 40 elimination": (eliminate, decimals(40, 40) + 10 * np.eye(40, dtype=int)),
    }
    functions = {name: subject_of(f, tuple(inputs), None) for name, (f, *inputs) in cases.items()}
    fits = {f"fit of {name}": load_subjects(f"example:{name}")[0] for name in ("nile", "terrain")}
    return functions | fits


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def ratio(subject, backend, rounds):
    """Return the seconds of the two runs alone, and how many times as long `compare` takes."""
    first = sobit.compare(subject, backend=backend)
    assert first.blame, first.message or first.notes
    is_ball = first.reference == "ball"
    reference = sobit.Ball.quickest(first.reference_bits) if is_ball else sobit.Exact()
    alone, compared = [], []
    for _ in range(rounds):
        alone.append(seconds(lambda: [subject.run(b, b.array) for b in (backend, reference)]))
        compared.append(seconds(lambda: sobit.compare(subject, backend=backend)))
    return min(alone), min(compared) / min(alone)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    backends = [sobit.Machine(64), sobit.Float("float64")]
    print(f"{'':36}" + "".join(f"{backend!r:>24}" for backend in backends))
    for name, subject in subjects().items():
        figures = [ratio(subject, backend, rounds) for backend in backends]
        cells = [f"{times:.1f} x {alone:.3f} s" for alone, times in figures]
        print(f"{name:36}" + "".join(f"{cell:>24}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
