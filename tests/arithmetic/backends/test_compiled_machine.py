"""The compiled kernel equals the machine on Python's integers, bit for bit."""

import os
import pickle
import random
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sobit import Machine, Overflow, Undefined
from sobit.arithmetic import machine_implementation

pytestmark = pytest.mark.skipif(
    machine_implementation() != "compiled kernel", reason="the kernel is not built"
)

ROUNDINGS = ["nearest", "zero", "random"]
AROUND_LIMBS = [1, 2, *(32 * k + d for k in (*range(1, 11), 32) for d in (-1, 0, 1)), 4095, 4096]

UNARY = [
    np.negative,
    np.absolute,
    np.sign,
    np.reciprocal,
    lambda x: x.exponent_hint(),
    lambda x: x.floor_log2(),
    lambda x: x.floor_integers(),
    lambda x: x.to_float64(),
]
BINARY = [np.add, np.subtract, np.multiply, np.divide, np.maximum, np.minimum, np.less, np.equal]


def awkward(draw, bits):
    """Return k with |k| <= 4**bits, often with runs of ones and zeros that carry far."""
    length = draw.choice([2 * bits, bits + 1, draw.randint(0, 2 * bits), draw.randint(0, 2 * bits)])
    size = draw.choice(
        [
            draw.getrandbits(length),
            2**length + draw.randint(-2, 2),
            2**length - 2 ** draw.randint(0, length),
            2**length + draw.choice([-1, 1]) * draw.getrandbits(draw.randint(0, length)),
            draw.getrandbits(8) << max(length - 8, 0),
        ]
    )
    return draw.choice([-1, 1]) * min(abs(size), 4**bits)


def outcome(operation, *operands):
    try:
        result = operation(*operands)
    except (Overflow, Undefined) as error:
        return type(error), str(error)
    return (result.shape, result.to_bytes()) if hasattr(result, "backend") else result.tolist()


def is_error(found):
    return isinstance(found, tuple) and found[0] in (Overflow, Undefined)


@pytest.fixture(scope="module")
def agree(plain_machine):
    def check(machine, operation, *units):
        """Require equal results, or equal errors."""
        plain = plain_machine(machine.bits, machine.rounding, machine.seed)
        found, expected = (
            outcome(operation, *(m.ratios(k, 1, -m.bits) for k in units)) for m in (machine, plain)
        )
        assert found == expected, (machine, operation, units)

    return check


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("bits", AROUND_LIMBS)
def test_every_operation_around_the_limb_boundaries(plain_machine, bits, rounding):
    machine, draw = Machine(bits, rounding, seed=-bits), random.Random(f"{bits} {rounding}")
    assert type(machine) is not Machine
    ends = [4**bits, -(4**bits), 2**bits, 2 ** (bits - 1), -1, 0]
    count = int(os.environ.get("SOBIT_KERNEL_CASES", 20))
    firsts = ends + [awkward(draw, bits) for _ in range(count)]
    seconds = [draw.choice([*ends, *(awkward(draw, bits) for _ in range(9))]) for _ in firsts]
    both = machine, plain_machine(bits, rounding, machine.seed)
    tables = [m.ratios([firsts, seconds], 1, -bits) for m in both]
    singles = [[list(row) for row in table] for table in tables]
    for operations, arity in (UNARY, 1), (BINARY, 2):
        for operation in operations:
            found, expected = (list(map(partial(outcome, operation), *s[:arity])) for s in singles)
            assert found == expected, operation
            fine = [not is_error(each) for each in found]
            found, expected = (outcome(operation, *table[:arity, fine]) for table in tables)
            assert (found, is_error(found)) == (expected, False), operation
    for k, *xs in zip(firsts, singles[0][0], singles[1][0], strict=True):
        shift = draw.choice([-1, -k.bit_length(), 2 * bits - k.bit_length()]) + draw.randint(-1, 2)
        for exponent in (shift, draw.randint(-2 * bits - 70, 70)):
            found, expected = (outcome(np.ldexp, x, np.array([exponent])) for x in xs)
            assert found == expected, (k, exponent)
        top, bottom = awkward(draw, 31) * draw.choice([1, -2]), abs(awkward(draw, 31)) or 1
        for exponent in (draw.randint(-bits - 70, bits + 70), -bits - 1, bits - top.bit_length()):
            found, expected = (outcome(m.ratios, top, bottom, exponent) for m in both)
            assert found == expected, (top, bottom, exponent)


machines = st.builds(Machine, st.integers(1, 330), st.sampled_from(ROUNDINGS), st.integers(0, 9))
words = st.integers(-(2**63), 2**63 - 1) | st.sampled_from([-(2**63), 2**63 - 1])


@settings(max_examples=150)
@given(machines, words, st.integers(1, 2**63 - 1), words | st.integers(-400, 400))
def test_integers_at_the_ends_of_int64(agree, machine, top, bottom, exponent):
    agree(machine, lambda x: x.backend.ratios(np.array([top]), bottom, np.array([exponent])), 0)
    agree(machine, lambda x: np.ldexp(x, exponent), top % 4**machine.bits)


@settings(max_examples=90)
@given(machines, st.integers(0, 2**32), st.booleans())
def test_sums_and_products_in_any_layout(plain_machine, machine, seed, may_overflow):
    draw = random.Random(seed)
    shape = [draw.choice([0, 1, 2, 2, 3, 3, 9]) for _ in range(3)]
    shift = 0 if may_overflow else machine.bits // 2 + 3
    units = [awkward(draw, machine.bits) >> shift for _ in range(np.prod(shape))]
    order, step = draw.sample(range(3), 3), draw.choice([1, -1, 2])
    cuts = [draw.random() for _ in range(3)]

    both = machine, plain_machine(machine.bits, machine.rounding, machine.seed)
    xs = [m.ratios(units, 1, -m.bits).reshape(shape).transpose(order)[::step] for m in both]

    for operation in (
        lambda x: x * x[::-1, :1],
        lambda x: x[..., np.newaxis] - x[:, :, np.newaxis],
        lambda x: x @ x.mT,
        lambda x: x.mT[:, np.newaxis] @ x,
        lambda x: x.segment_sum([0, *sorted(round(cut * len(x)) for cut in cuts), len(x)]),
        lambda x: x.sum(),
        lambda x: np.broadcast_to(x, (3, *x.shape)).sum(0),
    ):
        assert outcome(operation, xs[0]) == outcome(operation, xs[1])


@pytest.mark.parametrize("bits", AROUND_LIMBS)
def test_widening_keeps_the_numbers_and_makes_products_exact(bits):
    machine, draw = Machine(bits), random.Random(bits)
    units = [4**bits, -(4**bits), -1, *(awkward(draw, bits) for _ in range(9))]
    x = machine.ratios(units, 1, -bits)[::-1]
    wide = machine.widened(x.storage)
    assert wide.to_fractions().tolist() == x.to_fractions().tolist()
    assert (wide * wide).to_fractions().tolist() == (x.to_fractions() ** 2).tolist()


def test_the_kernel_refuses_what_it_cannot_read():
    from sobit.arithmetic.backends import _kernel

    machine = Machine(64)
    given, x = machine._settings, machine.zeros((3, 1)).storage
    for call in (
        lambda: _kernel.add(given, x),
        lambda: _kernel.add(None, x, x),
        lambda: _kernel.add((10**6, *given[1:]), x, x),
        lambda: _kernel.add(given, x, b"short"),
        lambda: _kernel.add(given, x, np.zeros(3)),
        lambda: _kernel.add(given, x, x[:2]),
        lambda: _kernel.divide(given, x, x),
        lambda: _kernel.dot(given, x, x.T),
        lambda: _kernel.segment_sum(given, x, np.array([0, 4])),
        lambda: _kernel.segment_sum(given, x, np.array([2, 1])),
    ):
        with pytest.raises(ValueError, match=r"kernel|broadcast|dot|segment"):
            call()


def test_a_machine_too_wide_for_the_kernel_runs_on_integers():
    assert type(Machine(4097)) is Machine


def test_without_the_kernel_a_pickle_gives_the_same_results():
    x = Machine(100, "random", seed=3).array(["1/3", "-2/7"])
    script = (
        "import pickle, sys, sobit.arithmetic as a; x = pickle.load(sys.stdin.buffer);"
        "print(a.machine_implementation(), type(x.backend).__name__, x @ x / 3)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        input=pickle.dumps(x),
        env=os.environ | {"SOBIT_NO_KERNEL": "1"},
    )
    assert printed.decode().strip() == f"Python integers Machine {x @ x / 3}"
