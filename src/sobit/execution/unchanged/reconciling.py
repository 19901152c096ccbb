"""Where numpy's result of a call may differ from the routine's by more than a rounding."""

from __future__ import annotations

import cmath
import math
from itertools import chain
from typing import Any

import numpy as np

from sobit.arithmetic.scalars.writing import each
from sobit.execution.decisions import DecisionLog
from sobit.execution.unchanged.operands import Operands
from sobit.execution.unchanged.values import method

TO_DECIMALS = {np.round, np.around, method("round"), round}

_OF_POSITIONS = {np.argsort: 1, method("argsort"): 1, np.argpartition: 2, method("argpartition"): 2}
"""Each with the position of its `axis`."""

_SIGNED = {np.copysign: 1, math.copysign: 1, np.signbit: 0, np.arctan2: 0, math.atan2: 0}
"""Each with the position of the argument whose sign counts even if it is 0."""

_PHASES = (np.angle, cmath.phase, cmath.polar)


def in_numpys_order(function: Any, operands: Operands, data: Any, plain: Any) -> Any:
    """Return a routine's result `data`, with each rank in the place where `plain` has it.

    numpy leaves the order of ties in `argsort` open, and that of the parts of a `partition`. The
    routines sort stably.
    """
    if plain is None or not (function in _OF_POSITIONS or function is np.partition):
        return data
    args, kwargs = operands.twins()
    position = _OF_POSITIONS.get(function, 2)
    axis = args[position] if len(args) > position else kwargs.get("axis", -1)
    if function is np.partition:
        return np.take_along_axis(data, _ranks(plain, axis), axis)
    return np.take_along_axis(data, np.take_along_axis(_ranks(args[0], axis), plain, axis), axis)


def _ranks(values: Any, axis: int | None) -> Any:
    return np.argsort(np.argsort(values, axis, kind="stable"), axis)


def log_numpys_outcomes(log: DecisionLog, function: Any, operands: Operands, plain: Any) -> None:
    """Give the last decisions of a call numpy's outcomes, in the finite run of `Native`.

    The routine took them in wider numbers. numpy decides on what it has rounded inside the call.
    """
    if isinstance(plain, np.ndarray | np.generic | bool) and np.result_type(plain).kind == "b":
        log.amend(-1, np.asarray(plain))
    elif function in TO_DECIMALS and isinstance(plain, np.ndarray | np.generic):
        (x, *rest), options = operands.twins()
        decimals = rest[0] if rest else options.get("decimals", 0)
        unit, x = np.float64(10) ** abs(decimals), np.asarray(x)
        parts = (x.real, x.imag) if x.dtype.kind == "c" else (x,)
        for position, part in enumerate(parts, -len(parts)):
            whole = np.rint(part * unit.item() if decimals >= 0 else part / unit.item())
            if np.isfinite(whole).all():
                log.amend(position, each(int, whole))


def rests_on_signed_zero(function: Any, operands: Operands, plain: Any) -> bool:
    """Say whether numpy's result depends on a -0.0, which no backend holds."""
    if function in _SIGNED:
        x = operands.twins()[0][_SIGNED[function]]
    elif function in _PHASES and plain is not None:  # only the phase of 0 rests on such a sign
        args, kwargs = operands.twins()
        z = np.asarray(next(chain(args, kwargs.values())))
        x = z.real[z == 0]
    else:
        return False
    return bool(np.any(np.equal(x, 0) & np.signbit(x)))
