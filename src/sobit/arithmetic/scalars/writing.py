"""Exact numbers as Fractions, bytes and doubles."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np
from gmpy2 import mpfr, mpq
from numpy.typing import NDArray

_PYTHONS = frozenset((int, float, Fraction, mpq, mpfr))


def each(function: Callable[..., Any], *arrays: Any) -> NDArray[np.object_]:
    """Apply `function` to broadcast elements. The result is an object array, 0-d included."""
    if _PYTHONS.issuperset(map(type, arrays)):  # several times as quick
        result = np.empty((), dtype=object)
        result[()] = function(*arrays)
        return result
    with np.errstate(all="ignore"):  # big-number libraries leave the processor's flags raised
        return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


class _LowestTerms:
    """A rational that `Fraction` copies without a gcd, which is quadratic in Python."""

    def __init__(self, value: Any) -> None:
        self.numerator, self.denominator = int(value.numerator), int(value.denominator)


Rational.register(_LowestTerms)


def to_fraction(value: Any) -> Fraction:
    """Return a gmpy2 rational as a Fraction of Python integers."""
    return Fraction(_LowestTerms(value))  # type: ignore[call-overload,no-any-return]


def nearest_double(value: Fraction) -> float:
    """Return the nearest double, or an infinity beyond the range of doubles."""
    try:
        return value.numerator / value.denominator
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def pack_integers(integers: Iterable[Any]) -> bytes:
    """Return the integers in hexadecimal, separated by spaces."""
    return " ".join(format(integer, "x") for integer in integers).encode("ascii")


def unpack_integers(data: bytes) -> NDArray[np.object_]:
    """Undo `pack_integers`."""
    return np.array([int(word, 16) for word in data.split()], dtype=object)
