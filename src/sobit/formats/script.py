"""Load a user's Python script, and find the modules beside it that it needs."""

from __future__ import annotations

import ast
import importlib
import linecache
import sys
import traceback
from collections.abc import Iterator
from contextlib import redirect_stdout
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType

from sobit.errors import InputError
from sobit.formats.text import decode, read_bytes
from sobit.limits import MAX_SOURCE_BYTES

_added_folders: set[str] = set()
_added_modules: set[str] = set()


def load_script(path: Path) -> ModuleType:
    """Run a script as a module that is not `__main__`. What it prints goes to standard error."""
    source, file = _source(path), str(path.absolute())
    module = ModuleType(f"sobit_script_{path.stem.replace('.', '_')}")
    module.__file__ = file
    _put_folder_on_path(path)
    sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, file, "exec", dont_inherit=True), module.__dict__)
    except (Exception, SystemExit) as error:
        raise _failure(error, path, file) from error
    return module


def modules_beside(path: Path) -> list[Path]:
    """Return the files in a script's folder that it imports, directly or not. Nothing is run."""
    found, waiting = {path: None}, [path]
    while waiting:
        for file in _imported_files(waiting.pop(), path.parent):
            if file not in found:
                found[file] = None
                waiting.append(file)
    return list(found)[1:]


def _source(path: Path) -> str:
    content = read_bytes(path, MAX_SOURCE_BYTES)
    try:
        if b"\0" not in content:
            return decode_source(content)
    except (SyntaxError, UnicodeError, LookupError):
        pass
    return decode(content, str(path))


def _imported_files(file: Path, root: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(_source(file))
    except (SyntaxError, ValueError, RecursionError, MemoryError):  # loading it will say why
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            start, names = root, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level <= len(file.parents):
            start = file.parents[node.level - 1] if node.level else root
            names = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            folder = start
            for part in filter(None, name.split(".")):
                yield from filter(
                    Path.is_file, (folder / f"{part}.py", folder / part / "__init__.py")
                )
                folder /= part


def _put_folder_on_path(path: Path) -> None:
    """Let a script import from its folder, and forget what an earlier one imported from its own."""
    for name in [name for name in sys.modules if name.partition(".")[0] in _added_modules]:
        del sys.modules[name]
    sys.path[:] = [entry for entry in sys.path if entry not in _added_folders]
    _added_modules.clear()
    _added_folders.clear()
    beside = [file for file in modules_beside(path) if file.is_relative_to(path.parent)]
    tops = {file.relative_to(path.parent).parts[0].removesuffix(".py") for file in beside}
    _added_modules.update(tops.difference(sys.modules))
    folder = str(path.absolute().parent)
    if folder not in sys.path:
        _added_folders.add(folder)
        sys.path.insert(0, folder)
    importlib.invalidate_caches()


def _failure(error: BaseException, path: Path, file: str) -> InputError:
    lines = [
        n for frame, n in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == file
    ]
    cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
    if isinstance(error, SyntaxError) and error.filename == file:
        lines, cause = [error.lineno or 1], f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, SystemExit):
        cause = 'the script exits as it is loaded; put that under if __name__ == "__main__"'
    return InputError(f"{path}{f', line {lines[-1]}' if lines else ''}: {cause}")
