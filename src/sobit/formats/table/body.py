"""Find the table within a grid: what stands above it, its header, its rows, what follows."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

from sobit.errors import InputError
from sobit.formats.table.cells import DATA, Kind, kinds_of, spread, tidy
from sobit.formats.table.dialect import SPACES
from sobit.formats.table.grid import ALIGNED, Grid, split_line
from sobit.formats.text import counted, listed, quoted
from sobit.limits import MAX_CELLS, MAX_COLUMNS, require_at_most

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum(me)?|gesamt|mean|average|avg|median|min(imum)?|max(imum)?|count"
    r"|std?\.? ?dev)\.?:?",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"(sources?|notes?|quelle)\b|.*:|[*©(]", re.IGNORECASE)
_ROW_COUNT = re.compile(r"[(\[]?[\d,.]+ (rows?|records?|row\(s\))(?![^ .)\]])", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|[-%°].{0,2}|\w+/\w+|10\^.*|[kcm]?[mgs][23²³]?|yr|ft|pp[mb]|deg|")
_ONE_NAME = re.compile(r"\S+(?: +[(\[][^)\]]*[)\]])?")
_CELLS_SEEN, _ROWS_BELOW, _HEADER_ROWS = 40, 50, 3


@dataclass(eq=False)
class Body:
    """Rows of equal width with their lines, and rows of names for them, the best first."""

    rows: list[list[str]]
    lines: list[int]
    headers: list[list[str]]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Shape:
    """The commonest kind of row: its width, and which of its cells are data, and of what kind."""

    width: int
    kinds: dict[int, Kind]

    def count(self, row: list[str]) -> tuple[int, int]:
        """Return how many cells of `row` are data, and how many text, where data belong."""
        found = kinds_of(row[:_CELLS_SEEN])
        pairs = [(found[j], kind) for j, kind in self.kinds.items() if j < len(found)]
        data = sum(k in DATA and (k is not Kind.MEASURE or k is usual) for k, usual in pairs)
        return data, sum(k is not Kind.MISSING for k, _ in pairs) - data


def find_body(grid: Grid, header: bool | None) -> Body:
    """Return the table in `grid`. `header` is what the user said of its having one."""
    shape = _usual_shape(grid)
    start = _first_row(grid, shape, header)
    end = _end_of_rows(grid, shape, start)
    headers = {} if header is False else _headers(grid, shape, start, bool(header))
    body = Body(grid.rows[start:end], grid.lines[start:end], list(headers.values()))
    named = list(headers)[:1]
    above = [line for line in grid.lines[:start] if line not in named]
    comments = [line for line in grid.comments if line not in named]
    repeats = _drop_repeated_headers(body, grid.rows[max(0, start - _HEADER_ROWS) : start])
    if not body.rows:
        raise InputError(f"{grid.name} has a header but no rows of numbers")
    for lines, what in (
        (above, "above the table"),
        (grid.lines[end:], "below the table"),
        (repeats, "repeating the header"),
    ):
        if lines:
            body.notes.append(f"left out {listed(grid.place, lines)}, {what}")
    if comments:
        body.notes.append(
            f"left out the comment{'s' * (len(comments) > 1)} on {listed('line', comments)}"
        )
    if header is None and not headers and _counts_from(tidy(body.rows[0]), 0):
        body.notes.append(f"{grid.place} {body.lines[0]} is read as data; --header makes it names")
    _make_rectangular(body, grid, shape)
    return body


def _usual_shape(grid: Grid) -> _Shape:
    if not grid.rows:
        raise InputError(f"{grid.name} {'has only comments' if grid.comments else 'is empty'}")
    shapes: Counter[tuple[int, tuple[tuple[int, Kind], ...]]] = Counter()
    for row in reversed(spread(grid.rows[::-1])):
        data = tuple((j, k) for j, k in enumerate(kinds_of(row[:_CELLS_SEEN])) if k in DATA)
        if data:
            shapes[len(row), data] += len(data)
    if not shapes:
        last = grid.delimiter.join(grid.rows[-1]) if grid.delimiter else grid.rows[-1][0]
        raise InputError(
            f"{grid.name} has no rows of numbers; {grid.place} {grid.lines[-1]} is {quoted(last)}"
        )
    width, data = max(reversed(shapes), key=shapes.__getitem__)
    return _Shape(width, dict(data))


def _first_row(grid: Grid, shape: _Shape, header: bool | None) -> int:
    """Return the first row of data, which may be incomplete or hold a typo."""
    rows, full = grid.rows, (len(shape.kinds), 0)
    start = next(
        i for i, row in enumerate(rows) if len(row) == shape.width and shape.count(row) == full
    )
    top = start
    while top > 0 and shape.count(rows[top - 1])[0] and not _is_prose(rows[top - 1], grid):
        top -= 1
    if header is not False and _header_rows(grid, shape, top):
        return top
    while start > top and len(rows[start - 1]) > 1 and not shape.count(rows[start - 1])[1]:
        start -= 1
    mixed = start > top and len(rows[start - 1]) == shape.width
    if not mixed or grid.lines[start - 1] + 1 < grid.lines[start]:
        return start + bool(header)
    if header is None:
        cells = tidy(rows[start - 1])
        word = next(cells[j] for j in shape.kinds if kinds_of([cells[j]])[0] is not shape.kinds[j])
        raise InputError(
            f"{grid.where(start - 1)}: {quoted(word)} is not a number; if this {grid.place} names "
            "the columns, --header says so"
        )
    return start if header else start - 1


def _end_of_rows(grid: Grid, shape: _Shape, start: int) -> int:
    """Return where the footer begins: totals, a count of the rows, and lines of text."""
    end = len(grid.rows)
    for i in reversed(range(max(start + 1, end - _ROWS_BELOW), end)):
        row = grid.rows[i]
        data, words = shape.count(row)
        texts = [cell for cell in tidy(row) if cell] or [""]
        is_text = kinds_of(texts[:1]) == [Kind.WORD]
        apart = grid.lines[i - 1] + 1 < grid.lines[i]
        prose = not data and (apart or len(texts) != shape.width) and (words or len(row) == 1)
        total = _SUMMARY.fullmatch(texts[0]) and (
            words or not _SUMMARY.fullmatch(grid.rows[start][0])
        )
        remark = is_text and (total or prose or (words and _FOOTNOTE.match(texts[0])))
        counts_rows = data < len(shape.kinds) and _ROW_COUNT.match(" ".join(texts))
        if not (remark or counts_rows):
            break
        end = i
    return end


def _header_rows(grid: Grid, shape: _Shape, start: int) -> dict[int, list[str]]:
    """Return the rows just above `start` that could name the columns, by line, nearest first."""
    found: dict[int, list[str]] = {}
    for i in reversed(range(max(0, start - _HEADER_ROWS), start)):
        row = grid.rows[i]
        if shape.count(row)[0] or (found and grid.lines[i] + 1 < min(found)):
            break
        if names := _as_names(row, grid, shape):
            found[grid.lines[i]] = names
        elif found or set(kinds_of(row)) != {Kind.MISSING}:
            break
    return found


def _as_names(row: list[str], grid: Grid, shape: _Shape) -> list[str] | None:
    """Return a row of text as column names, or None if it is more like a title."""
    names = [cell.strip() for cell in row]
    filled = [name for name in names if name]
    if grid.delimiter in (SPACES, ALIGNED):
        names = names[1:] if len(names) > shape.width and names[0].endswith(":") else names
        choices = [names, _ONE_NAME.findall(" ".join(names)), *_resplit(" ".join(names))]
        choices += [["", *names]] if _has_row_names(grid, shape) else []
    elif len(names) != shape.width and _is_prose(row, grid):
        return None
    elif len(filled) > 1 or (filled and (shape.width == 1 or not names[0])):
        short = len(names) == shape.width - 1 and _has_row_names(grid, shape)
        return None if set(kinds_of(names)) == {Kind.MISSING} else [""] * short + names
    else:
        choices = _resplit(filled[0]) if len(names) == len(filled) == 1 else []
    return next((each for each in choices if len(each) == shape.width), None)


def _is_prose(row: list[str], grid: Grid) -> bool:
    """Say whether a row is like "Saved: 2024" or "Flow at Aswan, 1970", which a split cut up."""
    words = row[0].split()
    spaced = grid.delimiter == "," and all(cell.startswith(" ") for cell in row[1:])
    return row[0].endswith(":") or (spaced and len(words) > 1 and Kind.WORD in kinds_of(words[-1:]))


def _resplit(text: str) -> list[list[str]]:
    """Return the ways to split a header that was typed with another delimiter than the rows."""
    return [[n.strip() for n in split_line(text, mark)] for mark in ("\t", ";", ",", SPACES)]


def _has_row_names(grid: Grid, shape: _Shape) -> bool:
    """Say whether the first column is labels or row numbers, which R and pandas leave unnamed."""
    if shape.width < 3:
        return False
    column = tidy([row[0] for row in grid.rows[:200] if len(row) == shape.width])
    numbered = _counts_from(column, 0) or _counts_from(column, 1)
    return 0 not in shape.kinds or (numbered and grid.delimiter != ",")  # 1,5 may be one number


def _counts_from(cells: list[str], first: int) -> bool:
    return len(cells) > 1 and all(cell == str(k) for k, cell in enumerate(cells, first))


def _headers(grid: Grid, shape: _Shape, start: int, promised: bool) -> dict[int, list[str]]:
    """Return the rows of names by line. Units come after names, and otherwise the nearest first."""
    found = _header_rows(grid, shape, start)
    if promised and not found:
        return {grid.lines[start - 1]: [cell.strip() for cell in grid.rows[start - 1]]}
    above = [line for line in grid.comments if line < grid.lines[min(start, len(grid.lines) - 1)]]
    if not found and above and (start == 0 or above[-1] > grid.lines[start - 1]):
        text = grid.comments[above[-1]].strip().lstrip("#%/")
        named = [names for names in _resplit(text) if len(names) == shape.width and any(names)]
        if named and DATA.isdisjoint(kinds_of(named[0])) and "```" not in text:
            return {above[-1]: named[0]}

    def units(line: int) -> bool:
        return 2 * sum(bool(_UNIT.fullmatch(name)) for name in found[line]) >= len(found[line])

    return {line: found[line] for line in sorted(found, key=units)}


def _drop_repeated_headers(body: Body, above: list[list[str]]) -> list[int]:
    """Take out the headers of files that were joined, and return their lines."""
    headers = [row for row in above if DATA.isdisjoint(kinds_of(row))] if body.headers else []
    repeats = [i for i, row in enumerate(body.rows) if row in headers] if headers else []
    lines = [body.lines[i] for i in repeats]
    if repeats:
        kept = sorted(set(range(len(body.rows))).difference(repeats))
        body.rows, body.lines = [body.rows[i] for i in kept], [body.lines[i] for i in kept]
    return lines


def _make_rectangular(body: Body, grid: Grid, shape: _Shape) -> None:
    """Give all rows one width. Refuse those whose cells may have shifted into other columns."""
    names = body.headers[0] if body.headers else None
    width = len(names) if names else shape.width
    if grid.delimiter is None:
        width = max(width, shape.width, *map(len, body.rows))
    require_at_most(f"the number of columns of {grid.name}", width, MAX_COLUMNS)
    require_at_most(f"the number of cells in {grid.name}", width * len(body.rows), MAX_CELLS)
    used = max((j + 1 for j, name in enumerate(names) if name), default=0) if names else width
    for i in [i for i, row in enumerate(body.rows) if len(row) != width]:
        row = body.rows[i]
        is_shifted = len(row) > width and any(map(str.strip, row[used:]))
        if len(row) <= max(shape.kinds):
            is_shifted |= grid.delimiter in (SPACES, ALIGNED) and width > 2
            is_shifted |= grid.delimiter == "," and not names
        if is_shifted:
            raise _wrong_width(grid, shape, body.lines[i], len(row), width, bool(names))
        body.rows[i] = (row + [""] * width)[:width]
    body.headers = [(names + [""] * width)[:width] for names in body.headers]


def _wrong_width(
    grid: Grid, shape: _Shape, line: int, cells: int, width: int, named: bool
) -> InputError:
    remedy = {
        ",": "; a number with a comma in it needs quotes, or another --delimiter",
        SPACES: "; between spaces, write NA for an empty cell and quote text that has spaces",
    }
    return InputError(
        f"{grid.name}, line {line} has {counted(cells, 'cell')}, but "
        f"{'the header has' if named else 'most rows have'} {width}"
        f"{remedy.get(str(grid.delimiter), '')}"
        f"{' (if the header is a title, give --no-header)' * (named and cells == shape.width)}"
    )
