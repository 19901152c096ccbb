"""Latitudes and longitudes, as 48°10'15.5"N, N48 10.258 or 11.33 W."""

import re
from fractions import Fraction

from sobit.arithmetic import exact_ratios
from sobit.formats.ratios import Ratios
from sobit.formats.table.numerals import BadCell

_NAME = re.compile(r"(^|[\W_])(lat|latitude|lon|long|longitude|lng)($|[\W_])", re.IGNORECASE)
_PART = r"\d{1,3}(?:[.,]\d{1,30})?"
_ANGLE = re.compile(
    rf"(?P<before>[-+NSEW]?) ?(?P<degrees>{_PART})"
    rf"(?:[°ºd: ] ?(?P<minutes>{_PART})(?:['′m: ] ?(?P<seconds>{_PART}))?)?"
    r"""(?:''|[°º'′"″s])? ?(?P<after>[NSEW]?)""",
    re.ASCII,
)
_MARK = re.compile(r"[NSEW'′:]|\d[°º ] ?\d")


def are_angles(cells: list[str], name: str) -> bool:
    """Say whether a column is named as a latitude or longitude, and is more than plain degrees."""
    return bool(_NAME.search(name)) and any(map(is_angle, cells))


def is_angle(cell: str) -> bool:
    """Say whether a cell is written as an angle, with minutes or a point of the compass."""
    return bool(_MARK.search(cell) and _ANGLE.fullmatch(cell))


def read_angles(cells: list[str]) -> Ratios:
    """Return the angles in degrees. South and west are negative."""
    return exact_ratios([_degrees(cell, index) for index, cell in enumerate(cells)])


def _degrees(cell: str, index: int) -> Fraction:
    match = _ANGLE.fullmatch(cell)
    if match is None or (match["before"] and match["after"]):
        raise BadCell(index, "is not an angle in degrees, minutes and seconds")
    written = filter(None, match.group("degrees", "minutes", "seconds"))
    parts = [Fraction(part.replace(",", ".")) for part in written]
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise BadCell(index, "has minutes or seconds out of place")
    size = sum((part / 60**k for k, part in enumerate(parts)), Fraction(0))
    return -size if match["before"] + match["after"] in ("-", "S", "W") else size
