"""Where a run's plain floats came from, and what else its record must say of it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

import numpy as np

from sobit.execution.places import BUILT_IN, Place, counts_as_caller, running_frame, running_place
from sobit.execution.unchanged.literals import Literal
from sobit.execution.unchanged.rewriting import is_rewritten

_CONSTANTS = [
    *(Literal(value, "pi", "pi") for value in (math.pi, np.pi)),
    Literal(math.tau, "tau", "2*pi"),
    *(Literal(value, "e", "e") for value in (math.e, np.e)),
]


@dataclass(eq=False)
class Findings:
    """What a run met that qualifies its figures, by place.

    Attributes:
        rounded_literals: Each literal whose double is not the number that was typed.
        outside_floats: Where floats were used that were neither given nor computed by the run.
        overridden: A dtype that the backend took the place of.
        unmeasured: Why an output may depend on a step outside the backend.
        signed_zeros: Where numpy's result rests on the sign of a zero.
        asked_format: Whether the code asked for its own precision, so that its reference
            depends on the finite backend.
        in_step: Whether the twins went the way that the plain call goes.
        digest: A hash of the outside floats, which differs if a run does not repeat.
    """

    rounded_literals: dict[tuple[Place, str], None] = field(default_factory=dict)
    outside_floats: dict[Place, None] = field(default_factory=dict)
    overridden: dict[Place, str] = field(default_factory=dict)
    unmeasured: dict[Place, str] = field(default_factory=dict)
    signed_zeros: dict[Place, None] = field(default_factory=dict)
    asked_format: bool = False
    in_step: bool = True
    digest: int = 0


class Provenance:
    """Knows plain floats by identity: literals, those in `params`, and those read out by name."""

    def __init__(self, decimal: bool) -> None:
        self.findings = Findings()
        self.settled: dict[int, Any] = {}
        """The floats that need no more attention."""
        self.read: dict[int, tuple[Any, Place]] = {}
        self._decimal = decimal
        self._typed: dict[int, tuple[float, Literal, CodeType | None]] = {}
        for constant in _CONSTANTS:
            self.add_literal(constant.value, constant, None)

    def add_literal(self, value: Any, literal: Literal, code: CodeType | None) -> None:
        """Take note that this very float stands for `literal`, if it still has that value."""
        if type(value) is float and value == literal.value:
            if literal.is_exact:
                self.settled[id(value)] = value
            else:
                self._typed[id(value)] = value, literal, code
                self.settled.pop(id(value), None)

    def add_constants(self, code: CodeType) -> bool:
        """Take note of the floats in code that has no text, and say whether one has a fraction."""
        floats = [x for x in _constants(code) if isinstance(x, float)]
        self.settled.update({id(x): x for x in floats})
        return not all(map(_is_whole, floats))

    def is_decimal(self, value: Any) -> bool:
        """Say whether a float stands for another number than its own."""
        return self._decimal and id(value) in self._typed

    def meaning(self, value: Any) -> Any:
        """Take note that a plain float, or an array of them, enters the backend.

        Returns what it stands for: itself, or with decimal literals a Fraction or a name like pi.
        """
        if id(value) in self.settled:
            return value
        if id(value) not in self._typed:
            self._met_outside(value)
            return value
        _, literal, code = self._typed[id(value)]
        if self._decimal and literal.meaning is not None:
            return literal.meaning
        place = running_place()
        if code and literal.line and not counts_as_caller(code.co_filename):
            place = code.co_filename, literal.line, ""
        self.findings.rounded_literals.setdefault((place, literal.text))
        self.settled[id(value)] = value
        return value

    def used(self, value: Any) -> None:
        """Take note that a plain object is an operand, or an output."""
        if id(value) in self.read:
            reason = "a number is read out of the backend, and then computed with"
            self.findings.unmeasured.setdefault(self.read[id(value)][1], reason)

    def check_unfollowed(self, floats: Iterable[Any], code: CodeType, known: Iterable[Any]) -> None:
        """Take note that code which could not be followed came up with these floats.

        Unless each is a constant of that code, or in `known`, it may have been computed there.
        """
        held = [*_constants(code), *known]
        plain = {abs(each) for each in held if isinstance(each, float)}
        for value in floats:
            is_held = abs(value) in plain if isinstance(value, float) else False
            if not (is_held or _is_whole(value) or self._is_known(value, held)):
                self.findings.unmeasured.setdefault(
                    (code.co_filename, code.co_firstlineno, code.co_qualname),
                    f"{code.co_name} computes with plain floats, and could not be followed, since"
                    " its source is not to be had or Python calls it implicitly",
                )

    def _is_known(self, value: Any, held: Iterable[Any] = ()) -> bool:
        ids = {id(value), id(getattr(value, "base", None))} - {id(None)}
        known = (self.settled, self._typed, {id(each) for each in held})
        return any(each in table for each in ids for table in known)

    def _met_outside(self, value: Any) -> None:
        self.used(value)
        if _is_whole(value) or self._is_known(value):
            return
        frame = running_frame()
        place = running_place()
        if frame and place != BUILT_IN and not is_rewritten(frame.f_code):
            code = frame.f_code
            around = [frame.f_globals.get(name) for name in code.co_names]
            around += [frame.f_locals.get(name) for name in code.co_freevars]
            self.check_unfollowed([value], code, around)
        self.findings.outside_floats.setdefault(place)
        self.findings.digest = hash((self.findings.digest, np.asarray(value).tobytes()))


def _is_whole(value: Any) -> bool:
    """Say whether there is no fraction, as in a pattern of zeros and ones, or an infinity."""
    if np.iscomplexobj(value):
        return _is_whole(value.real) and _is_whole(value.imag)
    if isinstance(value, float):
        return value.is_integer() or not math.isfinite(value)
    return not np.any(value % 1 > 0)


def _constants(code: CodeType) -> Iterable[Any]:
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _constants(each)
        else:
            yield from each if isinstance(each, tuple) else [each]
