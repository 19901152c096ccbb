"""Steps on many small matrices at once. The matrices run along the last axis."""

import numpy as np

from sobit.arithmetic import Array
from sobit.sobolev.arrays import join

__blame_caller__ = True


def total(x: Array) -> Array:
    """Return the sum along the first axis."""
    return x.segment_sum([0, len(x)])[0]


def gauss_jordan(matrices: Array) -> Array:
    """Return [A⁻¹ M, A⁻¹] for each M of (R, W, B), whose first R columns A need no pivoting."""
    size, _, count = matrices.shape
    identity = np.broadcast_to(np.eye(size, dtype=np.int64)[..., np.newaxis], (size, size, count))
    rows = join([matrices, matrices.backend.ratios(identity)], axis=1)
    for j in range(size):
        pivot_row = rows[j] / rows[j, j]
        rows = rows - rows[:, j, np.newaxis] * pivot_row
        rows[j] = pivot_row
    return rows
