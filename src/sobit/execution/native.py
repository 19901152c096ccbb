"""The finite run of `Native`: the plain call, and a second run that explains it.

The second run takes every result from numpy, as the plain call does. Beside that it does each call
in a carrier, from the same operands. The call's one rounding is its difference from the carrier's
result, plus what the carrier's own steps rounded. A much wider float makes the latter negligible.
Large arrays are carried in doubles instead, at numpy's speed, and there blame counts those steps.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic import Backend, Float, NumberFormat
from sobit.arithmetic.backends.native import QuickDoubles
from sobit.arithmetic.core.primitives import Storage
from sobit.errors import Overflow, SobitError, StepLimit, Undefined, Unsupported
from sobit.execution.decisions import DecisionLog
from sobit.execution.run import Run, run
from sobit.execution.spans import Indices
from sobit.execution.subject import FunctionSubject
from sobit.execution.tape import Taped
from sobit.execution.unchanged import plain
from sobit.execution.unchanged.formats import format_of
from sobit.execution.unchanged.inputs import is_nonfinite
from sobit.execution.unchanged.pairs import is_float
from sobit.execution.unchanged.session import NotRepeatable, Setting
from sobit.execution.watched import Watched

_WIDE, _QUICK = Float(128), QuickDoubles()
_DTYPES = [np.finfo(kind) for kind in (np.half, np.single, np.double, np.longdouble)]

_MOST_WORK = 3_000_000  # operations of an iteration that is worth repeating for blame


class _Untaped(Watched):
    """Only logs decisions, so it takes the quick way to the limit of an iteration."""

    def iterates(self, algorithm: str, work: int) -> bool:
        return False

    def correct(self, x: Storage, better: Storage, bits: int | None = None) -> Storage:
        _check_width(self, bits)
        return better


class _TooNarrow(SobitError):
    """The carrier cannot hold one of numpy's results."""


def _check_width(backend: Watched, bits: int | None) -> None:
    if bits and backend.bits and bits > backend.bits:
        backend.stop(_TooNarrow())


class NativeTape(Taped):
    """A tape whose only roundings are numpy's calls. No model says how large those may be."""

    has_worst_case = False

    def __init__(self, carrier: Backend, log: DecisionLog, rounded_by: Backend | None) -> None:
        super().__init__(carrier, log, rounded_by)
        # A call has the nodes before its end. Those from its start on are its results
        self._starts, self._ends, self._precisions = array("q"), array("q"), array("q")

    def correct(self, x: Storage, better: Storage, bits: int | None = None) -> Storage:
        _check_width(self, bits)
        start = self._start_if_unchanged(x, better)
        if start is None:
            start, x = self.node_count, super().correct(x, better)
        self._starts.append(start)
        self._ends.append(self.node_count)
        self._precisions.append(bits or self.number_format.bits)
        return x

    def _start_if_unchanged(self, x: Storage, better: Storage) -> int | None:
        """Return where a call's results start, if numpy's are the carrier's and need no step."""
        if self.inner is _WIDE or self.dropped or not np.array_equal(x[0], better):
            return None
        nodes = np.asarray(x[1])
        if not nodes.size or nodes.max() < (self._ends[-1] if self._ends else 0):
            return self.node_count  # it only moved the results of earlier calls
        start = self.node_count - nodes.size
        return start if nodes.min() == start else None

    def iterates(self, algorithm: str, work: int) -> bool:
        if work > _MOST_WORK:
            self.drop()
            self.why_dropped = "it would mean repeating a large iteration step by step"
        return not self.dropped

    def rounds(self, name: str) -> bool:
        return name == "correct" or (self.inner is not _WIDE and super().rounds(name))

    def ends_call(self, nodes: Indices) -> NDArray[np.bool_]:
        return np.asarray(self._of_calls(self._starts, self.node_count, nodes) <= np.asarray(nodes))

    def allowance(self, nodes: Indices, values: NDArray[Any]) -> NDArray[Any]:
        """Return half the spacing in the dtype of the call that each node belongs to."""
        shifts = self.number_format.bits - self._of_calls(self._precisions, 53, nodes)
        return np.asarray(super().allowance(nodes, values) * 2.0**shifts)

    def normal_exponents(self, nodes: Indices) -> Any:
        precisions = self._of_calls(self._precisions, 53, nodes)
        return np.select([precisions == k.nmant + 1 for k in _DTYPES], [k.minexp for k in _DTYPES])

    def _of_calls(self, table: array[int], otherwise: int, nodes: Indices) -> NDArray[Any]:
        if not table:
            return np.full(len(nodes), otherwise)
        calls = np.searchsorted(np.asarray(self._ends), nodes, "right")
        return np.where(calls < len(table), np.asarray(table).take(calls, mode="clip"), otherwise)


def run_natively(
    subject: FunctionSubject,
    log: Callable[[], DecisionLog],
    setting: Setting,
    taped: bool = False,
    rounded_by: Backend | None = None,
    is_large: bool = False,
) -> Run:
    """Return a run whose outputs are the plain call's. It has `leaves` if the second run agrees."""

    def watch(carrier: Backend) -> Watched:
        return NativeTape(carrier, log(), rounded_by) if taped else _Untaped(carrier, log())

    for carrier in (_QUICK, _WIDE) if is_large else (_WIDE,):
        second = run(subject, partial(watch, carrier), replace(setting, numpy_rounds=True))
        if not isinstance(second.error, _TooNarrow):
            break
    if isinstance(second.error, StepLimit | Unsupported | NotRepeatable):
        return second
    calls = plain.plain_calls(
        subject, plain.twice(subject, native=True), plain.patience(second.seconds)
    )
    result = Run(second.backend, second.findings, seconds=second.seconds, again=second.again)
    if not plain.alike(*calls):
        result.error = NotRepeatable(plain.DISAGREEMENT)
    elif isinstance(calls[0].error, plain.TooLong):
        result.error = StepLimit(str(calls[0].error))
    elif calls[0].error is not None:
        second.backend.escape = None
        result.error = calls[0].error
    elif nonfinite := [name for name, leaf in calls[0].leaves.items() if is_nonfinite(leaf)]:
        is_explained = isinstance(second.error, Overflow | Undefined)
        kind = Undefined if np.isnan(calls[0].leaves[nonfinite[0]]).any() else Overflow
        result.error = (
            second.error if is_explained else kind(f"output {nonfinite[0]!r} is not finite")
        )
    else:
        result.twin_outputs = calls[0].returned
        twins = plain.Outcome(second.twin_outputs, second.error)
        if not isinstance(second.error, SobitError) and not plain.alike(
            calls[0], twins, tolerance=plain.SAME_PROGRAM
        ):
            cause = (
                plain.ANOTHER_COURSE
                if second.error is None
                else f"{second.message}. {plain.NOT_PLAINLY}"
            )
            result.error = Unsupported(cause)
            return result
        result.findings.in_step = plain.alike(calls[0], twins)
        result.leaves = second.leaves if result.findings.in_step else {}
        try:
            result.collect(calls[0].returned)
        except Exception as error:
            result.error = error
    return result


def format_of_output(leaf: Any) -> NumberFormat:
    """Return the format of a plain output; for integers, that of doubles."""
    return format_of(np.asarray(leaf).dtype if is_float(leaf) else float)
