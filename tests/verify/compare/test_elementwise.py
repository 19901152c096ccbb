import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sobit
from sobit import Float, Machine, compare, tune
from sobit.testing import assert_accurate

SINGLE = Float("float32")


def log_softmax(x):
    z = x - x.max()
    return z - np.log(np.exp(z).sum())


def headline(c):
    return str(c).splitlines()[0]


def test_the_headline_says_that_an_element_has_no_correct_bit():
    c = compare(log_softmax, [17, 0], backend=SINGLE)
    assert "0.0 lost; but result[0] has no correct bit: -4.14e-8 comes out as 0" in headline(c)
    assert float(c.max_elementwise_error) == pytest.approx(1)
    assert "With elementwise, blame is for result[0]" in str(c)


def test_the_headline_says_it_on_the_machine_and_of_a_zero_that_is_missed():
    c = compare(lambda x: x * x, [1, Fraction(1, 2**40)], bits=64)
    assert "0.0 lost; but result[1] has no correct bit" in headline(c)
    c = compare(lambda x: 1 / x * x - [-1000, 1], [1, 49], backend=Float("float64"))
    assert "0.0 lost; worst is result[1]; 1 element should be 0 and is not" in headline(c)
    assert "element" not in headline(compare(lambda x: x / 3, [1, 1e-9], backend=SINGLE))


def test_the_headline_names_the_output_whose_bits_it_gives():
    c = compare(lambda x: {"large": 1e9 / x, "small": (1 / x + 99) - 99}, 3, backend=SINGLE)
    assert headline(c).endswith("worst is small.")
    assert "With relative, blame is for small" in str(c)


def test_the_table_of_many_outputs_keeps_the_one_that_the_headline_names():
    def f(x):
        return {**{f"large{k}": 10**9 * k / x for k in range(1, 30, 3)}, "small": (1 / x + 99) - 99}

    assert "Float('float32')   small " in str(compare(f, 3, backend=SINGLE))


@given(
    st.lists(st.tuples(st.integers(-9, 9), st.integers(-1500, 1500)), min_size=1, max_size=6),
    st.sampled_from(["exact", "ball"]),
)
def test_it_is_the_largest_relative_error_of_an_element(parts, reference):
    x = [Fraction(k, 7) * Fraction(2) ** exponent for k, exponent in parts]
    c = compare(lambda x: x / 11, x, backend=Float(30), elementwise=True, reference=reference)
    errors = [abs(y / (each / 11) - 1) for y, each in zip(c.finite, x, strict=True) if each]
    largest = max(errors, default=0)
    assert largest <= c.max_elementwise_error <= largest * Fraction(101, 100)
    zeros = len(x) - len(errors)
    assert any(f"leaves out {zeros} element" in note for note in c.notes) == bool(zeros)


def test_the_accuracy_and_the_blame_apply_to_the_least_accurate_element():
    asked = {"backend": SINGLE, "accuracy": 20}
    assert_accurate(log_softmax, [9, 0], relative=True, **asked)
    with pytest.raises(AssertionError, match="FAILS 20 bits of elementwise accuracy"):
        assert_accurate(log_softmax, [9, 0], elementwise=True, **asked)
    c = compare(log_softmax, [0, 9], elementwise=True, **asked)
    assert c.outputs["result"]["worst"]["index"] == c.least_accurate["index"] == [1]
    assert c.amplifiers[0]["bits"] == pytest.approx(9 / math.log(2), abs=2)


def test_tuning_meets_the_accuracy_in_every_element():
    t = tune(log_softmax, [17, 0], accuracy=20, floating=True, elementwise=True)
    truth = -math.log1p(math.exp(-17))
    errors = [
        abs(log_softmax(Float(bits).array([17, 0])).to_float64()[0] / truth - 1)
        for bits in (t.bits - 1, t.bits)
    ]
    assert errors[0] > 2**-20 >= errors[1]
    assert t.to_dict()["elementwise"]
    assert "20 bits of elementwise accuracy" in str(t)


def test_balls_are_narrowed_until_a_tiny_element_is_told_from_zero():
    def f(x):
        return np.exp(x) - 1

    x = [1, Fraction(1, 10**100)]
    c = compare(f, x, backend=SINGLE, elementwise=True, accuracy=10)
    assert (c.passed, float(c.max_elementwise_error)) == (False, pytest.approx(1))
    assert any("cannot be told from 0" in note for note in compare(f, x, backend=SINGLE).notes)


def test_an_error_in_zeros_alone_does_not_pass():
    def f(x):
        return np.sin(x * sobit.constant("pi", like=x))

    c = compare(f, [20, 30], backend=Machine(20), elementwise=True, accuracy=5)
    assert (c.max_elementwise_error, c.wrong_zeros, c.passed) == (None, 2, False)
    assert "2 elements should be 0 and are not; FAILS" in headline(c)
    assert compare(lambda x: x - x, [1, 2], elementwise=True, accuracy=5).passed


def test_the_headline_opens_with_the_elementwise_figure_if_that_was_asked():
    c = compare(lambda x: (x + 1) - 1, [1e-10, 0.1], backend="native", elementwise=True)
    assert "Native(): the least accurate element, result[0], keeps 23.5 bits;" in headline(c)
