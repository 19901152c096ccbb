"""What the record of a comparison and that of a bound have in common."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import ClassVar

from sobit.arithmetic.core.backend import Backend
from sobit.arithmetic.scalars.decimals import decimal_string, log2
from sobit.verify.options import Measure, measure_of
from sobit.verify.records.rows import BlameRow, LineRow


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BaseRecord:
    """One subject on one backend: what was asked, and the lines that the error comes from.

    `arithmetic` is the backend itself, and `backend` its name. `outside_domain` says that there is
    no true result, in any precision. On a `Mixed`, `lines` has the lines that ran.
    """

    schema: ClassVar[int] = 1

    subject: str
    backend: str
    bits: int
    message: str | None = None
    outside_domain: bool = False
    notes: list[str] = field(default_factory=list)
    accuracy: float | None = None
    relative: bool = False
    elementwise: bool = False
    round_inputs: bool = False
    decimal_literals: bool = False
    native: bool = False
    worst_output: str | None = None
    blame: list[BlameRow] = field(default_factory=list)
    lines: list[LineRow] = field(default_factory=list)
    arithmetic: Backend | None = None

    @property
    def floating(self) -> bool:
        """Whether the backend is floating point, whose natural measure is the relative error."""
        number_format = self.arithmetic and self.arithmetic.number_format
        return bool(number_format and number_format.floating)

    @property
    def measure(self) -> Measure:
        """The error to which the accuracy applies."""
        return measure_of(self.relative, self.elementwise)


def meets(error: Fraction, accuracy: float | None) -> bool:
    """Return whether error <= 2**-accuracy: exactly, if the accuracy is a whole number."""
    if accuracy is None or error == 0:
        return True
    if accuracy == int(accuracy):
        return error <= Fraction(2) ** -int(accuracy)
    return -log2(error) >= accuracy


def bits_of(error: Fraction | None) -> float | None:
    """Return -log2 of an error."""
    if error is None:
        return None
    return 0.0 - log2(error) if error else math.inf


def brief_finding(error: Fraction | None, status: str, message: str | None) -> str:
    """Say in a few words how large an error is at most, or why that is not known."""
    if error is None:
        return f"{status}: {message}"
    return f"error <= {decimal_string(error, 3, upward=True)}"
