"""Matching the arguments of a call of numpy to the parameters of the routine that does it."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from sobit.execution.unchanged.values import Method

_FOR_THE_TWIN = {"subok", "casting", "device", "order", "overwrite_input"}
"""Keywords that change no number. The call on the twins honours them."""


def with_keywords(
    function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """Return the arguments with `dtype`, `out` and all that follow them given by name."""
    first, names = _keyword_tail(function)
    if len(args) > first:
        return args[:first], dict(zip(names, args[first:], strict=False)) | kwargs
    if not args and (leading := _parameters(function)[:1]) and leading[0] in kwargs:
        return (kwargs[leading[0]],), {k: v for k, v in kwargs.items() if k != leading[0]}
    return args, kwargs


@cache
def _parameters(function: Any) -> list[str]:
    """Return the names of the arguments that may be given by position."""
    if isinstance(function, np.ufunc):
        return [""] * function.nin + ["out"]
    if isinstance(getattr(function, "__self__", None), np.ufunc):
        is_fold = function.__name__ in ("reduce", "accumulate")
        return ["", "axis", "dtype", "out", "keepdims", "initial", "where"] * is_fold
    try:
        described = getattr(np, function.__name__) if isinstance(function, Method) else function
        parameters = inspect.signature(described).parameters.values()
    except (AttributeError, TypeError, ValueError):
        return []
    return [p.name for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]


@cache
def _keyword_tail(function: Any) -> tuple[int, list[str]]:
    """Return the position from which arguments are to be given by name, and their names."""
    names = _parameters(function)
    is_fold = names[:2] == ["", "axis"]
    first = 1 if is_fold else next((k for k, n in enumerate(names) if n in ("dtype", "out")), None)
    return (sys.maxsize, []) if first is None else (first, names[first:])


def accepted(routine: Callable[..., Any], options: dict[str, Any]) -> dict[str, Any]:
    """Leave out the keywords that say nothing, and those that concern the twin alone."""
    return {
        name: value
        for name, value in options.items()
        if value is not np._NoValue
        and (name in _keywords(routine) or not (value is None or name in _FOR_THE_TWIN))
    }


@cache
def _keywords(routine: Callable[..., Any]) -> set[str]:
    parameters = inspect.signature(routine).parameters.values()
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    return {p.name for p in parameters} | ({"order"} if takes_any else set())
