"""Whether a result has lost bits since an earlier run."""

import math
from collections import defaultdict
from collections.abc import Iterable

from sobit.report.records import Record, is_bound, judged_bits, measure, tenths
from sobit.suites.store import Result

TOLERANCE = 0.5
"""The loss, in bits, that is let pass by default: reordering a sum moves an error that much."""


class Baseline:
    """Earlier results. A loss of at most `tolerance` bits is let pass."""

    def __init__(self, results: Iterable[Result], tolerance: float) -> None:
        self._tolerance = tolerance
        self._results: dict[tuple[str, str | None], list[Result]] = defaultdict(list)
        for result in results:
            self._results[result.case, result.entry].append(result)

    def counterpart(self, result: Result) -> Record | None:
        """Return the earlier record of the case that agrees on all that either run sweeps."""
        for earlier in self._results.get((result.case, result.entry), []):
            keys = {*earlier.swept, *result.swept}
            if is_bound(result.record) or is_bound(earlier.record):
                keys |= {"kind", "measure"}
            if all(_agree(earlier, result, key) for key in keys):
                return earlier.record
        return None

    def regression(self, earlier: Record, record: Record) -> str | None:
        """Say what `record` has lost since `earlier`, if anything."""
        if earlier["status"] != "ok":
            return None
        if record["status"] != "ok":
            return f"the status was ok in the baseline, and is now {record['status']}"
        if record.get("unmeasured") and earlier.get("unmeasured") is False:
            return "it was measured in full in the baseline, and now is not"
        by = measure(record)
        before, now = judged_bits(earlier, by), judged_bits(record, by)
        if before is None or now is None:  # one has no elementwise error, as an old record has not
            before, now = (judged_bits(each, "relative") or 0 for each in (earlier, record))
        is_sharp, was_sharp = (each.get("sharp", True) for each in (record, earlier))
        if now >= before - self._tolerance or not (is_sharp or was_sharp):
            return None
        verb = "keeps" if is_sharp and not is_bound(record) else "is shown to keep only"
        kept = f"{verb} {tenths(now)} bits"
        if before == math.inf:
            return f"{kept}, and had no error in the baseline"
        return f"{kept}, down from {tenths(before)} in the baseline"


def _agree(earlier: Result, result: Result, key: str) -> bool:
    """An option that one run leaves out is read from its record, which holds the usual ones.

    A record from before a flag existed was made without it.
    """
    first, second = (r.settings.get(key, r.record.get(key)) for r in (earlier, result))
    return bool(first == second or (first is None and second is False))
