"""Interleaved-bit keys. In their order, the points of any dyadic cell are consecutive."""

from functools import cache

import numpy as np

from sobit.geometry.ragged import Index, Whole, changes

KEY_BITS = 62
"""The longest key that is kept as an int64."""

_PIECE = 16


def spread(values: Whole, bits: int, dimension: int) -> Whole:
    """Move bit i of integers in range(2**bits) to position i * dimension."""
    if dimension == 1:
        return values.astype(np.int64 if bits <= KEY_BITS else object, copy=False)
    step = KEY_BITS // dimension
    if bits > step:  # a word at a time, so as to make few Python integers
        higher = spread(values >> step, bits - step, dimension).astype(object)
        lower = spread(values & 2**step - 1, step, dimension)
        return np.asarray(higher << step * dimension | lower)
    piece, values = min(_PIECE, step), values.astype(np.int64, copy=False)
    table, result = _table(piece, dimension), np.zeros(values.shape, dtype=np.int64)
    for start in range(0, bits, piece):
        result |= table[(values >> start) & (2**piece - 1)] << (start * dimension)
    return result


def keys(cells: Whole, bits: int) -> Whole:
    """Return the keys of cells of shape (..., n), whose coordinates are in range(2**bits)."""
    dimension = cells.shape[-1]
    if dimension == 1:
        return spread(cells[..., 0], bits, 1)
    *lower, result = _words(cells, bits)
    for word in reversed(lower):
        result = result.astype(object) << KEY_BITS // dimension * dimension | word.astype(object)
    return result


def first_of_each(cells: Whole, bits: int) -> Index:
    """Return where each distinct cell of (k, n) first occurs, in key order."""
    words = _words(cells, bits)
    order = np.lexsort(words)
    return order[changes(np.stack([word[order] for word in words]).T)]


def _words(cells: Whole, bits: int) -> list[Index]:
    """Return the keys in pieces that are int64, the lowest first."""
    dimension, words = cells.shape[-1], []
    step = KEY_BITS // dimension
    for start in range(0, max(bits, 1), step):
        digits = cells if bits <= step else (cells >> start) & (2**step - 1)
        parts = spread(digits.astype(np.int64, copy=False), min(step, bits - start), dimension)
        words.append(sum((parts[..., axis] << axis for axis in range(1, dimension)), parts[..., 0]))
    return words


def block_keys(corners: Whole, width: int, bits: int) -> Whole:
    """Return the keys, of shape (k, width**n), of the cells `corners + block(width, n)`.

    A cell with a coordinate outside range(2**bits) gets a negative key.
    """
    count, dimension = corners.shape
    lines = corners[:, :, np.newaxis] + np.arange(width)
    outside = (lines < 0) | (lines >= 1 << bits)
    parts = spread(np.where(outside, 0, lines), bits, dimension)
    result = np.zeros((count, 1), dtype=parts.dtype)
    for axis in range(dimension):
        part = np.where(outside[:, axis], -1, parts[:, axis] << axis)
        result = (result[:, :, np.newaxis] | part[:, np.newaxis]).reshape(
            count, width ** (axis + 1)
        )
    return result


@cache
def block(width: int, dimension: int) -> Index:
    """Return the cells of a cube `width` cells wide, of shape (width**n, n)."""
    return np.indices((width,) * dimension).reshape(dimension, -1).T


@cache
def _table(bits: int, dimension: int) -> Index:
    values = np.arange(2**bits)
    table = np.zeros_like(values)
    for bit in range(bits):
        table |= (values >> bit & 1) << (bit * dimension)
    return table
