"""The facts and figures that every report reads from a record.

Reports read records in their JSON form, so one that comes from a suite's store is shown like a
fresh one. Figures are rounded on the safe side: errors up, bits kept down.
"""

import decimal
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from sobit.verify.options import Measure, measure_of

Record: TypeAlias = dict[str, Any]

_TWO_DIGITS_UP = decimal.Context(2, decimal.ROUND_UP, decimal.MIN_EMIN, decimal.MAX_EMAX)
_QUESTIONS = {
    True: '"How wrong is what I get?" The finite result is that of the plain numpy call.',
    False: '"What if the arithmetic were this?" The finite result is from sobit\'s model of it.',
}


class TextTable(NamedTuple):
    """A table of text. The columns named in `numbers` are aligned to the right."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: Sequence[str] = ()


def tenths(bits: float) -> str:
    """Return a count of bits rounded down to one decimal."""
    return "all" if bits == math.inf else f"{math.floor(10 * bits) / 10:.1f}"


def bound(error: str | None) -> str:
    """Return an error's decimal string rounded up to two digits."""
    if error is None:
        return "-"
    rounded = _TWO_DIGITS_UP.create_decimal(error)
    if not rounded:
        return "0"
    return f"{rounded:f}" if -3 <= rounded.adjusted() <= 3 else f"{rounded:.1e}"


def is_bound(record: Record) -> bool:
    return record.get("kind") == "bound"


def is_floating(record: Record) -> bool:
    """Return whether the backend is floating point. A stored record may say so by name alone."""
    return bool(record.get("floating") or record["backend"].startswith("Float"))


def bits_name(record: Record) -> str:
    """Return what the `bits` of a backend in fixed point are called."""
    return "fraction bits" if record["backend"].startswith("Fixed") else "S"


def is_relative(record: Record) -> bool:
    """Return whether a record is judged by its relative error: as asked, or as a float is."""
    return measure(record) != "absolute"


def measure(record: Record) -> Measure:
    """Return the error that a compare or tune record is judged by: as asked, or as a float is."""
    if is_bound(record):
        return measure_of(record["relative"], record["elementwise"])
    relative = record["relative"] or (record["accuracy"] is None and is_floating(record))
    return measure_of(relative, bool(record.get("elementwise")))


def bits_of(error: str) -> float:
    """Return -log2 of an error's decimal string."""
    return -float(decimal.Decimal(error).log10()) * math.log2(10)


def judged_bits(record: Record, by: Measure | None = None) -> float | None:
    """Return the bits kept by a measure, by default the record's own; None if it has no figure."""
    by = by or measure(record)
    if is_bound(record):
        return proved_bits(record) if by == measure(record) else None
    if by != "elementwise":
        return bits_kept(record, by == "relative")
    if record.get("max_elementwise_error") is None:
        return None
    return math.inf if record["elementwise_bits"] is None else float(record["elementwise_bits"])


def proved_bits(record: Record) -> float | None:
    """Return -log2 of the upper bound: inf if it is 0, and None if there is none."""
    if record["upper"] is None:
        return None
    return float("inf") if record["accurate_bits"] is None else float(record["accurate_bits"])


def bits_kept(record: Record, relative: bool) -> float | None:
    """Return -log2 of the error: inf if there is none, and None if the run gave no result."""
    if record["status"] != "ok":
        return None
    bits = record["relative_bits" if relative else "accurate_bits"]
    return math.inf if bits is None else float(bits)


def failed(record: Record) -> bool:
    """Return whether a record is a finding: it did not pass, or lost bits since a baseline."""
    return not record["passed"] or bool(record.get("regression"))


def failures(records: Iterable[Record]) -> list[Record]:
    return list(filter(failed, records))


def headline_element(record: Record) -> str | None:
    """Name the element that sets the bits kept, if there is an error."""
    if not worst_element(record):
        return None
    outputs = {name: each for name, each in record["outputs"].items() if each["worst"]}
    key = "max_rel_error" if is_floating(record) else "max_abs_error"
    name = max(outputs, key=lambda name: decimal.Decimal(outputs[name][key]))
    return f"{name}{outputs[name]['worst']['index'] or ''}"


def hidden_element(record: Record) -> str | None:
    """Name an element that is far worse than the bits kept say: large elements set those."""
    headline = bits_kept(record, is_floating(record)) or 0
    kept = judged_bits(record, "elementwise")
    if kept is None or headline < 1 or not record["sharp"]:
        return None
    is_far_worse = kept < 1 or (is_floating(record) and kept < headline / 2)
    return least_accurate(record) if is_far_worse else None


def least_accurate(record: Record) -> str | None:
    """Name the element with the largest relative error of its own."""
    least = record.get("least_accurate")
    return f"{least['output']}{least['index'] or ''}" if least else None


def parts_of(value: str) -> tuple[str, str]:
    """Return the real and the imaginary part of a value in a record."""
    parts = re.fullmatch(r"(.*\d)(?:\+|(?=-))(.*)j", value)
    return (parts[1], parts[2]) if parts else (value, "0")


def demand(record: Record) -> str:
    """Return the accuracy that a compare or tune record asked for."""
    return f"{record['accuracy']:g} bits of {measure(record)} accuracy"


def question(records: Sequence[Record]) -> str:
    """Say which of sobit's two questions the records answer."""
    kinds = {bool(record.get("native")) for record in records}
    if kinds == {True} and all(".fpcore:" in record["subject"].lower() for record in records):
        return f"This answers {_QUESTIONS[True]}".replace("plain numpy call", "entry's own formats")
    if len(kinds) == 2:
        return f"On Native() this answers {_QUESTIONS[True]} Elsewhere, {_QUESTIONS[False]}"
    return f"This answers {_QUESTIONS[True in kinds]}"


def worst_element(record: Record) -> str | None:
    """Name the worst element of the worst output, if there is an error."""
    if record["worst_output"] is None or record["max_abs_error"] == "0":
        return None
    index = record["outputs"][record["worst_output"]]["worst"]["index"]
    return f"{record['worst_output']}{index or ''}"


def worst_values(record: Record) -> tuple[str, str]:
    """Return the reference's and the finite run's value of the worst element."""
    worst = record["outputs"][record["worst_output"]]["worst"]
    return worst["exact"], worst["finite"]
