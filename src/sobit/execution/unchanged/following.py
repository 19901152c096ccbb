"""What followed code calls in place of each callable."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from types import (
    BuiltinMethodType,
    CellType,
    CodeType,
    FunctionType,
    MethodDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
    WrapperDescriptorType,
)
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np

from sobit.arithmetic import Array
from sobit.arithmetic.core import dispatch
from sobit.errors import Unsupported
from sobit.execution.unchanged import instrumenting, rewriting, shortcuts, within_scipy
from sobit.execution.unchanged.calls import has_routine
from sobit.execution.unchanged.objects import defined
from sobit.execution.unchanged.operands import Operands, floats_in, mapped, takes_code
from sobit.execution.unchanged.origins import is_followed, origin_of, package_of
from sobit.execution.unchanged.replacements import lookup
from sobit.execution.unchanged.substitutes import substituted
from sobit.execution.unchanged.values import METHODS, Value, method

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

Callee = Callable[..., Any]

_CONTAINERS = {list, dict, tuple, str, set}
_SLOTS = (MethodDescriptorType, MethodWrapperType, WrapperDescriptorType)
_NUMPYS = (np.ndarray, np.generic, float, complex)
_ADVICE = (
    "If no input reaches it, compute it beforehand and pass the result in params."
    " Otherwise write the step with the functions in docs/arrays.md, or give"
    " sobit.implements a way to compute it"
)


class Callees:
    """Chooses, for one run, by whose code a callable is (see `origins`)."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._known: dict[int, tuple[Any, Callee]] = {}

    def swapped(self, callee: Any) -> Any:
        """Return what to call in the place of `callee`."""
        known = self._known.get(id(callee))
        if known is not None:
            return known[1]
        kind = type(callee)
        if kind is MethodType:
            return self._method(callee)
        if kind is FunctionType and _is_of_a_run(callee):
            return callee
        if kind is BuiltinMethodType and not isinstance(callee.__self__, ModuleType | type | None):
            return self._built_in_method(callee)
        if kind in _SLOTS and (named := self._named_slot(callee)):
            return named
        if callee is super and self._session.subclasses.exist:
            return self._session.subclasses.parent
        if kind is partial:
            return partial(self.swapped(callee.func), *callee.args, **callee.keywords)
        if not callable(callee):
            return callee
        chosen = self._choose(callee)
        self._known[id(callee)] = callee, chosen
        return chosen

    def _method(self, callee: MethodType) -> Callee:
        owner = callee.__self__
        if isinstance(owner, Value) and origin_of(callee.__func__) == "sobit":
            return callee
        if getattr(callee, "__name__", "") == "__float__" and origin_of(type(owner)) == "python":
            return partial(self.swapped(float), owner)
        if replacement := lookup.of_method(self._session, owner, callee):
            return replacement
        return MethodType(self.swapped(callee.__func__), owner)

    def _named_slot(self, callee: Any) -> Callee | None:
        """Return what does `float.__add__`, `np.ndarray.sum`, `x.__mul__` and their like."""
        session, name = self._session, callee.__name__
        if not issubclass(callee.__objclass__, _NUMPYS):
            return None
        bound = [callee.__self__] if type(callee) is MethodWrapperType else []
        if name in METHODS:
            return partial(self._numpy_call, method(name), *bound)
        found = session.operators.by_special_name(name)
        return partial(found, *bound) if found else None

    def _built_in_method(self, callee: Any) -> Callee:
        session, owner = self._session, callee.__self__
        if type(owner) in _CONTAINERS and callee.__name__ not in ("sort", "extend"):
            return callee  # type: ignore[no-any-return]
        if isinstance(owner, np.ufunc):
            return partial(self._numpy_call, callee)
        is_numeric = isinstance(owner, _NUMPYS) and not _holds_objects(owner, callee.__name__)
        if is_numeric and callee.__name__ in METHODS:
            return partial(self._numpy_call, method(callee.__name__), owner)
        return lookup.of_method(session, owner, callee) or self._by_origin(callee)

    def _choose(self, callee: Any) -> Callee:
        session = self._session
        if id(callee) in dispatch.SUBSTITUTES:
            return partial(substituted, session, callee)
        if stand_in := dispatch.by_name(dispatch.STAND_INS, callee):
            return self.follow(cast(FunctionType, stand_in))
        if replacement := lookup.of_function(session, callee):
            return (
                shortcuts.of_function(session, callee, replacement)
                if callee is abs
                else replacement
            )
        if _is_hashable(callee) and callee not in lookup.WITH_CALLBACKS:  # noqa: SIM102
            if has_routine(callee) or session.conversions.converts(callee):
                general = partial(self._numpy_call, callee)
                return shortcuts.of_function(session, callee, general)
        return self._by_origin(callee)

    def _by_origin(self, callee: Any) -> Callee:
        session, origin = self._session, origin_of(callee)
        if origin == "sobit":
            return partial(self.own, callee)
        if origin == "python":
            return lookup.of_standard(session, callee)
        if origin == "display":
            return partial(self.display, callee)
        if origin == "opaque":
            return partial(self.opaque, callee)
        if isinstance(callee, type):
            parts = defined(callee, "__new__"), defined(callee, "__init__")
            in_python = any(is_followed(getattr(part, "__func__", part)) for part in parts)
            if in_python and defined(type(callee), "__call__") is type.__call__:
                return partial(session.objects.construct, callee)
            if origin == "user" and not _is_compiled(callee):
                return callee
        elif origin == "numpy" and _python_of(callee):
            return partial(self._numpy_python, callee)
        elif type(callee) is FunctionType:
            return self.follow(callee)
        elif call := session.objects.followed(callee, "__call__"):
            return call
        return partial(self.opaque, callee)

    def can_follow(self, function: Any) -> bool:
        """Say whether a callable's own arithmetic would be seen."""
        chosen = self.swapped(function)
        return getattr(chosen, "func", None) not in (self._unfollowed, self.own)

    def follow(self, function: FunctionType) -> Callee:
        """Return a Python function rewritten: from its text, or else from its instructions."""
        session, code = self._session, function.__code__
        cells = function.__closure__ or ()
        if origin_of(function) == "user":
            session.surroundings.add_surroundings(code, function.__globals__, *cells)
            session.surroundings.add(function)
        new = rewriting.rewritten(code, function.__globals__, session.setting.decimal_literals)
        if new is not None:
            code, cells = new.code, self._closure(function, new)
        elif instrumenting.is_possible():
            code = self.instrumented(code)
        else:
            return partial(self._unfollowed, function)
        followed = FunctionType(code, function.__globals__, None, function.__defaults__, cells)
        followed.__kwdefaults__ = function.__kwdefaults__
        return followed

    def instrumented(self, code: CodeType) -> CodeType:
        """Return code that has no source, with this run's hooks in it."""
        session = self._session
        if session.provenance.add_constants(code) and session.setting.decimal_literals:
            session.refuse(
                f"decimal_literals needs the text of {code.co_name}, to see what was typed: put"
                " it in a file or a notebook's cell"
            )
        return instrumenting.instrumented(code, session.hooks)

    def _closure(self, function: FunctionType, new: rewriting.Rewritten) -> tuple[CellType, ...]:
        """Return a function's own cells, and those that lead its rewritten code to this run."""
        hooks = self._session.hooks
        for name in new.operators:
            hooks.operator(name)
        self._register_literals(function, new)
        free = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        free[rewriting.HOOKS] = CellType(hooks)
        free[rewriting.LITERALS] = CellType([literal.value for literal in new.literals])
        return tuple(free[name] for name in new.code.co_freevars)

    def _register_literals(self, function: FunctionType, new: rewriting.Rewritten) -> None:
        code, provenance = function.__code__, self._session.provenance
        names = code.co_varnames[: code.co_argcount][::-1]
        defaults = dict(zip(names, (function.__defaults__ or ())[::-1], strict=False))
        defaults |= function.__kwdefaults__ or {}
        for literal in new.literals:
            provenance.add_literal(literal.value, literal, code)
        for literals, values in ((new.defaults, defaults), (new.constants, function.__globals__)):
            for name, literal in literals.items():
                provenance.add_literal(values.get(name), literal, code)

    def _unfollowed(self, function: FunctionType, /, *args: Any, **kwargs: Any) -> Any:
        session, code = self._session, function.__code__
        result = function(*map(session.hooks.seen, args), **kwargs)
        given = floats_in([args, kwargs, function.__defaults__])
        around = [function.__globals__.get(name) for name in code.co_names]
        session.provenance.check_unfollowed(floats_in(result), code, given + around)
        return result

    # numpy

    def _numpy_call(self, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        strict = package_of(function) in ("math", "cmath")
        return self._session.calls.call(function, args, kwargs, strict=strict)

    def _numpy_python(self, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        """Call one of numpy's functions that has no routine, but is written in Python."""
        operands = Operands(self._session, args, kwargs)
        if not (operands.values or takes_code(args, kwargs) or function in lookup.WITH_CALLBACKS):
            plain = function(*args, **kwargs)
            if not (operands.floats or floats_in(plain)):
                return plain
        return self.lacking(function, args, kwargs, "")

    def lacking(
        self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any], reason: str
    ) -> Any:
        """Do a call that no routine takes, by following numpy's own Python; or else refuse it."""
        session, name = self._session, dispatch.name_of(function)
        message = (
            f"{name} is not available here ({reason})" if reason else f"{name} cannot be followed"
        )
        inside = _python_of(function) if origin_of(function) == "numpy" else None
        if inside is not None and inside not in session.inside_numpy:
            session.inside_numpy.append(inside)
            try:
                return self.follow(inside)(*args, **kwargs)
            except (Unsupported, AttributeError):
                pass  # the user knows this call, and not what is inside it
            finally:
                session.inside_numpy.pop()
        session.refuse(f"{message}. {_ADVICE}")

    # Code that is not followed

    def own(self, function: Callee, /, *args: Any, **kwargs: Any) -> Any:
        """Call sobit's own code, which works on the backend's arrays as they are."""
        session = self._session

        def bare(leaf: Any) -> Any:
            leaf = session.hooks.seen(leaf)
            return leaf.bare() if isinstance(leaf, Value) else leaf

        def value(leaf: Any) -> Any:
            is_ours = isinstance(leaf, Array) and leaf.backend.real is session.backend
            return session.own_value(leaf) if is_ours else leaf

        with session.computing(), session.watched.unnoted("own"):
            options = {name: mapped(each, bare) for name, each in kwargs.items()}
            return mapped(function(*mapped(args, bare), **options), value)

    def display(self, function: Callee, /, *args: Any, **kwargs: Any) -> Any:
        """Call code that only shows numbers."""
        shown = self._session.texts.shown
        return function(*shown(args), **shown(kwargs))

    def opaque(self, function: Callee, /, *args: Any, **kwargs: Any) -> Any:
        """Call code that a run cannot look into, if it neither meets an input nor makes floats."""
        session, name = self._session, dispatch.name_of(function)
        owner = getattr(function, "__self__", None)
        holder = type(
            args[0] if args and package_of(function) == package_of(type(args[0])) else owner
        )
        if name.rpartition(".")[2] in lookup.HANDING_OVER and origin_of(holder) == "opaque":
            return function(*args, **kwargs)
        found: list[Value] = []

        def twin(leaf: Any) -> Any:
            leaf = session.hooks.seen(leaf)
            if isinstance(leaf, dict):
                return {key: mapped(item, twin) for key, item in leaf.items()}
            if isinstance(leaf, Value):
                found.append(leaf)
                return leaf.twin
            return leaf

        twins, options = mapped(args, twin), twin(kwargs)
        calls_back = takes_code(args, kwargs)
        is_solver = calls_back and package_of(function) == "scipy"  # which wants floats back
        if not (is_solver or any(x.reached for x in found)):
            arrays = [a for a in floats_in([twins, options]) if isinstance(a, np.ndarray)]
            before = [a.copy() for a in arrays]
            try:
                result = function(*twins, **options)
            except Unsupported:  # it could not take the numbers that the callback returned
                if calls_back:
                    self.refuse_opaque(name)
                raise
            pairs = zip(arrays, before, strict=True)
            written = [(a, old) for a, old in pairs if a.tobytes() != old.tobytes()]
            for a, old in written:
                a[...] = old
            if not (written or floats_in(result)) and not (
                found and origin_of(type(result)) == "opaque"
            ):
                return result
        self.refuse_opaque(name)

    def refuse_opaque(self, what: str) -> NoReturn:
        """Refuse compiled code. Inside scipy, first name the function that the user called."""
        outer = within_scipy.users_call()
        cause = f"computes in compiled code ({what})" if outer else "computes in compiled code"
        self._session.refuse(f"{outer or what} {cause}, which cannot be followed. {_ADVICE}")


def _is_of_a_run(function: FunctionType) -> bool:
    """Say whether a function is part of a run, and so stands for some callable already."""
    is_ours = function.__globals__.get("__package__") == __package__
    return is_ours or rewriting.is_rewritten(function.__code__)


def _holds_objects(owner: Any, name: str) -> bool:
    """Say whether an array of objects is to do a method itself: it may, unless it computes."""
    computes = name in ("sum", "prod", "dot", "mean", "var", "std", "cumsum", "cumprod", "trace")
    return bool(np.asarray(owner).dtype == object and not computes)


def _is_hashable(callee: Any) -> bool:
    is_known = origin_of(type(callee)) != "user" or package_of(type(callee)) in ("scipy", "uarray")
    return type(callee).__hash__ is not None and is_known


def _is_compiled(kind: type) -> bool:
    """Say whether a class comes from an extension module, as Python's own classes never do."""
    try:
        return not inspect.getfile(kind).endswith(".py") and "__dict__" not in dir(kind)
    except (TypeError, OSError):
        return False


def _python_of(function: Any) -> FunctionType | None:
    """Return the Python function behind one of numpy's, if there is one."""
    inside = getattr(function, "_implementation", function)
    if type(inside) is not FunctionType or inside.__globals__["__name__"].endswith(".multiarray"):
        return None  # those are only the signatures of compiled functions
    return inside
