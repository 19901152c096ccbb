"""The audit: a search at each precision, steered towards the largest error / bound."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any, TypeAlias

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import UnsatisfiedAssumption

from sobit import limits, progress
from sobit.arithmetic import Backend, Machine
from sobit.arithmetic.scalars.decimals import log2
from sobit.arithmetic.scalars.writing import nearest_double
from sobit.errors import InputError, warn
from sobit.limits import checked_count
from sobit.verify.audit.case import Case
from sobit.verify.audit.claim import Claim
from sobit.verify.audit.judge import judge
from sobit.verify.audit.script import reproducing_script
from sobit.verify.audit.steering import Finished, Steering
from sobit.verify.audit.verdict import Counterexample, Verdict

Backends: TypeAlias = Callable[[int], Backend] | Backend | None

_BITS = (32, 64)
_BITS_FOR_A_CONSTANT = (32, 64, 128)
_CASES = 2000
_DRAWS_PER_CASE = 5
_SHRINKS_PER_CASE, _LEAST_SHRINKS = 2, 300
_MOST_FAILURES = 100
_WORST_SCORE = -1e9
_DRAWN = 20_000


def search(
    claim: Claim,
    bits: Iterable[int] | int | None = None,
    backend: Backends = None,
    cases: int | None = None,
    seed: int = 0,
) -> Verdict:
    """Do `sobit.audit`."""
    if not isinstance(claim, Claim):
        raise InputError(f"audit takes a sobit.Claim, not {claim!r}")
    backend = claim.backend if backend is None else backend
    precisions = _precisions(claim, bits, backend)
    cases = next(count for count in (cases, claim.cases, _CASES) if count is not None)
    seed = checked_count(seed, "the seed", -(2**63), 2**64 - 1)
    tally = _Tally(claim, checked_count(cases, "cases", 1, limits.MAX_AUDIT_CASES))
    for done, precision in enumerate(precisions):
        quota = max(1, (cases - tally.cases) // (len(precisions) - done))
        strategy = st.tuples(_backends(backend, precision), _inputs(claim, precision))
        at_precision = _SearchAtPrecision(tally, precision, quota)
        at_precision.search(strategy, seed)
        if tally.refutation is not None:
            break
        if precision not in tally.by_bits:
            reasons = ", ".join(
                f"{why} ({count:,})" for why, count in at_precision.skipped.most_common()
            )
            raise InputError(
                f"the search met no valid case of {claim.name!r} at {precision} bits: "
                + (reasons or "its strategy gave no inputs")
            )
    return tally.verdict(seed)


def _precisions(claim: Claim, bits: Iterable[int] | int | None, backend: Backends) -> list[int]:
    if isinstance(backend, Backend):
        own = _checked_bits(backend)
        if bits is not None and _listed(bits) != [own]:
            warn(f"{claim.name!r} is audited on {backend!r}, so at {own} bits and not those asked")
        return [own]
    default = _BITS_FOR_A_CONSTANT if claim.up_to_constant else _BITS
    asked: Any = next(choice for choice in (bits, claim.bits, default) if choice is not None)
    precisions = sorted(
        {checked_count(count, "bits", 1, limits.MAX_BITS) for count in _listed(asked)}
    )
    if not precisions:
        raise InputError("bits must list at least one precision")
    return precisions


def _listed(bits: Any) -> list[Any]:
    return list(bits) if isinstance(bits, Iterable) and not isinstance(bits, str) else [bits]


def _checked_bits(backend: object) -> int:
    if not isinstance(backend, Backend) or backend.bits is None:
        raise InputError(f"backend must give a finite-precision backend, not {backend!r}")
    return backend.bits


def _backends(backend: Backends, bits: int) -> st.SearchStrategy[Backend]:
    if backend is None:
        roundings = st.sampled_from(["nearest", "zero", "random"])
        return st.builds(Machine, st.just(bits), roundings, st.integers(0, 999))
    chosen = backend(bits) if callable(backend) else backend
    _checked_bits(chosen)
    return st.just(chosen)


def _inputs(claim: Claim, bits: int) -> st.SearchStrategy[Any]:
    strategy = claim.inputs(bits) if callable(claim.inputs) else claim.inputs
    if not isinstance(strategy, st.SearchStrategy):
        raise InputError(
            "inputs must be a hypothesis strategy of argument tuples, such as st.tuples(x, y),"
            f" or a function from bits to one, not {strategy!r}"
        )
    return strategy


class _Tally:
    """What the searches at all precisions have seen."""

    def __init__(self, claim: Claim, planned: int) -> None:
        self.claim, self.planned = claim, planned
        self.cases = 0
        self.skipped: Counter[str] = Counter()
        self.by_bits: dict[int, float] = {}
        self.by_octave: dict[int, tuple[int, float]] = {}
        self.refutation: Case | None = None
        self.seen: list[tuple[float, float]] = []

    def measure(self, case: Case) -> int:
        """Take in the ratio of a valid case, and return the octave of its size."""
        ratio = math.inf if case.ratio is None else nearest_double(case.ratio)
        self.by_bits[case.bits] = max(self.by_bits.get(case.bits, 0.0), ratio)
        if case.ratio and case.error and case.bound and (case.refutes or len(self.seen) < _DRAWN):
            self.seen.append((log2(case.bound), log2(case.error)))
        if self.claim.size is None:
            size = max(map(np.size, case.inputs), default=1)
        else:
            size = math.ceil(self.claim.size(*case.inputs))
        octave = max(size - 1, 0).bit_length()
        largest, worst = self.by_octave.get(octave, (0, 0.0))
        self.by_octave[octave] = max(largest, size), max(worst, ratio)
        return octave

    def verdict(self, seed: int) -> Verdict:
        claim, case = self.claim, self.refutation
        counterexample = (
            None
            if case is None
            else Counterexample(
                backend=repr(case.backend),
                bits=case.bits,
                inputs=case.inputs,
                error=case.error,
                bound=case.bound,
                failure=case.failure,
                script=reproducing_script(claim, case),
            )
        )
        return Verdict(
            claim=claim.name,
            source=claim.source,
            about=claim.about,
            up_to_constant=claim.up_to_constant,
            ceiling=None if claim.ceiling is None else float(claim.ceiling),
            seed=seed,
            cases=self.cases,
            tightness=max(self.by_bits.values()),
            by_bits=self.by_bits,
            by_size=dict(sorted(self.by_octave.values())),
            skipped=dict(self.skipped),
            counterexample=counterexample,
            statement=claim.statement,
            seen=self.seen,
        )


class _SearchAtPrecision:
    """The search at one precision: `quota` cases, or a counterexample and then its shrinking."""

    def __init__(self, tally: _Tally, bits: int, quota: int) -> None:
        self.tally, self.bits = tally, bits
        self.cases_left = quota
        self.shrinks_left = max(_LEAST_SHRINKS, _SHRINKS_PER_CASE * tally.planned)
        self.skipped: Counter[str] = Counter()
        self.seen: set[int] = set()
        self.failures = 0
        self.accepts_failure = False

    def search(self, strategy: st.SearchStrategy[tuple[Backend, Any]], seed: int) -> None:
        """Prefer a counterexample with figures; go back for a run that stopped if there is none."""
        draws = _DRAWS_PER_CASE * self.cases_left + 100
        for second_pass in (False, True):
            self.accepts_failure = second_pass
            steering = Steering(Random(f"{seed} {self.bits}"))
            steering.run(strategy, partial(self._refutes, steering), draws)
            if self.tally.refutation is not None or not self.failures:
                return

    def _refutes(self, steering: Steering, drawn: tuple[Backend, Any]) -> bool:
        backend, inputs = drawn
        if not isinstance(inputs, tuple):
            raise InputError(
                f"the inputs of {self.tally.claim.name!r} must be argument tuples, not"
                f" {type(inputs).__name__}: write st.tuples(x) for one argument"
            )
        try:
            case = judge(self.tally.claim, backend, self.bits, inputs)
        except UnsatisfiedAssumption:
            case = Case(backend=backend, bits=self.bits, inputs=(), skipped="assume() failed")
        if self.tally.refutation is not None:
            return self._shrinks(case, self.tally.refutation)
        if case.skipped:
            if not self.accepts_failure:  # the second pass retraces the first
                self.skipped[case.skipped] += 1
                self.tally.skipped[case.skipped] += 1
            return False
        if case.failure and not self.accepts_failure:
            self.failures += 1
            if self.failures > _MOST_FAILURES:
                raise Finished
            steering.reward("failure", math.inf)
            return False
        niche = getattr(backend, "rounding", None), self.tally.measure(case)
        steering.reward(niche, _score(case))
        self._count(case)
        if case.refutes:
            self.tally.refutation = case
        elif self.cases_left == 0 and not self.accepts_failure:
            raise Finished
        return case.refutes

    def _count(self, case: Case) -> None:
        key = hash((repr(case.backend), *map(_hashable, case.inputs)))
        if key not in self.seen:
            self.seen.add(key)
            self.cases_left -= 1
            self.tally.cases += 1
            progress.report(self.tally.claim.name, self.tally.cases, self.tally.planned)

    def _shrinks(self, case: Case, refutation: Case) -> bool:
        """Accept a smaller case if it fails in the same way."""
        self.shrinks_left -= 1
        if self.shrinks_left < 0:
            raise Finished
        if not case.refutes or (case.failure is None) != (refutation.failure is None):
            return False
        self.tally.measure(case)
        self.tally.refutation = case
        return True


def _hashable(values: Any) -> Sequence[Any]:
    """Python hashes numbers modulo 2^61 - 1, which confuses dyadic ones; so hash their digits."""
    ratios = (x.as_integer_ratio() for z in np.ravel(values) for x in (z.real, z.imag))
    return np.shape(values), *(f"{top:x}/{bottom:x}" for top, bottom in ratios)


def _score(case: Case) -> float:
    """Return log2 of error / bound. With no such ratio, a smaller margin still scores higher."""
    if case.error is None or case.bound is None or case.refutes:
        return math.inf
    if case.ratio:
        return log2(case.ratio)
    margin: Fraction = case.bound - case.error
    return _WORST_SCORE - (log2(margin) if case.error < 0 < margin else 0)
