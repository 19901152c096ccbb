"""Making values: pairing what the backend computed with what numpy did."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic import Array
from sobit.arithmetic.core.complex import from_parts, split
from sobit.arithmetic.core.masks import OpenMask
from sobit.arithmetic.scalars.complexes import SINGLES
from sobit.arithmetic.scalars.dtypes import is_ml_float, kind_of
from sobit.errors import SobitError
from sobit.execution.extended import Extended
from sobit.execution.outputs import same_kind
from sobit.execution.unchanged import memory
from sobit.execution.unchanged.memory import Buffer
from sobit.execution.unchanged.values import (
    Block,
    Cell,
    ComplexBlock,
    ComplexScalar,
    Deferred,
    Scalar,
    Subclassed,
    Value,
)

if TYPE_CHECKING:
    from sobit.execution.unchanged.session import Session


def is_float(thing: Any) -> bool:
    """Say whether this is a plain float, real or complex, or a plain array of them."""
    if isinstance(thing, np.ndarray):
        return bool(kind_of(thing.dtype) in "fc")
    return isinstance(thing, float | complex | np.inexact) or is_ml_float(type(thing))


def is_complex(twin: Any) -> bool:
    return twin.dtype.kind == "c" if isinstance(twin, np.ndarray) else isinstance(twin, SINGLES)


def _block_type(twin: NDArray[Any]) -> type[Block]:
    return Cell if not twin.ndim else ComplexBlock if twin.dtype.kind == "c" else Block


class Pairs:
    """Makes one run's values.

    A plain array stays plain until the run writes to it. Then it is *adopted*: the run works on a
    copy in the backend, which all the views of that array lead to from then on.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.corrects = session.setting.numpy_rounds
        self._adopted: dict[int, tuple[NDArray[Any], Buffer]] = {}

    def value(self, data: Array, twin: Any, reached: bool, fresh: bool = False) -> Value:
        """Pair data with a new twin of its shape. If `fresh`, nothing else holds its memory."""
        session = self._session
        if data.backend.is_complex or is_complex(twin):
            data, twin = self._of_one_kind(data, twin)
        data, reached = self.corrected(data, twin), reached or not session.setting.plain_counts
        if not isinstance(twin, np.ndarray):
            kind = ComplexScalar if data.backend.is_complex else Scalar
            scalar = kind(session, data.storage, twin, reached)
            scalar.altered = data.altered
            return scalar
        if type(twin) is not np.ndarray:
            plain = self._of_array(data, np.asarray(twin), reached, fresh)
            return self.view(plain.buffer, memory.as_class(plain.twin, twin))
        return self._of_array(data, twin, reached, fresh)

    def of_result(self, data: Array, twin: NDArray[Any], reached: bool) -> Value:
        """Do `value` for the fresh result of an elementwise step on a model."""
        if twin.ndim != 1 or twin.dtype.kind != "f" or not self._session.setting.plain_counts:
            return self.value(data, twin, reached, fresh=True)
        return Block(self._session, data, twin, Buffer(data, twin.view(), reached))

    def _of_array(self, data: Array, twin: NDArray[Any], reached: bool, fresh: bool) -> Block:
        session = self._session
        if not twin.ndim:
            return Cell(session, data, twin, Buffer(data.reshape(1).copy(), twin[None], reached))
        if not memory.is_dense(twin):
            twin = twin.copy("K")
        if not fresh or twin.ndim > 1:
            data = memory.laid_out_like(data, twin, fresh)
        return _block_type(twin)(session, data, twin, Buffer(data, twin.view(), reached))

    def _of_one_kind(self, data: Array, twin: Any) -> tuple[Array, Any]:
        """Make both complex. Eigenvalues may be so in one arithmetic, and real in another."""
        if is_complex(twin):
            return from_parts(data.real, data.imag), twin
        if self._session.setting.numpy_rounds:
            return data.real, twin
        self._session.findings.in_step = False
        return from_parts(data.real, data.imag), twin + 0j

    def view(self, buffer: Buffer, twin: NDArray[Any]) -> Value:
        """Return the value whose twin is this view of the buffer's."""
        if type(twin) is not np.ndarray:
            self._session.subclasses.admit(type(twin))
            return Subclassed(self._session, buffer.view(twin), twin, buffer)
        return _block_type(twin)(self._session, buffer.view(twin), twin, buffer)

    def shared(self, twin: Any, operands: Iterable[Value]) -> Value | None:
        """Return the value of a numpy result that is one of these operands, or a view of one."""
        if isinstance(twin, np.ndarray):
            for x in operands:
                if twin is x.twin:
                    return x
                if isinstance(x, Block) and np.may_share_memory(twin, x.buffer.twin):
                    if not x.buffer.has_view(twin):
                        self._session.refuse(
                            "a view with another dtype cannot be followed: use np.frexp and"
                            " np.ldexp for the parts of a float"
                        )
                    return self.view(x.buffer, twin)
        return None

    def constant(self, plain: Any) -> Value:
        """Return plain floats as a value, each rounded once."""
        twin = plain.copy("K") if isinstance(plain, np.ndarray) else plain
        return self.value(self._session.entered(plain), twin, False)

    def untwinned(self, data: Array) -> Value:
        """Return a value for what numpy did not compute. Its twin is made from the data."""
        self._session.findings.in_step = False
        twin = np.full(data.shape, np.nan, complex if data.backend.is_complex else float)
        with suppress(SobitError), self._session.watched.unnoted():
            twin[...] = data.to_float64()
        return self.value(data, twin if twin.ndim else twin[()], True)

    def paired(self, data: Any, plain: Any, operands: list[Value], fresh: bool) -> Any:
        """Return the result of a call, from the backend's and numpy's. `plain` may be None."""
        session = self._session
        if type(data) is OpenMask:
            session.findings.in_step = False
            return data
        if (view := self.shared(plain, operands)) is not None and view.size == np.size(data):
            return view
        if isinstance(data, list | tuple):
            alike = isinstance(plain, list | tuple) and len(plain) == len(data)
            twins = plain if alike else [None] * len(data)
            items = [self.paired(*pair, operands, False) for pair in zip(data, twins, strict=True)]
            return same_kind(plain if alike else data, items)
        if isinstance(data, Array) and isinstance(plain, np.matrix) and data.size == plain.size:
            data = data.reshape(plain.shape)
        if is_float(plain) and isinstance(data, Array) and data.shape == np.shape(plain):
            return self.value(data, plain, any(x.reached for x in operands), fresh)
        if callable(data):  # a result that is costly, and seldom used
            if not is_float(plain):
                return self.untwinned(data())
            return Deferred(session, lambda: self.value(data(), plain, True), plain)
        if plain is not None and session.setting.numpy_rounds:
            return self.from_numpy(plain)
        if isinstance(data, Array):
            if not (isinstance(plain, np.ndarray) and plain.dtype.kind in "biu"):
                return self.untwinned(data)
            data = data.astype(plain.dtype)  # numpy put the floats into an array of integers
        if plain is not None and np.array_equal(data, plain):
            return plain  # which has numpy's type
        session.findings.in_step = False
        return data

    def from_numpy(self, plain: Any) -> Any:
        """Return numpy's result as it is, with no record of how it came about."""
        if isinstance(plain, list | tuple):
            return same_kind(plain, list(map(self.from_numpy, plain)))
        if not is_float(plain):
            return plain
        return self.value(self._session.backend.promoted(plain).operand(plain), plain, True)

    def corrected(self, data: Array, twin: Any) -> Array:
        """Where numpy does the rounding, return the data with the twin's values."""
        backend = self._session.backend
        if not (self.corrects and isinstance(backend, Extended)):
            return data
        if data.backend.is_complex:
            real = self.corrected(data.real, np.real(twin))
            return from_parts(real, self.corrected(data.imag, np.imag(twin)))
        carrier = backend.watched.inner
        stored = backend.corrected(
            data.storage, np.asarray(twin), lambda a: carrier.operand(a).storage
        )
        return Array(backend, stored)

    # Plain arrays

    def current(self, plain: NDArray[Any]) -> Any:
        """Return the value that has taken the place of a plain array, or else that array."""
        if self._adopted and kind_of(plain.dtype) in "fc" and plain.size:
            owner = memory.owner_of(plain)
            if id(owner) in self._adopted:
                buffer = self._adopted[id(owner)][1]
                twin = memory.as_class(memory.same_view(plain, owner, buffer.twin), plain)
                twin.setflags(write=None if plain.flags.writeable else False)
                return self.view(buffer, twin)
        return plain

    def adopted(self, plain: Any) -> Any:
        """Return what to write to in place of `plain`: itself, unless it is an array of floats."""
        if not isinstance(plain, np.ndarray) or kind_of(plain.dtype) not in "fc":
            return plain
        owner = memory.owner_of(plain)
        if id(owner) not in self._adopted and plain.size:
            if not memory.is_dense(owner):
                self._session.refuse(
                    "this array's memory cannot be followed: write to a copy of it"
                )
            copy = self.constant(np.asarray(owner))
            assert isinstance(copy, Block)
            self._adopted[id(owner)] = owner, copy.buffer
        return self.current(plain) if plain.size else self.constant(plain)

    def input(self, given: Any, plain: Any) -> Value:
        """Return an input, whose twin is `plain`."""
        session = self._session
        if is_complex(plain):
            data = from_parts(*map(session.backend.input, split(given)))
        else:
            data = session.backend.input(given)
        with session.watched.taking_inputs():
            if not isinstance(plain, np.ndarray) or memory.is_dense(plain):
                return self.value(data, plain, True, fresh=True)
            owner = memory.owner_of(plain)
            whole = self.value(data.backend.zeros(owner.shape), owner, True)
            assert isinstance(whole, Block)
            whole.buffer.view(plain)[...] = self.corrected(data, plain)
            return self.view(whole.buffer, plain)
