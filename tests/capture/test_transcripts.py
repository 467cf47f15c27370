"""What i2c-tools print, and what that says about the commands above it."""

import pytest

import ledscope
from tests.capture import logs
from tests.capture.writers import opened, refusal, saved

WAKE, LIGHT = "$ i2cset -y 1 0x3c 0 1\n", "$ i2cset -y 1 0x3c 1 0x80\n"
USAGE = (
    "Usage: i2cset [-f] [-y] [-m MASK] I2CBUS CHIP-ADDRESS DATA-ADDRESS\n  I2CBUS is an integer\n"
)


def read(folder, text):
    """Each message as w or r and its data, with ! if it was not answered; and the warnings."""
    log = opened(saved(folder, text))
    shown = [
        f"{'r' if each.read else 'w'}{each.data.hex()}{'' if each.acked else '!'}"
        for bus in log.buses
        for each in bus.messages
    ]
    return " ".join(shown), " ".join(log.warnings)


@pytest.mark.parametrize(
    "error",
    [
        "Error: Adapter does not have SMBus write byte capability",
        "Error: Could not set address to 0x3c: Device or resource busy",
        "Error: Could not open file `/dev/i2c-1': Permission denied\nRun as root?",
        "Error: Data address invalid!\n" + USAGE,
        "Error: Sending messages failed: Operation not supported",
        USAGE,
        "i2cset: can't open '/dev/i2c-1': No such file or directory",
        "-bash: i2cset: command not found",
        "zsh: command not found: i2cset",
        "Command 'i2cset' not found, but can be installed with:\nsudo apt install i2c-tools",
        "sudo: a password is required",
    ],
)
def test_a_command_that_never_reached_the_bus(tmp_path, error):
    sent, warnings = read(tmp_path, f"{WAKE}{LIGHT}{error}\n{WAKE}")
    assert sent == "w0001 w0001" and "line 2 failed before it reached the bus" in warnings


@pytest.mark.parametrize(
    "error",
    [
        "Error: Write failed",
        "i2cset: write failed: Remote I/O error",
        "Error: Chip address out of range (0x08-0x77)!\n" + USAGE,
    ],
)
def test_a_command_that_was_not_answered(tmp_path, error):
    assert read(tmp_path, f"{WAKE}{LIGHT}{error}\n") == ("w0001 w0180!", "")


@pytest.mark.parametrize(
    "after",
    [
        "$ ./blink\nError: no such pattern",
        "(venv) pi@board:~ $ python blink.py\nError: no such pattern",
        "sudo: unable to resolve host board",
        "WARNING! This program can confuse your I2C bus\nContinue? [Y/n] y",
        "$ i2cdetect -y 1\n     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f\n30: -- -- 32 --",
    ],
)
def test_other_output_fails_nothing(tmp_path, after):
    assert read(tmp_path, f"{LIGHT}{after}\n") == ("w0180", "")


@pytest.mark.parametrize(
    ("text", "sent"),
    [
        ("i2cset -y -r 1 0x3c 1 2\nValue 0x02 written, readback matched", "w0102 w01 r02"),
        ("i2cset -yr 1 0x3c 1 2\nWarning - data mismatch - wrote 0x02, read back 0x00",
         "w0102 w01 r00"),
        ("i2cset -y -r 1 0x3c 1 0x1234 w\nValue 0x1234 written, readback matched",
         "w013412 w01 r3412"),
        ("i2cset -y -r 1 0x3c 1 2\nWarning - readback failed", "w0102"),
        ("i2cget -y 1 0x3c 1; i2cget -y 1 0x3c 2\n0x0a\n0x0b", "w01 r0a w02 r0b"),
        ("i2cget -y 1 0x3c 1\n0x0a <- on\ni2cget -y 1 0x3c 2\n0x0b // off", "w01 r0a w02 r0b"),
        ("i2cget -y 1 0x3c 1 s\n0x0a 0x0b", "w01 r020a0b"),
        ("i2ctransfer -y 1 w1@0x3c 1 r3\n0x0a 0x0b\n0x0c  # wrapped", "w01 r0a0b0c"),
        ("i2ctransfer -y 1 w1@0x3c 1 w1 2\nWarning: only 1/2 messages were sent", "w01"),
        ("i2cset -y 1 0xe8 1 2\nError: Chip address out of range!\ni2cset -y 1 0x74 1 2", "w0102"),
        ("B=${B:-1}; V=7\ni2cset -y $B ${1-0x3c} ${R:=5} ${V:-9}\ni2cset -y 1 60 $R", "w0507 w05"),
        ("i2cdump -y -r 8-9 1 0x3c w\n     0,8  1,9  2,a\n08: 1234 5678", "w08 r3412 w09 r7856"),
    ],
)  # fmt: skip
def test_what_was_read_and_sent(tmp_path, text, sent):
    assert read(tmp_path, text + "\n")[0] == sent


def test_output_that_is_not_understood_gets_a_warning(tmp_path):
    sent, warnings = read(tmp_path, "$ i2cget -y 1 0x3c 1\n0x0a or so\n")
    assert sent == "w01 r" and "'0x0a or so', which was not understood" in warnings


def test_a_dump_is_a_read_of_each_run_of_registers(tmp_path):
    sent, warnings = read(tmp_path, logs.DUMP)
    assert sent == "w0e r23 w10 r6127" and "XX" in warnings


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"{LIGHT}Error: Could not open file\n", "line 1 failed before it reached the bus"),
        (f"{WAKE.strip()} && {LIGHT[2:]}Error: Write failed\n", "line 1: it is not shown which"),
        (WAKE + logs.DUMP.partition("\n")[2], "line 3: this output of i2cdump"),
        (logs.DUMP.replace("61 27", "61 2"), "line 5: '10: 61 2 a'' is not a whole row"),
    ],
    ids=range(4),
)
def test_refusals(tmp_path, text, said):
    assert said in refusal(saved(tmp_path, text))


def test_a_dump_gives_the_chips_registers(tmp_path):
    values = {0x00: 0x01, 0x07: 0x80, 0x4D: 0xFF, 0x6E: 0xFF}
    rows = (
        f"{first:02x}: " + " ".join(f"{values.get(first + n, 0):02x}" for n in range(16))
        for first in range(0, 256, 16)
    )
    path = saved(tmp_path, "\n".join(["$ i2cdump -y 1 0x34 b", *rows, ""]))
    analysis = ledscope.analyse(path, devices="is31fl3205")
    assert (analysis.output(1).duty, analysis.output(1).assumed) == (0.5, False)
    assert not analysis.output(2).lit
    # A dump also reads the open/short result, which means nothing while detection is off.
    assert [(f.code, f.severity) for f in analysis.findings] == [("invalid-setting", "info")]
