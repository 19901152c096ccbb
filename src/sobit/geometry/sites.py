"""Range queries on a set of points: the work of the paper's BBD tree, done by sorted keys."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from sobit.errors import InputError
from sobit.geometry import morton
from sobit.geometry.compiled import CompiledSites
from sobit.geometry.points import CACHED_LEVEL, Levels, LongPoints, Points
from sobit.geometry.ragged import Index, Mask, Whole, batches, by_value, changes, expand, least
from sobit.limits import MAX_LEVELS

TOP_LEVEL = -10
"""The coarsest level that is ever asked about. The sites lie in the one cell of level 0."""

FINE = 3
"""Distances are measured in units of 2**-FINE of a cell."""

_LOOKUPS = 2**19
_DEEP_STEP = 32


def key_order(points: Points) -> Index:
    """Return the permutation that sorts distinct points of the unit cube by their keys."""
    order, tied = np.arange(len(points)), np.arange(len(points))
    level = morton.KEY_BITS // points.dimension
    while len(tied):
        keys = morton.keys(points[order[tied]].cells(level), level)
        rising = np.argsort(keys, kind="stable")
        order[tied], keys = order[tied][rising], keys[rising]
        same = np.concatenate([[False], keys[1:] == keys[:-1], [False]])
        tied = tied[same[1:] | same[:-1]]
        if len(tied) and level == MAX_LEVELS:
            raise InputError(
                f"two points are less than 2^-{MAX_LEVELS} of the data's extent apart, "
                "which is the limit"
            )
        level = min(2 * level, MAX_LEVELS)
    return order


def _is_later(points: Points, others: Points) -> Mask:
    """Say which points come after their `others` in key order. All lie in the unit cube."""
    differences = points.minus(others)[0]
    later = np.asarray(differences[:, 0] > 0)
    unsure = np.flatnonzero((differences[:, 1:] != 0).any(axis=1))
    level = 2 * morton.KEY_BITS // points.dimension
    while len(unsure):
        left, right = (morton.keys(x[unsure].cells(level), level) for x in (points, others))
        later[unsure] = left > right
        unsure, level = unsure[(left == right) & (level < MAX_LEVELS)], 2 * level
    return later


class Sites:
    """Distinct points of the unit cube, in `key_order`.

    Where a method takes `among`, the rising indices of some sites, it sees only those.
    """

    def __init__(self, points: Points) -> None:
        self.points = points = LongPoints.if_long(points)
        self.dimension = points.dimension
        self._word_level = morton.KEY_BITS // self.dimension - 1
        self._word_keys = morton.keys(points.cells(self._word_level), self._word_level)
        self._deep = self._word_level, self._word_keys

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    def __len__(self) -> int:
        return len(self.points)

    def counts(self, cells: Whole, level: Levels, among: Index | None = None) -> Index:
        """Return #(3Q ∩ E) for each cell Q. They have one level, or one each."""
        if kernel := self._kernel(level):
            return kernel.ask("counts", cells, level, among)
        totals = np.empty(len(cells), dtype=np.int64)
        if isinstance(level, np.ndarray):
            for each, at in by_value(level):
                totals[at] = self.counts(cells[at], each, among)
            return totals
        for part in batches(len(cells), _LOOKUPS // 3**self.dimension):
            starts, stops = self.ranges(cells[part], level, among)
            totals[part] = (stops - starts).sum(axis=1)
        return totals

    def depths(self, points: Points, most: int = 1, among: Index | None = None) -> Index:
        """Return, for each point, the first level at which 3Q holds at most `most` sites.

        With the default this is the CZ-Oracle: the level of the cube of CZ(M) that holds the
        point. Levels start at TOP_LEVEL. With `most` = 0, no point may be one of the sites.
        """
        low = np.full(len(points), TOP_LEVEL)
        high = np.full(len(points), self._word_level)

        def crowded(index: Index, levels: Index) -> Mask:
            return self.counts(points[index].cells(levels), levels, among) > most

        unsure = np.arange(len(points))
        if kernel := self._kernel(TOP_LEVEL):
            for level in (min(CACHED_LEVEL, kernel.deepest), kernel.deepest):
                found = kernel.ask("depths", points[unsure].cells(level), level, among, most)
                low[unsure] = high[unsure] = found
                if not len(unsure := unsure[found > level]):
                    return low
        while len(unsure := unsure[crowded(unsure, high[unsure])]):
            low[unsure], high[unsure] = high[unsure] + 1, 2 * high[unsure]
        while len(unsure := np.flatnonzero(low < high)):
            middle = (low[unsure] + high[unsure]) // 2
            deeper = crowded(unsure, middle)
            low[unsure[deeper]], high[unsure[~deeper]] = middle[deeper] + 1, middle[~deeper]
        return low

    def near(
        self, cells: Whole, level: Levels, radius: int, among: Index | None = None
    ) -> tuple[Index, Index, Index]:
        """Return (i, site, place) for each site within `radius` cells of cells[i], axis by axis.

        `place`, of shape (pairs, n), is the site's position from the corner of cells[i].
        """
        if kernel := self._kernel(level):
            rows = kernel.ask("near", cells, level, among, radius).reshape(-1, 2 + self.dimension)
            return rows[:, 0], rows[:, 1], rows[:, 2:]
        found = []
        if isinstance(level, np.ndarray):
            for each, at in by_value(level):
                owners, site, place = self.near(cells[at], each, radius, among)
                found.append((at[owners], site, place))
            owners, site, place = map(np.concatenate, zip(*found, strict=True))
            order = np.argsort(owners, kind="stable")
            return owners[order], site[order], place[order]
        up = (radius - 1).bit_length()
        for part in batches(len(cells), _LOOKUPS // (4 * 3**self.dimension)):
            starts, stops = self.ranges(cells[part] >> up, level - up, among)
            owners, site = expand(starts.ravel(), stops.ravel())
            owners = owners // 3**self.dimension + part.start
            site = site if among is None else among[site]
            place = self.places(site, cells[owners], level)
            close = (abs(place >> FINE) <= radius).all(axis=1)
            found.append((owners[close], site[close], place[close]))
        owners, site, place = map(np.concatenate, zip(*found, strict=True))
        return owners, site, place

    def nearest(self, points: Points, among: Index) -> tuple[Index, Index]:
        """Return for each point a site at most 4 times as far as the nearest, in the sup norm.

        Also return the last level at which 3Q holds one. No point may be one of the sites `among`,
        and all must lie in the unit cube.
        """
        result, levels = np.empty(len(points), dtype=np.int64), self.depths(points, 0, among) - 1
        for level, at in by_value(levels):
            result[at] = self.neighbour(points[at], level, among)
        return result, levels

    def neighbour(self, points: Points, level: int, among: Index) -> Index:
        """Return for each point a site of 3Q, a close one if there are several, or else -1."""
        cells = points.cells(level)
        starts, stops = self.ranges(cells, level, among)
        owners, column = np.nonzero(stops > starts)
        site = among[starts[owners, column]]
        own = (points.cells(level + FINE) - (cells << FINE)).astype(np.int64)
        gaps = self.places(site, cells[owners], level) - own[owners]
        best = least(owners, (gaps**2).sum(axis=1))
        result = np.full(len(points), -1)
        result[owners[best]] = site[best]
        return result

    def find(self, points: Points) -> Index:
        """Return for each point the site that it is, or else -1."""
        site = np.maximum(self.rank(points) - 1, 0)
        return np.where((points.minus(self.points[site])[0] == 0).all(axis=1), site, -1)

    def rank(self, points: Points) -> Index:
        """Return how many sites come no later than each point, in key order or along a line."""
        level = self._word_level
        cells = points.cells(level)
        keys = morton.keys(np.clip(cells, 0, 2**level - 1), level)
        low, high = (self._word_keys.searchsorted(keys, side) for side in ("left", "right"))
        # Bisect among the sites of the point's own cell. Sites part before MAX_LEVELS.
        while len(unsure := np.flatnonzero(low < high)):
            middle = (low[unsure] + high[unsure]) // 2
            later = _is_later(self.points[middle], points[unsure])
            high[unsure[later]], low[unsure[~later]] = middle[later], middle[~later] + 1
        return low

    def places(self, sites: Index, cells: Whole, level: Levels, fine: int = FINE) -> Index:
        """Return where sites lie, from the corners of cells near them, in 2**-fine of a side."""
        return np.asarray(self.points[sites].cells(level + fine) - (cells << fine), np.int64)

    def ranges(self, cells: Whole, level: int, among: Index | None = None) -> tuple[Index, Index]:
        """Return where the sites of each of the 3**n cells of 3Q start and stop."""
        if kernel := self._kernel(level):
            found = kernel.ask("ranges", cells, level, among).reshape(-1, 2, 3**self.dimension)
            return found[:, 0], found[:, 1]
        distinct = changes(cells)
        cells, each = cells[distinct], np.cumsum(distinct) - 1
        bits = max(level, 0)
        key_level, keys = self._keys(bits)
        first = morton.block_keys(cells - 1, 3, bits).astype(keys.dtype, copy=False)
        first = np.maximum(first, -1)
        spare = (key_level - bits) * self.dimension
        starts, stops = keys.searchsorted(first << spare), keys.searchsorted((first + 1) << spare)
        if among is not None:
            held = stops > starts
            starts[held], stops[held] = among.searchsorted([starts[held], stops[held]])
        return starts.take(each, axis=0), stops.take(each, axis=0)

    def _kernel(self, level: Levels) -> CompiledSites | None:
        """Return the compiled index, if there is one and it serves this level."""
        deepest = level.max(initial=0) if isinstance(level, np.ndarray) else level
        return self._compiled if self._compiled and deepest <= self._compiled.deepest else None

    @cached_property
    def _compiled(self) -> CompiledSites | None:
        return CompiledSites.of(self.points)

    def _keys(self, level: int) -> tuple[int, Whole]:
        if level <= self._word_level:
            return self._word_level, self._word_keys
        if level > self._deep[0]:
            deep = level + max(_DEEP_STEP, level // 2)
            self._deep = deep, morton.keys(self.points.cells(deep), deep)
        return self._deep
