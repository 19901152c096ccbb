"""The upper bound of one subject on one backend."""

from __future__ import annotations

import time
from fractions import Fraction
from typing import Any

import numpy as np

from sobit import progress
from sobit.arithmetic import Backend
from sobit.errors import SobitError
from sobit.execution.places import Place
from sobit.verify.bound import explaining
from sobit.verify.bound.cases import CaseBounds, Cases
from sobit.verify.bound.intervals import Interval, power_of_two
from sobit.verify.bound.paths import trace
from sobit.verify.bound.ranges import Ranged, Variables
from sobit.verify.bound.refining import Pool, Refiner
from sobit.verify.bound.upward import upward
from sobit.verify.options import Options

_CONVERGED = 1.01


class Proof:
    """Traces a subject, and then tightens its bound for as long as it is asked to.

    Making one raises Unsupported if the subject cannot be traced, or is too long for `seconds`.
    """

    def __init__(
        self, subject: Ranged, backend: Backend, options: Options, seconds: float = 0
    ) -> None:
        variables = Variables(subject.inputs, getattr(subject, "names", ()))
        started = time.monotonic()
        with progress.stage("Tracing"):
            self.trace = trace(subject, variables, backend, options, seconds)
        self.seconds_a_run = (time.monotonic() - started) / len(self.trace.paths)
        with upward():
            self.case_bounds = CaseBounds(self.trace, options.measure)
        self.refiner = Refiner(self.case_bounds)

    def refine(self, deadline: float, accuracy: float | None = None) -> None:
        """Tighten the bound until this time, or until it is clear whether it meets an accuracy."""
        enough, too_much = np.longdouble(0), np.longdouble(np.inf)
        if accuracy is not None:
            whole = int(np.ceil(accuracy))
            enough = (
                power_of_two(-whole) * 2 ** (whole - accuracy) * (1 - 1e-9 * (whole != accuracy))
            )
            too_much = 1.05 * enough
        with progress.stage("Proving"):
            self.refiner.refine(deadline, enough, too_much)

    @property
    def is_empty(self) -> bool:
        """Whether no input in the ranges counts."""
        return bool(self.refiner.upper < 0)

    @property
    def upper(self) -> Fraction | None:
        upper = self.refiner.upper
        return Fraction(*upper.as_integer_ratio()) if 0 <= upper < np.inf else None

    @property
    def is_converged(self) -> bool:
        refiner = self.refiner
        return self.upper is not None and bool(
            refiner.upper <= _CONVERGED * refiner.floor or refiner.is_exhausted
        )

    def worst_boxes(self, count: int) -> Interval:
        """Return the boxes with the largest bounds, but none that is far below the top."""
        pool = self.refiner.pool
        worst = pool[pool.worst(count)]
        return Interval(worst[worst.upper >= 0.9 * worst.upper[0]].ends)

    @property
    def _worst(self) -> Pool:
        return self.refiner.pool[self.refiner.pool.worst(1)]

    def worst_output(self) -> str | None:
        """Return the name of the output that has the bound."""
        case: Cases = self._worst.cases
        path = self.trace.paths[self.case_bounds.pairs[0, case.pairs[0]]]
        ends = np.cumsum([x.size for x in path.outputs.values()])
        return next(
            (n for n, end in zip(path.outputs, ends, strict=True) if case.outputs[0] < end), None
        )

    def shares(self) -> dict[Place | None, float]:
        return explaining.shares(self.case_bounds, self._worst.cases)

    def obstacle(self) -> SobitError:
        """Say why there is no bound."""
        return explaining.obstacle(self.case_bounds, self._worst.cases)

    def on_boxes(self, boxes: Interval) -> Any:
        """Return a bound on each of these boxes: negative, if it holds no input that counts."""
        case_bounds, upper = self.case_bounds, np.full(boxes.ends.shape[2], -1, np.longdouble)
        cases = [
            (box, pair, output)
            for pair, path in enumerate(case_bounds.pairs[0])
            for output in range(case_bounds.counts[path])
            for box in range(len(upper))
        ]
        with upward():
            for start in range(0, len(cases), case_bounds.batch):
                where, pairs, outputs = np.transpose(cases[start : start + case_bounds.batch])
                outcome = case_bounds(Cases(Interval(boxes.ends[..., where]), pairs, outputs))
                np.maximum.at(upper, where, outcome.upper)
        return np.minimum(upper, self.refiner.upper)
