"""float16, float32 and float64 at numpy's speed, with the results of `Float`."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic.backends.floats import Float
from sobit.arithmetic.backends.numpy_storage import NumpyStorage, is_real_root, within
from sobit.arithmetic.backends.objects import apply
from sobit.arithmetic.core.primitives import Integers, Storage
from sobit.arithmetic.scalars.reading import check_finite
from sobit.arithmetic.scalars.writing import each
from sobit.errors import Undefined

_SMALLEST_NORMAL = float(np.finfo(np.float64).smallest_normal)
_EXPONENT_CLIP = 2**12  # any larger shift already gives 0 or an overflow
_ALWAYS_EXACT = 2**11  # every format holds the integers up to this
_MANY = 256
_SAFE_EXPONENT = 900  # scales a quotient of int64s within the normal doubles
_WIDE_ROW = 64
_BLOCK = 2**14  # numbers that stay in the cache


class NumpyFloat(NumpyStorage, Float):
    """Storage is a numpy array of the format, or a numpy scalar. It is always finite."""

    @classmethod
    def serves(cls, backend: Any) -> bool:
        needed, options = backend._arguments
        return needed["format"] in ("float16", "float32", "float64") and not options

    @cached_property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(str(self.format))

    def _operate(self, operation: Any, *xs: Any) -> Storage:
        try:
            with np.errstate(all="raise", under="ignore"):
                return operation(*xs)
        except FloatingPointError as error:
            if "overflow" in str(error):
                raise self._overflow() from None
            raise Undefined("division by zero") from None

    def _number(self, mantissa: int, exponent: int) -> float:
        return math.ldexp(mantissa, exponent)

    def _stored(self, values: Any) -> Storage:
        return np.asarray(values, dtype=self._dtype)[()]

    # Conversions

    def enter(self, numerators: Integers, denominators: Integers, exponents: Integers) -> Storage:
        parts: tuple[Any, Any, Any] = (numerators, denominators, exponents)
        if np.ndarray not in map(type, parts):
            is_small = parts[1:] == (1, 0) and abs(parts[0]) <= _ALWAYS_EXACT
            return self._dtype.type(numerators if is_small else self._nearby(*parts))
        if self.bits == 53 and (plain := _plain_doubles(*parts)) is not None:
            return plain
        with np.errstate(all="ignore"):
            doubles, doubtful = _quick_doubles(*parts)
            values = doubles.astype(self._dtype, copy=False)
            if values is not doubles:  # rounding twice goes wrong only by way of a tie
                halves = np.ldexp(np.frexp(doubles)[0], self.layout.precision + 1)
                doubtful |= np.isinf(values) | ((halves % 1 == 0) & (values != doubles))
        if doubtful.any():
            rest = [np.broadcast_to(part, values.shape)[doubtful] for part in parts]
            values[doubtful] = apply(self._nearby, *rest)
        return values

    def enter_doubles(self, values: NDArray[np.float64]) -> Storage:
        return self._operate(values.astype, self._dtype)[()]

    def doubles(self, x: Storage) -> NDArray[np.float64]:
        return np.asarray(x, dtype=np.float64)

    def strings(self, x: Storage) -> NDArray[np.object_]:
        return each(repr, self.doubles(x) + 0.0) if self.bits == 53 else super().strings(x)

    def encode(self, x: Storage) -> bytes:
        return np.asarray(x, dtype=self._dtype.newbyteorder("<")).tobytes()

    def decode(self, data: bytes) -> Storage:
        values = np.frombuffer(data, dtype=self._dtype.newbyteorder("<")).astype(self._dtype)
        check_finite(values)
        return values

    # Arithmetic

    def add(self, x: Storage, y: Storage) -> Storage:
        return self._operate(np.add, x, y)

    def subtract(self, x: Storage, y: Storage) -> Storage:
        return self._operate(np.subtract, x, y)

    def multiply(self, x: Storage, y: Storage) -> Storage:
        return self._operate(np.multiply, x, y)

    def divide(self, x: Storage, y: Storage) -> Storage:
        return self._operate(np.divide, x, y)

    def scale(self, x: Storage, exponents: Integers) -> Storage:
        if self.bits == 53 and _are_many_and_normal(exponents):  # a product is quicker than ldexp
            return self.multiply(x, ((np.asarray(exponents) + 1023) << 52).view(np.float64))
        return self._operate(np.ldexp, x, _clipped(exponents))

    def function(self, name: str, *xs: Storage) -> Storage:
        if is_real_root(name, xs):
            return np.sqrt(xs[0])
        return self.by_numpy(name, xs, partial(self._by_mpfr, name))

    def _by_mpfr(self, name: str, *xs: Storage) -> Storage:
        return self._stored(super().function(name, *map(self.doubles, xs)))

    def segment_sum(self, x: Storage, bounds: NDArray[np.int64]) -> Storage:
        with np.errstate(all="ignore"):
            sums = _sum_rows(x)[np.newaxis] if len(bounds) == 2 else _sum_segments(x, bounds)
        if not np.isfinite(sums).all():
            raise self._overflow()
        return sums

    def whole_power(self, x: Storage, exponent: int) -> Storage:
        return self._operate(_whole_power, x, exponent)

    def matmul(self, x: Storage, y: Storage) -> Storage:
        (*_, height, depth), width = x.shape, y.shape[-1]
        stack = np.broadcast_shapes(x.shape[:-2], y.shape[:-2])
        if y.ndim == 2 and height > 1 and x.size >= _WIDE_ROW * depth and width < _WIDE_ROW:
            return self.matmul(x[..., np.newaxis, :], y)[..., 0, :]
        if math.prod(stack) < _WIDE_ROW or width >= _WIDE_ROW or not (x.size and y.size):
            return super().matmul(x, y)
        left = np.broadcast_to(x, (*stack, height, depth)).reshape(-1, height, depth)
        right = np.broadcast_to(y, (*stack, depth, width)).reshape(-1, depth, width)
        return self._operate(_small_products, left, right).reshape(*stack, height, width)

    def negative(self, x: Storage) -> Storage:
        return -x

    def absolute(self, x: Storage) -> Storage:
        return abs(x)

    def sign(self, x: Storage) -> Storage:
        return np.sign(x)


def _are_many_and_normal(exponents: Integers) -> bool:
    """Say whether this is a long array, and each 2**exponent a normal double."""
    powers = np.asarray(exponents)
    return powers.size >= _MANY and powers.dtype == np.int64 and within(powers, 1022)


def _clipped(exponents: Integers) -> Any:
    if isinstance(exponents, int):
        return max(-_EXPONENT_CLIP, min(exponents, _EXPONENT_CLIP))
    clipped = np.empty(exponents.shape, np.int32)
    return np.clip(exponents, -_EXPONENT_CLIP, _EXPONENT_CLIP, out=clipped, casting="unsafe")


def _plain_doubles(numerators: Integers, denominators: Integers, exponents: Integers) -> Any:
    """Return the nearest doubles where one conversion or division rounds them all; else None."""
    top, bottom, powers = map(np.asarray, (numerators, denominators, exponents))
    if not (top.dtype == bottom.dtype == powers.dtype == np.int64):
        return None
    if not within(powers, _SAFE_EXPONENT):
        return None
    if not bottom.ndim and bottom == 1:
        values = top.astype(np.float64)
    elif within(top, 2**53) and within(bottom, 2**53):
        values = top / bottom
    else:
        return None
    return np.ldexp(values, powers.astype(np.int32)) if powers.ndim or powers else values


def _quick_doubles(
    numerators: Integers, denominators: Integers, exponents: Integers
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Return the nearest doubles, and a mask of those that may be wrong."""
    top, bottom = np.asarray(numerators), np.asarray(denominators)
    if top.dtype == bottom.dtype == np.int64:
        quotients = top.astype(np.float64)
        doubtful: Any = False
        if bottom.ndim or bottom != 1:
            is_power_of_two = bottom & (bottom - 1) == 0
            long = ~is_power_of_two & ((abs(quotients) >= 2.0**53) | (bottom > 2**53))
            quotients = np.asarray(quotients / bottom)
            if long.any():
                above, below = (np.broadcast_to(x, long.shape)[long] for x in (top, bottom))
                quotients[long] = above.astype(object) / below.astype(object)
    else:
        try:  # Python divides integers of any size with one rounding
            quotients = np.asarray(top.astype(object) / bottom.astype(object), dtype=np.float64)
        except OverflowError:
            quotients = np.full(np.broadcast(top, bottom).shape, np.inf)
        doubtful = (abs(quotients) <= _SMALLEST_NORMAL) & (top != 0)
    doubles = np.ldexp(quotients, _clipped(exponents))
    sizes = abs(doubles)
    return doubles, doubtful | (sizes == np.inf) | ((sizes <= _SMALLEST_NORMAL) & (quotients != 0))


def _whole_power(x: Any, exponent: int) -> Any:
    product = x * x
    for _ in range(exponent - 2):
        product *= x
    return product


def _small_products(x: NDArray[Any], y: NDArray[Any]) -> NDArray[Any]:
    """Multiply (count, n, k) by (count, k, m), with numpy's inner loops running along the stack."""
    (count, height, depth), width = x.shape, y.shape[-1]
    products = np.empty((count, height, width), x.dtype)
    step = max(_BLOCK // (height * width), _WIDE_ROW)
    for start in range(0, count, step):
        columns = np.ascontiguousarray(x[start : start + step].T)[:, :, np.newaxis]
        rows = np.ascontiguousarray(y[start : start + step].transpose(1, 2, 0))
        total = columns[0] * rows[0]
        for k in range(1, depth):
            total += columns[k] * rows[k]
        products[start : start + step] = total.transpose(2, 0, 1)
    return products


def _sum_rows(x: NDArray[Any]) -> Any:
    """Add from left to right, which numpy's own sum does not."""
    if len(x) == 0:
        return np.zeros(x.shape[1:], x.dtype)
    if x[0].size < _WIDE_ROW:
        return np.add.accumulate(x)[-1].copy()
    total = x[0] + x[1] if len(x) > 1 else x[0].copy()
    for row in x[2:]:
        total += row
    return total


def _sum_segments(x: NDArray[Any], bounds: NDArray[np.int64]) -> NDArray[Any]:
    count = len(bounds) - 1
    if x.size > len(x) * max(len(x), _WIDE_ROW):  # few rows, and long ones
        sums = np.zeros((count, *x.shape[1:]), x.dtype)
        for segment, row in zip(np.repeat(np.arange(count), np.diff(bounds)), x, strict=True):
            sums[segment] += row
        return sums
    segments = np.repeat(np.arange(count), np.diff(bounds))
    columns = x.reshape(len(x), math.prod(x.shape[1:])).T
    sums = np.zeros((count, len(columns)), x.dtype)
    for total, column in zip(sums.T, columns, strict=True):
        np.add.at(total, segments, column)
    return sums.reshape(count, *x.shape[1:])
