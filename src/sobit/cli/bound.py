"""`sobit bound`."""

import typer

from sobit.api.backends import on_a_misread_precision
from sobit.api.subjects import load_ranged, subject_files
from sobit.cli import flags
from sobit.cli.backends import BackendFlags
from sobit.cli.options import (
    FINDING,
    Seconds,
    SubjectSpec,
)
from sobit.cli.output import working
from sobit.cli.reports import Reports
from sobit.errors import InputError
from sobit.formats.subject_options import SubjectOptions
from sobit.report.terminal import answer_line, bound_report, tally
from sobit.verify.backend_options import BackendOptions
from sobit.verify.bound.prover import NOT_FOR_BOUNDS, Prover
from sobit.verify.bound.record import Bound
from sobit.verify.options import Options


@flags.grouped("reading", SubjectOptions, without=["bound", "samples"])
@flags.grouped("options", Options, without=NOT_FOR_BOUNDS)
@flags.grouped("arithmetic", BackendOptions)
@flags.grouped("reports", Reports)
@flags.grouped("chosen", BackendFlags)
def bound(
    context: typer.Context,
    spec: SubjectSpec,
    reading: SubjectOptions,
    options: Options,
    arithmetic: BackendOptions,
    chosen: BackendFlags,
    reports: Reports,
    seconds: Seconds = None,
) -> None:
    """Prove a bound on the error over ranges of inputs."""
    backends = chosen.backends(arithmetic, reading.seed)
    origin = reports.prepare(context, [*subject_files(spec, reading), *chosen.files], spec)
    found: list[Bound] = []
    with working() as output:
        subjects = load_ranged(spec, reading)
        output.notes(note for each in backends for note in on_a_misread_precision(each))
        reports.require_one_to_plot(subjects)
        several = len(subjects) > 1
        provers = [Prover(subject, options, seconds, reading.seed) for subject in subjects]
        if reports.plot and not 0 < len(provers[0].variables) <= 2:
            raise InputError("--plot draws the error over one or two variables, and no more")
        for prover in provers:
            for backend in backends:
                found.append(each := prover.bound(backend))
                where = f"on {backend!r}" if len(backends) > 1 else ""
                output.notes(each.notes, each.subject if several else "", where)
                output.notes(chosen.on_the_default(each.status))
                if reports.json:
                    output.record(each.to_dict())
                elif several:
                    output.show(answer_line(each.to_dict()))
                else:
                    output.write("\n" * (len(found) > 1))
                    output.show(bound_report(each.to_dict()))
        if several and not reports.json:
            output.show(tally([each.to_dict() for each in found]))
        reports.write(output, found, origin)
    if not all(each.passed for each in found):
        raise typer.Exit(FINDING)
