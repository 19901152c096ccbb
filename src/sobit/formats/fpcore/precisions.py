"""The arithmetic that an entry's `:precision`, `:round` and `:overflow` ask for, under `Native`.

By the standard, an operation takes its operands as they are, and rounds its exact result once in
the context in which it stands. That differs from `Mixed`, which casts the operands first.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import fields
from functools import lru_cache
from typing import Any, NamedTuple

from gmpy2 import mpq

from sobit.arithmetic import Array, Backend, Exact, Fixed, Float, NumberFormat
from sobit.arithmetic.backends.formatted import Formatted
from sobit.arithmetic.backends.objects import apply
from sobit.arithmetic.core.primitives import Storage
from sobit.errors import Inexact, InputError, Overflow, Unsupported
from sobit.execution.watched import Watched

_NAMED = {
    "binary16": (5, 16),
    "bfloat16": (8, 16),
    "binary32": (8, 32),
    "binary64": (11, 64),
    "binary80": (15, 79),  # its leading bit is stored, so it has the numbers of 79 bits
    "binary128": (15, 128),
}
_SIZED = re.compile(r"\((float|fixed) ([-+]?\d{1,9}) (\d{1,9})\)", re.ASCII)
_ROUNDINGS = {
    "nearestEven": "nearest",
    "nearestAway": "away",
    "toPositive": "up",
    "toNegative": "down",
    "toZero": "zero",
}
_OVERFLOWS = {"infinity": "error", "clamp": "saturate", "wrap": "wrap"}


class Annotations(NamedTuple):
    """The properties in force, as written. One that is None is the caller's, or the default."""

    precision: str | None = None
    rounding: str | None = None
    overflow: str | None = None

    def within(self, outer: Annotations) -> Annotations:
        """Return these, with what they leave open taken from `outer`."""
        return Annotations(*(own or other for own, other in zip(self, outer, strict=True)))


REAL = Annotations("real")
NEARLY_REAL = Annotations("(float 19 4096)", "toZero")
"""For a result that is then rounded to a whole number, and may be irrational."""


@lru_cache(maxsize=256)
def format_of(annotations: Annotations) -> Formatted | None:
    """Return the format that annotations describe, or None for the real numbers."""
    precision, rounding, overflow = annotations.within(
        Annotations("binary64", "nearestEven", "infinity")
    )
    if precision == "real":
        return None
    kind, first, width = "float", *_NAMED.get(str(precision), (0, 0))
    if match := _SIZED.fullmatch(str(precision)):
        kind, first, width = match[1], int(match[2]), int(match[3])
    try:
        if kind == "fixed" and overflow in _OVERFLOWS:
            return Fixed(width + first, -first, _ROUNDINGS[str(rounding)], 0, _OVERFLOWS[overflow])
        if kind == "float":  # which the standard lets overflow in IEEE 754's way alone
            return Float(width - first, exponent_bits=first, rounding=_ROUNDINGS[str(rounding)])
    except InputError:
        pass
    odd = f" with :overflow {overflow}" if overflow not in _OVERFLOWS else ""
    raise Unsupported(f"sobit does not have the :precision {precision}{odd}")


class _Nominal(NumberFormat):
    """The format by which an entry's errors are counted. Its parts may have other numbers."""

    within_doubles = False


def _rounded(name: str) -> Callable[..., Storage]:
    return lambda self, *xs: self.computed(name, xs, lambda: getattr(Exact, name)(self, *xs))


class Annotated(Exact):
    """Holds rationals, and rounds each operation to the `current` format. It serves one subject.

    Numbers enter exactly. The evaluator sets the format, and has them rounded where they must be.
    """

    is_uneven = True
    current: Formatted | None

    def __init__(self, outermost: Annotations) -> None:
        super().__init__()
        try:
            own = (format_of(outermost) or Float("float64")).number_format
        except Unsupported:  # which the run will say
            own = Float("float64").number_format
        nominal = _Nominal(**{each.name: getattr(own, each.name) for each in fields(own)})
        vars(self).update(bits=own.bits, current=None, _nominal=nominal)

    def __repr__(self) -> str:
        return "Native()"

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def number_format(self) -> NumberFormat:
        return vars(self)["_nominal"]  # type: ignore[no-any-return]

    def to_dict(self) -> dict[str, Any]:
        return {"kind": "native"}

    def computed(self, name: str, xs: tuple[Any, ...], exactly: Callable[[], Storage]) -> Storage:
        """Round an operation once, or do it `exactly` if the precision is real."""
        if self.current is None:
            try:
                return exactly()
            except Inexact as error:
                raise Unsupported(f"in :precision real, {error}") from None
        return apply(lambda *operands: _round(self.current, name, operands), *xs)

    add, subtract, multiply, divide = map(_rounded, ("add", "subtract", "multiply", "divide"))

    def function(self, name: str, *xs: Storage) -> Storage:
        return self.computed(name, xs, lambda: Exact.function(self, name, *xs))


def _round(target: Any, name: str, operands: tuple[Any, ...]) -> Any:
    """Use the model of a format, which unlike its faster forms takes any rationals."""
    try:
        return mpq(Formatted.compute(target, name, *operands))
    except Overflow:
        if not isinstance(target, Float) or target.rounding in ("nearest", "away"):
            raise
        # IEEE 754 gives the largest number, and no infinity, when it rounds towards 0
        end = mpq(Formatted.compute(target.with_options(overflow="saturate"), name, *operands))
        if target.rounding == ("up" if end > 0 else "down"):
            raise
        return end


def rounder_of(backend: Backend) -> Rounder | None:
    """Return what rounds by the annotations, if this is the finite run of `Native`."""
    is_native = isinstance(backend, Watched) and isinstance(backend.inner, Annotated)
    return Rounder(backend) if is_native else None  # type: ignore[arg-type]


class Rounder(NamedTuple):
    """Sets the format of the `Annotated` inside a watched backend."""

    backend: Watched

    def use(self, annotations: Annotations) -> None:
        """Make the operations that follow round as these annotations say."""
        vars(self.backend.inner)["current"] = format_of(annotations)

    def rounded(self, value: Any, annotations: Annotations) -> Any:
        """Round a number. Anything else, such as a boolean or an index, stays as it is."""
        if not isinstance(value, Array):
            return value
        held = self.backend.plain(value).storage
        if (better := rounded(held, annotations)) == held:
            return value
        return Array(self.backend, self.backend.correct(value.storage, better))


def rounded(number: Any, annotations: Annotations) -> Any:
    """Round a rational as annotations say."""
    target = format_of(annotations)
    return number if target is None else _round(target, "round", (number,))
