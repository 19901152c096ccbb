"""Elementary functions and their derivatives on intervals. MPFR rounds each end outwards."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from sobit.arithmetic.scalars.functions import FUNCTIONS
from sobit.verify.bound.intervals import DIGITS, NOUGHT, ONE, Interval, Mask, Reals, above, point
from sobit.verify.bound.upward import nearest

_UP = gmpy2.context(precision=DIGITS, round=gmpy2.RoundUp)
_DOWN = gmpy2.context(precision=DIGITS, round=gmpy2.RoundDown)
_WIDE = gmpy2.context(precision=128)  # holds any long double


def _at(name: str, is_upper: bool, *points: Reals) -> Reals:
    """Return bounds above an MPFR function at these points, or else above its negative."""
    shape = np.broadcast_shapes(*(x.shape for x in points))
    function = getattr(_UP if is_upper else _DOWN, name)
    with nearest():
        columns = [map(_exactly, np.broadcast_to(x, shape).flat) for x in points]
        values = [function(*arguments) for arguments in zip(*columns, strict=True)]
        is_finite = np.array([gmpy2.is_finite(x) for x in values], bool)
        pairs = (x.as_mantissa_exp() if gmpy2.is_regular(x) else (0, 0) for x in values)
        bounds = above((int(m if is_upper else -m), int(e)) for m, e in pairs)
    return np.where(is_finite, bounds, np.nan).reshape(shape)


def _exactly(x: Any) -> Any:
    if (double := float(x)) == x or x != x:
        return gmpy2.mpfr(double, 53)
    top, bottom = x.as_integer_ratio()
    return _WIDE.div_2exp(gmpy2.mpfr(top, 128), bottom.bit_length() - 1)


def _at_distinct(name: str, is_upper: bool, points: Reals) -> Reals:
    """Do `_at` once for each point, since neighbouring boxes share their ends."""
    distinct, positions = np.unique(points, return_inverse=True)
    return _at(name, is_upper, distinct)[positions].reshape(points.shape)


def _from(name: str, least_at: Reals, greatest_at: Reals) -> Interval:
    ends = np.array([_at_distinct(name, False, least_at), _at_distinct(name, True, greatest_at)])
    return Interval(ends).only(Interval(ends).is_defined)


def _rising(name: str, x: Interval) -> Interval:
    return _from(name, x.low, x.high)


def _falling(name: str, x: Interval) -> Interval:
    return _from(name, x.high, x.low)


exp, log, arctan = (partial(_rising, name) for name in ("exp", "log", "atan"))
_sinh = partial(_rising, "sinh")


@cache
def pi() -> Interval:
    with nearest():
        ends = [-gmpy2.mpq(_DOWN.const_pi()), gmpy2.mpq(_UP.const_pi())]
    return Interval(Interval.around(ends).high.reshape(2, 1, 1))


def _may_hold(x: Interval, offset: float, period: float) -> Mask:
    """Say where x may hold (offset + k period) π for a whole k."""
    turns = (x / pi() - point(offset)) / point(period)
    return ~(np.ceil(turns.low) > turns.high)


def _sine_like(name: str, peak: float, x: Interval) -> Interval:
    """Enclose sin or cos, which is 1 at peak * π, and monotone between its extremes."""
    ends = _rising(name, x).hull(_falling(name, x)).ends
    extremes = np.array([_may_hold(x, peak + 1, 2), _may_hold(x, peak, 2)])
    return Interval(np.where(extremes, 1, ends)).only(x.is_defined)


_sin, _cos = partial(_sine_like, "sin", 0.5), partial(_sine_like, "cos", 0)


def _tan(x: Interval) -> Interval:
    return _rising("tan", x).only(~_may_hold(x, 0.5, 1))


def _cosh(x: Interval) -> Interval:
    return _rising("cosh", abs(x))


def _digamma(x: Interval) -> Interval:
    return _rising("digamma", x).only(x.low > 0)


def _lgamma(x: Interval) -> Interval:
    """Use the mean value theorem from either end, for x > 0."""
    slope, way = _digamma(x), Interval.between(0, x.ends.sum(axis=0))
    from_low = _from("lngamma", x.low, x.low) + slope * way
    return from_low.narrowed(_from("lngamma", x.high, x.high) - slope * way)


def _erf_slope(x: Interval, _: Interval) -> Interval:
    return point(2) * exp(-x.square()) / pi().sqrt()


def _arcsin_slope(x: Interval, _: Interval) -> Interval:
    return ONE / (ONE - x.square()).sqrt()


class Unary(NamedTuple):
    """`slope(x, f(x))` encloses the derivative.

    Where that is infinite, |f(a) - f(b)| may yet be at most `root_factor` times sqrt |a - b|.
    """

    enclose: Callable[[Interval], Interval]
    slope: Callable[[Interval, Interval], Interval]
    root_factor: float | None = None
    is_monotone: bool = False


def _monotone(
    name: str, slope: Callable[[Interval, Interval], Interval], root_factor: float | None = None
) -> tuple[str, Unary]:
    direction = _falling if name in ("arccos", "erfc") else _rising
    return name, Unary(partial(direction, FUNCTIONS[name].c_name), slope, root_factor, True)


UNARY = dict(
    [
        _monotone("cbrt", lambda x, z: ONE / (point(3) * z.square())),
        _monotone("exp", lambda x, z: z),
        _monotone("exp2", lambda x, z: z * log(point(2))),
        _monotone("expm1", lambda x, z: z + ONE),
        _monotone("log", lambda x, z: ONE / x),
        _monotone("log2", lambda x, z: ONE / (x * log(point(2)))),
        _monotone("log10", lambda x, z: ONE / (x * log(point(10)))),
        _monotone("log1p", lambda x, z: ONE / (ONE + x)),
        _monotone("arcsin", _arcsin_slope, 2.25),  # above π / √2, which a = -1 and b = 1 need
        _monotone("arccos", lambda x, z: -_arcsin_slope(x, z), 2.25),
        _monotone("arctan", lambda x, z: ONE / (ONE + x.square())),
        _monotone("sinh", lambda x, z: _cosh(x)),
        _monotone("tanh", lambda x, z: ONE - z.square()),
        _monotone("arcsinh", lambda x, z: ONE / (ONE + x.square()).sqrt()),
        _monotone("arccosh", lambda x, z: ONE / (x.square() - ONE).sqrt(), 1.5),
        _monotone("arctanh", lambda x, z: ONE / (ONE - x.square())),
        _monotone("erf", _erf_slope),
        _monotone("erfc", lambda x, z: -_erf_slope(x, z)),
        ("sin", Unary(_sin, lambda x, z: _cos(x))),
        ("cos", Unary(_cos, lambda x, z: -_sin(x))),
        ("tan", Unary(_tan, lambda x, z: ONE + z.square())),
        ("cosh", Unary(_cosh, lambda x, z: _sinh(x))),
        ("lgamma", Unary(_lgamma, lambda x, z: _digamma(x))),
        ("gamma", Unary(lambda x: exp(_lgamma(x)), lambda x, z: z * _digamma(x))),
    ]
)


def power(x: Interval, y: Interval) -> Interval:
    """Enclose x**y: for x >= 0, or for any x where y is one whole number."""
    is_whole = y.is_point & (np.floor(y.high) == y.high)
    is_odd = is_whole & (np.floor(y.high / 2) != y.high / 2)
    base = abs(x).where(is_whole & ~is_odd, x)
    # What is left is monotone in each argument, so its extremes are at the corners
    exponents = [y.high] if y.is_point.all() else [y.low, y.high]
    corners = [(a, b) for a in (base.low, base.high) for b in exponents]
    ends = [np.max([_at("pow", side, *each) for each in corners], axis=0) for side in (False, True)]
    is_inside = (is_whole | (x.low >= 0)) & ((y.low >= 0) | (x.least > 0))
    return Interval(np.array(ends)).only(is_inside & x.is_defined & y.is_defined)  # 1**NaN is 1


def is_off_the_cut(y: Interval, x: Interval) -> Mask:
    """Say where arctan2 is smooth on the whole rectangle."""
    return (x.low > 0) | (y.least > 0) | ((x.high < 0) & (y.low >= 0))


def arctan2(y: Interval, x: Interval) -> Interval:
    turn = NOUGHT.where(x.low > 0, pi())
    quarter = (pi() * point(0.5)) * ONE.where(y.low > 0, -ONE)
    smooth = (quarter - arctan(x / y)).where(y.least > 0, turn + arctan(y / x))
    anywhere = pi().hull(-pi()).only(x.is_defined & y.is_defined)
    return smooth.where(is_off_the_cut(y, x), anywhere)
