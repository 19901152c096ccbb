"""Choosing a format for each line: forecast an assignment, run it, and learn from its blame."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sobit.execution.mixed import Line
from sobit.verify.tune.forecast import Forecast
from sobit.verify.tune.trials import Assignment, Evidence, Floats, Levels

_MOST_FORECASTS = 60
_LEAST_GAIN = 0.002  # of the cost, for which a forecast is worth a run
_PATIENCE = 4  # changes of the budget in a row that find nothing cheaper
_MOST_VARIANTS = 3**6
_MOST_LONG_SHOTS = 100
_LEAST_EXPECTED = 0.01  # of the cost: the gain times the chance, for which a long shot is run
_MANY_LINES = 20  # beyond which the forecasts go only one format down
_MOST_TRADES = 3  # for one line
_LEAST_TRADE = 0.005  # of the cost
_AIM = 0.8  # of the error allowed
_MOST_PAIRS = 6
_HOPELESS = 0.001  # a chance
_NEAR_MISS = 2  # times the error allowed


@dataclass(eq=False)
class Assigner:
    """Improves on an assignment that passed, and only ever by one that was run and passed.

    Attributes:
        bits: Those of each level.
        run: Makes the trial of an assignment.
        best: The cheapest that has passed.
        seen: All that was run.
        listed: The levels are a few formats that the user named, and not every precision.
        proved: The trials are bounds.
    """

    bits: Sequence[int]
    run: Callable[[Assignment], Evidence]
    best: Evidence
    seen: list[Evidence]
    listed: bool
    proved: bool = False
    _failures: dict[Line, _Failure] = field(default_factory=dict)
    _tried: set[Hashable] = field(default_factory=set)  # the trades and pairs that had their turn

    def search(self) -> Evidence:
        """Return the trial of the answer."""
        single = max(self.best.levels.values())
        if self.proved and not self.listed:
            self._probe_unblamed()
        # The first step down saves most. Below it a long program has too many cliffs to forecast
        is_long = self.listed and len(self.best.levels) > _MANY_LINES
        self._follow_forecasts(least=single - 1 if is_long else 0)
        if self.listed:
            self._try_long_shots()
            self._narrow_singly()
        return self.best

    # Running

    def _try(self, levels: Assignment) -> Evidence:
        if not (evidence := self._earlier(levels)):
            self.seen.append(evidence := self.run(levels))
        return evidence

    def _earlier(self, levels: Assignment) -> Evidence | None:
        return next((each for each in self.seen if each.levels == levels), None)

    def _take(self, evidence: Evidence) -> None:
        """Make a pass the best. If it took other branches, it needs formats for just its lines."""
        self.best, widest = evidence, max(evidence.levels.values())
        own = {line: evidence.levels.get(line, widest) for line in evidence.operations}
        if own and (again := self._try(own)).trial.passed:
            self.best = again

    def _offer(self, levels: Assignment) -> Evidence:
        """Try an assignment, and keep it if it passes at less cost."""
        evidence = self._try(levels)
        if evidence.trial.passed and self._cost(evidence) < self._cost(self.best):
            self._take(evidence)
        return evidence

    def _cost(self, evidence: Evidence) -> int:
        levels, widest = evidence.levels, max(evidence.levels.values())
        return sum(n * self.bits[levels.get(x, widest)] for x, n in evidence.operations.items())

    # The best as arrays, with a row for each line and a column for each level

    def _forecast(self) -> Forecast:
        return Forecast(list(self.best.levels), self.bits, self.seen, self.listed, self.proved)

    def _levels(self) -> Levels:
        return np.array(list(self.best.levels.values()))

    def _assignment(self, levels: Levels) -> Assignment:
        return dict(zip(self.best.levels, levels.tolist(), strict=True))

    def _costs(self) -> Floats:
        """Return each choice's cost, as a part of the best's whole cost."""
        operations = [self.best.operations.get(line, 0) for line in self.best.levels]
        return np.outer(operations, self.bits) / max(self._cost(self.best), 1)

    def _gains(self, levels: Levels) -> Floats:
        costs = self._costs()
        rows = np.arange(len(costs))
        return np.asarray((costs[rows, self._levels()] - costs[rows, levels]).sum(axis=-1))

    # The stages

    def _probe_unblamed(self) -> None:
        """Find the effect of each line that a bound does not blame, by halving its bits.

        A bound counts a constant's error where it is used, and not on the lines that computed it.
        """
        for line, level in self.best.levels.items():
            if line not in (self.best.effects or {}):
                probe = self.run(self.best.levels | {line: level // 2})
                self.seen.append(replace(probe, effects=probe.effects and {line: probe.excess}))

    def _follow_forecasts(self, least: int = 0) -> None:
        """Run the cheapest assignment that is expected to pass, until none is worth a run.

        The budget makes up for what the forecast gets wrong as a whole: it cannot know how many
        outputs share the effects, or whether those add up or cancel.
        """
        budget, idle, start, first = 1.0, 0, len(self.seen), self.best
        while idle < _PATIENCE and len(self.seen) < start + _MOST_FORECASTS:
            costs = np.where(np.arange(len(self.bits)) < least, np.inf, self._costs())
            levels, before = self._forecast().cheapest(costs, budget), self.best
            if self._gains(levels) < _LEAST_GAIN:
                budget, idle = budget * 2, idle + 1
            elif self._earlier(self._assignment(levels)):
                budget, idle = budget / 2, idle + 1
            elif (evidence := self._offer(self._assignment(levels))).trial.passed:
                idle = idle + 1 if self.best is before else 0
                budget *= 2 if evidence.excess < 0.5 else 1
            elif evidence.effects is not None:
                budget = float(np.clip(self._forecast().load(levels) / 2, budget / 2, budget))
                if self.listed and self.best is not first and evidence.excess < 4:
                    idle += 1  # the room is used up, and single steps will do better

    def _try_long_shots(self) -> None:
        """Among all variants of the costliest lines, run those whose chance is worth their gain.

        Formats lie many bits apart, so the cheapest assignment often passes by a lucky rounding.
        """
        is_small = len(self.bits) ** len(self.best.levels) <= _MOST_VARIANTS
        least = _LEAST_EXPECTED / 10 if is_small else _LEAST_EXPECTED  # the best is then in reach
        for _ in range(_MOST_LONG_SHOTS):
            candidates = self._variants()
            gains = self._gains(candidates)
            candidates, gains = candidates[gains > 0], gains[gains > 0]
            expected = gains * self._forecast().chances(candidates)
            worthy = [k for k in np.argsort(-expected) if expected[k] >= least]
            proposals = (self._assignment(candidates[k]) for k in worthy)
            if (proposal := next(itertools.filterfalse(self._earlier, proposals), None)) is None:
                return
            self._offer(proposal)

    def _variants(self) -> Levels:
        """Return the best with every choice of levels for its costliest lines."""
        count, levels = len(self.bits), self._levels()
        free = max(k for k in range(10) if count**k <= _MOST_VARIANTS)
        lines = np.argsort(-self._costs()[:, -1], kind="stable")[:free]
        variants = np.tile(levels, (count ** len(lines), 1))
        variants[:, lines] = list(itertools.product(range(count), repeat=len(lines)))
        return variants

    def _narrow_singly(self) -> None:
        """Go on until each line was seen to fail one level lower, with all others as in the best.

        Each pass makes the failures before it out of date. So the likeliest lines go first, and
        while they keep passing they go in ever larger groups.
        """
        taken, stride = [], 1
        while True:
            chances, before = self._chances(), self.best
            group = [*itertools.takewhile(lambda x: x not in self._failures, chances)][:stride]
            if len(group) > 1:
                evidence = self._offer(self._narrowed(group))
                stride = stride // 2 if self.best is before else 2 * stride
                if not evidence.trial.passed and (culprit := evidence.most_blamed(group)):
                    self._failures[culprit] = _Failure(evidence.excess, before.excess)
                continue
            passed = next((each for each in self._steps(chances) if each.trial.passed), None)
            if passed is None:
                return
            stride = 2 if passed.levels == self._narrowed([*chances][:1]) else 1
            self.best = passed
            if passed not in taken:  # or lines that come and go with a branch could never end
                taken.append(passed)
                self._take(passed)

    def _steps(self, chances: dict[Line, float]) -> Iterator[Evidence]:
        """Run each line one level lower, and what its failure suggests. The hopeless come last."""
        hopeless = [line for line, chance in chances.items() if chance < _HOPELESS]
        for lines in [line for line in chances if line not in hopeless], hopeless:
            for line in lines:
                yield from self._step(line)
            yield from self._pairs(chances)

    def _step(self, line: Line) -> Iterator[Evidence]:
        self._failures.pop(line, None)
        yield (evidence := self._try(self._narrowed([line])))
        self._failures[line] = _Failure(evidence.excess, self.best.excess)
        if line not in self._tried:
            self._tried.add(line)
            yield self._traded(evidence, line)

    def _pairs(self, lines: Iterable[Line]) -> Iterator[Evidence]:
        """Narrow two lines that each just fail. That changes the roundings, and so may pass."""
        if self.proved:  # a bound owes nothing to luck
            return
        near = [x for x in lines if x in self._failures and self._failures[x].excess < _NEAR_MISS]

        def worth(pair: tuple[Line, Line]) -> float:
            gain = self._gains(np.array(list(self._narrowed(pair).values())))
            return float(gain * _second_chance(max(self._failures[line].excess for line in pair)))

        for pair in heapq.nlargest(_MOST_PAIRS, itertools.combinations(near, 2), key=worth):
            key = frozenset(pair), self.best.excess
            if worth(pair) >= _LEAST_EXPECTED / 10 and key not in self._tried:
                self._tried.add(key)
                yield self._try(self._narrowed(pair))

    def _traded(self, trial: Evidence, narrowed: Line) -> Evidence:
        """Make room for a costly line that just failed, by widening cheap ones that share blame."""
        for _ in range(_MOST_TRADES):
            if trial.trial.passed or not trial.effects:
                break
            levels, excess, effects = dict(trial.levels), trial.excess, trial.effects
            prices = {
                line: self.best.operations.get(line, 0) * (self.bits[k + 1] - self.bits[k]) / effect
                for line, k in levels.items()
                if (effect := effects.get(line, 0)) > excess / 20
                and line != narrowed
                and k + 1 < len(self.bits)
            }
            for line in sorted(prices, key=prices.__getitem__):
                if excess > _AIM:
                    levels[line] += 1
                    excess -= effects[line]
            gain = self._gains(np.array(list(levels.values())))
            if excess > 1 or gain < _LEAST_TRADE or self._earlier(levels):
                break
            trial = self._try(levels)
        return trial

    def _narrowed(self, lines: Iterable[Line]) -> Assignment:
        return self.best.levels | {line: self.best.levels[line] - 1 for line in lines}

    def _chances(self) -> dict[Line, float]:
        """Return each line's chance of passing one level lower, from the likeliest on."""
        lines, levels = list(self.best.levels), self._levels()
        forecasts = self._forecast().chances(np.maximum(levels - np.eye(len(lines), dtype=int), 0))
        chances = {
            line: self._failures[line].chance(self.best) if line in self._failures else forecast
            for line, level, forecast in zip(lines, levels, forecasts, strict=True)
            if level
        }
        order = sorted(chances, key=lambda line: (-chances[line], self._failures.get(line, ())))
        return {line: chances[line] for line in order}


class _Failure(NamedTuple):
    """The excess with one line a level lower, and that of the best at the time."""

    excess: float
    before: float

    def chance(self, best: Evidence) -> float:
        """Return how likely the line is to pass now. If the best's error is the same, so is its."""
        return 0 if best.excess == self.before else _second_chance(self.excess)


def _second_chance(excess: float) -> float:
    """Return a guess at how likely a failure is to pass, once its roundings fall differently."""
    return 0.3 / max(excess, 1) ** 4 if excess < _NEAR_MISS else 0
