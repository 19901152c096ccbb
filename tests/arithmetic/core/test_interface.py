"""How numbers enter and leave a backend, and what is refused."""

import threading
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pytest

import sobit
from sobit import Ball, Exact, Float, InputError, Machine, limits
from sobit.arithmetic import backend_from_dict, exact_ratios


def test_the_first_example():
    x = Machine(64).array(["0.1", 2, "1/3"])
    y = np.sqrt(x @ x) / 3
    assert (y.backend, y.shape) == (Machine(64), ())
    assert type(y.to_fractions()) is Fraction
    assert type(y.to_fractions().numerator) is int
    assert abs(y.to_fractions() ** 2 - Fraction(3709, 8100)) < 2.0**-61
    assert x.to_fractions().dtype == object
    assert set(map(type, x.to_fractions())) == {Fraction}


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("0.1", Fraction(1, 10)),
        (" -2.5E-3 ", Fraction(-1, 400)),
        ("+.5", Fraction(1, 2)),
        ("-1/3", Fraction(-1, 3)),
        (np.str_("1e30"), 10**30),
        (Decimal("0.1"), Fraction(1, 10)),
        (Decimal("1E+400"), 10**400),
        (0.1, Fraction(3602879701896397, 2**55)),
        (5e-324, Fraction(1, 2**1074)),
        (np.float32(0.1), Fraction(13421773, 2**27)),
        (np.longdouble(3) / 4, Fraction(3, 4)),
        (Fraction(1, 3), Fraction(1, 3)),
        (2**200 + 1, 2**200 + 1),
        (np.uint64(2**64 - 1), 2**64 - 1),
        (True, 1),
        (gmpy2.mpz(2**70 + 1), 2**70 + 1),
        (gmpy2.mpq(2, 7), Fraction(2, 7)),
        (gmpy2.mpfr(2**70 + 1, 100), 2**70 + 1),
        (mpmath.mpf(-(2**70) - 1, prec=100), -(2**70) - 1),
    ],
    ids=lambda value: type(value).__name__,
)
def test_every_kind_of_number_means_itself(given, meant):
    assert Exact().array(given).to_fractions() == meant
    assert Exact().array([[given, 0.5]]).to_fractions().tolist() == [[meant, 0.5]]
    assert Fraction(*map(int, exact_ratios(given))) == meant
    if not isinstance(given, str):
        assert (Exact().array(1) * given).to_fractions() == meant
        assert (given * Exact().array(1)).to_fractions() == meant


def test_entering_never_goes_by_way_of_a_double():
    just_above_a_tie = 1 + Fraction(1, 2**24) + Fraction(1, 2**60)
    for value in (just_above_a_tie, [just_above_a_tie]):
        assert Float("float32").array(value).to_fractions() == 1 + Fraction(1, 2**23)
    assert Machine(200).array("0.1").to_fractions() == Fraction(round(Fraction(2**200, 10)), 2**200)
    assert Machine(70).array([2**60 + 1, 0.5]).to_fractions()[0] == 2**60 + 1


def test_text_gives_a_number_back(backend):
    draw = np.random.default_rng(0)
    tops = [0, 1, -1000 * 1001, 1001, *draw.integers(-(10**6), 10**6, 40).tolist()]
    exponents = [0, -30, 0, -14, *draw.integers(-30, 1, 40).tolist()]
    for x in backend.ratios(tops, 1001, exponents):
        if isinstance(backend, Ball):
            assert x.radii() == 0 or "+/-" in str(x)
        else:
            assert backend.array(str(x)).to_fractions() == x.to_fractions()


@pytest.mark.parametrize("backend", [Exact(), Machine(20_000), Float(20_000)], ids=repr)
def test_text_may_be_longer_than_pythons_limit_on_digits(backend):
    x = backend.array(Fraction(3**10_000, 7**5_000))
    assert backend.array(str(x)) == x


def test_formatting_uses_the_exact_value():
    assert f"{Machine(8).array(3):02d}" == "03"
    third = Exact().array("1/3")
    assert f"{third}" == "1/3"
    assert f"{third:.30f}" == "0." + "3" * 30
    assert f"{third / 10**30:.3e}" == "3.333e-31"
    assert f"{third * 3 * 10**5:12.2f}" == f"{1e5:12.2f}"
    assert repr(Machine(8).array([[1, 0.5]])) == "Machine(8).array([[1.0, 0.5]])"


def test_constants_are_rounded_once():
    x = Machine(100).array([1, 2])
    with mpmath.workprec(300):
        for name, value in (("pi", +mpmath.pi), ("e", +mpmath.e), ("1/3", mpmath.mpf(1) / 3)):
            units = int(mpmath.nint(value * 2**100))
            assert sobit.constant(name, like=x).to_fractions() == Fraction(units, 2**100)
    assert sobit.constant("0.1", like=Exact().array(0)).to_fractions() == Fraction(1, 10)
    assert sobit.constant("pi", like=Float("float64").array(0)).to_float64() == np.pi
    assert sobit.constant("pi", like=np.ones(2)) == np.pi
    assert sobit.constant("0.1", like=1.0) == 0.1
    with pytest.raises(sobit.Inexact):
        sobit.constant("pi", like=Exact().array(0))


def test_a_whole_number_is_an_index(backend):
    n = backend.array(3)
    assert list(range(n)) == [0, 1, 2]
    assert "abcd"[n] == "d"
    assert np.arange(9)[n + 1] == 4
    assert backend.array([5, 6, 7, 8])[n] == 8
    assert backend.array([5, 6, 7, 8])[1:n].shape == (2,)
    assert backend.array([5, 6, 7, 8])[backend.array([3, 0])].to_float64().tolist() == [8, 5]
    with pytest.raises(TypeError, match="whole"):
        range(backend.array(2.5))


@pytest.mark.parametrize(
    ("backend", "value"),
    [
        (Float("float16"), 2049),
        (Float("float64"), 2**53 + 1),
        (Float(4), 17),
        (Machine(8), "3.0001"),
        (Machine(8), 3.0001),
    ],
)
def test_an_index_that_entering_changed_is_refused(backend, value):
    both = backend.array([value, 3])
    assert len(range(both[1])) == 3
    for changed in (backend.array(value), both[0], both.copy()[::-1][1]):
        with pytest.raises(InputError, match="changed"):
            range(changed)


@pytest.mark.parametrize(
    "other", [Machine(65), Machine(64, "zero"), Float("float64"), Exact(), Ball(64)], ids=repr
)
def test_two_backends_do_not_mix(other):
    x, y = Machine(64).array([1, 2]), other.array([1, 2])
    for mix in (
        lambda: x + y,
        lambda: y[0] * x[0],
        lambda: x < y,
        lambda: x == y,
        lambda: x @ y,
        lambda: x**y,
        lambda: x + [y[0], 1],  # noqa: RUF005
        lambda: np.concatenate([x, y]),
        lambda: np.where([True, False], x, y),
        lambda: x.__setitem__(0, y[0]),
    ):
        with pytest.raises(TypeError, match="cannot mix"):
            mix()
    assert np.all(Machine(64).array(y) == x)


def test_errors_are_also_pythons():
    assert issubclass(sobit.Overflow, OverflowError)
    assert issubclass(sobit.Undefined, ArithmeticError)
    assert issubclass(InputError, ValueError)
    for error in (sobit.Overflow, sobit.Undefined, sobit.Inexact, InputError):
        assert issubclass(error, sobit.SobitError)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([1.0, float("nan")], "position 1: NaN"),
        (np.array([[1, 2], [np.inf, 3]]), r"position \(1, 0\): inf"),
        (["1", "two"], "position 1: 'two'"),
        (Decimal("NaN"), "not a finite number"),
        (mpmath.inf, "not a finite number"),
        (gmpy2.nan(), "not a finite number"),
        ("1/0", "divides by zero"),
        (None, "not a real number"),
        (np.array([1j, None]), "not a real number"),
        ([[1, 2], [3]], "same length"),
        (np.ma.masked_array([1, 2], [False, True]), "position 1: a masked"),
        (np.array(["2020-01-01"], "datetime64[D]"), "dates"),
        ("1e999999999", "limit"),
        (Decimal("1e-999999999"), "limit"),
        (mpmath.ldexp(1, 10**12), "limit"),
        ("1" * (limits.MAX_DIGITS + 1), "limit"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_no_number_is_refused_with_its_cause(values, cause):
    for backend in (Machine(64), Float("float64")):
        with pytest.raises(InputError, match=cause):
            backend.array(values)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Machine(0),
        lambda: Machine(10**9),
        lambda: Machine(64.0),
        lambda: Machine("64"),
        lambda: Machine(True),
        lambda: Machine(64, rounding="up"),
        lambda: Machine(64, rounding="random", seed="x"),
        lambda: Float("float7"),
        lambda: Float(1),
        lambda: Float(10**9),
        lambda: Ball(10**9),
        lambda: Exact(budget=0),
        lambda: backend_from_dict({"kind": "posit"}),
        lambda: backend_from_dict({"kind": "machine"}),
    ],
)
def test_bad_parameters_are_refused(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize(
    "explode",
    [
        lambda x: x ** (10**30),
        lambda x: x ** x.backend.array(2**14) ** 2,
        lambda x: np.ldexp(x, 10**30),
        lambda x: np.ldexp(x[np.newaxis], np.array([2**63 - 1])),
        lambda x: np.exp2(np.exp2(np.exp2(x * 5))),
    ],
)
def test_a_huge_result_is_refused_at_once(backend, explode):
    with pytest.raises(sobit.SobitError):
        explode(backend.array(3)).to_fractions()


def test_exact_numbers_have_a_budget():
    x = Exact(budget=1000).array(["1/3"])
    for _ in range(8):
        x = x * x
    assert x.to_fractions() == Fraction(1, 3**256)
    with pytest.raises(sobit.Inexact, match="budget of 1,000"):
        x * x * x
    with pytest.raises(sobit.Inexact, match="budget"):
        Exact(budget=1000).ratios(1, np.arange(1, 2000)).sum()
    assert Exact(budget=1000).ratios(np.arange(2000), 2).sum() == 999_500


def test_there_is_no_global_precision():
    before = flint.ctx.prec, gmpy2.get_context().precision
    radii = {}

    def work(bits):
        radii[bits] = {(np.sqrt(Ball(bits).array(2)) / 3).radii() for _ in range(100)}

    threads = [threading.Thread(target=work, args=(bits,)) for bits in (30, 300)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [len(found) for found in radii.values()] == [1, 1]
    assert max(radii[300]) < 2.0**-295 < 2.0**-40 < max(radii[30])
    assert (flint.ctx.prec, gmpy2.get_context().precision) == before


@pytest.mark.parametrize("backend", [Machine(200), Float(200), Exact()], ids=repr)
def test_the_users_gmpy2_context_changes_nothing(backend):
    def run():
        x = backend.array(["1/3", "-1/7", 2**100])
        parts = [-x, abs(x), x / 3, np.maximum(x, x[0]), np.floor(x), np.sqrt(x * 0 + 4), x % 3]
        return [part.to_strings().tolist() for part in parts], str(x.sum())

    expected = run()
    with gmpy2.context(precision=5, emax=20, emin=-20, round=gmpy2.RoundUp, trap_inexact=True):
        assert run() == expected
