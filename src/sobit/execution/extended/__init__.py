"""Infinities, NaN and undefined values, for any backend.

No arithmetic holds these. `Extended` keeps a mark beside each element of another backend, where a
marked element is stored as 0, and stops the run only when a mark reaches an output or a decision.

A true infinity (one that was given, or log 0) has the limits of analysis: exp(-inf) is 0. What
comes of an overflow or of 1/0 is *poisoned*. It can be moved, tested with `np.isinf` or left
unchosen, but nothing that is computed from it is a number again.
"""

from sobit.execution.extended.backend import Extended

__all__ = ["Extended"]
