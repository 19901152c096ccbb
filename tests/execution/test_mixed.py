import importlib.util
import math
import pickle
import shutil
from fractions import Fraction

import ml_dtypes
import numpy as np
import pytest

import sobit
from sobit import Exact, Fixed, Float, InputError, Machine, Mixed, compare
from sobit.arithmetic import Array
from sobit.arithmetic.backends.carriers import carrier_of

HALF, BRAIN, SINGLE, DOUBLE = map(Float, ("float16", "bfloat16", "float32", "float64"))
TYPES = {HALF: np.float16, BRAIN: ml_dtypes.bfloat16, SINGLE: np.float32, DOUBLE: np.float64}


def chain(x, y):
    a = x * y + 0.1
    b = np.maximum(a, y) - x
    c = np.sqrt(abs(b)) / a
    return c - a


def chain_in_numpy(x, y, types):
    widest = max(types, key=lambda kind: ml_dtypes.finfo(kind).nmant)
    p, q, r, s = types
    x, y = x.astype(widest), y.astype(widest)
    a = x.astype(p) * y.astype(p) + p(0.1)
    b = np.maximum(a.astype(q), y.astype(q)) - x.astype(q)
    c = np.sqrt(abs(b.astype(r))) / a.astype(r)
    return (c.astype(s) - a.astype(s)).astype(float)


def mixed(function, *formats):
    code = function.__code__
    first = code.co_firstlineno + 1
    return Mixed({(code.co_filename, first + k): f for k, f in enumerate(formats) if f})


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("blame", [True, False])
def test_each_line_is_what_numpy_gives_on_operands_of_its_type(seed, blame):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(1, 3, (2, 20))
    formats = [list(TYPES)[k] for k in rng.integers(4, size=4)]
    c = compare(chain, x, y, backend=mixed(chain, *formats), blame=blame)
    assert (
        c.finite.astype(float).tolist() == chain_in_numpy(x, y, [*map(TYPES.get, formats)]).tolist()
    )
    assert [(row["backend"], row["operations"]) for row in c.lines] == [
        *zip(formats, (40, 40, 60, 20), strict=True)
    ]
    if blame:
        assert sum(row["share"] for row in c.blame) == pytest.approx(1, abs=0.05)
        assert c.first_order_bound is None


@pytest.mark.parametrize(
    "formats",
    [
        (Machine(7), Machine(40), Machine(150)),
        (Machine(9, "random", 3), Machine(70, "random", 3)),
        (Machine(9, "zero"), Machine(70)),
        (Float(5), Float(20, rounding="up"), HALF, Float(90), Float(60, exponent_bits=4)),
        (Fixed(8, 6), Float("float8_e4m3fn"), SINGLE),
        (Fixed(8, 70), Machine(12), BRAIN),
    ],
    ids=repr,
)
def test_a_cast_is_the_rounding_that_the_format_gives_the_exact_value(formats):
    carrier, rng = carrier_of(formats), np.random.default_rng(0)
    numbers = [Fraction(int(k), 7**j) for j in (5, 9) for k in rng.integers(-(10**6), 10**6, 6)]
    numbers = np.array([*numbers, 0, Fraction(1, 256), Fraction(-3, 256), 120]).reshape(4, 4).T
    for source in formats:
        given = source.array(numbers)
        held = Array(carrier.backend, carrier.hold(source, given.storage))
        assert (held.to_fractions() == given.to_fractions()).all()
        for target in formats:
            for index in (..., (0, 0), (1, 3), slice(0)):
                cast = Array(target, carrier.cast(held[index].storage, target))
                expected = target.array(given[index].to_fractions())
                assert np.array_equal(cast.to_fractions(), expected.to_fractions())


def test_a_cast_that_is_out_of_range_overflows():
    def f(x):
        y = x * x
        return y / x

    for narrow, wide in (
        (HALF, SINGLE),
        (Machine(15), Machine(64)),
        (Float(9, exponent_bits=5), Float(80)),
    ):
        c = compare(f, 300, backend=mixed(f, wide, narrow))
        assert c.status == "overflow"
        assert f":{f.__code__.co_firstlineno + 2}:" in c.message


def test_a_line_keeps_its_accumulator_and_sums_are_counted():
    def f(x):
        y = x @ x
        z = x.sum()
        return y, z, math.fsum(x)

    x = np.full(3000, 1.0001)
    for blame in (True, False):
        formats = Float("float16", accumulator=SINGLE), HALF, BRAIN
        backend = Mixed(mixed(f, *formats).lines, default=DOUBLE)
        c = compare(f, x, backend=backend, blame=blame)
        assert c.finite == (3000, 2048, 3008)
        assert [row["operations"] for row in c.lines] == [5999, 2999, 2999]


def test_a_comparison_sees_the_operands_that_its_line_has():
    def f(x, y):
        return x + 1 if x < y else 2 * x + 5

    backend = Mixed({(__file__, f.__code__.co_firstlineno + 1): HALF}, default=DOUBLE)
    assert compare(f, 1, 1.0001, backend=backend).finite == 7


def test_inputs_enter_in_the_widest_even_on_a_narrow_line():
    class Subject:
        name = "s"

        def run(self, backend, enter):
            return (x := enter(Fraction(1, 3))), x * 1

    backend = Mixed(mixed(Subject.run, HALF).lines, default=DOUBLE)
    assert compare(Subject(), backend=backend).finite == (1 / 3, float(np.float16(1 / 3)))
    assert compare(Subject(), backend=backend, round_inputs=True).exact[0] == 1 / 3
    assert backend.backend_at(None) == backend.widest == DOUBLE


def test_a_line_without_a_format_takes_the_widest_and_a_note_says_so():
    c = compare(chain, 1.5, 2.5, backend=mixed(chain, HALF, None, SINGLE, HALF))
    assert [row["bits"] for row in c.lines] == [11, 24, 24, 11]
    assert any("no format was assigned" in note for note in c.notes)


def load(path):
    spec = importlib.util.spec_from_file_location("model", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.f


def test_a_file_may_move_but_not_change(tmp_path):
    path, text = tmp_path / "model.py", "def f(x):\n    y = x / 3\n    return y + 1\n"
    path.write_text(text)
    backend = pickle.loads(pickle.dumps(mixed(load(path), HALF, DOUBLE)))
    moved = shutil.copy(path, tmp_path / "other.py")
    assert compare(load(moved), 1, backend=backend).finite == float(np.float16(1 / 3)) + 1
    path.write_text("\n" + text)
    with pytest.raises(InputError, match=r"model\.py has changed"):
        compare(load(path), 1, backend=backend)
    with pytest.raises(InputError, match="runs none of that code"):
        compare(chain, 1, 2, backend=backend)


@pytest.mark.parametrize(
    "lines",
    [
        {},
        [HALF],
        {"f.py": HALF},
        {("f.py", 1): Exact()},
        {("f.py", 1): sobit.Native()},
        {("f.py", 1): Float(8, rounding="random")},
    ],
)
def test_what_is_no_assignment_is_refused(lines):
    with pytest.raises(InputError):
        Mixed(lines)


def test_a_line_of_whole_numbers_rounds_to_nearest_as_numpy_does():
    def nearest(x):
        return np.rint(x)

    x = [3.0, 5.0, 2.0, -7.0, 2.5, 3.25]
    mixed = Mixed({(__file__, nearest.__code__.co_firstlineno + 1): Fixed(8, 0)}, Fixed(8, 8))
    assert compare(nearest, x, backend=mixed).finite.tolist() == np.rint(x).tolist()
