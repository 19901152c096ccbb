"""What several claims measure: norms, their ratios, and the exponents of the appendix."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from sobit.arithmetic import Array, Ball

BALL = Ball(512)


def delta(exponent: Any) -> Fraction:
    """Return 2**-exponent."""
    return Fraction(1, 2 ** int(exponent))


def unit_bound(bits: int, *inputs: Any) -> int:
    """The bound of a claim whose error is already a ratio or an exponent."""
    return 1


def parameter(x: Array) -> Fraction:
    """Take an input that is a parameter, such as p, out of the backend."""
    value: Fraction = x.to_fractions()
    return value


def root(x: Any, p: Fraction | int) -> Any:
    """Enclose x**(1/p)."""
    return BALL.array(x) ** BALL.array(1 / Fraction(p))


def norm(parts: Iterable[Any], p: Fraction) -> Any:
    """Enclose the l^p norm of some vectors, taken together."""
    return root(sum((abs(BALL.array(part)) ** BALL.array(p)).sum() for part in parts), p)


def factor_between(x: Any, y: Any) -> Any:
    """Return the least C with x / C <= y <= C x."""
    return np.maximum(x / y, y / x)


def exponent(ratio: Any, bits: Any) -> Any:
    """Return the least C >= 0 with ratio <= (2**-bits)**-C."""
    ratio = ratio if isinstance(ratio, Array) else BALL.array(ratio)
    return np.log2(np.maximum(ratio, 1)) / bits


def largest_difference(finite: Iterable[Any], exact: Iterable[Any]) -> Any:
    """Return the largest difference between two lists of arrays."""
    gaps = [abs(y - x).ravel() for x, y in zip(finite, exact, strict=True)]
    return np.concatenate(gaps).max()
