"""Chips behind I2C multiplexers, and the parts and wirings that only look like that."""

import pytest

import ledscope
from tests.scripts import UP_3236, alarms, codes, levels, run


def frame(value):
    return f"w@0x3c 1 {value}*36; w@0x3c 0x25 0\n"


def two_chips(first="w@0x70 1", second="w@0x70 2", set_up=UP_3236):
    frames = f"{first}; {frame(0x80)} {second}; {frame(0x40)} wait 20ms\n" * 3
    return f"{first}; {set_up} {second}; {set_up} {frames}"


def routes(analysis):
    return [device.route for device in analysis.devices]


def firsts(analysis):
    return [outputs[0] for outputs in levels(analysis)]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        (two_chips(), ["0x70.0", "0x70.1"]),
        (two_chips(set_up=""), ["0x70.0", "0x70.1"]),
        ("w@0x70 3;" + UP_3236 + two_chips(set_up=""), ["0x70.0", "0x70.1"]),
        (two_chips("w@0x74 0; w@0x70 0x80", "w@0x70 0; w@0x74 0x08"), ["0x70.7", "0x74.3"]),
        (two_chips("w@0x70 4", "w@0x70 5"), ["0x70.0", "0x70.1"]),
        (two_chips("w@0x70 1; w@0x29 0 1", "w@0x70 2; w@0x29 0 1"), ["0x70.0", "0x70.1"]),
        ("w@0x70 1;" + two_chips("w@0x71 1", "w@0x71 2"), ["0x71.0", "0x71.1"]),
        (frame(1) + two_chips(set_up=""), ["0x70.0", "0x70.1"]),
    ],
    ids=["set up", "mid-run", "broadcast", "two", "numbered ports", "sensors", "nested", "cut"],
)
def test_each_route_is_a_device(script, expected):
    analysis = run(script)
    assert (routes(analysis), firsts(analysis), alarms(analysis)) == (expected, [0.5, 0.25], set())


@pytest.mark.parametrize(
    "script",
    [
        two_chips("w@0x70 0x21", "w@0x70 0xe7"),
        two_chips("w@0x70 1; w@0x70 0 1 2", "w@0x70 2"),
        two_chips("w@0x77 0x48", "w@0x77 0x40; w1@0x77 0 r3 = 1 2 3"),
        "w@0x70 0;" + UP_3236 + two_chips(set_up=""),
        UP_3236 + two_chips("w@0x70 1; w@0x29 0 1", "w@0x70 2; w@0x29 0 1", set_up=""),
    ],
    ids=["commands", "registers", "barometer", "answers when closed", "in front of sensors"],
)
def test_one_chip_stays_one(script):
    analysis = run(script)
    assert (routes(analysis), firsts(analysis), alarms(analysis)) == ([None], [0.25], set())


def test_the_user_settles_what_the_traffic_does_not():
    script = two_chips("w@0x70 1; w@0x29 0 1", "w@0x70 2; w@0x29 0 1", set_up="")
    assert "ambiguous" in codes(run(script))
    told = run(script, devices=["3236a@0x3c,route=0x70.0,name=left", "3236a@0x3c,route=70.1"])
    assert [device.label for device in told.devices] == ["left", "is32fl3236a@0x3c"]
    assert firsts(told) == [0.5, 0.25] and "ambiguous" not in codes(told)


def test_a_port_left_open_and_a_port_never_opened():
    assert alarms(run(two_chips("w@0x70 1", "w@0x71 1"))) == {"address-clash"}
    closed = "w@0x70 0; repeat 2; w@0x3c 1 9 nack=address; end"
    assert alarms(run(two_chips() + closed)) == {"address-nack"}


def test_routes_in_the_commands_and_the_board_file(cli, script, tmp_path):
    capture = script(two_chips())
    assert [d["route"] for d in cli("state", capture, "--json").records[0]["devices"]] == [
        "0x70.0",
        "0x70.1",
    ]
    assert "behind port 0x70.1" in cli(capture).out and "an I2C multiplexer." in cli(capture).out
    assert cli("why", capture, "0x70.1:OUT1", "--json").records[0]["duty"] == 0.25
    assert {e["route"] for e in cli("decode", capture, "--only", "0x70.0", "--json").records} == {
        "0x70.0"
    }
    board = tmp_path / "board.toml"
    board.write_text('[[device]]\nchip = "3236a"\nroute = "0x70.1"\nname = "right"\n')
    assert cli("why", capture, "right:OUT1", "--config", board, "--json").records[0]["duty"] == 0.25
    assert cli("check", capture, "--device", "3236a,route=0x60.1").status == 2


def test_the_options_that_are_printed_give_the_same_devices(cli, script):
    capture = script(two_chips())
    options = ledscope.analyse(capture).options.split()
    assert [d["route"] for d in cli("info", capture, *options, "--json").records[0]["devices"]] == [
        "0x70.0",
        "0x70.1",
    ]


def test_diff_pairs_chips_by_their_routes():
    swapped = ledscope.compare(run(two_chips()), run(two_chips("w@0x70 2", "w@0x70 1")))
    assert {change.device_a.route for change in swapped.outputs} == {"0x70.0", "0x70.1"}
    assert not ledscope.compare(run(two_chips()), run(two_chips())).differ


@pytest.mark.parametrize(
    ("first", "second"),
    [("w@0x70 0x81", "w@0x70 0x82"), ("w@0x70 4 1", "w@0x70 4 2")],
    ids=["a port that is always open", "after a command byte"],
)
def test_other_ways_to_choose_a_port(first, second):
    analysis = run(two_chips(first, second))
    assert (routes(analysis), firsts(analysis)) == (["0x70.0", "0x70.1"], [0.5, 0.25])


def test_a_gpio_expander_is_no_multiplexer():
    analysis = run(UP_3236 + two_chips("w@0x70 1 1", "w@0x70 1 2", set_up=""))
    assert (routes(analysis), codes(analysis)) == ([None], set())


def test_a_port_that_is_added_to_the_last_but_not_a_broadcast():
    assert alarms(run(two_chips(second="w@0x70 3"))) == {"address-clash"}
    assert alarms(run(two_chips(second="wait 100ms; w@0x70 3"))) == set()


def test_a_choice_of_port_that_is_refused():
    refused = "w@0x70 1 nack=address\n"
    assert alarms(run(two_chips() + refused + frame(9))) == {"address-nack"}
    assert alarms(run(two_chips() + refused + "w@0x70 1\n" + frame(9))) == set()


@pytest.mark.parametrize(("first", "second"), [("0x01", "0x02"), ("0x04", "0x05")])
def test_the_cure_selects_the_port(first, second):
    script = two_chips(f"w@0x70 {first}", f"w@0x70 {second}", UP_3236.replace("0 1;", "0 0;"))
    fix = next(found.fix for found in run(script).findings if found.code == "shutdown")
    assert fix == f"Select its port with w1@0x70 {first}, then write w2@0x3c 0x00 0x01."


@pytest.mark.parametrize(("tries", "expected"), [(1, set()), (20, {"address-nack"})])
def test_frames_through_a_port_with_no_chip_are_noted_and_a_probe_is_not(tries, expected):
    analysis = run(two_chips() + f"w@0x70 8; repeat {tries}; w@0x3c 1 9 nack=address; end")
    assert (codes(analysis), alarms(analysis)) == (expected, set())


def test_a_gpio_expander_beside_a_chip_that_is_woken_with_every_frame():
    wake = "; w@0x3c 0 1"
    assert routes(run(two_chips("w@0x70 1 1" + wake, "w@0x70 1 2" + wake, set_up=""))) == [None]


def test_a_chip_that_is_set_up_only_before_the_first_selection_is_one_chip():
    analysis = run(UP_3236 + two_chips(set_up=""))
    assert (routes(analysis), codes(analysis)) == ([None], {"ambiguous"})
    assert routes(run(UP_3236 + two_chips())) == ["0x70.0", "0x70.1"]


def test_messages_before_the_first_selection_go_to_the_port_whose_turn_it_was():
    opening = "w@0x3c 36 7; w@0x3c 0x25 0\n"
    turns = "".join(f"w@0x70 {{}}; w@0x3c 1 {n}*35; w@0x3c 0x25 0\n" for n in range(1, 7))
    in_order = run(opening + turns.format(1, 2, 4, 1, 2, 4))
    assert [outputs[35] for outputs in levels(in_order)] == [0, 0, 7 / 256]
    at_random = run(opening + turns.format(1, 2, 1, 4, 1, 2))
    assert [outputs[35] for outputs in levels(at_random)] == [0, 0, 0]
