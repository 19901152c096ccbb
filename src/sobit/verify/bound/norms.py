"""The proof for an l^p norm that is scaled by its largest term, which no graph can follow.

The norm of the finite run's terms is within the norm of their errors of the true one. Its own
roundoff is proved once, for terms that are already scaled, and grows with the scale.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpq

from sobit.arithmetic import Array, Backend, Float
from sobit.arithmetic.core.backend import finite_format
from sobit.errors import SobitError
from sobit.execution.mixed import Mixed
from sobit.execution.places import Place, written
from sobit.execution.subject import Enter
from sobit.verify.bound.branching import SIGNS
from sobit.verify.bound.graph import Constant
from sobit.verify.bound.modelling import Model, rounding_of
from sobit.verify.bound.proof import Proof
from sobit.verify.bound.ranges import Range
from sobit.verify.bound.tracing import Tracer
from sobit.verify.options import Options

Norm = Callable[[Array], Array]
ScaledNorm = Callable[[Array, Callable[[Array, Any, Any], Array]], Array]
"""The norm of sizes whose largest is from 1/2 to 1. It tells its second argument of each array
whose true values it knows to lie between two numbers."""


def traced_norm(terms: Array, p: Fraction, norm: Norm, scaled_norm: ScaledNorm) -> Array:
    """Stand for `norm`, which is 2**e * scaled_norm(|terms| / 2**e), with that formula on one line.

    Here 2**(e - 1) <= max |terms| < 2**e.
    """
    tracer = terms.backend
    assert isinstance(tracer, Tracer)
    if not terms.size:
        return tracer.zeros(())
    backend, way, operations = tracer.inner, tracer.way, _operations(norm, terms.size)
    place, scaling = next(iter(operations)), backend
    if isinstance(backend, Mixed):
        scaling = backend.backend_at(place)
        if not _keeps_the_scale(scaling):
            tracer.refuse(
                f"a fit's norm cannot be proved with {scaling!r} on {written(place)}: that line"
                " must round to nearest or to zero, and neither saturate nor wrap"
            )
    own = Proof(_Scaled(terms.size, scaled_norm, scaling, place), backend, Options())
    try:
        scaled_norm(backend.zeros(terms.size), lambda x, low, high: x)  # if every term is 0
    except SobitError as error:
        tracer.stop(error)
    own.refine(deadline=0)
    if own.upper is None:
        tracer.stop(own.obstacle())
    rounded, exactly = Model(way, scaling, place), Model(way, None, place)
    nodes = np.ravel(
        rounded.step("absolute", rounded.step("round", tracer.nodes(terms.storage, place)))
    )
    while len(nodes) > 1:
        half = len(nodes) // 2
        pairs = exactly.step("norm", nodes[:half], nodes[half : 2 * half], parameter=mpq(p))
        nodes = np.append(pairs, nodes[2 * half :])
    # 2**e is at most twice the largest term, and so twice the norm. Each line gets its share
    factor, shares = way.rational(1), {at: mpq(share) for at, share in own.shares().items()}
    for at, share in shares.items():
        doubt = Constant(mpq(0), mpq(0), 0, 2 * mpq(own.upper) * share / sum(shares.values()))
        factor = exactly.step("add", factor, way.ran(way.graph.constant(doubt, at or place, at)))
    result = rounded.step("round", exactly.step("multiply", int(nodes[0]), factor))
    for at in operations:  # what was counted above stood in for the run
        del way.operations[at]
    way.operations.update(operations)
    return Array(tracer, tracer.ranged(result))


def _operations(norm: Norm, count: int) -> Counter[Place]:
    """Return the most operations that each line of the norm does, in the order of the run."""
    counting = Mixed({}, Float("float64")).for_one_run()
    norm(counting.array(np.ones(count)))
    return counting.operations or Counter()


def _keeps_the_scale(backend: Backend) -> bool:
    """Say whether casting the terms leaves their largest from 2**(e - 1) to 2**e, or makes it 0."""
    own = finite_format(backend)
    return own.rounding in ("nearest", "away", "zero") and own.overflow == "error"


@dataclass(frozen=True, eq=False)
class _Scaled:
    """The norm of `count` real numbers from 0 to 1, which the line at `place` has scaled.

    Their entering in that line's format, `scaling`, stands for the rounding of that step.
    """

    count: int
    scaled_norm: ScaledNorm
    scaling: Backend
    place: Place
    name = "norm"

    @property
    def inputs(self) -> tuple[Any, ...]:
        return (Range(0, 1, self.count),)

    def at(self, inputs: tuple[Any, ...]) -> _Scaled:
        return self

    def run(self, backend: Backend, enter: Enter) -> list[Array]:
        assert isinstance(backend, Tracer)
        way, rounding = backend.way, rounding_of(self.scaling)
        sizes = way.ran(np.array([way.graph.input(k, rounding, False) for k in range(self.count)]))
        norm = self.scaled_norm(Array(backend, backend.ranged(sizes)), _assumed)
        cast = Model(way, self.scaling, self.place).step("round", backend.nodes(norm.storage, None))
        return [norm, Array(backend, backend.ranged(cast))]  # it is cast unless e is 0


def _assumed(x: Array, low: Any, high: Any) -> Array:
    tracer = x.backend
    assert isinstance(tracer, Tracer)
    way, exactly = tracer.way, Model(tracer.way, None, None)
    for end, relation in (low, ">="), (high, "<="):
        for test in np.ravel(
            exactly.step("subtract", tracer.nodes(x.storage, None), way.rational(end))
        ):
            # If low is high, as for the sum of one term, both relations have the same test
            way.assumed[int(test)] = way.assumed.get(int(test), SIGNS[relation]) & SIGNS[relation]
    return x
