"""Data that come from outside a run or leave it: files, text and random numbers."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.execution.unchanged.operands import Operands
from sobit.execution.unchanged.origins import package_of
from sobit.execution.unchanged.replacements.registry import Callee, given_first, replaces
from sobit.execution.unchanged.values import Value

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

_SHOWING = (
    *(json.dump, json.dumps, np.save, np.savez, np.savez_compressed, np.savetxt),
    *(np.array2string, np.array_str, np.array_repr),
    *(np.format_float_positional, np.format_float_scientific),
)
_LOADING = (np.load, np.loadtxt, np.genfromtxt, np.fromfile, np.fromstring, np.frombuffer)


def _loaded(session: Session, function: Callee, /, *args: Any, **kwargs: Any) -> Any:
    return function(*args, **kwargs)


_function: Any
for _function in _LOADING:
    replaces(_function)(given_first(_loaded, _function))
for _function in _SHOWING:
    replaces(_function)(
        given_first(lambda session, *a, **k: session.callees.display(*a, **k), _function)
    )


def drawn(session: Session, draw: Any, /, *args: Any, **kwargs: Any) -> Any:
    """Draw random numbers. They are data: both runs get the same doubles."""
    name = getattr(draw, "__name__", "")
    if package_of(getattr(draw, "__self__", draw)) in ("random", "_random"):
        if name in ("shuffle", "choice", "choices", "sample"):  # these only move their items
            return draw(*args, **kwargs)
        if Operands(session, args, kwargs).reached:
            return session.callees.follow(draw.__func__)(draw.__self__, *args, **kwargs)
    elif args and name in ("shuffle", "permutation", "choice") and np.ndim(args[0]):
        items = session.pairs.adopted(args[0]) if name == "shuffle" else session.hooks.seen(args[0])
        if isinstance(items, Value):
            axis = kwargs.pop("axis", 0)
            positions = np.arange(items.shape[axis])
            picked = drawn(session, draw, positions, *args[1:], **kwargs)
            if name != "shuffle":
                return items.take(picked, axis)
            items[...] = items.take(positions, axis)
            return None
        if isinstance(items, list) and name != "shuffle":
            return drawn(
                session, draw, session.callees.swapped(np.array)(items), *args[1:], **kwargs
            )
        if isinstance(items, list):
            return draw(*args, **kwargs)
    operands = Operands(session, args, kwargs)
    if operands.reached or "out" in kwargs:
        session.refuse(
            f"{name} cannot draw from a distribution that an input shapes, or into an array: draw"
            " standard numbers and scale them, as in mean + sigma * rng.standard_normal(n)"
        )
    twins, options = operands.twins()
    return draw(*twins, **options)
