import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sobit import compare
from sobit.report import causes, comparison_words
from sobit.report import records as say
from sobit.report.junit import junit_xml
from sobit.report.pages import suite_page
from sobit.report.provenance import Provenance
from sobit.report.text import printable
from sobit.suites.baseline import Baseline
from sobit.verify import Comparison


def record(absolute, ratio=None, backend="Machine(64)", bits=64, sharp=True, **more):
    return Comparison(
        subject="s",
        backend=backend,
        bits=bits,
        max_abs_error=Fraction(absolute),
        max_rel_error=Fraction(absolute if ratio is None else ratio),
        sharp=sharp,
        **more,
    ).to_dict()


@given(st.integers(1, 10**20), st.integers(-2000, 2000))
def test_a_shortened_error_is_still_a_bound(digits, exponent):
    error = digits * Fraction(10) ** exponent
    assert error <= Fraction(say.bound(f"{digits}e{exponent}")) <= error * Fraction(11, 10)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (record(0), "no error, so no bits lost"),
        (record("1/1023"), "9.9 bits kept, 54.1 lost"),
        (record("1/1024", sharp=False), "at least 10.0 bits kept, at most 54.0 lost"),
        (record(300), "no bit kept after the point, all 64 lost (the error is 300)"),
        (record(300, sharp=False), "the reference is too wide to show that any bit is kept"),
        (record(8, "1/1024", "Float('float32')", 24), "10.0 significant bits kept, 14.0 lost"),
        (record("1/1024", 2, "Float('float32')", 24), "no correct bit, all 24 lost"),
        (
            record("1/16", "1/1024", accuracy=8, relative=True),
            "4.0 bits kept, 60.0 lost; passes 8 bits of relative accuracy, with 10.0",
        ),
    ],
)
def test_answers(given, said):
    assert comparison_words.answer(given) == said


def test_text_that_could_steer_a_terminal_is_spelled_out():
    assert printable("é [b]\x1b[2J\r\u202e\ud800") == r"é [b]\x1b[2J\r\u202e\ud800"


def test_a_bound_that_is_not_sharp_is_not_called_the_error():
    record = compare(lambda x: np.sqrt(x) ** 2, 2, bits=32).to_dict()
    assert causes.first_order(record).startswith("The error is at most ")


def test_a_headline_never_says_no_error_of_what_was_not_measured():
    assert "no error" not in comparison_words.answer(record(0, unmeasured=True))
    said = comparison_words.answer(record("1/1024", unmeasured=True, accuracy=5))
    assert said.startswith("not all of it was measured")
    assert said.endswith("FAILS 5 bits of absolute accuracy")


def suite_record(**more):
    return record("1/1024", **more) | {"case": "c", "entry": None, "swept": {}}


@pytest.mark.parametrize(
    ("more", "said", "unsaid"),
    [
        ({"native": True}, "How wrong is what I get?", "What if"),
        ({}, "What if the arithmetic were this?", "plain numpy call"),
        (
            {"native_error": Fraction(1, 4)},
            "9.8e-4 in the model, and 0.25 in the plain",
            "How wrong",
        ),
    ],
)
def test_every_report_says_which_question_it_answers(more, said, unsaid):
    c = replace(compare(lambda x: x / 3, 1), max_abs_error=Fraction(1, 1024), **more)
    records = [suite_record(notes=["a note"], **more)]
    page = suite_page(Path("suite.toml"), records, {}, Provenance())
    for text in (str(c), c._repr_html_(), page, junit_xml("suite", records, [0])):
        assert said in text
        assert unsaid not in text


def test_junit_carries_the_notes_of_a_passing_case():
    root = ElementTree.fromstring(junit_xml("suite", [suite_record(notes=["<a> & \x1b"])], [0]))
    (case,) = root.iter("testcase")
    assert case.find("failure") is None
    assert case.find("system-out").text.endswith(r"note: <a> & \x1b")


def test_a_record_that_the_released_version_stored_is_still_reported():
    (file,) = (Path(__file__).parents[1] / "suites/format_1/results").iterdir()
    stored = json.loads(file.read_text())["record"] | {"case": "c", "entry": None, "swept": {}}
    assert "amplifiers" not in stored
    assert comparison_words.outcome(stored) in suite_page(
        Path("suite.toml"), [stored], {}, Provenance()
    )


def test_a_baseline_compares_by_the_measure_that_was_asked():
    def one(error, **more):
        return record("1/1024", max_elementwise_error=error and Fraction(error), **more)

    regression = Baseline([], 0.5).regression
    assert regression(one("1/256"), one("1/4")) is None
    lost = regression(one("1/256"), one("1/4", elementwise=True))
    assert lost == "keeps 2.0 bits, down from 8.0 in the baseline"
    assert regression(one(None), one("1/4", elementwise=True)) is None
    assert "measured in full" in regression(one("1/4"), one("1/4", unmeasured=True))
