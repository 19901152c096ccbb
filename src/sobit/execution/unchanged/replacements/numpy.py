"""The callables of numpy that are no routines: those about types, and those that iterate."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sobit.arithmetic.core import dispatch
from sobit.arithmetic.scalars.dtypes import kind_of
from sobit.execution.unchanged import within_scipy
from sobit.execution.unchanged.operands import Operands, floats_in, mapped
from sobit.execution.unchanged.replacements.registry import Callee, given_first, replaces
from sobit.execution.unchanged.values import Value, twin_of

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session


@replaces(np.ndarray.__new__)
def _new_array(session: Session, /, *args: Any, **kwargs: Any) -> Any:
    return session.subclasses.new(*args, **kwargs)


@replaces(np.finfo)
def _finfo(session: Session, dtype: Any) -> Any:
    return session.formats.finfo(dtype)


@replaces(np.result_type)
def _result_type(session: Session, *things: Any) -> Any:
    values = [x for x in things if isinstance(x, Value)]
    own = [x for x in things if session.formats.is_own(x)]
    if (values or own) and not session.setting.native:
        dtype = session.formats.dtype(values[0]) if values else own[0]
        if np.result_type(*map(twin_of, things)).kind == "c":
            return np.dtype(np.result_type(dtype, 1j), metadata=dict(dtype.metadata or {}))
        return dtype
    return np.result_type(*map(twin_of, things))


@replaces(np.fromiter)
def _from_iterator(session: Session, iter: Any, dtype: Any, count: int = -1) -> Any:
    items = list(itertools.islice(session.hooks.each(iter), None if count < 0 else count))
    return session.conversions.call(np.array, (items, dtype), {})


@replaces(np.broadcast)
class _Broadcast:
    def __init__(self, session: Session, *operands: Any) -> None:
        self._arrays = session.callees.swapped(np.broadcast_arrays)(*operands)
        first = self._arrays[0]
        self.shape, self.size, self.ndim = first.shape, first.size, first.ndim

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(x.flat for x in self._arrays), strict=True)


@replaces(getattr(np._core._multiarray_umath, "_array_converter", None))  # type: ignore[attr-defined]
class _Converter(tuple[Any, ...]):
    """What numpy's own Python uses to take its arguments as arrays, and to wrap its result."""

    def __new__(cls, session: Session, *operands: Any) -> Self:
        return super().__new__(cls, map(session.callees.swapped(np.asarray), operands))

    def as_arrays(self, **_: Any) -> tuple[Any, ...]:
        return tuple(self)

    def result_type(self, *others: Any, ensure_inexact: bool = False) -> Any:
        return np.result_type(*map(twin_of, self), *others, *[0.0] * ensure_inexact)

    def wrap(self, result: Any, to_scalar: bool | None = None) -> Any:
        return result[()] if to_scalar and not result.ndim else result


@replaces(np.nditer)
class _NdIter:
    """numpy's own iterator steps through the twins, and says where each element is."""

    def __init__(
        self, session: Session, op: Any, flags: Any = (), *args: Any, **kwargs: Any
    ) -> None:
        if {"external_loop", "buffered", "reduce_ok"} & set(flags or ()):
            session.refuse("np.nditer cannot be followed with these flags: write the loop")
        self._is_single = not isinstance(op, list | tuple)
        arrays = [
            session.pairs.adopted(session.callees.swapped(np.asarray)(x))
            for x in ([op] if self._is_single else op)
        ]
        self._steps = np.nditer(
            list(map(twin_of, arrays)), [*(flags or ()), "multi_index"], *args, **kwargs
        )
        self._arrays = (
            arrays if self._is_single else session.callees.swapped(np.broadcast_arrays)(*arrays)
        )

    def __getattr__(self, name: str) -> Any:
        return self[0] if name == "value" and self._is_single else getattr(self._steps, name)

    def __getitem__(self, operand: int) -> Any:
        return self._arrays[operand][*self._steps.multi_index, ...]

    def __setitem__(self, operand: int, value: Any) -> None:
        self[operand][...] = value

    def __iter__(self) -> Iterator[Any]:
        for _ in self._steps:
            yield (
                self[0]
                if self._is_single
                else tuple(map(self.__getitem__, range(len(self._arrays))))
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._steps.close()


def _of_doubles(session: Session, function: Callee, /, *args: Any) -> Any:
    """Ask for the spacing of plain floats: a constant of their type, as `np.finfo(float)` is."""
    operands = Operands(session, args, {})
    if function is np.nextafter and within_scipy.is_called_from("scipy.integrate._ivp"):
        return within_scipy.next_time(session, args)
    if operands.reached:
        session.refuse(
            f"{dispatch.name_of(function)} of a computed number has no meaning over the reals:"
            " write abs(x) * np.finfo(x.dtype).eps"
        )
    return function(*operands.twins()[0])


_function: Any
for _function in (np.spacing, np.nextafter, math.ulp, math.nextafter):
    replaces(_function)(given_first(_of_doubles, _function))


def elementwise(session: Session, vectorized: np.vectorize, /, *args: Any, **kwargs: Any) -> Any:
    """Call an `np.vectorize`, with its function followed."""
    if vectorized.signature is not None:
        session.refuse("np.vectorize with a signature cannot be followed: write the loop")
    numpy, function = session.callees.swapped, session.callees.swapped(vectorized.pyfunc)
    given: dict[Any, Any] = dict(enumerate(args)) | kwargs
    varying = [key for key in given if key not in vectorized.excluded]
    arrays = numpy(np.broadcast_arrays)(*(numpy(np.asarray)(given[key]) for key in varying))
    results = []
    for items in zip(*(x.ravel().tolist() for x in arrays), strict=True):
        each = given | dict(zip(varying, items, strict=True))
        positional = [each.pop(k) for k in range(len(args))]
        results.append(function(*positional, **each))
    several = bool(results) and isinstance(results[0], tuple)
    columns = list(zip(*results, strict=True)) if several else [results]
    kinds: Any = vectorized.otypes or [np.asarray(twin_of(column[0])).dtype for column in columns]
    outputs = [
        numpy(np.array)(
            column,
            None
            if kind_of(np.dtype(kind)) == "f" and floats_in(mapped(list(column), twin_of))
            else kind,
        ).reshape(arrays[0].shape)
        for column, kind in zip(columns, kinds, strict=True)
    ]
    return tuple(outputs) if several else outputs[0]
