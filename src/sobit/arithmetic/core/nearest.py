"""Rounding to the nearest whole number, from a backend's floor and comparisons."""

from __future__ import annotations

import numpy as np

from sobit.arithmetic.core.array import Array
from sobit.errors import Undecided

TO_NEAREST = ("rint", "round")
"""C's names: a tie goes to the even number, or away from zero."""


def nearest_whole(name: str, x: Array) -> Array:
    """Return the function of `TO_NEAREST` with this name. None of its steps rounds."""
    backend = x.backend
    if backend.number_format and backend.number_format.least_exponent >= 0:
        return x.copy()  # all its numbers are whole, and it has no 1/2
    size, half = abs(x), backend.ratios(1, 2)
    try:
        whole = size.floor_integers().astype(object)
    except Undecided:  # a ball around a whole number k: start from k - 1, and go up
        whole = (size - half).floor_integers().astype(object)
    rest = size - backend.ratios(whole)
    up = rest >= half
    if name == "rint":
        up = up & ((whole % 2 == 1) | (rest != half))
    return with_sign_of(x, backend.ratios(whole + np.asarray(up, dtype=np.int64)))


def with_sign_of(x: Array, size: Array) -> Array:
    """Return sign(x) * size. The size is 0 wherever the sign jumps, so this takes no decision."""
    return Array(x.backend, x.backend.sign(x.storage)) * size
