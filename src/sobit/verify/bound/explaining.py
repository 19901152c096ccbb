"""Why a case has the bound that it has, or none."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from sobit.arithmetic.scalars.functions import FUNCTIONS
from sobit.errors import Overflow, SobitError, Undefined
from sobit.execution.places import BUILT_IN, Place, written
from sobit.verify.bound.cases import CaseBounds, Cases
from sobit.verify.bound.intervals import Interval, Reals
from sobit.verify.bound.rules import RULES
from sobit.verify.bound.sweep import Sweep
from sobit.verify.bound.upward import upward

_MAY_CANCEL = "the result may be 0, so that its relative error has no bound"
_OWN_WORDS = {
    "divide": "the divisor may be 0",
    "tan": "this may be tan at a pole",
    **dict.fromkeys(
        ("gamma", "lgamma"), "this may be gamma of a number that is not positive, or is vast"
    ),
}


def shares(case_bounds: CaseBounds, case: Cases) -> dict[Place | None, float]:
    """Return each line's share of one case's bound. A jump counts on the line of its branch."""
    graph = case_bounds.trace.graph
    finite, exact = case_bounds.pairs[:, case.pairs[0]]
    with upward():
        outcome = case_bounds(case)
        terms = Interval(outcome.sweep.terms).largest
        if not np.isfinite(terms).all():
            terms[:] = 0
            terms[case_bounds.outputs[case.outputs[0], finite]] = 1
            terms = _passed_back(outcome.sweep, terms, np.zeros_like(terms))
        else:
            terms = _passed_back(outcome.sweep, np.zeros_like(terms), terms)
        roundoff = np.nan_to_num(outcome.roundoff[0]) if terms.any() else 0
        whole = outcome.absolute[0]
    if not whole > 0:
        return {}
    part, total = min(1.0, float(roundoff / whole)), terms.sum()
    by_place: defaultdict[Place | None, float] = defaultdict(float)
    for node in np.flatnonzero(terms).tolist():
        by_place[graph.places[node]] += part * float(terms[node, 0] / total)
    if part < 1:
        by_place[_place_of_divergence(case_bounds, finite, exact)] += 1 - part
    return dict(by_place)


def _passed_back(sweep: Sweep, pending: Reals, terms: Reals) -> Reals:
    """Pass the term of each node at which the graph was cut to the roundings that it came from."""
    has_pending = bool(pending.any())
    for group, local in reversed(sweep.locals):
        if not (has_pending := has_pending or bool(np.count_nonzero(local.cut))):
            continue
        own = terms[group.nodes]
        mass = pending[group.nodes] + np.where(local.cut, own, 0)
        if not mass.any():
            continue
        sizes = [x.largest for x in (local.rounding, *local.terms)]
        # Where a slope is unbounded, as that of a root at 0, the line itself is the cause
        is_steep = ~(sum(sizes) < np.inf) | (sum(sizes) == 0)
        weights = [np.where(is_steep, k == 0, size / sum(sizes)) for k, size in enumerate(sizes)]
        terms[group.nodes] = np.where(local.cut, 0, own) + mass * weights[0]
        for nodes, weight in zip(group.operands, weights[1:], strict=True):
            np.add.at(pending, nodes, mass * weight)
    return terms


def _place_of_divergence(case_bounds: CaseBounds, finite: int, exact: int) -> Place | None:
    way, test = (
        case_bounds.trace.paths[finite].way,
        case_bounds.conditions.diverging_test(finite, exact),
    )
    return way.diverged_at if test is None else way.places[test]


def obstacle(case_bounds: CaseBounds, case: Cases) -> SobitError:
    """Say where and why a case has no bound."""
    graph, pair = case_bounds.trace.graph, case_bounds.pairs[:, case.pairs]
    finite, exact = (case_bounds.trace.paths[k] for k in pair[:, 0])
    with upward():
        outcome = case_bounds(case)
        faults = case_bounds.faults(outcome.sweep, *pair)[..., 0]
        for side in (1, 0):  # what has no value over the reals comes first
            if faults[side].any():
                node = _origin(case_bounds, outcome.sweep, int(faults[side].argmax()), side)
                found = _fault(case_bounds, outcome.sweep, node, side)
                return type(found)(_at(graph.places[node], str(found)))
    fault: SobitError | None = finite.fault or exact.fault
    if fault:
        return type(fault)(f"a run may come to this: {fault}")
    if outcome.is_faulty[0]:
        place = _place_of_divergence(case_bounds, *pair[:, 0])
        return Undefined(_at(place, "this branch may flip, and the outputs then differ in shape"))
    return Undefined(
        _MAY_CANCEL if outcome.absolute[0] < np.inf else "the error is too large to enclose"
    )


def _origin(case_bounds: CaseBounds, sweep: Sweep, node: int, side: int) -> int:
    """Follow a missing value back to the node whose operands have theirs."""
    while missing := [
        x for x in case_bounds.trace.graph.operands[node] if not _has_value(sweep, x, side)
    ]:
        node = missing[0]
    return node


def _has_value(sweep: Sweep, node: int, side: int) -> bool:
    facts = sweep[[node]]
    return bool((facts.exact if side else facts.finite).is_defined.all())


def _fault(case_bounds: CaseBounds, sweep: Sweep, node: int, side: int) -> SobitError:
    graph = case_bounds.trace.graph
    name, rounding, parameter = graph.kind(node)
    if name == "input":
        [variable] = graph.variables_of(np.array([node]))
        return Overflow(f"the input {case_bounds.trace.variables.labels[variable]} may overflow")
    operands: list[Any] = [sweep[[x]] for x in graph.operands[node]]
    step = RULES[name](*operands) if parameter is None else RULES[name](parameter, *operands)
    if rounding is not None and (step.exact if side else step.finite).is_defined.all():
        return Overflow("a result may overflow")
    run, row = "" if side else " in the finite run", FUNCTIONS.get(name.removeprefix("machine_"))
    if name in _OWN_WORDS:
        return Undefined(_OWN_WORDS[name] + run)
    if row and row.outside:
        return Undefined(f"this may be {row.name} {row.outside.words}{run}")
    return Overflow("a result may overflow, or is too large to enclose")


def _at(place: Place | None, text: str) -> str:
    return text if place in (None, BUILT_IN) else f"{written(place)}: {text}"
