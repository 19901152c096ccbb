"""A fit as a subject, to be compared, tuned or drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit.api.fit_axes import Axes
from sobit.api.fit_function import Fit, enclosed_norm
from sobit.api.fit_inputs import columns_of, merge, read_points, read_queries
from sobit.api.fit_parameters import Parameters, choose_backend, extension_of, require_held
from sobit.api.fit_ranged import RangedFit
from sobit.arithmetic import Backend, exact_ratios
from sobit.errors import InputError, SobitError
from sobit.execution.subject import Enter
from sobit.formats.ratios import to_fractions
from sobit.formats.table import Columns, Rows
from sobit.geometry.points import Points
from sobit.sobolev.practical.constants import Constants
from sobit.sobolev.practical.extension import Geometry
from sobit.sobolev.printed.constants import PrintedConstants
from sobit.verify.bound.ranges import NOT_A_NUMBER, Range


class FitProblem:
    """The arguments of `fit`, and the points `at` which to evaluate it.

    Its outputs are `value`, `derivatives` (if m > 1), `functionals` and `norm`. The values are the
    input that a backend rounds. The points stay exact, and their offsets are rounded as they are
    used. By default `at` is the data's points, and one between each two that follow each other.

    For `bound` and `tune`, `values` may be a `Range`, over which each value varies by itself.

    >>> list(compare(FitProblem([0, 1, 3], [1, 3, 2]), bits=64).outputs)
    ['value', 'derivatives', 'functionals', 'norm']
    """

    # For problems that were pickled without these
    _axes = Axes()
    _rows: Rows | None = None
    _notes: tuple[str, ...] = ()
    _range: Range | None = None

    def __init__(
        self,
        points: Any,
        values: Any,
        m: int = 2,
        p: Any = None,
        at: Any = None,
        homogeneous: bool = True,
        regularizer: Any = None,
        constants: Constants | PrintedConstants | None = None,
        duplicates: str = "error",
        *,
        method: str = "practical",
        rescale: bool = False,
        name: str = "fit",
        notes: Sequence[str] = (),
        columns: Columns | None = None,
        rows: Rows | None = None,
    ) -> None:
        given = read_points(points)
        if isinstance(values, Range):
            self._range = _for_each(values, len(given[0]))
            values = np.maximum(abs(self._range.low), abs(self._range.high))
        self._points, merged = merge(given, values, duplicates)
        if self._range is not None:
            self._range = _of_distinct(self._range, merged.kept)
        self._values, shape = merged.values, self._points[0].shape
        self._parameters = Parameters.of(shape, m, p, homogeneous, regularizer, constants, method)
        columns = columns or columns_of(points, values)
        self._at = None if at is None else read_queries(at, shape[1], columns)[0]
        self.name, self._notes, self.columns = name, (*notes, *merged.notes), columns
        self._axes = Axes.of(self._points, rescale)
        self._rows = rows.at(merged.kept) if rows else Rows("position", merged.kept)

    @property
    def paper_names(self) -> Mapping[str | tuple[str, str], str]:
        """The paper's name for each part of the code, for blame."""
        return self._parameters.paper_names

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data, and what may make their fit mislead."""
        try:
            return self._notes + self.fit()._doubts
        except SobitError:  # the data are beyond float64, or a run will meet the same error
            return self._notes

    @cached_property
    def points(self) -> NDArray[np.object_]:
        """The distinct points, of shape (N, n), as Fractions."""
        points: NDArray[np.object_] = to_fractions(self._points)
        return points

    @cached_property
    def values(self) -> NDArray[np.object_]:
        """Of shape (N,), as Fractions."""
        self._require_numbers()
        values: NDArray[np.object_] = to_fractions(self._values)
        return values

    @cached_property
    def at(self) -> NDArray[np.object_]:
        """The queries, of shape (k, n), as Fractions."""
        if self._at is not None:
            given: NDArray[np.object_] = to_fractions(self._at)
            return given
        ordered = self.points[self._geometry.order]
        return np.concatenate([self.points, (5 * ordered[:-1] + 3 * ordered[1:]) / 8])

    @property
    def scope(self) -> str:
        """The method, the space and the queries, on all of which the bits needed depend."""
        return f"{self._parameters}, at {len(self.at):,} points"

    @property
    def input_bits(self) -> int:
        """The bits that the input takes, to within a few.

        It is the largest log2 of a value, of the points' extent, of 1 over their smallest gap,
        and of the extent over that gap.
        """
        numerators, denominators = self._values
        largest = int((abs(numerators) // denominators).max())
        extent, depth = self._geometry.frame.exponent, int(self._geometry.depths.max())
        return max(largest.bit_length(), extent, depth - extent, depth, 1)

    def fit(self, backend: Backend | None = None) -> Fit:
        """Return the fit on this backend, as `sobit.fit` would."""
        self._require_numbers()
        chosen = choose_backend(backend) or self._parameters.default_backend(self._geometry)
        if backend is None:
            require_held(self._values, chosen)
        field = self._parameters.field(self._geometry, chosen)
        jets = extension_of(field).jets(chosen.ratios(*self._values))
        notes = self._notes + self._parameters.notes_at(chosen.bits, self._geometry)
        context = notes, self.columns, self._axes, self._rows
        return Fit(field, self._points, jets, backend is None, *context)

    def run(self, backend: Backend, enter: Enter) -> dict[str, Any]:
        """Return the outputs on a backend, which the values go into through `enter`."""
        space, field = self._parameters.space, self._parameters.field(self._geometry, backend)
        values = enter(self.values)
        jets = extension_of(field).jets(values)
        derivatives = field.derivatives(jets, self._queries, space.order)
        derivatives = self._axes.derivatives(derivatives, space)
        functionals = field.functionals_at(jets)
        outputs = {"value": derivatives[:, 0], "derivatives": derivatives[:, 1:]}
        if space.order == 1:
            del outputs["derivatives"]
        norm = enclosed_norm(functionals, self._parameters.p)
        return {**outputs, "functionals": functionals, "norm": norm}

    @property
    def ranged(self) -> RangedFit | None:
        """The problem as a proof takes it, if its values are a range."""
        return RangedFit(self, self._range, self._parameters.p) if self._range else None

    def with_values(self, values: NDArray[np.object_]) -> FitProblem:
        """Return the problem of the same distinct points and queries, with these Fractions."""
        self._queries  # noqa: B018  (so that the copies share the geometry)
        problem = copy(self)
        vars(problem).update(
            _range=None, _values=exact_ratios(values), values=values, notes=self._notes
        )
        return problem

    def _require_numbers(self) -> None:
        if self._range is not None:
            raise InputError(NOT_A_NUMBER)

    def notes_on_flips(self, bits: int) -> list[str]:
        """Say so if this precision is too low for the Δs."""
        return list(self._parameters.notes_at(bits, self._geometry))

    def __repr__(self) -> str:
        return f"<FitProblem {self.name!r} of {len(self._values[0])} points>"

    @cached_property
    def _geometry(self) -> Geometry:
        return self._parameters.geometry(self._axes.scaled(self._points))

    @cached_property
    def _queries(self) -> Points:
        at = self._at or read_queries(self.at, self._parameters.space.dimension)[0]
        return Points.of(*self._axes.scaled(at))


def _for_each(values: Range, count: int) -> Range:
    if values.shape not in ((), (count,)):
        raise InputError(f"a range of shape {values.shape} does not fit {count:,} points")
    return Range(values.low, values.high, count)


def _of_distinct(values: Range, kept: NDArray[np.intp]) -> Range:
    is_even = len({*values.low}) == len({*values.high}) == 1
    if len(kept) < len(values.low) and not is_even:
        raise InputError("a point is repeated, and so must have one range: give each point once")
    return Range(values.low[kept], values.high[kept])
