"""What a tuning finds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

from sobit.arithmetic.core.backend import Backend
from sobit.verify.records.comparison import Comparison
from sobit.verify.records.rows import LineRow, line_dicts

if TYPE_CHECKING:
    from sobit.verify.bound.record import Bound

Trial: TypeAlias = "Comparison | Bound"


Limit: TypeAlias = Literal["range", "resolution", "decision"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Tuning:
    """The precision that a subject needs, or None, and every trial, in order of bits.

    `limited_by` says why one bit fewer fails, and `message` says so in words, or why no precision
    will do. `s_bar` is the larger of the input's bits and the accuracy, if the subject has one.

    With `per_line`, all that is about the best `single` format, and `assigned` is the trial of the
    format for each line. `runs` counts all trials, each of which is on all the `data_sets`.

    If the answer is `proved`, the subject has ranges, and each trial is a bound.
    """

    schema: ClassVar[int] = 1

    subject: str
    accuracy: float
    bits: int | None
    relative: bool = False
    elementwise: bool = False
    floating: bool = False
    integer_bits: int | None = None
    exponent_bits: int | None = None
    limited_by: Limit | None = None
    message: str = ""
    s_bar: int | None = None
    notes: list[str] = field(default_factory=list)
    curve: list[Trial] = field(default_factory=list, repr=False)
    per_line: bool = False
    formats: Sequence[Backend] = ()
    data_sets: int = 1
    runs: int = 0
    proved: bool = False
    assigned: Trial | None = field(default=None, repr=False)

    @property
    def single(self) -> Backend | None:
        """The one backend that was found for the whole program."""
        found = (each for each in self.curve if each.bits == self.bits and each.passed)
        return next((trial.arithmetic for trial in found), None)

    @property
    def backend(self) -> Backend | None:
        """The backend that was found: with `per_line`, a `Mixed`."""
        return self.assigned.arithmetic if self.assigned else self.single

    @property
    def lines(self) -> list[LineRow]:
        """With `per_line`, each line that has operations, with its format."""
        return self.assigned.lines if self.assigned else []

    @property
    def mean_bits(self) -> float | None:
        """With `per_line`, the mean bits of an operation."""
        operations = sum(row["operations"] for row in self.lines)
        if not operations:
            return self.bits if self.assigned else None
        return sum(row["bits"] * row["operations"] for row in self.lines) / operations

    @property
    def saving(self) -> float | None:
        """With `per_line`, 1 - `mean_bits` / `bits`."""
        if self.mean_bits is None:
            return None
        return 1 - self.mean_bits / self.bits if self.bits else 0.0

    @property
    def ratio(self) -> float | None:
        """S / S-bar, the paper's K_max."""
        return self.bits / self.s_bar if self.bits and self.s_bar else None

    @property
    def scope(self) -> str | None:
        """For a fit, the method, the space and the queries that the answer is for."""
        return getattr(self.curve[0].problem, "scope", None) if self.curve else None

    def to_dict(self) -> dict[str, Any]:
        """Return the record that `--json` prints."""
        return {
            "schema": self.schema,
            "subject": self.subject,
            "scope": self.scope,
            "accuracy": self.accuracy,
            "bits": self.bits,
            "relative": self.relative,
            "elementwise": self.elementwise,
            "floating": self.floating,
            "integer_bits": self.integer_bits,
            "exponent_bits": self.exponent_bits,
            "backend": self.backend and repr(self.backend),
            "limited_by": self.limited_by,
            "message": self.message,
            "s_bar": self.s_bar,
            "ratio": self.ratio,
            "notes": list(self.notes),
            "curve": [comparison.to_dict() for comparison in self.curve],
            "per_line": self.per_line,
            "formats": list(map(repr, self.formats)),
            "data_sets": self.data_sets,
            "runs": self.runs,
            "proved": self.proved,
            "single": self.single and repr(self.single),
            "lines": line_dicts(self.lines),
            "mean_bits": self.mean_bits,
            "saving": self.saving,
            "assigned": self.assigned and self.assigned.to_dict(),
        }
