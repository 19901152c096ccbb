"""What the backends that the compiled kernel serves have in common."""

from __future__ import annotations

import math
import os
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic.backends import _kernel
from sobit.arithmetic.backends.objects import gathered
from sobit.arithmetic.core.backend import Backend
from sobit.arithmetic.core.primitives import Integers, Storage
from sobit.errors import InputError

_MANY_PARTS = 100  # from which numpy takes longer to look at each than to copy it
_PANEL_BYTES = 2**18  # of columns that stay in the cache while all the rows pass
_MANY_ROWS = 32  # which repay a copy of the other factor, with its columns together in memory


def _threads() -> int:
    """Return how many threads the kernel may use: by default, one for each core that we may."""
    asked = os.environ.get("SOBIT_THREADS")
    if not asked:
        knows_affinity = hasattr(os, "sched_getaffinity")
        return len(os.sched_getaffinity(0)) if knows_affinity else os.cpu_count() or 1
    if not (asked.isdecimal() and len(asked) < 6 and int(asked)):
        raise InputError(f"SOBIT_THREADS must be a positive whole number, not {asked!r:.40}")
    return int(asked)


_kernel.configure(_threads(), True)


class PackedBackend(Backend):
    """Storage is an array of void elements of one width, or bytes for a single number."""

    @property
    @abstractmethod
    def _model(self) -> tuple[int, int, int, int, int]:
        """The first five of the kernel's settings."""

    @abstractmethod
    def _failure(self, status: int) -> Exception:
        """Return the error for one of the kernel's statuses."""

    @cached_property
    def _dtype(self) -> np.dtype[np.void]:
        return np.dtype((np.void, _kernel.width((*self._model, None, None))))

    @cached_property
    def _settings(self) -> Any:
        dtypes: dict[str, Any] = {"n": self._dtype, "i": np.int64, "b": np.int8, "d": np.float64}

        def allocate(shape: tuple[int, ...], kind: str) -> NDArray[Any]:
            return np.empty(shape, dtypes[kind])

        def fail(status: int) -> NoReturn:
            raise self._failure(status)

        return *self._model, allocate, fail

    def _packed(self, pack: Callable[[Any], bytes], objects: Any) -> Storage:
        """Return the storage of one object, or of an array of them."""
        if type(objects) is not np.ndarray:
            return pack(objects)
        data = bytearray().join(map(pack, objects.flat))
        return np.frombuffer(data, self._dtype).reshape(objects.shape).copy()

    def _boxed(self, x: Storage) -> NDArray[np.void]:
        return x if type(x) is np.ndarray else np.array(x, self._dtype)

    # Moving data

    def move(self, rearrange: Callable[..., NDArray[Any]], *xs: Storage) -> Storage:
        moved = rearrange(*map(self._boxed, xs))
        return moved if moved.ndim else moved.tobytes()

    def take(self, x: Storage, index: Any) -> Storage:
        taken = gathered(self._boxed(x), index)
        return taken if taken.ndim else taken.tobytes()

    def joined(self, xs: Sequence[Storage]) -> Storage:
        if len(xs) < _MANY_PARTS:
            return super().joined(xs)
        data = bytearray().join([x if type(x) is bytes else x.tobytes() for x in xs])
        return np.frombuffer(data, self._dtype)

    def put(self, x: Storage, index: Any, values: Storage) -> None:
        parts = index if type(index) is tuple else (index,)
        if type(values) is np.ndarray and len(parts) == x.ndim and all(map(_is_position, parts)):
            raise ValueError("setting an array element with a sequence")  # numpy would copy bytes
        x[index] = self._boxed(values)

    # Arithmetic

    def add(self, x: Storage, y: Storage) -> Storage:
        return _kernel.add(self._settings, x, y)

    def subtract(self, x: Storage, y: Storage) -> Storage:
        return _kernel.subtract(self._settings, x, y)

    def multiply(self, x: Storage, y: Storage) -> Storage:
        return _kernel.multiply(self._settings, x, y)

    def segment_sum(self, x: Storage, bounds: NDArray[np.int64]) -> Storage:
        rows = x.reshape(len(x), math.prod(x.shape[1:]))
        sums = _kernel.segment_sum(self._settings, rows, np.ascontiguousarray(bounds, np.int64))
        return sums.reshape(len(sums), *x.shape[1:])

    def matmul(self, x: Storage, y: Storage) -> Storage:
        rows, columns = x[..., np.newaxis, :], y.mT[..., np.newaxis, :, :]
        if x.shape[-2] < _MANY_ROWS or not y.size:
            return _kernel.dot(self._settings, rows, columns)
        width = max(_PANEL_BYTES // (y.shape[-2] * y.itemsize), 4)
        panels = (columns[..., k : k + width, :].copy() for k in range(0, y.shape[-1], width))
        return np.concatenate([_kernel.dot(self._settings, rows, each) for each in panels], -1)

    def negative(self, x: Storage) -> Storage:
        return _kernel.negative(self._settings, x)

    def absolute(self, x: Storage) -> Storage:
        return _kernel.absolute(self._settings, x)

    def sign(self, x: Storage) -> Storage:
        return _kernel.sign(self._settings, x)

    def maximum(self, x: Storage, y: Storage) -> Storage:
        return _kernel.maximum(self._settings, x, y)

    def minimum(self, x: Storage, y: Storage) -> Storage:
        return _kernel.minimum(self._settings, x, y)

    def exponent_hint(self, x: Storage) -> NDArray[np.int64]:
        return _kernel.exponent(self._settings, x)


def _is_position(index: Any) -> bool:
    return hasattr(index, "__index__") and not np.ndim(index)


def are_words(integers: Integers) -> bool:
    """Say whether the kernel can read these integers."""
    if isinstance(integers, int):
        return -(2**63) <= integers < 2**63
    return bool(integers.dtype == np.int64 and integers.flags.aligned)
