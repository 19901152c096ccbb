"""Subclasses of numpy's array, such as `np.matrix`. Their own Python is followed, on values."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.execution.unchanged.objects import defined
from sobit.execution.unchanged.operands import Operands
from sobit.execution.unchanged.origins import is_followed
from sobit.execution.unchanged.values import Subclassed, Value

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

_TAKING_OVER = ("__array_ufunc__", "__array_function__")


class Subclasses:
    """What a run does for subclasses of arrays, beyond what `objects` does for any class."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.exist = False

    def admit(self, kind: type) -> None:
        """Take note of a subclass, and refuse one that computes where a run cannot see."""
        self.exist = True
        takes_over = any(is_followed(defined(kind, name)) for name in _TAKING_OVER)
        if takes_over or issubclass(kind, np.ma.MaskedArray):
            self._session.refuse(
                f"{kind.__name__} changes what numpy's functions do, which cannot be followed:"
                " use plain arrays, and for missing data NaN with the nan functions"
            )

    def new(self, kind: type[np.ndarray[Any, Any]], /, *args: Any, **kwargs: Any) -> Any:
        """Do `np.ndarray.__new__`, which may be given another array's memory."""
        session = self._session
        operands = Operands(session, args, kwargs)
        twins, options = operands.twins()
        twin = np.ndarray.__new__(kind, *twins, **options)
        shared = session.pairs.shared(twin, operands.values)
        return session.hooks.seen(twin) if shared is None else shared

    def override(self, function: Any, args: tuple[Any, ...]) -> Any:
        """Return the method in Python that a function such as `np.sum` would call, if any."""
        if not (self.exist and args and type(args[0]) is Subclassed):
            return None
        is_numpys = getattr(np, getattr(function, "__name__", ""), None) is function
        defers = is_numpys and hasattr(np.ndarray, function.__name__) and function is not np.dot
        return self._session.objects.followed(args[0], function.__name__) if defers else None

    def parent(self, *args: Any) -> Any:
        """Do `super()`, which does not take a value for an instance of its twin's class."""
        if not args:
            frame = sys._getframe(1)
            args = frame.f_locals["__class__"], frame.f_locals[frame.f_code.co_varnames[0]]
        return _Parent(*args) if isinstance(args[-1], Value) else super(*args)

    def base_getitem(self, x: Any, index: Any) -> Any:
        x = self._session.hooks.seen(x)
        return self._session.elements.get(x, index) if isinstance(x, Value) else x[index]

    def base_setitem(self, x: Any, index: Any, value: Any) -> None:
        self._session.pairs.adopted(x)[index] = value

    def base_array(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        return self._session.callees.swapped(np.asarray)(x, *args, **kwargs)


class _Parent:
    def __init__(self, kind: type, x: Value) -> None:
        classes = type(x.twin).__mro__
        self._later, self._value = classes[classes.index(kind) + 1 :], x

    def __getattribute__(self, name: str) -> Any:
        fields = object.__getattribute__(self, "__dict__")
        x = fields["_value"]
        member = next(vars(base)[name] for base in fields["_later"] if name in vars(base))
        if isinstance(member, property):
            return x.session.callees.swapped(member.fget)(x)
        if name == "__init__" and not is_followed(member):
            return lambda *_, **__: None
        if not callable(member):
            return getattr(x, name)
        return lambda *args, **kwargs: x.session.callees.swapped(member)(x, *args, **kwargs)
