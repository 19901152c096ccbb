"""Declaring an option once, for Python, the command line and suite files.

A group of options is a frozen dataclass whose fields are made by `option`. A field's name is the
keyword and the suite key, and with hyphens it is the flag. Its type says how a value is read.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import field, fields
from typing import Any, NamedTuple, ParamSpec, TypeVar, get_type_hints

P = ParamSpec("P")
T = TypeVar("T")


class Option(NamedTuple):
    """A declared option. `metavar` stands for its value in --help, and `shown` for its default."""

    name: str
    type: Any
    default: Any
    help: str
    metavar: str | None
    shown: str | None


def option(default: Any, help: str, metavar: str | None = None, shown: str | None = None) -> Any:
    """Return the field of a dataclass that declares an option."""
    return field(default=default, metadata={"help": help, "metavar": metavar, "shown": shown})


def flag_of(name: str) -> str:
    """Return an option as it is typed on the command line."""
    return f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"


def declared(group: type, without: Collection[str] = ()) -> list[Option]:
    """Return the options of a group, in order."""
    types = get_type_hints(group)
    return [
        Option(each.name, types[each.name], each.default, **each.metadata)
        for each in fields(group)
        if each.name not in without
    ]


def keywords_of(
    group: type, without: Collection[str] = ()
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Spell out a function's **options as those of `group`, in its signature and its docstring."""
    options = declared(group, without)

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [
            inspect.Parameter(
                each.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=each.default,
                annotation=each.type,
            )
            for each in options
        ]
        whole = signature.replace(parameters=own + added)

        @functools.wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> T:
            for name in kwargs.keys() - whole.parameters.keys():
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}"
                )
            return function(*args, **kwargs)

        checked.__signature__ = whole  # type: ignore[attr-defined]
        described = "\n    ".join(f"{each.name}: {each.help}" for each in options)
        checked.__doc__ = (inspect.getdoc(function) or "").replace("{options}", described)
        return checked

    return decorate
