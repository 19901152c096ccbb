"""Ranges of inputs, and subjects that have them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol, TypeGuard

import numpy as np
from numpy.typing import NDArray

from sobit import limits
from sobit.arithmetic import exact_ratios
from sobit.arithmetic.scalars.decimals import decimal_string, number_text
from sobit.errors import InputError
from sobit.execution.subject import FunctionSubject, Subject
from sobit.verify.bound.intervals import Interval

NOT_A_NUMBER = "a range is an input of bound and tune: for a single run, give numbers"


class Range:
    """All the real numbers from `low` to `high`, both included.

    With a `shape`, or with arrays for ends, it is an array whose elements vary independently.
    Ends are read as inputs are: a string is an exact decimal, and a float is its binary value.

    >>> Range("0.1", 2), Range(0, [1, 2, 3]).shape
    (Range(0.1, 2), (3,))
    """

    def __init__(self, low: Any, high: Any, shape: int | Sequence[int] | None = None) -> None:
        ends = [_fractions(name, end) for name, end in (("low", low), ("high", high))]
        lengths = () if shape is None else shape if isinstance(shape, Sequence) else (shape,)
        most = limits.MAX_PROOF_NODES
        asked = tuple(limits.checked_count(n, "a range's shape", 0, most) for n in lengths)
        try:
            self.shape = (
                np.broadcast_shapes(*(end.shape for end in ends)) if shape is None else asked
            )
            limits.require_at_most(
                "the size of a range", int(np.prod(self.shape, dtype=object)), most
            )
            self.low, self.high = (np.broadcast_to(end, self.shape)[()] for end in ends)
        except InputError:
            raise
        except ValueError:
            shapes = " and ".join(str(end.shape) for end in ends)
            wanted = "each other" if shape is None else f"the shape {asked}"
            raise InputError(f"a range's ends, of shapes {shapes}, do not fit {wanted}") from None
        if 0 in self.shape:
            raise InputError("a range needs at least one element")
        if np.any(wrong := np.asarray(self.low > self.high)):
            low, high = (number_text(np.asarray(end)[wrong][0]) for end in (self.low, self.high))
            raise InputError(f"a range must rise, and {low} is above {high}")

    def __repr__(self) -> str:
        ends = [set(np.ravel(end)) for end in (self.low, self.high)]
        texts = [number_text(*end) if len(end) == 1 else "..." for end in ends]
        return f"Range({', '.join(texts)}{f', shape={self.shape}' if self.shape else ''})"

    def in_words(self) -> str:
        low, high = (_short(x) for x in (min(np.ravel(self.low)), max(np.ravel(self.high))))
        is_even = len({*np.ravel(self.low)}) == len({*np.ravel(self.high)}) == 1
        each = f"of shape {self.shape}, {'each' if is_even else 'each in its own range'} "
        return f"{each if self.shape else ''}from {low} to {high}"

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        raise InputError(NOT_A_NUMBER)


def _short(x: Fraction) -> str:
    """Write a range's end as it was likely typed."""
    exact = number_text(x)
    return exact if len(exact) <= 20 else decimal_string(x, 16)


def _fractions(name: str, end: Any) -> NDArray[np.object_]:
    try:
        top, bottom = (part.astype(object) for part in exact_ratios(end))
    except InputError as error:
        raise InputError(f"the {name} end of a range: {error}") from None
    return np.asarray(np.frompyfunc(Fraction, 2, 1)(top, bottom), object)


def holds_range(given: Any) -> bool:
    """Say whether this is a Range, or a list with one somewhere inside."""
    is_list = isinstance(given, list | tuple)
    return isinstance(given, Range) or (is_list and any(map(holds_range, given)))


class Variable(Fraction):
    """A number that stands for the variable of this `number`, to a backend that knows them."""

    number: int


class Ranged(Protocol):
    """A subject with ranges among its `inputs`.

    Optional members:
        notes, paper_names: As for a subject.
        names: What the inputs are called.
        admits: A function of the inputs, a backend and an `enter`, which says whether they count.
        for_proof: A function like `at`, for the same computation in a form that can be proved.
    """

    @property
    def name(self) -> str:
        """What records call the subject."""

    @property
    def inputs(self) -> tuple[Any, ...]:
        """Ranges, numbers and arrays, or nested lists of them."""

    def at(self, inputs: tuple[Any, ...]) -> Subject:
        """Return the subject at inputs that have numbers in place of the ranges."""


def is_ranged(subject: object) -> TypeGuard[Ranged]:
    """Say whether a subject has ranges, without asking for them, which may fail."""
    return hasattr(type(subject), "inputs") and hasattr(type(subject), "at")


@dataclass(frozen=True, eq=False)
class RangedFunction:
    """A function with ranges among its inputs."""

    subject: FunctionSubject

    @property
    def name(self) -> str:
        return self.subject.name

    @property
    def inputs(self) -> tuple[Any, ...]:
        return self.subject.inputs

    @property
    def notes(self) -> tuple[str, ...]:
        return self.subject.notes

    @property
    def names(self) -> list[str]:
        return self.subject.input_names

    def at(self, inputs: tuple[Any, ...]) -> Subject:
        return self.subject.with_changes(inputs=inputs)


@dataclass(frozen=True, eq=False)
class Variables:
    """The single numbers that vary in a subject's inputs, in order. One point does not vary."""

    inputs: tuple[Any, ...]
    names: Sequence[str] = field(default=())

    @cached_property
    def _ranges(self) -> list[tuple[str, Range]]:
        def ranges(name: str, given: Any) -> Iterator[tuple[str, Range]]:
            if isinstance(given, Range):
                yield name, given
            elif holds_range(given):
                for k, item in enumerate(given):
                    yield from ranges(f"{name}[{k}]", item)

        return [pair for k, given in enumerate(self.inputs) for pair in ranges(self.name(k), given)]

    def name(self, position: int) -> str:
        """Return what an input is called."""
        return self.names[position] if position < len(self.names) else f"input {position + 1}"

    @cached_property
    def _ends(self) -> NDArray[np.object_]:
        parts = [np.reshape([each.low, each.high], (2, -1)) for _, each in self._ranges]
        ends = np.concatenate([np.empty((2, 0), object), *parts], axis=1)
        return ends[:, ends[0] != ends[1]]

    @property
    def lows(self) -> NDArray[np.object_]:
        return self._ends[0]  # type: ignore[no-any-return]

    @property
    def highs(self) -> NDArray[np.object_]:
        return self._ends[1]  # type: ignore[no-any-return]

    @property
    def middles(self) -> list[Fraction]:
        """A point inside each range. It is off the centre, which is often 0."""
        return list((3 * self.lows + 5 * self.highs) / 8)

    def __len__(self) -> int:
        return len(self.lows)

    @cached_property
    def labels(self) -> list[str]:
        return [
            name + (str(list(map(int, index))) if each.shape else "")
            for name, each in self._ranges
            for index in np.argwhere(np.asarray(each.low != each.high))
        ]

    @cached_property
    def box(self) -> Interval:
        """The ranges, widened to long doubles."""
        return Interval.around(self.lows).hull(Interval.around(self.highs))

    @property
    def descriptions(self) -> list[str]:
        """Each range in words."""
        return [f"{name} {each.in_words()}" for name, each in self._ranges]

    def holds(self, values: Sequence[Any]) -> bool:
        """Say whether these values of the variables lie in their ranges."""
        return all(a <= x <= b for a, x, b in zip(self.lows, values, self.highs, strict=True))

    def filled(self, values: Sequence[Any]) -> tuple[Any, ...]:
        """Return the inputs with these values for the variables."""
        waiting = iter(values)

        def fill(given: Any) -> Any:
            if not isinstance(given, Range):
                return type(given)(map(fill, given)) if holds_range(given) else given
            result = np.array(given.low, object)
            for position in np.flatnonzero(given.low != given.high):
                result.flat[position] = next(waiting)
            return result[()]

        return tuple(map(fill, self.inputs))

    def marked(self) -> tuple[Any, ...]:
        """Return the inputs with a `Variable` from inside each range."""
        variables = [Variable(x) for x in self.middles]
        for number, variable in enumerate(variables):
            variable.number = number
        return self.filled(variables)


def numbers_of(values: Any) -> NDArray[np.int64] | None:
    """Return for each element of an input its variable's number, or -1; None if it has none."""
    is_plain = isinstance(values, np.ndarray) and values.dtype != object
    if is_plain or not isinstance(values, Variable | np.ndarray | list | tuple):
        return None
    elements = np.array(values, object)
    numbers = [x.number if isinstance(x, Variable) else -1 for x in elements.flat]
    return np.reshape(numbers, elements.shape) if max(numbers, default=-1) >= 0 else None
