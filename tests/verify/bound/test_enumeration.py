"""A bound is never below the largest error, on formats small enough to try every input.

SOBIT_EXPRESSIONS=0:5000 tries the expressions of those seeds, for a longer search.
"""

import itertools
import os
import random
from fractions import Fraction
from unittest import mock

import gmpy2
import numpy as np
from gmpy2 import mpq

import sobit
from sobit import Fixed, Float, Machine, Range
from sobit.execution.subject import FunctionSubject
from sobit.verify.bound import rules, tracing
from sobit.verify.bound.intervals import Interval
from sobit.verify.bound.proof import Proof
from sobit.verify.bound.ranges import RangedFunction
from sobit.verify.options import Options

ROUNDINGS = ["nearest", "nearest", "away", "zero", "up", "down", "random"]
BINARY = ["({} + {})", "({} - {})", "({} * {})", "({} / {})"] * 3 + [
    *("f.maximum({}, {})", "f.minimum({}, {})", "f.hypot({}, {})", "f.arctan2({}, {})"),
    *("f.power(abs({}), {})", "({} % {})"),
]
UNARY = ["(-{})", "abs({})", "f.sqrt(abs({}))", "({} ** 2)", "({} ** 4)", "f.ldexp({}, -2)"] * 3 + [
    *(
        f"f.{name}({{}})"
        for name in [
            "sqrt",
            "exp",
            "expm1",
            "log",
            "log1p",
            "sin",
            "cos",
            "tan",
            "tanh",
            "cosh",
            "cbrt",
        ]
    ),
    *(f"f.{name}({{}})" for name in ["arctan", "arcsin", "arccos", "arcsinh", "sign", "floor"]),
]
CONSTANTS = ["1", "2", "3", "0.5", "0.1", "0.3", "1.25", "0.015625"]


class Reals:
    """The functions of an expression, in rationals or else in 300 bits."""

    maximum, minimum = max, min
    context = gmpy2.context(precision=300, trap_invalid=True, trap_divzero=True)

    def ldexp(self, x, exponent):
        return x * mpq(2) ** exponent

    def reshape(self, x, _):
        return x

    def where(self, test, x, y):
        return [x if test else y]

    def sign(self, x):
        return mpq(gmpy2.sign(x))

    def floor(self, x):
        return mpq(x // 1)

    def __getattr__(self, name):
        function = getattr(self.context, name.replace("arc", "a").replace("power", "pow"))
        return lambda *xs: mpq(function(*(gmpy2.mpfr(x, 400) for x in xs)))


def expression(chance, depth, names):
    def part():
        return expression(chance, depth - chance.choice([1, 1, 2]), names)

    if depth <= 0:
        return chance.choice(names)
    kind, constant = chance.random(), f"c({chance.choice(CONSTANTS)})"
    if kind < 0.15:
        left, right = part(), f"{chance.choice(['<', '<=', '>', '>=', '==', '!='])} {constant}"
        if chance.random() < 0.4:
            return f"f.where(f.reshape({left}, 1) {right}, {part()}, {part()})[0]"
        return f"({part()} if {left} {right} else {part()})"
    if kind < 0.4:
        return chance.choice(UNARY).format(part())
    operands = [part(), constant if kind < 0.65 else part()]
    return chance.choice(BINARY).format(*chance.sample(operands, 2))


def backend(chance):
    rounding = chance.choice(ROUNDINGS)
    options = {"rounding": rounding, "overflow": chance.choice(["error", "error", "saturate"])}
    kind = chance.randrange(6)
    if kind == 0:
        return Machine(chance.randint(3, 7), chance.choice(["nearest", "zero", "random"]))
    if kind == 1:
        overflow = chance.choice(["error", "saturate", "wrap"])
        return Fixed(*chance.choice([(4, 4), (3, 5), (6, 10)]), rounding, overflow=overflow)
    names = ["float8_e4m3fn", "float8_e5m2"] if kind < 4 else ["float16", "bfloat16"]
    return Float(chance.choice(names), subnormals=chance.random() < 0.8, **options)


def numbers(chance, model, count):
    """Return neighbouring numbers of the format: around 0, its subnormals, 1, or anywhere."""
    own = model.number_format
    scale = 2 ** chance.choice([0, 0, 0, 1, 2, -1, -3, own.normal_exponent * own.floating])
    x = mpq(chance.choice([0, 1, 1, -1, 0.75, -1.5])) * mpq(Fraction(scale))
    stride = [x := max(min(x, own.largest), own.lowest)]
    for side in (-1, 1):
        y = x
        for _ in range(chance.randint(1, count // 2)):
            size = abs(y + side * mpq(2) ** (own.least_exponent - 1))
            leading = size.numerator.bit_length() - size.denominator.bit_length()
            leading -= size < mpq(2) ** leading
            place = max(leading + 1 - own.bits, own.least_exponent) if own.floating else -own.bits
            if own.lowest <= (y := y + side * mpq(2) ** place) <= own.largest:
                stride.append(y)
    return sorted(stride)


def between(grid):
    """Add the real numbers that round worst: at, beside and between the format's own."""
    shares = (0, mpq(1, 999), mpq(499, 999), mpq(1, 2), mpq(500, 999), mpq(998, 999))
    return [a + (b - a) * share for a, b in itertools.pairwise(grid) for share in shares] + grid[
        -1:
    ]


def case(seed):
    chance = random.Random(seed)
    names = ["x", "y"][: chance.choice([1, 1, 2])]
    model, is_rounded = backend(chance), chance.random() < 0.5
    text = f"lambda {', '.join(names)}, f, c: {expression(chance, chance.randint(1, 4), names)}"
    count = {(1, True): 200, (1, False): 30, (2, True): 16, (2, False): 4}[len(names), is_rounded]
    grids = [numbers(chance, model, count) for _ in names]
    if is_rounded:
        flushed = (model.array(grid).to_fractions() for grid in grids)
        grids = [
            [x for x, y in zip(*pair, strict=True) if x == y]
            for pair in zip(grids, flushed, strict=True)
        ]
    options = Options(round_inputs=is_rounded, relative=chance.random() < 0.2)
    return text, model, options, grids if is_rounded else list(map(between, grids))


def proof_of(text, model, options, grids):
    """Return the proof after a few splits, or None if it is refused."""
    ranges = tuple(Range(grid[0], grid[-1]) for grid in grids)
    function = eval(text)

    def subject(*xs):
        return function(*xs, np, lambda value: sobit.constant(value, like=xs[0]))

    try:
        with mock.patch.object(tracing, "_FEW_OUTCOMES", 0):  # so that np.where does not decide
            proof = Proof(RangedFunction(FunctionSubject("f", subject, ranges)), model, options)
    except (sobit.Unsupported, sobit.Overflow):
        return None
    if proof.case_bounds.pairs.shape[1] > 12:
        return None
    for _ in range(5):
        if not proof.refiner.is_done:
            proof.refiner.step()
    return proof


def errors(text, model, options, grids):
    """Try every input. The error is inf where a run fails."""
    function = eval(text)

    def error(point):
        try:
            finite = function(*map(model.array, point), np, model.array).to_fractions()
            exact = function(*point, Reals(), mpq)
        except (ArithmeticError, ValueError, sobit.SobitError):
            return np.inf
        size = max(abs(mpq(finite) - exact) - mpq(2) ** -250, 0)
        return size if not (options.relative and size) else size / abs(exact) if exact else np.inf

    found = np.array([error(point) for point in itertools.product(*grids)], object)
    return found.reshape(list(map(len, grids)))


def violations(seeds):
    """Yield for each expression the parts of its ranges in which an error is above the bound."""
    for seed in seeds:
        given = case(seed)
        if not all(grids := given[3]) or any(len(grid) < 2 for grid in grids):
            continue
        if (proof := proof_of(*given)) is None:
            continue
        found, chance = errors(*given), random.Random(seed)
        parts = [tuple(slice(0, len(grid)) for grid in grids)]
        for width in [1, 2, 4, 8, 16] * 8:
            starts = [chance.randrange(len(grid)) for grid in grids]
            parts.append(tuple(slice(k, k + width) for k in starts))
        ends = [
            Interval.around(grid[own][k] for own, grid in zip(part, grids, strict=True)).ends
            for k in (0, -1)
            for part in parts
        ]
        lows, highs = (Interval(each) for each in np.split(np.concatenate(ends, axis=2), 2, axis=2))
        bounds = [proof.refiner.upper, *proof.on_boxes(lows.hull(highs))[1:]]
        yield [
            (seed, *given[:3], part, float(upper), float(found[part].max()))
            for part, upper in zip(parts, bounds, strict=True)
            if upper < np.inf and found[part].max() > mpq(*map(int, upper.as_integer_ratio()))
        ]


def test_no_input_has_an_error_above_the_bound():
    first, last = map(int, os.environ.get("SOBIT_EXPRESSIONS", "0:50").split(":"))
    found = list(violations(range(first, last)))
    assert [each[0] for each in found if each] == []
    assert len(found) > (last - first) / 2


def test_the_enumeration_catches_a_dropped_remainder(monkeypatch):
    """To first order, slopes are derivatives at the true values."""

    def to_first_order(rule):
        def step(*operands):
            whole, true = (
                rule(*operands),
                [rules.Facts(np.zeros((rules.FIELDS, 1, 1))) for _ in operands],
            )
            for copy, x in zip(true, operands, strict=True):
                copy.exact = copy.finite = x.exact
            return whole._replace(slopes=rule(*true).slopes)

        return step

    for name in ("multiply", "square", "divide", "exp"):
        monkeypatch.setitem(rules.RULES, name, to_first_order(rules.RULES[name]))
    assert any(violations(range(80)))
