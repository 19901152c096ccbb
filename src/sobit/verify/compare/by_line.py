"""What a comparison on `Mixed` adds to its record: the lines that ran, and in which formats."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from sobit.execution.mixed import Line, Mixed, SourceChanged
from sobit.execution.places import Place
from sobit.execution.run import Run
from sobit.verify.blame.shares import paper_name
from sobit.verify.compare.notes import listed_places
from sobit.verify.records import Comparison, LineRow


def with_lines(record: Comparison, finite: Run) -> Comparison:
    """Return the record with its `lines`, if the run was on `Mixed`. Refuse one of other code."""
    mixed = finite.backend.inner
    if not isinstance(mixed, Mixed):
        return record
    if mixed.stale:
        raise SourceChanged(str(mixed.stale))
    operations = mixed.operations or Counter()
    others = [place for place in operations if mixed.assigned(place) is None]
    notes = list(record.notes)
    if others and mixed.lines:
        if finite.error is None and not mixed.has_met_its_files:
            raise SourceChanged(
                f"the formats are for the lines of {', '.join(mixed.digests)}, and {record.subject}"
                " runs none of that code"
            )
        notes.append(
            f"{listed_places(others)}: no format was assigned here, so the widest is used,"
            f" {mixed.widest!r}"
        )
    return replace(record, lines=line_rows(mixed, operations, record.problem), notes=notes)


def line_rows(mixed: Mixed, operations: Counter[Place], subject: object) -> list[LineRow]:
    """Return a row for each line at which a subject did these operations."""
    names, rows = getattr(subject, "paper_names", {}), []
    for place, count in operations.items():
        backend = mixed.backend_at(place)
        rows.append(
            LineRow(
                file=place[0],
                line=place[1],
                backend=backend,
                bits=backend.bits or 0,
                operations=count,
                algorithm=paper_name(place, names),
            )
        )
    return merged(rows)


def merged(rows: Iterable[LineRow]) -> list[LineRow]:
    """Return one row for each line, with all its operations, in the order in which they came."""
    first: dict[Line, LineRow] = {}
    operations: Counter[Line] = Counter()
    for row in rows:
        first.setdefault(line := (row["file"], row["line"]), row)
        operations[line] += row["operations"]
    return [row | {"operations": operations[line]} for line, row in first.items()]
