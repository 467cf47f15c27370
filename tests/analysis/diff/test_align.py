import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledscope.analysis.diff import align as diff_align
from ledscope.analysis.diff.align import gaps, without_accidents

sequences = st.lists(st.integers(0, 4), max_size=40)


def patched(a, b, found):
    result, place = [], 0
    for gap in found:
        assert place <= gap.a_first <= gap.a_stop
        result += a[place : gap.a_first] + b[gap.b_first : gap.b_stop]
        place = gap.a_stop
    return result + a[place:]


def longest_common(a, b):
    row = [0] * (len(b) + 1)
    for x in a:
        above, row = row, [0]
        for n, y in enumerate(b):
            row.append(above[n] + 1 if x == y else max(above[n + 1], row[n]))
    return row[-1]


@given(sequences, sequences)
def test_matches_as_much_as_the_textbook_table(a, b):
    found = gaps(a, b)
    assert len(a) - sum(gap.a_stop - gap.a_first for gap in found) == longest_common(a, b)
    assert patched(a, b, found) == patched(a, b, without_accidents(found)) == b


@pytest.mark.parametrize("seed", range(20))
def test_gaps_turn_one_into_the_other_across_windows(seed, monkeypatch):
    monkeypatch.setattr(diff_align, "_WINDOW", 4)
    dice = random.Random(seed)
    a, b = ([dice.randrange(2 + seed) for _ in range(dice.randrange(200))] for _ in "ab")
    assert patched(a, b, gaps(a, b)) == b


@pytest.mark.parametrize("period", [2, 48, 5000, 64_000])
def test_three_edits_in_a_long_animation_stay_three(period):
    a = [frame % period for frame in range(64_000)]
    b = [*a[:10_000], -1, *a[10_000:30_000], *a[30_001:50_000], -2, *a[50_001:]]
    assert gaps(a, b) == [
        (10_000, 10_000, 10_000, 10_001),
        (30_000, 30_001, 30_001, 30_001),
        (50_000, 50_001, 50_000, 50_001),
    ]


def test_a_chance_match_does_not_shift_everything():
    assert without_accidents(gaps([1, 2, 3, 4, 9], [9, 5, 6, 7, 8])) == [(0, 5, 0, 5)]
