"""Comparisons as assertions, for a test suite."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sobit.api.bound import bound, ranged_of
from sobit.api.compare import compare, subject_of
from sobit.api.results import Bound, Comparison
from sobit.verify import Subject

__all__ = ["assert_accurate"]


def assert_accurate(
    algorithm: Callable[..., Any] | Subject, /, *inputs: Any, accuracy: float = 40, **options: Any
) -> Comparison | Bound:
    """Raise an AssertionError that holds the report, unless the error is at most 2**-accuracy.

    A run that overflows, has no reference or was not measured in full fails too. `options` are the
    keywords of `compare`, such as `bits`, `backend`, `relative`, `elementwise` and `params`.
    Returns the comparison. With a `Range` among the inputs, `bound` must prove the accuracy.

    >>> assert_accurate(lambda x: x / 3, 1.0, backend="float32", accuracy=23).passed
    True
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    is_ranged = ranged_of(subject_of(algorithm, inputs, None)) is not None
    result = (bound if is_ranged else compare)(algorithm, *inputs, accuracy=accuracy, **options)
    if not result.passed:
        raise AssertionError(str(result))
    return result
