"""A trial of one assignment of formats, and what it says about each line."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sobit.execution.mixed import Line
from sobit.execution.places import written
from sobit.verify.options import Measure
from sobit.verify.records import SHARES_TOLERANCE, Trial, bits_of

Assignment: TypeAlias = dict[Line, int]
"""Each line's level: the position of its format among the candidates, the narrowest first."""

Levels: TypeAlias = NDArray[np.intp]
Floats: TypeAlias = NDArray[np.float64]

_SUSPECT = 1 / 4  # of the largest share
WILD = 2.0**10  # times the error allowed, beyond which first order may not hold
FAR = 200  # bits; the square of a larger ratio could leave the range of doubles


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one trial showed.

    Attributes:
        excess: The error over the error allowed; infinite if the trial stopped.
        effects: Each line's signed part of `excess`, or None if blame does not explain it.
        suspects: Of a failure without effects, the lines that its blame or its message names.
        operations: How many each line did, in the order in which the lines first ran.
    """

    levels: Assignment
    trial: Trial
    excess: float
    effects: dict[Line, float] | None
    suspects: list[Line] = field(default_factory=list)
    operations: dict[Line, int] = field(default_factory=dict)

    @classmethod
    def of(cls, levels: Assignment, trial: Trial, measure: Measure, accuracy: float) -> Evidence:
        kept = bits_of(trial.error_by(measure)) if trial.status == "ok" else None
        excess = math.inf if kept is None else 2.0 ** max(min(accuracy - kept, FAR), -FAR)
        shares: dict[Line, float] = {}
        for row in trial.blame:
            if row["file"] is not None and row["line"] is not None:
                line = row["file"], row["line"]
                shares[line] = shares.get(line, 0) + row["share"]
        operations = {(row["file"], row["line"]): row["operations"] for row in trial.lines}
        step = getattr(trial, "blamed_step", None)
        total = sum(row["share"] for row in trial.blame)
        if kept == math.inf or (
            kept is not None and not step and abs(total - 1) <= SHARES_TOLERANCE
        ):
            effects = {line: share * excess for line, share in shares.items()}
            return cls(levels, trial, excess, effects, [], operations)
        largest = max(map(abs, shares.values()), default=0)
        suspects = [line for line, share in shares.items() if abs(share) >= _SUSPECT * largest]
        message = trial.message or ""
        suspects += [line for line in levels if _names(message, line)]
        return cls(levels, trial, excess, None, suspects, operations)

    def levels_of(self, lines: Sequence[Line]) -> Levels:
        """Return the levels of these lines. One that had none ran in the widest."""
        widest = max(self.levels.values())
        return np.array([self.levels.get(line, widest) for line in lines], dtype=np.intp)

    def most_blamed(self, lines: Sequence[Line]) -> Line | None:
        """Return that one of the lines which has the largest effect, if any has one."""
        effects = self.effects or {}
        return max(filter(effects.get, lines), key=lambda line: abs(effects[line]), default=None)

    @property
    def is_near(self) -> bool:
        """Whether it passed, or failed by roundoff that is small enough to be of first order."""
        return self.trial.passed or (self.effects is not None and self.excess < WILD)

    @property
    def status(self) -> str:
        """That of the trial, with "overflow" too for a bound that cannot rule one out."""
        return "overflow" if getattr(self.trial, "overflows", False) else self.trial.status

    @property
    def element(self) -> Any:
        """The element of the outputs that the effects are on, if the trial names one."""
        name = getattr(self.trial, "worst_output", None)
        worst = getattr(self.trial, "outputs", {}).get(name, {}).get("worst")
        return worst and (name, *worst["index"])


def _names(message: str, line: Line) -> bool:
    return f":{line[1]}" in message and bool(
        re.search(re.escape(written((*line, ""))) + r"(?!\d)", message)
    )
