"""Lists of lists, kept flat: each element has an owner, and owners rise."""

from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Index: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Whole: TypeAlias = NDArray[Any]
"""Integers: int64 where they fit, and otherwise Python's."""


def expand(starts: Index, stops: Index) -> tuple[Index, Index]:
    """Return (i, j) for every j in range(starts[i], stops[i])."""
    lengths = stops - starts
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (stops - np.cumsum(lengths))[owners]


def members(bounds: Index, lists: Index) -> tuple[Index, Index]:
    """Return (i, j) for every element j of the list `lists[i]`."""
    return expand(bounds[lists], bounds[lists + 1])


def bounds_of(owners: Index, count: int) -> Index:
    """Return where each of `count` lists starts, and where the last ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))])


def least(owners: Index, costs: Index) -> Index:
    """Return the position of the cheapest element of each list that is not empty."""
    order = np.lexsort((costs, owners))
    return order[np.flatnonzero(np.diff(owners[order], prepend=-1))]


def distinct(values: Whole) -> Whole:
    """Return `np.unique(values)`. Sorting is several times as fast as its hashing."""
    values = np.sort(values, axis=None)
    return values[changes(values[:, np.newaxis])]


def changes(rows: Whole) -> Mask:
    """Mark the first of each run of equal rows, in an array of shape (k, n)."""
    first = np.zeros(len(rows), dtype=bool)
    first[:1] = True
    for column in rows.T:
        first[1:] |= column[1:] != column[:-1]
    return first


def all_along(marks: Mask) -> Mask:
    """Return marks.all(axis=-1). For a short axis this is several times as fast."""
    return np.asarray(reduce(np.logical_and, np.moveaxis(marks, -1, 0)))


def batches(count: int, size: int) -> Iterator[slice]:
    """Cut range(count) into slices of at most `size`. There is always at least one."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, max(count, 1), size))


def by_value(values: Index) -> Iterator[tuple[int, Index]]:
    """Yield each value that occurs, with its positions."""
    short = len(values) > 2**10 and values.min() >= -(2**15) and values.max() < 2**15
    order = np.argsort(values.astype(np.int16) if short else values, kind="stable")  # by radix
    starts = np.flatnonzero(changes(values[order, np.newaxis])).tolist()
    for start, stop in pairwise([*starts, len(order)]):
        yield int(values[order[start]]), order[start:stop]
