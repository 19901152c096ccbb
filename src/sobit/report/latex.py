"""Tables for a paper. They need no package, and what users wrote stays text."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

from sobit.report.records import TextTable
from sobit.report.text import printable

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi"
    " chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_MATH = {
    **dict(zip("αβγδεζηθικλμνξπρστφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)),
    **{"≤": "le", "≥": "ge", "≠": "ne", "≈": "approx", "×": "times", "·": "cdot", "±": "pm"},
    **{"∞": "infty", "‖": "|", "∈": "in", "√": "surd"},
}
_ESCAPES = {
    **{c: f"\\{c}" for c in "#$%&_{}"},
    **{c: f"{{{c}}}" for c in "[]*-!?'"},  # braces part them from a row's end, and from ligatures
    **{c: f"$\\{name}$" for c, name in _MATH.items()},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030c\u0327", "`'^~=\"rvc", strict=True)
)
_FIGURE = re.compile(r"(≥ |≤ )?(-?[\d.,]+)(?:e\+?(-?)0*(\d+))?")
_LINE = 69  # characters in a line of LaTeX's article, at half an em each
_NAME = 24  # characters of a row's name, before it wraps
_GAP = 2.4  # between two columns


def escaped(text: str) -> str:
    """Return LaTeX that prints this text."""
    return "".join(map(_character, unicodedata.normalize("NFC", printable(text))))


def _character(c: str) -> str:
    if c in _ESCAPES or c.isascii():
        return _ESCAPES.get(c, c)
    base, *marks = list(unicodedata.normalize("NFD", c))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    # XeTeX and LuaTeX take any character, where pdfTeX would stop
    return f"{{\\ifdefined\\Uchar {c}\\else U+{ord(c):04X}\\fi}}"


def _figure(cell: str) -> str:
    if not (match := _FIGURE.fullmatch(cell)):
        return "--" if cell == "-" else escaped(cell)
    relation, digits, sign, exponent = match.groups()
    power = f" \\times 10^{{{sign}{exponent}}}" if exponent else ""
    start = f"\\{_MATH[relation[0]]} " if relation else ""
    return f"${start}{digits.replace(',', '{,}')}{power}$"


def to_latex(tables: Sequence[TextTable]) -> str:
    """Return a `tabular` for each table that has rows, to be read in with `\\input`."""
    return "\n".join(_tabular(table) for table in tables if table.rows)


def _tabular(table: TextTable) -> str:
    names = [name[0].upper() + name[1:] for name in table.columns]
    is_number = [name in table.numbers for name in table.columns]
    columns = list(zip(names, *table.rows, strict=True))
    written = []
    for (name, *cells), width, right in zip(columns, _widths(columns), is_number, strict=True):
        body = [_figure(cell) if right else _wrapped(cell, width) for cell in cells]
        written.append([_wrapped(name, width, "b", right), *body])
    head, *rows = (f"{' & '.join(row)} \\\\" for row in zip(*written, strict=True))
    alignment = "".join("r" if right else "l" for right in is_number)
    lines = [f"\\begin{{tabular}}{{{alignment}}}", r"\hline", head, r"\hline", *rows, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _widths(columns: Sequence[Sequence[str]]) -> list[int]:
    """Return each column's characters: the widest give way until a line holds them all.

    No word or short name is broken, so a table can still be wider than that.
    """
    widths = [max(map(len, column)) for column in columns]
    least = [max(map(len, " ".join(column).split())) for column in columns]
    least[0] = max(least[0], min(widths[0], _NAME))
    while sum(widths) + _GAP * len(widths) > _LINE and widths != least:
        slack = (k for k in range(len(widths)) if widths[k] > least[k])
        widths[max(slack, key=widths.__getitem__)] -= 1
    return widths


def _wrapped(cell: str, width: int, baseline: str = "t", right: bool = False) -> str:
    """Return a cell's text, on several lines if it is longer than `width`."""
    lines = textwrap.wrap(printable(cell), width, break_long_words=False, break_on_hyphens=False)
    if len(lines) < 2:
        return escaped(cell)
    box = f"\\parbox[{baseline}]{{{max(map(len, lines)) / 2 + 0.5:g}em}}"
    return f"{box}{{\\ragged{'left' if right else 'right'}\\strut {escaped(cell)}\\strut}}"
