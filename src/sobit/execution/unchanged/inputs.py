"""A subject's inputs as plain code gets them, and its outputs as a comparison takes them."""

from __future__ import annotations

import dataclasses
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from sobit.arithmetic import Array, exact_ratios
from sobit.arithmetic.core.coercion import holds_complex
from sobit.arithmetic.core.complex import split
from sobit.arithmetic.scalars.dtypes import kind_of
from sobit.arithmetic.scalars.reading import is_number
from sobit.arithmetic.scalars.writing import each, nearest_double
from sobit.errors import NotFinite
from sobit.execution.outputs import Remark, same_kind
from sobit.execution.subject import FunctionSubject
from sobit.execution.unchanged.memory import as_class, strided_copy
from sobit.execution.unchanged.origins import origin_of
from sobit.execution.unchanged.pairs import is_float

_DEEPEST = 8  # objects may refer to each other in a circle


def inputs_of(subject: FunctionSubject, convert: Callable[[Any], Any]) -> list[Any]:
    """Return a subject's inputs, with `convert` applied to each array or number of them."""

    def converted(given: Any) -> Any:
        if subject.keeps_lists and isinstance(given, list | tuple):
            return same_kind(given, list(map(converted, given)))
        return convert(given)

    return list(map(converted, subject.inputs))


def plain_input(given: Any, native: bool) -> Any:
    """Return a new copy of an input: a number, or an array even if it was a list.

    Floats keep their type, and truth values stay. Integers stay if `native`. All else is doubles.
    """
    kept = "bfciu" if native else "bfc"
    if type(given) in (bool, float, complex) or (native and type(given) is int):
        return given
    if isinstance(given, np.generic) and kind_of(given.dtype) in kept:
        return given
    array = _as_numpy_reads(given)
    if kind_of(array.dtype) in kept:
        is_subclass = isinstance(given, np.ndarray) and not isinstance(given, np.ma.MaskedArray)
        return as_class(strided_copy(array), given) if is_subclass else strided_copy(array)
    if holds_complex(given):
        real, imag = map(_doubles, split(given))
        doubles = np.asarray(real + 1j * imag)
    else:
        doubles = _doubles(given)
    return doubles if doubles.ndim or isinstance(given, np.ndarray) else doubles.item()


def _as_numpy_reads(given: Any) -> Any:
    """Return numpy's array of an input, or one of no numbers if it must be read exactly."""
    with suppress(ValueError, TypeError):  # reading it exactly will name the cause
        if not isinstance(given, Array) and not np.ma.is_masked(given):
            return np.asarray(given)
    return np.array(None)


def _doubles(given: Any) -> Any:
    if (array := _as_numpy_reads(given)).dtype.kind in "iu":
        return array.astype(float)
    if array.dtype == object and set(map(type, array.flat)) <= {Fraction, int}:
        with suppress(OverflowError):  # Python rounds each of these once
            return array.astype(float)

    def double(item: Any) -> float:
        return float(item) if is_float(item) else float(_doubles(item))

    try:
        numerators, denominators = exact_ratios(given)
    except NotFinite:
        if not np.ndim(given):
            raise
        return each(double, np.array(given, dtype=object)).astype(float)
    ratio = np.frompyfunc(lambda p, q: nearest_double(Fraction(p, q)), 2, 1)
    return np.asarray(ratio(numerators.astype(object), denominators.astype(object)), float)


def is_nonfinite(thing: Any) -> bool:
    return is_float(thing) and not np.isfinite(thing).all()


def as_outputs(returned: Any, depth: int = 0) -> Any:
    """Return a result in tuples, lists and dicts alone.

    An iterator gives a list, and an object a dict of its attributes.
    """
    if isinstance(returned, str) and depth:
        return Remark(returned)
    if isinstance(returned, Mapping):
        return {key: as_outputs(x, depth + 1) for key, x in returned.items() if not callable(x)}
    if isinstance(returned, tuple | list):
        return same_kind(returned, [as_outputs(item, depth + 1) for item in returned])
    if isinstance(returned, Iterator | deque):
        return [as_outputs(item, depth + 1) for item in returned]
    if _is_record(returned) and depth < _DEEPEST:
        attributes = {name: getattr(returned, name, None) for name in _field_names(returned)}
        return as_outputs(attributes, depth + 1)
    return returned


def _is_record(thing: Any) -> bool:
    """Say whether an object is a holder of attributes, and not itself a number or an array."""
    origin = origin_of(type(thing))
    if origin in ("sobit", "opaque") or is_number(thing) or isinstance(thing, np.ndarray):
        return False
    return origin == "user" or hasattr(thing, "__dict__")


def _field_names(record: Any) -> list[str]:
    if dataclasses.is_dataclass(record):
        return [field.name for field in dataclasses.fields(record)]
    return [*getattr(record, "__dict__", getattr(record, "__slots__", ()))]
