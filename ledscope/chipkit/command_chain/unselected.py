"""Does the select line stick high part-way, while the firmware goes on sending?

Clocks outside the select are usually another part's. They are taken for this chain's only if they
are whole frames of its patterns, and come instead of those that it takes and not between them.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ledscope.arrays import Column, median
from ledscope.buses.spi.bus import SpiBus
from ledscope.capture.messages import Sampled
from ledscope.chipkit.command_chain.frames import LONG, Command, CommandSet, frame_lengths
from ledscope.chipkit.journal import Journal

_FEWEST_FRAMES = 2  # of one command; a single one may be all that a second chain ever gets
_MISSED_BEATS = 2  # times the usual wait for the next frame


def check_unselected_frames(bus: SpiBus, commands: CommandSet, journal: Journal) -> None:
    starts, ticks, bits = bus.messages.starts, bus.stray_ticks.values, bus.stray_bits.values
    if len(starts) < _FEWEST_FRAMES:
        return
    bounds = np.concatenate(([0], ticks.searchsorted(starts), [len(ticks)]))
    lost: list[int] = []
    for taken in (np.diff(bounds) > 8 * LONG).nonzero()[0].tolist():
        first, stop = bounds[taken : taken + 2]
        frames = dict(_frames(commands, bits[first:stop], len(journal.labels)))
        if not any(command.size > LONG for command in frames.values()):
            continue
        if not _breaks_the_rhythm(starts, taken) or _sets_up_another(list(frames.values())):
            return
        lost += ticks[first + np.array(list(frames))].tolist()
    if lost:
        journal.add(
            "clock-while-latched",
            lost[0],
            f"CS/LAT stays high through {len(lost)} frames that are like those before them. The "
            "chip takes bits only while it is low, so it took none of these.",
            "Check that the firmware still drives this pin, then its track and its probe. All is "
            "well if they are for a second chip, whose select line was not captured.",
            count=len(lost),
            ticks=np.array(lost),
            severity="warning",
        )


def _frames(commands: CommandSet, bits: Column, chain: int) -> Iterator[tuple[int, Command]]:
    """The first bit and the command of each whole frame, up to anything that is not one."""
    stream, at = np.packbits(bits[: len(bits) & ~7]).tobytes(), 0
    while at < len(stream) and (command := commands.by_code(stream[at])):
        for length in frame_lengths(command, chain).values():
            if commands.split(Sampled(length, stream[at : at + length // 8], None), chain).parts:
                break
        else:
            return
        yield 8 * at, command
        at += length // 8


def _breaks_the_rhythm(starts: Column, taken: int) -> bool:
    """Whether the chain's own frames stop after that many, for good or for a while."""
    if taken < _FEWEST_FRAMES:
        return False
    waits = np.diff(starts)
    return taken == len(starts) or bool(waits[taken - 1] > _MISSED_BEATS * median(waits))


def _sets_up_another(sent: list[Command]) -> bool:
    """A second chain is configured and given a pattern, where a running one gets more patterns."""
    return sent[0].size <= LONG or max(Counter(sent).values()) < _FEWEST_FRAMES
