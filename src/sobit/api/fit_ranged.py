"""A fit whose values vary over ranges.

Its decisions depend on the points alone, so a proof simply runs them. What is left is linear in
the values, but for the norm.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from sobit.arithmetic import Backend
from sobit.execution.subject import Enter, Subject
from sobit.sobolev.practical import lp
from sobit.verify.bound.norms import traced_norm
from sobit.verify.bound.ranges import Range

if TYPE_CHECKING:
    from sobit.api.fit_problem import FitProblem


@dataclass(frozen=True, eq=False)
class RangedFit:
    """The problem's points and queries, with one range for each value."""

    problem: FitProblem
    ranges: Range
    p: Fraction
    names = ("values",)

    @property
    def name(self) -> str:
        return self.problem.name

    @property
    def inputs(self) -> tuple[Any, ...]:
        return (self.ranges,)

    def __getattr__(self, name: str) -> Any:
        if name in ("notes", "paper_names", "input_bits", "points", "scope"):
            return getattr(self.problem, name)
        raise AttributeError(name)

    def at(self, inputs: tuple[Any, ...]) -> Subject:
        return self.problem.with_values(*inputs)

    def for_proof(self, inputs: tuple[Any, ...]) -> Subject:
        return _Traced(self.name, self.at(inputs), self.p)


@dataclass(frozen=True, eq=False)
class _Traced:
    name: str
    problem: Subject
    p: Fraction

    def run(self, backend: Backend, enter: Enter) -> dict[str, Any]:
        outputs: dict[str, Any] = self.problem.run(backend, enter)
        outputs["norm"] = traced_norm(
            outputs["functionals"],
            self.p,
            lambda x: lp.norm(x, self.p),
            lambda x, known: lp.scaled_norm(x, self.p, known),
        )
        return outputs
