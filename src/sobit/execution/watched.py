"""Backends that compute as another does, and watch the run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic import Array, Backend, Ball, Exact, NumberFormat
from sobit.arithmetic.core.complex import from_parts
from sobit.arithmetic.core.primitives import Relation, Storage
from sobit.errors import Inexact, Overflow, SobitError, Unsupported
from sobit.execution import jumps
from sobit.execution.decisions import DecisionLog
from sobit.execution.places import Place, failing_place, running_place

Purpose: TypeAlias = Literal["check", "text", "hash", "own"]
"""Why values are read. No result depends on a "check", and "own" is sobit's code at work."""


def _forwarded(name: str) -> Callable[..., Any]:
    def method(self: Watched, *arguments: Any) -> Any:
        return getattr(self.inner, name)(*arguments)

    return method


def own_algorithm(what: str) -> str:
    """Return the note on a library's function that a model computes in its own way."""
    return (
        f"the finite run computes {what}: that is sobit's algorithm, and not the library's. To"
        " measure the library's own, compare on Native()"
    )


class Watched(Backend):
    """Sends decisions through a log, and forbids silent exits.

    Unlike other backends it has state, so it serves one run. `readings` has the places that took
    values out by name, and `failure` an error that spoils the run, which arose at `escape`.
    `remarks` are for the record's notes.
    """

    def __init__(self, inner: Backend, log: DecisionLog, rounded_by: Backend | None = None) -> None:
        self.inner = inner
        self.rounded_by = rounded_by
        self.bits = inner.bits
        self.log = log
        self.failure: SobitError | None = None
        self.escape: Place | None = None
        self.readings: dict[Place, None] = {}
        self.remarks: dict[str, None] = {}
        self._unnoted: Purpose | None = None

    def __repr__(self) -> str:
        return repr(self.inner)

    @property
    def number_format(self) -> NumberFormat | None:
        return self.inner.number_format

    def input(self, values: Any) -> Array:
        """Put one of the subject's inputs into the backend, by way of `rounded_by` if given."""
        try:
            if self.rounded_by is None:
                return self.array(values)
            rounded = self.rounded_by.array(values)
        except Overflow as error:
            raise Overflow(f"an input does not fit: {error}") from None
        entered = self.array(rounded)
        entered.altered = rounded.altered
        return entered

    def array(self, values: Any) -> Array:
        with self.unnoted():  # it reads the values back, to see if rounding changed them
            return super().array(values)

    @contextmanager
    def taking_inputs(self) -> Iterator[None]:
        """Count what is rounded inside the block as the rounding of inputs, and of no line."""
        yield

    @contextmanager
    def unnoted(self, purpose: Purpose = "check") -> Iterator[None]:
        """Let values be read inside the block, without counting that as leaving the backend."""
        before, self._unnoted = self._unnoted, purpose
        try:
            yield
        finally:
            self._unnoted = before

    def stop(self, error: SobitError) -> NoReturn:
        """Raise an error that ends the run even if the algorithm catches it."""
        self.failure = error
        self.escape = failing_place()  # numpy may drop the traceback
        raise error

    def plain(self, x: Array) -> Array:
        """Return an array of this run as one of the inner backend."""
        if x.backend.is_complex:
            return from_parts(self.plain(x.real), self.plain(x.imag))
        return Array(self.inner, x.storage)

    def correct(self, x: Storage, better: Storage, bits: int | None = None) -> Storage:
        """Return `better`, the inner backend's storage, as what the steps that gave `x` came to.

        This serves a call that rounds otherwise than its steps would, such as `math.fsum`.
        `bits` is the precision that it rounded to, if that is not the backend's.
        """
        return better

    def rounded_once(self, formula: Callable[..., Array], *operands: Array) -> Array:
        if self.number_format is None:
            return formula(*operands)
        with self.log.unrecorded():  # the decisions that count are those of the exact steps below
            stepwise = formula(*operands)  # this shows blame how the result depends on them
        stored = [self.plain(x) for x in operands]
        try:
            true = formula(*map(Watched(Exact(budget=2**32), self.log).array, stored))
        except Inexact:
            true = formula(*map(Ball(4 * self.number_format.bits + 64).array, stored))
        better = self.inner.array(true.to_fractions())
        return Array(self, self.correct(stepwise.storage, better.storage))

    def from_balls(self, balls: NDArray[np.object_]) -> Array:
        if self.number_format is None:
            return Array(self, self._stopping(self.inner.from_balls, balls).storage)
        return super().from_balls(balls)

    def iterates(self, algorithm: str, work: int) -> bool:
        if answer := bool(self._stopping(self.inner.iterates, algorithm, work)):
            self.remark(own_algorithm(algorithm))
        return answer

    def remark(self, text: str) -> None:
        self.remarks[text] = None

    def _stopping(self, step: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return step(*arguments)
        except Inexact as error:
            self.stop(error)

    @contextmanager
    def iterating(self) -> Iterator[None]:
        with self.log.unrecorded():
            yield

    def choose(self, kind: str, outcome: NDArray[Any]) -> NDArray[Any]:
        return self.log.take(kind, lambda: outcome)

    def estimate(self, x: Array) -> NDArray[Any]:
        with self.unnoted():
            return super().estimate(x)

    def taken_for_numbers(self, *xs: Storage) -> None:
        """Take note that a result is not computed from these, and yet needs them to be finite."""

    def nonfinite(self, x: Storage) -> NDArray[np.int8]:
        return self.log.take("isfinite", super().nonfinite, x)

    def decide(self, relation: Relation, x: Storage, y: Storage) -> NDArray[np.bool_]:
        return self.log.take(relation, self.inner.decide, relation, x, y)

    def floor(self, x: Storage) -> NDArray[Any]:
        return self.log.take("floor", self.inner.floor, x)

    def floor_log2(self, x: Storage) -> NDArray[np.int64]:
        return self.log.take("floor_log2", self.inner.floor_log2, x)

    def piecewise(self, name: str, *xs: Storage) -> Storage:
        return jumps.logged(self, name, *xs)

    def before_conversion(self, what: str, instead: str) -> None:
        self.stop(Unsupported(f"{what} would leave the backend; use {instead}"))

    def fractions(self, x: Storage) -> NDArray[np.object_]:
        self._note_reading()
        return self.inner.fractions(x)

    def doubles(self, x: Storage) -> NDArray[np.float64]:
        self._note_reading()
        return self.inner.doubles(x)

    def _note_reading(self) -> None:
        if not self._unnoted:
            self.readings.setdefault(running_place())

    to_dict, encode, decode = map(_forwarded, ("to_dict", "encode", "decode"))
    enter, enter_doubles = map(_forwarded, ("enter", "enter_doubles"))
    rationals, radii = map(_forwarded, ("rationals", "radii"))
    strings, exponent_hint = map(_forwarded, ("strings", "exponent_hint"))
    shape, move, take, put = map(_forwarded, ("shape", "move", "take", "put"))
    add, subtract, multiply, divide = map(_forwarded, ("add", "subtract", "multiply", "divide"))
    scale, function, segment_sum = map(_forwarded, ("scale", "function", "segment_sum"))
    whole_power, matmul = map(_forwarded, ("whole_power", "matmul"))
    negative, absolute, sign = map(_forwarded, ("negative", "absolute", "sign"))
    maximum, minimum = map(_forwarded, ("maximum", "minimum"))
