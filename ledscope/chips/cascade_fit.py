"""Whether the frames on one select line are a cascade's, and how long it is."""

from collections import defaultdict
from collections.abc import Sequence

from ledscope.buses.spi import meant_for_falling, total_moves
from ledscope.capture.messages import Sampled, SpiFrame
from ledscope.chips.commands import MIRROR, REPLY, Grammar
from ledscope.chips.model import Fit
from ledscope.chips.registers import Register

_SAMPLE = 150  # frames that are looked at


def _meant(frame: SpiFrame, grammar: Grammar) -> Sampled:
    """The frame as its sender meant it, whichever edge the chip samples on."""
    first = meant_for_falling(frame.moves)
    readings = [frame.sampled(falling) for falling in (first, not first)]
    return max(readings, key=lambda sampled: grammar.chain_of(sampled.mosi or b"", sampled.bits)[1])


def fit(grammar: Grammar, frames: Sequence[SpiFrame]) -> Fit | None:
    """As sent or, failing that, as two classic mistakes would leave the frames."""
    frames = [frame for frame in frames[:_SAMPLE] if frame.latched] or frames[:1]
    sent = [(_meant(frame, grammar), frame.begun) for frame in frames]
    if found := _fit(grammar, sent, 0.5):
        return found
    falling = meant_for_falling(total_moves(frame.moves for frame in frames))
    sent = [(frame.sampled(falling), frame.begun) for frame in frames]
    data = [sampled.mosi or b"" for sampled, _ in sent]
    if all(sampled.bits == 8 for sampled, _ in sent):  # the select line toggles for each byte
        return _fit(grammar, _regrouped(grammar, b"".join(data)), 1.5)
    mirrored = [
        (s._replace(mosi=d.translate(MIRROR)), b) for (s, b), d in zip(sent, data, strict=True)
    ]
    return _fit(grammar, mirrored, 1.5)


def _regrouped(grammar: Grammar, stream: bytes) -> list[tuple[Sampled, bool]]:
    frames = []
    while command := grammar.command(stream, 8):
        data, stream = stream[: 1 + command.size], stream[1 + command.size :]
        frames.append((Sampled(8 * len(data), data, None), bool(stream)))
    return [] if stream else frames


def _fit(grammar: Grammar, frames: list[tuple[Sampled, bool]], enough: float) -> Fit | None:
    votes: dict[int, float] = defaultdict(float)
    fitting = judged = telling = 0.0
    replying = False
    for (bits, mosi, _), begun in frames:
        data = mosi or b""
        if replying and bits % (8 * REPLY) == 0:
            votes[bits // (8 * REPLY)] += 1
            telling += 0.5
        chain, quality = grammar.chain_of(data, bits)
        if replying or not (quality or begun):
            replying = False
            continue
        command = grammar.command(data, bits)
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


def writes(grammar: Grammar, register: Register, frames: Sequence[SpiFrame], chain: int) -> bool:
    """Whether any frame writes the register."""
    short = (frame for frame in frames if frame.bits <= 8 * chain * (1 + register.size))
    return any(
        command.register is register and not command.read
        for frame in short
        for command in grammar.read(_meant(frame, grammar), chain).commands
    )
