"""I2C boards with sleeps, sensors and cut captures: each healthy one beside its nearest fault."""

import pytest

from tests.scripts import UP_3205, UP_3236, UP_3265, alarms, finding, run

DATA, UPDATE, RESET = "w@0x3c 1 99*36\n", "w@0x3c 0x25 0\n", "w@0x3c 0x4f 0; w37@0x3c 0x26 1=\n"
FRAMES = "for n in 1..4; w@0x3c 1 (n * 9)*36; w@0x3c 0x25 0; wait 20ms; end\n"
FRAMES_3265 = "for n in 1..4; w@0x41 0x1f (n * 9)*18; w@0x41 0x37 0; wait 20ms; end\n"
SENSOR = "w1@0x68 0x3b r2 = 1 2"
TICK = "wait 10ms\n"
MEASUREMENT = "r6@0x41 = 0x10 0x20 0x03 0x40 0x01 0x1a"

# A script, what makes it healthy, what makes it faulty, and the alarms that it then raises.
PAIRS = {
    "cut after a preload": (RESET + DATA + "{}", "", "wait 30ms", {"shutdown", "update-missing"}),
    "cut before the second wake-up": (
        "w@0x34 0 1; w@0x34 0x7f 0; w@0x34 0x6e 9; w13@0x34 0x4d 9=; w@0x34 7 [9 0]*12; {}",
        "",
        "w@0x34 0x49 0; wait 30ms",
        {"shutdown", "lost-to-reset", "update-ignored"},
    ),
    "cut in a set-up with a delay after each write": (
        TICK.join(["w@0x3c 0x4f 0\n", "w37@0x3c 0x26 1=\n", DATA, UPDATE]) + "wait {}",
        "5ms",
        "30ms",
        {"shutdown"},
    ),
    "cut in a sensor's transfer": (
        RESET + DATA + UPDATE + "wait {};" + SENSOR + " until=3:2",
        "1ms",
        "200ms",
        {"shutdown"},
    ),
    "a sensor keeps the bus": (
        UP_3236 + FRAMES + DATA + "{}",
        SENSOR + " stretch=40ms@3",
        SENSOR + "; wait 40ms",
        {"update-missing"},
    ),
    "asleep with a frame staged": (
        UP_3236 + FRAMES + DATA + "w@0x3c 0 {}; wait 300ms; w@0x3c 0 1\n" + FRAMES,
        0,
        1,
        {"update-missing"},
    ),
    "cut just after waking": (
        UP_3236 + FRAMES + DATA + "w@0x3c 0 0; wait 300ms; w@0x3c 0 1; {}",
        "",
        "wait 50ms",
        {"update-missing"},
    ),
    "a preload under the global switch": (
        "w@0x3c 0x4a 1\n{} wait 50ms",
        DATA + UPDATE,
        FRAMES,
        {"outputs-disabled"},
    ),
    "the first read shows a sleeping chip": (
        "{} w1@0x34 0 r1 = 0; w@0x34 0 1; w1@0x34 0x6e r1 = 9; w@0x34 7 [9 0]*12; w@0x34 0x49 0;"
        "w13@0x34 0x4d 9=",
        "",
        "w@0x34 0 1;",
        {"bus-stuck"},
    ),
    "scaling that may act at once": (
        "w19@0x41 2 0x20=\n{} wait 50ms",
        "w19@0x41 0x1f 0xff=; w@0x41 0x37 0;",
        FRAMES_3265,
        {"update-missing"},
    ),
    "16-bit values at 8 bits": (
        UP_3205 + "for n in 1..4; w@0x34 7 [{} n]*11 0 n; w@0x34 0x49 0; wait 20ms; end",
        "0x80",
        "0",
        {"pwm-resolution"},
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_a_healthy_board_and_its_nearest_fault(name):
    script, healthy, faulty, expected = PAIRS[name]
    analysis = run("rate 8MHz;" + script.format(healthy))
    assert analysis.devices and not alarms(analysis)
    assert alarms(run("rate 8MHz;" + script.format(faulty))) == expected


@pytest.mark.parametrize(
    ("exchange", "root"),
    [
        (f"w@0x41 0x24 0; wait 15ms; {MEASUREMENT}", "address-clash"),
        (f"w@0x41 0xe0 0; {MEASUREMENT}", "address-clash"),
        (f"w1@0x41 0x24 {MEASUREMENT}", "readback-mismatch"),
    ],
    ids=["single shots", "periodic", "a register is named"],
)
def test_a_sensor_that_takes_commands_at_the_same_address(exchange, root):
    analysis = run(UP_3265 + (FRAMES_3265 + exchange + "\n") * 2)
    assert {f.code for f in analysis.findings if f.severity != "info" and not f.cause} == {root}


@pytest.mark.parametrize(("status", "severity"), [("0 0 0x40", "info"), ("1 0 0x40", "warning")])
def test_an_interrupt_for_an_unused_output_is_no_fault(status, severity):
    script = f"pin INTB=1; {UP_3265} {FRAMES_3265} pin INTB=0; w1@0x41 0x15 r3 = {status}"
    analysis = run(script, devices=["is32fl3265a@0x41,unused=OUT18"])
    assert finding(analysis, "interrupt").severity == severity
