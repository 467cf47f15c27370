"""Reading a reply, whose bits may lie one clock earlier or later than expected.

The chip's output changes some time after a clock edge. Which clock a bit then falls in depends on
the SPI mode, the speed, and whether the first bit is ready before the first clock.
"""

from typing import NamedTuple

from ledscope.capture.base import Clock
from ledscope.capture.messages import SpiFrame
from ledscope.chipkit.registers import Register


class Alignment(NamedTuple):
    """Where in a frame the bits of a reply are steady."""

    falling: bool  # just before the falling edges, and not at the rising ones
    late: bool  # the first bit comes after the first rising edge, and not before it


AT_RISING = Alignment(falling=False, late=False)
AFTER_RISING = Alignment(falling=True, late=True)
_ALIGNMENTS = (AFTER_RISING, Alignment(True, False), AT_RISING, Alignment(False, True))
_FAST = 80e-9  # seconds a clock; an output's delay of about 30 ns then reaches the falling edge


def alignments(frame: SpiFrame, clock: Clock) -> list[Alignment]:
    """All of them, with those first that read the line farthest from where it changes.

    A short read-back may come out right by luck, even where the line is changing.
    """
    fast = clock.timed and clock.seconds(frame.end - frame.start) < _FAST * frame.bits
    return sorted(_ALIGNMENTS, key=lambda each: each.falling == fast)


def reply_bytes(frame: SpiFrame, alignment: Alignment) -> bytes:
    """Empty if the reply's line was not captured. A log has only the one reading."""
    if frame.miso is None or frame.falling is None:
        return frame.miso or b""
    count, _, data = frame.sampled(alignment.falling)
    data = data or b""
    # The line's level before each rising edge, and after the last.
    levels = f"{int.from_bytes(data):0{8 * len(data)}b}"[:count]
    if alignment.falling and not frame.ends.clock_starts_high:
        levels = str(int(frame.ends.miso_before)) + levels
    levels = levels.ljust(frame.bits + 1, str(int(frame.ends.miso_after)))
    bits = levels[alignment.late :][: frame.bits].ljust(8 * len(frame.miso), "0")
    return int(bits or "0", 2).to_bytes(len(frame.miso))


def depends_on_edge(frame: SpiFrame) -> bool:
    """Whether controllers that sample on different edges would get different replies."""
    return reply_bytes(frame, AT_RISING) != reply_bytes(frame, AFTER_RISING)


def steady_level(register: Register, value: int) -> int | None:
    """The level of a line that did not move during the whole of this reply."""
    return {0: 0, (1 << 8 * register.size) - 1: 1}.get(value)


def has_undefined_bits(register: Register) -> bool:
    return sum(field.width for field in register.fields.values()) < 8 * register.size
