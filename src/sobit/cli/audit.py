"""`sobit audit`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sobit.api.audit import audit, load_claims
from sobit.cli import flags
from sobit.cli.options import FINDING, Format, Seed
from sobit.cli.output import working
from sobit.cli.reports import Reports
from sobit.errors import InputError
from sobit.report.audit import caveats, script_text, summary, verdict_report
from sobit.verify.audit.claim import Claim
from sobit.verify.backend_options import BackendOptions


@flags.grouped("arithmetic", BackendOptions)
@flags.grouped("reports", Reports, without=["plot"])
def audit_command(
    context: typer.Context,
    arithmetic: BackendOptions,
    reports: Reports,
    claims: Annotated[
        str | None,
        typer.Argument(
            metavar="claims.py[:name]", help="A file of claims; with a name, only that claim."
        ),
    ] = None,
    paper: Annotated[bool, typer.Option("--paper", help="Audit the paper's own claims.")] = False,
    errata: Annotated[
        bool,
        typer.Option("--errata", help="Audit each slip of the paper, as printed and corrected."),
    ] = False,
    only: Annotated[
        str | None,
        typer.Option("--only", metavar="TEXT", help="Keep the claims with TEXT in their name."),
    ] = None,
    bits: Annotated[
        str | None,
        typer.Option(
            "--bits", metavar="S[,S...]", help="The precisions.", show_default="each claim's own"
        ),
    ] = None,
    cases: Annotated[
        int | None,
        typer.Option(
            "--cases", metavar="K", help="Cases for each claim.", show_default="each claim's own"
        ),
    ] = None,
    format: Format = None,
    seed: Seed = 0,
) -> None:
    """Try to break stability claims: the paper's, or those in a Python file."""
    if paper + errata + (claims is not None) != 1:
        raise InputError("give either a file of claims or --paper or --errata")
    precisions = None if bits is None else flags.precisions([bits])
    if format is not None and bits is not None:
        raise InputError("give --bits or --format, not both")
    named = None if format is None else arithmetic.named(format, seed)
    machines = partial(arithmetic.machine, seed=seed) if arithmetic.given() and not named else None
    if machines:
        machines(1)  # which refuses the options that no machine has
    path, name = (None, None) if claims is None else _split(claims)
    origin = reports.prepare(context, [path] if path else [])
    verdicts = []
    with working() as output:
        if path is None:
            from sobit.claims import errata_claims, paper_claims  # loads hypothesis

            chosen = errata_claims() if errata else paper_claims()
        else:
            chosen = load_claims(path, name)
        for claim in _named(chosen, only):
            if machines and claim.backend:
                output.notes(["it has its own backend, so --rounding does not apply"], claim.name)
            verdict = audit(claim, precisions, named or claim.backend or machines, cases, seed)
            verdicts.append(verdict)
            if reports.json:
                output.record(verdict.to_dict())
                continue
            output.show(verdict_report(verdict))
            if verdict.counterexample:
                output.write(f"\n{script_text(verdict)}\n")
        if not reports.json and len(verdicts) > 1:
            output.show(f"\n{summary(verdicts)}")
        if not reports.json and not all(verdict.counterexample for verdict in verdicts):
            output.show(caveats(verdicts))
        reports.write(output, verdicts, origin)
    if any(verdict.counterexample for verdict in verdicts):
        raise typer.Exit(FINDING)


def _split(argument: str) -> tuple[Path, str | None]:
    """Separate the file from the name, which may itself hold colons."""
    file, separator, name = argument.partition(".py:")
    if not separator or Path(argument).exists():
        return Path(argument), None
    return Path(f"{file}.py"), name


def _named(claims: list[Claim], text: str | None) -> list[Claim]:
    if kept := [claim for claim in claims if (text or "").lower() in claim.name.lower()]:
        return kept
    known = ", ".join(repr(claim.name) for claim in claims)
    raise InputError(f"no claim has {text!r} in its name; there are {known}")
