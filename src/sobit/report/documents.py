"""The LaTeX table, the page and the picture of results of any one kind.

Pages and pictures are imported on use, since they load jinja2 and matplotlib.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sobit.report import tables
from sobit.report.latex import to_latex
from sobit.report.provenance import Provenance
from sobit.verify import Comparison, Tuning
from sobit.verify.audit.verdict import Verdict
from sobit.verify.bound.record import Bound

if TYPE_CHECKING:
    from sobit.report.pictures import Picture


def latex(results: Sequence[Any]) -> str:
    """Return the tables of comparisons, tunings, bounds or verdicts."""
    if isinstance(results[0], Verdict):
        from sobit.report import audit

        return to_latex([audit.table(results)])
    records = [each.to_dict() for each in results]
    match results[0]:
        case Comparison():
            return to_latex(tables.of_comparisons(records))
        case Tuning():
            return to_latex(tables.of_tunings(records))
    return to_latex(tables.of_bounds(records))


def page(results: Sequence[Any], provenance: Provenance | None) -> str:
    """Return their page, or without a `provenance` a fragment for a notebook."""
    from sobit.report import audit, bound_page, pages

    match results[0]:
        case Comparison():
            return pages.comparison_page(results, provenance)
        case Tuning():
            return pages.tuning_page(results, provenance)
        case Bound():
            return bound_page.bound_page(results, provenance)
    return audit.page(results, provenance)


def picture(results: Sequence[Any]) -> Picture:
    """Return the plots of one subject's comparisons, tuning or bounds."""
    from sobit.report import bound_page, pages

    match results[0]:
        case Comparison():
            return pages.comparison_picture(results)
        case Tuning():
            return pages.tuning_picture(results[0])
    return bound_page.picture(results)
