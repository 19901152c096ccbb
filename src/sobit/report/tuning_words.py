"""What a tuning's record says, in the words that every report uses."""

from sobit.report.records import Record, TextTable, bits_name, demand, judged_bits, tenths
from sobit.report.sources import place, without_folders

_NAMED = 6


def answer(tuning: Record) -> str:
    """Return what a tune record found."""
    gives = f"gives {demand(tuning)}"
    if tuning.get("proved"):
        gives = f"is proved to give {demand(tuning)} for all the inputs in the ranges"
    if tuning["bits"] is None:
        if tuning.get("per_line") and any(trial["passed"] for trial in tuning["curve"]):
            return f"no format for each line was found that {gives}"
        if tuning.get("formats"):
            return f"none of the formats {gives}"
        return f"no precision was found that {gives}"
    if tuning.get("formats"):
        return f"{tuning['single']} is the narrowest format that {gives}"
    needed = "a significand of {bits} bits" if tuning["floating"] else "S = {bits}"
    if tuning.get("integer_bits"):
        needed = "q{integer_bits}.{bits}"
    elif tuning.get("exponent_bits"):
        needed += " with an exponent of {exponent_bits} bits"
    return f"{needed.format(**tuning)} {gives}"


def reasons(tuning: Record) -> list[str]:
    """Return the sentences that follow a tune record's answer."""
    reasons = [tuning["message"]]
    if tuning.get("scope"):
        reasons.append(
            f"This is for the {tuning['scope']}. Another --method, or other points (--at, --grid),"
            " may need more bits."
        )
    if len(names := list(tuning["curve"][-1].get("outputs", ()))) > 1:
        shown = ", ".join(names[:_NAMED]) + ", ..." * (len(names) > _NAMED)
        reasons.append(f"The accuracy is asked of every output: {shown}.")
    if tuning["floating"] and not (tuning.get("formats") or tuning.get("exponent_bits")):
        reasons.append(
            "The exponent has all the room it needs here. A format such as float32 may still"
            " underflow or overflow: to try named ones, give formats."
        )
    if tuning.get("data_sets", 1) > 1:
        reasons.append(f"Each trial is the worst of {tuning['data_sets']:,} data sets.")
    if tuning["ratio"] is not None:
        reasons.append(
            f"S-bar, the larger of the input's bits and the accuracy, is {tuning['s_bar']};"
            f" S / S-bar, the paper's K_max, is {tuning['ratio']:.2f}."
        )
    return reasons


def trials(tuning: Record) -> TextTable:
    """Return every trial of a tune record."""
    rows = []
    for trial in tuning["curve"]:
        kept = judged_bits(trial)
        result = "passes" if trial["passed"] else "fails"
        if trial["status"] != "ok":
            result += f": {trial['status'].replace('_', ' ')}"
        elif trial.get("unmeasured"):
            result += ": not all measured"
        elif trial.get("divergences"):
            result += f"; a decision flips at {without_folders(place(trial['divergences'][0]))}"
        name = trial["backend"] if tuning.get("formats") else str(trial["bits"])
        rows.append([name, "-" if kept is None else tenths(kept), result])
    varied = "precision" if tuning["floating"] else bits_name(tuning["curve"][0])
    heading = "bits proved" if tuning.get("proved") else "bits kept"
    numbers = ["format" if tuning.get("formats") else varied, heading]
    return TextTable([*numbers, "result"], rows, numbers)
