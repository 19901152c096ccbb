"""What bounding finds, and its form in JSON."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from sobit.arithmetic import exact_ratios
from sobit.arithmetic.scalars.decimals import decimal_string, number_text
from sobit.verify.bound.ranges import Ranged
from sobit.verify.options import Measure
from sobit.verify.records.base import BaseRecord, bits_of, brief_finding, meets
from sobit.verify.records.rows import line_dicts

BoundStatus: TypeAlias = Literal["ok", "unbounded", "unsupported", "timeout", "crashed"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bound(BaseRecord):
    """The largest error over all the inputs in some ranges, from above and from below.

    Errors are absolute, or else as `measure` says.

    Attributes:
        upper: Proved: no input in the ranges has a larger error. None unless the status is "ok".
        lower: Attained: the error at `witness` is at least this, and within 1% of it.
        witness: The inputs, as `compare` takes them. If a run fails there, `lower` is None.
        status: "ok"; "unbounded", if a run may overflow or be undefined; or "unsupported".
        overflows: The reason that there is no bound is the backend's range.
        outside_domain: At the witness there is no true result, in any precision.
        blame: Each line's share of the upper bound, on the part of the ranges where it is largest.
        converged: Whether more time would lower the upper bound by less than 1%.
        boxes: How many parts of the ranges were bounded.
        names, ranges: What the inputs are called, and each range in words.
        lines: On a `Mixed`, the lines that ran, with the most operations that each may do.
    """

    kind: ClassVar[str] = "bound"

    status: BoundStatus = "ok"
    overflows: bool = False
    names: list[str] = field(default_factory=list)
    ranges: list[str] = field(default_factory=list)
    upper: Fraction | None = None
    lower: Fraction | None = None
    witness: tuple[Any, ...] | None = None
    converged: bool = False
    boxes: int = 0
    problem: Ranged | None = None
    read_profile: Callable[[], Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the means to draw the plot, which hold the whole proof."""
        return {**vars(self), "read_profile": None}

    def error_by(self, measure: Measure) -> Fraction | None:
        """Return the upper bound, if it is of this measure."""
        return self.upper if measure == self.measure else None

    @property
    def accurate_bits(self) -> float | None:
        """-log2 of the upper bound: so many bits are proved."""
        return bits_of(self.upper)

    @property
    def tightness(self) -> float | None:
        """lower / upper. At 1 the bound cannot be improved."""
        if self.upper is None or self.lower is None:
            return None
        return float(self.lower / self.upper) if self.upper else 1.0

    @property
    def passed(self) -> bool:
        """Whether there is a bound, and it meets the accuracy if one was asked."""
        return self.upper is not None and meets(self.upper, self.accuracy)

    def to_dict(self) -> dict[str, Any]:
        """Return the record that `--json` prints."""
        plain = (
            *("schema", "kind", "subject", "backend", "bits", "floating", "status", "message"),
            *("passed", "accuracy", "relative", "elementwise", "measure", "round_inputs"),
            *("decimal_literals", "native", "tightness", "worst_output", "converged", "boxes"),
            *("overflows", "outside_domain"),
        )
        upper, lower, witness = self.upper, self.lower, self.witness
        return {
            **{name: getattr(self, name) for name in plain},
            "notes": list(self.notes),
            "names": list(self.names),
            "ranges": list(self.ranges),
            "upper": None if upper is None else decimal_string(upper, upward=True),
            "lower": None if lower is None else decimal_string(_rounded_down(lower)),
            "accurate_bits": self.accurate_bits if upper else None,
            "witness": None if witness is None else list(map(_texts, witness)),
            "blame": [dict(row) for row in self.blame],
            "lines": line_dicts(self.lines),
        }

    def __repr__(self) -> str:
        finding = brief_finding(self.upper, self.status, self.message)
        return f"<Bound of {self.subject} on {self.backend}: {finding}>"


def _rounded_down(x: Fraction) -> Fraction:
    """Return a number that is still below x when it is written with a record's digits."""
    return x * (1 - Fraction(1, 10**16)) if Fraction(decimal_string(x)) > x else x


def _texts(given: Any) -> Any:
    """Return an input exactly, as text in nested lists."""
    if isinstance(given, list | tuple):
        return list(map(_texts, given))
    if np.asarray(given).dtype.kind in "bc":
        return np.asarray(given).astype(str).tolist()
    written = np.frompyfunc(lambda p, q: number_text(Fraction(int(p), int(q))), 2, 1)
    return np.asarray(written(*exact_ratios(given))).tolist()
