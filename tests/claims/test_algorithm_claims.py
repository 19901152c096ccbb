"""Every claim of the paper holds on a few cases, and is refuted by a fault planted in its code."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings

import sobit
from sobit.claims import paper_claim, paper_claims
from sobit.claims.bases import least_eta
from sobit.claims.ceilings import CEILINGS
from sobit.sobolev.practical import induction as practical_induction
from sobit.sobolev.printed import induction as printed_induction

TINY = Fraction(1, 2**24)


def result(spoil):
    """Return the fault that changes what the algorithm returns."""
    return lambda claim, _: replace(claim, algorithm=lambda *x: spoil(claim.algorithm(*x)))


def lost_bits(bits):
    """Return the fault that clears the last bits of the results, on a finite backend only."""

    def spoil(x):
        if isinstance(x, list):
            return [spoil(each) for each in x]
        unit = x.backend.ratios(1, 3) * 3 - 1  # about 2^-S, or 0 with no roundoff
        return x + np.ldexp(unit, bits)

    return result(spoil)


def no_induction(claim, monkeypatch):
    """Let no label but the last change a cube."""
    grow = printed_induction.Step.decomposition
    monkeypatch.setattr(
        printed_induction.Step, "decomposition", lambda s: s.old.cz if s.label else grow(s)
    )
    monkeypatch.setattr(practical_induction, "_induction_step", lambda *_: None)
    return claim


SLIGHTLY_OFF = result(lambda x: x * Fraction(1025, 1024))
FAULTS = {  # the first whose text is in a claim's name
    "axiom: a product stays": result(lambda x: 2 * x + 1),
    "axiom: a reciprocal stays": result(lambda x: x + x),
    "axiom: 0 x": lambda claim, _: replace(claim, algorithm=lambda x: x * 3 * (1 / (0 * x + 3))),
    "axiom: sums": lambda claim, _: replace(claim, algorithm=lambda x, y: (x / 2 + y / 2) * 2),
    "axiom: comparisons": lambda claim, _: replace(
        claim, algorithm=lambda x, y: claim.algorithm(x * x, y)
    ),
    "axiom: floors": lambda claim, _: replace(
        claim, algorithm=lambda x, k: claim.algorithm(x / 3 * 3, k)
    ),
    "axiom": lost_bits(2),
    "stability of": result(lambda x: x + 16),
    "an l^p norm": result(lambda x: 4 * x),
    "Compress Norms: the norms": result(lambda rows: rows / 64),
    "Optimize via Matrix: the residual": result(lambda solver: -30 * solver),
    "theorem for L^{m,p}: the exponent of the roundoff": lost_bits(256),
    "theorem for W^{m,p}: the exponent of the roundoff": lost_bits(256),
    "the exponent of the roundoff": lost_bits(60),
    "smallest dyadic interval": result(lambda length: length // 2),
    "Make Control Tree": result(lambda mu: mu * np.array([[1], [0]])),
    "Marked Cuboids": result(lambda mu: mu / 16),
    "Process Monomials": result(lambda lesser: [1 - each for each in lesser]),
    "the same form": result(lambda q: q * np.eye(len(q), dtype=int)),
    "in the middle of each piece": result(lambda found: (found[0], 4 * found[1])),
    "that is asked about": result(lambda eta: 4 * eta),
    "Approximate Rational Function": result(lambda eta: 10**8 * eta),
    "Fit Basis: η is": result(lambda eta: 32 * eta),
    "η* is comparable to the least": result(lambda eta: 10**16 * eta),
    "least over the labels": result(lambda eta: 10**16 * eta),
    "the label found": result(lambda first: 1),
    "printed Compute Cutoff Function": lost_bits(40),
    "Compute Cutoff Function": lost_bits(12),
    "add up to 1": result(lambda total: 64 * total),
    "the derivatives are at most": result(lambda jets: 64 * jets),
    "Tf = f": SLIGHTLY_OFF,
    "the bias due to Δ": result(lambda terms: terms + 2**60),
    "m = 3": no_induction,
    "with a bump": no_induction,
    "a quadratic": result(lambda terms: 2**14 * terms),
    "Ξ gives the trace norm": result(lambda terms: terms / 2**20),
    "the norm of Tf": result(lambda samples: (samples[0], 2**20 * samples[1])),
}

LINE = 8, 2, 2, [["1/8"], ["1/4"], ["7/8"]], ["1/2", 1, 0]
PAIR = [Fraction(k, 2**12) for k in (0, 1300, 1301, 2600, 4096)]
PLANE = 24, 2, 4, [[0, 0], ["1/2", "1/4"], ["513/1024", "1/4"]]
CASES = {  # for the theorems, whose strategies draw slow cases
    "m = 3": (24, 3, 2, [[x] for x in PAIR], [x * x + TINY * x**3 for x in PAIR]),
    "a quadratic with a bump": (*PLANE, [0, 0, TINY], [0, 0], 0, [0, 0], [0, 1]),
    "a quadratic": (*PLANE[:3], [*PLANE[3], [0, 1]], [1, 1, 1]),
    "Δ": (*LINE[:4], "1/256", ["1/2"]),
    "theorem for W^{m,p}: Ξ": (8, 1, *LINE[2:]),
    "theorem for W^{m,p}: the norm": (8, 1, *LINE[2:]),
    "the exponent of the roundoff": (*LINE, [["5/16"]], "bits"),
    "": LINE,
}


def first(table, claim):
    return next(value for text, value in table.items() if text in claim.name)


def cases_of(claim, bits):
    if "theorem" in claim.name:
        return [tuple(bits if x == "bits" else x for x in first(CASES, claim))]
    drawn = []

    @settings(max_examples=30, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(claim.inputs(bits) if callable(claim.inputs) else claim.inputs)
    def draw(inputs):
        drawn.append(inputs)

    draw()
    return drawn[::-1]


def as_parameter(claim):
    marks = [pytest.mark.slow] * claim.name.startswith("printed theorem")
    return pytest.param(claim, id=claim.name, marks=marks)


@pytest.mark.parametrize("claim", [*map(as_parameter, paper_claims())])
def test_the_claim_holds_and_a_planted_fault_refutes_it(claim, monkeypatch):
    bits = claim.bits[0] if claim.name.startswith("printed") else claim.bits[-1]
    if claim.name.startswith("printed theorem") and "m = 3" not in claim.name:
        bits = 576  # these cases need fewer than the search's
    machine, cases = sobit.Machine(bits, "zero"), cases_of(claim, bits)
    for inputs in cases[:3]:
        sound = claim.check(machine, *inputs)
        assert (sound.refutes, sound.skipped) == (False, None)
    spoilt = first(FAULTS, claim)(claim, monkeypatch)
    found = (spoilt.check(machine, *inputs) for inputs in cases)
    assert any(case.refutes and not case.failure for case in found)


def test_each_claim_says_what_it_is_about_and_can_be_refuted():
    claims = paper_claims()
    assert len({claim.name for claim in claims if claim.source}) == len(claims)
    assert {claim.about for claim in claims} == {
        "our machine",
        "the printed algorithm",
        "the practical fit",
    }
    assert {claim.name for claim in claims if claim.up_to_constant and claim.ceiling} == set(
        CEILINGS
    )
    assert all(claim.largest_ratio for claim in claims)


@pytest.mark.usefixtures("little_shrinking")
def test_the_search_refutes_fit_basis_multiplied_by_a_million():
    claim = paper_claim("Fit Basis: η is comparable to the least")
    assert sobit.audit(result(lambda eta: 10**6 * eta)(claim, None), cases=3).verdict == "refuted"


def test_the_least_eta_of_a_tilted_form():
    """With P = x + w, q = (1 + w)² + Δ²(1 + w²), which is least at w = -1 / (1 + Δ²)."""
    rows, small = np.array([[1, 1], [0, 0]], dtype=object), Fraction(1, 4)
    expected = small**2 + small**2 / (1 + small**2)
    assert least_eta(rows, small, (1,), Fraction(1)) == expected
