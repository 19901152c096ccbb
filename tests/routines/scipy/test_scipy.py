import mpmath
import numpy as np
import pytest
from scipy import integrate, linalg, optimize, sparse, special

from sobit import Float, Machine, Native, Unsupported, compare

LINALG = """
linalg.lu(A), linalg.lu(T, permute_l=True), linalg.lu(W, p_indices=True), linalg.lu_factor(C)
linalg.lu_solve(linalg.lu_factor(A), v), linalg.lu_solve(linalg.lu_factor(C), A, trans=2)
linalg.cholesky(S), linalg.cholesky(H, lower=True), linalg.cho_solve(linalg.cho_factor(H), v)
linalg.cho_factor(S, lower=True), linalg.cho_solve(linalg.cho_factor(S, True), A), linalg.det(A)
linalg.solve_triangular(A, v), linalg.solve_triangular(C, z, "C", True, True), linalg.inv(C)
linalg.solve(A, v), linalg.solve(A, T[:4], transposed=True), linalg.solve(S, A, assume_a="pos")
linalg.solve(A, v, lower=True, assume_a="sym"), linalg.solve(A, v, assume_a="tridiagonal")
linalg.qr(T), linalg.qr(T, mode="r")
linalg.qr(W, mode="economic", pivoting=True), linalg.norm(A, 2)
linalg.solve_banded((1, 1), x.reshape(3, 4), v), linalg.solve_banded((2, 0), W, T)
linalg.solveh_banded(np.stack([v, 4 + p]), z), linalg.cholesky_banded(np.stack([z, w, 9 + p]))
linalg.cho_solve_banded((linalg.cholesky_banded(np.stack([9 + p, z, w]), lower=True), True), v)
linalg.eigh(A), linalg.eigh(A, S, lower=False), linalg.eigh(H, subset_by_index=[1, 2])
linalg.eigvalsh(S, subset_by_value=[1.5, np.inf]), linalg.eigh_tridiagonal(v, p[:3])
linalg.eigvalsh_tridiagonal(v, p[:3], "i", (0, 1)), linalg.eig(A, S), linalg.eigvals(S)
linalg.svd(T, full_matrices=False), linalg.svdvals(W), linalg.pinv(D, return_rank=True)
linalg.lstsq(T, x[:5]), linalg.lstsq(D, v[:3], cond=1e-9), linalg.pinv(A, atol=1.0)
linalg.expm(A), linalg.expm(C), linalg.solve(np.array(A, order="F"), v.copy(), overwrite_a=True)
linalg.toeplitz(v), linalg.block_diag(A, s), linalg.hilbert(3) * s, linalg.null_space(D)
"""
OTHERS = """
special.logsumexp(A, axis=1), special.logsumexp(v, b=p)
special.softmax(A, 0), special.log_softmax(v)
special.expit(v), special.logit(p), special.log_expit(v), special.xlogy(p * (v > 0), p * (v > 0))
special.xlog1py(v, p), special.entr(p), special.rel_entr(p, s), special.exprel(v), special.ndtr(v)
special.digamma(p), special.zeta(1 + p), special.expi(v), special.spence(p), special.agm(p, s)
special.j0(v), special.j1(v), special.y0(p), special.y1(p), special.gammaincc(p, s)
special.beta(p, s), special.beta(-p, 3), special.betaln(p, s), special.exp10(v), special.cbrt(v)
special.gammainc(s, p), special.exp1(p), special.i0(v), special.i1(v), signal.windows.kaiser(5, s)
fft.dctn(A, norm="ortho"), fft.idstn(T, 3, 4), fft.dstn(W, s=(2, -1), axes=(1, 0)), fft.idctn(A, 1)
stats.zscore(np.stack([np.append(v, np.nan), x[:5]]), 1, nan_policy="omit")[1]
signal.savgol_filter(x, 5, 2), signal.savgol_filter(T, 3, 1, 1, axis=0, mode="constant", cval=s)
[ndimage.convolve1d(v, z, mode=m, origin=1) for m in ("mirror", "grid-mirror", "nearest", "wrap")]
stats.moment(x, 3), stats.skew(x), stats.kurtosis(A, bias=False), stats.variation(p), stats.sem(x)
stats.zscore(A, axis=1), stats.gmean(p), stats.hmean(p), stats.describe(x), stats.moment(x, [2, 4])
stats.skew(np.append(x, np.nan), nan_policy="omit"), stats.kurtosis(A, None, keepdims=True)
integrate.trapezoid(v, p), integrate.simpson(x, dx=s), integrate.simpson(v, x=np.cumsum(p))
integrate.cumulative_trapezoid(A, initial=0), integrate.romb(x[:9]), integrate.cumulative_simpson(x)
integrate.solve_ivp(lambda t, y: A @ y, (0, s), v).y[:, -1]
integrate.solve_ivp(lambda t, y: -s * y * y, (0, 1), p, "RK23", t_eval=[0.5, 1]).y
integrate.solve_ivp(lambda t, y: np.sin(t) - y, (0, 2), v, "DOP853", dense_output=True).sol(s)
optimize.brentq(lambda t: t**3 - s, 0, 2, xtol=1e-6), optimize.brenth(np.cos, s, 3, xtol=1e-6)
optimize.bisect(lambda t, k: t * t - k, 0, 2, (s,), 1e-6), optimize.ridder(np.cos, s, 3, xtol=1e-6)
optimize.newton(lambda t: t * t - s, 1.0), optimize.newton(np.sin, s, np.cos, tol=1e-4)
optimize.root_scalar(lambda t: np.exp(t) - s, bracket=[-1, 1], xtol=1e-6).root
optimize.toms748(lambda t: np.exp(t) - 3 * s, 0, 2, xtol=1e-3)
signal.lfilter(v, [2, s], x), signal.lfilter(p, 1, A, axis=0)
signal.lfilter([1], [1, c], z, zi=[s])
signal.sosfilt([[1, 2, 1, 1, s, 0.25]] * 2, x), signal.sosfilt([1, s, 0, 1, 0.5, 0], v, zi=[[1, s]])
signal.filtfilt([1, s], [2, s], x), signal.sosfiltfilt([[1, s, 0, 1, 0.5, 0]], x)
signal.convolve(x, v), signal.fftconvolve(x, v, "same"), signal.correlate(x, z), signal.detrend(x)
signal.lfilter(*signal.butter(3, 0.2), x), signal.lfilter(signal.firwin(5, 0.3), 1, x)
signal.sosfilt(signal.butter(3, [0.2, 0.4], "band", output="sos"), x), signal.freqz(v, [1, s], 4)
fft.fft(x), fft.irfft(z, 7), fft.fftn(W, axes=0), fft.rfft2(A, norm="ortho"), fft.fftshift(v)
[f(v, k) for f in (fft.dct, fft.dst, fft.idct, fft.idst) for k in (1, 2, 3, 4)]
[f(v, k, 3, norm="ortho") for f in (fft.dct, fft.dst, fft.idct) for k in (1, 2, 3, 4)], fft.dct(z)
sparse.csr_array(np.triu(A)) @ v, sparse.csc_array(A) @ A
sparse.coo_array(A) @ z, v @ sparse.csr_array(A)
sparse.diags([p[1:], v, p[1:]], [-1, 0, 1]) @ v
sparse.diags([1.0, -2.0], [0, 1], (4, 4)).tocsr().dot(v)
sparse.csr_matrix((v, ([1, 0, 1, 1], [2, 1, 0, 2]))) * p[:3], (s * sparse.eye(4)).toarray()
"""


@pytest.mark.parametrize("code", (LINALG.lstrip() + OTHERS.lstrip()).splitlines())
def test_routines_give_what_scipy_gives(code, like_the_library):
    like_the_library(code)


@pytest.mark.parametrize(
    "code",
    [
        "linalg.eig(A, left=True)",
        "linalg.eigh(A, S, type=2)",
        "linalg.qr(A, mode='raw')",
        "linalg.lstsq(A, v, lapack_driver='gelsy')",
        "linalg.solve(np.stack([A, S]), A)",
        "linalg.schur(A)",
        "special.zeta(1 + p, 2)",
        "special.expit(v, dtype=int)",
        "integrate.solve_ivp(lambda t, y: -y, (0, 1), v, 'LSODA').y",
        "(sparse.csr_array(A) @ sparse.csr_array(A)).toarray()",
    ],
)
def test_what_we_lack_is_refused(code, subject):
    function, inputs = subject(code)
    with pytest.raises(TypeError):
        compare(function, *inputs)


@pytest.mark.parametrize(
    "code",
    [
        "integrate.quad(lambda t: np.exp(-s * t), 0, 1)",
        "integrate.quad(np.exp, 0, s)",
        "optimize.fsolve(lambda t: t * t - s, 1)",
    ],
)
def test_a_compiled_solver_is_refused_by_its_name(code, subject, capfd):
    function, inputs = subject(code)
    with pytest.raises(Unsupported, match=f"scipy.{code.partition('(')[0]} computes in compiled"):
        compare(function, *inputs)
    assert capfd.readouterr().err == ""


def test_an_overwritten_operand_cannot_be_used():
    def f(a):
        a = np.asfortranarray(a)
        linalg.lu_factor(a, overwrite_a=True)
        return a

    assert compare(f, np.array([[1.0, 2], [3, 4]]), backend=Native()).status == "no_reference"


@pytest.mark.parametrize("a", [[[-49, 24], [-64, 31]], [[1, 1e8], [1e-16, 1]], np.eye(4, k=1) * 6])
def test_the_exponential_agrees_with_mpmath(a):
    a = np.array(a, float)
    c = compare(linalg.expm, a, backend=Machine(200))
    with mpmath.workdps(80):
        true = mpmath.expm(mpmath.matrix(a))
        for found in (c.exact, c.finite):
            for index in np.ndindex(a.shape):
                assert abs(mpmath.mpf(found[index]) - true[index]) <= 1e-20 * abs(true[index])
    assert any("Padé" in note for note in c.notes)


def test_truncation_is_not_roundoff():
    c = compare(lambda s: optimize.bisect(lambda t: t * t - s, 0, 2, xtol=0.01), 2, bits=30)
    assert (c.max_abs_error, c.exact) == (0, 181 / 128)

    def decay(y):
        return integrate.solve_ivp(lambda t, y: -y, (0, 5), y, rtol=1e-2).y[0, -1]

    c = compare(decay, np.ones(1), backend=Native())
    assert abs(c.exact - np.exp(-5)) > 1e-6 > 1e-12 > c.max_abs_error


def test_an_event_of_solve_ivp():
    def half_life(y):
        return integrate.solve_ivp(lambda t, y: -y, (0, 2), y, events=lambda t, y: y[0] - 0.5)

    c = compare(lambda y: half_life(y).t_events, np.ones(1), backend=Native())
    assert c.exact[0][0] == pytest.approx(np.log(2), rel=1e-3)
    assert c.max_abs_error < 1e-11


@pytest.mark.parametrize("name", ["bisect", "ridder", "brentq", "brenth"])
def test_a_root_finder_takes_scipys_steps(name):
    def solve(power, most):
        def f(t):
            return t**power - 0.3 - np.sin(5 * t) / 4

        found = getattr(optimize, name)(
            f, 0, 3, (), 1e-7, maxiter=most, full_output=True, disp=False
        )
        return found[0], found[1].iterations, found[1].function_calls, int(found[1].converged)

    for power, most in [(0.5, 100), (3.0, 100), (9.5, 100), (9.5, 3)]:
        c = compare(solve, power, params={"most": most}, backend=Float("float64"), blame=False)
        assert c.finite == pytest.approx(solve(power, most), rel=1e-13)
    with pytest.raises(ValueError, match="different signs"):
        compare(lambda x: getattr(optimize, name)(np.exp, 0, x), 1)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia"])
def test_a_sparse_matrix_in_params(form):
    a = sparse.random_array((30, 30), density=0.1, rng=0).asformat(form)
    x = np.linspace(1, 2, 30)
    c = compare(lambda x, a: a @ x, x, params={"a": a}, backend=Float("float64"))
    assert list(c.finite) == list(a @ x)
    assert 0 < c.max_rel_error < 2**-51
    assert {row["file"] for row in c.blame} == {__file__}


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("betaln", (1e15, 2.5)),
        ("beta", (1e12, 2.0)),
        ("beta", (-2.5, 200.0)),
        ("beta", (-2.5, 1.5)),
        ("gammaincc", (200.0, 190.0)),
        ("gammainc", (2.0, 1e7)),
        ("gammaincc", (2.0, 1e7)),
        ("logit", (0.5 + 3 * 2**-30,)),
        ("logit", (1e-300,)),
    ],
)
def test_special_functions_on_doubles_are_as_good_as_scipys(name, arguments):
    function = getattr(special, name)
    c = compare(function, *arguments, backend=Float("float64"), blame=False)
    assert float(c.finite) == pytest.approx(function(*arguments), rel=1e-12, abs=0)


@pytest.mark.parametrize("arguments", [(-1.0, -2.0), (0.0, -2.0), (-1.0, 2.0)])
def test_the_relative_entropy_of_a_negative_number_is_infinite(arguments):
    c = compare(lambda x, y: np.minimum(special.rel_entr(x, y), 9), *arguments, bits=30)
    assert (c.exact, c.finite) == (9, 9)


def test_the_norm_of_a_vector_does_not_overflow_where_that_of_blas_does_not():
    c = compare(linalg.norm, np.array([3e200, 4e200]), backend=Float("float64"))
    assert float(c.finite) == pytest.approx(5e200)
