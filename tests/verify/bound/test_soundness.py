"""Programs whose bound is easily too low. These ask the proof alone, with no witness to save it."""

import itertools
import math
import textwrap
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import sobit
from sobit import Float, Range
from sobit.execution.subject import FunctionSubject
from sobit.verify.bound.proof import Proof
from sobit.verify.bound.ranges import RangedFunction
from sobit.verify.options import Options

SMALL = Float(5)
FIRST_IS_INFINITE = np.array([np.inf, 0, 0])


def proof(function, *ranges, backend=SMALL, **options):
    subject = RangedFunction(FunctionSubject("f", function, ranges))
    found = Proof(subject, backend, Options(**options))
    found.refine(deadline=0)
    return found


def compare(function, *inputs, backend=SMALL):
    return sobit.compare(function, *inputs, backend=backend, blame=False)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x + 1j if x > 1.3 else -(x + 1j),
        lambda x: x * 1j if x > 1.3 else x,
        lambda x: x if x > 1.3 else x * 1j,
    ],
)
def test_a_jump_between_complex_numbers_of_one_modulus_is_counted(function):
    error = compare(function, 1.305).max_abs_error
    assert 1 < error <= proof(function, Range(1, 2)).upper < 2 * error


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.exp(np.sqrt(x) - FIRST_IS_INFINITE)[0],
        lambda x: np.exp(-np.append(np.sqrt(x), np.inf).sum()),
        lambda x: np.sqrt(x[0] * np.ones(3) + FIRST_IS_INFINITE)[2],
        lambda x: np.sqrt(x) < np.inf,
        lambda x: np.sqrt(x) < np.full(3, np.inf),
        lambda x: np.isnan(np.sqrt(x)),
        lambda x: np.power(1.0, np.sqrt(x)),
        lambda x: np.power(np.sqrt(x), 0 * x),
    ],
)
def test_an_undefined_element_is_not_lost_in_a_result_that_ignores_its_value(function):
    assert proof(function, Range(-1, 1, 3)).upper is None


def test_an_element_that_is_not_chosen_may_be_undefined_beside_an_infinity():
    found = proof(lambda x: np.exp(np.where(x > 0.5, np.log(x), -np.inf)), Range(-1, 1, 2))
    assert found.upper is not None


def test_the_sign_of_a_factor_of_infinity_counts_in_an_accumulated_product():
    def function(x):
        return np.exp(np.array([[np.inf, 1]]) @ x)

    backend = Float(5, accumulator=Float(9))
    assert compare(function, np.array([-1.5, 1]), backend=backend).max_abs_error == 0
    assert proof(function, Range(-2, -1, 2), backend=backend).upper == 0


@pytest.mark.parametrize("second", [Range(1, 2), 1.51])
def test_a_rounded_key_is_refused(second):
    def function(x, y):
        return x + len({y, 1.5})

    assert compare(function, 1.0, 1.51).max_abs_error == 1
    with pytest.raises(sobit.Unsupported, match="key of a set"):
        proof(function, Range(1, 2), second)


def with_text(body, folder):
    """Return f(x) with this body: from a file, or with no source if there is no folder."""
    source = f"{PREAMBLE}def f(x):\n{textwrap.indent(body, '    ')}\n    return x / 3\n"
    file, namespace = str(folder / "texts.py") if folder else "<prompt>", {"__name__": "texts"}
    if folder:
        Path(file).write_text(source)
    exec(compile(source, file, "exec"), namespace)
    return namespace["f"]


PREAMBLE = """\
import collections, dataclasses, json, logging, numpy as np
Point = dataclasses.make_dataclass("Point", ["x"])
def label(x):
    return f"{x:.0f}"
"""


@pytest.mark.parametrize("has_source", [True, False])
@pytest.mark.parametrize(
    "body",
    [
        'x = int(f"{x:.0f}")',
        'x = len("%.1f" % x)',
        'x = x + ("-" in str(x - 2))',
        'text = "{:.0f}".format(x)\nprint(text)\nx = x * len(text)',
        'a, b = f"{x:.0f}", f"{2 * x:.0f}"\nx = float(a)',
        'print(x); x = int(f"{x:.0f}")',
        "x = int(label(x))",
        "x = len(json.dumps([x]))",
        "return sum(map(len, map(label, [x])))",
        "out = []\nout.extend(map(str, [x]))\nx = len(out[0])",
        'try:\n    x = int(f"{x:.0f}")\nexcept Exception:\n    pass',
        'x = x + int(f"{np.sqrt(np.float64(6.26)):.0f}")',  # 3, but 2 once it is rounded
    ],
)
def test_a_result_that_may_depend_on_a_numbers_text_is_refused(body, has_source, tmp_path):
    with pytest.raises(sobit.Unsupported, match=r":\d+: a number becomes text"):
        proof(with_text(body, has_source and tmp_path), Range(1, 20))


@pytest.mark.parametrize(
    ("body", "has_source"),
    [
        ('print(x, f"{x:.3f}", "%g" % x, [x], Point(x), end=str(x))', True),
        ('print(x, f"{x:.3f}", "%g" % x, [x], Point(x), end=str(x))', False),
        ('text = f"{x}"\ntext += ", ".join(f"{y:.1f}" for y in [x])\nprint(text.strip())', True),
        ('logging.debug("%s", x)\nlogging.getLogger().debug(f"at {label(x)}")', True),
        ("print(np.array2string(x * np.ones(2)))", True),
        ('try:\n    raise ValueError(f"{x}")\nexcept ValueError:\n    pass', True),
        ('return x / 3, f"{x:.1f}"', True),
    ],
)
def test_text_that_is_only_shown_leaves_the_bound_as_it_is(body, has_source, tmp_path):
    found = proof(with_text(body, has_source and tmp_path), Range(1, 20))
    silent = proof(lambda x: x / 3, Range(1, 20))
    assert found.upper == silent.upper
    assert ["printed" in note for note in [*found.trace.notes, *silent.trace.notes]] == [True]


def test_rounding_by_way_of_text_is_proved_with_its_jump():
    assert 1 <= proof(lambda x: float(f"{x:.0f}"), Range(1, 3)).upper < 1.5


def test_a_refusal_cannot_be_caught():
    def function(x):
        try:
            return math.floor(1000 * x)
        except Exception:
            return 0

    with pytest.raises(sobit.Unsupported, match=r"py:\d+: the ranges lead more than"):
        proof(function, Range(1, 2))


def test_a_subject_that_does_not_repeat_is_not_tuned():
    found = sobit.tune(lambda x: x * np.random.default_rng().random(), Range(1, 2), accuracy=20)
    assert found.bits is None
    assert "different results" in found.message


@pytest.mark.parametrize("function", [max, lambda x: max(1.3, min(x[0] * x[1] / 2, x[2]))])
def test_branches_that_meet_in_a_chain_do_not_jump(function):
    worst = max(
        compare(function, list(x)).max_abs_error
        for x in itertools.product([1.28, 1.34, 1.97], repeat=3)
    )
    assert worst <= proof(function, Range(1, 2, 3)).upper
    assert proof(function, Range(1, 2, 3), backend=Float("float64")).upper < 1e-14


def test_a_range_of_rounded_inputs_ends_where_the_format_does():
    fp8 = Float("float8_e4m3fn")
    found = sobit.bound(lambda x: x / 3, Range(0, 2000), backend=fp8, round_inputs=True, seconds=0)
    assert found.witness[0] <= 448
    assert found.lower <= Fraction(16, 3) <= found.upper <= 8  # 416 / 3 is rounded to 144


def test_a_range_that_overflows_a_narrow_machine_is_tuned():
    assert sobit.tune(lambda x: x + 0, Range(0, 2**90), accuracy=10).bits == 90


def test_a_range_beyond_the_long_doubles_overflows():
    found = sobit.bound(np.negative, Range("-1e5000", "1e5000"), backend=SMALL, seconds=0)
    assert found.status == "unbounded"


def test_many_paths_are_paired_with_their_neighbours_alone(monkeypatch):
    monkeypatch.setattr("sobit.verify.bound.cases.NUMBERS_AT_ONCE", 2**13)
    monkeypatch.setattr("sobit.limits.MAX_PROOF_NODES", 2_000)  # too few to sweep every pair
    found = proof(math.floor, Range(0.5, 15.5), backend=Float(8))
    assert found.upper == compare(math.floor, 6.999, backend=Float(8)).max_abs_error == 1
    assert found.case_bounds.pairs.shape[1] == 16 + 15  # the finite run may round up to the next
