"""`sobit fit`."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer
from numpy.typing import NDArray

from sobit import progress
from sobit.api.backends import finite_backend, on_a_misread_precision
from sobit.api.fit import Fit, FitProblem, load
from sobit.api.subjects import fit_options, load_data, load_queries, subject_files
from sobit.arithmetic import Array, Backend, Exact
from sobit.cli import flags
from sobit.cli.options import Format, Plot, keep_apart, output_file
from sobit.cli.output import Output, working
from sobit.errors import Inexact, InputError, Overflow, Undefined
from sobit.formats.saved_fit import is_saved_fit
from sobit.formats.subject_options import PROGRAM_OPTIONS, RANGE_OPTIONS, SubjectOptions
from sobit.formats.table import Columns, to_csv
from sobit.options import flag_of
from sobit.verify.backend_options import BackendOptions

_BATCH = 50_000  # points evaluated between two reports of progress
_NOT_CSV = (".xlsx", ".xls", ".npy", ".json", ".png")
_OF_QUERIES = ("at", "grid", "decimal", "dates", "delimiter", "encoding")  # a saved fit takes these

Data = Annotated[
    str,
    typer.Argument(metavar="DATA", help="A table, example:NAME, - or a fit saved with --save."),
]
Bits = Annotated[
    int | None,
    typer.Option("--bits", metavar="S", help="Run in fixed point, with S bits after the point."),
]
FloatFormat = Annotated[
    str | None,
    typer.Option("--float", metavar="F", help="Run in this float.", show_default="float64"),
]
Rationals = Annotated[bool, typer.Option("--exact", help="Run in exact rationals.")]
Out = Annotated[Path | None, output_file("--out", "Write the CSV here, not to standard output.")]
Save = Annotated[Path | None, output_file("--save", "Keep the fit, to be given as DATA later.")]


@flags.grouped("arithmetic", BackendOptions)
@flags.grouped("reading", SubjectOptions, without=[*PROGRAM_OPTIONS, *RANGE_OPTIONS])
def fit(
    spec: Data,
    reading: SubjectOptions,
    arithmetic: BackendOptions,
    bits: Bits = None,
    float_format: FloatFormat = None,
    format: Format = None,
    exact: Rationals = False,
    out: Out = None,
    plot: Plot = None,
    save: Save = None,
) -> None:
    """Fit a Sobolev function to a table, and write its values as CSV."""
    if out and out.suffix.lower() in _NOT_CSV:
        raise InputError(f"--out writes CSV, which the name {out} would disguise")
    if save == Path("-"):
        raise InputError("--save needs the name of a file")
    backend = _backend(arithmetic, reading.seed, exact, bits, float_format, format)
    keep_apart(subject_files(spec, reading), out, plot, save)
    with working() as output:
        output.notes(on_a_misread_precision(backend) if backend else ())
        try:
            function, columns, at = _prepare(spec, reading, backend, output)
            output.notes(function.notes)
            table = to_csv(columns, at, _values(function, at))
        except (Overflow, Undefined) as error:
            raise type(error)(f"{error}; the fit needs a wider backend: try more --bits") from None
        except Inexact as error:
            raise Inexact(f"--exact cannot hold this fit ({error}); use --bits") from None
        if save:
            function.save(save)
        if plot:
            _draw(function, plot)
        output.file(out or Path("-"), table)  # last, since a pipe may close


def _backend(arithmetic: BackendOptions, seed: int, exact: bool, *kinds: Any) -> Backend | None:
    """Return the backend of --exact, or of the `kinds`: --bits, --float and --format."""
    count = sum(kind is not None for kind in kinds)
    if count + exact > 1:
        raise InputError("give only one of --bits, --float, --format and --exact")
    for name in arithmetic.given() if not count else ():
        raise InputError(f"{flag_of(name)} needs --bits, --float or --format")
    if not count:
        return Exact() if exact else None
    return finite_backend(arithmetic, seed, *kinds)


def _prepare(
    spec: str, reading: SubjectOptions, backend: Backend | None, output: Output
) -> tuple[Fit, Columns, NDArray[Any]]:
    """Return the fit, its columns and its queries. Bad queries are refused before the work."""
    if is_saved_fit(spec):
        _refuse_refitting(spec, reading, backend)
        function = load(spec)
        columns = function.columns or Columns.unnamed(function.points.shape[1])
        return function, *_queries(function.points, columns, reading, output)
    data = load_data(spec, reading)
    output.notes(data.notes)
    problem = FitProblem(
        data.points, data.values, columns=data.columns, rows=data.rows, **fit_options(reading)
    )
    queries = _queries(data.points, data.columns, reading, output)
    return problem.fit(backend), *queries


def _refuse_refitting(spec: str, reading: SubjectOptions, backend: Backend | None) -> None:
    if backend is not None:
        raise InputError(f"{spec} is a saved fit, and stays on the backend that made it")
    for field in fields(reading):
        if field.name not in _OF_QUERIES and getattr(reading, field.name) != field.default:
            raise InputError(
                f"{flag_of(field.name)} does not apply to a saved fit, which {spec} is"
            )


def _queries(
    points: NDArray[Any],
    columns: Columns,
    reading: SubjectOptions,
    output: Output,
) -> tuple[Columns, NDArray[Any]]:
    if (queries := load_queries(reading, points, columns)) is None:
        return columns, points
    output.notes(queries.notes)
    return queries.columns, queries.points


def _values(function: Fit, at: NDArray[Any]) -> list[str]:
    """Return the fit's values, each with all the digits that its backend has."""
    texts: list[str] = []
    for start in range(0, len(at), _BATCH):
        progress.report("Evaluating", start, len(at))
        values = function(at[start : start + _BATCH])
        texts.extend(
            values.to_strings() if isinstance(values, Array) else map(str, values.tolist())
        )
    return texts


def _draw(function: Fit, path: Path) -> None:
    from sobit.report.fit_plots import fit_picture
    from sobit.report.sketch import sketch_fit

    progress.report("Drawing")
    fit_picture(sketch_fit(function)).save(path)
