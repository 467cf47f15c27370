"""A user's chip works everywhere, and a mistake in it gets one message. It is the guide's chip."""

import ast
import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import ledscope
from ledscope import LedscopeError, chipkit, chips
from ledscope.chipkit.own_chips import load_chip_file
from ledscope.chipkit.registry import CHIPS
from ledscope.testing import assert_finding, assert_valid_chip
from tests.sigrok import host
from tests.support import ROOT, SAMPLES, needs_tool
from tests.tui.driver import piloted, viewing

GUIDE = (ROOT / "docs" / "own-chips.md").read_text("utf-8")
OWN = ("--chip-file", "glow9.py")


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", GUIDE, re.DOTALL)


CHIP_FILE, TESTS = blocks("python")
OWN_MODEL = """
from ledscope.chipkit import Code

class Glow(I2cModel):
    def watched(self):
        return (MODE,)

    def on_write(self, register, first, stop, when):
        if self.journal is not None:
            self.journal.add("woken", when.tick, "It was woken.")

CHIP = Chip(
    codes={"woken": Code("warning", "It was woken.", "Let it sleep.")},
"""
WITH_MODEL = CHIP_FILE.replace("\nCHIP = Chip(\n", OWN_MODEL).replace("=I2cModel", "=Glow")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("glow9.py").write_text(CHIP_FILE)
    Path("dark.bus").write_text(*blocks("bus"))
    Path("lit.bus").write_text("w@0x68 1 0xff\n" + blocks("bus")[0])


def test_the_guides_command(cli):
    command, _, expected = blocks("console")[0].partition("\n")
    out = cli(*shlex.split(command)[2:]).out
    assert doctest.OutputChecker().check_output(expected, out, doctest.ELLIPSIS), out


@pytest.mark.parametrize("name", re.findall(r"def (test\w+)", TESTS))
def test_the_guides_tests(name):
    names = {}
    exec(TESTS, names)
    names[name]()


def test_the_guide_has_every_public_name():
    assert [name for name in chipkit.__all__ if f"`{name}`" not in GUIDE] == []


@pytest.mark.parametrize(
    "command",
    [
        "report lit.bus",
        "decode lit.bus",
        "state lit.bus --json",
        "check lit.bus lit.bus --jobs 2",
        "diff lit.bus dark.bus",
        "chips",
        "chips glow9 --json",
    ],
)
def test_every_command_knows_it(cli, command):
    ran = cli(*command.split(), *OWN)
    assert "glow9" in ran.out.lower() and ran.status == ("diff" in command)


def test_the_options_that_pin_it_down_load_it(cli):
    assert "--chip-file glow9.py" in cli("info", "lit.bus", *OWN).out


def test_an_export_has_it(cli):
    assert cli("export", "lit.bus", "-o", "leds.html", *OWN).status == 0
    assert "glow9" in Path("leds.html").read_text("utf-8")


@piloted
async def test_the_tui_offers_it():
    async with viewing("lit.bus", chip_files=("glow9.py",)) as tui:
        await tui.press("a")
        assert tui.app.screen.query_one("#chip0").value == "glow9"
        await tui.fill("glow9", "#chip1")
        assert tui.app.screen.query_one("#chip1").value == "glow9"


def test_a_board_file_names_it_but_never_loads_it(cli):
    Path("board.toml").write_text('[[device]]\nchip = "glow9"\nleds = {OUT2 = "power"}')
    assert "power" in cli("why", "lit.bus", "power", "--config", "board.toml", *OWN).out
    Path("glow9.py").write_text("open('ran', 'w')")
    for text in ('chip_file = "glow9.py"', '[[device]]\nchip = "glow9.py"'):
        Path("board.toml").write_text(text)
        ran = cli("lit.bus", "--config", "board.toml")
        assert (ran.status, "--chip-file" in ran.err, Path("ran").exists()) == (2, True, False)


def test_its_own_code_can_be_asserted_and_ignored(cli):
    Path("glow9.py").write_text(WITH_MODEL + "print('loaded')")
    assert cli("check", "lit.bus", "--json", *OWN).records[0]["code"] == "woken"
    assert cli("check", "lit.bus", "--ignore", "woken", *OWN).status == 0
    assert_finding(ledscope.analyse("lit.bus", chip_files=[Path("glow9.py")]), "woken")


def test_it_replaces_a_built_in_chip_of_its_name():
    Path("glow9.py").write_text(CHIP_FILE.replace('"glow9"', '"is31fl3205"'))
    analysis = ledscope.analyse("lit.bus", chip_files="glow9.py", devices="3205")
    assert len(analysis.device().outputs) == 9


def test_two_files_cannot_describe_one_chip():
    Path("again.py").write_text(CHIP_FILE)
    with pytest.raises(LedscopeError, match="both describe glow9"):
        ledscope.analyse("lit.bus", chip_files=["glow9.py", "again.py"])


FACTOR = 'fraction(CURRENT, "GCC", Role.CURRENT)'
BY_HAND = 'chipkit.OutputFactor("GCC", Role.CURRENT, {}, str, (CURRENT.locate("GCC"),), (255,))'
# What is changed, what it becomes, the text of the line that is named, and words of the message.
MISTAKES = [
    ("count=9)", "count=9))", "count=9", "unmatched"),
    ("Padding(7)", "Padding(6)", "MODE =", "7 bits"),
    ("Padding(7)", "Pading(7)", "MODE =", "NameError"),
    ('"run", "sleep"', '"run"', "MODE =", "1 meanings"),
    ("0x30,", "0x28,", "RegisterMap(", "Update overlaps PWM"),
    ('MODE, "SLEEP"', 'CURRENT, "SLEEP"', "switch(", "no field or key 'SLEEP'"),
    ("count=9", "count=8", "CHIP =", "once for each output"),
    ("loads=(PWM,)", "loads=(PWM)", "RegisterMap(", "not iterable"),
    ("MODE, CURRENT, PWM", "MODE, PWM", "CHIP =", "GCC is not in the RegisterMap"),
    ("0x69:", "0xD0:", "CHIP =", "the 8-bit 0xd0 is 0x68"),
    ('"glow9"', '"../Glow 9"', "CHIP =", "lower-case"),
    ('bus="i2c"', 'bus="I2C"', "CHIP =", "bus must be one of"),
    ("    model=I2cModel,\n", "", "CHIP =", "model"),
    ("summary=", 'aliases="g9", summary=', "CHIP =", "aliases must be a tuple"),
    (FACTOR, BY_HAND.format("lambda v: v"), "CHIP =", "from 0 to 1"),
    (FACTOR, BY_HAND.format("lambda v: min(v, 32) / 32"), "lambda v", "np.where"),
    (FACTOR, BY_HAND.format("lambda a, b: a"), "CHIP =", "a value for each of its fields"),
    ("CHIP = ", "raise SystemExit(0)\nCHIP = ", "raise", "must not exit"),
    ("first, stop, when)", "when)", "CHIP =", "Glow.on_write must take"),
    ("when.tick", "when.time", "when.time", "AttributeError"),
]


@pytest.mark.parametrize(("old", "new", "line", "words"), MISTAKES, ids=[m[3] for m in MISTAKES])
def test_a_mistake_gets_one_message_with_its_line(cli, old, new, line, words):
    text = "from ledscope import chipkit\n" + (CHIP_FILE if old in CHIP_FILE else WITH_MODEL)
    text = text.replace(old, new)
    Path("glow9.py").write_text(text)
    number = next(n for n, row in enumerate(text.splitlines(), 1) if line in row)
    ran = cli("check", "lit.bus", *OWN)
    assert (ran.status, ran.out, ran.err.count("error")) == (2, "", 1)
    assert f"glow9.py, line {number}: " in ran.err and words in " ".join(ran.err.split())


def test_a_mistake_that_shows_only_when_something_is_drawn(cli):
    hook = (
        "    def blink(self, position, output):\n        return 1 / 0 if self.live[1] else None\n"
    )
    Path("glow9.py").write_text(WITH_MODEL.replace("    def watched", hook + "    def watched"))
    ran = cli("state", "lit.bus", *OWN)
    assert ran.status == 2 and re.search(r"glow9.py, line \d+: ZeroDivisionError", ran.err)


@pytest.mark.parametrize(
    ("name", "words"), [("none.py", "cannot read"), ("lit.bus", "ends in .py"), ("a.py", "no chip")]
)
def test_a_file_that_is_no_chip(cli, name, words):
    Path("a.py").write_text("x = 1")
    ran = cli("lit.bus", "--chip-file", name)
    assert ran.status == 2 and words in ran.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(encoding):
    Path("glow9.py").write_text(f"# 25 °C\n{CHIP_FILE}", encoding, newline="\r\n")
    assert load_chip_file(Path("glow9.py")).name == "glow9"


def test_the_helper_finds_what_loading_cannot():
    # The sleep bit's factor wants the same bit set that the current's wants clear.
    clash = 'switch(MODE, "SLEEP", Role.SWITCH, on=1), fraction(PWM'
    Path("glow9.py").write_text(CHIP_FILE.replace("fraction(PWM", clash))
    with pytest.raises(AssertionError, match="passes no light"):
        assert_valid_chip("glow9.py")
    refuses = "    def refusal(self, register, value):\n        return Refusal('no', '')\n\n"
    text = WITH_MODEL.replace("    def watched", refuses + "    def watched")
    Path("glow9.py").write_text(text.replace("import Code", "import Code, Refusal"))
    with pytest.raises(AssertionError, match="should light OUT1"):
        assert_valid_chip("glow9.py")


def test_an_entry_point_needs_no_option(tmp_path):
    package = tmp_path / "glow-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: glow\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[ledscope.chips]\nglow9 = glow9:CHIP\n")

    def check():
        command = [sys.executable, "-B", "-m", "ledscope", "check", "lit.bus"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tmp_path, ROOT)))}
        return subprocess.run(command, capture_output=True, text=True, env=environment)

    assert "checked glow9@0x68" in check().stdout
    Path("glow9.py").write_text("import ledscope\nCHIP = missing\n")
    ran = check()
    assert ran.returncode == 2 and re.search(r"(?s)package glow.*line 2: NameError", ran.stderr)


def test_no_start_pays_for_entry_points_that_are_not_there():
    program = "import sys, ledscope; ledscope.analyse(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", program, SAMPLES / "is32fl3236a-healthy.sr"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "ledscope.chipkit.own_chips" in modules and "importlib.metadata" not in modules


@needs_tool("sigrok-cli")
def test_its_decoder_runs_in_sigrok_and_outlives_later_installs(cli, tmp_path):
    place = ("--dir", tmp_path / "decoders")
    assert cli("plugins", "install", *place, *OWN).status == 0
    assert "glow9" in cli("plugins", "install", *place).out
    assert re.search(r"glow9 +ready", cli("plugins", "status", *place).out)
    capture = host.drawn(tmp_path, Path("lit.bus").read_text())
    rows = host.run(capture, "i2c:scl=SCL:sda=SDA,glow9", SIGROKDECODE_DIR=place[1])
    assert "OUT1-9 49.8 %" in host.texts(rows["LED changes"])[-1]
    Path("glow9.py").unlink()
    ran = cli("plugins", "status", *place)
    assert ran.status == 1 and re.search(r"glow9 +cannot read", ran.out)
    assert "glow9" in cli("plugins", "uninstall", *place).out
    assert list(place[1].iterdir()) == []


@pytest.mark.parametrize("name", chips.INDEX)
def test_a_built_in_chip_passes_as_a_users_file_would(name):
    path = Path(chips.__file__).with_name(f"{name}.py")
    assert_valid_chip(path)
    assert load_chip_file(path).name == CHIPS.find(name).name
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("ledscope") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module == "ledscope.chipkit":
            assert {alias.name for alias in node.names} <= set(chipkit.__all__)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("ledscope"):
            assert node.module.split(".")[:2] == ["ledscope", "chips"]


def test_an_output_is_assumed_where_an_alternative_would_light_it_otherwise():
    halved = BY_HAND.format("lambda v: v / 512")
    text = "from ledscope import chipkit\n" + CHIP_FILE.replace(FACTOR, halved)
    Path("twin.py").write_text(text.replace('"glow9"', '"twin9"'))
    Path("one.bus").write_text("w@0x68 0 0; w@0x68 1 0xff; w@0x68 0x20 0x80 0*8; w@0x68 0x30 0xa5")
    analysis = ledscope.analyse("one.bus", chip_files=["glow9.py", "twin.py"])
    assert analysis.device().alternatives == ("twin9",)
    assert [analysis.output(name).assumed for name in ("OUT1", "OUT2")] == [True, False]
