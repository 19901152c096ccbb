"""The backend that runs a subject on whole ranges at once, and writes down its graph."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from sobit.arithmetic import Array, Backend
from sobit.arithmetic.core.primitives import Integers, Storage
from sobit.arithmetic.scalars.rounding import dyadic
from sobit.arithmetic.scalars.writing import each
from sobit.errors import Inexact, Overflow, SobitError, Undecided, Undefined, Unsupported
from sobit.execution.decisions import DecisionLog
from sobit.execution.mixed import Mixed
from sobit.execution.places import Place, running_place
from sobit.execution.watched import Purpose, Watched
from sobit.verify.bound.branching import Way
from sobit.verify.bound.graph import Constant
from sobit.verify.bound.modelling import Model, rounding_of
from sobit.verify.bound.printing import is_only_shown
from sobit.verify.bound.ranges import numbers_of

KNOWN = -1

_SHOWN = "a number is printed or logged: the proof assumes that the program does not read that back"
_USED_AS_TEXT = (
    "a number becomes text here, and a result may depend on that text, which no proof can follow."
    " To round, use round(x, digits); to show a number, format it inside print(...)"
)


class Stored(NamedTuple):
    """An array of the recorder. Where a node is `KNOWN`, no range has reached the element, and the
    two runs' own numbers are beside it. Elsewhere those are 0, and mean nothing.
    """

    finite: Storage
    exact: Storage
    nodes: Any


def _elementwise(name: str) -> Callable[..., Storage]:
    def operate(self: Recorder, *xs: Stored) -> Stored:
        if self._folds(xs):
            return self._fold(name, xs)
        model, nodes = self._operands(xs)
        return self.ranged(self._modelled(model.elementwise, name, *nodes))

    return operate


def _reading(name: str) -> Callable[..., Any]:
    def read(self: Recorder, x: Stored) -> Any:
        self._before_reading(x, self._unnoted)
        return getattr(Watched, name)(self, x.finite)

    return read


class Recorder(Watched):
    """Simply runs what no range reaches, on `finite` and on `exact`. The rest becomes nodes.

    If it `defers_faults`, an array's element that has no value stops the run only when it is
    needed, as in the user's own code.
    """

    def __init__(
        self, way: Way, finite: Watched, exact: Watched, log: DecisionLog, defers_faults: bool
    ) -> None:
        super().__init__(finite.inner, log, finite.rounded_by)
        self.way, self._finite, self._exact, self._defers_faults = way, finite, exact, defers_faults
        self._mixed = self.inner if isinstance(self.inner, Mixed) else None
        self._zero = Stored(finite.enter(0, 1, 0), exact.enter(0, 1, 0), KNOWN)
        self._is_rounding = True
        self._singles: dict[int, tuple[Stored, int]] = {}
        self._literals: dict[Any, Stored] = {}

    def refuse(self, message: str) -> NoReturn:
        self.stop(Unsupported(message))

    def stop(self, error: SobitError) -> NoReturn:
        """Keep the first refusal, which a caller would reword as its own."""
        if isinstance(self.failure, Unsupported):
            raise self.failure
        super().stop(error)

    def _modelled(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """Take a step of the proof. If it is refused, the subject must not catch that."""
        try:
            return step(*arguments)
        except Unsupported as error:
            self.stop(error)

    @contextmanager
    def unrounded(self) -> Iterator[None]:
        """Take the steps inside the block to be exact in both runs."""
        before, self._is_rounding = self._is_rounding, False
        try:
            yield
        finally:
            self._is_rounding = before

    # What no range has reached

    def _folds(self, xs: tuple[Stored, ...]) -> bool:
        return self._is_rounding and all(map(is_known, xs))

    def _fold(self, name: str, xs: tuple[Stored, ...], before: Any = (), after: Any = ()) -> Stored:
        def compute(side: int, backend: Backend) -> Storage:
            return getattr(backend, name)(*before, *[x[side] for x in xs], *after)

        return self._known(*self._on_both(compute))

    def _on_both(self, compute: Callable[[int, Any], Any]) -> list[Any]:
        """Compute in both runs. If one alone fails they part, which the subject must not catch."""
        results, faults = [], []
        for side, backend in enumerate((self._finite, self._exact)):
            try:
                results.append(compute(side, backend))
            except (Overflow, Undefined) as error:
                faults.append(error)
            except (Inexact, Undecided) as error:
                self.stop(error)
        if len(faults) == 1 or any(isinstance(each, Overflow) for each in faults):
            self.stop(faults[0])
        if faults:
            raise faults[0]
        return results

    def _known(self, finite: Storage, exact: Storage) -> Stored:
        """Lay the three parts out alike, so that the same moves are views of them all."""
        if not (shape := self.inner.shape(finite)):
            return Stored(finite, exact, KNOWN)
        if len(shape) > 1:
            finite = self.inner.move(np.ascontiguousarray, finite)
            exact = self._exact.move(np.ascontiguousarray, exact)
        return Stored(finite, exact, np.full(shape, KNOWN))

    def input(self, values: Any) -> Array:
        if (numbers := numbers_of(values)) is not None:  # what stands for a range may not fit
            values = np.where(numbers < 0, np.array(values, object), 0)[()]
        finite, exact = self._on_both(lambda _, backend: backend.input(values))
        stored = self._known(finite.storage, exact.storage)
        if numbers is None:
            result = Array(self, stored)
            result.altered = finite.altered
            return result
        rounding = rounding_of(self._mixed.widest if self._mixed else self.inner)
        nodes, is_rounded = np.full(numbers.shape, KNOWN), self.rounded_by is not None
        variables = numbers[numbers >= 0].tolist()
        inputs = [self.way.graph.input(k, rounding, is_rounded) for k in variables]
        nodes[numbers >= 0] = self.way.ran(np.array(inputs))
        return Array(self, stored._replace(nodes=single_as_int(nodes)))

    def enter(self, numerators: Integers, denominators: Integers, exponents: Integers) -> Storage:
        given = numerators, denominators, exponents
        if self._is_rounding and (self._mixed or not all(type(x) is int for x in given)):
            return self._fold("enter", (), given)
        if self._is_rounding:  # a loop enters the same few again and again
            if given not in self._literals:
                self._literals[given] = self._fold("enter", (), given)
            return self._literals[given]
        parts = (np.array(x, object) for x in given)
        nodes = each(lambda p, q, e: self.way.rational(dyadic(p, e) / q), *parts)
        return self.ranged(nodes.astype(np.int64))

    # What a range has reached

    def ranged(self, nodes: Any) -> Stored:
        if type(nodes) is int or not np.ndim(nodes):
            return Stored(self._zero.finite, self._zero.exact, int(nodes))
        zeros = self.move(lambda a: np.broadcast_to(a, nodes.shape).copy(), self._zero)
        return zeros._replace(nodes=np.array(nodes, order="C"))  # type: ignore[no-any-return]

    def nodes(self, x: Stored, place: Place | None) -> Any:
        """Return an array's nodes, with constants for the elements that are known."""
        if type(x.nodes) is int:
            if x.nodes == KNOWN and id(x) not in self._singles:
                self._singles[id(x)] = x, self.way.ran(self._constants(x, place)[0])
            return self._singles[id(x)][1] if x.nodes == KNOWN else x.nodes
        if not (marks := x.nodes == KNOWN).any():
            return x.nodes
        nodes = x.nodes.copy()
        nodes[marks] = self.way.ran(np.array(self._constants(self.take(x, marks), place)))
        return nodes

    def _constants(self, known: Stored, place: Place | None) -> list[int]:
        finite, exact = self.inner.rationals(known.finite), self._exact.rationals(known.exact)
        radii = self._exact.radii(known.exact).flat if self._exact.bits else [0] * exact.size
        return [
            self.way.graph.constant(Constant(value, rounded, mpq(radius)), place)
            for value, rounded, radius in zip(exact.flat, finite.flat, radii, strict=True)
        ]

    def _operands(self, xs: tuple[Stored, ...], is_strict: bool = False) -> tuple[Model, list[Any]]:
        """Return the running line's arithmetic, and the operands as it takes them."""
        place = running_place()
        nodes = [self.nodes(x, place) for x in xs]
        backend = self._mixed.backend_at(place) if self._mixed else self.inner
        defers_faults = (
            self._defers_faults and not is_strict and any(type(x) is not int for x in nodes)
        )
        model = Model(self.way, backend if self._is_rounding else None, place, defers_faults)
        if self._mixed and self._is_rounding:
            nodes = [model.step("round", x) for x in nodes]
        return model, nodes

    add, subtract, multiply, divide = map(_elementwise, ("add", "subtract", "multiply", "divide"))
    negative, absolute, sign = map(_elementwise, ("negative", "absolute", "sign"))
    maximum, minimum = map(_elementwise, ("maximum", "minimum"))
    enter_doubles, encode, decode = Backend.enter_doubles, Backend.encode, Backend.decode

    def _primitive(self, name: str, xs: tuple[Stored, ...], *rest: Any) -> Stored:
        if self._folds(xs):
            return self._fold(name, xs, after=rest)
        model, nodes = self._operands(xs, is_strict=True)
        return self.ranged(self._modelled(getattr(model, name), *nodes, *rest))

    def scale(self, x: Storage, exponents: Integers) -> Storage:
        return self._primitive("scale", (x,), exponents)

    def whole_power(self, x: Storage, exponent: int) -> Storage:
        return self._primitive("whole_power", (x,), exponent)

    def segment_sum(self, x: Storage, bounds: NDArray[np.int64]) -> Storage:
        return self._primitive("segment_sum", (x,), bounds)

    def matmul(self, x: Storage, y: Storage) -> Storage:
        return self._primitive("matmul", (x, y))

    def function(self, name: str, *xs: Storage) -> Storage:
        if self._folds(xs):
            return self._fold("function", xs, before=(name,))
        if not xs:
            [_, exact] = self._on_both(lambda side, backend: side and backend.function(name))
            value, radius = self._exact.rationals(exact)[()], mpq(self._exact.radii(exact)[()])
            constant = Constant(value, value, radius, radius)
            return self.ranged(self.way.ran(self.way.graph.constant(constant, None)))
        model, nodes = self._operands(xs)
        return self.ranged(self._modelled(model.elementwise, name, *nodes))

    piecewise = Backend.piecewise

    def rounded_once(self, formula: Callable[..., Array], *operands: Array) -> Array:
        if any(x.backend.is_complex for x in operands):
            self.refuse("sobit cannot yet prove a bound for this function of complex numbers")
        xs = tuple(x.storage for x in operands)
        if self._folds(xs):
            return Array(self, self._known(*self._on_both(partial(_rounded_once, formula, xs))))
        formula(*operands)  # a finite run takes these steps too, and any of them may overflow
        model, nodes = self._operands(xs, is_strict=True)
        with self.unrounded():
            true = self.nodes(formula(*(Array(self, self.ranged(x)) for x in nodes)).storage, None)
        # An irrational result is rounded from an enclosure, of four times the bits and 64 more
        sizes = [self.way.enclosures(x)[0].largest.max(initial=0) for x in nodes]
        exponent = int(np.frexp(np.nan_to_num(np.max(sizes), nan=np.inf))[1])
        doubt = Constant(mpq(0), mpq(0), 0, dyadic(1, exponent - 4 * (self.bits or 0) - 32))
        if self.way.graph.is_irrational(true, nodes):
            own = self.way.graph.constant(doubt, None, tuple(np.ravel(true)))  # two do not cancel
            true = model.unrounded.step("add", true, self.way.ran(own))
        return Array(self, self.ranged(model.step("round", true)))

    def from_balls(self, balls: NDArray[np.object_]) -> Array:
        both = self._on_both(lambda _, backend: backend.from_balls(balls).storage)
        return Array(self, self._known(*both))

    def iterates(self, algorithm: str, work: int) -> bool:
        self.refuse(f"no bound can be proved for {algorithm}, since it iterates until it converges")

    def taken_for_numbers(self, *xs: Storage) -> None:
        for x in xs:
            self.way.ran(np.asarray(x.nodes)[x.nodes != KNOWN])

    def nonfinite(self, x: Storage) -> NDArray[np.int8]:
        self.taken_for_numbers(x)
        return super().nonfinite(x)

    def is_all_finite(self, x: Storage) -> bool:
        self.taken_for_numbers(x)
        return True

    # Moving and looking

    def shape(self, x: Storage) -> tuple[int, ...]:
        return () if type(x.nodes) is int else x.nodes.shape

    def move(self, rearrange: Callable[..., NDArray[Any]], *xs: Storage) -> Storage:
        return Stored(
            self.inner.move(rearrange, *(x.finite for x in xs)),
            self._exact.move(rearrange, *(x.exact for x in xs)),
            single_as_int(rearrange(*(np.asarray(x.nodes) for x in xs))),
        )

    def take(self, x: Storage, index: Any) -> Storage:
        nodes = single_as_int(np.asarray(x.nodes)[index])
        return Stored(self.inner.take(x.finite, index), self._exact.take(x.exact, index), nodes)

    def put(self, x: Storage, index: Any, values: Storage) -> None:
        self.inner.put(x.finite, index, values.finite)
        self._exact.put(x.exact, index, values.exact)
        x.nodes[index] = values.nodes

    def plain(self, x: Array) -> Array:
        return super().plain(x) if x.backend.is_complex else Array(self.inner, x.storage.finite)

    fractions, rationals, radii = map(_reading, ("fractions", "rationals", "radii"))
    doubles = _reading("doubles")

    def _before_reading(self, x: Stored, purpose: Purpose | None) -> None:
        """What is read is the finite run's number, or 0 for a range. Nothing may depend on that."""
        if purpose == "hash" and not (is_known(x) and self._is_alike(x)):
            self.refuse("a number that may be rounded is a key of a set, a dict or a cache")
        if purpose == "text" and not (is_known(x) and self._is_alike(x)):
            if not is_only_shown():
                self.refuse(_USED_AS_TEXT)
            self.remark(_SHOWN)
        elif purpose != "check" and not is_known(x):
            self.refuse("numbers are read out of the backend, so that what follows is not measured")

    def _is_alike(self, known: Stored) -> bool:
        return np.array_equal(
            self.inner.rationals(known.finite), self._exact.rationals(known.exact)
        )

    def strings(self, x: Storage) -> NDArray[np.object_]:
        self._before_reading(x, "text")
        return np.where(x.nodes == KNOWN, self.inner.strings(x.finite), "(a range)").astype(object)


def is_known(x: Stored) -> bool:
    return x.nodes == KNOWN if type(x.nodes) is int else bool((x.nodes == KNOWN).all())


def single_as_int(nodes: Any) -> Any:
    return nodes if np.ndim(nodes) else int(nodes)


def _rounded_once(formula: Any, xs: tuple[Stored, ...], side: int, backend: Backend) -> Storage:
    return backend.rounded_once(formula, *(Array(backend, x[side]) for x in xs)).storage
