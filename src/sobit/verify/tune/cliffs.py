"""Where each line may break the run in a way that first order cannot foresee.

Below some level a line overflows, divides by zero or flips a branch. That level is its cliff. One
failure seldom tells whose it was, so each line has a probability for each position of its cliff.
Keeping the risk of a trial near one half then bisects over lines and over levels at once.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sobit.execution.mixed import Line
from sobit.verify.tune.trials import Evidence, Floats

_FIRST_RISK, _LEAST_RISK = 0.5, 0.01  # of leaving a line about 40% of its bits
_AFTER_A_NEAR_MISS = 0.05  # of the risk is left
_ODDS = {"overflow": 1e6, "ok": 10.0}  # by which a line that a failure names is more to blame


def risks(
    lines: Sequence[Line], bits: Sequence[int], seen: Sequence[Evidence], listed: bool
) -> Floats:
    """Return, for each line and level, -log of the probability that it does not break the run."""
    passes = np.array([each.levels_of(lines) for each in seen if each.trial.passed])
    failures = [each for each in seen if each.effects is None and not each.trial.passed]
    near = np.array([each.levels_of(lines) for each in seen if each.is_near])
    levels, rows = np.arange(len(bits)), np.arange(len(lines))
    # Cliffs lie mostly far down, and are taken to be rarer with each trial that met none
    depths = np.maximum(np.log((bits[passes[0].max()] + 1) / (np.array(bits) + 1)), 0)
    rate = max(_FIRST_RISK * 0.5 ** (len(seen) - len(failures) - 1), _LEAST_RISK)
    first = -np.expm1(-rate * depths * (depths + 0.25)) + 1e-9 * levels[::-1]
    broken = np.maximum(first - first[passes.min(axis=0), np.newaxis], 0)
    # A trial that failed by roundoff alone met no cliff, although its lines may shield each other
    broken *= np.where(levels >= near.min(axis=0)[:, np.newaxis], _AFTER_A_NEAR_MISS, 1)
    out_of_range = np.zeros(broken.shape, dtype=bool)
    for failure in failures:
        tried = failure.levels_of(lines)
        named = np.isin(rows, [k for k, line in enumerate(lines) if line in failure.suspects])
        before = broken[rows, tried]
        if failure.status == "overflow" and before[named].any() and listed:
            out_of_range[rows[named], tried[named]] = True  # a narrower format may reach further
            continue
        # Some line broke this trial. Bayes's rule gives each its part, at the level that it had
        odds = before * np.where(named, _ODDS.get(failure.status, 1.0), 1.0)
        if not odds.any():
            continue
        after = (1 - (1 - before) * (1 - odds / odds.sum()))[:, np.newaxis]
        before = before[:, np.newaxis]
        with np.errstate(all="ignore"):
            above = np.nan_to_num(broken * after / before)
            below = 1 - np.nan_to_num((1 - broken) * (1 - after) / (1 - before))
        broken = np.where(levels >= tried[:, np.newaxis], above, below)
    out_of_range[rows, passes] = False
    return np.asarray(-np.log1p(-np.minimum(np.maximum(broken, out_of_range), 1 - 1e-9)))
