"""`sobit.bound`: the largest error over ranges of inputs, proved and attained."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from sobit.api.backends import on_a_failure_by_default
from sobit.api.compare import backend_of, subject_of
from sobit.api.results import Bound
from sobit.arithmetic import Backend
from sobit.errors import InputError
from sobit.options import keywords_of
from sobit.verify import FunctionSubject, Subject
from sobit.verify.bound.prover import NOT_FOR_BOUNDS, Prover
from sobit.verify.bound.ranges import Ranged, RangedFunction, holds_range, is_ranged
from sobit.verify.options import Options


@keywords_of(Options, without=NOT_FOR_BOUNDS)
def bound(
    algorithm: Callable[..., Any] | Subject,
    /,
    *inputs: Any,
    bits: int | None = None,
    backend: Backend | str | None = None,
    params: Mapping[str, Any] | None = None,
    seconds: float | None = None,
    seed: int = 0,
    **options: Any,
) -> Bound:
    """Prove a bound on the error for all the inputs in some ranges, and find one that nears it.

    Args:
        algorithm: As for `compare`. A `FitProblem` has a `Range` for its values.
        inputs: As for `compare`, with a `Range` for each that varies.
        bits: S, for the paper's machine with rounding to nearest; by default 64.
        backend: A `Machine`, `Float` or `Fixed`, or its name. `Native()` gets no proof.
        params: Keyword arguments that are passed on untouched.
        seconds: The time for tightening the bound and for the search; by default 5. The first
            bound and the witness's comparison are always finished, however long they take.
        seed: The seed of the search.
        {options}

    >>> from sobit import Range
    >>> b = bound(lambda x: x * x, Range(0, 1), bits=8, round_inputs=True, seconds=1)
    >>> b.lower <= b.upper <= 2**-9
    True
    """
    ranged = ranged_of(subject_of(algorithm, inputs, params))
    if ranged is None:
        raise InputError(
            "bound needs a sobit.Range among the inputs, by itself or in a list or a tuple; for"
            " numbers, use compare"
        )
    prover = Prover(ranged, Options(**options), seconds, seed)
    record = prover.bound(backend_of(bits, backend))
    if bits is None and backend is None:
        record.notes.extend(on_a_failure_by_default(record.status, "backend='float64'"))
    return Bound.of(record)


def ranged_of(subject: Subject | Ranged) -> Ranged | None:
    """Return a subject as one with ranges, or None if it has none."""
    if isinstance(subject, FunctionSubject):
        for name, value in subject.params.items():
            if holds_range(value):
                raise InputError(
                    f"params are passed untouched: give the range of {name} as an input"
                )
        return RangedFunction(subject) if holds_range(subject.inputs) else None
    return subject if is_ranged(subject) else getattr(subject, "ranged", None)
