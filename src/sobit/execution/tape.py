"""The backend that records a finite run, operation by operation, for blame."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sobit import limits
from sobit.arithmetic import Array, Backend, NumberFormat
from sobit.arithmetic.core.backend import finite_format
from sobit.arithmetic.core.primitives import Integers, Relation, Storage
from sobit.execution.decisions import DecisionLog
from sobit.execution.places import running_place
from sobit.execution.spans import Indices, compact
from sobit.execution.watched import Watched

Nodes: TypeAlias = Any
"""The number on the tape of each element of an array: an int for a single one, else an array."""

Step: TypeAlias = tuple[Any, ...]
"""An operation: its place, the first node of its result, the result's shape, and then the nodes of
its operands and its other arguments. An input has no place. Nodes that count up are a `Span`.
"""

_BYTES_PER_STEP = 600  # this covers the backward pass, if the result is a single number
_BYTES_PER_DECISION = 160
_BYTES_PER_OBJECT = 64  # besides its digits
_MOST_NODES = 2**31 - 1
_LONG = 256  # elements, from which an array's record is worth making short


def _unary(name: str) -> Callable[..., Storage]:
    return lambda self, x: self.record(name, getattr(self.inner, name)(x[0]), x[1])


def _binary(name: str) -> Callable[..., Storage]:
    return lambda self, x, y: self.record(name, getattr(self.inner, name)(x[0], y[0]), x[1], y[1])


def _reading(name: str) -> Callable[..., Any]:
    read = getattr(Watched, name)
    return lambda self, x: read(self, x[0])


class Taped(Watched):
    """Storage is a pair: the inner backend's storage, and its nodes, which move along with it.

    `steps` holds the operations by name, and `results` their values in the order of the nodes.
    `decided` has the nodes of each decision's operands, by its position in the log.

    When the results outgrow their limit, the tape no longer `has_results`: those that blame needs
    come from a second run, on a tape that `keeps_only` them. When the steps outgrow theirs, it is
    `dropped`, and all later nodes are None.
    """

    has_worst_case = True
    """Whether the format limits how much each step may round."""

    why_dropped: str | None = None
    """The reason, if it is not the limit."""

    def __init__(self, inner: Backend, log: DecisionLog, rounded_by: Backend | None = None) -> None:
        super().__init__(inner, log, rounded_by)
        self._format = finite_format(inner)
        self.steps: defaultdict[str, list[Step]] = defaultdict(list)
        self.results: list[Storage] = []
        self.decided: dict[int, tuple[Nodes, ...]] = {}
        self.node_count = 0
        self.dropped = False
        self._bytes_left = limits.TAPE_BYTES
        self.has_results = True
        digits = self._format.bits // 4
        self._results_left = limits.TAPE_RESULT_BYTES // (
            8 if self._format.within_doubles else _BYTES_PER_OBJECT + digits
        )
        self._wanted: NDArray[Any] | None = None
        self._taking_inputs = False

    @property
    def number_format(self) -> NumberFormat:
        return self._format

    def input(self, values: Any) -> Array:
        with self.taking_inputs():
            return super().input(values)

    @contextmanager
    def taking_inputs(self) -> Iterator[None]:
        self._taking_inputs = True
        try:
            yield
        finally:
            self._taking_inputs = False

    def plain(self, x: Array) -> Array:
        return super().plain(x) if x.backend.is_complex else Array(self.inner, x.storage[0])

    def keeps_only(self, nodes: NDArray[Any]) -> Self:
        """Record no steps, and the results of these nodes alone, which are in order."""
        self._wanted, self._results_left = nodes, 0
        return self

    def record(self, name: str, result: Storage, *arguments: Any) -> Storage:
        """Give the elements of `result` new nodes, and write down how they came about."""
        shape, first = self.inner.shape(result), self.node_count
        self._bytes_left -= _BYTES_PER_STEP
        if not shape and self._bytes_left >= 0 and first < self._results_left:  # the quick way
            self.node_count = first + 1
            self.steps[name].append(
                (None if self._taking_inputs else running_place(3), first, (), *arguments)
            )
            self.results.append(result)
            return result, first
        size = math.prod(shape)
        if self._bytes_left < 0 or first + size > _MOST_NODES:
            self.drop()
            return result, None
        self.node_count = first + size
        if self._wanted is not None:
            self._keep_wanted(result, first, self._wanted)
        elif size:
            if shape:  # copies, since the run may yet write into these arrays
                whole = arguments[0].shape if name == "segment_sum" else shape * (name != "matmul")
                arguments = tuple(
                    [x if type(x) is int else self._kept(x, whole) for x in arguments]
                )
            place = None if self._taking_inputs else running_place(3)
            self.steps[name].append((place, first, shape, *arguments))
            if self.node_count <= self._results_left:
                flat = self.inner.move(np.ndarray.flatten, result) if shape else result
                self.results.append(flat)
            elif self.has_results:
                self.has_results, self.results = False, []
        return result, self._new_nodes(result, first, shape) if shape else first

    def _keep_wanted(self, result: Storage, first: int, wanted: NDArray[Any]) -> None:
        start, stop = wanted.searchsorted(np.array([first, self.node_count], wanted.dtype))
        if start < stop:
            rows = wanted[start:stop] - first
            self.results.append(self.inner.move(lambda a: a.ravel()[rows], result))

    def rounds(self, name: str) -> bool:
        """Say whether the steps of this name commit the run's roundings."""
        return name not in self._format.exact_operations

    def ends_call(self, nodes: Indices) -> NDArray[np.bool_] | None:
        """Mark the results of whole calls, if only those count as rounded; otherwise give None."""
        return None

    def allowance(self, nodes: Indices, values: NDArray[Any]) -> NDArray[Any]:
        """Return how much rounding may change `values`, were they the results at `nodes`.

        That is half the spacing in floating point that rounds to nearest, and otherwise the whole.
        The unit is 2**-bits, for the bits of `number_format`.
        """
        return self._format.allowance(values)

    def normal_exponents(self, nodes: Indices) -> Any:
        """Return the exponent below which a float at `nodes` loses digits."""
        return self._format.normal_exponent

    def drop(self) -> None:
        """Free the tape, and record no more."""
        self.steps.clear()
        self.results.clear()
        self.decided.clear()
        self.dropped, self._bytes_left = True, -1

    def _kept(self, array: Any, shape: tuple[int, ...] = ()) -> Any:
        """Return a copy of an argument, or a span for nodes of this shape that count up."""
        if type(array) is not np.ndarray:
            return array
        may_count = array.size >= _LONG and array.shape == shape and array.dtype == np.int32
        kept = compact(array) if may_count else array.copy()
        self._bytes_left -= array.nbytes if type(kept) is np.ndarray else 0
        return kept

    def _new_nodes(self, result: Storage, first: int, shape: tuple[int, ...]) -> Nodes:
        """Number the elements, laid out in memory as they are, so that the same moves are views."""
        numbers = np.arange(first, self.node_count, dtype=np.int32)
        if len(shape) == 1:
            return numbers
        nodes = numbers.reshape(shape)

        def imitate(elements: NDArray[Any]) -> NDArray[Any]:
            nonlocal nodes
            if not elements.flags.c_contiguous:
                nodes = np.empty_like(elements, dtype=np.int32)
                nodes[...] = numbers.reshape(shape)
            return elements

        self.inner.move(imitate, result)
        return nodes

    # Moving data

    def move(self, rearrange: Callable[..., NDArray[Any]], *xs: Storage) -> Storage:
        moved = self.inner.move(rearrange, *(x[0] for x in xs))
        if self.dropped:
            return moved, None
        return moved, _single_as_int(rearrange(*(np.asarray(x[1], dtype=np.int32) for x in xs)))

    def take(self, x: Storage, index: Any) -> Storage:
        taken = self.inner.take(x[0], index)
        if self.dropped:
            return taken, None
        nodes = (x[1] if type(x[1]) is np.ndarray else np.asarray(x[1], dtype=np.int32))[index]
        return taken, nodes if nodes.ndim else int(nodes)

    def put(self, x: Storage, index: Any, values: Storage) -> None:
        self.inner.put(x[0], index, values[0])
        if not self.dropped:
            x[1][index] = values[1]

    # Arithmetic

    def enter(self, numerators: Integers, denominators: Integers, exponents: Integers) -> Storage:
        parts = (numerators, denominators, exponents)
        return self.record("enter", self.inner.enter(*parts), *parts)

    def enter_doubles(self, values: NDArray[np.float64]) -> Storage:
        if values.size < _LONG:
            return Backend.enter_doubles(self, values)
        return self.record("enter_doubles", self.inner.enter_doubles(values), values)

    def correct(self, x: Storage, better: Storage, bits: int | None = None) -> Storage:
        return self.record("correct", better, x[1])

    def scale(self, x: Storage, exponents: Integers) -> Storage:
        return self.record("scale", self.inner.scale(x[0], exponents), x[1], exponents)

    def function(self, name: str, *xs: Storage) -> Storage:
        result = self.inner.function(name, *(x[0] for x in xs))
        return self.record(name, result, *(x[1] for x in xs))

    def segment_sum(self, x: Storage, bounds: NDArray[np.int64]) -> Storage:
        return self.record("segment_sum", self.inner.segment_sum(x[0], bounds), x[1], bounds)

    def matmul(self, x: Storage, y: Storage) -> Storage:
        return self.record("matmul", self.inner.matmul(x[0], y[0]), x[1], y[1])

    add, subtract, multiply, divide = map(_binary, ("add", "subtract", "multiply", "divide"))
    negative, absolute, sign = map(_unary, ("negative", "absolute", "sign"))
    maximum, minimum = map(_binary, ("maximum", "minimum"))

    # These are spelt out in primitives, so that each rounding is recorded
    whole_power = Backend.whole_power
    encode, decode = Backend.encode, Backend.decode

    # Deciding

    def decide(self, relation: Relation, x: Storage, y: Storage) -> NDArray[np.bool_]:
        self._deciding_on(x, y)
        return super().decide(relation, x[0], y[0])

    def floor(self, x: Storage) -> NDArray[Any]:
        self._deciding_on(x)
        return super().floor(x[0])

    def floor_log2(self, x: Storage) -> NDArray[np.int64]:
        self._deciding_on(x)
        return super().floor_log2(x[0])

    def piecewise(self, name: str, *xs: Storage) -> Storage:
        self._deciding_on(*xs)
        return super().piecewise(name, *xs)

    def _deciding_on(self, *xs: Storage) -> None:
        self._bytes_left -= _BYTES_PER_DECISION
        if self._bytes_left < 0:
            self.drop()
        elif not self.log.closed and self._wanted is None:
            self.decided[len(self.log.decisions)] = tuple(
                [x[1] if type(x[1]) is int else self._kept(x[1]) for x in xs]
            )

    # Looking

    exponent_hint = _reading("exponent_hint")
    fractions, rationals, radii = map(_reading, ("fractions", "rationals", "radii"))
    shape, doubles, strings = map(_reading, ("shape", "doubles", "strings"))


def _single_as_int(nodes: NDArray[np.int32]) -> Nodes:
    return nodes if nodes.ndim else int(nodes)
