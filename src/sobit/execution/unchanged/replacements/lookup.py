"""Finding a callable's replacement: by identity, or by its kind."""

from __future__ import annotations

import bisect
import functools
import heapq
import itertools
import random
import sys
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from types import FunctionType
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.arithmetic.core import dispatch
from sobit.execution.unchanged import within_scipy
from sobit.execution.unchanged.operands import mapped
from sobit.execution.unchanged.origins import package_of
from sobit.execution.unchanged.replacements import python  # noqa: F401  (importing it registers)
from sobit.execution.unchanged.replacements.numpy import elementwise
from sobit.execution.unchanged.replacements.outside import drawn
from sobit.execution.unchanged.replacements.registry import REPLACEMENTS, Callee
from sobit.execution.unchanged.values import Scalar, Value, twin_of

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

WITH_CALLBACKS = {np.apply_along_axis, np.piecewise}
"""These have routines, but numpy's own Python is followed, so that each callback runs once."""

HANDING_OVER = {"to_numpy", "tolist", "to_list", "item", "__array__"}
"""The methods by which a table gives up its numbers without computing."""

_ITERATING = {list, tuple, set, frozenset, deque, zip, enumerate, reversed, iter, any, all}
_CALLING_BACK = {
    *(map, filter, sorted, min, max, functools.reduce, heapq.nsmallest, heapq.nlargest),
    *(itertools.starmap, itertools.takewhile, itertools.dropwhile, itertools.groupby),
    *(bisect.bisect_left, bisect.bisect_right, ThreadPoolExecutor.map, ThreadPoolExecutor.submit),
}
_OTHER_NUMBERS = {"fractions", "decimal", "datetime", "struct", "array"}
_UNTOUCHED = (np.dtype, np.iinfo, np.errstate, np.ndindex, np.vectorize, np.issubdtype)


def of_function(session: Session, callee: Any) -> Callee | None:
    """Return the replacement of a function or a class, if it has one."""
    if id(callee) in REPLACEMENTS:
        return partial(REPLACEMENTS[id(callee)][1], session)
    if any(callee is each for each in _UNTOUCHED):
        return callee  # type: ignore[no-any-return]
    if isinstance(callee, np.vectorize):
        return partial(elementwise, session, callee)
    if isinstance(callee, functools._lru_cache_wrapper):
        return _cached(session.callees.swapped(callee.__wrapped__))
    module = str(getattr(callee, "__module__", ""))
    if module.startswith("numpy.testing"):
        return partial(session.callees.display, callee)
    if module.startswith("numpy.random"):
        return partial(drawn, session, callee)
    return None


def of_method(session: Session, owner: Any, callee: Any) -> Callee | None:
    """Return the replacement of a bound method, if it has one."""
    if isinstance(owner, np.random.Generator | np.random.RandomState | random.Random):
        return partial(drawn, session, callee)
    if type(owner) is list:
        return partial(_calling_back, session, callee)
    return None


def of_standard(session: Session, callee: Any) -> Callee:
    """Return what to call for the standard library's, which mostly is just that."""
    if type(callee).__hash__ is None:
        return callee  # type: ignore[no-any-return]
    if package_of(callee).lstrip("_") in _OTHER_NUMBERS and not isinstance(callee, FunctionType):
        return partial(_of_other_numbers, session, callee)
    if callee in _CALLING_BACK or callee in _ITERATING or package_of(callee) == "itertools":
        return partial(_calling_back, session, callee)
    return callee  # type: ignore[no-any-return]


def _of_other_numbers(session: Session, function: Callee, /, *args: Any, **kwargs: Any) -> Any:
    """Call what makes a Fraction, a date or the like. Like a count, it may be of plain numbers."""
    values = [x for x in (*args, *kwargs.values()) if isinstance(x, Value)]
    if function is Fraction and len(args) == len(values) == 1 and not session.setting.plain_counts:
        return args[0]  # in a claim's formula it is exact already
    if any(x.reached for x in values):
        session.refuse(
            f"{dispatch.name_of(function)} would take a computed float out of the backend: keep to"
            " floats, or pass the number in params"
        )
    return function(*map(twin_of, args), **{name: twin_of(x) for name, x in kwargs.items()})


def _calling_back(session: Session, function: Callee, /, *args: Any, **kwargs: Any) -> Any:
    """Call a built-in that iterates over some arguments, and may call others."""
    if "scipy" in sys.modules and within_scipy.is_extreme(function, args, kwargs):
        return within_scipy.extreme(session, function, args)
    calls = function in _CALLING_BACK or getattr(function, "__name__", "") == "sort"
    takes_numbers = function in (min, max) and len(args) > 1
    if takes_numbers and not kwargs:
        return function(*map(session.hooks.seen, args))

    def passed(thing: Any) -> Any:
        if calls and callable(thing) and not takes_numbers:
            return session.callees.swapped(thing)
        is_iterated = function is not reversed and not takes_numbers
        return session.hooks.each(thing) if is_iterated else session.hooks.seen(thing)

    if kwargs.get("key") is not None:
        kwargs["key"] = session.callees.swapped(kwargs["key"])
    return function(*map(passed, args), **kwargs)


def _cached(function: Callee) -> Callee:
    """Return a function with a cache of the run's own, in place of `functools.lru_cache`'s."""
    results: dict[Any, tuple[Any, Any]] = {}

    def key(thing: Any) -> Any:
        if isinstance(thing, Scalar):  # equal by identity, so that no look-up is a decision
            return Scalar, id(thing) if thing.reached else (thing.twin,)
        return thing

    def cached(*args: Any, **kwargs: Any) -> Any:
        found = mapped((args, tuple(kwargs.items())), key)
        if found not in results:
            results[found] = function(*args, **kwargs), (args, kwargs)
        return results[found][0]

    return cached
