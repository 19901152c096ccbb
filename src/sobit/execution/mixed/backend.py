"""The backend that computes each line of a program in a format of its own."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic import Backend, Fixed, Float, Machine, Native, NumberFormat
from sobit.arithmetic.backends.carriers import Carrier, carrier_of
from sobit.arithmetic.core.backend import finite_format
from sobit.arithmetic.core.nearest import TO_NEAREST
from sobit.arithmetic.core.primitives import Integers, Relation, Storage
from sobit.errors import InputError
from sobit.execution.mixed.sources import SourceChanged, digest, short_name
from sobit.execution.places import Place, running_place

Line: TypeAlias = tuple[str, int]
"""A file, and the number of a line in it."""


def width(backend: Backend) -> tuple[int, int]:
    """Return the key that orders formats: by their bits, and then by their range."""
    number_format = finite_format(backend)
    return number_format.bits, number_format.range_exponent or 0


def checked_format(backend: object) -> Backend:
    """Return a backend that a line can have, and refuse any other."""
    if not isinstance(backend, Float | Fixed | Machine) or isinstance(backend, Native):
        raise InputError(f"a line's format is a Float, a Fixed or a Machine, not {backend!r:.60}")
    if backend.rounding == "random" and not isinstance(backend, Machine):
        raise InputError(
            f"a line cannot have {backend!r}: its draws depend on each number's history, which a"
            " cast to another format would lose"
        )
    return backend


def _elementwise(name: str) -> Callable[..., Storage]:
    return lambda self, *xs: self._operate(name, xs)


def _carried(name: str) -> Callable[..., Any]:
    return lambda self, *arguments: getattr(self._carrier.backend, name)(*arguments)


class Mixed(Backend):
    """A format for each source line. `tune(..., per_line=True).backend` is one.

    On a line that has a format, every operand is first cast to it, those of a comparison too.
    Constants and results are rounded in it. Inputs enter in the `widest` of the formats, and the
    lines that have none compute in that.

    Args:
        lines: Maps a file and the number of a line in it to a `Float`, a `Fixed` or a `Machine`.
        default: The format of other lines, if it is wider than all of those.
        digests: The SHA-256 of each file's text. By default they are read from the files now.

    A file is known by its text, so it may move. Running one that has changed is an error.

    >>> mixed = Mixed({("model.py", 2): Float("float16")}, default=Float("float64"))
    >>> mixed.backend_at(("model.py", 2)), mixed.widest
    (Float('float16'), Float('float64'))
    """

    def __init__(
        self,
        lines: Mapping[Line, Backend],
        default: Backend | None = None,
        digests: Mapping[str, str | None] | None = None,
    ) -> None:
        if not isinstance(lines, Mapping) or not (lines or default):
            raise InputError("Mixed takes a dict from (file, line) to a format, with at least one")
        shared: dict[Backend, Backend] = {}  # equal formats are one object, and compare quickly
        self._lines = {
            _checked_line(line): shared.setdefault(checked_format(each), each)
            for line, each in lines.items()
        }
        if default is not None:
            default = shared.setdefault(checked_format(default), default)
            if max(map(width, shared)) > width(default):
                raise InputError(f"the default must be the widest format, and {default!r} is not")
        self.formats = tuple(sorted(shared, key=lambda each: (width(each), repr(each))))
        self.widest = default or self.formats[-1]
        self.bits = self.widest.bits
        self._by_file: dict[str, dict[int, Backend]] = {}
        for (file, line), each in self._lines.items():
            self._by_file.setdefault(file, {})[line] = each
        known = digests or {}
        self.digests = {f: known[f] if f in known else digest(f) for f in self._by_file}
        self._met: dict[str, dict[int, Backend]] = {}
        self.operations: Counter[Place] | None = None
        """In the copy that serves one run, the operations that each place has done."""
        self.taking_inputs = False
        self.stale: SourceChanged | None = None

    @property
    def lines(self) -> Mapping[Line, Backend]:
        """The format of each line that has one."""
        return MappingProxyType(self._lines)

    def __repr__(self) -> str:
        counts = Counter(self._lines.values())
        if len(self.formats) > 4:
            return f"Mixed({len(self._lines)} lines, {self.formats[0]!r} to {self.formats[-1]!r})"
        parts = (f"{counts[each] or 'others'} in {each!r}" for each in self.formats)
        return f"Mixed({', '.join(parts)})"

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Mixed) and self._arguments == other._arguments)

    def __hash__(self) -> int:
        return hash((self.widest, len(self._lines)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    @property
    def _arguments(self) -> tuple[Any, ...]:
        return self._lines, self.widest, self.digests

    @cached_property
    def number_format(self) -> NumberFormat:
        """That of the widest format."""
        own = finite_format(self.widest)
        if any(finite_format(each).has_own_products for each in self.formats):
            # So that no wrapper spells a matrix product out, and passes by a line's accumulator
            return own if own.has_own_products else replace(own, fused=True)
        return own

    @cached_property
    def _carrier(self) -> Carrier:
        return carrier_of(self.formats)

    def for_one_run(self) -> Mixed:
        """Return a copy that looks at the files anew, and counts its operations."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), _met={}, operations=Counter(), _carrier=self._carrier)
        return copy

    # Which format

    def backend_at(self, place: Place | Line | None) -> Backend:
        """Return the format of a place in the running code; for None, that of the inputs."""
        return (place and self.assigned(place)) or self.widest

    def assigned(self, place: Place | Line) -> Backend | None:
        """Return the format that was given to a place's line, if any was."""
        file = place[0]
        if file not in self._met:
            self._met[file] = self._by_file.get(self._own_name(file), {})
        return self._met[file].get(place[1])

    @property
    def has_met_its_files(self) -> bool:
        """Whether any code has run that lies in a file with assigned lines."""
        return any(self._met.values())

    def _own_name(self, file: str) -> str:
        """Return the name under which the lines of a running file are kept."""
        text = digest(file)
        same = [name for name, known in self.digests.items() if text == known and text]
        if same or (file in self.digests and self.digests[file] is None):
            return file if file in same or not same else same[0]
        for name, known in self.digests.items():
            if short_name(file) == short_name(name) and digest(name) != known:
                self.stale = SourceChanged(
                    f"{file} has changed since its lines were given their formats: tune it again"
                )
                raise self.stale
        return file

    # Arithmetic

    def _operate(
        self, name: str, xs: tuple[Storage, ...], before: Any = (), after: Any = (), each: int = 1
    ) -> Storage:
        """Do a primitive in the running line's format, at `each` operations for an element."""
        place, carrier = running_place(), self._carrier
        backend = self.backend_at(place)
        result = getattr(backend, name)(*before, *[carrier.cast(x, backend) for x in xs], *after)
        if xs and each > 0:
            self._count(place, each * math.prod(backend.shape(result)))
        return carrier.hold(backend, result)

    def _count(self, place: Place, operations: int) -> None:
        if self.operations is not None and operations:
            self.operations[place] += operations

    def cast(self, x: Storage) -> Storage:
        """Return numbers as the running line takes them, which is unchanged if it has no format."""
        backend = self.assigned(running_place())
        return x if backend is None else self._carrier.hold(backend, self._carrier.cast(x, backend))

    def _entering(self) -> Backend:
        return self.widest if self.taking_inputs else self.backend_at(running_place())

    def enter(self, numerators: Integers, denominators: Integers, exponents: Integers) -> Storage:
        backend = self._entering()
        return self._carrier.hold(backend, backend.enter(numerators, denominators, exponents))

    def enter_doubles(self, values: NDArray[np.float64]) -> Storage:
        backend = self._entering()
        return self._carrier.hold(backend, backend.enter_doubles(values))

    add, subtract, multiply, divide = map(_elementwise, ("add", "subtract", "multiply", "divide"))
    negative, absolute, sign = map(_elementwise, ("negative", "absolute", "sign"))
    maximum, minimum = map(_elementwise, ("maximum", "minimum"))

    def scale(self, x: Storage, exponents: Integers) -> Storage:
        return self._operate("scale", (x,), after=(exponents,))

    def function(self, name: str, *xs: Storage) -> Storage:
        return self._operate("function", xs, before=(name,))

    def whole_power(self, x: Storage, exponent: int) -> Storage:
        return self._operate("whole_power", (x,), after=(exponent,), each=exponent - 1)

    def matmul(self, x: Storage, y: Storage) -> Storage:
        return self._operate("matmul", (x, y), each=2 * self.shape(x)[-1] - 1)

    def segment_sum(self, x: Storage, bounds: NDArray[np.int64]) -> Storage:
        sums = self._operate("segment_sum", (x,), after=(bounds,), each=0)
        terms, *columns = self.shape(x)
        additions = terms - int(np.count_nonzero(np.diff(bounds)))
        self._count(running_place(), additions * math.prod(columns))
        return sums

    # Decisions

    def decide(self, relation: Relation, x: Storage, y: Storage) -> NDArray[np.bool_]:
        return self._carrier.backend.decide(relation, self.cast(x), self.cast(y))

    def piecewise(self, name: str, *xs: Storage) -> Storage:
        if name in TO_NEAREST:  # only the line's own format knows whether it has a 1/2
            return self._operate("piecewise", xs, before=(name,))
        return super().piecewise(name, *xs)

    def floor(self, x: Storage) -> NDArray[Any]:
        return self._carrier.backend.floor(self.cast(x))

    def floor_log2(self, x: Storage) -> NDArray[np.int64]:
        return self._carrier.backend.floor_log2(self.cast(x))

    # What changes no number

    shape, move, take, put = map(_carried, ("shape", "move", "take", "put"))
    rationals, doubles, strings = map(_carried, ("rationals", "doubles", "strings"))
    exponent_hint, encode, decode = map(_carried, ("exponent_hint", "encode", "decode"))


def _checked_line(line: Any) -> Line:
    match line:
        case (str() | os.PathLike() as file, Integral() as number) if int(number) >= 0:
            return str(file), int(number)
    raise InputError(f"a line is a pair of a file and a number, not {line!r:.60}")
