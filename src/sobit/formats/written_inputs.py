"""A function's inputs and keywords, as they are typed after --input and --param."""

import ast
import re
from typing import Any

import numpy as np

from sobit.arithmetic import exact_ratios
from sobit.arithmetic.scalars.complexes import joined
from sobit.errors import InputError
from sobit.formats.ratios import to_fractions
from sobit.formats.text import quoted
from sobit.formats.written_ranges import is_range

_SIZE = r"[\d.]+(?:e[-+]?\d+|/\d+)?"
_COMPLEX = re.compile(rf"(?:([-+]?{_SIZE})(?=[-+]))?([-+]?{_SIZE})j", re.IGNORECASE)
_WRITTEN_OUT = re.compile(
    rf"\s*(\[.*|[-+]?{_SIZE}|{_COMPLEX.pattern})\s*", re.IGNORECASE | re.DOTALL
)
_INTEGER = re.compile(r"\s*[-+]?\d+\s*")
_TRUTH_VALUES = ({"true"}, {"false"}, {"true", "false"})
_WORD = re.compile(r"[^\s,\[\]]+")


def is_written_out(text: str) -> bool:
    """Say whether an input is a number or a list, and so not the name of a file."""
    return _WRITTEN_OUT.fullmatch(text) is not None


def read_written(text: str) -> Any:
    """Return the exact value of a number, or of a list such as [1, 2.5] or [true, false]."""
    try:
        strings = ast.literal_eval(_WORD.sub(lambda word: repr(word[0]), text.strip()))
        if {word.lower() for word in _WORD.findall(text)} in _TRUTH_VALUES:
            return np.char.lower(strings) == "true"
        return _numbers(strings)
    except InputError as error:
        raise InputError(f"--input {quoted(text)}: {error}") from None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"--input {quoted(text)} is not a list such as [1, 2.5]") from None


def _numbers(strings: Any) -> Any:
    """Return the values of nested lists of words. All are complex if one is, as 1-2.5j is."""
    words = np.array(strings, object)
    found = [isinstance(word, str) and _COMPLEX.fullmatch(word) for word in words.flat]
    if not any(found):
        return to_fractions(exact_ratios(strings))
    parts = [z.groups("0") if z else (word, "0") for z, word in zip(found, words.flat, strict=True)]
    real, imag = (np.array(part, object).reshape(words.shape) for part in zip(*parts, strict=True))
    return joined(*(to_fractions(exact_ratios(part.tolist())) for part in (real, imag)))


def as_typed(text: str, value: Any) -> Any:
    """Return an input as Python would read it: 3 is an integer, and [1, 2] a list."""
    if is_range(text) or not is_written_out(text):
        return value
    return int(value) if _INTEGER.fullmatch(text) else np.asarray(value).tolist()


def read_params(written: tuple[str, ...]) -> dict[str, Any]:
    """Return name=value pairs. A value is a Python literal if it can be, and else a string."""
    params: dict[str, Any] = {}
    for pair in written:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not equals or not name.isidentifier():
            raise InputError(f"--param takes name=value, not {quoted(pair)}")
        if name in params:
            raise InputError(f"--param {name} is given twice")
        try:
            params[name] = ast.literal_eval(text)
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            params[name] = {"true": True, "false": False}.get(text, text)
    return params
