"""Running a subject on many inputs at once, to see quickly which of them fare worst.

The figures only rank the inputs. None is reported until `compare` has confirmed it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic import Array, Backend, Ball
from sobit.arithmetic.core.backend import finite_format
from sobit.arithmetic.core.primitives import Integers, Relation, Storage
from sobit.errors import Unsupported
from sobit.execution.decisions import DecisionLog
from sobit.execution.mixed import Mixed
from sobit.execution.run import Run, is_followed, run
from sobit.execution.unchanged.session import Setting
from sobit.execution.watched import Watched
from sobit.verify.bound.ranges import Ranged, Variables, numbers_of
from sobit.verify.compare.containers import with_containers_settled
from sobit.verify.options import Options

_PASSES = 16


class Samples(NamedTuple):
    """Values numerators * 2**exponents. A row is a variable, and a column a sample."""

    numerators: NDArray[np.object_]
    exponents: NDArray[np.int64]

    def chosen(self, columns: Any) -> Samples:
        return Samples(self.numerators[:, columns], self.exponents[:, columns])


def _elementwise(name: str) -> Callable[..., Storage]:
    return lambda self, *xs: self._stored(getattr(self.inner, name)(*map(self._numbers, xs)))


def _of_the_first_sample(name: str) -> Callable[..., Any]:
    return lambda self, x: getattr(self.inner, name)(self.first_sample(x))


class Batched(Watched):
    """Storage is an array of row numbers. A row holds one number of each sample.

    Decisions are those of the first sample. One that would decide otherwise is no longer `in_step`,
    and copies the first from then on.
    """

    def __init__(self, inner: Backend, log: DecisionLog, samples: Samples, rounded_by: Any) -> None:
        super().__init__(inner, log)
        self._samples, self._rounds_inputs = samples, rounded_by
        self.in_step = np.ones(samples.exponents.shape[1], bool)
        self.rows = 0
        self._table = inner.zeros((64, len(self.in_step))).storage

    def _numbers(self, x: Storage) -> Storage:
        return self.inner.take(self._table, np.asarray(x))

    def first_sample(self, x: Storage) -> Storage:
        return self.inner.take(self._table, (np.asarray(x), 0))

    def _stored(self, numbers: Storage) -> Storage:
        """Store numbers whose last axis is the samples', or is 1."""
        inner, shape = self.inner, self.inner.shape(numbers)[:-1]
        rows = self.rows + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.rows += rows.size
        while inner.shape(self._table)[0] < self.rows:
            self._table = inner.move(lambda a: np.concatenate([a, a]), self._table)
        inner.put(self._table, rows, numbers)
        return np.asarray(rows)

    def _for_all(self, numbers: Storage) -> Storage:
        return self._stored(self.inner.move(lambda a: a[..., np.newaxis], numbers))

    def input(self, values: Any) -> Array:
        stored = self._for_all(
            Watched(self.inner, self.log, self._rounds_inputs).input(values).storage
        )
        if (numbers := numbers_of(values)) is not None:
            numerators, exponents = (part[numbers[numbers >= 0]] for part in self._samples)
            first = self._rounds_inputs or self.inner
            entered = self.inner.array(first.ratios(numerators, 1, exponents))
            stored[numbers >= 0] = self._stored(entered.storage)
        return Array(self, stored)

    def enter(self, numerators: Integers, denominators: Integers, exponents: Integers) -> Storage:
        return self._for_all(self.inner.enter(numerators, denominators, exponents))

    add, subtract, multiply, divide = map(_elementwise, ("add", "subtract", "multiply", "divide"))
    negative, absolute, sign = map(_elementwise, ("negative", "absolute", "sign"))
    maximum, minimum = map(_elementwise, ("maximum", "minimum"))
    enter_doubles, piecewise = Backend.enter_doubles, Backend.piecewise

    def whole_power(self, x: Storage, exponent: int) -> Storage:
        return self._stored(self.inner.whole_power(self._numbers(x), exponent))

    def function(self, name: str, *xs: Storage) -> Storage:
        result = self.inner.function(name, *map(self._numbers, xs))
        return self._stored(result) if xs else self._for_all(result)

    def scale(self, x: Storage, exponents: Integers) -> Storage:
        return self._stored(
            self.inner.scale(self._numbers(x), np.asarray(exponents)[..., np.newaxis])
        )

    def segment_sum(self, x: Storage, bounds: NDArray[np.int64]) -> Storage:
        return self._stored(self.inner.segment_sum(self._numbers(x), bounds))

    def matmul(self, x: Storage, y: Storage) -> Storage:
        stacks = (
            self.inner.move(lambda a: np.moveaxis(a, -1, -3), self._numbers(a)) for a in (x, y)
        )
        return self._stored(
            self.inner.move(lambda a: np.moveaxis(a, -3, -1), self.inner.matmul(*stacks))
        )

    def rounded_once(self, formula: Callable[..., Array], *operands: Array) -> Array:
        self.stop(Unsupported("samples are rounded once only one by one"))

    def iterates(self, algorithm: str, work: int) -> bool:
        self.stop(Unsupported("samples iterate each in its own way"))

    def _decided(self, kind: str, outcomes: NDArray[Any]) -> NDArray[Any]:
        differs = (outcomes != outcomes[..., :1]).reshape(-1, len(self.in_step)).any(axis=0)
        if differs.any():
            self.in_step &= ~differs
            self.inner.put(self._table, (..., differs), self.inner.take(self._table, (..., [0])))
        return self.log.take(kind, lambda: np.asarray(outcomes[..., 0]))

    def decide(self, relation: Relation, x: Storage, y: Storage) -> NDArray[np.bool_]:
        return self._decided(relation, self.inner.decide(relation, *map(self._numbers, (x, y))))

    def floor(self, x: Storage) -> NDArray[Any]:
        return self._decided("floor", self.inner.floor(self._numbers(x)))

    def floor_log2(self, x: Storage) -> NDArray[np.int64]:
        return self._decided("floor_log2", self.inner.floor_log2(self._numbers(x)))

    def shape(self, x: Storage) -> tuple[int, ...]:
        return np.shape(x)

    def move(self, rearrange: Callable[..., NDArray[Any]], *xs: Storage) -> Storage:
        return np.asarray(rearrange(*xs))

    def take(self, x: Storage, index: Any) -> Storage:
        return np.asarray(x[index])

    def put(self, x: Storage, index: Any, values: Storage) -> None:
        x[index] = values

    def plain(self, x: Array) -> Array:
        return (
            super().plain(x)
            if x.backend.is_complex
            else Array(self.inner, self.first_sample(x.storage))
        )

    def samples_of(self, x: Array) -> Array:
        """Return a real array's elements, with a row for each, as an array of the inner backend."""
        return Array(self.inner, self._numbers(np.ravel(x.storage)))

    fractions, rationals, radii = map(_of_the_first_sample, ("fractions", "rationals", "radii"))
    doubles, strings, exponent_hint = map(
        _of_the_first_sample, ("doubles", "strings", "exponent_hint")
    )


class BatchRunner:
    """Estimates the errors of many samples of one subject. `rows` is the work for each."""

    def __init__(
        self, subject: Ranged, variables: Variables, backend: Backend, options: Options
    ) -> None:
        self._ranged, self._options, self._inputs = subject, options, variables.marked()
        self._subject = subject.at(self._inputs)
        if is_followed(self._subject):
            self._subject = with_containers_settled(self._subject, native=False)
        self._finite, self._format = backend, finite_format(backend)
        self._balls = Ball.quickest(-(-(self._format.bits + 100) // 64) * 64)
        self.rows = 0

    def errors(self, samples: Samples) -> NDArray[np.longdouble] | None:
        """Return each sample's error, or None if a run fails.

        It is -1 if the sample does not count, and NaN if it goes another way than the first.
        """
        setting = Setting(self._format, False, self._options.decimal_literals)
        rounded_by = self._finite if self._options.round_inputs else None
        finite = self._finite.for_one_run() if isinstance(self._finite, Mixed) else self._finite

        def watch(inner: Backend) -> Batched:
            return Batched(inner, DecisionLog(self._options.step_limit), samples, rounded_by)

        admitted = self._admitted(samples)
        if not admitted.any():
            return np.full(len(admitted), -1, np.longdouble)
        samples = samples.chosen(admitted)
        runs = [run(self._subject, lambda x=x: watch(x), setting) for x in (finite, self._balls)]  # type: ignore[misc]
        if (
            any(each.error for each in runs)
            or runs[0].outputs.values.keys() != runs[1].outputs.values.keys()
        ):
            return None
        first, second = (_batched(each) for each in runs)
        self.rows, errors = first.rows, np.zeros(len(first.in_step), np.longdouble)
        for each in runs:
            plain = each.outputs.values.keys() - each.leaves.keys()  # such as a count
            for name in plain:
                each.leaves[name] = each.backend.array(each.outputs.values[name].to_fractions())
        for name, rounded in runs[0].leaves.items():
            if rounded.shape != (true := runs[1].leaves[name]).shape:
                return None
            errors = np.fmax(errors, self._errors(first, rounded, second, true))
        of_all = np.full(len(admitted), -1, np.longdouble)
        of_all[admitted] = np.where(first.in_step & second.in_step, errors, np.nan)
        return of_all

    def _admitted(self, samples: Samples) -> NDArray[np.bool_]:
        """Mark samples that meet the precondition. Each pass settles those that go as its first."""
        admits = getattr(self._ranged, "admits", None)
        waiting = np.arange(samples.exponents.shape[1])
        admitted = np.full(len(waiting), admits is None)
        for _ in range(_PASSES if admits else 0):
            some = samples.chosen(waiting)
            checker = Batched(self._balls, DecisionLog(self._options.step_limit), some, None)
            holds = admits(self._inputs, checker, checker.input)  # type: ignore[misc]
            admitted[waiting[checker.in_step]] = holds
            if not len(waiting := waiting[~checker.in_step]):
                break
        return admitted

    def _errors(self, first: Batched, rounded: Array, second: Batched, true: Array) -> Any:
        errors = sizes = np.zeros(())
        for part in ("real", "imag")[: 1 + (rounded.backend.is_complex or true.backend.is_complex)]:
            exact = second.samples_of(getattr(true, part))
            apart = self._balls.array(first.samples_of(getattr(rounded, part))) - exact
            # In units of the last place, an error is within the range of doubles
            scaled: Any = np.ldexp(apart, self._format.bits)
            errors = np.hypot(errors, scaled.to_float64())
            sizes = np.hypot(sizes, exact.to_float64())
        if self._options.measure == "relative":
            sizes = np.max(sizes, axis=0, initial=0)
        if self._options.measure != "absolute":
            errors = errors / np.where(sizes, sizes, np.inf)
        return np.ldexp(np.max(errors, axis=0, initial=0).astype(np.longdouble), -self._format.bits)


def _batched(result: Run) -> Batched:
    assert isinstance(result.backend, Batched)
    return result.backend
