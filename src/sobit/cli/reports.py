"""The flags that ask for records, a page, a table or a plot, and the writing of those files."""

import hashlib
import shlex
from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from sobit.cli.options import Plot, keep_apart, output_file
from sobit.cli.output import Output
from sobit.errors import InputError
from sobit.formats import examples
from sobit.report import documents
from sobit.report.provenance import Provenance, file_hashes

Json = Annotated[bool, typer.Option("--json", help="Print one JSON record a line, and no more.")]
Html = Annotated[Path | None, output_file("--html", "Also write a self-contained page.")]
Latex = Annotated[Path | None, output_file("--latex", "Also write the result as a LaTeX table.")]


@dataclass(frozen=True)
class Reports:
    json: Json = False
    html: Html = None
    latex: Latex = None
    plot: Plot = None

    def prepare(
        self,
        context: typer.Context,
        inputs: Sequence[Path],
        spec: str = "",
        also: Path | None = None,
    ) -> Provenance:
        """Refuse to write over the `inputs`, and return what a page says of them.

        `spec` is the SUBJECT, and `also` one more file that the command will write.
        """
        keep_apart(inputs, self.html, self.latex, self.plot, also)
        return provenance(context, inputs, spec) if self.html else Provenance()

    def require_one_to_plot(self, subjects: Sized) -> None:
        if self.plot and len(subjects) > 1:
            raise InputError("--plot draws one subject: name an entry, as in file.fpcore:NAME")

    def write(self, output: Output, results: Sequence[Any], origin: Provenance) -> None:
        """Write each file that was asked for."""
        if self.latex:
            output.file(self.latex, documents.latex(results))
        if self.html:
            output.file(self.html, documents.page(results, origin))
        if self.plot:
            documents.picture(results).save(self.plot)


def provenance(context: typer.Context, files: Iterable[Path] = (), spec: str = "") -> Provenance:
    """Return the command as it was typed, with the hashes of its `files` and bundled example."""
    hashes = file_hashes(files)
    if spec.startswith(examples.PREFIX):
        hashes[spec] = hashlib.sha256(examples.read_example(spec)).hexdigest()
    return Provenance(shlex.join(["sobit", *context.obj]), hashes)
