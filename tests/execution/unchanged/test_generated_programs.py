"""Generated numpy programs. On small whole numbers every arithmetic is exact, so all must agree."""

import linecache
import random
import re

import numpy as np

from sobit import Float, Machine, Native, compare

VIEWS = [
    *("{x}.T", "{x}[::-1]", "{x}[..., ::2]", "{x}[1:]", "{x}.reshape(-1)", "{x}.ravel('K')"),
    *("np.asarray({x})", "np.real({x})", "{x}[None]", "np.squeeze({x})", "{x}[0]", "{x}.ravel()"),
    *("np.ascontiguousarray({x})", "{x}.reshape(-1, order='F')", "np.swapaxes({x}, 0, -1)"),
    "np.atleast_2d({x})",
]
FRESH = [
    *("{x} * 2", "{x} + {y}", "{x} - {y}.T", "-{x}", "abs({x})", "np.maximum({x}, {y})"),
    *(
        "{x}.copy()",
        "np.copy({x})",
        "np.array({x})",
        "np.zeros_like({x})",
        "np.asfortranarray({x})",
    ),
    *("{x}[{x} > 0]", "{x}[[0, -1]]", "{x}[..., [0, 0]]", "np.where({x} > {y}, {x}, 1)"),
    *("{x}.astype(np.float32)", "{x}.astype(float, copy=False)", "{x}.astype(int)", "{x} > 0"),
    *("{x}.sum(0)", "{x}.max(-1, keepdims=True)", "np.cumsum({x}, 0)", "np.sort({x})"),
    *(
        "{x} @ {y}.T",
        "np.concatenate([{x}, {y}])",
        "np.stack([{x}, {y}], -1)",
        "np.ones({x}.shape)",
    ),
    *("TABLE", "TABLE.T", "np.clip({x}, -1, 2)", "np.tril({x})", "np.roll({x}, 1)", "{x} ** 2"),
]
WRITES = [
    *("{x} += 1", "{x} *= {y}", "{x} -= {y}.sum()", "{x}[0] = 3", "{x}[...] = {y}"),
    *("{x}.reshape(-1)[::3] += 1", "{x}[{x} < 0] = 2", "{x}.flat[1] = 5", "{x}.T[-1] -= 2"),
    *("np.add({x}, {y}, out={x})", "{x}.sort()", "{x}.ravel()[0] = 4", "{x}[1:] += {x}[:-1]"),
]
ASSIGNMENTS = ["{z} = " + code for code in VIEWS + FRESH]
START = "c, d = a.T, b * 1"


def function_of(lines):
    body = [START, *lines, "return a, b, c, d, TABLE"]
    text = "def f(a, b, TABLE):\n" + "".join(f"    {line}\n" for line in body)
    file = f"<program {hash(text)}>"
    linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
    namespace = {"np": np}
    exec(compile(text, file, "exec"), namespace)
    return namespace["f"]


def program(seed, scale):
    """Return lines that plain numpy accepts, and a maker of their arguments."""
    draw = random.Random(seed)
    order, dtype = draw.choice("CF"), draw.choice([np.float64, np.float32])
    numbers = np.random.default_rng(seed).integers(-3, 4, (3, 3, 3)) * scale

    def arguments():
        a, b, table = numbers
        return np.array(a, dtype, order=order), np.repeat(b, 2, 1)[:, ::2], table.copy()

    def after(lines):
        variables = dict(zip(("a", "b", "TABLE"), arguments(), strict=True), np=np)
        exec("\n".join([START, *lines]), variables)
        return variables

    lines, variables = [], after([])
    for _ in range(draw.randint(4, 14)):
        x, y, z = draw.choices("abcd", k=3)
        line = draw.choice(draw.choice([WRITES, ASSIGNMENTS])).format(x=x, y=y, z=z)
        try:
            exec(line, variables)
            lines.append(line)
        except (ValueError, TypeError, IndexError):
            variables = after(lines)  # it may have failed half way
    return lines, arguments


def test_the_programs_have_every_kind_of_line():
    lines = {re.sub(r"\b[a-d]\b", "a", x) for seed in range(105) for x in program(seed, 1.0)[0]}
    assert lines == {code.format(x="a", y="a", z="a") for code in WRITES + ASSIGNMENTS}


def test_exact_arithmetic_gives_numpys_answer(flat):
    compared = 0
    for seed, backend in enumerate([Machine(40), Float("float64"), Float(60)] * 35):
        lines, arguments = program(seed, 1.0)
        function, (a, b, table) = function_of(lines), arguments()
        expected = flat(function(*arguments()))
        if max(map(abs, expected)) < 2**12:
            c = compare(function, a, b, params={"TABLE": table}, backend=backend)
            assert (c.status, c.reference, c.max_abs_error) == ("ok", "exact", 0), lines
            assert flat(c.exact) == expected, lines
            compared += 1
    assert compared >= 95


def test_native_gives_the_plain_calls_bits_and_explains_them(flat):
    for seed in range(1000, 1060):
        lines, arguments = program(seed, 0.37)
        function, (a, b, table) = function_of(lines), arguments()
        c = compare(function, a, b, params={"TABLE": table}, backend=Native())
        assert flat(c.finite) == flat(function(*arguments())), lines
        assert not any("did not end in" in note for note in c.notes), lines
        if c.max_abs_error and not c.divergences and c.blame:
            assert abs(sum(row["share"] for row in c.blame) - 1) < 0.05, lines
