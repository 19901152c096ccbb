"""The primitive choices from which a hypothesis strategy builds a value: new ones, and variants.

Varying the choices, and never the value, keeps every variant inside the strategy's domain.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, field, replace
from random import Random
from typing import Any, NamedTuple

_UNBOUNDED = 2**128
"""How far an integer is drawn from the other end, where its range has no end."""


@dataclass(frozen=True)
class Choice:
    """A bool, an int or a float, and the closed range that it was chosen from."""

    value: Any
    low: Any
    high: Any


class Span(NamedTuple):
    """The choices that one strategy made. Strategies of the same kind have the same label."""

    label: int
    start: int
    stop: int


@dataclass
class ChoiceSequence:
    """Every choice behind one case, in order."""

    choices: list[Choice] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)


def integer_range(low: int | None, high: int | None) -> tuple[int, int]:
    if low is None:
        low = min(high or 0, 0) - _UNBOUNDED
    return low, max(low, 0) + _UNBOUNDED if high is None else high


def new_integer(random: Random, low: int, high: int) -> int:
    """Draw uniformly half of the time; else of any size, near an end, or near a power of two."""
    kind = random.random()
    if kind < 0.1:
        value = random.choice([low, high]) + random.choice([-1, 0, 0, 0, 1])
    elif kind < 0.6 or high - low < 64:
        value = random.randint(low, high)
    else:
        origin = min(max(low, 0), high)
        power = 1 << random.randrange(max(high - origin, origin - low).bit_length())
        size = power + (random.randint(-1, 1) if kind < 0.7 else random.randrange(power))
        value = origin + size * random.choice([1] * (high > origin) + [-1] * (low < origin))
    return min(max(low, value), high)


def new_float(random: Random, low: float, high: float) -> float:
    """Draw a finite float: uniformly, of a moderate or of any size, or an end of the range."""
    low, high = max(low, -sys.float_info.max), min(high, sys.float_info.max)
    kind = random.random()
    if kind < 0.1:
        return random.choice([low, high, min(max(low, 0.0), high)])
    if kind < 0.6:
        orders = random.choice([4, 60, 1020])
        value = math.ldexp(random.uniform(-1, 1), random.randint(-orders, orders))
        if low <= value <= high:
            return value
    share = random.random()
    return min(max(low, low * share + high * (1 - share)), high)


def vary(random: Random, sequence: ChoiceSequence) -> list[Choice | None]:
    """Return the choices of a case near `sequence`'s. None stands for a choice to be made anew."""
    choices = list(sequence.choices)
    if not choices:
        return []
    kind = random.random()
    if kind < 0.3 and sequence.spans:
        return [*_rearranged(random, sequence)]
    if kind > 0.9:
        return [*_drawn_together(random, choices)]
    count = 1 if random.random() < 0.6 else random.randint(1, len(choices))
    places = set(random.sample(range(len(choices)), count))
    return [
        choice if k not in places else None if kind < 0.45 else _nudged(random, choice)
        for k, choice in enumerate(choices)
    ]


def _rearranged(random: Random, sequence: ChoiceSequence) -> list[Choice]:
    """Drop a part, repeat it, or make it nearly or exactly equal to another of its kind."""
    target = random.choice(sequence.spans)
    before, after = sequence.choices[: target.start], sequence.choices[target.stop :]
    peers = [span for span in sequence.spans if span.label == target.label and span != target]
    if not peers or random.random() < 0.25:
        return (
            before + sequence.choices[target.start : target.stop] * random.choice([0, 2, 4]) + after
        )
    source = random.choice(peers)
    copy = sequence.choices[source.start : source.stop]
    if random.random() < 0.75:
        place = random.randrange(len(copy))
        copy[place] = _nudged(random, copy[place], finest=random.random() < 0.5)
    return before + copy + after


def _drawn_together(random: Random, choices: list[Choice]) -> list[Choice]:
    """Put one choice at or near another, whichever strategies made them."""
    place = random.randrange(len(choices))
    target = choices[place]
    values = [
        choice.value
        for k, choice in enumerate(choices)
        if k != place
        and type(choice.value) is type(target.value)
        and target.low <= choice.value <= target.high
    ]
    if values:
        near = replace(target, value=random.choice(values))
        choices[place] = random.choice([near, _nudged(random, near), _nudged(random, near, True)])
    return choices


def _nudged(random: Random, choice: Choice, finest: bool = False) -> Choice:
    """Move a choice by the finest step, or else by one of any order or to an end of its range."""
    value, sign = choice.value, random.choice([-1, 1])
    if isinstance(value, bool):
        return replace(choice, value=not value)
    end = choice.high if sign > 0 else choice.low
    if not finest and abs(end) < math.inf and random.random() < 0.2:
        return replace(choice, value=end)
    if isinstance(value, float):
        step = math.ulp(value) * (1 if finest else 2 ** random.uniform(0, 53))
    else:
        reach = abs(value) + 1 if random.random() < 0.5 else choice.high - choice.low + 1
        power = 1 << random.randrange(reach.bit_length())
        step = 1 if finest else power + random.randrange(power)
    moved = min(max(choice.low, value + sign * step), choice.high)
    return replace(choice, value=moved) if abs(moved) < math.inf else choice
