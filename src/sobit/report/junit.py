"""A suite's records as JUnit XML, which CI services show as test results."""

import json
from collections.abc import Sequence
from xml.etree import ElementTree

from sobit.report import comparison_words, suite_words
from sobit.report import records as say
from sobit.report.records import Record
from sobit.report.text import printable


def junit_xml(name: str, records: Sequence[Record], seconds: Sequence[float]) -> str:
    """Return one test case for each record, and a failure in each that is a finding.

    A record's notes are the output of its case, whether or not it passed.
    """
    totals = {
        "name": printable(name),
        "tests": str(len(records)),
        "failures": str(len(say.failures(records))),
        "errors": "0",
        "time": f"{sum(seconds):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, skipped="0")
    for record, taken in zip(records, seconds, strict=True):
        names = {"classname": printable(name), "name": printable(suite_words.label(record))}
        case = ElementTree.SubElement(suite, "testcase", names, time=f"{taken:.3f}")
        if say.failed(record):
            message = printable(suite_words.outcome(record))
            failure = ElementTree.SubElement(case, "failure", type=_kind(record), message=message)
            failure.text = json.dumps(record, indent=1)
        if record["notes"] or comparison_words.beside_numpy(record):
            output = ElementTree.SubElement(case, "system-out")
            output.text = "\n".join(map(printable, _lines(record)))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _lines(record: Record) -> list[str]:
    """Return what a reader of a passing case must know too."""
    said = [
        suite_words.outcome(record),
        say.question([record]),
        comparison_words.beside_numpy(record),
    ]
    return [*filter(None, said), *(f"note: {note}" for note in record["notes"])]


def _kind(record: Record) -> str:
    if record["passed"]:
        return "regression"
    if record["status"] != "ok":
        return str(record["status"])
    return "unmeasured" if record.get("unmeasured") else "accuracy"
