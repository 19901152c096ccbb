"""The entries of an FPCore file. Each is parsed alone, so that a fault in one stops no other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from sobit.arithmetic import Array, Backend
from sobit.errors import InputError, Unsupported
from sobit.formats.fpcore.nodes import Function, Run
from sobit.formats.fpcore.operations import OPERATIONS, Value
from sobit.formats.fpcore.parser import Parser, split_properties
from sobit.formats.fpcore.sexpr import Atom, Datum, Group, String, read_data
from sobit.formats.fpcore.steps import finish
from sobit.formats.text import quoted

_IN_DOUBLES = (":precision binary64", ":math-library")


@dataclass(eq=False)
class Program:
    """A file's entries, and those with an identifier, by which the others may call them."""

    file: str
    step_limit: int
    entries: list[Entry] = field(default_factory=list)
    arities: dict[str, int] = field(default_factory=dict)
    callable: dict[str, Entry] = field(default_factory=dict)
    name_counts: Counter[str] = field(default_factory=Counter)

    @cached_property
    def functions(self) -> dict[str, Callable[[], Function]]:
        return {name: entry.function for name, entry in self.callable.items()}

    def start(self, backend: Backend) -> Run:
        """Return a fresh run."""
        return Run(backend, self.functions, self.step_limit)

    def evaluate(
        self,
        function: Function,
        inputs: Sequence[Any],
        backend: Backend,
        enter: Callable[[Any], Array],
    ) -> Value:
        """Return a function's value at exact `inputs`, which `enter` puts into the backend."""
        return finish(function.body.evaluate(self.start(backend), function.enter(inputs, enter)))


class Parsed(NamedTuple):
    """An entry's body, and what its `Parser` collected."""

    body: Function
    asked_formats: list[str]
    loops: bool
    remarks: list[str]
    calls: list[str]


class Entry:
    """One (FPCore ...) form. Asking for a part that is faulty raises Unsupported."""

    def __init__(self, program: Program, form: Group, number: int) -> None:
        self.program, self.form, self.number = program, form, number
        items = form.items[1:]
        self.identifier = items[0].text if items and isinstance(items[0], Atom) else None
        items = items[1:] if self.identifier else items
        self.arguments = items[0].items if items and isinstance(items[0], Group) else None
        self.properties, self._rest = split_properties(items[1:])
        title = self.properties.get(":name")
        written = " ".join(title.text.split()) if isinstance(title, String | Atom) else ""
        self.title = "".join(filter(str.isprintable, written)) or None
        self.name = self.title or self.identifier or f"#{number}"

    def parser(self) -> Parser:
        """Return a parser for one of this entry's expressions."""
        arities = self.program.arities
        if self.identifier in OPERATIONS and not _may_skip_a_part(self.form):
            # A call to itself could never end, so it wraps the operation whose name it has.
            arities = {name: count for name, count in arities.items() if name != self.identifier}
        return Parser(self.program.file, self.name, arities)

    @cached_property
    def parsed(self) -> Parsed:
        """The body, and what parsing it showed."""
        parser = self.parser()
        site = parser.site(self.form)
        if self.form.head != "FPCore":
            site.fail(f"{quoted(self.form.head or '(')} is not an FPCore entry")
        if self.arguments is None or len(self._rest) != 1:
            site.fail("an entry is (FPCore (arguments) :property value ... expression)")
        body = parser.function(self.arguments, self.properties, self._rest[0])
        formats, remarks, calls = map(list, (parser.asked_formats, parser.remarks, parser.calls))
        return Parsed(body, formats, parser.loops, remarks, calls)

    @property
    def notes(self) -> list[str]:
        """What a run on a model does not take as written, in this entry and all that it calls."""
        asked_formats, remarks = self._findings
        return _replaced(asked_formats, "on any backend but Native(), ") + remarks

    @property
    def native_notes(self) -> list[str]:
        """The same for a run under `Native`, which follows all but the library."""
        asked_formats, remarks = self._findings
        return _replaced([x for x in asked_formats if x.startswith(":math-library")]) + remarks

    @property
    def asks_for_formats(self) -> bool:
        """Whether any part that it may run is annotated with more than binary64."""
        return any(not x.startswith(_IN_DOUBLES) for x in self._findings[0])

    @cached_property
    def _findings(self) -> tuple[list[str], list[str]]:
        reached, asked_formats, remarks = [self], [], []
        for entry in reached:
            try:
                parsed = entry.parsed
            except Unsupported:  # which a run will say, if it gets there
                continue
            place = "" if entry is self else f" in {quoted(entry.name)}"
            asked_formats += [annotation + place for annotation in parsed.asked_formats]
            remarks += parsed.remarks
            for name in parsed.calls:
                if (called := self.program.callable[name]) not in reached:
                    reached.append(called)
                if ":pre" in called.properties:
                    remarks.append(f"the :pre of {quoted(called.name)} is not checked in a call")
                if self.program.name_counts[name] > 1:
                    remarks.append(f"a call of {quoted(name)} means the last entry of that name")
        if ":spec" in self.properties:
            remarks.append(
                "the reference is the body in real arithmetic, so the error leaves out how far "
                "that is from :spec"
            )
        return asked_formats, list(dict.fromkeys(remarks))

    def function(self) -> Function:
        """Return the body."""
        return self.parsed.body

    @cached_property
    def precondition(self) -> Function | None:
        """The `:pre`, which speaks of real numbers whatever the entry's precision."""
        if ":pre" not in self.properties:
            return None
        condition = self.parser().function(self.arguments or [], {}, self.properties[":pre"])
        return Function(self.function().parameters, condition.body)

    @cached_property
    def example(self) -> dict[str, Function]:
        """The expression that `:example` gives for each argument that it names."""
        written: Datum = self.properties.get(":example", Group(0, 0))
        names = [parameter.name for parameter in self.function().parameters]
        example = {}
        for pair in written.items if isinstance(written, Group) else [written]:
            if not isinstance(pair, Group) or len(pair.items) != 2 or pair.head is None:
                self.parser().site(pair).fail(":example takes pairs of an argument and its value")
            if pair.head in names:
                example[pair.head] = self.parser().function([], {}, pair.items[1])
        return example


def _replaced(annotations: list[str], when: str = "") -> list[str]:
    note = f"{when}the backend's arithmetic takes the place of {', '.join(annotations)}"
    return [note] if annotations else []


def _may_skip_a_part(form: Group) -> bool:
    """Say whether an entry's body has a branch or a loop."""
    groups = [item for item in form.items[-1:] if isinstance(item, Group)]
    for group in groups:
        if (group.head or "").rstrip("*") in ("if", "and", "or", "while", "for", "tensor"):
            return True
        groups += [item for item in group.items if isinstance(item, Group)]
    return False


def read_program(text: str, file: str, step_limit: int) -> Program:
    """Return the entries in a file's text. Their names are made distinct."""
    program = Program(file, step_limit)
    for datum in read_data(text, file):
        if not isinstance(datum, Group):
            place = f"{file}, line {datum.line}, column {datum.column}"
            raise InputError(f"{place}: {quoted(datum.text)} stands outside any (FPCore ...)")
        entry = Entry(program, datum, len(program.entries) + 1)
        program.entries.append(entry)
        if entry.identifier is not None and datum.head == "FPCore":
            program.arities[entry.identifier] = len(entry.arguments or [])
            program.callable[entry.identifier] = entry
            program.name_counts[entry.identifier] += 1
    if not any(entry.form.head == "FPCore" for entry in program.entries):
        raise InputError(f"{file} has no (FPCore ...) entry")
    uses = Counter(entry.name for entry in program.entries)
    for entry in program.entries:
        entry.name += f" #{entry.number}" if uses[entry.name] > 1 else ""
    return program
