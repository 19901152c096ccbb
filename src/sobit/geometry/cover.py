"""The Calderón-Zygmund cubes of a set of sites, and whose jets each cube carries.

A cube Q is split while 3Q holds two sites; the cubes that remain are CZ(M). Around a cluster that
is far from all other sites they form shells, as many as the logarithm of the ratio. Those are the
paper's interstellar cubes. They all carry one jet, that of the cluster's site in the net, so only
a few shells at either end are stored and the number of cubes is O(N).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sobit.geometry import morton
from sobit.geometry.net import Net
from sobit.geometry.points import CELL_BITS, Points, narrow
from sobit.geometry.ragged import (
    Index,
    Mask,
    Whole,
    all_along,
    batches,
    bounds_of,
    by_value,
    changes,
    distinct,
    members,
)
from sobit.geometry.sites import FINE, TOP_LEVEL

COLLAR_BITS = 4
"""A cube's support reaches beyond it by a whole number of 2**-COLLAR_BITS sides, less than 1."""

_OVERLAP = 6
"""Two cubes whose supports meet differ by at most this many levels."""

_OUTER_SHELLS, _INNER_SHELLS = 8, 9
"""Shells that are stored outside a cluster, and inside its surroundings. They suffice to cover
the support of every cube that carries another jet than the shells do."""

SHARE_BITS = 8
"""The shares of one cube add up to about 2**SHARE_BITS."""

_LEAST_SHARE = 2**SHARE_BITS // 32
"""Of the nearest site's. A site with less is left out."""

_REACH, _REACH_ON_A_LINE = 4, 12
"""How many cubes away a void cube looks for sites. At 4 it is sure to find one."""

_BATCH = 2**16


@dataclass(frozen=True)
class Shape:
    """How far a support reaches beyond its cube, and the even power by which shares fall off."""

    collar: int
    falloff: int


@dataclass(frozen=True, eq=False)
class Tier:
    """The cubes of one level, as the children of the split cubes of the level before."""

    keys: Whole
    """Of the split cubes, rising."""
    parents: Whole
    """The split cubes, of shape (k, n)."""
    children: Index
    """Of shape (k, 2**n): the number of each child, or -1 if it is split too."""


@dataclass(frozen=True, eq=False)
class Overlaps:
    """The pairs of a point and a stored cube whose support holds it, in the order of the points."""

    points: Index
    cubes: Index
    cells: Whole
    levels: Index


@dataclass(frozen=True, eq=False)
class Cover:
    """The stored cubes. Each carries a mean of some sites' jets, which is found when it is needed.

    A cube whose support holds a site carries that site alone, so that the glued function has the
    site's jet there. Any other cube is void, and carries the sites near it, by inverse distance.
    """

    net: Net
    shape: Shape
    tiers: dict[int, Tier]

    @staticmethod
    def of(net: Net, shape: Shape, depths: Index) -> Cover:
        """Return the cover, given the level of each site's own cube."""
        # Two sites in one 3Q are in each other's 3Q one level up.
        return Cover._grown(net, shape, lambda level: net.sites.points[depths >= level - 1])

    @staticmethod
    def around(net: Net, shape: Shape, points: Points) -> Cover:
        """Return the part of the cover that matters at these points, which are in key order."""
        depths = net.sites.depths(points)
        return Cover._grown(net, shape, lambda level: points[_may_overlap(depths, level)])

    @staticmethod
    def _grown(net: Net, shape: Shape, seeds: Callable[[int], Points]) -> Cover:
        """Make the cubes of each level from the split cubes that touch those of its `seeds`."""
        sites, corners = net.sites, morton.block(2, net.sites.dimension)
        births = distinct(net.births)[1:]
        shells = np.arange(-_OUTER_SHELLS, _INNER_SHELLS + 3)
        tiers, count = {}, 0
        for level in map(int, np.unique(births[:, np.newaxis] + shells)):
            if not len(near := seeds(level)):
                continue
            if not len(parents := _split_cubes(net, near, level - 1)):
                continue
            cells = (2 * parents[:, np.newaxis] + corners).reshape(-1, sites.dimension)
            held = sites.counts(cells, level)
            numbers = np.where(held <= 1, count + np.cumsum(held <= 1) - 1, -1)
            tiers[level] = Tier(
                _keys(parents, level - 1), parents, numbers.reshape(-1, len(corners))
            )
            count += int(np.count_nonzero(held <= 1))
        return Cover(net, shape, tiers)

    def carried(self, found: Overlaps) -> tuple[Index, Index, Index]:
        """Return (overlap, site, share) for each jet that the cube of each overlap carries."""
        _, first, each = np.unique(found.cubes, return_index=True, return_inverse=True)
        carried = [(first[:0],) * 3]
        # Cubes are numbered level by level, so the owners rise.
        for level, at in by_value(found.levels[first]):
            for part in batches(len(at), _BATCH):
                cells = narrow(found.cells[first[at[part]]], CELL_BITS)
                counts = self.net.sites.counts(cells, level)
                owners, site, share = _carried(self.net, self.shape, cells, counts, level)
                carried.append((at[part][owners], site, share))
        owners, site, share = map(np.concatenate, zip(*carried, strict=True))
        overlap, jet = members(bounds_of(owners, len(first)), each)
        return overlap, site[jet], share[jet]

    def cubes(self) -> list[tuple[int, Whole]]:
        """Return each level with its stored cubes, of shape (k, n)."""
        corners = morton.block(2, self.net.sites.dimension)
        return [
            (level, (2 * tier.parents[:, np.newaxis] + corners)[tier.children >= 0])
            for level, tier in self.tiers.items()
        ]

    def overlaps(self, points: Points, depths: Index) -> Overlaps:
        """Find the cubes whose supports hold each point. `depths` is what the CZ-Oracle gave.

        A point whose own cube is not stored lies in the shells, and gets none.
        """
        dimension = points.dimension
        corners = morton.block(2, dimension)
        none = np.zeros(0, dtype=np.int64)
        found = [(none, none, none.reshape(0, dimension), none)]
        stored = np.zeros(len(points), dtype=bool)
        for level, tier in self.tiers.items():
            index = np.flatnonzero(_may_overlap(depths, level))
            if not len(index):
                continue
            fine = points[index].cells(level + COLLAR_BITS)
            first = ((fine >> COLLAR_BITS) - 1) >> 1
            wanted = morton.block_keys(first + 2, 2, _key_bits(level - 1))
            slots = np.minimum(tier.keys.searchsorted(wanted), len(tier.keys) - 1)
            at, which = np.nonzero(tier.keys[slots] == wanted)
            numbers = tier.children[slots[at, which]]
            place = (fine - (first << COLLAR_BITS + 1)).astype(np.int64)[at]
            place -= corners[which] << COLLAR_BITS + 1
            held = _supported(place[:, np.newaxis] - (corners << COLLAR_BITS), self.shape.collar)
            pair, child = np.nonzero(held & (numbers >= 0))
            cells = 2 * (first[at[pair]] + corners[which[pair]]) + corners[child]
            found.append((index[at[pair]], numbers[pair, child], cells, np.full(len(pair), level)))
            own = all_along(cells == fine[at[pair]] >> COLLAR_BITS)
            stored[index[at[pair[own]]]] = True
        columns = list(map(np.concatenate, zip(*found, strict=True)))
        order = np.argsort(columns[0], kind="stable")
        order = order[stored[columns[0][order]]]
        return Overlaps(*(column[order] for column in columns))

    def shell_sites(self, points: Points, depths: Index) -> Index:
        """Return the site whose jet the shells carry, for points whose own cube is not stored."""
        result = np.full(len(points), np.argmin(self.net.births))
        for level, at in by_value(depths):
            if level > 0:
                result[at] = self.net.sites.neighbour(points[at], level - 2, self.net.at(level))
        return result


def _may_overlap(depths: Index, level: int) -> Mask:
    """Mark the points that a cube of this level may support, given the levels of their own.

    The cube's parent holds two sites in its 3Q, so a point near it does so one level further up.
    """
    return np.asarray((depths >= level - 1) & (depths <= level + _OVERLAP))


def _split_cubes(net: Net, seeds: Points, level: int) -> Whole:
    """Return the split cubes that touch a seed's and are not deep in a shell, in key order."""
    sites = net.sites
    seeds = seeds[changes(seeds.cells(level))]
    far = max(level + 1 - _INNER_SHELLS, TOP_LEVEL)
    # Deep in a shell a seed sees one site of the net, even looking far out and several levels down.
    outside_shells = sites.counts(seeds.cells(far), far, net.at(level + 1 + _OUTER_SHELLS)) > 1
    cells = seeds[outside_shells].cells(level)
    cells = (cells[:, np.newaxis] + morton.block(3, sites.dimension) - 1).reshape(
        -1, sites.dimension
    )
    cells = cells.take(morton.first_of_each(cells + 2, _key_bits(level)), axis=0)
    return cells[sites.counts(cells, level) > 1]


def _carried(
    net: Net, shape: Shape, cells: Whole, counts: Index, level: int
) -> tuple[Index, Index, Index]:
    """Return (i, site, share) for the jets that the cubes carry. `counts` is #(3Q ∩ E)."""
    sites, main = net.sites, np.flatnonzero(counts)
    starts, stops = sites.ranges(cells[main], level)
    held = starts[stops > starts]
    inside = _supported(sites.places(held, cells[main], level, COLLAR_BITS), shape.collar)
    main, held = main[inside], held[inside]

    void = np.delete(np.arange(len(cells)), main)
    reach = _REACH_ON_A_LINE if sites.dimension == 1 else _REACH
    owners, site, place = sites.near(cells[void], level, reach, net.at(level + 1))
    costs = ((2 * place + 1 - 2**FINE) ** 2).sum(axis=1) ** (shape.falloff // 2)
    firsts = bounds_of(owners, len(void))[:-1]
    share = (np.minimum.reduceat(costs, firsts)[owners] << SHARE_BITS) // costs
    kept = share >= _LEAST_SHARE
    share = (share << SHARE_BITS) // np.add.reduceat(share * kept, firsts)[owners]

    owners = np.concatenate([main, void[owners[kept]]])
    site = np.concatenate([held, site[kept]])
    share = np.concatenate([np.full_like(held, 2**SHARE_BITS), share[kept]])
    order = np.argsort(owners, kind="stable")
    return owners[order], site[order], share[order]


def _supported(places: Index, collar: int) -> Mask:
    return all_along((places >= -collar) & (places < 2**COLLAR_BITS + collar))


def _key_bits(level: int) -> int:
    return max(level, 0) + 3


def _keys(cells: Whole, level: int) -> Whole:
    """Return keys for cells up to two beyond the unit cube."""
    return morton.keys(cells + 2, _key_bits(level))
