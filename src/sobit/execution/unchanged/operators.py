"""Python's operators in followed code. Every one that gives a float is done in the backend."""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.arithmetic import Array
from sobit.arithmetic.core import dispatch
from sobit.arithmetic.core.coercion import holds_complex
from sobit.arithmetic.scalars.complexes import ComplexFraction
from sobit.arithmetic.scalars.reading import is_number
from sobit.execution.unchanged import shortcuts
from sobit.execution.unchanged.operands import floats_in, mapped
from sobit.execution.unchanged.pairs import is_float
from sobit.execution.unchanged.values import Block, Flat, Scalar, Subclassed, Value, twin_of

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

Binary = Callable[[Any, Any], Any]

ARITHMETIC: dict[str, np.ufunc] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "truediv": np.divide,
    "floordiv": np.floor_divide,
    "mod": np.mod,
    "pow": np.power,
    "matmul": np.matmul,
    "divmod": np.divmod,
}
COMPARISONS: dict[str, np.ufunc] = {
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "ge": np.greater_equal,
    "gt": np.greater,
}
BITWISE = ("and", "or", "xor", "lshift", "rshift")

_UFUNCS = ARITHMETIC | COMPARISONS
_MAY_RAISE = ("truediv", "floordiv", "mod", "pow", "divmod")  # on Python's floats
_MAY_GIVE_FLOATS = ("truediv", "pow")  # of integers
_RATIONAL = ({Fraction}, {Fraction, int})
_LARGEST_EXACT_POWER = 2_000


@cache
def plain_operator(name: str) -> Binary:
    """Return Python's operator with this name, which is that of its special method."""
    function: Binary = divmod if name == "divmod" else getattr(operator, f"__{name}__")
    return function


def _is_operand(thing: Any) -> bool:
    return isinstance(
        thing,
        Array | np.ndarray | list | tuple | range | Flat | complex | np.inexact | ComplexFraction,
    ) or is_number(thing)


class Operators:
    """Does the operators of one run."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def hook(self, name: str) -> Binary:
        """Return what followed code calls for an operator. `name` may be in place, as "iadd" is."""
        base = name if name in _UFUNCS or name in BITWISE else name[1:]
        plain = plain_operator(name)
        gives_floats = base in _MAY_GIVE_FLOATS

        slow = partial(self._general, name, base)
        quick = shortcuts.of_function(self._session, plain_operator(base), slow)

        def operate(a: Any, b: Any) -> Any:
            if type(a) is int and type(b) is int and not gives_floats:
                return plain(a, b)
            writes = name != base and type(a) is not Scalar
            return slow(a, b) if writes else quick(a, b)

        if base in shortcuts.OPERATORS:
            return shortcuts.of_operator(
                self._session, base, plain_operator(base), operate, name != base
            )
        return operate

    def _general(self, name: str, base: str, a: Any, b: Any) -> Any:
        session = self._session
        if base == "mod" and isinstance(a, str | bytes):
            return session.texts.interpolated(a, b)
        a, b = session.hooks.seen(a), session.hooks.seen(b)
        if {type(a), type(b)} in _RATIONAL and (base != "pow" or type(b) is int):
            return plain_operator(name)(a, b)
        result = session.objects.operate(name, base, a, b)
        if result is NotImplemented and base in _UFUNCS and _computes(base, a, b):
            result = self.on_numbers(name, a, b)
        return plain_operator(name)(a, b) if result is NotImplemented else result

    def on_numbers(self, name: str, a: Any, b: Any) -> Any:
        """Do an operator in the backend; NotImplemented if an operand is no number or array."""
        session = self._session
        if not (_is_operand(a) and _is_operand(b)):
            return NotImplemented
        if name not in _UFUNCS:
            return self._in_place(name, a, b)
        if name == "mul" and any(
            isinstance(x, list | tuple) and isinstance(y, Value) and not y.shape
            for x, y in ((a, b), (b, a))
        ):
            return NotImplemented  # [0] * n repeats the list
        routine = dispatch.IMPLEMENTATIONS[_UFUNCS[name]]
        if (exact := self._rational(name, a, b)) is not None:
            return session.calls.call(plain_operator(name), (a, b), {}, _rounding(exact, session))
        twins = map(twin_of, (a, b))
        strict = name in _MAY_RAISE and not any(
            isinstance(x, np.ndarray | np.generic) for x in twins
        )
        return session.calls.call(plain_operator(name), (a, b), {}, routine, strict)

    def _rational(self, name: str, a: Any, b: Any) -> Callable[[], Fraction] | None:
        """Return the value of a quotient or a power of plain numbers that Python rounds only once.

        Neither the operands nor the steps between need then be within the backend's range.
        """
        if isinstance(b, Integral) and name == "truediv" and isinstance(a, Integral) and b:
            return lambda: Fraction(int(a), int(b))
        if isinstance(b, Integral) and name == "pow" and abs(int(b)) <= _LARGEST_EXACT_POWER:
            is_plain = isinstance(a, Integral) or (type(a) is float and np.isfinite(a))
            if is_plain and a and not self._session.provenance.is_decimal(a):
                return lambda: (
                    Fraction(self._session.provenance.meaning(a) if type(a) is float else int(a))
                    ** int(b)
                )
        return None

    def _in_place(self, name: str, a: Any, b: Any) -> Any:
        target = self._session.pairs.adopted(a)
        result = self._session.hooks.operator(name[1:])(target, b)
        if not isinstance(target, Block | np.ndarray):
            return result  # a number is replaced
        drops_a_part = holds_complex(result) and not holds_complex(target)
        if (
            drops_a_part
            or np.shape(result) != target.shape
            or (not isinstance(target, Block) and target.dtype != object)
        ):
            twins = mapped((target, b), twin_of)
            plain_operator(name)(twins[0].copy(), twins[1])  # numpy's own error, if it has one
        target[...] = result
        return a

    def by_special_name(self, name: str) -> Callable[..., Any] | None:
        """Return what does the special method of this name of a float or an array, if any."""
        session, bare = self._session, name.strip("_")

        def numbers(how: str, a: Any, b: Any) -> Any:
            a, b = session.hooks.seen(a), session.hooks.seen(b)
            if Subclassed in (type(a), type(b)):  # on its twin, the operator would be the override
                out = {} if how in _UFUNCS else {"out": a}
                return session.calls.call(_UFUNCS.get(how) or _UFUNCS[how[1:]], (a, b), out)
            is_floating = _computes(how if how in _UFUNCS else how[1:], a, b)
            return self.on_numbers(how, a, b) if is_floating else plain_operator(how)(a, b)

        if bare in _UFUNCS or (bare[0] == "i" and bare[1:] in ARITHMETIC):
            return partial(numbers, bare)
        if bare[0] == "r" and bare[1:] in ARITHMETIC:
            return lambda a, b: numbers(bare[1:], b, a)
        if bare in ("getitem", "setitem", "array"):
            return getattr(session.subclasses, f"base_{bare}")  # type: ignore[no-any-return]
        return None

    def unary(self, name: str, x: Any) -> Any:
        """Do -x or +x. These round nothing, so plain numbers stay plain."""
        session = self._session
        x = session.hooks.seen(x)
        if session.provenance.is_decimal(x):
            x = session.pairs.constant(x)
        result = session.objects.special(x, f"__{name}__")()
        if type(x) is float:
            session.provenance.meaning(x)  # the result is a new float, with the same past
            session.provenance.settled[id(result)] = result
        return result


def _rounding(exact: Callable[[], Fraction], session: Session) -> Callable[..., Array]:
    """Return a routine that ignores its operands, and rounds their exact result once."""
    return lambda *_: session.backend.operand(exact())


def _computes(name: str, a: Any, b: Any) -> bool:
    """Say whether an operator on these operands is floating arithmetic, or a decision."""
    if isinstance(a, Array) or isinstance(b, Array):
        return True
    if name in COMPARISONS:  # of floats that are taken as they stand, in both runs
        return False
    has_sequence = isinstance(a, list | tuple) or isinstance(b, list | tuple)
    if has_sequence and not any(isinstance(x, np.ndarray | np.generic) for x in (a, b)):
        return False  # + joins them, and * repeats
    if any(isinstance(x, np.ndarray) and x.dtype == object for x in (a, b)):
        return any(isinstance(x, Array) or is_float(x) for y in (a, b) for x in np.ravel(y))
    return name in _MAY_GIVE_FLOATS or bool(floats_in([a, b]))
