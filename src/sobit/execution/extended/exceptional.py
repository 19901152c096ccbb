"""An elementwise operation that has marked operands, or that fails on some of its elements."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic import Array
from sobit.arithmetic.core.primitives import Storage
from sobit.errors import Overflow, SobitError, Undecided, Undefined
from sobit.execution.extended.marks import (
    KIND,
    MINUS_INFINITY,
    NOT_A_NUMBER,
    PLUS_INFINITY,
    POISONED,
    TOO_LARGE,
    Marks,
    kinds_of,
    stand_ins,
)
from sobit.execution.watched import Watched

if TYPE_CHECKING:
    from sobit.execution.extended.backend import Extended

_DEFINED_BY_SIGNS = ("divide", "sqrt", "log", "log2", "log10")
_GROWING = ("add", "subtract", "multiply", "exp", "exp2", "expm1", "sinh", "cosh")
_EXACT_LIMITS = ("divide", "exp", "exp2", "expm1", "tanh", "power", "erf", "erfc", "sign")


def with_marks(
    backend: Extended, name: str, operation: Callable[..., Storage], xs: Sequence[Storage]
) -> Storage:
    """Do the watched backend's `operation` where it has a value, and mark the other results."""
    watched = backend.watched
    shape = np.broadcast_shapes(*map(backend.shape, xs))
    flat = [backend.move(lambda a: np.broadcast_to(a, shape).ravel(), x) for x in xs]
    worst = np.max([x[1] for x in flat], axis=0)
    result = backend.zeros(len(worst)).storage

    def at(rows: Any) -> list[Storage]:
        return [backend.take(x, rows) for x in flat]

    def compute(rows: Any) -> Storage:
        return operation(*(x[0] for x in at(rows)))

    rest = np.flatnonzero(worst == 0)
    faults: dict[str, tuple[SobitError, list[int]]] = {}
    for predict in (_surely_undefined, _surely_too_large):  # which saves searching for these
        doomed = rest[predict(watched, name, at(rest))]
        for _, error in fill(watched, result[0], compute, doomed[:1]):  # one fails as all would
            faults[str(error)] = error, doomed.tolist()
            rest = np.setdiff1d(rest, doomed, assume_unique=True)
    for row, error in fill(watched, result[0], compute, rest):
        faults.setdefault(str(error), (error, []))[1].append(row)
    for error, rows in faults.values():
        result[1][rows] = _marks_of_fault(backend, name, at(np.array(rows)), error)
    if (marked := np.flatnonzero(worst)).size:
        backend.put(result, marked, _limits(backend, name, at(marked), worst[marked]))
    return backend.move(lambda a: a.reshape(shape), result)


def fill(
    watched: Watched, result: Storage, compute: Callable[[Any], Storage], rows: NDArray[np.intp]
) -> Iterator[tuple[int, SobitError]]:
    """Put `compute(rows)` in `result`. Yield each row that has no value, found by bisection."""
    waiting = [rows] if rows.size else []
    while waiting:
        part = waiting.pop()
        try:
            watched.put(result, part, compute(part))
        except (Undefined, Overflow) as error:
            if len(part) > 1:
                waiting += part[len(part) // 2 :], part[: len(part) // 2]
            else:
                yield int(part[0]), error


def representatives(watched: Watched, name: str, x: Storage) -> NDArray[np.float64]:
    """Return doubles that lie as the elements do among 0, ±inf and, if `name` cares, ±1."""
    with watched.log.unrecorded():
        zero, one, size = watched.enter(0, 1, 0), watched.enter(1, 1, 0), watched.absolute(x[0])
        signs = 1.0 * watched.decide(">", x[0], zero) - watched.decide("<", x[0], zero)
        powers: Any = 0
        if name not in ("multiply", *_DEFINED_BY_SIGNS):
            powers = 1.0 * watched.decide(">", size, one) - watched.decide("<", size, one)
    return np.asarray(np.where(x[1], stand_ins(x[1]), signs * 2**powers))


def _surely_undefined(watched: Watched, name: str, xs: list[Storage]) -> NDArray[np.intp]:
    """Return where the signs of the operands put them outside the domain."""
    if name in _DEFINED_BY_SIGNS:
        with suppress(Undecided):
            results = _in_doubles(name, [representatives(watched, name, x) for x in xs])
            return np.flatnonzero(~np.isfinite(results))
    return np.zeros(0, np.intp)


def _surely_too_large(watched: Watched, name: str, xs: list[Storage]) -> NDArray[np.intp]:
    """Return where the results are far out of range, the least first."""
    own = watched.number_format
    if name not in _GROWING or own is None or not own.within_doubles:
        return np.zeros(0, np.intp)
    with watched.unnoted():
        operands = [watched.doubles(x[0]).astype(np.longdouble) for x in xs]
    sizes = abs(_in_doubles(name, operands))
    rows = np.flatnonzero(sizes / 2 > float(own.largest))
    return rows[np.argsort(sizes[rows], kind="stable")]


def _marks_of_fault(backend: Extended, name: str, xs: list[Storage], error: SobitError) -> Marks:
    """Return the marks of results that have no value, although their operands are numbers."""
    origin = backend.origins.add(error)
    if isinstance(error, Overflow):
        with backend.watched.unnoted():
            signs = _in_doubles(name, [backend.doubles(x) for x in xs])
        return POISONED + origin + np.where(signs < 0, MINUS_INFINITY, PLUS_INFINITY)
    kinds = kinds_of(_in_doubles(name, [representatives(backend.watched, name, x) for x in xs]))
    flag = 0 if name.startswith("log") else POISONED  # log 0 is a true infinity
    return flag + origin + np.where(kinds, kinds, NOT_A_NUMBER)


def _limits(backend: Extended, name: str, xs: list[Storage], worst: Marks) -> Storage:
    """Return the results for operands of which at least one is marked."""
    watched = backend.watched
    watched.taken_for_numbers(*(x[0] for x in xs))
    is_order = name in ("maximum", "minimum")
    if is_order or name in ("add", "subtract"):  # a number's value does not matter to these
        doubles = [stand_ins(x[1]) for x in xs]
    else:
        doubles = [representatives(watched, name, x) for x in xs]
    limits = _in_doubles(name, doubles)
    kinds, origins = kinds_of(limits), worst & ~KIND
    for x in xs:  # a value that is not known gives one that is not
        kinds[(x[1] != 0) & (x[1] & KIND == 0)] = 0
    if not is_order and name not in ("negative", "absolute"):
        origins = np.where(origins & TOO_LARGE, origins % TOO_LARGE + POISONED, origins)
    has_limit = origins < POISONED
    new_nans = has_limit & (kinds == NOT_A_NUMBER) & ~np.isnan(doubles).any(axis=0)
    if new_nans.any() and not backend.lenient:  # in numpy's run, the infinity is the first cause
        origins[new_nans] = backend.origins.add(Undefined(f"{name} has no value at this infinity"))
    known = has_limit & (kinds == 0)
    if is_order:
        first = xs[0][1] == 0
        values = watched.move(lambda a, b: np.where(first, a, b), xs[0][0], xs[1][0])
    elif name == "arctan":
        values = (Array(watched, watched.function("pi/2")) * np.sign(limits * known)).storage
    else:
        known &= (name in _EXACT_LIMITS) & (limits % 1 == 0)
        values = watched.enter_doubles(np.where(known, limits, 0))
    marks = np.where(kinds, origins, origins | POISONED) + kinds
    return values, np.where(known, 0, marks).astype(np.int32)


def _in_doubles(name: str, operands: list[NDArray[Any]]) -> NDArray[np.float64]:
    """Return what IEEE 754 makes of an operation; NaN where that is not known."""

    def at_point(*doubles: float) -> float:
        try:
            return float(getattr(math, name)(*doubles))
        except OverflowError:
            return math.inf
        except (ValueError, AttributeError):
            return math.nan

    with np.errstate(all="ignore"):
        function = getattr(np, name, None) or np.vectorize(at_point, otypes=[float])
        return np.asarray(function(*operands))
