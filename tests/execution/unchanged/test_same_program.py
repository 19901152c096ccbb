"""The figures are about the user's program: its masks, views, counts, types and state."""

import functools
import math
import random
import threading
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, linalg, sparse, special

import sobit
from sobit import Float, Machine, Native, compare

DOUBLE = Float("float64")
MODELS = [Machine(64), DOUBLE, Float("float16")]


def line_of(function, offset):
    return f"py:{function.__code__.co_firstlineno + offset}"


def test_a_boolean_input_is_a_mask():
    c = compare(
        lambda x, m: x[m].sum(), [1, 2, 1e16, 1, -1e16], [False] * 2 + [True] * 3, backend=DOUBLE
    )
    assert (c.exact, c.finite, c.native_error) == (1, 0, 1)


@pytest.mark.parametrize("alias", [np.asarray, np.real, np.ravel, np.asanyarray])
def test_a_write_through_an_alias_reaches_the_array(alias):
    def centred(x):
        v = alias(x)
        v -= v.mean()
        return (x * x).sum()

    assert compare(centred, [5, 1]).exact == 8


@pytest.mark.parametrize("backend", MODELS, ids=repr)
def test_both_runs_lay_memory_out_as_numpy_does(backend):
    def written(A):
        C = A.T * 2
        C.reshape(-1)[::3] += 1
        return C

    c = compare(written, [[1, 2], [3, 4]], backend=backend)
    assert (c.max_abs_error, c.exact.tolist()) == (0, [[2, 6], [4, 8]])


def test_a_single_input_is_a_scalar():
    assert compare(lambda x: x if np.isscalar(x) else 2 * x, 1.0).exact == 1


def test_a_step_on_a_parameter_is_measured():
    c = compare(lambda x, h: x * (1 - np.cos(h)), 1, params={"h": 1e-7}, backend=DOUBLE)
    with mpmath.workprec(200):
        true = 1 - mpmath.cos(1e-7)
        assert c.max_rel_error == pytest.approx(float(abs(1 - math.cos(1e-7) - true) / true), 0.01)


def test_inputs_fill_the_arguments_that_params_leaves():
    def combine(f, a, scale, b, /, offset=0):
        return scale * f(a, b) + offset

    assert compare(combine, 5, 3, params={"f": max, "scale": 2, "offset": 1}).exact == 11


def chebyshev(n, module=np):
    x = module.cos(module.pi * np.arange(n + 1) / n)
    c = np.r_[2, np.ones(n - 1), 2] * (-1) ** np.arange(n + 1)
    D = np.outer(c, 1 / c) / (x[:, None] - x + np.eye(n + 1))
    return D - np.diag(D.sum(axis=1))


@pytest.mark.parametrize("decimal", [False, True])
@pytest.mark.parametrize("backend", [Native(), DOUBLE], ids=repr)
def test_chebyshevs_matrix_has_the_error_that_mpmath_finds(backend, decimal):
    class Precise:
        pi, cos = mpmath.pi if decimal else mpmath.mpf(np.pi), np.vectorize(mpmath.cos)

    with mpmath.workprec(200):
        Precise.pi = np.array(+Precise.pi, object)
        true = chebyshev(64, Precise)
        error = float(abs(chebyshev(64) - true).max())
    c = compare(chebyshev, params={"n": 64}, backend=backend, decimal_literals=decimal)
    assert abs(c.accurate_bits + math.log2(error)) < (0.01 if c.native else 1)


# Counts and literals


@pytest.mark.parametrize("backend", [Machine(8), *MODELS], ids=repr)
@pytest.mark.parametrize(
    "count",
    [
        lambda x, n: int(n / 3),
        lambda x, n: int(float(n) / 3.0 * 1e5) // 10**5,
        lambda x, n: len(np.arange(0, 1.1, 0.01)) - n,
        lambda x, n: len(np.arange(0, n * 0.1, 0.1)),
        lambda x, n: (
            math.ceil(math.log2(n)) + round(math.sqrt(n) ** 2) + int(np.floor(n * 0.7 / 0.7))
        ),
        lambda x, n: int(math.log(1000, 10)) + int(n // 0.1) + int(np.round(n / 4)),
        lambda x, n: (np.arange(n) / 3 * 3).astype(int).sum(),
    ],
)
def test_a_count_that_no_input_reached_is_plain_pythons(count, backend):
    c = compare(count, 1, params={"n": 6}, backend=backend)
    assert (c.exact, c.finite, c.reference, c.divergences) == (
        count(1, 6),
        count(1, 6),
        "exact",
        [],
    )


def test_the_length_of_a_range_is_numpys():
    assert len(compare(lambda x: np.arange(0, 1.1, 0.01, like=x), 1).exact) == 110
    assert len(np.arange(0, 1.1, 0.01, like=Machine(64).array(1))) == 110


def test_a_comparison_of_floats_is_a_decision_without_an_input():
    def steps():
        t = count = 0
        while t < 1:
            t, count = t + 0.1, count + 1
        return count

    c = compare(steps, backend=DOUBLE)
    assert (c.exact, c.finite, c.divergences[0]["kind"]) == (10, 11, "<")


GRAVITY = 9.81


def typed(x, scale=0.3):
    return [x * 0.1, x * (1 / 3), np.array([0.7, 2])[0] * x, -GRAVITY * x, scale * x, 0.375 * x]


def test_a_literal_is_its_double_and_a_note_names_those_that_were_rounded():
    c = compare(typed, 1, bits=200)
    assert c.exact == list(map(Fraction, typed(1)))
    notes = " ".join(c.notes)
    assert all(text in notes for text in ("0.1", "1 / 3", "0.7", "9.81"))
    assert "0.375" not in notes


def test_decimal_literals_are_the_numbers_that_were_typed():
    c = compare(typed, 1, bits=200, decimal_literals=True)
    assert c.exact == list(map(Fraction, ["0.1", "1/3", "0.7", "-9.81", "0.3", "0.375"]))
    assert (c.notes, c.max_abs_error < 2**-199) == ([], True)
    c = compare(
        lambda: (math.sin(np.pi), np.log(math.e) - 1, math.sin(math.tau)),
        bits=200,
        decimal_literals=True,
    )
    assert max(map(abs, c.exact)) < 2**-199


@pytest.mark.parametrize(
    ("backend", "eps"),
    [(Machine(2000), Fraction(1, 2**2000)), (Float("float32"), 2**-23), (Float(100), 2**-99)],
)
def test_finfo_describes_the_finite_backend_in_both_runs(backend, eps):
    c = compare(lambda x: (np.finfo(x.dtype).eps * 1, np.finfo(float).eps), 1, backend=backend)
    assert c.exact == c.finite == (eps, 2**-52)


def test_a_reference_that_asked_for_the_precision_is_not_shared():
    assert sobit.tune(lambda x: x + np.finfo(x.dtype).eps, 1, accuracy=300).bits == 1


# State


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_each_run_has_the_same_generator_in_params(make):
    rng = make(0)
    c = compare(lambda x, rng: (x * (rng.random(8) > 0.5)).sum(), np.arange(8), params={"rng": rng})
    assert (c.max_abs_error, c.exact) == (0, (np.arange(8) * (make(0).random(8) > 0.5)).sum())
    assert rng.random() == make(0).random()


def test_each_run_has_the_same_global_generators():
    c = compare(lambda x: x + np.random.randint(10**6) + random.randrange(10**6), 1)
    assert c.exact == c.finite == 1 + np.random.randint(10**6) + random.randrange(10**6)


@pytest.mark.parametrize("dtype", [float, int])
def test_each_run_has_the_same_arrays_in_params(dtype):
    def bump(x, out, more):
        out += 1
        more["list"].append(out[0])
        return x * out * len(more["list"])

    out, more = np.zeros(2, dtype), {"list": []}
    c = compare(bump, 3, params={"out": out, "more": more}, backend=DOUBLE)
    assert (c.exact.tolist(), c.max_abs_error, c.native_error) == ([3, 3], 0, 0)
    assert (out.tolist(), more) == ([0, 0], {"list": []})


SCRATCH, MEMO, CALLS = np.zeros(2), {}, []


@functools.cache
def cached_root(n):
    return np.sqrt(n)


def memoized_root(n):
    if n not in MEMO:
        MEMO[n] = np.sqrt(n)
    return MEMO[n]


def through_scratch(n):
    SCRATCH[1:][0] = n
    return np.sqrt(SCRATCH).sum()


@pytest.mark.parametrize("root", [cached_root, memoized_root, through_scratch])
def test_a_cache_neither_hides_a_step_nor_keeps_a_runs_numbers(root):
    cached_root(2)
    for backend in (Machine(20), Float("float32"), Machine(100)):
        c = compare(lambda x: x * root(2), 1, backend=backend)
        assert abs(c.exact**2 - 2) < 2**-100 and 0 < c.max_abs_error < 2 ** (1 - c.bits)  # noqa: PT018
    assert (MEMO, SCRATCH.tolist(), type(cached_root(2))) == ({}, [0, 0], np.float64)


def counting(x):
    CALLS.append(1)
    return x * len(CALLS)


@pytest.mark.parametrize("backend", [Machine(64), DOUBLE, Native()], ids=repr)
@pytest.mark.parametrize("f", [counting, lambda x: x + np.random.default_rng().random()])
def test_a_function_that_cannot_repeat_itself_gets_no_figure(f, backend):
    c = compare(f, 1, backend=backend)
    assert (c.status, c.max_abs_error, c.passed) == ("not_repeatable", None, False)
    assert sobit.tune(f, 1).bits is None


def test_no_module_changes_for_other_threads():
    seen = []

    def spied(x):
        other = threading.Thread(target=outside)
        other.start(), other.join()
        return x / 3

    outside = eval(
        "lambda: seen.append((type(np.zeros(1)), type(np.sqrt(2))))", {"seen": seen, "np": np}
    )
    code = spied.__code__
    compare(spied, 1)
    assert (set(seen), spied.__code__ is code) == ({(np.ndarray, np.float64)}, True)


# Lists and tables


def swap_rows(A):
    A[0], A[1] = A[1], A[0]
    return A


@pytest.mark.parametrize("backend", [Machine(64), Native()], ids=repr)
@pytest.mark.parametrize(
    ("f", "given", "expected"),
    [
        (swap_rows, [[1, 2], [3, 4]], [3, 4, 1, 2]),
        (lambda xs: [0.5] + xs, [1, 2], [0.5, 1, 2]),  # noqa: RUF005
        (lambda xs: xs.pop() if xs else 0, [1, 2], [2]),
        (lambda rows: [sum(row) for row in rows], [[1, 2], [3]], [3, 3]),
        (lambda x: x.sum(), (1, 2), [3]),
    ],
)
def test_a_list_is_a_list_where_that_matters_and_else_an_array(flat, f, given, expected, backend):
    assert flat(compare(f, given, backend=backend).exact) == expected


def test_arithmetic_on_a_list_is_an_arrays_on_a_model_and_pythons_under_native(flat):
    for backend, expected in ((Machine(64), [2, 4]), (Native(), [1, 2, 1, 2])):
        c = compare(lambda x: 2 * x, [1, 2], backend=backend)
        assert flat(c.exact) == expected
        assert "+ joins and * repeats" in c.notes[0]


def test_an_iterator_in_params_starts_afresh():
    pairs = zip([1, 2], [3, 4], strict=True)
    c = compare(lambda x, pairs: x + sum(a / b for a, b in pairs), 1, params={"pairs": pairs})
    assert c.exact == Fraction(11, 6)


def test_inputs_that_share_memory_are_refused_if_that_matters():
    def bump(a, b):
        a += 1
        return b

    x = np.array([1.0, 2.0])
    with pytest.raises(sobit.Unsupported, match="shares memory"):
        compare(bump, x, x[::-1])
    assert (compare(np.dot, x, x[::-1]).exact, x.tolist()) == (4, [1, 2])


def test_a_matrix_is_a_matrix_as_an_input_and_in_params():
    with pytest.warns(PendingDeprecationWarning):
        A = np.matrix([[1.0, 2.0], [3.0, 4.0]])
    assert (
        compare(lambda A, B: A * B * B, A, params={"B": A.copy()}).exact.tolist() == (A**3).tolist()
    )


def test_the_sign_of_a_zero_gets_a_note():
    assert "sign of a zero" in compare(lambda y: np.arctan2(-y, -1), 0.0, backend=Native()).notes[0]


def test_the_same_steps_twice_are_known_to_be_equal():
    c = compare(lambda x: x if np.exp(x / 3) + 1 <= np.exp(x / 3) + 1 else -x, 1)
    assert (c.status, c.exact) == ("ok", 1)
    assert compare(lambda x: int(np.exp(x) < np.exp(x + Fraction(1, 2**900))), 1).exact == 1


def test_a_series_is_refused_if_it_is_not_just_an_array():
    with pytest.raises(sobit.Unsupported, match="otherwise on a Series"):
        compare(lambda x: x.var(), pd.Series([1, 2, 4]))
    assert compare(lambda x: x.mean(), pd.Series([1, 2, 4])).exact == Fraction(7, 3)


# What cannot be followed


SPLINE = interpolate.CubicSpline([0, 1, 2, 3], [1, 2, 5, 3])


def swallowed(x):
    try:
        return special.k0(x)
    except TypeError:
        return x


@pytest.mark.parametrize("backend", [Machine(64), Native()], ids=repr)
@pytest.mark.parametrize(
    ("f", "offset", "call"),
    [
        (swallowed, 2, "k0"),
        (lambda x: x * special.k0(0.5), 0, "k0"),
        (lambda x: linalg.schur(np.diag(x)), 0, ""),
        (lambda x: linalg.blas.ddot(x, x), 0, "ddot"),
        (lambda x: (x * 1j).view(float), 0, "another dtype"),
        (lambda x: np.floor_divide(x, (x * 1j).max()), 0, "real numbers"),
        (lambda x: pd.Series(x).var(), 0, "pandas"),
        (lambda x: x * pd.Series([0.1, 0.7]).var(), 0, "pandas"),
        (lambda x: x.view(np.int64), 0, "another dtype"),
        (lambda x: x * sparse.csr_array([[2.0, 1], [1, 3]]).diagonal(), 0, ""),
        (lambda x: x * SPLINE(0.5), 0, ""),
        (lambda x: Fraction(x[0]), 0, "Fraction"),
        (lambda x: np.ma.masked_less(x, 2).sum(), 0, ""),
        (lambda x: x.tobytes(), 0, "tobytes"),
        (lambda x: np.random.default_rng(0).normal(x), 0, "standard_normal"),
    ],
)
def test_what_cannot_be_followed_is_refused_with_its_line(f, offset, call, backend):
    with pytest.raises(sobit.Unsupported, match=f"{line_of(f, offset)}: .*{call}"):
        compare(f, np.array([1.0, 2.0]), backend=backend)


@pytest.mark.parametrize("backend", [Machine(64), Native()], ids=repr)
def test_another_course_than_the_plain_calls_is_refused(backend):
    def matching(x):
        match x:
            case float():
                return x
        return 2 * x

    with pytest.raises(sobit.Unsupported, match="another course"):
        compare(matching, 1.5, backend=backend)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.cos(x.to_float64()) - 1,
        lambda x: x.to_fractions() / 3,
        lambda x: x if x.to_float64() > 0 else -x,
        lambda x: float(f"{x / 3:.3e}"),
    ],
)
def test_what_was_not_measured_cannot_pass(f):
    with pytest.raises(AssertionError, match="not measured"):
        sobit.testing.assert_accurate(f, "0.25", accuracy=1)
    assert sobit.tune(f, "0.25", accuracy=1).bits is None


def test_a_number_that_is_only_shown_spoils_nothing():
    def shown(x):
        print(x.to_float64(), f"{x:.3f}")
        return x / 3

    assert compare(shown, 1, accuracy=60).passed


def test_an_import_inside_a_plain_call_is_not_undone(tmp_path, monkeypatch):
    (tmp_path / "late_table.py").write_text(
        "TABLE = {}\ndef register(f):\n    TABLE[f.__name__] = f\n"
        "@register\ndef third(x):\n    return x / 3\n"
    )
    monkeypatch.syspath_prepend(tmp_path)

    def thirds(xs):
        import late_table

        return [late_table.TABLE["third"](x) for x in xs]

    assert compare(thirds, [1, 2]).exact == [Fraction(1, 3), Fraction(2, 3)]


def test_an_operator_counts_on_the_line_where_its_expression_starts_as_in_a_traceback():
    def spread_out(x):
        return x / abs(
            x + x + x,
        )

    [row] = compare(spread_out, 1.0, backend=Float("float32")).blame
    assert row["line"] == spread_out.__code__.co_firstlineno + 1
