"""Compress Norms and Optimize via Matrix, for many problems at once.

Both are one Gram-Schmidt process in l^p. Problem g has the rows[bounds[g]:bounds[g + 1]], at least
one, of an array of shape (L, k). A column c is eliminated along its dual vector, sign(c) |c|^(p-1),
which attains its norm in Hölder's inequality. The dual is snapped to a grid: the elimination stays
exact and nearly optimal, and rationals stay short.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from sobit.arithmetic import Array, Backend
from sobit.geometry.ragged import Index, Mask, bounds_of
from sobit.sobolev import scales
from sobit.sobolev.arrays import (
    join,
    ldexp,
    maximum,
    noise,
    number,
    power,
    segment_max,
    sign,
    stack,
    tournament,
    where,
)

_DUAL_BITS = 8
"""The grid of the dual vectors has this many bits, and one more for each doubling of the rows."""

_NOISE_BITS = 8
"""How far roundoff is taken to have grown by the time that a column is eliminated."""


@dataclass(frozen=True, eq=False)
class Compressed:
    """k rows for each problem, each a combination of that problem's rows."""

    rows: Array
    """Of shape (G, k, k), upper triangular."""
    live: Mask
    """Of shape (G, k). The other rows are zero."""
    mixing: Array | None
    """Of shape (L, k): row j of a problem is the sum of mixing[l, j] * rows[l] over its rows."""


@dataclass(frozen=True, eq=False)
class _Pivot:
    """One eliminated column, which is 2**exponents times a column of entries below 1."""

    live: Mask
    exponents: Index
    steps: Index
    """The l^p norm of the scaled column."""
    multiples: list[Array]
    """What was taken from each later column, in multiples of the scaled one."""
    functional: Array | None
    """The combination of the original rows that gives such a multiple."""


def compress_norms(
    rows: Array, bounds: Index, p: Fraction, regularizer: Fraction, *, mixing: bool = False
) -> Compressed:
    """Replace each problem's rows by k, with a comparable sum of |row · v|^p for every v.

    Compress Norms. As in the appendix, the sums are comparable after adding |Δ v|^p to both: a
    column whose remainder is below Δ/2 counts as zero.
    """
    backend, count = rows.backend, len(bounds) - 1
    pivots = _eliminate(rows, bounds, p, regularizer, mixing)
    owners = np.repeat(np.arange(count), np.diff(bounds))
    compressed, mixed = [], []
    for j, pivot in enumerate(pivots):
        norm = where(pivot.live, scales.weights(backend, pivot.steps), 0)
        later = [norm * multiple for multiple in pivot.multiples]
        compressed.append(
            stack([backend.zeros(count)] * j + [ldexp(norm, pivot.exponents), *later])
        )
        if pivot.functional is not None:
            mixed.append(norm[owners] * pivot.functional)
    live = np.stack([pivot.live for pivot in pivots], axis=-1)
    return Compressed(stack(compressed).mT, live, stack(mixed) if mixing else None)


def optimize_via_matrix(rows: Array, bounds: Index, p: Fraction, regularizer: Fraction) -> Array:
    """Return b, of shape (L, k), such that w = y @ b nearly minimizes each problem, for every y.

    Optimize via Matrix. The objective is the sum of |rows[l] · w - y[l]|^p, plus |Δ w|^p. With
    Δ = 0, an unknown that the rows leave free is set to 0.
    """
    count, width = len(bounds) - 1, rows.shape[1]
    own = np.repeat(np.arange(count), np.diff(bounds))
    owners = np.concatenate([own, np.repeat(np.arange(count), width)])
    order = np.argsort(owners, kind="stable")
    diagonal = rows.backend.array(regularizer * np.eye(width, dtype=object))
    padded = join([rows, diagonal[np.tile(np.arange(width), count)]])[order]
    given = np.flatnonzero(order < len(rows))
    # Back substitution, from the last unknown, with the y left as a variable.
    solution: list[Array] = []
    for pivot in reversed(_eliminate(padded, bounds_of(owners, count), p, regularizer, True)):
        assert pivot.functional is not None
        column = pivot.functional[given]
        for multiple, later in zip(pivot.multiples, solution, strict=True):
            column = column - multiple[own] * later
        solution.insert(0, ldexp(column, -pivot.exponents[own]))
    return stack(solution)


def _eliminate(
    rows: Array, bounds: Index, p: Fraction, regularizer: Fraction, mixing: bool
) -> list[_Pivot]:
    """Take from each later column the multiple of column j on which j's dual vector vanishes.

    What is left of a column is then within a constant of the least that any multiple could leave.
    """
    backend, lengths = rows.backend, np.diff(bounds)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    grid = np.repeat(_DUAL_BITS + np.searchsorted(2 ** np.arange(1, 62), lengths, "right"), lengths)
    floor = negligible(backend, regularizer / 2)
    columns = [rows[:, j] for j in range(rows.shape[1])]
    rounds = tournament(bounds)
    pivots: list[_Pivot] = []
    for j in range(len(columns)):
        largest = segment_max(abs(columns[j]), rounds)
        live = np.asarray(largest > floor)
        largest = where(live, largest, 1)
        exponents = largest.exponent_hint()
        column = columns[j] = ldexp(where(live[owners], columns[j], 0), -exponents[owners])
        inverse = 1 / ldexp(largest, -exponents)
        dual = scales.snapped(_dual(column * inverse[owners], p), grid)
        mass = where(live, (dual * column).segment_sum(bounds), 1)
        dual = dual * (1 / mass)[owners]
        multiples = [(dual * later).segment_sum(bounds) for later in columns[j + 1 :]]
        for k, multiple in enumerate(multiples, j + 1):
            columns[k] = columns[k] - multiple[owners] * column
        # The dual acts on columns from which the earlier ones were taken. Undo that, so that it
        # acts on the original rows.
        functional = dual if mixing else None
        for earlier, pivot in zip(columns, pivots, strict=False):
            if functional is not None and pivot.functional is not None:
                overlap = (dual * earlier).segment_sum(bounds)
                functional = functional - overlap[owners] * pivot.functional
        # The norm is the largest entry, times the p-th root of the sum of |entry / largest|^p.
        root = scales.times(1 / p, scales.steps_of(where(live, mass * inverse, 1)))
        steps = scales.steps_of(largest) + root - scales.STEPS * exponents
        pivots.append(_Pivot(live, exponents, steps, multiples, functional))
    return pivots


def negligible(backend: Backend, regularizer: Fraction) -> Array:
    """Return the size up to which an entry counts as zero: Δ, and what roundoff could produce.

    The latter matters only where the appendix's assumption fails, that Δ is well above it.
    """
    roundoff = noise(backend, _NOISE_BITS, 6)
    return number(backend, regularizer * scales.NUDGE) + roundoff


def _dual(column: Array, p: Fraction) -> Array:
    return column ** int(p - 1) if p % 2 == 0 else sign(column) * power(abs(column), p - 1)


def norm(x: Array, p: Fraction) -> Array:
    """Return the l^p norm of a vector, scaled so that no power leaves the range."""
    if not len(x):
        return x.backend.ratios(0)
    exponent = max(int(x.exponent_hint().max()), -(2**20))
    return ldexp(scaled_norm(ldexp(abs(x), -exponent), p), exponent)


def scaled_norm(
    sizes: Array, p: Fraction, known: Callable[[Array, Any, Any], Array] = lambda x, low, high: x
) -> Array:
    """Return the l^p norm of sizes that are all 0, or whose largest is about 1/2 to 1.

    `known` hears where the true values lie in the second case, for a proof of the roundoff.
    """
    largest = known(maximum(sizes.max(), sizes.backend.ratios(1, 4)), Fraction(1, 2), 1)
    powers = power(known(sizes / largest, 0, 1), p)
    return largest * power(known(powers.sum(), 1, len(sizes)), 1 / p)
