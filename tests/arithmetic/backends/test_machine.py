"""The axioms of the appendix's machine, and its agreement with APyTypes and mpmath."""

import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from apytypes import APyFixedArray, QuantizationMode
from hypothesis import assume, given
from hypothesis import strategies as st

from sobit import Exact, Machine, Overflow, Undefined

TWO = Fraction(2)
ROUNDINGS = ["nearest", "zero", "random"]
in_every_rounding = pytest.mark.parametrize("rounding", ROUNDINGS)
precisions = st.integers(1, 8) | st.integers(1, 200)


def machine_from(data, rounding=None):
    """Draw a machine. For an axiom by which nothing is rounded, its rounding is drawn too."""
    rounding = rounding or data.draw(st.sampled_from(ROUNDINGS))
    return Machine(data.draw(precisions), rounding, seed=data.draw(st.integers(0, 9)))


def numbers_up_to(data, machine, exponent):
    """Draw machine numbers of size at most 2**exponent, with the bound itself among them."""
    top = 2 ** (machine.bits + exponent)
    units = data.draw(st.lists(st.integers(-top, top), min_size=3, max_size=3))
    return machine.ratios([*units, top, -top, top - 1, 1, 0], 1, -machine.bits)


def numbers(data, machine):
    return numbers_up_to(data, machine, data.draw(st.integers(-machine.bits, machine.bits)))


@in_every_rounding
@given(data=st.data())
def test_products(rounding, data):
    machine = machine_from(data, rounding)
    bits = machine.bits
    first = data.draw(st.integers(-bits, bits))
    second = data.draw(st.integers(-bits, min(bits, bits - first)))
    x, y = numbers_up_to(data, machine, first)[:, np.newaxis], numbers_up_to(data, machine, second)
    product = (x * y).to_fractions()
    allowed = TWO ** -(bits + (rounding == "nearest"))
    assert np.all(abs(product - x.to_fractions() * y.to_fractions()) <= allowed)
    assert np.all(abs(product) <= TWO ** (first + second))
    assert np.all(x * y == y * x)
    assert np.all((0 * x == 0) & (x * 0 == 0) & (1 * x == x) & (x * 1 == x))


@in_every_rounding
@pytest.mark.parametrize("bits", [1, 2, 3])
def test_every_product_of_a_tiny_machine(rounding, bits):
    units = np.arange(-(4**bits), 4**bits + 1)
    a, b = (part.ravel() for part in np.meshgrid(units, units))
    a, b = a[abs(a * b) <= 8**bits], b[abs(a * b) <= 8**bits]
    for seed in range(3):
        machine = Machine(bits, rounding, seed)
        x, y = machine.ratios(a, 1, -bits), machine.ratios(b, 1, -bits)
        product = (x * y).to_float64()
        assert np.all(abs(product - a * b / 4**bits) < 2.0**-bits)
        bounds = [2.0 ** np.ceil(np.log2(np.maximum(abs(k), 1)) - bits) for k in (a, b)]
        assert np.all(abs(product) <= bounds[0] * bounds[1])


@in_every_rounding
@given(data=st.data())
def test_reciprocals(rounding, data):
    machine = machine_from(data, rounding)
    x = numbers(data, machine)
    x = x[x != 0]
    found = (1 / x).to_fractions()
    assert np.all(abs(found - 1 / x.to_fractions()) <= TWO**-machine.bits)
    assert all(abs(r) <= TWO ** -int(e) for r, e in zip(found, x.floor_log2(), strict=True))
    assert 1 / machine.array(1) == 1


@given(data=st.data())
def test_sums_negatives_and_comparisons_are_exact(data):
    machine = machine_from(data)
    x = numbers_up_to(data, machine, machine.bits - 1)[:, np.newaxis]
    y = numbers_up_to(data, machine, data.draw(st.integers(-machine.bits, machine.bits - 1)))
    a, b = x.to_fractions(), y.to_fractions()
    assert np.all((x + y).to_fractions() == a + b)
    assert np.all((x - y).to_fractions() == a - b)
    assert np.all((-(x + x)).to_fractions() == -2 * a)
    assert np.all(((x < y) == (a < b)) & ((x == y) == (a == b)) & ((x > y) == (a > b)))


@given(data=st.data())
def test_leading_bits_and_powers_of_two(data):
    machine = machine_from(data)
    x = numbers(data, machine)
    for value, exponent in zip(x[x != 0].to_fractions(), x[x != 0].floor_log2(), strict=True):
        assert TWO ** int(exponent) <= abs(value) < TWO ** int(exponent + 1)
    exponent = data.draw(st.integers(-machine.bits, machine.bits))
    assert np.ldexp(machine.array(1), exponent).to_fractions() == TWO**exponent
    assert np.exp2(machine.array(exponent)).to_fractions() == TWO**exponent


@given(data=st.data())
def test_the_floor_of_a_scaled_number(data):
    machine = machine_from(data)
    exponent = data.draw(st.integers(-machine.bits, machine.bits))
    for x in numbers(data, machine):
        floor = math.floor(x.to_fractions() * TWO**exponent)
        if abs(floor) <= 2**machine.bits:
            assert machine.scaled_floor(x, exponent).to_fractions() == floor
        else:
            with pytest.raises(Overflow):
                machine.scaled_floor(x, exponent)


@given(data=st.data())
def test_the_first_differing_digit(data):
    machine = machine_from(data)
    x, y = abs(numbers(data, machine)), abs(numbers(data, machine))[::-1]
    assume((x != y).any())
    x, y = x[x != y], y[x != y]
    digits = machine.differing_digit(x, y).tolist()
    for a, b, j in zip(x.to_fractions(), y.to_fractions(), digits, strict=True):
        assert a // TWO**j != b // TWO**j
        assert a // TWO ** (j + 1) == b // TWO ** (j + 1)
    with pytest.raises(Undefined):
        machine.differing_digit(x, x)


@given(data=st.data())
def test_integer_arithmetic(data):
    machine = machine_from(data)
    top = 2**machine.bits
    a, b = data.draw(st.integers(-top, top)), data.draw(st.integers(-top, top).filter(bool))
    x, y = machine.array([a]), machine.array([b])
    assert (x // y).to_fractions() == a // b
    for operation, expected in ((np.add, a + b), (np.subtract, a - b), (np.multiply, a * b)):
        if abs(expected) <= top:
            assert operation(x, y).to_fractions() == expected
        else:
            with pytest.raises(Overflow):
                operation(x, y)


def to_mpmath(x):
    values = x.backend.rationals(x.storage)
    return [mpmath.mpf((q.numerator, 1 - q.denominator.bit_length())) for q in values]


@in_every_rounding
@pytest.mark.parametrize("first", range(1, 1001, 200))
def test_reciprocal_power_and_logarithm_against_mpmath(rounding, first):
    """Each S from 1 to 1000 is tried in one rounding, and the small ones in all."""
    for bits in range(first, first + 200):
        if bits > 70 and ROUNDINGS[bits % 3] != rounding:
            continue
        machine, draw = Machine(bits, rounding, seed=bits), random.Random(bits)
        top, one = 4**bits, 2**bits
        x = machine.ratios([1, one - 1, one + 1, top - 1, top, draw.randint(1, top)], 1, -bits)
        y = machine.ratios(
            [1 - one, one // 2, -1, one - 1, -one, draw.randint(-one, one)], 1, -bits
        )
        with mpmath.workprec(2 * bits + 40):
            columns = map(to_mpmath, (x, y, 1 / x, np.log2(x), x**y, np.sqrt(x)))
            for a, b, *found in zip(*columns, strict=True):
                log = mpmath.ln(a)
                values = 1 / a, log / mpmath.ln2, mpmath.exp(b * log), mpmath.sqrt(a)
                for result, true in zip(found, values, strict=True):
                    error = abs(result - true) * one
                    assert error <= (0.5 if rounding == "nearest" else 1) + 1e-9


@pytest.mark.parametrize(
    ("rounding", "mode"),
    [("nearest", QuantizationMode.TIES_EVEN), ("zero", QuantizationMode.TO_ZERO)],
)
def test_products_agree_with_apytypes_bit_for_bit(rounding, mode, plain_machine):
    for bits in [*range(1, 70), 95, 96, 127, 128, 129, 255, 256, 511, 512, 999, 1000]:
        draw, width = random.Random(bits), 2 * bits + 2
        pairs = [(4**bits, 2**bits), (-(4**bits), 2**bits - 1), (1, 1)]
        pairs += [(odd, 2 ** (bits - 1)) for odd in (1, -1, 3, -3)]  # ties
        for _ in range(30):
            split = draw.randint(bits, 2 * bits)
            pairs.append([draw.randint(-(2**n), 2**n) for n in (split, 3 * bits - split)])
        a, b = (
            APyFixedArray([k % 2**width for k in side], int_bits=bits + 2, frac_bits=bits)
            for side in zip(*pairs, strict=True)
        )
        expected = (a * b).cast(int_bits=bits + 2, frac_bits=bits, quantization=mode).to_bits()
        for machine in (Machine(bits, rounding), plain_machine(bits, rounding)):
            x, y = machine.ratios(pairs, 1, -bits).T
            for found in (x * y, np.stack([p * q for p, q in zip(x, y, strict=True)])):
                assert [int(v * 2**bits) % 2**width for v in found.to_fractions()] == expected


def test_nearest_sends_ties_to_even():
    x = Machine(2).array(["1/8", "3/8", "5/8", "-1/8", "-3/8"])
    assert x.to_float64().tolist() == [0, 0.5, 0.5, 0, -0.5]


def test_random_rounding_has_no_state_and_no_bias():
    def errors(seed):
        x = Machine(20, "random", seed=seed).ratios(4 * np.arange(1, 4001) + 1, 1, -20)
        assert [single * 0.25 for single in x[:9]] == list(x * 0.25)[:9]
        return ((x * 0.25).to_float64() - x.to_float64() / 4) * 2**20

    assert set(errors(1)) == {-0.25, 0.75}
    assert abs(errors(1).mean()) < 0.03  # four standard deviations
    assert np.array_equal(errors(1), errors(1))
    assert not np.array_equal(errors(1), errors(2))
    machine = Machine(20, "random")
    values = machine.ratios(np.arange(1, 99), 7)
    assert np.all(values == machine.ratios(6 * np.arange(1, 99), 21, -1))


@in_every_rounding
@pytest.mark.parametrize("bits", [1, 31, 32, 64])
@pytest.mark.parametrize("shape", [(), (2,)])
def test_overflow_is_a_result_above_two_to_the_s(rounding, bits, shape):
    machine = Machine(bits, rounding)
    top, least = machine.ratios(np.full(shape, 1), 1, bits), machine.ratios(1, 1, -bits)
    assert np.all((top == 1 / least) & (top * -1 == -top) & (top - least + least == top))
    for beyond in (
        lambda: top + least,
        lambda: -top - least,
        lambda: top * (1 + least),
        lambda: top / (1 - least) / (1 - least) * 2,
        lambda: np.ldexp(top, 1),
        lambda: np.exp(top),
        lambda: np.stack([top, top, -top]).sum(0),
        lambda: np.stack([top, top, -top], -1) @ [1, 1, 1],
        lambda: machine.array(np.full(shape, -(TWO**bits) - TWO**-bits)),
    ):
        with pytest.raises(Overflow, match=rf"2\^{bits}"):
            beyond()


def test_a_quotient_is_a_product_with_the_rounded_reciprocal():
    six, three = Machine(64).array([6, 3])
    assert (six / three).to_fractions() == 6 * Fraction(round(Fraction(2**64, 3)), 2**64) != 2
    assert Exact().array(6) / 3 == 2


@in_every_rounding
def test_a_whole_power_is_repeated_multiplication(rounding):
    machine = Machine(12, rounding)
    x = machine.ratios(np.arange(8, 28), 7)
    for five in (5, 5.0, np.int8(5), Fraction(5), machine.array(5), np.full(20, 5)):
        assert np.all(x**five == x * x * x * x * x)
    assert np.any(x**5 != machine.array(x.to_fractions() ** 5))
    assert np.all(x**-2 == 1 / (x * x))
    assert np.all((-x) ** 0 == 1)
    assert machine.array(0) ** machine.array("0.3") == 0


def test_a_dot_product_rounds_every_product():
    x = Machine(4).array(["1/8"] * 64)
    assert x @ x == np.dot(x, x) == 0
