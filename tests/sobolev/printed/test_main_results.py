"""The Main Technical Results for every label, against their definitions."""

from fractions import Fraction

import numpy as np
import pytest

from sobit.arithmetic import exact_ratios
from sobit.geometry.points import Points
from sobit.sobolev.printed.results import Queries


def centre(cube):
    return np.array(cube.centre)


def typical(run, by, cubes, factor):
    """Keep one cube for each level and each set of points that its dilate holds."""
    keys = ((cube.level, *by.held(run.points, centre(cube), factor * cube.side)) for cube in cubes)
    return dict(zip(keys, cubes, strict=True)).values()


def jets_at(run, results, cube, at, values, polynomial, by):
    """Return the Taylor coefficients of T_Q(f, P) at each point."""
    queries, each = Queries.of(run.backend, Points.of(*exact_ratios(at))), np.arange(len(at))
    jets = run.apply(results.operator(np.full(len(at), cube), queries, each), values, polynomial)
    return np.array([by.shift(x) @ jet for x, jet in zip(at, jets, strict=True)])


def m_of(run, results, cube, values, polynomial, by):
    return by.norm(run.apply(results.functionals_of(np.array([cube]))[1], values, polynomial))


def smooth(run, by, cube):
    """Return samples of x^m, whose seminorm on Q is m! δ^(n/p), and its jet at the centre of Q."""
    m, x = run.space.order, run.points[:, 0]
    pure = [alpha[0] if sum(alpha) == alpha[0] else None for alpha in run.space.indices]
    jet = [
        0
        if k is None
        else -np.poly([1] * m).astype(int).tolist()[m - k] * cube.centre[0] ** (m - k)
        for k in pure
    ]
    return x**m, np.array(jet)


def test_cz1_and_cz5_good_geometry_and_refinement(run):
    for step, new in run.steps:
        assert sum(cube.side ** len(cube.corner) for cube in new.cz.cubes) == 1
        first, second = np.nonzero(new.cz.touching)
        assert abs(new.cz.levels[first] - new.cz.levels[second]).max() <= 1
        for cube in step.old.cz.cubes:
            assert sum(above in new.cz.numbers for above in cube.ancestors()) == 1
    assert len(run.results[-1][1].cz) == 1


def test_cz2_the_window_of_a_small_cube_is_not_tagged(run, by):
    for label, results in run.results[:-1]:
        cubes = typical(
            run, by, [cube for cube in results.cz.cubes if cube.level > 2], results.window
        )
        assert (
            min(by.tagging(run.points, centre(q), results.window * q.side, label) for q in cubes)
            > 0.01
        )


@pytest.mark.parametrize(
    ("run", "factor"),
    [("line", "3/2"), ("plane", "3/2"), ("with a margin", 3)],
    indirect=["run"],
)
def test_cz3_a_cube_that_is_not_simple_is_tagged(run, by, factor):
    """For 3Q itself this needs a margin K. With the default, it holds for (1 + t_G)Q."""
    found = []
    for step, new in run.steps[:-1]:
        above = ((old, new.cz.cubes[new.cz.around(old.centre)]) for old in step.old.cz.cubes)
        grown = {q for old, q in above if old.level > q.level + 2}
        found += [
            by.tagging(run.points, centre(q), Fraction(factor) * q.side, step.label) for q in grown
        ]
    assert max(found) < 0.5


def test_e1_each_operator_takes_the_data_whatever_p_is(run, by):
    values, polynomial = run.numbers(len(run.points)), run.numbers(run.space.size, seed=1)
    for _, results in run.results:
        for number in np.flatnonzero(results.main):
            cube = results.cz.cubes[number]
            held = by.held(run.points, centre(cube), (1 + results.collar) * cube.side)
            if held.any():
                jets = jets_at(run, results, number, run.points[held], values, polynomial, by)
                assert abs(jets[:, 0] - values[held]).max() < 2**-300


def test_each_operator_gives_a_polynomial_back_on_its_whole_collar(run, by):
    """This needs the covering lemma: the partition must add up to 1 on all of (1 + a)Q."""
    polynomial = run.numbers(run.space.size)
    values = np.array([by.shift(x)[0] @ polynomial for x in run.points])
    steps = np.array(list(np.ndindex(*[5] * run.space.dimension))) * Fraction(1, 4) - Fraction(1, 2)
    for _, results in run.results[1:]:
        for number in np.flatnonzero(results.main)[:6]:
            cube = results.cz.cubes[number]
            at = centre(cube) + steps * (1 + results.collar) * cube.side
            jets = jets_at(run, results, number, at, values, polynomial, by)
            assert abs(jets[:, 0] - [by.shift(x)[0] @ polynomial for x in at]).max() < 2**-60


def test_e2_the_norm_of_each_operator_is_bounded_by_its_functionals(run, by):
    """Along a line through a point, on a mesh that resolves every collar of every old cube."""
    m, p, n = run.space.order, float(run.p), run.space.dimension
    values, polynomial = run.numbers(len(run.points)), run.numbers(run.space.size, seed=1)
    highest = run.space.indices.index((m - 1, *[0] * (n - 1)))
    for step, new in run.steps:
        number, x = new.cz.around(run.points[1]), run.points[1]
        cube, old = new.cz.cubes[number], step.old
        crossed = [q for q in old.cz.cubes if by.held(x[np.newaxis, 1:], centre(q)[1:], q.side)[0]]
        crossed = [q for q in crossed if cube in q.ancestors()]
        total = 0
        for (
            q
        ) in crossed:  # a cube's share of the integral is about its side^(n - 1) times the line's
            shares = [
                Fraction(0),
                old.collar / 8,
                old.collar / 2,
                Fraction(1, 2),
                1 - old.collar / 8,
            ]
            mesh = [q.corner[0] * q.side + share * q.side for share in sorted({*shares, 1})]
            jets = jets_at(
                run, new, number, np.array([[t, *x[1:]] for t in mesh]), values, polynomial, by
            )
            widths, side = np.diff(mesh).astype(float), float(q.side)
            bends = np.diff(jets[:, highest]).astype(float) / widths
            gaps = jets[:-1, 0] - [by.shift([t, *x[1:]])[0] @ polynomial for t in mesh[:-1]]
            gaps = gaps.astype(float) / float(cube.side) ** m
            total += side ** (n - 1) * widths @ (abs(bends) ** p + abs(gaps) ** p)
        # The patching lemma's constant is that of the cutoffs: a^-(m - 1/p).
        bound = m_of(run, new, number, values, polynomial, by) / float(old.collar) ** (m - 1 / p)
        assert 0 < total ** (1 / p) < 30 * bound


def test_the_functionals_are_at_least_the_trace_norm(run, by):
    rough = run.numbers(len(run.points)), run.numbers(run.space.size, seed=1)
    for _, results in run.results:
        cubes = results.cz[np.flatnonzero(results.main)]
        for cube in typical(run, by, cubes, 1):
            for values, polynomial in (rough, smooth(run, by, cube)):
                x, side = centre(cube), (1 + results.collar) * cube.side
                least = by.trace_norm(run.points, values, x, side, by.shift(x) @ polynomial)
                found = m_of(run, results, results.cz.numbers[cube], values, polynomial, by)
                assert least <= 30 * found + 1e-100  # the definition has its own roundoff


def test_the_functionals_are_at_most_the_norm_of_an_interpolant(run, by):
    for step, new in run.steps:
        for number in np.flatnonzero(new.main):
            cube = new.cz.cubes[number]
            bound = float(cube.side) ** (run.space.dimension / run.p) + float(
                step.setting.deltas.new
            )
            assert m_of(run, new, number, *smooth(run, by, cube), by) <= 100 * bound


def test_e3_the_functionals_have_bounded_depth_in_their_own_assists(run):
    for done, (_, results) in enumerate(run.results):
        for cube, assists in results.assists.items():
            forms = results.functionals_of(np.array([cube]))[1].data
            assert {symbol for symbol in forms.symbols if symbol >= len(run.points)} <= assists
            assert np.diff(forms.bounds).max(initial=0) <= 1 + (done + 1) * run.space.size
    assert run.symbols.forms.symbols.max() == len(run.points) - 1  # no assist uses another


@pytest.mark.parametrize("run", ["line"], indirect=True)
def test_the_definitions_agree_with_the_natural_spline(run, by):
    from sobit.claims.trace_norms import natural_spline

    for values in (run.numbers(len(run.points)), run.points[:, 0] ** 3):
        found = by.trace_norm(run.points, values, np.array([0]), Fraction(2**200), [0, 0, 0])
        assert 0.1 < found / natural_spline(run.points[:, 0], values, 3).to_float64() < 10
