import base64
import csv
import io
import random
import re
import subprocess
import zlib
from fractions import Fraction
from pathlib import Path

import pytest

from ledscope.capture.base import Clock
from ledscope.report.export import writer_for
from ledscope.report.export.tables import cell
from tests.browser import drive
from tests.support import SAMPLES, needs_tool
from tests.traffic import SETUP_SCRIPT, analysed, animation

# Two chips: OUT1 of the first goes to a quarter, OUT2 of the second to a half, OUT1 to an eighth.
STEPS = (
    SETUP_SCRIPT
    + SETUP_SCRIPT.replace("0x3c", "0x3d")
    + "wait 10ms\nw2@0x3c 1 64\nw2@0x3c 0x25 0\n"
    + "wait 10ms\nw2@0x3d 2 128\nw2@0x3d 0x25 0\n"
    + "wait 10ms\nw2@0x3c 1 32\nw2@0x3c 0x25 0\nwait 10ms\n"
)
RISET = ("--device", "is32fl3236a,riset=3.3k")
FULL = 58.5 * 1.3 / 3.3  # mA, from the datasheet's formula


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def exported(analysis, name, table=None):
    file = io.BytesIO()
    thinned = writer_for(Path(name), table)(analysis, file)
    return file.getvalue().decode(), thinned


def test_events_are_complete_and_in_order(cli, script, tmp_path):
    assert cli("export", script(STEPS), "-o", tmp_path / "events.CSV").status == 0
    rows = rows_of(tmp_path / "events.CSV")
    assert "".join(row["device"][-1] for row in rows) == "ccccddddccddcc"
    assert [row["kind"] for row in rows[-2:]] == ["write", "update"]
    times = [float(row[key]) for row in rows for key in ("time", "end")]
    assert times == sorted(times)


@pytest.mark.parametrize(("table", "scale"), [("levels", 1), ("duty", 1), ("current", FULL)])
def test_leds_have_a_row_for_each_change(cli, script, tmp_path, table, scale):
    cli("export", script(STEPS), "-o", tmp_path / "leds.csv", "--table", table, *RISET)
    rows = rows_of(tmp_path / "leds.csv")
    assert len(rows[0]) == 1 + 72
    for column, shares in (
        ("0x3c:OUT1", [0, 1 / 4, 1 / 4, 1 / 8]),
        ("0x3d:OUT2", [0, 0, 0.5, 0.5]),
    ):
        assert [float(row[f"is32fl3236a@{column}"]) / scale for row in rows] == pytest.approx(
            shares
        )
    assert [float(row["time"]) // 0.01 for row in rows] == [0, 1, 2, 3]


def test_a_long_untimed_table_loses_no_row():
    values = [n % 255 + 1 for n in range(5000)]
    text, _ = exported(analysed(animation([value] for value in values)), "a.csv", "levels")
    rows = list(csv.DictReader(io.StringIO(text)))[1:]
    assert [float(row["OUT1"]) * 256 for row in rows] == values
    assert [int(row["position"]) for row in rows] == list(range(6, 10_006, 2))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1"])
def test_no_cell_is_a_formula(text):
    assert not re.search(r"(^|;)\s*[-=+@]", cell(text))


@needs_tool("vcd2fst")
def test_gtkwave_reads_the_vcd(cli, script, tmp_path):
    cli("export", script(STEPS), "-o", tmp_path / "leds.vcd", *RISET)
    subprocess.run(["vcd2fst", "leds.vcd", "leds.fst"], cwd=tmp_path, check=True)
    text = subprocess.check_output(["fst2vcd", "leds.fst"], cwd=tmp_path, text=True)
    assert text.count("$var real") == 72 * 3
    count, unit = re.search(r"\$timescale\s+(\d+)(\w+)", text).groups()
    step = int(count) * {"ns": 1e-9, "ps": 1e-12}[unit]
    for name, scale in (("OUT1_duty", 1), ("OUT1_mA", FULL)):
        code, changes = re.search(rf"(\S+) {name} ", text)[1], []
        for line in text.splitlines():
            if line.startswith("#"):
                time = int(line[1:]) * step
            elif line.startswith("r") and line.split()[1] == code:
                changes += time // 0.01, float(line.split()[0][1:]) / scale
        assert changes == pytest.approx([0, 0, 1, 1 / 4, 3, 1 / 8])


def test_a_vcd_of_a_capture_that_starts_before_zero():
    analysis = analysed(animation([[64]]))
    analysis.clock, analysis.first_tick = Clock(Fraction(1, 100_000)), -50
    text, _ = exported(analysis, "a.vcd")
    assert "$timescale 10 us $end\n$timezero -50 $end" in text
    assert re.findall("^#(.*)", text, re.M)[-1] == "56"


@needs_tool("chromium")
def test_the_page_plays_and_searches_in_a_browser(cli, script, tmp_path):
    cli("export", script(STEPS), "-o", tmp_path / "page.html")
    steps = """
        const lit = () => texts(".lit span").join(" "), seen = [lit()];
        for (const place of [0, 4000]) { type("#slider", place); seen.push(lit()); }
        for (const _ of ["the update", "its last ACK"]) get("#back").click();
        seen.push(lit(), texts(".values .staged")[0]);
        type("#search", "0x3d OUT2");
        seen.push(texts("#events tr:not([hidden]) td:first-child"));
        get("#events tr:nth-child(12)").click();
        return [...seen, lit(), get("img").naturalHeight];
    """
    assert drive(tmp_path / "page.html", steps) == [
        "OUT1 12.5 % OUT2 50 %",
        "",
        "OUT1 25 %",
        "",
        "00\u219240*",
        ["7", "11"],
        "OUT1 25 % OUT2 50 %",
        36,
    ]


def test_a_long_page_is_small_says_so_and_still_shows_a_flash():
    dice = random.Random(1)
    frames = [[255 * (n == 2345), *dice.randbytes(35)] for n in range(4000)]
    page, thinned = exported(analysed(animation(frames)), "a.html")
    assert len(page) < 1_000_000
    assert len(thinned) == 2
    assert "of 8,004 events" in page
    assert not re.search(r"https?:|\b(src|href)=\"(?!data:)", page)
    image = base64.b64decode(re.search('base64,(.*?)"', page)[1])
    top = zlib.decompressobj().decompress(image.partition(b"IDAT")[2])[1:1001]
    assert [column for column, shade in enumerate(top) if shade] in ([586], [586, 587])


def test_a_page_folds_consequences_under_their_cause(cli, script, tmp_path):
    set_up, frame = (
        "w2@0x3c 0 1; w37@0x3c 0x26 1=\n",
        "w37@0x3c 1 random; w2@0x3c 0x25 0; wait 20ms\n",
    )
    capture = script(f"{set_up}w2@0x3c 0x4f 0\n{frame * 4}")
    assert cli("export", capture, "-o", tmp_path / "page.html").status == 0
    page = (tmp_path / "page.html").read_text()
    root, folded = re.search("<b>lost-to-reset</b>(.*?)<details>(.*?)</details>", page).groups()
    assert "Fix:" in root and "</li>" not in root
    assert "<b>shutdown</b>" in folded and page.count("<b>shutdown</b>") == 1


def test_a_page_without_a_driver_still_has_its_finding(cli, script, tmp_path):
    assert cli("export", script("w2@0x50 1 2"), "-o", tmp_path / "page.html").status == 0
    assert "no-device" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("text", "name", "options", "words"),
    [
        (STEPS, "a.txt", (), ".html, .csv or .vcd"),
        (STEPS, "a.vcd", ("--table", "duty"), "for .csv"),
        (STEPS, "a.csv", ("--table", "current"), "riset"),
        ("w2@0x50 1 2", "a.vcd", (), "no LED driver"),
    ],
    ids=["extension", "table", "resistor", "device"],
)
def test_a_failed_export_leaves_the_old_file(cli, script, tmp_path, text, name, options, words):
    (tmp_path / name).write_text("old")
    ran = cli("export", script(text), "-o", tmp_path / name, *options)
    assert (ran.status, words in ran.err) == (2, True)
    assert (tmp_path / name).read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


def test_an_input_is_never_replaced(cli, tmp_path):
    sample, kept = SAMPLES / "is32fl3236a-healthy.sr", tmp_path / "kept.csv"
    kept.write_text("version = 1")
    for arguments in ([kept], [sample, "--config", kept], [tmp_path]):
        assert "is an input" in cli("export", *arguments, "-o", kept).err
    assert kept.read_text() == "version = 1"
