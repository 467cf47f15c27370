"""Whether the frames on one select line are for a chain of these chips, and how long it is."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ledscope.buses.spi.bus import meant_for_falling
from ledscope.buses.table import MessageTable, total_moves
from ledscope.capture.messages import Sampled, SpiFrame
from ledscope.chipkit.command_chain.frames import (
    FIFO_BITS,
    LONG,
    MIRROR,
    NEAR_MISS_SCORE,
    Command,
    CommandSet,
    nearest_length,
)
from ledscope.chipkit.model import Fit, likeliest_chains

_SAMPLE = 150  # frames that are looked at
_TELLING_AS_SENT = 0.5  # frames that few other parts would take
_TELLING_ONCE_MENDED = 1.5  # more are needed, since each guess is another chance to fit
_TELLING_BY_LENGTH = 0.4  # a short frame with undefined bits set; one alone may be any part's


class _Sent(NamedTuple):
    data: bytes
    bits: int
    begun: bool = True


def _meant(frame: SpiFrame, commands: CommandSet) -> Sampled:
    """The frame as its sender meant it, whichever edge the chip samples on."""
    falling = meant_for_falling(frame.moves)
    likely, other = frame.sampled(falling), frame.sampled(not falling)
    if likely.bits == 8 and commands.command(likely.mosi or b"", 8):
        return likely  # one command is often another, when it is read a bit late
    quality = commands.chain_of(likely.mosi or b"", likely.bits)[1]
    better = quality < 1 and commands.chain_of(other.mosi or b"", other.bits)[1] > quality
    return other if better else likely


def _sent(sampled: Sampled, frame: SpiFrame) -> _Sent:
    return _Sent(sampled.mosi or b"", sampled.bits, frame.begun)


def fit(commands: CommandSet, frames: MessageTable[SpiFrame]) -> Fit | None:
    """If the frames do not fit as they were sent, each common mistake in framing is undone in
    turn. The chip is then claimed all the same, and its model reports the mistake.
    """
    frames = frames[:_SAMPLE]
    if len(frames) > 1 and not (first := frames[0]).begun:
        # What the start of the capture leaves of a frame may be nearly another by chance.
        nearly = commands.chain_of(first.mosi or b"", first.bits)[1] == NEAR_MISS_SCORE
        frames = frames[1:] if nearly else frames
    if (latched := frames.columns["latched"]).any():
        frames = frames.take(latched)
    if found := _fit(commands, [_sent(_meant(f, commands), f) for f in frames], _TELLING_AS_SENT):
        return found
    falling = meant_for_falling(total_moves(frames))
    sent = [_sent(frame.sampled(falling), frame) for frame in frames]
    guesses = _mended(commands, sent, framed=bool(latched.any()))
    return next(
        filter(None, (_fit(commands, each, _TELLING_ONCE_MENDED) for each in guesses)), None
    )


def _mended(commands: CommandSet, frames: list[_Sent], framed: bool) -> Iterator[list[_Sent]]:
    # The select line never rises.
    if not framed:
        yield _as_one_stream(commands, frames)
    # The lowest bit is sent first.
    yield [frame._replace(data=frame.data.translate(MIRROR)) for frame in frames]
    # A padding byte comes before the command.
    if len({frame.data[:1] for frame in frames if frame.begun}) == 1:
        yield [_Sent(frame.data[1:], max(frame.bits - 8, 0), frame.begun) for frame in frames]
    # Padding comes after the data, or the select line rises too soon.
    if surplus := _usual_surplus(commands, frames):
        yield [_resized(frame, max(frame.bits - surplus, 0)) for frame in frames]
    # The select line rises inside each frame: after each byte or its command, or before its end.
    if framed:
        yield _as_one_stream(commands, frames)


def _as_one_stream(commands: CommandSet, frames: list[_Sent]) -> list[_Sent]:
    bits = (np.unpackbits(np.frombuffer(f.data, np.uint8))[: f.bits] for f in frames)
    pieces = commands.cut_stream(np.packbits(np.concatenate([np.zeros(0, bool), *bits])).tobytes())
    return [_Sent(piece, 8 * len(piece), piece is not pieces[-1]) for piece in pieces]


def _usual_surplus(commands: CommandSet, frames: list[_Sent]) -> int:
    """By how many bits the long frames are too long. Short ones would fit anything this way."""
    started = [(c, frame.bits) for frame in frames if (c := commands.command(*frame[:2]))]
    surpluses = Counter(bits - nearest_length(c, bits)[0] for c, bits in started if c.size > LONG)
    surplus = max(surpluses, key=surpluses.__getitem__, default=0)
    several_commands = len({command for command, _ in started}) > 1
    return surplus if several_commands and abs(surplus) <= FIFO_BITS else 0


def _resized(frame: _Sent, bits: int) -> _Sent:
    size = (bits + 7) // 8
    return _Sent(frame.data[:size].ljust(size, b"\0"), bits, frame.begun)


class _Evidence:
    """What a series of frames says for the chip, and for each length of chain."""

    def __init__(self, commands: CommandSet) -> None:
        self._commands = commands
        self._reply_is_next = False
        self.votes: dict[int, float] = defaultdict(float)
        self.written: dict[int, set[Command]] = defaultdict(set)  # in whole frames, by chain
        self.judged = 0  # frames
        self.fitting = 0.0  # of those
        self.telling = 0.0  # frames that few other parts would take

    def add(self, frame: _Sent) -> None:
        if self._reply_is_next:
            self._reply_is_next = False
            self._add_reply(frame.bits)
            return
        chain, quality = self._commands.chain_of(frame.data, frame.bits)
        if not quality and not frame.begun:
            return
        self.judged += 1
        if (command := self._commands.command(frame.data, frame.bits)) is None:
            return
        self._reply_is_next = quality == 1 and command.read
        # A long frame with a known command is a faulty one of ours more likely than another's.
        self.fitting += quality or (0.5 if frame.bits > 8 * LONG else 0)
        if chain is not None:
            self.votes[chain] += quality if command.size else quality / 2
            if quality == 1 and command.size:
                self.written[chain].add(command)
            self.telling += _how_telling(command, frame.data, quality)

    def _add_reply(self, bits: int) -> None:
        chain, rest = divmod(bits, 8 * self._commands.reply_size)
        if chain and not rest:
            self.votes[chain] += 1
            self.telling += 0.5


def _how_telling(command: Command, data: bytes, quality: float) -> float:
    """Few other parts take 49 or 97 bytes after such a command, or leave just these bits clear."""
    if command.register is None or not command.size:
        return 0
    clear = not int.from_bytes(data[1 : 1 + command.size]) & command.register.reserved
    if command.size > LONG or (clear and quality == 1):
        return 1
    return (0.5 if clear else _TELLING_BY_LENGTH) * quality


def _fit(commands: CommandSet, frames: list[_Sent], enough: float) -> Fit | None:
    evidence = _Evidence(commands)
    for frame in frames:
        evidence.add(frame)
    if evidence.fitting < evidence.judged:
        enough = max(enough, 1)
    if not evidence.votes or evidence.fitting < 0.4 * evidence.judged or evidence.telling < enough:
        return None
    chain, other = likeliest_chains(evidence.votes)
    # One routine that forgets the chain can outvote the rest, but several do not invent one.
    agreed = [n for n, each in evidence.written.items() if len(each) > 1]
    if max(agreed, default=0) > chain and chain not in agreed:
        chain, other = max(agreed), chain
    return Fit(evidence.fitting, chain, other_chain=other)
