"""What comparing and tuning find, and its form in JSON. A bound's record is in `verify.bound`."""

from sobit.verify.records.base import bits_of, meets
from sobit.verify.records.comparison import Comparison, Status
from sobit.verify.records.rows import (
    NOTABLE_BITS,
    SHARES_TOLERANCE,
    Amplifier,
    BlamedStep,
    BlameRow,
    Divergence,
    LineRow,
    OutputElement,
    OutputError,
    WorstElement,
)
from sobit.verify.records.tuning import Limit, Trial, Tuning

__all__ = [
    "NOTABLE_BITS",
    "SHARES_TOLERANCE",
    "Amplifier",
    "BlameRow",
    "BlamedStep",
    "Comparison",
    "Divergence",
    "Limit",
    "LineRow",
    "OutputElement",
    "OutputError",
    "Status",
    "Trial",
    "Tuning",
    "WorstElement",
    "bits_of",
    "meets",
]
