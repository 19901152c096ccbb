"""The error over the ranges of one or two variables, beside its proved bound."""

from __future__ import annotations

import math
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from sobit.report.pictures import BLUE, INK, RED, Panel
from sobit.report.records import Record
from sobit.report.text import printable
from sobit.verify.bound.profiles import Profile

_DEPTH = 6  # powers of ten below the largest that are shown
_DECADES = math.log10(2)


def panels(profile: Profile, record: Record) -> list[Panel]:
    """Draw one variable as curves, and two as maps: of the errors seen, and of the bound."""
    if len(profile.labels) == 1:
        return [partial(_curves, profile=profile, record=record)]
    kinds = (False,) if profile.bounds is None else (False, True)
    return [partial(_map, profile=profile, record=record, of_bound=kind) for kind in kinds]


def _levels(profile: Profile) -> tuple[float, float]:
    """Return the least and the largest log10 of an error that is drawn."""
    both = np.append(profile.errors, [] if profile.bounds is None else profile.bounds) * _DECADES
    seen = both[np.isfinite(both)]
    if not len(seen):
        return -1, 0
    return max(np.quantile(seen, 0.05), seen.max() - _DEPTH) - 0.1, seen.max() + 0.1


def _curves(axes: Axes, profile: Profile, record: Record) -> None:
    dots: dict[str, Any] = {"s": 3, "color": BLUE, "linewidths": 0, "rasterized": True}
    axes.scatter(
        profile.positions[0], profile.errors * _DECADES, label="sampled (measured)", **dots
    )
    low, high = _levels(profile)
    if profile.bounds is not None:
        proved = np.where(np.isfinite(profile.bounds), profile.bounds * _DECADES, np.nan)
        axes.stairs(proved, profile.edges[0], baseline=None, color=RED, label="bound (proved)")
        for k, cell in enumerate(np.flatnonzero(profile.bounds == np.inf)):
            edges = profile.edges[0, cell : cell + 2]
            axes.axvspan(*edges, color=RED, alpha=0.15, lw=0, label=None if k else "no bound")
    if (
        profile.witness is not None
        and record["lower"]
        and (level := _log10(record["lower"])) > -np.inf
    ):
        axes.plot(*profile.witness, level, "o", mfc="none", color=INK, label="witness")
        high = max(high, level + 0.1)
    axes.set(
        title=f"The error on {record['backend']}",
        xlabel=printable(profile.labels[0]),
        ylabel=f"log10 of the {record['measure']} error",
        ylim=(low, high + 0.18 * (high - low)),
    )
    axes.legend(ncols=4, loc="upper center", markerscale=1.5)


def _map(axes: Axes, profile: Profile, record: Record, of_bound: bool) -> None:
    style: dict[str, Any] = {"norm": Normalize(*_levels(profile)), "rasterized": True}
    drawn: Any
    if of_bound and profile.bounds is not None:
        levels = np.maximum(profile.bounds.T * _DECADES, _levels(profile)[0])
        drawn = axes.pcolormesh(*profile.edges, np.ma.masked_invalid(levels), **style)
    else:
        order = np.argsort(profile.errors)[: np.count_nonzero(~np.isnan(profile.errors))]
        levels = np.maximum(profile.errors[order] * _DECADES, _levels(profile)[0])
        across, up = profile.positions[:, order]
        drawn = axes.scatter(across, up, c=levels, s=9, linewidths=0, **style)
    if profile.witness is not None:
        axes.plot(*profile.witness, "o", ms=9, mfc="none", color=RED, clip_on=False)
    axes.set(
        title="The bound (proved)" if of_bound else "Sampled errors (measured), and the witness",
        xlabel=printable(profile.labels[0]),
        ylabel=printable(profile.labels[1]),
        xlim=profile.edges[0, [0, -1]],
        ylim=profile.edges[1, [0, -1]],
    )
    axes.figure.colorbar(drawn, ax=axes, label=f"log10 of the {record['measure']} error")


def _log10(error: str) -> float:
    return float(Decimal(error).log10())
