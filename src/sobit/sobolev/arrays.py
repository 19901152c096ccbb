"""The few numpy functions that the algorithms use on a backend's arrays, with their types."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sobit.arithmetic import Array, Backend, exact_ratios
from sobit.errors import InputError
from sobit.geometry.ragged import Index, Mask

__blame_caller__ = True

_numpy: Any = np


def number(backend: Backend, value: Fraction) -> Array:
    """Return `backend.array(value)`, without the cost of finding out what `value` is."""
    return backend.ratios(value.numerator, value.denominator)


def exact_number(name: str, value: object) -> Fraction:
    """Return the one number that an argument stands for."""
    try:
        numerator, denominator = exact_ratios(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if numerator.shape:
        raise InputError(f"{name} is one number, not an array of shape {numerator.shape}")
    return Fraction(int(numerator), int(denominator))


def stack(columns: Sequence[Array]) -> Array:
    """Stack along a new last axis."""
    result: Array = _numpy.stack(columns, axis=-1)
    return result


def join(parts: Sequence[Array], axis: int = 0) -> Array:
    result: Array = parts[0] if len(parts) == 1 else _numpy.concatenate(parts, axis=axis)
    return result


def ldexp(x: Array, exponents: Index | int) -> Array:
    """Return x * 2**exponents."""
    if isinstance(exponents, np.ndarray) and exponents.ndim:
        return Array(x.backend, x.backend.scale(x.storage, exponents)) if exponents.any() else x
    return Array(x.backend, x.backend.scale(x.storage, int(exponents))) if exponents else x


def power(x: Array, exponent: Fraction) -> Array:
    """Return x**exponent for x >= 0. A whole exponent keeps a rational rational."""
    return x ** (int(exponent) if exponent.denominator == 1 else number(x.backend, exponent))


def square_root(x: Array) -> Array:
    result: Array = _numpy.sqrt(x)
    return result


def where(mask: Mask, x: Array, otherwise: int) -> Array:
    result: Array = x if mask.all() else _numpy.where(mask, x, x.backend.ratios(otherwise))
    return result


def maximum(x: Array, y: Array | int) -> Array:
    result: Array = _numpy.maximum(x, y)
    return result


def minimum(x: Array, y: Array) -> Array:
    result: Array = _numpy.minimum(x, y)
    return result


def noise(backend: Backend, growth: int, ceiling: int) -> Array:
    """Return the backend's roundoff times 2**growth, but at most 2**-ceiling.

    The roundoff is found by Kahan's probe, which is 0 in exact arithmetic.
    """
    roundoff = abs(3 * (backend.ratios(4, 3) - 1) - 1)
    return ldexp(minimum(roundoff, backend.ratios(1, 1, -growth - ceiling)), growth)


def sign(x: Array) -> Array:
    """Return the signs with no decision, for a product that vanishes where they jump."""
    return Array(x.backend, x.backend.sign(x.storage))


def segment_max(x: Array, rounds: list[tuple[Index, Index]]) -> Array:
    """Return the greatest of each segment, given the `tournament` of their bounds."""
    for left, right in rounds:
        x = maximum(x[left], x[right])
    return x


def tournament(bounds: Index) -> list[tuple[Index, Index]]:
    """Pair off neighbours, round by round, until each segment has one left. None may be empty."""
    rounds, lengths = [], np.diff(bounds)
    while bounds[-1] >= len(bounds):
        odd, lengths = lengths & 1, lengths + 1 >> 1
        later = np.concatenate([[0], np.cumsum(lengths)])
        left = np.arange(0, 2 * later[-1], 2) + np.repeat(bounds[:-1] - 2 * later[:-1], lengths)
        right = left + 1
        right[later[1:] - 1] -= odd
        rounds.append((left, right))
        bounds = later
    return rounds
