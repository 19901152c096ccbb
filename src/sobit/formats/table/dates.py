"""Read a column of dates as days since 1970-01-01, deciding their order from all of them."""

from __future__ import annotations

import math
import re
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from sobit.arithmetic.core.coercion import compact
from sobit.formats.ratios import Ratios
from sobit.formats.table.numerals import BadCell
from sobit.formats.text import quoted

EPOCH = date(1970, 1, 1)
SECONDS_A_DAY = 86_400

_MONTH_NAMES = (
    "january januar jänner janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_MONTH = "|".join(sorted(_MONTHS, key=len, reverse=True))
_DAY = r"(\d\d?)(?:st|nd|rd|th)?"
_GAP = r"(?:\.?,? +|[-/.])"
CLOCK = (
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,18}))?)?(?: ?([ap])\.?m\.?)?"
    r"(?: ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?))?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +)?"

# Each form, and what its groups mean; "?" where the column must tell the order.
_FORMATS = (
    (r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", "ymd"),
    (r"(\d\d?)[-/](\d\d?)[-/](\d{4}|\d\d)", "?"),
    (r"(\d\d?)\. ?(\d\d?)\. ?(\d{4}|\d\d)", "?"),
    (rf"{_DAY}{_GAP}?({_MONTH}){_GAP}?(\d{{4}}|\d\d)", "dmy"),
    (rf"({_MONTH}){_GAP}{_DAY}{_GAP}(\d{{4}}|\d\d)", "mdy"),
    (rf"(\d{{4}}){_GAP}({_MONTH}){_GAP}{_DAY}", "ymd"),
    (r"(\d{4})年(\d\d?)月(\d\d?)日", "ymd"),
    (rf"({_MONTH}){_GAP}(\d{{4}})", "my"),
    (rf"(\d{{4}}){_GAP}({_MONTH})", "ym"),
    (r"(\d{4})(?:[-/]|m)(0?[1-9]|1[012])", "ym"),
    (r"(0?[1-9]|1[012])[-/](\d{4})", "my"),
    (r"(\d{4})[- ]?q([1-4])", "yq"),
    (r"q([1-4])[- ](\d{4})", "qy"),
    (r"(\d{4})(\d\d)(\d\d)", "ymd"),
)
_PATTERNS = [
    (re.compile(rf"{_WEEKDAY}{form}(?:(?:t|,? +){CLOCK})?", re.IGNORECASE), order)
    for form, order in _FORMATS
]
WITH_SPACES = "|".join(rf"{_WEEKDAY}{form}(?:,? {CLOCK})?" for form, order in _FORMATS[:6]).replace(
    " +", " "
)
"""A pattern for the dates that a split at spaces must keep whole."""

_CLOCK = re.compile(CLOCK, re.IGNORECASE)
_COMPACT = re.compile(r"(?:1[5-9]|2[01])\d\d(?:0[1-9]|1[012])(?:0[1-9]|[12]\d|3[01])")
_MONTH_AND_YEAR = re.compile(r"(0?[1-9]|1[012])/([12]\d{3})|([12]\d{3})/(0?[1-9]|1[012])")
_DATE_NAME = re.compile(r"dat[eu]|day|time|fecha|yyyy|ymd", re.IGNORECASE)
_ORDER_NAMES = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
_ENOUGH_CELLS = 8
_LAST_SHORT_YEAR = 2049


class _Written(NamedTuple):
    """A date's fields as written, their order, and the time of day in UTC as a part of a day."""

    fields: tuple[str, ...]
    order: str
    time: Fraction | int
    zoned: bool


def is_date(cell: str) -> bool:
    """Say whether `cell` has the form of a date."""
    return _format_of(cell) is not None


def is_time(cell: str) -> bool:
    """Say whether `cell` has the form of a time of day."""
    return _CLOCK.fullmatch(cell) is not None


def numbers_are_dates(cells: list[str], name: str) -> bool:
    """Say whether a column such as 19580329 or 3/1958, which could be numbers, holds dates."""
    if all(map(_COMPACT.fullmatch, cells)):
        return bool(_DATE_NAME.search(name)) or len(set(cells)) >= _ENOUGH_CELLS
    if all(map(_MONTH_AND_YEAR.fullmatch, cells)):  # nobody writes the fraction 2/1958
        return any(math.gcd(*map(int, cell.split("/"))) > 1 or "/0" in f"/{cell}" for cell in cells)
    return False


def read_dates(cells: list[str], asked: str | None) -> tuple[Ratios, list[str]]:
    """Return tidy cells as days since 1970, and remarks. `asked` is the order of `--dates`."""
    written = _parse(cells)
    odd = next((i for i, each in enumerate(written) if each.zoned != written[0].zoned), None)
    if odd is not None:
        raise BadCell(odd, "cannot be compared with the first date: only one has a time zone")
    unordered = [i for i, each in enumerate(written) if each.order == "?"]
    readings: dict[str, list[int]] = {}
    faults = []
    for order in _orders(cells, written, unordered, asked):
        try:
            readings[order] = _days(written, order)
        except BadCell as fault:
            faults.append(fault)
    if not readings:
        raise max(faults, key=lambda fault: fault.index)
    (order, days), *others = readings.items()
    for _, other_days in others:
        if other_days != days:
            index = next(i for i in unordered if days[i] != other_days[i])
            choices = " or ".join(f"--dates {_ORDER_NAMES[each]}" for each in readings)
            raise BadCell(index, f"is ambiguous as a date; {choices} settles it")
    shown = next((i for i in unordered if len(set(written[i].fields)) == 3), 0)
    meaning = date.fromordinal(days[shown] + EPOCH.toordinal()).isoformat()
    remark = f"dates are read as days since {EPOCH}"
    if not cells[shown].startswith(meaning):
        remark += f", and {quoted(cells[shown])} as {meaning}"
    pairs = [(day + each.time).as_integer_ratio() for day, each in zip(days, written, strict=True)]
    return (compact([p for p, _ in pairs]), compact([q for _, q in pairs])), [remark]


def _format_of(cell: str) -> tuple[tuple[str, ...], str] | None:
    """Return the groups of the first form that fits, and their order."""
    for pattern, order in _PATTERNS:
        if match := pattern.fullmatch(cell):
            return match.groups(""), order
    return None


def _parse(cells: list[str]) -> list[_Written]:
    written: list[_Written] = []
    times: dict[tuple[str, ...], Fraction | int] = {("",) * 6: 0}
    for index, cell in enumerate(cells):
        if not (found := _format_of(cell)):
            raise BadCell(index, "is not a date")
        groups, order = found
        clock = groups[-6:]
        if clock not in times:
            times[clock] = _time_of_day(index, *clock)
        written.append(_Written(groups[:-6], order, times[clock], bool(clock[-1])))
    return written


def _time_of_day(index: int, *clock: str) -> Fraction:
    hours, minutes, seconds = (int(part or 0) for part in clock[:3])
    decimals, half, zone = clock[3:]
    late = hours > 12 if half else (hours, minutes, seconds) > (24, 0, 0)
    if late or minutes > 59 or seconds > 59:
        raise BadCell(index, "has no such time of day")
    if half:
        hours = hours % 12 + (12 if half in "pP" else 0)
    if zone[:1] in ("+", "-"):
        ahead = 60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0)
        minutes -= ahead if zone[0] == "+" else -ahead
    part = Fraction(int(decimals or 0), 10 ** len(decimals))
    return (3600 * hours + 60 * minutes + seconds + part) / SECONDS_A_DAY


def _orders(
    cells: list[str], written: list[_Written], unordered: list[int], asked: str | None
) -> list[str]:
    """Return the orders of day, month and year that such a column may have."""
    if not unordered:
        return ["ymd"]
    if asked:
        return [asked]
    fields, cell = written[unordered[0]].fields, cells[unordered[0]]
    if f"{fields[0]}." in cell[: cell.index(fields[0]) + 3]:
        return ["dmy", "mdy"] if any(int(written[i].fields[1]) > 12 for i in unordered) else ["dmy"]
    year_may_lead = all(tuple(map(len, written[i].fields)) == (2, 2, 2) for i in unordered)
    dashed = f"{fields[0]}-" in cell
    if year_may_lead and (dashed or any(int(written[i].fields[0]) > 31 for i in unordered)):
        return ["dmy", "mdy", "ymd"]
    return ["dmy", "mdy"]


def _days(written: list[_Written], order: str) -> list[int]:
    parts = [
        dict(zip(order if each.order == "?" else each.order, each.fields, strict=True))
        for each in written
    ]
    centuries = _centuries({int(part["y"]) for part in parts if len(part["y"]) <= 2})
    days, first = [], EPOCH.toordinal()
    for index, part in enumerate(parts):
        year = int(part["y"]) + (centuries[int(part["y"])] if len(part["y"]) <= 2 else 0)
        month = part.get("m") or str(3 * int(part["q"]) - 2)
        try:
            number = int(month) if month.isdigit() else _MONTHS[month.casefold()]
            days.append(date(year, number, int(part.get("d", 1))).toordinal() - first)
        except (ValueError, KeyError):
            how = f" when read {_ORDER_NAMES[order]}" if written[index].order == "?" else ""
            raise BadCell(index, f"is not a day of the calendar{how}") from None
    return days


def _centuries(years: set[int]) -> dict[int, int]:
    """Give two-digit years the centuries that put them closest together, ending by 2049."""
    if not years:
        return {}
    ordered = sorted(years)
    gaps = zip(ordered, ordered[1:] + ordered[:1], strict=True)
    last, _ = max(gaps, key=lambda gap: ((gap[1] - gap[0]) % 100, gap[0]))
    century = 2000 if 2000 + last <= _LAST_SHORT_YEAR else 1900
    return {year: century if year <= last else century - 100 for year in years}
