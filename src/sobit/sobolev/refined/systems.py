"""The spline through each window: Σ c_i φ(x - x_i) + P(x), with c orthogonal to the polynomials.

Subtracting from each other site the polynomial through the anchors leaves a positive definite
system, which needs no pivoting. Windows run along the last axis of every array.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sobit.arithmetic import Array
from sobit.geometry.ragged import Index
from sobit.sobolev.arrays import join, ldexp, maximum, noise, number, stack
from sobit.sobolev.jets import JetSpace
from sobit.sobolev.practical.constants import Setting
from sobit.sobolev.refined.batched import gauss_jordan, total
from sobit.sobolev.refined.kernel import Kernel

_NOISE_BITS = 6
"""How far roundoff is taken to have grown by the last pivot."""


@dataclass(frozen=True, eq=False)
class Systems:
    """The factors for B windows of W sites, of which the first R are the anchors."""

    polynomials: Array
    """Of shape (R, R, B): the coefficients of each anchor's Lagrange polynomial."""
    lagrange: Array
    """Of shape (R, W - R, B): their values at the other sites."""
    at_anchors: Array
    """Of shape (W, R, B): the kernel between each site and each anchor."""
    columns: list[Array]
    """Those of L below its diagonal, in L D L^T."""
    pivots: list[Array]

    @staticmethod
    def of(setting: Setting, nodes: list[Array], monomials: Index, extra_bits: Index) -> Systems:
        """Factor, given each coordinate (W, B) of the sites, and the live `monomials` (R, B).

        Each window's ridge is lowered by its `extra_bits`, as far as the backend allows.
        """
        kernel, rank = Kernel.of(setting.space, setting.p), len(monomials)
        polynomials, lagrange = _lagrange(setting.space, nodes, monomials)
        width, count = nodes[0].shape
        at_anchors = setting.backend.zeros((width, rank, count))
        site, anchor = np.nonzero(~np.eye(width, rank, dtype=bool))
        at_anchors[site, anchor] = kernel([along[site] - along[anchor] for along in nodes])
        # With A the anchors' block, C the others' rows and Λ the Lagrange values, the matrix is
        # K - Λ H^T - H Λ^T, where H = C - Λ A / 2.
        others = at_anchors[rank:].transpose(1, 0, 2)
        half = others - ldexp(total(at_anchors[:rank, :, np.newaxis] * lagrange[:, np.newaxis]), -1)
        # A ridge, in proportion to the terms that cancel in its row, holds the spline back from
        # differences that are too fine for them. The labels take those.
        ridges = total(abs(others)) * total(abs(lagrange)) * _ridge(setting, extra_bits)
        # Those 2R terms are subtracted from a column just as the earlier columns are.
        rest = width - rank
        left, right = (setting.backend.zeros((2 * rank + rest, rest, count)) for _ in range(2))
        left[: 2 * rank], right[: 2 * rank] = join([lagrange, half]), join([half, lagrange])
        columns, pivots = [], []
        for j in range(rest):
            done, here = 2 * rank + j, rank + j
            taken = total(left[:done, j:] * right[:done, j, np.newaxis])
            column = kernel([along[here + 1 :] - along[here] for along in nodes]) - taken[1:]
            # The pivot is at least the ridge, unless roundoff has swamped it.
            pivots.append(maximum(ridges[j] - taken[0], ldexp(ridges[j], -1)))
            columns.append(column / pivots[j])
            left[done, j + 1 :], right[done, j + 1 :] = columns[j], column
        return Systems(polynomials, lagrange, at_anchors, columns, pivots)

    def solve(self, values: Array) -> tuple[Array, Array]:
        """Return the weights (W, B) and the monomials' coefficients (R, B), for values (W, B)."""
        rank = len(self.polynomials)
        # The first value is taken out, so that what the values share is not rounded.
        level, values = values[0], values - values[0]
        rest = values[rank:] - total(self.lagrange * values[:rank, np.newaxis])
        for j, column in enumerate(self.columns):
            rest[j + 1 :] = rest[j + 1 :] - column * rest[j]
        for j in reversed(range(len(self.columns))):
            rest[j] = rest[j] / self.pivots[j] - total(self.columns[j] * rest[j + 1 :])
        weights = join([-total((self.lagrange * rest).transpose(1, 0, 2)), rest])
        left = values[:rank] - total(self.at_anchors * weights[:, np.newaxis])
        coefficients = total(self.polynomials * left[:, np.newaxis])
        coefficients[0] = coefficients[0] + level
        return weights, coefficients


def _lagrange(space: JetSpace, nodes: list[Array], monomials: Index) -> tuple[Array, Array]:
    """Return the anchors' Lagrange polynomials and their values, by Gauss-Jordan elimination."""
    backend, (rank, count), width = nodes[0].backend, monomials.shape, len(nodes[0])
    powers = []
    for alpha in space.indices:
        term = backend.ratios(np.ones((width, count), dtype=np.int64))
        for axis in np.repeat(np.arange(space.dimension), alpha):
            term = term * nodes[axis]
        powers.append(term)
    values = stack(powers).transpose(1, 2, 0)[np.arange(count), monomials].transpose(0, 2, 1)
    # Row j is a polynomial: its values at the sites, and then its coefficients.
    rows = gauss_jordan(values)
    return rows[:, width:], rows[:, rank:width]


def _ridge(setting: Setting, extra_bits: Index) -> Array:
    """Return 2**-(42 + extra_bits) for the default Δ, or more if the roundoff needs it."""
    backend = setting.backend
    usual = number(backend, setting.regularizer * Fraction(4) ** (setting.space.order - 7))
    return maximum(ldexp(usual, -extra_bits), noise(backend, _NOISE_BITS, 3))
