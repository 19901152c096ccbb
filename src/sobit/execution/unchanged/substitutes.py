"""The user's own implementations of functions that a run cannot follow."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.arithmetic.core import dispatch
from sobit.arithmetic.core.dispatch import Function
from sobit.arithmetic.core.operands import assembled
from sobit.arithmetic.scalars.dtypes import kind_of
from sobit.errors import InputError
from sobit.execution.outputs import map_leaves, name_leaves
from sobit.execution.unchanged import plain
from sobit.execution.unchanged.operands import Operands, takes_code
from sobit.execution.unchanged.overwriting import OnCopies
from sobit.execution.unchanged.pairs import is_float
from sobit.execution.unchanged.values import twin_of

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session


def implements(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Return a decorator for Python that says how to compute `function`, in any backend.

    Runs follow that Python in the place of `function`, so it defines the reference. The plain call,
    and so the finite result of `Native()`, still calls `function` itself.

    >>> import numpy as np, sobit
    >>> @sobit.implements(np.logaddexp2)
    ... def _(x, y):
    ...     return np.log2(2**x + 2**y)
    >>> sobit.compare(np.logaddexp2, 3, 3).exact
    Fraction(4, 1)
    """
    if not callable(function):
        raise InputError(f"implements takes the function to stand in for, not {function!r:.60}")
    is_bound = inspect.ismethod(function) or inspect.isbuiltin(function)
    if is_bound and not isinstance(getattr(function, "__self__", None), ModuleType | None):
        raise InputError(
            f"{dispatch.name_of(function)} is a method of one object: give implements a function,"
            " if need be one of your own that calls the method"
        )

    def register(implementation: Function) -> Function:
        if not callable(implementation) or implementation is function:
            raise InputError(
                f"{implementation!r:.60} cannot implement {dispatch.name_of(function)}"
            )
        dispatch.SUBSTITUTES[id(function)] = function, implementation
        return implementation

    return register


def substituted(session: Session, function: Any, /, *args: Any, **kwargs: Any) -> Any:
    """Follow the implementation, and give its results the function's own for their twins."""
    name = dispatch.name_of(function)
    session.watched.remark(f"{name} is taken to compute what was given to sobit.implements for it")
    operands = Operands(session, args, kwargs)
    outcome = _plain_outcome(function, operands)
    # Where numpy rounds, the whole call is one rounding, and the steps inside it are none
    before = session.pairs.corrects
    session.pairs.corrects = before and outcome is None
    try:
        result = session.callees.swapped(dispatch.SUBSTITUTES[id(function)][1])(*args, **kwargs)
    finally:
        session.pairs.corrects = before
    if outcome is None:
        session.findings.in_step = False
        return result
    own, twins = (list(name_leaves(each)[1].values()) for each in (result, outcome))
    if list(map(np.shape, own)) != list(map(np.shape, twins)):
        session.refuse(f"what sobit.implements has for {name} gives a result of another shape")

    def paired(_: str, leaf: Any) -> Any:
        twin, leaf = twins.pop(0), session.hooks.seen(leaf)
        tolerance = float(np.finfo(np.result_type(twin, 1.0)).eps) ** 0.5
        if not plain.close(twin, twin_of(leaf), tolerance):
            session.findings.in_step &= is_float(twin)
            session.watched.remark(
                f"{name} and its implementation agree in fewer than half their digits on plain"
                " floats: check that they are the same function"
            )
        if not is_float(twin):
            return leaf
        with session.computing():
            data = assembled(session.backend, Operands(session, (leaf,), {}).data()[0][0])
        return session.pairs.value(data, twin, operands.reached)

    return map_leaves(result, paired)


def _plain_outcome(function: Any, operands: Operands) -> Any:
    """Return what the function makes of the twins; None if that is not the whole of what it does.

    It cannot be given a callback, which would compute in the backend.
    """
    args, kwargs = operands.twins()
    if takes_code(args, kwargs):
        return None
    call = OnCopies(function)
    try:
        outcome = call(*args, **kwargs)
    except Exception:
        return None
    leaves = name_leaves(outcome)[1].values()
    is_numeric = all(kind_of(np.asarray(leaf).dtype) in "biufc" for leaf in leaves)
    return outcome if is_numeric and not call.overwritten else None
