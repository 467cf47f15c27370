"""Ways to read a drawing that share no code with the synthesiser."""

import subprocess
from bisect import bisect_left, bisect_right

import numpy as np

from ledscope.capture.samples import join
from ledscope.synth import draw, write_session


def whole(waveform):
    return join(list(waveform.blocks()))


def rows(waveform):
    block = whole(waveform)
    return block.times.tolist(), block.levels.tolist(), block.end


class Trace:
    """A script's edges. At the default rate a tick is a nanosecond."""

    def __init__(self, script, rate=10**9):
        waveform = draw(script, rate=rate)
        self.block = whole(waveform)
        self.bits = {name: bit for bit, name in waveform.channels}

    def line(self, name):
        return (self.block.levels >> self.bits[name] & 1).astype(int)

    def edges(self, name, to=None):
        line = self.line(name)
        changed = np.diff(line) != 0
        return self.block.times[1:][changed & (to is None or line[1:] == to)].tolist()

    def level(self, name, time):
        return int(self.line(name)[np.searchsorted(self.block.times, time, "right") - 1])

    def sampled(self, name, clock):
        return "".join(str(self.level(name, time)) for time in self.edges(clock, 1))


def shortest(earlier, later, strictly=False):
    """The least time from one of `earlier` to the next of `later`."""
    find = bisect_right if strictly else bisect_left
    return min(later[at] - time for time in earlier if (at := find(later, time)) < len(later))


def sigrok(path, *arguments):
    command = ["sigrok-cli", "-i", str(path), *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


def decoded(tmp_path, script, decoder, annotations):
    path = tmp_path / "drawn.sr"
    write_session(draw(script), path)
    output = sigrok(path, "-P", decoder, "-A", annotations)
    return [line.split(": ", 1)[1] for line in output.splitlines()]


def i2c(tmp_path, script, decoder="i2c"):
    """sigrok's reading, shortened: S, Sr, P, A, N, W3C for an address, and data in hex."""
    short = {"Start": "S", "Start repeat": "Sr", "Stop": "P", "ACK": "A", "NACK": "N"}
    short |= {"Address write": "W", "Address read": "R", "Data write": "", "Data read": ""}
    parts = (text.partition(": ") for text in decoded(tmp_path, script, decoder, "i2c=addr-data"))
    return " ".join(short[kind] + value for kind, _, value in parts if kind in short)
