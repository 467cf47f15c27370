"""Whether the frames on one select line are for a chain of these chips, and how long it is."""

from collections import defaultdict

from ledscope.buses.spi.bus import meant_for_falling
from ledscope.buses.table import MessageTable, total_moves
from ledscope.capture.messages import Sampled, SpiFrame
from ledscope.chipkit.command_chain.frames import MIRROR, CommandSet
from ledscope.chipkit.model import Fit

_SAMPLE = 150  # frames that are looked at


def _meant(frame: SpiFrame, commands: CommandSet) -> Sampled:
    """The frame as its sender meant it, whichever edge the chip samples on."""
    first = meant_for_falling(frame.moves)
    readings = [frame.sampled(falling) for falling in (first, not first)]
    return max(
        readings, key=lambda sampled: commands.chain_of(sampled.mosi or b"", sampled.bits)[1]
    )


def fit(commands: CommandSet, frames: MessageTable[SpiFrame]) -> Fit | None:
    """If the frames do not fit as they were sent, two common mistakes are undone and they are
    tried again: a select line that toggles for each byte, and the lowest bit sent first.
    """
    latched = frames.columns["latched"][:_SAMPLE].nonzero()[0]
    frames = frames.take(latched) if len(latched) else frames[:1]
    sent = [(_meant(frame, commands), frame.begun) for frame in frames]
    if found := _fit(commands, sent, 0.5):
        return found
    falling = meant_for_falling(total_moves(frames))
    sent = [(frame.sampled(falling), frame.begun) for frame in frames]
    data = [sampled.mosi or b"" for sampled, _ in sent]
    if all(sampled.bits == 8 for sampled, _ in sent):  # the select line toggles for each byte
        return _fit(commands, _regrouped(commands, b"".join(data)), 1.5)
    mirrored = [
        (s._replace(mosi=d.translate(MIRROR)), b) for (s, b), d in zip(sent, data, strict=True)
    ]
    return _fit(commands, mirrored, 1.5)


def _regrouped(commands: CommandSet, stream: bytes) -> list[tuple[Sampled, bool]]:
    frames = []
    while command := commands.command(stream, 8):
        data, stream = stream[: 1 + command.size], stream[1 + command.size :]
        frames.append((Sampled(8 * len(data), data, None), bool(stream)))
    return [] if stream else frames


def _fit(commands: CommandSet, frames: list[tuple[Sampled, bool]], enough: float) -> Fit | None:
    votes: dict[int, float] = defaultdict(float)
    fitting = judged = telling = 0.0
    replying, reply_bits = False, 8 * commands.reply_size
    for (bits, mosi, _), begun in frames:
        data = mosi or b""
        if replying and bits % reply_bits == 0:
            votes[bits // reply_bits] += 1
            telling += 0.5
        chain, quality = commands.chain_of(data, bits)
        if replying or not (quality or begun):
            replying = False
            continue
        command = commands.command(data, bits)
        replying = quality == 1 and command is not None and command.read
        # A long frame with a known command is a faulty one of ours more likely than another's.
        judged, fitting = judged + 1, fitting + (quality or 0.5 * bool(command and bits > 64))
        if chain is None or command is None:
            continue
        votes[chain] += quality * (1 if command.size else 0.5)
        if command.register is not None and command.size:
            # Few other parts take 49 or 97 bytes after this one, or leave just these bits clear.
            clear = not int.from_bytes(data[1 : 1 + command.size]) & command.register.reserved
            telling += 1 if command.size > 8 or (clear and quality == 1) else 0.5 * quality
    if not votes or fitting < 0.4 * judged or telling < max(enough, fitting < judged):
        return None
    return Fit(fitting, max(votes, key=lambda chain: (votes[chain], chain)))
