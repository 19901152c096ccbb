"""Reports for a terminal: the answer first, then a small table, then where the error came from."""

from collections.abc import Callable, Iterator, Sequence

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from sobit.formats.text import counted
from sobit.report import (
    assignments,
    bound_words,
    causes,
    comparison_words,
    suite_words,
    tuning_words,
)
from sobit.report import records as say
from sobit.report.records import Record, TextTable
from sobit.report.sources import place, source_line
from sobit.report.text import line, paragraphs, printable
from sobit.verify import Comparison, Tuning

_BLAMED_LINES = 5
_LONGEST_CODE = 160


def comparison_report(comparisons: Sequence[Comparison]) -> RenderableType:
    """Report on one subject, at one precision or several. Notes are left to the caller."""
    records = [comparison.to_dict() for comparison in comparisons]
    telling = causes.most_telling(records)
    return paragraphs(
        [answer_line(record) for record in records],
        [*_errors(records), *_question(records)],
        list(_divergences(records)),
        list(_blame(telling)) if telling else [],
        list(_amplifiers(telling)) if telling else [],
    )


def answer_line(record: Record) -> Text:
    """Return the one line that sums up a comparison or a bound."""
    return _verdict(
        f"{record['subject']} on {record['backend']}", comparison_words.answer(record), record
    )


def tally(records: Sequence[Record]) -> RenderableType:
    """Return the lines that follow the answers for several subjects."""
    passed = sum(record["passed"] for record in records)
    return Group(
        "",
        line(say.question(records), "dim"),
        line(f"{passed:,} of {counted(len(records), 'record')} passed.", "bold"),
        line("For blame, name one entry (file.fpcore:NAME) or write a page (--html).", "dim"),
    )


def bound_report(record: Record) -> RenderableType:
    """Report on one bound. Notes are left to the caller."""
    about = filter(None, [bound_words.scope(record), say.question([record])])
    findings = [*map(line, bound_words.findings(record)), *(line(text, "dim") for text in about)]
    inputs = [line(f"  {each}") for each in bound_words.witness(record)]
    return paragraphs(
        [answer_line(record), *findings],
        [line("The witness", "bold"), *inputs] if inputs else [],
        _blame_table(record, "share of the bound", bound_words.share),
    )


def tuning_report(tuning: Tuning, *, brief: bool = False) -> RenderableType:
    """Report the precision found and why; unless `brief`, with every trial."""
    record = tuning.to_dict()
    if tuning.assigned:
        return _assignment_report(record, brief)
    style = "red" if tuning.bits is None else "green"
    head = line(f"{tuning.subject}: ", "bold") + line(f"{tuning_words.answer(record)}.", style)
    reasons = map(line, tuning_words.reasons(record))
    question = line(say.question(record["curve"]), "dim")
    return paragraphs(
        [head, *reasons, question], [] if brief else [table(tuning_words.trials(record))]
    )


def _assignment_report(record: Record, brief: bool) -> RenderableType:
    answer = line(f"{assignments.answer(record)}.", "green")
    head = [
        line(f"{record['subject']}: ", "bold") + answer,
        *map(line, assignments.reasons(record)),
        line(say.question(record["curve"]), "dim"),
    ]
    summary, groups = assignments.summary(record), assignments.groups(record)
    if brief:
        return paragraphs(head)
    shown = [each for group in groups for each in group.lines]
    names = max((len(each.format) for each in shown), default=0)
    counts = max([len("operations"), *(len(each.operations) for each in shown)])

    def listing(group: assignments.Group) -> Iterator[RenderableType]:
        yield line(group.title, "bold")
        yield line(f"  {'format':{names}}  {'operations':>{counts}}   line", "dim")
        for each in group.lines:
            code = each.code.expandtabs(4)[:_LONGEST_CODE]
            cells = f"  {each.format:{max(names, 6)}}  {each.operations:>{counts}}  {each.number:5}"
            yield line(f"{cells}  {code}", "" if each.format else "dim")

    return paragraphs(
        head, [table(summary)] if summary.rows else [], *map(list, map(listing, groups))
    )


def suite_line(record: Record) -> Text:
    """Return the one line that sums up a record of a suite."""
    mark = line("FAIL ", "bold red") if say.failed(record) else line("ok   ", "green")
    outcome, beside = suite_words.outcome(record).rstrip("."), comparison_words.beside_numpy(record)
    return mark + line(f"{suite_words.label(record)}: {outcome}. {beside}".rstrip())


def suite_summary(records: Sequence[Record]) -> Text:
    """Return the line that ends a suite's report."""
    style = "bold red" if any(map(say.failed, records)) else "bold green"
    return line(suite_words.answer(records), style)


def table(cells: TextTable) -> Table:
    """Lay out a table. A narrow terminal folds its cells, and cuts none short."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for name in cells.columns:
        result.add_column(
            name, justify="right" if name in cells.numbers else "left", overflow="fold"
        )
    for row in cells.rows:
        result.add_row(*(Text(printable(cell)) for cell in row))
    return result


def _errors(records: Sequence[Record]) -> Iterator[RenderableType]:
    cells = comparison_words.output_errors(records)
    if cells.rows:
        yield table(cells)
        yield line(comparison_words.method(records), "dim")


def _question(records: Sequence[Record]) -> Iterator[RenderableType]:
    yield line(say.question(records), "dim")
    for record in records:
        if sentence := comparison_words.beside_numpy(record):
            yield line(f"{record['backend']}: {sentence}" if len(records) > 1 else sentence)


def _divergences(records: Sequence[Record]) -> Iterator[RenderableType]:
    for record in records:
        for row in record["divergences"][:1]:
            start = "would part" if record["replay"] else "part"
            yield line(
                f"On {record['backend']} the runs {start} {causes.divergence(row)}:", "yellow"
            )
            yield line(f"    {_explanation(row)}")
        if (more := len(record["divergences"]) - 1) > 0:
            yield line(f"    ({counted(more, 'more decision')} in the record)", "dim")
    if any(record["divergences"] and not record["replay"] for record in records):
        yield line("With replay the reference takes the finite run's decisions.", "dim")


def _blame(record: Record) -> Iterator[RenderableType]:
    exact, finite = say.worst_values(record)
    yield line(f"{say.worst_element(record)} on {record['backend']}", "bold")
    yield line(f"  reference  {exact}")
    yield line(f"  finite     {finite}")
    yield line(causes.first_order(record))
    for shares in _blame_table(record, "blame", causes.percent):
        yield from ("", shares)
    if hint := causes.other_element(record):
        yield line(hint, "dim")


def _blame_table(record: Record, heading: str, written: Callable[[float], str]) -> list[Table]:
    """Return the table of the lines with the largest shares, unless there are none."""
    shown, rest = record["blame"][:_BLAMED_LINES], record["blame"][_BLAMED_LINES:]
    rows = [[written(row["share"]), place(row), _explanation(row)] for row in shown]
    if rest:
        rows.append([written(sum(row["share"] for row in rest)), f"({len(rest):,} more)", ""])
    return [table(TextTable([heading, "line", "what is rounded"], rows, [heading]))] if rows else []


def _amplifiers(record: Record) -> Iterator[RenderableType]:
    for sentence, row in causes.amplifiers(record):
        yield line("Amplifier: ", "bold") + line(f"{sentence}:")
        yield line(f"    {_explanation(row)}")
    if verdict := causes.conditioning(record):
        yield line(verdict)


def _explanation(row: Record) -> str:
    if row["file"] is None:
        return "the inputs, on entering the backend"
    text = row.get("algorithm") or source_line(row)
    return text if len(text) <= _LONGEST_CODE else f"{text[:_LONGEST_CODE]}..."


def _verdict(title: str, text: str, record: Record) -> Text:
    style = "red" if say.failed(record) else "" if record["accuracy"] is None else "green"
    return line(f"{title}: ", "bold") + line(f"{text.rstrip('.')}.", style)
