"""What code learns when it asks about its own floats: `x.dtype` and `np.finfo`."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from sobit.arithmetic import NumberFormat
from sobit.arithmetic.scalars.dtypes import finfo, kind_of
from sobit.arithmetic.scalars.writing import nearest_double, to_fraction
from sobit.execution.places import running_place
from sobit.execution.unchanged.values import Value

if TYPE_CHECKING:
    from sobit.execution.unchanged.operands import Operands
    from sobit.execution.unchanged.session import Session

_MARK = {"sobit": "the backend's own numbers"}


def format_of(dtype: Any) -> NumberFormat:
    """Return the format of one of numpy's floating types."""
    limits = finfo(dtype)
    return NumberFormat(limits.nmant + 1, True, limits.minexp - limits.nmant, limits.maxexp)


_DTYPES = {format_of(kind): np.dtype(kind) for kind in (np.float16, np.float32, np.float64)}


def dtype_of(number_format: NumberFormat) -> np.dtype[Any] | None:
    """Return numpy's type of this format, if it has one."""
    return _DTYPES.get(number_format)


class Formats:
    """Answers for the finite backend, in the reference's run too."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._numpys = dtype_of(session.setting.number_format)

    def dtype(self, x: Value) -> np.dtype[Any]:
        """Return `x.dtype`. On a model it is numpy's nearest, with a mark that `finfo` sees."""
        session = self._session
        actual: np.dtype[Any] = np.asarray(x.twin).dtype
        if session.setting.native:
            return actual
        real = actual if session.lenient else self._numpys or np.dtype(np.float64)
        answer = np.dtype(np.result_type(real, 1j) if actual.kind == "c" else real, metadata=_MARK)
        session.findings.asked_format = True
        session.findings.in_step &= answer == actual
        session.needs_leniency |= answer != actual  # code may accept doubles alone
        return answer

    def is_own(self, dtype: Any) -> bool:
        """Say whether this came from `x.dtype` on a model."""
        return isinstance(dtype, np.dtype) and dtype.metadata == _MARK

    def finfo(self, dtype: Any) -> Any:
        """Do `np.finfo`."""
        if isinstance(dtype, Value):
            dtype = self.dtype(dtype)
        if not self.is_own(dtype):
            return np.finfo(dtype)
        self._session.findings.in_step &= self._numpys == np.float64
        return _Limits(self._session, dtype)

    def of_call(self, operands: Operands) -> NumberFormat:
        """Return the format that a call of a library would find for its first operand."""
        session, number_format = self._session, self._session.setting.number_format
        if session.setting.native:
            number_format = format_of(np.result_type(np.asarray(operands.twins()[0][0]), 1.0))
        session.findings.asked_format |= not session.setting.native
        return number_format

    def override(self, dtype: Any) -> None:
        """Take note that the code asks for this floating type. A model's numbers take its place."""
        session = self._session
        if dtype is None or session.setting.native or self.is_own(dtype):
            return
        if self._numpys is None or finfo(dtype).dtype != self._numpys:
            session.findings.overridden.setdefault(running_place(), np.dtype(dtype).name)

    def without_dtype(self, options: dict[str, Any]) -> dict[str, Any]:
        """Return a routine's keywords without a floating `dtype`, which is overridden."""
        dtype: Any = options.get("dtype")
        if isinstance(dtype, type) and issubclass(dtype, np.dtype):
            dtype = cast(Any, dtype).type
        if dtype is None or kind_of(np.dtype(dtype)) not in "fc":
            return options
        self.override(dtype)
        return {name: value for name, value in options.items() if name != "dtype"}


class _Limits:
    """`np.finfo` of a model. Its numbers are the backend's, since a double may not hold them."""

    def __init__(self, session: Session, dtype: np.dtype[Any]) -> None:
        self._session, self.dtype = session, dtype
        own = session.setting.number_format
        bits, floating, least, top = own.bits, own.floating, own.least_exponent, own.range_exponent
        two, digits = Fraction(2), bits - floating
        top = bits if top is None else top
        normal = least + digits * floating
        self.nmant, self.machep, self.negep = digits, -digits, -bits
        self.minexp, self.maxexp = normal, top
        self.nexp = self.iexp = (top - 1).bit_length() + (top & top - 1 == 0) if floating else 0
        self.bits = bits + self.nexp if floating else top - least + 1
        self.precision = int(digits * math.log10(2))
        self._numbers = {
            "eps": two**-digits,
            "epsneg": two**-bits,
            "max": to_fraction(own.largest),
            "min": to_fraction(own.lowest),
            "tiny": two**normal,
            "smallest_normal": two**normal,
            "smallest_subnormal": two ** (least if own.subnormals else normal),
            "resolution": Fraction(10) ** -self.precision,
        }

    def __getattr__(self, name: str) -> Any:
        if name not in self._numbers:
            raise AttributeError(f"np.finfo of a backend's numbers has no {name!r}")
        number, session = self._numbers[name], self._session
        twin = np.float64(nearest_double(number))
        return session.pairs.value(session.backend.operand(number), twin, False)
