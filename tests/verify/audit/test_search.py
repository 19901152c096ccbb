import json
import math
import sys
import types
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st

import sobit
from sobit.strategies import machine_numbers, vectors


def ulp(bits, *_):
    return Fraction(1, 2**bits)


def pairs(low, high):
    return lambda bits: st.tuples(*[machine_numbers(bits, low, high)] * 2)


PRODUCT = sobit.Claim("product", lambda x, y: x * y, pairs(-4, 4), ulp)


def test_a_product_rounded_to_nearest_reaches_half_of_its_bound():
    verdict = sobit.audit(PRODUCT, backend=sobit.Machine, cases=200)
    assert (verdict.verdict, verdict.cases, verdict.counterexample) == ("survived", 200, None)
    assert 0.49 <= verdict.tightness <= 0.5


def test_a_product_reaches_nearly_all_of_its_bound_across_the_roundings():
    verdict = sobit.audit(PRODUCT, cases=200)
    assert verdict.verdict == "survived"
    assert 0.98 < verdict.tightness <= 1


@pytest.mark.parametrize(("backend", "sharp"), [(sobit.Machine, Fraction(1, 2)), (None, 1)])
def test_a_third_of_the_sharp_bound_is_refuted_by_small_numbers(backend, sharp):
    claim = sobit.Claim("third", np.multiply, pairs(-4, 4), lambda bits, *_: ulp(bits) * sharp / 3)
    found = sobit.audit(claim, bits=20, backend=backend, cases=200).counterexample
    x, y = found["inputs"]
    machine = eval(found["backend"], vars(sobit))
    assert found["error"] == abs((machine.array(x) * y).to_fractions() - x * y) > found["bound"]
    assert abs(x * y) < 2**-10


def test_a_quotient_is_not_within_the_machines_precision():
    verdict = sobit.audit(sobit.Claim("quotient", np.divide, pairs(-4, 4), ulp), cases=200)
    assert verdict.verdict == "refuted"
    assert verdict.tightness > 1
    x, y = verdict.counterexample["inputs"]
    assert abs(x * y) < 2**-16


@pytest.mark.parametrize(
    "inputs",
    [
        pairs(1, 2),
        st.tuples(st.floats(1, 2), st.floats(0.5, 3)),
    ],
)
@pytest.mark.usefixtures("little_shrinking")
def test_a_bound_that_fails_only_where_inputs_nearly_coincide(inputs):
    def bound(bits, x, y):  # nothing leads the search to the narrow band
        return 0 if 0 < abs(x - y) < 2**-24 and min(x, y) > 1.125 else 1

    claim = sobit.Claim("band", np.multiply, inputs, bound)
    x, y = sobit.audit(claim).counterexample["inputs"]
    assert 0 < abs(x - y) < 2**-24


@pytest.mark.usefixtures("little_shrinking")
def test_the_search_climbs_towards_a_pole():
    claim = sobit.Claim(
        "divided difference",
        lambda x, y: (x * x - y * y) / (x - y),
        pairs(1, 2),
        lambda bits, *_: 2**20 * ulp(bits),
    )
    x, y = sobit.audit(claim).counterexample["inputs"]
    assert abs(x - y) < 2**-19


@pytest.mark.parametrize(("bound", "has_figures"), [(1, True), (2**60, False)])
@pytest.mark.usefixtures("little_shrinking")
def test_a_run_that_stops_is_the_counterexample_if_none_has_figures(bound, has_figures):
    inputs = st.tuples(machine_numbers(16, "1e-4", "1e-2"))
    claim = sobit.Claim("underflow", lambda x: 1 / (x * x), inputs, lambda *_: bound)
    found = sobit.audit(claim, bits=16, cases=100).counterexample
    assert (found["failure"] is None, found["error"] is not None) == (has_figures, has_figures)


def test_the_seed_fixes_the_search():
    first, again, other = (sobit.audit(PRODUCT, cases=40, seed=s).to_dict() for s in (1, 1, 2))
    assert first == again
    assert first["by_bits"] != other["by_bits"]


def test_bits_that_one_fixed_backend_cannot_have_get_a_warning():
    with pytest.warns(sobit.errors.SobitWarning, match="so at 24 bits"):
        verdict = sobit.audit(PRODUCT, bits=[8, 16], backend=sobit.Machine(24), cases=2)
    assert list(verdict.by_bits) == [24]


def test_repeated_cases_count_once():
    claim = sobit.Claim("few", np.square, st.tuples(st.integers(1, 3)), ulp)
    assert sobit.audit(claim, bits=8, backend=sobit.Machine, cases=20).cases == 3


@pytest.mark.parametrize(
    ("algorithm", "inputs", "bound", "reason"),
    [
        (lambda x: x / 0, st.tuples(st.integers(1, 9)), ulp, "exact run has no result"),
        (lambda x: x * 2**31 * 2**31, st.tuples(st.integers(9, 99)), ulp, "overflows"),
        (abs, st.tuples(st.integers(2**70)), ulp, "out of range"),
        (abs, st.tuples(st.integers(1, 9)), lambda *_: math.inf, "infinite"),
        (abs, st.tuples(st.integers(1, 9)), lambda *_: assume(False), "assume"),
        (abs, st.tuples(st.integers().filter(lambda _: False)), ulp, "no inputs"),
        (abs, st.nothing(), ulp, "no inputs"),
    ],
)
def test_no_valid_case_is_an_error(algorithm, inputs, bound, reason):
    with pytest.raises(sobit.InputError, match=f"no valid case.*{reason}"):
        sobit.audit(sobit.Claim("empty", algorithm, inputs, bound), cases=4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inputs": st.integers(0, 9)}, "argument tuples"),
        ({"inputs": [(1,)]}, "hypothesis strategy"),
        ({"bound": lambda *_: None}, "bound must return a number"),
        ({"bound": lambda *_: math.nan}, "bound must return a number"),
        ({"bound": 1}, "bound must be a function"),
        ({"error": lambda finite, exact, x: finite < exact}, "not a comparison"),
        ({"reference": False}, "needs an error"),
        ({"bits": []}, "at least one"),
        ({"bits": [0]}, "bits must be"),
        ({"cases": 0}, "cases must be"),
        ({"backend": sobit.Exact()}, "finite-precision"),
    ],
)
def test_a_malformed_claim_names_its_fault(change, message):
    fields = {"algorithm": abs, "inputs": st.tuples(st.integers(0, 9)), "bound": ulp, **change}
    with pytest.raises(sobit.InputError, match=message):
        sobit.audit(sobit.Claim("bad", **fields))


def test_an_error_in_the_algorithm_is_not_a_verdict():
    with pytest.raises(KeyError):
        sobit.audit(sobit.Claim("bug", lambda x, y: {}["key"], pairs(0, 1), ulp))
    with pytest.raises(sobit.Unsupported, match=r"test_search\.py"):
        sobit.audit(sobit.Claim("leak", lambda x, y: math.ulp(x), pairs(0, 1), ulp))


def dot_claim(bound, **options):
    def inputs(bits):
        return st.tuples(vectors(machine_numbers(bits, -1, 1), (1, 32)))

    return sobit.Claim("dot", lambda x: x @ x, inputs, bound, up_to_constant=True, **options)


def test_a_universal_constant_is_measured():
    verdict = sobit.audit(dot_claim(lambda bits, x: len(x) * ulp(bits) / 10), cases=300)
    assert (verdict.verdict, verdict.growing) == ("survived", False)
    assert 8 < verdict.constant <= 10
    assert list(verdict.by_bits) == [32, 64, 128]


def test_a_constant_that_grows_with_size_is_flagged():
    verdict = sobit.audit(dot_claim(ulp), cases=150)
    assert verdict.growth == {"size": pytest.approx(1, abs=0.3)}
    assert "keeps growing" in str(verdict)


def test_a_constant_that_grows_with_bits_is_flagged():
    verdict = sobit.audit(dot_claim(lambda bits, x: len(x) * ulp(bits) / bits), cases=300)
    assert verdict.growth == {"bits": pytest.approx(1, abs=0.35)}


@pytest.mark.usefixtures("little_shrinking")
def test_no_constant_saves_a_bound_of_zero():
    verdict = sobit.audit(dot_claim(lambda *_: 0))
    assert (verdict.verdict, verdict.tightness) == ("refuted", math.inf)
    assert json.loads(json.dumps(verdict.to_dict(), allow_nan=False))["tightness"] is None


@pytest.mark.usefixtures("little_shrinking")
def test_the_record_holds_the_counterexample_exactly():
    claim = sobit.Claim("tiny", np.multiply, pairs(-1, 1), lambda bits, *_: ulp(bits) / 4)
    verdict = sobit.audit(claim, bits=[1100], cases=50)
    record = json.loads(json.dumps(verdict.to_dict()))
    assert all(hasattr(verdict, key) for key in record)
    written = record["counterexample"]
    assert tuple(map(Fraction, written["inputs"])) == verdict.counterexample["inputs"]
    assert Decimal(written["error"]) > Decimal(written["bound"]) > 0
    with pytest.raises(AssertionError, match="bound"):
        exec(written["script"], {"claim": claim})


@pytest.mark.usefixtures("little_shrinking")
def test_an_audit_leaves_no_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert sobit.audit(sobit.Claim("quotient", np.divide, pairs(1, 4), ulp)).counterexample
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("little_shrinking")
def test_the_search_for_a_claim_s_file_does_not_wake_lazy_imports(monkeypatch):
    module = types.ModuleType("with_a_lazy_import")

    class Lazy:
        @property
        def __class__(self):
            module.woken = True
            return object

    module.__file__, module.lazy = "with_a_lazy_import.py", Lazy()
    monkeypatch.setitem(sys.modules, module.__name__, module)
    claim = sobit.Claim("exact", np.multiply, pairs(1, 2), lambda bits, x, y: 0)
    assert "No file holds the claim" in sobit.audit(claim, cases=50).counterexample["script"]
    assert not hasattr(module, "woken")
