"""The commonest steps, without the general machinery of a call.

Each shortcut leaves whatever is unusual, a fault included, to the general way that it is given.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sobit.arithmetic import Array
from sobit.arithmetic.core.dispatch import IMPLEMENTATIONS
from sobit.arithmetic.core.primitives import Storage
from sobit.arithmetic.scalars.functions import FUNCTIONS, JUMPING
from sobit.errors import SobitError
from sobit.execution.unchanged.values import Block, Scalar

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session

Callee = Callable[..., Any]

_PRIMITIVES = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide"}
_RELATIONS = {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}
_MOST_KEPT, _SHORT = 16, 2**20
OPERATORS = {*_PRIMITIVES, *_RELATIONS, "mod"}

_SMOOTH = [row for row in FUNCTIONS.values() if row.name not in JUMPING]
_FUNCTIONS = (
    *(getattr(np, row.name) for row in _SMOOTH if row.in_numpy),
    *(getattr(math, row.c_name) for row in _SMOOTH if hasattr(math, row.c_name)),
    *(np.absolute, np.fabs, math.fabs, np.square, np.maximum, np.minimum),
)
_OF_ARRAY = (abs, operator.neg, operator.add, operator.sub, operator.mul, operator.truediv)
_ROUTINES: dict[Any, Any] = {
    **{function: IMPLEMENTATIONS[function] for function in _FUNCTIONS},
    **{function: function for function in _OF_ARRAY},
    operator.pow: IMPLEMENTATIONS[np.power],
    operator.mod: IMPLEMENTATIONS[np.mod],
}
"""Elementwise functions that have logged nothing when they fail, and so can be tried again."""


def of_function(session: Session, function: Any, otherwise: Callee) -> Callee:
    """Return `function` with a shortcut for operands that are values or known single numbers."""
    routine = _ROUTINES.get(function)
    if routine is None or session.setting.numpy_rounds:
        return otherwise
    backend, settled = session.backend, session.provenance.settled
    arity = getattr(function, "nin", 3)  # past it, a ufunc's argument is its output

    def call(*args: Any, **kwargs: Any) -> Any:
        twins, reached = [], None
        data: list[Any] = []
        for x in args:
            kind = type(x)
            if (kind is Scalar or kind is Block) and x.session is session:
                twins.append(x.twin)
                data.append(Array(backend, x.storage))
                reached = reached or x.reached
            elif kind is int or (kind is float and id(x) in settled):
                twins.append(x)
                data.append(x)
        if reached is None or kwargs or len(data) != len(args) or len(args) > arity:
            return otherwise(*args, **kwargs)
        try:
            twin = function(*twins)
            if isinstance(twin, float):
                return Scalar(session, routine(*data).storage, twin, reached)
            if type(twin) is np.ndarray:
                return session.pairs.of_result(routine(*data), twin, reached)
        except (ArithmeticError, TypeError, ValueError, SobitError):
            pass
        return otherwise(*args)

    return call


def of_operator(
    session: Session, name: str, plain: Callee, otherwise: Callee, in_place: bool
) -> Callee:
    """Return one of `OPERATORS` with a shortcut for single numbers, and one for arrays."""
    if session.setting.numpy_rounds:
        return otherwise
    backend, settled, findings = session.backend, session.provenance.settled, session.findings
    relation = _RELATIONS.get(name)
    primitive = getattr(backend, _PRIMITIVES.get(name, "decide"))
    if name == "mod":
        primitive = partial(backend.piecewise, name)
    by_zero = name in ("truediv", "mod")
    kept: dict[float, Storage] = {}

    def entered(x: Any) -> Storage:
        """Return a plain number in the backend; None if its provenance has yet to be recorded."""
        if type(x) is not int and not (type(x) is float and id(x) in settled):
            return None
        if x in kept:
            return kept[x]
        top, bottom = x.as_integer_ratio()
        stored = backend.enter(top, bottom, 0)
        # Only what is not rounded is kept, so that blame finds each rounding on its own line
        if len(kept) < _MOST_KEPT and abs(top) + bottom < _SHORT and is_exact(stored, x):
            kept[x] = stored
        return stored

    def is_exact(stored: Storage, x: float) -> bool:
        return backend.is_all_finite(stored) and bool(backend.rationals(stored) == x)

    def on_arrays(a: Any, b: Any) -> Any:
        left = (type(a) is Block or type(a) is Scalar) and a.session is session
        right = (type(b) is Block or type(b) is Scalar) and b.session is session
        if relation or (in_place and type(a) is Block):
            return otherwise(a, b)
        try:
            x, s = (a.storage, a.twin) if left else (entered(a), a)
            y, t = (b.storage, b.twin) if right else (entered(b), b)
            if x is not None and y is not None:
                twin, reached = plain(s, t), (left and a.reached) or (right and b.reached)
                return session.pairs.of_result(Array(backend, primitive(x, y)), twin, reached)
        except (ArithmeticError, ValueError, SobitError):
            pass
        return otherwise(a, b)

    def operate(a: Any, b: Any) -> Any:
        if type(a) is Block or type(b) is Block:
            return on_arrays(a, b)
        left = type(a) is Scalar and a.session is session
        right = type(b) is Scalar and b.session is session
        if not (left or right):
            return otherwise(a, b)
        try:
            x, s = (a.storage, a.twin) if left else (entered(a), a)
            y, t = (b.storage, b.twin) if right else (entered(b), b)
            twin = None if x is None or y is None or (by_zero and not t) else plain(s, t)
            if twin is not None and relation is None:
                reached = (left and a.reached) or (right and b.reached)
                return Scalar(session, primitive(x, y), twin, reached)
        except (ArithmeticError, SobitError):
            twin = None
        if twin is None:
            return otherwise(a, b)
        decided = type(twin)(primitive(relation, x, y))
        findings.in_step &= decided == twin
        return decided

    return operate
