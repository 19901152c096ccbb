"""Rigorous bounds on the difference between a finite run's outputs and a reference's."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import isqrt_rem, mpq
from numpy.typing import NDArray

from sobit.arithmetic.core.number_format import NumberFormat
from sobit.arithmetic.scalars.decimals import log2
from sobit.arithmetic.scalars.writing import to_fraction
from sobit.execution.outputs import Outputs, Values
from sobit.verify.options import Measure, Options
from sobit.verify.records import OutputElement, OutputError, WorstElement, meets
from sobit.verify.screening import Screened, screened

_PARTS = 500  # the radius is then under 1/1000 of the error
_VALUE_PARTS = 10**21  # records give 20 digits of the exact values
_NEAR_TIE = 1e-6  # between logarithms: far above their own roundoff
_DOUBLE_RANGE = 1000
_ROOT_BITS = 128  # of a modulus: far more than any figure has
_ZERO = mpq(0)


@dataclass(frozen=True)
class Bracket:
    """Two rationals between which a nonnegative quantity lies."""

    low: Any
    high: Any

    def within(self, parts: int) -> bool:
        """Return whether `high` exceeds the quantity by at most one part in `parts`."""
        return bool(parts * (self.high - self.low) <= self.low)

    @property
    def sharp(self) -> bool:
        return self.within(100)

    @staticmethod
    def of_largest(brackets: list[Bracket]) -> Bracket:
        return Bracket(
            max((bracket.low for bracket in brackets), default=mpq(0)),
            max((bracket.high for bracket in brackets), default=mpq(0)),
        )


@dataclass(frozen=True, eq=False)
class Difference:
    """One output in both runs. `errors` bounds each element's; `size` is the largest |exact|.

    `exact`, `finite`, `errors` and `sizes` are flat. They have only the elements that a figure can
    depend on, which are at the flat `positions` of an output of this `shape`.

    `sizes` bounds each |exact|, but is 0 for the `zeros`. Of complex numbers, these are moduli.

    `elementwise` is the largest relative error of an element, which is the one numbered
    `least_accurate` among those. It leaves out the `zeros`, of which `doubtful_zeros` are balls
    around 0, and `wrong_zeros` are certainly not what the finite run has.
    """

    shape: tuple[int, ...]
    positions: NDArray[np.intp]
    exact: Values
    finite: Values
    errors: NDArray[np.object_]
    sizes: NDArray[np.object_]
    absolute: Bracket
    size: Bracket
    elementwise: Bracket
    least_accurate: int | None
    zeros: int
    doubtful_zeros: int
    wrong_zeros: int

    @property
    def may_vanish(self) -> bool:
        """Whether the balls leave it open if the exact output is all 0."""
        return bool(self.size.low == 0 < self.size.high)

    @property
    def relative(self) -> Bracket:
        """The error over the size, or over 1 if the size is 0 or cannot be told from 0."""
        if self.size.low == 0:
            return self.absolute
        return Bracket(self.absolute.low / self.size.high, self.absolute.high / self.size.low)

    def by(self, measure: Measure) -> Bracket:
        bracket: Bracket = getattr(self, measure)
        return bracket

    def worst_index(self, elementwise: bool) -> tuple[int, ...]:
        """Return where the absolute error is largest, or the element's own relative one."""
        position = self.least_accurate if elementwise and self.elementwise.high else None
        flat = self.positions[self.errors.argmax() if position is None else position]
        return tuple(map(int, np.unravel_index(flat, self.shape)))

    def _number(self, index: tuple[int, ...]) -> int:
        flat = np.ravel_multi_index(index, self.shape) if index else 0
        return int(self.positions.searchsorted(flat))

    @property
    def is_complex(self) -> bool:
        return self.exact.imag is not None or self.finite.imag is not None

    def direction(self, index: tuple[int, ...]) -> tuple[float, float]:
        """Return the cosine and the sine of the angle of a complex element's error."""
        k = self._number(index)
        real, imag = (part.midpoints[k] for part in _subtracted(self.finite, self.exact).parts)
        size = _moduli(real, imag)[1]
        return (float(real / size), float(imag / size)) if size else (1, 0)

    def value_and_error(self, index: tuple[int, ...]) -> tuple[Any, Any]:
        """Return an element's true value and signed error; 0 and None where its ball hides them.

        Of a complex element these are moduli.
        """
        k = self._number(index)
        if self.is_complex:
            errors = _SizeBounds.of_values(_subtracted(self.finite, self.exact), k)
            sizes = _SizeBounds.of_values(self.exact, k)
            error = errors.largest()
            return max(sizes.lows[0], _ZERO), error.high if error.sharp else None
        exact = self.exact.midpoints[k]
        error = self.finite.midpoints[k] - exact
        radius = 0 if self.exact.radii is None else self.exact.radii[k]
        is_sharp = Bracket(abs(error) - radius, abs(error) + radius).sharp
        return exact if abs(exact) > radius else mpq(0), error if is_sharp else None

    def worst(self, elementwise: bool) -> WorstElement | None:
        if self.errors.size == 0:
            return None
        index = self.worst_index(elementwise)
        return WorstElement(
            index=list(index),
            exact=self.exact.to_fractions(self._number(index)),
            finite=self.finite.to_fractions(self._number(index)),
        )

    def to_record(self, number_format: NumberFormat, elementwise: bool) -> OutputError:
        return OutputError(
            max_abs_error=to_fraction(self.absolute.high),
            max_rel_error=to_fraction(self.relative.high),
            max_ulps=self._ulps(number_format),
            sharp=self.absolute.sharp,
            worst=self.worst(elementwise),
        )

    def _ulps(self, number_format: NumberFormat) -> Fraction:
        if not number_format.floating or self.errors.size == 0:
            return to_fraction(self.absolute.high * 2**number_format.bits)
        return to_fraction(number_format.largest_in_ulps(self.errors, self.sizes))


@dataclass(frozen=True, eq=False)
class Measurement:
    """The differences of all outputs, and the largest of them."""

    differences: dict[str, Difference]
    absolute: Bracket
    relative: Bracket
    elementwise: Bracket

    @property
    def wrong_zeros(self) -> int:
        return sum(each.wrong_zeros for each in self.differences.values())

    def is_settled(self, options: Options) -> bool:
        """Return whether narrower balls would change no figure by much, and no verdict."""
        asked: Bracket = getattr(self, options.measure)
        verdicts = {meets(to_fraction(end), options.accuracy) for end in (asked.low, asked.high)}
        return (
            self.absolute.within(_PARTS)
            and self.relative.within(_PARTS)
            and self._elements_are_settled(options.elementwise)
            and len(verdicts) == 1
            and all(each.size.within(_VALUE_PARTS) for each in self.differences.values())
        )

    def _elements_are_settled(self, asked: bool) -> bool:
        """Only a verdict on the elements is worth the balls that tell a tiny one from 0."""
        if asked and any(each.doubtful_zeros for each in self.differences.values()):
            return False
        is_negligible = not asked and _PARTS * self.elementwise.high <= self.relative.low
        return is_negligible or self.elementwise.within(_PARTS)

    def elementwise_bound(self) -> Fraction | None:
        """Return the elementwise error; None if all the error is in elements that it leaves out."""
        measured = any(each.least_accurate is not None for each in self.differences.values())
        return to_fraction(self.elementwise.high) if measured or not self.wrong_zeros else None

    def least_accurate(self) -> OutputElement | None:
        """Return the element with the largest relative error, unless that is 0."""
        name = self.worst_output("elementwise")
        worst = self.differences[name].worst(True) if name and self.elementwise.high else None
        return OutputElement(output=name, **worst) if name and worst else None

    def worst_output(self, measure: Measure) -> str | None:
        if measure == "elementwise" and not self.elementwise.high:
            measure = "absolute"
        errors = {
            name: each.by(measure).high
            for name, each in self.differences.items()
            if each.errors.size
        }
        return max(errors, key=errors.__getitem__, default=None)


def shape_mismatch(exact: Outputs, finite: Outputs) -> str | None:
    """Say how two runs' outputs differ in names or shapes, if they do."""
    for name in exact.values | finite.values:
        if name not in exact.values or name not in finite.values:
            which = "exact" if name in exact.values else "finite"
            return (
                f"only the {which} run has an output named {name!r}: the exact run returned"
                f" {len(exact.values)} outputs and the finite run {len(finite.values)}"
            )
        shapes = exact.values[name].shape, finite.values[name].shape
        if shapes[0] != shapes[1]:
            return (
                f"output {name!r} has shape {shapes[0]} in the exact run"
                f" and {shapes[1]} in the finite run"
            )
    return None


def measure(exact: Outputs, finite: Outputs) -> Measurement:
    """Bracket the errors of outputs whose names and shapes agree."""
    differences = {
        name: _difference(values, finite.values[name]) for name, values in exact.values.items()
    }
    return Measurement(
        differences,
        Bracket.of_largest([difference.absolute for difference in differences.values()]),
        Bracket.of_largest([difference.relative for difference in differences.values()]),
        Bracket.of_largest([difference.elementwise for difference in differences.values()]),
    )


def _difference(exact: Values, finite: Values) -> Difference:
    shape = exact.shape
    rest = screened(exact, finite) or Screened(np.arange(math.prod(shape)))
    exact, finite = exact.at(rest.positions), finite.at(rest.positions)
    errors, sizes = _SizeBounds.of_values(_subtracted(finite, exact)), _SizeBounds.of_values(exact)
    is_zero = sizes.lows <= _ZERO
    k = _largest_ratio(errors.highs, sizes.lows, np.flatnonzero(~is_zero))
    elementwise = Bracket(_ZERO, _ZERO)
    if k is not None:
        low = max(errors.lows[k], _ZERO) / sizes.highs[k]
        elementwise = Bracket(low, errors.highs[k] / sizes.lows[k])
    return Difference(
        shape,
        rest.positions,
        exact,
        finite,
        errors.highs,
        np.where(is_zero, _ZERO, sizes.highs),
        errors.largest(),
        sizes.largest(),
        elementwise,
        least_accurate=k,
        zeros=rest.zeros + int(is_zero.sum()),
        doubtful_zeros=rest.doubtful_zeros + int((sizes.highs[is_zero] > _ZERO).sum()),
        wrong_zeros=rest.wrong_zeros + int((errors.lows[is_zero] > _ZERO).sum()),
    )


def _subtracted(finite: Values, exact: Values) -> Values:
    if finite.imag is None and exact.imag is None:
        return Values(np.asarray(finite.midpoints - exact.midpoints, object), exact.radii)
    real, imag = map(_subtracted, finite.parts, exact.parts)
    return Values(real.midpoints, real.radii, imag)


def _moduli(real: Any, imag: Any) -> tuple[Any, Any]:
    """Return rationals just below and above |real + i imag|; both are it, if it is rational."""
    if not (real and imag):
        return (abs(real + imag),) * 2
    top, bottom = (real * real + imag * imag).as_integer_ratio()
    shift = max(0, _ROOT_BITS - (top.bit_length() + bottom.bit_length()) // 2)
    root, rest = isqrt_rem(top * bottom << 2 * shift)
    return mpq(root, bottom << shift), mpq(root + bool(rest), bottom << shift)


class _SizeBounds(NamedTuple):
    """Lower and upper bounds on sizes."""

    lows: NDArray[np.object_]
    highs: NDArray[np.object_]

    @classmethod
    def of_values(cls, values: Values, index: Any = ...) -> _SizeBounds:
        def flat(numbers: NDArray[np.object_]) -> NDArray[np.object_]:
            return np.asarray(numbers[index], object).ravel()

        if values.imag is None:
            lows = highs = abs(flat(values.midpoints))
        else:
            parts = flat(values.midpoints), flat(values.imag.midpoints)
            lows, highs = np.frompyfunc(_moduli, 2, 2)(*parts)
        for part in (values, values.imag):
            if part is not None and part.radii is not None:
                lows, highs = lows - flat(part.radii), highs + flat(part.radii)
        return cls(lows, highs)

    def largest(self) -> Bracket:
        high = self.highs.max(initial=_ZERO)
        return Bracket(high if self.lows is self.highs else self.lows.max(initial=_ZERO), high)


def _largest_ratio(
    tops: NDArray[np.object_], bottoms: NDArray[np.object_], among: NDArray[Any]
) -> int | None:
    """Return the position of the largest top / bottom. Only near ties are divided exactly."""
    if not len(among):
        return None
    logs = _log2(tops[among]) - _log2(bottoms[among])
    if logs.max() == -np.inf:
        return int(among[0])
    close = among[logs >= logs.max() - _NEAR_TIE]
    return int(close[(tops[close] / bottoms[close]).argmax()])


def _log2(sizes: NDArray[np.object_]) -> NDArray[np.float64]:
    """Return the logarithms of rationals of any size, and -inf for 0."""
    try:
        doubles = sizes.astype(np.float64)
    except OverflowError:
        doubles = np.zeros(len(sizes))
    with np.errstate(divide="ignore"):
        logs = np.log2(doubles)
    extreme = np.flatnonzero(abs(logs) > _DOUBLE_RANGE)
    extreme = extreme[sizes[extreme].astype(bool)]
    logs[extreme] = [log2(to_fraction(size)) for size in sizes[extreme]]
    return np.asarray(logs)
