"""The options that turn a SUBJECT of the command line, or of a suite, into something to run."""

from dataclasses import dataclass
from typing import Literal

from sobit.formats.written_ranges import is_range
from sobit.options import option

PROGRAM_OPTIONS = ("input", "param", "samples", "steps")
"""Those that a table does not take."""

RANGE_OPTIONS = ("bound", "value_range")
"""Those that ask for a proof."""


@dataclass(frozen=True)
class SubjectOptions:
    """The default of each means "not given"."""

    # A fit
    m: int | None = option(None, "The order of the derivatives in the norm.", "M", "2")
    p: str | None = option(None, "The exponent, above n.", "P", "the next even number")
    method: Literal["practical", "refined", "printed"] = option(
        "practical", "The practical fit; a refined one, near a spline; or the paper's, as printed."
    )
    inhomogeneous: bool = option(False, "Use W^{m,p}, not L^{m,p}.")
    rescale: bool = option(False, "Measure each axis in units of the points' extent along it.")
    regularizer: str | None = option(
        None, "The paper's Delta; 0 for none.", "D", "2^-(28 + 2m); if printed, 2^-8"
    )
    coords: tuple[str, ...] = option((), "The coordinates.", "A,B", "all other columns")
    value: str | None = option(None, "The values.", "C", "the last column")
    value_range: str | None = option(
        None, "For bound and tune: let each value vary over this range.", "A..B"
    )
    at: str | None = option(None, "A table of points at which to evaluate.", "FILE")
    grid: int | None = option(None, "Evaluate at K points along each axis of the data.", "K")
    duplicates: Literal["error", "mean", "first"] = option("error", "For a site with two values.")

    # How files are written, where they do not show it
    decimal: Literal["point", "comma"] | None = option(None, "The decimal mark.")
    dates: str | None = option(None, "day-first, month-first, year-first or none.", "ORDER")
    delimiter: str | None = option(None, "A character, tab, space or none.", "C")
    header: bool | None = option(None, "Whether a row names columns.")
    encoding: str | None = option(None, "Such as cp1251.", "NAME")
    sheet: str | None = option(None, "The sheet of a workbook.", "NAME")

    # A function or an FPCore entry
    input: tuple[str, ...] = option(
        (),
        "Once per argument: a number, a list such as '[1, 2.5]', or a .csv or .npy array. For bound"
        " and tune, also a range such as 1..2.",
        "X",
    )
    param: tuple[str, ...] = option((), "A keyword argument, passed as it is.", "NAME=V")
    samples: int | None = option(None, "Inputs to draw within an entry's :pre.", "K")
    bound: bool = option(False, "Take an entry over all of its :pre, and prove a bound.")
    steps: int | None = option(None, "The most turns of an FPCore loop.", "K")
    seed: int = option(0, "The seed of all that is random.", "K", "0")

    @property
    def has_ranges(self) -> bool:
        """Whether the subject is to be bounded, and not run at single inputs."""
        return self.bound or self.value_range is not None or any(map(is_range, self.input))
