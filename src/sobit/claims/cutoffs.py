"""The cutoff functions and the partition of unity, of both methods.

The practical jets are Taylor coefficients in units of a cube's side, so ∂^α θ is δ^-|α| α! times a
coefficient. The printed ones are Taylor coefficients in units of Q°.
"""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from sobit.api.fit_parameters import Parameters
from sobit.arithmetic import Array, exact_ratios
from sobit.claims.ceilings import PRACTICAL, PRINTED, stated
from sobit.claims.linear import units
from sobit.claims.measures import delta, exponent, unit_bound
from sobit.claims.point_sets import point_sets, queries
from sobit.geometry.points import Points
from sobit.geometry.ragged import Index, bounds_of
from sobit.sobolev.arrays import ldexp
from sobit.sobolev.cutoffs import bumps
from sobit.sobolev.jets import JetSpace
from sobit.sobolev.practical.constants import Constants, Setting
from sobit.sobolev.practical.gluing import Partition, partition_of_unity
from sobit.sobolev.printed import cutoffs
from sobit.sobolev.printed.cubes import Boxes, Cube, Decomposition
from sobit.sobolev.printed.polynomials import apply, shift
from sobit.sobolev.printed.results import Queries

_claim = partial(
    stated,
    up_to_constant=True,
    in_range=True,
    source="CZ Decompositions (appendix), and Partitions of unity",
    bits=(32, 64, 128),
)
_on_points = partial(_claim, size=lambda points, at: len(points), cases=120)


def _offsets(bits: int) -> st.SearchStrategy[tuple[Any, ...]]:
    """m, and a point of the plane near the support."""
    offset = units(bits, 2).map(lambda x: x * Fraction(3, 2))
    return st.tuples(st.integers(1, 4), offset)


def _bump(m: Array, offset: Array) -> Array:
    at = *exact_ratios(offset[np.newaxis]), 0
    return bumps(offset.backend, JetSpace(2, int(m)), int(m), Constants().collar, at)


@st.composite
def _sites_and_queries(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    points = draw(point_sets(2, bits // 4, 16))
    return points, draw(queries(points, bits // 4, 8))


def _partition(points: Array, at: Array) -> Partition:
    """Return the partition for n = m = 2."""
    parameters = Parameters.of(points.shape, 2, None, True, None, None)
    geometry = parameters.geometry(exact_ratios(points))
    setting = parameters.field(geometry, points.backend).setting
    assert isinstance(setting, Setting)
    inside = geometry.frame.inside(Points.of(*exact_ratios(at)))
    return partition_of_unity(setting, setting.space, geometry.cover, inside)


def _sum_of_partition(points: Array, at: Array) -> Array:
    partition = _partition(points, at)
    return partition.weights.segment_sum(bounds_of(partition.points, len(at)))


_COLLAR = Fraction(1, 8)


def _printed_partition(points: Array, at: Array) -> tuple[Index, Index, Array]:
    """Return the owners, the levels and the jets at x of the partition on CZ(M), for n = m = 2."""
    space, cz = JetSpace(2, 2), Decomposition.whitney(Points.of(*exact_ratios(points)))
    inside = Queries.of(at.backend, Points.of(*exact_ratios(at.clip(0, "0.999"))))
    reaching = Boxes.of(cz.cubes, cutoffs.support(_COLLAR)).hold(inside.points)
    owners, cubes = np.nonzero(reaching.T)
    jets = cutoffs.partition_of_unity(space, cz[cubes], inside.x[owners], owners, _COLLAR)
    return owners, cz.levels[cubes], apply(shift(space, inside.x[owners]), jets)


def _printed_sum(points: Array, at: Array) -> Array:
    owners, _, jets = _printed_partition(points, at)
    return jets.segment_sum(bounds_of(owners, len(at)))


def _printed_slopes(points: Array, at: Array) -> Array:
    """Return the first derivatives, in units of the collar of each cube."""
    _, levels, jets = _printed_partition(points, at)
    return ldexp(jets[:, 1:], -levels[:, np.newaxis]) * _COLLAR


def _printed_cutoff(m: Array, x: Array) -> Array:
    """Return the jet of the cube [0, 1/2)², at x halves of its side from its centre."""
    at = ((x + 1) / 4)[np.newaxis]
    return cutoffs.cutoff_function(JetSpace(2, int(m)), [Cube(1, (0, 0))], at, Fraction(1, 2))


def _lost_bits(total: Any, _: None, points: Any, at: Any, bits: Any) -> Any:
    return exponent(abs(total - np.array([1, 0, 0])).max() / delta(bits), bits / 4)


CUTOFFS = [
    _claim(
        PRINTED,
        "printed Compute Cutoff Function: the jet is within C 2^-S",
        _printed_cutoff,
        _offsets,
        lambda bits, *_: delta(bits),
        size=lambda *_: 1,  # C may depend on m
        cases=600,
    ),
    _claim(
        PRINTED,
        "printed partition of unity: the jets add up to 1, within Δ_0^-C 2^-S",
        lambda points, at, bits: _printed_sum(points, at),
        lambda bits: _sites_and_queries(bits).map(lambda drawn: (*drawn, bits)),
        unit_bound,
        _lost_bits,
        reference=False,
        size=lambda points, *_: len(points),
        bits=(48, 64, 96),
        cases=90,
    ),
    _on_points(
        PRINTED,
        "printed partition of unity: the derivatives are at most C / (a δ)",
        _printed_slopes,
        _sites_and_queries,
        unit_bound,
        lambda slopes, *_: abs(slopes).max(),
        reference=False,
        bits=(48, 64, 96),
        cases=90,
    ),
    _claim(
        PRACTICAL,
        "Compute Cutoff Function: the jet is within C 2^-S",
        _bump,
        _offsets,
        lambda bits, *_: delta(bits),
        cases=900,
    ),
    _on_points(
        PRACTICAL,
        "partition of unity: the jets add up to 1, within C 2^-S",
        _sum_of_partition,
        _sites_and_queries,
        lambda bits, *_: delta(bits),
        lambda total, *_: abs(total - np.array([1, 0, 0])),
        reference=False,
    ),
    _on_points(
        PRACTICAL,
        "partition of unity: the derivatives are at most C / δ",
        lambda points, at: _partition(points, at).weights,
        _sites_and_queries,
        unit_bound,
        lambda jets, *_: abs(jets[:, 1:]).max(),
        reference=False,
    ),
]
