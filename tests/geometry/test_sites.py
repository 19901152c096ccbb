from fractions import Fraction

import numpy as np
import pytest

from sobit import InputError
from sobit.arithmetic import exact_ratios
from sobit.geometry.points import Frame, Points
from sobit.geometry.sites import FINE, TOP_LEVEL, key_order

LEVELS = [-3, 0, 2, 5, 11, 31, 47, 83]


def test_the_frame_puts_the_data_in_the_unit_cube(scatter):
    assert ((scatter.exact > 0) & (scatter.exact < 1)).all()
    assert (scatter.exact.max(axis=0) - scatter.exact.min(axis=0)).max() > Fraction(1, 5)


def test_decimals_and_their_doubles_get_the_same_cells():
    decimals = [["0.1"], ["0.35"], ["0.6"], ["1.1"]]
    cells = []
    for given in decimals, np.array(decimals, dtype=float):
        points = Points.of(*exact_ratios(given))
        cells.append(Frame.around(points).inside(points).cells(12).tolist())
    assert cells[0] == cells[1]


@pytest.mark.parametrize("level", LEVELS)
def test_cells_are_exact_floors_and_consecutive_in_key_order(scatter, level):
    cells = scatter.sites.points.cells(level).tolist()
    assert cells == scatter.cells(level).tolist()
    runs = [cell for cell, before in zip(cells, [None, *cells], strict=False) if cell != before]
    assert len(runs) == len(set(map(tuple, cells)))


@pytest.mark.parametrize("level", LEVELS)
def test_offsets_are_exact(scatter, level):
    def value(offsets):
        above, below, exponents = (np.asarray(part).astype(object) for part in offsets)
        return above * np.power(Fraction(2), exponents) / below

    points, scale = scatter.sites.points, Fraction(2) ** level
    backwards = np.arange(len(points))[::-1]
    differences = value(points.minus(points[backwards], level))
    assert (differences == (scatter.exact - scatter.exact[::-1]) * scale).all()
    centred = value(points.from_centres(points.cells(level) + 1, level))
    assert (centred == scatter.exact * scale - scatter.cells(level) - Fraction(3, 2)).all()


@pytest.mark.parametrize("level", LEVELS)
def test_range_queries_agree_with_brute_force(scatter, level):
    sites, among = scatter.sites, np.arange(0, len(scatter.sites), 2)
    cells = sites.points.cells(level) + scatter.random.integers(-2, 3, scatter.exact.shape)
    assert sites.counts(cells, level).tolist() == [len(scatter.within(c, level, 1)) for c in cells]
    owners, found, places = sites.near(cells, level, 5, among)
    for i, cell in enumerate(cells):
        assert sorted(found[owners == i]) == sorted({*scatter.within(cell, level, 5)} & {*among})
    assert (places == scatter.cells(level + FINE)[found] - cells[owners].astype(object) * 8).all()


def test_the_oracle_finds_the_first_cube_with_at_most_one_site(scatter):
    points, exact = scatter.probes(30, 90)
    for point, depth in zip(exact, scatter.sites.depths(points).tolist(), strict=True):
        assert len(scatter.within(scatter.cells(depth, point), depth, 1)) <= 1
        if depth > TOP_LEVEL:
            assert len(scatter.within(scatter.cells(depth - 1, point), depth - 1, 1)) > 1


def test_the_nearest_site_is_within_a_factor_of_four(scatter):
    each = np.arange(len(scatter.sites))
    among, others = each[::3], each[each % 3 > 0]
    found, _ = scatter.sites.nearest(scatter.sites.points[others], among)
    for site, nearest in zip(others, found, strict=True):
        distances = abs(scatter.exact - scatter.exact[site]).max(axis=1)
        assert nearest in among
        assert distances[nearest] <= 4 * distances[among].min()


def test_points_beyond_the_range_of_scales_are_refused():
    points = Points.of(*exact_ratios([["0"], ["1e-9999"], ["0.5"]]))
    with pytest.raises(InputError, match="limit"):
        key_order(points)


def test_a_site_is_found_and_no_other_point_is(scatter):
    sites = scatter.sites
    assert sites.find(sites.points).tolist() == list(range(len(sites)))
    points, exact = scatter.probes(40, 200)
    wanted = [[*np.flatnonzero((scatter.exact == x).all(axis=1)), -1][0] for x in exact]
    assert sites.find(points).tolist() == wanted
    if sites.dimension == 1:
        assert sites.rank(points).tolist() == (exact >= scatter.exact.T).sum(axis=1).tolist()


def test_offsets_between_sites_are_exact_however_long_their_numerators(scatter):
    points, count = scatter.sites.points, len(scatter.exact)
    for i, j in np.indices((count, count)).reshape(2, -1, 1).transpose(1, 0, 2)[::3]:
        above, below, exponents = points[i].minus(points[j], 5)
        offsets = above.astype(object) * Fraction(2) ** exponents / below
        assert (offsets == 32 * (scatter.exact[i] - scatter.exact[j])).all()
    for level in (-3, 46, 54, 61, 62):
        assert (points[1:].cells(level) == scatter.cells(level)[1:]).all()
