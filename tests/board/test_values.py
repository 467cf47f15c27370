import pytest

from ledscope import LedscopeError
from ledscope.board.values import parse_device


@pytest.mark.parametrize("text", ["1:OUT13-15", "1:OUT13 to 1:OUT15"])
def test_a_range_of_unused_outputs_on_one_chip_of_a_chain(text):
    assert parse_device(f"is32fl3726a,unused={text}").unused == {(1, 13), (1, 14), (1, 15)}


@pytest.mark.parametrize("text", ["0:OUT14 to 1:OUT3", "OUT14 to 1:OUT3"])
def test_a_range_across_two_chips_is_refused_rather_than_read_as_on_the_first(text):
    with pytest.raises(LedscopeError, match="give a range for each"):
        parse_device(f"is32fl3726a,unused={text}")
