"""Write docs/reference.md from the docstrings: python scripts/reference.py"""

import dataclasses
import inspect
import re
import textwrap
from pathlib import Path

import sobit
from sobit import strategies, testing

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
OPENING = """\
# Reference

Every public name, with an example. This page is made from the docstrings by `make manual`. The
examples begin with these lines:

```python
import numpy as np
from hypothesis import find

from sobit import *
from sobit.strategies import *
from sobit.testing import assert_accurate
```
"""
GROUPS = {
    "Measuring": "compare Comparison tune Tuning bound Range Bound implements constant",
    "Auditing": "Claim audit Verdict load_claims",
    "Fitting": "fit Fit load FitProblem extension_operator ExtensionOperator Constants"
    " PrintedConstants",
    "Arithmetics": "Float Fixed Machine Native Mixed load_mixed Exact Ball Backend Array"
    " ComplexFraction",
    "Errors": "SobitError InputError Unsupported Overflow Undefined Inexact Undecided",
}
NOT_LISTED = {"__version__", "strategies", "testing"}


def sections():
    grouped = {name for names in GROUPS.values() for name in names.split()}
    others = sorted(set(sobit.__all__) - grouped - NOT_LISTED)
    for title, names in [*GROUPS.items(), ("Other names", " ".join(others))]:
        yield title, [(name, getattr(sobit, name)) for name in names.split()]
    for module in (testing, strategies):
        yield f"`{module.__name__}`", [(name, getattr(module, name)) for name in module.__all__]


def call(name, thing):
    """Return how a function or a class is called, without the types."""
    is_result = hasattr(thing, "to_latex") or name in (
        "Array",
        "Backend",
        "Fit",
        "ExtensionOperator",
    )
    if is_result or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return ""
    signature = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing)
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    plain = inspect.Signature(parameters[inspect.isclass(thing) :])
    return f"```text\n{textwrap.fill(f'{name}{plain}', 80, subsequent_indent='    ')}\n```\n\n"


def markdown(docstring):
    """Turn lists of arguments into bullets, and fence the example."""
    prose, arrow, example = docstring.partition(">>> ")
    paragraphs = []
    for paragraph in prose.strip().split("\n\n"):
        heading, _, items = paragraph.partition("\n")
        if heading in ("Args:", "Attributes:"):
            items = re.sub(r"\n {8,}", " ", items)
            paragraph = re.sub(r"^ {4}([\w, ]+):", r"- `\1`:", items, flags=re.MULTILINE)
        paragraphs.append(paragraph)
    fenced = [f"```pycon\n{arrow}{example}\n```"] if arrow else []
    return "\n\n".join(paragraphs + fenced)


def members(thing):
    """List a class's own public methods and properties, each with its first line."""
    if not inspect.isclass(thing) or thing.__name__ in ("Array", "Backend"):
        return ""
    if issubclass(thing, sobit.Backend | Exception):
        return ""
    rows = []
    for name, member in inspect.getmembers(thing):
        is_ours = inspect.isfunction(member) or hasattr(member, "__get__")
        text = member.__doc__ if is_ours and not inspect.ismemberdescriptor(member) else None
        if text and not name.startswith("_") and name != "of":
            rows.append(f"| `{name}{'()' * inspect.isfunction(member)}` | {text.splitlines()[0]} |")
    return "\n\n| Member | |\n|---|---|\n" + "\n".join(rows) if rows else ""


def description(thing):
    """Return a docstring. A result's fields are described by the record that it extends."""
    own = inspect.getdoc(thing)
    if not (hasattr(thing, "to_latex") and dataclasses.is_dataclass(thing)):
        return own
    _, _, details = inspect.getdoc(thing.__bases__[-1]).partition("\n\n")
    first, _, rest = own.partition("\n\n")
    return "\n\n".join([first, details, rest])


def page():
    parts = [OPENING]
    for title, entries in sections():
        parts += [f"## {title}\n"] if entries else []
        for name, thing in entries:
            text = markdown(description(thing))
            parts.append(f"### `{name}`\n\n{call(name, thing)}{text}{members(thing)}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
