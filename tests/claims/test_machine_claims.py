import pytest

import sobit
from sobit.claims import paper_claim
from sobit.claims.arithmetic import LEMMAS
from sobit.claims.axioms import AXIOMS

pytestmark = pytest.mark.usefixtures("little_shrinking")


class DropsTwoBits(sobit.Machine):
    """Clears the last two bits of every product."""

    def multiply(self, x, y):
        return self.scale(self.scale(super().multiply(x, y), -2), 2)


@pytest.mark.parametrize("claim", AXIOMS + LEMMAS, ids=lambda claim: claim.name)
def test_the_machine_meets_the_claim(claim):
    verdict = sobit.audit(claim, cases=30)
    assert (verdict.verdict, verdict.skipped) == ("survived", {})


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("axiom: a product is within 2^-S", "refuted"),
        ("axiom: 0 x, 1 x and 1/1 are exact", "refuted"),
        ("axiom: sums and negatives are exact", "survived"),
    ],
)
def test_a_machine_that_drops_two_more_bits_fails_the_axioms_on_products(name, verdict):
    assert sobit.audit(paper_claim(name), backend=DropsTwoBits, cases=60).verdict == verdict


@pytest.mark.parametrize("axiom", [a for a in AXIOMS if "within" in a.name], ids=lambda a: a.name)
def test_a_machine_two_bits_short_fails_each_axiom_of_accuracy(axiom):
    verdict = sobit.audit(axiom, backend=lambda bits: sobit.Machine(bits - 2), cases=300)
    assert verdict.counterexample["error"] > verdict.counterexample["bound"]
    with pytest.raises(AssertionError):
        exec(verdict.counterexample["script"], {})
