"""Which points of a window determine a polynomial, and how firmly?

These are choices that every backend shares, like the cubes. They are made in doubles, by operations
that IEEE 754 fixes to the bit, so they are the same on every host.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sobit.geometry.ragged import Index, Mask
from sobit.sobolev.jets import JetSpace

Doubles = NDArray[np.float64]

_ALIGNED, _ALIGNED_ABOVE_2 = 2.0**-24, 2.0**-32
"""A monomial with a smaller pivot counts as 0 on the window, and is left to the labels.

Its square, times a constant that grows with m, must be below the usual ridge.
"""

_NOISE = 2.0**-50  # the roundoff of a pivot


@dataclass(frozen=True, eq=False)
class Anchors:
    """For each of B windows, the steps (B, D) of an elimination on its Vandermonde matrix."""

    rows: Index
    monomials: Index
    pivots: Doubles
    live: Mask
    """Which steps count. The monomials of the others are taken to be 0 on the window."""

    @staticmethod
    def of(space: JetSpace, offsets: Doubles) -> Anchors:
        """Eliminate with complete pivoting, for points at `offsets` (B, W, n) from the first.

        A row has the weight (1 + distance)**(1/2 - m), since a function of norm 1 may be that much
        farther from its jet. So anchors are as near as they can be, and still hold a polynomial.
        """
        each, room = np.arange(len(offsets)), 1 + abs(offsets).max(axis=2)
        weights = np.sqrt(room)
        for _ in range(space.order):
            weights = weights / room
        table = np.repeat(weights[:, np.newaxis], space.size, axis=1)
        for j, alpha in enumerate(space.indices):
            for axis in np.repeat(np.arange(space.dimension), alpha):
                table[:, j] *= offsets[:, :, axis]
        steps = []
        for _ in range(space.size):
            best = abs(table).reshape(len(table), -1).argmax(axis=1)
            monomial, row = np.divmod(best, offsets.shape[1])
            pivot = table[each, monomial, row]
            ratios = table[each, :, row] / np.where(pivot == 0, 1, pivot)[:, np.newaxis]
            table -= ratios[:, :, np.newaxis] * table[each, monomial][:, np.newaxis]
            table[each, monomial], table[each, :, row] = 0, 0
            steps.append((row, monomial, abs(pivot)))
        rows, monomials, pivots = (np.stack(part, axis=1) for part in zip(*steps, strict=True))
        pivots = np.minimum.accumulate(pivots, axis=1)
        least = _ALIGNED if space.order <= 2 else _ALIGNED_ABOVE_2
        return Anchors(rows, monomials, pivots, pivots > least)

    @property
    def ranks(self) -> Index:
        """The number of anchors of each window: D, unless its points lie on a curve."""
        return np.asarray(self.live.sum(axis=1))

    @property
    def neglected(self) -> Doubles:
        """How large a monomial that counts as 0 may be on each window; 0 if there is none."""
        return np.asarray(np.where(self.live, 0, self.pivots + _NOISE).max(axis=1))

    @property
    def firmness(self) -> Doubles:
        return self.pivots[:, -1]
