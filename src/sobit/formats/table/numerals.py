"""Read a column of written numbers exactly, deciding their spelling from all of them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sobit.arithmetic.core.coercion import compact
from sobit.arithmetic.scalars.reading import ratio_of
from sobit.errors import InputError
from sobit.formats.ratios import Ratios
from sobit.formats.text import quoted

MARK_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_SHORT, _SMALL_EXPONENT = 400, 1000
_INT64_DIGITS = 18
_ENOUGH_CELLS = 5
_REMEDY = "--decimal point or --decimal comma settles it"


class BadCell(Exception):
    """The cell at `index` of a column cannot be read, for the reason that follows its text."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(reason)
        self.index = index


def _grammar(mark: str) -> str:
    """Return the pattern of a number whose decimal mark is `mark`."""
    grouped = "|".join(
        rf"[1-9]\d{{0,2}}(?:[{gap}]\d{{3}})++" for gap in (_OTHER[mark], " ", "'", "_")
    )
    lakhs = r"|[1-9]\d?(?:,\d\d(?=,))++,\d{3}" if mark == "." else ""
    fraction = (r"\.\d*+" if mark == "." else r",\d++") + r"(?:(?<=\d{3}) \d{1,3})*+"
    exponent = r"(?:[eEdD][+-]?\d++)?"
    size = rf"(?:\d++(?:{fraction})?|(?=.\d){fraction}|(?:{grouped}{lakhs})(?:{fraction})?)"
    return rf"(?:[+-]?{size}{exponent}|\({size}\)|[+-]?(?:0|[1-9]\d*+)/[1-9]\d*+)"


_EITHER = f"(?:{_grammar('.')}|{_grammar(',')})"
_NUMBER = re.compile(_EITHER, re.ASCII)
_LINES = {mark: re.compile(rf"(?:{_grammar(mark)}\n)*+", re.ASCII) for mark in MARK_NAMES}
_MEASURE = re.compile(
    r"(?P<sign>-?)(?P<before>[$€£¥]?) ?(?P<number>[-+\d.,' ]*\d(?:[eE][+-]?\d+)?) ?"
    r"(?P<after>(?:[%‰°$€£¥]|(?![SWeEdD]$)[^\W\d_])(?:[^\W\d_]|[/^·°]|(?<=[m^])[23]$)*+)?"
)


def is_number(cell: str) -> bool:
    """Say whether `cell` is a number in some spelling."""
    return _NUMBER.fullmatch(cell) is not None


def unit_of(cell: str) -> str | None:
    """Return the unit of a cell such as "12 kg" or "$5", or None if it is no such cell."""
    return _split_measure(cell)[1]


def _split_measure(cell: str) -> tuple[str, str | None]:
    match = _MEASURE.fullmatch(cell) if len(cell) < _SHORT else None
    if match and bool(match["before"]) != bool(match["after"]):
        number, unit = match["sign"] + match["number"].strip(), match["before"] or match["after"]
        if is_number(number) and unit not in ("°S", "°W", "st", "nd", "rd", "th"):
            return number, unit
    return cell, None


def without_unit(cells: list[str]) -> tuple[list[str], str | None]:
    """Take off the unit that every cell has, if there is one."""
    unit = unit_of(cells[0])
    if unit is None:
        return cells, None
    numbers, units = zip(*map(_split_measure, cells), strict=True)
    usual, count = Counter(units).most_common(1)[0]
    if usual is None:
        return cells, None
    if count < len(cells):
        odd = next(index for index, found in enumerate(units) if found != usual)
        raise BadCell(odd, f"is not a number in {quoted(usual)}, as the others are")
    return list(numbers), unit


def _first_misfit(text: str, mark: str) -> int | None:
    """Return the first line of `text` that is no number with this decimal mark."""
    match = _LINES[mark].match(text)
    end = match.end() if match else 0
    return None if end == len(text) else text.count("\n", 0, end)


def shown_mark(cells: list[str]) -> str | None:
    """Return the decimal mark that a column shows by itself, if it does."""
    text = "\n".join(cells) + "\n"
    used = [mark for mark in MARK_NAMES if mark in text]
    fitting = [mark for mark in MARK_NAMES if used and _first_misfit(text, mark) is None]
    if len(fitting) == 2 and len(used) == 1 and _is_grouped(cells, used[0]):
        return _OTHER[used[0]]
    return fitting[0] if len(fitting) == 1 else None


def _hundreds(cells: list[str], used: str) -> int:
    """Count the cells without the mark, if all are below 1000 and most are at least 100."""
    bare = [cell.lstrip("+-") for cell in cells if used not in cell]
    below = all(len(cell) <= 3 and cell.isdigit() for cell in bare)
    return len(bare) if below and 2 * sum(len(cell) == 3 for cell in bare) > len(bare) else 0


def _is_grouped(cells: list[str], used: str) -> bool:
    """No format of decimals writes both 963 and 1,120: it would write 963,000, or 1,12."""
    padded = any(used in cell and cell.endswith("0") for cell in cells)
    return padded and _hundreds(cells, used) >= _ENOUGH_CELLS


@dataclass(frozen=True)
class Hints:
    """What is known beside a column: the option, the delimiter, and the marks that columns show."""

    decimal: str | None
    delimiter: str | None
    marks_shown: Callable[[], set[str]]


def read_numbers(cells: list[str], hints: Hints) -> tuple[Ratios, list[str]]:
    """Return the exact values of tidy cells, and remarks on how they were read."""
    cells, unit = without_unit(cells)
    text = "\n".join(cells) + "\n"
    mark, remark = _decimal_mark(cells, text, hints)
    remarks = [remark] if remark else []
    if unit:
        remarks.append(f"the unit {quoted(unit)} is left off")
    for sign, meaning in (("/", "a fraction"), ("(", "negative")):
        if sign in text:
            remarks.append(f"{quoted(next(c for c in cells if sign in c))} is read as {meaning}")
    plain = str.maketrans(f"{mark}EdD(", ".eee-", f"{_OTHER[mark]} '_)")
    return _exact_values(text.translate(plain)), remarks


def _decimal_mark(cells: list[str], text: str, hints: Hints) -> tuple[str, str | None]:
    marks = [hints.decimal] if hints.decimal else list(MARK_NAMES)
    misfits = {mark: _first_misfit(text, mark) for mark in marks}
    fitting = [mark for mark in marks if misfits[mark] is None]
    if not fitting:
        raise _misfit(cells, {mark: index or 0 for mark, index in misfits.items()})
    used = [mark for mark in MARK_NAMES if mark in text]
    if len(fitting) == 1 or not used:
        return fitting[0], None
    if len(used) == 2:
        index = max(next(i for i, cell in enumerate(cells) if mark in cell) for mark in used)
        raise BadCell(index, f"is ambiguous among both points and commas; {_REMEDY}")
    return _settle_ambiguity(cells, used[0], hints)


def _misfit(cells: list[str], misfits: dict[str, int]) -> BadCell:
    mark = max(misfits, key=misfits.__getitem__)
    index = misfits[mark]
    if is_number(cells[index]):
        whose = "as in the cells above it" if len(misfits) > 1 else "as --decimal asks"
        return BadCell(index, f"is not a number with a decimal {MARK_NAMES[mark]}, {whose}")
    infinite = cells[index].lstrip("+-").lower() in ("inf", "infinity", "∞")
    return BadCell(index, "is not a finite number" if infinite else "is not a number")


def _settle_ambiguity(cells: list[str], used: str, hints: Hints) -> tuple[str, str | None]:
    """Decide a column in which `used` always has three digits after it, as in 1,234."""
    index = next(i for i, cell in enumerate(cells) if used in cell)

    def reading(mark: str, why: str) -> tuple[str, str]:
        value = cells[index].replace(_OTHER[mark], "").replace(mark, ".")
        return mark, f"{quoted(cells[index])} is read as {value}, {why}; --decimal overrides this"

    shown, grouped = hints.marks_shown(), _is_grouped(cells, used)
    if (used, hints.delimiter) == (".", ",") and "," not in shown:
        return ".", None
    if shown == {used}:
        return used, None
    if shown == {_OTHER[used]} and (used, hints.delimiter) != (".", ","):
        why = "only the numbers below 1000 lack that mark" if grouped else "another column shows it"
        return reading(_OTHER[used], f"since {why}")
    if not shown and used == "." and hints.delimiter != ";" and not _hundreds(cells, used):
        return reading(".", "with a decimal point")
    raise BadCell(
        index,
        f"is ambiguous: the {MARK_NAMES[used]} may mark decimals or thousands; {_REMEDY}",
    )


def _exact_values(text: str) -> Ratios:
    """Read lines that each hold a number in Python's spelling, or p/q."""
    cells = text.split()
    if "/" in text or max(map(len, cells)) > _SHORT:
        return _one_by_one(cells)
    exponents = np.zeros(len(cells), dtype=np.int64)
    mantissas = cells
    if "e" in text:
        written = [int(cell.partition("e")[2] or 0) for cell in cells]
        if max(map(abs, written)) > _SMALL_EXPONENT:
            return _one_by_one(cells)
        exponents += written
        mantissas = [cell.partition("e")[0] for cell in cells]
    if "." in text:
        exponents -= [len(cell.partition(".")[2]) for cell in mantissas]
    digits = compact([int(cell.replace(".", "")) for cell in mantissas])
    up, down = np.maximum(exponents, 0), np.maximum(-exponents, 0)
    longest = len(str(abs(digits).max())) + up.max()
    if max(longest, down.max()) <= _INT64_DIGITS:
        numerators, denominators = digits * 10**up, 10**down
    else:
        powers = np.array([10**k for k in range(abs(exponents).max() + 1)], dtype=object)
        numerators, denominators = digits.astype(object) * powers[up], powers[down]
    common = np.gcd(numerators, denominators)
    return compact(numerators // common), compact(denominators // common)


def _one_by_one(cells: list[str]) -> Ratios:
    pairs: list[tuple[int, int]] = []
    try:
        for cell in cells:
            pairs.append(ratio_of(cell))
    except InputError as error:
        raise BadCell(len(pairs), f"cannot be read: {error}") from None
    numerators, denominators = zip(*pairs, strict=True)
    return compact(numerators), compact(denominators)
