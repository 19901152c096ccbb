"""Finding the line whose results were too small for a float to hold with all their digits.

Such a line only multiplies or divides, so nothing in it looks unstable, and no amplifier is named.
"""

import numpy as np

from sobit.execution.places import written
from sobit.execution.spans import add_at, at
from sobit.verify.blame import roundings
from sobit.verify.blame.sensitivity import Linearization
from sobit.verify.blame.shares import products

_NOTABLE_SHARE = 0.25


def on_underflow(linear: Linearization, error: np.longdouble) -> str | None:
    """Name the line whose underflows cause much of `error`, which is in units of 2**-bits."""
    graph, tape = linear.graph, linear.graph.tape
    own = tape.number_format
    if not own.floating:
        return None
    effects = np.zeros(len(graph.places), graph.dtype)
    for batch in graph.batches(linear.sensitivities, tape.rounds):
        least = tape.normal_exponents(graph.on_tape(batch))
        values = graph.values.approximate(batch.nodes)
        is_tiny = (values == 0) | (np.frexp(values)[1] <= least)
        if is_tiny.any():
            errors = roundings.committed(batch, graph.values, own)
            is_tiny &= np.frexp(errors)[1] - own.bits <= least  # or a sum has cancelled to 0
            sensitivities = at(linear.sensitivities, batch.nodes)
            add_at(effects, batch.places, products(sensitivities, errors * is_tiny))
    worst = int(abs(effects).argmax())
    if not abs(effects[worst]) >= _NOTABLE_SHARE * abs(error):
        return None
    place = list(graph.places)[worst]
    return (
        f"{'an input' if place is None else written(place)} underflows: a number there is too"
        " small for the format to keep all its digits. Rescale it, or use a wider exponent"
    )
