"""What the terminal and the page say of a tuning line by line."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from sobit.formats.text import counted
from sobit.report import records as say
from sobit.report.records import Record, TextTable
from sobit.report.sources import OWN, short_path, source_lines

_GAP = 3  # lines without operations that are shown, between two that have some
_LONGEST_LINE = 400
_MOST_FORMATS = 8
_START = re.compile(r"\S|\s*(def |class |@)")  # of a function, or of an FPCore entry


class SourceLine(NamedTuple):
    """A line of code. If it has operations, `width` is its bits over those of the widest line."""

    number: int
    code: str
    format: str = ""
    operations: str = ""
    width: float | None = None
    follows_gap: bool = False


class Group(NamedTuple):
    """The lines of one file, or of one of the paper's algorithms in it."""

    title: str
    lines: list[SourceLine]


def format_name(backend: str) -> str:
    """Return a backend's text without what is the same on every line."""
    return re.sub(r"Float\('(\w+)'\)", r"\1", backend)


def answer(tuning: Record) -> str:
    """Return the saving of a tune record that has an assignment."""
    single, saving = format_name(tuning["single"]), tuning["saving"]
    start = f"{say.demand(tuning)} with {tuning['mean_bits']:.1f} bits an operation, on average"
    if saving <= 0:
        return f"{start}, which saves nothing over the best single format, {single}"
    return f"{start}, {saving:.1%} fewer than in the best single format, {single}"


def reasons(tuning: Record) -> Iterator[str]:
    """Say what was run, and for which inputs the answer holds."""
    trial = tuning["assigned"]
    if "upper" in trial:
        upper = say.bound(trial["upper"])
        yield f"It is proved that no input in the ranges has an error above {upper}."
    else:
        kept = say.judged_bits(trial)
        result = (
            "has no error"
            if trial["max_abs_error"] == "0"
            else f"keeps {say.tenths(kept or 0)} bits"
        )
        inputs = f"{tuning['data_sets']:,} data sets" if tuning["data_sets"] > 1 else "inputs"
        yield (
            f"This assignment was run, and {result}. That is measured, and holds for these {inputs}"
            " only."
        )
    runs = counted(tuning["runs"], "bound" if "upper" in trial else "run")
    if tuning["formats"] and tuning["lines"]:
        fails = "that could not be proved" if "upper" in trial else "it fails"
        yield f"With any one line in the next narrower format {fails}. The search took {runs}."
    else:
        yield f"The search took {runs}."


def summary(tuning: Record) -> TextTable:
    """Return the operations in each of the paper's algorithms, or else in each format."""
    lines = tuning["lines"]
    by_algorithm = any(row["algorithm"] for row in lines)
    groups: dict[str, list[Record]] = defaultdict(list)
    for row in lines if by_algorithm else sorted(lines, key=lambda row: row["bits"]):
        groups[_algorithm(row) if by_algorithm else format_name(row["backend"])].append(row)
    total, rows = sum(row["operations"] for row in lines), []
    for name, group in groups.items():
        operations = sum(row["operations"] for row in group)
        mean = sum(row["operations"] * row["bits"] for row in group) / operations
        rows.append([name, f"{len(group):,}", f"{operations / total:.1%}", f"{mean:.1f}"])
    numbers = ["lines", "operations", "mean bits"]
    is_useful = by_algorithm or (tuning["formats"] and len(groups) <= _MOST_FORMATS)
    first = "algorithm" if by_algorithm else "format"
    return TextTable([first, *numbers], rows if is_useful else [], numbers)


def groups(tuning: Record) -> list[Group]:
    """Return the source with each line's format: for a fit, by the paper's algorithms."""
    parts: dict[str, dict[str, dict[int, Record]]] = defaultdict(lambda: defaultdict(dict))
    for row in tuning["lines"]:
        parts[row["algorithm"] or ""][row["file"]][row["line"]] = row
    widest = max((row["bits"] for row in tuning["lines"]), default=0)
    return [
        Group(f"{name}: " * bool(name) + short_path(file), _listing(file, rows, widest))
        for name, files in parts.items()
        for file, rows in files.items()
    ]


def _algorithm(row: Record) -> str:
    return row["algorithm"] or f"(helpers in {short_path(row['file']).rpartition('/')[2]})"


def _listing(file: str, rows: dict[int, Record], widest: int) -> list[SourceLine]:
    code, shown = source_lines(file), set(rows)
    if not short_path(file).startswith(OWN):  # the user's code is shown with what lies between
        near = {n + step for n in rows for step in range(-_GAP, _GAP + 1)}
        shown |= {n for n in near if 0 < n <= len(code) and _belongs(code, n, rows)}
    lines: list[SourceLine] = []
    for number in sorted(shown):
        text = code[number - 1][:_LONGEST_LINE] if 0 < number <= len(code) else "(no source)"
        line = SourceLine(number, text, follows_gap=bool(lines) and number - 1 not in shown)
        if row := rows.get(number):
            line = line._replace(
                format=format_name(row["backend"]),
                operations=f"{row['operations']:,}",
                width=row["bits"] / max(widest, 1),
            )
        lines.append(line)
    return lines


def _belongs(code: list[str], number: int, rows: dict[int, Record]) -> bool:
    """Say whether a line lies near one with operations, in the same paragraph and function."""

    def is_joined(upper: int, lower: int) -> bool:
        lines = code[upper - 1 : lower]
        return all(map(str.strip, lines)) and not any(map(_START.match, lines[1:]))

    return any(is_joined(*sorted((number, n))) for n in rows if abs(n - number) <= _GAP)
