"""Tuning line by line, beside delta debugging and beside enumeration.

    python precision/benchmarks/per_line.py [PART ...]

The parts are programs, nile, terrain_60, others, machines and small. With none it runs them all.
terrain_60 takes several minutes, and each other part one or two.

A run is one comparison, whichever search asks for it. Both searches count the runs that find the
best single format, and neither runs an assignment twice.
"""

import argparse
import itertools
import linecache

import numpy as np
import per_line_cases as cases

import sobit
from sobit.api.compare import subject_of
from sobit.api.subjects import load_subjects
from sobit.verify.compare.driver import Comparer
from sobit.verify.options import Options

PARTS = ["programs", "nile", "terrain_60", "others", "machines", "small"]
FORMATS = [sobit.Float(name) for name in ("bfloat16", "float16", "float32", "float64")]
TRIPLES = [
    ("float16", "float32", "float64"),
    ("bfloat16", "float32", "float64"),
    ("bfloat16", "float16", "float32"),
    ("float8_e4m3fn", "float16", "float32"),
]
STEPS = [
    "{0} * {1} + {2}",
    "{0} / (1 + {1} * {1})",
    "np.sqrt(abs({0}) + 1)",
    "{0} - {1}",
    "np.sin({0}) * {1}",
    "np.exp(-abs({0})) + {1}",
    "{0} * np.mean({1})",
    "({0} + 0.1) * ({1} - 0.7) / 3",
]


def programs():
    """Yield each program's name, its subject and its accuracy."""
    rng = np.random.default_rng(0)
    square, side = rng.normal(size=(30, 30)), rng.normal(size=30)
    layer = rng.normal(size=(8, 32)), rng.normal(size=(32, 10)) / 6, rng.normal(size=10)
    definite, dominant = square @ square.T / 30 + np.eye(30), square + 30 * np.eye(30)
    for name, function, inputs, params, accuracy in (
        ("arc length", cases.arc_length, (np.pi,), {"n": 300}, 24),
        ("Simpson's rule", cases.simpson, (0.01, 0.93), {"n": 500}, 24),
        ("conjugate gradients", cases.conjugate_gradients, (definite, side), {"steps": 12}, 24),
        ("iterative refinement", cases.iterative_refinement, (dominant, side), {"steps": 3}, 45),
        ("softmax layer", cases.softmax_layer, layer, {}, 24),
    ):
        yield name, subject_of(function, inputs, params), accuracy


def fits(accuracy):
    for name, example in ("nile", "nile"), ("terrain_60", "terrain"):
        yield f"fit of {name}", load_subjects(f"example:{example}")[0], accuracy


def other_fits():
    nile = load_subjects("example:nile")[0]
    x = np.sort(np.random.default_rng(7).uniform(0, 50, 40)).round(2)
    yield from (("fit of nile", nile, accuracy) for accuracy in (12, 14, 20))
    yield "fit of a sine", sobit.FitProblem(x, np.sin(x).round(3)), 18
    yield "fit of a cosine, m = 1, p = 3", sobit.FitProblem(x, np.cos(x).round(3), m=1, p=3), 22


class Runs:
    """Runs assignments, each given as a level for every line, and remembers what came of them."""

    def __init__(self, subject, accuracy, formats, relative=False):
        options = Options(accuracy=accuracy, relative=relative, blame=False)
        self.compare, self.formats = Comparer(subject, options).compare, formats
        rows = self.compare(sobit.Mixed({}, formats[-1])).lines
        self.lines = [(row["file"], row["line"]) for row in rows]
        self.operations = np.array([row["operations"] for row in rows])
        self.done = {}

    def passes(self, levels):
        if levels not in self.done:
            formats = (self.formats[level] for level in levels)
            trial = self.compare(sobit.Mixed(dict(zip(self.lines, formats, strict=True))))
            self.done[levels] = mean_bits(trial.lines) if trial.passed else None
        return self.done[levels] is not None


def mean_bits(rows):
    return np.average([row["bits"] for row in rows], weights=[row["operations"] for row in rows])


def least_set(items, suffices):
    """Zeller and Hildebrandt's ddmin: a set that suffices, and does not without any one item."""
    if suffices([]):
        return []
    count = 2
    while len(items) > 1:
        parts = [part.tolist() for part in np.array_split(items, min(count, len(items)))]
        rests = [[item for item in items if item not in part] for part in parts]
        if (found := next(filter(suffices, parts), None)) is not None:
            items, count = found, 2
        elif (found := next(filter(suffices, rests), None)) is not None:
            items, count = found, max(count - 1, 2)
        elif count >= len(items):
            break
        else:
            count *= 2
    return items


def delta_debugging(runs):
    """From the best single format down, keep a least set of lines in each format."""
    count = len(runs.lines)
    single = next(k for k in range(len(runs.formats)) if runs.passes((k,) * count))
    levels = (single,) * count
    for level in range(single, 0, -1):

        def keeping(kept, levels=levels, level=level):
            return tuple(own - (own == level and k not in kept) for k, own in enumerate(levels))

        items = [k for k, own in enumerate(levels) if own == level]
        levels = keeping(least_set(items, lambda kept: runs.passes(keeping(kept))))
    return 1 - runs.done[levels] / runs.formats[single].bits


def header(*names):
    print("|", " | ".join(names), "|\n" + "|---" * len(names) + "|")


def beside_delta_debugging(rows):
    header(
        "Subject", "Accuracy", "Lines", "Best single", "Saving", "Runs", "DD: saving", "DD: runs"
    )
    ours = theirs = 0
    for name, subject, accuracy in rows:
        t = sobit.tune(subject, accuracy=accuracy, per_line=True, formats=FORMATS)
        saving = delta_debugging(runs := Runs(subject, accuracy, FORMATS))
        ours, theirs = ours + t.runs, theirs + len(runs.done)
        print(
            f"| {name} | {accuracy} | {len(t.lines)} | {t.single.format} | {t.saving:.1%} |"
            f" {t.runs} | {saving:.1%} | {len(runs.done):,} |",
            flush=True,
        )
        if name == "iterative refinement":
            refinement = t
    print(f"| in all | | | | | {ours} | | {theirs:,} |\n")
    if any(name == "iterative refinement" for name, *_ in rows):
        print(refinement, end="\n\n")


def on_machines(rows):
    header("Subject", "Accuracy", "Best single S", "Mean bits", "Saving", "Runs")
    for name, subject, accuracy in rows:
        t = sobit.tune(subject, accuracy=accuracy, per_line=True)
        cells = name, accuracy, t.bits, f"{t.mean_bits:.1f}", f"{t.saving:.1%}", t.runs
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print()


def small_function(seed):
    """Return a random function of three to six lines, with inputs, formats and an accuracy."""
    rng, names, lines = np.random.default_rng(seed), ["x", "y"], []
    for k in range(rng.integers(3, 7)):
        operands = names[-1], *rng.choice(names[:-1], 2)
        lines.append(f"    v{k} = {rng.choice(STEPS).format(*operands)}\n")
        names.append(f"v{k}")
    result = f"np.sum({lines.pop().partition(' = ')[2].strip()})" if seed % 2 else names[-1]
    text, file = ["def f(x, y):\n", *lines, f"    return {result}\n"], f"<function {seed}>"
    linecache.cache[file] = len(text), None, text, file
    exec(compile("".join(text), file, "exec"), scope := {"np": np})
    inputs = rng.uniform(0.5, 2, (2, *[(), (5,), (40,)][seed % 3]))
    formats = [sobit.Float(name) for name in TRIPLES[rng.integers(len(TRIPLES))]]
    accuracy = int(rng.integers(formats[0].bits - 2, formats[1].bits + 4))
    return subject_of(scope["f"], tuple(inputs), {}), formats, accuracy


def beside_enumeration(seeds):
    ratios, counts = [], []
    for seed in seeds:
        subject, formats, accuracy = small_function(seed)
        t = sobit.tune(subject, accuracy=accuracy, relative=True, per_line=True, formats=formats)
        if t.bits is None:
            continue
        runs, bits = Runs(subject, accuracy, formats, True), np.array([f.bits for f in formats])
        every = itertools.product(range(3), repeat=len(runs.lines))
        cheapest_first = sorted(every, key=lambda levels: bits[list(levels)] @ runs.operations)
        ratios.append(t.mean_bits / runs.done[next(filter(runs.passes, cheapest_first))])
        counts.append(t.runs)
        if ratios[-1] > 1.05:
            print(f"seed {seed}: {ratios[-1] - 1:.1%} above the best")
    ratios = np.array(ratios)
    header("Functions", "The best", "Within 5%", "Worst", "Mean runs", "Most runs")
    print(
        f"| {len(ratios)} | {(ratios < 1 + 1e-9).sum()} | {(ratios <= 1.05).sum()} |"
        f" {ratios.max() - 1:+.1%} | {np.mean(counts):.0f} | {max(counts)} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS)
    parser.add_argument("--count", type=int, default=100, help="how many small functions")
    parser.add_argument("--seed", type=int, default=0, help="that of the first")
    asked = parser.parse_args()
    if set(asked.parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    listed = [*programs()] * ("programs" in asked.parts)
    listed += [row for row in fits(16) if row[0].split()[-1] in asked.parts]
    if listed:
        beside_delta_debugging(listed)
    if "others" in asked.parts:
        beside_delta_debugging([*other_fits()])
    if "machines" in asked.parts:
        on_machines([*programs(), *fits(53)])
    if "small" in asked.parts:
        beside_enumeration(range(asked.seed, asked.seed + asked.count))
