"""The arithmetic of any `NumberFormat`: compute exactly, then round once."""

from __future__ import annotations

import operator
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import MISSING, fields
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, ClassVar

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from sobit.arithmetic.backends.exact import Exact
from sobit.arithmetic.backends.objects import ObjectBackend, apply, boxed, exponents_above
from sobit.arithmetic.core.backend import Backend
from sobit.arithmetic.core.coercion import compact
from sobit.arithmetic.core.number_format import ROUNDINGS, NumberFormat, OutOfRange
from sobit.arithmetic.core.primitives import Integers, Storage
from sobit.arithmetic.scalars import evaluation, functions, rounding
from sobit.arithmetic.scalars.decimals import dyadic_text
from sobit.arithmetic.scalars.writing import each
from sobit.errors import InputError, Overflow, Undefined
from sobit.limits import MAX_BITS, checked_count

_EXACTLY: dict[str, Callable[..., Any]] = {
    "round": operator.pos,
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "multiply_add": lambda x, y, z: x * y + z,
}
_THRESHOLD_BITS = 53


class Formatted(ObjectBackend):
    """What `Float` and `Fixed` share. This class states the model, on one object for each number.

    `forms` are the subclasses that keep the numbers otherwise. A new backend becomes the first of
    them that `serves` it. A user's subclass never does.
    """

    rounding: str
    seed: int
    overflow: str
    accumulator: Backend | None

    forms: ClassVar[list[type[Formatted]]]

    @property
    @abstractmethod
    def number_format(self) -> NumberFormat: ...

    @abstractmethod
    def _number(self, mantissa: int, exponent: int) -> Any:
        """Return the stored form of mantissa * 2**exponent, which is a number of the format."""

    @classmethod
    def serves(cls, backend: Any) -> bool:
        """Say whether this form can do the backend's arithmetic."""
        return bool(backend.rounding != "random")

    def _check_options(self, overflows: tuple[str, ...]) -> None:
        """Check the options that all formats have, and take the form that serves them."""
        for name, choices in ("rounding", ROUNDINGS), ("overflow", overflows):
            if getattr(self, name) not in choices:
                raise InputError(
                    f"{name} must be {', '.join(choices[:-1])} or {choices[-1]},"
                    f" not {getattr(self, name)!r:.40}"
                )
        seed = checked_count(self.seed, "the seed", -(2**63), 2**64 - 1)
        object.__setattr__(self, "seed", seed if self.rounding == "random" else 0)
        wide = self.accumulator
        if not (wide is None or isinstance(wide, Exact) or _is_model(wide)):
            raise InputError(
                f"an accumulator is a Float, a Fixed, a Machine or Exact(), not {wide!r:.40}"
            )
        if type(self) in self.forms:
            object.__setattr__(self, "__class__", next(f for f in self.forms if f.serves(self)))
        elif self.rounding == "random":
            raise InputError(f"a subclass such as {type(self).__name__} cannot round at random")

    # Describing it

    @cached_property
    def _arguments(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The arguments that must be given, and the options that are not at their defaults."""
        own = [f for f in fields(self.forms[-1]) if f.init]  # type: ignore[arg-type]
        given = {f: getattr(self, f.name) for f in own}
        return (
            {f.name: x for f, x in given.items() if f.default is MISSING},
            {f.name: x for f, x in given.items() if f.default not in (MISSING, x)},
        )

    def __repr__(self) -> str:
        needed, options = self._arguments
        parts = [*map(repr, needed.values()), *(f"{k}={x!r}" for k, x in options.items())]
        return f"{self.forms[-1].__name__}({', '.join(parts)})"

    def __reduce__(self) -> tuple[Any, ...]:
        needed, options = self._arguments
        kind = self.forms[-1]
        return partial(kind, **options) if options else kind, tuple(needed.values())

    def to_dict(self) -> dict[str, Any]:
        needed, options = self._arguments
        nested = {"accumulator": self.accumulator.to_dict()} if self.accumulator else {}
        return {"kind": self.forms[-1].__name__.lower(), **needed, **options, **nested}

    def with_options(self, **changes: Any) -> Any:
        """Return the backend that has these arguments, and otherwise this one's."""
        needed, options = self._arguments
        return self.forms[-1](**{**needed, **options, **changes})

    # One number at a time

    def _overflow(self) -> Overflow:
        return Overflow(f"a result is beyond the range of {self!r}")

    def _nearby(
        self, numerator: Any, denominator: Any, exponent: int, threshold: float | None = None
    ) -> Any:
        try:
            rounded = self.number_format.round(numerator, denominator, exponent, threshold)
        except OutOfRange:
            raise self._overflow() from None
        return self._number(*rounded)

    def _result(self, operation: str, threshold: float | None, *operands: Any) -> Any:
        if operation == "enter":
            numerator, denominator, exponent = operands
            return self._nearby(numerator, denominator, exponent, threshold)
        if operation == "scale":
            value, exponent = mpq(operands[0]), operands[1]
        elif operation in _EXACTLY:
            value, exponent = _EXACTLY[operation](*map(mpq, operands)), 0
        else:
            guard = 2 if threshold is None else 2 + _THRESHOLD_BITS
            value, exponent = self._function(operation, tuple(map(mpq, operands)), guard), 0
        return self._nearby(value.numerator, value.denominator, exponent, threshold)

    def _function(self, name: str, operands: tuple[Any, ...], guard: int) -> Any:
        """Return a rational that rounds as the function's value does."""
        precision = self.number_format.width + guard
        value = evaluation.approximate(name, operands, precision)
        if not value and self.rounding in ("up", "down") and not functions.named(name).rational:
            # What underflows even in MPFR still has a sign, and may be rounded away from 0
            sign = -evaluation.truncated(name, operands, precision).rc
            return rounding.dyadic(sign, self.number_format.least_exponent - 1)
        if value and self.overflow == "wrap":  # the last place matters, however large the value
            more = max(rounding.floor_log2(value.numerator, value.denominator), 0)
            if more > MAX_BITS:
                raise Overflow(f"a result of {name} is above 2^{MAX_BITS}, too large to wrap")
            return evaluation.approximate(name, operands, precision + more)
        return value

    # Whole arrays. With `thresholds` from 0 to 1, a size is rounded up if its fraction is above.

    def compute(self, operation: str, *xs: Any, thresholds: Any = None) -> Storage:
        """Round once "enter", "scale", an arithmetic operation, a function or a constant."""
        if operation == "divide" and not np.all(xs[1] != 0):
            raise Undefined("division by zero")
        return apply(partial(self._result, operation), thresholds, *xs)

    def sums(self, x: Storage, bounds: NDArray[np.int64], thresholds: Any = None) -> Storage:
        """Do `segment_sum` in the format itself. Each term has its threshold."""
        sums = np.full((len(bounds) - 1, *x.shape[1:]), self._number(0, 0), dtype=x.dtype)
        for k, (start, stop) in enumerate(pairwise(bounds)):
            for i in range(start, stop):
                threshold = None if thresholds is None else thresholds[i]
                sums[k] = self.compute("add", sums[k], x[i], thresholds=threshold)
        return sums

    def products(self, x: Storage, y: Storage) -> Storage:
        """Do `matmul` in the format itself."""
        if not (self.number_format.fused and self.shape(x)[-1]):
            return super().matmul(x, y)
        total = self.enter(0, 1, 0)
        for k in range(self.shape(x)[-1]):
            column = self.take(x, (..., slice(k, k + 1)))
            row = self.take(y, (..., slice(k, k + 1), slice(None)))
            total = self.compute("multiply_add", column, row, total)
        return total

    # Accumulators

    @cached_property
    def _wide(self) -> Backend | None:
        """The accumulator, fused if this backend is."""
        wide = self.accumulator
        is_fused = self.number_format.fused and isinstance(wide, Formatted)
        return wide.with_options(fused=True) if is_fused else wide  # type: ignore[union-attr]

    def _accumulated(self, operation: Callable[..., Storage], *xs: Storage) -> tuple[Any, ...]:
        """Do one of the accumulator's primitives. Return the `compute` that rounds it back."""
        wide = self._wide
        assert wide is not None
        exact = (_exactly(self, x) for x in xs)
        operands = [wide.enter(*x) if len(x) > 1 else wide.enter_doubles(*x) for x in exact]
        parts = _exactly(wide, operation(*operands))
        return "enter" if len(parts) > 1 else "round", *parts

    # The backend's primitives

    def enter(self, numerators: Integers, denominators: Integers, exponents: Integers) -> Storage:
        return self.compute("enter", numerators, denominators, exponents)

    def rationals(self, x: Storage) -> NDArray[Any]:
        return each(mpq, x)

    def strings(self, x: Storage) -> NDArray[np.object_]:
        return each(dyadic_text, self.rationals(x))

    def add(self, x: Storage, y: Storage) -> Storage:
        return self.compute("add", x, y)

    def subtract(self, x: Storage, y: Storage) -> Storage:
        return self.compute("subtract", x, y)

    def multiply(self, x: Storage, y: Storage) -> Storage:
        return self.compute("multiply", x, y)

    def divide(self, x: Storage, y: Storage) -> Storage:
        return self.compute("divide", x, y)

    def scale(self, x: Storage, exponents: Integers) -> Storage:
        return self.compute("scale", x, exponents)

    def function(self, name: str, *xs: Storage) -> Storage:
        return self.compute(name, *xs)

    def segment_sum(self, x: Storage, bounds: NDArray[np.int64]) -> Storage:
        if self._wide is None:
            return self.sums(x, bounds)
        return self.compute(*self._accumulated(partial(self._wide.segment_sum, bounds=bounds), x))

    def matmul(self, x: Storage, y: Storage) -> Storage:
        if self._wide is None:
            return self.products(x, y)
        return self.compute(*self._accumulated(self._wide.matmul, x, y))

    # In two's complement the negative of the least number is out of range, and 1 may be

    def negative(self, x: Storage) -> Storage:
        return self.compute("round", -x)

    def absolute(self, x: Storage) -> Storage:
        return self.compute("round", abs(x))

    def sign(self, x: Storage) -> Storage:
        return self.enter(apply(gmpy2.sign, x), 1, 0)

    def exponent_hint(self, x: Storage) -> NDArray[np.int64]:
        return exponents_above(x)

    def floor(self, x: Storage) -> NDArray[Any]:
        return compact(apply(lambda value: int(mpq(value) // 1), x))


def _is_model(backend: object) -> bool:
    """Say whether a backend rounds by rules of its own. `Native` leaves them to numpy."""
    is_finite = isinstance(backend, Backend) and backend.number_format is not None
    return is_finite and repr(backend) != "Native()"


def _exactly(backend: Backend, x: Storage) -> tuple[Any, ...]:
    """Return numbers as the arguments of `enter_doubles` if they are doubles, else of `enter`."""
    if backend.number_format and backend.number_format.within_doubles:
        return (backend.doubles(x),)
    values = boxed(backend.rationals(x))
    return each(lambda q: int(q.numerator), values), each(lambda q: int(q.denominator), values), 0
