"""The practical fit's Fit Basis and Optimize Basis, against the definition of η_min.

A case is n, m, Δ = 2**-g, and D rows μ, which give the form q(P) = Σ μ(P)² + Δ²|P|². The
lengthscale is 1: the fit rescales the rows, and so does the strategy.
"""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from sobit.arithmetic import Array
from sobit.claims.ceilings import PRACTICAL, stated
from sobit.claims.linear import compressed_with_delta, dependent_columns
from sobit.claims.measures import delta, factor_between, parameter, unit_bound
from sobit.sobolev.jets import JetSpace
from sobit.sobolev.labels import Label, complement, monotonic_labels
from sobit.sobolev.practical.bases import fit_basis, optimize_basis, ridge_bits
from sobit.sobolev.practical.constants import Constants, Setting

_SPACES = [(1, 2), (2, 2), (1, 3), (3, 2), (2, 3)]
_TWO = Fraction(2)

_claim = partial(
    stated,
    PRACTICAL,
    up_to_constant=True,
    reference=False,
    in_range=True,
    size=lambda *_: 1,  # C may depend on D
    bits=(64, 96, 128),
    cases=240,
)


def least_eta(rows: Any, regularizer: Fraction, label: Label, tilt: Fraction) -> Fraction:
    """Return η_min exactly."""
    size, gram, total = len(rows), rows.T @ rows, Fraction(0)
    for alpha in label:
        diagonal = [regularizer**2 + tilt**2 * (beta > alpha) for beta in range(size)]
        total += least_value(gram + np.diag(np.array(diagonal)), label, alpha)
    return total


def least_value(form: Any, label: Label, alpha: int) -> Any:
    """Return the least of a form where coordinate α is 1, and the label's others are 0.

    That is a Schur complement.
    """
    free = complement(label, len(form))
    form = form[np.ix_([*free, alpha], [*free, alpha])]
    for _ in free:
        form = form[1:, 1:] - np.outer(form[1:, 0] / form[0, 0], form[0, 1:])
    return form[0, 0]


@st.composite
def _forms(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    n, m = draw(st.sampled_from(_SPACES))
    g, size = draw(st.integers(2, max(bits // 6, 2))), JetSpace(n, m).size
    return n, m, delta(g), draw(dependent_columns(g, size, size))


@st.composite
def _with_a_label(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    *_, rows = form = draw(_forms(bits))
    return *form, draw(st.integers(1, 2 ** len(rows) - 1))


def label_of(members: Any) -> Label:
    """Return the label whose members are the bits of a number."""
    return tuple(beta for beta in range(int(members).bit_length()) if int(members) >> beta & 1)


def _fit_basis(n: Array, m: Array, regularizer: Array, rows: Array, members: Array) -> Array:
    form = compressed_with_delta(rows, parameter(regularizer), _TWO)[np.newaxis]
    return fit_basis(form, label_of(members), Fraction(1), parameter(regularizer))[0]


def _misfit(eta: Any, _: None, n: Any, m: Any, regularizer: Any, rows: Any, members: Any) -> Any:
    return factor_between(eta, least_eta(rows, regularizer, label_of(members), Fraction(1)))


@st.composite
def _with_a_threshold(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    """Add ε, often near the η_min of some label: only there can the answer be wrong."""
    n, m, regularizer, rows = form = draw(_forms(bits))
    label = draw(st.sampled_from([*monotonic_labels(n, m)][1:-1]))
    eta = least_eta(rows, regularizer, label, regularizer)
    octave = (eta.numerator.bit_length() - eta.denominator.bit_length()) // 2
    return *form, _TWO ** min(octave, -3) * Fraction(draw(st.integers(8, 127)), 32)


def _optimize_basis(n: Array, m: Array, regularizer: Array, rows: Array, threshold: Array) -> int:
    space, small = JetSpace(int(n), int(m)), parameter(regularizer)
    setting = Setting(rows.backend, space, Fraction(4), small, Constants(), True, 0)
    form = compressed_with_delta(rows, small, _TWO)[np.newaxis]
    return int(optimize_basis(setting, form, parameter(threshold), len(setting.labels) - 2)[0])


def _misjudgment(first: Any, _: None, n: Any, m: Any, *inputs: Any) -> Any:
    """Return the least C for which (A1) holds at the label found, and (A2) at those before it."""
    regularizer, rows, threshold = inputs
    tilt = threshold / Constants().tilt
    regularizer = max(regularizer, threshold * delta(ridge_bits(int(m))))
    labels = [*monotonic_labels(int(n), int(m))][1 : int(first) + 1]
    *before, found = (least_eta(rows, regularizer, label, tilt) / threshold**2 for label in labels)
    return max([found, *(1 / eta for eta in before)])


BASES = [
    _claim(
        "Fit Basis: η is comparable to the least",
        _fit_basis,
        _with_a_label,
        unit_bound,
        _misfit,
        source="Bases for the Space of Polynomials (appendix)",
    ),
    _claim(
        "Optimize Basis: the label found is the first with a basis",
        _optimize_basis,
        _with_a_threshold,
        unit_bound,
        _misjudgment,
        source="Inequalities for Testing Functionals, Optimize Basis (Finite-Precision)",
    ),
]
