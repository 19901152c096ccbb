"""Source code with each line's share of the blame beside it."""

import ast
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from sobit.report.records import Record
from sobit.report.sources import OWN, short_path, source_lines

_LONGEST_DEFINITION = 60  # lines; of a longer one, or sobit's own, only those near the blame show
_CONTEXT = 3
_MOST_LINES = 12
_LONGEST_LINE = 400


class Line(NamedTuple):
    """A line of code. It `magnifies` by some bits; `follows_gap` says that lines are left out."""

    number: int
    code: str
    share: float | None
    flips: bool
    magnifies: float | None
    follows_gap: bool


class Listing(NamedTuple):
    """Lines of one file, with the paper's algorithms that the blamed ones belong to."""

    file: str
    algorithms: list[str]
    lines: list[Line]

    @property
    def is_own(self) -> bool:
        """Whether the file is sobit's, and not the user's."""
        return self.file.startswith(OWN)


def listings(record: Record, folder: Path = Path()) -> list[Listing]:
    """Return the files that a record's findings point to, the most blamed first."""
    rows: dict[str, list[Record]] = defaultdict(list)
    for key in ("blame", "amplifiers", "divergences"):
        for row in record.get(key, [])[:_MOST_LINES]:
            if row["file"] is not None:
                rows[row["file"]].append(row)
    return [_listing(file, marked, record["blame"], folder) for file, marked in rows.items()]


def _listing(file: str, marked: list[Record], blame: list[Record], folder: Path) -> Listing:
    code = source_lines(file, folder)
    while code and not code[-1].strip():
        code.pop()
    shares: dict[int, float] = defaultdict(float)
    for row in blame:
        if row["file"] == file:
            shares[row["line"]] += row["share"]
    flips = {row["line"] for row in marked if "kind" in row}
    magnified = {row["line"]: row["bits"] for row in marked if "bits" in row}
    spans = [] if short_path(file).startswith(OWN) else _definitions(code, file)
    near = {n for row in marked for n in _around(row["line"], spans)}
    shown = {n for n in near if 0 < n <= len(code)} | {row["line"] for row in marked}
    lines = [
        Line(
            number,
            code[number - 1][:_LONGEST_LINE] if 0 < number <= len(code) else "(no source)",
            shares.get(number),
            number in flips,
            magnified.get(number),
            number - 1 not in shown and number != min(shown),
        )
        for number in sorted(shown)
    ]
    algorithms = dict.fromkeys(row["algorithm"] for row in marked if row.get("algorithm"))
    return Listing(short_path(file), list(algorithms), lines)


def _definitions(code: list[str], file: str) -> list[range]:
    """Return the lines of each function of a Python file, or of each entry of an FPCore one."""
    if file.lower().endswith(".fpcore"):
        starts = [n for n, text in enumerate(code, 1) if text.lstrip().startswith("(FPCore")]
        ends = (
            max(n for n in range(a, b) if code[n - 1].strip())
            for a, b in pairwise([*starts, len(code) + 1])
        )
        return [range(start, end + 1) for start, end in zip(starts, ends, strict=True)]
    try:
        nodes = list(ast.walk(ast.parse("\n".join(code))))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return []
    functions = (node for node in nodes if isinstance(node, ast.FunctionDef | ast.Lambda))
    return [range(node.lineno, (node.end_lineno or node.lineno) + 1) for node in functions]


def _around(line: int, definitions: list[range]) -> range:
    """Return the outermost short definition that holds a line, or else the lines next to it."""
    holding = [span for span in definitions if line in span and len(span) <= _LONGEST_DEFINITION]
    return max(holding, key=len, default=range(line - _CONTEXT, line + _CONTEXT + 1))
