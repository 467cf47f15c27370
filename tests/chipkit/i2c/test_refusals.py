"""The light decides how much a refused or ignored transfer matters."""

import pytest

from tests.scripts import UP_3205, UP_3236, UP_3265, alarms, codes, finding, run

FRAME = "w@0x3c 1 0x80*36{}; w@0x3c 0x25 0; wait 20ms\n"
FRAMES = FRAME.format("") * 3
LIT_3205 = "w@0x34 7 0x80; w@0x34 0x49 0; wait 30ms\n"
POLLS = "repeat 3; w0@0x3c nack=address; wait 1ms; end\n"


@pytest.mark.parametrize(
    ("script", "severity", "says"),
    [
        (POLLS + "w0@0x3c\n" + UP_3236, "info", "polled"),
        (POLLS + UP_3236, "info", "polled"),
        (POLLS + "w37@0x3c 0x26 1=\n" + FRAMES, "warning", "before it first answered"),
        (UP_3236 + FRAMES + "w@0x3c 1 9 nack=address\n" + FRAMES, "warning", "again at once"),
        (UP_3236 + FRAMES + FRAME.format(" nack=address") + FRAMES, "warning", "never reached"),
        (UP_3236 + FRAMES + POLLS, "error", "stopped answering"),
        (UP_3236 + FRAMES + "w@0x48 0 nack=address", "info", "not fitted"),
    ],
)
def test_a_refused_address(script, severity, says):
    found = finding(run(script), "address-nack")
    assert found.severity == severity and says in found.message


def test_an_absent_chip_is_an_error_once_it_is_named():
    script = UP_3236 + FRAMES + "w@0x3d 0 1 nack=address"
    assert finding(run(script, devices="3236a@0x3d"), "address-nack").severity == "error"


def test_a_scan_that_tries_each_address_several_times():
    scan = "for a in 0x30..0x3b; repeat 3; w0@a nack=address; end; end; w0@0x3c\n"
    assert codes(run(scan + UP_3236)) == {"bus-scan"}


@pytest.mark.parametrize(("again", "severity"), [("w@0x3c 1 9 9 9;", "warning"), ("", "error")])
def test_a_refused_byte(again, severity):
    script = UP_3236 + f"w@0x3c 1 9 9 9 nack=3; {again} w@0x3c 0x25 0"
    assert finding(run(script), "data-nack").severity == severity


@pytest.mark.parametrize(
    ("code", "harmless", "harmful"),
    [
        (
            "reset-ignored",
            "w@0x34 0x7f 0;" + UP_3205,
            "w@0x34 9 9; w@0x34 0x7f 0;" + UP_3205 + LIT_3205,
        ),
        (
            "update-ignored",
            UP_3205 + LIT_3205 + "w@0x34 0 0; w@0x34 7 0; w@0x34 0x49 0",
            UP_3205 + "w@0x34 0 0;" + LIT_3205,
        ),
        ("read-only-write", UP_3265 + "w@0x41 0x14 3 0*4", UP_3265 + "w@0x41 0x15 0*4"),
        ("unknown-register", UP_3205 + "w@0x34 0x6e 9 0 0", UP_3205 + "w@0x34 0x6e 9 1 0"),
        (
            "invalid-setting",
            UP_3205 + "w@0x34 0 0x77; w@0x34 0 1;" + LIT_3205,
            UP_3205 + "w@0x34 0 0x77;" + LIT_3205 + "w@0x34 0 1",
        ),
        (
            "lost-to-reset",
            UP_3205 + "w@0x34 0x71 3; w1@0x34 0x72 r2 = 0 0; w@0x34 0x7f 0;" + UP_3205 + LIT_3205,
            UP_3205 + "w@0x34 0x71 3; w@0x34 0x7f 0;" + UP_3205 + LIT_3205,
        ),
    ],
)
def test_bending_the_datasheet_is_only_noted_where_the_light_is_the_same(code, harmless, harmful):
    assert finding(run(harmless), code).severity == "info"
    assert finding(run(harmful), code).severity == "warning"


@pytest.mark.parametrize(
    ("script", "options"),
    [
        (
            "w@0x3c 0x4f 0; w@0x3c 0 1; w1@0x3c 0x26 w36@0x3c 1=;"
            "repeat 3; w1@0x3c 1 w36@0x3c "
            "72=; w@0x3c 0x25 0; end",
            {},
        ),
        (
            "w@0x3c 0 0x4f 0; w@0x3c 0 0 1; w@0x3c 0 0x26 1*36; w@0x3c 0 1 9*36; w@0x3c 0 0x25 0; "
            "wait 30ms",
            {},
        ),
    ],
    ids=["split", "wide"],
)
def test_wrong_framing_is_the_one_root_and_the_chip_is_still_found(script, options):
    analysis = run(script, **options)
    assert [device.chip for device in analysis.devices] == ["is32fl3236a"]
    assert {f.code for f in analysis.findings if f.severity != "info" and not f.cause} == {
        "write-framing"
    }


def test_a_display_at_the_same_address():
    display = "w@{0} 0 0xae; w@{0} 0 0xaf; repeat 3; w@{0} 0 0xb0; w@{0} 0x40 0x55*64; end\n"
    shared = run(UP_3236 + display.format("0x3c") + FRAMES)
    assert {f.code for f in shared.findings if f.severity != "info" and not f.cause} == {
        "address-clash"
    }
    assert alarms(run(UP_3236 + display.format("0x3d") + FRAMES)) == set()


@pytest.mark.parametrize(
    ("reply", "root"), [("0x20 0x10", "address-clash"), ("0x21 0x10", "readback-mismatch")]
)
def test_two_parts_that_answer_together_can_only_clear_bits(reply, root):
    script = UP_3265 + "w19@0x41 2 0xf0=; w@0x41 0x36 0; w@0x41 5 0xf0 0xf0\n"
    analysis = run(script + f"w1@0x41 2 r2 = {reply}; w1@0x41 8 r2 = {reply}")
    assert {f.code for f in analysis.findings if f.severity != "info" and not f.cause} == {root}


@pytest.mark.parametrize(("enabled", "noted"), [(36, True), (35, False)])
def test_bursts_that_are_one_byte_short(enabled, noted):
    script = f"w@0x3c 0x4f 0; w@0x3c 0 1; w@0x3c 0x26 1*{enabled}\n"
    script += "repeat 3; w36@0x3c 1 9=; w@0x3c 0x25 0; end"
    assert ("burst-cut" in codes(run(script))) == noted


def test_a_scan_may_count_down():
    analysis = run("for a in 0x77..0x3d; w0@a nack=address; end; w0@0x3c\n" + UP_3236)
    assert [found.code for found in analysis.findings] == ["bus-scan"]
