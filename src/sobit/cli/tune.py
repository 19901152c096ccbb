"""`sobit tune`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from sobit.api.compare import refuse_escape
from sobit.api.subjects import is_fpcore, is_script, load_ranged, load_subjects, subject_files
from sobit.cli import flags
from sobit.cli.options import (
    FINDING,
    Seconds,
    SubjectSpec,
    output_file,
)
from sobit.cli.output import working
from sobit.cli.reports import Reports
from sobit.errors import InputError
from sobit.execution.mixed import Mixed
from sobit.formats.assignments import save_mixed
from sobit.formats.subject_options import SubjectOptions
from sobit.report.terminal import tuning_report
from sobit.verify import tune as search
from sobit.verify.backend_options import BackendOptions
from sobit.verify.options import Options

Floating = Annotated[bool, typer.Option("--floating", help="Tune a floating-point precision.")]
FixedFlag = Annotated[
    bool, typer.Option("--fixed", help="Tune the integer and fraction bits of a Q format.")
]
MaxBits = Annotated[
    int | None, typer.Option("--max-bits", metavar="S", help="Give up above this precision.")
]
PerLine = Annotated[
    bool, typer.Option("--per-line", help="Give each source line a format of its own.")
]
Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--formats", metavar="F,...", help="The candidates: bfloat16, float32, q4.12, ..."
    ),
]
Also = Annotated[
    list[str] | None,
    typer.Option(
        "--also", metavar="DATA", help="One more data set: a table, or inputs separated by ';'."
    ),
]
Save = Annotated[Path | None, output_file("--save", "Keep the formats of --per-line, for --mixed.")]


@flags.grouped("reading", SubjectOptions)
@flags.grouped("options", Options, without=["blame"])
@flags.grouped("arithmetic", BackendOptions)
@flags.grouped("reports", Reports)
def tune(
    context: typer.Context,
    spec: SubjectSpec,
    reading: SubjectOptions,
    options: Options,
    arithmetic: BackendOptions,
    reports: Reports,
    floating: Floating = False,
    fixed: FixedFlag = False,
    max_bits: MaxBits = None,
    per_line: PerLine = False,
    formats: Formats = None,
    also: Also = None,
    save: Save = None,
    seconds: Seconds = None,
) -> None:
    """Find the precision that a subject needs for an --accuracy."""
    if options.accuracy is None:
        raise InputError("tune needs the accuracy to reach, in bits: --accuracy 53, say")
    if save and not per_line:
        raise InputError("--save keeps a format for each line, so it needs --per-line")
    others = [_data_set(spec, reading, text) for text in also or ()]
    files = [file for each in [(spec, reading), *others] for file in subject_files(*each)]
    origin = reports.prepare(context, files, spec, save)
    tunings = []
    with working() as output:
        load = load_ranged if reading.has_ranges else load_subjects
        subjects = load(spec, reading)
        reports.require_one_to_plot(subjects)
        several = len(subjects) > 1
        if several and (save or also):
            raise InputError("--save and --also take one subject: name one, as in file.fpcore:NAME")
        more = [subject for each in others for subject in load(*each)]
        for subject in subjects:
            tuning = search.tune(
                subject,
                options,
                arithmetic,
                floating=floating,
                fixed=fixed,
                seed=reading.seed,
                max_bits=max_bits,
                per_line=per_line,
                formats=None if formats is None else flags.listed(formats),
                also=more,
                seconds=seconds,
            )
            for trial in tuning.curve:
                refuse_escape(trial)
            tunings.append(tuning)
            output.notes(tuning.notes, subject.name if several else "")
            if reports.json:
                output.record(tuning.to_dict())
            else:
                output.show(tuning_report(tuning, brief=several))
        if save and isinstance(tunings[0].backend, Mixed):
            save_mixed(tunings[0].backend, save)
        reports.write(output, tunings, origin)
    if any(tuning.bits is None for tuning in tunings):
        raise typer.Exit(FINDING)


def _data_set(spec: str, reading: SubjectOptions, text: str) -> tuple[str, SubjectOptions]:
    """Return the SUBJECT and the options that one --also stands for."""
    if is_script(spec) or is_fpcore(spec):
        return spec, replace(reading, input=tuple(map(str.strip, text.split(";"))))
    return text, reading
