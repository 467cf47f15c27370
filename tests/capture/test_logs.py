"""Transaction logs."""

import re
from itertools import pairwise

import pytest

import ledscope
from tests.capture import logs
from tests.capture.writers import opened, refusal, saved

SAVINGS = {
    "clean": str.encode,
    "UTF-16 with CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "title and empty rows": lambda text: ("Bench 3\n" + text.replace("\n", "\n\n")).encode(),
    "upper case, unended": lambda text: text.upper().strip().encode(),
}


def summary(messages):
    return [(m.address, m.read, m.acked, m.data.hex(), m.ending.name) for m in messages]


def messages(folder, text, **options):
    (bus,) = opened(saved(folder, text), **options).buses
    return bus.messages


def trace(*events):
    return "".join(f"leds-1 [000] 1.{n:06}: {event}\n" for n, event in enumerate(events))


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("log", logs.I2C_LOGS)
def test_every_log_gives_the_same_traffic(tmp_path, log, saving):
    found = messages(tmp_path, SAVINGS[saving](logs.I2C_LOGS[log]))
    assert summary(found) == logs.TRAFFIC
    assert [(each.taken, each.lost) for each in found] == [(2, 0), (1, 0), (2, 0), (0, 0)]
    assert all(a.start < b.start and a.start <= a.end for a, b in pairwise(found))


@pytest.mark.parametrize(
    "log", ["data table", "Saleae", "DSView", "Beagle", "I2CDriver", "pasted results"]
)
def test_semicolons_and_decimal_commas(tmp_path, log):
    text = logs.I2C_LOGS[log]
    assert messages(tmp_path, text.replace(",", ";").replace(".", ",")) == messages(tmp_path, text)


def test_data_table_times_and_radixes(tmp_path):
    first = messages(tmp_path, logs.DATA_TABLE)[0]
    assert (first.start, first.tick_of(1), first.end) == (1_000_000, 1_270_000, 1_280_000)
    for spell in ("{:d}", "0b{:08b}", "'{0}' (0x{0:02X})"):
        text = re.sub("0x(..)", lambda m, s=spell: s.format(int(m[1], 16)), logs.DATA_TABLE)
        assert summary(messages(tmp_path, text)) == logs.TRAFFIC
    dated = re.sub(r'",0(\.\d+),', r'",2026-01-30T14:06:09\1+01:00,', logs.DATA_TABLE)
    assert [each.start for each in messages(tmp_path, dated)] == [0, 10**6, 1_200_000, 2 * 10**6]


@pytest.mark.parametrize("tail", [",,,0x0", ",,,", ",,,0x", ""])
def test_a_table_cut_inside_a_byte(tmp_path, tail):
    log = opened(saved(tmp_path, logs.DATA_TABLE.partition(",,,0x01")[0] + tail))
    assert summary(log.buses[0].messages) == [(0x3C, False, True, "00", "OPEN")]
    assert "cut short in line 5" in log.warnings[0]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (logs.DATA_TABLE.replace("0x01", '"."'), "line 5: '.' is not a number. An export in the A"),
        (logs.DATA_TABLE.replace("0.00119", "0.0001"), "line 5: time runs backwards"),
        (logs.SALEAE.replace("0x25", " "), "line 4:"),
        (re.sub("0x\\w+", "5", logs.SPI_EXPORT), "decimal or ASCII"),
        (re.sub(".*able.*\n", "", logs.SPI_TABLE), "Enable channel"),
        (logs.SPI_TABLE.replace("0xA5", ""), "line 5: a value is missing"),
        (logs.LOGIC2.replace("0.0021", "0.00134"), "timing does not show"),
        (logs.FTRACE.replace("[00-01]", "[00-0"), "line 3:"),
        ("for n in 1 2; do\n  i2cset -y 1 0x3c 0 1\ndone\n", "line 2: i2cset is inside a loop"),
        ("i2cset -y 1 $CHIP 0 1\n", "only known when the script runs"),
        ("i2cset -y 1 0x80 0 1\n", "7-bit address"),
        ("i2cset -y 1 0x3c 0 1 2\n", "mode i"),
        ("i2ctransfer -y 1 w3@0x3c 0 1\n", "only 2 of its bytes"),
        (logs.BEAGLE.replace("2 B,,SP,3C,W", "1 B,,SP,3C,W"), "line 5: its data does not have"),
        (logs.BEAGLE.replace("1:01.002.000", "#VALUE!"), "line 6: '#VALUE!' is not a time"),
        (logs.SALEAE.replace("0.0021", "#VALUE!"), "line 4: '#VALUE!' is not a time"),
        (logs.BUS_PIRATE.replace("0x25", "0xZ5"), "line 4: '0xz5"),
        (logs.I2CDRIVER.replace("171", "256"), "line 8:"),
        (logs.TERMINAL.replace("0x25", "%"), "line 2:"),
        ("10-20 I²C: Bits: 0\n20-30 I²C: Bits: 1\n", "Address/Data row"),
        ("spi-1: 12 F0\nspi-1: 00 00\n", "which values are MOSI"),
        ("1-9 SPI: MOSI transfer: 18 240\n", "may be decimal"),
        ("1-9 SPI: MOSI transfer: 12 F0A\n", "size of its SPI words"),
        (logs.DUMP.partition("\n")[2], "put the command above it"),
        ('{\n "time": [\n  1,\n  2\n ]\n}\n', "is JSON"),
        ("<?xml version='1.0'?>\n<capture/>\n", "is XML"),
    ],
    ids=range(26),
)
def test_refusals(tmp_path, text, said):
    assert said in refusal(saved(tmp_path, text))


def test_address_width_is_told_or_asked(tmp_path):
    writes = "".join(logs.SALEAE.splitlines(keepends=True)[:4])
    assert "--address-bits" in refusal(saved(tmp_path, writes))
    assert messages(tmp_path, writes, address_bits=7)[0].address == 0x78
    assert messages(tmp_path, writes, address_bits=8)[0].address == 0x3C
    assert messages(tmp_path, writes.replace("0x78", "0x80"))[0].address == 0x40
    assert messages(tmp_path, writes.replace("0x78", "0x3F"))[0].address == 0x3F
    assert "cannot be 7-bit" in refusal(
        saved(tmp_path, writes.replace("0x78", "0x80")), address_bits=7
    )


def test_a_refused_byte_ends_what_was_taken(tmp_path):
    first = messages(tmp_path, logs.SALEAE.replace("0x01,Write,ACK", "0x01,Write,NAK"))[0]
    assert (first.data, first.taken, first.refused) == (b"\0\1", 1, True)


def test_annotations_that_are_not_understood(tmp_path):
    log = opened(saved(tmp_path, logs.SIGROK.replace("Data write: 01", "Data wrote: 01")))
    assert "data wrote: 01" in log.warnings[0]


def test_kingst_row_for_each_message(tmp_path):
    text = "Time[s],Packet ID,Address,Read/Write,Data\n0.1,0,0x68,Write,0x00 0x01\n"
    assert summary(messages(tmp_path, text)) == [(0x34, False, True, "0001", "STOP")]


@pytest.mark.parametrize("text", [logs.SPI_TABLE, logs.SPI_EXPORT], ids=["table", "export"])
def test_spi(tmp_path, text):
    assert [(f.bits, f.mosi.hex(), f.miso.hex(), f.latched) for f in messages(tmp_path, text)] == [
        (16, "60a5", "00ff", True),
        (16, "1234", "0001", False),
    ]


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("export", logs.SPI_ANNOTATIONS)
def test_spi_annotations(tmp_path, export, saving):
    found = messages(tmp_path, SAVINGS[saving](logs.SPI_ANNOTATIONS[export]))
    assert [(f.mosi.hex(), f.miso.hex()) for f in found] == [("12f0", "00c8"), ("a50f", "1100")]


def test_spi_annotations_of_wide_words(tmp_path):
    (frame,) = messages(tmp_path, "1-9 SPI: MOSI transfer: 12F0 0A\n")
    assert (frame.bits, frame.mosi.hex()) == (32, "12f0000a")


def test_beagle_times_refused_bytes_and_cut_data(tmp_path):
    text = logs.BEAGLE.replace("00 01", "00 01*").replace(
        "1 B,,S,3C,Write Transaction,25", "9 B,,S,3C,Write Transaction,25 ..."
    )
    first, second, third, _ = messages(tmp_path, text)
    assert (first.start, first.end, first.taken) == (61_001_000_000, 61_001_285_600, 1)
    assert (second.data, second.lost, third.end - third.start) == (b"\x25", 8, 1_285_000)


@pytest.mark.parametrize("top", ["Time [ms]{}\n", "Time{}\n(ms),,,,,\n"])
def test_a_log_in_other_units_of_time(tmp_path, top):
    heading, _, body = logs.SALEAE.partition("\n")
    assert messages(tmp_path, top.format(heading.removeprefix("Time [s]")) + body)[0].start == 1100


def test_results_list(tmp_path):
    i2c, spi = opened(saved(tmp_path, logs.RESULTS)).buses
    assert summary(i2c.messages) == [(0x40, False, True, "002c", "STOP")]
    assert (spi.messages[0].mosi, spi.messages[0].miso) == (b"\x11", b"\xff")


def test_ftrace_cut_buffer_and_failure(tmp_path):
    text = trace(
        f"i2c_write: i2c-1 #0 a=040 f=0000 l=73 [{'-'.join(['0a'] * 64)}]",
        "i2c_result: i2c-1 n=1 ret=1",
        *(f"i2c_write: i2c-1 #{n} a=040 f=0000 l=2 [0{n}-ff]" for n in range(3)),
        "i2c_result: i2c-1 n=3 ret=1",
    )
    found = [(each.acked, each.taken, each.lost) for each in messages(tmp_path, text)]
    assert found == [(True, 64, 9), (True, 2, 0), (False, 0, 0)]


def test_ftrace_multiplexer_keeps_the_child_bus(tmp_path):
    text = trace(
        "i2c_write: i2c-5 #0 a=03c f=0000 l=2 [00-01]",
        "i2c_write: i2c-1 #0 a=070 f=0000 l=1 [04]",
        "i2c_result: i2c-1 n=1 ret=1",
        "i2c_write: i2c-1 #0 a=03c f=0000 l=2 [00-01]",
        "i2c_result: i2c-1 n=1 ret=1",
        "i2c_result: i2c-5 n=1 ret=1",
    )
    buses = opened(saved(tmp_path, text)).buses
    assert {bus.name: [each.address for each in bus.messages] for bus in buses} == {
        "i2c-1": [0x70],
        "i2c-5": [0x3C],
    }


def test_ftrace_without_results(tmp_path):
    log = opened(saved(tmp_path, re.sub(".*_result.*\n", "", logs.SMBUS)))
    assert [each.data.hex() for each in log.buses[0].messages] == ["0001", "25", "abcd", ""]
    assert "success is assumed" in log.warnings[0]


@pytest.mark.parametrize(
    ("command", "wire"),
    [
        ("i2cset -f -y 1 0x3c 0x25", [("25", 0)]),
        ("i2cset -y 1 0x3c 1 0x1234 w", [("013412", 0)]),
        ("i2cset -y 1 0x3c 1 2 3 i >/dev/null 2>&1", [("010203", 0)]),
        ("i2cset -y 1 0x3c 1 7 8 s", [("01020708", 0)]),
        ("i2cset -y 1 0x3c 1 2 bp", [("0102", 1)]),
        ("i2cset -y -m 0x0f 1 0x3c 1 2", [("01", 1)]),
        ("i2cget -y 1 0x3c 0x72 w", [("72", 0), ("", 2)]),
        ("i2ctransfer -y 1 w4@0x3c 1 0xfe+ \\\n w3 9= w3 1- r2", [
            ("01feff00", 0), ("090909", 0), ("0100ff", 0), ("", 2),
        ]),
        ("i2ctransfer -y 1 w4@0x3c 1 0p", [("0100", 2)]),
        ('A=0x3c\ni2cset -y 1 $A 0 1 && i2cset -y 1 "${A}" 2 3; sleep 1',
         [("0001", 0), ("0203", 0)]),
        ('SET="i2cset -y 1 0x3c"\n$SET 0 1\nssh pi "$SET 2 3"', [("0001", 0), ("0203", 0)]),
        ("\x1b[01;32mpi@board\x1b[00m:~# i2cset\xa0-y 1 0x3c 0 1", [("0001", 0)]),
        ("For the i2cset test\necho i2cset -y 1 2 3\n+ i2cset -y 1 0x3c 0 1", [("0001", 0)]),
    ],
)  # fmt: skip
def test_command_lines(tmp_path, command, wire):
    found = messages(tmp_path, f"#!/bin/sh\n{command}\n")
    assert [(each.data.hex(), each.lost) for each in found] == wire
    assert {each.address for each in found} == {0x3C}


WAKE, LIGHT = "i2cset -y 1 0x3c 0 1\n", "i2cset -y 1 0x3c 1 0x80"


@pytest.mark.parametrize(
    "text",
    [
        f"{LIGHT}\ni2cset: write failed: No such device or address",
        f"{LIGHT}\nbash: i2cset: command not found",
        f"{LIGHT}\nAborting on user request.",
        f"exit 0\n{LIGHT}",
        f"cat <<EOF\n{LIGHT}\nEOF",
    ],
)
def test_a_command_that_failed_or_never_ran_is_not_applied(tmp_path, text):
    assert [m.data for m in messages(tmp_path, f"{WAKE}{text}\n") if m.acked] == [b"\0\1"]


@pytest.mark.parametrize(
    "text", [f"true || {LIGHT}", "V=1; read V; i2cset -y 1 0x3c 1 $V", 'alias w="i2cset -y 1 0x3c"']
)
def test_a_command_whose_outcome_is_not_shown_is_refused(tmp_path, text):
    with pytest.raises(ledscope.LedscopeError, match=r"line 2.*sh -x"):
        messages(tmp_path, f"{WAKE}{text}\n")


def test_what_a_log_leaves_out_is_assumed_and_raises_no_alarm(tmp_path):
    masked = "i2cset -y -m 1 1 0x3c 0x26 1"
    (tmp_path / "a").write_text(f"{WAKE}{masked}\n{LIGHT}\ni2cset -y 1 0x3c 0x25 0\n")
    analysis = ledscope.analyse(tmp_path / "a")
    assert (analysis.output(1).assumed, analysis.output(2).assumed) == (True, False)
    assert analysis.findings == []


def test_an_spi_export_may_begin_and_be_cut_inside_a_frame(tmp_path):
    rows = [(1, "0x80"), (2, "0x0E"), (3, "0x60"), (3, "0")]
    text = "".join(f"\n0.00{n},{packet},{word}," for n, (packet, word) in enumerate(rows))
    found = messages(tmp_path, "Time [s],Packet ID,MOSI,MISO" + text.rstrip(","))
    assert [(frame.mosi, frame.begun, frame.latched) for frame in found] == [
        (b"\x80", False, True),
        (b"\x0e", True, True),
        (b"\x60", True, False),
    ]
