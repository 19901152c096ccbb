"""Each kind of result as a table with a row for each record, for a paper or the top of a page."""

import math
from collections.abc import Sequence

from sobit.report import bound_words, suite_words, tuning_words
from sobit.report import records as say
from sobit.report.assignments import format_name
from sobit.report.records import Record, TextTable
from sobit.report.sources import place, without_folders


def of_comparisons(records: Sequence[Record]) -> list[TextTable]:
    numbers = ["absolute error", "relative error", "bits kept"]
    rows = [
        [
            record["subject"],
            format_name(record["backend"]),
            *(_error(record, key) for key in ("max_abs_error", "max_rel_error")),
            _bits(record),
            say.measure(record),
            _result(record),
        ]
        for record in records
    ]
    return [TextTable(["subject", "arithmetic", *numbers, "judged by", "result"], rows, numbers)]


def of_bounds(records: Sequence[Record]) -> list[TextTable]:
    numbers = ["proved", "attained"]
    rows = [
        [
            record["subject"],
            format_name(record["backend"]),
            record["measure"],
            bound_words.figure(record["upper"], True) if record["upper"] else "-",
            bound_words.figure(record["lower"], False) if record["lower"] else "-",
            _result(record),
        ]
        for record in records
    ]
    return [TextTable(["subject", "arithmetic", "error", *numbers, "result"], rows, numbers)]


def of_tunings(tunings: Sequence[Record]) -> list[TextTable]:
    """Return the answers, then any formats of lines, and then the trials of a single tuning."""
    rows = [
        [
            tuning["subject"] + (f" ({tuning['scope']})" if tuning["scope"] else ""),
            f"{tuning['accuracy']:g}",
            say.measure(tuning),
            format_name(tuning["single"] or "none found"),
            "proved" if tuning["proved"] else "measured",
        ]
        for tuning in tunings
    ]
    columns = ["subject", "bits asked", "error", "arithmetic needed", "evidence"]
    trials = [tuning_words.trials(tunings[0])] if len(tunings) == 1 else []
    return [TextTable(columns, rows, ["bits asked"]), *map(_of_lines, tunings), *trials]


def _of_lines(tuning: Record) -> TextTable:
    rows = [
        [
            without_folders(place(row)),
            format_name(row["backend"]),
            str(row["bits"]),
            f"{row['operations']:,}",
        ]
        for row in tuning["lines"]
    ]
    return TextTable(["line", "format", "bits", "operations"], rows, ["bits", "operations"])


def of_suite(records: Sequence[Record]) -> list[TextTable]:
    rows = [
        [
            f"{record['case']} {suite_words.variant(record)}".strip(),
            format_name(record["backend"]),
            say.measure(record),
            "-" if record["accuracy"] is None else f"{record['accuracy']:g}",
            _bits(record),
            _result(record),
        ]
        for record in records
    ]
    numbers = ["bits asked", "bits kept"]
    return [TextTable(["case", "arithmetic", "judged by", *numbers, "result"], rows, numbers)]


def _error(record: Record, key: str) -> str:
    if record[key] is None or record.get("unmeasured"):
        return "-"
    return "≤ " * (not record["sharp"]) + say.bound(record[key])


def _bits(record: Record) -> str:
    bits = say.judged_bits(record)
    if bits is None or record.get("unmeasured"):
        return "-"
    is_least = bits < math.inf and not record.get("sharp")
    return "≥ " * is_least + say.tenths(bits)


def _result(record: Record) -> str:
    """Say in a word or two what a reader of the figures must know."""
    if record["status"] != "ok":
        return str(record["status"]).replace("_", " ")
    if record.get("unmeasured"):
        return "not all measured"
    if record.get("regression"):
        return "regressed"
    words = [] if record["accuracy"] is None else ["passes" if record["passed"] else "fails"]
    if say.is_bound(record):
        return "; ".join(["proved", *words] if record["passed"] else ["not proved"])
    if record["divergences"] and not record["replay"]:
        words.append("a branch flips")
    if not record.get("elementwise") and (hidden := say.hidden_element(record)):
        words.append(f"{hidden} is far worse")
    return "; ".join(words) or "ran"
