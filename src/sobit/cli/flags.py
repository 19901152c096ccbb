"""Groups of options that reach a command as one dataclass."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import Field, fields
from typing import Annotated, Any, get_origin, get_type_hints

import typer

from sobit.errors import InputError
from sobit.formats.text import quoted
from sobit.options import flag_of

Command = Callable[..., None]


def _annotation(field: Field[Any], hint: Any) -> Any:
    """Return the annotation by which typer knows a field."""
    if not field.metadata:  # it is of the command line alone, and was written for typer
        return hint
    name = flag_of(field.name)
    if field.default is True or hint == bool | None:
        name += f"/--no-{name.lstrip('-')}"
    kind = list[str] if get_origin(hint) is tuple else hint
    help, metavar, shown = (field.metadata[key] for key in ("help", "metavar", "shown"))
    return Annotated[
        kind, typer.Option(name, help=help, metavar=metavar, show_default=shown or False)
    ]


def grouped(
    parameter: str, kind: type, without: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Put the options of `kind` in the place of a command's `parameter`, which receives them."""
    defaults, hints = kind(), get_type_hints(kind, include_extras=True)
    flags = {f.name: _annotation(f, hints[f.name]) for f in fields(kind) if f.name not in without}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(**given: Any) -> None:
            values = {name: _field(name, given.pop(name)) for name in flags}
            command(**given, **{parameter: kind(**values)})

        kept = [p for p in inspect.signature(command).parameters.values() if p.name != parameter]
        added = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=getattr(defaults, name), annotation=a
            )
            for name, a in flags.items()
        ]
        gather.__signature__ = inspect.Signature([*kept, *added])  # type: ignore[attr-defined]
        gather.__annotations__ = {p.name: p.annotation for p in [*kept, *added]}
        return gather

    return decorate


def _field(name: str, value: Any) -> Any:
    if name == "coords":
        return tuple(listed(value))
    return tuple(value or ()) if name in ("input", "param") else value


def listed(values: list[str] | None) -> list[str]:
    """Return the items of an option that may be repeated, or list them with commas."""
    return [item.strip() for value in values or () for item in value.split(",")]


def precisions(values: list[str] | None) -> list[int]:
    """Return the numbers that --bits lists."""
    found = []
    for item in listed(values):
        try:
            found.append(int(item))
        except ValueError:
            raise InputError(
                f"--bits takes whole numbers, such as 64,128; not {quoted(item)}"
            ) from None
    return found
