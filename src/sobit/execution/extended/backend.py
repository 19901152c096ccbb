"""The backend that keeps marks beside another's numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic import Array, Backend, NumberFormat
from sobit.arithmetic.backends.objects import RELATIONS
from sobit.arithmetic.core.primitives import INFINITY, NAN, Integers, Relation, Storage
from sobit.arithmetic.scalars import reading
from sobit.arithmetic.scalars.dtypes import finfo
from sobit.errors import NotFinite, Overflow, Undefined
from sobit.execution.extended.exceptional import fill, representatives, with_marks
from sobit.execution.extended.marks import (
    KIND,
    MINUS_INFINITY,
    NOT_A_NUMBER,
    PLUS_INFINITY,
    POISONED,
    TOO_LARGE,
    Marks,
    Origins,
    kinds_of,
    separated,
    stand_ins,
)
from sobit.execution.watched import Watched

_CLASSES = np.array([0, INFINITY, -INFINITY, NAN], np.int8)  # by kind


def _operation(name: str) -> Callable[..., Storage]:
    return lambda self, *xs: self._elementwise(name, getattr(self.watched, name), xs)


def _reading(name: str) -> Callable[..., Any]:
    return lambda self, x: getattr(self.watched, name)(self.numbers(x))


class Extended(Backend):
    """Storage is a pair: the watched backend's storage, and its marks.

    While `strict`, what is undefined raises at once, as it does on Python's own floats. A `lenient`
    one never stops, because its run takes every result from numpy.
    """

    def __init__(self, watched: Watched, lenient: bool = False) -> None:
        self.watched, self.lenient, self.strict = watched, lenient, False
        self.bits = watched.bits
        self.origins = Origins()

    def __repr__(self) -> str:
        return repr(self.watched)

    @property
    def number_format(self) -> NumberFormat | None:
        return self.watched.number_format

    # Marks

    def _stop(self, mark: int) -> NoReturn:
        place, error = self.origins.of(mark)
        self.watched.failure, self.watched.escape = error, place
        raise error

    def numbers(self, x: Storage) -> Storage:
        """Return the watched backend's storage, or stop with the origin of a mark."""
        if np.any(x[1]):
            self._stop(int(np.max(x[1])))
        return x[0]

    def unmarked(self, stored: Storage) -> Storage:
        """Return the watched backend's storage as this one's."""
        shape = self.watched.shape(stored)
        return stored, np.zeros(shape, np.int32) if shape else 0

    def _marked(self, stored: Storage, marks: Marks) -> Storage:
        marks = np.array(marks, np.int32).reshape(self.watched.shape(stored))
        return stored, marks if marks.ndim else int(marks)

    def nonfinite(self, x: Storage) -> NDArray[np.int8]:
        self._forbid(np.where(x[1] & KIND, 0, x[1]))  # an unknown value may be of any class
        self.watched.taken_for_numbers(x[0])
        return self.watched.log.take("isfinite", lambda: np.asarray(_CLASSES[x[1] & KIND]))

    def is_all_finite(self, x: Storage) -> bool:
        self.watched.taken_for_numbers(x[0])
        return not np.any(x[1])

    def _forbid(self, marks: Marks) -> None:
        if np.any(marks) and not self.lenient:
            self._stop(int(np.max(marks)))

    # Conversions

    def input(self, values: Any) -> Array:
        """Put one of the subject's inputs into the backend."""
        if type(values) is np.ndarray and values.dtype.kind == "f" and np.isfinite(values).all():
            entered = self.watched.input(values)
            entered.backend, entered.storage = self, self.unmarked(entered.storage)
            return entered
        finite, doubles = separated(values)
        entered = self.watched.input(finite)
        marks = kinds_of(doubles)
        for index in np.argwhere(marks)[:1]:
            place = tuple(index)
            error = reading.located(reading.not_finite(doubles[place]), place)
            marks[marks != 0] += self.origins.add(
                Undefined(f"input {error}") if self.lenient else error
            )
        result = Array(self, self._marked(entered.storage, marks))
        result.altered = entered.altered
        return result

    def operand(self, value: Any) -> Array:
        try:
            return super().operand(value)
        except NotFinite:
            finite, doubles = separated(value)
        stored, marks = super().operand(finite).storage
        kinds = kinds_of(doubles)
        origin = self.origins.add(Undefined("an infinity or NaN given here spoils the result"))
        return Array(self, self._marked(stored, np.where(kinds, kinds + origin, marks)))

    def array(self, values: Any) -> Array:
        with self.watched.unnoted():
            try:
                return super().array(values)
            except NotFinite:
                return self.operand(values)

    def enter(self, numerators: Integers, denominators: Integers, exponents: Integers) -> Storage:
        try:
            return self.unmarked(self.watched.enter(numerators, denominators, exponents))
        except Overflow:
            top, bottom, powers = np.broadcast_arrays(
                *(np.array(part, object) for part in (numerators, denominators, exponents))
            )

        def enter(rows: Any) -> Storage:
            return self.watched.enter(top.flat[rows], bottom.flat[rows], powers.flat[rows])

        result, marks = self.watched.zeros(top.size).storage, np.zeros(top.size, np.int32)
        for row, error in fill(self.watched, result, enter, np.arange(top.size)):
            kind = PLUS_INFINITY if top.flat[row] > 0 else MINUS_INFINITY
            marks[row] = TOO_LARGE + self.origins.add(error) + kind
        return self._marked(self.watched.move(lambda a: a.reshape(top.shape), result), marks)

    def enter_doubles(self, values: NDArray[np.float64]) -> Storage:
        try:
            return self.unmarked(self.watched.enter_doubles(values))
        except Overflow:
            return super().enter_doubles(values)

    def corrected(self, x: Storage, true: NDArray[Any], enter: Callable[[Any], Storage]) -> Storage:
        """Return `x` with the plain floats `true` for its values. `enter` stores finite ones."""
        bits = finfo(true.dtype).nmant + 1
        if np.isfinite(true).all():
            return self.unmarked(self.watched.correct(x[0], enter(true), bits))
        kinds = kinds_of(true)
        origins = np.asarray(x[1] % TOO_LARGE & ~KIND)
        for kind, error in (
            (kinds == NOT_A_NUMBER, Undefined("the result is NaN")),
            (kinds != NOT_A_NUMBER, Overflow("the result overflows, and is infinite")),
        ):
            if (new := kind & (kinds != 0) & (origins == 0)).any():
                origins = np.where(new, self.origins.add(error), origins)
        stored = self.watched.correct(x[0], enter(np.where(kinds, 0, true)), bits)
        return self._marked(stored, np.where(kinds, origins + kinds, 0))

    def rounded_once(self, formula: Callable[..., Array], *operands: Array) -> Array:
        if all(self.is_all_finite(x.storage) for x in operands):
            with suppress(Overflow, Undefined):
                plain = (Array(self.watched, x.storage[0]) for x in operands)
                return Array(
                    self, self.unmarked(self.watched.rounded_once(formula, *plain).storage)
                )
        return formula(*operands)

    def from_balls(self, balls: NDArray[np.object_]) -> Array:
        return Array(self, self.unmarked(self.watched.from_balls(balls).storage))

    def iterates(self, algorithm: str, work: int) -> bool:
        return self.watched.iterates(algorithm, work)

    def iterating(self) -> Any:
        return self.watched.iterating()

    def choose(self, kind: str, outcome: NDArray[Any]) -> NDArray[Any]:
        return self.watched.choose(kind, outcome)

    def remark(self, text: str) -> None:
        self.watched.remark(text)

    def estimate(self, x: Array) -> NDArray[Any]:
        with self.watched.unnoted():
            return super().estimate(x)

    def doubles(self, x: Storage) -> NDArray[np.float64]:
        return np.where(x[1], stand_ins(x[1]), self.watched.doubles(x[0]))

    def strings(self, x: Storage) -> NDArray[np.object_]:
        words = np.array(["undefined", "inf", "-inf", "nan"], object)
        return np.asarray(np.where(x[1], words[x[1] & KIND], self.watched.strings(x[0])))

    rationals, fractions, radii = map(_reading, ("rationals", "fractions", "radii"))

    def before_conversion(self, what: str, instead: str) -> None:
        self.watched.before_conversion(what, instead)

    # Moving data

    def shape(self, x: Storage) -> tuple[int, ...]:
        return tuple(np.shape(x[1]))

    def move(self, rearrange: Callable[..., NDArray[Any]], *xs: Storage) -> Storage:
        marks = rearrange(*(np.asarray(x[1], np.int32) for x in xs))
        stored = self.watched.move(rearrange, *(x[0] for x in xs))
        return stored, marks if marks.ndim else int(marks)

    def put(self, x: Storage, index: Any, values: Storage) -> None:
        self.watched.put(x[0], index, values[0])
        x[1][index] = values[1]

    # Arithmetic

    add, subtract, multiply, divide = map(_operation, ("add", "subtract", "multiply", "divide"))
    negative, absolute, sign = map(_operation, ("negative", "absolute", "sign"))
    maximum, minimum = map(_operation, ("maximum", "minimum"))

    def function(self, name: str, *xs: Storage) -> Storage:
        return self._elementwise(name, partial(self.watched.function, name), xs)

    def piecewise(self, name: str, *xs: Storage) -> Storage:
        if all(map(self.is_all_finite, xs)):
            with suppress(Undefined, Overflow):
                return self.unmarked(self.watched.piecewise(name, *(x[0] for x in xs)))
        return super().piecewise(name, *xs)

    def scale(self, x: Storage, exponents: Integers) -> Storage:
        stored = self.watched.scale(x[0], exponents)
        return self._marked(stored, np.broadcast_to(x[1], self.watched.shape(stored)))

    def segment_sum(self, x: Storage, bounds: NDArray[np.int64]) -> Storage:
        try:
            sums = self.unmarked(self.watched.segment_sum(x[0], bounds))
        except Overflow as error:
            return self._all_poisoned((len(bounds) - 1, *self.shape(x)[1:]), error)
        if x[1].any():
            filled = np.diff(bounds) > 0
            worst = np.maximum.reduceat(x[1], bounds[:-1][filled])
            limits = np.add.reduceat(stand_ins(x[1]), bounds[:-1][filled])
            self._mark_sums(sums, filled, worst, limits)
        return sums

    def matmul(self, x: Storage, y: Storage) -> Storage:
        if not (self.number_format and self.number_format.has_own_products):
            if not (x[1].any() or y[1].any()):
                with suppress(Overflow):
                    return self.unmarked(self.watched.matmul(x[0], y[0]))
            return super().matmul(x, y)
        try:
            products = self.unmarked(self.watched.matmul(x[0], y[0]))
        except Overflow as error:
            return self._all_poisoned(np.matmul(x[1], y[1]).shape, error)
        if x[1].any() or y[1].any():
            worst = np.maximum(x[1].max(-1, keepdims=True), y[1].max(-2, keepdims=True))
            left, right = (representatives(self.watched, "multiply", a) for a in (x, y))
            with np.errstate(invalid="ignore"):
                limits = np.einsum("...ik,...kj->...ij", left, right)
            self._mark_sums(products, ..., worst, limits)
        return products

    def _all_poisoned(self, shape: tuple[int, ...], error: Overflow) -> Storage:
        """Return sums of which one overflowed. It is not known which."""
        sums = self.zeros(shape).storage
        sums[1][...] = POISONED + self.origins.add(error)
        return sums

    def _mark_sums(self, sums: Storage, index: Any, worst: Marks, limits: NDArray[Any]) -> None:
        """Give each sum with a marked term the origin of its worst, and the kind of its limit."""
        sums[1][index] = np.where(worst, (worst & ~KIND) + kinds_of(limits), 0)
        self.watched.put(sums[0], sums[1] != 0, self.watched.enter(0, 1, 0))

    def _elementwise(
        self, name: str, operation: Callable[..., Storage], xs: Sequence[Storage]
    ) -> Storage:
        if not any(x[1].any() if type(x[1]) is np.ndarray else x[1] for x in xs):
            try:
                return self.unmarked(operation(*(x[0] for x in xs)))
            except (Undefined, Overflow):
                if self.strict or not xs:
                    raise
        return with_marks(self, name, operation, xs)

    def exponent_hint(self, x: Storage) -> NDArray[np.int64]:
        return np.asarray(self.watched.exponent_hint(x[0]))

    # Decisions

    def decide(self, relation: Relation, x: Storage, y: Storage) -> NDArray[np.bool_]:
        marked = np.asarray(x[1] | y[1]) != 0
        if not marked.any():
            return self.watched.decide(relation, x[0], y[0])
        for marks in (x[1], y[1]):
            is_nan_test = x is y and relation in ("==", "!=")
            ordered = (marks < POISONED) & (marks & KIND != NOT_A_NUMBER)
            self._forbid(np.where(marks & KIND if is_nan_test else ordered, 0, marks))
        self._forbid(np.where(x[1] & y[1] & TOO_LARGE, x[1], 0))
        self.watched.taken_for_numbers(x[0], y[0])

        def decide() -> NDArray[np.bool_]:
            zero = self.watched.enter(0, 1, 0)
            left, right = (
                self.watched.move(lambda a, b: np.where(marked, b, a), side[0], zero)
                for side in (x, y)
            )
            with self.watched.log.unrecorded():
                among_numbers = self.watched.decide(relation, left, right)
            at_marks = RELATIONS[relation](stand_ins(x[1]), stand_ins(y[1]))
            return np.where(marked, at_marks, among_numbers)

        return self.watched.log.take(relation, decide)

    def floor(self, x: Storage) -> NDArray[Any]:
        self._forbid(x[1])
        return self.watched.floor(x[0])

    def floor_log2(self, x: Storage) -> NDArray[np.int64]:
        self._forbid(x[1])
        return self.watched.floor_log2(x[0])
