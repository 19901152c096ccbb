"""The search for an input whose error is as large as can be.

The search is evolutionary: the samples with the largest errors are the parents of the next ones.
Each variable is a number of the backend, plus an offset just short of where it would round to the
next. A child keeps most of its parent's variables, and so most of its roundings.
"""

from __future__ import annotations

import time
from copy import copy
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit import progress
from sobit.arithmetic import Backend
from sobit.arithmetic.core.backend import finite_format
from sobit.errors import SobitError
from sobit.verify.bound.batches import BatchRunner, Samples
from sobit.verify.bound.confirming import Confirmer
from sobit.verify.bound.intervals import DIGITS, Interval, Reals
from sobit.verify.bound.ranges import Variables

_OFFSET_BITS = 12
_FIRST_COUNT, _MOST_COUNT, _NUMBERS_AT_ONCE = 8, 2048, 2**20
_PARENTS = 24
_BATCHES = 4  # of one generation, each for another way through the branches
_PATIENCE = 30  # generations without a gain of a thousandth
_SECONDS_A_GENERATION = 0.06
_FARTHEST = np.finfo(np.longdouble).max / 16  # so that a range's width is still a long double


@dataclass(frozen=True, eq=False)
class Population:
    """Samples, in columns. A variable is (wholes + offsets / 2**_OFFSET_BITS) * 2**exponents.

    That is near `positions`.
    """

    positions: Reals
    wholes: NDArray[np.object_]
    exponents: NDArray[np.int64]
    offsets: NDArray[np.int64]

    def __len__(self) -> int:
        return int(self.exponents.shape[1])

    def __getitem__(self, index: Any) -> Population:
        return Population(*(getattr(self, f.name)[:, index] for f in fields(self)))

    def __add__(self, other: Population) -> Population:
        return Population(
            *(np.hstack([getattr(x, f.name) for x in (self, other)]) for f in fields(self))
        )

    @property
    def samples(self) -> Samples:
        numerators = (self.wholes << _OFFSET_BITS) + self.offsets.astype(object)
        return Samples(numerators, self.exponents - _OFFSET_BITS)


class Search:
    """`confirmer` gives the error at the variables' values, or None if they do not count.

    It is slow, and serves where the `runner` of batches cannot, or is None.
    """

    def __init__(
        self,
        variables: Variables,
        backend: Backend,
        runner: BatchRunner | None,
        confirmer: Confirmer,
        has_offsets: bool,
        seed: int,
    ) -> None:
        self._variables, self._runner, self._confirmer = variables, runner, confirmer
        self._format, self._rng = finite_format(backend), np.random.default_rng(seed % 2**64)
        is_nearest = getattr(backend, "rounding", "nearest") in ("nearest", "away")
        self._reach = ((1 << _OFFSET_BITS - is_nearest) - 1) * has_offsets
        self._low, self._high = (
            np.clip(end, -_FARTHEST, _FARTHEST)
            for end in (Interval.around(variables.lows).high, Interval.around(variables.highs).low)
        )
        if not has_offsets:  # the ranges hold the backend's numbers alone
            own = Interval.around([self._format.lowest, self._format.largest])
            self._low, self._high = np.clip([self._low, self._high], own.high[0], own.low[1])
        self._best, self._errors = self._placed(self._low[:, :0]), np.zeros(0, np.longdouble)
        self._count, self.evaluations = _FIRST_COUNT, 0

    def restarted(self) -> Search:
        """Return a search that goes on past inputs at which a run fails."""
        search = copy(self)
        search._confirmer = self._confirmer.tolerant()
        return search

    def best(self, count: int, hints: Interval | None) -> list[list[Fraction]]:
        """Return the variables' values in the samples with the largest errors, or else guesses."""
        best = self._best if len(self._best) else self._next_samples(hints)
        return [self.values(best[[k]]) for k in range(min(count, len(best)))]

    def values(self, sample: Population) -> list[Fraction]:
        """Return one sample exactly, and within the ranges."""
        numerators, exponents = (part[:, 0].tolist() for part in sample.samples)
        ends = zip(numerators, exponents, self._variables.lows, self._variables.highs, strict=True)
        return [min(max(m * Fraction(2) ** e, low), high) for m, e, low, high in ends]

    def run(self, deadline: float, hints: Interval | None, goal: Any, seconds: float) -> None:
        """Search until the time is up, gains cease, or an error reaches the goal.

        `hints` are boxes in which large errors are likely. A generation may take `seconds`.
        """
        idle = 0
        while idle < _PATIENCE and not self._confirmer.is_finished:
            started, before = time.monotonic(), self._errors[:1].sum()
            is_first = not self.evaluations and seconds < _SECONDS_A_GENERATION
            if before >= goal or (started + seconds > deadline and not is_first):
                return
            progress.report("search", self.evaluations)
            self._generation(self._next_samples(hints), deadline)
            idle = idle + 1 if self._errors[:1].sum() <= 1.001 * before else 0
            seconds = time.monotonic() - started
            self._adapt(seconds)

    def _adapt(self, seconds: float) -> None:
        """Take more samples at once, while a generation is quick or is mostly overhead."""
        rows = max(len(self._variables), self._runner.rows if self._runner else 0, 1)
        most = max(4, min(_MOST_COUNT, _NUMBERS_AT_ONCE // rows)) if self._runner else 32
        if seconds < _SECONDS_A_GENERATION or self._count < 64:
            self._count *= 2
        self._count = min(self._count, most)

    def _generation(self, samples: Population, deadline: float) -> None:
        errors = self.errors(samples, deadline)
        self.evaluations += len(samples)
        together, errors = self._best + samples, np.append(self._errors, errors)
        _, distinct = np.unique(-errors, return_index=True)  # copies would crowd the others out
        kept = distinct[: min(_PARENTS, np.count_nonzero(errors[distinct] >= 0))]
        self._best, self._errors = together[kept], errors[kept]

    def errors(self, samples: Population, deadline: float) -> Reals:
        """Estimate each sample's error: NaN if it was not reached, and -1 if it does not count."""
        errors, waiting = np.full(len(samples), np.nan, np.longdouble), np.arange(len(samples))
        for tries_left in reversed(range(_BATCHES)):
            if (batch := self._batch(samples[waiting])) is None:
                break
            errors[waiting] = batch
            waiting = waiting[np.isnan(batch)]  # they branch otherwise than the batch's first
            if not (len(waiting) and tries_left) or time.monotonic() > deadline:
                return errors
        for k in waiting[:32]:
            if self._confirmer.is_finished or time.monotonic() > deadline:
                break
            error = self._confirmer(self.values(samples[[k]]))
            errors[k] = np.nan if error is None else Interval.around([error]).high[0, 0]
        return errors

    def _batch(self, samples: Population) -> Reals | None:
        """Return the errors by one run of them all, or None if that cannot be done."""
        if self._runner is None:
            return None
        try:
            with np.errstate(all="ignore"):
                return self._runner.errors(samples.samples)
        except SobitError:
            return None

    # Drawing

    def _next_samples(self, hints: Interval | None) -> Population:
        count, rng = self._count, self._rng
        if not len(self._best):
            count = max(count, 2 * _FIRST_COUNT)
        children = 3 * count // 4 if len(self._best) else 0
        hinted = 0 if hints is None else (count - children) * 3 // 4
        samples = self._children(children)
        if hints is not None:
            boxes = hints.ends[..., rng.integers(hints.ends.shape[2], size=hinted)]
            samples += self._within(-boxes[0], boxes[1])
        whole = np.ones(count - children - hinted)
        return samples + self._within(self._low * whole, self._high * whole)

    def evenly(self, count: int) -> Population:
        """Return samples spread evenly over the ranges."""
        share = self._rng.random((len(self._low), count))
        return self._placed(self._low + share * (self._high - self._low))

    def _within(self, low: Reals, high: Reals) -> Population:
        """Draw from each box: evenly, near its faces, near its largest corner, or near 0."""
        rng, (low, high) = self._rng, np.clip([low, high], -_FARTHEST, _FARTHEST)
        style, share = rng.integers(5, size=low.shape[1]), rng.random(low.shape)
        near = share * 2.0 ** -rng.uniform(1, 14, low.shape[1])
        face = np.where(rng.random(low.shape) < 0.5, near, 1 - near)
        largest = np.where(abs(high) >= abs(low), 1 - near, near)
        positions = low + (high - low) * np.select([style == 1, style > 2], [face, largest], share)
        small = positions * 2.0 ** -rng.uniform(0, 40, low.shape)
        is_small = (style == 2) & (low <= small) & (small <= high)
        samples = self._placed(np.where(is_small, small, positions))
        # In a sum, the error is largest when all the inputs round one way
        alike = np.flatnonzero(rng.random(len(samples)) < 0.25)
        samples.offsets[:, alike] = samples.offsets[:1, alike]
        return self._kept_within(samples)

    def _children(self, count: int) -> Population:
        """Vary the best samples: move some variables by a step of any size, or flip offsets."""
        rng, size = self._rng, len(self._low)
        ranks = (len(self._best) * rng.random(count) ** 2).astype(int)
        parents = self._best[ranks]
        rates = np.exp(rng.uniform(np.log(0.5 / max(size, 1)), 0, count))
        changes = rng.random((size, count)) < rates
        if size:  # each child differs in one variable at least
            changes[rng.integers(size, size=count), np.arange(count)] = True
        spacing = np.ldexp(np.longdouble(1), parents.exponents)
        width = self._high - self._low
        octaves = np.clip(np.log2(width / spacing).astype(float), 1, 40)
        steps = width * rng.normal(size=changes.shape) * 2.0 ** (-octaves * rng.random(count))
        moved = self._placed(parents.positions + steps)
        only_flips = rng.random(count) < 0.25
        stays = ~changes | only_flips
        child = Population(
            *(
                np.where(stays, getattr(parents, f.name), getattr(moved, f.name))
                for f in fields(Population)
            )
        )
        child.offsets[...] = np.where(changes & only_flips, -parents.offsets, parents.offsets)
        return self._kept_within(child)

    def _placed(self, positions: Reals) -> Population:
        """Return numbers of the backend near these positions, with offsets to either side."""
        own, rng = self._format, self._rng
        positions = np.maximum(np.minimum(positions, self._high), self._low)
        sizes = np.frexp(positions)[1].astype(np.int64)
        exponents = np.full_like(sizes, own.least_exponent)
        if own.floating:
            exponents = np.maximum(sizes - own.bits, exponents)
        # A wide format's last bits are beyond the positions', and are drawn
        drawn = np.maximum(sizes - exponents - (DIGITS - 8), 0)
        wholes = np.rint(np.ldexp(positions, -exponents - drawn)).astype(np.int64).astype(object)
        if drawn.any():
            inwards = (positions == self._low) * 1 - (positions == self._high) * 2
            wholes = wholes + (inwards * (drawn > 0)).astype(object)
            for start in range(0, drawn.max(), 62):
                more = np.clip(drawn - start, 0, 62)
                wholes = (wholes << more.astype(object)) + rng.integers(1 << more).astype(object)
        offsets = self._reach * rng.choice([-1, 1], positions.shape)
        return Population(positions, wholes, exponents, offsets)

    def _kept_within(self, samples: Population) -> Population:
        """Move a variable in by one place if rounding or its offset took it out of its range."""
        if self._format.floating:  # below a power of two the places are half as wide
            is_edge = (abs(samples.wholes) == 1 << self._format.bits - 1).astype(bool)
            is_below = is_edge & (samples.offsets * np.sign(samples.positions) < 0)
            samples.offsets[is_below] = np.sign(samples.offsets[is_below]) * (self._reach // 2)
        spacing = np.ldexp(np.longdouble(1), samples.exponents)
        near = np.flatnonzero(
            (samples.positions - 2 * spacing <= self._low)
            | (samples.positions + 2 * spacing >= self._high)
        )
        wholes = samples.wholes.flat[near]
        near = near[(abs(wholes) < 2**DIGITS).astype(bool)]
        wholes = samples.wholes.flat[near].astype(np.int64).astype(np.longdouble)
        values = (wholes + samples.offsets.flat[near] / 2**_OFFSET_BITS) * spacing.flat[near]
        rows = near // len(samples)
        inwards = 1 * (values < self._low[rows, 0]) - (values > self._high[rows, 0])
        samples.wholes.flat[near] += inwards.astype(object)
        return samples
