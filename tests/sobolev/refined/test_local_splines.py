import re
from fractions import Fraction

import numpy as np
import pytest
from scipy.interpolate import CloughTocher2DInterpolator, RBFInterpolator

import sobit

CORNERS = np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]])


def smooth(points):
    x, y = points[:, 0], points[:, -1]
    return np.sin(2 * x) * np.cos(y) + x * y


def refined(points, values, **options):
    return sobit.fit(points, values, method="refined", **options)


@pytest.mark.parametrize(("m", "kernel"), [(1, "linear"), (2, "cubic"), (3, "quintic")])
def test_few_points_get_the_global_spline(m, kernel):
    random = np.random.default_rng(m)
    points, values, at = random.random((25, 2)), random.normal(size=25), random.random((40, 2))
    wanted = RBFInterpolator(points, values, kernel=kernel)(at)
    assert refined(points, values, m=m)(at) == pytest.approx(wanted, abs=1e-4)


def test_the_kernel_has_the_scaling_of_the_space():
    random = np.random.default_rng(0)
    points, values, at = random.random((12, 3)), random.normal(size=12), random.random((9, 3))

    def rows(x):  # for n = 3 and p = 4, 2(m - n/p) is 2.5
        return np.c_[np.linalg.norm(x[:, None] - points, axis=2) ** 2.5, np.ones(len(x)), x]

    matrix = np.r_[rows(points), np.c_[rows(points)[:, 12:].T, np.zeros((4, 4))]]
    wanted = rows(at) @ np.linalg.solve(matrix, np.r_[values, np.zeros(4)])
    assert refined(points, values)(at) == pytest.approx(wanted, abs=1e-6)


def test_on_smooth_data_the_error_is_a_fifth_of_clough_tochers():
    random = np.random.default_rng(0)
    points, at = random.random((600, 2)), 0.1 + 0.8 * random.random((500, 2))
    fits = refined(points, smooth(points)), CloughTocher2DInterpolator(points, smooth(points))
    ours, theirs = (abs(function(at) - smooth(at)).max() for function in fits)
    assert ours < theirs / 5


SPREADS = {
    "even": lambda random: random.random((150, 2)),
    "island": lambda random: np.r_[CORNERS, 0.4 + random.random((110, 2)) / 2**12],
    "one line": lambda random: np.linspace(0, 1, 130)[:, None] * [1, 0.5],
    "pairs": lambda random: random.random((50, 2)).repeat(2, 0) + random.random((100, 2)) / 2**24,
}


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("homogeneous", [True, False])
def test_it_takes_the_data_continuously_and_is_linear(spread, homogeneous):
    random = np.random.default_rng(2)
    points = SPREADS[spread](random)
    T = sobit.extension_operator(points, homogeneous=homogeneous, method="refined")
    f, g = smooth(points), points[:, 0] ** 2
    at = points[:20] + random.normal(size=(20, 2)) / 100
    found = T(f)(np.r_[points, points + 2.0**-45, at])
    on, near, between = np.split(found, [len(f), 2 * len(f)])
    assert (on == f).all()
    assert near == pytest.approx(f, abs=1e-9)
    assert T(f - 3 * g)(at) == pytest.approx(between - 3 * T(g)(at), abs=1e-5)


@pytest.mark.parametrize(
    "options", [{"m": 3}, {"m": 3, "p": 3, "rescale": True}, {"homogeneous": False}], ids=str
)
def test_its_derivatives_are_those_of_its_values(options):
    random = np.random.default_rng(3)
    points = random.random((130, 2)) * [3, 2]
    F = refined(points, smooth(points), **options)
    at, step = np.r_[points[:5], random.uniform(-2, 5, (20, 2)), [[40, -30]]], 2.0**-16
    shifts, indices = step * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]), F.multi_indices
    jets, *shifted = F.jet(at + shifts[:, np.newaxis])
    for column, alpha in list(enumerate(indices))[1:]:
        axis = np.argmax(alpha)
        lower = indices.index(tuple(alpha - np.eye(2, dtype=int)[axis]))
        slopes = (shifted[2 * axis] - shifted[2 * axis + 1])[:, lower] / (2 * step)
        assert jets[:, column] == pytest.approx(slopes, rel=2e-3, abs=2e-3)


def test_an_island_is_fitted_as_well_as_if_it_were_alone():
    random = np.random.default_rng(4)
    points, at = random.random((150, 2)), 0.2 + 0.6 * random.random((100, 2))
    everything = np.r_[points, (CORNERS - 0.5) * 2**30]
    F = refined(everything, np.r_[smooth(points), 1, 2, 3, 4])
    assert abs(F(at) - smooth(at)).max() < 1e-3


def curvature(F, at, step):
    return max(
        abs(F(at + shift) - 2 * F(at) + F(at - shift)).max() / step**2 for shift in step * np.eye(2)
    )


ROW = np.linspace([0.2, 0.3], [0.8, 0.5], 100)
GRADED = 2.0 ** -np.linspace(0, 16, 150)[:, np.newaxis]


@pytest.mark.parametrize(
    ("points", "room"),
    [
        (np.r_[ROW, np.add(ROW, [0, 2**-13])], 0.08),
        (0.45 + GRADED * [0.5, 0.2] + GRADED**2 * [0, 0.01], GRADED),
    ],
    ids=["two close lines", "a curve that grows ever denser"],
)
def test_the_splines_along_a_line_agree_on_the_slope_across_it(points, room):
    at = points + 2 * room * np.random.default_rng(0).normal(size=points.shape)
    points = np.r_[CORNERS, points]
    assert curvature(refined(points, smooth(points)), at, 2**-18) < 5  # the function's is 4


def test_the_splines_around_a_tight_arc_agree_on_its_slope():
    size, t = 2.0**-12, np.linspace(0, 1, 200)
    points = np.r_[CORNERS, 0.45 + size * np.c_[np.cos(t), np.sin(t)]]
    at = 0.45 + size * np.random.default_rng(0).uniform(-3, 4, (400, 2))
    # A norm like the function's allows second derivatives of 4 / sqrt(size) across the arc.
    assert curvature(refined(points, smooth(points)), at, size / 64) < 4 / size**0.5


def tight_curve(count, octaves):
    t = (np.arange(count) + 0.6 * np.random.default_rng(0).random(count)) / count * 0.9
    return np.r_[CORNERS, 0.45 + np.c_[t, np.sin(3 * t) / 4] / 2**octaves]


@pytest.mark.parametrize(("count", "octaves"), [(20, 7), (150, 7), (8, 30)], ids=str)
def test_for_m_3_a_tight_curve_bends_the_fit_no_more_than_the_function(count, octaves):
    points, size, machine = tight_curve(count, octaves), 2.0**-octaves, sobit.Machine(256)
    # Doubles would not hold the third differences of the smallest curve.
    values = smooth(points if octaves < 20 else machine.array(points))
    F = refined(points, values, m=3)
    at = points[4 :: 1 + count // 50] + size / count * np.random.default_rng(0).normal(size=2)
    near, far = F.jet(np.array([at, at + size / count / 8]))
    # The function's third derivatives are at most 8. One of its norm could have these on the curve.
    assert abs(far - near)[:, 3:].max() / (size / count / 8) < 4 / size**0.5


def test_a_monomial_that_an_arc_barely_determines_does_not_break_the_system():
    t = np.linspace(0, 1, 40)
    points = np.r_[CORNERS, 0.4 + np.c_[np.sin(t), np.cos(t)] / 20]
    F, at = refined(points, smooth(points), m=4), points[4::8] + 1e-4
    assert F(at) == pytest.approx(smooth(at), abs=1e-5)


def test_a_backend_too_narrow_for_a_tight_curve_says_what_is_enough():
    points = tight_curve(8, 9)
    (note,) = refined(points, smooth(points), m=3, backend=sobit.Float("float64")).notes
    enough = sobit.Machine(int(re.search(r"use Machine\((\d+)\)", note)[1]))
    assert not refined(points, smooth(points), m=3, backend=enough).notes
    assert refined(points, smooth(points)).backend == sobit.Float("float64")
    with pytest.raises(sobit.InputError, match="too small for Machine"):
        refined(points, smooth(points) * 1e-60, m=3)


def test_a_tight_curve_that_no_precision_resolves_gets_a_note():
    points = tight_curve(8, 16)[3:]
    assert "too close" in refined(points, smooth(points), m=3, backend=sobit.Machine(256)).notes[0]


def test_planes_come_back_near_and_far():
    points = np.random.default_rng(5).integers(1000, size=(120, 2))
    at = np.array([[3.5, 700], [-2e3, 5e3], [4e4, 0], [1e12, -1e12]])
    F = refined(points, 7 + points @ [2, -3])
    assert F(at) == pytest.approx(7 + at @ [2, -3], rel=1e-9)
    assert F.norm < 1e-9


def test_in_the_inhomogeneous_space_it_decays_like_the_optimum():
    x = np.linspace(-4, 5, 901)
    F = refined([0.5], [1], m=1, homogeneous=False)(x)
    energy = (F**2).sum() / 100 + (np.diff(F) ** 2).sum() * 100
    assert 2 < energy < 2 * 1.15**2  # exp(-|x|) has the least, 2
    assert not refined([[0, 0], [9, 1]], [1, 2], homogeneous=False)([[4.5, 0], [0, 1e9]]).any()


def test_balls_enclose_what_each_backend_rounds():
    points = np.indices((3, 4)).reshape(2, -1).T
    values, at = np.arange(12) ** 2 % 7, [[1, 2], [Fraction(1, 3), 1.25]]
    balls = refined(points, values, backend=sobit.Ball(300)).jet(at)
    assert balls.radii().max() < 2**-200
    for backend, bits in (
        (sobit.Machine(128), 100),
        (sobit.Float("float32"), 4),
        (sobit.Float(80), 55),
    ):
        jets = refined(points, values, backend=backend).jet(at).to_fractions()
        assert jets[0, 0] == values[6]
        assert 0 < abs(jets - balls.to_fractions()).max() < Fraction(1, 2**bits)
    with pytest.raises(sobit.errors.Inexact, match="Ball"):
        refined(points, values, backend=sobit.Exact())
