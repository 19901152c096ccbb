"""One run of a subject on a watched backend, and what came of it."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeGuard

import numpy as np

from sobit.arithmetic import Array, Ball, Enclosed, Exact, Float
from sobit.arithmetic.core.dispatch import explained
from sobit.arithmetic.scalars.dtypes import kind_of
from sobit.errors import Inexact, InputError, SobitError
from sobit.execution.outputs import LARGE_OUTPUT, Outputs, Values, name_leaves, values_of
from sobit.execution.places import failing_place, written
from sobit.execution.subject import FunctionSubject, Subject
from sobit.execution.tape import Taped
from sobit.execution.unchanged.origins import is_sobits
from sobit.execution.unchanged.provenance import Findings
from sobit.execution.unchanged.session import Session, Setting
from sobit.execution.watched import Watched


@dataclass(eq=False)
class Run:
    """A run that either returned `outputs` or stopped with `error`.

    `leaves` are the outputs still in the backend, and `enclosed` those whose last step an exact
    run cannot take. `twin_outputs` is what the twins of a followed function came to.
    """

    backend: Watched
    findings: Findings = field(default_factory=Findings)
    outputs: Outputs = field(default_factory=lambda: Outputs(None, {}))
    error: Exception | None = None
    leaves: dict[str, Array] = field(default_factory=dict)
    enclosed: dict[str, Enclosed] = field(default_factory=dict)
    twin_outputs: Any = None
    seconds: float = 0.0
    again: Any = None
    """Repeats a taped run, given a function that adjusts its new backend."""

    @property
    def message(self) -> str:
        """What stopped the run, and where."""
        text = " ".join(str(self.error).split())
        if not isinstance(self.error, SobitError):
            text = f"{type(self.error).__name__}: {text}".removesuffix(": ")
        place = self.backend.escape or (failing_place(self.error) if self.error else None)
        return text if place is None else f"{written(place)}: {text}"

    def enclose(self, bits: int) -> None:
        """Finish the enclosed outputs of an exact run in balls of `bits` bits."""
        try:
            balls = {name: values_of(x.evaluate(bits), True) for name, x in self.enclosed.items()}
        except SobitError as error:
            self.error = error
        else:
            self.outputs.values.update(balls)
            self.error = None

    def collect(self, returned: Any) -> None:
        """Take what the subject returned for this run's outputs."""
        structure, leaves = name_leaves(returned)
        if not leaves:
            raise InputError("the algorithm returned nothing to compare")
        values = {name: self._read(name, leaf) for name, leaf in leaves.items()}
        self.outputs = Outputs(structure, values)

    def _read(self, name: str, leaf: Any) -> Values:
        backend = self.backend
        if isinstance(leaf, Enclosed) and isinstance(backend.inner, Exact):
            self.enclosed[name] = Enclosed(leaf.function, list(map(backend.plain, leaf.arguments)))
            return Values(np.empty(0, dtype=object))  # until `enclose` is called
        if isinstance(leaf, Enclosed):
            leaf = leaf.function(*leaf.arguments)
        if isinstance(leaf, Array) or _holds_arrays(leaf):
            self.leaves[name] = backend.promoted(leaf).operand(leaf)
            return values_of(backend.plain(self.leaves[name]), isinstance(backend.inner, Ball))
        return plain_values(name, leaf)


def is_followed(subject: Subject) -> TypeGuard[FunctionSubject]:
    """Say whether a subject is someone's plain function, and not written for any backend."""
    return isinstance(subject, FunctionSubject) and not is_sobits(subject.function)


def run(subject: Subject, watch: Callable[[], Watched], setting: Setting) -> Run:
    """Run a subject on a new backend from `watch`, and keep whatever error stops it."""
    result = _run(subject, watch, setting)
    if isinstance(result.backend, Taped):
        result.again = lambda adjust: _run(subject, lambda: adjust(watch()), setting)
    return result


def _run(subject: Subject, watch: Callable[[], Watched], setting: Setting) -> Run:
    if not is_followed(subject):
        backend = watch()
        return _attempt(Run(backend), partial(subject.run, backend, backend.input))
    extended, lenient = setting.numpy_rounds, False
    while True:
        session = Session(watch(), setting, extended, lenient)
        result = _attempt(Run(session.watched, session.findings), partial(session.run, subject))
        has_failed = result.error is not None and not isinstance(result.error, SobitError)
        if session.needs_extension and not (extended or isinstance(result.error, Inexact)):
            extended = True
        elif session.needs_leniency and has_failed and not (lenient or setting.native):
            lenient = True
        else:
            break
    result.twin_outputs = session.twin_outputs
    return result


def _attempt(result: Run, compute: Callable[[], Any]) -> Run:
    backend, started = result.backend, time.monotonic()
    try:
        returned = compute()
        backend.log.closed = True  # an exact run will not take the decisions of an Enclosed
        result.collect(returned)
    except MemoryError:
        raise
    except Exception as error:
        result.error = explained(error)
    for place in backend.readings:
        result.findings.unmeasured.setdefault(place, "numbers are read out of the backend")
    if stop := backend.failure or backend.log.failure or result.error:  # even if it was caught
        _release_frames(result.error)
        result = Run(backend, result.findings, error=stop)
    result.seconds = time.monotonic() - started
    return result


def _release_frames(error: BaseException | None) -> None:
    """Free the arrays that a traceback keeps alive. Its lines stay."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def _holds_arrays(leaf: Any) -> bool:
    is_objects = isinstance(leaf, np.ndarray) and leaf.dtype == object
    return is_objects and any(isinstance(item, Array) for item in leaf.flat)


def plain_values(name: str, leaf: Any) -> Values:
    """Read an output that is in no backend, such as a count, as it stands."""
    if leaf is None or isinstance(leaf, str | bytes):
        hint = ": is a return statement missing?" if leaf is None else ""
        raise InputError(f"output {name!r} is {leaf!r:.40}, not a number or an array{hint}")
    try:
        is_doubles = type(leaf) is np.ndarray and kind_of(leaf.dtype) in "fc"
        if is_doubles and leaf.real.itemsize <= 8 and leaf.size >= LARGE_OUTPUT:
            return values_of(Float("float64").array(leaf), enclosures=False)
        return values_of(Exact().array(leaf), enclosures=False)
    except InputError as error:
        raise InputError(f"output {name!r}: {error}") from None
