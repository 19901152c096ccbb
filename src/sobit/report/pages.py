"""The pages of compare, tune and run, and the pictures on them.

Without a provenance, each function returns a fragment for a notebook in place of a whole page.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from sobit import progress
from sobit.report import bound_page, causes, suite_words
from sobit.report import records as say
from sobit.report.bits_plot import MOST_CURVES, comparison_panel, curves_panel
from sobit.report.fit_plots import fit_picture
from sobit.report.listing import listings
from sobit.report.page import render
from sobit.report.pictures import Panel, Picture
from sobit.report.provenance import Provenance
from sobit.report.records import Record, is_bound
from sobit.report.sketch import Sketch, sketch_comparison
from sobit.verify import Comparison, Tuning
from sobit.verify.bound.profiles import Profile
from sobit.verify.bound.record import Bound
from sobit.verify.compare.driver import Comparer
from sobit.verify.options import Options

T = TypeVar("T")
Section = dict[str, Any]


def comparison_page(comparisons: Sequence[Comparison], provenance: Provenance | None) -> str:
    """Return the page of one subject, or of several, at one precision or more."""
    subjects = _grouped(comparisons, lambda comparison: comparison.subject)
    sections: list[Section] = []
    for name, group in subjects.items():
        progress.report("Drawing", len(sections), len(subjects))
        records = [comparison.to_dict() for comparison in group]
        panels = [comparison_panel(records)] if len(group) > 1 else []
        sketch = _sketch(group, records) if provenance else None
        sections.append(_section(name, records, panels, sketch))
    return render("compare.html", provenance, sections=sections)


def tuning_page(tunings: Sequence[Tuning], provenance: Provenance | None) -> str:
    """Return the page of one tuning, or of several."""
    sections: list[Section] = []
    for tuning in tunings:
        progress.report("Drawing", len(sections), len(tunings))
        record, trial = tuning.to_dict(), _decisive_trial(tuning)
        panels = [curves_panel({"": record["curve"]}, tuning.bits)] * (len(tuning.curve) > 1)
        if isinstance(trial, Bound):
            bound = bound_page.section(trial.to_dict(), None)
            section = _section(tuning.subject, [], panels, None) | {"bound": bound}
            sections.append(section | {"tuning": record})
            continue
        if provenance and not tuning.assigned:
            trial = _with_blame(trial)
        sketch = sketch_comparison(trial) if provenance else None
        section = _section(tuning.subject, [trial.to_dict()], panels, sketch)
        sections.append(section | {"tuning": record})
    return render("tune.html", provenance, sections=sections)


def suite_page(
    suite: Path, records: Sequence[Record], sketches: Mapping[str, Record], provenance: Provenance
) -> str:
    """Return the page of a suite's records. `sketches` has, by case, the fit or profile to draw."""
    cases = _grouped(records, lambda record: record["case"])
    sections: list[Section] = []
    for name, group in cases.items():
        progress.report("Drawing", len(sections), len(cases))
        stored, panels = sketches.get(name), _case_panels(group)
        if is_bound(group[0]):
            profile = Profile.from_dict(stored) if stored else None
            bound = bound_page.section(group[0], profile, suite.parent)
            sections.append(_section(name, [], panels, None) | {"records": group, "bound": bound})
        else:
            sketch = Sketch.from_dict(stored) if stored else None
            sections.append(_section(name, group, panels, sketch, suite.parent))
    return render("suite.html", provenance, name=suite.name, sections=sections)


def comparison_picture(comparisons: Sequence[Comparison]) -> Picture:
    """Return one subject's bits against S; for a fit, after its function, cubes and roundoff."""
    records = [comparison.to_dict() for comparison in comparisons]
    return _picture(comparison_panel(records), _sketch(comparisons, records))


def tuning_picture(tuning: Tuning) -> Picture:
    """Return the trials' bits against S; for a fit, after its function, cubes and roundoff."""
    panel = curves_panel({"": tuning.to_dict()["curve"]}, tuning.bits)
    trial = _decisive_trial(tuning)
    return _picture(panel, None if isinstance(trial, Bound) else sketch_comparison(trial))


def _decisive_trial(tuning: Tuning) -> Comparison | Bound:
    """Return the trial at the precision found, or else the most precise that failed."""
    if tuning.assigned:
        return tuning.assigned
    if tuning.bits is None:
        return [trial for trial in tuning.curve if not trial.passed][-1]
    return next(trial for trial in tuning.curve if trial.bits == tuning.bits and trial.passed)


def _with_blame(trial: Comparison) -> Comparison:
    """Run a trial again with blame, which tuning leaves out for speed."""
    if not trial.max_abs_error or trial.problem is None or trial.arithmetic is None:
        return trial
    asked = {name: getattr(trial, name) for name in Options().recorded()}
    options = Options(reference=trial.reference, **asked)
    return Comparer(trial.problem, options).compare(trial.arithmetic)


def _picture(panel: Panel, sketch: Sketch | None) -> Picture:
    return fit_picture(sketch, [panel]) if sketch else Picture([panel])


def _sketch(comparisons: Sequence[Comparison], records: list[Record]) -> Sketch | None:
    return sketch_comparison(comparisons[records.index(causes.most_telling(records) or records[0])])


def _case_panels(records: Sequence[Record]) -> list[Panel]:
    """Return a panel for each few variants of a case that were run at several precisions."""
    panels = []
    for alike in _grouped(records, lambda r: f"{say.is_floating(r)} {say.measure(r)}").values():
        groups = _grouped(
            alike, lambda r: f"{suite_words.variant(r)} {r['swept'].get('rounding', '')}"
        )
        curves = [(name.strip(), group) for name, group in groups.items() if len(group) > 1]
        for start in range(0, len(curves), MOST_CURVES):
            panels.append(curves_panel(dict(curves[start : start + MOST_CURVES])))
    return panels


def _section(
    name: str,
    records: Sequence[Record],
    panels: Sequence[Panel],
    sketch: Sketch | None,
    folder: Path = Path(),
) -> Section:
    """Return what the templates show of records that belong together."""
    telling = causes.most_telling(records)
    parted = next((record for record in records if record["divergences"]), None)
    listed = telling if telling and (telling["blame"] or not parted) else parted
    beside: Sequence[Panel] = ()
    if sketch and sketch.dimension > 1 and len(panels) == 1:  # the fourth of a square of panels
        beside, panels = panels, ()
    bits = Picture(panels, 2, (4.4, 3.3)) if len(panels) > 1 else Picture(panels)
    return {
        "name": name,
        "records": records,
        "telling": telling,
        "listings": listings(listed, folder) if listed else [],
        "bits_image": bits.data_uri() if panels else None,
        "sketch": sketch,
        "bound": None,
        "fit_image": fit_picture(sketch, beside).data_uri() if sketch else None,
    }


def _grouped(items: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups
