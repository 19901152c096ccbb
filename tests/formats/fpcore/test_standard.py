"""Clauses of FPCore 2.0 that titanfp cannot vouch for. Values are worked out from the standard."""

from fractions import Fraction

import numpy as np
import pytest

import sobit

HYPOT = "(FPCore hypot (x y) (+ x y))"
POWER = "(FPCore pow (x n) (if (== n 0) 2 (* x (pow x (- n 1)))))"
HALF = "(FPCore half ((! :precision integer :round toZero n)) (/ n 2))"


def last(load, text, *inputs, **options):
    return sobit.compare(load(text, inputs=inputs)[-1], **options)


@pytest.mark.parametrize(
    ("text", "inputs", "expected", "note"),
    [
        (f"{HYPOT} (FPCore () (hypot 3 4))", (), 7, "hypot is this file's entry"),
        (f"{POWER} (FPCore () (pow 3 2))", (), 18, "pow is this file's entry"),
        ("(FPCore or (a b) 5) (FPCore () (or 1 2))", (), 5, None),
        ("(FPCore hypot (x y z) (hypot (hypot x y) z))", (3, 4, 12), 13, None),
        ("(FPCore sqrt (x) (sqrt (fabs x)))", (-9,), 3, None),
        ("(FPCore size (a b) 9) (FPCore () (size (array 1 2) 0))", (), 2, None),
        ("(FPCore f () 1) (FPCore f () 2) (FPCore () (f))", (), 2, "the last entry of that name"),
        ("(FPCore ((! :precision integer n)) (* n 3))", ("2.5",), 6, "n is rounded"),
        ("(FPCore (n) :precision integer :round toPositive n)", ("2.1",), 3, "n is rounded"),
        ("(FPCore ((! :precision integer A 2)) (ref A 1))", ([1, 3.7],), 4, "A is rounded"),
        (f"{HALF} (FPCore (x) (half x))", ("-3.9",), Fraction(-3, 2), None),
        ("(FPCore (x) (# x))", ("2.5",), Fraction(5, 2), None),
        ("(FPCore (i) (for ([i 3]) ([s i (+ s i)]) (+ s i)))", (10,), 16, "number of turns"),
        ("(FPCore () (for* ([i 2] [j 3]) () (+ (* 10 i) j)))", (), 23, "number of turns"),
        ("(FPCore () (for ([i -2]) () i))", (), 0, "number of turns"),
        ("(FPCore (i) (+ (for ([i 2.5]) ([s 0 (+ s 1)]) s) i))", (10,), 13, None),
        ("(FPCore ((A +2 1.0 (digits 1 0 2))) (dim A))", (np.ones((2, 1, 1)),), 3, None),
        ("(FPCore (n (A n)) (* n (ref A 1)))", (2, [5, 7]), 14, None),
        ("(FPCore (x) :spec (sin x) x)", (1,), 1, "how far that is from :spec"),
        ("(FPCore f (x) :pre (> x 0) x) (FPCore () (f -1))", (), -1, ":pre of 'f' is not checked"),
    ],
)
def test_meanings(load, text, inputs, expected, note):
    record = last(load, text, *inputs)
    assert record.exact == record.finite == expected
    assert note in " ".join(record.notes) if note else not record.notes


@pytest.mark.parametrize("star", ["", "*"])
@pytest.mark.parametrize("size", ["0", "4", "2.5"])
def test_a_for_loop_is_the_standards_while_loop(load, star, size):
    variables, result = "[a 1 (+ a i)] [b 2 (* a b)]", "(array a b i)"
    loop = f"(for{star} ([i {size}]) ({variables}) {result})"
    equal = f"(while{star} (< i {size}) ({variables} [i 0 (+ i 1)]) {result})"
    found, expected = (last(load, f"(FPCore () {body})").exact for body in (loop, equal))
    assert found.tolist() == expected.tolist()


def test_an_integer_input_is_rounded_before_it_meets_a_narrow_backend(load):
    text = "(FPCore (n) :precision integer (+ n 1))"
    assert last(load, text, "1000.6", backend=sobit.Float("bfloat16")).finite == 1002


def test_what_is_not_heeded_is_noted_through_every_call(load):
    text = """(FPCore deep (x) :precision binary32 (if (< x 0) (deep (- x)) x))
    (FPCore faulty () (zeta))
    (FPCore unused (x) :precision posit8 x)
    (FPCore middle ((! :precision binary16 x)) (if TRUE (deep x) (faulty)))
    (FPCore (x) :precision integer :round toZero (! :precision real :overflow wrap (middle x)))"""
    assert last(load, text, 1).notes == [
        "on any backend but Native(), "
        "the backend's arithmetic takes the place of :precision real, :round toZero, "
        ":overflow wrap, :precision binary16 in 'middle', :precision binary32 in 'deep'"
    ]


@pytest.mark.parametrize("arguments", ["n (A n)", "(A n) n"])
def test_an_argument_that_names_a_length_must_be_that_length(load, arguments):
    text, inputs = f"(FPCore ({arguments}) n)", (5, [1, 2])
    record = last(load, text, *inputs[:: 1 if arguments[0] == "n" else -1])
    assert "A has an axis of 2, not the argument n" in record.message
    assert last(load, text).exact == 3


def test_lengths_are_drawn_within_the_precondition(load):
    (subject,) = load("(FPCore ((A m n)) :pre (< 4 m n) m)", samples=5)
    shapes = [sample.inputs[0].shape for sample in subject.samples]
    assert [4 < m < n for m, n in shapes] == [True] * 5
