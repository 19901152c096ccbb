"""Whether the text that a program is making of a number is only shown.

A range has no one text, so no proof holds of a result such as `int(f"{x:.0f}")`. Strings cannot be
watched as numbers are. So the source is read, from the expression that makes the text to wherever
it may go. What is not known to be harmless counts as a use.
"""

from __future__ import annotations

import ast
import dis
import linecache
import sys
import warnings
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice, takewhile
from traceback import walk_stack
from types import FrameType
from typing import Any

from sobit.execution import run
from sobit.execution.places import counts_as_caller
from sobit.execution.unchanged.following import Callees

_LOGGING = ("debug", "info", "warning", "error", "exception", "critical", "log")
_SHOWING = {"print", "pprint", "write", "warn", "set_description", *_LOGGING}
_MAKING_TEXT = {"str", "repr", "format", "join", "ljust", "rjust", "center", "strip", "replace"}
_AS_TEXT = ("__str__", "__repr__", "__format__")
_HOLDING_TEXT = (
    *(ast.JoinedStr, ast.FormattedValue, ast.BinOp, ast.Attribute, ast.keyword, ast.Starred),
    *(ast.Tuple, ast.List, ast.Dict, ast.ListComp, ast.GeneratorExp),
)


def is_only_shown() -> bool:
    """Say whether the text that is being made goes nowhere but to the screen, a log or an error."""
    stack = [frame for frame, _ in walk_stack(sys._getframe())]
    inside = list(takewhile(lambda frame: counts_as_caller(frame.f_code.co_filename), stack))
    frames = [frame for frame in stack if not counts_as_caller(frame.f_code.co_filename)]
    is_display = any(frame.f_code is Callees.display.__code__ for frame in inside)
    return _is_shown(frames, None, is_display)


def _is_shown(frames: list[FrameType], callee: str | None, is_display: bool = False) -> bool:
    """Follow the text from the innermost frame, to which the function `callee` returns it.

    If `is_display`, that frame is calling a library that only shows numbers, or returns their text.
    """
    frame, name = frames[0], frames[0].f_code.co_name
    if frame.f_code.co_filename == run.__file__:  # text among the outputs is not measured
        return callee is not None
    if frame.f_globals.get("__name__") in ("dataclasses", "reprlib", "pprint"):
        return _is_shown(frames[1:], callee or name)
    syntax = _syntax("".join(linecache.getlines(frame.f_code.co_filename)))
    span = tuple(next(islice(frame.f_code.co_positions(), frame.f_lasti // 2, None)))
    if (node := syntax.makers.get(span)) is None:  # there is no source, as at a prompt
        return _is_shown(frames[1:], name) if name in _AS_TEXT else _is_in_print(frame, span)
    if isinstance(node, ast.Call):
        if isinstance(syntax.parents[node], ast.Expr):
            return is_display or _name(node) in _SHOWING
        if not (is_display or _name(node) in (*_MAKING_TEXT, callee)):
            return False
    if not callee and _name(syntax.parents[node]) == "float":
        return True  # a way to round, which the run follows as one
    for end in syntax.ends(node, set()):
        if end is None or (isinstance(end, ast.Return) and not _is_shown(frames[1:], name)):
            return False
    return True


class _Syntax:
    """A file's tree. `makers` has the expressions that may make text, by their positions."""

    def __init__(self, tree: ast.AST) -> None:
        self.parents = {
            child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)
        }
        self.makers: dict[tuple[Any, ...], ast.AST] = {}
        for x in self.parents:
            if isinstance(x, ast.JoinedStr | ast.FormattedValue | ast.BinOp | ast.Call):
                # From Python 3.12 on, each field of an f-string has a position of its own
                maker = self.parents[x] if isinstance(x, ast.FormattedValue) else x
                span = x.lineno, x.end_lineno, x.col_offset, x.end_col_offset
                self.makers.setdefault(span, maker)

    def ends(self, text: ast.AST, seen: set[str]) -> Iterator[ast.AST | None]:
        """Yield each statement that shows or returns some text, and None for any other use.

        `seen` has the variables whose uses are followed already.
        """
        match parent := self.parents[text]:
            case ast.Call() if _name(parent) in _MAKING_TEXT:
                yield from self.ends(parent, seen)
            case ast.Call():
                statement = self.parents[parent]
                is_shown = isinstance(statement, ast.Expr) and _name(parent) in _SHOWING
                yield statement if is_shown or isinstance(statement, ast.Raise) else None
            case ast.IfExp() if text is not parent.test:
                yield from self.ends(parent, seen)
            case ast.Return() | ast.Raise():
                yield parent
            case ast.Assert() if text is parent.msg:
                yield parent
            case ast.Assign(targets=[ast.Name(name)]) | ast.AugAssign(target=ast.Name(name)):
                yield from () if name in seen else self._ends_of_variable(parent, name, seen)
            case _ if isinstance(parent, _HOLDING_TEXT):
                yield from self.ends(parent, seen)
            case _:
                yield None

    def _ends_of_variable(self, at: ast.AST, name: str, seen: set[str]) -> Iterator[ast.AST | None]:
        while not isinstance(at, ast.FunctionDef | ast.Module):
            at = self.parents[at]
        seen.add(name)
        for node in ast.walk(at):
            if isinstance(node, ast.Global | ast.Nonlocal) and name in node.names:
                yield None
            elif isinstance(node, ast.Name) and node.id == name and type(node.ctx) is ast.Load:
                yield from self.ends(node, seen)


@lru_cache(maxsize=16)
def _syntax(source: str) -> _Syntax:
    try:
        with warnings.catch_warnings(action="ignore"):
            return _Syntax(ast.parse(source))
    except (SyntaxError, ValueError, RecursionError):
        return _Syntax(ast.parse(""))


def _name(call: ast.AST) -> str:
    """Return the last name of what a node calls, or "" if it has none."""
    function = getattr(call, "func", None)
    return str(getattr(function, "id", None) or getattr(function, "attr", ""))


def _is_in_print(frame: FrameType, span: tuple[Any, ...]) -> bool:
    """Say whether a position lies within a call of `print`, by the instructions' own positions."""
    if None in span:
        return False
    steps: list[Any] = list(dis.get_instructions(frame.f_code))
    starts = {x.positions[::2] for x in steps if x.opname == "LOAD_GLOBAL" and x.argval == "print"}
    calls = (x.positions for x in steps if x.opname.startswith("CALL"))
    return any(
        at[::2] in starts and at[::2] <= span[::2] and span[1::2] <= at[1::2] for at in calls
    )
