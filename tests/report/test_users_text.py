"""Names that hold markup, quotes, a formula and terminal escapes stay plain text everywhere."""

import csv
import json
import re
from xml.etree import ElementTree

import pytest

import ledscope
from ledscope import testing
from tests.browser import drive
from tests.support import needs_tool
from tests.traffic import SETUP_SCRIPT

MARKUP = """=1+1 [red]"a",'b'[/] </script><img src=x> <!-- ]]> &amp; $end $data"""
NAME = MARKUP + "\x1b]0;x\x07\x9b2J\n\u202e\uffff"
CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]")


@pytest.fixture
def inputs(script, tmp_path):
    """Two captures, and the options that name their bus, chip, LED and RGB group."""
    name, board = json.dumps(NAME), tmp_path / "board.toml"
    board.write_text(
        f'[[bus]]\nname = {name}\nscl = "SCL"\nsda = "SDA"\n'
        f'[[device]]\nchip = "is32fl3236a"\nname = {name}\n'
        f"leds = {{OUT1 = {name}}}\nrgb = {{{name} = [1, 2, 3]}}\n"
    )
    stale = SETUP_SCRIPT + "w2@0x3c 1 64\nwait 50ms\n"
    faulty = script(stale).rename(tmp_path / "=[red]&amp;'$data.bus")
    return faulty, script(stale + "w2@0x3c 0x25 0\n"), ("--config", board)


@pytest.mark.parametrize(
    "command", ["report", "info", "bus", "decode", "state", "why", "check", "diff"]
)
def test_text_and_json(cli, inputs, command):
    faulty, healthy, options = inputs
    arguments = [command, faulty, *{"why": [NAME], "diff": [healthy]}.get(command, []), *options]
    text, records = cli(*arguments), cli(*arguments, "--json")
    assert text.status == records.status == (command in ("check", "diff"))
    assert MARKUP in text.out or command == "bus"  # it names a bus only if there are several
    assert json.dumps(NAME)[1:-1] in json.dumps(records.records)
    assert not CONTROLS.search(text.out + text.err + records.out + records.err)


def test_messages(cli, inputs):
    faulty, healthy, options = inputs
    for arguments in (("check", faulty, NAME), ("diff", NAME, healthy), ("why", faulty, "OUT99")):
        ran = cli(*arguments, *options)
        assert MARKUP in ran.err
        assert not CONTROLS.search(ran.err)
    with pytest.raises(AssertionError, match=re.escape(MARKUP)) as failure:
        testing.assert_same(*(ledscope.analyse(c, config=options[1]) for c in (healthy, faulty)))
    assert not CONTROLS.search(str(failure.value))


def test_junit(cli, inputs, tmp_path):
    faulty, _, options = inputs
    cli("check", faulty, NAME, "--junit", tmp_path / "out.xml", *options)
    failed, unusable = ElementTree.parse(tmp_path / "out.xml").iter("testcase")
    assert MARKUP in failed[0].text
    assert unusable.get("name").startswith(MARKUP)
    assert not CONTROLS.search((tmp_path / "out.xml").read_text("utf-8"))


@pytest.mark.parametrize("table", ["events", "levels"])
def test_csv(cli, inputs, tmp_path, table):
    cli("export", inputs[0], "-o", tmp_path / "out.csv", "--table", table, *inputs[2])
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
    cells = [cell for row in rows for cell in row]
    assert len({len(row) for row in rows}) == 1
    assert any(MARKUP in cell for cell in cells)
    assert not any(cell.startswith("=") or CONTROLS.search(cell) for cell in cells)


def test_vcd(cli, inputs, tmp_path):
    cli("export", inputs[0], "-o", tmp_path / "out.vcd", *inputs[2])
    head = (tmp_path / "out.vcd").read_text("ascii").partition("$upscope")[0].splitlines()[2:]
    assert len(head) == 1 + 36 * 2
    assert all(re.fullmatch(r"\$(scope module|var real 64 \w+) \w+ \$end", line) for line in head)


@needs_tool("chromium")
def test_html(cli, inputs, tmp_path):
    cli("export", inputs[0], "-o", tmp_path / "out.html", *inputs[2])
    places = ["#findings .dim", "figcaption", "h3", ".led span", "#events td:nth-child(3)"]
    steps = f"""return [
        {places}.map((query) => texts(query)[0]),
        texts("h1"), page.images.length, page.scripts.length
    ]"""
    names, *rest = drive(tmp_path / "out.html", steps)
    assert all(name.startswith(MARKUP) and not CONTROLS.search(name) for name in names)
    assert rest == [[inputs[0].name], 1, 2]
