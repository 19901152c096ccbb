"""Find a text file's delimiter: the one that leaves its numbers whole and its rows alike."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from sobit.errors import InputError
from sobit.formats.table.angles import is_angle
from sobit.formats.table.cells import DATA, WKT_POINT, Kind, kind_of, spread, tidy
from sobit.formats.table.dialect import NO_DELIMITER, SPACES, Dialect
from sobit.formats.table.grid import (
    ALIGNED,
    Grid,
    before_comment,
    is_blank,
    is_comment,
    split_line,
    split_text,
)
from sobit.formats.text import quoted
from sobit.limits import MAX_CELLS, require_at_most

_CANDIDATES = ("\t", ";", "|", ",", SPACES, ALIGNED)
_DECLARED = re.compile(r'\A"?sep=([^\w\n"])"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)
_ANY_DELIMITER = re.compile(r"[\s;|,]+")
_ONE_CELL = re.compile(r'^"((?:[^"\n]++|"")++)"$', re.MULTILINE)
_NEARLY = 0.8
_CELLS_SEEN, _CHARACTERS_SEEN = 40, 5_000


@dataclass(frozen=True)
class _Trial:
    """How a sample fares under one delimiter.

    `clean` rows have data and the usual `width`; the first is `first`. `broken` ones are too wide
    or have a cell that another delimiter would split. `headed` says that a row of as many words
    stands above the first, and `spaced` that a number has a space within it.
    """

    delimiter: str
    width: int = 0
    clean: int = 0
    broken: int = 0
    first: int = 0
    headed: bool = False
    spaced: bool = False


def read_grid(text: str, name: str, dialect: Dialect, least_columns: int) -> Grid:
    """Split `text`, in which at least `least_columns` columns of numbers are expected."""
    require_at_most(f"the number of lines in {name}", text.count("\n"), MAX_CELLS)
    delimiter = dialect.delimiter
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
        delimiter = declared[1] if delimiter is None else delimiter
    if least_columns > 1:
        text = _unwrapped(text)
    if delimiter is None:
        delimiter = _choose(_sample(text), name, dialect, least_columns)
    return split_text(text, name, delimiter)


def _unwrapped(text: str) -> str:
    """Undo a spreadsheet's saving of rows that it had opened as one cell each."""
    if not _ONE_CELL.search(text) or not all(_ONE_CELL.fullmatch(x) for _, x in _sample(text)[-3:]):
        return text
    return _ONE_CELL.sub(lambda line: line[1].replace('""', '"'), text)


def _sample(text: str) -> list[tuple[int, str]]:
    lines = text.split("\n")
    numbers = range(len(lines))
    chosen = sorted({*numbers[:100], *spread(numbers, 100), *numbers[-20:]})
    if sum(not is_blank(lines[i]) and not is_comment(lines[i]) for i in chosen) < 20:
        chosen = [i for i in numbers if not is_blank(lines[i]) and not is_comment(lines[i])][:200]
    return [
        (i + 1, before_comment(lines[i][:_CHARACTERS_SEEN]))
        for i in chosen
        if not is_blank(lines[i]) and not is_comment(lines[i])
    ]


def _choose(sample: list[tuple[int, str]], name: str, dialect: Dialect, least: int) -> str:
    candidates = list(_CANDIDATES)
    if sample and WKT_POINT.search(sample[-1][1]):  # whose spaces part no cells
        candidates.remove(SPACES)
    if least == 1:
        rank = candidates.index(",") if dialect.decimal == "," else len(candidates)
        candidates.insert(rank, NO_DELIMITER)
    trials = {each: _try(sample, each, least) for each in candidates}
    best = max(trials.values(), key=lambda trial: trial.clean)
    if not best.clean:  # any choice will do that lets the error name the right cell
        counts = {mark: sum(mark in line for _, line in sample) for mark in _CANDIDATES[:4]}
        mark = max(counts, key=counts.__getitem__)
        return mark if counts[mark] or SPACES not in candidates else SPACES
    sound = [t for t in trials.values() if not t.broken and t.clean >= _NEARLY * best.clean]
    chosen = sound[0] if sound else best
    if chosen.delimiter != ",":
        return chosen.delimiter

    # The commas may be decimal ones: in "238 162,5", or in "1,5" under a header of one cell.
    rival = trials.get(SPACES) if chosen.spaced else trials.get(NO_DELIMITER)
    if rival is None or rival.broken or rival.clean < chosen.clean or chosen.headed:
        return ","
    if rival.delimiter == SPACES and (rival.headed or dialect.decimal == ","):
        return SPACES
    if rival.delimiter == NO_DELIMITER and not (rival.headed and chosen.width == 2):
        return ","
    number, line = sample[chosen.first]
    raise InputError(
        f"{name}, line {number}: {quoted(line)} is ambiguous: the comma may part two cells or "
        f"stand within a number; --delimiter comma or --delimiter "
        f"{'space' if rival.delimiter else 'none'} settles it"
    )


def _try(sample: list[tuple[int, str]], delimiter: str, least: int) -> _Trial:
    rows = [tidy(split_line(line, delimiter)[:_CELLS_SEEN]) for _, line in sample]
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    whole = [not any(map(_is_unsplit, *pair)) for pair in zip(rows, kinds, strict=True)]
    usable = [
        i
        for i, row in enumerate(kinds)
        if whole[i]
        and not DATA.isdisjoint(row)
        and sum(map(_is_numeric, rows[i], row)) >= least
        and (len(row) > 1 or delimiter == NO_DELIMITER)
    ]
    if not usable:
        return _Trial(delimiter)
    width = Counter(len(rows[i]) for i in usable).most_common(1)[0][0]
    clean = [i for i in usable if len(rows[i]) == width]
    first = clean[0]
    return _Trial(
        delimiter,
        width,
        clean=len(clean),
        broken=sum(not whole[i] or any(rows[i][width:]) for i in range(first, clean[-1] + 1)),
        first=first,
        headed=first > 0 and len(rows[first - 1]) == width and DATA.isdisjoint(kinds[first - 1]),
        spaced=any(
            kind is Kind.NUMBER and " " in cell
            for i in clean
            for cell, kind in zip(rows[i], kinds[i], strict=True)
        ),
    )


def _is_numeric(cell: str, kind: Kind) -> bool:
    """An angle such as N48 10.258 counts, or its space would be taken for the delimiter."""
    return kind is not Kind.WORD or (" " in cell and is_angle(cell))


def _is_unsplit(cell: str, kind: Kind) -> bool:
    """Say whether a cell is data with a delimiter still in it."""
    if kind not in (Kind.WORD, Kind.FIGURE):
        return False
    parts = _ANY_DELIMITER.split(cell)
    kinds = {kind_of(part.strip('"')) for part in parts[:_CELLS_SEEN]}
    return len(parts) > 1 and Kind.WORD not in kinds and not DATA.isdisjoint(kinds)
