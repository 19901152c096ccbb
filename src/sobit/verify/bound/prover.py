"""Bounding a subject's error from both sides: a proof from above, and a witness from below."""

from __future__ import annotations

import math
import operator
import time
from dataclasses import replace
from functools import cached_property, partial, reduce
from numbers import Real
from typing import Any

import numpy as np

from sobit import progress
from sobit.arithmetic import Backend, Native
from sobit.arithmetic.core.backend import finite_format
from sobit.errors import InputError, Overflow, SobitError, Undefined, Unsupported
from sobit.execution.mixed import Mixed
from sobit.limits import checked_count
from sobit.verify.blame.shares import blame_row
from sobit.verify.bound import profiles
from sobit.verify.bound.batches import BatchRunner
from sobit.verify.bound.confirming import Confirmer
from sobit.verify.bound.proof import Proof
from sobit.verify.bound.ranges import Ranged, Variables
from sobit.verify.bound.record import Bound
from sobit.verify.bound.witness import Search
from sobit.verify.compare.by_line import line_rows
from sobit.verify.options import Options

DEFAULT_SECONDS = 5
NOT_FOR_BOUNDS = ("replay", "blame")
"""The options of a comparison that a bound does not have."""

_PROVING, _SEARCHING = 0.65, 0.35  # of the time
_FIRST_LOOK = 0.15  # of the time, after which a case with no bound is tried for a true failure
_NEAR_ENOUGH = 0.99


class Prover:
    """Bounds one subject on any number of backends.

    With `is_trial` it serves a tuning: it stops as soon as the accuracy is proved or out of reach,
    and looks for a witness only where there is no bound. It runs `compare` once all the same, since
    only that sees a subject that does not repeat.
    """

    _is_measurable = False

    def __init__(
        self,
        subject: Ranged,
        options: Options | None = None,
        seconds: float | None = None,
        seed: int = 0,
        is_trial: bool = False,
    ) -> None:
        self.subject, self.options = subject, options or Options()
        check_effort(self.options, seconds, has_ranges=True)
        self._seconds = DEFAULT_SECONDS if seconds is None else float(seconds)
        self._seed, self._is_trial = checked_count(seed, "the seed", -(2**63), 2**64 - 1), is_trial

    @cached_property
    def variables(self) -> Variables:
        return Variables(self.subject.inputs, getattr(self.subject, "names", ()))

    def bound(self, backend: Backend) -> Bound:
        """Return what can be proved of the subject on `backend`, and the worst input found."""
        options, subject = self.options, self.subject
        record = Bound(
            subject=subject.name,
            backend=repr(backend),
            bits=finite_format(backend).bits,
            native=isinstance(backend, Native),
            notes=list(getattr(subject, "notes", ())),
            problem=subject,
            arithmetic=backend,
            **asked_of_a_bound(options),
        )
        try:
            names = list(map(self.variables.name, range(len(subject.inputs))))
            record = replace(record, names=names, ranges=self.variables.descriptions)
        except Unsupported as error:
            return replace(record, status="unsupported", message=str(error))
        confirmer, started = Confirmer(subject, self.variables, backend, options), time.monotonic()
        proof = None
        try:
            proof = self._proved(backend, confirmer)
        except Unsupported as error:
            record = replace(record, status="unsupported", message=str(error))
        except (Overflow, Undefined) as error:
            record = _unbounded(record, error)
        if proof is not None:
            record = self._with_proof(record, proof)
        if self._is_trial:
            if record.upper is not None and not self._is_measurable:
                confirmer(self.variables.middles)
                self._is_measurable = not confirmer.is_finished
            return _with_witness(record, confirmer)
        runner = None if record.native else BatchRunner(subject, self.variables, backend, options)
        search = Search(
            self.variables, backend, runner, confirmer, not options.round_inputs, self._seed
        )
        if not confirmer.is_finished:
            self._search(search, confirmer, proof, started)
        if 0 < len(self.variables) <= 2:
            record = replace(
                record,
                read_profile=partial(
                    profiles.profile, self.variables, search, proof, confirmer.values
                ),
            )
        return _with_witness(record, confirmer)

    def _proved(self, backend: Backend, confirmer: Confirmer) -> Proof:
        if isinstance(backend, Native):
            raise Unsupported(
                "nothing can be proved of numpy's own routines, which promise no order or accuracy:"
                " for a proof, use a model such as Float('float64')"
            )
        proof = Proof(self.subject, backend, self.options, self._seconds)
        started, accuracy = time.monotonic(), self.options.accuracy if self._is_trial else None
        for share in (_FIRST_LOOK, 1 if self._is_trial else _PROVING):
            proof.refine(started + share * self._seconds, accuracy)
            if proof.is_empty:
                raise Unsupported(self._why_empty())
            if proof.upper is None:
                confirmer.try_corners(proof.worst_boxes(2))
            if confirmer.is_finished:
                break
        return proof

    def _why_empty(self) -> str:
        if hasattr(self.subject, "admits"):
            return "no inputs in the ranges meet the precondition"
        return "with round_inputs a range holds the backend's numbers, and one of these holds none"

    def _with_proof(self, record: Bound, proof: Proof) -> Bound:
        record = replace(
            record, notes=[*record.notes, *proof.trace.notes], boxes=proof.refiner.boxes
        )
        if isinstance(backend := record.arithmetic, Mixed):
            most = reduce(operator.or_, (path.way.operations for path in proof.trace.paths))
            record = replace(record, lines=line_rows(backend, most, self.subject))
        if proof.upper is None:
            return _unbounded(record, proof.obstacle())
        names = getattr(self.subject, "paper_names", {})
        shares = sorted(proof.shares().items(), key=lambda pair: -pair[1])
        return replace(
            record,
            upper=proof.upper,
            converged=proof.is_converged,
            worst_output=proof.worst_output(),
            blame=[
                blame_row(place, share, names)
                for place, share in shares
                if share > 0 and self.options.blame
            ],
        )

    def _search(
        self, search: Search, confirmer: Confirmer, proof: Proof | None, started: float
    ) -> None:
        deadline = time.monotonic() + _SEARCHING * self._seconds
        if proof is None or proof.upper is None:
            deadline = max(deadline, started + self._seconds)
        hints = proof.worst_boxes(64) if proof else None
        goal = _NEAR_ENOUGH * proof.refiner.upper if proof else np.inf
        with progress.stage("Searching"):
            a_run = proof.seconds_a_run if proof else self._seconds_in_the_middle(confirmer)
            search.run(deadline, hints, goal, 2 * a_run)
            if (
                confirmer.witness is not None
                and not search.evaluations
                and a_run > self._seconds > 0
            ):
                return  # a guess would only take as long again
            # A batch only estimates. The first that `compare` accepts is nearly always the best
            for values in search.best(4, hints):
                if confirmer.is_finished or confirmer(values) is not None:
                    break
            if confirmer.witness is None:
                confirmer.try_corners(proof.worst_boxes(1) if proof else self.variables.box)

    def _seconds_in_the_middle(self, confirmer: Confirmer) -> float:
        """Compare at one input, to learn how long a run takes."""
        started = time.monotonic()
        confirmer(self.variables.middles)
        return time.monotonic() - started


def _unbounded(record: Bound, why: SobitError) -> Bound:
    return replace(
        record, status="unbounded", message=str(why), overflows=isinstance(why, Overflow)
    )


def _with_witness(record: Bound, confirmer: Confirmer) -> Bound:
    """Return the record with the worst input that was tried, and with no bound that it belies."""
    record = replace(record, lower=confirmer.lower, witness=confirmer.witness)
    withdrawn: dict[str, Any] = {"upper": None, "blame": [], "converged": False}
    if confirmer.refusal:
        return replace(record, **withdrawn, status="unsupported", message=confirmer.refusal)
    is_above = None not in (record.upper, record.lower) and record.lower > record.upper  # type: ignore[operator]
    if record.upper is not None and (is_above or confirmer.failure):
        message = "a fault in sobit: the witness contradicts the proof, which is withdrawn"
        return replace(record, **withdrawn, status="unsupported", message=message)
    if confirmer.failure:
        record = replace(record, outside_domain=confirmer.is_outside_domain)
        return _unbounded(record, type(confirmer.failure)(f"at the witness, {confirmer.failure}"))
    if record.status == "unbounded":
        return replace(record, message=f"{record.message}. No input was found that shows it")
    return record


def asked_of_a_bound(options: Options) -> dict[str, Any]:
    """Return the options that a bound's record repeats."""
    return {name: x for name, x in options.recorded().items() if name not in NOT_FOR_BOUNDS}


def check_effort(options: Options, seconds: Any, has_ranges: bool) -> None:
    """Refuse options that are for bounds alone, or for single runs alone, where they do not fit."""
    if has_ranges and options.replay:
        raise InputError("replay is for one run: a bound over ranges includes every flip")
    if seconds is None:
        return
    if not has_ranges:
        raise InputError("seconds limits a bound over ranges, and there is no range here")
    if (
        isinstance(seconds, bool)
        or not isinstance(seconds, Real)
        or not 0 <= float(seconds) < math.inf
    ):
        raise InputError(f"seconds must be a finite number, 0 or more, not {seconds!r:.40}")
