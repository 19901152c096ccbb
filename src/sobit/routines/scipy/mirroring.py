"""How a routine takes the arguments of one of scipy's functions."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeAlias

from sobit.arithmetic.core.dispatch import Function, Hints, hinted, implements_named
from sobit.arithmetic.core.operands import assembled
from sobit.errors import Unsupported

Numbers: TypeAlias = Any
"""An argument with this annotation arrives as an array of the backend, unless it is None."""


def mirrors(module: str, *names: str) -> Callable[[Function], Function]:
    """Register a routine that has the signature of scipy's function, and perhaps `hints`.

    The plain call honours what only steers LAPACK, such as `overwrite_a` and `check_finite`.
    """

    def register(routine: Function) -> Function:
        signature = inspect.signature(routine)
        numeric = [name for name, p in signature.parameters.items() if p.annotation == "Numbers"]

        @wraps(routine)
        def with_arrays(*args: Any, hints: Hints, **kwargs: Any) -> Any:
            if "hints" in signature.parameters:
                kwargs["hints"] = hints
            bound = signature.bind(*args, **kwargs)
            for name in numeric:
                if bound.arguments.get(name) is not None:
                    bound.arguments[name] = assembled(hints.backend, bound.arguments[name])
            return routine(*bound.args, **bound.kwargs)

        with_arrays.mirrors_scipy = True  # type: ignore[attr-defined]
        implements_named(f"scipy.{module}", *names or [routine.__name__])(hinted(with_arrays))
        return routine

    return register


def refuse(**asked: Any) -> None:
    """Refuse the first of these options that was asked for."""
    for option, is_asked in asked.items():
        if is_asked:
            raise Unsupported(f"its option {option} is not supported with this value")
