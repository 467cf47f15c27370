"""What other hosts and old Pythons demand, which sigrok-cli 0.7 does not."""

import ast
import subprocess
import sys
from itertools import pairwise

import pytest

import ledscope
from ledscope.analysis.events import KINDS
from ledscope.chipkit.registry import CHIPS, Registry
from ledscope.findings import SEVERITIES
from ledscope.sigrok.generate import decoder_folders
from tests.chipkit.toy import TOY
from tests.sigrok.host import DECODERS
from tests.sigrok.imitation import decode, load, of_kind
from tests.support import ROOT, SAMPLES

SOURCES = [*DECODERS.rglob("*.py"), *(ROOT / "ledscope/sigrok/client").glob("*.py")]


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


@pytest.mark.parametrize("name", ["ledscope", *CHIPS.names])
def test_declarations_meet_the_rules_of_master(name):
    decoder = load(name)
    assert (decoder.api_version, decoder.id) == (3, name)
    assert all(type(getattr(decoder, key)) is str for key in ("name", "longname", "license"))
    assert len(decoder.desc) <= 55 and decoder.desc.endswith(".")
    stacked = name == "ledscope" or CHIPS.find(name).bus == "i2c"
    assert decoder.inputs == ["i2c" if stacked else "logic"] and decoder.outputs == []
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


def test_any_chip_gets_a_decoder_that_stands_alone(tmp_path):
    for file, content in decoder_folders(Registry([TOY]))["toy"].items():
        (tmp_path / "toy" / file).parent.mkdir(exist_ok=True)
        (tmp_path / "toy" / file).write_bytes(content)
    decoder = load("toy", folder=tmp_path)
    assert (decoder.name, decoder.inputs) == ("TOY", ["i2c"])
    assert [option["id"] for option in decoder.options] == ["address", "start"]


def test_only_errors_are_red_and_only_warnings_yellow_in_pulseview():
    decoder, hues = load("ledscope"), {}
    for row, (_, _, classes) in enumerate(decoder.annotation_rows):
        hues |= {decoder.annotations[n][0]: (120 + 20 * row + 55 * n) % 360 for n in classes}
    assert {name for name, hue in hues.items() if not 20 < hue < 320} == {
        "error",
        "fault",
        "faulty",
    }
    assert {name for name, hue in hues.items() if 20 < hue < 75} == {"warning", "worrying"}


@pytest.mark.parametrize("stem", ["is32fl3248-spi", "is32fl3248-vsb", "is32fl3726a"])
def test_pulseview_can_assign_the_channels_by_their_names(stem):
    analysis = ledscope.analyse(SAMPLES / f"{stem}-healthy.sr")
    decoder, pins = load(analysis.devices[0].chip), analysis.buses[0].wiring.pins
    for channel in decoder.channels + decoder.optional_channels:
        ours = channel["name"].lower()
        matches = [
            b for b, name in analysis.channels if name.lower() in ours or ours in name.lower()
        ]
        assert matches == ([pins[channel["id"]]] if channel["id"] in pins else [])


@pytest.mark.parametrize("flavour", ["master", "dsview"])
def test_a_host_that_tells_of_the_end_gets_the_unfinished_frame(script, flavour):
    capture = script(
        "channels CLOCK SIN LATCH OE\npin OE=1\nshift 1:16\nshift 3:16 strobe=none\npin OE=0"
    )
    events = ledscope.analyse(capture).events
    assert len(events) == 4
    ours = of_kind(decode(capture, "is32fl3726a", flavour), *set(KINDS) - {"error"})
    assert sorted(each.text for each in ours) == sorted(event.text for event in events)


def test_dsview_draws_what_the_others_do():
    capture = SAMPLES / "is32fl3248-chain-faulty.sr"
    usual = decode(capture, "is32fl3248")
    assert decode(capture, "is32fl3248", "dsview")[: len(usual)] == usual


def test_a_findings_labels_shorten_in_small_steps():
    drawn = decode(SAMPLES / "is31fl3205-faulty.sr", "ledscope")
    for finding in of_kind(drawn, "warning", "question"):
        sizes = [len(label) for label in finding.labels[1:-1]]
        assert all(longer < 3 * shorter for longer, shorter in pairwise(sizes)), finding.labels


def test_reset_ends_the_process_and_starts_afresh(monkeypatch):
    monkeypatch.setenv("LEDSCOPE_PYTHON", sys.executable)
    started, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    decoder = load("is32fl3236a", in_process=False)()
    decoder.options = {}
    for _ in range(2):
        decoder.start()
        decoder.decode(0, 0, ["START", None])
        decoder.decode(1, 9, ["BITS", [[0x78 >> n & 1, 8 - n, 9 - n] for n in range(8)]])
        decoder.decode(9, 10, ["ACK", None])
        decoder.decode(11, 11, ["STOP", None])
        assert [each.kind for each in decoder.drawn] == ["probe", "calm"]
        assert started[-1].poll() is None
        decoder.reset()
        assert started[-1].poll() is not None
    assert len(started) == 2
