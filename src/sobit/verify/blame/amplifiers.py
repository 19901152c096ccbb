"""The lines that magnify roundoff, and how far the problem itself does.

A step z magnifies the relative error of its operand x by |dz/dx * x / z|. To see what a line does,
each of its factors above 1 is cut down to 1, and the first-order bound is found again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sobit.execution.spans import Indices, Span, add_at, at, nonzero, put
from sobit.verify.blame.batches import CHUNK, ENTRIES
from sobit.verify.blame.sensitivity import Edges
from sobit.verify.blame.shares import Effects, products
from sobit.verify.blame.values import Wide
from sobit.verify.records import NOTABLE_BITS, Amplifier

_MOST_TRIED = 8  # lines; each costs a backward pass
_LEAST_PART = 1 / 8  # of the bound, that must pass through a line for it to be tried
_JUST_ABOVE_ONE = 1 + 2.0**-20  # a factor below this is 1 but for the roundoff in it
_DERIVATIVE_BITS = 52  # the backward pass reads its values as doubles


class _Cuts(NamedTuple):
    """The positions of the edges that magnify, their lines, and the slopes that would not."""

    positions: Indices
    lines: Indices
    slopes: Wide


class Amplification:
    """How a quantity of this `size` depends on roundoff. `values` gives those of any nodes.

    `bound` is its first-order bound without the inputs' rounding, in units of 2**-bits.
    """

    def __init__(
        self, effects: Effects, values: Callable[[Indices], Wide], size: np.longdouble
    ) -> None:
        self._linear, self._values, self._size = effects.linear, values, size
        self._allowances = effects.allowances
        self.bound = self._bound(self._linear.sensitivities)
        graph, node = self._linear.graph, self._linear.quantity[0][0]
        tape, on_tape = graph.tape, graph.cone.kept[np.array([node])]
        self._unit = tape.allowance(on_tape, np.ones(1, np.longdouble))[0]
        self._precision = tape.number_format.bits - float(np.log2(self._unit))

    def amplifiers(self) -> list[Amplifier]:
        """Return the lines that matter, alone or together, the largest first."""
        if not 0 < self.bound < np.inf:
            return []
        numbers: dict[tuple[str, int], int] = {}
        places = self._linear.graph.places
        line_of = np.array([numbers.setdefault(p[:2], len(numbers)) if p else -1 for p in places])
        cuts = [self._cuts(edges, line_of) for edges in self._linear.edges]
        falls = {line: self._fall(cuts, [line]) for line in self._candidates(cuts, len(numbers))}
        named = [line for line, bits in falls.items() if bits >= NOTABLE_BITS / 2]
        if max(falls.values(), default=0) < NOTABLE_BITS:
            # Lines side by side hide each other: mending one of k gains only log2(k / (k - 1))
            named = [line for line, bits in falls.items() if bits >= _LEAST_PART]
            if len(named) < 2 or self._fall(cuts, named) < NOTABLE_BITS:
                return []
        lines = list(numbers)
        named.sort(key=lambda line: -falls[line])
        return [Amplifier(file=lines[k][0], line=lines[k][1], bits=falls[k]) for k in named]

    def conditioning(self, error: np.longdouble, magnified: float) -> tuple[float | None, bool]:
        """Return the bits that rounding the inputs can cost, and whether they explain the loss.

        The bits are log2 of the condition number: the relative one in floating point, else the
        absolute one. They are None where the derivatives cannot be told from their own roundoff.
        `error` is the one seen, and `magnified` the bits of the first amplifier.
        """
        graph, sensitivities = self._linear.graph, self._linear.sensitivities
        floating = graph.tape.number_format.floating
        from_inputs = np.longdouble(0)
        for batch in graph.batches(sensitivities, ENTRIES.__contains__):
            nodes = at(batch.nodes, nonzero(np.asarray(batch.places) == graph.places[None]))
            sizes = graph.values.approximate(nodes) if floating else 1
            from_inputs += abs(at(sensitivities, nodes) * sizes).sum() * self._unit
        noise = self.bound * 2.0 ** (2 - min(self._precision, _DERIVATIVE_BITS))
        condition = from_inputs / (self._unit * (self._size if floating else 1))
        if not (from_inputs > noise and np.isfinite(condition)):
            return None, False
        bits = max(0.0, float(np.log2(condition)))
        # A worst case grows with the number of steps, also in a stable algorithm. So it is enough
        # that no line magnifies more than the problem does, if the error seen bears that out.
        worst = abs(error) if magnified <= bits + 1 else self.bound
        is_inherent = min(worst, self.bound) <= from_inputs * 2**NOTABLE_BITS
        return bits, bool(bits >= NOTABLE_BITS and is_inherent)

    def _bound(self, sensitivities: Wide) -> np.longdouble:
        chunks = (slice(start, start + CHUNK) for start in range(0, len(sensitivities), CHUNK))
        parts = [products(abs(sensitivities[k]), self._allowances[k]).sum() for k in chunks]
        return np.longdouble(sum(parts))

    def _cuts(self, edges: Edges, line_of: NDArray[Any]) -> _Cuts | None:
        places = edges.places
        if type(places) is Span:
            lines: Indices = Span(int(line_of[places[0]]) if places[0] >= 0 else -1, len(places), 0)
            positions: Indices = Span(0, len(places) * (lines[0] >= 0))
        else:
            lines = np.where(places >= 0, line_of[places], -1)
            positions = nonzero(lines >= 0)
        if not len(positions):
            return None
        results, operands, slopes, _, _ = edges.part(positions)
        factors = abs(slopes * self._values(operands) / self._values(results))
        if not len(large := nonzero(factors > _JUST_ABOVE_ONE)):
            return None
        positions = at(positions, large)
        return _Cuts(positions, at(lines, positions), at(slopes, large) / at(factors, large))

    def _candidates(self, cuts: Sequence[_Cuts | None], count: int) -> list[int]:
        """Return the lines at which the bound starts to fall fastest as their slopes are cut.

        The bound is the error when every rounding is as bad as it may be. So one forward pass of
        those roundings gives its derivative with respect to every slope.
        """
        if not any(cuts):
            return []
        sensitivities = self._linear.sensitivities
        errors = self._linear.pass_forward(np.copysign(self._allowances, sensitivities))
        rates = np.zeros(count, errors.dtype)
        for edges, cut in zip(self._linear.edges, cuts, strict=True):
            if cut:
                results, operands, slopes, _, _ = edges.part(cut.positions)
                changes = at(sensitivities, results) * (slopes - cut.slopes) * at(errors, operands)
                add_at(rates, cut.lines, changes)
        parts = abs(rates) / self.bound
        return [k for k in np.argsort(-parts)[:_MOST_TRIED].tolist() if parts[k] >= _LEAST_PART]

    def _fall(self, cuts: Sequence[_Cuts | None], lines: list[int]) -> float:
        """Return the bits by which the bound falls if these lines do not magnify."""
        rest = self._bound(self._linear.pass_back(self._with_cuts(cuts, lines)))
        # If everything cancelled to 0 nothing is left, but the true result would still be rounded
        rest = rest or self._size * self._unit
        return float(np.log2(self.bound / rest)) if rest else self._precision

    def _with_cuts(self, cuts: Sequence[_Cuts | None], lines: list[int]) -> Iterator[Edges]:
        for edges, cut in zip(self._linear.edges, cuts, strict=True):
            if cut and len(chosen := _on_lines(cut.lines, lines)):
                slopes = edges.slopes.copy()
                put(slopes, at(cut.positions, chosen), at(cut.slopes, chosen))
                yield edges._replace(slopes=slopes)
            else:
                yield edges


def _on_lines(own: Indices, lines: list[int]) -> Indices:
    """Return the positions at which `own` has one of these lines."""
    if type(own) is Span:
        return Span(0, len(own) * (own[0] in lines))
    return nonzero((own[:, np.newaxis] == lines).any(axis=1))
