"""`sobit.audit`: try to break a stability claim."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from sobit.api.backends import named_backend
from sobit.api.results import Reported
from sobit.arithmetic import Backend
from sobit.errors import InputError
from sobit.formats.script import load_script
from sobit.verify.audit import verdict
from sobit.verify.audit.claim import Claim, claims_in


class Verdict(Reported, verdict.Verdict):
    """The outcome of one audit. Every key of `to_dict()` is an attribute.

    >>> from hypothesis import strategies as st
    >>> exact = Claim("exact", lambda x: x / 3, st.tuples(st.integers()), lambda bits, x: 0)
    >>> audit(exact, bits=16).counterexample["error"] > 0
    True
    """

    def __str__(self) -> str:
        from sobit.report.audit import as_text

        return as_text(self)


def audit(
    claim: Claim,
    bits: Iterable[int] | int | None = None,
    backend: Callable[[int], Backend] | Backend | str | None = None,
    cases: int | None = None,
    seed: int = 0,
) -> Verdict:
    """Search for inputs that refute `claim`, steering towards the largest error / bound.

    Args:
        claim: What to audit. Its own `bits`, `backend` and `cases` are the defaults for these.
        bits: The precisions, tried from the lowest; else 32 and 64, and for a claim with a
            universal constant 128 too.
        backend: A function from bits to a backend, or one backend or its name, which then fixes
            the bits; else the machine in all three roundings.
        cases: How many valid, distinct cases to try in all; else 2,000.
        seed: The same seed gives the same search.

    Raises InputError if the search meets no valid case at one of the precisions.

    >>> from hypothesis import strategies as st
    >>> inputs = st.tuples(st.fractions(-1, 1))
    >>> one_ulp = Claim("one ulp", lambda x: x * x, inputs, lambda bits, x: 2**-bits)
    >>> audit(one_ulp, bits=16, cases=20).verdict
    'survived'
    """
    from sobit.verify.audit.search import search  # loads hypothesis

    return Verdict(**vars(search(claim, bits, named_backend(backend), cases, seed)))


def load_claims(path: str | os.PathLike[str], name: str | None = None) -> list[Claim]:
    """Run a Python file and return its claims, including those in lists, tuples and dicts.

    `name` keeps only the claim of that name, or those in the variable of that name.

    >>> load_claims("precision/audits/summation.py")[0]
    <Claim ...>
    """
    namespace = vars(load_script(Path(path)))
    claims = claims_in(namespace)
    if not claims:
        raise InputError(f"{path} defines no sobit.Claim at its top level")
    if name is None:
        return claims
    named = [claim for claim in claims if claim.name == name]
    if found := named or claims_in({name: namespace.get(name)}):
        return found
    known = ", ".join(repr(claim.name) for claim in claims)
    raise InputError(f"{path} has no claim {name!r}; it has {known}")
