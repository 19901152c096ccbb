"""Sharing out an error among source lines, to first order.

A rounding's effect is its own error, times the derivative of the quantity with respect to the
rounded result. Where first order holds, the effects add up to the quantity's error.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sobit.execution.places import Place, function_name, summary
from sobit.execution.spans import Span, add_at, at, put
from sobit.verify.blame import roundings
from sobit.verify.blame.batches import Batch
from sobit.verify.blame.sensitivity import Linearization
from sobit.verify.blame.values import TapedValues, Wide
from sobit.verify.records import SHARES_TOLERANCE, BlameRow

_NEUTRAL = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1}

PaperNames = Mapping[str | tuple[str, str], str]


class Effects:
    """What the roundings do to a quantity, in units of 2**-bits.

    `by_place` has their effects, by the number of the place, and `worst_case` the most that
    admissible roundings could do. `allowances` is how much each node might have rounded, with 0 for
    the inputs and for steps that only hand an operand on.
    """

    def __init__(self, linear: Linearization) -> None:
        self.linear = linear
        graph, tape = linear.graph, linear.graph.tape
        inputs = graph.places[None]
        self.by_place = np.zeros(0, graph.dtype)
        self.worst_case = graph.dtype(0)
        self.allowances = graph.zeros()
        for batch in graph.batches(linear.sensitivities, tape.rounds):
            errors = roundings.committed(batch, graph.values, tape.number_format)
            allowance = roundings.allowed(batch, graph, errors)
            sensitivities = at(linear.sensitivities, batch.nodes)
            self._extend()
            add_at(self.by_place, batch.places, products(sensitivities, errors))
            self.worst_case += products(abs(sensitivities), allowance).sum()
            if type(batch.places) is not Span or batch.places[0] != inputs:
                allowance[_is_identity(batch, graph.values, errors)] = 0
                if type(batch.places) is not Span:
                    allowance[batch.places == inputs] = 0
                put(self.allowances, batch.nodes, allowance)
        self.total = self.by_place.sum()

    def add_up_to(self, error: np.longdouble) -> bool:
        return bool(abs(self.total / error - 1) <= SHARES_TOLERANCE)

    def rows(self, error: np.longdouble, paper_names: PaperNames) -> list[BlameRow]:
        """Return the lines' shares of `error`, the largest first; none if one is not finite."""
        shares: Wide = (self.by_place / error).astype(np.float64)
        if not np.isfinite(shares).all():
            return []
        pairs = zip(self.linear.graph.places, shares.tolist(), strict=False)
        rows = [blame_row(place, share, paper_names) for place, share in pairs if share]
        return sorted(rows, key=lambda row: -abs(row["share"]))

    def _extend(self) -> None:
        """Make room for the places that were met since."""
        if missing := len(self.linear.graph.places) - len(self.by_place):
            self.by_place = np.pad(self.by_place, (0, missing))


def products(sensitivities: Wide, errors: Wide) -> Wide:
    """Multiply, where no error has no effect even if the sensitivity is infinite."""
    effects = sensitivities * errors
    return np.where(errors == 0, 0, effects) if np.isnan(effects).any() else effects


def _is_identity(batch: Batch, values: TapedValues, errors: Wide) -> NDArray[np.bool_]:
    """Mark steps such as 0 + x and x / 1, with which recurrences start. They cannot round."""
    marks = np.zeros(len(errors), dtype=bool)
    if batch.name in _NEUTRAL and (exact := errors == 0).any():
        for nodes in batch.operands[batch.name == "divide" :]:
            marks |= exact & (abs(values.approximate(nodes)) == _NEUTRAL[batch.name])
    return marks


def paper_name(place: Place, paper_names: PaperNames) -> str | None:
    """Return the paper's name for the function at a place, or else for its file."""
    file = Path(place[0]).name
    return paper_names.get((file, function_name(place))) or paper_names.get(file)


def blame_row(place: Place | None, share: float, paper_names: PaperNames) -> BlameRow:
    """Return a line's row of the blame. The place None is that of the inputs."""
    if place is None:
        return BlameRow(
            file=None, line=None, function=None, summary=None, algorithm=None, share=share
        )
    return BlameRow(
        file=place[0],
        line=place[1],
        function=function_name(place),
        summary=summary(place),
        algorithm=paper_name(place, paper_names),
        share=share,
    )
