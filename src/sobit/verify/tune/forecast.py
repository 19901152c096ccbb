"""Predicting the error of an assignment that has not been run, from the blame of those that have.

To first order the error is a sum of one effect for each line, and an effect halves with each bit
that its line gains. Nothing here is trusted: it only chooses what to run next.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sobit.execution.mixed import Line
from sobit.verify.tune import cliffs
from sobit.verify.tune.trials import FAR, WILD, Evidence, Floats, Levels

_UNDISTURBED = 6  # bits by which a change must be finer than a line, to leave its roundings alone
_MOST_ELEMENTS = 4  # that count as independent, since one rounding may spoil many


class Forecast:
    """Effects are in units of the error allowed. `bits` has those of each level.

    Measured effects have signs, so their squares add up. Those of a `proved` bound add as they are.
    """

    def __init__(
        self,
        lines: Sequence[Line],
        bits: Sequence[int],
        seen: Sequence[Evidence],
        listed: bool,
        proved: bool,
    ) -> None:
        self._bits, self._proved = np.array(bits), proved
        levels = np.array([each.levels_of(lines) for each in seen])
        explained = np.array([each.effects is not None for each in seen])
        self._levels, self._risks = levels[explained], cliffs.risks(lines, bits, seen, listed)
        self._elements = min(len({e.element for e in seen} - {None}) or 1, _MOST_ELEMENTS)
        effects = [[e.effects.get(x, 0.0) for x in lines] for e in seen if e.effects is not None]
        self._effects = np.reshape(effects, self._levels.shape)
        excess = np.array([each.excess for each in seen])[explained, np.newaxis]
        # A trial that is far off says little, except of its main causes
        is_telling = (excess < WILD) | (abs(self._effects) > excess / 4)
        self.loads = np.array(
            [
                self._loads(*each)
                for each in zip(self._levels.T, self._effects.T, is_telling.T, strict=True)
            ]
        )
        """For each line and level, what it is expected to add to the error's square or bound."""

    def _loads(self, levels: Levels, effects: Floats, is_telling: NDArray[np.bool_]) -> Floats:
        """Average what a line's effects imply for each level. Those seen near it count most.

        An effect of 0 tells nothing: the operands may have fitted, or gone to another output.
        """
        used = (effects != 0) & is_telling
        used = used if used.any() else effects != 0
        if not used.any():
            return np.zeros(len(self._bits))
        gaps = self._bits[levels[used], np.newaxis] - self._bits
        implied = np.exp2(np.clip(np.log2(abs(effects[used]))[:, np.newaxis] + gaps, -FAR, FAR))
        trust = 1 / (4.0 + abs(gaps)) ** 2
        return np.asarray(np.average(implied ** (1 if self._proved else 2), 0, trust))

    def load(self, levels: Levels) -> Floats:
        """Return the sum of the loads of an assignment, or of each row of several."""
        return _total(self.loads, levels)

    def cheapest(self, costs: Floats, budget: float) -> Levels:
        """Return cheap levels whose load and risk together are within the budget, if any are.

        `costs` has a row for each line. A price on the budget lets each line choose for itself,
        and the lowest price that keeps to it is found by bisection.
        """
        rows, uses = np.arange(len(costs)), self.loads / budget + self._risks

        def at(log_price: float) -> Levels:
            return np.asarray(np.argmin(costs + 2.0**log_price * uses, axis=1))

        low, high = -30.0, 30.0
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (low, middle) if _total(uses, at(middle)) <= 1 else (middle, high)
        levels = at(high)
        while True:  # what the price leaves over goes to the largest savings that fit
            savings = costs[rows, levels, np.newaxis] - costs
            savings[uses - uses[rows, levels, np.newaxis] > 1 - _total(uses, levels)] = 0
            line, level = np.unravel_index(savings.argmax(), savings.shape)
            if savings[line, level] <= 0:
                return levels
            levels[line] = level

    def chances(self, candidates: Levels) -> Floats:
        """Return how likely each row of levels is to pass. Its lines are in the order of the run.

        A line repeats its effect in an earlier trial if nothing before it has changed noticeably.
        The others count as random, with Cauchy's long tails since few samples show their size.
        """
        loads = self.loads[np.arange(len(self.loads)), candidates]
        if self._proved:
            chances = 1 / (1 + np.minimum(loads.sum(axis=1), 1e9) ** 4)
        else:
            known, variance = np.zeros(len(candidates)), loads.sum(axis=1)
            bits = self._bits[candidates]
            for levels, effects in zip(self._levels, self._effects, strict=True):
                changes = np.where(
                    candidates == levels, np.inf, np.minimum(bits, self._bits[levels])
                )
                repeats = np.minimum.accumulate(changes, axis=1) >= bits + _UNDISTURBED
                rest = np.where(repeats, 0, loads).sum(axis=1)
                known = np.where(rest <= variance, repeats @ effects, known)
                variance = np.minimum(rest, variance)
            spread = np.sqrt(variance)
            chances = (np.arctan2(1 - known, spread) + np.arctan2(1 + known, spread)) / np.pi
        return np.asarray(chances**self._elements * np.exp(-_total(self._risks, candidates)))


def _total(table: Floats, levels: Levels) -> Floats:
    return np.asarray(table[np.arange(len(table)), levels].sum(axis=-1))
