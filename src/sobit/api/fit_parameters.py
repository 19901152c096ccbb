"""Check the arguments that define a fit, and fill in their defaults."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any, ClassVar, TypeAlias

import numpy as np

from sobit import limits
from sobit.api.backends import named_backend
from sobit.api.fit_cost import check_size, warn_if_slow
from sobit.api.fit_printed import PrintedField, PrintedGeometry, PrintedSetting
from sobit.arithmetic import Array, Backend, Float, Machine
from sobit.errors import InputError, Overflow, Undefined
from sobit.formats.ratios import Ratios
from sobit.geometry.points import Points
from sobit.sobolev import PAPER_NAMES, printed, refined
from sobit.sobolev.arrays import exact_number
from sobit.sobolev.jets import JetSpace
from sobit.sobolev.labels import monotonic_labels
from sobit.sobolev.practical.constants import Constants, Setting, cover_shape
from sobit.sobolev.practical.extension import Extension, Geometry, WhitneyField
from sobit.sobolev.printed.constants import PrintedConstants
from sobit.sobolev.printed.plan import Plan
from sobit.sobolev.refined.extension import RefinedExtension, RefinedField, RefinedGeometry
from sobit.sobolev.refined.layout import parts_of

FLOAT64 = Float("float64")

_MACHINE_WORK = 2**28
"""The work of the local splines, as a sum of W³, up to which a machine can be the default."""

Field: TypeAlias = WhitneyField | PrintedField | RefinedField


@dataclass(frozen=True)
class Parameters:
    """What defines an extension operator, but for the points and the arithmetic.

    These are the practical method's, and each other method has a subclass.
    """

    space: JetSpace
    p: Fraction
    homogeneous: bool
    regularizer: Fraction
    constants: Any

    constants_type: ClassVar[type] = Constants
    paper_names: ClassVar[Mapping[str | tuple[str, str], str]] = PAPER_NAMES

    def __str__(self) -> str:
        method = next(name for name, kind in _METHODS.items() if type(self) is kind)
        norm = "" if self.homogeneous else "inhomogeneous, "
        return f"{method} fit, {norm}m = {self.space.order}, p = {self.p}"

    @staticmethod
    def of(
        shape: tuple[int, ...],
        m: Any,
        p: Any,
        homogeneous: Any,
        regularizer: Any,
        constants: Any,
        method: Any = "practical",
    ) -> Parameters:
        """Check the arguments of `fit`, for points of this shape, and fill in the defaults."""
        if not isinstance(method, str) or method not in _METHODS:
            raise InputError(f"method is 'practical', 'refined' or 'printed', not {method!r:.40}")
        kind, (count, n) = _METHODS[method], shape
        space = _space(n, m)
        check_size(count, n)
        p = Fraction(n + 2 - n % 2) if p is None else exact_number("p", p)
        if p <= n:
            raise InputError(
                f"p must be above n = {n}, the number of coordinates, but is {_shown(p)}"
            )
        limits.require_at_most("p", math.ceil(p), limits.MAX_POWER)
        if not isinstance(homogeneous, bool | np.bool_):
            raise InputError(f"homogeneous is True or False, not {homogeneous!r:.40}")
        if regularizer is None:
            regularizer = kind.default_regularizer(space)
        regularizer = exact_number("regularizer", regularizer)
        if not 0 <= regularizer < 1:
            raise InputError(
                f"the regularizer must be 0 or more, and below 1: {_shown(regularizer)}"
            )
        if constants is not None and not isinstance(constants, kind.constants_type):
            wanted = f"for the {method} method, constants is a sobit.{kind.constants_type.__name__}"
            raise InputError(f"{wanted}, not {constants!r:.40}")
        return kind(space, p, bool(homogeneous), regularizer, constants or kind.constants_type())

    @staticmethod
    def default_regularizer(space: JetSpace) -> Fraction:
        """Return Δ: far below what a window's points can determine, above a double's roundoff."""
        return Fraction(1, 2 ** (28 + 2 * space.order))

    def jet_size(self, field: Any) -> int:
        """Return how many numbers a fit holds for each point."""
        return self.space.size

    def default_backend(self, geometry: Any) -> Backend:
        return FLOAT64

    def notes_at(self, bits: int | None, geometry: Any) -> tuple[str, ...]:
        """Say so if Δ is too small to tell a zero column from this precision's roundoff."""
        if bits is None or self.regularizer * 2**bits >= 2**8:
            return ()
        return (
            f"the regularizer is not well above the roundoff at {bits} bits, as the appendix "
            "assumes, so the roundoff decides which points count as aligned",
        )

    def geometry(self, points: Ratios) -> Geometry:
        warn_if_slow(len(points[0]), self.space)
        geometry = Geometry.of(Points.of(*points), cover_shape(self.constants, self.space.order))
        if not self.homogeneous:
            octaves = abs(geometry.frame.exponent)
            limits.require_at_most("|log2| of the points' extent", octaves, limits.MAX_LEVELS)
        return geometry

    def field(self, geometry: Any, backend: Backend) -> Field:
        return WhitneyField(self._setting(geometry, backend), geometry)

    def _setting(self, geometry: Geometry, backend: Backend) -> Setting:
        return Setting(
            backend,
            self.space,
            self.p,
            self.regularizer,
            self.constants,
            self.homogeneous,
            geometry.frame.exponent,
        )


class PrintedParameters(Parameters):
    """Those of the paper's algorithm as printed. The regularizer is its Δ_junk."""

    constants_type = PrintedConstants
    paper_names = printed.PAPER_NAMES

    @staticmethod
    def default_regularizer(space: JetSpace) -> Fraction:
        return Fraction(1, 2**8)

    def jet_size(self, field: PrintedField) -> int:
        return 1

    def default_backend(self, geometry: PrintedGeometry) -> Backend:
        return Machine(geometry.plan.bits)

    def notes_at(self, bits: int | None, geometry: PrintedGeometry) -> tuple[str, ...]:
        """Say so if the precision is below what the Δs assume, or if a slip is left uncorrected."""
        notes, enough = [], geometry.plan.bits
        if bits is not None and bits < enough:
            notes.append(
                f"the printed algorithm's Δs assume about {enough} bits for these points. "
                f"At {bits} it may overflow, or roundoff may decide which cubes are tagged"
            )
        if slips := self.constants.as_printed:
            notes.append(
                f"these slips of the paper are left uncorrected: {', '.join(sorted(slips))}"
            )
        return tuple(notes)

    def geometry(self, points: Ratios) -> PrintedGeometry:
        junk, given = self.regularizer, Points.of(*points)
        if junk.numerator != 1 or junk.denominator.bit_count() != 1:
            raise InputError(
                "the printed algorithm's regularizer, Δ_junk, is a power of 2 such as 1/256, "
                f"not {_shown(junk)}"
            )
        what = "for the printed algorithm, the number of points times 6^n"
        limits.require_at_most(what, len(given) * 6**given.dimension, 4 * limits.MAX_PRINTED_CUBES)
        plan = Plan.of(given, self.space, self.p, self.homogeneous, junk, self.constants)
        ordering = Geometry.of(given, cover_shape(Constants(), self.space.order))
        return PrintedGeometry(**vars(ordering), plan=plan)

    def field(self, geometry: PrintedGeometry, backend: Backend) -> Field:
        return PrintedField(PrintedSetting(backend, **vars(self)), geometry)


class RefinedParameters(Parameters):
    """Those of the refined fit. The constants are those of its second stage, the practical fit."""

    paper_names = PAPER_NAMES | refined.NAMES

    def jet_size(self, field: RefinedField) -> int:
        return field.width

    def default_backend(self, geometry: RefinedGeometry) -> Backend:
        """Return float64, or a machine if the splines need more bits and it takes no minutes."""
        work = sum(int((pieces.widths**3).sum()) for pieces in geometry.pieces)
        if geometry.bits <= FLOAT64.bits or work > _MACHINE_WORK:
            return FLOAT64
        # A machine's point is fixed, so it needs room for the units of the values and the points.
        return Machine(2 * (geometry.bits + self.space.order * abs(geometry.frame.exponent)))

    def notes_at(self, bits: int | None, geometry: RefinedGeometry) -> tuple[str, ...]:
        """Also say so if the splines cannot resolve the points, at this precision or at any."""
        notes, enough, m = list(super().notes_at(bits, geometry)), geometry.bits, self.space.order
        if bits is not None and enough > max(bits, FLOAT64.bits):
            notes.append(
                f"some points lie on a tight curve or in a cluster, where splines with m = {m} "
                f"need about {enough} bits. At {bits} the norm of the fit may be thousands of "
                f"times the least: use Machine({enough}), which is slow, or m = 2"
            )
        if not all(pieces.resolved for pieces in geometry.pieces):
            notes.append(
                f"some points are too close for splines with m = {m} to resolve, with so few "
                "others around them. The norm of the fit may be far above the least: add points "
                "around them, or use m = 2"
            )
        return tuple(notes)

    def geometry(self, points: Ratios) -> RefinedGeometry:
        geometry = super().geometry(points)
        parts = parts_of(geometry, self.space, self.homogeneous)
        return RefinedGeometry(**vars(geometry), parts=parts)

    def field(self, geometry: RefinedGeometry, backend: Backend) -> Field:
        return RefinedField(self._setting(geometry, backend), geometry)


_METHODS: dict[str, type[Parameters]] = {
    "practical": Parameters,
    "refined": RefinedParameters,
    "printed": PrintedParameters,
}


def extension_of(field: Field, reused: bool = False) -> Extension | PrintedField | RefinedExtension:
    """Do the one-time work, for one set of values or to be `reused` for many."""
    if isinstance(field, RefinedField):
        return RefinedExtension.of(field, reused)
    if isinstance(field, WhitneyField):
        return Extension.of(field)
    try:
        _ = field.extension  # now, so that a failure is met here and not at some later query
    except (Overflow, Undefined) as error:
        error.add_note(f"For these points, Machine({field.geometry.plan.bits}) is wide enough.")
        raise
    return field


def choose_backend(backend: Any, *inputs: Any) -> Backend | None:
    """Return the backend to work in; None means the method's own, with plain numpy results.

    Inputs that are in a backend keep the work there, so that a fit can be a step of an algorithm.
    """
    if backend is None:
        return next((given.backend for given in inputs if isinstance(given, Array)), None)
    if not isinstance(backend := named_backend(backend), Backend):
        raise InputError(f"backend is one such as sobit.Machine(64), not {backend!r:.40}")
    return backend


def require_held(values: Ratios, backend: Backend) -> None:
    """Refuse values that a machine which sobit chose by itself would round away."""
    above, below = values
    if not isinstance(backend, Machine) or not above.any():
        return
    if (abs(above).astype(object) << backend.bits // 2 < below).all():
        raise InputError(
            f"the values are all below 2^-{backend.bits // 2}, too small for {backend!r}, "
            "the default backend for these points: scale them, or give a wider backend"
        )


def _space(n: int, m: Any) -> JetSpace:
    try:
        order = operator.index(m)
    except TypeError:
        raise InputError(f"m is a whole number, not {m!r:.40}") from None
    if order < 1:
        raise InputError(f"m must be at least 1, but is {order}")
    limits.require_at_most("m", order, limits.MAX_ORDER)
    limits.require_at_most("n, the number of coordinates,", n, limits.MAX_DIMENSION)
    size = math.comb(n + order - 1, n)
    limits.require_at_most("the number of derivatives below m", size, limits.MAX_JET_SIZE)
    if next(islice(monotonic_labels(n, order), limits.MAX_LABELS, None), None) is not None:
        raise InputError(
            f"m = {order} with n = {n} has more labels than the limit of {limits.MAX_LABELS:,}"
        )
    return JetSpace(n, order)


def _shown(number: Fraction) -> str:
    return f"{float(number):g}" if abs(number) < 2**1000 else "far too large"
