"""The flags with which `compare` and `bound` choose their backends."""

import itertools
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from sobit.api.backends import finite_backend, on_a_failure_by_default
from sobit.arithmetic import Backend
from sobit.cli import flags
from sobit.verify.backend_options import BackendOptions

Bits = Annotated[
    list[str] | None,
    typer.Option(
        "--bits",
        metavar="S,...",
        help="Run in fixed point, with S bits after the point.",
        show_default="64",
    ),
]
Floats = Annotated[
    list[str] | None,
    typer.Option(
        "--float", metavar="F,...", help="Run in a named float such as float32, or one of F bits."
    ),
]
Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format", metavar="F,...", help="Run in formats: float8_e4m3fn, e5m7, q4.12, ..."
    ),
]
NativeFlag = Annotated[
    bool, typer.Option("--native", help="Measure the plain call: numpy's own types and algorithms.")
]
MixedFile = Annotated[
    Path | None,
    typer.Option("--mixed", metavar="FILE", help="Run each line in the format that tune saved."),
]


@dataclass(frozen=True)
class BackendFlags:
    bits: Bits = None
    floats: Floats = None
    formats: Formats = None
    native: NativeFlag = False
    mixed: MixedFile = None

    @property
    def files(self) -> list[Path]:
        """The files that the flags name."""
        return [self.mixed] if self.mixed else []

    @property
    def is_default(self) -> bool:
        """Whether no flag chose a backend."""
        return self == BackendFlags()

    def on_the_default(self, status: str) -> list[str]:
        """Return a note if a run ended with this status on a backend that no flag chose."""
        return on_a_failure_by_default(status, "--float float64") if self.is_default else []

    def backends(self, arithmetic: BackendOptions, seed: int) -> list[Backend]:
        """Return each backend that the flags list."""
        choices = flags.precisions(self.bits), flags.listed(self.floats), flags.listed(self.formats)
        combinations: Any = itertools.product(*(each or [None] for each in choices))
        described = partial(finite_backend, arithmetic, seed, native=self.native, mixed=self.mixed)
        return list(dict.fromkeys(itertools.starmap(described, combinations)))
