"""Fit Basis and Optimize Basis as printed, and the two procedures under them.

A case begins with g, for Δ_g = 2**-g, and has some δ from Δ_g to 1/Δ_g. Each algorithm takes the
slips that it is to follow as a keyword, for the audit of the errata.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from sobit.arithmetic import Array, Exact
from sobit.claims.bases import label_of, least_value
from sobit.claims.ceilings import PRINTED, stated
from sobit.claims.linear import dependent_columns, units
from sobit.claims.measures import delta, factor_between, unit_bound
from sobit.sobolev.arrays import join
from sobit.sobolev.jets import JetSpace
from sobit.sobolev.labels import Label, labels_up_to
from sobit.sobolev.printed import bases, monomials
from sobit.sobolev.printed.constants import Setting
from sobit.sobolev.printed.errata import Slip
from sobit.sobolev.printed.machine_numbers import entered, rounded
from sobit.sobolev.printed.monomials import Monomial, Piecewise, Sums
from sobit.sobolev.printed.polynomials import derivatives
from sobit.strategies import Numbers, machine_numbers, vectors

_SPACES = [(1, 2), (2, 2), (1, 3)]
_ABOVE, _BELOW = [1, 2, 4], [0, 1]
"""The exponents of a rational function's terms. It then rises, and no faster than δ^4."""
_FINE_POWER = 24
"""Process Monomials needs Δ_g^-C Δ_ε <= Δ_ε^(1/2), and has C = 8 here."""

_SOURCE = "Bases for the Space of Polynomials (appendix)"
_OPTIMIZE = "Inequalities for Testing Functionals, Optimize Basis (Finite-Precision)"
_claim = partial(
    stated,
    PRINTED,
    up_to_constant=True,
    reference=False,
    in_range=True,
    size=lambda *_: 1,  # C may depend on D
    bits=(1024, 2048),
    cases=200,
)


def _exponents(bits: int) -> st.SearchStrategy[int]:
    return st.integers(4, max(bits // 40, 4))


@st.composite
def _sizes(draw: st.DrawFn, g: int) -> Fraction:
    """Numbers of every order from 2**-g to 2**g."""
    return Fraction(draw(st.integers(16, 31)), 16) * Fraction(2) ** draw(st.integers(-g, g - 1))


def _values(eta: Piecewise, sides: Array) -> Array:
    at = list(sides.to_fractions())
    return monomials.evaluate(sides.backend, [eta.at(each) for each in at], at)


@st.composite
def _rational_functions(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    g = draw(_exponents(bits))
    return g, *(draw(vectors(_sizes(g), count)) for count in (len(_ABOVE), len(_BELOW), 8))


def _approximate(g: Array, a: Array, b: Array, sides: Array, slips: Sequence[Slip] = ()) -> Array:
    setting = Setting.of(g.backend, 1, 2, 2, int(g), precision_power=8, as_printed=slips)
    sums = (
        Sums(c.to_fractions()[np.newaxis], list(map(Fraction, e)))
        for c, e in ((a, _ABOVE), (b, _BELOW))
    )
    return _values(monomials.approximate_rational_function(setting, *sums)[0], sides)


def _misfit_of_the_quotient(values: Any, _: None, g: Any, a: Any, b: Any, sides: Any) -> Any:
    above, below = (
        sides[:, np.newaxis] ** np.array(e, object) @ c for c, e in ((a, _ABOVE), (b, _BELOW))
    )
    return factor_between(values, above / below)


@st.composite
def _pairs_of_monomials(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    """Two coefficients, two exponents, and points, of which the extreme two bound the interval."""
    g = draw(_exponents(bits))
    halves = draw(vectors(st.integers(0, 6), 2)) * Fraction(1, 2)
    return g, draw(vectors(_sizes(g), 2)), halves, draw(vectors(_sizes(g), 4))


def _process(
    g: Array, a: Array, gamma: Array, sides: Array, slips: Sequence[Slip] = ()
) -> list[int]:
    """Return which monomial is said to be the lesser at each δ."""
    setting = Setting.of(g.backend, 1, 2, 2, int(g), precision_power=_FINE_POWER, as_printed=slips)
    first, second = map(Monomial, a.to_fractions(), gamma.to_fractions())
    at = sides.to_fractions()
    [outcome] = monomials.process_monomials(setting, [((min(at), max(at)), first, second)])
    return [outcome.lesser_from(each) for each in at]


def _excess_of_the_lesser(lesser: Any, _: None, g: Any, a: Any, gamma: Any, sides: Any) -> Any:
    roots = np.sqrt(sides)
    values = [a[j] * roots ** int(2 * gamma[j]) for j in (0, 1)]
    return (values[0] - values[1]) * np.array([1 - 2 * int(each) for each in lesser])


@st.composite
def forms(
    draw: st.DrawFn, bits: int, spaces: Sequence[tuple[int, int]] = _SPACES
) -> tuple[Any, ...]:
    """g, n, m and a matrix q >= Δ_g with entries up to about 1/Δ_g, maybe nearly singular."""
    g, (n, m) = draw(_exponents(bits)), draw(st.sampled_from(spaces))
    size = JetSpace(n, m).size
    rows = draw(dependent_columns(g // 2, draw(st.integers(1, size)), size))
    return g, n, m, rows.T @ rows + delta(g) * np.eye(size, dtype=object)


@st.composite
def _with_a_label(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    g, *_, q = form = draw(forms(bits))
    return *form, draw(st.integers(1, 2 ** len(q) - 1)), draw(vectors(_sizes(g), 8))


def setting_of(g: Array, n: Array, m: Array, slips: Sequence[Slip]) -> Setting:
    """Return the setting for p = 2n, with which every exponent is whole."""
    return Setting.of(g.backend, int(n), int(m), 2 * int(n), int(g), as_printed=slips)


def least_eta(q: Numbers, space: JetSpace, label: Label, side: Fraction) -> Any:
    """Return η_min(δ) from its definition, for p = 2n and a form on the derivatives."""
    degrees, total = space.degrees.tolist(), Fraction(0)
    for alpha in label:
        tilts = [
            side ** (2 * (k - degrees[alpha])) * (beta > alpha) for beta, k in enumerate(degrees)
        ]
        weight = side ** (2 * (space.order - degrees[alpha]) - 1)
        total += least_value(weight * q + np.diag(np.array(tilts)), label, alpha)
    return total


def fit_basis(
    g: Array, n: Array, m: Array, q: Array, members: Array, sides: Array, slips: Sequence[Slip] = ()
) -> Array:
    [eta] = bases.fit_basis(setting_of(g, n, m, slips), q[np.newaxis], label_of(members))
    return _values(eta, sides)


def _misfit(values: Any, _: None, g: Any, n: Any, m: Any, q: Any, members: Any, sides: Any) -> Any:
    least = [least_eta(q, JetSpace(int(n), int(m)), label_of(members), side) for side in sides]
    return factor_between(values, np.array(least))


def _middles(
    g: Array, n: Array, m: Array, q: Array, members: Array, _: Array, slips: Sequence[Slip] = ()
) -> tuple[Array, Array]:
    """Return the geometric middle of each piece of η*, to 32 bits, and η* there."""
    [eta] = bases.fit_basis(setting_of(g, n, m, slips), q[np.newaxis], label_of(members))
    ends = entered(g.backend, eta.ends)
    middles = np.sqrt(ends[:-1] * ends[1:])
    sides = g.backend.array(rounded(middles, delta(int(g) + 32)))  # type: ignore[arg-type]
    return sides, _values(eta, sides)


@st.composite
def _with_a_centre(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    _, n, *_ = problem = draw(_with_a_label(bits))
    return *problem, draw(vectors(machine_numbers(8, 0, 1), n))


def _optimize_basis(*inputs: Array, favour: bool = False) -> Array:
    """Return η at each δ. The fit favours the δ that it will ask about."""
    g, n, m, q, members, sides, x = inputs
    copies = np.zeros(len(sides) if favour else 1, dtype=np.int64)
    forms, centres = q[np.newaxis][copies], x[np.newaxis][copies]
    favoured = list(sides.to_fractions()) if favour else None
    found = bases.optimize_basis(
        setting_of(g, n, m, ()), forms, centres, label_of(members), favoured
    )
    if favour:
        return join([_values(eta, sides[k : k + 1]) for k, eta in enumerate(found)])
    return _values(found[0], sides)


def _to_derivatives(n: Any, m: Any, x: Any) -> Array:
    return derivatives(JetSpace(int(n), int(m)), Exact().array(x)[np.newaxis])[0]


def _misfit_of_the_least(values: Any, _: None, g: Any, n: Any, m: Any, *inputs: Any) -> Any:
    (q, members, sides, x), space = inputs, JetSpace(int(n), int(m))
    inverse: Any = np.linalg.inv(_to_derivatives(n, m, x))
    q = inverse.T.to_fractions() @ q @ inverse.to_fractions()
    labels = list(labels_up_to(label_of(members), space.size))
    least = [min(least_eta(q, space, label, side) for label in labels) for side in sides]
    return factor_between(values, np.array(least))


@st.composite
def _with_a_polynomial(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    _, n, _, q = form = draw(forms(bits))
    return *form, draw(vectors(machine_numbers(8, 0, 1), n)), draw(units(8, len(q)))


def _handed_form(
    g: Array, n: Array, m: Array, q: Array, x: Array, _: Array, slips: Sequence[Slip] = ()
) -> Array:
    return bases.at_centres(setting_of(g, n, m, slips), q[np.newaxis], x[np.newaxis])[0]


def _change_of_the_form(handed: Any, _: None, g: Any, n: Any, m: Any, *inputs: Any) -> Any:
    q, x, coefficients = inputs
    at_x = _to_derivatives(n, m, x).to_fractions() @ coefficients
    return abs(at_x @ handed @ at_x - coefficients @ q @ coefficients)


RATIONAL_FUNCTION = _claim(
    "printed Approximate Rational Function: η* is comparable to the quotient",
    _approximate,
    _rational_functions,
    unit_bound,
    _misfit_of_the_quotient,
    source=_SOURCE,
)
FIT_BASIS = _claim(
    "printed Fit Basis: η* is comparable to the least, for all δ",
    fit_basis,
    _with_a_label,
    unit_bound,
    _misfit,
    source=_SOURCE,
)
FIT_BASIS_PIECES = _claim(
    "printed Fit Basis: η* is near the least in the middle of each piece",
    _middles,
    _with_a_label,
    unit_bound,
    lambda found, _, g, n, m, q, members, __: _misfit(
        found[1], None, g, n, m, q, members, found[0]
    ),
    source=_SOURCE,
)
PROCESS_MONOMIALS = _claim(
    "printed Process Monomials: the lesser is right, to within Δ_ε^(1/2)",
    _process,
    _pairs_of_monomials,
    lambda bits, g, *_: delta(_FINE_POWER * g // 2),
    _excess_of_the_lesser,
    up_to_constant=False,
    source=_OPTIMIZE,
)
HANDED_FORM = _claim(
    "printed Optimize Basis: Fit Basis is given the same form, to within 2^(-S/2)",
    _handed_form,
    _with_a_polynomial,
    lambda bits, *_: delta(bits // 2),
    _change_of_the_form,
    up_to_constant=False,
    source=_OPTIMIZE,
)
OPTIMIZE_BASIS = _claim(
    "printed Optimize Basis: η is comparable to the least over the labels",
    _optimize_basis,
    _with_a_centre,
    unit_bound,
    _misfit_of_the_least,
    source=_OPTIMIZE,
    cases=100,
)
OPTIMIZE_BASIS_FAVOURED = _claim(
    "printed Optimize Basis: η is near the least at the δ that is asked about",
    partial(_optimize_basis, favour=True),
    _with_a_centre,
    unit_bound,
    _misfit_of_the_least,
    source=_OPTIMIZE,
    cases=40,
)
