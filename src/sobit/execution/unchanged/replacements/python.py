"""Python's built-ins and the standard library: questions of type, and arithmetic."""

from __future__ import annotations

import builtins
import functools
import itertools
import math
import operator
import statistics
import sys
from collections.abc import Iterable
from functools import partial
from types import CodeType
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.arithmetic import Array
from sobit.arithmetic.core import dispatch
from sobit.arithmetic.scalars.reading import is_number
from sobit.execution.unchanged import instrumenting
from sobit.execution.unchanged.operators import ARITHMETIC, COMPARISONS
from sobit.execution.unchanged.pairs import is_complex, is_float
from sobit.execution.unchanged.replacements.registry import (
    REPLACEMENTS,
    Callee,
    given_first,
    replaces,
)
from sobit.execution.unchanged.values import Value, lacks, twin_of

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

# Questions of type


@replaces(isinstance)
def _is_instance(session: Session, thing: Any, kinds: Any) -> bool:
    if not isinstance(thing, Value):
        return isinstance(thing, kinds)
    asks_for_ours = Array in (
        kinds if isinstance(kinds, tuple) else getattr(kinds, "__args__", [kinds])
    )
    return asks_for_ours or isinstance(thing.twin, kinds)


@replaces(type)
def _type(session: Session, *args: Any, **kwargs: Any) -> Any:
    return type(*map(twin_of, args), **kwargs)


@replaces(hasattr)
def _has_attribute(session: Session, thing: Any, name: str) -> bool:
    if isinstance(thing, Value):
        return not lacks(thing, name)
    return _attribute(session, thing, name, REPLACEMENTS) is not REPLACEMENTS


@replaces(getattr)
def _attribute(session: Session, thing: Any, name: str, *default: Any) -> Any:
    try:
        return session.hooks.attribute(twin_of(thing) if lacks(thing, name) else thing, name)
    except AttributeError:
        if not default:
            raise
        return default[0]


@replaces(setattr)
def _set_attribute(session: Session, thing: Any, name: str, value: Any) -> None:
    setattr(session.hooks.on(thing), name, value)


def _evaluated(session: Session, run: Callee, source: Any, /, *namespaces: Any) -> Any:
    """Do `eval` or `exec` in the caller's scope, with the code followed."""
    frame = sys._getframe(2)
    scopes = (
        namespaces
        if namespaces and namespaces[0] is not None
        else (frame.f_globals, frame.f_locals)
    )
    if not instrumenting.is_possible():
        session.refuse(
            f"{run.__name__} cannot be followed on this Python: write the code as a function"
        )
    if not isinstance(source, CodeType):
        source = compile(source.strip() if run is eval else source, "<string>", run.__name__)
    return run(session.callees.instrumented(source), *scopes)


replaces(eval)(given_first(_evaluated, eval))
replaces(exec)(given_first(_evaluated, exec))


# Arithmetic


def _operator(session: Session, name: str, *operands: Any) -> Any:
    return session.hooks.operator(name)(*operands)


for _name in (*ARITHMETIC, *COMPARISONS, "neg", "pos", "iadd", "isub", "imul", "itruediv"):
    replaces(getattr(operator, _name, divmod))(given_first(_operator, _name))


@replaces(pow)
def _power(session: Session, base: Any, exp: Any, mod: Any = None) -> Any:
    return _operator(session, "pow", base, exp) if mod is None else pow(base, exp, mod)


def _by_special_method(session: Session, function: Any, /, *args: Any, **kwargs: Any) -> Any:
    """Do a built-in that calls the special method of its name."""
    thing = session.hooks.seen(args[0]) if args else None
    if special := session.objects.followed(thing, f"__{function.__name__}__"):
        return special(*args[1:], **kwargs)
    rounds = function is round and len(args) + len(kwargs) > 1
    if is_float(thing) and (
        rounds or is_complex(thing) or (function is abs and session.provenance.is_decimal(thing))
    ):
        thing = session.pairs.constant(thing)
    return function(*[thing] * bool(args), *args[1:], **kwargs)


_function: Any
for _function in (abs, round, int, math.floor, math.ceil, math.trunc):
    replaces(_function)(given_first(_by_special_method, _function))
replaces(operator.abs)(given_first(_by_special_method, abs))


@replaces(next)
def _next(session: Session, iterator: Any, *default: Any) -> Any:
    advance = session.objects.followed(iterator, "__next__")
    return next(iter(advance, object()) if advance else iterator, *default)


@replaces(complex)
def _complex(session: Session, *args: Any, **kwargs: Any) -> Any:
    if special := args and session.objects.followed(args[0], "__complex__"):
        return special()
    if not (args or kwargs) or any(isinstance(x, str) for x in args):
        return complex(*args, **kwargs)
    return session.calls.call(complex, args, kwargs, strict=True)


def _are_floats(items: Iterable[Any]) -> bool:
    """Say whether these are single numbers, and at least one is a float or a run's."""
    singles = [(isinstance(x, Value) and not x.shape) or is_number(x) for x in items]
    return all(singles) and any(isinstance(x, Value) or is_float(x) for x in items)


@replaces(sum)
def _sum(session: Session, items: Any, /, start: Any = 0) -> Any:
    terms = [start, *session.hooks.each(items)]
    if session.setting.numpy_rounds and _are_floats(terms):  # Python 3.12 compensates
        fold = partial(functools.reduce, operator.add)
        return session.calls.call(_plain_sum, tuple(terms), {}, lambda *data: fold(data))
    return functools.reduce(session.hooks.operator("add"), terms)


def _plain_sum(start: Any, *terms: Any) -> Any:
    return builtins.sum(terms, start)


@replaces(math.prod)
def _product(session: Session, items: Any, /, *, start: Any = 1) -> Any:
    return functools.reduce(session.hooks.operator("mul"), session.hooks.each(items), start)


@replaces(itertools.accumulate)
def _accumulate(session: Session, iterable: Any, func: Any = None, *, initial: Any = None) -> Any:
    combine = session.callees.swapped(func or operator.add)
    return itertools.accumulate(session.hooks.each(iterable), combine, initial=initial)


@replaces(itertools.count)
def _count(session: Session, start: Any = 0, step: Any = 1) -> Any:
    return _accumulate(session, itertools.repeat(step), initial=start)


def _of_iterables(session: Session, function: Any, /, *args: Any, **kwargs: Any) -> Any:
    """Do a routine whose arguments may be iterators. Both runs of the call must see the items."""
    listed = tuple(list(session.hooks.each(x)) if np.iterable(x) else x for x in args)
    return session.calls.call(function, listed, kwargs, strict=True)


for _function in dispatch.IMPLEMENTATIONS:
    if _function in (math.fsum, math.dist, getattr(math, "sumprod", None)) or (
        getattr(_function, "__module__", None) == statistics.__name__
    ):
        replaces(_function)(given_first(_of_iterables, _function))
