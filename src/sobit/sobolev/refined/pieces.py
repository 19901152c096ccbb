"""The distinct windows of a tree, and what their splines need that the points alone decide."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sobit.arithmetic import Float
from sobit.geometry.net import Net
from sobit.geometry.points import Points
from sobit.geometry.ragged import Index, batches
from sobit.sobolev.jets import Frames, JetSpace
from sobit.sobolev.refined.anchors import Anchors, Doubles
from sobit.sobolev.refined.tree import Tree

_BATCH = 2**16  # places in windows, at one time

_RIDGE_BITS = 42
"""The usual ridge is 2**-_RIDGE_BITS, which is safely above a double's roundoff."""

_MARGIN = 16
"""The bits by which a lowered ridge stays below the kernel across the finest gap."""

_SAFETY = 28
"""The bits by which a ridge stays above the square of a monomial that its window neglects."""

_MOST_BITS = 245  # so that 256 bits always suffice


@dataclass(frozen=True, eq=False)
class Pieces:
    """The P distinct windows of a tree, each with one spline. Every backend shares them."""

    net: Net
    tree: Tree
    of_leaf: Index
    sites: Index
    """Of shape (P, W), the anchors first. A short window is filled with its first site."""
    widths: Index
    levels: Index
    """Each spline's frame has this level, and is centred on its first site."""
    monomials: Index
    """Of shape (P, D). The first `ranks` of them are those that the window determines."""
    ranks: Index
    finest: int
    """The kernel is about 2**-finest across the least gap that the splines must resolve."""
    neglected: Doubles
    """How large a monomial that each window does not determine may be on it."""

    @staticmethod
    def of(net: Net, space: JetSpace, top: int, finest: int = 0) -> Pieces:
        """Return the pieces of the cubes from the level `top` down. `finest` may rise."""
        tree = Tree.of(net, space, top)
        first, of_leaf = _distinct(tree.windows)
        widths, levels = (tree.windows[first] >= 0).sum(axis=1), tree.levels[first]
        sites = tree.windows[first, : widths.max()]
        sites = np.where(sites < 0, sites[:, :1], sites)
        # What the ridge holds back is left to the practical fit. For m > 2 that magnifies it by
        # thousands wherever over m sites are close, so those must be resolved.
        depths = net.sites.depths(net.sites.points, space.order) if space.order > 2 else None
        found = []
        for part in batches(len(sites), _BATCH // sites.shape[1]):
            offsets = _offsets(net.sites.points, sites[part], levels[part])
            if depths is not None:
                finer = depths[sites[part]] - levels[part, np.newaxis]
                octaves = int(finer[abs(offsets).max(axis=2) <= 2].max())
                finest = max(finest, (2 * space.order - 1) * octaves)
            anchors = Anchors.of(space, offsets)
            sites[part] = _anchors_first(sites[part], anchors)
            found.append((anchors.monomials, anchors.ranks, anchors.neglected))
        monomials, ranks, neglected = map(np.concatenate, zip(*found, strict=True))
        return Pieces(
            net, tree, of_leaf, sites, widths, levels, monomials, ranks, finest, neglected
        )

    @cached_property
    def extra_bits(self) -> Index:
        """By how many bits each spline's ridge is lower than usual."""
        if self.finest <= _RIDGE_BITS:
            return np.zeros_like(self.ranks)
        # A system is positive definite only up to the square of a monomial that it neglects.
        safe = -2 * np.frexp(self.neglected)[1].astype(np.int64) - _SAFETY
        bits = np.minimum(self.finest + _MARGIN, np.where(self.neglected > 0, safe, _MOST_BITS))
        return np.asarray(np.maximum(bits - _RIDGE_BITS, 0))

    @property
    def resolved(self) -> bool:
        """Whether every ridge can be low enough for the finest gap."""
        return self.finest <= _RIDGE_BITS + int(self.extra_bits.min())

    @cached_property
    def frames(self) -> Frames:
        return Frames(self.net.sites.points[self.sites[:, 0]], self.levels)


def _distinct(windows: Index) -> tuple[Index, Index]:
    """Return the first window with each set of sites, and for each window the number of its set."""
    members = np.sort(windows, axis=1)
    rows = members.view(np.dtype((np.void, members[0].nbytes)))[:, 0]
    _, first, each = np.unique(rows, return_index=True, return_inverse=True)
    # In the order of the leaves, neighbours stay close in memory and no byte order matters.
    return np.sort(first), np.argsort(np.argsort(first))[each]


def _offsets(points: Points, windows: Index, levels: Index) -> Doubles:
    """Return where the sites (B, W) lie from the first of their window, in its frame."""
    width = windows.shape[1]
    offsets = points[windows.ravel()].minus(
        points[windows[:, 0].repeat(width)], levels.repeat(width)
    )
    doubles: Doubles = Float("float64").ratios(*offsets).to_float64()
    return doubles.reshape(*windows.shape, -1)


def _anchors_first(windows: Index, anchors: Anchors) -> Index:
    size = anchors.rows.shape[1]
    places = np.tile(np.arange(windows.shape[1]), (len(windows), 1))
    piece, step = np.nonzero(np.arange(size) < anchors.ranks[:, np.newaxis])
    places[piece, anchors.rows[piece, step]] = step - size
    return np.take_along_axis(windows, places.argsort(axis=1), axis=1)
