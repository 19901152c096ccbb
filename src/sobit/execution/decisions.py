"""The log of a run's decisions: writing it, and replaying it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sobit.errors import SobitError, StepLimit, Undecided, Undefined
from sobit.execution.places import Place, running_place


class Unreplayable(SobitError):
    """The reference did not come to the decisions that it was to replay."""


class _Packed(NamedTuple):
    """An array of outcomes, in a bit each if they are truth values, and comparable by ==."""

    shape: tuple[int, ...]
    dtype: str
    data: bytes | tuple[int, ...]


Outcome: TypeAlias = bool | int | _Packed
Decision: TypeAlias = tuple[Place, str, Outcome]

EITHER = 3
"""An outcome of "sign" or "arctan2" that agrees with every other."""

RIGHT = 2
"""The outcome of "arctan2" for x > 0. No jump parts it from either side of the cut, 1 and -1."""


class DecisionLog:
    """Lets a run take its own decisions, at most `limit` of them, and remembers each.

    Once `closed`, it lets decisions pass unrecorded. `failure` is why one could not be taken.
    """

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.decisions: list[Decision] = []
        self.closed = False
        self.failure: SobitError | None = None
        self._known: dict[Decision, Decision] = {}

    def take(self, kind: str, decide: Callable[..., NDArray[Any]], *operands: Any) -> NDArray[Any]:
        if self.closed:
            return decide(*operands)
        try:
            return self._take(running_place(), kind, decide, operands)
        except (StepLimit, Undecided, Unreplayable) as error:
            self.failure = error
            raise

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """Let the decisions inside the block pass, as if the log were closed."""
        before, self.closed = self.closed, True
        try:
            yield
        finally:
            self.closed = before

    def amend(self, position: int, outcome: NDArray[Any]) -> None:
        """Replace a logged outcome by one that was taken elsewhere, if it is of the same kind."""
        place, kind, packed = self.decisions[position]
        logged = unpacked(packed)
        if (logged.shape, logged.dtype == bool) == (outcome.shape, outcome.dtype == bool):
            self.decisions[position] = place, kind, _pack(outcome)

    def _take(
        self, place: Place, kind: str, decide: Callable[..., NDArray[Any]], operands: Any
    ) -> NDArray[Any]:
        if len(self.decisions) >= self.limit:
            raise StepLimit(f"the run had not ended after {self.limit:,} decisions (max_steps)")
        outcome = decide(*operands)
        decision = place, kind, _pack(outcome)
        self.decisions.append(self._known.setdefault(decision, decision))  # a repeat takes 8 bytes
        return outcome


class Replay(DecisionLog):
    """Gives a run another's decisions, and remembers the places where it would have differed."""

    def __init__(self, script: list[Decision]) -> None:
        super().__init__(len(script))
        self._script = iter(script)
        self.overruled: list[Place] = []

    def _take(
        self, place: Place, kind: str, decide: Callable[..., NDArray[Any]], operands: Any
    ) -> NDArray[Any]:
        decision = next(self._script, None)
        if decision is None or decision[:2] != (place, kind):
            raise Unreplayable("there is no replay: the finite run did not come to this decision")
        self.decisions.append(decision)
        try:
            if not agree(kind, _pack(decide(*operands)), decision[2]):
                self.overruled.append(place)
        except Undefined:
            self.overruled.append(place)
        except Undecided:
            pass
        return unpacked(decision[2])


def agree(kind: str, left: Outcome, right: Outcome) -> bool:
    """Return whether two runs took a decision alike."""
    if left == right:
        return True
    first, second = unpacked(left), unpacked(right)
    return first.shape == second.shape and not differences(kind, first, second).any()


def differences(kind: str, left: NDArray[Any], right: NDArray[Any]) -> NDArray[np.bool_]:
    """Mark the elements in which two outcomes of one shape contradict each other."""
    differ = left != right
    if kind in ("sign", "arctan2"):
        differ = differ & (left != EITHER) & (right != EITHER)
    if kind == "arctan2":
        differ = differ & (abs(left * right) != RIGHT)
    return np.asarray(differ)


def _pack(values: NDArray[Any]) -> Outcome:
    if values.ndim == 0:
        single = values.item()
        return single if type(single) is bool else int(single)
    if values.dtype.kind == "b":
        return _Packed(values.shape, "bool", np.packbits(values).tobytes())
    largest = max(int(values.max(initial=0)), -int(values.min(initial=0)))
    dtype = np.min_scalar_type(-largest - 1) if largest < 2**62 else np.dtype(object)
    data = tuple(map(int, values.flat)) if dtype.hasobject else values.astype(dtype).tobytes()
    return _Packed(values.shape, dtype.name, data)


def unpacked(outcome: Outcome) -> NDArray[Any]:
    """Return a logged outcome as the array that it was."""
    if isinstance(outcome, bool):
        return np.array(outcome)
    if isinstance(outcome, int):
        return np.array(outcome, dtype=np.int64 if abs(outcome) < 2**62 else object)
    shape, dtype, data = outcome
    if isinstance(data, tuple):
        return np.array(data, dtype=object).reshape(shape)
    if dtype == "bool":
        bits = np.unpackbits(np.frombuffer(data, np.uint8), count=int(np.prod(shape)))
        return bits.view(bool).reshape(shape)
    return np.frombuffer(data, dtype).astype(np.int64).reshape(shape)
