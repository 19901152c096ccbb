"""FPCore's expressions, and how each is evaluated. A variable is a slot of its entry's frame."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sobit.arithmetic import Array, Backend, Exact
from sobit.errors import StepLimit, Undefined, Unsupported
from sobit.formats.fpcore import operations, precisions
from sobit.formats.fpcore.literals import Written
from sobit.formats.fpcore.operations import Tensor, Value
from sobit.formats.fpcore.precisions import NEARLY_REAL, REAL, Annotations
from sobit.formats.fpcore.steps import Site, Steps

Frame: TypeAlias = dict[int, Value]

OPERATIONS_A_STEP = 5
_NONE = Annotations()


@dataclass(eq=False)
class Run:
    """One evaluation: its backend, the entries that it may call, and the steps it has taken.

    `inherited` has the annotations at the call of the entry that is running.
    """

    backend: Backend
    functions: Mapping[str, Callable[[], Function]]
    step_limit: int
    steps: int = 0
    operations: int = 0
    literals: dict[tuple[Node, Annotations], Value] = field(default_factory=dict)
    inherited: Annotations = field(default_factory=Annotations)

    def __post_init__(self) -> None:
        self.rounder = precisions.rounder_of(self.backend)

    def rounded(
        self,
        annotations: Annotations,
        steps: Annotations | None,
        compute: Callable[..., Value],
        *xs: Value,
    ) -> Value:
        """Compute a value. Under `Native` it is rounded by the annotations, and its `steps` too."""
        if self.rounder is None:
            return compute(self.backend, *xs)
        annotations = annotations.within(self.inherited)
        self.rounder.use(steps or annotations)
        return self.rounder.rounded(compute(self.backend, *xs), annotations)

    def step(self, site: Site, count: int = 1) -> None:
        """Count turns of a loop, or a call, and stop at the limit on these or on operations."""
        self.steps += count
        for done, limit, what in (
            (self.steps, self.step_limit, "steps"),
            (self.operations, self.step_limit * OPERATIONS_A_STEP, "operations"),
        ):
            if done > limit:
                past = f"past the limit of {limit:,} {what}, which --steps raises"
                site.fail(f"loops and calls go {past}", StepLimit)


@dataclass(eq=False, repr=False)
class Node(ABC):
    """An expression."""

    site: Site

    @abstractmethod
    def evaluate(self, run: Run, frame: Frame) -> Steps[Value]:
        """Return the expression's value."""

    def holds(self, run: Run, frame: Frame) -> Steps[bool]:
        """Return the value of a condition."""
        return self.site.call(operations.truth, (yield self.evaluate(run, frame)))  # type: ignore[no-any-return]


@dataclass(eq=False, repr=False)
class Variable(Node):
    slot: int

    def evaluate(self, run: Run, frame: Frame) -> Steps[Value]:
        yield from ()
        return frame[self.slot]


@dataclass(eq=False, repr=False)
class Literal(Node):
    """A number, the backend's name of a constant, or a value that is never rounded.

    `integer` is the rounding in force if the precision is `integer`, and otherwise None.
    """

    meaning: Written | str | bool | float
    integer: str | None = None
    annotations: Annotations = field(default_factory=Annotations)

    def evaluate(self, run: Run, frame: Frame) -> Steps[Value]:
        yield from ()
        if (key := (self, run.inherited if run.rounder else _NONE)) not in run.literals:
            steps = NEARLY_REAL if self.integer else None
            run.literals[key] = self.site.call(run.rounded, self.annotations, steps, self._enter)
        return run.literals[key]

    def _enter(self, backend: Backend) -> Value:
        if isinstance(self.meaning, Written):
            value = (Exact() if self.integer else backend).ratios(
                *self.meaning.value().as_integer_ratio()
            )
        elif isinstance(self.meaning, str):
            value = Array(backend, backend.function(self.meaning))
        else:
            return self.meaning
        return operations.to_integer(self.integer, value) if self.integer else value


@dataclass(eq=False, repr=False)
class Apply(Node):
    """An operation, by its FPCore name and as a function of the backend and the values.

    `steps` is the arithmetic of its parts, if rounding each of them would round it twice.
    """

    name: str
    apply: Callable[..., Value]
    operands: list[Node]
    annotations: Annotations = REAL
    steps: Annotations | None = None

    def evaluate(self, run: Run, frame: Frame) -> Steps[Value]:
        values = yield from _evaluate_all(self.operands, run, frame)
        run.operations += 1
        return self.site.call(run.rounded, self.annotations, self.steps, self.apply, *values)


@dataclass(eq=False, repr=False)
class Junction(Node):
    """`or`, which the first true operand decides, or `and`, which the first false one does."""

    deciding: bool
    operands: list[Node]

    def evaluate(self, run: Run, frame: Frame) -> Steps[Value]:
        for operand in self.operands:
            if (yield from operand.holds(run, frame)) is self.deciding:
                return self.deciding
        return not self.deciding


@dataclass(eq=False, repr=False)
class If(Node):
    condition: Node
    then: Node
    otherwise: Node

    def evaluate(self, run: Run, frame: Frame) -> Steps[Value]:
        branch = self.then if (yield from self.condition.holds(run, frame)) else self.otherwise
        return (yield branch.evaluate(run, frame))


class Bindings(NamedTuple):
    """Assignments to slots: one after another in the starred forms, and otherwise all at once."""

    slots: list[int]
    values: list[Node]
    sequential: bool

    def assign(self, run: Run, frame: Frame) -> Steps[None]:
        if self.sequential:
            for slot, value in zip(self.slots, self.values, strict=True):
                frame[slot] = yield value.evaluate(run, frame)
        else:
            values = yield from _evaluate_all(self.values, run, frame)
            frame.update(zip(self.slots, values, strict=True))


@dataclass(eq=False, repr=False)
class Let(Node):
    bindings: Bindings
    body: Node

    def evaluate(self, run: Run, frame: Frame) -> Steps[Value]:
        yield from self.bindings.assign(run, frame)
        return (yield self.body.evaluate(run, frame))


@dataclass(eq=False, repr=False)
class While(Node):
    condition: Node
    start: Bindings
    update: Bindings
    body: Node

    def evaluate(self, run: Run, frame: Frame) -> Steps[Value]:
        if isinstance(self.condition, Literal) and self.condition.meaning is True:
            self.site.fail("this loop never ends: its condition is TRUE", StepLimit)
        yield from self.start.assign(run, frame)
        while (yield from self.condition.holds(run, frame)):
            run.step(self.site)
            yield from self.update.assign(run, frame)
        return (yield self.body.evaluate(run, frame))


@dataclass(eq=False, repr=False)
class For(Node):
    """`for`, whose body is evaluated at the end, or `tensor`, which `collects` it at each turn."""

    indices: list[int]
    sizes: list[Node]
    start: Bindings
    update: Bindings
    body: Node
    collects: bool

    def evaluate(self, run: Run, frame: Frame) -> Steps[Value]:
        sizes = yield from _evaluate_all(self.sizes, run, frame)
        count = operations.whole if self.collects else operations.turns
        shape = tuple(max(0, self.site.call(count, run.backend, n)) for n in sizes)
        run.step(self.site, math.prod(shape))
        yield from self.start.assign(run, frame)
        parts = []
        for index in _row_major(shape):
            frame.update(zip(self.indices, index, strict=True))
            yield from self.update.assign(run, frame)
            if self.collects:
                parts.append((yield self.body.evaluate(run, frame)))
        if not self.collects:  # the standard's `while` stops once an index has reached its size
            frame.update(zip(self.indices, shape, strict=True))
            return (yield self.body.evaluate(run, frame))
        return self.site.call(operations.stack, shape, parts) if shape else parts[0]


@dataclass(eq=False, repr=False)
class Call(Node):
    name: str
    operands: list[Node]
    annotations: Annotations

    def evaluate(self, run: Run, frame: Frame) -> Steps[Value]:
        values = yield from _evaluate_all(self.operands, run, frame)
        run.step(self.site)
        function = run.functions[self.name]()
        outer, run.inherited = run.inherited, self.annotations.within(run.inherited)
        value = yield function.body.evaluate(run, self.site.call(function.bind, values))
        run.inherited = outer
        return value


class Parameter(NamedTuple):
    """An argument. Each of its `axes` is a length, or the name and slot that receive one.

    `integer` is the rounding in force if its precision is `integer`, and otherwise None.
    """

    name: str
    slot: int
    axes: tuple[int | tuple[str, int], ...]
    integer: str | None
    annotations: Annotations = _NONE

    def rounded(self, value: Value) -> Value:
        """Return a value as this argument holds it."""
        if self.integer is None:
            return value
        if isinstance(value, Tensor):
            return Tensor(value.shape, tuple(map(self.rounded, value.items)))
        return operations.to_integer(self.integer, value)


class Function(NamedTuple):
    """An expression of an entry's arguments."""

    parameters: list[Parameter]
    body: Node
    annotations: Annotations = _NONE

    def bind(self, values: Sequence[Value]) -> Frame:
        """Return the frame in which the arguments have these values."""
        pairs = list(zip(self.parameters, values, strict=True))
        frame: Frame = {parameter.slot: parameter.rounded(value) for parameter, value in pairs}
        for parameter, value in pairs:
            if not parameter.axes:
                continue
            shape = value.shape if isinstance(value, Tensor) else ()
            if len(shape) != len(parameter.axes):
                raise Unsupported(
                    f"{parameter.name} has {len(shape)} axes, not {len(parameter.axes)}"
                )
            for axis, length in zip(parameter.axes, shape, strict=True):
                expected = axis if isinstance(axis, int) else frame.setdefault(axis[1], length)
                if isinstance(expected, Tensor) or length != expected:
                    expected = axis if isinstance(axis, int) else _length(axis[0], expected)
                    raise Undefined(f"{parameter.name} has an axis of {length}, not {expected}")
        return frame

    def enter(self, inputs: Sequence[Any], enter: Callable[[Any], Array]) -> Frame:
        """Return the frame for exact `inputs`. An `integer` argument never meets the backend."""
        values = []
        for parameter, given in zip(self.parameters, inputs, strict=True):
            exact = np.asarray(given, dtype=object)
            if parameter.integer:
                items: list[Value] = [
                    int(x) if x == int(x) else Exact().array(x) for x in exact.flat
                ]
            else:
                items = list(enter(given).ravel()) if exact.ndim else [enter(given)]
                if rounder := precisions.rounder_of(items[0].backend) if items else None:
                    with rounder.backend.taking_inputs():
                        round_one = partial(self.body.site.call, rounder.rounded)
                        items = [round_one(x, parameter.annotations) for x in items]
            values.append(Tensor(exact.shape, tuple(items)) if exact.ndim else items[0])
        return self.body.site.call(self.bind, values)  # type: ignore[no-any-return]


def _length(name: str, value: Value) -> str:
    return str(value) if type(value) is int else f"the argument {name}"


def _evaluate_all(nodes: list[Node], run: Run, frame: Frame) -> Steps[list[Value]]:
    values = []
    for node in nodes:
        if isinstance(node, Variable):  # spares the commonest operand its generator
            values.append(frame[node.slot])
        else:
            values.append((yield node.evaluate(run, frame)))
    return values


def _row_major(shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    return product(*map(range, shape)) if all(shape) else iter(())
