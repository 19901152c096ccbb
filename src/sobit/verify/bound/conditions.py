"""What it says of a graph's values that each run goes a given way through the branches."""

from __future__ import annotations

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit.verify.bound.intervals import (
    ANY_SIGN,
    LEAST_EXPONENT,
    NEGATIVE,
    POSITIVE,
    ZERO,
    Interval,
    Mask,
    power_of_two,
)
from sobit.verify.bound.paths import Trace
from sobit.verify.bound.polynomials import Monomial, direction
from sobit.verify.bound.rules import keeps_sign
from sobit.verify.bound.scheduling import Group
from sobit.verify.bound.sweep import Limits, Sweep

_MOST_RELATED = 8

ANY_PATH = -1
"""Stands for the path of a run about which nothing is assumed."""


class Conditions:
    """The tests of all the paths, and the signs that each path needs of them in each run.

    A test narrows its two operands in the finite run. Over the reals it narrows every node that is
    a * test + b as a polynomial, however that node was computed.
    """

    def __init__(self, trace: Trace) -> None:
        self._trace, self._polynomials = trace, trace.polynomials
        graph, ways = trace.graph, [path.way for path in trace.paths]
        assumed = [
            {
                test: signs
                for test, signs in way.assumed.items()
                if not self._is_implied(test, signs)
            }
            for way in ways
        ]
        tests = sorted({test for table in (*assumed, *(w.signs for w in ways)) for test in table})
        self.tests = np.array(tests, np.int64)
        self._operands = np.array([graph.operands[test] for test in tests], np.int64).T
        self._finite = self._table([way.signs for way in ways])
        self._exact = self._finite & self._table(assumed)
        self._last: tuple[tuple[Any, ...], tuple[Sweep, Mask]] | None = None
        self.relate()

    def _table(self, needs: Sequence[dict[int, int]]) -> NDArray[np.int64]:
        columns = [*needs, {}]  # the last is that of ANY_PATH
        rows = [[each.get(test, ANY_SIGN) for each in columns] for test in self.tests.tolist()]
        return np.array(rows, np.int64).reshape(len(self.tests), len(columns))

    def _is_implied(self, test: int, signs: int) -> bool:
        """Say whether the ranges alone keep a test on its side of 0, or at worst at 0."""
        trace, polynomial = self._trace, self._polynomials[test]
        variables: dict[Monomial, int] = {(node,): k for k, node in trace.graph.inputs.items()}
        if not polynomial.keys() <= {(), *variables}:
            return False
        ends = [
            sorted(c * each[variables[m]] for each in (trace.variables.lows, trace.variables.highs))
            for m, c in polynomial.items()
            if m
        ]
        low, high = (polynomial.get((), 0) + sum(pair[k] for pair in ends) for k in (0, 1))
        return bool((low >= 0 and signs & POSITIVE) or (high <= 0 and signs & NEGATIVE))

    def relate(self) -> None:
        """Find each node that is a * test + b. Call it again when the graph has grown."""
        if not len(self.tests):
            return
        along: defaultdict[Any, list[tuple[int, Any, Any]]] = defaultdict(list)
        for row, test in enumerate(self.tests.tolist()):
            key, scale, shift = direction(self._polynomials[test])
            if key:
                along[key].append((row, scale, shift))
        related = [(test, row, 1, 0) for row, test in enumerate(self.tests.tolist())]
        for each in along.values():
            each.sort(key=_offset)
        sources = {*self._trace.graph.inputs.values(), *self._operands.ravel().tolist()}
        for node in range(len(self._trace.graph)):
            key, a, b = direction(self._polynomials[node])
            near = along.get(key, [])
            if len(near) > _MOST_RELATED and node not in sources:
                # A floor makes hundreds. Those that are 0 far from this node reach it by `sources`
                first = max(0, bisect(near, b / a, key=_offset) - _MOST_RELATED // 2)
                near = near[first : first + _MOST_RELATED]
            related += [(node, row, a / c, b - a / c * d) for row, c, d in near]
        nodes, rows, factors, shifts = zip(*related, strict=True)
        self._related, self._rows = np.array(nodes), np.array(rows)
        self._factors, self._shifts = Interval.around(factors), Interval.around(shifts)
        self._limited = np.union1d(self._related, self._operands)

    @property
    def size(self) -> int:
        """How many limits a box has."""
        return len(self._related) if len(self.tests) else 0

    def diverging_test(self, finite_path: int, exact_path: int) -> int | None:
        """Return the first test that the two runs decide differently, if there is one."""
        first, second = (self._trace.paths[k].way.signs for k in (finite_path, exact_path))
        return next((test for test in first if not first[test] & second.get(test, ANY_SIGN)), None)

    def sweep(
        self, boxes: Interval, groups: Sequence[Group], finite_paths: Any, exact_paths: Any
    ) -> tuple[Sweep, Mask]:
        """Enclose the graph where the runs go these ways, and say on which boxes they may."""
        asked = boxes.ends.copy(), finite_paths, exact_paths, len(groups)
        if self._last is None or not all(map(np.array_equal, asked, self._last[0])):
            self._last = None  # which frees its memory
            self._last = asked, self._swept(boxes, groups, finite_paths, exact_paths)
        return self._last[1]

    def _swept(
        self, boxes: Interval, groups: Sequence[Group], finite_paths: Any, exact_paths: Any
    ) -> tuple[Sweep, Mask]:
        trace = self._trace
        sweep = Sweep(trace.graph, boxes)
        if not len(self.tests):
            sweep.forward(groups)
            inputs = sweep[list(trace.graph.inputs.values())].exact
            return sweep, ~inputs.is_empty.any(axis=0)
        finite, exact = self._finite[:, finite_paths], self._exact[:, exact_paths]
        is_possible = np.ones(finite.shape[1], bool)
        limits = self._limits(None, finite, exact)
        for more in (True, len(self.tests) > 1, False):  # each pass narrows by what the last found
            sweep.forward(groups, limits)
            tests, limited = sweep[self.tests], sweep[self._limited]
            finite, exact = finite & tests.finite.signs, exact & tests.exact.signs
            is_alike = keeps_sign(tests) & tests.error.is_defined
            finite, exact = (np.where(is_alike, finite & exact, x) for x in (finite, exact))
            is_possible &= (finite != 0).all(axis=0) & (exact != 0).all(axis=0)
            is_possible &= ~(limited.exact.is_empty | limited.finite.is_empty).any(axis=0)
            is_settled = tests.error.is_defined[:, is_possible].all() and sweep.passes > 1
            if is_settled or not (more and is_possible.any()):
                break
            limits = self._limits(sweep, finite, exact)
        return sweep, is_possible

    def _limits(self, sweep: Sweep | None, finite_signs: Any, exact_signs: Any) -> Limits:
        ends = np.full((4, len(self._trace.graph), finite_signs.shape[1]), np.inf, np.longdouble)
        limits = Limits(Interval(ends[:2]), Interval(ends[2:]))
        finite, exact = _having(finite_signs, 0), _having(exact_signs, 0)
        if sweep is not None:
            tests, (left, right) = sweep[self.tests], self._operands
            # A multiple of 2**grid that is not 0 is at least that large
            grid = np.fmin(np.fmax(tests.grid, LEAST_EXPONENT - 1), 0).astype(np.int64)
            finite = _having(finite_signs, (grid >= LEAST_EXPONENT) * power_of_two(grid))
            finite = finite.narrowed(tests.finite)
            exact = exact.narrowed(tests.exact).narrowed(finite - tests.error)
            _narrow(limits.finite, left, sweep[right].finite + finite)
            _narrow(limits.finite, right, sweep[left].finite - finite)
        _narrow(limits.finite, self.tests, finite)
        _narrow(limits.exact, self._related, self._factors * exact[self._rows] + self._shifts)
        return limits


def _offset(test: tuple[int, Any, Any]) -> Any:
    return test[2] / test[1]


def _having(signs: Any, gap: Any) -> Interval:
    """Return the hull of the numbers that have these signs, and are 0 or at least `gap` in size."""
    short = np.where(signs & ZERO, 0, -gap)
    ends = [np.where(signs & side, np.inf, short) for side in (NEGATIVE, POSITIVE)]
    return Interval(np.array(ends, np.longdouble))


def _narrow(limits: Interval, nodes: Any, by: Interval) -> None:
    np.fmin.at(limits.ends.swapaxes(0, 1), nodes, by.ends.swapaxes(0, 1))
