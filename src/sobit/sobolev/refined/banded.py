"""A banded system, by block cyclic reduction: O(N) work in log N steps on whole arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sobit.arithmetic import Array
from sobit.sobolev.arrays import join
from sobit.sobolev.refined.batched import gauss_jordan


@dataclass(frozen=True, eq=False)
class _Step:
    """The even blocks of a block tridiagonal system, eliminated from the odd ones."""

    inverses: Array
    """Of the even blocks on the diagonal."""
    even: tuple[Array, Array]
    """The even rows' blocks before and after the diagonal, times those inverses."""
    odd: tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Banded:
    """The factors of a matrix that is positive definite, but for a scaling of its rows."""

    steps: list[_Step]

    @staticmethod
    def of(band: Array) -> Banded:
        """Factor the matrix whose entry (i, i + k - b) is band[i, k], of shape (N, 2b + 1)."""
        backend, reach = band.backend, band.shape[1] // 2
        size = max(reach, 1)
        row = np.arange(len(band) + -len(band) % size)[:, np.newaxis]
        blocks = backend.ratios((np.arange(3 * size) == size + row % size).astype(np.int64))
        row = row[: len(band)]
        blocks[row, size + row % size + np.arange(-reach, reach + 1)] = band
        before, middle, after = (blocks.reshape(-1, size, 3, size)[:, :, k] for k in range(3))
        steps = []
        while len(middle):
            inverses = _inverses(middle[::2])
            step = _Step(
                inverses,
                (inverses @ before[::2], inverses @ after[::2]),
                (before[1::2], after[1::2]),
            )
            steps.append(step)
            count = len(middle) // 2
            from_left = [step.odd[0] @ part[:count] for part in step.even]
            from_right = [step.odd[1] @ _following(part, count) for part in step.even]
            before, after = -from_left[0], -from_right[1]
            middle = middle[1::2] - from_left[1] - from_right[0]
        return Banded(steps)

    def solve(self, right: Array) -> Array:
        backend, size, count = right.backend, self.steps[0].inverses.shape[1], len(right)
        right = join([right, backend.zeros(-count % size)]).reshape(-1, size, 1)
        evens = []
        for step in self.steps:
            evens.append(even := step.inverses @ right[::2])
            odd = right[1::2]
            right = odd - step.odd[0] @ even[: len(odd)] - step.odd[1] @ _following(even, len(odd))
        solution, zero = right, backend.zeros((1, size, 1))
        for step, even in zip(reversed(self.steps), reversed(evens), strict=True):
            odd = join([zero, solution, zero])
            both = backend.zeros((len(even) + len(solution), size, 1))
            both[::2] = (
                even - step.even[0] @ odd[: len(even)] - step.even[1] @ odd[1 : len(even) + 1]
            )
            both[1::2] = solution
            solution = both
        return solution.reshape(-1)[:count]


def _following(blocks: Array, count: int) -> Array:
    """Return the even block after each of `count` odd ones, and zeros if there is none."""
    return join([blocks[1:], blocks.backend.zeros((1, *blocks.shape[1:]))])[:count]


def _inverses(matrices: Array) -> Array:
    """Invert (k, b, b). Their pivots are positive."""
    return gauss_jordan(matrices.transpose(1, 2, 0))[:, matrices.shape[1] :].transpose(2, 0, 1)
