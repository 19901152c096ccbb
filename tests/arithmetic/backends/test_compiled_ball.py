"""The kernel's balls against exact intervals of rationals, and against FLINT's."""

import itertools
import math
import operator
import os
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from sobit import Ball, Overflow, Undecided, Undefined
from sobit.arithmetic.backends.objects import has_kernel
from sobit.arithmetic.scalars.writing import pack_integers

pytestmark = pytest.mark.skipif(not has_kernel(), reason="the kernel is not built")

BITS = [2, 17, 30, 63, 64, 65, 128, 129, 255, 256, 330, 384, 640, 2048]
CASES = int(os.environ.get("SOBIT_KERNEL_CASES", 20))
RELATIONS = [operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt]
SLACK = 1 + Fraction(1, 2**24)


def awkward(draw, bits, near=None):
    """Return a ball's four integers, with long carries, near cancellation and touching ends."""
    length = draw.choice([bits, bits, draw.randint(0, bits)])
    run = 2**length - 2 ** draw.randint(0, length)
    size = draw.choice([draw.getrandbits(length), run, 2**length // 2 + draw.randint(0, 1)])
    exponent = draw.choice([0, 1, -1, 64, -65, bits, draw.randint(-bits - 200, bits + 200)])
    exponent -= size.bit_length()
    if near and draw.random() < 0.4:
        size, exponent = min(abs(abs(near[0]) + draw.randint(-1, 1)), 2**bits - 1), near[1]
    top = exponent + size.bit_length()
    cut = max(size.bit_length() - 30, 0)
    radius = draw.choice(
        [
            (0, 0),
            (draw.getrandbits(30), top - 30 - bits),
            (draw.getrandbits(30), top - 30 + draw.randint(-40, 2)),
            (size >> cut, exponent + cut),
        ]
    )
    return draw.choice([-1, 1]) * size, exponent, *radius


def pairs(bits):
    draw = random.Random(bits)
    for _ in range(CASES):
        yield (first := awkward(draw, bits)), awkward(draw, bits, near=first)


def ball(backend, parts):
    return backend.from_bytes(pack_integers(parts), ())


def ends(x):
    middle, radius = mpq(x.to_fractions()), mpq(x.radii())  # long Fractions are slow
    return middle - radius, middle + radius


def assert_holds(x, values):
    low, high = ends(x)
    assert low <= min(values)
    assert max(values) <= high


@pytest.mark.parametrize("compiled", [Ball, Ball.quickest])
@pytest.mark.parametrize("bits", BITS)
def test_arithmetic_holds_every_corner_and_is_as_tight_as_flints(plain_ball, compiled, bits):
    assert type(compiled(bits)) is not Ball
    for parts in pairs(bits):
        (x, y), (u, v) = ([ball(kind(bits), p) for p in parts] for kind in (compiled, plain_ball))
        assert (ends(x), ends(y)) == (ends(u), ends(v))
        for operation in (operator.add, operator.sub, operator.mul):
            found, expected = operation(x, y), operation(u, v)
            assert_holds(found, [operation(*p) for p in itertools.product(ends(x), ends(y))])
            assert found.radii() <= expected.radii() * SLACK
            if ends(found)[0] and ends(expected)[0]:  # neither was moved to start at 0
                assert found.to_fractions() == expected.to_fractions()


@pytest.mark.parametrize("compiled", [Ball, Ball.quickest])
@pytest.mark.parametrize("bits", BITS)
def test_the_other_operations_hold_every_corner(compiled, bits):
    backend, draw = compiled(bits), random.Random(-bits)
    for parts in pairs(bits):
        x, y = (ball(backend, p) for p in parts)
        corners, (low, high) = list(itertools.product(ends(x), ends(y))), ends(x)
        points = [low, high, min(max(low, 0), high)]
        assert_holds(np.maximum(x, y), list(map(max, corners)))
        assert_holds(np.minimum(x, y), list(map(min, corners)))
        assert_holds(np.sign(x), [int(p > 0) - int(p < 0) for p in points])
        for operation in (abs, operator.neg, lambda t: t * t, lambda t: t**3, lambda t: t**6):
            assert_holds(operation(x), list(map(operation, points)))
        for size in (abs(x), x * x, x**6, abs(x) * abs(y) + abs(x), np.maximum(abs(x), y)):
            assert ends(size)[0] >= 0
        shift = draw.randint(-300, 300)
        assert ends(np.ldexp(x, shift)) == tuple(end * Fraction(2) ** shift for end in ends(x))
        if high:
            assert max(-low, high) < Fraction(2) ** int(x.exponent_hint()) < 3 * max(-low, high)
        if -(2**1000) < x.to_fractions() < 2**1000:
            assert x.to_float64() == float(x.to_fractions())
        if math.prod(ends(y)) <= 0:
            with pytest.raises(Undecided if y.radii() else Undefined):
                x / y
        elif y.radii() * SLACK < abs(y.to_fractions()):
            quotients, middle = [p / q for p, q in corners], x.to_fractions() / y.to_fractions()
            assert_holds(x / y, quotients)
            needed = max(abs(q - middle) for q in quotients) + abs(middle) * 2 / 2**bits
            assert (x / y).radii() <= needed * Fraction(11, 10)


@pytest.mark.parametrize("bits", BITS)
def test_a_ratio_enters_within_one_last_place(bits):
    draw = random.Random(bits)
    for _ in range(CASES):
        top, bottom = (
            draw.getrandbits(draw.choice([1, 9, 62, 63, 64, 125, 200, 300])) for _ in range(2)
        )
        top, bottom, exponent = draw.choice([top, -top - 1]), bottom or 1, draw.randint(-99, 99)
        true = Fraction(top, bottom) * Fraction(2) ** exponent
        x = Ball(bits).ratios(top, bottom, exponent)
        assert_holds(x, [true])
        assert x.radii() <= abs(true) * Fraction(2) ** (1 - bits)


def answer(question, *balls):
    try:
        return question(*balls)
    except (Undecided, Undefined):
        return None


def floor_log2(value):
    exponent = abs(value.numerator).bit_length() - value.denominator.bit_length()
    return exponent - (abs(value) < Fraction(2) ** exponent)


@pytest.mark.parametrize("bits", BITS)
def test_a_decision_holds_throughout_the_balls_and_a_clear_one_is_taken(bits):
    for parts in pairs(bits):
        x, y = (ball(Ball(bits), p) for p in parts)
        gap, reach = x.to_fractions() - y.to_fractions(), x.radii() + y.radii()
        gaps = [gap - reach, gap + reach, min(max(gap - reach, 0), gap + reach)]
        for relation in RELATIONS:
            if (found := answer(relation, x, y)) is None:
                assert reach > 0
                assert abs(gap) <= reach * SLACK
            else:
                assert {relation(g, 0) for g in gaps} == {found}
        if (found := answer(lambda t: t.floor_integers(), x)) is None:
            assert x.radii() > 0
        else:
            assert set(map(math.floor, ends(x))) == {int(found)}
        if (found := answer(lambda t: t.floor_log2(), x)) is None:
            assert x.radii() > 0 or x.to_fractions() == 0
        else:
            assert math.prod(ends(x)) > 0
            assert set(map(floor_log2, ends(x))) == {int(found)}


def test_more_bits_settle_a_number_just_below_a_power_of_two():
    x = 1 - Ball(256).ratios(1, 3, -100)
    assert (x.floor_log2(), x.floor_integers(), (-x).floor_integers()) == (-1, 0, -1)


def test_the_ends_of_the_range():
    tiny = Ball(64).array("1/3")
    for _ in range(70):
        tiny = tiny * tiny
    assert tiny >= 0
    assert np.exp(Ball(64).array(-(10**12))) >= 0
    assert 0 < tiny.radii() < 1e-300
    with pytest.raises(Overflow):
        np.ldexp(Ball(64).array(3), 2**62)
    wild = Ball(64).array("1/3") * 3 - 1
    for _ in range(200):
        wild = 4 * wild * (1 - wild)
    for question in (
        bool,
        np.reciprocal,
        np.log,
        pickle.dumps,
        lambda x: np.ldexp(x, -(2**62)) < 1,
    ):
        with pytest.raises(Undecided):
            question(wild)
    assert wild * 0 == 0
    assert np.sign(wild) <= 1


def test_balls_too_wide_for_the_kernel_are_flints():
    assert type(Ball(2049)) is Ball
