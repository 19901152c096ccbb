"""What followed code holds in place of floats: a backend's array, and its twin in plain numpy."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic import Array
from sobit.arithmetic.core.primitives import Storage
from sobit.errors import SobitError
from sobit.execution.unchanged.memory import Buffer

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session
    from sobit.execution.watched import Purpose


class Method:
    """A method of numpy's arrays, as a function of the array."""

    def __init__(self, name: str) -> None:
        self.__name__, self.__module__ = name, "numpy.ndarray"

    def __call__(self, twin: Any, *args: Any, **kwargs: Any) -> Any:
        if not hasattr(twin, self.__name__):  # a backend's single numbers have numpy's methods
            twin = np.asarray(twin)[()]
        kind = np.ndarray if isinstance(twin, np.ndarray) else type(twin)  # past any override
        return getattr(kind, self.__name__)(twin, *args, **kwargs)


method = cache(Method)


def _method(name: str) -> Callable[..., Any]:
    def call(self: Value, *args: Any, **kwargs: Any) -> Any:
        return self.session.calls.call(method(name), (self, *args), kwargs)

    return call


def _function(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda self, *args: self.session.calls.call(function, (self, *args), {})


def _operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    def operate(self: Value, other: Any) -> Any:
        operands = (other, self) if reflected else (self, other)
        if type(other) in (Scalar, int, float):
            return self.session.hooks.operator(name)(*operands)
        return self.session.operators.on_numbers(name, *operands)

    return operate


def _own(name: str) -> Callable[..., Any]:
    return lambda self, *args: self.session.callees.own(getattr(Array, name), self, *args)


def _reading(name: str) -> Callable[..., Any]:
    def read(self: Value) -> Any:
        with self.session.watched.unnoted():
            plain = getattr(self.bare(), name)()
        return self.session.read_out(plain.copy() if isinstance(plain, np.ndarray) else plain)

    return read


def _of_twin(name: str) -> property:
    return property(lambda self: getattr(np.asarray(self.twin), name))


def _part(function: Callable[..., Any]) -> Any:
    def get(self: Value) -> Any:
        return self.session.calls.call(function, (self,), {})

    return property(get, lambda self, new: get(self).__setitem__(..., new))


def _whole(convert: Callable[[Any], int], decide: Callable[[Array], int]) -> Callable[..., int]:
    """Return a conversion to an integer. It is plain Python's, unless an input reached it."""

    def whole(self: Value) -> int:
        if not self.reached:
            return convert(self.twin)
        return int(self.session.calls.call(convert, (self,), {}, decide))

    return whole


class Value(Array):
    """A number or an array of a run. `reached` says whether it may depend on an input."""

    __slots__ = ("session", "twin")
    session: Session
    twin: Any
    reached: bool

    def bare(self) -> Array:
        """Return the same storage as an array that goes straight to the backend."""
        data = Array(self.backend, self.storage)
        data.altered = self.altered
        return data

    def nearest(self, purpose: Purpose = "text") -> Any:
        """Return the nearest plain floats, to show them. Nothing may be computed from these."""
        with self.session.watched.unnoted(purpose):
            doubles = self.bare().to_float64()
        return doubles.copy() if isinstance(self.twin, np.ndarray) else doubles.item()

    @property
    def shape(self) -> tuple[int, ...]:
        return getattr(self.twin, "shape", ())

    @shape.setter
    def shape(self, shape: tuple[int, ...]) -> None:
        self.twin.shape = shape
        if not isinstance(self, Cell):
            self.storage = self.backend.move(lambda a: a.reshape(shape), self.storage)

    real, imag = _part(np.real), _part(np.imag)

    @property
    def mT(self) -> Any:
        return self.swapaxes(-1, -2)

    @property
    def flat(self) -> Flat:
        return Flat(self)

    @property
    def base(self) -> Any:
        return None

    flags, strides, itemsize = _of_twin("flags"), _of_twin("strides"), _of_twin("itemsize")
    nbytes, device = _of_twin("nbytes"), _of_twin("device")

    def __getitem__(self, index: Any) -> Any:
        return self.session.elements.get(self, index)

    def __setitem__(self, index: Any, value: Any) -> None:
        self.session.elements.put(self, index, value)

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __contains__(self, value: Any) -> bool:
        return bool(np.any(self == value))

    def __copy__(self) -> Any:  # type: ignore[override]
        return self.copy("K") if isinstance(self.twin, np.ndarray) else self

    def __deepcopy__(self, memo: object) -> Any:
        return self.__copy__()

    def __reduce__(self) -> NoReturn:
        self.session.refuse("a run's numbers cannot be pickled, or sent to another process")

    __neg__, __pos__, __abs__ = _function(operator.neg), _function(operator.pos), _function(abs)
    __int__ = __trunc__ = _whole(int, Array.__trunc__)
    __floor__, __ceil__ = _whole(math.floor, Array.__floor__), _whole(math.ceil, Array.__ceil__)

    def __round__(self, digits: int | None = None) -> Any:
        if digits is None:
            return _whole(round, Array.__round__)(self)
        return self.session.calls.call(round, (self, operator.index(digits)), {})

    def __bool__(self) -> bool:
        if type(self) is Scalar:
            return bool(self.session.hooks.operator("ne")(self, 0))
        if self.size != 1:
            return bool(self.twin)  # which is numpy's error
        return bool(self != 0)

    def __index__(self) -> int:
        if self.shape:
            raise TypeError(f"an array of shape {self.shape} is not a single index")
        return int(self._indices())

    def _indices(self) -> NDArray[Any]:
        if not self.reached and not np.any(self.twin % 1):
            return np.asarray(self.twin).astype(np.int64)
        return self.bare()._indices()

    def __str__(self) -> str:
        text = str(self.twin if self.session.setting.native else self.bare())
        return self.session.texts.wrote(self, "", text)

    def __repr__(self) -> str:
        text = repr(self.twin if self.session.setting.native else self.nearest())
        return self.session.texts.wrote(self, "", text)

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        if not self.backend.is_all_finite(self.storage):
            return format(self.nearest(), spec)
        with self.session.watched.unnoted("text"):
            return self.session.texts.wrote(self, spec, format(self.bare(), spec))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        function = ufunc if method == "__call__" else getattr(ufunc, method)
        return self.session.callees.swapped(function)(*args, **kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if self.session.conversions.takes_like(function):
            kwargs = kwargs | {"like": self}
        return self.session.callees.swapped(function)(*args, **kwargs)


METHODS = (
    *("copy", "reshape", "transpose", "flatten", "ravel", "squeeze", "swapaxes", "view", "astype"),
    *("take", "repeat", "diagonal", "compress", "item", "tolist", "conj", "conjugate", "setflags"),
    *("sum", "prod", "trace", "dot", "cumsum", "cumprod", "mean", "var", "std", "max", "min"),
    *("clip", "round", "argmax", "argmin", "argsort", "argpartition", "searchsorted", "nonzero"),
    *("any", "all", "is_integer", "fill", "sort", "partition", "put"),
)
for _name in METHODS:
    setattr(Value, _name, _method(_name))
for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "divmod"):
    setattr(Value, f"__{_name}__", _operator(_name))
    setattr(Value, f"__r{_name}__", _operator(_name, reflected=True))
    setattr(Value, f"__i{_name}__", _operator(f"i{_name}"))
for _name in ("lt", "le", "eq", "ne", "ge", "gt"):
    setattr(Value, f"__{_name}__", _operator(_name))
for _name in ("coerce", "moved", "segment_sum", "exponent_hint", "floor_log2", "floor_integers"):
    setattr(Value, _name, _own(_name))
for _name in ("to_float64", "to_fractions", "to_strings", "to_bytes"):
    setattr(Value, _name, _reading(_name))


_OWN_ATTRIBUTES = {name for name in set(dir(Array)) - set(dir(np.ndarray)) if name[0] != "_"}


def twin_of(thing: Any) -> Any:
    """Return what the plain call has in the place of `thing`."""
    return thing.twin if isinstance(thing, Value) else thing


def lacks(thing: Any, name: str) -> bool:
    """Say whether this is a value that would not have an attribute in the plain call."""
    is_ours = name in _OWN_ATTRIBUTES
    return isinstance(thing, Value) and not is_ours and not hasattr(thing.twin, name)


class Scalar(Value):
    """A single number, whose twin is a Python float or one of numpy's."""

    __slots__ = ("reached",)

    def __init__(self, session: Session, storage: Storage, twin: Any, reached: bool) -> None:
        self.backend, self.session = session.backend, session
        self.storage, self.twin, self.reached = storage, twin, reached
        self.altered = None

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self.nearest("hash"))


class Pending(Value):
    """What the backend could not compute, but may not need: it may serve only to make a count."""

    __slots__ = ("_fault", "reached")

    def __init__(self, session: Session, fault: Callable[[], SobitError], twin: Any) -> None:
        self.backend, self.session = session.backend, session
        self._fault, self.twin, self.reached = fault, twin, False
        self.altered = None

    @property
    def storage(self) -> Storage:
        raise self._fault()


class Deferred(Value):
    """A real result that is computed when it is first used."""

    __slots__ = ("_value", "reached")

    def __init__(self, session: Session, compute: Callable[[], Value], twin: Any) -> None:
        self.backend, self.session = session.backend, session
        self._value, self.twin, self.reached = cache(compute), twin, True
        self.altered = None

    @property
    def storage(self) -> Storage:
        return self._value().storage


class Block(Value):
    """An array, whose twin is a numpy array. Both are views of `buffer`."""

    __slots__ = ("buffer",)

    def __init__(self, session: Session, data: Array, twin: NDArray[Any], buffer: Buffer) -> None:
        self.backend, self.session = data.backend, session
        self.twin, self.buffer, self.altered = twin, buffer, data.altered
        if not isinstance(self, Cell):
            self.storage = data.storage

    @property
    def reached(self) -> bool:  # type: ignore[override]
        return self.buffer.reached

    @property
    def base(self) -> Any:
        owner = self.buffer.twin
        return None if self.twin.base is None else self.session.pairs.view(self.buffer, owner)


class Cell(Block):
    """An array with no axes. A backend stores a single number by value, so it is read each time."""

    __slots__ = ()

    @property
    def storage(self) -> Storage:
        return self.buffer.view(self.twin).storage


class Subclassed(Cell):
    """An array of any shape whose twin is of a subclass. The twin holds the object's attributes."""

    __slots__ = ()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.session.subclasses.base_array(self).__array__(dtype, copy)  # type: ignore[no-any-return]


class ComplexScalar(Scalar):
    """A single complex number. The shortcuts, which ask for exact types, pass these over."""

    __slots__ = ()

    def __init__(self, session: Session, storage: Storage, twin: Any, reached: bool) -> None:
        super().__init__(session, storage, twin, reached)
        self.backend = session.backend.complex


class ComplexBlock(Block):
    """An array of complex numbers."""

    __slots__ = ()


class Flat:
    """`x.flat`."""

    def __init__(self, base: Value) -> None:
        self.base = base
        self.index = 0

    def _index(self, index: Any) -> Any:
        index, size = self.base.session.elements.plain_index(index), self.base.size
        places = range(size)[index] if isinstance(index, int) else np.arange(size)[index]
        return np.unravel_index(places, self.base.shape)

    def __len__(self) -> int:
        return self.base.size

    def __iter__(self) -> Flat:
        return self

    def __next__(self) -> Any:
        if self.index == len(self):
            raise StopIteration
        self.index += 1
        return self[self.index - 1]

    @property
    def coords(self) -> tuple[int, ...]:
        return tuple(map(int, self._index(self.index % len(self))))

    def __getitem__(self, index: Any) -> Any:
        return self.base[self._index(index)]

    def __setitem__(self, index: Any, values: Any) -> None:
        places = self._index(index)
        if np.ndim(values):  # they repeat if there are too few
            values = self.base.session.callees.swapped(np.resize)(values, np.shape(places[0]))
        self.base[places] = values

    def copy(self) -> Any:
        return self.base.flatten()
