from fractions import Fraction
from pathlib import Path

import pytest

QUICK = ("--seconds", "0.1")
SCRIPT = """\
import numpy as np

def gap(x, n):
    return np.sqrt(x + n) - np.sqrt(x)  # <b>
"""
ENTRIES = """
(FPCore (a b c) :name "heron"
  :pre (and (<= 1 a 9) (<= 1 b 9) (<= 1 c 9)
            (> (+ a b) (+ c 1e-9)) (> (+ a c) (+ b 1e-9)) (> (+ b c) (+ a 1e-9)))
  (let ([s (/ (+ (+ a b) c) 2)]) (sqrt (* (* (* s (- s a)) (- s b)) (- s c)))))
(FPCore (x) :name "two sides" :pre (or (<= -2 x -1) (<= 1 x 2)) (/ 1 x))
(FPCore (x) :name "open" :pre (> x 0) (sqrt x))
(FPCore ((! :precision integer n)) :name "count" :pre (<= 1 n 5) (/ n 3))
"""


@pytest.fixture(autouse=True)
def files(sobit):
    Path("f.py").write_text(SCRIPT)
    Path("e.fpcore").write_text(ENTRIES)


def test_a_precondition_gives_the_ranges_and_is_used(sobit):
    ending = sobit("bound", "e.fpcore", "--float", "float64", "--json", *QUICK)
    heron, sides, open_, count = ending.records
    assert ending.status == 1
    assert Fraction(heron["upper"]) < 1e-5
    a, b, c = sorted(map(Fraction, heron["witness"]))
    assert a + b > c + Fraction("1e-9")
    assert Fraction(sides["upper"]) <= Fraction(1.5 * 2**-53) * Fraction(101, 100)
    assert (open_["status"], count["status"]) == ("unsupported", "unsupported")
    assert "--input 1..2" in open_["message"]
    assert "integer" in count["message"]


def test_inputs_take_the_place_of_an_open_precondition(sobit):
    [record] = sobit("bound", "e.fpcore:open", "--input", "-1..4", "--json", *QUICK).records
    assert (record["status"], record["ranges"]) == ("ok", ["x from -1 to 4"])


def test_a_function_with_a_report_a_page_and_a_plot(sobit):
    ending = sobit(
        "bound", "f.py:gap", "--input", "1..2", "--input", 3, "--accuracy", 60, *QUICK,
        "--html", "b.html", "--plot", "b.png",
    )  # fmt: skip
    assert ending.status == 0
    assert "passes 60 bits of absolute accuracy" in ending.out
    assert "f.py:4" in ending.out
    page = Path("b.html").read_text()
    assert "data:image/svg+xml" in page
    assert "&lt;b&gt;" in page
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")


def test_a_failure_says_whether_it_was_seen(sobit):
    asked = ("bound", "f.py:gap", "--input", "1..2[2]", "--input", "[0..1, 2]", "--accuracy", 70)
    ending = sobit(*asked, *QUICK)
    assert ending.status == 1
    assert "FAILS 70 bits of absolute accuracy there" in ending.out


def test_tune_over_ranges(sobit):
    Path("t.csv").write_text("x,f\n0,1\n1,2\n3,5\n")
    table = sobit("tune", "t.csv", "--value-range", "0..1000", "--accuracy", 30, "--json", *QUICK)
    entry = sobit(
        "tune", "e.fpcore:two sides", "--bound", "--accuracy", 30, "--html", "t.html", *QUICK
    )
    assert table.records[0]["proved"]
    assert 30 < table.records[0]["bits"] < 60
    assert "S = 30 is proved" in entry.out or "S = 31 is proved" in entry.out
    assert "bits proved" in Path("t.html").read_text()


def test_a_suite_of_bounds_is_stored_drawn_and_held_to_its_baseline(sobit):
    case = '[[case]]\nsubject = "f.py:gap"\ninput = ["{}", 3]\nseconds = 0.1\naccuracy = 40\n'
    Path("s.toml").write_text(case.format("1..2"))
    first = sobit("run", "s.toml", "--out", "old", "--html", "s.html", "--junit", "s.xml", "-j", 1)
    assert first.status == 0
    assert "proved to be at most" in Path("s.html").read_text()
    assert "data:image/svg+xml" in Path("s.html").read_text()
    assert "reusing 1" in sobit("run", "s.toml", "--out", "old").err
    Path("s.toml").write_text(case.format("0.0001..2"))
    later = sobit("run", "s.toml", "--baseline", "old", "-j", 1)
    assert later.status == 1
    assert "REGRESSED" in later.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("bound", "f.py:gap", "--input", 1, "--input", 2), "needs a range"),
        (("bound", "example:nile"), "--value-range"),
        (("bound", "f.py:gap", "--input", "2..1", "--input", 2), "must rise"),
        (("bound", "f.py:gap", "--input", "1..", "--input", 2), "not a range such as"),
        (("bound", "f.py:gap", "--input", "0...5", "--input", 2), "not a range such as"),
        (("bound", "f.py:gap", "--input", "1..inf", "--input", 2), "not a range such as"),
        (
            ("bound", "f.py:gap", "--input", "1..2[3]", "--input", 2, "--plot", "p.png"),
            "one or two",
        ),
        (("compare", "f.py:gap", "--input", "1..2", "--input", 2), "sobit bound"),
        (("fit", "example:nile", "--value-range", "0..1"), "--value-range"),
    ],
)
def test_bad_usage_is_refused(sobit, arguments, words):
    ending = sobit(*arguments)
    assert ending.status == 2
    assert words in ending.err


@pytest.mark.parametrize(("command", "given"), [("bound", "1e-30..1"), ("compare", "1e-30")])
def test_a_failure_in_the_default_arithmetic_says_that_it_is_fixed_point(sobit, command, given):
    Path("tiny.py").write_text("def f(x):\n    return 1 / x\n")
    arguments = (command, "tiny.py:f", "--input", given)
    assert "64-bit fixed point" in sobit(*arguments).err
    assert "fixed point" not in sobit(*arguments, "--bits", 64).err
