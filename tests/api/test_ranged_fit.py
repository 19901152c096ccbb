import itertools

import numpy as np
import pytest

import sobit
from sobit import FitProblem, Float, Machine, Mixed, Range

POINTS = [0, 1, 3, 3.25, 7]


@pytest.mark.parametrize(("backend", "p"), [(Machine(30), 2), (Float(24), 3)])
def test_the_bound_covers_all_four_outputs_for_all_values(backend, p):
    found = sobit.bound(FitProblem(POINTS, Range(-10, 10), p=p), backend=backend, seconds=0)
    corners = itertools.islice(itertools.product(["-9.9", "9.7"], repeat=len(POINTS)), 0, 32, 3)
    largest = 0
    for values in [*corners, [0] * 5, ["1e-8"] * 5, *found.witness]:
        seen = sobit.compare(FitProblem(POINTS, values, p=p), backend=backend, blame=False)
        assert seen.outputs.keys() == {"value", "derivatives", "functionals", "norm"}
        largest = max(largest, seen.max_abs_error)
    assert largest <= found.upper
    assert found.upper < 2**12 * largest


def test_the_norms_own_roundoff_is_counted():
    """With m = 1 on whole numbers, the functionals are exact, and only the norm is rounded."""
    problem = FitProblem([0, 1, 2], Range(0, 1000), m=1, p=2, at=[0])
    found = sobit.bound(problem, bits=20, round_inputs=True, seconds=0)
    chance = np.random.default_rng(0)
    errors = [
        sobit.compare(FitProblem([0, 1, 2], x, m=1, p=2, at=[0]), bits=20).outputs["norm"][
            "max_abs_error"
        ]
        for x in chance.integers(0, 1000, (10, 3))
    ]
    assert found.worst_output == "norm"
    assert max(errors) <= found.upper < 100 * max(errors)


def test_the_proved_precision_is_a_little_above_the_measured_one():
    measured = sobit.tune(FitProblem(POINTS, ["9.1", "0.3", "5.7", "1.1", "7.9"]), accuracy=40)
    proved = sobit.tune(FitProblem(POINTS, Range(0, 10)), accuracy=40, seconds=0)
    assert measured.bits <= proved.bits <= measured.bits + 12
    assert proved.s_bar == 40


def test_a_ranged_problem_has_no_single_fit():
    problem = FitProblem(POINTS, Range(0, 1))
    for call in (problem.fit, lambda: sobit.compare(problem)):
        with pytest.raises(sobit.InputError, match="for a single run"):
            call()
    with pytest.raises(sobit.InputError, match="does not fit 5 points"):
        FitProblem(POINTS, Range(0, 1, 4))
    with pytest.raises(sobit.InputError, match="repeated"):
        FitProblem([0, 0, 1], Range([0, -1, 0], 1))


def norm_lines():
    """Return the four lines of the norm, which a fit runs last. The first of them scales."""
    seen = sobit.compare(FitProblem([0, 1], [0, 5], m=1), backend=Mixed({}, Float(53)), blame=False)
    return [(row["file"], row["line"]) for row in seen.lines[-4:]]


def test_each_line_of_the_norm_is_proved_in_its_own_format():
    problem = FitProblem([0, 1, 2], Range(0, 100), m=1, at=[0])
    samples = np.random.default_rng(0).uniform(0, 100, (4, 3))
    for line, narrow in zip(norm_lines(), [Float(8), Machine(14)] * 2, strict=True):
        backend = Mixed({line: narrow}, Float(53))
        found = sobit.bound(problem, backend=backend, seconds=0)
        seen = [
            sobit.compare(FitProblem([0, 1, 2], x, m=1, at=[0]), backend=backend, blame=False)
            for x in samples
        ]
        largest = max(each.max_abs_error for each in seen)
        assert largest <= found.upper
        assert (found.blame[0]["file"], found.blame[0]["line"]) == line
        assert found.lines[-4:] == seen[0].lines[-4:]


def test_a_cast_that_could_spoil_the_norms_scale_is_refused():
    backend = Mixed({norm_lines()[0]: Float("float16", overflow="saturate")}, Float(53))
    found = sobit.bound(FitProblem([0, 1], Range(0, 1), m=1), backend=backend, seconds=0)
    assert found.upper is None
    assert "neither saturate nor wrap" in found.message


def test_a_fit_over_a_range_is_tuned_by_line():
    problem, formats = FitProblem([0, 3], Range(0, 9), m=1), ["float16", "float32"]
    t = sobit.tune(problem, accuracy=8, per_line=True, formats=formats, seconds=0)
    assert t.saving > 0.05
    assert t.assigned.upper <= 2**-8
    seen = sobit.compare(FitProblem([0, 3], ["0.1", "8.9"], m=1), backend=t.backend)
    assert 0 < seen.max_abs_error <= t.assigned.upper
    assert set(t.backend.lines) >= {(row["file"], row["line"]) for row in seen.lines}
