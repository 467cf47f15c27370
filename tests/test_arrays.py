import numpy as np
import pytest

from ledscope.arrays import Tally, distinct


@pytest.mark.parametrize("length", [0, 1, 63, 64, 65, 128, 1000])
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_a_tally_agrees_with_a_running_sum(length, share):
    flags = np.random.default_rng(length).random(length) < share
    assert Tally(flags).before(np.arange(length + 1)).tolist() == [0, *flags.cumsum().tolist()]


@pytest.mark.parametrize("values", [[], [5], [3, -1, 3, 3, 7, -1]])
def test_distinct_values_come_in_order(values):
    assert distinct(np.array(values, int)).tolist() == sorted(set(values))
