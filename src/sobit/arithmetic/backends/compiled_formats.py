"""Narrow formats held in doubles and rounded by the kernel, with the results of `Formatted`."""

from __future__ import annotations

import math
import struct
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic.backends import _kernel
from sobit.arithmetic.backends.fixed import Fixed
from sobit.arithmetic.backends.floats import Float
from sobit.arithmetic.backends.numpy_storage import NumpyStorage, is_real_root, within
from sobit.arithmetic.core.number_format import OVERFLOWS, ROUNDINGS, WIDEST_WITH_SHORT_DRAWS
from sobit.arithmetic.core.primitives import Storage
from sobit.errors import Overflow, Undefined

_WIDEST = 50  # bits, which leaves a double the two more that rounding to odd needs
_REACH = 320  # a binary exponent, so that products, quotients and their errors are normal doubles
_FAR = 700  # a binary exponent beyond which all numbers round alike
_OPERATIONS = {name: k for k, name in enumerate(_kernel.FORMAT_OPERATIONS.split())}


class CompiledFormat(NumpyStorage):
    """Storage is doubles. What the kernel cannot round exactly goes to the model."""

    @classmethod
    def serves(cls, backend: Any) -> bool:
        own = backend.number_format
        reach = max(own.range_exponent, -own.least_exponent)
        return bool(own.rounding != "random" and own.width <= _WIDEST and reach <= _REACH)

    def _number(self, mantissa: int, exponent: int) -> Any:
        return np.float64(math.ldexp(mantissa, exponent))

    @cached_property
    def _settings(self) -> tuple[Any, Any]:
        """The kernel's settings for the format's own rounding, and for rounding by thresholds."""
        own = self.number_format

        def fail(status: int) -> NoReturn:
            raise (
                self._overflow() if status == _kernel.OVERFLOWED else Undefined("division by zero")
            )

        def settings(rounding: str) -> Any:
            packed = struct.pack(
                "5d3q",
                2.0 ** (1 - own.bits) * own.floating,
                2.0 ** (own.least_exponent if own.subnormals else -_FAR),
                0 if own.subnormals else 2.0**own.normal_exponent,
                own.lowest,
                own.largest,
                own.width,
                ROUNDINGS.index(rounding),
                OVERFLOWS.index(own.overflow),
            )
            return packed, lambda shape, kind: np.empty(shape), fail

        return settings(own.rounding), settings("random")

    def compute(self, operation: str, *xs: Any, thresholds: Any = None) -> Storage:
        if step := self._in_kernel(operation, xs, thresholds):
            try:
                is_random = thresholds is not None
                result = _kernel.rounded(
                    self._settings[is_random], step[0], thresholds if is_random else 0.0, *step[1]
                )
                return np.float64(result) if type(result) is float else result
            except Overflow:
                # The model names a zero divisor first, and wraps what is too large for a double
                if self.overflow != "wrap" and (operation != "divide" or xs[1].all()):
                    raise
        return np.asarray(super().compute(operation, *xs, thresholds=thresholds), np.float64)[()]

    def _in_kernel(self, operation: str, xs: Any, thresholds: Any) -> tuple[int, Any] | None:
        """Return the kernel's operation and its operands, if it has one that does this."""
        if thresholds is not None and self.number_format.width > WIDEST_WITH_SHORT_DRAWS:
            return None
        if operation == "scale":
            return _OPERATIONS["round"], (_scaled(*xs),)
        if operation == "enter":
            top, bottom, exponents = xs
            if np.ndarray not in map(type, xs):
                is_whole = (bottom, exponents) == (1, 0) and abs(top) <= 2**53
                return (_OPERATIONS["round"], (float(top),)) if is_whole else None
            if not (within(top, 2**53) and within(bottom, 2**53)):
                return None
            top, bottom = np.asarray(top, np.float64), np.asarray(bottom, np.float64)
            return _OPERATIONS["divide"], (_scaled(top, exponents), bottom)
        if operation == "sqrt" and np.any(xs[0] < 0):
            return None
        return (_OPERATIONS[operation], xs) if operation in _OPERATIONS else None

    def sums(self, x: Storage, bounds: NDArray[np.int64], thresholds: Any = None) -> Storage:
        is_random = thresholds is not None
        if is_random and self.number_format.width > WIDEST_WITH_SHORT_DRAWS:
            return super().sums(x, bounds, thresholds)
        shape = len(x), math.prod(x.shape[1:])
        terms, bounds = x.reshape(shape), np.ascontiguousarray(bounds, np.int64)
        draws = thresholds.reshape(shape) if is_random else terms
        sums = _kernel.rounded_sums(self._settings[is_random], terms, bounds, draws)
        return sums.reshape(len(sums), *x.shape[1:])

    def products(self, x: Storage, y: Storage) -> Storage:
        operation = _OPERATIONS["fused_dot" if self.number_format.fused else "dot"]
        rows, columns = x[..., np.newaxis, :], y.mT[..., np.newaxis, :, :]
        try:
            return _kernel.rounded(self._settings[0], operation, 0.0, rows, columns)
        except Overflow:
            if self.overflow != "wrap":
                raise
        return super().products(x, y)

    def enter_doubles(self, values: NDArray[np.float64]) -> Storage:
        return self.compute("round", np.require(values, requirements="A"))

    def doubles(self, x: Storage) -> NDArray[np.float64]:
        return np.array(x)

    def function(self, name: str, *xs: Storage) -> Storage:
        if is_real_root(name, xs):
            return self.compute("sqrt", xs[0])
        return self.by_numpy(name, xs, partial(self._by_mpfr, name))

    def _by_mpfr(self, name: str, *xs: Storage) -> Storage:
        if len(xs) == 1 and xs[0].ndim:  # a narrow format has few numbers
            distinct, which = np.unique(xs[0], return_inverse=True)
            return np.asarray(super().function(name, distinct), np.float64)[which] + 0.0
        return np.asarray(super().function(name, *xs), np.float64)[()] + 0.0

    def sign(self, x: Storage) -> Storage:
        return self.compute("round", np.sign(x))


def _scaled(x: Any, exponents: Any) -> Any:
    """Return x * 2**exponents, or where that is far out of range a double that rounds alike."""
    fractions, own = np.frexp(x)
    if isinstance(exponents, int):
        shifts: Any = max(-2 * _FAR, min(exponents, 2 * _FAR))
    else:
        shifts = np.clip(exponents, -2 * _FAR, 2 * _FAR).astype(np.int32)
    return np.ldexp(fractions, np.clip(own + shifts, -_FAR, _FAR))


class CompiledFloat(CompiledFormat, Float):
    """A `Float` in the kernel."""

    _in_mpfr = False

    def negative(self, x: Storage) -> Storage:
        return 0.0 - x

    def absolute(self, x: Storage) -> Storage:
        return abs(x)


class CompiledFixed(CompiledFormat, Fixed):
    """A `Fixed` in the kernel."""
