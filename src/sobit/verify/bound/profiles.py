"""The error over the ranges of one or two variables, for a plot."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic.scalars.writing import nearest_double
from sobit.verify.bound.intervals import Interval
from sobit.verify.bound.proof import Proof
from sobit.verify.bound.ranges import Variables
from sobit.verify.bound.witness import Search

_CELLS = {1: 400, 2: 48}
_SAMPLES, _SAMPLES_AT_ONCE, _SECONDS = 3_000, 250, 3
_MOST_WORK = 4 * 10**6  # nodes times boxes


class Profile(NamedTuple):
    """Errors as logarithms to base 2, with -inf for 0.

    `errors` are estimated at the `positions` (variables, samples). `bounds` are proved on the cells
    between the `edges` of each variable. NaN marks a cell that has no input, and inf no bound.
    """

    labels: list[str]
    positions: NDArray[np.float64]
    errors: NDArray[np.float64]
    edges: NDArray[np.float64]
    bounds: NDArray[np.float64] | None
    witness: NDArray[np.float64] | None

    def to_dict(self) -> dict[str, Any]:
        """Return the same in lists."""
        return {
            name: x if x is None else np.asarray(x).tolist() for name, x in self._asdict().items()
        }

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> Profile:
        arrays: Any = {name: x if x is None else np.array(x) for name, x in stored.items()}
        return Profile(**arrays | {"labels": stored["labels"]})


def profile(
    variables: Variables, search: Search, proof: Proof | None, witness: Sequence[Fraction] | None
) -> Profile:
    """Sample the error evenly, and bound it on a grid."""
    deadline, positions, errors = time.monotonic() + _SECONDS, [], []
    for _ in range(_SAMPLES // _SAMPLES_AT_ONCE):
        samples = search.evenly(_SAMPLES_AT_ONCE)
        positions.append(samples.positions)
        errors.append(search.restarted().errors(samples, deadline))
        if time.monotonic() > deadline:
            break
    box, count, bounds = variables.box, _CELLS[len(variables)], None
    if proof is not None:
        work = (
            len(proof.trace.graph)
            * proof.case_bounds.pairs.shape[1]
            * len(proof.case_bounds.outputs)
        )
        count = max(1, min(count, int((_MOST_WORK / work) ** (1 / len(variables)))))
    edges = np.linspace(box.low[:, 0], box.high[:, 0], count + 1).T
    if proof is not None:
        corners = [np.array(np.meshgrid(*x, indexing="ij")) for x in (edges[:, :-1], edges[:, 1:])]
        cells = Interval.between(*(x.reshape(len(variables), -1) for x in corners))
        bounds = _logarithms(proof.on_boxes(cells)).reshape(corners[0].shape[1:])
    return Profile(
        variables.labels,
        np.hstack(positions).astype(float),
        _logarithms(np.hstack(errors)),
        edges.astype(float),
        bounds,
        None if witness is None else np.array(list(map(nearest_double, witness))),
    )


def _logarithms(sizes: NDArray[np.longdouble]) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        return np.log2(sizes).astype(np.float64)
