"""Options that several commands share."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from sobit.errors import InputError

FINDING = 1
"""The exit status when a record did not pass or a claim was refuted."""

_PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg")


def _writable(context: typer.Context, path: Path | None) -> Path | None:
    """Refuse, before the work and not after it, a file that cannot be written."""
    if path is None:
        return None
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        coming = context.params.get("store_folder")  # which `run` is about to make
        if coming and Path(coming).resolve().is_relative_to(path.parent.resolve()):
            return path
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
    return path


def _plottable(context: typer.Context, path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"the name of a plot ends in one of {', '.join(_PLOT_SUFFIXES)}: {path}")
    return _writable(context, path)


def output_file(flag: str, help: str) -> object:
    """Return the option for a file that the command writes."""
    return typer.Option(flag, metavar="FILE", help=help, callback=_writable)


Plot = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", help="Draw to a .png, .svg or .pdf.", callback=_plottable
    ),
]
SubjectSpec = Annotated[
    str,
    typer.Argument(
        metavar="SUBJECT",
        help="A table, example:NAME, script.py:function, file.fpcore or file.fpcore:NAME.",
    ),
]
Seed = Annotated[int, typer.Option("--seed", metavar="K", help="The seed of all that is random.")]
Seconds = Annotated[
    float | None,
    typer.Option("--seconds", metavar="T", help="The time for each bound.", show_default="5"),
]
Format = Annotated[
    str | None,
    typer.Option("--format", metavar="F", help="Run in a format: float8_e4m3fn, e5m7, q4.12, ..."),
]


def keep_apart(inputs: Iterable[Path], *outputs: Path | None) -> None:
    """Refuse to write over a file that the command reads, or to write one file twice."""
    taken = {path.resolve(): "is an input" for path in inputs}
    for path in outputs:
        if path is not None and (path.is_file() or not path.exists()):
            if path.resolve() in taken:
                raise InputError(f"will not write {path}: it {taken[path.resolve()]}")
            taken[path.resolve()] = "is named for two outputs"
