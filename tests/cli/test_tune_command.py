from pathlib import Path

import pytest

SCRIPT = """\
def third(x):
    return x / 3

def never(x):
    return x + (x / 3 * 3 == x)
"""


@pytest.fixture(autouse=True)
def script(tmp_path):
    (tmp_path / "f.py").write_text(SCRIPT)


def test_the_report_gives_the_precision_first(sobit):
    # 1/3 on S bits is off by 2^-S / 3, which is below 2^-20 from S = 19 on.
    ending = sobit("tune", "f.py:third", "--input", 1, "--accuracy", 20)
    assert ending.status == 0
    assert ending.out.splitlines()[0].endswith("S = 19 gives 20 bits of absolute accuracy.")
    rows = [line.split() for line in ending.out.splitlines()]
    assert ["18", "19.5", "fails"] in rows
    assert ["27", "28.5", "passes"] in rows


def test_floating_tunes_a_significand(sobit):
    # 1/3 with a significand of k bits is off by 2^-(k + 1) of itself.
    flags = ["--accuracy", 20, "--relative", "--floating", "--json"]
    (record,) = sobit("tune", "f.py:third", "--input", 1, *flags).records
    assert record["bits"] == 19
    assert all(trial["backend"].startswith("Float") for trial in record["curve"])


def test_no_precision_is_a_finding(sobit):
    ending = sobit("tune", "f.py:never", "--input", 1, "--accuracy", 20, "--max-bits", 200)
    assert ending.status == 1
    assert "no precision was found" in ending.out
    assert "a decision flips at f.py:5" in ending.out


def test_the_accuracy_must_be_given(sobit):
    ending = sobit("tune", "f.py:third", "--input", 1)
    assert ending.status == 2
    assert "--accuracy" in ending.err


def test_a_table_is_tuned_for_a_grid_and_the_answer_says_for_what(sobit):
    Path("t.csv").write_text("x,y\n0,1\n1,0.3\n3,2\n")
    Path("at.csv").write_text("x\n0\n0.75\n1.5\n2.25\n3\n")
    asked = ("tune", "t.csv", "--accuracy", 20, "--method", "refined", "--json")
    [gridded], [listed] = (sobit(*asked, *x).records for x in (["--grid", 5], ["--at", "at.csv"]))
    assert gridded["scope"] == "refined fit, m = 2, p = 2, at 5 points"
    assert gridded["curve"] == listed["curve"]
    assert "not both" in sobit(*asked, "--grid", 5, "--at", "at.csv").err
