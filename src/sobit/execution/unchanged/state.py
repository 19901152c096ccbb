"""Putting back what a run changed, so that the next starts from the same state.

Objects are restored and not copied, since code may rely on their identity and on their aliases.
"""

from __future__ import annotations

import dis
import itertools
import random
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from types import CellType, CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from sobit.arithmetic import Array
from sobit.arithmetic.scalars.dtypes import kind_of
from sobit.execution.unchanged.origins import is_users, origin_of
from sobit.execution.unchanged.rewriting import is_rewritten

_ATOMS = {int, float, bool, str, bytes, complex, type(None), np.float64, np.int64}
_ABSENT = object()
_DEPTH = 4  # to which a changed container is searched for a run's numbers


class _Saved(NamedTuple):
    """`now` lists what a place holds, and `restore` puts back what it held."""

    now: Callable[[], Iterable[Any]]
    restore: Callable[[], object]


class Snapshot:
    """The contents of some objects, and of all that they hold.

    `floats` has, by id, the floats and the arrays of floats that it came across.
    """

    def __init__(self, with_floats: bool) -> None:
        self._with_floats = with_floats
        self._saved: dict[Any, _Saved] = {}
        self._visited: dict[int, Any] = {}
        self._logs: dict[int, _Saved] = {}
        self.floats: dict[int, Any] = {}

    def add(self, *roots: Any) -> None:
        waiting = list(roots)
        while waiting:
            thing = waiting.pop()
            if type(thing) in _ATOMS:
                if isinstance(thing, float | complex):
                    self.floats[id(thing)] = thing
            elif id(thing) not in self._visited:
                self._visited[id(thing)] = thing
                waiting += self._save(thing)

    def add_surroundings(self, code: CodeType, namespace: dict[str, Any], *cells: CellType) -> None:
        """Add the globals that some code names, and the variables that it closes over."""
        if (code, id(namespace), *map(id, cells)) in self._saved:
            return
        self._saved[code, id(namespace), *map(id, cells)] = _Saved(lambda: (), lambda: cells)
        names, logs = _names(code)
        found = {name: self._bind(namespace, name) for name in names}
        for name, cell in zip(code.co_freevars, cells, strict=False):
            with suppress(ValueError):  # not yet assigned
                found[name] = cell.cell_contents
                self._saved.setdefault(id(cell), _attribute(cell, "cell_contents"))
        for name, value in found.items():
            if type(value) is ModuleType and is_users(vars(value)):
                self.add(*(self._bind(vars(value), inner) for inner in names))
            elif name in logs and type(value) is list:
                self._logs.setdefault(id(value), _list(value))
            elif value is not _ABSENT:
                self.add(value)

    def forget(self) -> None:
        """Leave everything that was saved as it now is."""
        self._saved.clear()
        self._visited.clear()
        self._logs.clear()

    def restore(self) -> None:
        for saved in (*self._saved.values(), *self._logs.values()):
            saved.restore()

    def remove_traces(self) -> None:
        """Restore only the places that now hold a run's numbers, as a cache would.

        A list that the code only appends to cannot affect a run, and is left to its owner.
        """
        for saved in self._saved.values():
            if _holds_traces(saved.now(), _DEPTH):
                saved.restore()

    def _bind(self, namespace: dict[str, Any], name: str) -> Any:
        value = namespace.get(name, _ABSENT)

        def restore() -> None:
            if value is not _ABSENT:
                namespace[name] = value
            else:
                namespace.pop(name, None)

        saved = _Saved(lambda: [namespace.get(name)], restore)
        self._saved.setdefault((id(namespace), name), saved)
        return value

    def _save(self, thing: Any) -> Iterable[Any]:
        """Save an object's own contents, and return the objects that it holds."""
        kind = type(thing)
        if issubclass(kind, np.ndarray):
            return self._save_array(thing)
        if (generator := _generator(thing)) is not None:
            self._saved[id(thing)] = generator
        elif issubclass(kind, dict | set):
            self._saved[id(thing)] = _mapping(thing)
        elif issubclass(kind, list | deque | bytearray):
            self._saved[id(thing)] = _list(thing)
        elif issubclass(kind, type):
            return self._save_attributes(thing, _class_variables(thing))
        elif kind is MethodType:
            return [thing.__self__]
        elif kind is partial:
            return [thing.func, thing.args, thing.keywords]
        elif kind is FunctionType:
            return [vars(thing), thing.__defaults__, thing.__kwdefaults__]
        return [*_items(thing), *self._save_instance(thing)]

    def _save_array(self, array: Any) -> Iterable[Any]:
        if kind_of(array.dtype) in "fc":
            self.floats[id(array)] = array
        if array.flags.writeable and (self._with_floats or kind_of(array.dtype) not in "fc"):
            before = array.copy()  # a run writes to its own copy of an array of floats
            self._saved[id(array)] = _Saved(
                partial(_items, array), lambda: np.copyto(array, before)
            )
        return _items(array)

    def _save_instance(self, thing: Any) -> Iterable[Any]:
        kind = type(thing)
        if origin_of(kind) != "user" and kind.__name__ != "SimpleNamespace":
            return ()
        slots = [
            name
            for base in kind.__mro__
            for name, member in vars(base).items()
            if type(member) is MemberDescriptorType and name != "__dict__"
        ]
        held = [getattr(thing, "__dict__", None), kind]
        return [*held, *self._save_attributes(thing, slots)]

    def _save_attributes(self, thing: Any, names: Iterable[str]) -> list[Any]:
        saved = {(id(thing), name): _attribute(thing, name) for name in names}
        self._saved.update(saved)
        return [value for each in saved.values() for value in each.now()]


@contextmanager
def preserved(*roots: Any, with_floats: bool) -> Iterator[Snapshot]:
    """Undo whatever the block does to these objects, and to the global random generators."""
    snapshot = Snapshot(with_floats)
    snapshot.add(*roots)
    pythons, numpys = random.getstate(), np.random.get_state(legacy=False)
    try:
        yield snapshot
    finally:
        snapshot.restore()
        random.setstate(pythons)
        np.random.set_state(numpys)


def _list(items: Any) -> _Saved:
    before = list(items)

    def restore() -> None:
        items.clear()
        items.extend(before)

    return _Saved(lambda: items, restore)


def _mapping(items: Any) -> _Saved:
    before = dict(items) if isinstance(items, dict) else set(items)

    def restore() -> None:
        if list(map(id, _items(items))) != list(map(id, _items(before))):
            items.clear()
            items.update(before)

    return _Saved(partial(_items, items), restore)


def _attribute(thing: Any, name: str) -> _Saved:
    before = getattr(thing, name, _ABSENT)
    base: Any = type if isinstance(thing, type) else object

    def restore() -> None:
        if getattr(thing, name, _ABSENT) is not before:
            with suppress(AttributeError, TypeError):  # it cannot be set, so no run has set it
                if before is _ABSENT:
                    base.__delattr__(thing, name)
                else:
                    base.__setattr__(thing, name, before)

    return _Saved(lambda: [getattr(thing, name, None)], restore)


def _generator(thing: Any) -> _Saved | None:
    kind = type(thing)
    if issubclass(kind, np.random.Generator):
        return _Saved(
            tuple, partial(setattr, thing.bit_generator, "state", thing.bit_generator.state)
        )
    if issubclass(kind, np.random.RandomState):
        return _Saved(tuple, partial(thing.set_state, thing.get_state(legacy=False)))
    if issubclass(kind, random.Random) and kind is not random.SystemRandom:
        return _Saved(tuple, partial(thing.setstate, thing.getstate()))
    return None


def _class_variables(kind: type) -> list[str]:
    if origin_of(kind) != "user":
        return []
    variables = vars(kind).items()
    return [name for name, v in variables if name[:2] != "__" and not hasattr(type(v), "__get__")]


def _items(thing: Any) -> Iterable[Any]:
    kind = type(thing)
    if issubclass(kind, dict):
        return [*thing, *dict.values(thing)]
    if issubclass(kind, np.ndarray):
        return list(thing.flat) if thing.dtype == object else ()
    return list(thing) if issubclass(kind, list | tuple | set | deque) else ()


def _holds_traces(things: Iterable[Any], depth: int) -> bool:
    for thing in things:
        kind = type(thing)
        if kind in _ATOMS or issubclass(kind, ModuleType | type):
            continue
        if issubclass(kind, Array):
            if hasattr(thing, "twin"):
                return True
            continue
        if kind is FunctionType and is_rewritten(thing.__code__):
            return True
        attributes = getattr(thing, "__dict__", None) if origin_of(kind) == "user" else None
        inside = [*_items(thing), *(attributes.values() if isinstance(attributes, Mapping) else ())]
        if depth and _holds_traces(inside, depth - 1):
            return True
    return False


@lru_cache(maxsize=4096)
def _names(code: CodeType) -> tuple[set[str], set[str]]:
    """Return the names that some code uses, and the variables that it only appends to."""
    names: set[str] = set()
    appended: set[str] = set()
    read: set[str] = set()
    waiting = [code]
    while waiting:
        names.update((inner := waiting.pop()).co_names)
        waiting += [each for each in inner.co_consts if isinstance(each, CodeType)]
        steps = list(dis.get_instructions(inner))
        for step, after in itertools.pairwise(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
                (appended if after.argval == "append" else read).add(step.argval)
    return names, appended - read
