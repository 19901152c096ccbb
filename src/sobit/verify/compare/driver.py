"""The driver: run a subject finitely and exactly, and say how the two runs differ."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sobit import limits, progress
from sobit.arithmetic import Backend, Fixed, Float, Native
from sobit.arithmetic.core.backend import finite_format
from sobit.errors import (
    Inexact,
    InputError,
    NotFinite,
    Overflow,
    StepLimit,
    Undecided,
    Undefined,
    Unsupported,
)
from sobit.execution.decisions import DecisionLog, Unreplayable
from sobit.execution.mixed import Mixed
from sobit.execution.mixed.watchers import UnevenTape, watched
from sobit.execution.native import format_of_output, run_natively
from sobit.execution.outputs import name_leaves
from sobit.execution.places import written
from sobit.execution.run import Run, is_followed, run
from sobit.execution.subject import FunctionSubject, Subject
from sobit.execution.tape import Taped
from sobit.execution.unchanged.plain import NOT_PLAINLY
from sobit.execution.unchanged.session import NotRepeatable, Setting
from sobit.execution.watched import Watched
from sobit.verify.compare import notes
from sobit.verify.compare.by_line import with_lines
from sobit.verify.compare.containers import with_containers_settled
from sobit.verify.compare.divergence import first_divergence
from sobit.verify.compare.findings import with_findings
from sobit.verify.compare.plain_checks import PlainChecks
from sobit.verify.compare.reference import MOST_PATIENCE, Reference
from sobit.verify.compare.samples import Samples
from sobit.verify.measure import Measurement, measure, shape_mismatch
from sobit.verify.options import Options
from sobit.verify.records import Comparison, Status

_NUMERICAL = (Inexact, Overflow, StepLimit, Undecided, Undefined, Unreplayable)
_PLAIN_FLOATS = ("float16", "bfloat16", "float32", "float64")


class Comparer:
    """Compares one subject on any number of backends, with one reference for them all.

    With `round_inputs` or `replay` the reference depends on the backend, and each gets its own.
    An error in the subject's own code is raised if the reference meets it too. If it
    `prefers_balls`, it takes them on every backend as soon as they are much quicker than rationals.
    """

    def __init__(
        self, subject: Subject, options: Options | None = None, prefers_balls: bool = False
    ) -> None:
        self.subject, self._prefers_balls = subject, prefers_balls
        self.options = options or Options()
        self._shared: Reference | None = None
        self._forms: dict[bool, Subject] = {}
        self._checks: PlainChecks | None = None

    def compare(self, backend: Backend) -> Comparison:
        """Return how the subject fares on `backend`."""
        if isinstance(backend, Native) and hasattr(self.subject, "natively"):
            subject, own = self.subject.natively(self.options.round_inputs)
            record = Comparer(subject, self.options)._compare(own or backend)
            if own:  # the arguments may have other precisions than the one that is counted in
                return replace(record, native=True, condition_bits=None, inherent=False)
            return record
        return self._compare(backend)

    def _compare(self, backend: Backend) -> Comparison:
        setting = Setting(
            finite_format(backend), isinstance(backend, Native), self.options.decimal_literals
        )
        if getattr(self.subject, "samples", None):
            return self._samples.worst(backend)
        record = Comparison(
            subject=self.subject.name,
            backend=repr(backend),
            bits=setting.number_format.bits,
            native=setting.native,
            **self.options.recorded(),
            problem=self.subject,
            arithmetic=backend,
        )
        try:
            subject = self._form(setting.native)
        except Unsupported as error:
            return replace(record, status="unsupported", message=str(error))
        record.notes.extend(getattr(subject, "notes", ()))
        finite, reference = self._run_both(backend, setting)
        if setting.native or not is_followed(subject):
            return self._judged(record, finite, reference, setting)[0]
        checks = self._checks = self._checks or PlainChecks(subject)
        if objection := checks.objection(finite, reference.run):
            finite = Run(finite.backend, error=objection)
            finite.backend.escape = None
            return self._judged(record, finite, reference, setting)[0]
        record, measurement = self._judged(record, finite, reference, setting)
        return checks.with_native_error(record, backend, finite, reference.run, measurement)

    def _form(self, native: bool) -> Subject:
        """Return the subject as it is to be run."""
        if native not in self._forms:
            subject = self.subject
            if is_followed(subject):
                subject = with_containers_settled(subject, native)
            elif self.options.decimal_literals and isinstance(subject, FunctionSubject):
                raise InputError("decimal_literals does not apply to sobit's own functions")
            self._forms[native] = subject
        return self._forms[native]

    def _judged(
        self, record: Comparison, finite: Run, reference: Reference, setting: Setting
    ) -> tuple[Comparison, Measurement | None]:
        """Return the record with what the two runs show, and their errors if they have any."""
        measurement = self._measure(finite, reference, record.bits)
        exact = reference.run
        is_own_log = finite.findings.in_step or not setting.native
        divergence = first_divergence(reference.decisions, finite.backend.log.decisions)
        record = replace(
            record,
            reference=reference.kind,
            reference_bits=reference.bits,
            divergences=[divergence] if divergence and is_own_log else [],
            unmeasured=bool(finite.findings.unmeasured or exact.findings.unmeasured),
            read_exact=None if exact.error else exact.outputs.to_fractions,
            read_finite=None if finite.error else finite.outputs.to_fractions,
        )
        record.notes.extend(notes.on_the_program(finite, exact))
        record = with_lines(record, finite)
        if (divergence or reference.overruled) and hasattr(self.subject, "notes_on_flips"):
            record.notes.extend(self.subject.notes_on_flips(record.bits))
        if measurement is None:
            status, message = _failure(finite, reference, setting.native)
            divergences = [] if status == "not_repeatable" else record.divergences
            outside = isinstance(exact.error, Undefined)
            record = replace(record, divergences=divergences, outside_domain=outside)
            return replace(record, status=status, message=message), None
        if is_own_log:
            record.notes.extend(notes.on_decisions(finite, reference, divergence is not None))
        else:
            record.notes.append(notes.UNEXPLAINED)
        record.notes.extend(notes.on_the_reference(reference, measurement))
        formats = dict.fromkeys(measurement.differences, setting.number_format)
        if setting.native and is_followed(self.subject):
            leaves = name_leaves(finite.twin_outputs)[1]
            formats = {name: format_of_output(leaf) for name, leaf in leaves.items()}
        record = with_findings(record, measurement, finite, formats)
        is_uneven = isinstance(finite.backend, UnevenTape)
        # An amplifier is found from what each step may round, which a tape knows of one format only
        return replace(record, amplifiers=[]) if is_uneven else record, measurement

    def _run_both(self, backend: Backend, setting: Setting) -> tuple[Run, Reference]:
        """Run the reference first, to learn how long to wait; but for a replay, last."""
        options, subject = self.options, self._form(setting.native)
        entry = backend.widest if isinstance(backend, Mixed) else backend
        rounded_by = entry if options.round_inputs else None
        prefers_balls = self._prefers_balls or _may_start_with_balls(backend)
        new_reference = partial(Reference, subject, options, setting, prefers_balls=prefers_balls)
        if options.replay:
            finite = self._run_finite_first(backend, setting)
            if finite.error is None:
                return finite, new_reference(rounded_by, finite.backend.log.decisions)
        if rounded_by is None:
            reference = self._shared_reference(backend, setting)
        else:
            reference = new_reference(rounded_by)
        if not options.replay:
            finite = self._run_finite(backend, setting, reference.patience(), reference.is_large)
        if finite.error is not None and _is_fault(reference.run.error):
            # The fault is the subject's own, unless rounded inputs are its cause
            unrounded = self._shared_reference(backend, setting).run
            error = unrounded.error
            if error is not None and _is_fault(error) and not _is_missing_data(error, setting):
                is_ours = isinstance(error, TypeError | AttributeError)
                if not (is_ours and is_followed(subject) and PlainChecks(subject).works()):
                    raise error
                cause = f"{unrounded.message}. {NOT_PLAINLY}"
                finite = Run(finite.backend, error=Unsupported(cause))
        return finite, reference

    def _run_finite_first(self, backend: Backend, setting: Setting) -> Run:
        """Run finitely, and ask the reference how long to wait only if the run proves long."""
        limit = self.options.max_steps or MOST_PATIENCE
        inputs = getattr(self.subject, "inputs", ())
        is_large = sum(x.size for x in inputs if isinstance(x, np.ndarray)) > limits.LARGE_RUN
        finite = self._run_finite(backend, setting, limit, is_large)
        if isinstance(finite.backend.log.failure, StepLimit):
            patience = self._shared_reference(backend, setting).patience()
            if patience > limit:
                return self._run_finite(backend, setting, patience, is_large)
        return finite

    def _shared_reference(self, backend: Backend, setting: Setting) -> Reference:
        prefers_balls = self._prefers_balls or _may_start_with_balls(backend)
        if self._shared is None or not self._shared.serves(setting, prefers_balls):
            self._shared = Reference(
                self._form(setting.native), self.options, setting, prefers_balls=prefers_balls
            )
        return self._shared

    def _run_finite(
        self, backend: Backend, setting: Setting, step_limit: int, is_large: bool
    ) -> Run:
        subject, log = self._form(setting.native), partial(DecisionLog, step_limit)
        rounded_by = backend if self.options.round_inputs else None  # so that they get no blame

        def watch() -> Watched:
            if isinstance(backend, Mixed):
                return watched(backend, log(), self.options.blame, self.options.round_inputs)
            tape = UnevenTape if getattr(backend, "is_uneven", False) else Taped
            return (
                tape(backend, log(), rounded_by) if self.options.blame else Watched(backend, log())
            )

        with progress.stage(f"Run on {backend!r}"):
            if setting.native and is_followed(subject):
                return run_natively(subject, log, setting, self.options.blame, rounded_by, is_large)
            return run(subject, watch, setting)

    def _measure(self, finite: Run, reference: Reference, bits: int) -> Measurement | None:
        """Bracket the errors, sharpening the reference as need be; None if there are none."""
        while not (finite.error or reference.run.error):
            if shape_mismatch(reference.run.outputs, finite.outputs):
                break
            measurement = measure(reference.run.outputs, finite.outputs)
            if measurement.is_settled(self.options) or not reference.sharpen(bits):
                return measurement
        return None

    @cached_property
    def _samples(self) -> Samples:
        return Samples(self.subject, self.options, Comparer)


def _may_start_with_balls(backend: Backend) -> bool:
    """Say so of all but `Machine` and the plain floats, whose records promise exact references."""
    if isinstance(backend, Native | Fixed | Mixed):
        return True
    if not isinstance(backend, Float):
        return False
    is_plain = isinstance(backend.format, int) or backend.format in _PLAIN_FLOATS
    return not is_plain or backend.to_dict() != Float(backend.format).to_dict()


def _is_fault(error: Exception | None) -> bool:
    """Return whether an error is the subject's or its inputs', and not the arithmetic's."""
    return error is not None and not isinstance(error, (*_NUMERICAL, Unsupported, NotRepeatable))


def _is_missing_data(error: Exception, setting: Setting) -> bool:
    """Return whether an input's NaN spoils the result, which for the plain call is a finding."""
    return setting.native and isinstance(error, NotFinite)


def _failure(finite: Run, reference: Reference, native: bool) -> tuple[Status, str]:
    """Return the status of two runs that cannot be compared, and what happened where."""
    exact = reference.run
    for stopped in (exact, finite):
        if isinstance(stopped.error, Unsupported):
            return "unsupported", stopped.message
    for stopped in (finite, exact):
        if isinstance(stopped.error, NotRepeatable):
            return "not_repeatable", stopped.message
    if finite.error is not None and (native or not isinstance(exact.error, Undefined)):
        if isinstance(finite.error, StepLimit | RecursionError):
            return "step_limit", finite.message
        if isinstance(finite.error, OverflowError):
            return "overflow", finite.message
        return "undefined", finite.message
    if isinstance(exact.error, Undecided):
        return "no_reference", (
            f"{exact.message}, even at {reference.bits:,} bits: the quantities may be truly equal."
            " With replay, the reference takes the finite run's branches"
        )
    if exact.error is not None:
        run_name = f"the {reference.kind} run"
        if overruled := reference.overruled:
            run_name += f", after replay overruled its decision at {written(overruled[-1])}"
        return "no_reference", f"{exact.message} (in {run_name})"
    return "mismatch", str(shape_mismatch(exact.outputs, finite.outputs))
