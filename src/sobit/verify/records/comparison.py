"""What a comparison finds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeAlias

from sobit.execution.subject import Subject
from sobit.verify.options import Measure
from sobit.verify.records.base import BaseRecord, bits_of, brief_finding, meets
from sobit.verify.records.rows import (
    Amplifier,
    BlamedStep,
    Divergence,
    OutputElement,
    OutputError,
    bound_string,
    line_dicts,
    output_dict,
    worst_dict,
)

Status: TypeAlias = Literal[
    "ok",
    "overflow",
    "undefined",
    "step_limit",
    "mismatch",
    "no_reference",
    "not_repeatable",
    "unsupported",
    "timeout",
    "crashed",
]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(BaseRecord):
    """How one finite run differs from the exact one. Errors are None unless the status is "ok".

    `worst_output` names the output with the largest error by `measure`. `first_order_bound`
    estimates the worst that any admissible rounding could do to its worst element. `blame` and
    `amplifiers` concern that element too, or else what arrives at `blamed_step`. `condition_bits`
    is what rounding the inputs can cost it, and `inherent` says that this accounts for the loss.

    `least_accurate` is the element that has `max_elementwise_error`, and `wrong_zeros` counts the
    elements that should be 0 and are not. `outside_domain` says that there is no true result.
    `problem` and `arithmetic` are what was run, and on what.

    With `native` the finite result is the plain call's own. Otherwise it is a model's, and
    `native_error` is the plain call's error, if numpy has that format. `unmeasured` says that an
    output may depend on a step that the errors leave out.
    """

    reference: Literal["exact", "ball"] = "exact"
    reference_bits: int | None = None
    status: Status = "ok"
    replay: bool = False
    unmeasured: bool = False
    native_error: Fraction | None = None
    max_abs_error: Fraction | None = None
    sharp: bool = False
    max_rel_error: Fraction | None = None
    max_elementwise_error: Fraction | None = None
    least_accurate: OutputElement | None = None
    wrong_zeros: int = 0
    outputs: dict[str, OutputError] = field(default_factory=dict)
    divergences: list[Divergence] = field(default_factory=list)
    blamed_step: BlamedStep | None = None
    first_order_bound: Fraction | None = None
    amplifiers: list[Amplifier] = field(default_factory=list)
    condition_bits: float | None = None
    inherent: bool = False
    problem: Subject | None = None
    read_exact: Callable[[], Any] | None = None
    read_finite: Callable[[], Any] | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give a pickle the lists that were added since it was made."""
        made = {f.name: f.default_factory() for f in fields(self) if f.default_factory != MISSING}
        vars(self).update(made | state)

    @cached_property
    def exact(self) -> Any:
        """The reference's outputs in Fractions, shaped as returned; midpoints for balls."""
        return self.read_exact() if self.read_exact else None

    @cached_property
    def finite(self) -> Any:
        """The finite run's outputs in Fractions, shaped as returned; None if it stopped."""
        return self.read_finite() if self.read_finite else None

    @property
    def accurate_bits(self) -> float | None:
        """-log2 of the absolute error."""
        return bits_of(self.max_abs_error)

    @property
    def relative_bits(self) -> float | None:
        """-log2 of the relative error."""
        return bits_of(self.max_rel_error)

    @property
    def elementwise_bits(self) -> float | None:
        """-log2 of the elementwise error."""
        return bits_of(self.max_elementwise_error)

    def error_by(self, measure: Measure) -> Fraction | None:
        """Return the absolute, relative or elementwise error."""
        if measure == "elementwise":
            return self.max_elementwise_error
        return self.max_rel_error if measure == "relative" else self.max_abs_error

    @property
    def bits_lost(self) -> float | None:
        """`bits` less the bits kept: relative ones in floating point, else absolute ones."""
        kept = self.relative_bits if self.floating else self.accurate_bits
        return None if kept is None else max(0.0, self.bits - kept)

    @property
    def passed(self) -> bool:
        """Whether the status is "ok" and the accuracy, if one was asked, is met."""
        if self.unmeasured and self.accuracy is not None:
            return False
        error = self.error_by("absolute" if self.accuracy is None else self.measure)
        return self.status == "ok" and error is not None and meets(error, self.accuracy)

    def to_dict(self) -> dict[str, Any]:
        """Return the record that `--json` prints."""
        return {
            "schema": self.schema,
            "subject": self.subject,
            "backend": self.backend,
            "bits": self.bits,
            "floating": self.floating,
            "reference": self.reference,
            "reference_bits": self.reference_bits,
            "status": self.status,
            "message": self.message,
            "outside_domain": self.outside_domain,
            "notes": list(self.notes),
            "passed": self.passed,
            "accuracy": self.accuracy,
            "relative": self.relative,
            "elementwise": self.elementwise,
            "measure": self.measure,
            "replay": self.replay,
            "round_inputs": self.round_inputs,
            "decimal_literals": self.decimal_literals,
            "native": self.native,
            "unmeasured": self.unmeasured,
            "native_error": bound_string(self.native_error),
            "max_abs_error": bound_string(self.max_abs_error),
            "sharp": self.sharp,
            "max_rel_error": bound_string(self.max_rel_error),
            "max_elementwise_error": bound_string(self.max_elementwise_error),
            "accurate_bits": _json_number(self.accurate_bits),
            "relative_bits": _json_number(self.relative_bits),
            "elementwise_bits": _json_number(self.elementwise_bits),
            "bits_lost": self.bits_lost,
            "least_accurate": self.least_accurate and worst_dict(self.least_accurate, self.sharp),
            "wrong_zeros": self.wrong_zeros,
            "worst_output": self.worst_output,
            "outputs": {name: output_dict(error) for name, error in self.outputs.items()},
            "divergences": [dict(divergence) for divergence in self.divergences],
            "blame": [dict(row) for row in self.blame],
            "blamed_step": self.blamed_step and dict(self.blamed_step),
            "first_order_bound": bound_string(self.first_order_bound),
            "amplifiers": [dict(row) for row in self.amplifiers],
            "condition_bits": self.condition_bits,
            "inherent": self.inherent,
            "lines": line_dicts(self.lines),
        }

    def __repr__(self) -> str:
        finding = brief_finding(self.max_abs_error, self.status, self.message)
        return f"<Comparison of {self.subject} on {self.backend}: {finding}>"


def _json_number(number: float | None) -> float | None:
    return None if number == math.inf else number
