"""A program without branches, as a graph of operations on single numbers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sobit import limits
from sobit.arithmetic.scalars.functions import IRRATIONAL
from sobit.errors import Unsupported
from sobit.execution.places import Place
from sobit.verify.bound.roundings import Rounding

Nodes: TypeAlias = NDArray[np.int64]


class Kind(NamedTuple):
    """An operation, and how its result is rounded: not at all, if `rounding` is None."""

    operation: str
    rounding: Rounding | None = None
    parameter: Any = None


class Constant(NamedTuple):
    """A number that no range reaches. Each run's value is a rational, give or take a radius."""

    exact: Any
    finite: Any
    exact_radius: Any = 0
    finite_radius: Any = 0

    @property
    def is_exact(self) -> bool:
        return self.exact == self.finite and not (self.exact_radius or self.finite_radius)


class Graph:
    """Each node has two values: over the reals, and in the finite run. Its operands come before it.

    The same operation on the same operands is one node, since it rounds the same way. All the
    paths through a subject share one graph. `inputs` has the node of each variable that was used.
    A node's level counts the operations in a row that lead to it. A sweep takes a step for each
    level, so there may be no more of them than a first bound can take in `seconds`.
    """

    def __init__(self, seconds: float = 0) -> None:
        self._most_levels = limits.PROOF_DEPTH_A_SECOND * max(seconds, limits.FIRST_BOUND_SECONDS)
        self.kinds: list[Kind] = []
        self.kind_of: list[int] = []
        self.operands: list[tuple[int, ...]] = []
        self.places: list[Place | None] = []
        self.constants: dict[int, Constant] = {}
        self.inputs: dict[int, int] = {}
        self._variables: dict[int, int] = {}
        self.levels: list[int] = []
        self._numbers: dict[Kind, int] = {}
        self._known: dict[Hashable, int] = {}

    def __len__(self) -> int:
        return len(self.kind_of)

    def kind(self, node: int) -> Kind:
        return self.kinds[self.kind_of[node]]

    def number(self, kind: Kind) -> int:
        """Return the position of a kind in `kinds`."""
        if (number := self._numbers.get(kind)) is None:
            number = self._numbers[kind] = len(self.kinds)
            self.kinds.append(kind)
        return number

    def node(self, kind: int, operands: tuple[int, ...], place: Place | None, tag: Any = 0) -> int:
        """Return the node of an operation. Nodes with different tags are kept apart."""
        key = kind, operands, tag
        if (node := self._known.get(key)) is None:
            level = 1 + max(map(self.levels.__getitem__, operands), default=0)
            self.require_room(1, level)
            node = self._known[key] = len(self.kind_of)
            self.kind_of.append(kind)
            self.operands.append(operands)
            self.places.append(place)
            self.levels.append(level)
        return node

    def require_room(self, count: int, in_a_row: int = 0) -> None:
        """Refuse `count` more nodes, or so many operations in a row, if that is past a limit."""
        if len(self.kind_of) + count > limits.MAX_PROOF_NODES:
            raise Unsupported(f"a proof is limited to {limits.MAX_PROOF_NODES:,} operations")
        if in_a_row > self._most_levels:
            raise Unsupported(
                f"{in_a_row:,} operations or more follow one from another, which is too many to"
                f" bound in the time allowed: give seconds (--seconds) of 1 for every"
                f" {limits.PROOF_DEPTH_A_SECOND:,} of them"
            )

    def exactly(self, operation: str, *operands: int, place: Place | None = None) -> int:
        """Return the node of an operation that neither run rounds."""
        return self.node(self.number(Kind(operation)), operands, place)

    def constant(self, value: Constant, place: Place | None, tag: Any = 0) -> int:
        node = self.node(self.number(Kind("constant")), (), place, (value, tag))
        self.constants[node] = value
        return node

    def rational(self, value: Any) -> int:
        """Return the node of a number that both runs have exactly."""
        return self.constant(Constant(value, value), None)

    def input(self, variable: int, rounding: Rounding, is_given_rounded: bool) -> int:
        kind = self.number(Kind("input", rounding, is_given_rounded))
        node = self.inputs[variable] = self.node(kind, (), None, variable)
        self._variables[node] = variable
        return node

    def variables_of(self, inputs: Nodes) -> list[int]:
        return [self._variables[node] for node in inputs.tolist()]

    def is_irrational(self, results: Any, given: Iterable[Any]) -> bool:
        """Say whether a root or another function lies between some nodes and the given ones."""
        seen = {node for each in given for node in np.ravel(each).tolist()}
        waiting = np.ravel(results).tolist()
        while waiting:
            if (node := waiting.pop()) not in seen:
                if self.kind(node).operation in (*IRRATIONAL, "norm"):
                    return True
                seen.add(node)
                waiting += self.operands[node]
        return False
