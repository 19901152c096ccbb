"""The records that `compare`, `tune` and `bound` return, which print, display and write pages.

The report package is imported only on use, since it loads rich, jinja2 and matplotlib.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from sobit.arithmetic import Exact
from sobit.errors import InputError
from sobit.execution.mixed import Mixed
from sobit.formats.assignments import save_mixed
from sobit.formats.atomic import write_atomically
from sobit.verify import FunctionSubject, Subject, records
from sobit.verify.bound import record as bound_record
from sobit.verify.bound.ranges import Ranged, RangedFunction, is_ranged

if TYPE_CHECKING:
    from rich.console import RenderableType

    from sobit.report.provenance import Provenance


class Reported:
    """What every kind of result does with its page and its table."""

    def _provenance(self) -> Provenance:
        from sobit.report.provenance import Provenance

        return Provenance()

    def _repr_html_(self) -> str:
        from sobit.report import documents

        return documents.page([self], None)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one self-contained page."""
        from sobit.report import documents

        write_atomically(path, documents.page([self], self._provenance()))

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the result as a LaTeX table, and write it to `path` if one is given."""
        from sobit.report import documents

        text = documents.latex([self])
        if path is not None:
            write_atomically(path, text)
        return text


class Comparison(Reported, records.Comparison):
    """How one finite run differs from the exact one. Every key of `to_dict()` is an attribute.

    >>> c = compare(lambda x: x / 3, 1, bits=8)
    >>> c.exact, c.finite, round(c.accurate_bits, 1)
    (Fraction(1, 3), Fraction(85, 256), 9.6)
    """

    @classmethod
    def of(cls, record: records.Comparison) -> Self:
        return cls(**_fields_of(record))

    def __str__(self) -> str:
        from sobit.report.terminal import comparison_report

        return _with_notes(comparison_report([self]), self.notes)

    def _provenance(self) -> Provenance:
        return _provenance_of(self.problem)


class Tuning(Reported, records.Tuning):
    """The precision that a subject needs. Every key of `to_dict()` is an attribute.

    >>> t = tune(lambda x: x / 3, 1, accuracy=20)
    >>> t.bits, t.backend, t.limited_by
    (19, Machine(19), 'resolution')
    """

    @classmethod
    def of(cls, record: records.Tuning) -> Self:
        values = _fields_of(record)
        values["curve"] = list(map(_reported, record.curve))
        values["assigned"] = record.assigned and _reported(record.assigned)
        return cls(**values)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Keep the format of each line, for `load_mixed`, `--mixed` and suites."""
        if not isinstance(self.backend, Mixed):
            why = "none was found" if self.per_line else "tune with per_line=True"
            raise InputError(f"there is no assignment to save: {why}")
        save_mixed(self.backend, path)

    def __str__(self) -> str:
        from sobit.report.terminal import tuning_report

        return _with_notes(tuning_report(self), self.notes)

    def _provenance(self) -> Provenance:
        return _provenance_of(self.curve[0].problem)


class Bound(Reported, bound_record.Bound):
    """The largest error over ranges of inputs. Every key of `to_dict()` is an attribute.

    >>> b = bound(lambda x: x + 0, Range(1, 2), backend="float32", seconds=0)
    >>> b.status, b.upper, b.lower <= b.upper
    ('ok', Fraction(1, 16777216), True)
    """

    @classmethod
    def of(cls, record: bound_record.Bound) -> Self:
        return cls(**_fields_of(record))

    def __str__(self) -> str:
        from sobit.report.terminal import bound_report

        return _with_notes(bound_report(self.to_dict()), self.notes)

    def _provenance(self) -> Provenance:
        return _provenance_of(self.problem)


def _with_notes(report: RenderableType, notes: Sequence[str]) -> str:
    from sobit.report.text import plain, printable

    lines = [f"note: {printable(note)}" for note in notes]
    return "\n".join([plain(report), *([""] if lines else []), *lines])


def _reported(trial: records.Comparison | bound_record.Bound) -> Comparison | Bound:
    return Bound.of(trial) if isinstance(trial, bound_record.Bound) else Comparison.of(trial)


def _fields_of(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _provenance_of(subject: Subject | Ranged | None) -> Provenance:
    """Return the hashes of a function's file and inputs, or of a fit's data."""
    from sobit.report.provenance import Provenance, file_hashes

    if isinstance(subject, RangedFunction):
        subject = subject.subject.with_changes(inputs=())  # the page states the ranges
    if isinstance(subject, FunctionSubject):
        code = getattr(subject.function, "__code__", None)
        files = file_hashes([Path(code.co_filename)] if code else [])
        inputs = {f"input {k}": values for k, values in enumerate(subject.inputs, 1)}
    else:
        files = {}
        names = ("points",) if is_ranged(subject) else ("points", "values", "at")
        inputs = {name: getattr(subject, name) for name in names if hasattr(subject, name)}
    return Provenance(hashes=files | {name: _digest(values) for name, values in inputs.items()})


def _digest(values: Any) -> str:
    """Return a SHA-256 of the shape and the exact values, however they were spelled."""
    exact = Exact(budget=2**32).array(values)
    return hashlib.sha256(repr(exact.shape).encode() + exact.to_bytes()).hexdigest()
