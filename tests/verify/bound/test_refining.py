import numpy as np

from sobit import Float, Range
from sobit.execution.subject import FunctionSubject
from sobit.verify.bound.proof import Proof
from sobit.verify.bound.ranges import RangedFunction
from sobit.verify.options import Options


def test_the_small_end_of_a_range_of_many_decades_is_split():
    def quotient(x, y):
        return x**3 / np.expm1(x / y * 2.0**-34)

    subject = FunctionSubject("f", quotient, (Range(2**10, 2**40), Range(4, 4096)))
    refiner = Proof(RangedFunction(subject), Float("float64"), Options(relative=True)).refiner
    for _ in range(23):
        refiner.step()
    # The argument reaches 16, and so its roundings grow to some tens of units
    assert refiner.upper < 1000 * 2.0**-53
