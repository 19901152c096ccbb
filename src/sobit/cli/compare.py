"""`sobit compare`."""

import typer

from sobit.api.backends import on_a_misread_precision, on_floats_in_fixed_point
from sobit.api.compare import refuse_escape
from sobit.api.subjects import load_subjects, subject_files
from sobit.cli import flags
from sobit.cli.backends import BackendFlags
from sobit.cli.options import (
    FINDING,
    SubjectSpec,
)
from sobit.cli.output import working
from sobit.cli.reports import Reports
from sobit.formats.subject_options import RANGE_OPTIONS, SubjectOptions
from sobit.report.terminal import answer_line, comparison_report, tally
from sobit.verify import Comparison
from sobit.verify.backend_options import BackendOptions
from sobit.verify.compare.driver import Comparer
from sobit.verify.options import Options


@flags.grouped("reading", SubjectOptions, without=RANGE_OPTIONS)
@flags.grouped("options", Options)
@flags.grouped("arithmetic", BackendOptions)
@flags.grouped("reports", Reports)
@flags.grouped("chosen", BackendFlags)
def compare(
    context: typer.Context,
    spec: SubjectSpec,
    reading: SubjectOptions,
    options: Options,
    arithmetic: BackendOptions,
    chosen: BackendFlags,
    reports: Reports,
) -> None:
    """Say which bits of a subject survive finite precision."""
    backends = chosen.backends(arithmetic, reading.seed)
    origin = reports.prepare(context, [*subject_files(spec, reading), *chosen.files], spec)
    comparisons: list[Comparison] = []
    with working() as output:
        subjects = load_subjects(spec, reading)
        output.notes(note for each in backends for note in on_a_misread_precision(each))
        if chosen.is_default:
            inputs = getattr(subjects[0], "inputs", ())
            output.notes(on_floats_in_fixed_point(inputs, "--float {} or --native"))
        reports.require_one_to_plot(subjects)
        several = len(subjects) > 1
        for subject in subjects:
            topic = subject.name if several else ""
            output.notes(getattr(subject, "notes", ()), topic)
            comparer = Comparer(subject, options)
            for backend in backends:
                comparisons.append(comparison := comparer.compare(backend))
                refuse_escape(comparison)
                output.notes(
                    comparison.notes, topic, f"on {backend!r}" if len(backends) > 1 else ""
                )
                output.notes(chosen.on_the_default(comparison.status))
                if reports.json:
                    output.record(comparison.to_dict())
                elif several:
                    output.show(answer_line(comparison.to_dict()))
        if not reports.json:
            output.show(
                tally([each.to_dict() for each in comparisons])
                if several
                else comparison_report(comparisons)
            )
        reports.write(output, comparisons, origin)
    if not all(comparison.passed for comparison in comparisons):
        raise typer.Exit(FINDING)
