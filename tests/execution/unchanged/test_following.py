"""Code of every shape is followed: each subject hides a square root where it may be missed."""

import contextlib
import dataclasses
import functools
import linecache
import math
import subprocess
import sys
from fractions import Fraction
from math import sqrt

import numpy as np
import pytest

import sobit
from sobit import compare
from sobit.execution.unchanged import instrumenting


def doubled(function):
    @functools.wraps(function)
    def wrapper(*args):
        return 2 * function(*args)

    return wrapper


@doubled
def decorated(n):
    return sqrt(n) / 2


def recursive(n, depth=2):
    return recursive(n, depth - 1) if depth else sqrt(n)


def closing(n):
    total = 0.0

    def add():
        nonlocal total
        total += sqrt(n)

    add()
    return total


def generating(n):
    yield from (sqrt(k) for k in [n])


@functools.singledispatch
def dispatched(x):
    return 0


@dispatched.register
def _(x: float):
    return sqrt(2 * x)


class Base:
    def __init__(self, n):
        self.__n = n

    def root(self):
        return math.sqrt(self.__n)

    @property
    def computed(self):
        return sqrt(self.__n)

    @computed.setter
    def computed(self, n):
        self.stored = sqrt(n)

    @functools.cached_property
    def cached(self):
        return sqrt(self.__n)

    @staticmethod
    def static(n):
        return sqrt(n)

    @classmethod
    def made(cls, n):
        return cls(n).root()


class Derived(Base):
    def root(self):
        return super().root() * 1

    def __call__(self):
        return sqrt(2)

    def __rmul__(self, x):
        return x * sqrt(2)

    def __iadd__(self, x):
        return x * sqrt(2)

    def __neg__(self):
        return sqrt(2)

    __abs__ = __float__ = __neg__

    __enter__ = __neg__

    def __exit__(self, *error):
        return False

    def __getitem__(self, n):
        return sqrt(n)

    def __iter__(self):
        yield sqrt(2)

    def __getattr__(self, name):
        if name != "missing":
            raise AttributeError(name)
        return sqrt(2)


@dataclasses.dataclass
class Record:
    n: float

    def __post_init__(self):
        self.root = sqrt(self.n)


class Vector(np.ndarray):
    def __new__(cls, items, power):
        made = np.asarray(items, dtype=float).view(cls)
        made.power = power
        return made

    def __array_finalize__(self, other):
        self.power = getattr(other, "power", None)

    def __mul__(self, other):
        return super().__mul__(other) ** self.power

    @property
    def length(self):
        return float(np.sum(np.square(self))) ** self.power


@contextlib.contextmanager
def rooted(n):
    yield sqrt(n)


def entered(manager):
    with manager as root:
        return root


def ducked(x):
    try:
        return x.sum()
    except AttributeError:
        try:
            return x[0]
        except TypeError:
            return sqrt(2)


def assigned(x):
    thing = Base(1)
    thing.computed = 2
    return thing.stored


def updated(x):
    things = [Derived(2)]
    things[0] += x
    return things[0]


TWO = (lambda x: x + 0, lambda x: x * sqrt(2))
SUBJECTS = [
    TWO[1],
    assigned,
    updated,
    ducked,
    lambda x: entered(Derived(2)),
    lambda x: entered(rooted(2)),
    lambda x: Vector([x, 1], 0.5).length,
    lambda x: (Vector([x, 1], 0.5)[:1] * 2)[0],
    lambda x: decorated(2),
    lambda x: recursive(2),
    lambda x: closing(2),
    lambda x: next(generating(2)),
    lambda x: dispatched(x),
    lambda x: functools.partial(sqrt, 2)(),
    lambda x: Derived(2).root(),
    lambda x: Base(2).computed,
    lambda x: Base(2).cached,
    lambda x: Base.static(2),
    lambda x: Derived.made(2),
    lambda x: Derived(2)(),
    lambda x: x * Derived(2),
    lambda x: -Derived(2),
    lambda x: abs(Derived(2)),
    lambda x: float(Derived(2)),
    lambda x: Derived(2)[2],
    lambda x: sum(Derived(2)),
    lambda x: Derived(2).missing,
    lambda x: Record(2).root,
    lambda x: max(map(lambda n: n**0.5, [1, 2])),  # noqa: C417
]


def assert_measures_a_root(c):
    assert (c.status, c.unmeasured) == ("ok", False)
    assert abs(c.exact**2 - 2) < 2**-100
    assert c.finite == Fraction(round(math.sqrt(2) * 2**20), 2**20)


@pytest.mark.parametrize("subject", SUBJECTS, ids=lambda f: f"line {f.__code__.co_firstlineno}")
def test_a_hidden_root_is_measured(subject):
    assert_measures_a_root(compare(subject, 1, bits=20))


def test_blame_names_the_line_in_the_callee():
    [row] = compare(lambda: Derived(2).root(), bits=20).blame
    line = Base.root.__code__.co_firstlineno + 1
    assert (row["file"], row["line"], row["function"]) == (__file__, line, "root")


def test_a_method_finds_its_object_as_it_was_and_leaves_it_so():
    class Filter:
        def __init__(self):
            self.level, self.history = np.zeros(2), []

        def update(self, x):
            self.level += x / 4
            self.history.append(x)
            self.last = x
            return self.level * len(self.history)

    mine = Filter()
    c = compare(mine.update, 1)
    assert (c.exact.tolist(), c.max_abs_error) == ([0.25, 0.25], 0)
    assert (mine.level.tolist(), mine.history, hasattr(mine, "last")) == ([0, 0], [], False)


def test_an_object_is_returned_as_its_attributes():
    c = compare(lambda x: (Record(x), "converged", None), 4)
    assert c.exact == ({"n": 4}, "converged", None)


def test_a_notebooks_cell_is_followed():
    cell = "import numpy as np\ndef f(x):\n    return x * np.sqrt(2)\n"
    linecache.cache["<cell 1>"] = len(cell), None, cell.splitlines(keepends=True), "<cell 1>"
    namespace = {"__name__": "__main__", "np": np}
    exec(compile(cell.replace("import numpy as np", ""), "<cell 1>", "exec"), namespace)
    assert_measures_a_root(compare(namespace["f"], 1, bits=20))


def test_a_command_given_with_c_is_followed_and_scipy_is_left_alone():
    code = (
        "import sobit, math, sys; sobit.compare(abs, 1j);"
        "print(sobit.compare(lambda: math.sqrt(2), bits=8).finite, 'scipy' in sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", code, "x"], capture_output=True, text=True)
    assert printed.stdout.strip() == "181/128 False"


def test_the_text_of_an_edited_file_is_not_taken_for_the_function(tmp_path):
    file, namespace = tmp_path / "edited.py", {}
    exec(compile("def f(x):\n    return x / 3\n", str(file), "exec"), namespace)
    file.write_text("def f(x):\n    return x / 5\n")
    assert compare(namespace["f"], 1).exact == Fraction(1, 3)


@pytest.mark.parametrize("subject", SUBJECTS, ids=lambda f: f"line {f.__code__.co_firstlineno}")
def test_a_hidden_root_is_measured_without_the_source(subject, without_source):
    assert_measures_a_root(compare(subject, 1, bits=20))


@pytest.mark.parametrize("text", ["x * np.sqrt(2)", "sqrt(2)", "n**0.5 * x", "x * (1 / (n + 1))"])
def test_what_cannot_be_followed_at_all_does_not_pass(text, monkeypatch):
    monkeypatch.setattr(instrumenting, "is_possible", lambda: False)
    c = compare(eval(f"lambda x, n=2: {text}", {"np": np, "sqrt": sqrt}), 1, accuracy=10)
    assert (c.unmeasured, c.passed) == (True, False)
    assert compare(eval("lambda x: x * 0.1 / 3"), 1, accuracy=10).passed


def test_a_single_input_has_an_arrays_attributes_where_the_plain_call_would_fail():
    assert compare(lambda x: x.sum() / 3 + len(x.shape), 1).exact == Fraction(1, 3)


def test_code_that_accepts_doubles_alone_runs_on_a_model_of_floats():
    def checked(x):
        if x.dtype != np.float64:
            raise TypeError("doubles only")
        return x / 3

    assert compare(checked, np.ones(1), backend=sobit.Float("float32")).max_abs_error > 2**-30


def test_decimal_literals_are_refused_without_their_text():
    with pytest.raises(sobit.Unsupported, match="needs the text"):
        compare(eval("lambda x: x * 0.1"), 1, decimal_literals=True)
