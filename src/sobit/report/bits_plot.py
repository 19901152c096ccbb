"""Bits kept against the precision."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeAlias

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sobit.report import records as say
from sobit.report.pictures import GREEN, GREY, INK, RED, Panel
from sobit.report.records import Record, is_bound
from sobit.report.text import printable

Curve: TypeAlias = list[tuple[int, float | None]]
"""Precisions with the bits kept at each: inf for no error, None for no result."""

MOST_CURVES = 8
_LONGEST_LABEL = 40


def comparison_panel(records: Sequence[Record]) -> Panel:
    """Draw one subject's records: a curve for each output, if there are only a few."""
    floats, others = ([r for r in records if say.is_floating(r) == k] for k in (True, False))
    if floats and others:
        return curves_panel({"floating point": floats, "fixed point": others})
    relative = say.is_relative(records[0])
    names = list(dict.fromkeys(name for record in records for name in record["outputs"]))
    if not 1 < len(names) <= MOST_CURVES or say.measure(records[0]) == "elementwise":
        return curves_panel({"": records})
    curves = {n: [(r["bits"], _output_bits(r, n, relative)) for r in records] for n in names}
    return partial(_draw, curves=curves, records=records)


def curves_panel(groups: Mapping[str, Sequence[Record]], answer: int | None = None) -> Panel:
    """Draw a curve for each named group of records, and mark the precision that is the `answer`."""
    records = [record for group in groups.values() for record in group]
    by = say.measure(records[0])
    curves = {
        name: [(record["bits"], say.judged_bits(record, by)) for record in group]
        for name, group in groups.items()
    }
    return partial(_draw, curves=curves, records=records, answer=answer)


def _output_bits(record: Record, name: str, relative: bool) -> float | None:
    if name not in record["outputs"]:
        return None
    return say.bits_of(record["outputs"][name]["max_rel_error" if relative else "max_abs_error"])


def _axis_name(record: Record) -> str:
    return "bits of the significand" if say.is_floating(record) else say.bits_name(record)


def _draw(
    axes: Axes, curves: Mapping[str, Curve], records: Sequence[Record], answer: int | None = None
) -> None:
    first = records[0]
    floating, relative = say.is_floating(first), say.is_relative(first)
    precisions = [record["bits"] for record in records]
    margin = max(0.06 * (max(precisions) - min(precisions)), 4)
    span = (max(min(precisions) - margin, 0), max(precisions) + margin)

    lines, labels = [], []

    def draw(label: str, *arguments: object, **style: object) -> None:
        (line,) = axes.plot(*arguments, **style)  # type: ignore[arg-type]
        if label:
            lines.append(line)
            labels.append(printable(label)[:_LONGEST_LABEL])

    for name, curve in curves.items():
        curve = sorted(curve, key=lambda point: point[0])
        kept = [math.nan if k is None or k == math.inf else k for _, k in curve]
        draw(name, [bits for bits, _ in curve], kept, marker="o", markersize=3.5, linewidth=1.2)
    if floating == relative and all(say.is_floating(record) == floating for record in records):
        draw("no bit lost", span, span, color=GREY, linestyle="--", linewidth=0.9)
    for accuracy in {record["accuracy"] for record in records} - {None}:
        draw(f"{accuracy:g} bits asked", span, [accuracy] * 2, color=GREEN, linewidth=0.9)
    edge = {"transform": axes.get_xaxis_transform(), "linestyle": "", "clip_on": False}
    if answer is not None:
        draw(f"{answer} bits needed", [answer] * 2, [0, 1], color=INK, **edge | {"linestyle": ":"})
    sure = (r for r in records if not r.get("unmeasured"))
    if exact := [r["bits"] for r in sure if say.judged_bits(r) == math.inf]:
        draw("no error", exact, [1] * len(exact), marker="^", color=GREEN, **edge)
    if stopped := [r["bits"] for r in records if r["status"] != "ok"]:
        draw("no result", stopped, [0] * len(stopped), marker="x", color=RED, **edge)

    axes.set(
        title="Bits proved" if is_bound(first) else "Bits kept",
        xlabel=", or ".join(dict.fromkeys(map(_axis_name, records))),
        ylabel=f"-log2 of the {say.measure(first)} error",
        xlim=span,
    )
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.grid(alpha=0.25)
    if lines:
        axes.legend(lines, labels)
