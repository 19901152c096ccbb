import numpy as np
import pytest

from sobit import Float, compare


def shrunk(x, small):
    fine = x / 3
    tiny = fine * small * small
    return tiny / small / small


def cancelled(x):
    return np.sum(x) + 1e-9


def underflows(c):
    return [note for note in c.notes if "underflows" in note]


@pytest.mark.parametrize(
    ("backend", "dtype", "small"),
    [
        ("float32", np.float32, 2.0**-70),  # subnormal
        ("float32", np.float32, 2.0**-90),  # flushed to 0
        ("float16", np.float16, 2.0**-10),
        ("native", np.float32, 2.0**-70),
        ("native", np.float64, 2.0**-530),
    ],
)
def test_the_line_that_underflows_is_named(backend, dtype, small):
    [note] = underflows(compare(shrunk, dtype(1), dtype(small), backend=backend))
    assert f"test_underflow.py:{shrunk.__code__.co_firstlineno + 2} underflows" in note


@pytest.mark.parametrize("backend", ["float64", "native", Float(24)], ids=str)
def test_the_same_numbers_do_not_underflow_with_a_wider_exponent(backend):
    c = compare(shrunk, 1.0, 2.0**-70, backend=backend)
    assert c.max_abs_error
    assert not underflows(c)


@pytest.mark.parametrize("backend", ["float32", "native"])
def test_a_sum_that_cancels_to_zero_is_no_underflow(backend):
    c = compare(cancelled, np.float32([1e8, 1, -1e8]), backend=backend)
    assert c.max_abs_error > 0.9
    assert not underflows(c)


def test_an_underflow_does_not_hide_that_blame_took_secants():
    def root(x, small):
        return np.sqrt(x / 3 * small * small) / small

    [note] = underflows(compare(root, np.float32(1), np.float32(2.0**-90), backend="float32"))
    assert "derivatives in the finite run do not explain the error" in note
