"""The outcomes of a comparison of arrays, before they are decided."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

if TYPE_CHECKING:
    from sobit.arithmetic.core.array import Array

Select: TypeAlias = Callable[["Array", "Array"], "Array | None"]


class OpenMask(NDArrayOperatorsMixin):
    """Stands for an array of truth values, and becomes one as soon as any of them is looked at.

    Until then `np.where` can pick by it without deciding, as can its results under &, | and ~. That
    serves a proof, for which each outcome that is decided doubles the paths. `select` returns None
    for arrays that it cannot take.
    """

    dtype = np.dtype(bool)

    def __init__(
        self, shape: tuple[int, ...], decide: Callable[[], NDArray[np.bool_]], select: Select
    ) -> None:
        self.shape, self.ndim, self.size = shape, len(shape), int(np.prod(shape))
        self._decide, self._select = decide, select
        self._decided: NDArray[np.bool_] | None = None

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # so that a type test goes as it would for the array
        return np.ndarray

    def picked(self, x: Array, y: Array) -> Array | None:
        """Return `np.where(self, x, y)`, if that needs no decision."""
        return self._select(x, y) if self._decided is None else None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if self._decided is None:
            self._decided = self._decide()
        return np.array(self._decided, dtype, copy=copy)

    def __invert__(self) -> Any:
        if self._decided is not None:
            return ~self._decided
        return OpenMask(self.shape, lambda: ~self._decide(), lambda x, y: self._select(y, x))

    def __and__(self, other: Any) -> Any:
        if type(other) is not OpenMask or not (self._decided is other._decided is None):
            return np.asarray(self) & other

        def select(x: Array, y: Array) -> Array | None:
            inner = other._select(x, y)
            return None if inner is None else self._select(inner, y)

        shape = np.broadcast_shapes(self.shape, other.shape)
        return OpenMask(shape, lambda: self._decide() & other._decide(), select)

    def __or__(self, other: Any) -> Any:
        return ~(~self & ~other) if type(other) is OpenMask else np.asarray(self) | other

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        np.asarray(self)[index] = value

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        def plain(x: Any) -> Any:
            if type(x) is tuple:
                return tuple(map(plain, x))
            return np.asarray(x) if type(x) is OpenMask else x

        return getattr(ufunc, method)(*plain(args), **{k: plain(x) for k, x in kwargs.items()})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Any:
        return iter(np.asarray(self))

    def __bool__(self) -> bool:
        return operator.truth(np.asarray(self))
