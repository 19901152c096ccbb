"""Run a hypothesis strategy uphill: vary the best cases so far, and shrink one that fails.

Hypothesis's own targeting moves one choice at a time, and its draws depend on the constants in
whatever modules are loaded, so a seed would not fix them. This module makes the choices instead,
through hypothesis's interface for alternative backends, and leaves the shrinking to hypothesis.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from random import Random
from typing import Any

from hypothesis import Phase, Verbosity, find, settings
from hypothesis.errors import InvalidArgument, NoSuchExample, Unsatisfiable, UnsatisfiedAssumption
from hypothesis.strategies import SearchStrategy

from sobit.errors import InputError
from sobit.verify.audit.choices import (
    Choice,
    ChoiceSequence,
    Span,
    integer_range,
    new_float,
    new_integer,
    vary,
)
from sobit.verify.audit.hypothesis_backend import PrimitiveProvider, register

_SHARE_OF_NEW_CASES = 0.25
_PROGRESS = 0.01


class Finished(BaseException):
    """Ends a search at once. It is no Exception, which hypothesis would take for a failure."""


@dataclass
class _Best:
    """The best case of a niche, and the variations tried since the niche last made progress."""

    score: float
    sequence: ChoiceSequence
    tries: int = 0


class Steering:
    """A seeded search. It keeps the best case of each niche, so that no one kind takes over.

    A niche is whatever the caller tells cases apart by, such as their rounding and their size.
    """

    def __init__(self, random: Random) -> None:
        self.random = random
        self.sequence = ChoiceSequence()
        self._best: dict[Hashable, _Best] = {}

    def reward(self, niche: Hashable, score: float) -> None:
        """Say how well the case being run did. The score is a logarithm, and higher is better."""
        best = self._best.get(niche)
        if best is None or score > best.score + _PROGRESS:
            self._best[niche] = _Best(score, self.sequence)
        elif score >= best.score:
            best.score, best.sequence = score, self.sequence

    def propose(self) -> list[Choice | None]:
        """Begin a case, and return the choices to try for it.

        A niche's best is varied more often the higher it ranks, and less once it stops improving.
        """
        self.sequence = ChoiceSequence()
        if not self._best or self.random.random() < _SHARE_OF_NEW_CASES:
            return []
        ranked = sorted(self._best.values(), key=lambda best: -best.score)
        weights = [1 / rank / (10 + best.tries) for rank, best in enumerate(ranked, 1)]
        [best] = self.random.choices(ranked, weights)
        best.tries += 1
        return vary(self.random, best.sequence)

    def run(self, strategy: SearchStrategy[Any], fails: Callable[[Any], bool], draws: int) -> None:
        """Pass values to `fails` until it raises Finished, or one fails and has been shrunk."""
        crashes: list[Exception] = []

        def condition(value: Any) -> bool:
            try:
                return fails(value)
            except UnsatisfiedAssumption:
                raise
            except Exception as crash:
                crashes.append(crash)
                raise Finished from None

        token = _steering.set(self)
        try:
            with suppress(Finished, NoSuchExample, Unsatisfiable):
                find(strategy, condition, settings=_settings(draws), random=self.random)
        except InvalidArgument as error:
            raise InputError(f"the strategy cannot be used: {error}") from error
        finally:
            _steering.reset(token)
        if crashes:
            raise crashes[0]


def _settings(draws: int) -> settings:
    return settings(
        backend="sobit",
        max_examples=draws,
        phases=[Phase.generate, Phase.shrink],
        database=None,
        deadline=None,
        derandomize=False,
        print_blob=False,
        verbosity=Verbosity.quiet,
    )


_steering: ContextVar[Steering] = ContextVar("sobit_steering")


class _Provider(PrimitiveProvider):
    """Answers a strategy's draws with the proposed choices where they fit, and else at random."""

    def __init__(self, data: Any, /) -> None:
        super().__init__(data)
        self._steering = _steering.get()
        self._random = self._steering.random
        self._proposed: Iterator[Choice | None] = iter([])
        self._open: list[tuple[int, int]] = []

    def per_test_case_context_manager(self) -> AbstractContextManager[None]:
        self._proposed = iter(self._steering.propose())
        self._open = []
        return nullcontext()

    def span_start(self, label: int, /) -> None:
        self._open.append((label, len(self._steering.sequence.choices)))

    def span_end(self, discard: bool, /) -> None:
        if self._open:
            span = Span(*self._open.pop(), len(self._steering.sequence.choices))
            if span.start < span.stop:
                self._steering.sequence.spans.append(span)

    def _choose(self, low: Any, high: Any, new: Callable[[Random, Any, Any], Any]) -> Any:
        proposed = next(self._proposed, None)
        if proposed and type(proposed.value) is type(low) and low <= proposed.value <= high:
            value = proposed.value
        else:
            value = new(self._random, low, high)
        self._steering.sequence.choices.append(Choice(value, low, high))
        return value

    def draw_boolean(self, p: float = 0.5) -> bool:
        return bool(self._choose(p >= 1, p > 0, lambda random, *_: random.random() < p))

    def draw_integer(
        self, min_value: int | None = None, max_value: int | None = None, **hints: Any
    ) -> int:
        return int(self._choose(*integer_range(min_value, max_value), new_integer))

    def draw_float(
        self,
        *,
        min_value: float = -math.inf,
        max_value: float = math.inf,
        allow_nan: bool = True,
        smallest_nonzero_magnitude: float,
    ) -> float:
        value = float(self._choose(float(min_value), float(max_value), new_float))
        if abs(value) < smallest_nonzero_magnitude:
            # The range may hold one sign of 0 only.
            return max_value if math.copysign(1, max_value) < 0 else max(min_value, 0.0)
        return value

    def draw_string(self, intervals: Any, *, min_size: int = 0, max_size: int = 64) -> str:
        places = self._draw_places(len(intervals), min_size, max_size)
        return "".join(chr(intervals[place]) for place in places)

    def draw_bytes(self, min_size: int = 0, max_size: int = 64) -> bytes:
        return bytes(self._draw_places(256, min_size, max_size))

    def _draw_places(self, count: int, min_size: int, max_size: int) -> list[int]:
        size = self.draw_integer(min_size, min(max_size, min_size + 64)) if count else 0
        return [self.draw_integer(0, count - 1) for _ in range(size)]


register("sobit", _Provider)
