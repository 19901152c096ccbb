"""Points with exact rational coordinates, and the dyadic cells that hold them.

A cell of level l has side 2**-l, and is named by the integers floor(x * 2**l).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from sobit.geometry.ragged import Index, Whole, distinct

Levels: TypeAlias = Index | int

Offsets: TypeAlias = tuple[Whole, Whole | int, Levels]
"""Numerators, denominators and powers of two, ready to be rounded once by a backend."""

_WORD = 62
CELL_BITS = 54
"""Longer cells are Python integers, so that a cell can always be shifted a few levels down."""

CACHED_LEVEL = 46
_WORD_LEVEL = 61
_FAR = 2**15
"""Points farther than this from the origin are put, for the purpose of cells, at this distance."""

_SPARE_BITS = 128
"""How much longer than the longest denominator a common one may be."""

_MARGIN = Fraction(21845, 2**16)
"""Where the data start in the unit cube. Near 1/3, it keeps round numbers off the cells' edges."""


@dataclass(frozen=True, eq=False)
class Points:
    """The points numerators / denominators, of shape (k, n). The denominator may be shared."""

    numerators: Whole
    denominators: Whole | int

    @staticmethod
    def of(numerators: Whole, denominators: Whole) -> Points:
        """Return these points, over one denominator unless that would be far longer."""
        values = [int(value) for value in distinct(denominators)]
        common, longest = 1, max(values, default=1).bit_length()
        for value in values:
            common = math.lcm(common, value)
            if common.bit_length() > longest + _SPARE_BITS:
                return Points(numerators, denominators)
        factors = common // (denominators if common < 2**_WORD else denominators.astype(object))
        return Points(narrow(_times(numerators, factors)), common)

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, index: Any) -> Points:
        below = self.denominators
        below = below if isinstance(below, int) else _rows(below, index)
        part = Points(_rows(self.numerators, index), below)
        if "_cached_cells" in self.__dict__:
            part.__dict__["_cached_cells"] = _rows(self._cached_cells, index)
        return part

    @property
    def dimension(self) -> int:
        return int(self.numerators.shape[1])

    def ratios(self) -> tuple[Whole, Whole]:
        """Return a numerator and a denominator for each coordinate, not in lowest terms."""
        return self.numerators, self._each

    def extremes(self) -> tuple[list[Fraction], list[Fraction]]:
        """Return the least and the greatest of each coordinate."""
        if isinstance(self.denominators, int):
            table = np.stack([self.numerators.min(axis=0), self.numerators.max(axis=0)])
            low, high = table.astype(object) * Fraction(1, self.denominators)
        else:
            table = np.frompyfunc(Fraction, 2, 1)(*(a.astype(object) for a in self.ratios()))
            low, high = table.min(axis=0), table.max(axis=0)
        return list(low), list(high)

    def cells(self, level: Levels) -> Whole:
        """Return the cells, of shape (k, n). A very distant point may get a nearer, distant one.

        There is one level, or one for each point.
        """
        if isinstance(level, np.ndarray):
            deepest = int(level.max(initial=0))
            cells, up = self.cells(deepest), (deepest - level)[:, np.newaxis]
            up = up.astype(object) if cells.dtype == object else np.minimum(up, 63)
            return np.asarray(cells >> up)
        if level > CACHED_LEVEL:
            return self.exact_cells(level)
        return self._cached_cells >> min(CACHED_LEVEL - level, 63)

    def exact_cells(self, level: int, bits: int = CELL_BITS) -> Whole:
        """Return the cells, however far from the unit cube. Those within `bits` are int64."""
        below = self.denominators
        if isinstance(below, int) and below.bit_count() == 1:
            up = level + 1 - below.bit_length()
            cells = shifted(self.numerators, up) if up > 0 else self.numerators >> -up
        else:
            cells = shifted(self.numerators, max(level, 0)) // shifted(below, max(-level, 0))
        return narrow(cells, bits)

    def minus(self, other: Points, levels: Levels = 0) -> Offsets:
        """Return (self - other) * 2**levels, point by point."""
        left, right = self.denominators, other.denominators
        below: Whole | int
        if isinstance(left, int) and isinstance(right, int):
            shared = math.gcd(left, right)
            left, right, below = left // shared, right // shared, left // shared * right
        else:
            below = _times(left, right)
        return (
            _times(self.numerators, right) - _times(other.numerators, left),
            below,
            _column(levels),
        )

    def from_centres(self, cells: Whole, levels: Levels) -> Offsets:
        """Return each point's offset from the centre of a cell near it, in units of the side."""
        levels = _column(levels)
        up, down = np.maximum(levels, 0), np.maximum(-levels, 0)
        below = shifted(self.denominators, down)
        if self.numerators.dtype == cells.dtype == below.dtype == np.int64 and _bits(below) < 58:
            # The result is a few times `below`, so it is right although the terms wrap.
            above = (self.numerators << np.minimum(up + 1, 64)) - (2 * cells + 1) * below
        else:
            above = narrow(shifted(self.numerators, up + 1) - _times(2 * cells + 1, below))
        return above, below, -1

    @property
    def _each(self) -> Whole:
        return np.broadcast_to(narrow(self.denominators), self.numerators.shape)

    @cached_property
    def _cached_cells(self) -> Index:
        below = self.denominators
        if isinstance(below, int) and below.bit_count() == 1 and below > 2**CACHED_LEVEL:
            cells = self.numerators >> min(
                below.bit_length() - 1 - CACHED_LEVEL, _bits(self.numerators)
            )
        else:
            cells = shifted(self.numerators, CACHED_LEVEL) // narrow(below)
        return np.asarray(np.clip(cells, -_FAR << CACHED_LEVEL, _FAR << CACHED_LEVEL), np.int64)


@dataclass(frozen=True)
class Frame:
    """The exact map x -> (x - origin) / 2**exponent, which takes the data into the unit cube."""

    origin: tuple[Fraction, ...]
    exponent: int

    @staticmethod
    def around(points: Points) -> Frame:
        low, high = points.extremes()
        # The factor keeps a round extent off the power of two where the choice changes.
        extent = max(b - a for a, b in zip(low, high, strict=True)) * Fraction(1051, 1024) or 1
        exponent = extent.numerator.bit_length() - extent.denominator.bit_length() + 1
        exponent += extent > Fraction(2) ** (exponent - 1)
        return Frame(tuple(a - _MARGIN * Fraction(2) ** exponent for a in low), exponent)

    def inside(self, points: Points) -> Points:
        """Return `points` in the coordinates of the unit cube."""
        below = math.lcm(*(a.denominator for a in self.origin))
        origin = Points(narrow([[int(a * below) for a in self.origin]]), below)
        above, common, _ = points.minus(origin)
        above = narrow(shifted(above, max(-self.exponent, 0)))
        common = shifted(common, max(self.exponent, 0))
        return Points(above, common if common.ndim else int(common))


class LongPoints(Points):
    """Points of the unit cube, whose numerators are Python integers over one denominator.

    Those are slow to copy and to subtract. So each point also has a row of machine words: its cell
    of _WORD_LEVEL, the lowest bits of its numerators, and where the numerators themselves are. A
    selection copies the rows, which answer most questions.
    """

    denominators: int
    _source: Whole
    _words: Index

    def __init__(self, source: Whole, denominator: int, words: Index) -> None:
        vars(self).update(_source=source, denominators=denominator, _words=words)

    @staticmethod
    def if_long(points: Points) -> Points:
        """Return the same points, in this form if that makes them quicker."""
        above, below = points.numerators, points.denominators
        if above.dtype != object or not isinstance(below, int):
            return points
        cells, lowest = points.exact_cells(_WORD_LEVEL, _WORD), above & 2**_WORD - 1
        words = np.column_stack([cells, lowest.astype(np.int64), np.arange(len(above))])
        return LongPoints(above, below, words)

    @cached_property
    def numerators(self) -> Whole:
        return _rows(self._source, self._words[:, -1])

    @property
    def dimension(self) -> int:
        return int(self._source.shape[1])

    def __len__(self) -> int:
        return len(self._words)

    def __getitem__(self, index: Any) -> Points:
        return LongPoints(self._source, self.denominators, _rows(self._words, index))

    def cells(self, level: Levels) -> Whole:
        return super().cells(level) if isinstance(level, np.ndarray) else self.exact_cells(level)

    def exact_cells(self, level: int, bits: int = CELL_BITS) -> Whole:
        if level > _WORD_LEVEL:
            return super().exact_cells(level, bits)
        cells = self._words[:, : self.dimension] >> min(_WORD_LEVEL - level, 63)
        return cells if level <= bits else narrow(cells, bits)

    def minus(self, other: Points, levels: Levels = 0) -> Offsets:
        if isinstance(other, LongPoints) and other.denominators == (below := self.denominators):
            gaps, n = self._words - other._words, self.dimension
            if below << _bits(gaps[:, :n]) <= 1 << _WORD_LEVEL + _WORD - 1:
                # The differences are below 2**(_WORD - 1), so their lowest bits are all of them.
                short = gaps[:, n:-1] << 64 - _WORD >> 64 - _WORD
                twos = (below & -below).bit_length() - 1
                return short, below >> twos, _column(levels) - twos
        return super().minus(other, levels)


def narrow(values: Any, bits: int = _WORD) -> Whole:
    """Return integers as int64 if they all fit with room for a sum, and else as Python's."""
    whole = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    return whole.astype(np.int64, copy=False) if _bits(whole) <= bits else whole.astype(object)


def shifted(values: Whole | int, shifts: Levels) -> Whole:
    """Return values * 2**shifts, for shifts >= 0."""
    whole = values if isinstance(values, np.ndarray) else narrow(values)
    if whole.dtype != object and _bits(whole) + np.max(shifts, initial=0) <= _WORD:
        return np.asarray(whole << shifts)
    return np.asarray(whole.astype(object) << np.asarray(shifts).astype(object), dtype=object)


def _times(left: Whole | int, right: Whole | int) -> Whole:
    x, y = (a if isinstance(a, np.ndarray) else narrow(a) for a in (left, right))
    if isinstance(right, int) and right == 1:
        return x
    if object not in (x.dtype, y.dtype) and _bits(x) + _bits(y) <= _WORD:
        return np.asarray(x * y)
    return np.asarray(x.astype(object) * y.astype(object), dtype=object)


def _rows(table: Whole, index: Any) -> Whole:
    """Return table[index]. For short rows, `take` is several times as fast."""
    listed = isinstance(index, np.ndarray) and index.dtype != bool
    return np.asarray(table.take(index, axis=0) if listed else table[index])


def _bits(whole: Whole) -> int:
    return max(int(whole.max(initial=0)), -int(whole.min(initial=0))).bit_length()


def _column(levels: Levels) -> Levels:
    return levels[:, np.newaxis] if isinstance(levels, np.ndarray) else levels
