"""What the two main theorems say of interpolation, of roundoff and of the junk term."""

from functools import partial
from typing import Any

from hypothesis import strategies as st

from sobit.arithmetic import Array
from sobit.claims.fits import THEOREMS, Spaces, Theorem
from sobit.claims.linear import units
from sobit.claims.measures import delta, exponent, largest_difference, norm, unit_bound
from sobit.claims.point_sets import queries
from sobit.verify.audit.claim import Claim


def _spaces(theorem: Theorem) -> Spaces:
    """The printed algorithm takes seconds for m = 2 in the plane, which `optimality` has."""
    spaces = [(1, 1, 2), (1, 2, 2), (1, 3, 2), (2, 1, 3)]
    return spaces if theorem.printed else [*spaces, (2, 2, 4)]


def _interpolates(theorem: Theorem) -> Claim:
    """The practical fit holds the data themselves. The printed one has them as a sum of terms."""
    return theorem.claim(
        "Tf = f, to within 2^(-S/2)" if theorem.printed else "Tf = f, with no roundoff",
        lambda *inputs: theorem.operator(*inputs[:4])(inputs[4])(inputs[3]),
        partial(theorem.problems, _spaces(theorem)),
        lambda bits, *_: delta(bits // 2) if theorem.printed else 0,
        lambda at_points, _, *inputs: abs(at_points - inputs[4]),
        up_to_constant=False,
        cases=16 if theorem.printed else 45,
    )


def _roundoff(theorem: Theorem) -> Claim:
    """State that Ω, Ξ and the short forms of T's jets are computed to precision Δ_0^-C 2^-S."""

    @st.composite
    def cases(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
        input_bits, _, _, points, _ = problem = draw(theorem.problems(_spaces(theorem), bits))
        return *problem, draw(queries(points, input_bits, 4)), bits

    def applied(*inputs: Array) -> list[Array]:
        *start, values, at, _ = inputs
        operator = theorem.operator(*start)
        forms = [operator.assists, operator.functionals, operator.short_form(at)]
        return [each(values) for each in forms if len(each)]

    return theorem.claim(
        "the exponent of the roundoff",
        applied,
        cases,
        unit_bound,
        lambda finite, exact, input_bits, *inputs: exponent(
            largest_difference(finite, exact) / delta(inputs[-1]), input_bits
        ),
        reference=True,
        replay=True,
        cases=8 if theorem.printed else 60,
    )


def _bias(theorem: Theorem) -> Claim:
    """State that Ξ is at most Δ_0^-C Δ on affine data, whose trace norm is 0."""
    spaces = [space for space in _spaces(theorem) if space[1] > 1]

    @st.composite
    def cases(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
        """Add any Δ from Δ_0 to the theorem's, and a gradient."""
        input_bits, _, _, points = start = draw(theorem.sets(spaces, bits))
        small = delta(draw(st.integers(input_bits, theorem.k_junk * input_bits)))
        return *start, small, draw(units(8, points.shape[1]))

    return theorem.claim(
        "the exponent of the bias due to Δ",
        lambda *inputs: theorem.operator(*inputs[:5]).functionals(inputs[3] @ inputs[5]),
        cases,
        unit_bound,
        lambda functionals, _, input_bits, m, p, points, small, gradient: exponent(
            norm([functionals], p) / small, input_bits
        ),
        cases=16 if theorem.printed else 60,
    )


CLAIMS = [
    *(part(theorem) for theorem in THEOREMS for part in (_interpolates, _roundoff)),
    *(_bias(theorem) for theorem in THEOREMS if theorem.homogeneous),
]
