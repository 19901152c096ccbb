"""Where two runs' decisions first differ."""

from __future__ import annotations

from itertools import zip_longest

import numpy as np

from sobit.execution.decisions import Decision, agree, differences, unpacked
from sobit.execution.places import Place, function_name
from sobit.verify.records import Divergence


def _first_difference(exact: list[Decision], finite: list[Decision]) -> int | None:
    for position, (left, right) in enumerate(zip_longest(exact, finite)):
        if left != right and not (
            left and right and left[:2] == right[:2] and agree(left[1], left[2], right[2])
        ):
            return position
    return None


def place_of_first_difference(exact: list[Decision], finite: list[Decision]) -> Place | None:
    """Return the place of the first decision in which two logs differ in any way."""
    position = _first_difference(exact, finite)
    if position is None:
        return None
    return (exact if position < len(exact) else finite)[position][0]


def first_divergence(exact: list[Decision], finite: list[Decision]) -> Divergence | None:
    """Return the first decision that both runs came to and took differently.

    There is none if one log is the start of the other, or if they part for another reason.
    """
    position = _first_difference(exact, finite)
    if position is None or position == min(len(exact), len(finite)):
        return None
    pair = exact[position], finite[position]
    if pair[0][:2] != pair[1][:2]:
        return None
    place, kind, _ = pair[0]
    exact_outcome, finite_outcome = (unpacked(decision[2]) for decision in pair)
    if exact_outcome.shape != finite_outcome.shape:
        return None
    differing = np.argwhere(differences(kind, exact_outcome, finite_outcome))
    index = tuple(differing[0].tolist())
    return Divergence(
        file=place[0],
        line=place[1],
        function=function_name(place),
        kind=kind,
        decision=position,
        index=list(index),
        count=len(differing),
        exact=exact_outcome.item(*index),
        finite=finite_outcome.item(*index),
    )
