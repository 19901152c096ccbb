"""Arrays of intervals, in numpy's long doubles. Their arithmetic is valid only under `upward()`.

An interval is stored as (-low, high), so that rounding upwards widens it at both ends. NaN means
that there may be no value. Arrays have two axes: the nodes of a graph, and boxes of inputs.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Reals: TypeAlias = Any
"""An array of long doubles, or a number that broadcasts against one."""

Mask: TypeAlias = Any

NEGATIVE, ZERO, POSITIVE, ANY_SIGN = 1, 2, 4, 7
"""A set of signs is a sum of these."""

_INFO = np.finfo(np.longdouble)
DIGITS = min(_INFO.nmant + 1, 62)
"""So many bits fit in both a long double and an int64."""

LEAST_EXPONENT, MOST_EXPONENT = int(_INFO.minexp), int(_INFO.maxexp)
_POWERS = np.append(np.ldexp(np.longdouble(1), np.arange(LEAST_EXPONENT, MOST_EXPONENT)), np.inf)
_INFINITY = np.longdouble(np.inf)
_BOTH_SIGNS = np.array([[1, -1], [-1, 1]], np.longdouble).reshape(2, 2, 1, 1)


class Interval:
    """`ends` has the shape (2, nodes, boxes), where either of the last two may be 1."""

    __slots__ = ("ends",)

    def __init__(self, ends: Any) -> None:
        self.ends: Reals = ends

    @staticmethod
    def between(low: Any, high: Any) -> Interval:
        ends = np.array(np.broadcast_arrays(np.negative(low), high), np.longdouble)
        return Interval(ends if ends.ndim == 3 else ends.reshape(2, -1, 1))

    @staticmethod
    def within(size: Reals) -> Interval:
        """Return the intervals from -size to size."""
        return Interval(np.array([size, size]))

    @staticmethod
    def around(rationals: Iterable[Any], radii: Iterable[Any] | None = None) -> Interval:
        """Return a column of intervals that hold these rationals. This works in any rounding."""
        middles = list(rationals)
        spreads = [0] * len(middles) if radii is None else list(radii)
        ends = [s - x for x, s in zip(middles, spreads, strict=True)]
        ends += [x + s for x, s in zip(middles, spreads, strict=True)]
        return Interval(above(_dyadic_above(x) for x in ends).reshape(2, -1, 1))

    @property
    def low(self) -> Reals:
        return -self.ends[0]

    @property
    def high(self) -> Reals:
        return self.ends[1]

    @property
    def largest(self) -> Reals:
        """The largest absolute value."""
        return np.maximum(self.ends[0], self.ends[1])

    @property
    def least(self) -> Reals:
        """The least absolute value."""
        return abs(np.minimum(np.minimum(self.ends[0], self.ends[1]), 0))

    @property
    def is_defined(self) -> Mask:
        return self.largest < np.inf

    @property
    def is_all_defined(self) -> bool:
        return np.count_nonzero(np.isfinite(self.ends)) == self.ends.size  # type: ignore[no-any-return]

    @property
    def is_empty(self) -> Mask:
        return self.ends[0] + self.ends[1] < 0

    @property
    def is_point(self) -> Mask:
        return self.low == self.high

    @property
    def signs(self) -> NDArray[np.int64]:
        """The set of signs that each may hold."""
        never = (self.ends[0] <= 0) * NEGATIVE + (self.ends[1] <= 0) * POSITIVE
        return ANY_SIGN - never - (self.least > 0) * ZERO  # type: ignore[no-any-return]

    def __getitem__(self, index: Any) -> Interval:
        return Interval(self.ends[:, index])

    def __neg__(self) -> Interval:
        return Interval(self.ends[::-1])

    def __abs__(self) -> Interval:
        return Interval(np.array([-self.least, self.largest]))

    def __add__(self, other: Interval) -> Interval:
        if self is NOUGHT or other is NOUGHT:
            return other if self is NOUGHT else self
        return Interval(self.ends + other.ends)

    def __sub__(self, other: Interval) -> Interval:
        return Interval(self.ends + other.ends[::-1])

    def __mul__(self, other: Interval) -> Interval:
        if self is ONE or other is ONE:
            return other if self is ONE else self
        if self.ends.size == other.ends.size == 2:  # as in a long loop; single numbers are quicker
            a, b = self.ends.item(0), self.ends.item(1)
            c, d = other.ends.item(0), other.ends.item(1)
            if a + b + c + d < _INFINITY:
                ends = np.empty((2, 1, 1), np.longdouble)
                ends[0, 0, 0] = max(a * d, b * c, -a * c, -b * d)
                ends[1, 0, 0] = max(a * c, b * d, -a * d, -b * c)
                return Interval(ends)
        signed = self.ends * _BOTH_SIGNS  # (-low, -high) and (low, high)
        corners = np.maximum(signed * other.low, signed * other.high)
        return Interval(np.maximum(corners[:, 0], corners[:, 1]))

    def __truediv__(self, other: Interval) -> Interval:
        signed = self.ends * _BOTH_SIGNS
        corners = np.maximum(signed / other.low, signed / other.high)
        return Interval(np.maximum(corners[:, 0], corners[:, 1])).only(other.least > 0)

    def square(self) -> Interval:
        size = abs(self)
        return Interval(size.ends * abs(size.ends))

    def sqrt(self) -> Interval:
        root_of_low = np.sqrt(self.low)  # too large, so that low / root_of_low is too small
        below = np.where(root_of_low == 0, 0, self.ends[0] / root_of_low)
        return Interval(np.array([below, np.sqrt(self.high)]))

    def maximum(self, other: Interval) -> Interval:
        below = np.minimum(self.ends[0], other.ends[0])
        return Interval(np.array([below, np.maximum(self.ends[1], other.ends[1])]))

    def hull(self, other: Interval) -> Interval:
        return Interval(np.maximum(self.ends, other.ends))

    def meet(self, other: Interval) -> Interval:
        """Return the intersection of two enclosures of one number, either of which may be NaN."""
        return Interval(np.fmin(self.ends, other.ends))

    def narrowed(self, limits: Interval) -> Interval:
        """Return the part within `limits`. NaN here stays, and NaN in the limits is no limit."""
        return Interval(np.minimum(self.ends, np.fmin(self.ends, limits.ends)))

    def where(self, mask: Any, otherwise: Interval) -> Interval:
        return Interval(np.where(mask, self.ends, otherwise.ends))

    def only(self, mask: Mask) -> Interval:
        """Return NaN outside the mask."""
        return self if np.count_nonzero(mask) == mask.size else self.where(mask, NOTHING)


def point(value: float) -> Interval:
    return Interval.between(value, value)


NOTHING, NOUGHT, ONE = point(np.nan), point(0), point(1)
EVERYTHING = Interval.between(-np.inf, np.inf)


def is_open(possible: Any, signs: int) -> Any:
    """Say where the possible signs lie both among these and among the others."""
    return (possible & signs != 0) & (possible & (ANY_SIGN - signs) != 0)


def power_of_two(exponents: Any) -> Reals:
    """Return 2**exponents; beyond the range of long doubles, something larger."""
    return _POWERS.take(exponents - LEAST_EXPONENT, mode="clip")


def above(pairs: Iterable[tuple[int, int]]) -> Reals:
    """Return a number no less than m * 2**e for each (m, e), where m has at most `DIGITS` bits."""
    mantissas, exponents = np.array(list(pairs), np.int64).reshape(-1, 2).T
    with np.errstate(over="ignore", invalid="ignore"):
        values = mantissas.astype(np.longdouble) * power_of_two(exponents)
    too_small = (exponents < LEAST_EXPONENT) & (mantissas < 0)
    values[too_small | (mantissas == 0)] = 0
    values[values == -np.inf] = -_INFO.max
    return values


def _dyadic_above(x: Any) -> tuple[int, int]:
    top, bottom = int(x.numerator), int(x.denominator)
    exponent = top.bit_length() - bottom.bit_length() - DIGITS + 1
    if exponent < 0:
        return -((-top << -exponent) // bottom), exponent
    return -(-top // (bottom << exponent)), exponent
