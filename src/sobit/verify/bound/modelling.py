"""A backend's primitives, spelt out as the nodes of a graph: one for each rounding."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from sobit import limits
from sobit.arithmetic import Backend, Exact
from sobit.arithmetic.scalars.functions import check_whole_power
from sobit.errors import Unsupported
from sobit.execution.places import Place
from sobit.verify.bound.branching import Way
from sobit.verify.bound.graph import Kind, Nodes
from sobit.verify.bound.roundings import Rounding
from sobit.verify.bound.rules import RULES

_LIMITS = {"maximum": (-np.inf, 0), "minimum": (0, np.inf), "add": (0, 1)}
_COMMUTATIVE = ("add", "multiply", "maximum", "minimum")


class Model:
    """The arithmetic of `backend` on one line. Without a backend, nothing is rounded.

    If it `defers_faults`, a result that has no value stops the run only when it is needed.
    """

    def __init__(
        self, way: Way, backend: Backend | None, place: Place | None, defers_faults: bool = False
    ) -> None:
        self._way, self._graph, self._place = way, way.graph, place
        is_exact = backend is None or isinstance(backend, Exact)
        self._rounding = None if is_exact else rounding_of(backend)
        self._defers_faults = defers_faults

    @property
    def unrounded(self) -> Model:
        return Model(self._way, None, self._place, self._defers_faults)

    def step(self, operation: str, *xs: Any, parameter: Any = None) -> Any:
        """Apply one operation, rounded once, to nodes that broadcast."""
        graph, way, place, rounding = self._graph, self._way, self._place, self._rounding
        kind = graph.number(Kind(operation, rounding, parameter))
        # A format's random draw depends on more than the operands, so equal steps may differ
        is_drawn = rounding and rounding.format.rounding == "random" and not rounding.is_machine

        def node(*operands: int) -> int:
            own = kind
            if operation in _COMMUTATIVE:
                if operands[0] > operands[1]:
                    operands = operands[::-1]
                elif operation == "multiply" and operands[0] == operands[1]:
                    own, operands = graph.number(Kind("square", rounding)), operands[:1]
            return graph.node(own, operands, place, way.repeats(own, operands) if is_drawn else 0)

        nodes = _each(node, *xs)
        if rounding and place and operation != "round":
            way.operations[place] += 1 if type(nodes) is int else nodes.size
        return way.ran(nodes, is_required=not self._defers_faults)

    def elementwise(self, operation: str, *xs: Any) -> Any:
        """Do a primitive or an elementary function, as the backend does."""
        result = self._elementwise(operation, *xs)
        if operation not in ("subtract", "divide"):
            return result
        limited = partial(self.unrounded._limited, operation)
        return _each(limited, result, *xs)

    def _limited(self, operation: str, result: int, part: int, whole: int) -> Any:
        """Say what intervals would not see of x - max(x) and x / sum(x), as in a softmax."""
        joins = {"subtract": ("maximum", "minimum"), "divide": ("add",)}[operation]
        join = self._graph.kind(whole).operation
        if join not in joins or part not in (parts := self._way.parts(whole)):
            return result
        if join == "add" and not self._way.is_never_negative(whole, parts):
            return result
        return self.step("limited", result, parameter=_LIMITS[join])

    def _elementwise(self, operation: str, *xs: Any) -> Any:
        is_machine = self._rounding is not None and self._rounding.is_machine
        if operation == "divide" and is_machine:
            return self.step("multiply", xs[0], self.step("divide", self._way.rational(1), xs[1]))
        if operation == "power" and is_machine:
            return _each(self._machine_power, *xs)
        if operation == "fma":
            return self.step("add", self.unrounded.step("multiply", *xs[:2]), xs[2])
        if operation == "hypot":
            return self.step("norm", *xs, parameter=mpq(2))
        if operation not in RULES:
            raise Unsupported(f"sobit cannot yet prove a bound for {operation} of a range")
        return self.step(operation, *xs)

    def scale(self, x: Any, exponents: Any) -> Any:
        return _each(lambda node, e: self.step("scale", node, parameter=int(e)), x, exponents)

    def whole_power(self, x: Any, exponent: int) -> Any:
        self._graph.require_room(0, in_a_row=exponent - 1)
        product = x
        for _ in range(exponent - 1):
            product = self.step("multiply", product, x)
        wraps = self._rounding and self._rounding.format.overflow == "wrap"
        if exponent % 2 or exponent == 2 or wraps:
            return product
        return self.unrounded.step("absolute", product)  # which intervals alone would not see

    def select(self, signs: int, tests: Nodes, x: Any, y: Any) -> Any:
        """Pick x where a test has one of these signs, and y elsewhere."""

        def pick(test: int, first: int, second: int) -> Any:
            if first == second:
                return first
            jump = self._way.polynomials.divided(first, second, test)
            self._way.ran_with_operands(jump)
            return self.step("select", test, first, second, *jump, parameter=signs)

        return _each(pick, tests, x, y)

    def _machine_power(self, x: int, y: int) -> Any:
        assert self._rounding is not None
        value = self._graph.constants.get(y)
        if not (value and value.is_exact and value.finite % 1 == 0):
            return self.step("machine_power", x, y, parameter=self._rounding.format.bits)
        check_whole_power(exponent := int(value.finite))
        one = self._way.rational(1)
        product = self.whole_power(x, abs(exponent)) if exponent else one
        return product if exponent >= 0 else self.step("divide", one, product)

    def segment_sum(self, x: Nodes, bounds: NDArray[np.int64]) -> Nodes:
        if wide := self._accumulator():
            return self.step("round", wide.segment_sum(wide.step("round", x), bounds))  # type: ignore[no-any-return]
        starts, lengths = bounds[:-1], np.diff(bounds)
        self._graph.require_room(0, in_a_row=lengths.max(initial=0) - 1)
        sums = np.full((len(starts), *x.shape[1:]), self._way.rational(0))
        for k in range(lengths.max(initial=0)):
            terms = x[starts[longer := lengths > k] + k]
            sums[longer] = self.step("add", sums[longer], terms) if k else terms
        return sums

    def matmul(self, x: Nodes, y: Nodes, fused: bool = False) -> Any:
        fused = fused or bool(self._rounding and self._rounding.format.fused)
        if wide := self._accumulator():
            return self.step(
                "round", wide.matmul(wide.step("round", x), wide.step("round", y), fused)
            )
        total = np.full(np.matmul(x[..., :0], y[..., :0, :]).shape, self._way.rational(0))
        for k in range(x.shape[-1]):
            multiplier = self.unrounded if fused and k else self
            term = multiplier.step("multiply", x[..., k : k + 1], y[..., k : k + 1, :])
            total = self.step("add", total, term) if k else term
        return total

    def _accumulator(self) -> Model | None:
        wide = self._rounding.format.accumulator if self._rounding else None
        return None if wide is None else Model(self._way, wide, self._place)


rounding_of = lru_cache(maxsize=256)(Rounding.of)


def _each(function: Callable[..., Any], *xs: Any) -> Any:
    """Apply a function of integers to each element. Single ones stay Python's."""
    if all(type(x) is int for x in xs):
        return function(*xs)
    arrays = np.broadcast_arrays(*xs)
    if arrays[0].size > limits.MAX_PROOF_NODES:
        raise Unsupported(f"a proof is limited to {limits.MAX_PROOF_NODES:,} operations")
    results = list(map(function, *(a.ravel().tolist() for a in arrays)))
    return np.array(results, np.int64).reshape(arrays[0].shape) if arrays[0].ndim else results[0]
