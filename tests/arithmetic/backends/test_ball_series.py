"""Long sums and the functions of whole arrays of balls, against rationals and mpmath."""

import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from sobit import Ball, Undecided, Undefined
from sobit.arithmetic.backends.objects import has_kernel
from sobit.arithmetic.scalars.writing import pack_integers

if not has_kernel():
    pytest.skip("the kernel is not built", allow_module_level=True)

from sobit.arithmetic.backends import _kernel, ball_series

TRUE = {name: getattr(mpmath, name, None) for name in ball_series.FORMULAS}
TRUE["log2"] = lambda x: mpmath.log(x, 2)


def balls(bits, parts):
    """Make an array of (mantissa, exponent, radius, the radius's exponent)."""
    return Ball.quickest(bits).from_bytes(
        pack_integers(k for part in parts for k in part), (len(parts),)
    )


def ends(x):
    middle, radius = x.backend.rationals(x.storage)[()], x.radii()  # long Fractions are slow
    return middle - radius, middle + radius


def drawn(draw, bits, tops, gaps):
    """Return a ball below 2**top, whose radius is 0 or else `gap` bits smaller."""
    length, top, gap = draw.choice([bits, 53, 3]), draw.choice(tops), draw.choice(gaps)
    size = draw.choice([draw.getrandbits(length), 2**length - 1])
    radius = (draw.getrandbits(30), top - gap - 30) if gap else (0, 0)
    return draw.choice([-1, 1]) * size, top - length, *radius


def real(x):
    return mpmath.mpf(x.numerator) / x.denominator


@pytest.mark.parametrize("bits", [128, 250])
@pytest.mark.parametrize("name", TRUE)
def test_a_function_holds_its_values_at_both_ends_and_loses_few_bits(name, bits):
    draw = random.Random(bits)
    tops, gaps = [-300, -25, -19, -9, -1, 0, 0, 1, 2, 5, 9], [0, 0, bits, 60, 45]
    x = balls(bits, [drawn(draw, bits, tops, gaps) for _ in range(256)])
    if name.startswith("log") or name == "sqrt":
        x = abs(np.where(x.to_fractions() == 0, 1, x)) - (name == "log1p") * 0.5
    found = getattr(np, name)(x)
    with mpmath.workprec(3 * bits + 400):
        for left, right, low, high in zip(*ends(x), *ends(found), strict=True):
            values = TRUE[name](real(left)), TRUE[name](real(right))
            assert real(low) <= min(values) <= max(values) <= real(high)
            needed = abs(values[0] - values[1]) + abs(values[0]) * 2.0 ** (32 - bits)
            allowed = 3 * needed + real(right - left) * 8 + (left <= 0 <= right) * 2.0 ** (8 - bits)
            assert real(high - low) <= allowed


@pytest.mark.parametrize("count", [2, 3, 9, 200])
@pytest.mark.parametrize("bits", [64, 190, 256])
def test_a_series_allows_for_the_terms_that_it_is_not_given(bits, count):
    draw = random.Random(count)
    t = balls(bits, [drawn(draw, bits, [-3, -4, -20, -500], [0, 0, 4, 50]) for _ in range(40)])
    found = type(t)(t.backend, t.backend.series(t.storage, [Fraction(1)] * count))
    for end in ends(t):
        low, high = ends(found)
        assert np.all((low <= 1 / (1 - end)) & (1 / (1 - end) <= high))


def test_what_is_rational_comes_out_exact_and_the_domain_is_kept():
    whole = np.arange(1, 301)
    zeros, ball = Ball.quickest(192).zeros(300), Ball.quickest(192).array
    for found, true in [
        (np.sqrt(ball(whole**2)), whole),
        (np.log2(ball(2.0**whole)), whole),
        *((f(zeros), 1) for f in (np.exp, np.cos, np.cosh)),
        *((f(zeros), 0) for f in (np.sin, np.tan, np.tanh, np.expm1, np.log1p, np.sqrt)),
    ]:
        assert np.all(found.to_fractions() == true)
        assert not found.radii().any()
    with pytest.raises(Undefined):
        np.log(ball(whole - 1))
    with pytest.raises(Undecided):
        np.log(ball(whole) / 3 * 3 - whole + 2.0**-250)


@pytest.mark.parametrize("bits", [17, 64, 129, 192, 256, 640])
def test_long_sums_and_products_hold_their_extremes(bits):
    draw = random.Random(bits)
    for case in range(30):
        tops = draw.choice([[0], [0, 1, -1], [0, -64, -bits - 64, -bits - 130, -2000]])
        gaps = draw.choice([[0], [0, bits], [0, 1, 20]])
        parts = [[drawn(draw, bits, tops, gaps) for _ in range(20)] for _ in range(2)]
        x, y = (balls(bits, each) for each in parts)
        if case % 2:  # the large terms cancel, and leave what was cut off the small
            large = np.array([part[1] + part[0].bit_length() > -50 for part in parts[0]])
            x, y = np.concatenate([x, -x[large]]), np.concatenate([y, y[large]])
        corners = np.array([p * q for p in ends(x) for q in ends(y)])
        for found, (lows, highs) in (x.sum(), ends(x)), (x @ y, (corners.min(0), corners.max(0))):
            assert ends(found)[0] <= lows.sum() <= highs.sum() <= ends(found)[1]
            needed = (highs - lows).sum() + abs(highs).sum() * Fraction(2) ** (2 - bits)
            assert found.radii() <= needed
        assert ends(x @ x)[0] >= 0 <= ends(abs(x).sum())[0]


def test_threads_change_no_ball_and_confuse_no_two():
    x = Ball.quickest(192).array(np.arange(1.0, 50_000)) / 3  # enough for four threads
    before, results = _kernel.configure(1, True), []
    try:
        for threads in (1, 4):
            _kernel.configure(threads, True)
            words = np.stack([(x * x - x).storage for _ in range(2)]).view(np.uint64).reshape(-1, 6)
            assert np.diff(np.sort(words[:, 0])).all()  # equal serials mean equal numbers
            results.append(words[:, 1:])
    finally:
        _kernel.configure(*before)
    assert np.array_equal(*results)
