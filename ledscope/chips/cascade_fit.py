"""Whether the frames on one select line are a cascade's, and how long it is."""

from collections import defaultdict
from collections.abc import Sequence

from ledscope.buses.spi import meant_for_falling
from ledscope.capture.messages import Sampled, SpiFrame
from ledscope.chips.commands import REPLY, Grammar
from ledscope.chips.model import Fit
from ledscope.chips.registers import Register

_SAMPLE = 150  # frames that are looked at


def _meant(frame: SpiFrame, grammar: Grammar) -> Sampled:
    """The frame as its sender meant it, whichever edge the chip samples on."""
    first = meant_for_falling(frame.moves)
    readings = [frame.sampled(falling) for falling in (first, not first)]
    return max(readings, key=lambda sampled: grammar.chain_of(sampled.mosi or b"", sampled.bits)[1])


def fit(grammar: Grammar, frames: Sequence[SpiFrame]) -> Fit | None:
    votes: dict[int, float] = defaultdict(float)
    fitting = judged = telling = 0.0
    replying = False
    for frame in frames[:_SAMPLE]:
        bits, data, _ = _meant(frame, grammar)
        if replying and bits % (8 * REPLY) == 0:
            votes[bits // (8 * REPLY)] += 1
            telling += 0.5
        chain, quality = grammar.chain_of(data or b"", bits)
        if replying or not frame.latched or not (quality == 1 or frame.begun):
            replying = False
            continue
        judged, fitting = judged + 1, fitting + quality
        command = grammar.command(data or b"", bits)
        replying = quality == 1 and command is not None and command.read
        if chain is not None and command is not None:
            votes[chain] += quality * (1 if command.size else 0.5)
            # Few other parts take frames of 49 or 97 bytes that start with this byte.
            telling += 1 if command.size > 8 else 0.5 * quality * bool(command.size)
    if not votes or fitting < 0.4 * judged or telling < (0.5 if fitting == judged else 1):
        return None
    return Fit(fitting, max(votes, key=lambda chain: (votes[chain], chain)))


def writes(grammar: Grammar, register: Register, frames: Sequence[SpiFrame], chain: int) -> bool:
    """Whether any frame writes the register."""
    short = (frame for frame in frames if frame.bits <= 8 * chain * (1 + register.size))
    return any(
        command.register is register and not command.read
        for frame in short
        for command in grammar.read(_meant(frame, grammar), chain).commands
    )
