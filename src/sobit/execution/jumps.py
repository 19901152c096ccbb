"""Functions that jump, such as `np.sign` and `%`. Which piece an operand lies on is a decision.

Pieces are numbered by the sign, by the nearest whole number, by the whole quotient, or for arctan2
by the side of its cut.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic import Array, Backend
from sobit.arithmetic.core.nearest import TO_NEAREST
from sobit.arithmetic.core.primitives import Storage
from sobit.arithmetic.scalars.rounding import nearest
from sobit.arithmetic.scalars.writing import each
from sobit.errors import Undecided
from sobit.execution.decisions import EITHER, RIGHT, Replay

if TYPE_CHECKING:
    from sobit.execution.watched import Watched

_QUOTIENTS: dict[str, Callable[[Any, Any], int]] = {
    "floor_divide": lambda x, y: int(x // y),
    "mod": lambda x, y: int(x // y),
    "fmod": lambda x, y: int(x / y),
    "remainder": lambda x, y: int(nearest(*(x / y).as_integer_ratio())),
}


def logged(backend: Watched, name: str, *xs: Storage) -> Storage:
    """Return a function that jumps, and log its pieces. A replay takes them from its script."""
    plain = [backend.plain(Array(backend, x)).storage for x in xs]
    if name in TO_NEAREST or (isinstance(backend.log, Replay) and not backend.log.closed):
        pieces = backend.log.take(name, _checked_pieces, backend.inner, name, *plain)
        return _on_pieces(backend, name, pieces, *xs)
    result = Backend.piecewise(backend, name, *xs)
    backend.log.take(name, _pieces, backend.inner, name, *plain)
    return result


def _checked_pieces(backend: Backend, name: str, *xs: Storage) -> NDArray[Any]:
    if name in _QUOTIENTS:
        backend.function(name, *xs)
    return _pieces(backend, name, *xs)


def _pieces(backend: Backend, name: str, *xs: Storage) -> NDArray[Any]:
    """Return the pieces of operands at which the function has a value.

    A ball has a remainder only if all its points have one quotient, so its midpoint tells which.
    """
    if name in _QUOTIENTS:
        x, y = map(backend.rationals, xs)
        if not (x.ndim or y.ndim):
            return np.array(_QUOTIENTS[name](x.item(), y.item()), dtype=object)
        return each(_QUOTIENTS[name], x, y)
    if name in TO_NEAREST:
        return backend.floor(backend.piecewise(name, *xs))
    if name == "sign":
        return _signs(backend, *xs)
    y, x = (_signs(backend, each_x) for each_x in xs)
    side = np.where((y == 0) & (x < 0), 1, y)  # the cut belongs to its upper side
    return np.select([x == EITHER, x == 1], [EITHER, RIGHT], side)


def _signs(backend: Backend, x: Storage) -> NDArray[np.int64]:
    """Return the signs. A ball around 0 has EITHER, and the run goes on: it may not matter."""
    zero = backend.enter(0, 1, 0)
    try:
        above, below = backend.decide(">", x, zero), backend.decide("<", x, zero)
    except Undecided:
        signs = backend.sign(x)
        known = np.where(backend.radii(signs) == 0, backend.rationals(signs), EITHER)
        return known.astype(np.int64)
    return np.asarray(np.subtract(above, below, dtype=np.int64))


def _on_pieces(backend: Backend, name: str, pieces: NDArray[Any], *xs: Storage) -> Storage:
    """Return the function as it is on these pieces, continued smoothly beyond their ends."""
    if name in ("sign", "floor_divide", *TO_NEAREST):
        return backend.ratios(pieces).storage
    first, second = (Array(backend, x) for x in xs)
    if name in _QUOTIENTS:
        return (first - second * backend.ratios(pieces)).storage
    # Turning a point by half a circle moves it away from the cut
    turns = np.where(pieces >= RIGHT, 0, pieces)
    factors = backend.ratios(np.where(pieces >= RIGHT, 1, -abs(turns)))
    angle = backend.function(name, (first * factors).storage, (second * factors).storage)
    if not turns.any():
        return angle
    half_turns = backend.multiply(backend.ratios(turns).storage, backend.function("pi"))
    return backend.add(angle, half_turns)
