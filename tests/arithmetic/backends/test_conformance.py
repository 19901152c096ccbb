"""What every backend must do. Expected values come from `fractions` and mpmath."""

import copy
import functools
import math
import operator
import pickle
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import sobit
from sobit import Ball, Exact
from sobit.arithmetic import backend_from_dict, function
from sobit.arithmetic.scalars import functions

RELATIONS = [operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt]
DRAW = random.Random(0)


def numbers(count):
    """Draw fractions from 1/8 to 8 in size, some of them exact in binary."""
    bottoms = [DRAW.choice([8, DRAW.randint(1, 1000)]) for _ in range(count)]
    return [Fraction(DRAW.choice([-1, 1]) * DRAW.randint(-(-q // 8), 8 * q), q) for q in bottoms]


THIRD, EIGHTH = Fraction(1, 3), Fraction(1, 8)
PAIRS = [
    [(THIRD, THIRD), (-THIRD, THIRD), (EIGHTH, Fraction(8)), (Fraction(-8), -EIGHTH)],
    *(list(zip(numbers(count), numbers(count), strict=True)) for count in [1, 2, 3, 4] * 3),
]
EIGHTHS = [[k * EIGHTH for k in row] for row in ([0], [-8], [3, 3], [1, -1, 0], range(-24, 25))]
CUTS = [[], [0], [6], [3], [1, 5], [2, 2], [0, 0, 4, 6], [1, 2, 3, 4]]
SEGMENTED = [(numbers(12), cuts) for cuts in CUTS * 2]


def for_each(cases):
    """Run a test of a backend on each case. Hypothesis would spend most of the time drawing."""

    def decorate(test):
        def run(backend):
            for case in cases:
                test(backend, case)

        return run

    return decorate


def assert_near(x, expected, units=1):
    """Require `units` last places at most, or for a ball that it is small and holds the value."""
    backend, expected = x.backend, np.asarray(expected, dtype=object)
    assert x.shape == expected.shape
    error = abs(x.to_fractions() - expected)
    if backend.bits is None:
        assert np.all(error == 0)
    elif isinstance(backend, Ball):
        assert np.all(error <= x.radii())
        assert np.all(x.radii() <= (1 + abs(expected)) * Fraction(2) ** (8 - backend.bits))
    else:
        scale = abs(expected) if backend.number_format.floating else 1
        assert np.all(error <= units * scale * Fraction(2) ** -backend.bits)


def assert_same(x, y):
    assert (x.shape, x.to_bytes()) == (y.shape, y.to_bytes())


@for_each(PAIRS)
def test_arithmetic_is_within_one_rounding(backend, values):
    x, y = backend.array(values).T
    a, b = np.array(values).T if isinstance(backend, Ball) else (x.to_fractions(), y.to_fractions())
    assert_near(backend.array(values), values)
    for operation in (operator.add, operator.sub, operator.mul):
        assert_near(operation(x, y), operation(a, b))
    assert_near(x / y, a / b, units=9)
    assert_near(-x, -a, units=0)
    assert_near(abs(x), abs(a), units=0)
    assert_near(np.sign(x), np.sign(a), units=0)
    assert_near(np.maximum(x, y), np.maximum(a, b), units=0)
    assert_near(np.minimum(x, y), np.minimum(a, b), units=0)
    assert_near(np.ldexp(x, -3), a / 8)
    assert_near(np.ldexp(x[0], np.array([-2, 0, 5])), [a[0] / 4, a[0], a[0] * 32])


@for_each(PAIRS)
def test_single_numbers_and_broadcasting_agree_with_arrays(backend, values):
    x, y = backend.array(values).T
    for operation in (np.add, np.subtract, np.multiply, np.divide, np.maximum, np.minimum):
        table = operation(x[:, np.newaxis], y)
        assert_same(table, np.array([[operation(a, b) for b in y] for a in x], like=x))
        assert_same(table[0], operation(x[0], y))
        assert_same(table[:, 0], operation(x, y[0]))


@for_each(EIGHTHS)
def test_decisions_are_right(backend, values):
    x, a = backend.array(values), np.array(values)
    for relation in RELATIONS:
        assert np.array_equal(relation(x[:, np.newaxis], x), relation(a[:, np.newaxis], a))
        assert relation(x[0], x[-1]) == relation(a[0], a[-1])
    assert x.floor_integers().tolist() == [math.floor(value) for value in values]
    assert np.all(abs(a[a != 0]) < 2.0 ** x.exponent_hint()[a != 0])
    assert np.all(x.exponent_hint()[a == 0] < -(10**6))
    assert x[a != 0].floor_log2().tolist() == [math.frexp(value)[1] - 1 for value in a[a != 0]]


@for_each(SEGMENTED)
def test_segments_are_summed_from_left_to_right(backend, case):
    values, cuts = case
    bounds = [0, *cuts, 6]
    for x in (backend.array(values).reshape(6, 2), backend.array(values)[::2]):
        sums = x.segment_sum(bounds)
        assert sums.shape == (len(bounds) - 1, *x.shape[1:])
        for k, total in enumerate(sums):
            assert_same(total, sum(x[bounds[k] : bounds[k + 1]], np.zeros_like(total)))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ((2, 3), (3, 2)),
        ((9, 2), (2, 9)),
        ((40, 2, 3), (3, 1)),
        ((70, 2, 3), (70, 3, 2)),
        ((2, 1, 1, 9), (3, 9, 1)),
    ],
)
def test_a_matrix_product_rounds_every_product_and_adds_in_order(backend, left, right):
    draw = np.random.default_rng(1)
    a, b = (backend.ratios(draw.integers(-99, 99, shape), 37) for shape in (left, right))
    terms = [a[..., :, k : k + 1] * b[..., k : k + 1, :] for k in range(left[-1])]
    assert_same(a @ b, sum(terms[1:], terms[0]))


def test_empty_arrays(backend):
    none = backend.zeros((0, 3))
    for result in (none + none, none * 2, none / none, -none, np.sqrt(none), np.ldexp(none, 1)):
        assert result.to_fractions().shape == (0, 3)
    assert (none < 1).shape == none.floor_integers().shape == none.floor_log2().shape == (0, 3)
    assert_near(none.sum(0), [0, 0, 0])
    assert_near(none.T @ none, np.zeros((3, 3), dtype=int))
    assert none.T.segment_sum([0, 1, 3]).shape == (2, 0)
    assert backend.array([]).shape == (0,)
    assert_same(pickle.loads(pickle.dumps(none)), none)


def test_ratios_takes_integers_of_any_size(backend):
    assert_near(
        backend.ratios(np.array([1, -5, 0]), np.array([3, -7, 9]), np.array([2, 0, 99])),
        [Fraction(4, 3), Fraction(5, 7), 0],
    )
    assert_near(backend.ratios([10**40, 1], [3 * 10**39, 3]), [Fraction(10, 3), Fraction(1, 3)])
    assert_near(backend.ratios(np.array([-(2**63), 2**62]), 1, -62), [-2, 1])
    assert_near(backend.ratios(np.array([2**64 - 1], np.uint64), 2**64 - 1), [1])
    with pytest.raises(sobit.Undefined):
        backend.ratios([1, 2], [1, 0])
    with pytest.raises(sobit.InputError, match="not an integer"):
        backend.ratios([0.5])


def test_views_share_elements_and_results_do_not(backend):
    x = backend.array([[1, 2], [3, 4]])
    single, copies = x[0, 0], [x + 0, +x, x.copy(), x[[0, 1]], x**1, backend.array(x), abs(x)]
    x.T[0] = 7
    x[1] += 1
    assert_near(x, [[7, 2], [8, 5]], units=0)
    assert single == 1
    for other in copies:
        assert_near(other, [[1, 2], [3, 4]], units=0)


MPMATH_NAMES = {
    "exp2": lambda x: 2**x,
    "log2": lambda x: mpmath.log(x, 2),
    "lgamma": mpmath.loggamma,
    "eint": mpmath.ei,
    "li2": lambda x: mpmath.polylog(2, x),
    "y0": lambda x: mpmath.bessely(0, x),
    "y1": lambda x: mpmath.bessely(1, x),
    "betaln": lambda a, b: mpmath.log(mpmath.beta(a, b)),
    "gammainc": lambda a, x: mpmath.gammainc(a, 0, x, regularized=True),
    "gammaincc": lambda a, x: mpmath.gammainc(a, x, regularized=True),
    "exp1": mpmath.e1,
    "i0": lambda x: mpmath.besseli(0, x),
    "i1": lambda x: mpmath.besseli(1, x),
}


@functools.cache
def by_mpmath(name, *arguments):
    with mpmath.workprec(400):
        oracle = MPMATH_NAMES.get(name) or getattr(mpmath, name.replace("arc", "a"))
        return Exact().array(oracle(*map(mpmath.mpf, arguments))).to_fractions()


@pytest.mark.parametrize("name", functions.IRRATIONAL)
def test_functions_are_rounded_once(backend, name):
    arguments = [1.375 if name == "arccosh" else 0.375]
    arguments += [1.25] * name.startswith(("hypot", "arctan2", "power", "agm", "gammainc", "beta"))
    if isinstance(backend, Exact):
        with pytest.raises(sobit.Inexact):
            function(name, *backend.array(arguments))
        return
    expected = by_mpmath(name, *arguments)
    assert_near(function(name, *backend.array(arguments)), expected)
    assert_near(function(name, *backend.array(arguments)[:, np.newaxis]), [expected])


@pytest.mark.parametrize(
    ("name", "arguments", "value"),
    [
        ("sqrt", [2.25], 1.5),
        ("sqrt", [0], 0),
        ("cbrt", [-8], -2),
        ("hypot", [3, -4], 5),
        ("power", [0, 0.5], 0),
        ("power", [0, 0], 1),
        ("power", [4, -1.5], 0.125),
        ("power", [-2, 3], -8),
        ("exp", [0], 1),
        ("exp2", [-3], 0.125),
        ("log", [1], 0),
        ("log2", [0.125], -3),
        ("log10", [100], 2),
        ("cos", [0], 1),
        ("arctan2", [0, 2], 0),
        ("gamma", [4], 6),
        ("fma", [3, 0.5, -2], -0.5),
        ("floor_divide", [-7, 2], -4),
        ("mod", [-7, 2], 1),
        ("fmod", [-7, 2], -1),
        ("remainder", [5, 2], 1),
        ("remainder", [7, 2], -1),
    ],
)
def test_rational_values_of_functions_are_exact(backend, name, arguments, value):
    assert_near(function(name, *backend.array(arguments)), Fraction(value), units=0)


@pytest.mark.parametrize(
    "operation",
    [
        lambda zero: 1 / zero,
        lambda zero: zero / zero,
        lambda zero: zero**-1,
        lambda zero: zero**-0.5,
        lambda zero: (zero - 1) ** 0.5,
        lambda zero: np.sqrt(zero - 1),
        lambda zero: np.log(zero),
        lambda zero: np.log2(zero - 1),
        lambda zero: np.arcsin(zero + 2),
        lambda zero: np.arctanh(zero + 1),
        lambda zero: 1 % zero,
        lambda zero: zero.floor_log2(),
    ],
)
def test_what_has_no_value_is_undefined(backend, operation):
    for zero in (backend.array(0), backend.zeros(3)):
        with pytest.raises(sobit.Undefined):
            operation(zero)


@for_each(PAIRS)
def test_arrays_are_stored_bit_for_bit(backend, values):
    x = backend.array(values) / 3
    for part in (x, x.T, x[0, 0]):
        for twin in (pickle.loads(pickle.dumps(part)), copy.deepcopy(part)):
            assert np.all(twin.to_fractions() == part.to_fractions())
            assert np.all(twin.radii() == part.radii())
        assert_same(backend.from_bytes(part.to_bytes(), part.shape), part)
    assert x.to_float64().tolist() == [[float(a) for a in row] for row in x.to_fractions()]


@pytest.mark.parametrize("data", [b"", b"z", b"1 0", b"\xff" * 8])
def test_damaged_bytes_are_refused(backend, data):
    with pytest.raises(sobit.InputError, match="damaged"):
        backend.from_bytes(data, (1,))


def test_backends_are_immutable_values(backend):
    twin = pickle.loads(pickle.dumps(backend))
    assert (twin, hash(twin)) == (backend, hash(backend))
    assert twin.array(1) + backend.array(1) == 2
    assert repr(backend_from_dict(backend.to_dict())) == repr(backend)
    with pytest.raises(AttributeError):
        backend.bits = 3


def test_long_arrays_agree_with_short_ones(backend):
    """Long arrays take short cuts: tables, skipped zeros, and integers split into words."""
    draw = np.random.default_rng(0)
    small, shifts = draw.integers(-3, 4, (2, 70))
    wide = draw.integers(-(2**62), 2**62, 70)

    def results(part):
        x = backend.ratios(small[part], 3, shifts[part])
        y = backend.ratios(wide[part], 2**62 - 57)
        z = backend.ratios(wide[part].astype(object) ** 2, 3**80, shifts[part])
        scaled = [np.ldexp(x, shifts[part]), np.ldexp(y, 0), np.ldexp(y, -300)]
        return np.stack([x, y, z, x * y, x * 0, x * x, np.sign(x), x**3, *scaled]).to_fractions()

    halves = np.hstack([results(slice(35)), results(slice(35, 70))])
    assert results(slice(70)).tolist() == halves.tolist()
