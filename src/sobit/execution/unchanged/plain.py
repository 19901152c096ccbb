"""The plain call: the user's function on plain numbers, with nothing of sobit's inside it."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Sequence
from copy import copy
from functools import partial
from types import CodeType, FrameType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from sobit.arithmetic.scalars.dtypes import kind_of
from sobit.execution.outputs import map_leaves, name_leaves
from sobit.execution.places import counts_as_caller
from sobit.execution.subject import FunctionSubject
from sobit.execution.unchanged import state
from sobit.execution.unchanged.inputs import as_outputs, inputs_of, plain_input
from sobit.execution.unchanged.origins import is_users

DISAGREEMENT = (
    "two plain calls from the same state give different results: seed any random generator inside"
    " the function, or pass it in params, and keep no state between calls"
)
ANOTHER_COURSE = (
    "the function took another course under sobit than when it is called plainly, so the figures"
    " would be of another program: does it ask for the class, the identity or the text of its"
    " numbers, as `match`, `is` and `str` do?"
)
NOT_PLAINLY = (
    "The plain call does not fail so: this step cannot take sobit's numbers. Write it with"
    " operators and the functions in docs/arrays.md"
)
SAME_PROGRAM = 1e-6
"""How far the same program's results may differ: BLAS rounds by how memory is aligned."""

_LEAST_PATIENCE = 2.0  # seconds


class TooLong(Exception):
    """A plain call had not ended in its time."""


class _Stop(BaseException):
    """Ends a plain call, past any `except Exception` in it."""


class Outcome(NamedTuple):
    """What a plain call returned, in tuples, lists and dicts; or else the error that it raised."""

    returned: Any = None
    error: Exception | None = None

    @property
    def leaves(self) -> dict[str, Any]:
        return name_leaves(self.returned)[1]


def patience(seconds: float) -> float:
    """Return how long to wait for a plain call, when a run in a backend took `seconds`."""
    return max(_LEAST_PATIENCE, 5 * seconds)


def twice(subject: FunctionSubject, native: bool) -> list[list[Any]]:
    """Return two copies of the inputs that the twins of a run start from."""
    return [inputs_of(subject, partial(plain_input, native=native)) for _ in range(2)]


def alike(first: Outcome, second: Outcome, *, tolerance: float = 0) -> bool:
    """Say whether two calls ended alike. `tolerance` is relative to the largest of an output."""
    if first.error or second.error:
        too_long = any(isinstance(each.error, TooLong) for each in (first, second))
        return too_long or type(first.error) is type(second.error)
    left, right = first.leaves, second.leaves
    return left.keys() == right.keys() and all(close(left[k], right[k], tolerance) for k in left)


def close(left: Any, right: Any, tolerance: float) -> bool:
    """Say whether two plain outputs have one shape, and the same numbers to a `tolerance`."""
    x, y = np.asarray(left), np.asarray(right)
    if x.shape != y.shape or not {kind_of(x.dtype), kind_of(y.dtype)} <= set("biufc"):
        return x.shape == y.shape and (x.dtype == object or np.array_equal(x, y))
    with np.errstate(all="ignore"):
        allowed = tolerance and tolerance * np.max(abs(1.0 * x), initial=0, where=np.isfinite(x))
        return bool(np.all((x == y) | ((x != x) & (y != y)) | (abs(1.0 * x - y) < allowed)))


def plain_calls(
    subject: FunctionSubject, inputs: Sequence[Sequence[Any]], seconds: float
) -> list[Outcome]:
    """Call the function on each set of inputs in turn, and then undo all that the calls changed.

    Between the calls only `params` and the global generators are restored, so a function that
    keeps other state shows it. A call that takes more than `seconds` ends with TooLong.
    """
    surroundings = state.Snapshot(with_floats=True)
    for function in (subject.function, *subject.params.values()):
        if type(function) is FunctionType:
            cells = function.__closure__ or ()
            surroundings.add_surroundings(function.__code__, function.__globals__, *cells)
    try:
        return [_call(subject, each, seconds, surroundings) for each in inputs]
    finally:
        surroundings.restore()


def _call(
    subject: FunctionSubject, inputs: Sequence[Any], seconds: float, surroundings: state.Snapshot
) -> Outcome:
    args, kwargs = subject.arguments(inputs)
    with (
        state.preserved(subject.function, subject.params, with_floats=True),
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
    ):
        try:
            with _Trace(seconds, surroundings):
                returned = as_outputs(subject.function(*args, **kwargs))
            return Outcome(map_leaves(returned, lambda _, leaf: copy(leaf)))
        except _Stop:
            return Outcome(error=TooLong(f"the plain call had not ended after {seconds:.0f} s"))
        except Exception as error:
            return Outcome(error=error)


class _Trace:
    """Watches the clock at each line, since a loop may end in one arithmetic and not in another.

    Each function that is entered has its surroundings saved, before it can change them. An import
    is left alone: it must be neither cut short nor undone.
    """

    def __init__(self, seconds: float, surroundings: state.Snapshot) -> None:
        self._deadline, self._surroundings = time.monotonic() + seconds, surroundings
        self._entered: set[CodeType] = set()
        self._import_began: float | None = None

    def __enter__(self) -> None:
        self._before = sys.gettrace()
        sys.settrace(self._on_call)

    def __exit__(self, *_: object) -> None:
        sys.settrace(self._before)

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        code = frame.f_code
        if self._import_began is not None or counts_as_caller(code.co_filename):
            return None
        if code.co_name == "_find_and_load":
            self._import_began = time.monotonic()
            return self._in_import
        if code not in self._entered:
            self._entered.add(code)
            if is_users(frame.f_globals):
                self._surroundings.add_surroundings(code, frame.f_globals)
                self._surroundings.add(*map(frame.f_locals.get, code.co_freevars))
        return self._on_line

    def _on_line(self, frame: FrameType, event: str, argument: Any) -> None:
        if time.monotonic() > self._deadline:
            raise _Stop

    def _in_import(self, frame: FrameType, event: str, argument: Any) -> None:
        if event == "return" and self._import_began is not None:
            self._deadline += time.monotonic() - self._import_began
            self._import_began = None
            self._surroundings.forget()  # the module may have entered itself in what was saved
            self._entered.clear()
