"""The commands, and how each way of ending becomes an exit status."""

import os
import sys
from collections.abc import Sequence
from typing import Annotated, TextIO

import typer

from sobit.arithmetic import machine_implementation
from sobit.cli.audit import audit_command
from sobit.cli.bound import bound
from sobit.cli.compare import compare
from sobit.cli.fit import fit
from sobit.cli.help import GroupedHelp
from sobit.cli.output import tell
from sobit.cli.run import run
from sobit.cli.tune import tune
from sobit.report.failures import describe
from sobit.version import __version__

BAD_INPUT = 2
INTERRUPTED = 130  # as a shell reports SIGINT
PIPE_CLOSED = 141  # as a shell reports SIGPIPE

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (compare, tune, bound):
    app.command(cls=GroupedHelp)(_command)
app.command(
    "audit", cls=GroupedHelp, short_help="Try to break stability claims: the paper's, or your own."
)(audit_command)
for _command in (run, fit):
    app.command(cls=GroupedHelp)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sobit {__version__} (S-bit machine: {machine_implementation()})")
        raise typer.Exit


@app.callback()
def _sobit(
    _: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Show the version, and which S-bit machine is in use.",
        ),
    ] = False,
) -> None:
    """Run an algorithm in exact and in finite-precision arithmetic, and see which bits survive.

    Try: sobit compare script.py:function --input 0.1 --native

    Or: sobit compare example:nile --bits 64,128
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return 0 (done), 1 (a finding) or 2 (bad usage or input)."""
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the shell, as with 2>&-
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115
    try:
        return _invoke(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        _discard(sys.stdout, sys.stderr)
        return PIPE_CLOSED
    except typer.TyperException as error:
        return _refuse(" ".join(error.format_message().split()))
    except (Exception, SystemExit) as error:
        if os.environ.get("SOBIT_TRACEBACK"):
            raise
        return _refuse(describe(error))


def _refuse(cause: str) -> int:
    try:
        tell(f"sobit: error: {cause}")
    except OSError:
        _discard(sys.stderr)
    return BAD_INPUT


def _discard(*streams: TextIO) -> None:
    """Let Python's flush at exit succeed on streams that nobody reads."""
    for stream in streams:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _invoke(arguments: list[str]) -> int:
    command = typer.main.get_command(app)
    try:
        with command.make_context("sobit", arguments[:] or ["--help"], obj=arguments) as context:
            command.invoke(context)
    except typer.Exit as ending:
        sys.stdout.flush()
        return ending.exit_code if arguments else BAD_INPUT
    return 0
