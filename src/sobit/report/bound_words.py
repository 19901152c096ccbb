"""What a bound's record says, in the words that every report uses.

An upper bound is rounded up, and an error that is attained is rounded down.
"""

import decimal
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from sobit.formats.text import counted
from sobit.report.records import Record
from sobit.verify.records import bits_of

_LONGEST_WITNESS = 6  # numbers; a longer one is left to the record
_WITNESS_DIGITS = 20


def figure(error: str, upward: bool) -> str:
    """Return an error's decimal string with three digits."""
    way = decimal.ROUND_UP if upward else decimal.ROUND_DOWN
    rounded = decimal.Context(3, way, decimal.MIN_EMIN, decimal.MAX_EMAX).create_decimal(error)
    return f"{rounded:f}" if not rounded or -3 <= rounded.adjusted() <= 3 else f"{rounded:.2e}"


def answer(record: Record) -> str:
    """Return the bound and the witness's error, with the verdict on an accuracy that was asked."""
    if record["upper"] is None:
        parts = [f"{record['status']}: {record['message']}"]
    else:
        parts = [
            f"the {record['measure']} error is proved to be at most {figure(record['upper'], True)}"
        ]
    if record["lower"] is not None:
        reached = figure(record["lower"], False)
        what = "it" if record["upper"] else f"the {record['measure']} error"
        parts.append(f"at one input {what} is {reached}")
    if record["accuracy"] is not None:
        parts.append(_verdict(record))
    return "; ".join(parts)


def _verdict(record: Record) -> str:
    demand = f"{record['accuracy']:g} bits of {record['measure']} accuracy"
    if record["passed"]:
        return f"passes {demand}"
    lower = record["lower"] and decimal.Decimal(record["lower"])
    if lower and bits_of(Fraction(lower)) < record["accuracy"]:
        return f"FAILS {demand} there"
    return f"FAILS to prove {demand}"


def scope(record: Record) -> str:
    """Say which inputs the record is about."""
    if not record["ranges"]:
        return ""
    held = (
        "the backend's numbers"
        if record["round_inputs"]
        else "real numbers, and rounding them counts"
    )
    return f"Over {'; '.join(record['ranges'])}. The ranges hold {held}."


def findings(record: Record) -> Iterator[str]:
    """Say how good the bound is, and what would improve it."""
    if record["upper"] is None:
        if record["lower"] is not None:
            yield "That error was measured. It is the largest that a search found, and no bound."
        return
    if record["tightness"] is not None:
        yield f"The worst input that was found reaches {_share(record['tightness'])} of the bound."
    if not record["converged"]:
        boxes = counted(record["boxes"], "part")
        yield f"The time ran out after {boxes} of the ranges. More seconds may lower the bound."


def _share(tightness: float) -> str:
    if tightness >= 0.01 or not tightness:
        return f"{int(100 * tightness)}%"
    return f"only 1 part in {1 / tightness:,.0f}" if tightness > 1e-9 else "under a billionth"


def witness(record: Record) -> list[str]:
    """Return the witness's inputs, each with its name. Long numbers are cut short."""
    if record["witness"] is None:
        return []
    return [
        f"{name} = {_shown(x)}" for name, x in zip(record["names"], record["witness"], strict=True)
    ]


def _shown(given: Any) -> str:
    if not isinstance(given, list):
        digits, e, exponent = given.partition("e")
        is_long = len(digits) > _WITNESS_DIGITS + 6 and "." in digits[:_WITNESS_DIGITS]
        return f"{digits[: _WITNESS_DIGITS + 3]}...{e}{exponent}" if is_long else str(given)
    if _count(given) > _LONGEST_WITNESS:
        return f"({_count(given):,} numbers, which the record has)"
    return f"[{', '.join(map(_shown, given))}]"


def _count(given: Any) -> int:
    return sum(map(_count, given)) if isinstance(given, list) else 1


def share(part: float) -> str:
    """Return a line's share of the bound."""
    return f"{part:.1%}"
