"""Which search a request for tuning needs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from sobit.arithmetic import Backend
from sobit.errors import InputError
from sobit.execution.mixed.backend import checked_format
from sobit.execution.subject import Subject
from sobit.verify.backend_options import BackendOptions
from sobit.verify.bound.prover import Prover, check_effort
from sobit.verify.bound.ranges import Ranged, is_ranged
from sobit.verify.bound.record import Bound
from sobit.verify.compare.by_line import merged
from sobit.verify.compare.driver import Comparer
from sobit.verify.options import Options
from sobit.verify.records import Trial, Tuning
from sobit.verify.tune import candidates, uniform
from sobit.verify.tune.data_sets import DataSets
from sobit.verify.tune.per_line import by_line


def tune(
    subject: Subject | Ranged,
    options: Options,
    arithmetic: BackendOptions | None = None,
    *,
    per_line: bool = False,
    formats: Any = None,
    also: Sequence[Subject | Ranged] = (),
    seed: int | None = None,
    seconds: float | None = None,
    **kind: Any,
) -> Tuning:
    """Tune a subject, along with the others in `also`. `kind` has the rest of `uniform.tune`'s."""
    given = arithmetic or BackendOptions()
    if options.accuracy is None:
        raise InputError("tuning needs an accuracy, in bits")
    subjects: list[Any] = [subject, *also]
    is_proved = is_ranged(subject)
    check_effort(options, seconds, is_proved)
    if any(is_ranged(each) != is_proved for each in also):
        raise InputError("the data sets must all have ranges, or none of them")
    plain: Callable[[Backend], Trial]
    trial: Callable[[Backend], Trial]
    if is_proved:
        plain = trial = partial(
            _worst_bound, [Prover(x, options, seconds, is_trial=True) for x in subjects]
        )
    else:
        subject = together = DataSets(subjects) if also else subjects[0]
        plain = Comparer(together, replace(options, blame=False)).compare
        trial = Comparer(together, replace(options, blame=True)).compare if per_line else plain
    if formats is None:
        if per_line and (kind.get("floating") or kind.get("fixed")):
            checked_format(BackendOptions(rounding=given.rounding).floating(53, seed or 0))
        tuning = uniform.tune(subject, plain, options, given, seed=seed, **kind)
    else:
        if others := [name for name, value in kind.items() if value not in (None, False)]:
            raise InputError(f"formats lists the candidates, so it does not go with {others[0]}")
        listed = candidates.read_formats(formats, given, seed or 0)
        listed = list(map(checked_format, listed)) if per_line else listed
        tuning = candidates.narrowest(subject.name, listed, trial, options)
    tuning = replace(tuning, data_sets=1 + len(also))
    return by_line(tuning, trial, options, is_proved) if per_line else tuning


def _worst_bound(provers: Sequence[Prover], backend: Backend) -> Bound:
    bounds = [prover.bound(backend) for prover in provers]
    worst = max(bounds, key=lambda each: math.inf if each.upper is None else each.upper)
    return replace(worst, lines=merged(row for each in bounds for row in each.lines))
