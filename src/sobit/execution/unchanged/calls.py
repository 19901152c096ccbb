"""One call of numpy or `math`, done twice: by the library on the twins, and in the backend."""

from __future__ import annotations

import math
import operator
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.arithmetic.core import dispatch
from sobit.arithmetic.core.coercion import holds_complex
from sobit.arithmetic.core.masks import OpenMask
from sobit.arithmetic.core.operands import assembled
from sobit.errors import Inexact, Overflow, SobitError, StepLimit, Undecided, Undefined, Unsupported
from sobit.execution.places import running_place
from sobit.execution.unchanged import reconciling
from sobit.execution.unchanged.operands import Operands, floats_in, mapped
from sobit.execution.unchanged.overwriting import OnCopies
from sobit.execution.unchanged.pairs import is_float
from sobit.execution.unchanged.routing import Routine, call_routine, routine_of
from sobit.execution.unchanged.signatures import with_keywords
from sobit.execution.unchanged.values import Block, Pending, Value, method

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

_OF_FORM = {
    *(np.shape, np.ndim, np.size, np.isscalar, np.iterable, np.iscomplexobj, np.isrealobj),
    *(np.shares_memory, np.may_share_memory, np.isfortran, np.can_cast, np.broadcast_shapes),
    np.lib.stride_tricks.as_strided,
    *(np.diag_indices_from, np.tril_indices_from, np.triu_indices_from, method("setflags")),
}
"""These look at no value, so the twin's answer is the answer."""

_APPROXIMATE = {np.isclose, np.allclose, math.isclose}
"""These round inside, although they return no float."""

_TO_WHOLE = {np.floor, np.ceil, np.trunc, np.fix, np.rint, np.floor_divide, operator.floordiv}

_WRITING = {
    *(np.copyto, np.fill_diagonal, np.put, np.place, np.putmask, np.put_along_axis),
    *map(method, ("fill", "sort", "partition", "put")),
}
"""These write to their first argument, as does the method `at` of a ufunc."""


class _Refusal(Exception):
    """The backend has no routine for a call that numpy accepts."""


class Calls:
    """Does the calls of one run."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def call(
        self,
        function: Any,
        args: tuple[Any, ...],
        kwargs: dict[str, Any],
        routine: Routine | None = None,
        strict: bool = False,
    ) -> Any:
        """Return `function(*args, **kwargs)`, computed in the backend by its routine or `routine`.

        If `strict`, a result without a value is an error at once, as it is for Python's floats.
        """
        session = self._session
        if routine is None:
            if function is np.where and len(args) == 3 and type(args[0]) is OpenMask:
                return self._where(*args)
            if override := session.subclasses.override(function, args):
                return override(*args[1:], **kwargs)
            if session.conversions.converts(function):
                return session.conversions.call(function, args, kwargs)
            args, kwargs = with_keywords(function, args, kwargs)
            if kwargs.get("out") is ...:  # which asks for an array even if it has no axes
                return self.call(
                    np.asarray, (self.call(function, args, kwargs | {"out": None}),), {}
                )
            if kwargs.get("out") is not None or (
                isinstance(function, np.ufunc) and "where" in kwargs
            ):
                return self._into(function, args, kwargs)
        writes = bool(args) and _writes(function, args, kwargs)
        if writes:
            args = session.pairs.adopted(args[0]), *args[1:]
        operands = Operands(session, args, kwargs)
        if writes and not isinstance(args[0], Value):
            return self._write_plainly(function, args, kwargs)
        is_scipys = routine is None and hasattr(routine_of(function), "mirrors_scipy")
        library = OnCopies(function) if is_scipys else function
        plain, failure = self.on_twins(library, operands, strict)
        if failure is None and not writes:
            settled = self._without_backend(function, operands, plain)
            if settled is not NotImplemented:
                return settled
        try:
            result = self._in_backend(function, operands, routine, strict, plain, failure)
        except _Refusal as refusal:
            return session.callees.lacking(function, args, kwargs, str(refusal))
        for overwritten in library.overwritten if is_scipys else ():  # as overwrite_a allows
            for x in operands.values:
                if x.twin is overwritten:
                    x[...] = np.nan
        if writes and isinstance(target := operands.args[0], Block):
            target.buffer.reached |= operands.reached
            if session.setting.numpy_rounds:
                target[...] = target
        return result

    def _where(self, mask: OpenMask, x: Any, y: Any) -> Any:
        """Pick floats by a mask that is not yet decided. The twin may pick as it likes."""
        operands = Operands(self._session, (x, y), {})
        if not (operands.values or operands.floats):
            return np.where(np.asarray(mask), x, y)
        plain = np.where(np.ones(mask.shape, bool), *operands.twins()[0])
        with self._session.computing():
            choices = (assembled(self._session.backend, each) for each in operands.data()[0])
            data = dispatch.IMPLEMENTATIONS[np.where](mask, *choices)
        return self._session.pairs.value(data, plain, reached=True)

    def _write_plainly(self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        """Write into an array of integers or objects. Truncating a value is a decision."""
        dtype = getattr(args[0], "dtype", np.dtype(object))

        def cast(leaf: Any) -> Any:
            return leaf.astype(dtype) if isinstance(leaf, Value) and dtype.kind in "biu" else leaf

        return function(*mapped(args, cast), **{k: mapped(x, cast) for k, x in kwargs.items()})

    def on_twins(
        self, function: Any, operands: Operands, strict: bool = False
    ) -> tuple[Any, Exception | None]:
        """Return numpy's result, or None and its error if a model may yet go on."""
        session = self._session
        args, kwargs = operands.twins()
        try:
            plain = function(*args, **kwargs)
            if not (operands.has_rationals and floats_in(plain) and operands.take_as_floats()):
                return plain, None
            return self.on_twins(function, operands, strict)
        except Exception as error:
            if operands.has_rationals and operands.take_as_floats():
                return self.on_twins(function, operands, strict)
            is_final = not (operands.values or operands.has_rationals)
            is_final |= (strict and isinstance(error, TypeError)) or "read-only" in str(error)
            if is_final or session.setting.numpy_rounds:
                raise
            session.findings.in_step = False
            failure = error
        try:  # on a model an integer input is a float, but may still serve as a count
            counts = mapped(args[1:], _as_count)
            named = {name: mapped(value, _as_count) for name, value in kwargs.items()}
            return function(*args[:1], *counts, **named), failure
        except Exception:
            return None, failure

    def _without_backend(self, function: Any, operands: Operands, plain: Any) -> Any:
        """Return the result if numpy's settles it; else NotImplemented."""
        session, floats = self._session, floats_in(plain)
        if (view := session.pairs.shared(plain, operands.values)) is not None:
            return view
        rounds_inside = operands.loses_digits or function in _APPROXIMATE
        if function in _OF_FORM or not (floats or operands.values or rounds_inside):
            return plain
        if isinstance(plain, np.ndarray) and any(
            np.may_share_memory(plain, each) for each in operands.floats
        ):
            return plain  # so that a write to it reaches the array that it is a view of
        if not operands.reached and _gives_whole(function, operands) and is_float(plain):
            return session.pairs.constant(plain)
        return NotImplemented

    def _in_backend(
        self,
        function: Any,
        operands: Operands,
        routine: Routine | None,
        strict: bool,
        plain: Any,
        failure: Exception | None,
    ) -> Any:
        session = self._session
        log = session.watched.log
        taken = len(log.decisions)
        routine = routine or routine_of(function)
        if routine is None:
            if failure is None and not (operands.reached or floats_in(plain)):
                return plain
            raise _Refusal("")
        if reconciling.rests_on_signed_zero(function, operands, plain):
            session.findings.signed_zeros.setdefault(running_place())
        try:
            with session.computing(strict):
                data = call_routine(session, function, routine, operands, plain)
        except (Inexact, Overflow, Undecided, Undefined) as fault:
            return self._without_result(fault, operands, plain)
        except (TypeError, ValueError, AttributeError, IndexError) as error:
            if isinstance(error, SobitError) and not isinstance(error, Unsupported):
                raise
            if failure is not None and plain is None and not isinstance(error, Unsupported):
                raise failure from None
            raise _Refusal(_reason(error)) from error
        if session.setting.native:
            data = reconciling.in_numpys_order(function, operands, data, plain)
        if session.setting.numpy_rounds and len(log.decisions) > taken:
            reconciling.log_numpys_outcomes(log, function, operands, plain)
        if data is None and plain is None:
            return None
        return session.pairs.paired(data, plain, operands.values, isinstance(function, np.ufunc))

    def _without_result(self, fault: SobitError, operands: Operands, plain: Any) -> Any:
        """Go on without the backend's result where that is sound, and otherwise raise `fault`."""
        session = self._session
        if session.setting.numpy_rounds and not isinstance(fault, StepLimit):
            return session.pairs.from_numpy(plain)
        if operands.reached or not isinstance(plain, float | np.floating):
            raise fault
        return Pending(session, session.postponed(fault), plain)

    def _into(self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        """Do a call with `out`, or a ufunc's with `where`, as a call and an assignment."""
        session, options = self._session, dict(kwargs)
        out = options.pop("out", None)
        if isinstance(out, tuple):
            if len(out) != 1:
                session.refuse("several outputs cannot be given with out=: assign the results")
            [out] = out
        chosen = options.pop("where", True) if isinstance(function, np.ufunc) else True
        shape = np.broadcast_shapes(*map(np.shape, (*args, chosen))) if chosen is not True else ()
        if out is None:
            out = session.pairs.constant(np.zeros(shape))
        target = session.pairs.adopted(out)
        index: Any = ...
        if chosen is not True:
            index = np.broadcast_to(chosen, target.shape)
            args = tuple(self.call(np.broadcast_to, (x, target.shape), {})[index] for x in args)
        result = self.call(function, args, options)
        if isinstance(result, Value) and not isinstance(target, Value) and target.dtype != object:
            np.copyto(target.copy(), np.zeros(()), casting=options.get("casting", "same_kind"))
        if holds_complex(result) and not holds_complex(target):
            np.copyto(np.zeros(()), np.zeros((), complex), options.get("casting", "same_kind"))
        target[index] = result
        return out


def _writes(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    if function is np.nan_to_num:
        return not (args[1] if len(args) > 1 else kwargs.get("copy", True))
    return function in _WRITING or getattr(function, "__name__", "") == "at"


def has_routine(function: Any) -> bool:
    return routine_of(function) is not None or function in _OF_FORM


def _gives_whole(function: Any, operands: Operands) -> bool:
    if function in reconciling.TO_DECIMALS:
        return not any((*operands.args[1:], *operands.kwargs.values()))
    return function in _TO_WHOLE


def _reason(error: Exception) -> str:
    """Return why a routine declined a call, if that would mean anything to its author."""
    if keyword := re.search(r"unexpected keyword argument ('\w+')", str(error)):
        return f"with the argument {keyword[1]}"
    return str(error) if isinstance(error, Unsupported) else "with these arguments"


def _as_count(twin: Any) -> Any:
    return int(twin) if isinstance(twin, float) and twin.is_integer() else twin
