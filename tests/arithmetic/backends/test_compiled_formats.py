"""The kernel's formats against the plain Python model, on any threads and vectors."""

import operator

import numpy as np
import pytest

from sobit import Fixed, Float, Machine, SobitError
from sobit.arithmetic.backends.objects import has_kernel
from sobit.arithmetic.core.number_format import ROUNDINGS

if not has_kernel():
    pytest.skip("the kernel is not in use", allow_module_level=True)

from sobit.arithmetic.backends import _kernel
from sobit.arithmetic.backends.compiled_formats import CompiledFormat

FORMATS = [
    (Float, ["bfloat16"], {}),
    (Float, ["float6_e2m3fn"], {}),
    (Float, ["float8_e4m3fn"], {"overflow": "saturate", "fused": True}),
    (Float, [25], {"exponent_bits": 6, "subnormals": False, "overflow": "saturate"}),
    (Float, [32], {"exponent_bits": 8, "fused": True, "overflow": "saturate"}),
    (Float, [50], {"exponent_bits": 9, "fused": True, "overflow": "saturate"}),
    (Float, ["float8_e5m2"], {"accumulator": Float("float32"), "overflow": "saturate"}),
    (Fixed, [4, 12], {}),
    (Fixed, [1, 24], {"overflow": "saturate"}),
    (Fixed, [16, 16], {"overflow": "wrap"}),
    (Fixed, [20, 30], {"overflow": "wrap"}),
]


@pytest.fixture
def configure():
    before = _kernel.configure(1, True)
    yield _kernel.configure
    _kernel.configure(*before)


def bits_of(x):
    """Return the numbers, all of which are doubles, and the hashes of those rounded at random."""
    hashes = x.storage["history"].tolist() if x.backend.rounding == "random" else None
    return x.to_float64().tolist(), hashes


def outcomes(backend):
    """Return the bits or the error of many operations on arrays and on single numbers."""
    own, rng, found = backend.number_format, np.random.default_rng(7), []

    def attempt(operation, *xs):
        try:
            found.append(bits_of(operation(*xs)))
        except SobitError as error:
            found.append(repr(error))

    for low, high in (-4, -1), (own.least_exponent - 2, own.range_exponent - 1):
        short = rng.integers(-15, 16, (2, 38)) / 16  # these meet in ties
        nudges = rng.integers(-2, 3, (2, 38)) * 2.0 ** -rng.integers(own.width - 2, own.width + 1)
        sizes = np.where(rng.random((2, 38)) < 0.5, short + nudges, rng.uniform(-1, 1, (2, 38)))
        x, y = backend.array(np.ldexp(sizes, rng.integers(low, high + 1, (2, 38))))
        nonzero, singles = y != 0, list(zip(x[:12], y[:12], strict=True))
        for operation in operator.add, operator.sub, operator.mul, operator.truediv:
            attempt(operation, x[nonzero], y[nonzero])
            attempt(operation, x[::-3], y[5])
            for pair in singles:
                attempt(operation, *pair)
        for operation in np.sign, abs, operator.neg, np.tanh, np.sqrt, np.sum:
            attempt(operation, x)
        attempt(np.sqrt, abs(x))
        attempt(np.ldexp, x, rng.integers(-own.width - 2, 3, 38))
        attempt(np.ldexp, x, 2000)
        attempt(np.ldexp, x, -2000)
        attempt(backend.ratios, rng.integers(-(2**53), 2**53, 9), rng.integers(1, 2**53, 9), low)
        attempt(backend.array, np.array([1e308, -5e-324]))
        attempt(operator.matmul, x[:4].reshape(2, 2), y.reshape(2, 19))
        attempt(operator.matmul, x.reshape(2, 19), y.reshape(2, 19).T)
        attempt(y.reshape(2, 19).segment_sum, [0, 0, 2])
        attempt(y.segment_sum, [0, 5, 5, 38])
    return found


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize(("kind", "arguments", "options"), FORMATS)
def test_the_kernel_equals_the_model(kind, arguments, options, rounding, configure, monkeypatch):
    assert isinstance(kind(*arguments, **options), CompiledFormat)
    wide = outcomes(kind(*arguments, rounding=rounding, **options))
    configure(1, False)
    portable = outcomes(kind(*arguments, rounding=rounding, **options))
    monkeypatch.setattr(CompiledFormat, "serves", classmethod(lambda cls, backend: False))
    assert wide == portable == outcomes(kind(*arguments, rounding=rounding, **options))


@pytest.mark.parametrize("backend", [Float("bfloat16"), Fixed(9, 12, "up"), Machine(96)], ids=repr)
def test_threads_change_no_result(backend, configure):
    x, y = backend.array(np.random.default_rng(0).uniform(0.5, 1, (2, 7, 211, 173)))

    def results():
        found = x * y[:, :1], y.T / x.T, x[:2, :40] @ y[0].T, (x.ravel() + 1)
        return [backend.move(np.ndarray.copy, each.storage).tobytes() for each in found]

    alone = results()
    assert alone[0][-173 * x.storage.itemsize :] == (x[-1, -1] * y[-1, 0]).storage.tobytes()
    configure(5, True)
    assert results() == alone
    y[-1, -1, -1] = 0
    with pytest.raises(SobitError, match="division by zero"):
        x / y
