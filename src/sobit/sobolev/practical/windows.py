"""Approximate Old Trace Norm: what the functionals in the window S0 Q say of a jet."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import isqrt

import numpy as np

from sobit import progress
from sobit.arithmetic import Array
from sobit.geometry.points import Levels
from sobit.geometry.ragged import Index, batches, bounds_of, by_value, members
from sobit.geometry.sites import FINE, Sites
from sobit.sobolev import scales
from sobit.sobolev.arrays import join, number
from sobit.sobolev.forms import Layer
from sobit.sobolev.practical.constants import Setting
from sobit.sobolev.practical.lp import compress_norms
from sobit.sobolev.practical.patches import Patches, reframed, weight_ratio

_BATCH = 2**20
"""The coefficients that are compressed at one time."""

_WIDER, _DEEPER = 3, 3
"""A wide window reaches this many times as far, and sees this many more levels of the net. It then
holds what the testing cube above it saw."""


@dataclass(frozen=True, eq=False)
class Windows:
    """For each patch, the D functionals forms[h] · P - targets[h] that sum up its window."""

    forms: Array
    targets: Layer

    def replacing(self, patches: Index, others: Windows) -> Windows:
        """Return the same windows, but with `others` for these patches."""
        order = np.arange(len(self.forms))
        order[patches] = len(order) + np.arange(len(patches))
        targets = Layer.joined([self.targets, others.targets]).blocks(order)
        return Windows(join([self.forms, others.forms])[order], targets)


def windows_of(setting: Setting, patches: Patches, chosen: Index, *, wide: bool = False) -> Windows:
    """Compress the functionals in each chosen patch's window, in the patch's own frame.

    A finer patch is seen through its site in the net, and no more firmly than if it were as large
    as the window's own cube. That bounds the length of a window, and makes every cube whose window
    determines a jet fit to be a keystone.
    """
    radius, depth = setting.constants.keystone_radius, 1
    if wide:
        radius, depth = _WIDER * radius, _DEEPER + depth
    found = []
    for level, at in by_value(patches.levels[chosen]):
        sites, visible = patches.net.sites, patches.net.at(level + depth)
        owners, other, decay = neighbours(setting, sites, chosen[at], level, radius, visible)
        found.append((at[owners], other, decay))
    owners, other, decay = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(owners, kind="stable")
    bounds = bounds_of(owners, len(chosen))
    forms, targets = [], []
    for part in batches(len(chosen), _BATCH * len(chosen) // (len(owners) * setting.space.size)):
        progress.report("keystone windows", part.start, len(chosen))
        pairs = order[bounds[part.start] : bounds[part.stop]]
        form, target = _compress(
            setting, patches, chosen[part], owners[pairs] - part.start, other[pairs], decay[pairs]
        )
        forms.append(form)
        targets.append(target)
    return Windows(join(forms), Layer.joined(targets))


def neighbours(
    setting: Setting, sites: Sites, heads: Index, level: Levels, radius: int, among: Index
) -> tuple[Index, Index, Index]:
    """Return (i, site, decay) for heads[i] itself and for the sites `among` in its window.

    `decay` is the distance weight (1 + distance / δ)**-m, in steps.
    """
    cells = sites.points[heads].cells(level)
    owners, other, place = sites.near(cells, level, radius, among)
    apart = other != heads[owners]
    owners, other = owners[apart], other[apart]
    offsets = place.compress(apart, 0) - sites.places(heads, cells, level).take(owners, 0)
    squares = np.asarray(sum(column * column for column in offsets.T))
    # The integer square roots of `squares`, so that no float decides a weight.
    roots = (np.arange(isqrt(squares.max(initial=0)) + 1) ** 2).searchsorted(squares, "right") - 1
    distances = scales.steps_of_integers(2**FINE + roots) - FINE * scales.STEPS
    return (
        np.concatenate([np.arange(len(heads)), owners]),
        np.concatenate([heads, other]),
        np.concatenate([np.zeros_like(heads), -setting.space.order * distances]),
    )


def _compress(
    setting: Setting, patches: Patches, heads: Index, window: Index, other: Index, decay: Index
) -> tuple[Array, Layer]:
    """Sum up the windows of `heads`. Pair i puts the patch other[i] in that of heads[window[i]]."""
    count = len(heads)
    pair, row = members(patches.bounds, other)
    owners = everyone = window[pair]
    source, target = patches.frames[other[pair]], patches.frames[heads[owners]]
    # Restated in a coarser frame, a row on derivatives of order k shrinks by 2**-k for each level.
    # Its weight may undo that and no more, so a tiny patch counts as one of the window's own size.
    clipped = scales.STEPS * patches.degrees[row] * (source.levels - target.levels)
    steps = np.minimum(clipped, weight_ratio(setting, source, target)) + decay[pair]
    rows = reframed(setting, patches.rows[row], source, target, steps)
    if not setting.homogeneous:
        units = np.flatnonzero(patches.levels[heads] == setting.unit_level)
        rows = join([rows, _lower_order_terms(setting, len(units))])
        everyone = np.concatenate([owners, units.repeat(setting.space.size)])
    order, bounds = np.argsort(everyone, kind="stable"), bounds_of(everyone, count)
    compressed = compress_norms(rows[order], bounds, setting.p, setting.regularizer, mixing=True)
    assert compressed.mixing is not None
    weights = scales.weights(setting.backend, steps)[:, np.newaxis]
    mixing = compressed.mixing[np.flatnonzero(order < len(owners))] * weights
    return compressed.rows, Layer(bounds_of(owners, count), patches.symbols[row], mixing)


def _lower_order_terms(setting: Setting, count: int) -> Array:
    """Return D rows for each of `count` cubes of unit side, which pull their jets towards 0.

    They are the part of the W^{m,p} norm below order m, just firm enough to leave no cube tagged.
    """
    rows = setting.space.identity(setting.backend, count).reshape(-1, setting.space.size)
    return rows * number(setting.backend, max(Fraction(1, 8), 2 * setting.threshold))
