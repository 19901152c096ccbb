"""numpy and Python as people write them. Each line runs plainly too, and the two must agree."""

import functools
import itertools
import linecache
import math
import operator
import statistics
from collections import Counter

import numpy as np
import pytest

from sobit import Float, Machine, compare

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

V = np.array([1.5, -2.3, 0.7, 4.1])
A = np.array([[4.1, 2, -1], [3, -4.3, 2.5], [0.1, 1.5, 7]])
S = 1.7

MEASURED = """
np.sqrt(2); np.cos(h); h * h; 1 / n; n ** -2; h ** 3; np.arange(n) / n; np.pi / n; -h / 3; h % 0.03
np.linspace(0, 1, n); np.mean(np.arange(n) ** 2 % 5); np.ones(n).sum() / 3; np.eye(2) @ [h, 1]
TABLE.sum(); TABLE @ TABLE; np.dot(TABLE, TABLE); TABLE[0] * TABLE[1]; sum([h, h, h]); pow(h, 3)
math.sqrt(n); math.log(n, 2); math.exp(h); math.hypot(1, 2, h); math.fsum([h] * n); math.sin(1)
np.array([h, 2]); np.full(2, h); np.arange(0, 1, 0.3); np.where([True, False], h, 1)
round(h / 3, 3)
operator.mul(h, h); functools.reduce(operator.add, [h, h, h]); list(itertools.accumulate([h] * 3))
math.prod([h, h]); statistics.mean([h, 1, 2]); np.hanning(n); np.polyval([1, 2], h); divmod(1, h)[1]
np.float64(h) * 3; np.linalg.inv([[3, 1], [1, 2]]); np.fromfunction(lambda i: i / 3, (3,))
h.__add__(0.2); float.__mul__(h, h); eval("h * h"); np.array([h, 0.2], object).sum()
Counter(a=h, b=0.2).total()
list(map(math.sqrt, [2, 3])); np.vectorize(lambda t: t / 3)([1, 2]); np.mgrid[0:1:0.3]; np.log(n)
"""

CONVERSIONS = """
float(s); np.float64(s); np.asarray(s); np.array(v); np.array(v, dtype=float); np.array([s, 1, h])
np.asarray(v, float); v.astype(float); np.array([v, v]); np.array([[s, 1], [2, s]]); np.copy(A)
np.array(v, ndmin=2); np.asfortranarray(A); np.ascontiguousarray(A.T); np.require(v, float)
list(map(float, v)); np.fromiter((x * s for x in v), float); np.full((2, 2), s); np.full_like(v, s)
np.zeros(n) + s; np.ones((2, 2), dtype="f8") * s; np.identity(2) * s; np.zeros_like(v) + s
np.zeros(4, v.dtype) + v; np.tri(3) * A; v.astype(int); np.array(v, dtype=bool); int(s); np.int64(s)
v.tolist(); A.item(4); tuple(v); np.r_[v, s, 1]; np.c_[v, v]; np.atleast_1d(s); np.array(A.tolist())
np.array([s, s], dtype=object) * 2; np.arange(s, 5); np.arange(0, 1, s / 7); np.linspace(0, s, n)
A.flat[4]; A.flat[1:5]; list(A.T.flat); sum(A.flat); [x for _, x in np.ndenumerate(A)]
float(f"{s / 3:.4f}"); float("%.2f" % (s / 3)); float("0.25") * s; round(s / 3, 2); round(s)
"""

QUESTIONS = """
isinstance(s, float); isinstance(v, np.ndarray); isinstance(s, np.ndarray); isinstance(v[0], float)
isinstance(s, int | list); type(s) is float; type(v) is np.ndarray; np.isscalar(s); np.isscalar(v)
hasattr(s, "__len__"); hasattr(v, "shape"); hasattr(s, "shape"); np.iterable(s); np.ndim(s)
v.dtype == np.float64; v.dtype.kind == "f"; np.issubdtype(v.dtype, np.floating); np.iscomplexobj(v)
A.T.flags.c_contiguous; A.strides; np.shares_memory(A, A.T); np.finfo(float).eps; A[0].base is None
s.__class__ is float; (s > 0) - (s < 0); (s > 0) + (s > 1); getattr(s, "size", 7); np.isreal(s)
"""

LIBRARIES = """
math.atan2(s, 2); math.copysign(1, -s); math.degrees(s); math.gamma(s); math.pow(s, 2)
math.fabs(-s)
math.floor(s); math.ceil(s); math.isclose(s, 1.7); math.frexp(s); math.ldexp(s, 3); math.modf(s)
math.dist(v, v[::-1]); math.fsum(x * x for x in v); math.isfinite(s); math.isnan(s); math.erf(s)
statistics.mean(v); statistics.fmean(v); statistics.stdev(v.tolist()); statistics.median(v)
statistics.pvariance(v.tolist(), s); statistics.harmonic_mean([s, 2])
statistics.geometric_mean([s, 2])
statistics.correlation(v, v * v); statistics.linear_regression(v, v * v); statistics.quantiles(v)
statistics.NormalDist(s, 2).cdf(1); max(v); sorted(v, key=lambda x: x * x); min(s, h); abs(-s)
np.sum([s, h]); np.max([s, h]); np.linalg.norm([s, h]); np.sum(A, 0, float)
A.sum(1, None, None, True)
np.concatenate([v, [s], TABLE]); np.gradient(v, edge_order=2); np.cross(A, A[::-1], axis=0)
np.average(v, weights=v * v, returned=True); np.pad(v, 1, "mean"); np.unwrap(v * 2); np.sinc(v)
np.histogram(v, 2); np.quantile(v, s / 2); np.quantile(v, 0.3, method="lower"); np.clip(v, h, s)
np.polynomial.chebyshev.chebval(s, v); np.poly1d(v)(s); np.linspace(v, v * 2, 3, axis=1)
np.apply_along_axis(lambda r: r @ r / 3, 0, A); np.piecewise(v, [v < 0], [np.exp, lambda x: x / 3])
np.divide(1, v, out=np.zeros(4), where=v > 0); np.add(v, 1, v); np.add.reduce(A, 1); A.dot(A)
np.einsum("ii->i", A); np.diag(A); np.cumsum(v, out=np.empty(4)); np.max(v, where=v < 1, initial=-9)
np.lib.stride_tricks.as_strided(v, (2, 2), (8, 8)); np.meshgrid(v, TABLE); np.outer(v, TABLE)
np.random.default_rng(0).normal(size=4) * v; np.random.default_rng(0).permutation(v); A.conj().T
np.insert(np.arange(3), 1, s); np.pad(np.arange(3), 1, constant_values=s); np.lexsort((v, v > 0))
np.add.reduceat(v, [0, 2, 1]); np.interp(v, [0, 1, 2], [1, 5, 3], period=3); math.copysign(s, -0.0)
np.bincount([0, 0, 1], [s, h, 1]); np.exp(np.max(v[v > 9], initial=-np.inf)); float(repr(s / 3))
np.matrix(A) * np.matrix(A).T; np.matrix(A).I; np.matrix(A)[1]; np.sum(np.asmatrix(A), axis=0)
np.matrix(A) ** 2; np.matrix(A)[:, 0].A1; np.matrix([[s, 1]]) * 2; np.matrix(A).mean(1); s.real
[x * 3 for x in np.nditer(A.T)]; [x * y for x, y in np.nditer([A, v[:3]])]; s + np.spacing(1)
np.allclose(A, A.T); np.linalg.lstsq(A, v[:3])[0]; np.linalg.qr(A); np.linalg.slogdet(A); A.trace()
"""

STATEMENTS = """
a = np.zeros(3); a[1] = s; a[2:] += s; r = a
a = np.empty((2, 2)); a.fill(s); a[0] = v[:2]; a *= 3; r = a
a = np.zeros(4); b = a[1:]; b += s; r = a
a = np.ones(3, int); a[0] = s; r = a
a = np.eye(3); a.flat[::4] = v[:3]; r = a
a = np.eye(3); np.fill_diagonal(a, v[:3]); np.add.at(a, (0, [1, 1]), s); r = a
a = v.copy(); a.sort(); np.put(a, [0], s); r = a
a = v.copy(); np.putmask(a, a > 1, h); np.copyto(a, 9, where=a < 1); r = a
a = np.asarray(s); b = a[None]; b *= 2; a += 1; r = a, b
a = v[0, ...]; a[...] = s; r = v
a = np.random.default_rng(0).random(3); b = a[1:]; b *= s; x, y, z = a; r = [*a, x + y + z, sum(a)]
a = v.copy(); a.shape = 2, 2; r = a.T
a = [s, h]; a[0] /= 3; a += [s]; d = {"k": s}; d["k"] **= 2; r = a, d
np.real(v)[0] = s; np.asarray(v)[1] = s; v.reshape(2, 2)[1] *= 3; r = v
A[[0, 1]] = A[[1, 0]]; A[A < 0] = s; A.T[0] += 1; r = A
a = v.copy(); np.random.default_rng(1).shuffle(a); r = a
a = np.zeros((2, 2), int); np.fill_diagonal(a, s); np.put(a, 1, s * 2); r = a
a = np.where(v > 0, v, np.nan); np.nan_to_num(a, copy=False); r = a
a = v.copy(); np.maximum.at(a, [0, 0], [s, 2]); r = a
a = np.zeros(2); a[0] = None; r = np.nansum(a + s) + np.isnan(np.array([s, None], float))
it = np.nditer(A, ['multi_index'], ['readwrite']); next(iter(it))[...] /= 3; r = A, it.multi_index
print(s, f"{s:.2e}", "%f" % s, v); r = s
"""


def function_of(body):
    text = f"def f(v, A, s, h, n):\n    {body}\n    return r\n"
    file = f"<{body}>"
    linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
    modules = {m.__name__: m for m in (functools, itertools, math, operator, statistics)}
    namespace = modules | {
        "np": np,
        "Counter": Counter,
        "TABLE": np.array([0.1, 0.63]),
        "__name__": "made",
    }
    exec(compile(text, file, "exec"), namespace)
    return namespace["f"]


def expressions(text):
    return [code.strip() for line in text.strip().splitlines() for code in line.split(";")]


PARAMS = {"h": 0.1, "n": 7}


@pytest.mark.parametrize("code", expressions(CONVERSIONS + QUESTIONS[1:] + LIBRARIES[1:]))
def test_an_expression_gives_what_it_gives_plainly(agrees, code):
    # The others meet a model of doubles below, without their source
    models = [Machine(80), Float("float64")] if code in expressions(CONVERSIONS) else [Machine(80)]
    agrees(function_of(f"r = {code}"), V, A, S, params=PARAMS, backends=models)


@pytest.mark.parametrize("code", STATEMENTS.strip().splitlines())
def test_writes_reach_what_they_reach_plainly(agrees, code):
    agrees(function_of(code), V, A, S, params=PARAMS)


@pytest.mark.parametrize("code", expressions(MEASURED))
def test_a_step_that_no_input_reaches_is_measured(agrees, code):
    function = function_of(f"r = {code}")
    agrees(function, V, A, S, params=PARAMS, backends=[Machine(80)])
    c = compare(function, V, A, S, params=PARAMS, backend=Float("float16"), blame=False)
    assert c.max_rel_error > 2**-20  # in doubles on both sides, there would be none


@pytest.mark.parametrize(
    "code",
    STATEMENTS.strip().splitlines()
    + [f"r = {code}" for code in expressions(QUESTIONS + LIBRARIES[1:])],
)
def test_code_without_source_does_the_same(agrees, without_source, code):
    agrees(function_of(code), V, A, S, params=PARAMS, backends=[Float("float64")], blame=False)
