"""A table as columns, each of which is read only if it is used."""

from __future__ import annotations

import gc
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic import exact_ratios
from sobit.errors import InputError
from sobit.formats.ratios import Ratios
from sobit.formats.table import angles, dates, npy, numerals
from sobit.formats.table.body import find_body
from sobit.formats.table.cells import MISSING, Kind, kind_of, spread, tidy
from sobit.formats.table.delimiter import read_grid
from sobit.formats.table.dialect import Dialect
from sobit.formats.table.grid import Grid
from sobit.formats.table.workbook import read_workbook
from sobit.formats.text import decode, quoted, shown_encoding
from sobit.limits import MAX_COLUMNS, MAX_EXPONENT, MAX_EXPONENT_SUM, require_at_most

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_RASTER = re.compile(r"\s*(ncols\s+\d+\s+nrows\s|DSAA\n|north:\s*\S+\s+south:)", re.IGNORECASE)
"""How the text grids of Esri, Surfer and GRASS begin."""

_LARGE_EXPONENT = re.compile(r"[\d.,][eEdD][+-]?0*([1-9]\d{2,5})\b")


@dataclass(eq=False)
class Column:
    """The column numbered `number` from 1, with every name that a header gives it.

    `cells` are tidy text, or an array of numbers.
    """

    number: int
    names: tuple[str, ...]
    cells: Any

    def __str__(self) -> str:
        return quoted(self.name) if self.name else str(self.number)

    @property
    def name(self) -> str:
        """The best name, or "" if there is none."""
        return next(filter(None, self.names), "")

    @cached_property
    def missing(self) -> NDArray[np.bool_]:
        """Which rows have no value here."""
        if isinstance(self.cells, np.ndarray):
            return np.isnan(self.cells)
        return np.fromiter(map(MISSING.__contains__, self.cells), bool, len(self.cells))

    @cached_property
    def filled(self) -> Any:
        """The cells that are not missing."""
        if isinstance(self.cells, np.ndarray):
            return self.cells[~self.missing]
        return [cell for cell in self.cells if cell not in MISSING]

    @cached_property
    def holds_angles(self) -> bool:
        return isinstance(self.cells, list) and angles.are_angles(self.filled, self.name)

    @cached_property
    def kind(self) -> Kind:
        """NUMBER, DATE, WORD or MISSING. If a third are numbers, the rest are taken for typos."""
        if not len(self.filled):
            return Kind.MISSING
        if isinstance(self.cells, np.ndarray):
            return Kind.NUMBER
        if self.holds_angles:
            return Kind.NUMBER
        sample = spread(self.filled)
        kinds = Counter(map(kind_of, sample))
        units = Counter(filter(None, map(numerals.unit_of, sample)))
        measures = max(units.values(), default=0) if 2 * len(self.filled) > len(self.cells) else 0
        numbers = kinds[Kind.NUMBER] + kinds[Kind.FIGURE] + measures
        if 3 * (numbers + kinds[Kind.DATE]) < len(sample):
            return Kind.WORD
        return Kind.DATE if kinds[Kind.DATE] > numbers else Kind.NUMBER


@dataclass(eq=False)
class Table:
    """Columns of equal length, and the line of the file that each row stands on."""

    name: str
    columns: list[Column]
    lines: NDArray[np.int64]
    place: str
    dialect: Dialect
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    _digits: int = 0

    def where(self, row: int, column: Column) -> str:
        """Return the place of a cell, as a message begins."""
        return f"{self.name}, {self.place} {self.lines[row]}, column {column}"

    def holds_dates(self, column: Column) -> bool:
        """Say whether a column, as a coordinate, is dates."""
        if self.dialect.dates == "none" or isinstance(column.cells, np.ndarray):
            return False
        return column.kind is Kind.DATE or dates.numbers_are_dates(column.filled, column.name)

    def read(self, column: Column, as_dates: bool = False) -> Ratios:
        """Return the exact values of the cells that are not missing."""
        cells = column.filled
        try:
            if isinstance(cells, np.ndarray):
                for index in np.flatnonzero(np.isinf(cells))[:1]:
                    raise numerals.BadCell(index, "is not a finite number")
                return exact_ratios(cells)
            if as_dates:
                ratios, remarks = dates.read_dates(cells, self.dialect.dates)
            elif column.holds_angles:
                remarks = ["angles are read as degrees, negative to the south and west"]
                ratios = angles.read_angles(cells)
            else:
                self._count_digits(cells)
                hints = numerals.Hints(self.dialect.decimal, self.delimiter, lambda: self._marks)
                ratios, remarks = numerals.read_numbers(cells, hints)
        except numerals.BadCell as fault:
            row = np.flatnonzero(~column.missing)[fault.index]
            cell = quoted(str(cells[fault.index]))
            raise InputError(f"{self.where(row, column)}: {cell} {fault}") from None
        self.notes += [f"in column {column}, {remark}" for remark in remarks]
        return ratios

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that some column shows."""
        written = [c for c in self.columns if c.kind is Kind.NUMBER and isinstance(c.cells, list)]
        return {mark for c in written if (mark := numerals.shown_mark(c.filled))}

    def _count_digits(self, cells: list[str]) -> None:
        """Refuse short cells, such as 1e99999, that together would fill the memory."""
        exponents = map(int, _LARGE_EXPONENT.findall("\n".join(cells)))
        self._digits += sum(exponent for exponent in exponents if exponent <= MAX_EXPONENT)
        require_at_most(f"the sum of the exponents in {self.name}", self._digits, MAX_EXPONENT_SUM)


def read_table(content: bytes, name: str, dialect: Dialect, least_columns: int) -> Table:
    """Return the table in a file's `content`. Its first bytes tell its format, not its name."""
    if content.startswith(npy.MAGIC):
        return _from_array(npy.read_npy(content, name), name, dialect)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an .xls or an encrypted workbook: save it as .xlsx or .csv")
    with _no_collection():
        if content.startswith(_ZIP):
            return _from_grid(read_workbook(content, name, dialect.sheet), dialect)
        text = decode(content, name, dialect.encoding)
        if _RASTER.match(text):
            raise InputError(
                f"{name} is a raster grid, not a table of points: export it as XYZ, such as with "
                "gdal_translate -of XYZ"
            )
        table = _from_grid(read_grid(text, name, dialect, least_columns), dialect)
    foreign = [column for column in table.columns if not column.name.isascii()]
    if foreign and not (dialect.encoding or shown_encoding(content)):
        table.notes.append(
            f"the name {foreign[0]} is read as Windows-1252; --encoding names another code page"
        )
    return table


@contextmanager
def _no_collection() -> Iterator[None]:
    """Spare the garbage collector its searches of a million rows, which hold no cycles."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _from_grid(grid: Grid, dialect: Dialect) -> Table:
    body = find_body(grid, dialect.header)
    columns = [
        Column(
            j + 1,
            tuple(_unguarded(names[j]) for names in body.headers),
            tidy([row[j] for row in body.rows]),
        )
        for j in range(len(body.rows[0]))
    ]
    notes = grid.notes + body.notes + _join_times(columns)
    lines = np.array(body.lines)
    return Table(grid.name, columns, lines, grid.place, dialect, grid.delimiter, notes)


def _unguarded(name: str) -> str:
    """Take off the apostrophe that keeps a name from being a formula, and single quotes."""
    if len(name) > 2 and name[0] == name[-1] == "'":
        return name[1:-1]
    return name[1:] if name.startswith(("'=", "'+", "'-", "'@")) else name


def _join_times(columns: list[Column]) -> list[str]:
    """Make one column of dates and of the times of day beside them."""
    for days, times in zip(columns, columns[1:], strict=False):  # noqa: RUF007
        if days.kind is Kind.DATE and times.filled and all(map(dates.is_time, times.filled)):
            cells = [
                "" if absent else f"{day.removesuffix('T00:00:00')} {time}"
                for day, time, absent in zip(
                    days.cells, times.cells, days.missing | times.missing, strict=True
                )
            ]
            columns[days.number - 1 : times.number] = [Column(days.number, days.names, cells)]
            return [f"the times in column {times} are joined to the dates in column {days}"]
    return []


def _from_array(array: NDArray[Any], name: str, dialect: Dialect) -> Table:
    fields: Sequence[str] = array.dtype.names or ()
    if array.ndim not in ((1,) if fields else (1, 2)) or not array.size:
        raise InputError(f"{name} has the shape {array.shape}, which is not that of a table")
    width = len(fields) or array[0].size
    require_at_most(f"the number of columns of {name}", width, MAX_COLUMNS)
    parts = [array[each] for each in fields] or list(array.reshape(len(array), -1).T)
    columns = [
        Column(j + 1, tuple(fields[j : j + 1]), _array_cells(part, name))
        for j, part in enumerate(parts)
    ]
    return Table(name, columns, np.arange(1, len(array) + 1), "row", dialect, ",")


def _array_cells(part: NDArray[Any], name: str) -> Any:
    if part.ndim == 1 and part.dtype.kind in "iuf":
        return part
    if part.ndim == 1 and part.dtype.kind in "SUMb":
        return tidy(npy.strings(part, name))
    raise InputError(f"{name} holds {part.dtype.name}, not real numbers")
