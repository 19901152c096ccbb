"""Native() measures the plain call, and a model says when numpy would differ."""

import json
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import sobit as package
from sobit import Float, Native, compare

SINGLE, DOUBLE = Float("float32"), Float("float64")


def buffered(x):
    buffer = np.zeros(2, np.float32)
    buffer[:] = x
    return buffer[1] - buffer[0]


HILBERT = (1 / (np.arange(6)[:, None] + np.arange(6) + 1)).astype(np.float32)
DIFFERENT_IN_NUMPY = [
    (lambda x: np.sum(x, dtype=np.float64), [np.float32([2**24, 1, -(2**24)])], SINGLE),
    (buffered, [np.array([1e8, 1e8 + 1])], DOUBLE),
    (np.std, [np.full(200_000, 1001, np.float32)], SINGLE),
    (np.mean, [np.full(300, 280, np.float16)], Float("float16")),
    (np.linalg.det, [np.array([[5.0, 5, 9], [7, 7, 1], [7, 7, 5]])], DOUBLE),
    (np.linalg.solve, [HILBERT, np.ones(6, np.float32)], SINGLE),
]


@pytest.mark.parametrize(("f", "inputs", "model"), DIFFERENT_IN_NUMPY)
def test_native_is_the_plain_call_and_the_model_mentions_it(f, inputs, model):
    plain = f(*inputs)
    native = compare(f, *inputs, backend=Native(), blame=False)
    modelled = compare(f, *inputs, backend=model, blame=False)
    assert np.array_equal(np.asarray(native.finite, float), plain)
    assert (native.bits, native.native) == (np.finfo(plain.dtype).nmant + 1, True)
    assert modelled.native_error == pytest.approx(native.max_abs_error, rel=0.01)
    if native.max_abs_error != modelled.max_abs_error:  # which depends on the LAPACK
        assert any("numpy itself" in note for note in modelled.notes)


def test_an_overridden_dtype_is_noted_with_its_line():
    c = compare(buffered, [1e8, 1e8 + 1], backend=DOUBLE)
    assert (c.exact, c.finite, c.native_error) == (1, 1, 1)
    line = buffered.__code__.co_firstlineno + 1
    assert any(
        f"py:{line}: " in note and "float32" in note and "Native" in note for note in c.notes
    )
    assert (
        compare(lambda x: np.zeros(2, x.dtype) + x.astype(float), [1, 2], backend=DOUBLE).notes
        == []
    )


def test_there_is_a_native_error_only_for_numpys_formats_and_a_plain_call_that_works():
    assert compare(lambda x: x / 3, 1, backend=SINGLE).native_error == Fraction(1, 3 * 2**25)
    assert compare(lambda x: x / 3, 1, backend=Float(24)).native_error is None
    assert compare(lambda x: x / x.backend.array(3), 1, backend=SINGLE).native_error is None


def test_integers_stay_integers_and_text_becomes_doubles():
    c = compare(lambda n, x: (n // 2, isinstance(n, int), x), 7, "0.1", backend=Native())
    assert (c.exact, c.finite) == ((3, 1, Fraction(1, 10)), (3, 1, 0.1))
    assert c.blame[0]["file"] is None
    assert compare(lambda x: x, "0.1", backend=Native(), round_inputs=True).max_abs_error == 0


def test_blame_gives_each_call_its_true_rounding():
    def variance(x):
        squares = np.mean(x * x)
        mean = x.mean()
        return squares - mean * mean

    x = np.float32([1000.1, 1000.2, 1000.4])
    c, exact = compare(variance, x, backend=Native()), [Fraction(float(item)) for item in x]
    first = Fraction(float(np.mean(x * x))) - sum(item**2 for item in exact) / 3
    shares = {row["line"] - variance.__code__.co_firstlineno: row["share"] for row in c.blame}
    assert shares[1] == pytest.approx(float(first / (c.finite - c.exact)))
    assert (sum(shares.values()), c.first_order_bound) == (pytest.approx(1, 1e-3), None)


def test_the_amplifier_is_the_subtraction():
    def variance(x):
        squares, mean = np.mean(x * x), x.mean()
        square = mean * mean
        return squares - square

    [line] = compare(variance, np.float32([100.1, 100.2, 100.4]), backend=Native()).amplifiers
    assert line["line"] == variance.__code__.co_firstlineno + 3
    assert line["bits"] == pytest.approx(np.log2(100.23**2 / np.var([0.1, 0.2, 0.4])), abs=1)


def test_a_divergence_is_numpys_own_decision():
    def above(x):
        return x if x > 0.1 else -x  # numpy rounds the 0.1 to float32 too

    c = compare(above, np.float32(0.1), backend=Native())
    assert [(d["exact"], d["finite"]) for d in c.divergences] == [(True, False)]
    assert compare(above, np.float32(0.1), backend=Native(), replay=True).max_abs_error == 0


@pytest.mark.parametrize(
    "f", [lambda x: np.argsort(x), lambda x: np.partition(x, 40), lambda x: x.argpartition(40)]
)
def test_an_order_that_numpy_leaves_open_is_no_error(f):
    x = np.random.default_rng(0).integers(0, 9, 300) / 7
    assert compare(f, x, backend=Native()).max_abs_error == 0


def overflowing(x):
    y = np.exp(x)
    return y / y.sum()


def cancelling(x):
    y = (x + 1e-3) - x - 1e-4
    return np.sqrt(y)


@pytest.mark.parametrize(
    ("f", "status", "offset"), [(overflowing, "overflow", 1), (cancelling, "undefined", 2)]
)
def test_an_infinity_or_nan_is_a_status_with_the_line_where_it_arose(f, status, offset):
    c = compare(
        f, np.float32([1, 1e5]) if f is cancelling else np.float32([1, 100]), backend=Native()
    )
    assert (c.status, c.max_abs_error) == (status, None)
    assert f"py:{f.__code__.co_firstlineno + offset}: " in c.message


def test_an_overflow_that_numpy_survives_is_measured():
    c = compare(lambda x: 1 / (1 + np.exp(-x)), np.float32([-100, 1]), backend=Native())
    assert (c.status, c.finite[0]) == ("ok", 0)


def test_a_plain_call_that_never_ends_is_stopped():
    def count(step):
        total = 0
        while total != 1:
            total += step
        return total

    assert compare(count, "0.1", backend=Native(), max_steps=99).status == "step_limit"


def test_native_is_a_backend_everywhere_and_a_suite_takes_a_mask(sobit):
    Path("f.py").write_text("f = lambda n, x: sum(x[:n]) / n\nmasked = lambda x, m: x[m].sum()\n")
    Path("s.toml").write_text(
        "[[case]]\nsubject = 'f.py:f'\ninput = [2, [0.1, 0.2]]\nnative = true\n"
        "[[case]]\nsubject = 'f.py:masked'\ninput = [[5, 7], [false, true]]"
    )
    [record] = sobit(
        "compare", "f.py:f", "--input", 2, "--input", "[0.1, 0.2]", "--native", "--json"
    ).records
    assert Fraction(record["outputs"]["result"]["worst"]["finite"]) == pytest.approx(
        (0.1 + 0.2) / 2, 1e-19
    )
    native, masked = sobit("run", "s.toml", "--json").records
    assert native["max_abs_error"] == record["max_abs_error"]
    assert masked["outputs"]["result"]["worst"]["exact"] == "7.0"
    assert "takes no --bits" in sobit("compare", "example:nile", "--native", "--bits", 8).err
    assert json.dumps(record) and pickle.loads(pickle.dumps(Native())) == Native() != DOUBLE  # noqa: PT018


def test_a_claim_is_audited_on_the_plain_call():
    def bound(bits, x):
        return abs(x) * 2**-bits

    inputs = st.tuples(st.integers(1, 99))
    claims = [
        package.Claim("third", f, inputs, bound)
        for f in (lambda x: x / 3, lambda x: np.float32(x) / 3)
    ]
    verdicts = [package.audit(claim, backend=Native(), cases=20).verdict for claim in claims]
    assert verdicts == ["survived", "refuted"]
