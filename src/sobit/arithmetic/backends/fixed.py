"""Fixed point in two's complement: the Q formats."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from sobit.arithmetic.backends.formatted import Formatted
from sobit.arithmetic.core.backend import Backend
from sobit.arithmetic.core.number_format import NumberFormat
from sobit.arithmetic.scalars.rounding import dyadic
from sobit.limits import MAX_BITS, checked_count


@dataclass(frozen=True, repr=False)
class Fixed(Formatted):
    """The multiples of 2**-fraction_bits in two's complement. `integer_bits` includes the sign.

    Every operation, division too, is rounded once. `bits` is `fraction_bits`. The options are those
    of `Float`, and `overflow` may also be "wrap".

    >>> print(Fixed(4, 4).array(1) / 3, Fixed(4, 4, overflow="wrap").array(7) + 2)
    0.3125 -7.0
    """

    integer_bits: int
    fraction_bits: int
    rounding: str = "nearest"
    seed: int = 0
    overflow: str = "error"
    accumulator: Backend | None = None
    bits: int = field(init=False)

    def __post_init__(self) -> None:
        for name, least in ("integer_bits", 1), ("fraction_bits", 0):
            count = checked_count(getattr(self, name), name, least, MAX_BITS)
            object.__setattr__(self, name, count)
        object.__setattr__(self, "bits", self.fraction_bits)
        self._check_options(("error", "saturate", "wrap"))

    @cached_property
    def number_format(self) -> NumberFormat:
        return NumberFormat(
            self.bits,
            False,
            -self.bits,
            self.integer_bits - 1,
            twos_complement=True,
            rounding=self.rounding,
            overflow=self.overflow,
            accumulator=self.accumulator,
        )

    def _number(self, mantissa: int, exponent: int) -> Any:
        return dyadic(mantissa, exponent)


Fixed.forms = [Fixed]
