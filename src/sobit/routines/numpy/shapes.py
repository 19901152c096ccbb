"""numpy's functions that make arrays and move their elements."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from sobit.arithmetic.core.array import Array, plain_index
from sobit.arithmetic.core.backend import Backend
from sobit.arithmetic.core.dispatch import CONSTRUCTORS, implements
from sobit.arithmetic.core.masks import OpenMask
from sobit.arithmetic.core.operands import as_arrays, first_array
from sobit.errors import Unsupported


def _moving(function: Callable[..., Any]) -> Callable[..., Any]:
    def move(a: Any, *args: Any, **kwargs: Any) -> Any:
        plain, options = _counts(args), dict(zip(kwargs, _counts(kwargs.values()), strict=True))
        if not isinstance(a, Array):  # only a count or an index is a backend's
            return function(a, *plain, **options)
        return a.moved(lambda x: function(x, *plain, **options))

    return move


def _counts(arguments: Iterable[Any]) -> tuple[Any, ...]:
    return plain_index(tuple(arguments))  # type: ignore[no-any-return]


def _of_each(function: Callable[..., Any]) -> Callable[..., Any]:
    def shape_each(*arrays: Any) -> Any:
        shaped = tuple(map(_moving(function), arrays))
        return shaped if len(shaped) > 1 else shaped[0]

    return shape_each


def _combined(rearrange: Callable[..., Any], *values: Any) -> Array:
    operands = as_arrays(*values)
    backend = operands[0].backend
    return Array(backend, backend.move(rearrange, *(x.storage for x in operands)))


def _joining(function: Callable[..., Any]) -> Callable[..., Array]:
    def join(arrays: Sequence[Any], axis: Any = ...) -> Array:
        options = {} if axis is ... else {"axis": axis}
        return _combined(lambda *parts: function(parts, **options), *arrays)

    return join


def _positions(a: Array) -> Any:
    return np.arange(a.size).reshape(a.shape)


def _of_shape(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda arr, *args, **kwargs: function(np.broadcast_to(0, arr.shape), *args, **kwargs)


def _padding(function: Callable[..., Any]) -> Callable[..., Array]:
    """Serve a function that moves elements and fills the rest with zeros, or a constant."""

    def pad(a: Array, *args: Any, **kwargs: Any) -> Array:
        filler = kwargs.pop("constant_values", 0)
        if np.ndim(filler) or _computes(*args, **kwargs):
            raise Unsupported("np.pad can only add one constant, or copies: use np.concatenate")
        sources = function(_positions(a) + 1, *_counts(args), **kwargs)
        return _combined(lambda rest, x: np.append(rest, x)[sources], filler, a)

    return pad


def _computes(*args: Any, **kwargs: Any) -> bool:
    mode = args[1] if len(args) > 1 else kwargs.get("mode", "constant")
    copies = mode in ("constant", "edge", "reflect", "symmetric", "wrap")
    return not copies or kwargs.get("reflect_type", "even") != "even"


def _splitting(function: Callable[..., Any]) -> Callable[..., list[Array]]:
    def split(a: Array, *given: Any, **kwargs: Any) -> list[Array]:
        args = _counts(given)

        def piece(i: int) -> Array:
            return a.moved(lambda x: function(x, *args, **kwargs)[i])

        count = len(function(np.broadcast_to(0, a.shape), *args, **kwargs))
        return [piece(i) for i in range(count)]

    return split


_function: Any
for _function in (
    *(np.reshape, np.ravel, np.squeeze, np.expand_dims, np.broadcast_to, np.copy),
    *(np.transpose, np.matrix_transpose, np.swapaxes, np.moveaxis),
    *(np.resize, np.flip, np.fliplr, np.flipud, np.roll),
    *(np.take, np.take_along_axis, np.repeat, np.tile, np.delete, np.diagonal, np.rot90),
    np.lib.stride_tricks.sliding_window_view,
):
    implements(_function)(_moving(_function))
for _function in (np.atleast_1d, np.atleast_2d, np.atleast_3d):
    implements(_function)(_of_each(_function))
for _function in (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack):
    implements(_function)(_joining(_function))
for _function in (np.diag, np.diagflat, np.tril, np.triu, np.pad):
    implements(_function)(_padding(_function))
for _function in (np.split, np.array_split, np.hsplit, np.vsplit):
    implements(_function)(_splitting(_function))

for _function in (np.diag_indices_from, np.tril_indices_from, np.triu_indices_from):
    implements(_function)(_of_shape(_function))

implements(np.astype)(Array.astype)
implements(np.result_type)(lambda *arrays_and_dtypes: np.dtype(object))
implements(np.extract)(lambda condition, arr: np.take(arr, np.flatnonzero(condition)))
implements(np.shape)(lambda a: a.shape)
implements(np.ndim)(lambda a: a.ndim)
implements(np.size)(lambda a, axis=None: a.size if axis is None else a.shape[axis])


@implements(np.where)
def where(condition: Any, *choices: Any) -> Any:
    """Pick from two arrays, both of which have been computed; or, given none, find the nonzeros."""
    if isinstance(condition, Array):
        return np.where(condition != 0, *choices)
    if (
        type(condition) is OpenMask
        and (picked := condition.picked(*as_arrays(*choices))) is not None
    ):
        return picked
    return _combined(lambda x, y: np.where(condition, x, y), *choices)


@implements(np.select)
def select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, first_array(choicelist, default).coerce(choice), default)
    return default


@implements(np.piecewise)
def piecewise(x: Array, condlist: Any, funclist: Any) -> Any:
    """Compute each piece only where its condition holds. A last, spare one takes the rest."""
    conditions = list(np.reshape(condlist, (-1, *x.shape)).astype(bool))
    if len(funclist) == len(conditions) + 1:
        conditions.append(~np.any(conditions, axis=0))
    flat, result = x.ravel(), x.backend.zeros(x.size)
    for condition, piece in zip(map(np.ravel, conditions), funclist, strict=True):
        if condition.any():
            result[condition] = piece(flat[condition]) if callable(piece) else piece
    return result.reshape(x.shape)


@implements(np.compress)
def compress(condition: Any, a: Any, axis: int | None = None) -> Any:
    return np.take(a, np.flatnonzero(condition), axis)


@implements(np.choose)
def choose(a: Any, choices: Any) -> Any:
    index, *options = np.broadcast_arrays(plain_index(a), *as_arrays(*choices))
    return np.take_along_axis(np.stack(options), index[np.newaxis], 0)[0]


@implements(np.trim_zeros)
def trim_zeros(filt: Array, trim: str = "fb") -> Array:
    kept = np.flatnonzero(filt)
    if not kept.size:
        return filt[:0]
    return filt[
        kept[0] if "f" in trim.lower() else 0 : kept[-1] + 1 if "b" in trim.lower() else None
    ]


@implements(np.append)
def append(arr: Any, values: Any, axis: int | None = None) -> Array:
    return _combined(lambda x, y: np.append(x, y, axis), arr, values)


@implements(np.insert)
def insert(arr: Any, obj: Any, values: Any, axis: int | None = None) -> Array:
    return _combined(lambda x, y: np.insert(x, plain_index(obj), y, axis), arr, values)


@implements(np.block)
def block(arrays: Any) -> Array:
    leaves: list[Any] = []

    def numbered(item: Any) -> Any:
        if isinstance(item, list):
            return list(map(numbered, item))
        leaves.append(item)
        return len(leaves) - 1

    def filled(item: Any, parts: Sequence[Any]) -> Any:
        return [filled(i, parts) for i in item] if isinstance(item, list) else parts[item]

    plan = numbered(arrays)
    return _combined(lambda *parts: np.block(filled(plan, parts)), *leaves)


@implements(np.broadcast_arrays)
def broadcast_arrays(*args: Any) -> tuple[Any, ...]:
    shape = np.broadcast_shapes(*map(np.shape, args))
    return tuple(np.broadcast_to(a, shape) for a in args)


@implements(np.meshgrid)
def meshgrid(*xi: Any, indexing: Any = "xy") -> tuple[Array, ...]:
    axes = [a.ravel() for a in as_arrays(*xi)]
    grids = np.meshgrid(*map(_positions, axes), indexing=indexing)
    return tuple(a[grid] for a, grid in zip(axes, grids, strict=True))


@implements(np.apply_along_axis)
def apply_along_axis(func1d: Any, axis: int, arr: Any, *args: Any, **kwargs: Any) -> Any:
    rows = np.moveaxis(arr, axis, -1)
    results = np.stack([func1d(rows[i], *args, **kwargs) for i in np.ndindex(rows.shape[:-1])])
    made, start = results.shape[1:], axis % arr.ndim
    results = results.reshape(rows.shape[:-1] + made)
    return np.moveaxis(results, range(-len(made), 0), range(start, start + len(made)))


@implements(np.copyto)
def copyto(dst: Any, src: Any, *, where: Any = True) -> None:
    if not isinstance(dst, Array) and dst.dtype != object:
        src = np.asarray(src, dtype=dst.dtype)
    dst[...] = src if where is True else np.where(where, src, dst)


@implements(np.fill_diagonal)
def fill_diagonal(a: Array, val: Any, wrap: bool = False) -> None:
    _write(a, val, lambda target, new: np.fill_diagonal(target, new, wrap))


@implements(np.put)
def put(a: Array, ind: Any, v: Any, mode: Any = "raise") -> None:
    _write(a, v, lambda target, new: np.put(target, plain_index(ind), new, mode))


@implements(np.place)
def place(arr: Array, mask: Any, vals: Any) -> None:
    _write(arr, vals, lambda target, new: np.place(target, mask, new))


@implements(np.putmask)
def putmask(a: Array, mask: Any, values: Any) -> None:
    _write(a, values, lambda target, new: np.putmask(target, mask, new))


@implements(np.put_along_axis)
def put_along_axis(arr: Array, indices: Any, values: Any, axis: int | None) -> None:
    _write(arr, values, lambda target, new: np.put_along_axis(target, indices, new, axis))


def _write(a: Array, values: Any, assign: Callable[[Any, Any], None]) -> None:
    """Do an assignment of numpy's, by seeing where it puts the positions of the values."""
    new, sources = a.coerce(values), np.full(a.shape, -1)
    assign(sources, _positions(new))
    a[sources >= 0] = new.ravel()[sources[sources >= 0]]


# Constructors. A floating `dtype` is taken to mean "numbers", and so the backend's own.


def _is_plain(dtype: Any) -> bool:
    return dtype is not None and np.dtype(dtype).kind in "biu"


@implements(np.full_like)
def full_like(
    a: Array, fill_value: Any, dtype: Any = None, order: str = "K", *, shape: Any = None
) -> Any:
    shape = a.shape if shape is None else plain_index(shape)
    if _is_plain(dtype):
        return np.full(shape, fill_value, dtype)
    return np.broadcast_to(a.coerce(fill_value), shape).copy()


def _filled_like(value: int) -> Callable[..., Any]:
    return lambda a, dtype=None, order="K", *, shape=None: full_like(a, value, dtype, shape=shape)


implements(np.zeros_like, np.empty_like)(_filled_like(0))
implements(np.ones_like)(_filled_like(1))


def _patterned(function: Callable[..., Any]) -> Callable[..., Any]:
    def construct(like: Array, *args: Any, **kwargs: Any) -> Any:
        pattern = function(*_counts(args), **kwargs)
        return pattern if _is_plain(pattern.dtype) else like.coerce(pattern)

    return construct


def _full(
    like: Array,
    shape: Any,
    fill_value: Any,
    dtype: Any = None,
    order: str = "C",
    device: Any = None,
) -> Any:
    return full_like(like, fill_value, dtype, shape=shape)


def _array(
    like: Array, values: Any, dtype: Any = None, *, copy: bool | None = True, ndmin: int = 0
) -> Any:
    if _is_plain(dtype):
        return np.array(values, dtype, ndmin=ndmin)
    made = like.coerce(values).copy() if copy else like.coerce(values)
    return made[(np.newaxis,) * (ndmin - made.ndim)] if ndmin > made.ndim else made


def _as_array(like: Array, a: Any, dtype: Any = None) -> Any:
    return _array(like, a, dtype, copy=None)


def _arange(like: Array, *args: Any, dtype: Any = None) -> Any:
    if all(isinstance(a, int | np.integer) for a in args):
        return _array(like, np.arange(*args), dtype)
    count = None if any(isinstance(a, Array) for a in args) else len(np.arange(*args))
    start, stop, step = (0, *args, 1) if len(args) == 1 else (*args, 1)[:3]
    return range_of(like.backend, start, stop, step, count)


def range_of(backend: Backend, start: Any, stop: Any, step: Any, count: int | None) -> Any:
    """Return `np.arange(start, stop, step)`. Unless its length is given, that is a decision."""
    start, step = backend.operand(start), backend.operand(step)
    if count is None:
        count = -int(np.floor_divide(start - stop, step))
    return start + step * np.arange(count)


_CONSTRUCTORS: dict[Any, Callable[..., Any]] = {
    **{function: _patterned(function) for function in (np.zeros, np.ones, np.eye, np.identity)},
    np.tri: _patterned(np.tri),
    np.empty: _patterned(np.zeros),
    np.full: _full,
    np.array: _array,
    np.asarray: _as_array,
    np.asanyarray: _as_array,
    np.ascontiguousarray: _as_array,
    np.arange: _arange,
}
for _function, _implementation in _CONSTRUCTORS.items():
    implements(_function)(_implementation)
    CONSTRUCTORS.add(_function)
