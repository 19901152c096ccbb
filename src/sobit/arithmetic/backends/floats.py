"""Binary floating point of any precision and range."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq
from numpy.typing import NDArray

from sobit.arithmetic.backends.exact import Exact
from sobit.arithmetic.backends.formatted import Formatted
from sobit.arithmetic.backends.objects import apply, int64, reduce_segments, unboxed
from sobit.arithmetic.core.backend import Backend
from sobit.arithmetic.core.number_format import NumberFormat, OutOfRange
from sobit.arithmetic.core.primitives import ZERO_EXPONENT, Storage
from sobit.arithmetic.scalars import functions, rounding
from sobit.arithmetic.scalars.decimals import decimal_text
from sobit.arithmetic.scalars.writing import each
from sobit.errors import InputError, Overflow, Undefined
from sobit.limits import MAX_BITS, checked_count


class Format(NamedTuple):
    """Floats of `precision` bits, below 2**range_exponent in size."""

    precision: int
    range_exponent: int

    @property
    def least_exponent(self) -> int:
        """The exponent of the smallest subnormal number."""
        return 3 - self.range_exponent - self.precision


class FiniteFormat(Format):
    """A format with no infinities. Its top exponent holds numbers, so its range is twice IEEE's."""

    @property
    def least_exponent(self) -> int:
        return super().least_exponent + 1


FORMATS = {
    "float4_e2m1fn": FiniteFormat(2, 3),
    "float6_e2m3fn": FiniteFormat(4, 3),
    "float6_e3m2fn": FiniteFormat(3, 5),
    "float8_e4m3fn": FiniteFormat(4, 9),
    "float8_e5m2": Format(3, 16),
    "float16": Format(11, 16),
    "bfloat16": Format(8, 128),
    "tf32": Format(11, 128),
    "float32": Format(24, 128),
    "float64": Format(53, 1024),
    "float128": Format(113, 16384),
}
_RESERVED = {"float8_e4m3fn": 1}  # what would be 480 is its NaN
MAX_EXPONENT_BITS = 19  # those of IEEE 754's binary256


def _arithmetic(operation: str, in_mpfr: str) -> Callable[..., Storage]:
    def method(self: Float, x: Storage, y: Storage) -> Storage:
        if self._in_mpfr:
            return self._operate(apply, getattr(self._context, in_mpfr), x, y)
        return self.compute(operation, x, y)

    return method


@dataclass(frozen=True, repr=False)
class Float(Formatted):
    """Floating point, in which every operation is correctly rounded.

    Args:
        format: A name in `FORMATS`, such as "bfloat16", or the precision with its hidden bit.
        exponent_bits: Gives a precision the range of IEEE 754; by default that of binary256.
        rounding: "nearest" (ties to even), "away" (ties away from 0), "zero", "up", "down", or
            "random", which repeats for a `seed`.
        subnormals: If False, a result that rounds to less than the least normal number becomes 0.
        overflow: "error" raises Overflow, and "saturate" gives the largest number.
        accumulator: The backend that forms sums and matrix products. They are rounded back once.
        fused: Round each multiply-add of a matrix product once.

    There is no infinity and no NaN: 1 / 0 raises Undefined. This class stores MPFR numbers.

    >>> print(Float("float8_e4m3fn", overflow="saturate").array([0.3, 1000]).to_float64())
    [3.125e-01 4.480e+02]
    """

    format: str | int
    bits: int = field(init=False)
    _: KW_ONLY
    exponent_bits: int | None = None
    rounding: str = "nearest"
    seed: int = 0
    subnormals: bool = True
    overflow: str = "error"
    accumulator: Backend | None = None
    fused: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.format, str):
            precision = checked_count(self.format, "a float's precision", 2, MAX_BITS)
            object.__setattr__(self, "format", precision)
        elif self.format not in FORMATS:
            raise InputError(
                f"a float format is one of {', '.join(FORMATS)} or a number of bits, "
                f"not {self.format!r}"
            )
        if self.exponent_bits is not None:
            if isinstance(self.format, str):
                raise InputError(
                    f"{self.format} has its range: exponent_bits goes with a precision"
                )
            count = checked_count(self.exponent_bits, "exponent_bits", 2, MAX_EXPONENT_BITS)
            object.__setattr__(self, "exponent_bits", count)
        for name in ("subnormals", "fused"):
            if not isinstance(flag := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} is True or False, not {flag!r:.40}")
            object.__setattr__(self, name, bool(flag))
        object.__setattr__(self, "bits", self.layout.precision)
        self._check_options(("error", "saturate"))
        if self.fused and not isinstance(self.accumulator, Float | Exact | None):
            raise InputError(f"fused needs a floating accumulator, not {self.accumulator!r}")

    @cached_property
    def layout(self) -> Format:
        """The precision and range."""
        if isinstance(self.format, str):
            return FORMATS[self.format]
        return Format(self.format, 2 ** ((self.exponent_bits or MAX_EXPONENT_BITS) - 1))

    @cached_property
    def number_format(self) -> NumberFormat:
        return NumberFormat(
            self.bits,
            True,
            self.layout.least_exponent,
            self.layout.range_exponent,
            reserved=_RESERVED.get(str(self.format), 0),
            subnormals=self.subnormals,
            rounding=self.rounding,
            overflow=self.overflow,
            accumulator=self.accumulator,
            fused=self.fused,
        )

    def _number(self, mantissa: int, exponent: int) -> Any:
        return mpfr(rounding.dyadic(mantissa, exponent), self.bits, self._context)

    def _overflow(self) -> Overflow:
        infinite = "" if isinstance(self.layout, FiniteFormat) else ", and would be infinite"
        return Overflow(f"{super()._overflow()}{infinite}")

    def strings(self, x: Storage) -> NDArray[np.object_]:
        if self.rounding != "nearest":
            return super().strings(x)
        return each(self._shortest_text, self.rationals(x))

    def _shortest_text(self, number: Any) -> str:
        """Return the fewest decimal digits that round to a rational of this format."""
        if not number:
            return "0.0"
        binary_exponent = rounding.floor_log2(number.numerator, number.denominator)
        first = int(binary_exponent * 0.30103) + 2

        def cut(place: int) -> Any:
            return rounding.nearest(*(number / mpq(10) ** place).as_integer_ratio())

        def reads_back(place: int) -> bool:
            text = cut(place) * mpq(10) ** place
            try:
                found = self._unsaturated.round(text.numerator, text.denominator, 0)
            except OutOfRange:
                return False
            return bool(rounding.dyadic(*found) == number)

        enough, too_coarse = first - self.layout.precision // 3 - 6, first + 1
        while too_coarse - enough > 1:
            middle = (enough + too_coarse) // 2
            enough, too_coarse = (middle, too_coarse) if reads_back(middle) else (enough, middle)
        return decimal_text(cut(enough), enough)

    @cached_property
    def _unsaturated(self) -> NumberFormat:
        return replace(self.number_format, overflow="error")

    # MPFR gives the model's results several times as fast, where it has the format

    @cached_property
    def _is_ieee(self) -> bool:
        is_plain = (self.rounding, self.subnormals, self.overflow) == ("nearest", True, "error")
        return is_plain and not self.number_format.reserved

    @cached_property
    def _in_mpfr(self) -> bool:
        return self._is_ieee

    @cached_property
    def _context(self) -> Any:
        return gmpy2.context(
            precision=self.layout.precision,
            emax=self.layout.range_exponent,
            emin=self.layout.least_exponent + 1,
            subnormalize=True,
            trap_overflow=True,
            trap_divzero=True,
            trap_invalid=True,
        )

    def _operate(self, operation: Any, *xs: Any) -> Storage:
        try:
            return operation(*xs)
        except gmpy2.OverflowResultError:
            raise self._overflow() from None
        except (gmpy2.DivisionByZeroError, gmpy2.InvalidOperationError):
            raise Undefined("division by zero") from None

    add, subtract = _arithmetic("add", "add"), _arithmetic("subtract", "sub")
    multiply, divide = _arithmetic("multiply", "mul"), _arithmetic("divide", "div")

    def enter_doubles(self, values: NDArray[np.float64]) -> Storage:
        if self.bits < 53 or self.layout.range_exponent < 1024 or not self.subnormals:
            return super().enter_doubles(values)
        return unboxed(each(lambda double: mpfr(double + 0.0, self.bits, self._context), values))

    def function(self, name: str, *xs: Storage) -> Storage:
        row = functions.FUNCTIONS.get(name)
        if self._is_ieee and row and not row.rational and row.plain_in_mpfr:
            with suppress(ArithmeticError, ValueError):  # the general way names the cause
                return apply(getattr(self._context, row.c_name), *xs)
        return self.compute(name, *xs)

    def sums(self, x: Storage, bounds: NDArray[np.int64], thresholds: Any = None) -> Storage:
        if not self._in_mpfr:
            return super().sums(x, bounds, thresholds)
        quiet = gmpy2.context(self._context, trap_overflow=False, trap_invalid=False)
        sums = reduce_segments(np.frompyfunc(quiet.add, 2, 1), x, bounds, self._number(0, 0))
        if not all(map(gmpy2.is_finite, sums.flat)):
            raise self._overflow()
        return sums

    def negative(self, x: Storage) -> Storage:
        return apply(self._context.minus, x)

    def absolute(self, x: Storage) -> Storage:
        return apply(self._context.abs, x)

    def exponent_hint(self, x: Storage) -> NDArray[np.int64]:
        return int64(apply(lambda value: gmpy2.get_exp(value) if value else ZERO_EXPONENT, x))


Float.forms = [Float]
