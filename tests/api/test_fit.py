from datetime import date
from fractions import Fraction
from itertools import product
from math import prod

import numpy as np
import pytest

import sobit
from sobit import Exact, InputError
from sobit.api.subjects import load_data
from sobit.formats.subject_options import SubjectOptions

EXACT = Exact()


def scattered(count, n, seed=0):
    random = np.random.default_rng(seed)
    points = random.permutation(1000 * count * n)[: count * n].reshape(count, n)
    return points.astype(object) * Fraction(1, 1000 * count * n), random.integers(-99, 99, count)


def example(name):
    data = load_data(f"example:{name}", SubjectOptions())
    return data.points, data.values


@pytest.mark.parametrize("name", ["nile", "sunspots", "terrain"])
def test_real_data_are_interpolated_linearly_and_planes_come_back(name):
    points, f = example(name)
    operator = sobit.extension_operator(points, backend=EXACT, regularizer=0)
    between, g = (points[:20] * 2 + points[-20:] * 5) / 7, f[::-1]
    assert (operator(f)(points) == f).all()
    combined = operator(3 * f - g / 7).jet(between)
    assert (combined == 3 * operator(f).jet(between) - operator(g).jet(between) / 7).all()
    slopes = np.arange(2, points.shape[1] + 2)
    plane = operator(points @ slopes - 5)
    assert (plane(between * 3) == (between * 3) @ slopes - 5).all()
    assert plane.norm == 0


@pytest.mark.parametrize(
    ("n", "m", "count"), [(1, 1, 6), (2, 1, 6), (1, 3, 9), (2, 3, 12), (3, 2, 8)]
)
def test_polynomials_below_the_order_come_back_with_their_derivatives(n, m, count):
    points, rough = scattered(count, n)
    operator = sobit.extension_operator(points, m=m, backend=EXACT, regularizer=0)
    assert (operator(rough)(points) == rough).all()
    slopes, queries = np.arange(1, n + 1), scattered(5, n, seed=1)[0] * 3 - 1
    fitted = operator((1 + points @ slopes) ** (m - 1))
    for column, alpha in enumerate(fitted.multi_indices):
        factor = prod(range(m - sum(alpha), m)) * int(prod(slopes**alpha))
        wanted = factor * (1 + queries @ slopes) ** (m - 1 - sum(alpha))
        assert (fitted.jet(queries)[:, column] == wanted).all()
    assert fitted.norm == 0


@pytest.mark.parametrize(("n", "m", "homogeneous"), [(1, 3, True), (2, 2, True), (2, 2, False)])
def test_jets_agree_with_difference_quotients_across_cube_borders(n, m, homogeneous):
    points, values = scattered(7, n)
    points[1] = points[0] + Fraction(1, 2**30)  # so that some borders are those of shells
    fitted = sobit.fit(points * 4, values, m=m, homogeneous=homogeneous, backend=EXACT)
    geometry, step = fitted._field.geometry, Fraction(1, 2**200)
    places = [
        geometry.frame.origin + (cell + offset) * Fraction(2) ** (geometry.frame.exponent - level)
        for level, cells in geometry.cover.cubes()
        for cell in cells[:: len(cells) // 2 + 1].astype(object)
        for offset in (0, Fraction(31, 16))  # a corner, and the end of a support
    ]
    jets, columns = fitted.jet(places), fitted.multi_indices
    for axis, side in product(range(n), (-1, 1)):
        shift = np.eye(n, dtype=int)[axis]
        quotients = (fitted.jet(places + shift.astype(object) * side * step) - jets) / (side * step)
        assert (abs(quotients) < 2**150).all()
        for j, alpha in enumerate(columns):
            if tuple(alpha + shift) in columns:
                assert (
                    abs(quotients[:, j] - jets[:, columns.index(tuple(alpha + shift))]) < 2**-40
                ).all()


@pytest.mark.parametrize("homogeneous", [True, False])
def test_short_forms_give_what_the_fit_does(homogeneous):
    points, values = scattered(9, 2)
    points[1] = points[0] + Fraction(1, 2**20)
    operator = sobit.extension_operator(points, homogeneous=homogeneous, backend=EXACT)
    fitted, queries = operator(values), scattered(6, 2, seed=1)[0] * 2
    assert (operator.short_form(queries)(values) == fitted.jet(queries)).all()
    assists, functionals = operator.assists(values), operator.functionals(values)
    symbols = np.concatenate([EXACT.array(values), assists])
    for j, form in enumerate(operator.assists):
        assert form.symbols.max() < len(values) + j
        assert form.coefficients @ symbols[form.symbols] == assists[j]
    assert operator.functionals[-1](values) == functionals[-1]
    assert abs(fitted.norm**4 / (functionals**4).sum() - 1) < Fraction(1, 2**250)
    assert operator.sizes == {
        "assist_depth": sum(form.depth for form in operator.assists),
        "functionals": len(functionals),
        "max_depth": max(form.depth for form in operator.functionals),
        "cubes": len(fitted.cubes()[1]),
    }


def test_results_are_in_the_units_of_the_data():
    points, values = scattered(10, 2)
    near, far = sobit.fit(points, values), sobit.fit(points * 1024 + 10**9, values)
    query = np.array([[Fraction(1, 3), Fraction(3, 4)]])
    assert far.jet(query * 1024 + 10**9) * [1, 1024, 1024] == pytest.approx(near.jet(query))
    assert far.norm * 1024 ** (2 - 2 / 4) == pytest.approx(near.norm)


def test_an_inhomogeneous_fit_vanishes_far_from_the_data():
    points = [[0, 0], [0.001, 0.002], [50, 0.5], [0.3, 0.9]]
    fitted = sobit.fit(points, [1, 2, 3, 4], homogeneous=False)
    assert fitted(points).tolist() == [1, 2, 3, 4]
    assert not fitted.jet([[25, 0], [-3.1, 0], [50, 3.6], [1e30, 0]]).any()


def test_a_fractional_power_fits_in_floats_and_has_a_ball_for_its_reference():
    points, values = scattered(8, 2)
    assert sobit.fit(points, values, p=2.5)(points).tolist() == values.tolist()
    comparison = sobit.compare(sobit.FitProblem(points, values, p="2.5"), bits=128)
    assert (comparison.reference, comparison.accurate_bits > 90) == ("ball", True)


@pytest.mark.parametrize("bend", [0, Fraction(1, 2**191)])
def test_balls_enclose_a_norm_that_they_cannot_tell_from_0(bend):
    data = {"points": [0, 1, 3, 7], "values": [0, 1, 9, 49 + bend], "m": 3, "regularizer": 0}
    ball, exact = (sobit.fit(**data, backend=b).norm for b in (sobit.Ball(200), EXACT))
    assert abs(ball.to_fractions() - exact.to_fractions()) <= ball.radii() < 2**-180


def test_shapes_follow_the_queries():
    line, plane = sobit.fit([0, 1, 3], [1, 3, 7]), sobit.fit([[0, 0], [1, 0], [0, 1]], [1, 2, 3])
    assert line(2) == pytest.approx(5)
    assert [line(x).shape for x in ([2], [[2]], [], np.ones((4, 3)))] == [(1,), (1,), (0,), (4, 3)]
    assert plane([1, 1]) == pytest.approx(4)
    assert (plane(np.ones((5, 4, 2))).shape, plane.jet(np.zeros((0, 2))).shape) == ((5, 4), (0, 3))


def test_a_fit_inside_a_compared_algorithm_stays_in_the_backend():
    comparison = sobit.compare(lambda f: sobit.fit([0, 1, 3], f)([2]), ["1/7", "3/7", "1"], bits=80)
    assert comparison.exact.tolist() == [Fraction(5, 7)]
    assert 70 < comparison.accurate_bits < 90


def test_dates_are_days_since_1970():
    days = [date(1970, 1, 2), date(1970, 1, 4)]
    for points in days, np.array(days, dtype="datetime64[ns]"):
        fitted = sobit.fit(points, [10, 30])
        assert fitted([np.datetime64("1970-01-02T12")]) == pytest.approx(15)
        assert fitted([2]) == pytest.approx(20)


def test_a_table_of_queries_is_read_by_its_names():
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"a": [0, 1, 0], "b": [0, 0, 2], "f": [1, 2, 3]})
    assert sobit.fit(table[["a", "b"]], table["f"])(table[["b", "f", "a"]]).tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p": 2}, "p must be above n = 2"),
        ({"p": "inf"}, "p: "),
        ({"m": 0}, "at least 1"),
        ({"m": 1.5}, "whole number"),
        ({"m": 50}, "limit"),
        ({"regularizer": -1}, "regularizer"),
        ({"backend": 64}, "backend"),
        ({"constants": {}}, "Constants"),
        ({"duplicates": "last"}, "duplicates"),
        ({"values": [1, 2]}, "3 points"),
        ({"values": [1, float("nan"), 2]}, "values.*1"),
        ({"points": []}, "no points"),
        ({"points": [[0, 0], [0, 0], [1, 1]]}, "different values"),
    ],
)
def test_bad_arguments_are_refused_by_name(options, cause):
    with pytest.raises(InputError, match=cause):
        sobit.fit(**{"points": [[0, 0], [1, 0], [0, 1]], "values": [1, 2, 3], **options})


@pytest.mark.parametrize(
    "wrong", [{"collar": 2}, {"keystone_radius": 1}, {"tagging_threshold": 0}, {"tilt": -1}]
)
def test_bad_constants_are_refused_by_name(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        sobit.Constants(**wrong)


@pytest.mark.parametrize("n", [1, 2])
def test_gaps_around_the_width_of_a_machine_word(n):
    for octaves in range(44, 70, 2):
        gap = Fraction(1, 2**octaves)
        points = np.outer([0, 1, Fraction(7, 10), Fraction(7, 10) + gap], [1] * n)
        fitted = sobit.fit(points, [0, 0, 0, 1], m=1)
        assert fitted(points).tolist() == [0, 0, 0, 1]
        assert 0 < fitted(points[2:3] + gap / 2)[0] < 1


def test_a_fit_says_when_its_regularizer_is_below_the_roundoff():
    coarse, fine = (sobit.fit([0, 1], [1, 2], backend=sobit.Machine(bits)) for bits in (32, 64))
    assert "regularizer" in coarse.notes[0]
    assert not fine.notes
