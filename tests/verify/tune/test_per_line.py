import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import sobit
from sobit import FitProblem, Fixed, Float, InputError, Machine, Mixed, compare, tune

FORMATS = [Float("float16"), Float("float32"), Float("float64")]
TYPES = {11: np.float16, 24: np.float32, 53: np.float64}
X = np.linspace(1, 2, 30) + 1 / 7


def corrected(x):
    small = np.sqrt(x) * x / 1000
    large = x * x / 3
    difference = (large + 100) - 100
    return difference + small * small / 100


def corrected_in_numpy(x, bits, widest=53):
    """The same four lines with explicit casts, and the true result."""
    p, q, r, s = map(TYPES.get, bits)
    given = x.astype(TYPES[widest])
    small = np.sqrt(given.astype(p)) * given.astype(p) / p(1000)
    large = given.astype(q) * given.astype(q) / q(3)
    difference = (large.astype(r) + r(100)) - r(100)
    finite = difference.astype(s) + small.astype(s) * small.astype(s) / s(100)
    return finite, corrected(x.astype(np.longdouble))


def error_in_numpy(x, bits):
    finite, true = corrected_in_numpy(x, bits)
    return float(abs(finite - true).max())


@pytest.mark.parametrize("accuracy", [4, 8, 17, 21, 26])
def test_the_answer_is_the_cheapest_that_numpy_finds_by_enumeration(accuracy):
    t = tune(corrected, X, accuracy=accuracy, per_line=True, formats=FORMATS[::-1])
    bits, operations = ([row[key] for row in t.lines] for key in ("bits", "operations"))
    every = itertools.product(TYPES, repeat=4)
    passing = [each for each in every if error_in_numpy(X, each) <= 2.0**-accuracy]
    single = min(each[0] for each in passing if len(set(each)) == 1)
    assert operations == [90, 60, 60, 90]
    assert tuple(bits) in passing
    assert np.dot(bits, operations) <= 1.05 * min(np.dot(passing, operations))
    assert t.bits == single
    assert t.saving == pytest.approx(1 - np.average(bits, weights=operations) / single)
    again = compare(corrected, X, backend=t.backend, accuracy=accuracy)
    assert (again.finite.astype(float) == corrected_in_numpy(X, bits, max(*bits, single))[0]).all()
    assert again.passed


def long_and_fragile(x):
    big = x * 300
    square = big * big
    root = np.sqrt(square + 1)
    gap = root - big
    inverse = 1 / gap
    rough = np.sin(x) / 4000
    sign = np.where(x * 3 > 4.3, 1, -1) * rough
    total = np.sum(inverse) / 1e5
    return total + sign * sign


@pytest.mark.parametrize("accuracy", [6, 20])
def test_no_line_can_take_the_next_narrower_format(accuracy):
    """Narrow lines overflow here, divide by zero, and flip a branch."""
    formats = [Float("float8_e4m3fn"), Float("bfloat16"), *FORMATS]
    t = tune(long_and_fragile, X[:6], accuracy=accuracy, per_line=True, formats=formats)

    def passes(lines):
        backend = Mixed(lines, t.backend.widest)
        return compare(long_and_fragile, X[:6], backend=backend, accuracy=accuracy).passed

    assert passes(t.backend.lines)
    assert t.saving > 0.2
    assert len(t.lines) == 9
    for line, own in t.backend.lines.items():
        if position := formats.index(own):
            assert not passes({**t.backend.lines, line: formats[position - 1]}), line


def test_even_a_line_that_saves_next_to_nothing_is_narrowed():
    def f(x):
        tiny = x[0] / 1000
        return x * x + tiny * tiny

    t = tune(f, np.linspace(1, 2, 2000), accuracy=19, per_line=True, formats=FORMATS)
    assert [row["bits"] for row in t.lines] == [11, 24]


def test_iterative_refinement_factorizes_narrowly_and_forms_the_residual_widely():
    def refine(a, b):
        inverse = np.linalg.inv(a)
        x = inverse @ b
        for _ in range(2):
            residual = b - a @ x
            step = inverse @ residual
            x = x + step
        return x

    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(6, 6)) + 6 * np.eye(6), rng.normal(size=6)
    t = tune(refine, a, b, accuracy=45, per_line=True, formats=FORMATS)
    inversion, _, residual, step, update = (row["bits"] for row in t.lines)
    assert max(inversion, step) <= 24
    assert residual == update == 53


@pytest.mark.parametrize(
    ("kind", "keywords"),
    [(Machine, {"rounding": "zero"}), (Float, {"floating": True}), (Fixed, {"fixed": True})],
)
def test_without_formats_every_precision_is_a_candidate(kind, keywords):
    t = tune(corrected, X[:4], accuracy=30, per_line=True, **keywords)
    assert t.single == tune(corrected, X[:4], accuracy=30, **keywords).backend
    assert all(isinstance(row["backend"], kind) for row in t.lines)
    assert {row["backend"].rounding for row in t.lines} == {t.single.rounding}
    assert t.saving > 0.08
    finite = compare(corrected, X[:4], backend=t.backend).finite.astype(np.longdouble)
    assert abs(finite - corrected(X[:4].astype(np.longdouble))).max() <= 2.0**-30


def test_the_answer_holds_on_every_data_set():
    easy, hard = np.array([1.5, 3]), 9 * X[:3]
    alone = tune(corrected, easy, accuracy=17, per_line=True, formats=FORMATS)
    both = tune(corrected, easy, accuracy=17, per_line=True, formats=FORMATS, also=[(hard,)])
    assert error_in_numpy(hard, [row["bits"] for row in alone.lines]) > 2.0**-17
    for x in easy, hard:
        assert error_in_numpy(x, [row["bits"] for row in both.lines]) <= 2.0**-17
    assert [row["operations"] for row in both.lines] == [15, 10, 10, 15]
    assert "these 2 data sets only" in str(both)
    assert "these inputs only" in str(alone)


def test_over_a_range_the_assignment_is_proved():
    t = tune(corrected, sobit.Range(1, 2), accuracy=20, per_line=True, formats=FORMATS)
    bits = [row["bits"] for row in t.lines]
    everywhere = np.random.default_rng(0).uniform(1, 2, 200_000)
    assert t.saving > 0.4
    assert t.assigned.upper / 4 < error_in_numpy(everywhere, bits) <= t.assigned.upper <= 2.0**-20
    assert sobit.bound(corrected, sobit.Range(1, 2), backend=t.backend, seconds=0.1).upper <= 2**-20
    assert "It is proved" in str(t)
    # What suffices at one lucky point does not for the range
    point = tune(corrected, 1.5, accuracy=20, per_line=True, formats=FORMATS)
    assert error_in_numpy(everywhere, [row["bits"] for row in point.lines]) > 2.0**-20


def test_the_proof_covers_the_ranges_of_every_data_set():
    low, high = sobit.Range(1, 2), sobit.Range(1000, 2000)
    t = tune(lambda x: x / 3, low, accuracy=8, per_line=True, formats=FORMATS, also=[(high,)])
    assert [row["bits"] for row in t.lines] == [24]  # float16 has steps of 1/2 at 600


def test_over_a_range_the_lines_that_only_compute_constants_are_tuned_too():
    def f(x):
        main = np.sqrt(np.arange(2.0, 5)) / 3
        slight = np.exp(np.arange(-30.0, -27)) / 7 + 2.0**-40
        return x * (main + slight)

    t = tune(f, sobit.Range(1, 2), accuracy=30, per_line=True, floating=True)
    main, slight, _ = (row["bits"] for row in t.lines)
    assert slight < 20 < 28 < main
    assert t.assigned.upper <= 2.0**-30


def test_lines_and_counts_are_those_of_the_answers_own_run():
    def newton(a):
        x = a
        while abs(x * x - a) > 1e-6:
            x = (x + a / x) / 2
        if x * x == a:
            return x * 1
        return x + 0

    t = tune(newton, 2, accuracy=18, per_line=True, formats=FORMATS)
    assert t.lines == compare(newton, 2, backend=t.backend).lines
    assert set(t.backend.lines) == {(row["file"], row["line"]) for row in t.lines}


def test_narrow_lines_do_not_make_the_problem_easier():
    t = tune(lambda x: x / 3 + 1, 1.1, accuracy=30, per_line=True, round_inputs=True)
    c = compare(lambda x: x / 3 + 1, 1.1, backend=t.backend.widest, round_inputs=True)
    assert abs(t.assigned.finite - c.exact) <= 2.0**-30
    assert abs(c.exact - (1.1 / 3 + 1)) < 1e-8


def test_a_note_says_when_the_lines_errors_cancel_by_luck():
    def there_and_back(x):
        third = x / 3
        again = x / 3
        return third - again + x / 7000

    lucky = tune(there_and_back, 1, accuracy=20, per_line=True, formats=FORMATS)
    assert any("happen to cancel" in note for note in lucky.notes)
    assert not tune(there_and_back, 1, accuracy=8, per_line=True, formats=FORMATS).notes


def test_a_fit_is_reported_by_the_papers_algorithms():
    problem = FitProblem([0, 1, 3, 4], [1, 2, 0, 5], m=1)
    t = tune(problem, accuracy=30, per_line=True)
    assert t.saving > 0.05
    assert compare(problem, backend=t.backend, accuracy=30).passed
    assert "Compute POU" in {row["algorithm"] for row in t.lines}
    assert "Compute POU: sobit/sobolev/practical/gluing.py" in str(t)


def test_formats_alone_choose_one_for_the_whole_program():
    t = tune(lambda x: x * x, 1000.1, accuracy=5, relative=True, formats=["float16", "tf32", 30])
    assert (t.backend, t.limited_by, t.lines, t.saving) == (Float("tf32"), "range", [], None)


def test_when_no_format_will_do_there_is_no_assignment(tmp_path):
    t = tune(corrected, X, accuracy=60, per_line=True, formats=FORMATS)
    assert (t.bits, t.backend, t.lines, t.saving) == (None, None, [], None)
    assert "none of the formats" in str(t)
    with pytest.raises(InputError, match="none was found"):
        t.save(tmp_path / "a.json")


def test_a_function_without_operations_saves_nothing():
    t = tune(lambda x: x[::-1], X, accuracy=20, per_line=True, formats=FORMATS)
    assert (t.lines, t.saving, t.backend.widest) == ([], 0, Float("float32"))
    assert "saves nothing" in str(t)


def test_the_record_pickles_and_each_of_its_keys_is_an_attribute():
    t = tune(corrected, X[:2], accuracy=17, per_line=True, formats=FORMATS)
    record = json.loads(json.dumps(t.to_dict()))
    assert all(hasattr(t, key) for key in record)
    assert record["lines"][2]["backend"] == repr(t.lines[2]["backend"])
    assert pickle.loads(pickle.dumps(t)).backend == t.backend


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"formats": []}, "is a list"),
        ({"formats": Float("float16")}, "is a list"),
        ({"formats": ["float17"]}, "a format is one of"),
        ({"formats": [sobit.Exact()]}, "must round"),
        ({"formats": [sobit.Native()]}, "a line's format"),
        ({"formats": FORMATS, "floating": True}, "does not go with floating"),
        ({"formats": FORMATS, "max_bits": 30}, "does not go with max_bits"),
        ({"formats": FORMATS, "fused": True}, "given by name"),
        ({"floating": True, "rounding": "random"}, "history"),
        ({"also": [X]}, "is a tuple"),
        ({"also": [(X, X)]}, "as many inputs"),
    ],
)
def test_what_cannot_be_honoured_is_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        tune(corrected, X, accuracy=10, per_line=True, **keywords)


# The command line and suites

SCRIPT = """\
def f(x):
    small = x / 3000  # <b>[red]
    return x / 7 + small * small
"""
TUNE = "tune", "f.py:f", "--input", "1.1", "--accuracy", 25, "--per-line"
FLAGS = "--formats", "float16,float32,float64"


@pytest.fixture
def saved(sobit):
    Path("f.py").write_text(SCRIPT)
    return sobit(*TUNE, *FLAGS, "--also", "2.3", "--save", "a.json", "--html", "a.html")


def test_the_report_and_the_page_show_the_source_with_its_formats(saved):
    rows = [" ".join(line.split()) for line in saved.out.splitlines()]
    assert "float16 2 2 small = x / 3000 # <b>[red]" in rows
    assert "float32 6 3 return x / 7 + small * small" in rows
    page = Path("a.html").read_text()
    assert "13.5% fewer" in rows[0]
    assert "13.5% fewer" in page
    assert ">float16</td>" in page
    assert "&lt;b&gt;[red]" in page


def test_a_saved_assignment_runs_until_its_source_changes(saved, sobit):
    run = "compare", "f.py:f", "--input", "1.1", "--mixed", "a.json", "--json"
    Path("s.toml").write_text('[[case]]\nsubject = "f.py:f"\ninput = 1.1\nmixed = "a.json"\n')
    x, small = np.float32(1.1), np.float32(np.float16(1.1) / np.float16(3000))
    for ending in sobit(*run), sobit("run", "s.toml", "--json"):
        worst = ending.records[0]["outputs"]["result"]["worst"]
        assert float(worst["finite"]) == float(x / np.float32(7) + small * small)
    assert sobit(*run, "--bits", 20).status == 2
    Path("f.py").write_text("# a new first line\n" + SCRIPT)
    ending = sobit(*run)
    assert (ending.status, "f.py has changed" in ending.err) == (2, True)
    assert "f.py has changed" in sobit("run", "s.toml", "--json").records[0]["message"]


@pytest.mark.parametrize("damage", [lambda text: text[:40], lambda text: text.replace("0", "9")])
def test_a_damaged_assignment_is_refused(saved, damage):
    Path("a.json").write_text(damage(Path("a.json").read_text()))
    with pytest.raises(InputError, match=r"a\.json is not an assignment"):
        sobit.load_mixed("a.json")
