import subprocess
import sys
from pathlib import Path

import pytest

CLAIMS = """
from fractions import Fraction
from hypothesis import strategies as st
import sobit

print("loading")
pairs = lambda bits: st.tuples(*[sobit.strategies.machine_numbers(bits, 1, 4)] * 2)
ulp = lambda bits, x, y: Fraction(1, 2**bits)
true = sobit.Claim("product: 2^-S", lambda x, y: x * y, pairs, ulp)
more = [sobit.Claim("[red]<script>", lambda x, y: x / y, pairs, ulp)]
"""


@pytest.fixture(autouse=True)
def claims_file(sobit):
    Path("claims.py").write_text(CLAIMS)


def test_each_claim_gets_a_record_and_a_refutation_is_a_finding(sobit):
    ending = sobit("audit", "claims.py", "--cases", 40, "--bits", "16,24", "--json")
    assert ending.status == 1
    assert [(r["claim"], r["verdict"]) for r in ending.records] == [
        ("product: 2^-S", "survived"),
        ("[red]<script>", "refuted"),
    ]
    assert (ending.records[0]["cases"], list(ending.records[0]["by_bits"])) == (40, ["16", "24"])


@pytest.mark.parametrize("name", ["true", "product: 2^-S"])
def test_a_claim_is_chosen_by_its_variable_or_its_name(sobit, name):
    ending = sobit("audit", f"claims.py:{name}", "--cases", 60, "--rounding", "nearest", "--json")
    [record] = ending.records
    assert ending.status == 0
    assert 0.4 < record["tightness"] <= 0.5


def test_the_printed_script_reproduces_the_counterexample(sobit):
    ending = sobit("audit", "claims.py:more", "--html", "page.html")
    assert ending.out.startswith("[red]<script>: refuted")
    Path("again.py").write_text(ending.out[ending.out.index("import sobit") :])
    again = subprocess.run([sys.executable, "again.py"], capture_output=True, text=True)
    assert "AssertionError: error" in again.stderr
    page = Path("page.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_the_papers_claims_can_be_narrowed(sobit):
    ending = sobit("audit", "--paper", "--only", "reciprocal", "--cases", 9, "--json")
    assert (ending.status, len(ending.records)) == (0, 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "either"),
        (["claims.py", "--paper"], "either"),
        (["missing.py"], "missing.py"),
        (["claims.py:other"], "no claim 'other'"),
        (["claims.py", "--only", "other"], "no claim has 'other'"),
        (["claims.py", "--bits", "many"], "--bits"),
        (["claims.py", "--bits", "1000000000"], "bits"),
        (["claims.py", "--cases", "0"], "cases"),
        (["empty.py"], "defines no"),
        (["broken.py"], "broken.py, line 1"),
    ],
)
def test_bad_usage_names_its_cause(sobit, arguments, cause):
    Path("empty.py").write_text("")
    Path("broken.py").write_text("def")
    ending = sobit("audit", *arguments)
    assert (ending.status, ending.out) == (2, "")
    assert cause in ending.err.splitlines()[-1]


def test_the_page_is_not_written_over_the_claims(sobit):
    assert sobit("audit", "claims.py", "--html", "claims.py").status == 2
    assert Path("claims.py").read_text() == CLAIMS


def test_a_rounding_that_a_claim_does_not_take_gets_a_note(sobit):
    Path("own.py").write_text(
        "import sobit\nfrom hypothesis import strategies as st\n"
        "parts = lambda x: x / 3, st.tuples(st.integers(1, 9)), lambda bits, x: 1\n"
        "claims = [sobit.Claim('own', *parts, backend=sobit.Float), sobit.Claim('any', *parts)]\n"
    )
    err = sobit("audit", "own.py", "--cases", 4, "--rounding", "zero").err
    assert "own: it has its own backend" in err
    assert "any:" not in err
