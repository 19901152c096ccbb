"""What rewritten code calls. `rewriting` says where each of these stands."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.execution.unchanged import shortcuts
from sobit.execution.unchanged.operators import ARITHMETIC, BITWISE, COMPARISONS
from sobit.execution.unchanged.values import Block, Scalar, Value, lacks

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

_DIRECT = {ModuleType, list, tuple, dict, str, range, int, type, Block}
_IN_PLACE = [f"i{name}" for name in (*ARITHMETIC, *BITWISE) if name != "divmod"]
_BINARY = {*ARITHMETIC, *BITWISE, *COMPARISONS, *_IN_PLACE}


class Hooks:
    """The hooks of one run. Those for operators are `op_add`, `op_iadd`, `op_neg` and so on."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._operators: dict[str, Callable[..., Any]] = {}
        self.call = session.callees.swapped

    def operator(self, name: str) -> Callable[..., Any]:
        """Return the hook of an operator. Each is made when a function that has it is followed."""
        if name not in self._operators:
            operators = self._session.operators
            hook = operators.hook(name) if name in _BINARY else partial(operators.unary, name)
            if name == "neg":
                hook = shortcuts.of_function(self._session, operator.neg, hook)
            setattr(self, f"op_{name}", hook)
            self._operators[name] = hook
        return self._operators[name]

    def seen(self, thing: Any) -> Any:
        """Return an operand as the run has it: a plain array may have been adopted."""
        session = self._session
        if session.provenance.read:
            session.provenance.used(thing)
        if type(thing) is np.ndarray:
            return session.pairs.current(thing)
        return session.pairs.adopted(thing) if isinstance(thing, np.ndarray) else thing

    def on(self, thing: Any) -> Any:
        """Return the object from which to take an attribute or an item."""
        kind = type(thing)
        if kind in _DIRECT:
            return thing
        if kind is Scalar:
            is_strict = type(thing.twin) is float and not self._session.lenient
            return _AsFloat(thing) if is_strict else thing
        if kind is bool:  # a comparison of single numbers has had numpy's methods, such as any()
            return np.bool_(thing)
        return self._session.objects.accessed(self.seen(thing))

    def into(self, thing: Any) -> Any:
        """Return the object in which to store an item."""
        if type(thing) in _DIRECT:
            return thing
        if type(thing) is np.flatiter:
            return self._session.pairs.adopted(thing.base).flat
        return self.on(self._session.pairs.adopted(thing))

    def each(self, thing: Any) -> Any:
        """Return what to iterate over."""
        return thing if type(thing) in _DIRECT else self._session.objects.iterated(self.seen(thing))

    def within(self, manager: Any) -> Any:
        """Return what to enter in a `with` statement."""
        return self._session.objects.managing(manager)

    def attribute(self, thing: Any, name: str) -> Any:
        """Return an attribute. A value has the class and the dtype that plain code would see."""
        if isinstance(thing, Value) and name == "dtype":
            return self._session.formats.dtype(thing)
        if isinstance(thing, Value) and name == "__class__":
            return type(thing.twin)
        return getattr(thing if type(thing) is bool else self.on(thing), name)

    def updating(self, thing: Any) -> _Update:
        """Return a stand-in for the object in `thing.name += x` or `thing[i] += x`."""
        return _Update(self, thing)


class _AsFloat:
    """A single number that is a Python float in the plain call, and so has no shape or items.

    Code may rely on that, to tell a number from an array. Code that does not gets a lenient run.
    """

    __slots__ = ("parts",)

    def __init__(self, x: Scalar) -> None:
        object.__setattr__(self, "parts", x)

    def __getattribute__(self, name: str) -> Any:
        x = _parts(self, "parts")
        if lacks(x, name):
            x.session.needs_leniency = True
        return getattr(x.twin if lacks(x, name) else x, name)

    def __getitem__(self, index: Any, *_: Any) -> Any:
        x = _parts(self, "parts")
        x.session.needs_leniency = True
        return x.twin[index]

    __setitem__ = __getitem__


class _Update:
    """Gives Python, for an augmented assignment, an old value whose operators are the hooks."""

    __slots__ = ("parts",)

    def __init__(self, hooks: Hooks, thing: Any) -> None:
        object.__setattr__(self, "parts", (hooks, thing))

    def __getattribute__(self, name: str) -> Any:
        hooks, thing = _parts(self, "parts")
        return Operand(hooks, getattr(hooks.on(thing), name))

    def __setattr__(self, name: str, value: Any) -> None:
        hooks, thing = _parts(self, "parts")
        setattr(hooks.on(thing), name, value)

    def __getitem__(self, index: Any) -> Any:
        hooks, thing = _parts(self, "parts")
        return Operand(hooks, hooks.into(thing)[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        hooks, thing = _parts(self, "parts")
        hooks.into(thing)[index] = value


_parts: Any = object.__getattribute__


class Operand:
    """A left operand whose operators are the hooks."""

    __slots__ = ("hooks", "value")

    def __init__(self, hooks: Hooks, value: Any) -> None:
        self.hooks, self.value = hooks, value


def _hooked(name: str) -> Callable[..., Any]:
    return lambda operand, *other: operand.hooks.operator(name)(operand.value, *other)


for _name in (*_BINARY, "neg"):
    setattr(Operand, f"__{_name}__", _hooked(_name))
