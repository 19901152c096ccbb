"""Compress Norms and Optimize via Matrix, as printed and as the practical fit runs them.

A case begins with g, for Δ_g = 2**-g, then Δ in [Δ_g, 1], p, and L <= 1/Δ_g rows on R^3.
"""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from sobit.arithmetic import Array, Exact
from sobit.claims.ceilings import PRACTICAL, PRINTED, stated
from sobit.claims.measures import (
    delta,
    exponent,
    factor_between,
    largest_difference,
    norm,
    parameter,
    unit_bound,
)
from sobit.sobolev.arrays import join
from sobit.sobolev.practical.lp import compress_norms, optimize_via_matrix
from sobit.sobolev.printed import linear
from sobit.sobolev.printed.constants import Setting
from sobit.strategies import Numbers, machine_numbers, matrices, vectors
from sobit.verify.audit.claim import Claim

_WIDTH = 3
_MOST_ROWS = 32
_DIGITS = 12
_RATIOS = {PRACTICAL: 6, PRINTED: 12}
"""The least S / g. The printed algorithms form p-th powers, and so need more."""
_POWERS = [Fraction(2), Fraction(4), Fraction(3), Fraction(3, 2)]
_COMPRESS = "Compressing Norms in Finite-Precision"
_OPTIMIZE = "Algorithm: Optimize via Matrix (appendix)"

_claim = partial(
    stated,
    up_to_constant=True,
    in_range=True,
    size=lambda g, regularizer, p, rows, *_: len(rows),
    bits=(32, 64, 128),
    cases=300,
)


def units(bits: int, size: int) -> st.SearchStrategy[Numbers]:
    """Vectors with entries in [-1, 1]."""
    return vectors(machine_numbers(bits, -1, 1), size)


@st.composite
def dependent_columns(draw: st.DrawFn, g: int, count: int, width: int) -> Numbers:
    """Matrices with entries up to 2**g, whose columns are dependent to any order up to 2**-2g."""
    columns: list[Numbers] = []
    for _ in range(width):
        column = draw(units(_DIGITS, count)) * Fraction(2) ** draw(st.integers(-2 * g, g - 1))
        if len(columns) > 0 and draw(st.booleans()):
            earlier = columns[draw(st.integers(0, len(columns) - 1))]
            column = column + earlier * draw(machine_numbers(_DIGITS, -1, 1)) / 2
        columns.append(column)
    return np.stack(draw(st.permutations(columns)), axis=1)


def compressed_with_delta(rows: Array, regularizer: Fraction, p: Fraction) -> Array:
    """Return the appendix's μ*, which stand for the rows together with Δ times the identity."""
    padded = join([rows, rows.backend.array(regularizer * np.eye(rows.shape[1], dtype=object))])
    return compress_norms(padded, np.array([0, len(padded)]), p, regularizer).rows[0]


@st.composite
def _problems(draw: st.DrawFn, ratio: int, bits: int) -> tuple[Any, ...]:
    """S is at least `ratio` times g."""
    g = draw(st.integers(2, max(bits // ratio, 2)))
    regularizer, p = delta(draw(st.integers(0, g))), draw(st.sampled_from(_POWERS))
    count = draw(st.integers(1, min(2**g, _MOST_ROWS)))
    return g, regularizer, p, draw(dependent_columns(g, count, _WIDTH))


@st.composite
def _perturbed(draw: st.DrawFn, ratio: int, bits: int) -> tuple[Any, ...]:
    """Add the error with which the rows are specified, up to Δ_ε = Δ_g^3."""
    g, *_, rows = problem = draw(_problems(ratio, bits))
    return *problem, draw(matrices(st.integers(-1, 1), *rows.shape)) * delta(3 * g)


@st.composite
def _with_a_vector(draw: st.DrawFn, ratio: int, bits: int) -> tuple[Any, ...]:
    return *draw(_perturbed(ratio, bits)), draw(units(bits, _WIDTH).filter(any))


@st.composite
def _with_a_competitor(draw: st.DrawFn, ratio: int, bits: int) -> tuple[Any, ...]:
    """Add the x to beat, and its residual. They fix y, and any pair of x and y arises so."""
    g, *_, rows, _ = problem = draw(_perturbed(ratio, bits))
    competitor = draw(units(bits, _WIDTH)) * 2 ** draw(st.integers(0, g + 2))
    return *problem, competitor, draw(units(bits, len(rows)).filter(any))


def _compress(g: Array, regularizer: Array, p: Array, rows: Array, off: Any = 0, *_: Any) -> Array:
    return compressed_with_delta(rows + off, parameter(regularizer), parameter(p))


def _optimize(g: Array, regularizer: Array, p: Array, rows: Array, off: Any = 0, *_: Any) -> Array:
    bounds = np.array([0, len(rows)])
    return optimize_via_matrix(rows + off, bounds, parameter(p), parameter(regularizer))


def _printed_compress(
    g: Array, small: Array, p: Array, rows: Array, off: Any = 0, *_: Any
) -> Array:
    deltas, bounds = Setting.of(g.backend, 1, 1, 2, int(g)).deltas, np.array([0, len(rows)])
    return linear.compress_norms(rows + off, bounds, parameter(p), parameter(small), deltas)[0]


def _printed_optimize(
    g: Array, small: Array, p: Array, rows: Array, off: Any = 0, *_: Any
) -> Array:
    """Return the solver for rows @ x - y, where the paper has a sum."""
    deltas = Setting.of(g.backend, 1, 1, 2, int(g)).deltas
    return -linear.optimize_via_matrix(rows + off, parameter(p), parameter(small), deltas).T


def _distortion(compressed: Any, _: None, g: Any, *inputs: Any) -> Any:
    """Compare the norms of two vectors, each tilted to where one of the norms is small."""
    regularizer, p, rows, _, image = inputs
    gram = rows.T @ rows + regularizer**2 * np.eye(_WIDTH, dtype=object)
    thin: list[Any] = [np.linalg.solve(Exact().array(form), image) for form in (compressed, gram)]
    factors = (
        factor_between(norm([compressed @ v], p), norm([rows @ v, regularizer * v], p))
        for v in (each.to_fractions() for each in thin)
    )
    return np.maximum(*factors)


def _excess(solver: Any, _: None, g: Any, *inputs: Any) -> Any:
    regularizer, p, rows, _, competitor, residual = inputs
    y = rows @ competitor + residual
    return norm([y - rows @ (y @ solver)], p) / norm([residual, regularizer * competitor], p)


def _roundoff(about: str, algorithm: Any, name: str, source: str) -> Claim:
    """State that the error is at most Δ_g^-C Δ_ε, for rows that are given exactly."""

    @st.composite
    def cases(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
        return *draw(_problems(_RATIOS[about], bits)), bits

    return _claim(
        about,
        f"{name}: the exponent of the roundoff",
        lambda *inputs: algorithm(*inputs[:-1]),
        cases,
        unit_bound,
        lambda finite, exact, g, *inputs: exponent(
            largest_difference([finite], [exact]) / delta(inputs[-1]), g
        ),
        replay=True,
        size=lambda *_: 1,  # L <= 1/Δ_g is in the exponent
        source=source,
    )


def _claims(about: str, prefix: str, compress: Any, optimize: Any) -> list[Claim]:
    return [
        _claim(
            about,
            f"{prefix}Compress Norms: the norms are comparable",
            compress,
            partial(_with_a_vector, _RATIOS[about]),
            unit_bound,
            _distortion,
            reference=False,
            source=_COMPRESS,
        ),
        _roundoff(about, compress, f"{prefix}Compress Norms", _COMPRESS),
        _claim(
            about,
            f"{prefix}Optimize via Matrix: the residual is nearly least",
            optimize,
            partial(_with_a_competitor, _RATIOS[about]),
            unit_bound,
            _excess,
            reference=False,
            source=_OPTIMIZE,
        ),
        _roundoff(about, optimize, f"{prefix}Optimize via Matrix", _OPTIMIZE),
    ]


LINEAR = [
    *_claims(PRINTED, "printed ", _printed_compress, _printed_optimize),
    *_claims(PRACTICAL, "", _compress, _optimize),
]
