"""F = G + T(f - G). T takes the data whatever G is, so G is free to hold back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sobit.arithmetic import Array
from sobit.geometry.points import Frame, Points
from sobit.geometry.ragged import Whole, batches
from sobit.sobolev.arrays import join, ldexp
from sobit.sobolev.jets import Frames, JetSpace
from sobit.sobolev.practical.constants import Setting
from sobit.sobolev.practical.extension import Extension, Geometry, WhitneyField
from sobit.sobolev.practical.gluing import unit_cutoff
from sobit.sobolev.refined.layout import TOP, Part
from sobit.sobolev.refined.line import NaturalSpline
from sobit.sobolev.refined.pieces import Pieces
from sobit.sobolev.refined.splines import LocalSplines

_BATCH = 2**17  # queries, times the 3**n cubes of each one's cutoff


@dataclass(frozen=True, eq=False)
class RefinedGeometry(Geometry):
    """That of the practical fit, and the parts of the first stage."""

    parts: list[Part]

    @property
    def pieces(self) -> list[Pieces]:
        return [part.pieces for part in self.parts if part.pieces is not None]

    @property
    def bits(self) -> int:
        """The precision that the local splines need: a double's, or more for tight curves."""
        return 53 + max((int(pieces.extra_bits.max()) for pieces in self.pieces), default=0)


@dataclass(frozen=True, eq=False)
class _Term:
    """One part of G on a backend. Its numbers are a polynomial, and its spline's coefficients.

    Local splines fade into that polynomial, which is their jet at a point just outside the sites.
    An island's term is the difference alone. It has the island's own norm, whatever the slope
    there, and leaves a polynomial that the labels carry across the empty space around it.
    """

    setting: Setting
    part: Part
    is_island: bool

    @cached_property
    def spline(self) -> Any:
        if self.part.pieces is None:
            return NaturalSpline(self.setting, self.part.sites)
        return LocalSplines(self.setting, self.part.pieces)

    @property
    def size(self) -> int:
        return int(self.spline.size + self._fades * self.setting.space.size)

    def numbers(self, factors: Iterable[Any], values: Array) -> Array:
        coefficients: Array = self.spline.coefficients(factors, values)
        if not self._fades:
            return coefficients
        far = self.spline.jets(coefficients, self.setting.space, self._origin.centres, None)
        return join([far[0], coefficients])

    def add_to(
        self, jets: Array, numbers: Array, space: JetSpace, points: Points, level: int
    ) -> None:
        """Add its jets at the points to `jets`, which are in the units of this level."""
        frame, full, at = self.part.frame, self.setting.space, np.arange(len(points))
        if self.is_island:  # it has faded to 0 two cubes of this level away
            around = TOP - frame.exponent - 1
            gaps = points.cells(around) - self._origin_outside.cells(around)
            if not len(at := at[(abs(gaps) <= 2).all(axis=1)]):
                return
        points, far = frame.inside(points[at]), None
        if self._fades:
            same = np.zeros(len(at), dtype=np.int64)
            far = full.move(
                numbers[np.newaxis, : full.size][same], self._origin[same], Frames(points, same)
            )
            far, numbers = far[:, : space.size], numbers[full.size :]
        own = self.spline.jets(numbers, space, points, far)
        own = own if far is None or self.is_island else own + far
        jets[at] = jets[at] + ldexp(own, -(frame.exponent + level) * space.degrees)

    @property
    def _fades(self) -> bool:
        return self.part.pieces is not None and (self.is_island or self.setting.homogeneous)

    @cached_property
    def _origin(self) -> Frames:
        corner = Points(np.zeros((1, self.setting.space.dimension), dtype=np.int64), 1)
        return Frames(corner, np.zeros(1, dtype=np.int64))

    @cached_property
    def _origin_outside(self) -> Points:
        ratios = np.array([[x.as_integer_ratio() for x in self.part.frame.origin]], dtype=object)
        return Points.of(ratios[..., 0], ratios[..., 1])


@dataclass(frozen=True, eq=False)
class RefinedField:
    """The linear map from a fit's numbers to its function and functionals, as a `WhitneyField` is.

    The numbers are a row for each site: its value, its jet in T(f - G), and a share of the
    coefficients of G, which fill the rest of the table in order.
    """

    setting: Setting
    geometry: RefinedGeometry

    @cached_property
    def whitney(self) -> WhitneyField:
        return WhitneyField(self.setting, self.geometry)

    @cached_property
    def terms(self) -> list[_Term]:
        return [_Term(self.setting, part, k > 0) for k, part in enumerate(self.geometry.parts)]

    @property
    def width(self) -> int:
        """The numbers for each site."""
        total = sum(term.size for term in self.terms)
        return 1 + self.setting.space.size + -(-total // len(self.geometry.order))

    def cubes(self) -> Iterator[tuple[Frame, int, Whole]]:
        return self.whitney.cubes()

    def derivatives(self, table: Array, queries: Points, order: int) -> Array:
        """Return the derivatives below `order` at the queries, of shape (k, D)."""
        setting, space = self.setting, JetSpace(queries.dimension, order)
        sites, numbers, results = self.geometry.net.sites, self._numbers(table), []
        for part in batches(len(queries), _BATCH // 3**space.dimension):
            points = self.geometry.frame.inside(queries[part])
            jets = self._first_stage(numbers, space, points, setting.unit_level)
            if not setting.homogeneous:
                jets = space.product(unit_cutoff(setting, space, sites, points), jets)
            jets = jets * setting.backend.ratios(space.factorials) if order > 2 else jets
            jets = jets + self.whitney.derivatives(self._residual(table), queries[part], order)
            # At a site the two stages add up to the datum, so it is given without their roundoff.
            site = sites.find(points)
            jets[site >= 0, 0] = table[site[site >= 0], 0]
            results.append(jets)
        return join(results)

    def functionals_at(self, table: Array) -> Array:
        """Return the practical fit's functionals, of the jets that F has at the sites."""
        space, frames = self.setting.space, self.whitney.frames
        jets = self._first_stage(self._numbers(table), space, frames.centres, 0)
        jets = ldexp(jets, np.outer(-frames.levels, space.degrees)) + self._residual(table)
        jets[:, 0] = table[:, 0]
        return self.whitney.functionals_at(jets)

    def _residual(self, table: Array) -> Array:
        return table[:, 1 : 1 + self.setting.space.size]

    def _numbers(self, table: Array) -> list[Array]:
        flat = table[:, 1 + self.setting.space.size :].reshape(-1)
        stops = np.cumsum([term.size for term in self.terms])
        return [flat[stop - term.size : stop] for term, stop in zip(self.terms, stops, strict=True)]

    def _first_stage(
        self, numbers: list[Array], space: JetSpace, points: Points, level: int
    ) -> Array:
        jets = self.setting.backend.zeros((len(points), space.size))
        for term, own in zip(self.terms, numbers, strict=True):
            term.add_to(jets, own, space, points, level)
        return jets


@dataclass(frozen=True, eq=False)
class RefinedExtension:
    """The one-time work: T, and the factors of the first stage if they are kept."""

    field: RefinedField
    practical: Extension
    factors: list[list[Any]] | None

    @staticmethod
    def of(field: RefinedField, reused: bool) -> RefinedExtension:
        """Only an operator that is `reused` keeps the factors, which dwarf the fit itself."""
        factors = [list(term.spline.factors()) for term in field.terms] if reused else None
        return RefinedExtension(field, Extension.of(field.whitney), factors)

    def jets(self, values: Array) -> Array:
        """Return the fit's numbers, given the values (N,) in the order of the points."""
        field, backend = self.field, values.backend
        order, points = field.geometry.order, field.geometry.net.sites.points
        values, space = values[order], JetSpace(points.dimension, 1)
        # In L^{m,p} the first value is left to T, so that no stage rounds what all values share.
        first, numbers = backend.zeros((len(order), 1)), []
        wanted = values - values[0] if field.setting.homogeneous else values
        for k, term in enumerate(field.terms):
            factors = term.spline.factors() if self.factors is None else self.factors[k]
            left = join([wanted - first[:, 0], backend.zeros(1)])
            numbers.append(term.numbers(factors, left[term.part.members]))
            term.add_to(first, numbers[-1], space, points, 0)
        residual = self.practical.jets((wanted - first[:, 0])[np.argsort(order)])
        if field.setting.homogeneous:
            residual[:, 0] = residual[:, 0] + values[0]
        flat = join([*numbers, backend.zeros(-sum(map(len, numbers)) % len(order))])
        return join([values[:, np.newaxis], residual, flat.reshape(len(order), -1)], axis=1)
