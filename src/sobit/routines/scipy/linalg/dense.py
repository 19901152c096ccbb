"""scipy.linalg's factorizations and solvers, by the algorithms of numpy's routines."""

from __future__ import annotations

from typing import Any

import numpy as np

from sobit.arithmetic.core.complex import conjugated, squared_modulus
from sobit.arithmetic.core.dispatch import Hints, implements_named
from sobit.arithmetic.core.operands import as_arrays
from sobit.errors import Unsupported
from sobit.routines.matrices.reflections import accumulated, clear_below, exponent_of, identity
from sobit.routines.matrices.spectra import from_triangle, order_of
from sobit.routines.numpy import linalg
from sobit.routines.scipy.mirroring import Numbers, mirrors

_BANDS = {
    "diagonal": (0, 0),
    "tridiagonal": (1, 1),
    "upper triangular": (0, None),
    "lower triangular": (None, 0),
}


def single(a: Any) -> Any:
    """Return one matrix; scipy takes a number for one too."""
    if a.ndim > 2:
        raise Unsupported("it takes one matrix at a time")
    return np.atleast_2d(a)


def columns(a: Any, b: Any, height: int) -> tuple[Any, Any]:
    """Return a matrix and a new one of right sides, both complex if one is."""
    a, b = as_arrays(single(a), b)
    if b.ndim not in (1, 2) or len(b) != height:
        raise ValueError(f"a system of order {height} cannot have a right side of shape {b.shape}")
    return a, b.reshape(height, -1).copy()


@mirrors("linalg")
def solve_triangular(
    a: Numbers,
    b: Numbers,
    trans: Any = 0,
    lower: bool = False,
    unit_diagonal: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
) -> Any:
    a, sides = columns(a, b, order_of(a))
    if trans not in (0, "N"):
        a, lower = {1: a, "T": a, 2: conjugated(a), "C": conjugated(a)}[trans].T, not lower
    if unit_diagonal:
        a = np.where(np.eye(len(a), dtype=bool), 1, a)
    elif np.any(a.diagonal() == 0):
        raise linalg.Singular("the matrix is singular")
    order = slice(None, None, -1 if lower else 1)
    return linalg.substitute_back(a[order, order], sides[order])[order].reshape(b.shape)


@mirrors("linalg")
def lu_factor(a: Numbers, overwrite_a: bool = False, check_finite: bool = True) -> Any:
    return linalg.eliminate(single(a))[:2]


def _row_order(pivots: Any, height: int) -> Any:
    order = np.arange(height)
    for k, pivot in enumerate(pivots):
        order[[k, pivot]] = order[[pivot, k]]
    return order


@mirrors("linalg")
def lu(
    a: Numbers,
    permute_l: bool = False,
    overwrite_a: bool = False,
    check_finite: bool = True,
    p_indices: bool = False,
) -> Any:
    packed, pivots = lu_factor(a)
    height, kept = len(packed), min(packed.shape)
    lower = np.where(np.eye(height, kept, dtype=bool), 1, np.tril(packed[:, :kept]))
    upper, rows = np.triu(packed[:kept]), np.argsort(_row_order(pivots, height))
    if permute_l:
        return lower[rows], upper
    return rows if p_indices else identity(packed.real, height)[rows], lower, upper


@mirrors("linalg")
def lu_solve(
    lu_and_piv: Any,
    b: Numbers,
    trans: int = 0,
    overwrite_b: bool = False,
    check_finite: bool = True,
) -> Any:
    packed, b = as_arrays(lu_and_piv[0], b)
    order = _row_order(lu_and_piv[1], len(packed))
    if not trans:
        return solve_triangular(packed, solve_triangular(packed, b[order], 0, True, True))
    x = solve_triangular(packed, solve_triangular(packed, b, trans), trans, True, True)
    return x[np.argsort(order)]


@mirrors("linalg")
def cholesky(
    a: Numbers, lower: bool = False, overwrite_a: bool = False, check_finite: bool = True
) -> Any:
    return linalg.cholesky(single(a), upper=not lower)


@mirrors("linalg")
def cho_factor(
    a: Numbers,
    lower: bool = False,
    overwrite_a: bool = False,
    check_finite: bool = True,
    *,
    hints: Hints,
) -> Any:
    """Fill the other triangle as scipy's own call did: with that of `a`, or with zeros."""
    factor = cholesky(a, lower)
    below = np.tri(len(factor), k=-1, dtype=bool)
    other = below.T if lower else below
    is_cleared = hints.result is not None and not hints.result[0][other].any()
    return factor if is_cleared else np.where(other, a, factor), lower


@mirrors("linalg")
def cho_solve(
    c_and_lower: Any, b: Numbers, overwrite_b: bool = False, check_finite: bool = True
) -> Any:
    (factor, b), lower = as_arrays(c_and_lower[0], b), c_and_lower[1]
    first, second = ("N", "C") if lower else ("C", "N")
    return solve_triangular(factor, solve_triangular(factor, b, first, lower), second, lower)


@mirrors("linalg")
def solve(
    a: Numbers,
    b: Numbers,
    lower: bool = False,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
    assume_a: str | None = None,
    transposed: bool = False,
) -> Any:
    """Read only the entries that `assume_a` says there are."""
    a, b = single(a), np.atleast_1d(b)
    ones = np.tri(order_of(a), dtype=bool)
    if assume_a in ("pos", "positive definite", "her", "hermitian"):
        a = from_triangle(a, lower)
    elif assume_a in ("sym", "symmetric"):
        a = np.where(ones if lower else ones.T, a, a.T)
    elif assume_a in _BANDS:
        below, above = (len(a) if width is None else width for width in _BANDS[assume_a])
        a = np.triu(np.tril(a, above), -below)
    elif assume_a not in (None, "gen", "general", "banded"):
        raise ValueError(f"{assume_a} is not a known structure of a matrix")
    a = a.T if transposed else a
    if assume_a in ("pos", "positive definite"):
        return cho_solve((cholesky(a), False), b)
    return linalg.solve(*columns(a, b, len(a))).reshape(b.shape)


# scipy's own Python calls numpy's solve by way of this copy of it
implements_named("scipy._lib.array_api_compat.numpy.linalg")(linalg.solve)


@mirrors("linalg")
def inv(
    a: Numbers,
    overwrite_a: bool = False,
    check_finite: bool = True,
    *,
    assume_a: str | None = None,
    lower: bool = False,
) -> Any:
    return solve(a, identity(single(a), len(a)), lower, assume_a=assume_a)


@mirrors("linalg")
def det(a: Numbers, overwrite_a: bool = False, check_finite: bool = True) -> Any:
    return linalg.det(a)


@mirrors("linalg")
def norm(
    a: Numbers, ord: Any = None, axis: Any = None, keepdims: bool = False, check_finite: bool = True
) -> Any:
    if a.ndim == 1 and ord in (None, 2):  # BLAS scales a vector, so that its squares stay in range
        shift = exponent_of(a)
        return np.ldexp(linalg.norm(np.ldexp(a, -shift), ord, axis, keepdims), shift)
    return linalg.norm(a, ord, axis, keepdims)


@mirrors("linalg")
def qr(
    a: Numbers,
    overwrite_a: bool = False,
    lwork: int | None = None,
    mode: str = "full",
    pivoting: bool = False,
    check_finite: bool = True,
) -> Any:
    if mode not in ("full", "economic", "r"):
        raise Unsupported(f"the mode of qr must be full, economic or r, not {mode!r}")
    r = single(a).copy()
    (height, width), reflections = r.shape, []
    order = np.arange(width)
    for k in range(min(height, width)):
        if pivoting:
            best = k + int(np.argmax(np.sum(squared_modulus(r[k:, k:]), 0)))
            r[:, [k, best]], order[[k, best]] = r[:, [best, k]], order[[best, k]]
        reflections.append(clear_below(r, k, k))
    kept = min(height, width) if mode == "economic" else height
    q = [] if mode == "r" else [accumulated(reflections, identity(r, height, kept))]
    return (*q, r[:kept], *[order] * pivoting)
