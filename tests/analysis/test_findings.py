"""Every finding, each beside a near miss that must stay silent."""

import pytest

from ledscope.findings import CODES
from tests.chips.matrices import UP_3733
from tests.scripts import UP_3205, UP_3236, UP_3248, UP_3265, alarms, codes, finding, run

LIT_3236 = "w@0x3c 1 0x80; w@0x3c 0x25 0\n"
LIT_3205 = "w@0x34 7 0x80; w@0x34 0x49 0\n"
LIT_3248 = "spi 0x60 0x8000:16*48\n"
FRAMES = "for n in 1..5; w@0x3c 1 n; wait 2ms; w@0x3c 0x25 0; wait 10ms; end\n"
SHIFTS = "shift 0x1235:16; wait 1ms; shift 0xa5a5:16; wait 1ms\n"
FC1 = 0x03B100BA
SECOND_3265 = UP_3265.replace("0x41", "0x43")
ABSENT = "repeat 2; w@0x3c 1 9 nack=address; wait 20ms; end\n"
TWO_MULTIPLEXERS = f"""
w@0x70 1; {UP_3236} w@0x70 {{0}}; w@0x71 1; {UP_3236} w@0x3c 1 9; w@0x3c 0x25 0
"""


def fade(first, second):
    frame = f"w@0x34 7 ((n * 1111) {first}) ((n * 1111) {second}); w@0x34 0x49 0"
    return f"{UP_3205} w@0x34 0 7; for n in 1..40; {frame}; end"


# The code, a script with {} in it, what makes the fault, what makes the near miss, and options.
CASES = [
    ("ambiguous", "w@0x3c 0 1; w@0x3c (0x25 + {0}) 1; w@0x3c {0} 9; w@0x3c 0x25 0", "5", "4"),
    ("update-missing", UP_3236 + "w@0x3c 1 0x80; {}; wait 5ms", "", "w@0x3c 0x25 0"),
    ("update-missing", UP_3236 + FRAMES + "w@0x3c 1 9; wait {}", "10ms", "3ms"),
    ("update-missing", UP_3236 + LIT_3236 + "for n in 1..{}; w@0x3c 1 n; end", "9", "1"),
    ("update-missing", "w@0x3c 0 1; w37@0x3c 0x26 1=; w@0x3c 1 {}; wait 5ms", "9", "0"),
    (
        "update-missing",
        UP_3265 + "w@0x41 0x1f 9; w@0x41 2 5; w@0x41 0x37 0; {}",
        "",
        "w@0x41 0x36 0",
    ),
    ("update-missing", SHIFTS + "shift 7:16 strobe=none; wait {}", "1ms", "0"),
    ("update-ignored", "w@0x34 0 {}; w@0x34 0x6e 9; w@0x34 0x4d 9;" + LIT_3205, "0", "1"),
    ("update-ignored", "pin SDB={};" + UP_3205 + LIT_3205, "0", "1"),
    ("reset-ignored", UP_3205 + LIT_3205 + "w@0x34 0 {}; w@0x34 0x7f 0;" + UP_3205, "0", "1"),
    ("reset-ignored", UP_3265 + "w@0x41 0x3f {}", "0", "0xae"),
    ("reset-ignored", UP_3248 + "spi 0x20 0x{}0fffffff:48; spi 0x0e", "1", "0"),
    ("shutdown", "w@0x3c 0x4f 0; w@0x3c 0x26 1;" + LIT_3236 + "{}", "", "w@0x3c 0 1; w@0x3c 0 0"),
    ("shutdown", "pin SDB=0;" + UP_3236 + LIT_3236 + "{}", "", "pin SDB=1; wait 1ms; pin SDB=0"),
    ("shutdown", "spi 0x20 0x{}0fffffff:48;" + LIT_3248, "1", "0"),
    ("outputs-disabled", UP_3236 + "w@0x3c 0x4a {};" + LIT_3236, "1", "0"),
    ("outputs-disabled", "w@0x3c 0 1; w@0x3c {} 1;" + LIT_3236, "0x27", "0x26"),
    ("outputs-disabled", "pin BLANK={};" + UP_3248 + LIT_3248, "0", "1"),
    ("outputs-disabled", "pin ENABLE={};" + SHIFTS, "1", "0"),
    ("zero-current", "w@0x34 0 1; w@0x34 0x4d 9; {};" + LIT_3205, "", "w@0x34 0x6e 0"),
    ("zero-current", "w@0x34 0 1; w@0x34 0x6e 9; w@0x34 {} 0;" + LIT_3205, "0x4e", "0x4d"),
    (
        "lost-to-reset",
        "w@0x41 {};" + UP_3265 + "w@0x41 0x1f 9; w@0x41 0x37 0",
        "1 9",
        "1 r1 = 9",
    ),
    ("lost-to-reset", UP_3236 + LIT_3236 + "w@0x3c 0x4f 0; w@0x3c 0 1; {}", LIT_3236, ""),
    ("unseen-setup", "{};" + LIT_3236, "", "w@0x3c 0 1"),
    ("unknown-register", UP_3236 + "w@0x3c {} 0", "0x4c", "0x4f"),
    ("unknown-register", UP_3205 + "w{}@0x34 0x4d 1=", "14", "13"),
    ("read-only-write", UP_3265 + "w@0x41 {} 0", "0x15", "0x14"),
    ("read-unsupported", UP_3236 + "{}", "w1@0x3c 0 r1 nack=2", "w1@0x3c 0"),
    ("read-unsupported", UP_3205 + "w1@0x34 {} r1 = 0", "0x49", "0x70"),
    ("reserved-bits", UP_3236 + "w@0x3c 0x26 {}", "0x0d", "0x07"),
    ("reserved-bits", UP_3248 + "spi 0x22 {}:48", FC1 | 1 << 27, FC1 | 1 << 26),
    ("trigger-value", UP_3236 + "w@0x3c 0x25 {}", "1", "0"),
    ("trigger-value", UP_3205 + "w@0x34 0x7f {}", "0xff", "0"),
    ("invalid-setting", UP_3205 + "w@0x34 0 {}", "0x27", "0x17"),
    ("invalid-setting", UP_3265 + "w@0x41 1 {}; w1@0x41 0x15 r1 = 0", "0x0e", "0x0f"),
    (
        "invalid-setting",
        UP_3248 + "spi 0x20 0xcfffffff:48; spi 0x22 {}:48",
        FC1 | 0xA00,
        FC1 | 0x900,
    ),
    (
        "invalid-setting",
        UP_3248 + f"spi 0x22 {FC1 | 0x200}:48; {{}};" + LIT_3248,
        "",
        "spi 0x20 0x8fffffff:48",
    ),
    ("invalid-setting", UP_3248 + LIT_3248 + "spi 0x22 {}:48; spi 0xc0; spi 0*6", FC1, FC1 | 1),
    (
        "invalid-setting",
        "pin ENABLE={} LATCH=1 SIN=1; wait 1ms; pin LATCH=0 ENABLE=0;" + SHIFTS,
        "0",
        "1",
        {"start": "power-on"},
    ),
    ("readback-mismatch", UP_3205 + "w1@0x34 0x6e r1 = {}", "0", "0xff"),
    ("readback-mismatch", UP_3265 + "w@0x41 0x18 0xc0; w1@0x41 0x18 r1 = {}", "0x80", "0xd0"),
    ("readback-mismatch", UP_3248 + "spi 0xa0; spi 0*6 = {}:48", 0x0BFFFFFF, 0x0FFFFFFF),
    ("readback-mismatch", "bus shift stages={};" + SHIFTS * 2, "15", "16"),
    ("led-open", UP_3205 + "w@0x34 0x71 3; w1@0x34 0x72 r1 = {}", "0x08", "0x07"),
    ("led-open", UP_3265 + "w1@0x41 0x16 r1 = {}", "1", "0"),
    ("led-open", UP_3248 + "spi 0xde; spi 0*6 = {}:48", "0x04", "0xf0"),
    ("led-short", UP_3205 + "w@0x34 0x71 {}; w1@0x34 0x73 r1 = 1", "2", "3"),
    ("over-temperature", UP_3205 + "w1@0x34 0x77 r1 = {}", "0x10", "0"),
    ("over-temperature", UP_3265 + "w@0x41 0x18 0xc0; w1@0x41 0x18 r1 = {}", "0xe0", "0xc0"),
    ("over-temperature", UP_3248 + "spi 0xde; spi 0*6 = {}:48", "2", "0"),
    ("iset-short", UP_3248 + "spi 0xde; spi 0*6 = {}:48", "1", "2"),
    ("interrupt", "pin INTB=1;" + UP_3265 + "pin INTB={}", "0", "1"),
    ("interrupt", "pin INTB=0; wait 1ms; pin INTB={}; wait 1ms;" + UP_3248, "0", "1"),
    ("address-nack", "w@0x50 0 1 2; w@{} 0 1 nack=address", "0x3d", "0x58"),
    ("state-lost", UP_3236 + FRAMES + ABSENT + "{}" + FRAMES, "", UP_3236),
    ("write-framing", UP_3236 + "w@0x3c 1{} 9 9; w@0x3c 0x25 0", " w@0x3c", ""),
    ("address-clash", TWO_MULTIPLEXERS, "1", "0"),
    ("ambiguous", "repeat 3; for p in 1..2; w@0x70 p; {}" + FRAMES + "end; end", "w@0x29 0 1;", ""),
    ("address-nack", UP_3236 + "w@0x3c 0 1 {}", "nack=address", ""),
    ("address-nack", "w@0x20 0 1; for a in 0x3d..{}; w0@a nack=address; end", "0x3d", "0x77"),
    ("data-nack", UP_3205 + "{}", "w@0x34 7 1 nack=2", "w1@0x34 0x6e r1 = 0xff"),
    ("address-8bit", "w@{} 0 1 nack=address", "0x78", "0x79"),
    ("address-8bit", "w@{} 0 1 nack=address", "0x1e", "0x30"),
    ("truncated", UP_3236 + "w@0x3c 1 2 {}=2:5", "cut", "until"),
    ("truncated", UP_3236 + "w@0x3c 1 2 {}=0:5", "cut", "until"),
    ("burst-cut", UP_3236 + "w32@0x3c 1 9=; {}; w@0x3c 0x25 0", "", "w6@0x3c 0x20 9="),
    ("frame-length", UP_3248 + "spi 0x60 1*96 {}", "bits=+8", "until=40"),
    ("frame-length", "spi 0x60 1*96 {};" + UP_3248 + LIT_3248, "bits=-24", "from=3"),
    ("frame-length", SHIFTS + "shift 7:{}", "15", "16"),
    ("unknown-command", UP_3248 + LIT_3248 + "spi {}", "0x04", "0x03"),
    ("clock-while-latched", SHIFTS + "shift 7:16 strobe={}", "high", "low"),
    ("wrong-edge", "bus spi mode={};" + UP_3248 + LIT_3248, "1", "3"),
    (
        "wrong-edge",
        "bus spi mode=1 hold={};" + UP_3248 + LIT_3248,
        "600ns",
        "200ns",
        {"devices": "3248"},
    ),
    ("wrong-edge", "bus shift hold={};" + SHIFTS, "0", "100ns"),
    ("timing", "bus i2c speed={};" + UP_3236, "1MHz", "400kHz"),
    ("timing", UP_3236 + "w@{} 0 1 speed=1MHz", "0x3c", "0x50"),
    ("timing", "rate 500MHz;" + SHIFTS + "pin ENABLE=0; wait {}; pin ENABLE=1", "60ns", "70ns"),
    ("timing", "rate 500MHz; bus shift stages=16 delay={};" + SHIFTS, "50ns", "40ns"),
    ("glitch", "rate 100MHz;" + UP_3236 + "w@0x3c 0 1 {}", "glitch=sda:20ns@1:2", ""),
    ("bus-stuck", UP_3236 + "stuck SDA=0; wait {}", "5ms", "5us"),
    ("bus-stuck", UP_3236 + "w@{} 0 1 stretch=60ms@1", "0x3c", "0x50"),
    (
        "bus-stuck",
        UP_3236 + "{}",
        "stuck SDA=0; wait 40ms; stuck SDA=no; wait 1ms",
        "w2000@0x50 0=",
    ),
    ("pins-crossed", "channels SCL=SDA SDA=SCL; repeat 3; w@0x3c 0 1 {}; end", "nack=address", ""),
    ("undersampled", "rate {};bus i2c speed=100kHz;" + UP_3236, "300kHz", "1MHz"),
    ("audible-pwm", UP_3236 + "w@0x3c 0x4b {};" + LIT_3236, "0", "1"),
    ("audible-pwm", UP_3205 + "w@0x34 0 {};" + LIT_3205, "0x51", "0x61"),
    ("audible-pwm", SHIFTS + "pulse ENABLE {} 50%; wait 50ms", "1kHz", "200Hz"),
    ("address-advice", UP_3265 + UP_3265.replace("0x41", "{0}"), "0x42", "0x43"),
    ("sync-order", UP_3265 + SECOND_3265 + "w@0x43 0 {}; w@0x41 0 5", "5", "7"),
    (
        "sync-order",
        UP_3265 + SECOND_3265 + "{}",
        "w@0x41 0 5; w@0x43 0 7",
        "w@0x43 0 7; w@0x41 0 5",
    ),
    (
        "sync-order",
        f"spi 0x22 {{}}:48 0x22 {FC1 | 0x40}:48; spi 0x0e 0x0e",
        FC1 | 0x40,
        FC1 & ~0x80,
    ),
    ("bus-scan", "for a in 8..{}; w0@a nack=address; end", "0x77", "10"),
    ("update-missing", "w@0x3c 0 1;" + LIT_3236 + "w@0x3c 0x26 1; {}", "", "w@0x3c 0x25 0"),
    ("update-missing", UP_3248 + "stuck CS=0; spi 0x60 1*96; wait {}", "9ms", "0"),
    (
        "clock-while-latched",
        "vsb 0x0e; vsb 0x60 1*96; vsb 0x60 2*96 strobe={}; wait 1ms",
        "high",
        "pulse",
    ),
    ("shutdown", "{};" + LIT_3236 + "w@0x3c 0 0", "w37@0x3c 0x26 1=", ""),
    ("outputs-disabled", UP_3236 + "w@0x3c 0x4a 1; {};" + LIT_3236, "", UP_3236),
    (
        "readback-mismatch",
        "w@0x41 0 1; w19@0x41 0x1f 1=; w1@0x41 1 r1 = {}",
        "0",
        "0x3f",
        {"start": "power-on"},
    ),
    (
        "zero-current",
        "w@0x34 0 1; w@0x34 0x4d 9; {};" + LIT_3205,
        "w1@0x34 0x6e r1 = 0",
        "w@0x34 0x6e 0",
    ),
    ("read-unsupported", UP_3236 + "for a in 0x3c..{}; r1@a nack=address; end", "0x3c", "0x60"),
    ("unknown-command", "spi {};" + UP_3248 + LIT_3248, "0x70 1 2 3 4 5 6", "0*6"),
    (
        "wrong-edge",
        "spi 0x0e; spi {};" + LIT_3248,
        "0x22 0x007000ba:48",
        "0xa2; spi 0*6 = 0x007000ba:48",
    ),
    ("burst-cut", UP_3236 + "w32@0x3c 1 9=; wait {}", "9ms", "0"),
    ("update-missing", UP_3236 + FRAMES + "w@0x3c 1 9; {}", "wait 14ms; w@0x3c 1 8", "w@0x3c 1 8"),
    ("pwm-resolution", UP_3205 + "w@0x34 7 {} 0x80; w@0x34 0x49 0", "0", "1"),
    ("no-device", UP_3236 + "{}", "", "w@0x3d 0 1", {"devices": "3236a@0x3d"}),
    ("frame-length", "vsb 0x60 1*96 {}; vsb 0x0e; vsb 0x60 1*96", "bits=-1", "from=0:1"),
    ("update-missing", "w@0x34 0 0; w@0x34 0x6e 9;" + LIT_3205 + "{}", "w@0x34 0 1", ""),
    ("byte-order", "{}", fade(">> 8", "& 255"), fade("& 255", ">> 8")),
    ("flicker", SHIFTS + "repeat 8; {}; wait 2ms; shift 9:16; wait 16ms; end", "shift 0:16", ""),
    (
        "startup-flash",
        "pin ENABLE=1; wait 1ms; {}; pin ENABLE=0; wait 9ms;" + SHIFTS,
        "",
        "shift 0:16",
    ),
    (
        "ghosting",
        "pin ENABLE=0; repeat 12; shift 1:16; {0}; pin ROW=1; wait 1ms; "
        "shift 2:16; {0}; pin ROW=0; wait 1ms; end",
        "wait 50us",
        "",
    ),
    (
        "value-wraps",
        UP_3236 + "for n in 0..20; w@0x3c 1 (n * {} & 255); w@0x3c 0x25 0; end",
        "13",
        "12",
    ),
    (
        "slow-refresh",
        "bus i2c speed=10kHz;" + UP_3236 + "repeat 5; w37@0x3c 1 9=; w@0x3c 0x25 0; {}; end",
        "",
        "wait 50ms",
    ),
    ("page-locked", UP_3733 + "{}; w@0x50 0xfd 3; w@0x50 1 9", "", "w@0x50 0xfe 0xc5"),
    ("no-device", "w@{0} 0 1; w@{0} 1 5; w@{0} 0x25 0", "0x50", "0x3c"),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_finding_and_near_miss(case):
    code, script, fault, miss, *options = case
    options = options[0] if options else {}
    found = finding(run(script.format(fault), **options), code)
    assert (found.severity == "info") == (CODES[code].severity == "info")
    assert found.message.endswith(".") and found.fix.endswith(".")
    assert code not in codes(run(script.format(miss), **options))


@pytest.mark.parametrize(
    ("script", "chip", "bad", "good"),
    [
        (UP_3236, "3236a", "1.9k", "2k"),
        (UP_3205, "3205", "1k8", "2k"),
        (UP_3265, "3265a", "6.2k", "6.8k"),
        (UP_3248, "3248", "5.1k", "5.6k"),
        (SHIFTS, "3726a", "300", "315"),
        (SHIFTS, "3726a", "3.9k", "3.78k"),
    ],
)
def test_over_current(script, chip, bad, good):
    assert alarms(run(script, devices=f"{chip},riset={bad}")) == {"over-current"}
    assert alarms(run(script, devices=f"{chip},riset={good}")) == set()


def test_a_device_named_at_an_8_bit_address_does_not_pass():
    assert "address-8bit" in alarms(run(UP_3236.replace("0x3c", "0x78"), devices="3236a"))


def test_every_code_has_a_case():
    assert {case[0] for case in CASES} | {"over-current", "slow-edge", "input-level"} == set(CODES)


def test_a_finding_that_rests_on_a_guess_is_never_an_error():
    script = "w@0x34 0 1; w@0x34 0x4d 9;" + LIT_3205
    assert finding(run(script), "zero-current").severity == "warning"
    assert finding(run(script, start="power-on"), "zero-current").severity == "error"


def test_going_to_sleep_in_a_capture_that_starts_mid_run_is_no_alarm():
    assert alarms(run(FRAMES + "w@0x3c 0 0")) == set()
    assert alarms(run("pin SDB=0;" + FRAMES + "w@0x3c 0 0")) == {"shutdown"}
    assert codes(run(LIT_3248 + "spi 0x20 0x10fffffff:48")) == {"unseen-setup"}


def test_repeats_fold_and_many_different_ones_stay_few():
    analysis = run(
        UP_3236 + FRAMES * 9 + "repeat 3; w@0x3c 0x4c 0; end; for a in 0x50..0x70; w@0x3c a 0; end"
    )
    assert finding(analysis, "unknown-register").count == 3
    assert len(analysis.findings) == 5
    assert sum(found.count for found in analysis.findings) == 36


def test_a_fault_on_every_chip_of_a_chain_is_one_finding():
    analysis = run("spi [0x20 0x10fffffff:48]*9; spi [0x60 1*96]*9")
    assert [found.code for found in analysis.findings] == ["shutdown"]


def test_faster_traffic_for_others_is_noted():
    (note,) = run(UP_3236 + "w@0x50 0 1 speed=1MHz").notes
    assert "1 MHz" in note and "400 kHz" in note


def test_limits_that_the_rate_cannot_resolve_are_not_judged():
    margins = run("rate 4MHz; bus i2c speed=100kHz tsu_dat=20ns;" + UP_3236).margins
    verdicts = {margin.symbol: margin.verdict for margin in margins}
    assert verdicts["tSU;DAT"] == "not judged at this rate"
    assert (verdicts["tLOW"], verdicts["tSU;STA"]) == ("met", "not seen")
