"""Tuning line by line: the best single format first, and then an assignment that costs less."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from sobit import limits, progress
from sobit.arithmetic import Backend, Fixed, Float, Machine
from sobit.execution.mixed import Mixed
from sobit.execution.mixed.sources import digest
from sobit.verify.options import Options
from sobit.verify.records import Tuning
from sobit.verify.tune.assigning import Assigner
from sobit.verify.tune.trials import Assignment, Evidence

_HEADROOM = 32  # bits by which a line may be wider than the best single format
_WIDER_STARTS = 8  # a proof may lose a few bits to the casts, even if all lines have one format
_LUCKY = 3  # times the error allowed, that the lines' effects come to as a root sum of squares


def by_line(
    uniform: Tuning, trial: Callable[[Backend], Any], options: Options, proved: bool = False
) -> Tuning:
    """Return a tuning of the whole program with the cheapest assignment that is found to pass.

    `trial` gives a backend's comparison with blame, or its bound if the answer is to be `proved`.
    """
    single, runs = uniform.single, uniform.runs
    if single is None:
        return replace(uniform, per_line=True)
    formats = uniform.formats or _precisions_around(single)

    def counted(backend: Mixed) -> Any:
        nonlocal runs
        runs += 1
        with progress.stage(f"Assignment {runs - uniform.runs}"):
            return trial(backend)

    def evidence(levels: Assignment, made: Any) -> Evidence:
        return Evidence.of(levels, made, options.measure, uniform.accuracy)

    def mixed(levels: Assignment) -> Mixed:
        # With a narrower widest, `round_inputs` and `np.finfo` would pose an easier problem
        widest = formats[max(*levels.values(), formats.index(single))]
        return Mixed({line: formats[level] for line, level in levels.items()}, widest, digests)

    for start in formats[formats.index(single) :][: _WIDER_STARTS if proved else 1]:
        best = counted(Mixed({}, start))  # which also finds the lines
        if best.passed or best.status == "unsupported":
            break
    lines = [(row["file"], row["line"]) for row in best.lines]
    digests = {file: digest(file) for file, _ in lines}
    if lines and best.passed:
        first = evidence(dict.fromkeys(lines, formats.index(start)), best)
        narrower = enumerate(uniform.curve[:-1] if uniform.formats else ())
        found = Assigner(
            bits=[each.bits or 0 for each in formats],
            run=lambda levels: evidence(levels, counted(mixed(levels))),
            best=first,
            seen=[*(evidence(dict.fromkeys(lines, k), each) for k, each in narrower), first],
            listed=bool(uniform.formats),
            proved=proved,
        ).search()
        best = counted(mixed(found.levels)) if found is first else found.trial
    if not best.passed:
        cause = best.message or "a second trial of it fails"
        message = f"{single!r} does for the whole program, but it cannot be tuned by line: {cause}"
        return replace(uniform, per_line=True, bits=None, message=message, runs=runs)
    notes = [*dict.fromkeys(best.notes), *_on_luck(evidence({}, best))]
    return replace(uniform, per_line=True, assigned=best, notes=notes, runs=runs)


def _on_luck(answer: Evidence) -> Iterator[str]:
    """Say so if the answer passes only because its lines' errors happen to cancel."""
    usual = math.hypot(*(answer.effects or {}).values())
    if usual > _LUCKY:
        yield (
            "the errors of the lines happen to cancel on these inputs. With other signs they would"
            f" miss the accuracy by about {math.log2(usual):.0f} bits, so tune on more data sets"
            " (also) or over ranges before you use this assignment on others"
        )


def _precisions_around(single: Any) -> Sequence[Backend]:
    """Return the backends that differ from one only in their bits, up to a few more than it has."""
    most = min(single.bits + _HEADROOM, limits.MAX_BITS)
    if isinstance(single, Float):
        return [single.with_options(format=bits) for bits in range(2, most + 1)]
    if isinstance(single, Fixed):
        return [single.with_options(fraction_bits=bits) for bits in range(most + 1)]
    return [Machine(bits, single.rounding, single.seed) for bits in range(1, most + 1)]
