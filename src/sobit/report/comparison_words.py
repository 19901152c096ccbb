"""What a comparison's record says, in the words that every report uses."""

import decimal
import math
from collections.abc import Iterable, Iterator, Sequence

from sobit.arithmetic.scalars import complexes
from sobit.formats.text import counted
from sobit.report import bound_words
from sobit.report.records import (
    Record,
    TextTable,
    bits_kept,
    bound,
    demand,
    headline_element,
    hidden_element,
    is_bound,
    is_floating,
    is_relative,
    judged_bits,
    least_accurate,
    parts_of,
    tenths,
)

_MOST_OUTPUTS = 8
_THREE_DIGITS = decimal.Context(3, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


def outcome(record: Record) -> str:
    """Return the bits kept and lost, or why the run gave no result."""
    kept = bits_kept(record, is_floating(record))
    if kept is None:
        return f"{record['status'].replace('_', ' ')}: {record['message']}"
    if not record.get("unmeasured"):
        return _kept_and_lost(record, kept)
    rest = "the runs agree" if kept == math.inf else _kept_and_lost(record, kept)
    return f"not all of it was measured, so the error is unknown (in the rest, {rest})"


def _kept_and_lost(record: Record, kept: float) -> str:
    floating = is_floating(record)
    if kept == math.inf:
        return "no error, so no bits lost"
    if kept < 1 and not record["sharp"]:
        return "the reference is too wide to show that any bit is kept"
    if kept < 1 and floating:
        return f"no correct bit, all {record['bits']} lost"
    if kept < 0:
        size = bound(record["max_abs_error"])
        return f"no bit kept after the point, all {record['bits']} lost (the error is {size})"
    lost = max(0.0, record["bits"] - float(tenths(kept)))
    least, most = ("", "") if record["sharp"] else ("at least ", "at most ")
    kind = "significant bits" if floating else "bits"
    return f"{least}{tenths(kept)} {kind} kept, {most}{lost:.1f} lost"


def answer(record: Record) -> str:
    """Return the outcome with the worst output, and the verdict on an accuracy that was asked."""
    if is_bound(record):
        return bound_words.answer(record)
    if record["status"] != "ok":
        return outcome(record)
    parts = [outcome(record), *_on_elements(record)]
    is_of_elements = record.get("elementwise") and _is_of_arrays(record) and len(parts) > 1
    worst = (
        None if record.get("elementwise") or hidden_element(record) else headline_element(record)
    )
    if worst and (len(record["outputs"]) > 1 or worst not in record["outputs"]):
        parts.insert(1, f"worst is {worst}")
    if record["accuracy"] is not None:
        verdict = f"{'passes' if record['passed'] else 'FAILS'} {demand(record)}"
        is_other = not record.get("elementwise") and record["relative"] != is_floating(record)
        if is_other and not record.get("unmeasured"):
            verdict += f", with {tenths(judged_bits(record) or 0)}"
        parts.append(verdict)
    if is_of_elements:  # what was asked comes first
        parts.append(f"over the whole output, {parts.pop(0)}")
    return "; ".join(parts)


def _is_of_arrays(record: Record) -> bool:
    return any(each["worst"] and each["worst"]["index"] for each in record["outputs"].values())


def _on_elements(record: Record) -> Iterator[str]:
    """Say what the bits kept hide, or with `elementwise` what was asked."""
    headline = bits_kept(record, is_floating(record)) or 0
    asked, kept = record.get("elementwise"), judged_bits(record, "elementwise")
    name = least_accurate(record) if asked else hidden_element(record)
    if name and kept is not None:
        exact, finite = (_short(record["least_accurate"][key]) for key in ("exact", "finite"))
        if kept < 1 and record["sharp"]:
            but = "but " if headline >= 1 and not asked else ""
            yield f"{but}{name} has no correct bit: {exact} comes out as {finite}"
        elif asked:
            least = "" if record["sharp"] else "at least "
            yield f"the least accurate element, {name}, keeps {least}{tenths(max(kept, 0))} bits"
        else:
            yield f"but {name} keeps only {tenths(kept)} significant bits"
    wrong = record.get("wrong_zeros")
    if wrong and (asked or kept is None or record["bits"] - headline < 1):
        yield f"{counted(wrong, 'element')} should be 0 and {'is' if wrong == 1 else 'are'} not"


def _short(value: str) -> str:
    if value.endswith("j"):
        return complexes.written(*map(_short, parts_of(value)))
    rounded = _THREE_DIGITS.create_decimal(value).normalize(_THREE_DIGITS)
    return f"{rounded:f}" if -3 <= rounded.adjusted() <= 3 else f"{rounded:e}"


def beside_numpy(record: Record) -> str:
    """Set the plain call's error beside the model's, if it is known."""
    if record.get("native_error") is None:
        return ""
    plain = bound(record["native_error"])
    if record["max_abs_error"] is None:
        return f"The plain numpy call has an absolute error of {plain}."
    model = bound(record["max_abs_error"])
    if model == plain:
        return f"The plain numpy call also has an absolute error of {plain}."
    return f"The absolute error is {model} in the model, and {plain} in the plain numpy call."


def method(records: Sequence[Record]) -> str:
    """Say what the figures of these records are measured against."""
    done = [record for record in records if record["status"] == "ok" and not is_bound(record)]
    if not done:
        return ""
    kinds = {"exact": "exact rationals", "ball": "rigorous enclosures (balls)"}
    references = " and ".join(kinds[kind] for kind in sorted({r["reference"] for r in done}))
    measures = {"relative" if is_floating(record) else "absolute" for record in done}
    error = measures.pop() if len(measures) == 1 else "(in floating point, relative)"
    text = f"Bits kept are -log2 of the largest {error} error, against {references}."
    if error != "absolute" and any(map(_is_of_arrays, done)):
        text += " An array's relative error is relative to its largest element."
    if all(record["replay"] for record in done):
        text += " The reference takes the finite run's decisions."
    if all(record["round_inputs"] for record in done):
        text += " The reference gets the rounded inputs."
    if all(record.get("decimal_literals") for record in done):
        text += " Literals mean the real numbers that were typed."
    return text


def output_errors(records: Iterable[Record]) -> TextTable:
    """Return the errors of each record's outputs; of many outputs, the worst."""
    rows = []
    for record in records:
        outputs = record["outputs"]
        judged = "max_rel_error" if is_relative(record) else "max_abs_error"
        by_error = sorted(outputs, key=lambda n: decimal.Decimal(outputs[n][judged]))
        shown = set(by_error[-_MOST_OUTPUTS:])
        for name in filter(shown.__contains__, outputs):
            errors = (outputs[name][key] for key in ("max_abs_error", "max_rel_error", "max_ulps"))
            rows.append([record["backend"], name, *map(bound, errors)])
        if len(outputs) > len(shown):
            rows.append([record["backend"], f"({len(outputs) - len(shown):,} better)", "", "", ""])
    numbers = ["absolute error", "relative error", "ulps"]
    return TextTable(["backend", "output", *numbers], rows, numbers)
