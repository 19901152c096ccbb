"""One run of the user's function on a backend."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from sobit.arithmetic import Array, Enclosed, NumberFormat
from sobit.arithmetic.core.complex import from_parts
from sobit.errors import NotFinite, Overflow, SobitError, Undefined, Unsupported
from sobit.execution.extended import Extended
from sobit.execution.outputs import map_leaves
from sobit.execution.places import failing_place, running_place
from sobit.execution.subject import FunctionSubject
from sobit.execution.unchanged import inputs, state
from sobit.execution.unchanged.calls import Calls
from sobit.execution.unchanged.conversions import Conversions
from sobit.execution.unchanged.elements import Elements
from sobit.execution.unchanged.following import Callees
from sobit.execution.unchanged.formats import Formats
from sobit.execution.unchanged.hooks import Hooks
from sobit.execution.unchanged.objects import Objects
from sobit.execution.unchanged.operators import Operators
from sobit.execution.unchanged.pairs import Pairs, is_float
from sobit.execution.unchanged.provenance import Provenance
from sobit.execution.unchanged.subclasses import Subclasses
from sobit.execution.unchanged.texts import Texts
from sobit.execution.unchanged.values import Value
from sobit.execution.watched import Watched


@dataclass(frozen=True)
class Setting:
    """What both runs of a comparison agree on, and which of them this is.

    Attributes:
        number_format: The finite backend's.
        native: Types are numpy's own. Otherwise every float, and every integer input, is the
            backend's.
        numpy_rounds: This is the finite run of `Native`: each result is the twin's.
        plain_counts: An integer made from numbers that no input reached is plain Python's.
    """

    number_format: NumberFormat
    native: bool = False
    decimal_literals: bool = False
    numpy_rounds: bool = False
    plain_counts: bool = True


class NotRepeatable(SobitError):
    """A function does not do the same thing each time."""


class _NoValue(Undefined, ZeroDivisionError, ValueError):
    """Undefined, and also what Python raises for 1 / 0 or math.sqrt(-1), which code may catch."""


class Session:
    """The parts of one run, and the little that they share.

    Infinities and undefined values need the `extended` backend, which is slower. A run without it
    sets `needs_extension` when it meets one, and is then done again. Likewise a run that fails
    after setting `needs_leniency` is done again, `lenient`: single numbers then have the attributes
    of arrays, and `x.dtype` is the twin's.
    """

    def __init__(
        self, watched: Watched, setting: Setting, extended: bool, lenient: bool = False
    ) -> None:
        self.watched, self.setting = watched, setting
        self.backend: Watched | Extended = watched
        if extended or setting.numpy_rounds:
            self.backend = Extended(watched, lenient=setting.numpy_rounds)
        self.lenient = lenient
        self.needs_extension = self.needs_leniency = False
        self.inside_numpy: list[Any] = []
        self.surroundings = state.Snapshot(with_floats=False)
        self.twin_outputs: Any = None
        self.provenance = Provenance(setting.decimal_literals)
        self.findings = self.provenance.findings
        self.pairs, self.elements, self.formats = Pairs(self), Elements(self), Formats(self)
        self.calls, self.conversions = Calls(self), Conversions(self)
        self.operators, self.objects, self.callees = Operators(self), Objects(self), Callees(self)
        self.hooks, self.texts, self.subclasses = Hooks(self), Texts(self), Subclasses(self)

    def run(self, subject: FunctionSubject) -> Any:
        """Return the subject's outputs, with arrays of the watched backend for its values."""
        roots = subject.function, subject.params
        with state.preserved(*roots, with_floats=False) as given, np.errstate(all="ignore"):
            self.provenance.settled.update(given.floats)
            try:
                args, kwargs = subject.arguments(inputs.inputs_of(subject, self._input))
                returned = self.callees.swapped(subject.function)(*args, **kwargs)
                returned = inputs.as_outputs(returned)
                self.twin_outputs = map_leaves(returned, self._twin_output)
                return map_leaves(returned, self._output)
            finally:
                self.surroundings.remove_traces()

    def _input(self, given: Any) -> Any:
        plain = inputs.plain_input(given, self.setting.native)
        if not is_float(plain):
            return plain
        try:
            return self.pairs.input(given, plain)
        except NotFinite:
            self.needs_extension = True
            raise

    def _twin_output(self, _: str, leaf: Any) -> Any:
        leaf = self.hooks.seen(leaf)
        return np.copy(leaf.twin) if isinstance(leaf, Value) else leaf

    def _output(self, name: str, leaf: Any) -> Any:
        leaf = self.hooks.seen(leaf)
        if isinstance(leaf, Enclosed):
            return Enclosed(leaf.function, [self._output(name, x) for x in leaf.arguments])
        with self.computing():
            if isinstance(leaf, np.ndarray) and leaf.dtype == object:
                if any(isinstance(x, Array) for x in leaf.flat):
                    leaf = self.callees.swapped(np.array)(leaf.tolist())
            elif self.provenance.is_decimal(leaf) or inputs.is_nonfinite(leaf):
                leaf = self.pairs.constant(leaf)
            if not isinstance(leaf, Array):
                return leaf.copy() if isinstance(leaf, np.ndarray) else leaf  # it may be restored
            data = self.own_value(leaf).bare()
        if data.backend.is_complex:
            return from_parts(self._numbers(data.real), self._numbers(data.imag))
        return self._numbers(data)

    def _numbers(self, x: Array) -> Array:
        stored = x.storage
        if isinstance(self.backend, Extended):
            stored = self.backend.numbers(stored)
        return Array(self.watched, stored)

    # For the parts

    def own_value(self, x: Array) -> Value:
        """Return an array of this run as a value."""
        if not isinstance(x, Value):
            return self.pairs.untwinned(self.backend.promoted(x).operand(x))
        if x.session is not self:
            self.watched.stop(NotRepeatable("it uses a number that an earlier call left behind"))
        return x

    def entered(self, plain: Any) -> Array:
        """Return plain floats in the backend."""
        meaning = self.provenance.meaning(plain)
        with self.computing():
            if isinstance(meaning, str):
                return self.named_constant(meaning)
            return self.backend.promoted(meaning).operand(meaning)

    def named_constant(self, name: str) -> Array:
        return Array(self.backend, self.backend.function(name))

    def read_out(self, plain: Any) -> Any:
        """Take note that the code asked for a value's plain numbers by name, and return them."""
        self.provenance.read[id(plain)] = plain, running_place()
        return plain

    @contextmanager
    def computing(self, strict: bool = False) -> Iterator[None]:
        """Compute in the backend. If `strict`, what is undefined raises as it does in Python."""
        backend = self.backend
        if isinstance(backend, Extended):
            before, backend.strict = backend.strict, strict
        try:
            yield
        except (Undefined, Overflow, NotFinite) as error:
            if not strict or isinstance(error, NotFinite):
                self.needs_extension |= not isinstance(error, np.linalg.LinAlgError)
            elif type(error) is Undefined:
                raise _NoValue(*error.args) from None
            raise
        finally:
            if isinstance(backend, Extended):
                backend.strict = before

    def postponed(self, fault: SobitError) -> Callable[[], SobitError]:
        """Take back a fault, and return what brings it about again if the result is needed."""
        watched, place = self.watched, failing_place()
        ended_run, needed_extension = watched.failure is fault, self.needs_extension
        watched.failure, self.needs_extension = None, False

        def again() -> SobitError:
            self.needs_extension |= needed_extension
            if ended_run or not needed_extension:
                watched.failure, watched.escape = fault, place
            return fault

        return again

    def refuse(self, message: str) -> NoReturn:
        self.watched.stop(Unsupported(message))
