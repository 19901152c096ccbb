"""Which line of the algorithm is running, or was when it failed.

Work done in numpy, scipy or `statistics`, in sobit's own layers, or in a module of helpers that
sets `__blame_caller__ = True`, counts on the line that called it.
"""

import ast
import linecache
import os
import sys
import sysconfig
from functools import lru_cache
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path
from traceback import walk_stack, walk_tb
from types import FrameType
from typing import TypeAlias

import numpy as np

Place: TypeAlias = tuple[str, int, str]
"""A file, a line of it, and the qualified name of the function in which that stands."""

BUILT_IN: Place = ("<built-in>", 0, "")
"""The place of all the work when the algorithm is itself one of numpy's functions."""

_PACKAGE = Path(__file__).parents[1]
_SCIPY = find_spec("scipy")
_SUPPORTING_CODE = tuple(
    f"{folder}{os.sep}"
    for folder in (
        Path(np.__file__).parent,
        *(_SCIPY.submodule_search_locations or () if _SCIPY else ()),
        *(_PACKAGE / name for name in ("arithmetic", "routines", "execution", "verify", "formats")),
    )
) + tuple(
    f"{sysconfig.get_path('stdlib')}{os.sep}{name}"
    for name in ("collections", "contextlib", "functools", "statistics")
)
_LIBRARIES = (
    f"{_PACKAGE}{os.sep}",
    *(f"{sysconfig.get_path(name)}{os.sep}" for name in ("stdlib", "purelib", "platlib")),
)
_HELPERS = "__blame_caller__"
_DRIVER = str(_PACKAGE / "execution" / "run.py")


class _ByFile(dict[str, bool]):
    """Says of a file whether the work done in it counts as its caller's."""

    def __missing__(self, file: str) -> bool:
        return self.setdefault(file, file.startswith(_SUPPORTING_CODE) and file != _DRIVER)


_counts_as_caller = _ByFile()


def running_frame() -> FrameType | None:
    """Return the frame in which `running_place` lies."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and _counts_as_caller[frame.f_code.co_filename]:
        frame = frame.f_back
    return frame


def counts_as_caller(file: str) -> bool:
    """Say whether the work done in a file counts on the line that called it."""
    return _counts_as_caller[file]


def running_place(depth: int = 2) -> Place:
    """Return the innermost line of an algorithm on the stack, at least `depth` calls up."""
    frame: FrameType | None = sys._getframe(depth)
    while frame is not None:
        code = frame.f_code
        file = code.co_filename
        if not (_counts_as_caller[file] or _HELPERS in frame.f_globals):
            return BUILT_IN if file == _DRIVER else (file, frame.f_lineno, code.co_qualname)
        frame = frame.f_back
    return BUILT_IN


def failing_place(error: BaseException | None = None) -> Place | None:
    """Return the line to show for `error`, or for an error that is about to be raised.

    That is the innermost line of an algorithm; but the user's call, rather than a library's inside.
    """
    frames = (
        walk_stack(sys._getframe())
        if error is None
        else reversed(list(walk_tb(error.__traceback__)))
    )
    everywhere = (
        (frame.f_code.co_filename, line, frame.f_code.co_qualname)
        for frame, line in frames
        if _HELPERS not in frame.f_globals
    )
    inside = takewhile(lambda place: place[0] != _DRIVER, everywhere)
    places = [place for place in inside if not _counts_as_caller[place[0]]]
    return min(places, key=_is_in_library, default=None)


def _is_in_library(place: Place) -> bool:
    return place[0].startswith(_LIBRARIES) or f"-packages{os.sep}" in place[0]


def written(place: Place) -> str:
    """Return "file:line", the file's path starting at the current folder or at sobit's."""
    path = Path(place[0])
    for folder, start in ((_PACKAGE, _PACKAGE.parent), (Path.cwd(), Path.cwd())):
        if path.is_relative_to(folder):
            return f"{path.relative_to(start)}:{place[1]}"
    return f"{place[0]}:{place[1]}"


def function_name(place: Place) -> str:
    """Return the name of the function, a lambda or comprehension counting as its parent."""
    names = [name for name in place[2].split(".") if not name.startswith("<")]
    return names[-1] if names else place[2].rpartition(".")[2]


def summary(place: Place) -> str | None:
    """Return the first docstring line of the innermost documented function around a line."""
    functions = _documented_functions("".join(linecache.getlines(place[0])))
    around = [(first, text) for first, last, text in functions if first <= place[1] <= last]
    return max(around)[1] if around else None


@lru_cache(maxsize=64)
def _documented_functions(text: str) -> list[tuple[int, int, str]]:
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):  # not Python
        return []
    return [
        (node.lineno, node.end_lineno or node.lineno, docstring.splitlines()[0])
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and (docstring := ast.get_docstring(node))
    ]
