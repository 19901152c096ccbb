"""A fit's function, its cubes, and a map of its roundoff."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from sobit.formats.text import counted
from sobit.report.pictures import BLUE, INK, RED, Panel, Picture
from sobit.report.sketch import Sketch
from sobit.report.text import printable

_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_MANY = 500  # marks; more than this are drawn as pixels, to keep the file small
_MOST_STRETCH = 4  # a window longer than this many times its width is not drawn to scale
_COLOUR_REACH = 0.15  # of the values' range: how far past it the colours go
_CALENDAR = (-700_000, 2_900_000)  # the days since 1970 that can be labelled as dates


def fit_picture(sketch: Sketch, more: Sequence[Panel] = ()) -> Picture:
    """Return the panels of a fit, followed by `more`."""
    on_line = sketch.dimension == 1
    draws = [_curve, _intervals, _error_marks] if on_line else [_surface, _squares, _error_map]
    if sketch.errors is None or not sketch.errors.size:
        draws.pop()
    panels: list[Panel] = [*(partial(draw, sketch=sketch) for draw in draws), *more]
    if on_line and not more:
        return Picture(panels, 1, (8.4, 2.3))
    return Picture(panels, 3 if len(panels) == 3 else 2, (4.4, 3.0 if on_line else 3.6))


def _curve(axes: Axes, sketch: Sketch) -> None:
    x, sites = sketch.axes[0], sketch.points[:, 0]
    inside = (sites.min() <= x) & (x <= sites.max())
    axes.plot(x[inside], sketch.surface[inside], color=BLUE, linewidth=1)
    _mark_points(axes, sites, sketch.values)
    axes.set_ylim(axes.get_ylim())  # what lies beyond the data does not set the scale
    for beyond in (
        x <= x[inside].min(initial=sites.max()),
        x >= x[inside].max(initial=sites.min()),
    ):
        axes.plot(x[beyond], sketch.surface[beyond], color=BLUE, linewidth=1, linestyle=":")
    _frame(axes, sketch, f"The fit to {counted(len(sketch.values), 'point')}")
    axes.set_ylabel(printable(sketch.names[-1]))


def _intervals(axes: Axes, sketch: Sketch) -> None:
    starts, heights = sketch.corners[:, 0], np.log2(np.maximum(sketch.sides, 5e-324))
    many = len(starts) > _MANY
    axes.hlines(heights, starts, starts + sketch.sides, color=BLUE, linewidth=1.5, rasterized=many)
    axes.plot(starts, heights, "|", color=INK, markersize=5, markeredgewidth=0.4, rasterized=many)
    _frame(axes, sketch, _cubes_title(sketch))
    axes.set_ylabel("log2 of the side")
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)


def _error_marks(axes: Axes, sketch: Sketch) -> None:
    assert sketch.at is not None
    assert sketch.errors is not None
    _mark_points(axes, sketch.at[:, 0], sketch.errors, RED)
    _frame(axes, sketch, f"Roundoff on {sketch.backend}")
    axes.set_ylabel("log2 of the error")


def _surface(axes: Axes, sketch: Sketch) -> None:
    x, y = sketch.axes
    least, most = sketch.surface.min(), sketch.surface.max()
    reach = _COLOUR_REACH * np.ptp(sketch.values) or np.inf
    low, high = max(least, sketch.values.min() - reach), min(most, sketch.values.max() + reach)
    if not low < high:  # a slice that misses the data's range
        low, high = least, most
    image = axes.imshow(
        sketch.surface.T,
        vmin=low,
        vmax=high,
        origin="lower",
        extent=(x[0], x[-1], y[0], y[-1]),
        interpolation="bilinear",
    )
    _mark_points(axes, *sketch.points.T)
    title = f"The fit to {counted(len(sketch.values), 'point')}"
    if least < low or high < most:
        digits = 4 + int(np.log10(max(-least, most) / (most - least)) + 1)
        title += f"\ncolours clipped: it spans {least:.{digits}g} to {most:.{digits}g}"
    _frame(axes, sketch, title)
    _colour_bar(axes, image, printable(sketch.names[-1]))


def _squares(axes: Axes, sketch: Sketch) -> None:
    sides = sketch.sides if sketch.sides.ndim == 2 else sketch.sides[:, np.newaxis]
    outlines = sketch.corners[:, np.newaxis] + sides[:, np.newaxis] * _UNIT_SQUARE
    squares = PolyCollection(list(outlines), facecolors="none", edgecolors=BLUE, linewidths=0.3)
    squares.set_rasterized(len(outlines) > _MANY)
    axes.add_collection(squares)
    _mark_points(axes, *sketch.points.T)
    _frame(axes, sketch, _cubes_title(sketch))


def _error_map(axes: Axes, sketch: Sketch) -> None:
    assert sketch.at is not None
    assert sketch.errors is not None
    order = np.argsort(sketch.errors)  # the worst is drawn on top
    x, y = sketch.at[order].T
    size = np.clip(5000 / len(order), 1.5, 36)
    marks = axes.scatter(x, y, size, sketch.errors[order], cmap="magma_r", linewidths=0)
    marks.set_rasterized(len(order) > _MANY)
    axes.set_facecolor("#e9ebef")
    _frame(axes, sketch, f"Roundoff on {sketch.backend}")
    _colour_bar(axes, marks, "log2 of the error")


def _cubes_title(sketch: Sketch) -> str:
    shown = f" (the {len(sketch.sides):,} largest)" if len(sketch.sides) < sketch.cube_count else ""
    return f"{counted(sketch.cube_count, 'cube')}{shown}"


def _mark_points(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str = INK) -> None:
    size = np.clip(40 / np.sqrt(len(x)), 0.5, 3)
    axes.plot(
        x, y, "o", color=colour, markersize=size, markeredgewidth=0, rasterized=len(x) > _MANY
    )


def _frame(axes: Axes, sketch: Sketch, title: str) -> None:
    """Give a panel its title, and the window and labels that all panels share."""
    if sketch.dimension > 2:
        title += f"\non 2 of {sketch.dimension} coordinates"
    x = sketch.axes[0]
    axes.set(title=title, xlabel=printable(sketch.names[0]), xlim=(x[0], x[-1]))
    if sketch.dimension > 1:
        y = sketch.axes[1]
        to_scale = 1 / _MOST_STRETCH < np.ptp(y) / np.ptp(x) < _MOST_STRETCH
        axes.set(ylabel=printable(sketch.names[1]), ylim=(y[0], y[-1]))
        axes.set_aspect("equal" if to_scale else "auto")
    for axis, days, dated in zip((axes.xaxis, axes.yaxis), sketch.axes, sketch.dated, strict=False):
        if dated and _CALENDAR[0] < days[0] and days[-1] < _CALENDAR[1]:
            _label_with_dates(axis)


def _label_with_dates(axis: Axis) -> None:
    ticks = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    axis.set_major_locator(ticks)
    axis.set_major_formatter(ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]


def _colour_bar(axes: Axes, colours: ScalarMappable, label: str) -> None:
    axes.figure.colorbar(colours, axes.inset_axes((1.03, 0, 0.04, 1)), label=label)
