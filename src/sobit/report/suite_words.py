"""What the records of a suite say, in the words that every report uses."""

from collections.abc import Sequence

from sobit.formats.text import counted
from sobit.report import comparison_words
from sobit.report.records import Record, failures, judged_bits, tenths


def variant(record: Record) -> str:
    """Return what tells a suite's record from the others of its case, the backend apart."""
    parts = [record["entry"].split(".fpcore:", 1)[-1]] if record["entry"] else []
    for key, value in record["swept"].items():
        if key == "param":
            parts += value
        elif key not in ("bits", "float", "rounding"):
            parts.append(f"{key}={value}")
    return " ".join(parts)


def setting(record: Record) -> str:
    """Return what tells a suite's record from the others of its case."""
    return f"{variant(record)} on {record['backend']}".lstrip()


def label(record: Record) -> str:
    """Return a name for a suite's record that no other has."""
    return f"{record['case']} {setting(record)}"


def outcome(record: Record) -> str:
    """Return the answer of a suite's record, with what it has lost since the baseline."""
    found, regression = comparison_words.answer(record), record.get("regression")
    return f"{found}; REGRESSED: {regression}" if regression else found


def fewest_bits(records: Sequence[Record]) -> str:
    """Return the least that any of the records keeps, or why that is not known."""
    kept = [None if record.get("unmeasured") else judged_bits(record) for record in records]
    known = [bits for bits in kept if bits is not None]
    return tenths(max(min(known), 0)) if len(known) == len(kept) else "no figure"


def answer(records: Sequence[Record]) -> str:
    """Return how many of a suite's records passed."""
    count = len(failures(records))
    cases = counted(len({record["case"] for record in records}), "case")
    total = f"{counted(len(records), 'record')} in {cases}"
    if not count:
        unchecked = sum(record["accuracy"] is None for record in records)
        unmeasured = sum(bool(record.get("unmeasured")) for record in records)
        partly = f", {unmeasured:,} of them not measured in full" if unmeasured else ""
        caveat = f" ({unchecked:,} with no accuracy asked{partly})" if unchecked else ""
        return f"All passed: {total}{caveat}."
    regressions = sum(bool(record.get("regression")) for record in records)
    lost = f"; {regressions:,} lost bits since the baseline" if regressions else ""
    return f"{count:,} failed, of {total}{lost}."


def notes(records: Sequence[Record]) -> list[str]:
    """Return each note once; with the records that have it, unless all do."""
    holders: dict[str, list[str]] = {}
    for record in records:
        for note in record["notes"]:
            name = setting(record) if "case" in record else record["backend"]
            holders.setdefault(note, []).append(name)
    return [
        f"{', '.join(names)}: {note}" if len(names) < len(records) else note
        for note, names in holders.items()
    ]
