"""Choose an entry's inputs: its example, or draws that satisfy its precondition."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping, Sequence
from decimal import Context
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sobit.arithmetic import Array, Backend, Ball, Exact
from sobit.errors import Inexact, SobitError, Unsupported
from sobit.formats.fpcore import nodes, operations
from sobit.formats.fpcore.entries import Entry
from sobit.formats.fpcore.nodes import Frame, Function, Node, Parameter
from sobit.formats.fpcore.operations import Tensor, Value
from sobit.formats.fpcore.steps import Site, Steps, finish
from sobit.limits import MAX_TENSOR_SIZE

OPEN_RANGE = 8
"""Where `:pre` gives no bound, sizes run from 2**-OPEN_RANGE to 2**OPEN_RANGE."""

NAMED_LENGTH = 3
"""The length of an axis that the entry leaves open, if `:pre` allows it."""

LONGEST_AXIS = 16
"""Otherwise lengths up to this are drawn."""

_DIGITS = 17
_BALL_BITS = 256
_MOST_BOXES = 64
_TRIES_A_SAMPLE, _FIRST_TRIES = 100, 2_000
_SMALL_ORDERS = 20

Inputs: TypeAlias = tuple[Any, ...]


class _Range(NamedTuple):
    """Bounds on one argument; None where there is none."""

    low: Fraction | None = None
    high: Fraction | None = None

    def within(self, other: _Range) -> _Range:
        lows = [x for x in (self.low, other.low) if x is not None]
        highs = [x for x in (self.high, other.high) if x is not None]
        return _Range(max(lows, default=None), min(highs, default=None))


_Box: TypeAlias = dict[int, _Range]


def _over_the_reals(evaluate: Callable[[Backend], Value]) -> Value:
    """Evaluate over the reals: in rationals, or in narrow balls where those fail."""
    try:
        return evaluate(Exact())
    except Inexact:
        return evaluate(Ball(_BALL_BITS))


def _call(entry: Entry, function: Function, inputs: Inputs) -> Value:
    return _over_the_reals(
        lambda backend: entry.program.evaluate(function, inputs, backend, backend.array)
    )


def _rational(value: Value) -> Any:
    """Return a value as a Fraction or an array of them; an irrational one to 40 digits."""
    if isinstance(value, Tensor):
        return np.array([_rational(x) for x in value.items], dtype=object).reshape(value.shape)
    number = operations.number(Exact(), value)
    return _decimal(number.to_fractions(), 40) if number.radii() else number.to_fractions()


def _decimal(x: Fraction, digits: int) -> Fraction:
    return Fraction(Context(digits, Emin=-(10**9), Emax=10**9).divide(x.numerator, x.denominator))


def example_inputs(entry: Entry) -> dict[str, Any]:
    """Return the values that `:example` gives, by argument."""
    return {
        name: given.body.site.call(_rational, _call(entry, given, ()))
        for name, given in entry.example.items()
    }


def satisfies(entry: Entry, inputs: Inputs) -> bool:
    """Say whether `inputs` are certainly within the entry's `:pre`."""
    condition = entry.precondition
    try:
        return condition is None or condition.body.site.call(
            operations.truth, _call(entry, condition, inputs)
        )
    except Unsupported:
        raise
    except SobitError:
        return False


def draw(entry: Entry, count: int, seed: int, fixed: Mapping[str, Any]) -> list[Inputs]:
    """Return up to `count` inputs within `:pre`. Arguments named in `fixed` have those values."""
    found = _draw(entry, count, seed, fixed, lambda _: NAMED_LENGTH)
    if found or not _length_slots(entry):
        return found
    return _draw(entry, count, seed, fixed, lambda rng: rng.randint(1, LONGEST_AXIS))


def _length_slots(entry: Entry) -> list[int]:
    axes = [axis for parameter in entry.function().parameters for axis in parameter.axes]
    return sorted({axis[1] for axis in axes if not isinstance(axis, int)})


def _draw(
    entry: Entry,
    count: int,
    seed: int,
    fixed: Mapping[str, Any],
    length: Callable[[random.Random], int],
) -> list[Inputs]:
    parameters, allowed = entry.function().parameters, boxes(entry)
    rng, site = random.Random(seed), entry.parser().site(entry.form)
    found: list[Inputs] = []
    tries = 0
    while allowed and len(found) < count and tries < _FIRST_TRIES + _TRIES_A_SAMPLE * len(found):
        tries += 1
        box = rng.choice(allowed)
        lengths = {slot: length(rng) for slot in _length_slots(entry)}
        inputs = tuple(
            fixed[p.name]
            if p.name in fixed
            else _argument(site, p, box.get(p.slot, _Range()), lengths, rng)
            for p in parameters
        )
        if satisfies(entry, inputs):
            found.append(inputs)
    return found


# The boxes that hold all that a precondition allows


def boxes(entry: Entry) -> list[_Box]:
    """Return boxes that hold all that `:pre` allows: the bounds on each argument, by slot."""
    slots, condition = {each.slot for each in entry.function().parameters}, entry.precondition
    return finish(_boxes(entry, condition.body, slots, {})) if condition else [{}]


def _boxes(entry: Entry, node: Node, slots: set[int], known: Frame) -> Steps[list[_Box]]:
    if isinstance(node, nodes.Let):
        for slot, value in zip(node.bindings.slots, node.bindings.values, strict=True):
            if (constant := _constant(entry, value, known)) is not None:
                known[slot] = constant
        return (yield _boxes(entry, node.body, slots, known))  # type: ignore[no-any-return]
    if isinstance(node, nodes.Junction):
        boxes: list[_Box] = [] if node.deciding else [{}]
        for operand in node.operands:
            more = yield _boxes(entry, operand, slots, known)
            if node.deciding:
                boxes += more
            elif len(more) == 1 or len(boxes) * len(more) <= _MOST_BOXES:
                boxes = [box for a, b in product(boxes, more) if (box := _both(a, b)) is not None]
        return boxes
    if isinstance(node, nodes.Apply) and node.name in ("<", "<=", ">", ">=", "=="):
        chain = node.operands[:: -1 if node.name[0] == ">" else 1]
        box = _chain_box(entry, chain, slots, known)
        reverse = _chain_box(entry, chain[::-1], slots, known) if node.name == "==" else {}
        return [] if (both := _both(box, reverse)) is None else [both]
    return [{}]


def _chain_box(entry: Entry, chain: Sequence[Node], slots: set[int], known: Frame) -> _Box:
    """Return the bounds that the constants of a rising chain put on its arguments."""
    constants = [_constant(entry, node, known) for node in chain]
    box: _Box = {}
    for side, order in (("low", 1), ("high", -1)):
        bound = None
        for node, constant in zip(chain[::order], constants[::order], strict=True):
            bound = bound if constant is None else constant
            if isinstance(node, nodes.Variable) and node.slot in slots:
                box[node.slot] = box.get(node.slot, _Range()).within(_Range(**{side: bound}))
    return box


def _both(a: _Box, b: _Box) -> _Box | None:
    box = {slot: a.get(slot, _Range()).within(b.get(slot, _Range())) for slot in {**a, **b}}
    empty = any(low is not None and high is not None and low > high for low, high in box.values())
    return None if empty else box


def _constant(entry: Entry, node: Node, known: Frame) -> Fraction | None:
    """Return the value of an expression, if it is a finite number that needs no argument."""

    def evaluate(backend: Backend) -> Value:
        frame = {slot: backend.array(value) for slot, value in known.items()}
        return finish(node.evaluate(entry.program.start(backend), frame))

    try:
        value = _over_the_reals(evaluate)
    except (KeyError, SobitError):  # a KeyError is an argument, which has no value yet
        return None
    return _rational(value) if isinstance(value, Array) or type(value) is int else None


# Draws


def _argument(
    site: Site, parameter: Parameter, bounds: _Range, lengths: dict[int, int], rng: random.Random
) -> Any:
    if parameter.slot in lengths and not parameter.axes:
        return Fraction(lengths[parameter.slot])
    shape = [axis if isinstance(axis, int) else lengths[axis[1]] for axis in parameter.axes]
    if math.prod(max(1, n) for n in shape) > MAX_TENSOR_SIZE or len(shape) > operations.MAX_AXES:
        site.fail(f"{parameter.name} is too large an array to draw")
    numbers = [_number(bounds, rng) for _ in range(math.prod(shape))]
    if parameter.integer:
        numbers = [Fraction(math.ceil(x) if x > 0 else math.floor(x)) for x in numbers]
    return np.array(numbers, dtype=object).reshape(shape)[()]


def _number(bounds: _Range, rng: random.Random) -> Fraction:
    """Draw a long decimal, which no binary format holds by luck: evenly, or evenly in its log."""
    low, high = bounds
    if low is None or high is None:
        end = high if low is None else low
        size = _sized(rng, -OPEN_RANGE, OPEN_RANGE)
        if end is None:
            return _decimal(size * rng.choice((-1, 1)), _DIGITS)
        size *= max(Fraction(1), abs(end)) * (-1 if low is None else 1)
        return _decimal(end + size, _DIGITS)
    if low == high:
        return low
    largest = max(abs(low), abs(high))
    digits = _DIGITS + max(0, _order(largest / (high - low)) // 3)
    least = Fraction(0) if low <= 0 <= high else min(abs(low), abs(high))
    if rng.random() < 0.5 and largest > 4 * least:
        top = _order(largest) + 1
        size = _sized(rng, _order(least) - 1 if least else top - _SMALL_ORDERS, top)
        if inside := [x for x in (size, -size) if low <= x <= high]:
            return _decimal(rng.choice(inside), digits)
    return _decimal(low + (high - low) * _uniform(rng), digits)


def _order(x: Fraction) -> int:
    return x.numerator.bit_length() - x.denominator.bit_length()


def _uniform(rng: random.Random) -> Fraction:
    return Fraction(rng.getrandbits(128), 2**128)


def _sized(rng: random.Random, least: int, most: int) -> Fraction:
    return (1 + _uniform(rng)) * Fraction(2) ** rng.randrange(least, most)
