"""Running `compare` at single inputs, and keeping the worst."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from sobit.arithmetic import Backend, Ball, Exact
from sobit.arithmetic.core.backend import finite_format
from sobit.arithmetic.scalars.writing import to_fraction
from sobit.errors import Inexact, InputError, Overflow, SobitError, Undefined
from sobit.verify.bound.intervals import Interval
from sobit.verify.bound.ranges import Ranged, Variables
from sobit.verify.compare.driver import Comparer
from sobit.verify.options import Options
from sobit.verify.records import Comparison

_FAILURES = ("overflow", "undefined", "step_limit", "mismatch")
_MISTAKES = (InputError, TypeError, NameError, AttributeError, ImportError, MemoryError)
_BALL_BITS = 256


class Confirmer:
    """`lower` is the largest error so far, which is at the variables' `values`.

    If a run fails, `failure` says how and that input is the witness. `refusal` says why `compare`
    will not measure the subject at all.
    """

    def __init__(
        self, subject: Ranged, variables: Variables, backend: Backend, options: Options
    ) -> None:
        self._subject, self._variables, self._backend = subject, variables, backend
        self._options = replace(options, blame=False, accuracy=None)
        self.lower: Fraction | None = None
        self.failure: SobitError | None = None
        self.is_outside_domain = False
        self.refusal: str | None = None
        self.values: Sequence[Fraction] | None = None
        self._is_tolerant = False

    @property
    def is_finished(self) -> bool:
        """Whether no further input could change the finding."""
        return bool(self.failure or self.refusal)

    def _compared(self, inputs: tuple[Any, ...]) -> Comparison:
        comparer = Comparer(self._subject.at(inputs), self._options, prefers_balls=True)
        return comparer.compare(self._backend)

    def tolerant(self) -> Confirmer:
        """Return a confirmer that starts afresh, and passes over inputs at which a run fails."""
        other = Confirmer(self._subject, self._variables, self._backend, self._options)
        other._is_tolerant = True
        return other

    def __call__(self, values: Sequence[Fraction]) -> Fraction | None:
        """Return no more than the error at these values of the variables, or None."""
        inputs = self._variables.filled(values := self._as_given(values))
        if self.is_finished or not (self._variables.holds(values) and self._counts(inputs)):
            return None
        try:
            found = self._compared(inputs)
        except _MISTAKES:
            raise
        except Exception as error:
            self._failed(values, Undefined(f"the function raises {type(error).__name__}: {error}"))
            return None
        if found.status in ("unsupported", "not_repeatable"):
            self.refusal = found.message
        elif found.unmeasured:
            self.refusal = "part of the computation is outside the backend, and is not measured"
        elif found.status in _FAILURES or found.outside_domain:
            self.is_outside_domain = found.outside_domain
            kind = Overflow if found.status == "overflow" else Undefined
            self._failed(values, kind(found.message))
        elif (error_size := _at_least(found)) is not None:
            if self.lower is None or error_size > self.lower:
                self.lower, self.values = error_size, values
            return error_size
        return None

    def _failed(self, values: Sequence[Fraction], why: SobitError) -> None:
        if not self._is_tolerant:
            self.failure, self.values, self.lower = why, values, None

    @property
    def witness(self) -> tuple[Any, ...] | None:
        """The inputs that have the `values`."""
        return None if self.values is None else self._variables.filled(self.values)

    def _as_given(self, values: Sequence[Fraction]) -> Sequence[Fraction]:
        """With `round_inputs` a range holds the backend's numbers alone."""
        if not self._options.round_inputs or not len(values):
            return values
        backend = getattr(self._backend, "widest", self._backend)
        own = finite_format(backend)
        least, most = to_fraction(own.lowest), to_fraction(own.largest)
        try:
            return list(backend.array([min(max(x, least), most) for x in values]).to_fractions())
        except SobitError:  # which the comparison will report
            return values

    def _counts(self, inputs: tuple[Any, ...]) -> bool:
        if (admits := getattr(self._subject, "admits", None)) is None:
            return True
        for backend in Exact(), Ball(_BALL_BITS):
            try:
                return bool(admits(inputs, backend, backend.array))
            except Inexact:
                continue
            except SobitError:
                break
        return False

    def try_corners(self, boxes: Interval) -> None:
        """Try the middle, two corners and the point nearest to 0 of each box, until a run fails."""
        lows, highs = self._variables.lows, self._variables.highs
        for low, high in zip(*map(np.nan_to_num, (boxes.low.T, boxes.high.T)), strict=True):
            points = [np.minimum(np.maximum(low, 0), high), low, high, low / 2 + high / 2]
            for point in dict.fromkeys(map(tuple, points)):
                values = (Fraction(*x.as_integer_ratio()) for x in point)
                self([min(max(x, a), b) for x, a, b in zip(values, lows, highs, strict=True)])


def _at_least(found: Comparison) -> Fraction | None:
    """Return a number that a comparison's error is certainly no less than, and within 1% of."""
    error = found.error_by(found.measure)
    if found.status != "ok" or error is None or not found.sharp:
        return None
    if found.reference_bits is None:
        # Even a rational reference gives a complex error's modulus rounded up
        return error if not _has_complex(found) else error * Fraction(10**9 - 1, 10**9)
    return error * Fraction(100, 101)


def _has_complex(found: Comparison) -> bool:
    worst = (each["worst"] for each in found.outputs.values())
    return any(x and not isinstance(x["exact"], Fraction) for x in worst)
