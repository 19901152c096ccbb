"""Nested nets of the sites, one for each level. They stand in for well-separated pairs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sobit.geometry.points import CACHED_LEVEL, Points
from sobit.geometry.ragged import Index, by_value, changes
from sobit.geometry.sites import FINE, TOP_LEVEL, Sites

_LINK_RADIUS = 3


@dataclass(frozen=True, eq=False)
class Net:
    """The net of level l is the sites with births <= l.

    No two of its sites are in cells that touch, and every site has one of them in its 3Q. So a
    cluster is a single site of the net until the level of its own diameter, wherever it lies.
    """

    sites: Sites
    births: Index
    parents: Index
    """A site born earlier, in the 3Q of the level before the birth. The first is its own parent."""

    @staticmethod
    def of(sites: Sites) -> Net:
        count, points = len(sites), sites.points
        births, parents = np.full(count, TOP_LEVEL), np.zeros(count, dtype=np.int64)
        centre = points.cells(FINE + 2) - points.cells(FINE + 2).sum(axis=0) // count
        parents[:] = first = np.argmin((centre**2).sum(axis=1))
        born = np.arange(count) == first
        # The next level at which each site might have no site of the net in its 3Q.
        due = np.ones(count, dtype=np.int64)
        while not born.all():
            level = int(due[~born].min())
            waiting = np.flatnonzero(~born & (due == level))
            cells = points[waiting].cells(level)
            opens = changes(cells)
            leaders, cells = waiting[opens], cells[opens]
            # Cells of one parity do not touch, so they can be settled together.
            for _, at in by_value((cells & 1).astype(np.int64) @ 2 ** np.arange(sites.dimension)):
                new = leaders[at[sites.counts(cells[at], level, np.flatnonzero(born)) == 0]]
                born[new], births[new] = True, level
            left = ~born[waiting]
            waiting = waiting[left]
            asked, each = np.unique(np.cumsum(opens)[left] - 1, return_inverse=True)
            representatives = sites.neighbour(points[leaders[asked]], level, np.flatnonzero(born))
            parents[waiting] = representatives[each]
            due[waiting] = _separation_level(points[waiting], points[parents[waiting]], level)
        return Net(sites, births, parents)

    def at(self, level: int) -> Index:
        """Return the sites of the net of this level."""
        return np.flatnonzero(self.births <= level)

    def links(self, newcomers: Index) -> tuple[Index, Index, Index]:
        """Return (site, elder, gap): each newcomer with the sites near it in the net of its birth.

        Any two sites are joined by a path of links whose lengths rise and then fall geometrically,
        the longest being comparable to their distance. A site has a bounded number of elders.
        `gap` is the squared distance, in units of 2**-FINE of a cell of the birth's level.
        """
        found = [(newcomers[:0],) * 3]
        for level, at in by_value(self.births[newcomers]):
            cells = self.sites.points[newcomers[at]].cells(level)
            owners, elder, place = self.sites.near(cells, level, _LINK_RADIUS, self.at(level))
            site = newcomers[at][owners]
            gaps = place - self.sites.places(newcomers[at], cells, level)[owners]
            once = (self.births[elder] < level) | (elder < site)
            found.append((site[once], elder[once], (gaps**2).sum(axis=1)[once]))
        site, elder, gap = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(site, kind="stable")
        return site[order], elder[order], gap[order]


def _separation_level(points: Points, others: Points, level: int) -> Index:
    """Return a level after `level`, before which each pair of points stays in cells that touch."""
    due, close, step = np.full(len(points), level + 1), np.arange(len(points)), 1
    # Points that have parted do not touch again. So the levels up to the cached one can be tried
    # all at once, and few pairs are left that need longer cells.
    if level < CACHED_LEVEL:
        steps = 2 ** np.arange((CACHED_LEVEL - level).bit_length())
        up = np.append(CACHED_LEVEL - level - steps, 0)[:, np.newaxis, np.newaxis]
        gaps = (points.cells(CACHED_LEVEL).T >> up) - (others.cells(CACHED_LEVEL).T >> up)
        touching = (abs(gaps) <= 1).all(axis=1)
        due += (steps[:, np.newaxis] * touching[:-1]).max(axis=0)
        close, step = close[touching[-1]], 2 * int(steps[-1])
    while len(close):
        gaps = points[close].cells(level + step) - others[close].cells(level + step)
        close = close[(abs(gaps) <= 1).all(axis=1)]
        due[close], step = level + step + 1, 2 * step
    return due
