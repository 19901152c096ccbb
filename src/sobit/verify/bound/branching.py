"""One way through a subject's branches: the choices that it makes, and what they imply."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from sobit import limits
from sobit.errors import Unsupported
from sobit.execution.places import Place
from sobit.verify.bound.graph import Nodes
from sobit.verify.bound.intervals import ANY_SIGN, NEGATIVE, POSITIVE, ZERO, Interval, is_open
from sobit.verify.bound.polynomials import Polynomials
from sobit.verify.bound.rules import EXACT, FINITE
from sobit.verify.bound.scheduling import Scheduler
from sobit.verify.bound.sweep import Sweep
from sobit.verify.bound.upward import upward

Choices: TypeAlias = tuple[int, ...]
"""Which option to take at each choice, from the first on."""

SIGNS = {
    "<": NEGATIVE,
    "<=": NEGATIVE + ZERO,
    "==": ZERO,
    "!=": NEGATIVE + POSITIVE,
    ">=": ZERO + POSITIVE,
    ">": POSITIVE,
}

_MOST_PARTS = 4096

TOO_MANY_WAYS = (
    f"the ranges lead more than {limits.MAX_PROOF_PATHS} ways through the branches, as they do"
    " when a loop's length depends on the inputs"
)


class Option(NamedTuple):
    """An outcome, and whether the finite run and the run over the reals may come to it."""

    outcome: Any
    is_finite: bool
    is_exact: bool


class Way:
    """Follows `script`, and after that takes the first option, leaving the others to `postpone`.

    A *test* is the node of the unrounded difference of two numbers that are compared. `signs` has
    the signs that this way needs of each, and `assumed` those that a precondition does. While
    `is_assuming`, only the run over the reals decides. `required` has the nodes that must have
    values. `is_finite` and `is_exact` say which runs may still go this way.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        polynomials: Polynomials,
        box: Interval,
        script: Choices,
        postpone: Callable[[Choices], None],
    ) -> None:
        self._scheduler, self._script, self._postpone = scheduler, script, postpone
        self.graph = scheduler.graph
        self.polynomials = polynomials
        self.choices: list[int] = []
        self.places: dict[int, Place | None] = {}
        self.signs: dict[int, int] = {}
        self.assumed: dict[int, int] = {}
        self.required: list[int] = []
        self.operations: Counter[Place] = Counter()
        self.diverged_at: Place | None = None
        self.is_finite = self.is_exact = True
        self.is_assuming = False
        self._repeats: Counter[Any] = Counter()
        self._waiting: list[int] = []
        self._ran: set[int] = set()
        self._parts: dict[int, set[int]] = {}
        self._is_never_negative: dict[int, bool] = {}
        # The first column heeds this way's choices in the finite run, and the second over the reals
        self._sweep = Sweep(self.graph, Interval(np.repeat(box.ends, 2, axis=2)))

    def ran(self, nodes: Any, is_required: bool = True) -> Any:
        """Hear that the run computed these nodes, and return them."""
        listed = [nodes] if type(nodes) is int else nodes.ravel().tolist()
        self._waiting += [node for node in listed if node not in self._ran]
        self._ran.update(listed)
        if is_required and not self.is_assuming:
            self.required += listed
        return nodes

    def ran_with_operands(self, nodes: Iterable[int]) -> None:
        """Hear of nodes that were made for the proof alone, from others that were made likewise."""
        waiting = list(nodes)
        while waiting:
            if (node := waiting.pop()) not in self._ran:
                self._ran.add(node)
                self._waiting.append(node)
                waiting += self.graph.operands[node]

    def rational(self, value: Any) -> int:
        return self.ran(self.graph.rational(mpq(value)))  # type: ignore[no-any-return]

    def repeats(self, *step: Any) -> int:
        """Count the times that this run has taken a step."""
        self._repeats[step] += 1
        return self._repeats[step]

    def enclosures(self, nodes: Any) -> tuple[Interval, Interval]:
        """Return the nodes' values in the finite run and over the reals, for all the inputs."""
        new, self._waiting = set(self._waiting), []
        with upward():
            self._sweep.forward(self._scheduler.groups(new))
        facts = self._sweep[np.ravel(nodes)]
        return Interval(facts.finite.ends[..., :1]), Interval(facts.exact.ends[..., 1:])

    def parts(self, whole: int) -> set[int]:
        """Return the nodes that a chain of one operation, such as a sum, joins into this one."""
        if whole not in self._parts:
            graph, waiting = self.graph, [whole]
            parts: set[int] = set()
            while waiting and len(parts) < _MOST_PARTS:
                parts.add(node := waiting.pop())
                if graph.kind(node).operation in (graph.kind(whole).operation, "round"):
                    waiting += [each for each in graph.operands[node] if each not in parts]
            self._parts[whole] = set() if waiting else parts
        return self._parts[whole]

    def is_never_negative(self, whole: int, parts: set[int]) -> bool:
        """Say whether, over the reals, no part of a node is negative for any input."""
        if whole not in self._is_never_negative:
            self.enclosures(whole)
            self._is_never_negative[whole] = bool(
                (self._sweep[list(parts)].exact.low[:, 0] >= 0).all()
            )
        return self._is_never_negative[whole]

    def choose(self, options: Sequence[Option], place: Place | None) -> Any:
        """Return the outcome of one of the options that a run may still take."""
        open_ = [
            x for x in options if (x.is_finite and self.is_finite) or (x.is_exact and self.is_exact)
        ]
        position, choice = len(self.choices), 0
        if len(open_) > 1:
            if position < len(self._script):
                choice = self._script[position]
            else:
                for other in range(1, len(open_)):
                    self._postpone((*self.choices, other))
            self.choices.append(choice)
        option = (open_ or options)[choice]
        if not (option.is_finite and option.is_exact):
            self.diverged_at = self.diverged_at or place
        self.is_finite &= option.is_finite
        self.is_exact &= option.is_exact
        return option.outcome

    def count_open(self, tests: Nodes, signs: int) -> int:
        """Count the tests that may go either way."""
        finite, exact = self.enclosures(tests)
        return int(np.count_nonzero(is_open(finite.signs | exact.signs, signs)))

    def outcomes(self, tests: Nodes, signs: int, place: Place | None) -> NDArray[np.bool_]:
        """Decide whether each test has one of these signs."""
        finite, exact = (x.signs.ravel() for x in self.enclosures(tests))
        outcomes = (exact | finite) & signs != 0
        for k in np.flatnonzero(is_open(exact | finite, signs)):
            test = int(np.ravel(tests)[k])
            outcomes[k] = self._decide(test, signs, int(finite[k]), int(exact[k]), place)
        return np.reshape(outcomes, np.shape(tests))

    def _decide(self, test: int, signs: int, finite: int, exact: int, place: Place | None) -> bool:
        chosen = self.assumed if self.is_assuming else self.signs
        before = chosen.get(test, ANY_SIGN)
        exact &= before & self.assumed.get(test, ANY_SIGN)
        finite = exact if self.is_assuming else finite & before
        options = [
            Option(each, bool(finite & each), bool(exact & each))
            for each in (signs, ANY_SIGN - signs)
        ]
        taken: int = self.choose(options, place)
        chosen[test] = before & taken
        self.places.setdefault(test, place)
        self._narrow(test, chosen[test])
        return taken == signs

    def _narrow(self, test: int, signs: int) -> None:
        """Bring the two numbers of a test into the order chosen, which spares later choices."""
        allowed = Interval.between(
            -np.inf if signs & NEGATIVE else 0, np.inf if signs & POSITIVE else 0
        )
        fields, (left, right) = self._sweep.fields, self.graph.operands[test]
        views = [(EXACT, [1])] if self.is_assuming else [(FINITE, [0]), (EXACT, [1])]
        with upward():
            for field, columns in views:
                x, y = (Interval(fields[field, [node]][..., columns]) for node in (left, right))
                fields[field, left, columns] = x.narrowed(y + allowed).ends[:, 0]
                fields[field, right, columns] = y.narrowed(x - allowed).ends[:, 0]

    def locate(
        self, node: int, least: int, most: int, edge: Callable[[int], Any], place: Any
    ) -> int:
        """Return the greatest k with edge(k) <= the node, which is known to be in this range."""
        if most - least > limits.MAX_PROOF_PATHS:
            raise Unsupported(TOO_MANY_WAYS)
        while least < most:
            middle = (least + most + 1) // 2
            test = self.graph.exactly("subtract", node, self.rational(edge(middle)), place=place)
            if self.outcomes(self.ran(test), SIGNS[">="], place):
                least = middle
            else:
                most = middle - 1
        return least
