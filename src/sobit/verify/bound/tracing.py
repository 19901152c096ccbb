"""The decisions of a subject that runs on whole ranges."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from sobit.arithmetic import Array
from sobit.arithmetic.core.coercion import compact
from sobit.arithmetic.core.masks import OpenMask
from sobit.arithmetic.core.primitives import Relation, Storage
from sobit.arithmetic.scalars.rounding import dyadic
from sobit.arithmetic.scalars.writing import each
from sobit.errors import StepLimit, Undecided
from sobit.execution.places import Place, running_place
from sobit.verify.bound.branching import SIGNS, Option
from sobit.verify.bound.modelling import Model
from sobit.verify.bound.recording import KNOWN, Recorder, Stored, is_known, single_as_int

_FEW_OUTCOMES = 2  # which are simply decided, since a path knows more than a mask does
_QUOTIENTS = ("floor_divide", "mod", "fmod", "remainder")


class Tracer(Recorder):
    """A recorder that also decides. Where the ranges leave an outcome open, its way chooses."""

    _decisions = 0

    def function(self, name: str, *xs: Storage) -> Storage:
        if name not in _QUOTIENTS or self._folds(xs):
            return super().function(name, *xs)
        model, nodes = self._operands(xs)
        return self.ranged(self._remainder(name, model, *nodes))

    def _remainder(self, name: str, model: Model, x: Any, y: Any) -> Any:
        """Choose the whole quotient. What is left of the function is then a plain formula."""
        exactly, place = model.unrounded, running_place()
        ratio = exactly.step("divide", x, y)
        whole = self._whole_parts(ratio, place).astype(object)
        if name in ("fmod", "remainder"):
            rest = exactly.step("subtract", ratio, self._rationals(whole))
            if name == "fmod":
                whole = whole + (self._outcomes(">", rest, self.way.rational(0)) & (whole < 0))
            else:
                half, is_odd = self.way.rational(mpq(1, 2)), whole % 2 == 1
                is_tie = self._outcomes("==", rest, half)
                whole = whole + (self._outcomes(">", rest, half) | (is_tie & is_odd))
        if name == "floor_divide":
            return model.step("round", self._rationals(whole))
        return model.step("subtract", x, exactly.step("multiply", y, self._rationals(whole)))

    def _rationals(self, values: Any) -> Any:
        return single_as_int(each(self.way.rational, np.asarray(values, object)).astype(np.int64))

    def _deciding(self, name: str, xs: tuple[Stored, ...], *before: Any) -> Any:
        """Return a decision on known numbers, or None if it has to be taken on nodes."""
        self._decisions += 1
        if self._decisions > self.log.limit:
            self.stop(StepLimit(f"the run had not ended after {self.log.limit:,} decisions"))
        if not self._folds(xs):
            return None
        try:
            exact = getattr(self._exact, name)(*before, *[x.exact for x in xs])
        except Undecided:
            return None
        finite = getattr(self._finite, name)(*before, *[x.finite for x in xs])
        if np.array_equal(finite, exact):
            return finite
        options = [Option(finite, True, False), Option(exact, False, True)]
        return self.way.choose(options, running_place())

    def _compared(self, *xs: Stored) -> list[Any]:
        if self._mixed and self._mixed.assigned(running_place()):
            return self._operands(xs, is_strict=True)[1]
        return [self.nodes(x, running_place()) for x in xs]

    def _outcomes(self, relation: Relation, x: Any, y: Any) -> NDArray[np.bool_]:
        place = running_place()
        tests = Model(self.way, None, place).step("subtract", x, y)
        return self.way.outcomes(tests, SIGNS[relation], place)

    def decide(self, relation: Relation, x: Storage, y: Storage) -> NDArray[np.bool_]:
        if (outcome := self._deciding("decide", (x, y), relation)) is not None:
            return outcome  # type: ignore[no-any-return]
        place, signs = running_place(), SIGNS[relation]
        tests = Model(self.way, None, place).step("subtract", *self._compared(x, y))
        decide = partial(self.way.outcomes, tests, signs, place)
        if (
            not np.ndim(tests)
            or np.size(tests) <= _FEW_OUTCOMES
            or self.way.count_open(tests, signs) <= _FEW_OUTCOMES
        ):
            return decide()
        return OpenMask(tests.shape, decide, partial(self._select, tests, signs))  # type: ignore[return-value]

    def _select(self, tests: Any, signs: int, x: Array, y: Array) -> Array | None:
        if not (x.backend is y.backend is self):
            return None
        place = running_place()
        choices = (self.nodes(each.storage, place) for each in (x, y))
        model = Model(self.way, None, place, self._defers_faults)
        return Array(self, self.ranged(model.select(signs, tests, *choices)))

    def floor(self, x: Storage) -> NDArray[Any]:
        outcome = self._deciding("floor", (x,))
        return (
            self._whole_parts(self._compared(x)[0], running_place()) if outcome is None else outcome
        )

    def floor_log2(self, x: Storage) -> NDArray[np.int64]:
        if (outcome := self._deciding("floor_log2", (x,))) is not None:
            return outcome  # type: ignore[no-any-return]
        place = running_place()
        sizes = Model(self.way, None, place).step("absolute", *self._compared(x))
        exponents = self._located(sizes, _floor_log2, partial(dyadic, 1), place)
        return exponents.astype(np.int64)

    def _whole_parts(self, nodes: Any, place: Place) -> NDArray[Any]:
        return compact(self._located(nodes, lambda x: int(np.floor(x)), mpq, place))

    def _located(
        self, nodes: Any, piece: Callable[[Any], int], edge: Callable[[int], Any], place: Place
    ) -> NDArray[np.object_]:
        """Decide on which piece each node lies, where piece k begins at edge(k)."""
        finite, exact = self.way.enclosures(self.way.ran(nodes))
        both = finite.hull(exact)
        try:
            pieces = [
                (piece(a), piece(b)) for a, b in zip(both.low.flat, both.high.flat, strict=True)
            ]
        except (ValueError, OverflowError):
            self.refuse("the ranges set no limit to the whole number that is taken here")
        pairs = zip(np.ravel(nodes).tolist(), pieces, strict=True)
        found = [self._modelled(self.way.locate, node, *ends, edge, place) for node, ends in pairs]
        return np.array(found, object).reshape(np.shape(nodes))

    def exponent_hint(self, x: Storage) -> NDArray[np.int64]:
        hints = np.array(self.inner.exponent_hint(x.finite))
        if not is_known(x):
            sizes = self.way.enclosures(np.asarray(x.nodes)[x.nodes != KNOWN])[0]
            least, most = np.frexp(sizes.least)[1], np.frexp(sizes.largest)[1]
            if not ((sizes.least > 0) & sizes.is_defined & (least == most)).all():
                self.refuse("this routine scales by the size of its operand, which varies too much")
            hints[x.nodes != KNOWN] = most.ravel()
        return hints

    def estimate(self, x: Array) -> NDArray[Any]:
        self.refuse("this routine makes a choice that no proof can follow")


def _floor_log2(x: Any) -> int:
    if not 0 < x < np.inf:
        raise ValueError
    return int(np.frexp(x)[1]) - 1
