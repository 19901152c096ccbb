"""The stated limits. Each is well above real use, and is checked before any work is done."""

import operator
from typing import Any

from sobit.errors import InputError

MAX_BITS = 2**16
"""S, the precision of a `Machine` or a `Float`."""

MAX_BALL_BITS = 2**20
"""The precision of a `Ball`."""

MAX_ORDER = 8
"""m, the order of the derivatives."""

MAX_DIMENSION = 8
"""n, the number of coordinates."""

MAX_JET_SIZE = 40
"""D, the number of derivatives below m."""

MAX_LABELS = 2_000
"""The monotonic labels that the induction passes through."""

MAX_POWER = 1_000
"""p, the exponent of the norm."""

MAX_LEVELS = 2_500
"""log2 of the extent of a fit's points over their smallest gap; in W^{m,p}, also over the unit."""

MAX_CUBES = 50_000_000
"""The points of a fit times 6^n, which is about the number of its cubes."""

MAX_PRINTED_CUBES = 6_000
"""The cubes of one decomposition, for `method="printed"`."""

MAX_PRINTED_WORK = 5 * 10**9
"""An estimate of the arithmetic that `method="printed"` does, in operations on 512 bits."""

MAX_FILE_BYTES = 256 * 2**20
"""A table or an array, after unpacking."""

MAX_SOURCE_BYTES = 16 * 2**20
"""An FPCore or suite file."""

MAX_CELLS = 20_000_000
"""The cells of a table, empty ones included."""

MAX_COLUMNS = 20_000
"""The columns of a table."""

MAX_EXPONENT_SUM = 200_000_000
"""The sum of the large exponents in a file: the digits that its short numbers stand for."""

MAX_DIGITS = 1_000_000
"""The characters of one written number."""

MAX_EXPONENT = 100_000
"""The size of the exponent in one written number."""

MAX_BINARY_EXPONENT = 2**22
"""The size of the power of two in a number that is turned into a fraction."""

MAX_WHOLE_POWER = 2**20
"""A whole exponent that is done by repeated multiplication."""

MAX_NESTING = 1_000
"""Open brackets in an FPCore file."""

MAX_CALL_DEPTH = 100_000
"""The FPCore expressions and calls that wait for a value at one time."""

MAX_TENSOR_SIZE = 1_000_000
"""The elements of one FPCore array."""

MAX_SAMPLES = 100_000
"""Inputs drawn for one FPCore entry."""

MAX_SUITE_RECORDS = 100_000
"""The records of one suite, with every list swept."""

MAX_GRID_POINTS = 10_000_000
"""The points of `sobit fit --grid`."""

MAX_STEPS = 1_000_000
"""The decisions of one run in a comparison, unless `max_steps` says otherwise."""

EXACT_WORK = 2 * 10**9
"""The work of an exact reference. A rational of w 64-bit words counts as w^1.5."""

EXACT_WORK_FREE = 10**8
"""The part of that work which is allowed however few numbers have been computed."""

EXACT_WORK_PER_NUMBER = 3_000
"""The part of that work which each computed number adds to the allowance."""

SLOW_EXACT_WORK = 6 * 10**7
"""The work at which an exact run warns that balls are quicker. A number in an array adds 100."""

LARGE_RUN = 30_000
"""The numbers in long arrays, from which `Native` and the newer formats start with balls."""

QUICK_EXACT_WORK = 10**7
"""The work on rationals from which they do so too."""

REFERENCE_BITS = 2**16
"""The precision at which a ball reference stops doubling, unless 4 S is more."""

BALL_WORK = 2 * 10**9
"""The work, counted as for rationals, past which a ball reference doubles only once."""

TAPE_BYTES = 2**30
"""The record of a finite run's steps, which blame needs."""

TAPE_RESULT_BYTES = 2**29
"""The results of those steps. Past this, the ones that blame needs come from a second run."""

BLAME_BYTES = 2**32
"""The backward passes over the steps that the worst element depends on."""

MAX_FORMATS = 64
"""The candidates that tuning may be given."""

MAX_PROOF_NODES = 2_000_000
"""The operations on single numbers that ranges reach, in a proof."""

PROOF_DEPTH_A_SECOND, FIRST_BOUND_SECONDS = 2_500, 60
"""The operations in a row that a first bound takes in a second; the time that it always gets."""

MAX_PROOF_PATHS = 256
"""The ways through a subject's branches, in a proof."""

TUNING_BITS = 4096
"""The highest precision that tuning tries, unless four times the accuracy is more."""


def checked_count(value: Any, name: str, least: int, most: int) -> int:
    """Return a whole-number argument, or refuse it."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= (count := operator.index(value)) <= most:
        raise InputError(f"{name} must be from {least} to {most:,}")
    return count


def require_at_most(what: str, value: int, limit: int) -> None:
    """Raise an InputError that names `what`, unless `value` is within `limit`."""
    if value > limit:
        shown = f"{value:,}" if value < 10**18 else "more than 10^18"
        raise InputError(f"{what} is {shown}, above the limit of {limit:,}")


# Audits

MAX_AUDIT_CASES = 10_000_000
"""The cases tried for one claim."""
