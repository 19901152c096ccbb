"""The figures of a record: the errors that were measured, and what explains them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit import progress
from sobit.arithmetic.core.number_format import NumberFormat
from sobit.arithmetic.scalars.writing import to_fraction
from sobit.execution.run import Run
from sobit.execution.tape import Taped
from sobit.verify.blame import Blame, Target, blame
from sobit.verify.measure import Measurement
from sobit.verify.records import Comparison


def with_findings(
    record: Comparison, measurement: Measurement, finite: Run, formats: dict[str, NumberFormat]
) -> Comparison:
    """Return `record` with the errors of the run `finite`, and with blame if that was taped."""
    worst = measurement.worst_output(record.measure)
    explained = dict(vars(_blame(record, measurement, finite, worst)))
    notes = [*record.notes, *_on_zeros(record, measurement), *filter(None, [explained.pop("note")])]
    return replace(
        record,
        bits=record.bits if worst is None else formats[worst].bits,
        notes=notes,
        max_abs_error=to_fraction(measurement.absolute.high),
        sharp=measurement.absolute.sharp,
        max_rel_error=to_fraction(measurement.relative.high),
        max_elementwise_error=measurement.elementwise_bound(),
        least_accurate=measurement.least_accurate(),
        wrong_zeros=measurement.wrong_zeros,
        worst_output=worst,
        outputs={
            name: each.to_record(formats[name], record.elementwise)
            for name, each in measurement.differences.items()
        },
        **explained,
    )


def _blame(record: Comparison, measurement: Measurement, finite: Run, output: str | None) -> Blame:
    if not isinstance(finite.backend, Taped) or output is None:
        return Blame()
    difference = measurement.differences[output]
    index = difference.worst_index(record.elementwise)
    quantity = []
    if output in finite.leaves and not finite.backend.dropped:
        leaf = finite.leaves[output]
        parts = leaf.storage if leaf.backend.is_complex else [leaf.storage]
        weights = difference.direction(index) if difference.is_complex else [1]
        nodes = (int(np.asarray(part[1])[index]) for part in parts)
        quantity = list(zip(nodes, weights, strict=False))
    target = Target(quantity, *difference.value_and_error(index))
    divergence = next(iter(record.divergences), None)

    def rerun(nodes: NDArray[Any]) -> Any:
        with progress.stage("Second run, for blame"):
            return finite.again(lambda tape: tape.keeps_only(nodes)).backend

    names = getattr(record.problem, "paper_names", {})
    return blame(finite.backend, rerun, target, divergence, names)


def _on_zeros(record: Comparison, measurement: Measurement) -> Iterator[str]:
    """Count the elements that the elementwise error leaves out, unless there is no error at all."""
    count = sum(each.zeros for each in measurement.differences.values())
    if count and (record.elementwise or measurement.absolute.low):
        doubtful = any(each.doubtful_zeros for each in measurement.differences.values())
        wrong = measurement.wrong_zeros
        names = [name for name, each in measurement.differences.items() if each.zeros]
        where = f" of {', '.join(names[:3])}{', ...' * (len(names) > 3)}"
        counts = (
            f"; the finite run has roundoff in {wrong:,} of them, which the absolute error counts"
        )
        yield (
            f"the elementwise error leaves out {count:,} element{'s' * (count > 1)}{where}"
            f" whose true value is 0{' or cannot be told from 0' * doubtful}{counts * bool(wrong)}"
        )
