"""How a mark says what stands in an element's place, and where that arose."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic.scalars.dtypes import kind_of
from sobit.errors import SobitError
from sobit.execution.places import Place, failing_place

Marks: TypeAlias = Any
"""An int32 array, or one int. 0 marks a number.

Any other mark is the sum of a kind, an origin from `Origins`, and at most one flag. The flags are
the high bits, so the largest of several marks is the worst.
"""

KIND = 0b11
"""The bits of the kind. Where they are 0, nothing is known of the element's value."""

PLUS_INFINITY, MINUS_INFINITY, NOT_A_NUMBER = 1, 2, 3

POISONED = 1 << 30
"""The flag of what came of an overflow or of 1/0, and so has no limit to take."""

TOO_LARGE = 1 << 29
"""The flag of a constant beyond the range. It is as if poisoned, but can be compared."""

_STAND_INS = np.array([1.0, math.inf, -math.inf, math.nan])


class Origins:
    """The errors that gave rise to one run's marks, and their places."""

    def __init__(self) -> None:
        self._entries: list[tuple[Place | None, SobitError]] = []
        self._known: dict[tuple[Place | None, str], int] = {}

    def add(self, error: SobitError) -> int:
        """Return the middle bits of a mark that arises on the running line."""
        key = failing_place(), str(error)
        if key not in self._known:
            self._entries.append((key[0], error.with_traceback(None)))
            self._known[key] = len(self._entries) << 2
        return self._known[key]

    def of(self, mark: int) -> tuple[Place | None, SobitError]:
        """Return where a mark arose, and why."""
        return self._entries[(mark % TOO_LARGE >> 2) - 1]


def stand_ins(marks: Marks) -> Any:
    """Return the doubles that marks stand for, with 1 for any other than an infinity or NaN."""
    return _STAND_INS[marks & KIND]


def kinds_of(doubles: Any) -> NDArray[np.int32]:
    """Return the kinds of plain floats."""
    infinities = PLUS_INFINITY * (doubles == math.inf) + MINUS_INFINITY * (doubles == -math.inf)
    return np.array(infinities + NOT_A_NUMBER * np.isnan(doubles), np.int32)


def separated(values: Any) -> tuple[Any, NDArray[np.float64]]:
    """Return `values` with 0 for each infinity or NaN, and those as doubles with 0 for the rest."""
    if isinstance(values, np.ndarray | np.generic) and kind_of(values.dtype) == "f":
        finite = np.isfinite(values)
        zero = np.zeros_like(values)
        return np.where(finite, values, zero), np.where(finite, zero, values).astype(np.float64)
    elements = np.array(values, dtype=object)
    doubles = np.zeros(elements.shape)
    for index, element in np.ndenumerate(elements):
        if isinstance(element, float | np.floating) and not np.isfinite(element):
            doubles[index], elements[index] = element, 0
    return elements, doubles
