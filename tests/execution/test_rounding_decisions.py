"""Rounding to a whole number or to decimals is one decision, which differs only across a tie."""

import numpy as np
import pytest

from sobit import Ball, Fixed, Float, Native, compare

DOUBLE = Float("float64")
on_doubles = pytest.mark.parametrize("backend", [Native(), DOUBLE], ids=repr)


def parting(c):
    return [(row["kind"], row["exact"], row["finite"]) for row in c.divergences]


@on_doubles
@pytest.mark.parametrize(
    ("f", "x", "expected"),
    [  # the double of 2.675 is less than that, and its product with 100 is rounded to 267.5
        (lambda x: np.round(x, 2), 2.675, [("rint", 267, 268)]),
        (lambda x: x.round(decimals=2), np.array([1, -2.675]), [("rint", -267, -268)]),
        (lambda x: np.round(x, 2), 2.675 + 1j, [("rint", 267, 268)]),
        (lambda x: np.round(x, 2), 0.3, []),  # only the floor of the product differs
        (lambda x: round(x, 2), 2.675, []),  # Python does not round the product
    ],
)
def test_the_runs_part_where_their_digits_differ(f, x, expected, backend):
    assert parting(compare(f, x, backend=backend)) == expected
    assert compare(f, x, backend=backend, replay=True).max_abs_error < 1e-15


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_native_counts_the_elements_that_numpy_rounds_the_other_way(dtype):
    x = (np.arange(-1995, 2000, 10) / 1000).astype(dtype)
    wrong = np.round(x, 2) != np.array([round(float(item), 2) for item in x], dtype)
    [row] = compare(lambda x: np.round(x, 2), x, backend=Native()).divergences
    assert (row["count"], row["index"]) == (wrong.sum(), [wrong.argmax()])


def test_round_of_numpys_number_is_numpys():
    c = compare(lambda x: round(x, 2), np.float64(2.675), backend=Native())
    assert parting(c) == [("rint", 267, 268)]


@on_doubles
def test_a_whole_number_by_irrational_steps_has_a_reference(backend):
    c = compare(lambda x: np.rint(np.sqrt(x) ** 2), np.array([2.0, 3.0]), backend=backend)
    assert (c.status, c.exact.tolist(), c.divergences) == ("ok", [2, 3], [])


def test_a_ball_around_a_whole_number_leaves_the_ties_beside_it_alone():
    x = Ball(64).array([2, 0, 0.25, 0.5, 1.5, -2.5, 2.75])
    x[0] = np.sqrt(x[0]) ** 2
    assert np.rint(x).to_fractions().tolist() == [2, 0, 0, 0, 2, -2, 3]


def test_a_format_of_whole_numbers_keeps_them():
    assert np.rint(Fixed(8, 0).array([3, 4, -5])).to_fractions().tolist() == [3, 4, -5]
