"""Rounding errors of floats no wider than doubles at numpy's speed, by error-free transformations.

Knuth's two-sum and Dekker's two-product give a sum or a product as two wide floats, exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sobit.verify.blame.values import Wide

_BLOCK = 2**15  # terms of a long sum, whose temporaries stay in the cache

AVAILABLE = np.finfo(np.longdouble).maxexp > 1024
"""Whether wide floats hold the products of doubles without overflow or underflow."""


def of_sum(z: Wide, x: Wide, y: Wide) -> Wide:
    """Return z - (x + y), for a z near the sum."""
    total = x + y
    from_y = total - x
    return np.asarray((z - total) - ((x - (total - from_y)) + (y - from_y)))


def of_product(z: Wide, x: Wide, y: Wide) -> Wide:
    """Return z - x * y, for a z near the product."""
    product = x * y
    (a, b), (c, d) = _halves(x), _halves(y)
    return np.asarray((z - product) - ((((a * c - product) + a * d) + b * c) + b * d))


def of_quotient(z: Wide, x: Wide, y: Wide) -> Wide:
    """Return z - x / y, for a z near the quotient."""
    return -of_product(x, z, y) / y


def of_root(z: Wide, x: Wide) -> Wide:
    """Return z - sqrt(x), for a z near the root."""
    return np.where(x == 0, 0, -of_product(x, z, z) / (z + np.sqrt(x)))


def of_sums(z: Wide, terms: Wide) -> Wide:
    """Return z, of shape (k,), less the sums of the rows of `terms`, of shape (k, L > 0)."""
    total = corrections = np.zeros_like(z)
    for some, partial in partial_sums(terms):
        before = np.hstack([total[:, np.newaxis], partial[:, :-1]])
        total, corrections = partial[:, -1], corrections + of_sum(partial, before, some).sum(axis=1)
    return np.asarray((z - total) + corrections)


def partial_sums(terms: Wide) -> Iterator[tuple[Wide, Wide]]:
    """Yield the columns of `terms` in blocks, each with the sums of the rows up to them."""
    total: Any = 0
    for start in range(0, terms.shape[1], _BLOCK):
        some = terms[:, start : start + _BLOCK]
        partial = some.copy()
        partial[:, 0] += total
        total = partial.cumsum(axis=1, out=partial)[:, -1]
        yield some, partial


def _halves(x: Wide) -> tuple[Wide, Wide]:
    spread = (2 ** (np.finfo(x.dtype).nmant // 2 + 1) + 1) * x
    high = spread - (spread - x)
    return high, x - high


BY_OPERATION: dict[str, Callable[..., Wide]] = {
    "add": of_sum,
    "subtract": lambda z, x, y: of_sum(z, x, -y),
    "multiply": of_product,
    "divide": of_quotient,
    "correct": lambda z, x: z - x,
    "sqrt": of_root,
}
