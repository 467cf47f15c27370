"""One rearrangement of the outputs that explains every difference."""

import pytest

from ledscope import compare
from tests.scripts import UP_3205, UP_3236, run

FRAMES = [[(7 * n + 40 * f) % 251 + 1 for n in range(36)] for f in range(3)]


def shown(frames, one_by_one=False):
    if one_by_one:
        steps = (f"w@0x3c {n + 1} {value}" for frame in frames for n, value in enumerate(frame))
    else:
        steps = (f"w@0x3c 1 {' '.join(map(str, frame))}" for frame in frames)
    return run("rate 8MHz;" + UP_3236 + "".join(f"{step}; w@0x3c 0x25 0\n" for step in steps))


def found(a, b):
    return [each.text for each in compare(a, b).rearrangements]


def colours(order):
    return lambda frame: [frame[n - n % 3 + order[n % 3]] for n in range(36)]


@pytest.mark.parametrize("one_by_one", [False, True])
@pytest.mark.parametrize(
    ("move", "words"),
    [
        (colours((1, 0, 2)), "RGB as GRB"),
        (colours((2, 1, 0)), "RGB as BGR"),
        (colours((1, 2, 0)), "RGB as GBR"),
        (lambda frame: frame[::-1], "the outputs in reverse order"),
        (lambda frame: [0, *frame[:-1]], "1 output higher."),
        (lambda frame: [*frame[3:], 0, 0, 0], "3 outputs lower."),
        (lambda frame: frame[-2:] + frame[:-2], "2 outputs higher, coming round"),
    ],
)
def test_rearrangements(move, words, one_by_one):
    (text,) = found(shown(FRAMES, one_by_one), shown(map(move, FRAMES), one_by_one))
    assert words in text


def test_it_must_explain_every_frame():
    moved = [frame[::-1] for frame in FRAMES]
    moved[1][20] += 1
    assert not found(shown(FRAMES), shown(moved))


def test_one_led_that_is_elsewhere_is_no_pattern():
    assert not found(shown([[9, 0]]), shown([[0, 9]]))


def test_the_same_light_from_other_writes_is_none():
    assert not found(shown([[9] * 36]), shown([[9] * 36] * 2))


def test_a_chase_that_runs_the_other_way():
    a, b = (run(f"for n in {span}; shift (1 << n):16; end") for span in ("0..15", "15..0"))
    assert found(a, b) == ["B is A with the outputs in reverse order."]


def test_chips_in_the_other_order():
    a, b = (run(f"repeat 3; shift {words}; end") for words in ("1:16 7:16", "7:16 1:16"))
    assert "the chips of the chain in reverse order" in found(a, b)[0]


def test_colours_exchanged_under_the_same_white_balance():
    balance = UP_3205 + "w@0x34 0x4d [255 180 90]*4\n"
    a, b = (
        run(f"{balance} w@0x34 7 [{pixel}]*4; w@0x34 0x49 0")
        for pixel in ("255 0 96 0 5 0", "96 0 255 0 5 0")
    )
    assert "GRB" in found(a, b)[0]


def test_the_command_says_it(cli, script):
    a, b = (script(f"{UP_3236} w@0x3c 1 [{c}]*12; w@0x3c 0x25 0") for c in ("255 96 0", "96 255 0"))
    assert "B is A with the first and second of every three" in cli("diff", a, b).out
    assert cli("diff", a, b, "--json").records[0]["rearrangements"][0]["kind"] == "colours"
