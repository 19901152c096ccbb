"""Following a function in its bytecode, when it has no source: one typed at a prompt, say.

Before an instruction that `rewriting` would have replaced, one operand on the stack is put through
a hook. That is done by a subscript, `adapter[operand]`, which is one instruction in every Python.
"""

from __future__ import annotations

import dis
import sys
from collections.abc import Callable
from functools import lru_cache
from types import CodeType
from typing import TYPE_CHECKING, Any, cast

from bytecode import BinaryOp, Bytecode, Instr

from sobit.execution.unchanged.hooks import Operand
from sobit.execution.unchanged.rewriting import HOOKS, OF_FORM

if TYPE_CHECKING:
    from sobit.execution.unchanged.hooks import Hooks

_NEWEST = (3, 14)  # instructions change with each Python, and a wrong one would crash it
_SUBSCRIPT: tuple[Any, ...] = (
    ("BINARY_SUBSCR",) if "BINARY_SUBSCR" in dis.opmap else ("BINARY_OP", BinaryOp["SUBSCR"])
)

_OPERANDS = {
    **dict.fromkeys(["BINARY_OP", "COMPARE_OP"], ("operand", 2)),
    "UNARY_NEGATIVE": ("operand", 1),
    **dict.fromkeys(["LOAD_ATTR", "STORE_ATTR"], ("on", 1)),
    "BINARY_SUBSCR": ("on", 2),
    "BINARY_SLICE": ("on", 3),
    "STORE_SUBSCR": ("into", 2),
    "STORE_SLICE": ("into", 3),
    "BEFORE_WITH": ("within", 1),
    "LOAD_SUPER_ATTR": ("call", 3),
    "CONTAINS_OP": ("seen", 1),
    **dict.fromkeys(["GET_ITER", "GET_YIELD_FROM_ITER", "LIST_EXTEND"], ("each", 1)),
    **dict.fromkeys(["UNPACK_SEQUENCE", "UNPACK_EX"], ("each", 1)),
}
"""For an instruction, the hook, and how far down the stack its operand lies."""


def is_possible() -> bool:
    """Say whether this Python's instructions are known here."""
    return sys.version_info[:2] <= _NEWEST


def instrumented(code: CodeType, hooks: Hooks) -> CodeType:
    """Return code that does what `code` does, by way of one run's hooks."""
    return _bound(_with_slots(code, code.co_filename), hooks)


class _Slot(str):
    """A constant that stands for a hook, until the code is given to a run."""


class _Adapter:
    def __init__(self, hook: Callable[[Any], Any]) -> None:
        self._hook = hook

    def __getitem__(self, operand: Any) -> Any:
        return self._hook(operand)


class _Attributes:
    """Gives an attribute through the hooks. Python then takes no method from it unbound."""

    def __init__(self, hooks: Hooks, thing: Any) -> None:
        _fields(self).update(hooks=hooks, thing=thing)

    def __getattribute__(self, name: str) -> Any:
        return _fields(self)["hooks"].attribute(_fields(self)["thing"], name)


def _fields(proxy: _Attributes) -> dict[str, Any]:
    found: dict[str, Any] = object.__getattribute__(proxy, "__dict__")
    return found


def _bound(code: CodeType, hooks: Hooks) -> CodeType:
    made = {"operand": Operand, "attributes": _Attributes}

    def constant(value: Any) -> Any:
        if isinstance(value, CodeType):
            return _bound(value, hooks)
        if type(value) is not _Slot:
            return value
        if value in made:
            return _Adapter(lambda operand: made[value](hooks, operand))
        return _Adapter(getattr(hooks, value))

    return code.replace(co_consts=tuple(map(constant, code.co_consts)))


@lru_cache(maxsize=1024)
def _with_slots(code: CodeType, file: str) -> CodeType:
    """`file` is only for the cache, since equal code may stand in two."""
    program = Bytecode.from_code(code)
    steps: list[Any] = []
    for step in program:
        if isinstance(step, Instr) and isinstance(step.arg, CodeType):
            step.arg = _with_slots(step.arg, file)
        if isinstance(step, Instr) and (wanted := _hook_for(step)):
            # The names of keywords must stay next to their call
            position = len(steps) - (getattr(steps[-1], "name", "") == "KW_NAMES")
            steps[position:position] = _through(*wanted, step)
        steps.append(step)
    program[:] = steps
    new = program.to_code()
    return new.replace(co_names=(*new.co_names, HOOKS))


def _hook_for(step: Instr) -> tuple[str, int] | None:
    name, argument = step.name, cast(Any, step.arg)
    is_method, attribute = (
        argument
        if isinstance(argument, tuple) and name == "LOAD_ATTR"
        else (name == "LOAD_METHOD", argument)
    )
    if is_method or (name == "LOAD_ATTR" and attribute in OF_FORM):
        return "attributes", 1
    if name == "PRECALL":  # which in Python 3.11 may already make the call
        return "call", argument + 1
    if name in ("CALL_KW", "CALL_FUNCTION_EX") or (name == "CALL" and "PRECALL" not in dis.opmap):
        # Beside the callable lies an empty slot: under it at first, and above it from Python 3.13
        return "call", -step.stack_effect() + (sys.version_info >= (3, 13))
    # From Python 3.14 a subscript is one of the operators, and `with` fetches its two methods
    if name == "BINARY_OP" and argument == _SUBSCRIPT[-1]:
        return _OPERANDS["BINARY_SUBSCR"]
    if name == "LOAD_SPECIAL" and argument.name in ("ENTER", "EXIT"):
        return _OPERANDS["BEFORE_WITH"]
    return _OPERANDS.get(name)


def _through(hook: str, depth: int, origin: Instr) -> list[Instr]:
    """Return instructions that replace the operand at `depth` by what a hook makes of it."""
    to_top = [("SWAP", depth)] * (depth > 1)
    steps: Any = [*to_top, ("LOAD_CONST", _Slot(hook)), ("SWAP", 2), _SUBSCRIPT, *to_top]
    return [Instr(*each, location=origin.location) for each in steps]
