"""Turn a SUBJECT of the command line, with its options, into things to run."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from sobit.api.bound import ranged_of
from sobit.api.fit import FitProblem
from sobit.api.fit_cost import check_size
from sobit.errors import InputError
from sobit.execution.subject import FunctionSubject, Subject
from sobit.formats import examples
from sobit.formats.fpcore import load_fpcore, load_ranged_fpcore
from sobit.formats.saved_fit import is_saved_fit
from sobit.formats.script import load_script, modules_beside
from sobit.formats.subject_options import PROGRAM_OPTIONS, SubjectOptions
from sobit.formats.table import Columns, Data, Dialect, Queries, read_array, read_data, read_queries
from sobit.formats.table.grid_points import grid_points
from sobit.formats.text import STANDARD_INPUT, counted, quoted, read_bytes
from sobit.formats.written_inputs import as_typed, is_written_out, read_params, read_written
from sobit.formats.written_ranges import is_range, read_range
from sobit.options import flag_of
from sobit.verify.bound.ranges import Range, Ranged

_WITH_MEMBER = re.compile(r"(.*?\.(py|fpcore))(?::(.*))?", re.IGNORECASE | re.DOTALL)
_FIT_OPTIONS = (
    *("m", "p", "method", "inhomogeneous", "rescale", "regularizer"),
    *("coords", "value", "value_range", "at", "grid", "duplicates"),
)
_FOREIGN_OPTIONS = {
    "table": ("a table", PROGRAM_OPTIONS),
    "py": ("a function", (*_FIT_OPTIONS, "samples", "steps")),
    "fpcore": ("an FPCore file", (*_FIT_OPTIONS, "param")),
}


class _Spec(NamedTuple):
    """A SUBJECT's kind, its file, and the function or entry named after the colon."""

    kind: Literal["table", "py", "fpcore"]
    file: str
    member: str | None = None


def _parse(spec: str) -> _Spec:
    match = _WITH_MEMBER.fullmatch(spec)
    if match is None:
        return _Spec("table", spec)
    return _Spec("py" if match[2].lower() == "py" else "fpcore", match[1], match[3])


def is_fpcore(spec: str) -> bool:
    """Say whether a SUBJECT is an FPCore file or one of its entries."""
    return _parse(spec).kind == "fpcore"


def is_script(spec: str) -> bool:
    """Say whether a SUBJECT is in a Python file."""
    return _parse(spec).kind == "py"


def load_subjects(spec: str, options: SubjectOptions = SubjectOptions()) -> list[Subject]:  # noqa: B008
    """Return the subject that `spec` names, or one for each entry of an FPCore file."""
    if options.has_ranges:
        raise InputError("a range is for sobit bound and sobit tune: for one run, give numbers")
    return _load(spec, options)


def load_ranged(spec: str, options: SubjectOptions) -> list[Ranged]:
    """Return the same over ranges: those that the options give, or an entry's `:pre`."""
    subjects = list(map(ranged_of, _load(spec, replace(options, bound=True))))
    if None in subjects:
        how = "--value-range 0..1000" if _parse(spec).kind == "table" else "--input 1..2"
        raise InputError(f"a bound needs a range, such as {how}")
    return [subject for subject in subjects if subject is not None]


def _load(spec: str, options: SubjectOptions) -> list[Any]:
    kind, file, member = _parse(spec)
    what, foreign = _FOREIGN_OPTIONS[kind]
    for name in foreign:
        if getattr(options, name) != getattr(SubjectOptions(), name):
            raise InputError(f"{flag_of(name)} does not apply to {what}")
    if kind == "table":
        return [_fit_problem(spec, options)]
    read = [_read_input(text, _dialect(options)) for text in options.input]
    inputs = tuple(value for value, _ in read)
    notes = tuple(note for _, remarks in read for note in remarks)
    if kind == "py":
        inputs = tuple(map(as_typed, options.input, inputs))
        return [_function(Path(file), member, inputs, read_params(options.param), notes)]
    if options.bound:
        if options.samples is not None:
            raise InputError("--samples does not apply to a bound, which covers every input")
        reading = {"steps": options.steps, "encoding": options.encoding}
        return load_ranged_fpcore(file, member, inputs=inputs, notes=notes, **reading)  # type: ignore[arg-type]
    return load_fpcore(
        file,
        member,
        inputs=inputs,
        samples=options.samples,
        steps=options.steps,
        seed=options.seed,
        encoding=options.encoding,
        notes=notes,
    )


# Files


def relocate(
    spec: str, options: SubjectOptions, move: Callable[[Path], Path]
) -> tuple[str, SubjectOptions]:
    """Return a SUBJECT and its options with `move` applied to the path of each file they name."""

    def moved(file: str) -> str:
        return file if file.startswith(examples.PREFIX) else str(move(Path(file)))

    _, file, member = _parse(spec)
    return moved(file) + ("" if member is None else f":{member}"), replace(
        options,
        at=None if options.at is None else moved(options.at),
        input=tuple(x if is_written_out(x) or is_range(x) else moved(x) for x in options.input),
    )


def subject_files(spec: str, options: SubjectOptions) -> list[Path]:
    """Return every file that loading a SUBJECT reads. No user's code runs here."""
    files: list[Path] = []

    def record(path: Path) -> Path:
        files.append(path)
        return path

    relocate(spec, options, record)
    if is_script(spec):
        files += modules_beside(files[0])
    return [file for file in dict.fromkeys(files) if str(file) != STANDARD_INPUT]


def _is_file_name(text: str) -> bool:
    return text != STANDARD_INPUT and not text.startswith(examples.PREFIX)


def _content(file: str) -> tuple[bytes, str]:
    """Return a table's bytes, and what messages call it."""
    if file.startswith(examples.PREFIX):
        return examples.read_example(file), file
    return read_bytes(file), "standard input" if file == STANDARD_INPUT else Path(file).name


def _dialect(options: SubjectOptions) -> Dialect:
    return Dialect(**{field.name: getattr(options, field.name) for field in fields(Dialect)})


# Fits


def load_data(spec: str, options: SubjectOptions) -> Data:
    """Return the data in a table, a bundled example or standard input."""
    if _parse(spec).kind != "table":
        raise InputError(f"{spec} is a program, and a fit needs a table")
    if is_saved_fit(spec):
        raise InputError(f"{spec} is a saved fit, which only `sobit fit` takes; give its table")
    if spec == options.at == STANDARD_INPUT:
        raise InputError("standard input can hold the data or --at, not both")
    if options.at and _is_file_name(options.at) and not os.path.lexists(options.at):
        raise InputError(f"{options.at}: no such file")

    def check(count: int, dimension: int) -> None:
        FitProblem([[0] * dimension], [0], **fit_options(options))  # refuses what it cannot use
        check_size(count, dimension)

    content, name = _content(spec)
    dialect = _dialect(options)
    return read_data(
        content, name, dialect, options.coords, options.value, options.duplicates, check
    )


def load_queries(options: SubjectOptions, points: NDArray[Any], columns: Columns) -> Queries | None:
    """Return the points of `--at` or `--grid`, if either is given, for a fit of these `points`."""
    if options.grid is not None:
        if options.at is not None:
            raise InputError("give --at or --grid, not both")
        return Queries(columns, grid_points(points, options.grid, columns.dated), ())
    if options.at is None:
        return None
    # The layout of the data's file says nothing of this one; its spelling does.
    dialect = replace(_dialect(options), header=None, sheet=None)
    return read_queries(*_content(options.at), columns, dialect)


def fit_options(options: SubjectOptions) -> dict[str, Any]:
    """Return the keywords of `fit` and `FitProblem` that the options set."""
    given = {"m": options.m, "p": options.p, "regularizer": options.regularizer}
    keywords: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    keywords |= {"method": options.method, "rescale": options.rescale}
    return {**keywords, "homogeneous": not options.inhomogeneous}


def _fit_problem(spec: str, options: SubjectOptions) -> Subject:
    data = load_data(spec, options)
    queries = load_queries(options, data.points, data.columns)
    values: Any = data.values
    if options.value_range is not None:
        values = read_range("--value-range", options.value_range)
        if not isinstance(values, Range):
            raise InputError(
                f"--value-range takes a range such as 0..1000, not {quoted(options.value_range)}"
            )
    return FitProblem(
        data.points,
        values,
        at=queries.points if queries else None,
        name=data.name,
        columns=data.columns,
        rows=data.rows,
        notes=data.notes + (queries.notes if queries else ()),
        **fit_options(options),
    )


# Functions


def _read_input(text: str, dialect: Dialect) -> tuple[Any, tuple[str, ...]]:
    """Return a range, a number, a list such as [1, 2.5], or the array in a file, with notes."""
    if is_range(text):
        return read_range("--input", text), ()
    if is_written_out(text):
        return read_written(text), ()
    if _is_file_name(text) and not (Path(text).suffix[1:].isalpha() or os.path.exists(text)):
        raise InputError(f"--input {quoted(text)} is not a number, a list in brackets or a file")
    return read_array(*_content(text), dialect)


def _function(
    path: Path,
    member: str | None,
    inputs: tuple[Any, ...],
    params: dict[str, Any],
    notes: tuple[str, ...],
) -> Subject:
    module = load_script(path)
    found: Any = module
    for part in (member or "").split("."):
        found = getattr(found, part, None)
    name = f"{path.name}:{member}"
    if isinstance(found, Subject) and not isinstance(found, type):
        if inputs or params:
            raise InputError(f"{name} holds its own inputs, and takes no --input or --param")
        return found
    if not callable(found):
        own = [k for k, f in vars(module).items() if inspect.isfunction(f) and k[0] != "_"]
        own = [k for k in own if getattr(module, k).__module__ == module.__name__]
        fault = f"has no function {quoted(member)}" if member else "needs :function after it"
        raise InputError(f"{path} {fault}; it defines {', '.join(own[:12]) or 'none'}")
    subject = FunctionSubject(name, found, inputs, params, notes)
    args, kwargs = subject.arguments(inputs)
    try:
        inspect.signature(found).bind(*args, **kwargs)
    except TypeError as error:
        raise InputError(
            f"{name} cannot be called with {counted(len(inputs), 'input')}: {error}; "
            "give --input once for each argument, and --param name=value for a keyword"
        ) from None
    except ValueError:  # a built-in function has no signature to check
        pass
    return subject
