"""Verdicts of audits, for a terminal and as a page."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from rich.console import Group, RenderableType
from rich.text import Text

from sobit.formats.text import counted
from sobit.report.page import render
from sobit.report.provenance import Provenance
from sobit.report.records import TextTable
from sobit.report.text import plain, printable
from sobit.verify.audit.verdict import Verdict, distinct_texts

_CAVEATS = {
    "survived": "A claim that survived is not proved: the search found no counterexample.",
    "measured": "A claim that was measured has no ceiling for C, so no finite error refutes it.",
}
_COLOURS = {"failed": "red", "doubtful": "yellow", "passed": "green"}  # the worst first


def standing(verdict: Verdict) -> str:
    """Return "failed", "doubtful" or "passed"."""
    if verdict.counterexample:
        return "failed"
    return "doubtful" if verdict.growing or verdict.outcome == "measured" else "passed"


def verdict_report(verdict: Verdict) -> RenderableType:
    """Give the answer in one line, then the details. The script is left to the caller."""
    style = _COLOURS[standing(verdict)]
    head = Text.assemble((printable(f"{verdict.claim}: "), "bold"), (answer(verdict), style))
    return Group(head, *(Text(f"  {printable(line)}") for line in details(verdict)))


def script_text(verdict: Verdict) -> str:
    """Return the counterexample's script, safe to print; its lines must not be folded."""
    script = verdict.counterexample["script"] if verdict.counterexample else ""
    return "".join(f"{printable(line)}\n" for line in script.splitlines())


def as_text(verdict: Verdict) -> str:
    """Return the whole report on one claim, without colour."""
    return f"{plain(verdict_report(verdict))}\n\n{script_text(verdict)}".rstrip()


def page(verdicts: Sequence[Verdict], provenance: Provenance | None) -> str:
    """Return a page, or without `provenance` a fragment for a notebook."""
    from sobit.report.audit_plot import image  # loads matplotlib

    sections = [
        {
            "verdict": verdict,
            "standing": standing(verdict),
            "details": list(details(verdict)),
            "image": image(verdict) if provenance else None,
        }
        for verdict in verdicts
    ]
    headline = summary(verdicts) if len(verdicts) > 1 else answer(verdicts[0])
    return render(
        "audit.html",
        provenance,
        sections=sections,
        headline=headline,
        standing=min(map(standing, verdicts), key=list(_COLOURS).index),
        grid=table(verdicts),
        caveat=caveats(verdicts),
    )


def table(verdicts: Sequence[Verdict]) -> TextTable:
    """Return a row for each claim."""
    rows = [
        [
            verdict.claim,
            verdict.outcome + ", C grows" * verdict.growing,
            "-" if verdict.up_to_constant else figure(verdict.tightness),
            figure(verdict.tightness) if verdict.up_to_constant else "-",
            "-" if verdict.ceiling is None else f"{verdict.ceiling:g}",
            f"{verdict.cases:,}",
            ", ".join(map(str, verdict.by_bits)),
        ]
        for verdict in verdicts
    ]
    numbers = ["tightness", "C", "ceiling", "cases"]
    names = ["claim", "verdict", *numbers, "bits"]
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    used = {
        name: cells for name, cells in columns.items() if set(cells) != {"-"} or name == "claim"
    }
    return TextTable(list(used), list(zip(*used.values(), strict=True)), numbers)


def summary(verdicts: Sequence[Verdict]) -> str:
    """Count the verdicts."""
    counts = Counter(verdict.outcome for verdict in verdicts)
    growing = sum(verdict.growing and not verdict.counterexample for verdict in verdicts)
    flag = f" ({growing} with a constant that keeps growing)" if growing else ""
    measured = f", {counts['measured']} measured" if counts["measured"] else ""
    unrefuted = f"{counts['survived']} survived{measured}{flag}"
    return f"{counted(len(verdicts), 'claim')}: {unrefuted}, {counts['refuted']} refuted."


def caveats(verdicts: Sequence[Verdict]) -> str:
    """Say what the outcomes that occur do not show."""
    outcomes = {verdict.outcome for verdict in verdicts}
    return " ".join(text for outcome, text in _CAVEATS.items() if outcome in outcomes)


def answer(verdict: Verdict) -> str:
    cases = counted(verdict.cases, "case")
    if verdict.counterexample:
        return f"refuted after {cases}."
    if not verdict.up_to_constant:
        return f"survived {cases}, tightness {figure(verdict.tightness)}."
    flag = ", but C keeps growing" if verdict.growing else ""
    constant = f"C = {figure(verdict.tightness)}"
    if verdict.ceiling is None:
        return f"measured {constant} over {cases}{flag}."
    return f"survived {cases} with {constant}, under the ceiling of {verdict.ceiling:g}{flag}."


def details(verdict: Verdict) -> Iterator[str]:
    if verdict.about:
        yield f"About {verdict.about}."
    if example := verdict.counterexample:
        error, bound = example["error"], example["bound"]
        if error is None or bound is None:
            yield f"On {example['backend']} {example['failure']}."
        else:
            figures = ", and the bound ".join(distinct_texts(error, bound, 6))
            yield f"On {example['backend']} the error is {figures}."
            if verdict.ceiling is not None and bound > 0:
                constant = distinct_texts(error / bound, Fraction(verdict.ceiling), 3)[0]
                yield f"That makes C = {constant}, above the ceiling of {verdict.ceiling:g}."
    elif verdict.up_to_constant:
        for name, trend in (("bits", verdict.by_bits), ("size", verdict.by_size)):
            if len(trend) > 1:
                yield _trend(name, trend, verdict.growth.get(name))
    if verdict.skipped:
        reasons = (f"{count:,} where {reason}" for reason, count in verdict.skipped.items())
        yield f"Not counted: {'; '.join(reasons)}."


def figure(ratio: float) -> str:
    """Write a ratio in three digits, or in more where it would pass for 1."""
    if ratio == math.inf:
        return "infinite"
    return f"{ratio:.3g}" if f"{ratio:.3g}" != "1" else f"{ratio:.6g}"


def _trend(name: str, trend: Mapping[int, float], power: float | None) -> str:
    values = ", ".join(f"{figure(ratio)} at {key:,}" for key, ratio in trend.items())
    if power is None:
        return f"C by {name}: {values}."
    rate = f"like {name}^{power:.2g}" if power <= 4 else f"faster than {name}^4"
    return f"C by {name}: {values}; {rate}."
