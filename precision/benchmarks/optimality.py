"""Measure C: the norm of the fit, integrated from its values, over that of a reference function.

    python precision/benchmarks/optimality.py [--method refined] [--plot FILE] [--only TEXT ...]
        [--constants NAME=VALUE]

A fit runs on Machine(160) wherever a double would lose the differences between close points.
The refined fit's gravity sets need the folder SOBIT_REFERENCE_DATA, and are left out without it.
Exits with 1 if a target is missed.
"""

import argparse
import sys

import numpy as np
import optimality_cases
import refined_cases
from seminorms import seminorm

import sobit

METHODS = {"practical": optimality_cases.GROUPS, "refined": refined_cases.GROUPS}


def backend_for(case):
    """Return the default if 1,000 roundings of a double would not show in the finest cell."""
    side, n = case.quadrature[1].min(), case.points.shape[1]
    noise = 2.0**-43 * abs(case.values).max() * (4 / side) ** case.m * side ** (n / case.p)
    return None if n > 1 and noise < case.reference else sobit.Machine(160)


def measure(case, method, constants):
    """Return C, and the estimate F.norm over the reference."""
    backend = backend_for(case)
    fitted = sobit.fit(
        case.points,
        case.values,
        m=case.m,
        p=case.p,
        homogeneous=case.homogeneous,
        backend=backend,
        method=method,
        constants=constants,
    )
    centres, sides = case.quadrature
    # Square roots are slow on the machine, so there the plane's splines get a sample of the cells.
    slow = method == "refined" and centres.shape[1] > 1 and fitted.backend.bits > 53
    step = max(len(sides) // 1000, 1) if slow else 1
    some = np.random.default_rng(0).permutation(len(sides))[::step]
    quadrature = centres[some], sides[some]
    orders = [case.m] if case.homogeneous else range(case.m + 1)
    norm = np.linalg.norm([seminorm(fitted, quadrature, m, case.p) for m in orders], case.p)
    estimate = fitted.norm.to_float64() if backend else fitted.norm
    return norm * step ** (1 / case.p) / case.reference, estimate / case.reference


def draw(results, groups, path):
    import matplotlib.pyplot as plt

    figure, panel = plt.subplots(figsize=(8, 4.2), layout="constrained")
    for row, (group, ratios) in enumerate(results.items()):
        rows = row + np.linspace(-0.2, 0.2, len(ratios))
        panel.semilogx(ratios[:, 0], rows, "o", color="C0", markersize=4, label="norm of F")
        panel.semilogx(ratios[:, 1], rows, "x", color="C1", markersize=4, label="F.norm")
        if groups[group][1]:
            panel.vlines(groups[group][1], row - 0.4, row + 0.4, color="black", label="target")
    panel.set_yticks(range(len(results)), list(results))
    panel.set(xlabel="over the reference's norm, one mark for each data set")
    panel.invert_yaxis()
    panel.grid(axis="x", alpha=0.3)
    handles = dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True))
    panel.legend(handles.values(), handles, loc="upper right")
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--method", choices=METHODS, default="practical")
    parser.add_argument("--plot")
    parser.add_argument("--only", nargs="*", default=[""], help="texts that a group's name holds")
    parser.add_argument("--constants", nargs="*", default=[])
    options = parser.parse_args()
    given = dict(pair.split("=") for pair in options.constants)
    constants = sobit.Constants(**{k: int(v) if v.isdigit() else v for k, v in given.items()})
    print(
        "| Case | Against | Sets | C, median | C, largest | Largest on | F.norm |\n"
        + "|---" * 7
        + "|"
    )
    results, met = {}, True
    for group, (against, target, make) in METHODS[options.method].items():
        if not any(text in group for text in options.only) or not (cases := list(make())):
            continue
        ratios = results[group] = np.array(
            [measure(case, options.method, constants) for case in cases]
        )
        norms, estimates = ratios.T
        missed = target is not None and norms.max() > target
        missed |= against == "the optimum" and abs(np.log10(estimates)).max() > 1
        met &= not missed
        print(
            f"| {group} | {against} | {len(cases)} | {np.median(norms):.3g} | {norms.max():.3g} "
            f"| {cases[norms.argmax()].name} | {estimates.min():.2g} to {estimates.max():.2g} |"
            + "  MISSED"
            * bool(missed),
            flush=True,
        )
    if options.plot:
        draw(results, METHODS[options.method], options.plot)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
