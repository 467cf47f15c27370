"""Start-up flashes, ghosts and bunched latches, each beside firmware that gets it right."""

import pytest

from tests.scripts import UP_3248, alarms, captured, finding, outcome, recut, run

FRAMES = "for n in 1..6; shift n:16; wait 10ms; end"
READY = "pin ENABLE=1; shift 0:16; pin ENABLE=0\n"


@pytest.mark.parametrize(
    ("opening", "options", "flashes"),
    [
        ("pin ENABLE=1; wait 2ms; pin ENABLE=0; wait 50ms", {}, True),
        ("pin ENABLE=1; wait 2ms; pin ENABLE=0; shift; wait 50ms", {}, True),
        ("pin ENABLE=1; wait 30ms; pulse ENABLE 25kHz 50%; wait 50ms", {}, True),
        ("pin ENABLE=0; wait 50ms", {"start": "power-on"}, True),
        ("pin ENABLE=1; wait 2ms; pin ENABLE=0; wait 3ms", {}, False),
        ("pin ENABLE=1; wait 50ms; shift 0:16; pin ENABLE=0; wait 50ms", {}, False),
        ("pin ENABLE=1; wait 2ms; pin ENABLE=0; wait 50ms", {"start": "running"}, False),
        ("pin ENABLE=0; wait 50ms", {}, False),
        ("wait 50ms", {"start": "power-on"}, False),
        ("pin ENABLE=1; pulse ENABLE 25kHz 50%; wait 50ms", {}, False),
        ("repeat 4; pin ENABLE=1; wait 50ms; pin ENABLE=0; wait 50ms; end", {}, False),
    ],
)
def test_the_start(opening, options, flashes):
    analysis = run(f"rate 8MHz; {opening}; {FRAMES}", **options)
    assert analysis.devices
    assert alarms(analysis) == ({"startup-flash"} if flashes else set())


def test_a_flash_says_when_and_for_how_long():
    found = finding(
        run(f"pin ENABLE=1; wait 2ms; pin ENABLE=0; wait 50ms; {FRAMES}"), "startup-flash"
    )
    assert found.time == pytest.approx(0.002, abs=1e-4)
    assert "ENABLE lets OUT0-15 light for 50 ms" in found.message


def test_a_capture_that_begins_during_blanking_has_no_flash():
    frame = "pin ENABLE=1; shift 5:16; pin ENABLE=0; wait 8ms"
    assert not alarms(run(f"pin ENABLE=1; pin ENABLE=0; wait 8ms; repeat 6; {frame}; end"))


def scanned(steps, start=READY):
    """Four rows, 1 ms each. The script has no expressions for pins, so they are spelt out."""
    words = {
        "data": "shift {data}:16",
        "row": "pin A={a} B={b}",
        "on": "pin ROW{row}=1",
        "off": "pin ROW{last}=0",
        "toggle": "pin A={a}",
    }
    body = "; ".join(words.get(step, step) for step in steps.split(", "))
    rows = (
        body.format(data=0xF << 4 * r, a=r & 1, b=r >> 1, row=r, last=(r - 1) % 4) for r in range(4)
    )
    return f"rate 8MHz; {start} repeat 12; {'; wait 1ms; '.join(rows)}; wait 1ms; end"


@pytest.mark.parametrize(
    "steps",
    [
        "data, wait 40us, row",
        "row, data",
        "off, on, data",
        "data, wait 20us, off, on",
        "pin ENABLE=1, data, pin ENABLE=0, wait 40us, row",
        "pin ENABLE=1, data, pulse ENABLE 100kHz 50%, wait 60us, row",
    ],
)
def test_rows_that_ghost(steps):
    assert alarms(run(scanned(steps))) == {"ghosting"}


@pytest.mark.parametrize(
    "steps",
    [
        "pin ENABLE=1, data, wait 40us, row, pin ENABLE=0",
        "pin ENABLE=1, row, data, pin ENABLE=0",
        "pin ENABLE=1, data, wait 40us, row, pulse ENABLE 100kHz 50%",
        "data, row",  # within a microsecond or two
        "off, data, wait 20us, on",
        "shift 0:16, wait 10us, row, wait 20us, data",
        "off, shift 0:16, on, wait 20us, data",
        "pin DECODER=1, data, wait 40us, row, wait 5us, pin DECODER=0",
        "pin BUSY=1, data, wait 40us, pin BUSY=0",
        "data, wait 40us, toggle",  # it marks each frame, and selects no row
    ],
)
def test_rows_that_do_not(steps):
    analysis = run(scanned(steps))
    assert analysis.devices
    assert not alarms(analysis)


def test_a_line_with_a_timer_of_its_own_is_no_row():
    frames = "repeat 40; shift 1:16; wait 1ms; shift 2:16; wait 1ms; end"
    assert not alarms(run(f"rate 8MHz; {READY} pulse FAN 490Hz 50%; {frames}"))


def test_rows_of_a_pwm_chip_ghost_where_their_levels_differ():
    rows = (f"spi 0x60 {v}*96; wait 50us; pin ROW={n}; wait 1ms" for n, v in enumerate((20, 200)))
    script = f"bus spi speed=4MHz; pin BLANK=1; {UP_3248} repeat 12; {'; '.join(rows)}; end"
    assert alarms(run(script)) == {"ghosting"}


def test_without_enable_the_rows_may_be_blanked():
    assert not alarms(run(scanned("data, wait 40us, row", start="")))


def test_a_ghost_is_measured_however_the_file_is_cut():
    waveform = captured(scanned("data, wait 40us, row"))
    found = finding(run(waveform), "ghosting")
    assert "A and B change 41 us after" in found.message  # the latch pulse takes 1 us
    assert "3.9 % of each row" in found.message  # of 1,060 us
    assert outcome(run(recut(waveform, [0.1, 0.11, 0.5]))) == outcome(run(waveform))


@pytest.mark.parametrize("chips", [2, 3, 8])
@pytest.mark.parametrize("speed", ["100kHz", "2MHz"])
def test_a_chain_that_is_latched_after_each_chip(chips, speed):
    words = f"for n in 1..{chips}; shift (n * 0x1357):16 speed={speed}; end"
    found = finding(run(f"{READY} wait 5ms; repeat 8; {words}; wait 5ms; end"), "frame-length")
    assert f"chain of {chips} " in found.message
    assert found.count == 8


@pytest.mark.parametrize(
    "loop",
    [
        "shift 0x1357:16; shift 0x1357:16; wait 5ms",
        "shift 0:16; shift 0x1357:16; wait 5ms",
        "shift 0xffff:16; shift 0x00ff:16; wait 5ms",
        "shift 0x1357:16; shift 0x2468:16; shift 0:16; wait 5ms",
        "for n in 0..3; shift (0xf >> n):16; end; wait 5ms; for n in 0..3; "
        "shift (0xf >> 3 - n):16; end; wait 5ms",
        "for n in 0..7; shift (1 << n):16; end; wait 5ms",
        "shift 0xffff:16; shift 0:16; shift 0x1357:16; wait 5ms",
        "for n in 0..7; shift (0x1357 * n):16; wait (20 << n)us; end",
        "for n in 0..2; shift (0x1357 << n):16; wait 1ms; end",
    ],
)
def test_other_latches_that_come_close_together(loop):
    analysis = run(f"rate 8MHz; {READY} repeat 10; {loop}; end")
    assert analysis.devices
    assert not alarms(analysis)
