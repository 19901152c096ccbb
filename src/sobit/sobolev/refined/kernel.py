"""The radial kernel ±r**(2s), whose splines have the scaling of L^{m,p} if s = m - n/p."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from sobit.arithmetic import Array
from sobit.errors import Inexact
from sobit.geometry.ragged import Mask
from sobit.sobolev.arrays import number, square_root, stack, where
from sobit.sobolev.jets import JetSpace
from sobit.sobolev.refined.batched import total

_ROOTS = 3
"""s is a multiple of 2**-_ROOTS, so that a power takes square roots alone."""

_IRRATIONAL = (
    "in more than one dimension the refined fit takes square roots, which are irrational: "
    'a Ball encloses it, and method="practical" is exact'
)


@dataclass(frozen=True)
class Kernel:
    """(-1)**m r**(2s), with m - 1 < s < m. It is conditionally positive definite of order m."""

    order: int
    eighths: int
    """s less m - 1, in units of 2**-_ROOTS."""

    @staticmethod
    def of(space: JetSpace, p: Fraction) -> Kernel:
        eighths = round(2**_ROOTS * (1 - space.dimension / p))
        return Kernel(space.order, min(max(eighths, 1), 2**_ROOTS - 1))

    def __call__(self, differences: list[Array]) -> Array:
        """Return the kernel at vectors that are not zero, given as one array for each axis."""
        squares = _squares(differences)
        value = self._fractional_power(squares)
        for _ in range(self.order - 1):
            value = value * squares
        return -value if self.order % 2 else value

    def sums(self, space: JetSpace, differences: list[Array], apart: Mask, weights: Array) -> Array:
        """Return the jets (k, D) of sums of W kernels. The arguments have the shape (W, k).

        `apart` marks the differences that are not zero. At zero, all derivatives below m vanish.
        """
        squares = where(apart, _squares(differences), 1)
        # powers[k] is the weight times (r²)**(s - k)
        powers = [where(apart, weights, 0) * self._fractional_power(squares)]
        for _ in range(self.order - 1):
            powers.insert(0, powers[0] * squares)
        s, columns = self.order - 1 + Fraction(self.eighths, 2**_ROOTS), []
        for alpha in space.indices:
            # |v + t|**(2s) = Σ_k C(s, k) |v|**(2s - 2k) (2 v·t + |t|²)**k. Of t**α, the part
            # t**(2β) comes from |t|², and the rest from v·t.
            terms = []
            for beta in product(*(range(a // 2 + 1) for a in alpha)):
                rest = [a - 2 * b for a, b in zip(alpha, beta, strict=True)]
                k = sum(alpha) - sum(beta)
                factor = math.prod((s - j for j in range(k)), start=Fraction(2 ** sum(rest)))
                factor /= (-1) ** self.order * math.prod(map(math.factorial, [*beta, *rest]))
                term = powers[k]
                for axis in np.repeat(np.arange(space.dimension), rest):
                    term = term * differences[axis]
                terms.append(total(term) * number(term.backend, factor))
            columns.append(sum(terms[1:], terms[0]))
        return stack(columns)

    def _fractional_power(self, squares: Array) -> Array:
        factors, digits = [], self.eighths
        while digits:
            try:
                squares = square_root(squares)
            except Inexact:
                raise Inexact(_IRRATIONAL) from None
            taken, digits = divmod(2 * digits, 2**_ROOTS)
            factors += [squares] * taken
        return math.prod(factors[1:], start=factors[0])


def _squares(differences: list[Array]) -> Array:
    squares = [along * along for along in differences]
    return sum(squares[1:], squares[0])
