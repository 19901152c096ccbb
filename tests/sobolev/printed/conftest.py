from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import sobit
from sobit.arithmetic import exact_ratios
from sobit.geometry.points import Points
from sobit.sobolev.jets import JetSpace
from sobit.sobolev.printed.constants import Setting
from sobit.sobolev.printed.induction import Step, induct
from sobit.sobolev.printed.plan import Plan
from sobit.sobolev.printed.short_forms import Symbols

TINY, SMALL = Fraction(1, 2**14), Fraction(1, 2**10)
SETS = {  # m, p and points, with a close pair and a cluster that determines a jet
    "line": (3, 2, [[0], [1], [1 + TINY], [2], [2 + TINY], [2 + 3 * TINY], [3]]),
    "plane": (2, 4, [[0, 3], [1, 2], [1 + SMALL, 2], [2, 1], [2 + SMALL, 1], [2, 1 + SMALL]]),
}
PAIR = (3, 2, [[0], [1], [1 + TINY], [2]])  # for the run "with a margin"


class Run:
    """The whole induction on one set. `steps` pairs each step with its results."""

    def __init__(self, name):
        (m, p, given), margin = (SETS[name], 1) if name in SETS else (PAIR, 8)
        points, constants = Points.of(*exact_ratios(given)), sobit.PrintedConstants(margin=margin)
        self.space, self.p = JetSpace(points.dimension, m), Fraction(p)
        plan = Plan.of(points, self.space, self.p, True, Fraction(1, 256), constants)
        part, self.backend = plan.parts[()], sobit.Machine(plan.bits)
        setting = Setting(self.backend, self.space, self.p, constants, part.ladder[0])
        self.symbols = Symbols(self.backend, len(given))
        self.results = list(induct(setting, part.ladder, part.cz, self.symbols))
        self.steps = []
        for label, new in self.results[1:]:
            testing = new.operator.testing
            self.steps.append((Step(testing.setting, testing.old, label, testing.jets), new))
        self.points = np.frompyfunc(Fraction, 2, 1)(
            *(a.astype(object) for a in part.cz.points.ratios())
        )

    def numbers(self, *shape, seed=0):
        return np.random.default_rng(seed).integers(-999, 999, shape).astype(object) * Fraction(
            1, 512
        )

    def apply(self, maps, values, polynomial):
        """Return the values of maps of (f, P), as Fractions."""
        symbols = self.symbols.forms(self.backend.array(values))[:, 0]
        return maps(symbols, self.backend.array(polynomial)).to_fractions()


run_of = cache(Run)


@pytest.fixture(params=SETS)
def run(request):
    return run_of(request.param)


@pytest.fixture
def by(run, definitions):
    return definitions(run.space, run.p)
