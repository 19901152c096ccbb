"""scipy.linalg. Most of these routines take one matrix, and no stack of them."""

from sobit.routines.scipy.linalg import banded, dense, spectral

__all__ = ["banded", "dense", "spectral"]
