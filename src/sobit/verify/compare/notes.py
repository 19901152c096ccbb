"""What a reader must know about two runs before trusting the figures."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from sobit.execution.places import BUILT_IN, Place, written
from sobit.execution.run import Run
from sobit.verify.compare.divergence import place_of_first_difference
from sobit.verify.compare.reference import Reference
from sobit.verify.measure import Measurement

_LISTED = 5


UNEXPLAINED = (
    "blame and divergences are left out: the run that records them did not end in the plain call's"
    " bits. The figures are the plain call's"
)


def on_the_program(finite: Run, exact: Run) -> Iterator[str]:
    """Say what in the code was not measured, was taken as it stands, or was overridden."""
    first, second = exact.findings, finite.findings
    for place, reason in list((first.unmeasured | second.unmeasured).items())[:_LISTED]:
        yield f"{written(place)}: {reason}. That step is not measured, so no accuracy can pass"
    yield from (exact.backend.remarks if exact.error else {}) | finite.backend.remarks
    overridden = first.overridden | second.overridden
    for dtype in dict.fromkeys(second.overridden.values()):
        places = (place for place, name in overridden.items() if name == dtype)
        yield (
            f"{listed_places(places)}: the backend's numbers take the place of {dtype};"
            " to measure the code with its own types, compare on Native()"
        )
    literals: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for place, text in first.rounded_literals | second.rounded_literals:
        literals["in the result" if place == BUILT_IN else written(place)][text] = None
    for where, texts in list(literals.items())[:_LISTED]:
        yield (
            f"{where}: both runs use the nearest double for {_first(list(texts))}. For the real"
            " number, use --decimal-literals (decimal_literals=True) or sobit.constant"
        )
    if len(literals) > _LISTED:
        yield f"{len(literals) - _LISTED:,} more lines have literals that are rounded to doubles"
    if zeros := first.signed_zeros | second.signed_zeros:
        yield (
            f"{listed_places(zeros)}: numpy's result rests on the sign of a zero, which real"
            " numbers lack; the reference takes the zero for positive"
        )
    if outside := first.outside_floats | second.outside_floats:
        yield (
            f"{listed_places(outside)}: floats that the function did not compute, such as a table"
            " or random numbers, are taken as they stand in both runs"
        )


def on_decisions(finite: Run, reference: Reference, diverged: bool) -> Iterator[str]:
    """Say what a replay overruled, and whether the runs differed for no numerical reason."""
    if overruled := reference.overruled:
        yield (
            f"the reference replayed the finite run's decisions, {len(overruled):,} of which it"
            f" would have taken otherwise, at {listed_places(overruled)}"
        )
    if diverged:
        return
    place = place_of_first_difference(reference.decisions, finite.backend.log.decisions)
    if place or finite.findings.digest != reference.run.findings.digest:
        how = f"went different ways before {written(place)}" if place else "met different floats"
        yield (
            f"the two runs {how}, though no decision differed, so the error is not roundoff alone:"
            " does the algorithm draw unseeded random numbers, or keep state between calls?"
        )


def on_the_reference(reference: Reference, measurement: Measurement) -> Iterator[str]:
    """Say why the reference is a ball, and what it left open."""
    if reference.why_balls:
        yield f"the reference is in rigorous intervals, not rationals: {reference.why_balls}"
    if not measurement.absolute.sharp:
        truth = "may be 0" if measurement.absolute.low == 0 else "may be well below the bound"
        yield f"the balls reached their cap at {reference.bits:,} bits; the true error {truth}"
    if names := [name for name, each in measurement.differences.items() if each.may_vanish]:
        yield (
            f"balls of {reference.bits:,} bits cannot tell {_first(names)} from 0,"
            " and the relative error takes it to be 0"
        )


def listed_places(places: Iterable[Place]) -> str:
    """Return the first few lines among these places, and how many more there are."""
    return _first(list(dict.fromkeys(map(written, places))))


def _first(items: list[str]) -> str:
    more = f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more
