"""Captures drawn from bus scripts, and the assertions that most tests make about them."""

import itertools
from dataclasses import replace

import numpy as np

from ledscope.analysis.pipeline import analyse_capture
from ledscope.board.options import make_board
from ledscope.capture.base import Block, Channel
from ledscope.capture.samples import join
from ledscope.synth import draw

# Each chip fully set up, with inaudible PWM and every output ready to light.
UP_3236 = "w@0x3c 0x4f 0; w@0x3c 0 1; w@0x3c 0x4b 1; w37@0x3c 0x26 1=; w@0x3c 0x25 0\n"
UP_3205 = "w@0x34 0 1; w@0x34 0x6e 0xff; w13@0x34 0x4d 0xff=\n"
UP_3265 = "w@0x41 0x3f 0xae; w@0x41 0 1\n"
UP_3248 = "spi 0x0e; spi 0x20 0x00000fffffff:48\n"


def captured(script):
    """As if an analyser had recorded it, so that its timing is judged."""
    return replace(draw(script), scripted=False)


def run(capture, **options):
    waveform = captured(capture) if isinstance(capture, str) else capture
    return analyse_capture(waveform, make_board(**options))


def codes(analysis):
    return {finding.code for finding in analysis.findings}


def alarms(analysis):
    return {finding.code for finding in analysis.findings if finding.severity != "info"}


def finding(analysis, code):
    found = [finding for finding in analysis.findings if finding.code == code]
    assert found, f"no {code} among {analysis.findings}"
    return found[0]


def levels(analysis, at=None):
    return [[output.level for output in device.outputs] for device in analysis.state(at).devices]


def texts(analysis):
    return [event.text for event in analysis.events]


def outcome(analysis):
    """All that a user would call the result."""
    return (
        [(device.chip, device.address, device.position) for device in analysis.devices],
        levels(analysis),
        [(finding.code, finding.time, finding.count) for finding in analysis.findings],
    )


def with_rows(waveform, times, words, end, **changes):
    return replace(waveform, blocks=lambda: iter([Block(times, words, end)]), **changes)


def recut(waveform, shares):
    """The same waveform in other blocks, each known up to the first row of the next."""
    times, words, end, _ = join(list(waveform.blocks()))
    cuts = [0, *sorted(1 + int(share * (len(times) - 1)) for share in shares), len(times)]
    ends = [*times.tolist(), end]
    blocks = [Block(times[a:b], words[a:b], ends[b]) for a, b in itertools.pairwise(cuts)]
    return replace(waveform, blocks=lambda: iter(blocks))


def scrambled(waveform, seed, company=()):
    """Channels named D0 and up in a random order, among `idle`, `noise`, `clock` or `slow` ones."""
    random = np.random.default_rng(seed)
    times, words, end, _ = join(list(waveform.blocks()))
    lines = []
    for bit, _ in waveform.channels:
        high = (words >> bit & 1).astype(np.int64)
        lines.append((high[0], times[1:][np.diff(high) != 0]))
    for kind in company:
        edges = {
            "idle": np.zeros(0, np.int64),
            "noise": np.unique(random.integers(1, end, 3000)),
            "clock": np.arange(7, end, max(3, end // 20_011)),
            "slow": np.arange(end // 9, end, end // 9 + 1),
        }[kind]
        lines.append((1, edges))
    times = np.unique(np.concatenate([times[:1], *(edges for _, edges in lines)]))
    words = np.zeros(len(times), np.uint32)
    for bit, (first, edges) in zip(random.permutation(len(lines)), lines, strict=True):
        words |= ((first + edges.searchsorted(times, "right") & 1) << bit).astype(np.uint32)
    channels = [Channel(bit, f"D{bit}") for bit in range(len(lines))]
    return with_rows(waveform, times, words, end, channels=channels)
