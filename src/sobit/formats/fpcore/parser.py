"""Turn the S-expression of one entry into nodes, checking its forms and names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple, NoReturn

from sobit.errors import InputError
from sobit.formats.fpcore import literals, nodes, operations
from sobit.formats.fpcore.literals import Written
from sobit.formats.fpcore.nodes import Bindings, Function, Node, Parameter
from sobit.formats.fpcore.operations import OPERATIONS
from sobit.formats.fpcore.precisions import NEARLY_REAL, REAL, Annotations
from sobit.formats.fpcore.sexpr import Atom, Datum, Group
from sobit.formats.fpcore.steps import Site, Steps, finish
from sobit.formats.text import counted, quoted
from sobit.limits import MAX_EXPONENT_SUM, require_at_most

_FORMS = frozenset({"cast", "array", "dim", "size", "ref"})
"""Operations that are part of the syntax, so that no entry can take their place."""


class Context(NamedTuple):
    """The precision and the rounding in force. `annotations` leaves out the precision `integer`."""

    precision: str | None = None
    rounding: str = "nearestEven"
    annotations: Annotations = Annotations()

    @property
    def integer(self) -> str | None:
        """The rounding, if it is to whole numbers."""
        return self.rounding if self.precision == "integer" else None


def split_properties(items: Sequence[Datum]) -> tuple[dict[str, Datum], Sequence[Datum]]:
    """Return the leading `:name value` pairs, and what follows them."""
    properties, start = {}, 0
    while start + 1 < len(items) and isinstance(key := items[start], Atom) and key.text[0] == ":":
        properties[key.text] = items[start + 1]
        start += 2
    return properties, items[start:]


class Parser:
    """Parses one function of an entry's arguments: its body, its `:pre`, or an example.

    `arities` has the entries that may be called. `asked_formats` collects the precisions and
    roundings of the annotations, which only `Native` follows; `remarks`, the readings on which
    FPCore's tools differ; and `calls`, the entries that are called. `loops` says whether a loop or
    a call was met.
    """

    def __init__(self, file: str, entry: str, arities: Mapping[str, int]) -> None:
        self.file, self.entry, self.arities = file, entry, arities
        self.asked_formats: dict[str, None] = {}
        self.remarks: dict[str, None] = {}
        self.calls: dict[str, None] = {}
        self.loops = False
        self._finished_indices: set[int] = set()
        self._scope: defaultdict[str, list[int]] = defaultdict(list)
        self._slots = count()
        self._digits = 0

    def function(
        self, arguments: Sequence[Datum], properties: Mapping[str, Datum], body: Datum
    ) -> Function:
        """Return `body` as a function of `arguments`, under an entry's properties."""
        context = self._annotated(Context(), properties)
        named: set[str] = set()
        parameters = [self._parameter(argument, context, named) for argument in arguments]
        return Function(parameters, finish(self._expression(body, context)), context.annotations)

    def site(self, datum: Datum) -> Site:
        """Return the position of a datum."""
        return Site(self.file, self.entry, datum.line, datum.column)

    def _fail(self, datum: Datum, what: str) -> NoReturn:
        self.site(datum).fail(what)

    # Names

    def _symbol(self, datum: Datum) -> str:
        if not isinstance(datum, Atom) or self._number(datum) is not None:
            self._fail(datum, "a name is needed here")
        return datum.text

    def _bind(self, name: str) -> int:
        self._scope[name].append(slot := next(self._slots))
        return slot

    def _unbind(self, names: Sequence[str]) -> None:
        for name in names:
            self._scope[name].pop()

    def _parameter(self, datum: Datum, context: Context, named: set[str]) -> Parameter:
        items: Sequence[Datum] = datum.items if isinstance(datum, Group) else [datum]
        if isinstance(datum, Group) and datum.head in ("!", "#"):
            context, items = self._annotation(datum, context)
        name = self._symbol(items[0] if items else datum)
        if name in named:
            self._fail(datum, f"there are two arguments named {quoted(name)}")
        named.add(name)
        axes: list[int | tuple[str, int]] = []
        for axis in items[1:]:
            if self._number(axis) is None:
                axes.append((length := self._symbol(axis), self._slot(length)))
            elif (size := self._whole(axis)) >= 0:
                axes.append(size)
            else:
                self._fail(axis, "the length of an axis cannot be negative")
        return Parameter(name, self._slot(name), tuple(axes), context.integer, context.annotations)

    def _slot(self, name: str) -> int:
        """Return the one slot of a name among the arguments and the lengths of their axes."""
        return self._scope[name][-1] if self._scope[name] else self._bind(name)

    # Annotations

    def _annotation(self, group: Group, context: Context) -> tuple[Context, Sequence[Datum]]:
        if group.head == "#":
            return context._replace(precision="integer"), group.items[1:]
        properties, rest = split_properties(group.items[1:])
        return self._annotated(context, properties), rest

    def _annotated(self, context: Context, properties: Mapping[str, Datum]) -> Context:
        if ":precision" in properties:
            context = context._replace(precision=_shown(properties[":precision"]))
            if context.integer is None:
                self.asked_formats[f":precision {context.precision}"] = None
        if ":round" in properties:
            context = context._replace(rounding=_shown(properties[":round"]))
            if context.rounding not in operations.ROUNDINGS:
                self._fail(properties[":round"], f"the rounding {context.rounding} is unknown")
        if context.integer is None and context.rounding != Context().rounding:
            self.asked_formats[f":round {context.rounding}"] = None
        for key in (":overflow", ":math-library"):
            if key in properties:
                self.asked_formats[f"{key} {_shown(properties[key])}"] = None
        keys = ":precision", ":round", ":overflow"
        own = Annotations(*(_shown(properties[key]) if key in properties else None for key in keys))
        if own.precision == "integer":
            own = own._replace(precision=None)
        return context._replace(annotations=own.within(context.annotations))

    # Numbers

    def _number(self, datum: Datum) -> Written | None:
        if isinstance(datum, Atom):
            return self._within_limits(datum, partial(literals.read_number, datum.text))
        if not isinstance(datum, Group) or datum.head != "digits":
            return None
        if not all(isinstance(part, Atom) for part in self._parts(datum, 3)):
            self._fail(datum, "digits takes three whole numbers")
        mantissa, exponent, base = map(self._whole, datum.items[1:])
        if base < 2:
            self._fail(datum, "the base of digits must be at least 2")
        return self._within_limits(datum, partial(literals.scaled, mantissa, exponent, base))

    def _within_limits(self, datum: Datum, read: Callable[[], Written | None]) -> Written | None:
        """Return what `read` gives. A number past a limit gets the whole file refused."""
        try:
            number = read()
            self._digits += number.digits if number else 0
            require_at_most("the sum of the exponents", self._digits, MAX_EXPONENT_SUM)
        except InputError as error:
            place = f"{self.file}, line {datum.line}, column {datum.column}"
            raise InputError(f"{place}: {error}") from None
        return number

    def _whole(self, datum: Datum) -> int:
        number = self._number(datum)
        if number is None or number.value().denominator != 1:
            self._fail(datum, "a whole number is needed here")
        return int(number.value())

    # Expressions

    def _parts(self, group: Group, expected: int) -> list[Datum]:
        if len(group.items) != expected + 1:
            found = len(group.items) - 1
            self._fail(group, f"{group.head} takes {counted(expected, 'part')}, not {found}")
        return group.items[1:]

    def _expression(self, datum: Datum, context: Context) -> Steps[Node]:
        site = self.site(datum)
        if (number := self._number(datum)) is not None:
            return nodes.Literal(site, number, context.integer, context.annotations)
        if isinstance(datum, Atom):
            return self._name(datum, context)
        if not isinstance(datum, Group) or datum.head is None:
            self._fail(datum, "this is not an expression")
        match datum.head:
            case "!" | "#":
                context, rest = self._annotation(datum, context)
                if len(rest) != 1:
                    self._fail(datum, "an annotation takes properties and one expression")
                return (yield self._expression(rest[0], context))  # type: ignore[no-any-return]
            case "if":
                return nodes.If(site, *(yield from self._all(self._parts(datum, 3), context)))
            case "and" | "or" if not self._is_call(datum.head, len(datum.items) - 1):
                operands = yield from self._all(datum.items[1:], context)
                return nodes.Junction(site, datum.head == "or", operands)
            case "let" | "let*":
                return (yield from self._let(datum, context))
            case "while" | "while*":
                return (yield from self._while(datum, context))
            case "for" | "for*" | "tensor" | "tensor*":
                return (yield from self._for(datum, context))
        return (yield from self._application(datum, datum.head, context))

    def _all(self, data: Sequence[Datum], context: Context) -> Steps[list[Node]]:
        parsed = []
        for datum in data:
            parsed.append((yield self._expression(datum, context)))
        return parsed

    def _name(self, atom: Atom, context: Context) -> Node:
        site, name = self.site(atom), atom.text
        if self._scope[name]:
            if self._scope[name][-1] in self._finished_indices:
                self.remarks[
                    f"after its loop, the index {quoted(name)} is the number of turns, as the "
                    "standard defines it; FPBench's interpreter and titanfp leave it one less"
                ] = None
            return nodes.Variable(site, self._scope[name][-1])
        if name in operations.EXACT_CONSTANTS:
            return nodes.Literal(site, operations.EXACT_CONSTANTS[name])
        if name in operations.ROUNDED_CONSTANTS:
            constant = operations.ROUNDED_CONSTANTS[name]
            return nodes.Literal(site, constant, context.integer, context.annotations)
        self._fail(atom, f"{quoted(name)} is not a variable, a constant or a number")

    def _is_call(self, name: str, operands: int) -> bool:
        """Say whether an entry takes the place of the operation of its name."""
        return name not in _FORMS and self.arities.get(name) == operands

    def _application(self, group: Group, name: str, context: Context) -> Steps[Node]:
        site, given = self.site(group), len(group.items) - 1
        if name not in OPERATIONS or self._is_call(name, given):
            if name not in self.arities:
                self._fail(group, f"{quoted(name)} is not an operation or an entry of this file")
            operands = yield from self._all(self._parts(group, self.arities[name]), context)
            self.loops, self.calls[name] = True, None
            if name in OPERATIONS:
                self.remarks[f"{name} is this file's entry, and not the operation"] = None
            return nodes.Call(site, name, operands, context.annotations)
        operation = OPERATIONS[name]
        if given < operation.least or given > (operation.most or given):
            least = f"{'' if operation.most else 'at least '}{counted(operation.least, 'operand')}"
            self._fail(group, f"{name} takes {least}, not {given}")
        if name == "nearbyint":
            operation = operation._replace(
                apply=partial(operations.nearest_integer, context.rounding)
            )
        apply = operation.apply
        if context.integer and name not in operations.UNROUNDED:
            apply = partial(operations.in_integers, context.integer, operation)
        operands = yield from self._all(group.items[1:], context)
        if name in operations.UNROUNDED:
            return nodes.Apply(site, name, apply, operands)
        steps = NEARLY_REAL if context.integer else REAL if name in operations.COMPOSITE else None
        return nodes.Apply(site, name, apply, operands, context.annotations, steps)

    # Forms that bind names

    def _clauses(self, datum: Datum, form: str) -> tuple[list[str], list[list[Datum]]]:
        """Return the names and the other parts of a list of clauses such as [name value]."""
        if not isinstance(datum, Group):
            self._fail(datum, f"a list of {form} is needed here")
        clauses = []
        for clause in datum.items:
            if not isinstance(clause, Group) or len(clause.items) != len(form.split()):
                self._fail(clause, f"{form} is needed here")
            clauses.append(clause.items)
        return [self._symbol(name) for name, *_ in clauses], [rest for _, *rest in clauses]

    def _start(
        self, names: list[str], clauses: list[list[Datum]], group: Group, context: Context
    ) -> Steps[Bindings]:
        """Parse the first values of `names`, and bring the names into scope."""
        bindings = Bindings([], [], sequential=str(group.head).endswith("*"))
        for name, clause in zip(names, clauses, strict=True):
            bindings.values.append((yield self._expression(clause[0], context)))
            if bindings.sequential:
                bindings.slots.append(self._bind(name))
        if not bindings.sequential:
            bindings.slots.extend(map(self._bind, names))
        return bindings

    def _update(
        self, names: list[str], clauses: list[list[Datum]], start: Bindings, context: Context
    ) -> Steps[Bindings]:
        self.loops = True
        slots = [self._scope[name][-1] for name in names]
        values = yield from self._all([update for _, update in clauses], context)
        return Bindings(slots, values, start.sequential)

    def _let(self, group: Group, context: Context) -> Steps[Node]:
        written, body = self._parts(group, 2)
        names, clauses = self._clauses(written, "[name value]")
        bindings = yield from self._start(names, clauses, group, context)
        node = nodes.Let(self.site(group), bindings, (yield self._expression(body, context)))
        self._unbind(names)
        return node

    def _while(self, group: Group, context: Context) -> Steps[Node]:
        condition, written, body = self._parts(group, 3)
        names, clauses = self._clauses(written, "[name first next]")
        start = yield from self._start(names, clauses, group, context)
        update = yield from self._update(names, clauses, start, context)
        test, result = yield from self._all([condition, body], context)
        self._unbind(names)
        return nodes.While(self.site(group), test, start, update, result)

    def _for(self, group: Group, context: Context) -> Steps[Node]:
        collects = str(group.head).startswith("tensor")
        plain = group.head == "tensor" or (collects and len(group.items) == 3)
        ranges, *written, body = self._parts(group, 2 if plain else 3)
        indices, limits = self._clauses(ranges, "[index size]")
        names, clauses = self._clauses(written[0], "[name first next]") if written else ([], [])
        sizes = yield from self._all([size for (size,) in limits], context)
        start = yield from self._start(names, clauses, group, context)
        if not set(indices).isdisjoint(names):
            self._fail(group, "an index and a variable of this loop have the same name")
        slots = list(map(self._bind, indices))
        update = yield from self._update(names, clauses, start, context)
        self._finished_indices.update([] if collects else slots)
        result = yield self._expression(body, context)
        self._unbind(names + indices)
        return nodes.For(self.site(group), slots, sizes, start, update, result, collects)


def _shown(datum: Datum) -> str:
    """Return a property's value, such as binary32 or (float 8 32), for a message."""
    items = datum.items[:5] if isinstance(datum, Group) else [datum]
    text = " ".join("..." if isinstance(item, Group) else quoted(item.text)[1:-1] for item in items)
    return f"({text})" if isinstance(datum, Group) else text
