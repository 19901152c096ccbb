"""The operations on storage that every arithmetic implements."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic.scalars import reading, writing
from sobit.errors import Undefined

Storage: TypeAlias = Any
"""An array of numbers, of any shape, in a form that only its backend understands."""

Integers: TypeAlias = NDArray[Any] | int
"""Whole numbers: one, an int64 array, or an object array of Python integers."""

Relation: TypeAlias = Literal["<", "<=", "==", "!=", ">=", ">"]

ZERO_EXPONENT = -(2**30)
"""What `exponent_hint` gives for 0."""

INFINITY, NAN = 1, 2
"""What `nonfinite` gives."""

_FEW_SUMS = 64


class Primitives(ABC):
    """Operations on whole arrays of storage. Operands broadcast as numpy's do.

    Every rounding and every decision of a run passes through one of the abstract methods, so a
    backend that wraps another sees them all. Each returns fresh storage, except `move`.
    """

    # Conversions

    @abstractmethod
    def enter(self, numerators: Integers, denominators: Integers, exponents: Integers) -> Storage:
        """Round numerators / denominators * 2**exponents once. Denominators are positive."""

    @abstractmethod
    def rationals(self, x: Storage) -> NDArray[Any]:
        """Return the stored values, or the midpoints of enclosures, as gmpy2 rationals."""

    def fractions(self, x: Storage) -> NDArray[np.object_]:
        """Return `rationals` as Fractions."""
        return writing.each(writing.to_fraction, self.rationals(x))

    def radii(self, x: Storage) -> NDArray[np.object_]:
        """Return how far each true value may be from `fractions`: 0 but for enclosures."""
        return np.full(self.shape(x), Fraction(0), dtype=object)

    def doubles(self, x: Storage) -> NDArray[np.float64]:
        """Return the nearest doubles; beyond their range, infinities."""
        return writing.each(writing.nearest_double, self.fractions(x)).astype(np.float64)

    def strings(self, x: Storage) -> NDArray[np.object_]:
        """Return text that `array` reads back as the same numbers."""
        return writing.each(str, self.rationals(x))

    def encode(self, x: Storage) -> bytes:
        """Return the elements in row-major order, in a form that does not depend on the host."""
        return writing.pack_integers(
            part for value in self.rationals(x).flat for part in value.as_integer_ratio()
        )

    def decode(self, data: bytes) -> Storage:
        """Undo `encode`, giving a flat array. Raises ValueError for damaged data."""
        numerators, denominators = writing.unpack_integers(data).reshape(-1, 2).T
        if (denominators <= 0).any():
            raise ValueError("a denominator is not positive")
        return self.enter(numerators, denominators, 0)

    # Moving data

    @abstractmethod
    def shape(self, x: Storage) -> tuple[int, ...]:
        """Return the shape of the array that `x` holds."""

    @abstractmethod
    def move(self, rearrange: Callable[..., NDArray[Any]], *xs: Storage) -> Storage:
        """Apply a numpy function that only moves elements: index, reshape, concatenate.

        Where numpy returns a view, the result shares its elements with the operand.
        """

    @abstractmethod
    def put(self, x: Storage, index: Any, values: Storage) -> None:
        """Do `x[index] = values`."""

    # Arithmetic

    @abstractmethod
    def add(self, x: Storage, y: Storage) -> Storage: ...

    @abstractmethod
    def subtract(self, x: Storage, y: Storage) -> Storage: ...

    @abstractmethod
    def multiply(self, x: Storage, y: Storage) -> Storage: ...

    @abstractmethod
    def divide(self, x: Storage, y: Storage) -> Storage: ...

    @abstractmethod
    def scale(self, x: Storage, exponents: Integers) -> Storage:
        """Round x * 2**exponents once."""

    @abstractmethod
    def function(self, name: str, *xs: Storage) -> Storage:
        """Round once a function or, with no operands, a constant named in `functions.py`."""

    @abstractmethod
    def segment_sum(self, x: Storage, bounds: NDArray[np.int64]) -> Storage:
        """Sum x[bounds[i]:bounds[i + 1]] along the first axis, from left to right.

        `bounds` rises from 0 to len(x). An empty segment gives 0.
        """

    # Operations that never round, and take no decision

    @abstractmethod
    def negative(self, x: Storage) -> Storage: ...

    @abstractmethod
    def absolute(self, x: Storage) -> Storage: ...

    @abstractmethod
    def sign(self, x: Storage) -> Storage: ...

    @abstractmethod
    def maximum(self, x: Storage, y: Storage) -> Storage: ...

    @abstractmethod
    def minimum(self, x: Storage, y: Storage) -> Storage: ...

    @abstractmethod
    def exponent_hint(self, x: Storage) -> NDArray[np.int64]:
        """Return e with |x| < 2**e, near the least such; for 0, a very negative number.

        This is no decision. Use it only for a scaling that cancels in exact arithmetic.
        """

    # Decisions: their results steer control flow, and a comparison logs them

    @abstractmethod
    def decide(self, relation: Relation, x: Storage, y: Storage) -> NDArray[np.bool_]: ...

    @abstractmethod
    def floor(self, x: Storage) -> NDArray[Any]:
        """Return the greatest integers <= x."""

    def floor_log2(self, x: Storage) -> NDArray[np.int64]:
        """Return the greatest integers e with 2**e <= |x|. Undefined for 0.

        This default serves a backend whose `exponent_hint` is always the least possible.
        """
        exponents = self.exponent_hint(x)
        if exponents.min(initial=0) == ZERO_EXPONENT:
            raise Undefined("the logarithm of zero")
        exponents -= 1
        return exponents

    def nonfinite(self, x: Storage) -> NDArray[np.int8]:
        """Return for each element 0, or else `INFINITY`, -`INFINITY` or `NAN`.

        Only the backend that extends another by these values has any.
        """
        return np.zeros(self.shape(x), np.int8)

    def is_all_finite(self, x: Storage) -> bool:
        """Say whether `nonfinite` would be all 0. This is no decision."""
        return True

    # Built from the primitives. A backend may override these for speed, with the same results

    def enter_doubles(self, values: NDArray[np.float64]) -> Storage:
        """Round finite doubles once."""
        mantissas, exponents = reading.split_doubles(values)
        return self.enter(mantissas, 1, exponents)

    def take(self, x: Storage, index: Any) -> Storage:
        """Return `x[index]`."""
        return self.move(lambda elements: elements[index], x)

    def joined(self, xs: Sequence[Storage]) -> Storage:
        """Return single numbers and flat arrays, at least one, as one flat array."""
        return self.move(lambda *parts: np.concatenate(parts, axis=None), *xs)

    def whole_power(self, x: Storage, exponent: int) -> Storage:
        """Return ((x * x) * x) * ..., with `exponent` >= 2 factors."""
        product = x
        for _ in range(exponent - 1):
            product = self.multiply(product, x)
        return product

    def matmul(self, x: Storage, y: Storage) -> Storage:
        """Multiply (..., n, k) by (..., k, m), rounding every product and adding left to right."""
        columns = self.move(lambda a: a[..., np.newaxis], x)
        rows = self.move(lambda a: a[..., np.newaxis, :, :], y)
        *outer, depth, width = np.broadcast_shapes(self.shape(columns), self.shape(rows))
        if depth == 0 or np.prod(outer) * width < _FEW_SUMS:
            terms = self.move(lambda a: np.moveaxis(a, -2, 0), self.multiply(columns, rows))
            return self.take(self.segment_sum(terms, np.array([0, depth])), 0)
        total = None
        for k in range(depth):
            index = (..., k, slice(None))
            term = self.multiply(self.take(columns, index), self.take(rows, index))
            total = term if total is None else self.add(total, term)
        return total

    # Hooks for a backend that watches a run

    def before_conversion(self, what: str, instead: str) -> None:
        """Take note that numbers are about to become plain floats without being asked to by name.

        `what` is the conversion, and `instead` what to write to stay in the backend. Raise to
        forbid it. A subclass may also define this under its released name, `leaving`.
        """
        if hasattr(self, "leaving"):
            self.leaving(what, instead)
