"""The time of a whole comparison, blame included, of a large eigenproblem and a long FFT."""

import time

import numpy as np

import sobit

random = np.random.default_rng(0)
square = random.normal(size=(100, 100))
CASES = {
    "eigvalsh, 100 x 100": (np.linalg.eigvalsh, square + square.T),
    "fft, 65,536 points": (np.fft.fft, random.normal(size=2**16) + 1j * random.normal(size=2**16)),
}

for name, (function, operand) in CASES.items():
    for backend in (sobit.Native(), sobit.Float("float32"), sobit.Machine(64)):
        start = time.perf_counter()
        c = sobit.compare(function, operand, backend=backend)
        seconds, blame = time.perf_counter() - start, "with" if c.blame else "without"
        print(f"{name}, {backend}: {seconds:.1f} s, {c.relative_bits:.1f} bits, {blame} blame")
