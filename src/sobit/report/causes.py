"""What a compare record says about where its error came from, in every report's words."""

from collections.abc import Sequence
from decimal import Decimal

from sobit.execution.decisions import RIGHT
from sobit.formats.text import counted
from sobit.report import records as say
from sobit.report.records import Record
from sobit.report.sources import place
from sobit.verify.records import NOTABLE_BITS, SHARES_TOLERANCE

_JUMPS = {
    **dict.fromkeys(("floor_divide", "mod", "fmod", "remainder"), "the whole quotient in {} is"),
    "arctan2": "the point in {} is",
}
_SIDES = {1: "above the cut", -1: "below the cut", 0: "at the origin", RIGHT: "on the right"}


def most_telling(records: Sequence[Record]) -> Record | None:
    """Return the record whose blame is shown: the most precise that failed, else the worst.

    One whose blame explains its error is preferred.
    """
    inexact = sorted(filter(say.worst_element, records), key=lambda r: say.judged_bits(r) or 0)
    candidates = sorted(say.failures(inexact), key=lambda record: -record["bits"]) or inexact
    return max(candidates, key=is_explained, default=None)


def is_explained(record: Record) -> bool:
    """Return whether the blame is for the error seen, and its shares add up to about 1."""
    total = sum(row["share"] for row in record["blame"])
    return bool(abs(total - 1) <= SHARES_TOLERANCE and not record.get("blamed_step"))


def divergence(row: Record) -> str:
    """Say where and how the two runs parted."""
    kind = row["kind"]
    what = _JUMPS.get(kind, "{} gives" if kind.isidentifier() else "the comparison {} gives")
    exact, finite = (_SIDES[row[k]] if kind == "arctan2" else row[k] for k in ("exact", "finite"))
    text = (
        f"at {place(row)}, {what.format(kind)} {exact} in the reference"
        f" and {finite} in the finite run"
    )
    if row["index"]:
        text += f" (at index {row['index']}; {counted(row['count'], 'element')} in all)"
    return text


def first_order(record: Record) -> str:
    """Set the first-order worst case beside the error seen, and say what the blame is for."""
    error = record["outputs"][record["worst_output"]]["max_abs_error"]
    if record.get("elementwise") and record["sharp"]:
        parts = zip(*map(say.parts_of, say.worst_values(record)), strict=True)
        real, imag = (Decimal(finite) - Decimal(exact) for exact, finite in parts)
        error = str((real**2 + imag**2).sqrt() if imag else abs(real))
    size = say.bound(error)
    text = f"The error seen is {size}" if record["sharp"] else f"The error is at most {size}"
    if record["first_order_bound"] is not None:
        text += f"; the first-order worst case is {say.bound(record['first_order_bound'])}"
    if step := record.get("blamed_step"):
        what = "what is decided on" if step["kind"] == "decision" else "the operand that arrives"
        text += f". First order fails at {place(step)}: blame is for the error in {what} there"
    elif record["blame"] and not is_explained(record):
        text += ". First order fails here: the shares do not add up to 1"
    if record.get("unmeasured") and record["blame"]:
        text += ". Blame covers only what was measured"
    return f"{text}."


def other_element(record: Record) -> str | None:
    """Say how to get blame for what the headline names, if this blame is for something else."""
    if record.get("elementwise") or not record["blame"]:
        return None
    shown = say.worst_element(record)
    for option, name in (("elementwise", say.hidden_element), ("relative", say.headline_element)):
        if name(record) not in (None, shown) and not record.get(option):
            return f"With {option}, blame is for {name(record)}."
    return None


def percent(share: float) -> str:
    """Return a signed share of the error; a huge one as a multiple."""
    if abs(share) < 0.0005:
        return "0.0%"
    return f"{share:+.1%}" if abs(share) < 1000 else f"{share:+.1e} times"


def amplifiers(record: Record) -> list[tuple[str, Record]]:
    """Return a sentence for each line that magnifies roundoff, with its row."""
    return [
        (f"{place(row)} magnifies earlier roundoff by {row['bits']:.1f} bits", row)
        for row in record.get("amplifiers", ())
    ]


def conditioning(record: Record) -> str | None:
    """Say that the problem is ill-conditioned, if it is and there is a loss to account for."""
    bits = record.get("condition_bits") or 0
    if bits < NOTABLE_BITS:
        return None
    if not record["amplifiers"] and (bits < 2 * NOTABLE_BITS or _bits_lost(record) < NOTABLE_BITS):
        return None
    cost = f"rounding the inputs alone can cost {bits:.1f} bits"
    if record["inherent"] and _bits_lost(record) <= 0:
        return f"No bit is lost on these inputs, but the problem is ill-conditioned: {cost}."
    if record["inherent"]:
        return (
            f"The loss is the problem's own: it is ill-conditioned, and {cost}."
            " No rewriting will help, except on inputs that need no rounding."
            + " To leave their rounding out, give --round-inputs."
            * _blames_the_inputs(record)
        )
    too = "the problem is ill-conditioned too: " if bits >= 2 * NOTABLE_BITS else ""
    return f"Part of the loss is the algorithm's. But {too}{cost}, however it is written."


def _blames_the_inputs(record: Record) -> bool:
    return any(row["file"] is None and abs(row["share"]) > 0.5 for row in record["blame"])


def _bits_lost(record: Record) -> float:
    """Return the bits that the worst output lost, or with `elementwise` its worst element."""
    output = record["outputs"][record["worst_output"]]
    error = output["max_rel_error" if say.is_floating(record) else "max_abs_error"]
    if record["elementwise"] and say.is_floating(record):
        error = record["max_elementwise_error"] or error
    return float(record["bits"] - say.bits_of(error))
