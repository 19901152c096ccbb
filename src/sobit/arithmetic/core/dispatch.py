"""Which of our functions stands in for each of numpy's."""

from __future__ import annotations

import inspect
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sobit.arithmetic.core.number_format import NumberFormat
from sobit.errors import SobitError, Unsupported

Function = TypeVar("Function", bound=Callable[..., Any])

IMPLEMENTATIONS: dict[Any, Callable[..., Any]] = {}

BY_NAME: dict[str, dict[str, Callable[..., Any]]] = {}
"""scipy's functions that we have, by name and then by module, so that scipy need not be loaded."""

STAND_INS: dict[str, dict[str, Callable[..., Any]]] = {}
"""Likewise, the Python that a run follows in the place of some of scipy's compiled functions."""

SUBSTITUTES: dict[int, tuple[Any, Callable[..., Any]]] = {}
"""What was given to `sobit.implements`: by id, each function and its implementation."""

CONSTRUCTORS: set[Any] = set()
"""The functions reached through `like=x`. Their implementations take x first."""

_REFUSAL = re.compile(
    r"dtype\('O'\)|numpy\.object_|object arrays|which has no callable|supported for the input types"
    r"|cannot create mpf from .*\.array\(|type 'Array' to numerator|from Array to Decimal"
)

_UFUNC_METHODS: dict[tuple[np.ufunc, str], Any] = {
    (np.add, "reduce"): np.sum,
    (np.multiply, "reduce"): np.prod,
    (np.maximum, "reduce"): np.max,
    (np.minimum, "reduce"): np.min,
    (np.add, "accumulate"): np.cumsum,
    (np.multiply, "accumulate"): np.cumprod,
}


def implements(*functions: Any) -> Callable[[Function], Function]:
    """Register the decorated function as the implementation of these numpy functions.

    A ufunc's method is named by a pair, such as (np.add, "at").
    """

    def register(implementation: Function) -> Function:
        IMPLEMENTATIONS.update(dict.fromkeys(functions, implementation))
        return implementation

    return register


def _named(table: dict[str, Any], module: str, *names: str) -> Callable[[Function], Function]:
    """Register what stands for functions of a module that may never be imported."""

    def register(implementation: Function) -> Function:
        for name in names or [implementation.__name__]:
            table.setdefault(name, {})[module] = implementation
        return implementation

    return register


implements_named, stands_in = partial(_named, BY_NAME), partial(_named, STAND_INS)


class Hints(NamedTuple):
    """What plain numpy had in the same call of a followed function; `result` may be None.

    They settle what mathematics leaves open, such as the signs of eigenvectors. `number_format`
    gives that of the first operand's dtype, which is the same in both runs.
    """

    backend: Any
    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    result: Any
    number_format: Callable[[], NumberFormat]


def hinted(routine: Function) -> Function:
    """Mark a routine that takes `hints` by keyword, when there are any."""
    routine.takes_hints = True  # type: ignore[attr-defined]
    return routine


def implementation_of(function: Any) -> Callable[..., Any] | None:
    """Return what stands in for a function on backend arrays, if anything does."""
    return IMPLEMENTATIONS.get(function) or by_name(BY_NAME, function)


def call(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Do a numpy function on backend arrays, or say that it is lacking."""
    implementation = implementation_of(function) or SUBSTITUTES.get(id(function), (0, None))[1]
    if implementation is None:
        raise _lacking(name_of(function))
    out = kwargs.pop("out", None)
    if kwargs.get("dtype") is None or np.dtype(kwargs["dtype"]) in (np.float64, object):
        kwargs.pop("dtype", None)
    try:
        result = implementation(*args, **kwargs)
    except TypeError:
        _check_arguments(function, implementation, args, kwargs)
        raise
    return result if out is None else _store(result, out)


def call_ufunc(ufunc: np.ufunc, method: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Do a ufunc, or one of its methods, on backend arrays."""
    if method == "__call__" and "where" in kwargs and "out" in kwargs:
        (target,) = kwargs.pop("out")
        chosen = np.broadcast_to(kwargs.pop("where"), target.shape)
        operands = tuple(np.broadcast_to(a, target.shape)[chosen] for a in args)
        return _store(ufunc(*operands, **kwargs), target, chosen)
    if method == "__call__":
        return call(ufunc, args, kwargs)
    if method == "outer":
        x, y = args
        return call(ufunc, (np.reshape(x, np.shape(x) + (1,) * np.ndim(y)), y), kwargs)
    options = kwargs if method == "at" else {"axis": 0} | kwargs
    return call(_UFUNC_METHODS.get((ufunc, method), (ufunc, method)), args, options)


def plain_target() -> Unsupported:
    """Return the error for writing a result into an array of floats."""
    return Unsupported(
        "a plain numpy array cannot hold a backend's numbers: "
        "make it with np.zeros(n, like=x) or np.zeros_like(x)"
    )


def explained(error: Exception) -> Exception:
    """Return an Unsupported with advice for a library's refusal of our numbers; else `error`.

    Such code never calls us. Most often it was given np.array([x, y]), an array of objects.
    """
    if isinstance(error, AttributeError) and hasattr(error.obj, "storage"):
        return _lacking(f".{error.name}").with_traceback(error.__traceback__)
    if isinstance(error, SobitError) or not isinstance(error, TypeError | ValueError):
        return error
    if not _REFUSAL.search(str(error)):
        return error
    advice = Unsupported(
        f"this call cannot work on a backend's numbers ({error!s:.70}): "
        "build arrays with np.array(values, like=x), and use the functions in docs/arrays.md"
    )
    return advice.with_traceback(error.__traceback__)


def by_name(table: dict[str, dict[str, Function]], function: Any) -> Function | None:
    """Return a function's entry in a table by name and module."""
    name = str(getattr(function, "__name__", ""))
    for module, entry in table.get(name, {}).items():
        if getattr(sys.modules.get(module), name, None) is function:
            return entry
    return None


def _store(result: Any, out: Any, index: Any = ...) -> Any:
    (target,) = out if isinstance(out, tuple) else (out,)
    loses = isinstance(target, np.ndarray) and target.dtype != object
    if loses and not isinstance(result, np.ndarray | np.generic):
        raise plain_target()
    target[index] = result
    return target


def _check_arguments(
    function: Any, implementation: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]
) -> None:
    try:
        inspect.signature(implementation).bind(*args, **kwargs)
    except TypeError as error:
        raise Unsupported(
            f"{name_of(function)} on a backend's arrays: {error}; write the call without it"
        ) from None


def name_of(function: Any) -> str:
    """Return what a message calls a function."""
    if isinstance(function, tuple):
        return f"{name_of(function[0])}.{function[1]}"
    if isinstance(getattr(function, "__self__", None), np.ufunc):
        return name_of((function.__self__, function.__name__))
    module = getattr(function, "__module__", None)
    name = str(getattr(function, "__name__", type(function).__name__))
    public = str(module).partition("._")[0]
    if getattr(sys.modules.get(public), name, None) is function:
        module = public
    return f"{module}.{name}" if module and module not in ("builtins", "_operator") else name


def _lacking(name: str) -> Unsupported:
    return Unsupported(
        f"{name} is not available on a backend's arrays: "
        "write it with operators and the functions listed in docs/arrays.md"
    )
