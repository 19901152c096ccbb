from pathlib import Path

import pytest

import sobit

FOLDER = Path(__file__).parents[2] / "precision" / "audits"


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.py")), ids=lambda file: file.stem)
def test_all_claims_but_the_last_survive(file):
    for claim in sobit.load_claims(file)[:-1]:
        verdict = sobit.audit(claim, cases=12)
        assert verdict.verdict == "survived"
        assert 0 < verdict.tightness < 4


@pytest.mark.parametrize(
    ("file", "inputs"),
    [
        ("fft.py", (["0.1", "0.7", "0.2", "-0.999"], [0, 0, 0, 0])),
        ("cholesky.py", ([[1, "0.999"], ["0.999", 1]], ["0.3", "0.3001"])),
    ],
)
def test_the_false_variant_passes_its_ceiling_where_the_true_claims_hold(file, inputs):
    claims = sobit.load_claims(FOLDER / file)
    assert [c.check(sobit.Float(24), *inputs).refutes for c in claims] == [False, False, True]


def test_classical_gram_schmidt_is_caught_losing_more_than_the_modified():
    [claim] = sobit.load_claims(FOLDER / "gram_schmidt.py", "classical: C u κ")
    assert list(sobit.audit(claim, cases=60).growth) == ["bits"]


def test_wilkinsons_matrix_attains_the_growth_bound():
    wilkinson = [[1, 0, 0, 1], [-1, 1, 0, 1], [-1, -1, 1, 1], [-1, -1, -1, 1]]
    _, true, false = sobit.load_claims(FOLDER / "gaussian_elimination.py")
    assert true.check(sobit.Float(24), wilkinson).ratio == 1
    assert false.check(sobit.Float(24), wilkinson).ratio == 2
