"""The table of replacements. Each takes the run's session first."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

Callee = Callable[..., Any]

REPLACEMENTS: dict[int, tuple[Any, Callee]] = {}


def replaces(*functions: Any) -> Callable[[Callee], Callee]:
    def register(replacement: Callee) -> Callee:
        for function in functions:
            REPLACEMENTS[id(function)] = function, replacement
        return replacement

    return register


def given_first(replacement: Callee, function: Any) -> Callee:
    """Return a replacement for `function` from one that takes it after the session."""
    return lambda session, /, *args, **kwargs: replacement(session, function, *args, **kwargs)
