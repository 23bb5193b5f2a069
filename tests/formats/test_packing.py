import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wetsky.formats.packing import pack
from wetsky.store import record

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def stored(values):
    return record.decode(record.encode(pack(values))).unpack()


@seeded
@given(st.lists(st.integers(-(2**63), 2**63 - 1)))
def test_any_whole_numbers_come_back(numbers):
    assert stored(np.array(numbers, np.int64)).tolist() == numbers


@seeded
@given(st.lists(st.floats() | st.integers(-(10**9), 10**9).map(lambda n: n / 1000)))
def test_any_floats_come_back(numbers):
    np.testing.assert_array_equal(stored(np.array(numbers, float)), numbers)


@pytest.mark.parametrize("late", [0.5, 1 / 3, np.nan, 1e300])
def test_a_late_row_may_have_more_decimals(late):
    values = np.append(np.arange(1000.0), late)
    np.testing.assert_array_equal(stored(values), values)


def test_steady_times_with_gaps_take_almost_no_room():
    time_us = np.delete(10**15 + 10**6 * np.arange(86400), np.s_[5000:9000])
    assert len(record.encode(pack(time_us))) < 400
    assert (stored(time_us) == time_us).all()
