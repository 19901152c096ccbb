import pytest

import sobit


def cancelling(x):
    third = x / 3
    return 1024 * third


def test_an_accurate_algorithm_passes_and_gives_its_comparison():
    assert sobit.testing.assert_accurate(cancelling, 1, bits=64, accuracy=55).accurate_bits > 55


def test_the_failure_message_is_the_report():
    with pytest.raises(AssertionError) as failure:
        sobit.testing.assert_accurate(cancelling, 1, bits=64, accuracy=56)
    assert "55.5 bits kept" in str(failure.value)
    assert "third = x / 3" in str(failure.value)


def test_a_run_that_stops_fails_with_its_status_and_notes():
    with pytest.raises(AssertionError, match=r"(?s)overflow.*note: .*sobit\.constant"):
        sobit.testing.assert_accurate(lambda x: x * 1000.1, 1, bits=8, accuracy=1)


def test_over_a_range_the_accuracy_must_be_proved():
    options = {"backend": "float32", "relative": True, "seconds": 0}
    assert (
        sobit.testing.assert_accurate(
            lambda x: x / 3, sobit.Range(1, 2), accuracy=20, **options
        ).upper
        < 2**-20
    )
    with pytest.raises(AssertionError, match="FAILS"):
        sobit.testing.assert_accurate(
            lambda x: (x + 1000) - 1000, sobit.Range(1, 2), accuracy=20, **options
        )
