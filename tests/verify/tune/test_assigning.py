"""The search on long programs whose errors are made up, so that the best answer is known."""

from types import SimpleNamespace

from sobit.verify.tune.assigning import Assigner
from sobit.verify.tune.trials import Evidence

LINES = [("f.py", number) for number in range(30)]


def search(effects_of):
    """Return the answer's wide lines and the runs. `effects_of` takes the narrow lines' numbers."""

    def run(levels):
        effects = effects_of({line[1] for line in LINES if not levels[line]})
        excess = 500 if effects is None else abs(sum(effects.values()))
        trial = SimpleNamespace(passed=excess <= 1, status="ok")
        effects = effects and {LINES[number]: effect for number, effect in effects.items()}
        return Evidence(levels, trial, excess, effects, [], dict.fromkeys(LINES, 1))

    seen = [run(dict.fromkeys(LINES, level)) for level in (0, 1)]
    best = Assigner([24, 53], run, seen[1], seen, listed=True).search()
    return {line[1] for line in LINES if best.levels[line]}, len(seen)


def test_the_search_repairs_the_narrow_format_if_that_failed_by_roundoff_alone():
    """A branch flips if some line is narrow while the tolerance, on line 0, is wide."""

    def effects_of(narrow):
        return None if narrow and 0 not in narrow else dict.fromkeys(narrow & {7, 20}, 9)

    assert search(effects_of) == ({7, 20}, 5)


def test_two_lines_that_each_just_fail_are_tried_together():
    def effects_of(narrow):
        if {25, 28} <= narrow and 3 not in narrow:
            return {25: 1.1, 28: -1.1}
        return {k: effect for k, effect in {3: 50, 25: 1.1, 28: 1.1}.items() if k in narrow}

    assert search(effects_of)[0] == {3}
