"""An arithmetic: its primitives, and the arrays that users make of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sobit.arithmetic.core import coercion
from sobit.arithmetic.core.array import Array
from sobit.arithmetic.core.nearest import TO_NEAREST, nearest_whole
from sobit.arithmetic.core.number_format import NumberFormat
from sobit.arithmetic.core.primitives import Primitives, Storage
from sobit.arithmetic.scalars import ball_functions
from sobit.arithmetic.scalars.writing import each
from sobit.errors import Inexact, InputError, Unsupported


class Backend(Primitives):
    """An immutable arithmetic on whole arrays. A subclass supplies the abstract primitives.

    >>> backend = Float("float16")
    >>> isinstance(backend, Backend), backend.bits, backend.array("0.1").to_fractions()
    (True, 11, Fraction(819, 8192))
    """

    bits: int | None = None
    """S, or the precision; None for exact arithmetic."""

    is_complex: ClassVar[bool] = False
    complex_type: ClassVar[Callable[[Backend], Backend]]

    @property
    def real(self) -> Backend:
        """The backend of its numbers' real parts."""
        return self

    @property
    def complex(self) -> Backend:
        """The backend whose numbers are pairs of this one's."""
        return Backend.complex_type(self)

    def parts(self, x: Storage) -> tuple[Storage, Storage]:
        """Return the real and the imaginary part, as storage of `real`."""
        return x, self.zeros(self.shape(x)).storage

    def promoted(self, *values: Any) -> Backend:
        """Return this backend, or the complex one over it if any of the values is complex."""
        return self.complex if any(map(coercion.holds_complex, values)) else self

    @property
    def number_format(self) -> NumberFormat | None:
        """The spacing and range of its numbers; None if they are exact, or are enclosures.

        Unless a subclass says otherwise, they are the multiples of 2**-bits.
        """
        return None if self.bits is None else NumberFormat(self.bits, False, -self.bits)

    def array(self, values: Any) -> Array:
        """Return `values` (numbers or strings, nested to any shape), each rounded once."""
        if coercion.holds_complex(values):
            return self.complex.array(values)
        return coercion.array(self, values)

    def operand(self, value: Any) -> Array:
        """Return `value` as the operand of an operation: itself, if it is this backend's array."""
        return coercion.operand(self, value)

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        """Return an array of zeros."""
        return self.ratios(0).moved(lambda zero: np.broadcast_to(zero, shape).copy())

    def ratios(self, numerators: Any, denominators: Any = 1, exponents: Any = 0) -> Array:
        """Return numerators / denominators * 2**exponents, rounded once. All three are integers."""
        return coercion.ratios(self, numerators, denominators, exponents)

    def from_bytes(self, data: bytes, shape: tuple[int, ...]) -> Array:
        """Return the array of this shape whose `to_bytes()` gave `data`."""
        return coercion.from_bytes(self, data, shape)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data from which `backend_from_dict` rebuilds this backend."""
        raise Unsupported(f"{self!r} cannot be saved")

    def piecewise(self, name: str, *xs: Storage) -> Storage:
        """Return a function that jumps: "sign", or one of `TO_NEAREST` or of the table.

        A watched run logs it as one decision.
        """
        if name in TO_NEAREST:
            return nearest_whole(name, Array(self, *xs)).storage
        return self.sign(*xs) if name == "sign" else self.function(name, *xs)

    def rounded_once(self, formula: Callable[..., Array], *operands: Array) -> Array:
        """Return a formula that its caller evaluates exactly and then rounds, as `math.fsum` does.

        Only a watched run can look past its own roundings. Elsewhere each step is rounded.
        """
        return formula(*operands)

    def from_balls(self, balls: NDArray[Any]) -> Array:
        """Return FLINT's enclosures of true values, each far narrower than this backend's spacing.

        A backend that rounds takes their midpoints.
        """
        if self.bits is None and not all(ball.is_exact() for ball in balls.flat):
            raise Inexact("the result is irrational")
        if self.bits is None or self.number_format is not None:
            mantissas, exponents = np.frompyfunc(ball_functions.midpoint, 1, 2)(balls)
            return self.ratios(mantissas, 1, exponents)
        return self.from_bytes(ball_functions.encoded(balls.flat), balls.shape)

    def to_balls(self, x: Array) -> NDArray[np.object_]:
        """Return FLINT's enclosures of an array's numbers, at FLINT's current precision."""
        return each(ball_functions.around, self.rationals(x.storage), self.radii(x.storage))

    def iterates(self, algorithm: str, work: int) -> bool:
        """Say whether to run an iteration to full precision, rather than enclose its limit.

        `algorithm` says what is computed, and how; `work` is about the number of its operations.
        """
        if self.bits is None:
            raise Inexact("the limit of an iteration is irrational")
        return self.number_format is not None

    @contextmanager
    def iterating(self) -> Iterator[None]:
        """Take note that the decisions inside the block steer an iteration, and not its limit."""
        yield

    def before_elimination(self, matrices: Array) -> None:
        """Take note that these matrices are about to be eliminated. Raise to give the run up."""

    def choose(self, kind: str, outcome: NDArray[Any]) -> NDArray[Any]:
        """Return a free choice, such as the signs of eigenvectors. A watcher logs it."""
        return outcome

    def remark(self, text: str) -> None:
        """Add a note to the record of a watched run."""

    def estimate(self, x: Array) -> NDArray[Any]:
        """Return the nearest doubles, for a guess that only a free choice depends on."""
        return self.doubles(x.storage)

    def enclosing(self, bits: int) -> Backend:
        """Return the backend that finishes an irrational output: this one, unless it is exact."""
        return self


def finite_format(backend: object) -> NumberFormat:
    """Return the format of a backend that rounds, and refuse anything else."""
    number_format = backend.number_format if isinstance(backend, Backend) else None
    if number_format is None:
        raise InputError(
            f"the backend to compare must round, as Machine(64) or Float('float32') does;"
            f" {backend!r} does not"
        )
    return number_format
