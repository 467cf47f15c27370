"""Frames are written out from the datasheet's tables, field by field."""

import pytest
from pytest import approx

from ledscope.capture.samples import join
from tests.scripts import UP_3248, alarms, captured, finding, levels, run, with_rows


def fc0(ssd=0, pwmm=0, auto=0, dtm=0, cb=0b011, b=255, g=255, r=255):
    value = ssd << 32 | pwmm << 30 | auto << 29 | dtm << 28 | 1 << 27 | cb << 24
    return f"0x{value | b << 16 | g << 8 | r:012x}:48"


def fc1(low=0b1011_1010, middle=0, report=0b11_0001, doe=1, die=0):
    return f"0x{0b11 << 24 | doe << 23 | die << 22 | report << 16 | middle << 8 | low:012x}:48"


FULL = "0xffff:16*48"
DEFAULT_CURRENT = (0.259 + 63 / 64 * 0.741) * (0.096 + 255 / 256 * 0.904)


def test_out47_comes_first_and_bit_0_of_the_command_is_ignored():
    (duties,) = levels(run(UP_3248 + "spi 0x61 0x8000:16 0:16*46 0x0004:16"))
    assert [duty / DEFAULT_CURRENT for duty in duties] == approx([4 / 65536] + [0] * 46 + [0.5])


@pytest.mark.parametrize(
    ("mode", "duty", "hertz"),
    [
        (0, 0x1234 / 65536, 244),
        (1, 0x1234 / 65536, 62500),
        (2, 0x123 / 4096, 62500),
        (3, 0x12 / 256, 62500),
    ],
)
def test_pwm_modes(mode, duty, hertz):
    (state,) = run(f"spi 0x20 {fc0(pwmm=mode)}; spi 0x60 0x1234:16*48").state().devices
    assert (state["OUT9"].duty, state.pwm_hz) == (duty, hertz)


@pytest.mark.parametrize(
    ("mode", "row"),
    [
        (0, [244, 122, None, None]),
        (1, [62.5e3, 31.2e3, None, None]),
        (2, [62.5e3, 31.2e3, 15.6e3, 7.8e3]),
        (3, [62.5e3, 31.2e3, 15.6e3, 7.8e3]),
    ],
)
def test_table_12(mode, row):
    scripts = (
        f"spi 0x20 {fc0(pwmm=mode)}; spi 0x22 {fc1(middle=osc)}; spi 0x60 {FULL}"
        for osc in range(4)
    )
    assert [run(script).state().devices[0].pwm_hz for script in scripts] == row


@pytest.mark.parametrize(
    ("cb", "share"), enumerate([0.097, 0.225, 0.353, 0.481, 0.61, 0.734, 0.878, 1])
)
def test_current_bands(cb, share):
    led = run(f"spi 0x20 {fc0(cb=cb)}; spi 0x60 {FULL}").output("OUT0")
    assert led.level / led.duty == approx(share * DEFAULT_CURRENT)


def test_sl_and_each_colour_s_gcc():
    script = f"spi 0x20 {fc0(cb=7, r=0, g=128, b=64)}; spi 0x40 0x03*45 0x80*3; spi 0x60 {FULL}"
    currents = [o.level / o.duty for o in run(script).state().devices[0].outputs]
    assert currents[:3] == approx([0.6295 * 0.096, 0.6295 * 0.548, 0.6295 * 0.322])
    assert currents[45:] == approx([0.259 * 0.096, 0.259 * 0.548, 0.259 * 0.322])


@pytest.mark.parametrize(("riset", "milliamps"), [("5.6k", 33.79), ("7.5k", 25.23)])
def test_formula_7(riset, milliamps):
    device = run(UP_3248, devices=f"3248,riset={riset}").device()
    assert device.max_current_ma == approx(milliamps, abs=0.005)


def test_defaults_and_every_field_of_fc1():
    def fields(script):
        return {r.name: r.fields for r in run(script).state().devices[0].registers}

    default = fields(f"spi 0x0e; spi 0x60 {FULL}")
    assert default["FC0"] == {
        "SSD": 0,
        "PWMM": 0,
        "AUTO_UPD": 0,
        "DTM_RST": 0,
        "CB": 3,
    } | dict.fromkeys(("GCCB", "GCCG", "GCCR"), 255)
    ones = {"MS", "SIOM", "LSD_EN", "LOD_EN", "LOD_VTH", "SHORT_RE", "OPEN_RE", "OD_EN", "DOE"}
    assert {k: v for k, v in default["FC1"].items() if v} == dict.fromkeys(ones, 1) | {"TDO": 3}
    places = {
        "LSD_VTH": 0,
        "LOD_VTH": 1,
        "LOD_EN": 3,
        "LSD_EN": 4,
        "SIOM": 5,
        "GCLK_EN": 6,
        "MS": 7,
        "OSC": 8,
    }
    places |= {
        "DE_GHOST": 10,
        "SSP": 11,
        "RNG": 12,
        "CLT": 14,
        "OD_EN": 16,
        "PHASE": 17,
        "RSET_RE": 18,
        "TSD_RE": 19,
    }
    places |= {"OPEN_RE": 20, "SHORT_RE": 21, "DIE": 22, "DOE": 23, "TDO": 24, "OPEN_ACTION_EN": 26}
    for name, bit in places.items():
        found = fields(f"{UP_3248} spi 0x22 {1 << bit}:48")["FC1"]
        assert {key for key, value in found.items() if value} == {name}


@pytest.mark.parametrize("off", [f"spi 0x20 {fc0(ssd=1)}", "pin BLANK=0", "spi 0x0e"])
def test_what_turns_the_outputs_off(off):
    analysis = run(f"pin BLANK=1; {UP_3248} spi 0x60 0x8000:16*48; wait 1ms; {off}")
    assert analysis.history("OUT3").duty.tolist() == [0, 0.5, 0]
    assert alarms(analysis) == set()


@pytest.mark.parametrize(("osc", "delay"), [(0, 4.096e-3), (1, 8.192e-3)])
def test_auto_update_comes_65536_clocks_after_the_latch(osc, delay):
    script = f"spi 0x22 {fc1(middle=osc)}; spi 0x20 {fc0(auto=1)}; spi 0x60 {FULL}; wait 9ms"
    analysis = run(script)
    latch = analysis.events[-1].end
    assert analysis.history("OUT0").times[-1] - latch == approx(delay, abs=1e-6)
    early = analysis.output("OUT0", latch + delay - 1e-5)
    assert (early.lit, early.staged, analysis.output("OUT0").lit) == (False, True, True)


@pytest.mark.parametrize(("word", "protocol"), [("spi", "SPI"), ("vsb", "VSB")])
@pytest.mark.parametrize("chain", [2, 7, 8, 64])
@pytest.mark.parametrize("each", [True, False])
def test_cascades_in_both_layouts(word, protocol, chain, each):
    def frame(command, data):
        parts = f"[for n in {chain - 1}..0: {command * each} {data}]"
        return f"{word} {command * (not each)} {parts}\n"

    script = "bus spi speed=3MHz; bus vsb speed=3MHz\n" + frame("0x20 ", fc0())
    analysis = run(script + frame("0x60 ", "(256 * (n + 1)):16*48"))
    assert [state["OUT47"].duty * 256 for state in analysis.state().devices] == [
        *range(1, chain + 1)
    ]
    assert analysis.protocol(analysis.buses[0]) == protocol
    assert ("each" in analysis.timelines[0].model.chain_layout) == each
    assert [len(event.parts) for event in analysis.events] == [chain, chain]
    assert alarms(analysis) == set()


@pytest.mark.parametrize("reply", ["spi 0*6 = {}", "spi 0*6 = {} delay=520ns", "spi 0*7 = 0xb0 {}"])
def test_reads_on_do(reply):
    analysis = run(UP_3248 + "spi 0xb0; " + reply.format("0x800000000009:48"))
    assert finding(analysis, "led-open").outputs == ("OUT0", "OUT3", "OUT47")
    assert alarms(analysis) == {"led-open"}


def test_a_chip_that_was_not_asked_still_takes_its_share_of_a_reply():
    asked = "spi 0x02 0xb0; spi 0:48 0:48 = 0:48 0x000000000009:48"
    analysis = run(f"spi 0x0e 0x0e; {asked}", devices="is32fl3248,chain=2")
    open_leds = finding(analysis, "led-open")
    assert (open_leds.device, open_leds.outputs) == (analysis.devices[0].label, ("OUT0", "OUT3"))


def test_a_reply_on_di_is_not_a_command():
    script = f"{UP_3248} spi 0x22 {fc1(low=0b1001_1011)}; spi 0xc0; spi 0x0e0000000000:48"
    analysis = run(script)
    assert finding(analysis, "led-short").outputs == ("OUT41", "OUT42", "OUT43")
    assert alarms(analysis) == {"led-short"}


def test_the_farthest_chip_answers_first():
    script = f"spi [0x20 {fc0()}]*2; spi 0xb0 0xb0; spi 0*12 = 2:48 0:48"
    assert finding(run(script), "led-open").device == "is32fl3248#1"


def test_die_moves_the_sampling_edge_from_the_next_frame():
    analysis = run(f"{UP_3248} spi 0x22 {fc1(die=1)}; spi 0x60 0x8001:16*48 mode=1 setup=300ns")
    assert analysis.output("OUT5").duty == 0x8001 / 65536
    assert alarms(analysis) == set()


def test_a_capture_that_begins_in_the_first_clock_shows_no_wrong_edge():
    waveform = captured(f"spi 0x20 {fc0()} setup=300ns; repeat 3; spi 0x60 {FULL}; end")
    times, levels_, end, _ = join(list(waveform.blocks()))
    clock = next(channel.bit for channel in waveform.channels if channel.name == "SCK")
    first = (levels_ >> clock & 1).argmax()
    assert alarms(run(with_rows(waveform, times[first:], levels_[first:], end))) == set()


def test_a_wrong_length_applies_nothing_and_makes_its_target_assumed():
    analysis = run(f"{UP_3248} spi 0x60 0x8000:16*48; spi 0x60 {FULL} bits=-1")
    led = analysis.output("OUT0")
    assert (led.duty, led.assumed) == (0.5, True)
    message = finding(analysis, "frame-length").message
    assert "775 bits" in message and "776" in message and "Likely cause" in message


def test_disputed_defaults_are_no_mismatch():
    reads = "spi 0xa0; spi 0*6 = 0xebffffff:48; spi 0xa2; spi 0*6 = 0x007000ba:48"
    assert alarms(run(f"spi 0x0e; spi 0x60 {FULL}; {reads}")) == set()
