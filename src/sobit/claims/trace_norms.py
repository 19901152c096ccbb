"""Least norms of interpolants on the line, in closed form. `x` rises, and `y` are the values."""

import math
from typing import Any

import numpy as np
from gmpy2 import mpq

from sobit.claims.measures import BALL, root
from sobit.strategies import Numbers


def piecewise_linear(x: Numbers, y: Numbers, p: int) -> Any:
    """Enclose the trace norm of L^{1,p}."""
    gaps, rises = BALL.array(np.diff(x)), BALL.array(abs(np.diff(y)))
    return root((rises**p / gaps ** (p - 1)).sum(), p)


def natural_spline(x: Numbers, y: Numbers, m: int = 2) -> Any:
    """Enclose the trace norm of L^{m,2}.

    Its square is d · G⁻¹ d, where d has the m-th divided differences of y, and G is the kernel
    (-1)^m |s - t|^(2m - 1) / (2 (2m - 1)!), with such differences taken in both s and t.
    """
    x = np.array([mpq(each) for each in x], dtype=object)

    def divided(table: Numbers) -> Numbers:
        for order in range(1, m + 1):
            table = (np.diff(table, axis=0).T / (x[order:] - x[:-order])).T
        return table

    if len(x) <= m:
        return root(0, 2)
    kernel = abs(x[:, np.newaxis] - x) ** (2 * m - 1) * (-1) ** m / (2 * math.factorial(2 * m - 1))
    gram, rest, energy = divided(divided(kernel).T), divided(y), mpq(0)
    for i in range(len(rest)):  # G is banded, so this elimination is short
        band = slice(i + 1, i + m)
        multiples = gram[band, i] / gram[i, i]
        gram[band, band] -= np.outer(multiples, gram[i, band])
        rest[band] -= multiples * rest[i]
        energy += rest[i] ** 2 / gram[i, i]
    return root(energy, 2)


def exponential_spline(x: Numbers, y: Numbers) -> Any:
    """Enclose the trace norm of W^{1,2}, whose least interpolant solves F'' = F between points."""
    decay, values = np.exp(-BALL.array(np.diff(x))), BALL.array(y)
    innovations = (values[1:] - decay * values[:-1]) ** 2 / (1 - decay**2)
    return root(2 * (values[0] ** 2 + innovations.sum()), 2)
