"""The finite backend that a name, command-line options or a suite's keys describe."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sobit.arithmetic import Backend, Exact, Float, Native
from sobit.arithmetic.backends.floats import FORMATS
from sobit.errors import InputError
from sobit.formats.assignments import load_mixed
from sobit.verify.backend_options import BackendOptions

DEFAULT_BITS = 64


def finite_backend(
    options: BackendOptions,
    seed: int | None,
    bits: int | None = None,
    float_format: str | None = None,
    format: str | None = None,
    native: bool | None = False,
    mixed: str | Path | None = None,
) -> Backend:
    """Return the S-bit machine, a float, any format, numpy's own arithmetic, or a saved `Mixed`."""
    kinds = {"--bits": bits, "--float": float_format, "--format": format}
    asked = [flag for flag, value in kinds.items() if value is not None]
    if mixed is not None:
        if asked or native or options.given():
            raise InputError(
                "--mixed has each line's format: it takes no --bits, --float, --format or --native,"
                " and no option of theirs such as --rounding"
            )
        return load_mixed(mixed)
    if native:
        if asked or options.given():
            raise InputError(
                "--native is numpy's own arithmetic: it takes no --bits, --float or --format,"
                " and no option of theirs such as --rounding"
            )
        return Native()
    if len(asked) > 1:
        raise InputError(f"give {asked[0]} or {asked[1]}, not both")
    if format is not None:
        return options.named(format, seed or 0)
    if float_format is None:
        return options.machine(DEFAULT_BITS if bits is None else bits, seed or 0)
    if not isinstance(backend := options.named(float_format, seed or 0), Float):
        raise InputError(f"{float_format} is not a float: use --format")
    return backend


def named_backend(backend: Any) -> Any:
    """Return the backend that a name such as "float32", "q4.12" or "native" stands for.

    Anything but text is returned as it is.
    """
    if not isinstance(backend, str):
        return backend
    name = backend.strip().lower()
    if name.isdecimal():
        raise InputError(
            f"backend={backend!r} could mean several things: give bits, or a name such as 'float32'"
        )
    if name == "native":
        return Native()
    return Exact() if name == "exact" else BackendOptions().named(name)


def on_a_misread_precision(backend: Backend) -> list[str]:
    """Return a note if a float's precision is likely meant as the width of a named one."""
    if not (isinstance(backend, Float) and backend.exponent_bits is None):
        return []
    if f"float{backend.format}" not in FORMATS:
        return []
    named = Float(f"float{backend.format}")
    return [
        f"{backend.format} here is the number of significant bits. If you meant {named.format},"
        f" which has {named.bits}, write that name in full"
    ]


def on_a_failure_by_default(status: str, flag: str) -> list[str]:
    """Return a note if a run stopped in the arithmetic that nobody chose."""
    if status not in ("overflow", "undefined", "unbounded"):
        return []
    return [
        f"no arithmetic was chosen, so this ran in the default: {DEFAULT_BITS}-bit fixed point,"
        f" which holds no very small or very large number. For doubles, give {flag}"
    ]


def on_floats_in_fixed_point(inputs: Iterable[Any], flag: str) -> list[str]:
    """Return a note if inputs of a narrow float type go to the default backend, which is none."""
    dtypes = (getattr(each, "dtype", None) for each in inputs)
    narrow = next((str(x) for x in dtypes if str(x) in FORMATS and str(x) != "float64"), None)
    if narrow is None:
        return []
    return [
        f"the inputs are {narrow}, but no arithmetic was chosen, so this ran in the default:"
        f" {DEFAULT_BITS}-bit fixed point. For {narrow}, give {flag.format(narrow)}"
    ]
