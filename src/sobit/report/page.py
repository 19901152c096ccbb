"""Self-contained pages, filled in from templates that escape every value."""

from functools import cache
from typing import Any

import jinja2

from sobit.formats.text import counted
from sobit.report import (
    assignments,
    bound_words,
    causes,
    comparison_words,
    records,
    suite_words,
    tuning_words,
)
from sobit.report.provenance import Provenance, versions
from sobit.report.sources import without_folders
from sobit.report.text import printable


def render(template: str, provenance: Provenance | None, **values: Any) -> str:
    """Fill in a template that extends base.html.

    With a `provenance` the result is a whole page. Without, it is a fragment for a notebook,
    whose styles reach nothing outside it.
    """
    page = _environment().get_template(template)
    return page.render(provenance=provenance, versions=versions(), **values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sobit.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: _by_line(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["counted"] = counted
    environment.globals |= {
        "say": records,
        "why": causes,
        "by_line": assignments,
        "bound_words": bound_words,
        "comparison_words": comparison_words,
        "suite_words": suite_words,
        "tuning_words": tuning_words,
    }
    return environment


def _by_line(text: str) -> str:
    return "\n".join(map(printable, without_folders(text).expandtabs(4).split("\n")))
