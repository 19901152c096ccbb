"""A command's --help, with its options in groups."""

import re
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

_GROUPS = {
    "What is asked": (
        "accuracy relative elementwise round-inputs decimal-literals replay per-line also"
        " paper errata only cases baseline tolerance"
    ),
    "The arithmetic": (
        "bits float format native mixed exact floating fixed formats max-bits rounding overflow"
        " accumulator fused subnormals exponent-bits"
    ),
    "A function, or an FPCore entry": "input param samples steps bound",
    "A fit": (
        "m p method inhomogeneous rescale regularizer coords value value-range at grid duplicates"
    ),
    "How a table is written": "decimal dates delimiter header encoding sheet",
    "The effort": "seconds reference blame max-steps seed timeout jobs scheduler",
    "Output": "json html latex plot junit out save help",
}
_TITLES = {name: title for title, names in _GROUPS.items() for name in names.split()}


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments, options = [], {}
        for each in self.get_params(ctx):
            if not (record := each.get_help_record(ctx)):
                continue
            if each.param_type_name == "option":
                text = re.sub(r"\[default: \((.*)\)\]", r"[default: \1]", record[1])
                options[max(each.opts, key=len).lstrip("-")] = (record[0], text)
            else:
                arguments.append((each.metavar or record[0], record[1]))
        groups = defaultdict(list, Arguments=arguments)
        for name in sorted(options, key=list(_TITLES).index):
            groups[_TITLES[name]].append(options[name])
        for title, rows in groups.items():
            with formatter.section(title):
                formatter.write_dl(rows)
