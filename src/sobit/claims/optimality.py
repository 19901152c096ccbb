"""What the two main theorems say of near-optimality.

On a line the trace norm is known. For m <= 2 no label but the last changes anything there, so the
induction is audited for m = 3, and in the plane. In the plane the data are samples of a function,
whose norm is at least the trace norm.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from sobit.api.fit import Fit
from sobit.arithmetic import Array
from sobit.claims import trace_norms
from sobit.claims.fits import THEOREMS, Spaces, Theorem
from sobit.claims.linear import units
from sobit.claims.measures import BALL, delta, factor_between, norm, root, unit_bound
from sobit.strategies import Numbers
from sobit.verify.audit.claim import Claim

_PLANE = [(2, 2, 4)]


def _least_norm(homogeneous: bool, m: Any, p: Any, points: Numbers, values: Numbers) -> Any:
    if not homogeneous:
        return trace_norms.exponential_spline(points[:, 0], values)
    if m > 1:
        return trace_norms.natural_spline(points[:, 0], values, int(m))
    return trace_norms.piecewise_linear(points[:, 0], values, int(p))


def _on_the_line(theorem: Theorem, spaces: Spaces) -> Callable[[int], st.SearchStrategy[Any]]:
    """Return problems whose trace norm is not so small that Δ counts.

    Their values are rough, or are samples of |x - t|^m, which are smooth across every close pair.
    In L^{m,p} a far larger polynomial is added. Only the induction carries it into a cluster.
    """

    @st.composite
    def cases(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
        input_bits, m, p, points, values = draw(theorem.problems(spaces, bits))
        if draw(st.booleans()):
            values = abs(points[:, 0] - draw(units(input_bits, 1)) / 2 - Fraction(1, 2)) ** m
        if theorem.homogeneous:
            polynomial = draw(units(8, 1)) * points[:, 0] ** (m - 1)
            values = values * delta(draw(st.integers(0, input_bits))) + polynomial
        least = _least_norm(theorem.homogeneous, m, p, points, values)
        assume(least.to_fractions() >= delta(input_bits))
        return input_bits, m, p, points, values

    return cases


def _estimates_the_trace_norm(theorem: Theorem, where: str, spaces: Spaces) -> Claim:
    return theorem.claim(
        f"Ξ gives the trace norm ({where})",
        lambda *inputs: theorem.operator(*inputs[:4]).functionals(inputs[4]),
        _on_the_line(theorem, spaces),
        unit_bound,
        lambda functionals, _, input_bits, m, p, *rest: factor_between(
            norm([functionals], p), _least_norm(theorem.homogeneous, m, p, *rest)
        ),
        cases=16 if theorem.printed else 120,
    )


def _mesh(fit: Fit, printed: bool) -> Numbers:
    """Return rising points that crowd towards the data, four to an octave of the distance.

    The printed fit bends in thin collars, so for it they crowd towards the ends of its cubes too.
    """
    x = fit.points[:, 0]
    lengths = np.array([32, *np.diff(x) / 2, 32], dtype=object)
    finest = min(lengths) / 16
    mesh = list(x)
    for site, left, right in zip(x, lengths[:-1], lengths[1:], strict=True):
        for reach in (-left, right):
            while abs(reach) > finest:
                mesh += [site + reach * Fraction(k, 8) for k in range(5, 9)]
                reach = Fraction(reach, 2)
    for [end], side in zip(*fit.cubes(), strict=True) if printed else ():
        mesh += [
            Fraction(end) + sign * Fraction(side) / 4**k for sign in (-1, 1) for k in range(1, 6)
        ]
    return np.array(sorted(set(mesh)), dtype=object)


def _is_nearly_least(theorem: Theorem, where: str, spaces: Spaces) -> Claim:
    """‖Tf‖ is at least the trace norm of its samples, and tends to it as the mesh is refined."""

    def sampled(*inputs: Array) -> tuple[Array, Array]:
        fit = theorem.operator(*inputs[:4])(inputs[4])
        mesh = _mesh(fit, theorem.printed)
        return fit.backend.array(mesh), fit.jet(mesh)[:, -1]

    def excess(samples: Any, _: None, input_bits: Any, m: Any, p: Any, *rest: Any) -> Any:
        mesh, highest = samples
        found = _least_norm(theorem.homogeneous, 1, p, mesh[:, np.newaxis], highest)
        return found / _least_norm(theorem.homogeneous, m, p, *rest)

    return theorem.claim(
        f"the norm of Tf is nearly least ({where})",
        sampled,
        _on_the_line(theorem, spaces),
        unit_bound,
        excess,
        cases=8 if theorem.printed else 60,
    )


@st.composite
def _quadratics(draw: st.DrawFn, theorem: Theorem, bits: int) -> tuple[Any, ...]:
    """Add the coefficients of x², xy and y²."""
    return *draw(theorem.sets(_PLANE, bits)), draw(units(8, 3).filter(any))


def _quadratic(points: Any, coefficients: Any) -> Any:
    (x, y), (a, b, c) = points.T, coefficients
    return a * x * x + b * x * y + c * y * y


def _norm_of_a_quadratic(bits: int, input_bits: Any, m: Any, p: Any, *rest: Any) -> Any:
    """Return its seminorm on the least square around E. A cutoff changes that by a constant."""
    points, (a, b, c), *_ = rest
    side = (points.max(axis=0) - points.min(axis=0)).max()
    return root(side**2 * ((2 * a) ** 4 + b**4 + (2 * c) ** 4), 4)


@st.composite
def _with_a_bump(draw: st.DrawFn, theorem: Theorem, bits: int) -> tuple[Any, ...]:
    """Add a bump of radius 4**-k around one of the points, with a slope there; and a gradient.

    A cluster in the bump has a slope of its own, which no farther point shares. The gradient may be
    far larger than the rest, and only the induction carries it into a cluster.
    """
    input_bits, m, p, points, coefficients = draw(_quadratics(theorem, bits))
    centre, k = points[draw(st.integers(0, len(points) - 1))], draw(st.integers(0, input_bits // 2))
    size = delta(draw(st.integers(0, input_bits)))
    slope, gradient = draw(units(8, 2)), draw(units(8, 2))
    return input_bits, m, p, points, size * coefficients, centre, k, size * slope, gradient


def _samples(*inputs: Array) -> Any:
    """The bump is r^(3/2) (slope · u) (1 - |u|²)³ for u = (x - centre) / r: its norm ignores r."""
    points, coefficients, centre, k, slope, gradient = inputs
    u = (points - centre) * 4 ** int(k)
    bump = (u @ slope) * np.maximum(1 - (u * u).sum(axis=1), 0) ** 3
    return _quadratic(points, coefficients) + bump * delta(3 * int(k)) + points @ gradient


def _norm_with_a_bump(theorem: Theorem, bits: int, input_bits: Any, *inputs: Any) -> Any:
    """Return the function's seminorm, to within a constant, plus the theorem's junk term."""
    *_, coefficients, _, _, slope, gradient = inputs
    junk = delta(theorem.k_junk * input_bits) * abs(np.concatenate([coefficients, gradient])).max()
    return _norm_of_a_quadratic(bits, input_bits, *inputs) + 4 * abs(slope).max() + junk


def _bending(jets: Any, _: None, input_bits: Any, m: Any, p: Any, points: Any, *__: Any) -> Any:
    """Return the most that a jet misses another, over what a seminorm of 1 would allow.

    By Sobolev's inequality this is at most a constant times the seminorm of Tf.
    """
    first, second = np.nonzero(~np.eye(len(points), dtype=bool))
    steps, slopes = (points[second] - points[first])[:, ::-1], jets[:, 1:]  # a jet has ∂y, then ∂x
    distances = abs(steps).max(axis=1)
    misses = jets[second, 0] - jets[first, 0] - (slopes[first] * steps).sum(axis=1)
    changes = np.maximum(abs(misses) / distances, abs(slopes[second] - slopes[first]).max(axis=1))
    return root(BALL.array(changes**2 / distances).max(), 2)


def _in_the_plane(theorem: Theorem) -> list[Claim]:
    state = partial(theorem.claim, cases=4 if theorem.printed else 75)
    return [
        state(
            "Ξ is at most C times the norm of a quadratic with a bump (n = 2)",
            lambda *inputs: theorem.operator(*inputs[:4]).functionals(_samples(*inputs[3:])),
            partial(_with_a_bump, theorem),
            lambda *inputs: _norm_with_a_bump(theorem, *inputs),
            lambda functionals, *_: norm([functionals], Fraction(4)),
        ),
        state(
            "Tf bends at most C times as much as a quadratic with a bump (n = 2)",
            lambda *inputs: theorem.operator(*inputs[:4])(_samples(*inputs[3:])).jet(inputs[3]),
            partial(_with_a_bump, theorem),
            lambda *inputs: _norm_with_a_bump(theorem, *inputs),
            _bending,
        ),
    ]


def _of_a_quadratic(theorem: Theorem) -> Claim:
    return theorem.claim(
        "Ξ is at most C times the norm of a quadratic (n = 2)",
        lambda *inputs: theorem.operator(*inputs[:4]).functionals(_quadratic(*inputs[3:])),
        partial(_quadratics, theorem),
        _norm_of_a_quadratic,
        lambda functionals, *_: norm([functionals], Fraction(4)),
        cases=75,
    )


def _claims(theorem: Theorem) -> list[Claim]:
    lines = {"n = 1": [(1, 1, 2)]}
    if theorem.homogeneous:
        lines = {"n = 1": [(1, 2, 2), (1, 1, 2), (1, 1, 4)], "n = 1, m = 3": [(1, 3, 2)]}
    parts = _estimates_the_trace_norm, _is_nearly_least
    claims = [part(theorem, where, spaces) for where, spaces in lines.items() for part in parts]
    if theorem.homogeneous:
        claims += _in_the_plane(theorem)
        claims += [] if theorem.printed else [_of_a_quadratic(theorem)]
    return claims


CLAIMS = [claim for theorem in THEOREMS for claim in _claims(theorem)]
