"""An algorithm's nested outputs, as named arrays of rationals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from sobit.arithmetic import Array
from sobit.arithmetic.scalars.complexes import joined
from sobit.arithmetic.scalars.writing import each, to_fraction
from sobit.errors import InputError

LARGE_OUTPUT = 256
"""Elements, from which an output is not turned into rationals whole."""


@dataclass(frozen=True, eq=False)
class Values:
    """One output, as object arrays of gmpy2 rationals. Without `radii` it is known exactly.

    Of a complex output these are the real part, and `imag` is the other.
    """

    midpoints: NDArray[np.object_]
    radii: NDArray[np.object_] | None = None
    imag: Values | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.midpoints.shape

    def at(self, positions: Any) -> Values:
        """Return the elements at these flat positions."""
        radii = None if self.radii is None else self.radii.ravel()[positions]
        return Values(
            self.midpoints.ravel()[positions], radii, self.imag and self.imag.at(positions)
        )

    @property
    def parts(self) -> tuple[Values, Values]:
        """The real and the imaginary part."""
        zeros = self.imag or Values(np.full(self.midpoints.shape, mpq(0), object))
        return Values(self.midpoints, self.radii), zeros

    @property
    def is_exact(self) -> bool:
        return not any(part.radii is not None and part.radii.any() for part in self.parts)

    def to_fractions(self, index: Any = ...) -> Any:
        """Return the midpoints as Fractions, or as ComplexFractions."""
        real = each(to_fraction, self.midpoints[index])
        return (real if self.imag is None else joined(real, self.imag.to_fractions(index)))[()]


class StoredValues(Values):
    """A large output, which stays in its backend until its rationals are asked for.

    Its `numbers` are doubles, or else balls of the kernel.
    """

    numbers: Array
    are_balls: bool
    imag: StoredValues | None

    def __init__(self, numbers: Array, imag: StoredValues | None = None) -> None:
        backend: Any = numbers.backend
        vars(self).update(numbers=numbers, imag=imag, are_balls=backend.number_format is None)
        if self.are_balls:  # one that cannot be written down must fail now, as a part of its run
            self.at(np.flatnonzero(np.isnan(backend.midpoints(self.flat.storage))))

    @cached_property
    def flat(self) -> Array:
        return self.numbers.moved(np.ravel)

    @cached_property
    def doubles(self) -> NDArray[np.float64]:
        return self.flat.backend.doubles(self.flat.storage)

    def __reduce__(self) -> tuple[Any, ...]:
        return Values, (self.midpoints, self.radii, self.imag)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.numbers.shape

    @cached_property
    def midpoints(self) -> NDArray[np.object_]:
        return self.numbers.backend.rationals(self.numbers.storage)

    @cached_property
    def radii(self) -> NDArray[np.object_] | None:
        return _radii(self.numbers) if self.are_balls else None

    def at(self, positions: Any) -> Values:
        part = _read(self.flat[positions], self.are_balls)
        return replace(part, imag=self.imag and self.imag.at(positions))


@dataclass(frozen=True, eq=False)
class Outputs:
    """All the outputs of a run. `structure` is what it returned, with names in place of numbers."""

    structure: Any
    values: dict[str, Values]

    def to_fractions(self) -> Any:
        """Return the midpoints as Fractions, in the containers that the algorithm returned."""
        return map_leaves(self.structure, lambda _, name: self.values[name].to_fractions())


class Remark(str):
    """Text among an algorithm's outputs, such as "converged". Like None, it is passed over."""


def name_leaves(returned: Any) -> tuple[Any, dict[str, Any]]:
    """Return the structure of what an algorithm returned, and its leaves by name."""
    leaves: dict[str, Any] = {}

    def register(name: str, leaf: Any) -> str:
        if name in leaves:
            raise InputError(f"two outputs would both be named {name!r}")
        leaves[name] = leaf
        return name

    return map_leaves(returned, register), leaves


def map_leaves(tree: Any, change: Callable[[str, Any], Any], path: tuple[str, ...] = ()) -> Any:
    """Copy nested tuples, lists and dicts, with `change(name, leaf)` in place of each leaf."""
    if path and (tree is None or isinstance(tree, Remark)):
        return tree
    if isinstance(tree, Mapping):
        return {key: map_leaves(item, change, (*path, str(key))) for key, item in tree.items()}
    if isinstance(tree, tuple | list):
        items = [map_leaves(item, change, (*path, str(k))) for k, item in enumerate(tree)]
        return same_kind(tree, items)
    return change(".".join(path) if path else "result", tree)


def same_kind(sequence: Any, items: list[Any]) -> Any:
    """Return the items in a list, a tuple or a named tuple, whichever `sequence` is."""
    if hasattr(sequence, "_make"):
        return sequence._make(items)
    return items if isinstance(sequence, list) else tuple(items)


def values_of(x: Array, enclosures: bool) -> Values:
    """Read an array out of its backend, with the radii if it holds `enclosures`."""
    real, own = x.real, x.backend.number_format
    has_doubles = hasattr(real.backend, "midpoints") if enclosures else own and own.within_doubles
    if has_doubles and x.size >= LARGE_OUTPUT:
        return StoredValues(real, StoredValues(x.imag) if x.backend.is_complex else None)
    imag = _read(x.imag, enclosures) if x.backend.is_complex else None
    return replace(_read(real, enclosures), imag=imag)


def _read(x: Array, enclosures: bool) -> Values:
    return Values(x.backend.rationals(x.storage), _radii(x) if enclosures else None)


def _radii(x: Array) -> NDArray[np.object_]:
    return each(mpq, x.backend.radii(x.storage))
