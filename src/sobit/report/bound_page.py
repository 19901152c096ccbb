"""The page of `bound`, and a bound's part of a suite's page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sobit import progress
from sobit.report import bound_plot
from sobit.report.listing import listings
from sobit.report.page import render
from sobit.report.pictures import Picture
from sobit.report.provenance import Provenance
from sobit.report.records import Record
from sobit.verify.bound.profiles import Profile
from sobit.verify.bound.record import Bound

_SIZE_OF_A_MAP = (4.4, 3.4)


def bound_page(bounds: Sequence[Bound], provenance: Provenance | None) -> str:
    """Return the page of one bound, or of several."""
    sections: list[dict[str, Any]] = []
    for each in bounds:
        progress.report("Drawing", len(sections), len(bounds))
        profile = each.read_profile() if each.read_profile and provenance else None
        sections.append(section(each.to_dict(), profile))
    return render("bound.html", provenance, sections=sections)


def section(record: Record, profile: Profile | None, folder: Path = Path()) -> dict[str, Any]:
    """Return what the template shows of one bound."""
    return {
        "record": record,
        "listings": listings(record, folder),
        "image": profile and _picture([(profile, record)]).data_uri(),
    }


def picture(bounds: Sequence[Bound]) -> Picture:
    """Return the plots of bounds that have one or two variables."""
    return _picture([(each.read_profile(), each.to_dict()) for each in bounds if each.read_profile])


def _picture(drawn: Sequence[tuple[Profile, Record]]) -> Picture:
    panels = [bound_plot.panels(*each) for each in drawn]
    flat = [panel for row in panels for panel in row]
    return Picture(flat, 2, _SIZE_OF_A_MAP) if len(flat) > len(drawn) else Picture(flat)
