"""`sobit.compare`: how wrong a finite run is, where and why."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from sobit.api.backends import (
    DEFAULT_BITS,
    named_backend,
    on_a_failure_by_default,
    on_floats_in_fixed_point,
)
from sobit.api.results import Comparison
from sobit.arithmetic import Backend, Machine
from sobit.errors import InputError, Unsupported
from sobit.options import keywords_of
from sobit.verify import FunctionSubject, Subject, records
from sobit.verify.bound.ranges import NOT_A_NUMBER, holds_range
from sobit.verify.compare.driver import Comparer
from sobit.verify.options import Options


@keywords_of(Options)
def compare(
    algorithm: Callable[..., Any] | Subject,
    /,
    *inputs: Any,
    bits: int | None = None,
    backend: Backend | str | None = None,
    params: Mapping[str, Any] | None = None,
    **options: Any,
) -> Comparison:
    """Run `algorithm(*inputs, **params)` finitely and exactly, and bound the difference.

    Args:
        algorithm: A function of numbers and arrays that returns a number, an array, or a tuple,
            list or dict of them; or a subject such as `FitProblem`, which holds its own inputs.
        inputs: Each is put into the backend. Strings are read as exact decimals.
        bits: S, for the paper's machine with rounding to nearest; by default 64.
        backend: In place of `bits`, any backend that rounds, or a name: "float32", "q4.12",
            "native".
        params: Keyword arguments that are passed on untouched.
        {options}

    A run that overflows, is undefined or does not end gives a record with that status. Code that
    cannot be followed, such as compiled code, raises Unsupported.

    >>> compare(lambda x: x / 3, 1, bits=8).max_abs_error
    Fraction(1, 768)
    """
    is_default, backend = bits is None and backend is None, backend_of(bits, backend)
    if holds_range(inputs):
        raise InputError(NOT_A_NUMBER)
    record = Comparer(subject_of(algorithm, inputs, params), Options(**options)).compare(backend)
    refuse_escape(record)
    if is_default:
        record.notes.extend(
            on_floats_in_fixed_point(inputs, "backend='{}' or backend='native'")
            or on_a_failure_by_default(record.status, "backend='float64'")
        )
    return Comparison.of(record)


def backend_of(bits: int | None, backend: Backend | str | None) -> Backend:
    """Return the backend that was asked for, in either way or in none."""
    if bits is not None and backend is not None:
        raise InputError("give bits or backend, not both")
    chosen: Backend | None = named_backend(backend)
    return Machine(DEFAULT_BITS if bits is None else bits) if chosen is None else chosen


def subject_of(
    algorithm: Callable[..., Any] | Subject,
    inputs: tuple[Any, ...],
    params: Mapping[str, Any] | None,
) -> Subject:
    """Return a subject as it is, and make one of a function and its arguments."""
    if isinstance(algorithm, Subject) and not isinstance(algorithm, type):
        if inputs or params:
            raise InputError(f"{algorithm.name} holds its own inputs, and takes no more")
        return algorithm
    if not callable(algorithm):
        raise InputError(f"the algorithm must be a function or a FitProblem, not {algorithm!r:.60}")
    if params is not None and not isinstance(params, Mapping):
        raise InputError(f"params must be a dict of keyword arguments, not {params!r:.60}")
    named = getattr(algorithm, "func", algorithm)  # a functools.partial has no name of its own
    name = getattr(named, "__name__", type(named).__name__)
    return FunctionSubject(name, algorithm, inputs, params or {})


def refuse_escape(record: records.Trial) -> None:
    """Raise Unsupported if a user's function left the backend, which is theirs to mend."""
    if record.status == "unsupported" and isinstance(record.problem, FunctionSubject):
        raise Unsupported(record.message)
