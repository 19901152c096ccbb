"""A fitted function."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit.api.fit_axes import Axes
from sobit.api.fit_doubts import UNCHECKED, unequal_axes, wild_values
from sobit.api.fit_inputs import read_queries
from sobit.api.fit_parameters import FLOAT64, Field, Parameters
from sobit.api.fit_printed import PrintedField
from sobit.arithmetic import Array, Backend, Enclosed, Float, backend_from_dict
from sobit.errors import InputError, SobitError, Undecided
from sobit.formats import saved_fit
from sobit.formats.duplicates import repeated_sites
from sobit.formats.ratios import Ratios, to_fractions
from sobit.formats.table import Columns, Rows
from sobit.geometry.points import Points
from sobit.sobolev.practical import lp
from sobit.sobolev.practical.constants import Constants
from sobit.sobolev.practical.extension import WhitneyField
from sobit.sobolev.printed.constants import PrintedConstants
from sobit.sobolev.refined.extension import RefinedField

_NORM_BITS = 320


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A function on all of R^n that takes the given values, with a nearly least Sobolev norm.

    Results are arrays of the fit's backend, or plain numpy if no backend was asked for.

    >>> F = fit([0, 1, 3], [1, 3, 7])
    >>> F([0, 2]).round(6)
    array([1., 5.])
    """

    _field: Field
    _points: Ratios
    _jets: Array
    _plain: bool
    _notes: tuple[str, ...] = ()
    columns: Columns | None = None
    """The names of the coordinates and of the value, if the data came from a table."""
    _axes: Axes = Axes()  # noqa: RUF009  (it is frozen)
    _rows: Rows | None = None
    """Where each point was given; None if `_notes` already has the doubts, as a saved fit does."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data, such as merging repeated sites, and what may mislead."""
        return self._notes + self._doubts

    def __call__(self, x: Any) -> Any:
        """Return the values at x, of shape (k, n), as an array (k,). In 1-D, x may be flat."""
        queries, shape = read_queries(x, self._field.setting.space.dimension, self.columns)
        values = self._field.derivatives(self._jets, Points.of(*self._axes.scaled(queries)), 1)
        return result(values.reshape(shape), self._plain)

    def jet(self, x: Any) -> Any:
        """Return the derivatives below m at x, of shape (k, D), as `multi_indices` lists them."""
        space = self._field.setting.space
        queries, shape = read_queries(x, space.dimension, self.columns)
        at = Points.of(*self._axes.scaled(queries))
        jets = self._axes.derivatives(self._field.derivatives(self._jets, at, space.order), space)
        return result(jets.reshape(*shape, space.size), self._plain)

    @cached_property
    def norm(self) -> Any:
        """The estimate of the least norm of any interpolant: the l^p norm of the functionals.

        On `Exact` it is irrational, and this is a rational within 2^-256 of it, relatively.
        """
        norm = enclosed_norm(self._functionals, self._field.setting.p).evaluate(_NORM_BITS)
        if norm.backend != self.backend:
            norm = self.backend.array(norm.to_fractions())
        return result(norm, self._plain)

    @property
    def multi_indices(self) -> list[tuple[int, ...]]:
        """The derivative that each column of a jet holds."""
        return list(self._field.setting.space.indices)

    @property
    def backend(self) -> Backend:
        return self._field.setting.backend

    @property
    def points(self) -> NDArray[np.object_]:
        """The distinct points, of shape (N, n), as Fractions."""
        points: NDArray[np.object_] = to_fractions(self._points)
        return points

    @property
    def values(self) -> NDArray[np.object_]:
        """The values at `points` as the backend holds them, as Fractions."""
        values: NDArray[np.object_] = self._jets_as_given[:, 0].to_fractions()
        return values

    def cubes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the lowest corners (k, n) and the sides (k,) of the stored cubes, for drawing.

        Those of a rescaled fit are boxes, with sides of shape (k, n).
        """
        corners, sides = [np.zeros((0, self._field.setting.space.dimension))], [np.zeros(0)]
        for frame, level, cells in self._field.cubes():
            side = Fraction(2) ** (frame.exponent - level)
            scaled = (cells / 2 ** max(level, 0)).astype(float) * float(side * 2 ** max(level, 0))
            corners.append(scaled + np.array(frame.origin, dtype=float))
            sides.append(np.full(len(cells), float(side)))
        return self._axes.boxes(np.concatenate(corners), np.concatenate(sides))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to a file, from which `sobit.load` gives it back bit for bit."""
        saved_fit.write_fit(path, self._saved())

    def __repr__(self) -> str:
        setting = self._field.setting
        space = f"{'L' if setting.homogeneous else 'W'}^{{{setting.space.order},{setting.p}}}"
        count, dimension = self._points[0].shape
        return f"<Fit of {count} points in {space}(R^{dimension}), on {self.backend!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._saved(), "the pickle")

    @cached_property
    def _doubts(self) -> tuple[str, ...]:
        if self._rows is None:
            return ()
        unequal = unequal_axes(self._points, self._axes, self.columns)
        try:
            copy = self._in_floats()
            data = self._points, copy._jets_as_given[:, 0].to_float64(), self._field.geometry
            return unequal + wild_values(copy, *data, self._axes, self._rows, self._field.setting)
        except SobitError:
            return (*unequal, UNCHECKED)

    def _in_floats(self) -> Fit:
        """Return a copy with plain results that, if it can, asks no work of this fit's backend."""
        field = self._field
        if isinstance(field, PrintedField):
            return replace(self, _plain=True)
        if isinstance(field, RefinedField) and field.geometry.bits > FLOAT64.bits:
            jets = Float(field.geometry.bits).array(self._jets.to_fractions())
        else:
            jets = FLOAT64.array(self._jets.to_float64())
        field = replace(field, setting=replace(field.setting, backend=jets.backend))
        return replace(self, _field=field, _jets=jets, _plain=True)

    @cached_property
    def _functionals(self) -> Array:
        return self._field.functionals_at(self._jets)

    @property
    def _jets_as_given(self) -> Array:
        return self._jets[np.argsort(self._field.geometry.order)]

    def _saved(self) -> saved_fit.SavedFit:
        setting = self._field.setting
        header = {
            "backend": self.backend.to_dict(),
            "plain": self._plain,
            "m": setting.space.order,
            "p": _written(setting.p),
            "homogeneous": setting.homogeneous,
            "regularizer": _written(setting.regularizer),
            "constants": {k: _written(v) for k, v in asdict(setting.constants).items()},
            "notes": self.notes,
            "columns": self.columns and asdict(self.columns),
        }
        if not isinstance(self._field, WhitneyField):
            method = "printed" if isinstance(self._field, PrintedField) else "refined"
            header |= {"version": 2, "method": method}
        if self._axes.units:  # format 1 has no such key, and its readers would pass over it
            header |= {"version": 2, "rescale": True}
        return saved_fit.SavedFit(header, self._points, self._jets_as_given.to_bytes())


def load(path: str | os.PathLike[str]) -> Fit:
    """Return the fit that `F.save` wrote.

    >>> fit([0, 1, 3], [1, 3, 7]).save("line.fit")
    >>> load("line.fit")([2]).round(6)
    array([5.])
    """
    return _restore(saved_fit.read_fit(path), str(path))


def result(x: Array, plain: bool) -> Any:
    """Return what a user gets: the array itself, or doubles."""
    return x.to_float64() if plain else x


def enclosed_norm(functionals: Array, p: Fraction) -> Enclosed:
    return Enclosed(partial(_norm, p=p), [functionals])


def _norm(x: Array, p: Fraction) -> Array:
    try:
        return lp.norm(x, p)
    except Undecided:
        # These are balls around 0, whose largest cannot scale the others. By the triangle
        # inequality the norm is that of their centres, to within the sum of their radii.
        centres = x.backend.array(x.to_fractions())
        slack: Array = (x - centres).sum()
        return lp.norm(centres, p) + slack


def _written(value: Any) -> Any:
    """Return a parameter for JSON; a fraction in hexadecimal, which converts at any length."""
    if isinstance(value, Fraction):
        return [hex(value.numerator), hex(value.denominator)]
    return dict.fromkeys(sorted(value), True) if isinstance(value, frozenset) else value


def _parameter(written: Any) -> Any:
    return Fraction(*(int(part, 16) for part in written)) if isinstance(written, list) else written


def _restore(saved: saved_fit.SavedFit, name: str) -> Fit:
    header, shape = saved.header, saved.points[0].shape
    try:
        backend, columns = backend_from_dict(header["backend"]), header["columns"]
        stored: dict[str, Any] = {k: _parameter(v) for k, v in header["constants"].items()}
        method = header.get("method", "practical")
        parameters = Parameters.of(
            shape,
            header["m"],
            _parameter(header["p"]),
            header["homogeneous"],
            _parameter(header["regularizer"]),
            (PrintedConstants if method == "printed" else Constants)(**stored),
            method,
        )
        numbers = backend.from_bytes(saved.jets, (shape[0], -1))
        if columns is not None:
            names, dated = map(str, columns["coordinates"]), map(bool, columns["dated"])
            columns = Columns(tuple(names), str(columns["value"]), tuple(dated))
        plain, notes = bool(header["plain"]), tuple(map(str, header["notes"]))
        common = np.gcd(*saved.points)
        points = saved.points[0] // common, saved.points[1] // common
        if not shape[0] or repeated_sites(points):
            raise InputError("its points are not distinct")
        axes = Axes.of(points, header.get("rescale", False))
    except (ValueError, KeyError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise InputError(f"{name} is damaged: {str(error)[:100]}") from None
    geometry = parameters.geometry(axes.scaled(points))
    field = parameters.field(geometry, backend)
    if numbers.shape[1] != parameters.jet_size(field):
        raise InputError(f"{name} is damaged: it has the wrong count of numbers for its points")
    return Fit(field, points, numbers[geometry.order], plain, notes, columns, axes)
