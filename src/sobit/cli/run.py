"""`sobit run`."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from sobit.api.backends import on_a_misread_precision
from sobit.cli import flags
from sobit.cli.options import FINDING, output_file
from sobit.cli.output import working
from sobit.cli.reports import Reports, provenance
from sobit.errors import InputError
from sobit.formats.text import counted
from sobit.report import tables
from sobit.report.junit import junit_xml
from sobit.report.latex import to_latex
from sobit.report.provenance import Provenance
from sobit.report.records import Record, failures, question
from sobit.report.suite_words import setting
from sobit.report.terminal import suite_line, suite_summary
from sobit.suites.baseline import TOLERANCE, Baseline
from sobit.suites.jobs import plan
from sobit.suites.runner import run_suite, suite_record
from sobit.suites.store import Result, Store, read_results

Suite = Annotated[Path, typer.Argument(metavar="SUITE.toml", help="The cases to run.")]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        help="Save each record here, and go on from those saved.",
        is_eager=True,
    ),
]
Earlier = Annotated[
    Path | None,
    typer.Option("--baseline", metavar="DIR", help="Fail what has lost bits since this --out."),
]
Tolerance = Annotated[
    float, typer.Option("--tolerance", metavar="B", help="The loss, in bits, that is let pass.")
]
Junit = Annotated[Path | None, output_file("--junit", "Also write JUnit XML.")]
Timeout = Annotated[
    float | None,
    typer.Option("--timeout", metavar="SECONDS", help="For each record of a case that sets none."),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="J", help="Processes to run.", show_default="one a core"),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]


@flags.grouped("reports", Reports, without=["plot"])
def run(
    context: typer.Context,
    suite: Suite,
    reports: Reports,
    store_folder: Out = None,
    earlier: Earlier = None,
    tolerance: Tolerance = TOLERANCE,
    junit: Junit = None,
    timeout: Timeout = None,
    size: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a suite of comparisons, and check each against its accuracy."""
    _check(tolerance, timeout, size, scheduler)
    jobs = plan(suite, timeout, draw=reports.html is not None)
    files = [suite, *map(Path, dict.fromkeys(file for job in jobs for file in job.hashes))]
    origin = reports.prepare(context, files, also=junit)
    baseline = Baseline(read_results(earlier), tolerance) if earlier else None
    store = Store(store_folder) if store_folder else None
    results: list[Result] = []
    records: list[Record] = []
    with working() as output:
        for job in jobs:
            output.notes(on_a_misread_precision(job.backend()), job.case)
        with closing(run_suite(jobs, output.note, store, size, scheduler)) as finishing:
            for result in finishing:
                results.append(result)
                records.append(record := suite_record(result, baseline))
                output.notes(record["notes"], result.case, setting(record))
                if reports.json:
                    output.record(record)
                else:
                    output.show(suite_line(record))
        if baseline and (new := sum("regression" not in record for record in records)):
            output.note(f"the baseline has nothing to match {counted(new, 'record')}")
        if not reports.json:
            output.note(question(records))
            output.show(suite_summary(records))
        if reports.latex:
            output.file(reports.latex, to_latex(tables.of_suite(records)))
        if junit:
            output.file(junit, junit_xml(suite.stem, records, [r.seconds for r in results]))
        if reports.html:
            read = {Path(file) for r in results for file, then in r.sources.items() if then}
            imported = provenance(context, sorted(read.difference(files))).hashes
            origin = replace(origin, hashes={**origin.hashes, **imported})
            output.file(reports.html, _page(suite, records, results, origin))
    if failures(records):
        raise typer.Exit(FINDING)


def _check(
    tolerance: float, timeout: float | None, size: int | None, scheduler: str | None
) -> None:
    if not tolerance >= 0:
        raise InputError("--tolerance takes a number of bits, 0 or more")
    if timeout is not None and not timeout > 0:
        raise InputError("--timeout takes a number of seconds above 0")
    if size is not None and size < 1:
        raise InputError("--jobs takes a whole number above 0")
    if size is not None and scheduler is not None:
        raise InputError("give --jobs or --scheduler, not both")


def _page(
    suite: Path, records: Sequence[Record], results: Sequence[Result], origin: Provenance
) -> str:
    from sobit.report.pages import suite_page

    firsts = {result.case: result for result in reversed(results)}
    sketches = {case: r.sketch for case, r in firsts.items() if r.sketch}
    return suite_page(suite, records, sketches, origin)
