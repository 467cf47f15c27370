"""Stands in for libsigrokdecode: its release, its master branch, or DSView's fork of it."""

import importlib.util
import json
import sys
import types
from contextlib import suppress
from typing import NamedTuple

import ledscope
from ledscope.analysis.pipeline import open_file
from ledscope.board.board import Board
from ledscope.capture.messages import Ending
from ledscope.sigrok.server import answers
from tests.sigrok.host import DECODERS


class Put(NamedTuple):
    start: int
    end: int
    kind: str
    labels: list[str]

    @property
    def text(self):
        return self.labels[0]

    @property
    def code(self):
        return self.text.split()[0].rstrip(":,?")


class Destroyed(BaseException):
    """The host has ended the decoder's thread."""


class Host:
    """Stands in for `sigrokdecode.Decoder`."""

    flavour = "release"
    _pins = None

    def register(self, kind):
        self.drawn = []

    def put(self, start, end, output, data):
        number, labels = data
        assert type(data) is list and 0 <= start <= end
        # DSView has a fixed array for the labels, and reads one that starts with @ as a number.
        assert 1 <= len(labels) <= 10 and not any(label.startswith("@") for label in labels)
        assert sorted(set(labels), key=len, reverse=True) == labels
        self.drawn.append(Put(start, end, self.annotations[number][0], labels))

    def has_channel(self, index):
        return self.wired[index] is not None

    def wait(self, conditions=()):
        if self.flavour == "dsview" and self._pins is not None:
            # DSView refills one tuple, which fails unless nothing else refers to it.
            assert sys.getrefcount(self._pins) == 2
        skips = [self.samplenum + c["skip"] for c in conditions if "skip" in c]
        if min(skips, default=self.total) < (self.rows[-1][0] if self.rows else self.total):
            self.samplenum = min(skips)
        elif self.rows:
            self.samplenum, self.level = self.rows.pop()
        else:
            self._run_out()
        self._pins = tuple(255 if bit is None else self.level >> bit & 1 for bit in self.wired)
        return self._pins

    def _run_out(self):
        if self.flavour == "master":
            self.samplenum = self.total
            raise EOFError
        if self.flavour == "dsview":
            self.last_samplenum = self.total
            self.end()
        raise Destroyed


class LinkInProcess:
    """The server without a process of its own, which would take longer than most tests."""

    def __init__(self):
        self._lines = []
        self._answers = answers(iter(self._lines.pop, None))

    def ask(self, question):
        self._lines.append(json.dumps(question).encode())
        answer = json.loads(json.dumps(next(self._answers)))
        assert "error" not in answer, answer
        return answer

    def close(self):
        pass


def load(name, in_process=True, folder=DECODERS):
    """A decoder's class. Its package is given another name, since one is called `ledscope`."""
    host = types.SimpleNamespace(Decoder=Host, OUTPUT_ANN=0, SRD_CONF_SAMPLERATE=1)
    spec = importlib.util.spec_from_file_location("decoder", folder / name / "__init__.py")
    package = importlib.util.module_from_spec(spec)
    sys.modules.update(sigrokdecode=host, decoder=package)
    try:
        spec.loader.exec_module(package)
        if in_process:
            sys.modules["decoder.client.rows"].Link = LinkInProcess
    finally:
        for each in [n for n in sys.modules if n.partition(".")[0] in ("decoder", "sigrokdecode")]:
            del sys.modules[each]
    return package.Decoder


def i2c_packets(messages):
    """What the stock decoder would give, with the bits spread evenly over each message."""
    for message in messages:
        yield message.start, message.start, ["START", None]
        if message.address is not None:
            values = [message.address << 1 | message.read, *message.data]
            clocks = 9 * len(values) + 2
            ticks = [
                message.start + (message.end - message.start) * n // clocks for n in range(clocks)
            ]
            for index, value in enumerate(values):
                at = ticks[1 + 9 * index :][:10]
                bits = [[value >> n & 1, at[7 - n], at[8 - n]] for n in range(8)]
                yield at[0], at[8], ["BITS", bits]
                if message.spare_bits != 8 or index < len(message.data):
                    acked = message.acked and index <= message.taken
                    yield at[8], at[9], ["ACK" if acked else "NACK", None]
        if message.ending is Ending.STOP:
            yield message.end, message.end, ["STOP", None]


def decode(capture, name, flavour="release", analysis=None, **options):
    """All that a decoder draws for a capture, on the pins that ledscope finds in it."""
    analysis = analysis or ledscope.analyse(capture)
    decoder = load(name)()
    decoder.flavour, decoder.options = flavour, options
    decoder.metadata(1, int(1 / analysis.clock.tick))
    decoder.start()
    if decoder.inputs == ["i2c"]:
        bus = next(bus for bus in analysis.buses if bus.kind == "i2c")
        for packet in i2c_packets(bus.messages):
            decoder.decode(*packet)
        if flavour == "dsview":
            decoder.end()
    else:
        _connect(decoder, capture, analysis.timelines[0].bus.wiring.pins)
        with suppress(Destroyed, EOFError):
            decoder.decode()
    return decoder.drawn


def _connect(decoder, capture, pins):
    pins = {"mosi": pins.get("sin"), "sin": pins.get("mosi")} | pins
    pins = {"cs": pins.get("latch"), "latch": pins.get("cs")} | pins
    decoder.wired = [pins.get(each["id"]) for each in decoder.channels + decoder.optional_channels]
    blocks = list(open_file(capture, Board()).blocks())
    rows = [row for b in blocks for row in zip(b.times.tolist(), b.levels.tolist(), strict=True)]
    decoder.rows, decoder.total = rows[::-1], blocks[-1].end


def of_kind(drawn, *kinds):
    return [each for each in drawn if each.kind in kinds]


def alarms(drawn):
    return of_kind(drawn, "warning", "error")
