import numpy as np
import pytest

from ledscope.buses.measurements import UNMEASURED, Measurements


def filled(values, places, batch):
    measured = Measurements()
    for first in range(0, len(values), batch):
        measured.add("low", values[first : first + batch], places[first : first + batch])
    return measured


@pytest.mark.parametrize("spread", [1, 255, 256, 70_000, 1 << 35])
def test_packing_loses_nothing_and_the_worst_is_as_a_plain_search_finds(spread):
    random = np.random.default_rng(spread)
    values = random.integers(-3, spread - 2, 50_000)
    values[random.random(50_000) < 0.3] = values[20_000:40_000] = UNMEASURED
    places = random.integers(-2, spread, 50_000).cumsum()
    measured = filled(values, places, 999)
    assert (measured["low"][0] == values).all() and (measured["low"][1] == places).all()
    for which in (np.ones(50_000, bool), random.random(50_000) < 0.01):
        kept = (values < UNMEASURED) & which
        for bound in (-5, spread // 2, 1 << 40):
            first = values[kept].argmin()
            expected = values[kept][first], places[kept][first], (values[kept] < bound).sum()
            assert measured.worst("low", bound, which) == expected


def test_there_is_no_worst_of_what_was_never_measured():
    measured = filled(np.array([5, UNMEASURED + 7]), np.array([10, 20]), 1)
    assert measured.worst("low", 9, np.array([False, True])) is None
    assert measured.worst("high", 9) is None


def test_the_least_of_each_message_comes_with_its_first_place():
    measured, values = Measurements(), np.array([4, 2, 2, 1, 1 << 50, 7])
    first, stop = np.array([0, 3, 4, 5, 6]), np.array([3, 3, 5, 6, 6])
    measured.add_least("low", values, 10 * np.arange(6), first, stop)
    least, places = measured["low"]
    assert least.tolist() == [2, UNMEASURED, UNMEASURED, 7, UNMEASURED]
    assert places[[0, 3]].tolist() == [10, 50]
