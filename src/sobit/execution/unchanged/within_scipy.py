"""What a run does differently while it follows scipy's own Python."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Iterator
from itertools import takewhile
from traceback import walk_stack
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.execution.unchanged.operands import Operands
from sobit.execution.unchanged.values import Scalar

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session


def _callers() -> Iterator[tuple[str, str]]:
    """Yield the module and the name of each running function but sobit's, from the innermost."""
    for frame, _ in walk_stack(sys._getframe()):
        if not (module := str(frame.f_globals.get("__name__"))).startswith("sobit."):
            yield module, frame.f_code.co_qualname


def is_called_from(package: str) -> bool:
    """Say whether the nearest code that is not sobit's is in this package or module."""
    return next(_callers())[0].startswith(package)


def users_call() -> str | None:
    """Return the public function of scipy inside which the run now is, if it is inside one."""
    inside = takewhile(lambda caller: caller[0].startswith("scipy."), _callers())
    for module, name in reversed(list(inside)):  # a decorator's wrapper may come first
        package, name = ".".join(takewhile(_is_public, module.split("."))), name.partition(".")[0]
        if _is_public(name) and hasattr(sys.modules[package], name):
            return f"{package}.{name}"
    return None


def _is_public(name: str) -> bool:
    return not name.startswith("_")


def is_extreme(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """Say whether this is scipy taking `min` or `max` of a run's single numbers."""
    of_numbers = len(args) > 1 and not kwargs and Scalar in map(type, args)
    return function in (min, max) and of_numbers and is_called_from("scipy.")


def extreme(session: Session, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    """Take no decision, as `np.maximum` does. For y' = -y the first step's estimates truly tie."""
    choose = np.maximum if function is max else np.minimum
    return session.calls.call(
        _ON_TWINS[function], args, {}, lambda *numbers: functools.reduce(choose, numbers)
    )


_ON_TWINS: dict[Any, Any] = {min: lambda *xs: 1.0 * min(xs), max: lambda *xs: 1.0 * max(xs)}


def next_time(session: Session, args: tuple[Any, ...]) -> Any:
    """Do `np.nextafter` with the twin's spacing. It only sets the step at which to give up."""
    twin, direction = Operands(session, args, {}).twins()[0]
    gap = float(np.nextafter(twin, direction) - twin)
    return session.calls.call(np.nextafter, args, {}, lambda t, _: t + gap)
