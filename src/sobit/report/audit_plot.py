"""The error of each case of an audit, against its bound."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from sobit.report.pictures import BLUE, GREY, RED, Picture
from sobit.verify.audit.verdict import Verdict


def image(verdict: Verdict) -> str | None:
    """Return the plot as a page's image, if there are two cases to draw."""
    if len(set(verdict.seen)) < 2:
        return None
    return Picture([partial(_draw, verdict=verdict)], size=(5.2, 3.4)).data_uri()


def _draw(axes: Axes, verdict: Verdict) -> None:
    bounds, errors = np.transpose(verdict.seen)
    allowed = verdict.ceiling if verdict.up_to_constant else 1
    limit = math.log2(allowed) if allowed else math.inf
    for marks, colour, label in (
        (errors - bounds <= limit, BLUE, "a case"),
        (errors - bounds > limit, RED, "a counterexample"),
    ):
        if marks.any():
            dots = {"s": 9, "color": colour, "linewidths": 0, "alpha": 0.6, "rasterized": True}
            axes.scatter(bounds[marks], errors[marks], label=label, **dots)  # type: ignore[arg-type]
    span = np.array([bounds.min() - 1, bounds.max() + 1])
    axes.plot(span, span, color=GREY, linestyle="--", linewidth=0.9, label="error = bound")
    if verdict.ceiling:
        axes.plot(span, span + limit, color=RED, linewidth=0.9, label=f"C = {verdict.ceiling:g}")
    axes.set(title="Cases with an error", xlabel="log2 of the bound", ylabel="log2 of the error")
    axes.legend()
