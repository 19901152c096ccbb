"""Tracing a subject along every way through its branches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from sobit import limits, progress
from sobit.arithmetic import Backend, Exact
from sobit.arithmetic.backends.sharing_ball import SharingBall
from sobit.arithmetic.core.backend import finite_format
from sobit.errors import Inexact, Overflow, SobitError, StepLimit, Undecided, Undefined, Unsupported
from sobit.execution import mixed
from sobit.execution.decisions import DecisionLog
from sobit.execution.metered import Metered
from sobit.execution.mixed import watchers
from sobit.execution.places import written
from sobit.execution.run import Run, is_followed, run
from sobit.execution.subject import Subject
from sobit.execution.unchanged.session import NotRepeatable, Setting
from sobit.execution.watched import Watched
from sobit.verify.bound.branching import TOO_MANY_WAYS, Choices, Way
from sobit.verify.bound.graph import Graph, Nodes
from sobit.verify.bound.intervals import Interval
from sobit.verify.bound.modelling import Model, rounding_of
from sobit.verify.bound.polynomials import Polynomials
from sobit.verify.bound.ranges import Ranged, Variables
from sobit.verify.bound.scheduling import Scheduler
from sobit.verify.bound.tracing import Tracer
from sobit.verify.compare import notes
from sobit.verify.compare.containers import with_containers_settled
from sobit.verify.options import Options


@dataclass(frozen=True, eq=False)
class Path:
    """A way that was followed to its end: its `outputs`, or else the `fault` that stopped it.

    `precondition` has the choices by which the way met that.
    """

    way: Way
    precondition: Choices
    outputs: dict[str, Nodes]
    fault: SobitError | None = None


@dataclass(eq=False)
class Trace:
    """All that a proof needs to know of a subject on one backend."""

    variables: Variables
    box: Interval
    graph: Graph
    paths: list[Path] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.scheduler, self.polynomials = Scheduler(self.graph), Polynomials(self.graph)


class _Outside(Exception):
    """This way does not meet the precondition."""


def trace(
    subject: Ranged, variables: Variables, backend: Backend, options: Options, seconds: float
) -> Trace:
    """Return a subject's paths. Raise Unsupported if they cannot be followed, or not in time."""

    def explored(exact: Backend) -> Trace:
        empty = Trace(variables, variables.box, Graph(seconds))
        return _Explorer(subject, empty, backend, exact, options).explore()

    for each in backend.formats if isinstance(backend, mixed.Mixed) else [backend]:
        rounding_of(each)
    if options.reference != "ball":
        try:
            return explored(Exact())
        except Inexact as error:
            if options.reference == "exact":
                raise Unsupported(f"there is no exact reference: {error}") from None
    return explored(SharingBall(2 * finite_format(backend).bits + 192))


class _Explorer:
    def __init__(
        self, subject: Ranged, found: Trace, finite: Backend, exact: Backend, options: Options
    ) -> None:
        self._ranged, self._finite, self._exact, self._options = subject, finite, exact, options
        self._trace, self._inputs = found, found.variables.marked()
        self._subject: Subject = getattr(subject, "for_proof", subject.at)(self._inputs)
        if is_followed(self._subject):
            self._subject = with_containers_settled(self._subject, native=False)
        self._pending: list[Choices] = [()]
        self._precondition: Choices = ()
        self._tracer: Tracer | None = None

    def explore(self) -> Trace:
        found = self._trace
        setting = Setting(finite_format(self._finite), False, self._options.decimal_literals)
        while self._pending:
            progress.report("paths", len(found.paths), len(found.paths) + len(self._pending))
            script, others = self._pending.pop(), len(self._pending)
            try:
                result = run(self._subject, partial(self._watch, script, others), setting)
            except _Outside:
                continue
            found.paths.append(self._path(result))
        if not found.paths:
            raise Unsupported("no inputs in the ranges meet the precondition")
        if unused := [k for k in range(len(found.variables)) if k not in found.graph.inputs]:
            for path in found.paths:
                if isinstance(path.fault, Overflow):  # it may be that of an earlier input
                    raise path.fault
            name = found.variables.labels[unused[0]]
            raise Unsupported(f"{name} is taken for an integer, and so cannot be a range")
        return found

    def _watch(self, script: Choices, others: int) -> Tracer:
        del self._pending[others:]  # what an earlier attempt at this run postponed
        found, backend, options = self._trace, self._finite, self._options
        closed = DecisionLog(0)
        closed.closed = True
        finite = Watched(backend, closed, backend if options.round_inputs else None)
        if isinstance(backend, mixed.Mixed):
            finite = watchers.watched(backend, closed, False, options.round_inputs)
        is_budgeted = isinstance(self._exact, Exact) and options.reference == "auto"
        exact = Metered(self._exact, closed, finite.rounded_by, is_budgeted)
        way = Way(found.scheduler, found.polynomials, found.box, script, self._postpone)
        if isinstance(finite.inner, mixed.Mixed):
            finite.inner.operations = way.operations
        log = DecisionLog(options.step_limit)
        tracer = self._tracer = Tracer(way, finite, exact, log, is_followed(self._subject))
        if admits := getattr(self._ranged, "admits", None):
            self._assume(tracer, admits)
        return tracer

    def _assume(self, tracer: Tracer, admits: Callable[..., bool]) -> None:
        tracer.way.is_assuming = True
        with tracer.unrounded():
            if not admits(self._inputs, tracer, tracer.input):
                raise _Outside
        tracer.way.is_assuming, self._precondition = False, tuple(tracer.way.choices)

    def _postpone(self, script: Choices) -> None:
        if len(self._trace.paths) + len(self._pending) >= limits.MAX_PROOF_PATHS:
            assert self._tracer is not None
            self._tracer.refuse(TOO_MANY_WAYS)
        self._pending.append(script)

    def _path(self, result: Run) -> Path:
        tracer, error = self._tracer, result.error
        assert tracer is not None
        if isinstance(error, Inexact):
            raise Inexact(result.message)
        if isinstance(error, Unsupported | Undecided | StepLimit | NotRepeatable | RecursionError):
            raise Unsupported(result.message)
        if isinstance(error, mixed.SourceChanged):
            raise error
        for place, why in result.findings.unmeasured.items():
            raise Unsupported(f"{written(place)}: {why}")
        self._trace.notes.update(dict.fromkeys(notes.on_the_program(result, result)))
        self._trace.notes.update(tracer.remarks)
        if error is not None:
            kind = Overflow if isinstance(error, Overflow) else Undefined
            return Path(tracer.way, self._precondition, {}, kind(result.message))
        outputs = {name: self._output(tracer, result, name) for name in result.outputs.values}
        return Path(tracer.way, self._precondition, outputs)

    def _output(self, tracer: Tracer, result: Run, name: str) -> Nodes:
        if (leaf := result.leaves.get(name)) is None:  # it is in no backend, as a count is
            values = result.outputs.values[name]
            parts = values.parts if values.imag else (values,)
            nodes: Any = [np.vectorize(tracer.way.rational, [np.int64])(x.midpoints) for x in parts]
        else:
            stored = leaf.storage if leaf.backend.is_complex else (leaf.storage,)
            nodes = [tracer.nodes(x, None) for x in stored]
        if len(nodes) > 1:
            nodes = [Model(tracer.way, None, None).step("complex", *nodes)]
        return tracer.way.ran(np.asarray(nodes[0]))  # type: ignore[no-any-return]
