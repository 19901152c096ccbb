"""Explaining one error: by derivatives if they will do, and otherwise by the next best thing."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from sobit import limits, progress
from sobit.arithmetic.scalars.functions import FUNCTIONS
from sobit.arithmetic.scalars.rounding import dyadic
from sobit.arithmetic.scalars.writing import to_fraction
from sobit.execution.places import Place, written
from sobit.execution.tape import Taped
from sobit.verify.blame.amplifiers import Amplification
from sobit.verify.blame.cone import LeftOut, Rerun, cone_of
from sobit.verify.blame.secants import Secants
from sobit.verify.blame.sensitivity import Graph, Linearization, Quantity
from sobit.verify.blame.shares import Effects, PaperNames
from sobit.verify.blame.underflow import on_underflow
from sobit.verify.blame.values import rational, wide
from sobit.verify.records import SHARES_TOLERANCE, Amplifier, BlamedStep, BlameRow, Divergence

_REFINEMENTS = 4
_LARGE = 2**14  # nodes, from which doubles are tried first
_RUNAWAY = 2.0**64  # an estimate this many times the error will not come back to it
_CANCELLING = 2.0**45  # shares of this size cannot be added to within a few percent


class Target(NamedTuple):
    """An element of an output: its nodes, if it is on the tape, its true value, and its error.

    The error is None if the reference is too wide to give it. A complex element is taken along the
    direction of its error, so that shares add up to the modulus.
    """

    quantity: Quantity
    exact: Any
    error: Any


@dataclass(frozen=True)
class Blame:
    """What explains an error, under the names that `Comparison` has, and what must be said."""

    blame: list[BlameRow] = field(default_factory=list)
    blamed_step: BlamedStep | None = None
    first_order_bound: Fraction | None = None
    amplifiers: list[Amplifier] = field(default_factory=list)
    condition_bits: float | None = None
    inherent: bool = False
    note: str | None = None


def blame(
    tape: Taped,
    rerun: Rerun,
    target: Target,
    divergence: Divergence | None,
    paper_names: PaperNames,
) -> Blame:
    """Explain the error of `target`. `divergence` is where the runs parted, if they did."""
    if tape.dropped:
        size = f"{limits.TAPE_BYTES / 2**20:,.0f} MiB"
        reason = tape.why_dropped or f"the record of the run would take over {size}"
        return Blame(note=f"blame is left out: {reason}")
    decided = _decided_on(tape, divergence)
    if not target.quantity and not (decided and target.error):
        return Blame()
    progress.report("Blame")
    try:
        cone = cone_of(tape, [*(node for node, _ in target.quantity), *decided], rerun)
    except LeftOut as reason:
        return Blame(note=f"blame is left out: {reason}")
    target = target._replace(quantity=[(cone.number(k), weight) for k, weight in target.quantity])
    explainer = partial(_Explainer, target, list(map(cone.number, decided)), paper_names)
    if target.quantity and tape.number_format.within_doubles and len(cone.kept) >= _LARGE:
        with suppress(FloatingPointError), np.errstate(all="ignore", over="raise", under="raise"):
            if found := explainer(Graph(cone, np.float64)).of_output(divergence):
                return found
    with np.errstate(all="ignore"):
        if not target.quantity:
            return explainer(Graph(cone)).of_decision(divergence) or Blame()
        in_long_doubles = explainer(Graph(cone))
        return in_long_doubles.of_output(divergence) or in_long_doubles.unexplained(divergence)


def _decided_on(tape: Taped, divergence: Divergence | None) -> list[int]:
    """Return the nodes of the operands that the runs first decided on differently."""
    operands = divergence and tape.decided.get(divergence["decision"])
    if not (divergence and operands):
        return []
    return [int(each[tuple(divergence["index"])]) for each in np.broadcast_arrays(*operands)]


class _Explainer:
    def __init__(
        self, target: Target, decided: list[int], paper_names: PaperNames, graph: Graph
    ) -> None:
        self._graph, self._target, self._names = graph, target, paper_names
        self._decided = decided
        self._unit = dyadic(1, -graph.tape.number_format.bits)
        scaled = np.array([abs(target.exact), (target.error or 0) / self._unit])
        self._size, self._error = wide(scaled)

    @cached_property
    def _first_order(self) -> tuple[Effects, Fraction | None]:
        quantity = self._target.quantity
        effects = Effects(Linearization(self._graph, quantity))
        if len(quantity) == 1:
            return effects, self._bound([effects])
        # Other roundings may point a complex error anywhere
        parts = [Effects(Linearization(self._graph, [(k, 1)])) for k, _ in quantity]
        return effects, self._bound(parts)

    def of_output(self, divergence: Divergence | None) -> Blame | None:
        """Explain the output's error, or else what arrives where first order fails."""
        effects, bound = self._first_order
        if not self._target.error or effects.add_up_to(self._error):
            found = self._explained(effects, self._graph.values.approximate)
            return replace(found, first_order_bound=bound)
        if self._graph.dtype is np.float64 and effects.worst_case > _CANCELLING * abs(self._error):
            return None  # the shares may only lack digits
        other = self.of_decision(divergence) if divergence else self._by_secants()
        return other and self._with_bound_if_it_holds(other)

    def _with_bound_if_it_holds(self, found: Blame) -> Blame:
        bound = self._first_order[1]
        holds = bound is not None and bound >= abs(self._target.error)
        return replace(found, first_order_bound=bound if holds else None)

    def of_decision(self, divergence: Divergence | None) -> Blame | None:
        """Blame the quantity that the runs first decided on differently."""
        if not (divergence and self._decided):
            return None
        nodes = np.array(self._decided)
        weights: list[Any] = [1, -1]
        if divergence["kind"] == "arctan2":  # y alone crosses the cut, but x too leaves the origin
            weights[1] = int(0 in (divergence["exact"], divergence["finite"]))
        elif divergence["kind"] in FUNCTIONS:  # the quotient x / y moves as x - (x / y) * y does
            weights[1] = -np.divide(*self._graph.values.approximate(nodes))
        quantity = list(zip(nodes.tolist(), weights, strict=False))
        place = divergence["file"], divergence["line"], ""
        note = (
            f"first order fails at the decision on {written(place)}, so blame is for the error in"
            " what is decided on there; replay gives the roundoff along the finite run's path"
        )
        linear = Linearization(self._graph, quantity)
        if not linear.singular and (found := self._of_step(linear, place, "decision", note)):
            return found
        secants = Secants(self._graph, quantity)
        for _ in range(_REFINEMENTS):
            linear = secants.refine()
        return self._of_step(linear, place, "decision", note) or self._of_first_break(secants)

    def _by_secants(self) -> Blame | None:
        quantity = self._target.quantity
        secants = Secants(self._graph, quantity)
        error = np.ldexp(self._error, -self._graph.tape.number_format.bits)

        def explained() -> Any:
            return sum(weight * secants.errors[node] for node, weight in quantity) / error

        for _ in range(_REFINEMENTS):
            if not abs(explained()) < _RUNAWAY:
                break
            linear = secants.refine()
            if abs(explained() - 1) <= SHARES_TOLERANCE / 2:
                note = (
                    "derivatives in the finite run do not explain the error, so blame takes each"
                    " step's slope between its finite and its true operands"
                )
                found = self._explained(Effects(linear), secants.true_values)
                return replace(found, note=". Also, ".join(filter(None, [found.note, note])))
        return self._of_first_break(secants)

    def _of_first_break(self, secants: Secants) -> Blame | None:
        if (found := secants.first_break()) is None:
            return None
        number, operand = found
        if (place := list(self._graph.places)[number]) is None:
            return None
        note = (
            f"first order fails at {written(place)}, so blame is for the error that arrives there"
        )
        return self._of_step(Linearization(self._graph, [(operand, 1)]), place, "operand", note)

    def _of_step(
        self,
        linear: Linearization,
        place: Place,
        kind: Literal["decision", "operand"],
        note: str,
    ) -> Blame | None:
        """Share out the error that first order gives a quantity, whose true error is not known."""
        effects = Effects(linear)
        rows = effects.rows(effects.total, self._names)
        if not rows:
            return None
        values = self._graph.values.approximate
        amplifiers = Amplification(effects, values, np.longdouble(0)).amplifiers()
        step = BlamedStep(file=place[0], line=place[1], kind=kind)
        return Blame(rows, step, amplifiers=amplifiers, note=note)

    def _explained(self, effects: Effects, values: Any) -> Blame:
        amplification = Amplification(effects, values, self._size)
        amplifiers = amplification.amplifiers()
        magnified = amplifiers[0]["bits"] if amplifiers else 0
        condition_bits, inherent = amplification.conditioning(self._error, magnified)
        return Blame(
            effects.rows(self._error, self._names) if self._target.error else [],
            amplifiers=amplifiers,
            condition_bits=condition_bits,
            inherent=inherent,
            note=on_underflow(effects.linear, self._error) if self._target.error else None,
        )

    def unexplained(self, divergence: Divergence | None) -> Blame:
        """Give the shares of first order, and say that they do not add up."""
        return self._with_bound_if_it_holds(self._bare_shares(self._first_order[0], divergence))

    def _bare_shares(self, effects: Effects, divergence: Divergence | None) -> Blame:
        total = float(effects.total / self._error)
        if not np.isfinite(total):
            return Blame(note="blame is left out: first order fails, with shares beyond any float")
        advice = "; replay leaves the branch out" if divergence else ""
        note = (
            f"the blame shares add up to {total + 0:.3g}, not to 1: first order fails here, and"
            f" they do not explain the error{advice}"
        )
        if abs(effects.by_place).max(initial=0) > _CANCELLING * abs(effects.total - self._error):
            note += "; they may cancel in more digits than they have"
        return Blame(effects.rows(self._error, self._names), note=note)

    def _bound(self, parts: list[Effects]) -> Fraction | None:
        worst_case = np.hypot.reduce([part.worst_case for part in parts])
        known = self._graph.tape.has_worst_case and np.isfinite(worst_case)
        if not known or any(part.linear.singular for part in parts):
            return None
        return to_fraction(rational(worst_case) * self._unit)
