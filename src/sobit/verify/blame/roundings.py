"""How much each taped operation rounded, and how much it might have.

Both are given in units of 2**-bits, which keeps them in range at any precision.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from sobit.arithmetic import Backend, Machine
from sobit.arithmetic.backends.objects import reduce_segments
from sobit.arithmetic.core.number_format import NumberFormat
from sobit.arithmetic.scalars import evaluation, rounding
from sobit.arithmetic.scalars.functions import in_numpy
from sobit.arithmetic.scalars.writing import each
from sobit.verify.blame import error_free
from sobit.verify.blame.batches import ENTRIES, SUMS, Batch
from sobit.verify.blame.sensitivity import Graph
from sobit.verify.blame.values import TapedValues, Wide, wide

_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "correct": lambda x: x,
    "negative": operator.neg,
    "absolute": abs,
    "sign": np.sign,
    "maximum": np.maximum,
    "minimum": np.minimum,
}
_EXACT_IN_RANGE = ("add", "subtract", "negative", "absolute", "sign")  # in fixed point
_GUARD_BITS = 64
_SPARE_BITS = 11
_HALF_A_DOUBLE = 26  # bits, whose products are doubles
_MANY = 256
_PRODUCTS_WITHIN_DOUBLES = 480  # bits, up to which exact products are in the range of doubles
_WITHIN_DOUBLES = 512  # bits, up to which a rounding error needs no scaling to be a double


def committed(batch: Batch, values: TapedValues, number_format: NumberFormat) -> Wide:
    """Return each result less the true value of its operation on the same operands."""
    narrow = number_format.within_doubles and error_free.AVAILABLE
    if narrow and (quick := _in_floats(batch, values)) is not None:
        return np.asarray(quick * 2.0**number_format.bits, values.dtype)
    if batch.name in ("multiply", "divide", "dot") and _can_widen(values.backend):
        return _on_a_wider_machine(batch, values) * 2.0**number_format.bits
    errors = values.exact(batch.nodes) - _unrounded(batch, values, number_format)
    if number_format.bits > _WITHIN_DOUBLES:
        return wide(errors * rounding.dyadic(1, number_format.bits))
    return np.asarray(wide(errors) * 2.0**number_format.bits, values.dtype)


def allowed(batch: Batch, graph: Graph, errors: Wide) -> Wide:
    """Return the largest error that the model admits for each result."""
    values, tape, nodes = graph.values, graph.tape, graph.on_tape(batch)
    own, ends = tape.number_format, tape.ends_call(nodes)
    allowance: Any = tape.allowance(nodes, values.approximate(batch.nodes)) if own.floating else 1
    if ends is not None:
        return np.asarray(np.maximum(allowance, abs(errors)) * ends)
    if batch.name in SUMS:
        allowance = _allowance_in_sums(batch, values, own)
    elif own.twos_complement:
        allowance = own.allowance(errors) * (batch.name not in _EXACT_IN_RANGE)
    elif batch.name == "divide" and not own.floating:  # the dividend times a rounded reciprocal
        allowance = 1 + abs(values.approximate(batch.operands[0]))
    if batch.name in ENTRIES:  # a number that the backend has enters unchanged
        allowance = allowance * (errors != 0)
    return np.asarray(np.maximum(allowance, abs(errors)))


def _in_floats(batch: Batch, values: TapedValues) -> Wide | None:
    """Return the errors without rationals, if the operation is a common one."""
    name, results = batch.name, values.approximate(batch.nodes)
    operands = map(values.approximate, batch.operands)
    if name == "multiply" and values.width <= _HALF_A_DOUBLE:
        return np.asarray(results - math.prod(operands))
    if name in error_free.BY_OPERATION:
        return error_free.BY_OPERATION[name](results, *operands)
    if name in SUMS:
        errors = results.copy()
        for rows, factors in _sums_by_length(batch, values):
            terms = math.prod(factors[1:], start=factors[0])
            errors[rows] = error_free.of_sums(results[rows], terms)
            if name == "dot":
                errors[rows] += error_free.of_product(terms, *factors).sum(axis=1)
        return errors
    if name == "enter_doubles":
        return np.asarray(results - batch.columns[0])
    if name == "enter":
        top, bottom, exponents = map(np.asarray, batch.columns)
        if object not in (top.dtype, bottom.dtype, exponents.dtype):
            z, top, bottom = (part.astype(np.longdouble) for part in (results, top, bottom))
            return error_free.of_quotient(z, np.ldexp(top, exponents), bottom)
    elif len(results) >= _MANY and (function := in_numpy(name)):
        # Eleven more bits give each error to a thousandth of a last place, which will do for many
        dtype = np.float64 if values.width + _SPARE_BITS <= 53 else np.longdouble
        if values.width + _SPARE_BITS <= np.finfo(dtype).nmant + 1:
            errors = results - function(*(x.astype(dtype) for x in operands))
            return errors if np.isfinite(errors).all() else None
    return None


def _can_widen(backend: Backend) -> bool:
    return isinstance(backend, Machine) and backend.bits <= _PRODUCTS_WITHIN_DOUBLES


def _on_a_wider_machine(batch: Batch, values: TapedValues) -> Wide:
    """Return the errors of a machine's products, their sums, or its quotients without rationals."""
    z, x, y = map(values.widened, (batch.nodes, *batch.operands))
    if batch.name == "dot":
        return np.asarray((z - (x * y).segment_sum(batch.bounds)).to_float64(), np.longdouble)
    if batch.name == "multiply":
        return np.asarray((z - x * y).to_float64(), np.longdouble)
    return np.asarray(np.divide((z * y - x).to_float64(), y.to_float64(), dtype=np.longdouble))


def _unrounded(batch: Batch, values: TapedValues, number_format: NumberFormat) -> Any:
    name = batch.name
    operands = list(map(values.exact, batch.operands))
    if batch.bounds is not None:
        terms = math.prod(operands[1:], start=operands[0])
        return reduce_segments(np.add, terms, batch.bounds, mpq(0))
    columns = list(map(np.asarray, batch.columns))
    if name == "enter_doubles":
        return each(mpq, columns[0])
    if name in _OPERATORS:
        return _OPERATORS[name](*operands)
    if name == "enter":
        return _scaled(each(mpq, *columns[:2]), columns[2], number_format)
    if name == "scale":
        return _scaled(operands[0], columns[1], number_format)
    precision = 2 * number_format.bits + _GUARD_BITS
    if not operands:
        return evaluation.approximate(name, (), precision)
    return each(lambda *xs: evaluation.approximate(name, xs, precision), *operands)


def _scaled(
    rationals: NDArray[np.object_], exponents: NDArray[Any], number_format: NumberFormat
) -> Any:
    """Return rationals * 2**exponents, with no huge number made of 0 or of what underflows."""
    least = number_format.least_exponent - 2**17
    changed = np.flatnonzero(exponents)
    changed = changed[rationals[changed].astype(bool)]
    distinct, which = np.unique(np.maximum(exponents[changed], least), return_inverse=True)
    rationals[changed] *= each(rounding.dyadic, 1, distinct)[which]
    return rationals


def _allowance_in_sums(batch: Batch, values: TapedValues, own: NumberFormat) -> Wide:
    """Add up the allowances of the partial sums, the products, and the way from an accumulator."""
    wide, is_fused = own, own.fused
    allowance = np.zeros(len(batch.nodes), values.dtype)
    while wide.accumulator is not None:
        allowance += np.ldexp(wide.allowance(values.approximate(batch.nodes)), own.bits - wide.bits)
        if (inner := wide.accumulator.number_format) is None:
            return allowance
        wide, is_fused = inner, is_fused or inner.fused
    for rows, factors in _sums_by_length(batch, values):
        terms = math.prod(factors[1:], start=factors[0])
        rounded = [terms[:, :1] if is_fused else terms] if batch.name == "dot" else []
        blocks = enumerate(error_free.partial_sums(terms) if wide.floating else ())
        for each_part in chain(rounded, (partial[:, k == 0 :] for k, (_, partial) in blocks)):
            allowance[rows] += np.ldexp(wide.allowance(each_part).sum(axis=1), own.bits - wide.bits)
    return allowance


def _sums_by_length(batch: Batch, values: TapedValues) -> Iterator[tuple[Any, list[Wide]]]:
    """Yield the k sums of each length L > 0, and their terms or the factors of those, (k, L)."""
    assert batch.bounds is not None
    columns, lengths = list(map(values.approximate, batch.operands)), batch.lengths
    for length in np.unique(lengths[lengths > 0]):
        rows = lengths == length
        if rows.all():
            yield rows, [column.reshape(-1, length) for column in columns]
        else:
            inside = batch.bounds[:-1][rows, np.newaxis] + np.arange(length)
            yield rows, [column[inside] for column in columns]
