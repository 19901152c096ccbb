"""Exact rational arithmetic, within a bit budget."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from sobit.arithmetic.backends.ball import Ball
from sobit.arithmetic.backends.objects import (
    ObjectBackend,
    apply,
    boxed,
    exponents_above,
    int64,
    reduce_segments,
)
from sobit.arithmetic.core.backend import Backend
from sobit.arithmetic.core.coercion import compact
from sobit.arithmetic.core.primitives import Integers, Storage
from sobit.arithmetic.scalars import evaluation, functions
from sobit.arithmetic.scalars.writing import each
from sobit.errors import Inexact, Undefined
from sobit.limits import checked_count

DEFAULT_BUDGET = 2**20
_MAX_BUDGET = 2**32
_ZERO = mpq(0)
_SIGNS = np.array([_ZERO, mpq(1), mpq(-1)], dtype=object)
_TRIAL_PRECISION = 2**10
_LONG = 64  # elements, from which it pays to look for those that need no work
_TABLED = 256


@dataclass(frozen=True, repr=False)
class Exact(ObjectBackend):
    """Rational numbers, never rounded.

    Raises Inexact for an irrational result, and for one whose numerator and denominator together
    have more than `budget` bits.

    >>> (Exact().array("0.1") * 3).to_fractions()
    Fraction(3, 10)
    """

    budget: int = DEFAULT_BUDGET

    def __post_init__(self) -> None:
        object.__setattr__(self, "budget", checked_count(self.budget, "budget", 2, _MAX_BUDGET))

    def __repr__(self) -> str:
        return "Exact()" if self.budget == DEFAULT_BUDGET else f"Exact(budget={self.budget})"

    def to_dict(self) -> dict[str, Any]:
        return {"kind": "exact", "budget": self.budget}

    def enclosing(self, bits: int) -> Backend:
        return Ball(bits)

    def enter(self, numerators: Integers, denominators: Integers, exponents: Integers) -> Storage:
        quotients = _quotients(numerators, denominators)
        if isinstance(exponents, int) and exponents == 0:
            return self._checked(quotients)
        return self.scale(quotients, exponents)

    def rationals(self, x: Storage) -> NDArray[Any]:
        return np.array(x, dtype=object)

    def add(self, x: Storage, y: Storage) -> Storage:
        return self._checked(x + y)

    def subtract(self, x: Storage, y: Storage) -> Storage:
        return self._checked(x - y)

    def multiply(self, x: Storage, y: Storage) -> Storage:
        if type(x) is type(y) is mpq or not _is_long(x, y):
            return self._checked(x * y)
        return self._where(_nonzero(x) & _nonzero(y), np.multiply, x, y, _ZERO)

    def divide(self, x: Storage, y: Storage) -> Storage:
        try:
            return self._checked(x / y)
        except ZeroDivisionError:
            raise Undefined("division by zero") from None

    def scale(self, x: Storage, exponents: Integers) -> Storage:
        if not _is_long(x) or np.any((exponents < -_TABLED) | (exponents > _TABLED)):
            return self._checked(apply(self._scaled, x, exponents))
        powers = _powers_of_two()[int64(exponents) + _TABLED]
        return self._where(_nonzero(x) & (exponents != 0), np.multiply, x, powers, x)

    def whole_power(self, x: Storage, exponent: int) -> Storage:
        if _size_bound(x) * exponent <= self.budget:
            return x**exponent
        return self._checked(apply(self._whole_power, x, exponent))

    def function(self, name: str, *xs: Storage) -> Storage:
        return self._checked(apply(lambda *arguments: self._function(name, *arguments), *xs))

    def segment_sum(self, x: Storage, bounds: NDArray[np.int64]) -> Storage:
        sizes = int64(each(mpq.__sizeof__, x)).max(axis=tuple(range(1, x.ndim)), initial=0)
        totals = np.concatenate([[0], np.cumsum(sizes)])[bounds]
        large = 8 * np.diff(totals) > self.budget
        if not large.any():
            return self._checked(reduce_segments(np.add, x, bounds, _ZERO))
        lengths = np.diff(bounds)
        small_bounds = np.concatenate([[0], np.cumsum(lengths * ~large)])
        sums = reduce_segments(np.add, x[np.repeat(~large, lengths)], small_bounds, _ZERO)
        for segment in np.flatnonzero(large):
            sums[segment] = self._sum_by_halves(x[bounds[segment] : bounds[segment + 1]])
        return self._checked(sums)

    def sign(self, x: Storage) -> Storage:
        return _SIGNS[int64(x > _ZERO) - int64(x < _ZERO)]

    def exponent_hint(self, x: Storage) -> NDArray[np.int64]:
        return exponents_above(x)

    def floor(self, x: Storage) -> NDArray[Any]:
        return compact(apply(int, x // 1))

    def _where(
        self, needed: Any, operation: np.ufunc, x: Storage, y: Storage, rest: Storage
    ) -> Storage:
        """Compute only what is needed. A new rational costs ten times a look at an old one."""
        results = np.broadcast_to(boxed(rest), needed.shape).copy()
        operation(x, y, out=results, where=needed)
        self._checked(results[needed])
        return results

    def _sum_by_halves(self, terms: Storage) -> Storage:
        """Add in a balanced tree, which is quicker and meets the budget before memory runs out."""
        while (half := len(terms) // 2) > 0:
            pairs = self.add(terms[0 : 2 * half : 2], terms[1 : 2 * half : 2])
            terms = np.concatenate([pairs, terms[2 * half :]])
        return terms[0]

    def _checked(self, x: Storage) -> Storage:
        if type(x) is mpq and 8 * x.__sizeof__() <= self.budget:
            return x
        if _size_bound(x) > self.budget and max(map(_bit_size, boxed(x).flat)) > self.budget:
            raise self._over_budget()
        return x

    def _over_budget(self) -> Inexact:
        return Inexact(f"a rational outgrew the budget of {self.budget:,} bits")

    def _scaled(self, x: Any, exponent: int) -> Any:
        if not x or not exponent:
            return x
        if abs(exponent) > self.budget and abs(exponent) > self.budget + _bit_size(x):
            raise self._over_budget()
        return x * (1 << exponent) if exponent > 0 else x / (1 << -exponent)

    def _whole_power(self, x: Any, exponent: int) -> Any:
        if x.denominator == 1 and abs(x) <= 1 and exponent:
            return x if exponent % 2 else abs(x)
        if (_bit_size(x) - 2) * abs(exponent) > self.budget:
            raise self._over_budget()
        return x**exponent

    def _function(self, name: str, *arguments: Any) -> Any:
        if name in functions.CONSTANTS:
            raise Inexact(f"{name} is irrational")
        row = functions.named(name)
        row.check_domain(*arguments)
        if row.rational:
            return row.rational(*arguments)
        if row.as_power:
            value = self._power(*row.as_power(*arguments))
        else:
            value = _special_value(name, arguments)
        if value is None:
            raise Inexact(f"{name} has no rational value here")
        return value

    def _power(self, x: Any, y: Any) -> Any:
        """Return x**y if it is rational, and otherwise None."""
        degree = int(y.denominator)
        if degree > 1 and abs(x) != 1 and x != 0:
            if degree > _bit_size(x):
                return None
            top, top_is_exact = gmpy2.iroot(abs(x.numerator), degree)
            bottom, bottom_is_exact = gmpy2.iroot(x.denominator, degree)
            if not (top_is_exact and bottom_is_exact):
                return None
            x = gmpy2.sign(x) * mpq(top, bottom)
        return self._whole_power(x, int(y.numerator))


def _is_long(*xs: Storage) -> bool:
    return any(type(x) is np.ndarray and x.size >= _LONG for x in xs)


def _nonzero(x: Storage) -> NDArray[np.bool_]:
    return np.asarray(x != _ZERO)


def _size_bound(x: Storage) -> int:
    """Return, quickly, a number of bits that no element exceeds."""
    values = x.ravel().tolist() if type(x) is np.ndarray else (x,)
    return 8 * int(max(map(mpq.__sizeof__, values), default=0))


@cache
def _powers_of_two() -> NDArray[np.object_]:
    return np.array([mpq(2) ** e for e in range(-_TABLED, _TABLED + 1)], dtype=object)


def _quotients(numerators: Any, denominators: Any) -> Storage:
    """Return the rationals. Whole numbers from a short range are each made once, and shared."""
    if _is_long(numerators) and numerators.dtype == np.int64 and type(denominators) is int:
        least, greatest = int(numerators.min()), int(numerators.max())
        if greatest - least < numerators.size:
            table = np.array([mpq(k, denominators) for k in range(least, greatest + 1)], object)
            return table[numerators - least]
    return apply(mpq, numerators, denominators)


def _special_value(name: str, arguments: tuple[Any, ...]) -> Any:
    """Return a value such as cos 0 or log2 8, where a transcendental function is rational."""
    if name == "log10" and arguments[0].numerator == 1 and arguments[0] < 1:
        value = _special_value(name, (1 / arguments[0],))
        return None if value is None else -value
    if name == "arctan2" and arguments[0] == 0 <= arguments[1]:
        return _ZERO
    if any(gmpy2.popcount(x.denominator) != 1 for x in arguments):
        return None
    value = evaluation.truncated(name, arguments, _TRIAL_PRECISION)
    return mpq(value) if value.rc == 0 else None


def _bit_size(x: Any) -> int:
    return int(x.numerator.bit_length() + x.denominator.bit_length())
