"""The first stage in two or more dimensions: local splines, glued by a partition of unity."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from sobit import progress
from sobit.arithmetic import Array
from sobit.geometry.cover import COLLAR_BITS
from sobit.geometry.points import Points
from sobit.geometry.ragged import Index, batches, bounds_of, by_value
from sobit.sobolev.arrays import join, ldexp
from sobit.sobolev.cutoffs import bumps
from sobit.sobolev.jets import Frames, JetSpace
from sobit.sobolev.practical.constants import Setting
from sobit.sobolev.refined.kernel import Kernel
from sobit.sobolev.refined.pieces import Pieces
from sobit.sobolev.refined.systems import Systems
from sobit.sobolev.refined.tree import COLLAR

_MATRIX_ENTRIES = 2**21  # of the systems that are factored at one time
_KERNELS = 2**16  # that are evaluated at one time
_CUBES = 2**15  # around the points of one batch of queries


@dataclass(frozen=True, eq=False)
class LocalSplines:
    """The linear map from values at the sites to a function, which is 0 far from them.

    Its coefficients are a row for each piece: the weights of the kernels, and then a polynomial.
    """

    setting: Setting
    pieces: Pieces

    @property
    def size(self) -> int:
        count, width = self.pieces.sites.shape
        return int(count * (width + self.setting.space.size))

    def factors(self) -> Iterator[tuple[Index, Systems]]:
        """Do the one-time work, for a batch of pieces of one shape at a time."""
        pieces, size, done = self.pieces, self.setting.space.size, 0
        for shape, alike in by_value(pieces.widths * (size + 1) + pieces.ranks):
            width, rank = divmod(shape, size + 1)
            for part in batches(len(alike), _MATRIX_ENTRIES // width**2):
                progress.report("splines", done, len(pieces.sites))
                batch, done = alike[part], done + part.stop - part.start
                nodes = [along[batch, :width].T.copy() for along in self._nodes]
                monomials = pieces.monomials[batch, :rank].T
                yield batch, Systems.of(self.setting, nodes, monomials, pieces.extra_bits[batch])

    def coefficients(self, factors: Iterable[tuple[Index, Systems]], values: Array) -> Array:
        pieces, (count, full) = self.pieces, self.pieces.sites.shape
        table = values.backend.zeros((count, full + self.setting.space.size))
        for batch, systems in factors:
            width, rank = pieces.widths[batch[0]], pieces.ranks[batch[0]]
            weights, polynomial = systems.solve(values[pieces.sites[batch, :width].T])
            table[batch, :width] = weights.T
            table[batch[:, np.newaxis], full + pieces.monomials[batch, :rank]] = polynomial.T
        return table.reshape(-1)

    def jets(
        self, coefficients: Array, space: JetSpace, points: Points, far: Array | None
    ) -> Array:
        """Return the function's jets (k, D) at the points, in the units of level 0.

        It fades into the polynomial whose jets are `far`, and that is subtracted.
        """
        table = coefficients.reshape(len(self.pieces.sites), -1)
        parts = batches(len(points), _CUBES // 3**space.dimension)
        return join(
            [self._glued(table, space, points[k], None if far is None else far[k]) for k in parts]
        )

    def _glued(self, table: Array, space: JetSpace, points: Points, far: Array | None) -> Array:
        backend, pieces = self.setting.backend, self.pieces
        result = backend.zeros((len(points), space.size))
        point, leaf, cells, levels = pieces.tree.overlaps(points)
        if not len(point):
            return result
        reached, point = np.unique(point, return_inverse=True)
        points, bounds = points[reached], bounds_of(point, 0)
        own = np.maximum.reduceat(levels, bounds[:-1])
        collar, offsets = (
            Fraction(2 * COLLAR, 2**COLLAR_BITS),
            points[point].from_centres(cells, levels),
        )
        weights = bumps(backend, space, self.setting.space.order + 1, collar, offsets)
        weights = ldexp(weights, np.outer(levels - own[point], space.degrees))
        weights = space.product(weights, space.reciprocal(weights.segment_sum(bounds))[point])

        # Cubes that share a window share the work.
        inner = np.flatnonzero(leaf >= 0)
        pairs = point[inner] * len(table) + pieces.of_leaf[leaf[inner]]
        pairs, each = np.unique(pairs, return_inverse=True)
        at, piece = np.divmod(pairs, len(table))
        site = pieces.net.sites.find(points)
        parts = batches(len(pairs), _KERNELS // table.shape[1])
        splines = join(
            [self._splines(table, space, points[at[k]], site[at[k]], piece[k]) for k in parts]
        )
        splines = ldexp(splines, np.outer(pieces.levels[piece] - own[at], space.degrees))
        if far is not None:
            splines = splines - ldexp(far[reached], np.outer(-own, space.degrees))[at]
        jets = backend.zeros((len(point), space.size))
        jets[inner] = splines[each]
        # The sum is J_0 + Σ θ (J - J_0), so that what the splines share is not rounded.
        first = jets[bounds[:-1]]
        glued = first + space.product(weights, jets - first[point]).segment_sum(bounds)
        result[reached] = ldexp(glued, np.outer(own, space.degrees))
        return result

    def _splines(
        self, table: Array, space: JetSpace, points: Points, site: Index, piece: Index
    ) -> Array:
        """Return the jet of one piece at each point, in its units. A point may be a `site`."""
        setting, pieces, rows = self.setting, self.pieces, table[piece]
        frames, width = pieces.frames[piece], pieces.sites.shape[1]
        offsets = setting.backend.ratios(*points.minus(frames.centres, frames.levels))
        differences = [offsets[:, axis] - along[piece].T for axis, along in enumerate(self._nodes)]
        kernel, apart = Kernel.of(setting.space, setting.p), site != pieces.sites[piece].T
        polynomials = setting.space.move(rows[:, width:], frames, Frames(points, frames.levels))
        return (
            kernel.sums(space, differences, apart, rows[:, :width].T) + polynomials[:, : space.size]
        )

    @cached_property
    def _nodes(self) -> list[Array]:
        """Each coordinate (P, W) of the windows' sites, in their frames."""
        pieces, width, parts = self.pieces, self.pieces.sites.shape[1], []
        for part in batches(len(pieces.sites), _KERNELS // width):
            frames = pieces.frames[np.arange(part.start, part.stop).repeat(width)]
            points = pieces.net.sites.points[pieces.sites[part].ravel()]
            parts.append(self.setting.backend.ratios(*points.minus(frames.centres, frames.levels)))
        axes = range(self.setting.space.dimension)
        return [join([part[:, axis] for part in parts]).reshape(-1, width) for axis in axes]
