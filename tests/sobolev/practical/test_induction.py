from fractions import Fraction

import numpy as np
import pytest

import sobit
from sobit.geometry.cover import Cover
from sobit.geometry.points import Points
from sobit.sobolev.forms import Assists
from sobit.sobolev.practical import lengthscales
from sobit.sobolev.practical.induction import induct
from sobit.sobolev.practical.patches import base_case

CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


def segments(seed):
    """Return the unit square's corners and a few short rows of points, of all sizes and slopes."""
    random = np.random.default_rng(seed)
    rows = [
        random.random(2) + np.outer(range(random.integers(2, 6)), random.normal(size=2)) / 2**size
        for size in random.integers(8, 16, 3)
    ]
    return np.concatenate([CORNERS, *rows])


def climb(points, m=2):
    field = sobit.extension_operator(points, m=m)._field
    assists = Assists(len(points))
    base = base_case(field.setting, field.geometry.net, field.frames.levels, field.geometry.order)
    return field, assists, base, induct(field.setting, base, assists)[1]


def cubes_of(field, patches):
    sites = patches.net.sites
    cover = Cover.of(patches.net, field.geometry.cover.shape, sites.depths(sites.points))
    return [(level, cells) for level, cells in cover.cubes() if len(cells)]


@pytest.mark.parametrize("seed", [0, 1])
def test_every_label_has_good_geometry_and_is_refined_by_the_one_before(seed):
    field, _, base, steps = climb(segments(seed))
    assert steps
    for old, new in [(base, base), *((step.old, step.new) for step in steps)]:
        for level, cells in cubes_of(field, new):
            # Points just outside each cube, all around it, and then the cube's own centre.
            ring = np.array([(x, y) for x in (-1, 3, 9, 13, 17) for y in (-1, 3, 9, 13, 17)])
            scale = 2 ** max(-level, 0), 2 ** (max(level, 0) + 4)
            around = Points((16 * cells[:, None] + ring).reshape(-1, 2) * scale[0], scale[1])
            assert abs(new.net.sites.depths(around) - level).max() <= 1  # CZ1
            assert (
                old.net.sites.depths(around[np.arange(12, len(around), 25)]).min() >= level
            )  # CZ5


@pytest.mark.parametrize(("direction", "free"), [((1, 0), (0, 1)), ((0, 1), (1, 0))])
def test_a_close_pair_becomes_one_patch_of_the_label_across_it(direction, free):
    pair = [[Fraction(1, 2) + k * Fraction(d, 2**90) for d in direction] for k in (0, 1)]
    field, _, base, (step,) = climb([*CORNERS, *pair])
    assert [field.setting.space.indices[j] for j in step.jets.label] == [free]
    assert (len(step.new), base.levels.max() > 90, step.new.levels.max() < 6) == (5, True, True)


def test_a_pair_takes_its_own_slope_and_the_other_from_afar():
    gap = Fraction(1, 2**70)
    points = [*CORNERS, [Fraction(1, 2)] * 2, [Fraction(1, 2) + gap, Fraction(1, 2)]]
    values = [0, 3, 0, 3, Fraction(3, 2), Fraction(3, 2) + gap / 8]  # 3y, but for the pair's slope
    _, by_y, by_x = sobit.fit(points, values, backend=sobit.Exact()).jet(points[4]).to_float64()
    assert by_x == pytest.approx(1 / 8)
    assert by_y == pytest.approx(3, abs=0.1)


def test_a_site_near_a_tiny_triangle_takes_the_triangle_s_slopes():
    triangle = 0.4 + 2.0**-24 * np.array([[0, 0], [1, 0], [0, 1]])
    points = np.concatenate([CORNERS, triangle, [[0.4 + 2.0**-12, 0.4]]])
    values = np.concatenate([[0] * 4, (points[4:] - 0.4) @ [2, 5]])
    assert sobit.fit(points, values).jet(points[-1])[1:] == pytest.approx([5, 2], rel=1e-3)


def test_a_line_rounded_to_a_grid_does_not_invent_a_slope_across_it():
    x, y = (
        np.array([[0, 8, 31, 57, 149, 168, 213, 230], [108, 109, 112, 116, 131, 134, 141, 143]])
        / 256
    )
    fitted = sobit.fit(np.c_[x, y], 52 * x**2 + 18 * x * y + 5 * y**2)
    assert fitted.norm < 4 * np.linalg.norm([104, 18, 10], 4)  # the seminorm on the unit square


@pytest.mark.parametrize("backend", [sobit.Machine(28), sobit.Float("float32")], ids=repr)
def test_roundoff_above_the_regularizer_does_not_pass_for_data(backend):
    points, values = [[k, 3 * k] for k in range(9)], [k * k for k in range(9)]
    assert abs(sobit.fit(points, values, backend=backend)([0, 10])) < 64


@pytest.mark.parametrize("dimension", [1, 2])
def test_clusters_that_move_together_end_where_they_would_in_turn(dimension, monkeypatch):
    random = np.random.default_rng(dimension)
    sizes = 2.0 ** -random.uniform(4, 36, (9, 1, 1))
    points = (random.random((9, 1, dimension)) + sizes * random.random((9, 5, dimension))).reshape(
        45, -1
    )
    points = np.r_[points, points[::4] + random.random((12, dimension)) / 2**42]
    values, at = random.normal(size=len(points)), points + 2.0**-30
    together = sobit.fit(points, values).jet(at)
    monkeypatch.setattr(lengthscales, "_SIGHT", 10_000)
    assert (sobit.fit(points, values).jet(at) == together).all()
