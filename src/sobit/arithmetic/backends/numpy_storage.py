"""What the backends that keep their numbers in numpy's floats have in common."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic.backends.formatted import Formatted
from sobit.arithmetic.backends.objects import gathered
from sobit.arithmetic.core.primitives import ZERO_EXPONENT, Storage
from sobit.arithmetic.scalars.functions import in_numpy
from sobit.arithmetic.scalars.writing import each

_TRUST = 2.0**-40
_NARROW = 32  # bits, so that few results lie within that of where the rounding changes
_MANY = 32


class NumpyStorage(Formatted):
    """Storage is a numpy array of floats, or a numpy scalar."""

    def rationals(self, x: Storage) -> NDArray[Any]:
        return super().rationals(self.doubles(x))

    def shape(self, x: Storage) -> tuple[int, ...]:
        return x.shape  # type: ignore[no-any-return]

    def move(self, rearrange: Callable[..., NDArray[Any]], *xs: Storage) -> Storage:
        moved = rearrange(*map(np.asarray, xs))
        return moved if moved.ndim else moved[()]

    def take(self, x: Storage, index: Any) -> Storage:
        taken = gathered(x, index)
        return taken if taken.ndim else taken[()]

    def put(self, x: Storage, index: Any, values: Storage) -> None:
        x[index] = values

    def maximum(self, x: Storage, y: Storage) -> Storage:
        return np.maximum(x, y)

    def minimum(self, x: Storage, y: Storage) -> Storage:
        return np.minimum(x, y)

    def by_numpy(self, name: str, xs: Sequence[Storage], otherwise: Callable[..., Any]) -> Storage:
        """Round a function of many numbers of a narrow format, and leave the rest to `otherwise`.

        numpy's double is taken to be within `_TRUST` of the true value, which is thousands of its
        last places. Rounding is monotonic, so where both ends of that range round alike, so does
        the true value.
        """
        function, own = in_numpy(name), self.number_format
        is_narrow = own.width <= _NARROW and own.overflow != "wrap"
        if function is None or not is_narrow or np.broadcast(*xs).size < _MANY:
            return otherwise(*xs)
        with np.errstate(all="ignore"):
            doubles = function(*map(self.doubles, xs), dtype=np.float64)
            sizes = abs(doubles)
            sure = sizes < float(min(own.largest, -own.lowest)) / 2
            if own.rounding in ("up", "down"):  # what underflows in doubles may yet be rounded up
                sure &= sizes > 2.0**-1000
            doubles[~sure] = 0
            low, high = (self.enter_doubles(doubles * (1 + k * _TRUST)) for k in (-1, 1))
        if (unsure := ~sure | (low != high)).any():
            low[unsure] = otherwise(*(np.broadcast_to(x, low.shape)[unsure] for x in xs))
        return low

    def exponent_hint(self, x: Storage) -> NDArray[np.int64]:
        exponents = np.asarray(np.frexp(x)[1], dtype=np.int64)
        exponents[x == 0] = ZERO_EXPONENT
        return exponents

    def floor(self, x: Storage) -> NDArray[Any]:
        floors = np.asarray(np.floor(self.doubles(x)))
        return floors.astype(np.int64) if within(floors, 2**61) else each(int, floors)


def is_real_root(name: str, xs: Sequence[Storage]) -> bool:
    """Say whether a function is the square root of numbers that are not negative."""
    is_root = name == "sqrt" or (name == "power" and not xs[1].ndim and xs[1] == 0.5)
    return is_root and not np.any(xs[0] < 0)


def within(integers: Any, size: int) -> bool:
    """Say whether none of the whole numbers is above `size` in size."""
    return bool(np.min(integers, initial=0) >= -size and np.max(integers, initial=0) <= size)
