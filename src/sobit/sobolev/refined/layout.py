"""The parts of the first stage, and the sites of each. Every backend shares them."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sobit.geometry import morton
from sobit.geometry.net import Net
from sobit.geometry.points import Frame, Points, narrow
from sobit.geometry.ragged import Index
from sobit.geometry.sites import Sites, key_order
from sobit.sobolev.jets import JetSpace
from sobit.sobolev.practical.extension import Geometry
from sobit.sobolev.refined.pieces import Pieces

TOP = -3
"""The level of the cubes across which a part fades into a polynomial."""


@dataclass(frozen=True, eq=False)
class Part:
    """A spline through some of the sites, in a frame of its own within the unit cube of all.

    The first part has them all. Each later one has an island, and what the earlier ones left there.
    """

    frame: Frame
    members: Index
    """For each of its sites, that of the fit. A ghost, where the value is 0, has the number N."""
    sites: Sites
    pieces: Pieces | None
    """None on a line, where one spline takes every site."""


def parts_of(geometry: Geometry, space: JetSpace, homogeneous: bool) -> list[Part]:
    points, count = geometry.net.sites.points, len(geometry.order)
    if homogeneous:
        frame = Frame((Fraction(0),) * space.dimension, 0)
        pieces = Pieces.of(geometry.net, space, TOP) if space.dimension > 1 else None
        parts = [Part(frame, np.arange(count), geometry.net.sites, pieces)]
    else:
        unit = geometry.frame.exponent
        ratios = zip(points.ratios(), _ghosts(geometry.net, unit).ratios(), strict=True)
        points = Points.of(*(np.concatenate(pair) for pair in ratios))
        parts = [_part(points, np.minimum(np.arange(len(points)), count), space, unit=unit)]
    for part in parts:  # the list grows, since an island may have islands
        if part.pieces is None:
            continue
        for island in part.pieces.tree.islands:
            members = np.setdiff1d(part.members[island], count)
            parts.append(_part(points[members], members, space, finest=part.pieces.finest))
    return parts


def _part(
    points: Points, members: Index, space: JetSpace, unit: int | None = None, finest: int = 0
) -> Part:
    """Return a part in its own frame. In W^{m,p}, `unit` is the level of the unit of length."""
    frame = Frame.around(points)
    inside = frame.inside(points)
    order = key_order(inside)
    sites, top = Sites(inside[order]), TOP if unit is None else unit - 2 + frame.exponent
    pieces = Pieces.of(Net.of(sites), space, top, finest) if space.dimension > 1 else None
    return Part(frame, members[order], sites, pieces)


def _ghosts(net: Net, level: int) -> Points:
    """Return the centres of the unit cubes that are two cubes from the nearest site.

    The least function in W^{m,p} decays over about that distance, as a spline does that is 0 there.
    """
    sites, dimension = net.sites, net.sites.dimension
    ring = morton.block(5, dimension) - 2
    held = sites.points.exact_cells(level)
    held = held[np.unique(morton.keys(held, max(level, 0) + 1), return_index=True)[1]]
    cells = (held[:, np.newaxis] + ring[abs(ring).max(axis=1) == 2]).reshape(-1, dimension)
    cells = cells[np.unique(morton.keys(cells + 2, max(level, 0) + 3), return_index=True)[1]]
    cells = cells[sites.counts(cells, level) == 0].astype(object)
    return Points(narrow((2 * cells + 1) << max(-level, 0)), 2 << max(level, 0))
