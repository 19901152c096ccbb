"""The lemma on the stability of arithmetic, and the one on l^p sums.

A case begins with g and e, for Δ_g = 2**-g and Δ_ε = 2**-e. They range over all that the proofs
use, Δ_min <= Δ_ε <= Δ_g^10 and Δ_g <= 1/2, which is more than the Main Assumptions allow. Each
operand is a pair: the true number, and the machine number that specifies it.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from sobit.arithmetic import Array, Ball
from sobit.claims.ceilings import MACHINE, PRINTED, stated
from sobit.claims.measures import delta, parameter, unit_bound
from sobit.sobolev.printed.constants import Setting
from sobit.sobolev.printed.linear import lp_norms
from sobit.strategies import machine_numbers, specified, vectors
from sobit.verify.audit.claim import Claim

_lemma = partial(
    stated,
    source="Algorithms in Finite-Precision, the lemma on the stability of arithmetic",
    bits=(16, 32, 64),
    cases=750,
    reference=False,
    in_range=True,
)
_POWER_BITS = (64, 128, 256)  # the part on powers needs S >= 5 A e, and e >= 10
_LN_2 = np.log(Ball(128).array(2))

Pairs = st.SearchStrategy[tuple[Fraction, Fraction]]
Operand = Callable[[int, int, int], Pairs]


@st.composite
def _parameters(draw: st.DrawFn, finest: int) -> tuple[int, int]:
    """Draw g and e, with e <= `finest`."""
    assume(finest >= 10)
    g = draw(st.integers(1, finest // 10))
    return g, draw(st.integers(10 * g, finest))


def _any(bits: int, g: int, e: int) -> Pairs:
    return specified(bits, delta(g), delta(e))


def _positive(bits: int, g: int, e: int) -> Pairs:
    return specified(bits, delta(g), delta(e), least=delta(g))


def _divisor(bits: int, g: int, e: int) -> Pairs:
    return _positive(bits, g, e) | _positive(bits, g, e).map(lambda y: (-y[0], -y[1]))


def _part(
    name: str, operation: np.ufunc, operands: list[Operand], bound: Callable[[Any, Any], Any]
) -> Claim:
    """State that `operation` is computed to precision `bound(Δ_g, Δ_ε)`."""

    @st.composite
    def cases(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
        g, e = draw(_parameters(bits))
        return g, e, *(draw(operand(bits, g, e)) for operand in operands)

    return _lemma(
        MACHINE,
        f"stability of {name}",
        lambda g, e, *pairs: operation(*(pair[1] for pair in pairs)),
        cases,
        lambda bits, g, e, *_: bound(delta(g), delta(e)),
        lambda finite, _, g, e, *pairs: abs(finite - operation(*(pair[0] for pair in pairs))),
    )


@st.composite
def _powers(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    """Δ_g <= x <= 1/Δ_g and |y| <= A, where A >= 1 and S >= 5 A max(g, e)."""
    largest = draw(st.integers(1, max(bits // 50, 1)))
    g, e = draw(_parameters(bits // (5 * largest)))
    exponent = specified(bits, Fraction(1, min(largest, 2**g)), delta(e))
    return g, e, draw(_positive(bits, g, e)), draw(exponent), largest


def _power(g: Array, e: Array, x: Array, y: Array, largest: Array) -> Array:
    return x[1] ** y[1]


def _power_error(finite: Any, _: None, g: Any, e: Any, x: Any, y: Any, largest: Any) -> Any:
    return abs(finite - np.exp(y[0] * np.log(x[0])))


def _power_bound(bits: int, g: Any, e: Any, x: Any, y: Any, largest: Any) -> Any:
    """Sum the proof's three terms: the rounding, the error in x, and the error in y."""
    reach = 2 ** (int(g) + 1)
    from_x = largest * reach * reach ** int(largest)
    from_y = (g + 1) * _LN_2 * reach ** (2 * int(largest))
    return delta(e) * (1 + from_x + from_y)


def _power_exponent(finite: Any, _: None, g: Any, e: Any, x: Any, y: Any, largest: Any) -> Any:
    """Return the least C with error <= Δ_ε Δ_g^(-C A), or 0 if that is negative."""
    error = _power_error(finite, None, g, e, x, y, largest)
    return np.log2(np.maximum(error / delta(e), 1)) / (g * largest)


@st.composite
def _terms(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    """Δ_g <= Δ <= 1, 1 < p <= 8, and J <= 1/Δ_g terms."""
    g, e = draw(_parameters(bits))
    terms = draw(vectors(_any(bits, g, e), (1, min(2**g, 16))))
    p = Fraction(draw(st.integers(5, 32)), 4)
    return g, e, terms, draw(machine_numbers(bits, delta(g), 1)), p


def _stable_norm(g: Array, e: Array, terms: Array, regularizer: Array, p: Array) -> Array:
    """Return the proof's B: terms below Δ_1 = Δ_g^2 are dropped."""
    deltas, bounds = Setting.of(g.backend, 1, 1, 2, int(g)).deltas, np.array([0, len(terms)])
    return lp_norms(terms[:, 1], bounds, parameter(p), parameter(regularizer), deltas)[0]


def _norm_orders(finite: Any, _: None, g: Any, e: Any, terms: Any, small: Any, p: Any) -> Any:
    """Return |log2| of the computed norm over the true one."""
    return abs(np.log2(finite) - np.log2((abs(terms[:, 0]) ** p).sum() + small**p) / p)


LEMMAS = [
    _part("x + y", np.add, [_any, _any], lambda g, e: 2 * e),
    _part("x y", np.multiply, [_any, _any], lambda g, e: 4 * e / g),
    _part("1 / y", np.reciprocal, [_divisor], lambda g, e: 4 * e / g**2),
    _part("x / y", np.divide, [_any, _divisor], lambda g, e: 16 * e / g**3),
    _part("log x", np.log2, [_positive], lambda g, e: e + 2 * e / g / _LN_2),
    _lemma(
        MACHINE, "stability of x^y", _power, _powers, _power_bound, _power_error, bits=_POWER_BITS
    ),
    _lemma(
        MACHINE,
        "stability of x^y: the exponent",
        _power,
        _powers,
        unit_bound,
        _power_exponent,
        up_to_constant=True,
        size=lambda g, e, x, y, largest: largest,
        bits=_POWER_BITS,
    ),
    _lemma(
        PRINTED,
        "an l^p norm is computed within a factor of 2",
        _stable_norm,
        _terms,
        unit_bound,
        _norm_orders,
        source="Algorithms in Finite-Precision, the lemma on l^p norms",
    ),
]
