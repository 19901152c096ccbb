"""The backend's half of a call: finding its routine, and handing that its arguments."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.arithmetic import Array, Backend
from sobit.arithmetic.core import dispatch
from sobit.arithmetic.core.operands import assembled
from sobit.execution.unchanged.operands import Operands, floats_in, mapped
from sobit.execution.unchanged.pairs import is_float
from sobit.execution.unchanged.signatures import accepted
from sobit.execution.unchanged.values import Method
from sobit.execution.watched import own_algorithm
from sobit.routines.numpy.fft import TRANSFORMS

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

Routine = Callable[..., Any]

_OF_SEQUENCES = {
    *(np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack, np.block),
    *(np.linalg.multi_dot, np.lexsort),
}
_CHOOSING = {np.where, np.select, np.choose, np.compress, np.extract, np.einsum}
"""The first argument of these says what to do with the numbers in the others."""

_AS_METHODS = {
    *("copy", "reshape", "transpose", "flatten", "item", "tolist"),
    *("is_integer", "fill", "sort"),
}
"""The methods that `Array` does itself. The others are numpy's function of the same name."""

_OPERATORS = {operator.neg: np.negative, operator.pos: np.positive, abs: np.absolute}


@cache
def routine_of(function: Any) -> Routine | None:
    """Return what does a function, a method of arrays, or a method of a ufunc, in the backend."""
    if isinstance(function, Method):
        name = function.__name__
        if name in _AS_METHODS:
            return getattr(Array, name)  # type: ignore[no-any-return]
        if name == "compress":
            return lambda a, condition, axis=None: np.compress(condition, a, axis)
        if name == "partition":
            return lambda a, kth, axis=-1: a.sort(axis)
        function = getattr(np, name, None)
    owner = getattr(function, "__self__", None)
    if isinstance(owner, np.ufunc):
        return lambda *args, **kwargs: dispatch.call_ufunc(owner, function.__name__, args, kwargs)
    return dispatch.implementation_of(_OPERATORS.get(function, function))


def call_routine(
    session: Session, function: Any, routine: Routine, operands: Operands, plain: Any
) -> Any:
    """Return what `routine` makes of a call of `function`, for which numpy gave `plain`."""
    backend = session.backend
    data, options = operands.data()
    args, options = list(data), accepted(routine, session.formats.without_dtype(options))
    if hasattr(routine, "takes_hints"):
        number_format = partial(session.formats.of_call, operands)
        options["hints"] = dispatch.Hints(backend, *operands.twins(), plain, number_format)
    is_scipys = hasattr(routine, "mirrors_scipy")
    if not session.setting.native and (is_scipys or routine in TRANSFORMS.values()):
        *module, name = dispatch.name_of(function).split(".")
        if not name.startswith("_"):
            backend.remark(own_algorithm(".".join([*module[:2], name])))
    if not is_scipys:  # whose annotations say which arguments are numbers
        _enter_first_numbers(backend, function, args, options, bool(operands.values), plain)
    return routine(*args, **options)


def _enter_first_numbers(
    backend: Backend,
    function: Any,
    args: list[Any],
    options: dict[str, Any],
    has_values: bool,
    plain: Any,
) -> None:
    """Make the first numeric argument an array of the backend, where a routine looks for that."""
    enter = partial(assembled, backend)
    if function is np.block:
        args[0] = mapped(args[0], enter)
    elif function in _OF_SEQUENCES:
        args[0] = list(map(enter, args[0]))
    elif function is np.bincount:
        args[1:2] = (enter(weights) for weights in args[1:2] if weights is not None)
        if options.get("weights") is not None:
            options["weights"] = enter(options["weights"])
    elif function in _CHOOSING or (function is np.broadcast_arrays and has_values):
        if not has_values:
            args[1:] = (mapped(x, partial(_entered, backend)) for x in args[1:])
            options |= {name: _entered(backend, x) for name, x in options.items()}
    elif args and (
        not has_values or _has_numbers(args[0]) or floats_in(plain) or function is np.pad
    ):
        args[0] = enter(args[0])


def _has_numbers(thing: Any) -> bool:
    """Say whether an argument holds floats or the backend's numbers, and not only integers."""
    if isinstance(thing, list | tuple):
        return any(map(_has_numbers, thing))
    return isinstance(thing, Array) or is_float(thing)


def _entered(backend: Backend, leaf: Any) -> Any:
    return assembled(backend, leaf) if is_float(leaf) or hasattr(leaf, "denominator") else leaf
