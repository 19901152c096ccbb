"""The printed algorithms on dyadic cuboids, for p = 2, D = 2 and Δ = Δ_g = 2**-g.

A cuboid is given as a number: its binary digits after the leading 1 are the bisections.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from sobit.arithmetic import Array
from sobit.claims.ceilings import PRINTED, stated
from sobit.claims.linear import dependent_columns, units
from sobit.claims.measures import delta, norm, unit_bound
from sobit.sobolev.printed.constants import Setting
from sobit.sobolev.printed.cuboids import ControlTree, common_cuboid, make_dtree
from sobit.sobolev.printed.errata import Slip
from sobit.sobolev.printed.marked_cuboids import MarkedCuboids, make_control_tree
from sobit.strategies import vectors

_TWO, _DIGITS = Fraction(2), 12

_claim = partial(
    stated,
    PRINTED,
    up_to_constant=True,
    reference=False,
    in_range=True,
    source="Algorithms for Dyadic Cubes (appendix)",
    size=lambda g, cuboids, *_: len(cuboids),
    bits=(128, 256),
    cases=200,
)


def _cuboid(number: Any) -> str:
    return "0" + bin(int(number))[3:]


@st.composite
def _marked(draw: st.DrawFn, bits: int) -> tuple[Any, ...]:
    """g, cuboids, a row for each, a query, and the vector on which the norms are compared."""
    g = draw(st.integers(4, max(bits // 10, 4)))
    cuboids = draw(vectors(st.integers(1, 63), (1, 16)))
    rows = draw(dependent_columns(g, len(cuboids), 2))
    return g, cuboids, rows, draw(st.integers(1, 15)), draw(units(8, 2).filter(any))


def _query(g: Array, cuboids: Array, rows: Array, query: Array, _: Array) -> Array:
    setting = Setting.of(g.backend, 1, 2, 2, int(g))
    marked = MarkedCuboids.of(setting, list(map(_cuboid, cuboids)), rows, setting.deltas.g)
    return marked.norms([_cuboid(query)])[0]


def _distortion_of_the_query(mu: Any, _: None, g: Any, cuboids: Any, *inputs: Any) -> Any:
    """Compare the two norms, each with the junk that the statement allows: Δ for each cuboid."""
    rows, query, v = inputs
    inside = [_cuboid(each).startswith(_cuboid(query)) for each in cuboids]
    junk = [delta(g) * v] * (len(cuboids) + 1)
    true, found = rows[inside] @ v, mu @ v
    return np.maximum(
        *(norm([a], _TWO) / norm([b, *junk], _TWO) for a, b in ((true, found), (found, true)))
    )


def _tree_and_marks(cuboids: Any, rows: Any) -> tuple[list[str], Any]:
    """Return an ADTree, in which each cuboid's row is the first of its node's two."""
    names = list(map(_cuboid, cuboids))
    tree = make_dtree(names)
    marks = np.zeros_like(rows, shape=(len(tree), 2, 2))
    for name, row in zip(names, rows, strict=True):
        marks[tree.index(name), 0] = row
    return tree, marks


def _control_tree(
    g: Array, cuboids: Array, rows: Array, *_: Array, slips: Sequence[Slip] = ()
) -> Array:
    setting = Setting.of(g.backend, 1, 2, 2, int(g), as_printed=slips)
    return make_control_tree(setting, *_tree_and_marks(cuboids, rows), setting.deltas.g).mu


def _distortion_of_the_nodes(mu: Any, _: None, g: Any, cuboids: Any, *inputs: Any) -> Any:
    """Return the least C for all nodes, of the squares. Where a node has nothing, C is huge."""
    rows, _, v = inputs
    tree, marks = _tree_and_marks(cuboids, rows)
    squares = dict(zip(tree, ((marks @ v) ** 2).sum(axis=1), strict=True))
    subtrees = ControlTree.of(tree).subtrees
    junk = delta(2 * g) * (v @ v)
    true = np.array([sum(map(squares.__getitem__, each)) for each in subtrees]) + junk
    found = ((mu @ v) ** 2).sum(axis=1)
    return np.maximum(true / (found + true * delta(64)), found / true)


def _common_length(x: Array, y: Array, slips: Sequence[Slip] = ()) -> int:
    """Return the length of the smallest dyadic interval around two whole numbers."""
    first, second = (f"{int(each):0{_DIGITS}b}" for each in (x, y))
    common = common_cuboid(first, second, frozenset(slips))
    return int(2 ** (_DIGITS - len(common)))


def _true_length(x: Any, y: Any) -> int:
    return next(1 << k for k in range(_DIGITS + 1) if int(x) >> k == int(y) >> k)


COMMON_INTERVAL = _claim(
    "printed smallest dyadic interval around two numbers",
    _common_length,
    st.lists(st.integers(0, 2**_DIGITS - 1), min_size=2, max_size=2, unique=True).map(tuple),
    lambda bits, *_: 0,
    lambda length, _, x, y: abs(length - _true_length(x, y)),
    up_to_constant=False,
    size=None,
)
CONTROL_TREE = _claim(
    "printed Make Control Tree: each node's norm is comparable to its sub-tree's",
    _control_tree,
    _marked,
    unit_bound,
    _distortion_of_the_nodes,
)
MARKED_CUBOIDS = _claim(
    "printed Compute Norms From Marked Cuboids: the norms are comparable",
    _query,
    _marked,
    unit_bound,
    _distortion_of_the_query,
)
