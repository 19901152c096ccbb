"""numpy's elementwise functions, and those of C's math library that numpy lacks."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.arithmetic.backends.objects import RELATIONS
from sobit.arithmetic.core import coercion
from sobit.arithmetic.core.array import Array
from sobit.arithmetic.core.dispatch import implements, implements_named
from sobit.arithmetic.core.nearest import with_sign_of
from sobit.arithmetic.core.operands import as_arrays, constant, first_array, function
from sobit.arithmetic.scalars import functions, reading
from sobit.errors import InputError

if TYPE_CHECKING:
    from sobit.arithmetic.core.primitives import Relation


def _named(name: str) -> Callable[..., Array]:
    return lambda *arguments: function(name, *arguments)


def _primitive(name: str) -> Callable[..., Array]:
    def operate(*arguments: Any) -> Array:
        operands = as_arrays(*arguments)
        backend = operands[0].backend
        return Array(backend, getattr(backend, name)(*(x.storage for x in operands)))

    return operate


def is_infinite(value: object) -> bool:
    """Say whether `value` is a plain infinity, which no backend holds."""
    return isinstance(value, float) and math.isinf(value)


def is_all_finite(x: Array) -> bool:
    """Say whether an array has no infinity or NaN, without taking a decision."""
    return x.backend.is_all_finite(x.storage)


def _comparison(relation: Relation) -> Callable[[Any, Any], Any]:
    def compare(x: Any, y: Any) -> Any:
        if (is_infinite(x) or is_infinite(y)) and is_all_finite(first_array(x, y)):
            sides = (a if is_infinite(a) else np.zeros(np.shape(a)) for a in (x, y))
            return RELATIONS[relation](*sides)  # the usual start of a search for a minimum
        x, y = as_arrays(x, y)
        outcomes = x.backend.decide(relation, x.storage, y.storage)
        return outcomes if outcomes.ndim else outcomes[()]

    return compare


def _extreme(name: str, neutral: float) -> Callable[[Any, Any], Array]:
    operate = _primitive(name)

    def choose(x: Any, y: Any) -> Array:
        if any(is_infinite(a) and a == neutral for a in (x, y)):
            return first_array(x, y).copy()
        return operate(x, y)

    return choose


for _name in ("add", "subtract", "multiply", "divide", "negative", "absolute"):
    implements(getattr(np, _name))(_primitive(_name))
for _name, _row in functions.FUNCTIONS.items():
    if _row.in_numpy:
        implements(getattr(np, _name))(_named(_name))
    if _row.in_scipy:
        implements_named("scipy.special", _row.in_scipy)(_named(_name))

implements(np.sign)(_named("sign"))
implements(np.maximum)(_extreme("maximum", -math.inf))
implements(np.minimum)(_extreme("minimum", math.inf))
implements(np.less)(_comparison("<"))
implements(np.less_equal)(_comparison("<="))
implements(np.equal)(_comparison("=="))
implements(np.not_equal)(_comparison("!="))
implements(np.greater_equal)(_comparison(">="))
implements(np.greater)(_comparison(">"))
implements(np.fabs)(_primitive("absolute"))
implements(np.positive, np.conjugate, np.real)(lambda x: x.copy())
implements(np.imag)(np.zeros_like)
implements(np.square)(lambda x: x**2)
implements(np.reciprocal)(lambda x: 1 / x)
implements(np.divmod)(lambda x, y: (np.floor_divide(x, y), np.mod(x, y)))
implements(np.isreal)(lambda x: np.ones(x.shape, dtype=bool)[()])
implements(np.iscomplex)(lambda x: np.zeros(x.shape, dtype=bool)[()])
implements(np.iscomplexobj)(lambda x: False)
implements(np.logical_not)(lambda x: x == 0)
implements(np.logical_and)(lambda x, y: np.not_equal(x, 0) & np.not_equal(y, 0))
implements(np.logical_or)(lambda x, y: np.not_equal(x, 0) | np.not_equal(y, 0))
implements(np.modf)(lambda x: (x - np.trunc(x), np.trunc(x)))
implements(np.heaviside)(
    lambda x, at_zero: np.where(x == 0, first_array(x, at_zero).coerce(at_zero), x > 0)
)
implements(np.signbit)(lambda x: x < 0)
implements(np.deg2rad, np.radians)(lambda x: x * constant("pi", like=x) / 180)
implements(np.rad2deg, np.degrees)(lambda x: x * 180 / constant("pi", like=x))


@implements(np.power, np.float_power)
def power(x: Any, y: Any) -> Array:
    """Return x**y: for a plain whole y by repeated multiplication, and otherwise rounded once."""
    if isinstance(y, np.ndarray) and y.dtype.kind in "iub" and y.size:
        return _whole_powers(*np.broadcast_arrays(x, y))
    if not reading.is_number(y):
        return function("power", x, y)
    exponent, denominator = reading.ratio_of(y)
    if denominator != 1:
        return function("power", x, y)
    backend = x.backend
    if exponent < 0:
        return 1 / power(x, -exponent)
    if exponent < 2:
        return x.copy() if exponent else backend.ratios(np.ones(x.shape, dtype=np.int64))  # type: ignore[no-any-return]
    functions.check_whole_power(exponent)
    return Array(backend, backend.whole_power(x.storage, exponent))


def _whole_powers(x: Any, exponents: Any) -> Array:
    result: Array = x.copy()
    for exponent in np.unique(exponents):
        result[exponents == exponent] = power(x[exponents == exponent], int(exponent))
    return result


@implements(np.ldexp)
def ldexp(x: Any, exponents: Any) -> Array:
    """Return x * 2**exponents, rounded once."""
    x = first_array(x, exponents).coerce(x)
    return Array(x.backend, x.backend.scale(x.storage, coercion.integers(exponents)))


@implements(np.frexp)
def frexp(x: Array) -> tuple[Array, Any]:
    """Return m and e with x = m * 2**e, where 1/2 <= |m| < 1 or m = 0."""
    exponents = np.where(x == 0, 0, np.where(x == 0, 1, x).floor_log2() + 1)  # type: ignore[attr-defined]
    return ldexp(x, -exponents), exponents.astype(np.int32)[()]


@implements(np.clip)
def clip(
    a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Array:
    """Return `a` brought within the bounds. This takes no decision."""
    result: Any = first_array(a, a_min, a_max, min, max).coerce(a).copy()
    for bound, limit in (
        (a_min, np.maximum),
        (min, np.maximum),
        (a_max, np.minimum),
        (max, np.minimum),
    ):
        result = result if bound is None else limit(result, bound)
    return result  # type: ignore[no-any-return]


@implements(np.copysign)
def copysign(x: Any, y: Any) -> Array:
    """Return |x| with the sign of y, where zero counts as positive."""
    is_plain = isinstance(y, float | np.floating)  # and so may be -0.0
    x, sign = as_arrays(x, y)
    return np.where(np.signbit(y) if is_plain and y == 0 else sign < 0, -abs(x), abs(x))  # type: ignore[no-any-return]


@implements(np.logaddexp)
def logaddexp(x: Any, y: Any) -> Any:
    """Return max(x, y) + log1p(exp(-|x - y|))."""
    x, y = as_arrays(x, y)
    return np.maximum(x, y) + np.log1p(np.exp(-abs(x - y)))


@implements(np.sinc)
def sinc(x: Array) -> Any:
    """Return sin(pi x) / (pi x), and 1 at 0."""
    angle = constant("pi", like=x) * np.where(at_zero := x == 0, 1, x)
    return np.where(at_zero, 1, np.sin(angle) / angle)


@implements(np.isclose)
def isclose(a: Any, b: Any, rtol: Any = "1e-5", atol: Any = "1e-8", equal_nan: bool = False) -> Any:
    """Decide |a - b| <= atol + rtol * |b|."""
    a, b = as_arrays(a, b)
    rtol, atol = map(a.backend.real.operand, (rtol, atol))
    return abs(a - b) <= atol + rtol * abs(b)


@implements(np.allclose)
def allclose(
    a: Any, b: Any, rtol: Any = "1e-5", atol: Any = "1e-8", equal_nan: bool = False
) -> bool:
    """Decide whether `isclose` holds everywhere."""
    return bool(np.all(isclose(a, b, rtol, atol)))


def _method(ufunc: Any) -> Callable[..., Any]:
    return lambda *arguments: ufunc(*arguments)


# np.array([x, y]) is an array of objects, on which numpy calls the method of a function's name.
for _name in (*functions.IRRATIONAL, "fabs", "rint", "conjugate", "deg2rad", "rad2deg"):
    if hasattr(np, _name):
        setattr(Array, _name, _method(getattr(np, _name)))


# Rounding to whole numbers. These jump, so each is a decision.


@implements(np.floor)
def floor(x: Array) -> Array:
    """Return the greatest whole numbers <= x."""
    return x.backend.ratios(x.floor_integers())


@implements(np.ceil)
def ceil(x: Array) -> Array:
    """Return the least whole numbers >= x."""
    return -floor(-x)


@implements(np.trunc, np.fix)
def trunc(x: Array) -> Array:
    """Return x rounded towards zero."""
    return with_sign_of(x, floor(abs(x)))


@implements(np.rint)
def rint(x: Array) -> Array:
    """Return the nearest whole numbers, ties to even."""
    return Array(x.backend, x.backend.piecewise("rint", x.storage))


def round_away(x: Array) -> Array:
    """Return the nearest whole numbers, ties away from zero, as C's round does."""
    return Array(x.backend, x.backend.piecewise("round", x.storage))


@implements(np.round, np.around)
def round_to_decimals(a: Array, decimals: int = 0) -> Array:
    """Return rint(a * 10**decimals) / 10**decimals, as numpy does."""
    if abs(decimals) > 10_000:
        raise InputError("decimals must be from -10,000 to 10,000")
    unit = 10 ** abs(decimals)
    rounded: Array = rint(a * unit) / unit if decimals >= 0 else rint(a / unit) * unit
    return rounded
