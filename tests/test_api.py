import array
import io
import subprocess
import sys

import numpy as np
import pytest

import ledscope
from ledscope import LedscopeError, testing
from tests.traffic import SETUP, UPDATE, analysed, animation, pwm


def test_importing_is_light_and_every_name_resolves():
    code = (
        "import sys, ledscope; assert 'numpy' not in sys.modules\n"
        "from ledscope import *; import ledscope.testing\n"
        "assert not {'textual', 'pytest', 'click'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "write",
    [
        (0x3C, b"\x01\x40"),
        [0x3C, bytearray(b"\x01\x40")],
        (0x3C, memoryview(b"\x01\x40")),
        (np.uint8(0x3C), np.array([1, 64])),
        (0x3C, array.array("i", [1, 64])),
        (0x3C, 0x01, 0x40),
        (0x3C, 0x01, [0x40]),
        ("write", 0x3C, (1, 64)),
    ],
)
def test_every_form_of_a_write(write):
    assert ledscope.analyse(iter([*SETUP, write, UPDATE])).output("OUT1").duty == 0.25


def test_the_mock_copies_a_buffer_that_is_used_again():
    bus, buffer = ledscope.MockBus(), bytearray([0x01, 0x40])
    for write in SETUP:
        bus.write(*write)
    bus.write(0x3C, buffer)
    buffer[1] = 0xFF
    bus.write(*UPDATE)
    assert analysed(bus).output(1).duty == 0.25


def test_a_mock_starts_from_power_on_unless_told():
    writes = [*SETUP[1:], pwm(64), UPDATE]
    assert testing.assert_finding(analysed(writes), "shutdown").severity == "error"
    assert analysed(writes, start="running").output(1).lit
    assert not analysed([], devices="is32fl3236a@0x3c").output(1).lit


def test_a_read_is_checked_against_what_was_written():
    def codes(reply):
        writes = [(0x40, 0x00, 0x01), (0x40, 0x01, 0x10), ("read", 0x40, 0x01, [reply])]
        return [finding.code for finding in analysed(writes, devices="is32fl3265a").findings]

    assert "readback-mismatch" in codes(0x11)
    assert "readback-mismatch" not in codes(0x10)


def test_spi_and_shift_frames():
    frames = [
        b"\x60" + b"\x80\x00" + bytes(94),
        ("spi", [0xB0]),
        ("spi", bytes(6), (4).to_bytes(6)),
    ]
    run = analysed(frames, devices="is32fl3248", start="running")
    assert [output.name for output in run.state().devices[0].outputs if output.lit] == ["OUT47"]
    assert testing.assert_finding(run, "led-open").outputs == ("OUT2",)
    for frame in (("shift", [0x80, 0, 0, 0x01]), b"\x80\0\0\x01"):
        states = analysed([frame], devices="is32fl3726a").state().devices
        assert [[o.name for o in each.outputs if o.lit] for each in states] == [["OUT0"], ["OUT15"]]


def test_waits_give_times_and_the_last_one_counts():
    writes = [*SETUP]
    for value in (64, 128, 192):
        writes += [pwm(value), UPDATE, ("wait", "20ms")]
    run = analysed(writes)
    assert run.history(1).times == pytest.approx([0, 0, 0.02, 0.04], abs=1e-6)
    assert run.output(1, at="30ms").duty == 0.5
    assert run.duration == pytest.approx(0.06, abs=1e-6)
    assert ([bus.name for bus in run.buses], run.findings) == (["i2c"], [])
    testing.assert_finding(analysed([*writes, pwm(1), ("wait", 0.02)]), "update-missing")


def test_the_pins_of_a_board_file_are_passed_over(tmp_path):
    board = tmp_path / "board.toml"
    board.write_text(
        '[[bus]]\nname = "front"\nscl = "D0"\nsda = "D1"\n'
        '[[device]]\nchip = "is32fl3236a"\nbus = "front"\nsdb = "D2"\nleds = {OUT1 = "power"}\n'
    )
    testing.assert_lit(ledscope.analyse(animation([[64]]), config=board), "power", duty=0.25)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (None, "cannot analyse NoneType"),
        (b"\0\1", "cannot analyse bytes"),
        ({0x3C: [1]}, "cannot analyse dict"),
        (io.BytesIO(b"\0\1"), "a file's path"),
        ("a\0b", "path of a file"),
        ((0x3C, [0, 1]), "transaction 1: its form"),
        ([UPDATE, (0x3C, 3)], "transaction 2: the data must be bytes"),
        ([(0x3C, "0001")], "not str"),
        ([(0x3C, [256])], "0 to 255, not 256"),
        ([(0x3C, [-1])], "not -1"),
        ([(0x3C, [1.0])], "not 1.0"),
        ([(0x3C, [10**5000])], "huge"),
        ([(0x3C, iter(int, 1))], "over the limit"),
        ([(0x80, [0])], "8-bit 0x80 is 0x40"),
        ([(None, [0])], "an address"),
        ([(0x3C, [1], [2])], "a register"),
        ([("read", 0x3C)], "takes address, register, reply"),
        ([("send", 1)], "its form"),
        ([("spi", [1], [1, 2])], "as long"),
        ([("shift", [1], 9)], "0 to 8"),
        ([("wait", -1)], "a wait"),
        ([("wait", float("nan"))], "a wait"),
        ([("wait", 1e30)], "a wait"),
        ([("wait", None)], "a wait"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isprintable() else "",
)
def test_a_wrong_source_is_named(source, words):
    with pytest.raises(LedscopeError, match=words):
        ledscope.analyse(source)


@pytest.mark.parametrize(
    "option", ["pins", "devices", "config", "start", "ignore", "address_bits", "sample_bytes"]
)
def test_an_option_of_the_wrong_type_is_named(option):
    with pytest.raises(LedscopeError, match=option):
        ledscope.analyse(SETUP, **{option: 2.5})


def test_assertions_fail_with_the_explanation():
    run = analysed(animation([[64]]), devices="is32fl3236a,riset=3.3k")
    testing.assert_lit(run, 1, level=0.25, current_ma=58.5 * 1.3 / 3.3 / 4)
    for output, check in (
        (2, lambda: testing.assert_lit(run, 2)),
        (1, lambda: testing.assert_lit(run, 1, duty=0.26)),
        (1, lambda: testing.assert_dark(run, 1)),
    ):
        with pytest.raises(AssertionError) as failure:
            check()
        assert str(failure.value).endswith(str(run.why(output)))


def test_assertions_about_findings_and_sameness():
    good, stale = analysed(animation([[64]])), analysed(animation([[64]])[:-1])
    testing.assert_no_findings(good)
    testing.assert_same(good, good)
    with pytest.raises(AssertionError, match=r"update-missing.*Fix: Write 0x00 to 25h"):
        testing.assert_no_findings(stale)
    with pytest.raises(AssertionError, match="found nothing"):
        testing.assert_finding(good, "update-missing")
    with pytest.raises(AssertionError, match=r"(?s)missing: Update.*staged but not updated"):
        testing.assert_same(good, stale)


@pytest.mark.parametrize("wrong", [{"duty": 50}, {"level": float("nan")}, {"current_ma": 5}])
def test_a_misused_assertion_is_an_error_and_not_a_verdict(wrong):
    with pytest.raises(LedscopeError):
        testing.assert_lit(analysed(animation([[64]])), 1, **wrong)


@pytest.mark.parametrize(
    ("address", "device", "code"),
    [
        (0x20, "is32fl3236a", "no-device"),
        (0x78, "is32fl3236a", "address-8bit"),
        (0x20, "is32fl3236a@0x20", "address-nack"),
    ],
)
def test_writes_to_an_address_that_the_chip_cannot_have_light_nothing(address, device, code):
    run = analysed([(address, *rest) for _, *rest in (*SETUP, pwm(64), UPDATE)], devices=device)
    testing.assert_finding(run, code)
    with pytest.raises(AssertionError, match="no transfer reached the chip"):
        testing.assert_lit(run, "OUT1")


@pytest.mark.parametrize("at", [0.02, "20ms", 1.5, float("nan"), [1]])
def test_a_time_is_refused_where_there_are_none(at):
    with pytest.raises(LedscopeError, match="time"):
        testing.assert_dark(analysed([*SETUP, pwm(64), UPDATE]), "OUT1", at=at)


def test_select_takes_one_kind_a_time_as_text_and_a_register_number():
    run = analysed([*SETUP, pwm(64), UPDATE, ("wait", "20ms"), pwm(65), UPDATE])
    updates = [event.index for event in run.events if "update" in event.kinds]
    for options in ({"kinds": "update"}, {"kind": "Update"}, {"register": 0x25}):
        assert [event.index for event in run.events.select(**options)] == updates
    assert len(run.events.select(start="10ms", devices=run.device())) == 2
    assert len(run.events.select(end="10ms")) == len(run.events) - 2
    for wrong in ({"register": 256}, {"kinds": "w"}, {"start": "soon"}, {"devices": "0x3c"}):
        with pytest.raises(LedscopeError):
            run.events.select(**wrong)
