"""What each operation makes of its operands' values and errors, before it is rounded.

Write x for a value over the reals, x̂ for the finite run's, and e = x̂ - x. For z = f(x, y), the
*slopes* s and t satisfy f(x̂, ŷ) - z = s e_x + t e_y exactly, with no remainder.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from sobit.arithmetic.scalars.rounding import dyadic
from sobit.verify.bound import elementary
from sobit.verify.bound.intervals import (
    NOTHING,
    NOUGHT,
    ONE,
    Interval,
    Reals,
    is_open,
    power_of_two,
)

FIELDS = 12
EXACT, FINITE, ERROR, RESIDUAL = slice(0, 2), slice(2, 4), slice(4, 6), slice(10, 12)

_MINUS_ONE = -ONE
_UP_TO_ONE = Interval.between(0, 1)
_ANY_SLOPE = Interval.between(-1, 1)
_OFF_GRID, _ENDLESS = np.full((1, 1), -np.inf), np.full((1, 1), np.inf)
_THROUGH_ZERO = {
    *("sin", "tan", "sinh", "tanh", "arcsin", "arctan", "arcsinh", "arctanh"),
    *("expm1", "log1p", "erf"),
}
_MOST_GAIN = 16  # of a relative error, beyond which the absolute one says more


class Facts:
    """What is known of some nodes, on some boxes.

    Attributes:
        exact, finite, error: Hold x, x̂ and e.
        relative, absolute: |e| <= relative * |x| + absolute.
        grid, digits: x̂ is a multiple of 2**grid, with at most so many significant bits.
    """

    __slots__ = ("absolute", "digits", "error", "exact", "finite", "grid", "relative")

    def __init__(self, fields: Reals) -> None:
        self.exact, self.finite = Interval(fields[EXACT]), Interval(fields[FINITE])
        self.error = Interval(fields[ERROR])
        self.relative, self.absolute, self.grid, self.digits = fields[6:10]

    @property
    def both(self) -> Interval:
        """Holds x, x̂ and all between."""
        return self.exact.hull(self.finite)


class Step(NamedTuple):
    """z, f(x̂, ŷ) and the slopes.

    A rule may also know of the difference that it lies in `error`, or that its size is at most
    relative * |z| + absolute. `grid` and `digits` are as in `Facts`. What is rounded may be as
    far as `slack` from f(x̂, ŷ).
    """

    exact: Interval
    finite: Interval
    slopes: tuple[Interval, ...]
    relative: Any = None
    absolute: Any = None
    grid: Any = _OFF_GRID
    digits: Any = _ENDLESS
    error: Interval | None = None
    slack: Reals | None = None


def _same_size(x: Facts, exact: Interval, finite: Interval, slope: Interval) -> Step:
    return Step(exact, finite, (slope,), x.relative, x.absolute, x.grid, x.digits)


def _limited(ends: tuple[float, float], x: Facts) -> Step:
    """Hand on a number that is known to lie between these ends, over the reals."""
    return _same_size(x, x.exact.narrowed(Interval.between(*ends)), x.finite, ONE)


def _absolute(x: Facts) -> Step:
    both = x.both
    slope = ONE.where(both.low >= 0, _MINUS_ONE.where(both.high <= 0, _ANY_SLOPE))
    return _same_size(x, abs(x.exact), abs(x.finite), slope)


def _sum(x: Facts, y: Facts, is_difference: bool) -> Step:
    exact, finite = (-y.exact, -y.finite) if is_difference else (y.exact, y.finite)
    farthest = np.maximum(x.exact.ends, exact.ends)
    is_one_sided = np.minimum(farthest[0], farthest[1]) <= 0
    return Step(
        x.exact + exact,
        x.finite + finite,
        (ONE, _MINUS_ONE if is_difference else ONE),
        np.where(is_one_sided, np.maximum(x.relative, y.relative), np.nan),
        x.absolute + y.absolute,
        np.minimum(x.grid, y.grid),
    )


def _product(x: Facts, y: Facts) -> Step:
    return Step(
        x.exact * y.exact,
        x.finite * y.finite,
        (y.finite, x.exact),
        x.relative + y.relative + x.relative * y.relative,
        x.absolute * y.finite.largest + y.absolute * x.exact.largest * (1 + x.relative),
        x.grid + y.grid,
        x.digits + y.digits - (np.minimum(x.digits, y.digits) <= 1),
    )


def _square(x: Facts) -> Step:
    return _product(x, x)._replace(
        exact=x.exact.square(), finite=x.finite.square(), slopes=(x.exact + x.finite,)
    )


def _quotient(x: Facts, y: Facts) -> Step:
    exact, inverse = x.exact / y.exact, ONE / y.finite
    of_divisor = y.relative + y.absolute / y.exact.least
    shift = np.where(y.digits <= 1, np.frexp(y.finite.largest)[1] - 1, np.inf)
    return Step(
        exact,
        x.finite / y.finite,
        (inverse, -(exact * inverse)),
        (x.relative + of_divisor) / _less_from_one(of_divisor),
        x.absolute * inverse.largest,
        x.grid - shift,
        np.where(y.digits <= 1, x.digits, np.inf),
    )


def _less_from_one(x: Reals) -> Reals:
    """Return 1 - x rounded down, or NaN unless it is positive."""
    return np.where(x < 1, -(x - 1), np.nan)


@lru_cache(maxsize=256)
def _power_of_two(exponent: int) -> Interval:
    return Interval.around([dyadic(1, exponent)])


def _scale(exponent: int, x: Facts) -> Step:
    factor = _power_of_two(exponent)
    absolute = x.absolute * power_of_two(exponent)
    exact, finite = x.exact * factor, x.finite * factor
    return Step(exact, finite, (factor,), x.relative, absolute, x.grid + exponent, x.digits)


def _maximum(x: Facts, y: Facts, sign: int) -> Step:
    """Do the maximum or, with a negative sign, the minimum."""

    def turned(a: Interval) -> Interval:
        return a if sign > 0 else -a

    exact, finite = turned(x.exact - y.exact), turned(x.finite - y.finite)
    lead = exact.hull(finite)
    first = ONE.where(lead.low >= 0, NOUGHT.where(lead.high <= 0, _UP_TO_ONE))
    relative = np.maximum(x.relative, y.relative)
    return Step(
        turned(turned(x.exact).maximum(turned(y.exact))),
        turned(turned(x.finite).maximum(turned(y.finite))),
        (first, ONE - first),
        np.where(relative < 1, relative, np.nan),
        np.maximum(x.absolute, y.absolute),
        np.minimum(x.grid, y.grid),
        np.maximum(x.digits, y.digits),
        x.error.hull(y.error),
    )


def _sign(x: Facts) -> Step:
    exact, finite = Interval(np.sign(x.exact.ends)), Interval(np.sign(x.finite.ends))
    error = NOUGHT.where(keeps_sign(x), finite - exact)
    return Step(exact, finite, (NOTHING,), grid=NOUGHT.high, digits=ONE.high, error=error)


def keeps_sign(x: Facts) -> Any:
    """Say where x̂ has the sign of x."""
    return ((x.relative < 1) & (x.absolute == 0)) | (x.error.largest == 0)


def _sqrt(x: Facts) -> Step:
    exact, finite = x.exact.sqrt(), x.finite.sqrt()
    shrunk = Interval.between(_less_from_one(x.relative), 1).sqrt()
    return Step(
        exact,
        finite,
        (ONE / (exact + finite),),
        x.relative / (ONE + shrunk).low,
        np.sqrt(x.absolute),
        error=Interval.within(np.sqrt(x.error.largest)),
    )


def _norm(p: Any, x: Facts, y: Facts) -> Step:
    """Do the l^p norm of two numbers, for which the triangle inequality bounds the error."""

    def norm(a: Interval, b: Interval) -> Interval:
        if p == 2:
            return (a.square() + b.square()).sqrt()
        power = partial(elementary.power, y=Interval.around([p]))
        return elementary.power(power(abs(a)) + power(abs(b)), Interval.around([1 / p]))

    def slope(a: Interval) -> Interval:
        return _ANY_SLOPE.meet(a / norm(x.both, y.both)) if p == 2 else _ANY_SLOPE

    return Step(
        norm(x.exact, y.exact),
        norm(x.finite, y.finite),
        (slope(x.both), slope(y.both)),
        np.maximum(x.relative, y.relative),
        x.absolute + y.absolute,
        error=Interval.within(norm(x.error, y.error).high),
    )


def _complex(x: Facts, y: Facts) -> Step:
    """Stand for a complex output: its value is the modulus, and its error that of the difference.

    The finite value is left wide, since the difference of the moduli says nothing of that error.
    """
    step = _norm(2, x, y)
    size = step.finite.largest + 2 * step.exact.largest
    return step._replace(finite=Interval.within(size), slopes=(NOTHING, NOTHING))


def _unary(name: str, x: Facts) -> Step:
    function = elementary.UNARY[name]
    exact, finite = function.enclose(x.exact), function.enclose(x.finite)
    both, size = x.both, x.error.largest
    between = exact.hull(finite) if function.is_monotone else function.enclose(both)
    step = Step(exact, finite, (function.slope(both, between),))
    if name == "exp":  # |exp(e) - 1| <= |e| / (1 - |e|)
        return step._replace(relative=size / _less_from_one(size), absolute=0)
    if function.root_factor:
        step = step._replace(error=Interval.within(function.root_factor * np.sqrt(size)))
    if name in _THROUGH_ZERO:  # |f(x)| is at least |x| times the least slope on the way from 0
        way = both.hull(NOUGHT)
        slope = function.slope(way, function.enclose(way))
        gain = slope.largest / slope.least
        relative = np.where(gain <= _MOST_GAIN, x.relative * gain, np.nan)
        step = step._replace(relative=relative, absolute=x.absolute * slope.largest)
    return step


def _power(x: Facts, y: Facts) -> Step:
    power, base, exponent = elementary.power, x.both, y.both
    along_x = exponent * power(base, exponent - ONE)
    along_y = power(base, exponent) * elementary.log(base) if y.error.ends.any() else NOUGHT
    return Step(power(x.exact, y.exact), power(x.finite, y.finite), (along_x, along_y))


def _machine_power(bits: int, x: Facts, y: Facts) -> Step:
    """Allow for a whole exponent k, which the machine takes for k - 1 rounded multiplications."""
    step, least, most = _power(x, y), np.ceil(y.finite.low), np.floor(y.finite.high)
    base = np.maximum(x.finite.largest, 1)
    growth = elementary.power(Interval.between(base, base), Interval.between(most, most)).high
    slack = np.where((least <= most) & (most > 2), most * growth * power_of_two(-bits), 0)
    return step._replace(slack=np.where((least <= most) & (least < -1), np.nan, slack))


def _arctan2(y: Facts, x: Facts) -> Step:
    rise, run = y.both, x.both
    size = (rise.square() + run.square()).only(elementary.is_off_the_cut(rise, run))
    exact, finite = elementary.arctan2(y.exact, x.exact), elementary.arctan2(y.finite, x.finite)
    return Step(exact, finite, (run / size, -rise / size))


def _select(signs: int, test: Facts, x: Facts, y: Facts, factor: Facts, rest: Facts) -> Step:
    """Choose x where the test has one of these signs, and else y. x - y = factor * test + rest."""

    def chosen(possible: Any, a: Interval, b: Interval) -> Interval:
        only_a, only_b = possible & ~signs == 0, possible & signs == 0
        return a.where(only_a, b.where(only_b, a.hull(b)))

    either = test.exact.signs | test.finite.signs
    # Where the runs choose differently, the test is no larger than its error
    jump = (factor.exact * Interval.within(test.error.largest) + rest.exact).meet(x.exact - y.exact)
    may_flip = is_open(either, signs) & ~keeps_sign(test)
    error = chosen(either, x.error, y.error) + Interval.within(np.where(may_flip, jump.largest, 0))
    first = chosen(either, ONE, NOUGHT)
    return Step(
        chosen(test.exact.signs, x.exact, y.exact).only(test.exact.is_defined),
        chosen(test.finite.signs, x.finite, y.finite).only(test.finite.is_defined),
        (NOUGHT.only(~may_flip), first, ONE - first, NOUGHT, NOUGHT),
        grid=np.minimum(x.grid, y.grid),
        digits=np.maximum(x.digits, y.digits),
        error=error,
    )


RULES: dict[str, Callable[..., Step]] = {
    "round": lambda x: _same_size(x, x.exact, x.finite, ONE),
    "negative": lambda x: _same_size(x, -x.exact, -x.finite, _MINUS_ONE),
    "limited": _limited,
    "absolute": _absolute,
    "add": partial(_sum, is_difference=False),
    "subtract": partial(_sum, is_difference=True),
    "multiply": _product,
    "square": _square,
    "divide": _quotient,
    "scale": _scale,
    "maximum": partial(_maximum, sign=1),
    "minimum": partial(_maximum, sign=-1),
    "sign": _sign,
    "sqrt": _sqrt,
    "norm": _norm,
    "complex": _complex,
    "power": _power,
    "machine_power": _machine_power,
    "arctan2": _arctan2,
    "select": _select,
    **{name: partial(_unary, name) for name in elementary.UNARY},
}
"""Each takes the kind's parameter, if it has one, and then the operands."""
