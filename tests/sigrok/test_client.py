"""What libsigrokdecode's master branch and old Pythons demand, which sigrok-cli 0.7 does not."""

import ast
import importlib
import subprocess
import sys
import types

import pytest

import ledscope
from ledscope.analysis.events import KINDS
from ledscope.chipkit.registry import CHIPS
from ledscope.findings import SEVERITIES
from ledscope.sigrok.generate import decoder_folders
from ledscope.synth import draw
from tests.sigrok.host import DECODERS
from tests.support import ROOT

SOURCES = [*DECODERS.rglob("*.py"), *(ROOT / "ledscope/sigrok/client").glob("*.py")]


class Host:
    """Stands in for `sigrokdecode.Decoder`. Like master's, its `wait` tells of the end."""

    def register(self, kind):
        self.drawn = []

    def put(self, start, end, output, data):
        self.drawn.append((self.annotations[data[0]][0], data[1]))

    def has_channel(self, index):
        return (self.channels + self.optional_channels)[index]["id"] != "sout"

    def wait(self, conditions=()):
        skips = [self.samplenum + c["skip"] for c in conditions if "skip" in c]
        if min(skips, default=self.end) < (self.rows[0][0] if self.rows else self.end):
            self.samplenum = min(skips)
        elif self.rows:
            self.samplenum, self.pins = self.rows.pop(0)
        else:
            self.samplenum = self.end
            raise EOFError
        return self.pins


@pytest.fixture
def load(monkeypatch):
    host = types.SimpleNamespace(Decoder=Host, OUTPUT_ANN=0, SRD_CONF_SAMPLERATE=1)
    monkeypatch.setitem(sys.modules, "sigrokdecode", host)
    monkeypatch.syspath_prepend(DECODERS)
    monkeypatch.setenv("LEDSCOPE_PYTHON", sys.executable)
    return lambda name: importlib.import_module(name).Decoder


def test_the_decoders_in_the_repository_are_current():
    made = {
        DECODERS / name / file: content.decode()
        for name, files in decoder_folders(CHIPS, in_checkout=True).items()
        for file, content in files.items()
    }
    assert {path: path.read_text() for path in DECODERS.rglob("*.py")} == made, "run `make docs`"


def test_the_client_is_python_34():
    for path in SOURCES:
        ast.parse(path.read_text(encoding="ascii"), feature_version=(3, 4))
    check = [sys.executable, "-c", "import vermin; vermin.main()", "-p=1", "-t=3.4-", "--no-tips"]
    done = subprocess.run([*check, *SOURCES], capture_output=True, text=True)
    assert done.returncode == 0 and "3.4" in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize("chip", CHIPS, ids=lambda chip: chip.name)
def test_declarations_meet_the_rules_of_master(load, chip):
    decoder = load(chip.name)
    assert (decoder.api_version, decoder.id) == (3, chip.name)
    assert all(type(getattr(decoder, key)) is str for key in ("name", "longname", "license"))
    assert len(decoder.desc) <= 55 and decoder.desc.endswith(".")
    assert decoder.desc.startswith(f"{len(chip.outputs)}-channel")
    assert decoder.inputs == ["i2c" if chip.bus == "i2c" else "logic"] and decoder.outputs == []
    assert decoder.tags and decoder.tags == sorted(decoder.tags)
    assert all(callable(getattr(decoder, method)) for method in ("reset", "start", "decode"))

    classes, rows, options = decoder.annotations, decoder.annotation_rows, decoder.options
    pins = getattr(decoder, "channels", ()) + getattr(decoder, "optional_channels", ())
    assert all(type(each) is tuple for each in (classes, rows, options, pins, *classes, *rows))
    assert all(type(row[2]) is tuple for row in rows)
    assert sorted(index for row in rows for index in row[2]) == list(range(len(classes)))
    for names in (
        [each[0] for each in classes + rows],
        [each[1] for each in classes + rows],
        [each["id"] for each in options],
        [each["id"] for each in pins],
    ):
        assert len(set(names)) == len(names)
    assert all(pin.keys() == {"id", "name", "desc"} for pin in pins)
    for option in options:
        values = option.get("values", (option["default"],))
        assert type(values) is tuple and option["default"] in values
        assert {type(value) for value in values} in ({str}, {int})
    kinds = {"fault" if kind == "error" else kind for kind in KINDS if pins or kind != "pin"}
    assert kinds | set(SEVERITIES) <= {name for name, _ in classes}


def test_a_host_that_tells_of_the_end_gets_the_unfinished_frame(load, tmp_path):
    script = "channels CLOCK SIN LATCH OE\npin OE=1\nshift 1:16\nshift 3:16 strobe=none\npin OE=0"
    waveform, decoder = draw(script), load("is32fl3726a")()
    blocks = list(waveform.blocks())
    decoder.rows = [
        (int(tick), tuple(int(level) >> bit & 1 for bit in (0, 1, 2, 4, 3)))
        for block in blocks
        for tick, level in zip(block.times, block.levels, strict=True)
    ]
    decoder.end, decoder.options = blocks[-1].end, {}
    decoder.metadata(1, int(1 / waveform.clock.tick))
    decoder.start()
    with pytest.raises(EOFError):
        decoder.decode()

    (tmp_path / "same.bus").write_text(script)
    events = ledscope.analyse(tmp_path / "same.bus").events
    assert len(events) == 4
    ours = [labels[0] for kind, labels in decoder.drawn if kind in KINDS]
    assert sorted(ours) == sorted(event.text for event in events)
    for _, labels in decoder.drawn:
        assert sorted(set(labels), key=len, reverse=True) == labels


def test_reset_ends_the_process_and_starts_afresh(load, monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    decoder = load("is32fl3236a")()
    decoder.options = {}
    for _ in range(2):
        decoder.start()
        decoder.decode(0, 0, ["START", None])
        decoder.decode(1, 9, ["BITS", [[0x78 >> n & 1, 8 - n, 9 - n] for n in range(8)]])
        decoder.decode(9, 10, ["ACK", None])
        decoder.decode(11, 11, ["STOP", None])
        assert [kind for kind, _ in decoder.drawn] == ["probe"]
        assert started[-1].poll() is None
        decoder.reset()
        assert started[-1].poll() is not None
    assert len(started) == 2
