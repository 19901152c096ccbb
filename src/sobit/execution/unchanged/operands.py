"""The arguments of one call: as numpy is to get them, and as the backend is."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import gmpy2
import numpy as np

from sobit.arithmetic import Array
from sobit.arithmetic.core.coercion import holds_complex
from sobit.arithmetic.core.operands import assembled
from sobit.arithmetic.scalars.dtypes import kind_of
from sobit.arithmetic.scalars.reading import is_number, ratio_of
from sobit.arithmetic.scalars.writing import each, nearest_double
from sobit.execution.unchanged.pairs import is_float
from sobit.execution.unchanged.values import Flat, Value

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

Arguments = tuple[tuple[Any, ...], dict[str, Any]]

_INERT = {int, bool, str, type(None), slice, range, type}


def mapped(thing: Any, change: Callable[[Any], Any]) -> Any:
    """Return nested lists and tuples with `change(leaf)` for each leaf."""
    kind = type(thing)
    if kind in _INERT:
        return thing
    if kind is list or kind is tuple:
        return kind([mapped(item, change) for item in thing])
    return change(thing)


def missing_as_nan(thing: Any) -> Any:
    """Return what is to become floats, with NaN for each None, as numpy takes it."""
    if type(thing) is list or type(thing) is tuple:
        return list(map(missing_as_nan, thing))
    return np.nan if thing is None else thing


def floats_in(thing: Any) -> list[Any]:
    """Return the plain floats and arrays of floats, complex ones too, in a result."""
    if isinstance(thing, dict):
        thing = list(thing.values())
    if isinstance(thing, list | tuple):
        return [each for item in thing for each in floats_in(item)]
    if isinstance(thing, np.ndarray) and thing.dtype == object:
        return floats_in(list(thing.flat))
    is_inexact = isinstance(thing, np.ndarray | np.generic) and kind_of(thing.dtype) in "fc"
    return [thing] if is_inexact or isinstance(thing, float | complex) else []


def takes_code(args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """Say whether a call is given a function to call back."""
    return any(callable(x) and not isinstance(x, type) for x in (*args, *kwargs.values()))


def _is_rational(thing: Any) -> bool:
    """Say whether this is a number that numpy holds as an object, or an array of such."""
    if isinstance(thing, np.ndarray):
        items = list(thing.flat) if thing.dtype == object else []
        return any(map(_is_rational, items)) and all(
            is_number(x) and not is_float(x) for x in items
        )
    return isinstance(thing, Fraction | Decimal | gmpy2.mpq) or hasattr(thing, "_mpf_")


def _is_exact(thing: Any) -> bool:
    return not any(isinstance(x, Array) or is_float(x) for x in np.ravel(thing))


def _double(number: Any) -> float:
    return nearest_double(Fraction(*ratio_of(number)))


class Operands:
    """`values` are the run's values among the arguments, and `floats` the plain floats."""

    def __init__(self, session: Session, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        self._session = session
        self.values: list[Value] = []
        self.floats: list[Any] = []
        self.has_rationals = False
        self.args, self.kwargs = args, kwargs
        self.args, self.kwargs = self._mapped(self._found)
        self._as_floats = bool(self.values or self.floats)

    @property
    def loses_digits(self) -> bool:
        """Whether the twins have doubles in place of exact numbers."""
        return self.has_rationals and self._as_floats

    def take_as_floats(self) -> bool:
        """Give numpy doubles for Fractions and the like, from now on. Say whether that is new."""
        is_new, self._as_floats = not self._as_floats, True
        return is_new

    @property
    def reached(self) -> bool:
        return any(x.reached for x in self.values) or not self._session.setting.plain_counts

    def twins(self) -> Arguments:
        """Return the arguments of the plain call."""
        return self._mapped(self._twin)

    def data(self) -> Arguments:
        """Return the arguments of the backend's routine."""
        return self._mapped(self._datum)

    def _mapped(self, change: Callable[[Any], Any]) -> Arguments:
        kwargs = {name: mapped(value, change) for name, value in self.kwargs.items()}
        return mapped(self.args, change), kwargs

    def _found(self, leaf: Any) -> Any:
        session = self._session
        leaf = session.hooks.seen(leaf)
        if isinstance(leaf, Array):
            self.values.append(leaf := session.own_value(leaf))
        elif is_float(leaf):
            self.floats.append(leaf)
        elif holds_complex(leaf) and not isinstance(leaf, list | tuple) and _is_exact(leaf):
            return self._found(session.pairs.untwinned(assembled(session.backend, leaf)))
        elif _is_rational(leaf):
            self.has_rationals = True
        elif isinstance(leaf, np.ndarray):
            if leaf.dtype == object and any(
                isinstance(x, Array | float | complex) for x in leaf.flat
            ):
                return self._found(session.callees.swapped(np.array)(leaf.tolist()))
        elif isinstance(leaf, list | tuple | deque):
            return mapped((tuple if isinstance(leaf, tuple) else list)(leaf), self._found)
        elif isinstance(leaf, Flat):
            return self._found(leaf.copy())
        elif (contents := session.objects.as_array(leaf)) is not leaf:
            return mapped(contents, self._found)
        return leaf

    def _twin(self, leaf: Any) -> Any:
        if isinstance(leaf, Value):
            return leaf.twin
        if self._session.formats.is_own(leaf):  # x.dtype, which a model answers for its own numbers
            real = np.asarray(self.values[0].twin).real.dtype if self.values else np.dtype(float)
            return np.result_type(real, 1j) if leaf.kind == "c" else real
        if self._as_floats and _is_rational(leaf):
            return (
                each(_double, leaf).astype(float)
                if np.ndim(leaf)
                else _double(np.asarray(leaf)[()])
            )
        return leaf

    def _datum(self, leaf: Any) -> Any:
        if isinstance(leaf, Value):
            return leaf.bare()
        if not is_float(leaf):
            return leaf
        meaning = self._session.provenance.meaning(leaf)
        return self._session.named_constant(meaning) if isinstance(meaning, str) else meaning
