"""The run that a finite one is measured against: in rationals if they will do, else in balls."""

from __future__ import annotations

from contextlib import suppress
from typing import Literal

from sobit import limits, progress
from sobit.arithmetic import Backend, Ball, Exact
from sobit.arithmetic.backends.sharing_ball import SharingBall
from sobit.errors import Inexact, SobitWarning, Undecided, warn
from sobit.execution.decisions import Decision, DecisionLog, Replay
from sobit.execution.metered import Metered, TooLarge, cost
from sobit.execution.places import Place
from sobit.execution.run import Run, run
from sobit.execution.subject import Subject
from sobit.execution.unchanged.session import Setting
from sobit.verify.options import Options

_GUARD_BITS = 128
_FOUR_DOUBLINGS = 16  # taken at once, where Python's overhead costs more than the digits do
_LEAST_PATIENCE = 1_000  # decisions that a finite run may take beyond ten times the reference's
MOST_PATIENCE = 20_000
_PATIENCE_IN_NUMBERS = 5_000_000


class Reference:
    """A subject's true outputs, which `sharpen` encloses more tightly.

    `bits` is the precision of the balls, if any are used, and `why_balls` what ended the exact run.
    The inputs are first rounded by `rounded_by`, and the decisions are those of `script`, if given.

    If it `prefers_balls`, it takes them wherever they are much quicker, and defers the exact run
    until they leave something open. `is_large` says that the subject works on large arrays.
    """

    run: Run

    def __init__(
        self,
        subject: Subject,
        options: Options,
        setting: Setting,
        rounded_by: Backend | None = None,
        script: list[Decision] | None = None,
        prefers_balls: bool = False,
    ) -> None:
        self._subject, self._options, self._setting = subject, options, setting
        self._rounded_by, self._script = rounded_by, script
        self._doublings = self._numbers = 0
        self._has_been_undecided = self.is_exact_deferred = self.is_large = False
        self.kind: Literal["exact", "ball"] = "ball"
        self.bits: int | None = None
        self.why_balls: str | None = None
        finite_bits = setting.number_format.bits
        if options.reference == "ball" or not self._try_exact(finite_bits, prefers_balls):
            self._enclose(_first_precision(finite_bits, self.is_exact_deferred), finite_bits)

    def _try_exact(self, finite_bits: int, prefers_balls: bool = False) -> bool:
        """Run in rationals, and say whether that is the reference."""
        balls = (self.run, self._numbers) if self.is_exact_deferred else None
        self._start(Exact(), "Exact run", prefers_balls and self._options.reference == "auto")
        self.is_exact_deferred = isinstance(self.run.error, TooLarge)
        if isinstance(self.run.error, Inexact) and self._options.reference != "exact":
            self.why_balls = self.run.message
            self.run, self._numbers = balls or (self.run, self._numbers)
            return False
        self.kind, self.bits, self.why_balls = "exact", None, None
        if self.run.enclosed:
            self._enclose(_first_precision(finite_bits), finite_bits)
        return True

    @property
    def decisions(self) -> list[Decision]:
        return self.run.backend.log.decisions

    @property
    def overruled(self) -> list[Place]:
        """The places at which a replay made it decide otherwise than it would have."""
        log = self.run.backend.log
        return log.overruled if isinstance(log, Replay) else []

    def serves(self, setting: Setting, prefers_balls: bool) -> bool:
        """Say whether this is also the reference of a comparison on another backend."""
        if self.is_exact_deferred and not prefers_balls:
            return False
        if self.run.findings.asked_format:
            return setting == self._setting
        return setting.native == self._setting.native

    def patience(self) -> int:
        """Return how many decisions a finite run may take before it counts as never ending."""
        if self._options.max_steps is not None or self.run.error is not None:
            return self._options.step_limit
        taken = len(self.decisions)
        spare = _PATIENCE_IN_NUMBERS * (taken + 1) // (self._numbers + 1)
        spare = max(_LEAST_PATIENCE, min(spare, MOST_PATIENCE))
        return min(10 * taken + spare, self._options.step_limit)

    def sharpen(self, finite_bits: int) -> bool:
        """Double the precision of the balls. Return False if there are none, or at the cap."""
        if self.is_exact_deferred and self._doublings and self._try_exact(finite_bits):
            return True
        bits = self._next_precision(finite_bits)
        if bits is not None:
            self._enclose(bits, finite_bits)
        return bits is not None

    def _next_precision(self, finite_bits: int) -> int | None:
        if self.bits is None:
            return None
        if self.bits < _first_precision(finite_bits):
            return max(_first_precision(finite_bits), 2 * self.bits)
        is_cheap = self._numbers * cost(_FOUR_DOUBLINGS * self.bits) <= limits.BALL_WORK / 100
        bits = min(
            (_FOUR_DOUBLINGS if is_cheap else 2) * self.bits,
            max(limits.REFERENCE_BITS, 4 * finite_bits),
        )
        affordable = self._numbers * cost(bits) <= limits.BALL_WORK
        if bits <= self.bits or (self._doublings and not affordable):
            return None
        self._doublings += 1
        return bits

    def _enclose(self, first: int, finite_bits: int) -> None:
        """Compute balls of `first` bits, or of as many more as it takes to come to an end."""
        bits: int | None = first
        while bits is not None:
            self.bits = bits
            if self.kind == "ball":
                self._start(
                    (SharingBall if self._has_been_undecided else Ball.quickest)(bits),
                    f"Reference in balls of {bits:,} bits",
                )
            else:
                self.run.enclose(bits)
            undecided = isinstance(self.run.error, Undecided)
            self._has_been_undecided |= undecided
            if undecided and self.is_exact_deferred and self._try_exact(finite_bits):
                return
            bits = self._next_precision(finite_bits) if undecided else None

    def _start(self, inner: Backend, task: str, prefers_balls: bool = False) -> None:
        script = self._script
        budgeted = isinstance(inner, Exact) and self._options.reference == "auto"
        made: list[Metered] = []

        def watch() -> Metered:
            log = DecisionLog(self._options.step_limit) if script is None else Replay(script)
            made.append(Metered(inner, log, self._rounded_by, budgeted, prefers_balls))
            made[-1].on_slow = None if self.bits else _advise_balls
            self.run = Run(made[-1])  # frees the last run before the next is made
            return made[-1]

        with progress.stage(task):
            self.run = run(self._subject, watch, self._setting)
        self.run.leaves.clear()
        self._numbers = made[-1].numbers
        self.is_large |= made[-1].bulk > limits.LARGE_RUN


def _advise_balls() -> None:
    with suppress(SobitWarning):  # advice must not end a run, even where warnings are errors
        warn(
            'the exact reference is taking long: reference="ball" (--reference ball) is as'
            " rigorous, and would be quicker"
        )


def _first_precision(finite_bits: int, for_speed: bool = False) -> int:
    return -(-((1 if for_speed else 2) * finite_bits + _GUARD_BITS) // 64) * 64
