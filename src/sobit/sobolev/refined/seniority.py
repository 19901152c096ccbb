"""Which sites stand for a region, in a window that has room for only a few of them?

A site's seniority is the coarsest level at which it does. The net would do, if values were all that
mattered. But a cluster or a pair of close lines also fixes a slope, which every spline near it must
share. So each cell is represented by its few oldest sites, those born first in the net, and by the
oldest link to a parent in each direction.
"""

import numpy as np

from sobit.geometry.net import Net
from sobit.geometry.ragged import Index, by_value, changes, distinct

_LAG = 3
"""Among evenly spread sites, a cell's representatives are born about this many levels below it."""

_FINE = 4  # bits to which a link is measured


def seniority(net: Net, oldest: int) -> Index:
    """Return a level for each site: its birth, or an earlier one if it represents a cell."""
    points, births = net.sites.points, net.births
    directions, result = _directions(net), births.copy()
    # From the finest level up, the sites that no longer represent a cell are `dropped`.
    standing = np.arange(len(births))
    levels = distinct(distinct(births)[1:, np.newaxis] - np.arange(_LAG + 1))
    for level in [*map(int, levels[::-1]), None]:
        if level is None:
            dropped, since = standing, 0
        else:
            cells = np.cumsum(changes(points[standing].cells(level)))
            order = np.lexsort((births[standing], cells))
            kept = np.zeros(len(standing), dtype=bool)
            kept[order] = np.arange(len(order)) - cells.searchsorted(cells) < oldest
            kinds = (cells * 3**points.dimension + directions[standing])[order]
            kept[order[np.unique(kinds, return_index=True)[1]]] = True
            dropped, standing, since = standing[~kept], standing[kept], level + 1
        for ends in (dropped, net.parents[dropped]):
            result[ends] = np.minimum(result[ends], since + _LAG)
    return result


def _directions(net: Net) -> Index:
    """Number each site's link to its parent by the nearest of the axes and the diagonals."""
    points, result = net.sites.points, np.zeros_like(net.births)
    for level, at in by_value(net.births):
        ends = (points[sites].cells(level + _FINE) for sites in (at, net.parents[at]))
        links = np.subtract(*ends).astype(np.int64)
        steps = np.sign(links) * (2 * abs(links) > abs(links).max(axis=1, keepdims=True))
        result[at] = abs(steps @ 3 ** np.arange(points.dimension))
    return result
