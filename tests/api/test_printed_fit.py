import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import sobit
from sobit.cli.app import main
from sobit.errors import Inexact, Overflow

X, Y = [1871, 1872, 1874, 1879, 1880], [11, 3, -4, 8, 9]


def fit(*data, **options):
    return sobit.fit(*data, method="printed", **options)


@pytest.mark.parametrize(
    ("points", "options"),
    [
        (X, {}),
        (X, {"m": 1, "p": "5/2"}),
        (X, {"m": 3}),
        ([0, 0.3, 0.4, 1, 7], {"homogeneous": False}),
        ([0.49, 0.5, 0.501, 0.51, 0.515], {"homogeneous": False}),
        ([[0, 0], [9, 0], [0, 2], [0.2, 2], [5, 7]], {"m": 1, "homogeneous": False}),
        ([[k, 200 * k] for k in (0, 1, 4)], {"rescale": True}),
    ],
)
def test_it_takes_the_data_and_its_jets_are_its_derivatives(points, options):
    values = Y[: len(points)]
    fitted = fit(points, values, **options)
    assert fitted(points) == pytest.approx(values, rel=1e-15)
    assert fitted.values.tolist() == values
    if fitted.points.shape[1] == 1 and options.get("m") != 1:
        wide = replace(fitted, _plain=False)
        at = np.linspace(min(points) - 2, max(points) + 2, 23).astype(object) * Fraction(1)
        at, step = np.array([Fraction(x) for x in at]), Fraction(1, 2**80)
        slopes = (wide.jet(at + step) - wide.jet(at)).to_fractions() / step
        assert slopes[:, :-1].astype(float) == pytest.approx(fitted.jet(at)[:, 1:], abs=1e-9)


def test_the_operator_is_linear_and_its_short_forms_give_the_fit():
    operator, at = sobit.extension_operator(X, method="printed"), [1800, 1873.3, 1879.5, 9000]
    other = np.arange(5.0) ** 2
    assert operator(Y + 3 * other)(at) == pytest.approx(operator(Y)(at) + 3 * operator(other)(at))
    assert operator.short_form(at)(Y) == pytest.approx(operator(Y).jet(at))
    assert np.linalg.norm(operator.functionals(Y)) == pytest.approx(operator(Y).norm)
    assert all(form.symbols.max() < len(X) for form in operator.assists)
    assert operator.sizes["assist_depth"] == sum(form.depth for form in operator.assists)
    assert pickle.loads(pickle.dumps(operator))(Y)(at).tolist() == operator(Y)(at).tolist()


def test_the_norm_has_the_unit_of_the_seminorm():
    assert fit(np.multiply(X, 16), Y).norm == pytest.approx(fit(X, Y).norm / 16 ** (2 - 1 / 2))


def test_a_polynomial_comes_back_but_for_the_junk_term():
    fitted = fit(X, 2 * np.array(X) - 3700, regularizer=Fraction(1, 2**30))
    assert fitted([1800, 1877, 5000]) == pytest.approx([-100, 54, 6300])
    assert fitted.norm < 2**-25


def test_the_inhomogeneous_fit_vanishes_a_unit_from_the_data():
    fitted = fit([3], [5], homogeneous=False)
    assert fitted([2, 3, 4]).tolist() == [0, 5, 0]
    assert 0 < fitted(3.4) < 5


def test_a_saved_fit_comes_back_with_its_constants(tmp_path):
    constants = sobit.PrintedConstants(
        collar="1/2", collar_ratio="1/1024", as_printed=["form_coordinates"]
    )
    fitted, at = fit(X, Y, constants=constants, backend=sobit.Machine(400)), [1871.4, 1875]
    fitted.save(tmp_path / "f.fit")
    loaded = sobit.load(tmp_path / "f.fit")
    assert loaded.jet(at).to_bytes() == fitted.jet(at).to_bytes()
    assert loaded.jet(at).to_float64().tolist() != fit(X, Y).jet(at).tolist()
    assert "left uncorrected: form_coordinates" in loaded.notes[0]


def test_the_roundoff_falls_a_bit_for_each_bit_and_blame_names_the_algorithm():
    problem = sobit.FitProblem(X, Y, method="printed")
    narrow, wide = (sobit.compare(problem, bits=bits) for bits in (384, 640))
    assert (narrow.status, narrow.reference, narrow.divergences) == ("ok", "ball", [])
    assert wide.accurate_bits - narrow.accurate_bits == pytest.approx(256, abs=4)
    assert narrow.blame[0]["algorithm"] == "Optimize via Matrix"


def test_a_backend_that_is_too_narrow_says_what_is_needed():
    with pytest.raises(Overflow) as failure:
        fit(X, Y, backend=sobit.Machine(32))
    assert f"{fit(X, Y).backend!r} is wide enough" in failure.value.__notes__[0]
    assert "assume about" in fit(X, Y, backend=sobit.Machine(192)).notes[0]
    with pytest.raises(Inexact):
        fit(X, Y, backend=sobit.Exact())


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([0], {}, "at least two points"),
        (X, {"regularizer": 0}, "power of 2"),
        (X, {"regularizer": "1/3"}, "power of 2"),
        (X, {"constants": sobit.Constants()}, "PrintedConstants"),
        (X, {"constants": sobit.PrintedConstants(collar_ratio="1/2")}, "do not cover"),
        ([[0, 0], [1, 0], [0, 1]], {"m": 3}, "operations"),
        (X, {"m": 8}, "operations"),
        (np.random.default_rng(0).random((600, 2)), {}, "cubes"),
        (np.arange(10**5), {}, "number of points"),
    ],
)
def test_what_it_cannot_do_is_refused(points, options, message):
    with pytest.raises(sobit.InputError, match=message):
        fit(points, np.zeros(len(points)), **options)


@pytest.mark.parametrize(
    "constants",
    [{"collar": 3}, {"jet_window": 2.5}, {"tagged": 2}, {"as_printed": "typo"}, {"margin": None}],
)
def test_bad_constants_are_refused(constants):
    with pytest.raises(sobit.InputError):
        sobit.PrintedConstants(**constants)


def test_an_unknown_method_and_the_wrong_constants_are_refused():
    with pytest.raises(sobit.InputError, match="'practical', 'refined' or 'printed'"):
        sobit.fit(X, Y, method="exact")
    with pytest.raises(sobit.InputError, match=r"sobit\.Constants"):
        sobit.fit(X, Y, constants=sobit.PrintedConstants())


def test_the_method_is_a_flag(tmp_path, capsys):
    (tmp_path / "t.csv").write_text(
        "x,f\n" + "".join(f"{x},{y}\n" for x, y in zip(X, Y, strict=True))
    )
    assert main(["fit", str(tmp_path / "t.csv"), "--method", "printed", "--grid", "3"]) == 0
    middle = capsys.readouterr().out.splitlines()[2].split(",")
    assert float(middle[1]) == fit(X, Y)(1875.5) != sobit.fit(X, Y)(1875.5)
