"""The bound on one output, on one box, where each run goes a given way through the branches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sobit import limits
from sobit.errors import Unsupported
from sobit.verify.bound.conditions import ANY_PATH, Conditions
from sobit.verify.bound.graph import Nodes
from sobit.verify.bound.intervals import Interval, Mask, Reals
from sobit.verify.bound.paths import Path, Trace
from sobit.verify.bound.scheduling import Group
from sobit.verify.bound.sweep import Sweep
from sobit.verify.options import Measure

IMPOSSIBLE = -1
"""The bound of a case that no input is in."""

NUMBERS_AT_ONCE = 2**18
_MOST_JUMP_FORMULAS = 2_000


@dataclass(frozen=True, eq=False)
class Cases:
    """Many cases. `pairs` index the `Prover`'s, and `outputs` count through a path's elements.

    `boxes` has a column for each case, or one for all if they also share their pair.
    """

    boxes: Interval
    pairs: NDArray[np.int64]
    outputs: NDArray[np.int64]


class Outcome(NamedTuple):
    """The bound of each case, the same as an absolute error, and its part without any jump."""

    upper: Reals
    sweep: Sweep
    absolute: Reals
    roundoff: Reals
    is_faulty: Mask


class CaseBounds:
    """Bounds cases. A pair is the path of the finite run, and that of the run over the reals.

    Call its methods under `upward()`.
    """

    def __init__(self, trace: Trace, measure: Measure) -> None:
        self.trace, self._measure = trace, measure
        self.conditions = Conditions(trace)
        paths, self._zero = trace.paths, trace.graph.rational(0)
        self.counts = np.array([max(1, sum(x.size for x in p.outputs.values())) for p in paths])
        self.outputs = np.full((self.counts.max(), len(paths)), self._zero)
        self._names = np.zeros(self.outputs.shape, np.int64)
        self._is_required = np.zeros((len(trace.graph), len(paths)), bool)
        for k, path in enumerate(paths):
            sizes = [x.size for x in path.outputs.values()]
            self._names[: sum(sizes), k] = np.repeat(np.arange(len(sizes)), sizes)
            self.outputs[: sum(sizes), k] = _flat(path)
            self._is_required[path.way.required, k] = True
        self._groups: list[Group] = []
        self._scheduled = 0
        self.pairs = self._possible_pairs()
        self.is_broken = np.array([_is_broken(paths[a], paths[b]) for a, b in self.pairs.T], bool)

    @property
    def groups(self) -> list[Group]:
        graph = self.trace.graph
        if self._scheduled < len(graph):
            self._groups += self.trace.scheduler.groups(range(self._scheduled, len(graph)))
            self._scheduled = len(graph)
        return self._groups

    @property
    def batch(self) -> int:
        """How many boxes to take at once."""
        return max(1, NUMBERS_AT_ONCE // (len(self.trace.graph) + self.conditions.size))

    def _possible_pairs(self) -> NDArray[np.int64]:
        paths = self.trace.paths
        pairs = np.array(
            [
                (a, b)
                for a, finite in enumerate(paths)
                for b, exact in enumerate(paths)
                if finite.way.is_finite and exact.way.is_exact
                if finite.precondition == exact.precondition
            ]
        ).T
        if len(paths) == 1:
            return pairs
        if pairs.shape[1] > max(self.batch, 4 * len(paths)):
            pairs = pairs[:, self._may_meet()[tuple(pairs)]]
        self._require_few(pairs.shape[1])
        is_possible = [mask for _, mask in self._on_whole_box(pairs)]
        return pairs[:, np.concatenate([np.zeros(0, bool), *is_possible])]

    def _may_meet(self) -> Mask:
        """Mark the pairs of paths that allow each test some true value in common.

        This takes a sweep for each path, and spares one for most of the pairs.
        """
        own, tests = np.arange(len(self.trace.paths)), self.conditions.tests
        self._require_few(2 * len(own))
        alone = np.array([own, np.full_like(own, ANY_PATH)])
        finite, exact = (
            np.concatenate([x[tests].exact.ends for x, _ in self._on_whole_box(each)], axis=2)
            for each in (alone, alone[::-1])
        )
        common = (Interval(finite[..., [k]]).meet(Interval(exact)) for k in own)
        return np.array([~each.is_empty.any(axis=0) for each in common])

    def _on_whole_box(self, pairs: NDArray[np.int64]) -> Iterator[tuple[Sweep, Mask]]:
        for start in range(0, pairs.shape[1], self.batch):
            part = pairs[:, start : start + self.batch]
            boxes = Interval(np.repeat(self.trace.box.ends, part.shape[1], axis=2))
            yield self.conditions.sweep(boxes, self.groups, *part)

    def _require_few(self, sweeps: int) -> None:
        if sweeps * (len(self.trace.graph) + self.conditions.size) > 25 * limits.MAX_PROOF_NODES:
            count = len(self.trace.paths)
            raise Unsupported(f"the {count} ways through the branches are too long to compare")

    @cached_property
    def _jumps(self) -> Nodes:
        """For each output and pair, the nodes (t, q, r, a, b): the outputs differ by q t + r.

        The runs decide the test t differently, so that it is no larger than its own error. Where
        the subject is continuous, r is often 0. Both a and b are that same difference, written in
        the tests of one path, whose signs are known. Without such formulas, the nodes are -1.
        """
        jumps = np.full((5, len(self.outputs), self.pairs.shape[1]), -1)
        left = _MOST_JUMP_FORMULAS
        for pair, (a, b) in enumerate(self.pairs.T.tolist()):
            if a == b or self.is_broken[pair]:
                continue
            test = self.conditions.diverging_test(a, b)
            test = self._zero if test is None else test
            for k, (first, second) in enumerate(self.outputs[:, [a, b]].tolist()):
                if first != second and (left := left - 1) >= 0:
                    jumps[:, k, pair] = test, *self._formulas(first, second, test, (a, b))
        if left < _MOST_JUMP_FORMULAS:
            self.conditions.relate()
        return jumps

    def _formulas(self, first: int, second: int, test: int, pair: Any) -> tuple[int, ...]:
        """Return the q, r, a and b of two outputs. For complex ones, return their moduli."""
        graph, polynomials = self.trace.graph, self.trace.polynomials

        def of_reals(left: int, right: int) -> tuple[int, ...]:
            tests = (tuple(self.trace.paths[k].way.signs) for k in pair)
            written = (polynomials.in_terms_of(left, right, each) for each in tests)
            return *polynomials.divided(left, right, test), *written

        if not self._is_complex[[first, second]].any():
            return of_reals(first, second)
        parts = (
            graph.operands[x] if self._is_complex[x] else (x, self._zero) for x in (first, second)
        )
        real, imaginary = map(of_reals, *parts)
        return tuple(graph.exactly("complex", *both) for both in zip(real, imaginary, strict=True))

    @cached_property
    def _is_complex(self) -> Mask:
        """Mark the nodes that stand for complex outputs."""
        graph = self.trace.graph
        return np.array([kind.operation == "complex" for kind in graph.kinds])[graph.kind_of]

    def __call__(self, cases: Cases, backward: bool = True) -> Outcome:
        """Bound these cases. Without the `backward` pass that is quicker, and looser."""
        jumps, columns = self._jumps[:, cases.outputs, cases.pairs], cases.boxes.ends.shape[2]
        finite_paths, exact_paths = self.pairs[:, cases.pairs]
        own = finite_paths[:columns], exact_paths[:columns]
        sweep, is_possible = self.conditions.sweep(cases.boxes, self.groups, *own)
        finite, exact = (self.outputs[cases.outputs, x] for x in (finite_paths, exact_paths))
        error = sweep.at(finite[np.newaxis]).error
        if backward:
            error = error.narrowed(sweep.backward(finite))
        roundoff = upper = error.largest[0]
        if (differ := finite != exact).any():
            is_complex = self._is_complex[finite] | self._is_complex[exact]
            test, factor, rest, a, b = (sweep.at(nodes[np.newaxis]) for nodes in jumps)
            # Of a complex number only the modulus is known, so it may point either way
            found, true, remainder, difference = (
                x.hull(-x).where(is_complex, x)
                for x in (
                    sweep.at(finite[np.newaxis]).finite,
                    sweep.at(exact[np.newaxis]).exact,
                    rest.exact,
                    a.exact.meet(b.exact),
                )
            )
            jump = factor.exact * Interval.within(test.error.largest) + remainder
            jumped = (error + jump.meet(difference)).only(jumps[:1] >= 0)
            upper = np.where(differ, (found - true).meet(jumped).largest[0], upper)
        absolute = upper
        if self._measure != "absolute":
            own_facts = sweep.at(finite[np.newaxis])
            sizes = self._sizes(sweep, cases, exact_paths)
            beyond = np.where(own_facts.absolute[0] == 0, 0, own_facts.absolute[0] / sizes)
            in_proportion = np.where(differ, np.inf, own_facts.relative[0] + beyond)
            upper = np.fmin(np.where(upper == 0, 0, upper / sizes), in_proportion)
        is_faulty = self.is_broken[cases.pairs] | self.faults(sweep, *own).any(axis=(0, 1))
        upper = np.where(is_faulty | ~(upper >= 0), np.inf, upper)
        upper = np.where(is_possible, upper, IMPOSSIBLE)
        return Outcome(upper, sweep, absolute, roundoff, is_faulty)

    def faults(self, sweep: Sweep, finite_paths: Any, exact_paths: Any) -> Mask:
        """Mark, for each of the two runs, the nodes that it needs and that may have no value."""
        facts = sweep[: len(self._is_required)]
        return np.array(
            [
                self._is_required[:, finite_paths] & ~facts.finite.is_defined,
                self._is_required[:, exact_paths] & ~facts.exact.is_defined,
            ]
        )

    def _sizes(self, sweep: Sweep, cases: Cases, paths: NDArray[np.int64]) -> Reals:
        """Return the least that a relative error is divided by."""
        if self._measure == "elementwise" or len(self.outputs) == 1:
            return sweep.at(self.outputs[cases.outputs, paths][np.newaxis]).exact.least[0]
        own = paths[: cases.boxes.ends.shape[2]]
        least, names = sweep.at(self.outputs[:, own]).exact.least, self._names[:, own]
        sizes = np.array([(least * (names == k)).max(axis=0) for k in range(names.max() + 1)])
        return sizes[self._names[cases.outputs, paths], np.arange(len(own))]


def _flat(path: Path) -> Nodes:
    return np.concatenate([np.empty(0, np.int64), *(x.ravel() for x in path.outputs.values())])


def _is_broken(finite: Path, exact: Path) -> bool:
    """Say whether runs that went these ways would have no outputs to compare."""
    shapes = [[(name, x.shape) for name, x in path.outputs.items()] for path in (finite, exact)]
    return bool(finite.fault or exact.fault) or shapes[0] != shapes[1]
