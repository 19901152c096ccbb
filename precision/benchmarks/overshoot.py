"""How far the refined fit of the bundled terrain leaves its heights, beside scipy's global splines.

    python precision/benchmarks/overshoot.py

The grid is that of the README's picture: the points' box and 4% more on each side.
"""

from functools import partial

import numpy as np
from optimality_cases import example
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator

import sobit

METHODS = {
    "refined": partial(sobit.fit, method="refined"),
    "RBFInterpolator, cubic": partial(RBFInterpolator, kernel="cubic"),
    "refined, p = 2.5": partial(sobit.fit, method="refined", p=2.5),
    "RBFInterpolator, thin plate": RBFInterpolator,
    "refined, m = 1": partial(sobit.fit, method="refined", m=1),
}


def main():
    points, values = example("terrain")
    margin = 0.04 * np.ptp(points, axis=0)
    axes = np.linspace(points.min(axis=0) - margin, points.max(axis=0) + margin, 120).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    inside = np.isfinite(LinearNDInterpolator(points, values)(grid))
    print(f"The heights are from {values.min():.0f} to {values.max():.0f} m\n")
    print("| Method | Within the points' convex hull | In the whole picture |\n|---|---|---|")
    for name, method in METHODS.items():
        heights = method(points, values)(grid)
        spans = (f"{each.min():,.0f} to {each.max():,.0f}" for each in (heights[inside], heights))
        print(f"| {name} | {' | '.join(spans)} |", flush=True)


if __name__ == "__main__":
    main()
