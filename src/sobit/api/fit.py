"""Fit a Sobolev function to data."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from sobit.api.fit_axes import Axes
from sobit.api.fit_forms import ShortForms
from sobit.api.fit_function import Fit, load
from sobit.api.fit_inputs import columns_of, merge, read_points, read_queries
from sobit.api.fit_parameters import Parameters, choose_backend, extension_of, require_held
from sobit.api.fit_printed import PrintedField
from sobit.api.fit_problem import FitProblem
from sobit.arithmetic import Array, Backend
from sobit.errors import Unsupported
from sobit.formats.ratios import Ratios
from sobit.formats.table import Columns, Rows
from sobit.geometry.points import Points
from sobit.sobolev.forms import Layer
from sobit.sobolev.practical.constants import Constants
from sobit.sobolev.practical.extension import Extension, WhitneyField
from sobit.sobolev.printed.constants import PrintedConstants
from sobit.sobolev.refined.extension import RefinedExtension, RefinedField

__all__ = [
    "Constants",
    "ExtensionOperator",
    "Fit",
    "FitProblem",
    "PrintedConstants",
    "extension_operator",
    "fit",
    "load",
]


def fit(
    points: Any,
    values: Any,
    m: int = 2,
    p: Any = None,
    homogeneous: bool = True,
    backend: Backend | None = None,
    regularizer: Any = None,
    constants: Constants | PrintedConstants | None = None,
    duplicates: str = "error",
    *,
    method: str = "practical",
    rescale: bool = False,
) -> Fit:
    """Return a function that takes `values` at `points`, with a nearly least Sobolev norm.

    Args:
        points: of shape (N, n), or (N,) in one dimension. They are read exactly.
        values: of shape (N,). Each is rounded once, into the backend.
        m: the order of the derivatives that the norm measures.
        p: their exponent, any number above n; by default the least even one.
        homogeneous: True for the seminorm of L^{m,p}, and False for the norm of W^{m,p}.
        backend: the arithmetic; by default float64, with plain numpy results.
        regularizer: the appendix's Δ. 0 gives the infinite-precision algorithm.
        constants: the constants of the construction.
        duplicates: "error", "mean" or "first", for a point that is given two different values.
        method: "practical"; "refined", whose norm is near a spline's, for a few times the work;
            or "printed" for the paper's own algorithm, on small inputs. The last takes
            `PrintedConstants`. If a method needs more bits than float64 has, its default backend
            is a machine that is wide enough, or else a note says so.
        rescale: measure each axis in units of the points' extent along it.

    >>> F = fit([[0, 0], [1, 0], [0, 1], [1, 1]], [0, 1, 2, 3])
    >>> F([[0.5, 0.5]]).round(6)
    array([1.5])
    """
    backend = choose_backend(backend, values, points)
    sites = read_points(points)
    parameters = Parameters.of(sites[0].shape, m, p, homogeneous, regularizer, constants, method)
    if not isinstance(values, Array):
        merge(sites, values, duplicates)  # so that bad values are refused before the work
    columns = columns_of(points, values)
    once = ExtensionOperator(sites, parameters, backend, duplicates, columns, rescale, reused=False)
    return once(values)


def extension_operator(
    points: Any,
    m: int = 2,
    p: Any = None,
    homogeneous: bool = True,
    backend: Backend | None = None,
    regularizer: Any = None,
    constants: Constants | PrintedConstants | None = None,
    duplicates: str = "error",
    *,
    method: str = "practical",
    rescale: bool = False,
) -> ExtensionOperator:
    """Do the one-time work for these points. Return T, such that T(values) is their `fit`.

    >>> T = extension_operator([0, 1, 3])
    >>> [float(T(values)([2])[0].round(6)) for values in ([1, 3, 7], [4, 4, 4])]
    [5.0, 4.0]
    """
    sites = read_points(points)
    parameters = Parameters.of(sites[0].shape, m, p, homogeneous, regularizer, constants, method)
    backend = choose_backend(backend, points)
    return ExtensionOperator(sites, parameters, backend, duplicates, columns_of(points), rescale)


class ExtensionOperator:
    """The linear map T from values to a fit. Make one with `extension_operator`.

    >>> T = extension_operator([0, 1, 3])
    >>> T([1, 3, 7])([2]).round(6)
    array([5.])
    """

    # For operators that were pickled without these
    _axes = Axes()
    _rows: Rows | None = None

    def __init__(
        self,
        points: Ratios,
        parameters: Parameters,
        backend: Backend | None,
        duplicates: str,
        columns: Columns | None,
        rescale: bool = False,
        reused: bool = True,
    ) -> None:
        self._columns = columns
        self._given, self._duplicates, self._plain = points, duplicates, backend is None
        self._points, merged = merge(points, np.zeros(len(points[0]), dtype=np.int64), duplicates)
        self._axes, self._rows = Axes.of(self._points, rescale), Rows("position", merged.kept)
        geometry = parameters.geometry(self._axes.scaled(self._points))
        backend = backend or parameters.default_backend(geometry)
        self._notes = parameters.notes_at(backend.bits, geometry)
        self._field = parameters.field(geometry, backend)
        self._extension = extension_of(self._field, reused)

    def __call__(self, values: Any) -> Fit:
        """Return the fit of one value for each point. None of the one-time work is repeated."""
        entered, notes = self._enter(values)
        jets, notes = self._extension.jets(entered), notes + self._notes
        context = notes, self._columns, self._axes, self._rows
        return Fit(self._field, self._points, jets, self._plain, *context)

    @property
    def regularizer(self) -> Fraction:
        """Δ."""
        return self._field.setting.regularizer

    @cached_property
    def assists(self) -> ShortForms:
        """Ω. Each is a form in the values and in earlier assists."""
        assists = self._in_forms[1].assists
        return self._forms(assists.layers, (assists.count - len(self._points[0]),))

    @cached_property
    def functionals(self) -> ShortForms:
        """Ξ, whose l^p norm is `F.norm`."""
        field, extension = self._in_forms
        layer = field.functionals.renamed(extension.symbols.ravel())
        return self._forms([layer], (layer.shape[0] * layer.shape[1],))

    def short_form(self, x: Any) -> ShortForms:
        """Return the forms that give `F.jet(x)` from the values, of shape (k, D)."""
        (field, extension), space = self._in_forms, self._field.setting.space
        queries, shape = read_queries(x, space.dimension, self._columns)
        layer = field.short_form(Points.of(*self._axes.scaled(queries)))
        layer = replace(layer, coefficients=self._axes.derivatives(layer.coefficients, space))
        return self._forms([layer.renamed(extension.symbols.ravel())], (*shape, space.size))

    @property
    def sizes(self) -> dict[str, int]:
        """The terms in all of Ω, the number of Ξ, the most terms in one of Ξ, and stored cubes."""
        field, extension = self._in_forms
        return {
            "assist_depth": sum(layer.depth for layer in extension.assists.layers),
            "functionals": len(self.functionals),
            "max_depth": int(np.diff(field.functionals.bounds).max(initial=0)),
            "cubes": sum(len(cells) for _, _, cells in self._field.cubes()),
        }

    def __repr__(self) -> str:
        return f"<ExtensionOperator for {len(self._points[0])} points>"

    @property
    def _in_forms(self) -> tuple[WhitneyField | PrintedField, Extension | PrintedField]:
        """The field and the one-time work, if they are lists of short forms."""
        if isinstance(self._field, RefinedField) or isinstance(self._extension, RefinedExtension):
            raise Unsupported(
                "the refined fit solves for its splines, and has no short forms: "
                'apply the operator to values, or use method="practical"'
            )
        return self._field, self._extension

    def _forms(self, layers: list[Layer], shape: tuple[int, ...]) -> ShortForms:
        return ShortForms(layers, shape, self._symbols, self._plain)

    def _symbols(self, values: Any) -> Array:
        return self._in_forms[1].assists(self._enter(values)[0])

    def _enter(self, values: Any) -> tuple[Array, tuple[str, ...]]:
        backend, count = self._field.setting.backend, len(self._given[0])
        if isinstance(values, Array) and values.shape == (count,) == self._points[0].shape[:1]:
            return backend.array(values), ()
        _, merged = merge(self._given, values, self._duplicates)
        if self._plain:
            require_held(merged.values, backend)
        return backend.ratios(*merged.values), merged.notes
