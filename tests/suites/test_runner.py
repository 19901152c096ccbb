"""Suites on the process pool, through the command."""

import signal
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

from sobit.suites.isolation import end_idle_workers


def test_records_come_in_order_and_are_those_of_compare(sobit, write_suite):
    suite = write_suite(a="third\nbits = [16, 8]\naccuracy = 12", b="third\nfloat = 'float32'")
    ending = sobit("run", suite, "--json", "--jobs", 2)
    assert ending.status == 1
    assert [(r["case"], r["bits"], r["passed"]) for r in ending.records] == [
        ("a", 16, True),
        ("a", 8, False),
        ("b", 24, True),
    ]
    (alone,) = sobit("compare", "work/f.py:third", "--input", 1, "--bits", 8, "--json").records
    for key in ("subject", "max_abs_error", "outputs", "first_order_bound"):
        assert ending.records[1][key] == alone[key]
    assert ending.records[1]["blame"][0]["file"] == "f.py"


def test_each_way_of_failing_is_one_record_and_one_junit_failure(sobit, write_suite):
    names = ["raises", "exits", "is_killed", "loses_its_worker"]
    suite = write_suite(**{name: name for name in names}, hangs="hangs\ntimeout = 0.2", ok="third")
    ending = sobit("run", suite, "--json", "--junit", "ci/junit.xml", "--out", "ci/results")
    assert ending.status == 1
    assert [(r["status"], r["message"]) for r in ending.records] == [
        ("crashed", "f.py:19: RuntimeError: on purpose"),
        ("crashed", "its process exited with status 7"),
        ("crashed", f"its process was ended by signal 9 ({signal.strsignal(9)})"),
        ("crashed", "its worker was lost"),
        ("timeout", "not finished after 0.2 s"),
        ("ok", None),
    ]
    junit = ElementTree.parse("ci/junit.xml").find("testsuite")
    assert (junit.get("tests"), junit.get("failures")) == ("6", "5")
    kinds = [[failure.get("type") for failure in case] for case in junit]
    assert kinds == [["crashed"]] * 4 + [["timeout"], []]


def test_the_timeout_flag_serves_only_cases_that_set_none(sobit, write_suite):
    suite = write_suite(a="hangs", b="hangs\ntimeout = 0.2")
    assert [r["message"] for r in sobit("run", suite, "--json", "--timeout", 0.1).records] == [
        "not finished after 0.1 s",
        "not finished after 0.2 s",
    ]


def test_a_killed_run_goes_on_where_it_stopped(killed_and_resumed):
    killed_and_resumed("--jobs", 1)


def test_ctrl_c_ends_a_suite_quietly(start_sobit, write_suite, wait_until, tmp_path):
    process = start_sobit("run", write_suite(a="gated\nparam.gate = 'gate'"))
    wait_until((tmp_path / "work/gate.pid").exists)
    process.send_signal(signal.SIGINT)
    assert process.communicate() == ("", "")  # which also waits for the workers to let go
    assert process.returncode == 130


def test_only_what_changed_is_run_again(sobit, write_suite):
    def run(bits):
        suite = write_suite(
            a=f"third\nbits = {bits}", b="from_file\nfiles = 'divisor.txt'\nbits = 8"
        )
        ending = sobit("run", suite, "--out", "results", "--json")
        assert len(list(Path("results").iterdir())) == len(ending.records)
        return ending

    Path("work/divisor.txt").write_text("4")
    assert run([8, 9]).records[-1]["max_abs_error"] == "0"
    assert "reusing 3 of 3" in run([8, 9]).err
    assert "reusing 2 of 3" in run([8, 10]).err
    Path("work/divisor.txt").write_text("3")
    ending = run([8, 10])
    assert "reusing 2 of 3" in ending.err
    assert Fraction(ending.records[-1]["max_abs_error"]) == pytest.approx(1 / 768)
    with Path("work/f.py").open("a") as script:
        script.write("# edited\n")
    assert "reusing" not in run([8, 10]).err


def test_a_case_that_loses_bits_fails_against_its_baseline(sobit, write_suite):
    sobit("run", write_suite(a="third\nbits = 20", b="third\nbits = [8, 9]"), "--out", "before")
    suite = write_suite(a="third\nbits = 16", b="third\nbits = [9, 10]")
    ending = sobit("run", suite, "--baseline", "before", "--out", "after")
    assert ending.status == 1
    first, second, third, summary = ending.out.splitlines()
    assert first.startswith("FAIL a on Machine(16)")
    assert first.endswith("keeps 17.5 bits, down from 21.5 in the baseline.")
    assert second.startswith("ok")
    assert third.startswith("ok")
    assert summary == "1 failed, of 3 records in 2 cases; 1 lost bits since the baseline."
    assert "nothing to match 1 record" in ending.err
    assert (
        sobit("run", suite, "--baseline", "before", "--out", "after", "--tolerance", 5).status == 0
    )


def test_a_file_of_entries_gives_a_record_for_each_and_leaves_no_worker(sobit, monkeypatch):
    monkeypatch.setattr("sobit.suites.pool.end_idle_workers", end_idle_workers)
    Path("two.fpcore").write_text('(FPCore (x) :name "a" (/ 1 x)) (FPCore (x) :name "b" (+ x x))')
    Path("s.toml").write_text('[[case]]\nname = "both"\nsubject = "two.fpcore"\ninput = 3')
    records = sobit("run", "s.toml", "--json", "--jobs", 1).records
    assert [record["max_abs_error"] == "0" for record in records] == [False, True]
    assert len({record["entry"] for record in records}) == 2
    commands = [child.as_dict(["cmdline"])["cmdline"] for child in psutil.Process().children()]
    assert "sobit.suites.worker" not in str(commands)


@pytest.mark.parametrize(
    ("keys", "flags", "cause"),
    [
        ("acuracy = 3", "", "unknown key 'acuracy'; did you mean 'accuracy'?"),
        ("bits = 0", "", "case 'bad': bits"),
        ("bits = 8\nfloat = 'float32'", "", "not both"),
        ("files = 'missing.txt'", "", "missing.txt: no such file"),
        ("", "--jobs 0", "--jobs"),
        ("", "--jobs 2 --scheduler tcp://127.0.0.1:1", "not both"),
        ("", "--timeout 0", "--timeout"),
        ("", "--baseline nowhere", "nowhere: no such folder"),
        ("", "--baseline work", "holds no results"),
        ("", "--junit work/suite.toml", "is an input"),
    ],
)
def test_a_mistake_is_refused_before_any_work(sobit, write_suite, keys, flags, cause):
    suite = write_suite(good="third\nparam.log = 'log'", bad=f"third\n{keys}")
    ending = sobit("run", suite, "--out", "results", *flags.split())
    assert (ending.status, ending.out) == (2, "")
    assert cause in ending.err
    assert not Path("work/log").exists()
    assert not Path("results").exists()
