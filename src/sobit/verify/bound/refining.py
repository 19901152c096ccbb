"""Branch and bound: split the cases with the largest bounds, until that no longer helps."""

from __future__ import annotations

import time
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit import progress
from sobit.verify.bound.cases import IMPOSSIBLE, NUMBERS_AT_ONCE, CaseBounds, Cases
from sobit.verify.bound.intervals import Interval, Reals, power_of_two
from sobit.verify.bound.upward import upward

TOLERANCE = 0.002
"""Splitting ends when it could lower the bound by no more than this share."""

_FIRST_WIDTH, _MOST_WIDTH, _FAULTS_AT_ONCE, _PROBES = 32, 2048, 16, 24
_POOL_BYTES = 2**28
_KEPT = 64


@dataclass(frozen=True, eq=False)
class Pool:
    """Cases and their bounds. A case has been split `depth` times."""

    ends: Reals
    pairs: NDArray[np.int64]
    outputs: NDArray[np.int64]
    upper: Reals
    depth: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.upper)

    def __getitem__(self, index: Any) -> Pool:
        return Pool(*(getattr(self, f.name)[..., index] for f in fields(self)))

    def __add__(self, other: Pool) -> Pool:
        parts = ([getattr(x, f.name) for x in (self, other)] for f in fields(self))
        return Pool(*(np.concatenate(pair, axis=-1) for pair in parts))

    @property
    def cases(self) -> Cases:
        return Cases(Interval(self.ends), self.pairs, self.outputs)

    def worst(self, count: int) -> NDArray[np.intp]:
        """Return the positions of the largest bounds in order; of infinite ones, the deepest."""
        some = np.arange(len(self))
        if len(self) > count:
            some = np.flatnonzero(self.upper >= np.partition(self.upper, -count)[-count])
        return some[np.lexsort((-self.depth[some], -self.upper[some]))[:count]]


class Refiner:
    """Keeps cases that cover all the inputs, so that the largest of their bounds holds for all.

    Each output first gets the forward pass's bound on the whole box, and waits. It enters the pool
    if that is among the worst. `floor` is the bound on some tiny box, which no splitting can beat.
    It only says when to stop, and so need not be right. The pool `is_exhausted` if its worst case
    is at the floor, or cannot be split.
    """

    def __init__(self, case_bounds: CaseBounds) -> None:
        self._case_bounds, self._box = case_bounds, case_bounds.trace.box
        self._rng = np.random.default_rng(0)
        self.floor, self._set_aside = np.longdouble(0), np.longdouble(IMPOSSIBLE)
        self.boxes = 0
        self.is_done = self.is_exhausted = not case_bounds.pairs.size
        self._width, self._seconds_a_round = _FIRST_WIDTH, 0.0
        graph = case_bounds.trace.graph
        uses = np.bincount([x for each in graph.operands for x in each], minlength=len(graph))
        self._weights = np.sqrt([uses[graph.inputs[k]] + 1.0 for k in range(len(graph.inputs))])
        none = np.zeros(0, np.int64)
        self.pool = Pool(self._box.ends[..., :0], none, none, np.zeros(0, np.longdouble), none)
        with upward():
            self._waiting = self._surveyed()

    @property
    def upper(self) -> np.longdouble:
        """The bound for all the inputs: infinite if there is none, negative if they are none."""
        bounds = self.pool.upper, self._waiting.upper[:1]
        return max(self._set_aside, *(each.max(initial=IMPOSSIBLE) for each in bounds))

    def _surveyed(self) -> Pool:
        """Return all the outputs of all the pairs, worst first, without their boxes."""
        case_bounds, started = self._case_bounds, time.monotonic()
        counts = case_bounds.counts[case_bounds.pairs[0]]
        pairs = np.repeat(np.arange(len(counts)), counts)
        outputs = np.concatenate([pairs[:0], *map(np.arange, counts)])
        upper = np.full(len(pairs), np.inf, np.longdouble)
        for pair in np.flatnonzero(counts > 1):  # a lone output may as well go straight on
            own = pairs == pair
            upper[own] = case_bounds(
                Cases(self._box, pairs[own], outputs[own]), backward=False
            ).upper
        self._seconds_a_round = time.monotonic() - started
        waiting = Pool(np.empty((2, 0, len(pairs))), pairs, outputs, upper, 0 * pairs)
        return waiting[np.argsort(-upper, kind="stable")]

    def refine(self, deadline: float, enough: Any = 0, too_much: Any = np.inf) -> None:
        """Go on until the time is up, the bound is `enough`, or it must stay above `too_much`."""
        while not self.is_done:
            started = time.monotonic()
            is_late = started + self._seconds_a_round > deadline
            is_clear = self.upper <= enough or self.floor > too_much
            # However late it is, the first pass ends: with a bound, or with a case that has none
            has_ended = self.upper < np.inf or (self.pool.upper == np.inf).any()
            if len(self.pool) and has_ended and (is_late or is_clear):
                return
            progress.report("boxes", self.boxes)
            self.step()
            self._seconds_a_round = time.monotonic() - started

    def step(self) -> None:
        """Bound more of the waiting outputs, or split the worst cases once."""
        with upward():
            self._round()

    def _round(self) -> None:
        pool, threshold = self.pool, self.floor * (1 + TOLERANCE)
        worst = pool.upper.max(initial=IMPOSSIBLE)
        if len(self._waiting) and (not len(pool) or self._waiting.upper[0] > max(worst, threshold)):
            return self._admit()
        count = _FAULTS_AT_ONCE if worst == np.inf else self._width
        chosen = pool.worst(max(1, min(count, self._case_bounds.batch // 3)))
        chosen = chosen[pool.upper[chosen] > threshold]
        halves, can_split = self._halves(pool[chosen])
        if not (len(chosen) and can_split[0]) or pool.ends.nbytes > _POOL_BYTES:
            self.is_done, self.is_exhausted = True, not can_split[:1].any()
            return None
        self._width = min(_MOST_WIDTH, self._width * 5 // 4)
        probes = self._probes(pool[chosen[:_PROBES]])
        bounded = self._bounded(halves + probes)
        halves, tiny = bounded[: len(halves)], bounded.upper[len(halves) :]
        self.floor = max(self.floor, tiny[tiny < np.inf].max(initial=0))
        self.pool = self._pruned(pool[np.delete(np.arange(len(pool)), chosen[can_split])] + halves)
        return None

    def _admit(self) -> None:
        """Give the worst waiting outputs the backward pass, on the whole box."""
        waiting, nodes = self._waiting, len(self._case_bounds.trace.graph)
        is_one_pair = (waiting.pairs == waiting.pairs[0]).all()
        count = max(1, 8 * NUMBERS_AT_ONCE // nodes) if is_one_pair else self._case_bounds.batch
        taken, self._waiting = waiting[:count], waiting[count:]
        ends = np.repeat(self._box.ends, len(taken), axis=2)
        self.pool += self._bounded(replace(taken, ends=ends), is_one_pair)

    def _bounded(self, pool: Pool, is_one_box: Any = False) -> Pool:
        """Bound the cases, and shrink each box to where the runs can go its ways."""
        cases = (
            replace(pool.cases, boxes=Interval(pool.ends[..., :1])) if is_one_box else pool.cases
        )
        outcome, inputs = self._case_bounds(cases), self._case_bounds.trace.graph.inputs
        values = outcome.sweep[[inputs[k] for k in range(len(inputs))]].exact
        ends, upper = (
            Interval(pool.ends).narrowed(values).ends,
            np.minimum(pool.upper, outcome.upper),
        )
        self.boxes += len(pool)
        return Pool(ends, pool.pairs, pool.outputs, upper, pool.depth)

    def _pruned(self, pool: Pool) -> Pool:
        """Set aside the cases that will not be split, but for the worst few."""
        is_kept = pool.upper > self.floor
        is_kept[pool.worst(_KEPT)] = True
        self._set_aside = max(self._set_aside, pool.upper[~is_kept].max(initial=IMPOSSIBLE))
        return pool[is_kept & (pool.upper >= 0)] if (pool.upper >= 0).any() else pool[:1]

    def _halves(self, pool: Pool) -> tuple[Pool, NDArray[np.bool_]]:
        """Split each box across the variable that is widest for its range and its uses.

        A width is a share of the range's length or of its octaves, whichever is more. The small
        end of a range such as 1 to 10**9 is short, and yet its numbers differ manyfold.
        """
        low, high = -pool.ends[0], pool.ends[1]
        share = (high - low) / (self._box.high - self._box.low)
        cuts = _cuts(low, high, share)
        whole = _octaves(self._box.low, self._box.high)
        share = np.maximum(share, _octaves(low, high) / np.maximum(whole, 1) * (whole > 0))
        scores = np.where((low < cuts) & (cuts < high), share * self._weights[:, np.newaxis], 0)
        can_split = scores.max(axis=0, initial=0) > 0
        if not can_split.any():
            return pool[:0], can_split
        cases = np.flatnonzero(can_split)
        axes, columns = scores.argmax(axis=0)[cases], np.arange(len(cases))
        below, above = pool[cases], pool[cases]
        below.ends[1, axes, columns], above.ends[0, axes, columns] = (
            cuts[axes, cases],
            -cuts[axes, cases],
        )
        halves = below + above
        halves.depth[:] += 1
        return halves, can_split

    def _probes(self, pool: Pool) -> Pool:
        """Return a tiny box in each: at its corner of largest size, at another, or inside."""
        low, high = -pool.ends[0], pool.ends[1]
        graph = self._case_bounds.trace.graph
        rounding = graph.kind(graph.inputs[0]).rounding
        assert rounding is not None
        own, size = rounding.format, np.maximum(abs(low), abs(high))
        # Within a few last places a bound is the very error, which says nothing of its neighbours
        places = power_of_two(4 - own.bits) * (size if own.floating else 1)
        width = np.maximum((high - low) / 2**20, np.minimum(places, (high - low) / 2**8))
        style = self._rng.integers(3, size=len(pool))
        where = self._rng.random(low.shape)
        where = np.select([style == 0, style == 1], [abs(high) >= abs(low), where < 0.5], where)
        start = low + where * (high - low - width)
        ends = np.minimum(np.array([-start, start + width]), pool.ends)
        return Pool(ends, pool.pairs, pool.outputs, pool.upper, pool.depth)


def _octaves(low: Reals, high: Reals) -> Reals:
    """Return how many times a number doubles from one end to the other, or 0 if 0 is within."""
    has_one_sign = (low > 0) | (high < 0)
    octaves: Reals = abs(np.log2(np.where(has_one_sign, high / np.where(has_one_sign, low, 1), 1)))
    return octaves


def _cuts(low: Reals, high: Reals, share: Reals) -> Reals:
    """Return where to split: at 0, at the middle or, across many binades, nearer to 0."""
    near, far = np.minimum(abs(low), abs(high)), np.maximum(abs(low), abs(high))
    towards_zero = np.where(
        near == 0, far * np.minimum(0.5, 2 * np.sqrt(share)), np.sqrt(near) * np.sqrt(far)
    )
    cuts = np.where(far > 64 * near, np.sign(low + high) * towards_zero, low / 2 + high / 2)
    return np.where((low < 0) & (high > 0), 0, cuts)
