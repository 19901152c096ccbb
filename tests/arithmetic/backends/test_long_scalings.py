import numpy as np
import pytest

from sobit import Float, Overflow


@pytest.mark.parametrize("reach", [1022, 1023, 1100])
def test_many_doubles_are_scaled_as_numpy_does_into_the_subnormals(reach):
    random = np.random.default_rng(reach)
    x = random.uniform(-1, 1, 600) * 2.0 ** random.integers(-60, 0, 600)
    exponents = np.r_[-reach, 1022, random.integers(-reach, -960, 598)]
    scaled = np.ldexp(Float("float64").array(x), exponents)
    assert (scaled.to_float64() == np.ldexp(x, exponents)).all()


def test_many_doubles_overflow_when_scaled():
    with pytest.raises(Overflow):
        np.ldexp(Float("float64").array(np.full(600, 4.0)), np.full(600, 1022))
