"""The parts of a record that are plain dicts, and their form in JSON."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, Literal, TypedDict

from sobit.arithmetic.core.backend import Backend
from sobit.arithmetic.scalars.complexes import ComplexFraction, text_of
from sobit.arithmetic.scalars.decimals import VALUE_DIGITS, decimal_string, log2

SHARES_TOLERANCE = 0.05
"""How far from 1 the shares of the blame may add up, and still explain the error."""

NOTABLE_BITS = 2
"""The least loss for which a line is named as an amplifier, or a problem as ill-conditioned."""


class WorstElement(TypedDict):
    """The element of an output with the largest absolute error, or elementwise one if asked."""

    index: list[int]
    exact: Fraction | ComplexFraction
    finite: Fraction | ComplexFraction


class OutputElement(WorstElement):
    """An element, with the name of its output."""

    output: str


class OutputError(TypedDict):
    """Upper bounds on the error of one output. An empty output has no `worst`."""

    max_abs_error: Fraction
    max_rel_error: Fraction
    max_ulps: Fraction
    sharp: bool
    worst: WorstElement | None


class Divergence(TypedDict):
    """A decision that the two runs took differently.

    `kind` is a relation such as "<", or a function that jumps, such as "floor" or "sign".
    `decision` counts the decisions before it. Of a decision on arrays, `count` elements differ, and
    `index`, `exact` and `finite` describe the first.
    """

    file: str
    line: int
    function: str
    kind: str
    decision: int
    index: list[int]
    count: int
    exact: bool | int
    finite: bool | int


class BlameRow(TypedDict):
    """One line's signed share of the error. The row of the inputs has only a share.

    `summary` is the first line of the docstring of `function`, in which the line stands.
    `algorithm` is the paper's name for it, if the subject is a fit.
    """

    file: str | None
    line: int | None
    function: str | None
    summary: str | None
    algorithm: str | None
    share: float


class BlamedStep(TypedDict):
    """Where first order fails: at a decision that flipped, or at an operand that is too wrong."""

    file: str
    line: int
    kind: Literal["decision", "operand"]


class LineRow(TypedDict):
    """A line of a run on `Mixed`: its format, and the operations that it did on single numbers.

    `algorithm` is the paper's name for it, if the subject is a fit.
    """

    file: str
    line: int
    backend: Backend
    bits: int
    operations: int
    algorithm: str | None


class Amplifier(TypedDict):
    """A line, and the bits by which the first-order bound would fall if it did not magnify."""

    file: str
    line: int
    bits: float


def line_dicts(rows: list[LineRow]) -> list[dict[str, Any]]:
    """Return rows of lines in their JSON form."""
    return [{**row, "backend": repr(row["backend"])} for row in rows]


def bound_string(bound: Fraction | None) -> str | None:
    return None if bound is None else decimal_string(bound, upward=True)


def output_dict(error: OutputError) -> dict[str, Any]:
    return {
        "max_abs_error": bound_string(error["max_abs_error"]),
        "max_rel_error": bound_string(error["max_rel_error"]),
        "max_ulps": bound_string(error["max_ulps"]),
        "sharp": error["sharp"],
        "worst": error["worst"] and worst_dict(error["worst"], error["sharp"]),
    }


def worst_dict(worst: WorstElement, sharp: bool) -> dict[str, Any]:
    """Write both values with the digits that they share, and several more.

    Unless the error is `sharp`, the digits in which they differ may be the ball's noise.
    """
    exact, finite = worst["exact"], worst["finite"]
    digits = VALUE_DIGITS
    if sharp and exact not in (0, finite):
        shared = log2(_larger_part(exact) / _larger_part(exact - finite))
        digits = max(digits, math.ceil(shared * math.log10(2)) + 8)
    return {
        **worst,
        "index": list(worst["index"]),
        "exact": text_of(exact, lambda x: decimal_string(x, digits)),
        "finite": text_of(finite, lambda x: decimal_string(x, digits)),
    }


def _larger_part(z: Any) -> Any:
    return max(abs(z.real), abs(z.imag))
