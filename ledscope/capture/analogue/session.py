"""The analogue channels of a sigrok session: a 32-bit float of volts for each sample."""

from collections.abc import Callable, Iterator

import numpy as np

from ledscope.capture.analogue.digitise import (
    AnalogueChannel,
    add_channels,
    digitise,
    may_hold_a_bus,
    named_channels,
)
from ledscope.capture.analogue.store import SampleStore, check_length
from ledscope.capture.archive import Archive
from ledscope.capture.base import Block, Channel, Request, Waveform
from ledscope.capture.waveforms.rows import check_channels
from ledscope.errors import LedscopeError

_SAME_LENGTH = 0.1  # drivers stop their channels a little apart; more means another sample rate


def add_analogue(
    waveform: Waveform,
    request: Request,
    archive: Archive,
    channels: list[Channel],
    members_of: Callable[[Channel], list[str]],
) -> None:
    """Add the channels that the user named, or all of them if the logic channels hold no bus."""
    logic, logic_blocks = waveform.channels, waveform.blocks
    wanted = named_channels(request, channels, logic)
    if not wanted and may_hold_a_bus(logic_blocks()):
        return
    taken = {channel.bit for channel in logic}
    inputs = [
        AnalogueChannel(channel, samples)
        for channel in (wanted if len(logic) > 1 and wanted else channels)
        if channel.bit not in taken and len(samples := _samples(archive, members_of(channel)))
    ]
    if not inputs:
        if logic:
            return
        raise LedscopeError(f"{archive.path} holds no samples: capture again")
    check_channels(archive.path, inputs[-1].channel.bit + 1)
    waveform.traces = digitise(request, inputs, waveform.warnings)
    flips = {bit: (trace.starts_high, trace.flips) for bit, trace in waveform.traces.items()}
    count = min(len(each.samples) for each in inputs)

    def blocks() -> Iterator[Block]:
        """Past the end of one channel, the others would make up traffic."""
        idle = [Block(np.zeros(1, np.int64), np.zeros(1, np.uint8), count)]
        end = 0
        for block in add_channels(logic_blocks() if logic else idle, flips):
            kept, end = block.times < count, block.end
            yield Block(block.times[kept], block.levels[kept], min(end, count), block.done)
        if abs(end - count) > _SAME_LENGTH * count:
            waveform.warnings.append(
                "its logic and analogue channels differ in length, and may not share a sample rate"
            )

    waveform.channels = sorted(logic + [each.channel for each in inputs])
    waveform.blocks = blocks


def _samples(archive: Archive, members: list[str]) -> SampleStore:
    check_length(archive.path, sum(archive.members[name].file_size for name in members) // 4)
    samples = SampleStore()
    for name in members:
        for chunk in archive.chunks(name):
            samples.append(chunk)
    return samples
