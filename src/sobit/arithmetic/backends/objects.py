"""What the backends that keep one Python object per number have in common."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic.core.backend import Backend
from sobit.arithmetic.core.primitives import ZERO_EXPONENT, Relation, Storage
from sobit.arithmetic.scalars.rounding import floor_log2
from sobit.arithmetic.scalars.writing import each

RELATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


def has_kernel() -> bool:
    """Say whether packed numbers and the compiled kernel may take the place of objects."""
    return not os.environ.get("SOBIT_NO_KERNEL") and bool(
        find_spec("sobit.arithmetic.backends._kernel")
    )


def apply(function: Callable[..., Any], *xs: Any) -> Storage:
    """Apply `function` to broadcast elements, or directly to single numbers."""
    if np.ndarray in map(type, xs):
        return unboxed(each(function, *xs))
    return function(*xs)


def boxed(x: Storage) -> NDArray[Any]:
    """Return storage as a numpy array, which is 0-d for a single number."""
    return x if type(x) is np.ndarray else np.array(x, dtype=object)


def unboxed(x: Any) -> Storage:
    """Undo `boxed`."""
    return x[()] if type(x) is np.ndarray and not x.ndim else x


def gathered(x: NDArray[Any], index: Any) -> Any:
    """Return x[index]. For an array of row numbers, `take` is several times quicker."""
    if type(index) is np.ndarray and index.dtype == np.intp and x.ndim and x.flags.c_contiguous:
        return x.take(index, axis=0)
    return x[index]


def int64(x: Storage) -> NDArray[np.int64]:
    """Return small Python integers as an array."""
    return np.asarray(x, dtype=np.int64)


def exponents_above(x: Storage) -> NDArray[np.int64]:
    """Do `exponent_hint` for numbers that know their exact ratios."""
    return int64(apply(lambda q: floor_log2(*q.as_integer_ratio()) + 1 if q else ZERO_EXPONENT, x))


def reduce_segments(add: np.ufunc, x: Storage, bounds: NDArray[np.int64], zero: Any) -> Storage:
    """Do a segment sum with a ufunc on objects, which numpy applies from left to right.

    The ufunc must not raise, since numpy's reduceat would go on regardless.
    """
    filled = np.diff(bounds) > 0
    sums = np.full((len(filled), *x.shape[1:]), zero, dtype=object)
    if filled.any() and x.size:
        sums[filled] = add.reduceat(x, bounds[:-1][filled], axis=0)
    return sums


class ObjectBackend(Backend):
    """Storage is an object array with at least one axis, or a bare object for a single number."""

    def shape(self, x: Storage) -> tuple[int, ...]:
        return x.shape if type(x) is np.ndarray else ()

    def move(self, rearrange: Callable[..., NDArray[Any]], *xs: Storage) -> Storage:
        return unboxed(rearrange(*map(boxed, xs)))

    def take(self, x: Storage, index: Any) -> Storage:
        return unboxed(boxed(x)[index])

    def put(self, x: Storage, index: Any, values: Storage) -> None:
        if type(values) is np.ndarray and type(x[index]) is not np.ndarray:
            raise ValueError("setting an array element with a sequence")
        x[index] = values

    def negative(self, x: Storage) -> Storage:
        return -x

    def absolute(self, x: Storage) -> Storage:
        return abs(x)

    def maximum(self, x: Storage, y: Storage) -> Storage:
        return np.maximum(boxed(x), boxed(y))

    def minimum(self, x: Storage, y: Storage) -> Storage:
        return np.minimum(boxed(x), boxed(y))

    def decide(self, relation: Relation, x: Storage, y: Storage) -> NDArray[np.bool_]:
        return np.asarray(RELATIONS[relation](x, y))
