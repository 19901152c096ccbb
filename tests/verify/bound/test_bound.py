import itertools
import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import sobit
from sobit import Exact, Fixed, Float, Machine, Mixed, Native, Range
from sobit.execution.subject import FunctionSubject
from sobit.verify.bound.proof import Proof
from sobit.verify.bound.ranges import RangedFunction
from sobit.verify.options import Options

DOUBLE, FP8 = Float("float64"), Float("float8_e4m3fn")
U = Fraction(1, 2**53)


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr("sobit.verify.bound.witness._PATIENCE", 3)


def bound(*arguments, seconds=60, **options):
    """Leave time enough to converge on any machine, or give 0 for the first pass alone."""
    options.setdefault("backend", None if "bits" in options else DOUBLE)
    return sobit.bound(*arguments, seconds=seconds, **options)


def gamma(n):
    return n * U / (1 - n * U)


def horner(coefficients, x):
    total = coefficients[0]
    for each in coefficients[1:]:
        total = total * x + each
    return total


@pytest.mark.parametrize(
    ("function", "ranges", "textbook"),
    [
        (np.sum, [Range(-1, 1, 300)], gamma(299) * 300),
        (np.dot, [Range(-1, 1, 40), Range(0, 3, 40)], gamma(40) * 120),
        (horner, [Range(-1, 1, 9), Range(-2, 2)], gamma(16) * (2**9 - 1)),
        (np.matmul, [Range(-1, 1, (5, 5))] * 2, gamma(5) * 5),
    ],
)
def test_a_bound_is_no_looser_than_the_textbooks(function, ranges, textbook):
    found = bound(function, *ranges, round_inputs=True, seconds=0)
    assert 0 <= found.lower <= found.upper <= textbook


def test_one_rounding_costs_half_a_place_and_the_witness_shows_it():
    found = bound(lambda x: x + 0, Range(1, 2))
    assert found.upper == U
    assert (
        0.99 * U
        < found.lower
        <= sobit.compare(lambda x: x + 0, *found.witness, backend=DOUBLE).max_abs_error
    )
    assert [row["file"] for row in found.blame] == [None]


@pytest.mark.parametrize(
    "function", [lambda x, y: x - y, lambda x, y: 4 * x, lambda x, y: -abs(y) / 8]
)
def test_operations_that_are_exact_cost_nothing(function):
    assert bound(function, Range(1, 2), Range(1, 2), round_inputs=True).upper == 0


def test_underflow_is_counted():
    found = bound(lambda x: x / 2, Range(0, 2.0**-1060), round_inputs=True)
    assert found.lower == found.upper == Fraction(1, 2**1075)


def test_a_precision_beyond_doubles_gets_its_own_bound():
    assert bound(lambda x: x * x, Range(0, 1), bits=3000, round_inputs=True).upper == Fraction(
        1, 2**3001
    )


def test_an_error_that_cancels_is_seen_to():
    """(exp(x) - 1) / log(exp(x)) keeps the digits that (exp(x) - 1) / x loses."""
    naive = bound(lambda x: (np.exp(x) - 1) / x, Range(1e-3, 2e-3))
    mended = bound(lambda x: (np.exp(x) - 1) / np.log(np.exp(x)), Range(1e-3, 2e-3))
    assert mended.upper < naive.lower / 5


def test_a_loop_of_averages_does_not_widen():
    def heat(u):
        for _ in range(80):
            u[1:-1] = u[1:-1] + 0.3 * (u[:-2] - 2 * u[1:-1] + u[2:])
        return u

    assert bound(heat, Range(0, 1, 5), seconds=0).upper < 80 * 5 * U


def test_a_softmax_and_a_norm_are_bounded_by_a_few_roundings():
    def softmax(x):
        e = np.exp(x - x.max())
        return e / e.sum()

    assert bound(softmax, Range(-5, 5, 10), seconds=0).upper < 100 * U
    assert bound(np.linalg.norm, Range(-1, 1, 16), seconds=0).upper < 100 * U


def test_a_relative_bound():
    found = bound(np.prod, Range(1e-3, 1e3, 6), relative=True, round_inputs=True, seconds=0)
    assert (found.measure, found.status) == ("relative", "ok")
    assert 0 < found.lower <= found.upper <= gamma(5)
    assert "may be 0" in bound(lambda x: x - 0.3, Range(0, 1), relative=True).message


# Branches


def test_a_branch_that_can_flip_costs_its_jump_on_its_line():
    def step(x):
        if x < 0.3:
            return x
        return x + 1

    found = bound(step, Range(0, 1))
    assert 0.99 < found.lower <= found.upper < 1.01
    assert found.blame[0]["line"] == step.__code__.co_firstlineno + 1
    assert bound(step, Range(0, 1), round_inputs=True).upper == U


def test_a_continuous_branch_costs_only_roundoff():
    found = bound(lambda x: x * x if x < 1 else 2 * x - 1, Range(0, 2), bits=200)
    assert found.upper < Fraction(10, 2**200)


def test_a_branch_guards_a_domain():
    assert bound(lambda x: math.sqrt(x - 1) if x >= 1 else 0.0, Range(0, 2)).upper < 2e-8
    assert bound(lambda x: math.sqrt(x - 1) if x >= 0.5 else 0.0, Range(0, 2)).status == "unbounded"


def test_constants_alone_can_part_the_runs():
    def count(x):
        t = 0.0
        while t < 1:
            t, x = t + 0.1, x + 1
        return x

    found = bound(count, Range(1, 2), decimal_literals=True)  # ten turns, but eleven in doubles
    assert 0.99 < found.lower <= found.upper < 1.01


def test_a_mask_of_many_elements_is_not_decided():
    leaky = bound(lambda x: np.where(x > 0, x, x / 10), Range(-1, 1, 40), seconds=0)
    assert leaky.upper <= U
    band = bound(
        lambda x: np.where((x > 0.25) & ~(x >= 0.75), 3.0, 0.0), Range(0, 1, 40), seconds=0
    )
    assert band.upper >= 3
    assert "ways through" in bound(lambda x: x[x > 0].sum(), Range(-1, 1, 40), seconds=0).message


def test_the_side_of_a_mask_that_is_not_chosen_may_be_undefined():
    ranges = Range([-2, -2, 1, 1], [-1, -1, 2, 2])
    assert bound(lambda x: np.where(x > 0, np.log(x), 0), ranges, seconds=0).status == "ok"
    assert bound(lambda x: np.isnan(np.log(x)).sum() + x, Range(-1, 1, 4), seconds=0).upper is None


# No bound


@pytest.mark.parametrize(
    ("function", "backend", "words", "overflows"),
    [
        (lambda x: 1 / x, DOUBLE, "division by zero", False),
        (lambda x: np.log(x), DOUBLE, "log", False),
        (lambda x: 200 * x * x, FP8, "range", True),
        (lambda x: x + 7, Fixed(4, 4), "range", True),
    ],
)
def test_a_failure_is_shown_by_its_witness(function, backend, words, overflows):
    found = bound(function, Range(-1, 2), backend=backend)
    assert (found.status, found.upper, found.passed) == ("unbounded", None, False)
    assert words in found.message
    assert f"test_bound.py:{function.__code__.co_firstlineno}" in found.message
    assert found.overflows == overflows
    assert sobit.compare(function, *found.witness, backend=backend).status != "ok"


def test_a_pole_that_no_input_hits_is_not_said_to_be_hit():
    found = bound(lambda x: 1 / (x * x - 2), Range(1, 2))
    assert found.status == "unbounded"
    assert "may be 0" in found.message


def test_a_functions_own_error_is_a_finding_but_a_mistake_is_raised():
    def checked(x):
        if x > 0.9:
            raise ValueError("too large")
        return x

    assert "too large" in bound(checked, Range(0, 1)).message
    with pytest.raises(NameError):
        bound(lambda x: x + missing, Range(0, 1))  # noqa: F821


def newton(a):
    x = a
    while abs(x * x - a) > 1e-9:
        x = (x + a / x) / 2
    return x


@pytest.mark.parametrize(
    ("function", "backend", "words"),
    [(newton, DOUBLE, "loop's length"), (np.sqrt, Native(), "numpy's own")],
)
def test_without_a_proof_there_is_still_a_witness(function, backend, words):
    found = bound(function, Range(1, 2), backend=backend)
    assert (found.status, found.upper) == ("unsupported", None)
    assert words in found.message
    seen = sobit.compare(function, *found.witness, backend=backend).max_abs_error
    assert 0.98 * seen <= found.lower <= seen


def averages(x):
    for _ in range(100):
        x = x / 3 + 1
    return x


@pytest.mark.parametrize(
    ("function", "shape"), [(lambda x: x**200, ()), (np.sum, 200), (averages, ())]
)
def test_a_chain_too_long_for_the_time_is_refused_until_it_gets_more(function, shape, monkeypatch):
    monkeypatch.setattr("sobit.limits.PROOF_DEPTH_A_SECOND", 2)
    subject = RangedFunction(FunctionSubject("f", function, (Range(0.9, 1, shape),)))
    assert Proof(subject, DOUBLE, Options(), seconds=110).trace.paths
    found = bound(function, *subject.inputs, seconds=0)
    assert (found.status, "--seconds" in found.message) == ("unsupported", True)
    assert found.lower > 0


def test_a_witness_with_long_rationals_gives_no_warning(recwarn):
    def logistic(x):
        for _ in range(12):
            x = 3 * x * (1 - x)
        return x

    assert bound(logistic, Range(0.4, 0.5, 100), seconds=0).lower > 0
    assert not recwarn.list


def test_what_leaves_the_backend_is_not_proved():
    assert bound(lambda x: x.to_float64() * 3, Range(1, 2)).upper is None


def test_a_subclass_of_a_backend_is_not_trusted():
    class Sloppy(Machine):
        def add(self, x, y):
            return super().add(x, y) + 5

    assert bound(lambda x: x + x, Range(1, 2), backend=Sloppy(8)).status == "unsupported"


def test_a_witness_above_the_bound_withdraws_it(monkeypatch):
    monkeypatch.setattr("sobit.verify.bound.proof.Proof.upper", U / 100)
    found = bound(lambda x: x / 3, Range(1, 2))
    assert (found.status, found.upper) == ("unsupported", None)


# Every kind of arithmetic, against all the inputs


def mixed_program(x):
    first = x[0] * x[1]
    return first / x[2] + x[0]


def mixed_backend():
    code = mixed_program.__code__
    return Mixed({(code.co_filename, code.co_firstlineno + 1): Float(3)}, Float(6))


@pytest.mark.parametrize(
    ("function", "backend"),
    [
        (lambda x: x @ x, Float(4, fused=True)),
        (lambda x: x @ x + x.sum(), Float(4, accumulator=Float(3, rounding="up"))),
        (lambda x: x @ x + x.sum(), Float(4, accumulator=Exact())),
        (lambda x: x @ x, Fixed(3, 3, overflow="wrap", accumulator=Fixed(8, 6))),
        (lambda x: x[0] ** (2 * x[1]) + x[2] ** -2, Machine(5)),
        (lambda x: math.fsum(x) + math.dist(x, [0, 0, 0]), Float(4)),
        (lambda x: np.where(x * x > 2, x, x - 1).sum(), Float(4, rounding="random")),
        (lambda x: np.fft.fft(x) * (x[0] + 1j), Float(4)),
        (lambda x: x / x.sum() - (x - x.max()), Float(4, rounding="down")),
        (mixed_program, mixed_backend()),
    ],
)
def test_arrays_against_enumeration(function, backend):
    found = bound(function, Range(1.25, 1.75, 3), backend=backend, seconds=0)
    errors = [
        sobit.compare(function, np.array(x), backend=backend, blame=False).max_abs_error
        for x in itertools.product([1.31, 1.44, 1.69], repeat=3)
    ]
    assert max(errors) <= found.upper < 20 * max(errors)


def test_a_mixed_bound_lists_its_lines():
    found = bound(mixed_program, Range(1, 2, 3), backend=mixed_backend(), seconds=0)
    assert [(row["bits"], row["operations"]) for row in found.lines] == [(3, 1), (6, 2)]


# The interface


def test_other_inputs_and_params_are_as_in_compare():
    def f(x, n, pair, scale):
        return sum(x * scale for _ in range(n)) + pair[0] * pair[1]

    found = bound(
        f, Range(1, 2), 3, [Range(0, 1), "0.1"], params={"scale": 2}, accuracy=40, seconds=0
    )
    assert found.passed
    assert found.names == ["x", "n", "pair"]
    assert (found.witness[1], found.witness[2][1]) == (3, "0.1")
    assert not bound(f, Range(1, 2), 3, [1, 1], params={"scale": 2}, accuracy=60, seconds=0).passed


def test_a_record_is_json_and_pickles():
    found = bound(np.sqrt, Range("0.1", 2, 2))
    record = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert all(hasattr(found, key) for key in record)
    assert Fraction(record["lower"]) <= found.lower <= found.upper <= Fraction(record["upper"])
    assert list(map(Fraction, record["witness"][0])) == list(found.witness[0])
    assert pickle.loads(pickle.dumps(found)).upper == found.upper
    assert "proved to be at most" in str(found)


def test_a_range_of_one_point_is_a_number():
    seen = sobit.compare(lambda x: x / 3, "0.1", backend=DOUBLE).max_abs_error
    assert seen <= bound(lambda x: x / 3, Range("0.1", "0.1")).upper < 1.001 * seen


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Range(2, 1), "must rise"),
        (lambda: Range(0, math.inf), "high end"),
        (lambda: Range([0, 0], [1, 1, 1]), "do not fit"),
        (lambda: Range(0, 1, 10**9), "shape"),
        (lambda: sobit.bound(abs, 1), "needs a sobit.Range"),
        (lambda: sobit.compare(abs, Range(0, 1)), "for a single run"),
        (lambda: sobit.bound(abs, Range(0, 1), seconds=-1), "seconds"),
        (lambda: sobit.tune(abs, 1, seconds=1), "no range"),
        (lambda: sobit.tune(abs, Range(0, 1), replay=True), "replay"),
        (lambda: sobit.bound(pow, Range(0, 1), params={"exp": Range(1, 2)}), "as an input"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(sobit.InputError, match=words):
        call()


def test_a_range_that_holds_no_number_of_the_backend_says_so():
    assert "holds none" in bound(abs, Range(1.01, 1.02), backend=FP8, round_inputs=True).message


# Tuning


def test_a_tuned_precision_is_proved():
    """x * x of a machine number is rounded once, by up to 2^-(S + 1)."""
    found = sobit.tune(lambda x: x * x, Range(0, 1), accuracy=30, round_inputs=True)
    assert (found.bits, found.proved) == (29, True)
    assert "is proved to give 30 bits" in str(found)


def test_the_integer_bits_are_proved_too():
    found = sobit.tune(lambda x: x * x, Range(0, 20), accuracy=10, fixed=True)
    assert found.integer_bits == 10  # 400 < 2^9


def test_tuning_gives_up_at_once_where_there_is_no_true_result():
    found = sobit.tune(np.log, Range(-1, 1), accuracy=10)
    assert (found.bits, len(found.curve)) == (None, 1)


@pytest.mark.parametrize("name", ["sin", "tan", "sinh", "tanh", "arcsin", "expm1", "log1p"])
def test_a_function_through_zero_hands_on_a_relative_error(name):
    def function(x):
        return getattr(np, name)(x / 3) ** 2

    found = bound(function, Range(1e-9, 1), backend=Float(10), relative=True, seconds=0)
    points = Float(10).array(np.geomspace(2e-9, 1, 4000))
    true = function(points.to_float64())
    worst = np.max(abs(function(points).to_float64() / true - 1))
    assert worst <= found.upper <= 3 * worst
