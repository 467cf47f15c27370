"""Reads a whole waveform: finds its pins, and decodes its buses."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ledscope.arrays import keep_freed_memory
from ledscope.board.board import Board
from ledscope.buses.names import find_channel
from ledscope.buses.pinout.find import find_pinout
from ledscope.buses.pinout.hints import Pinout
from ledscope.buses.pinout.survey import ROWS, Survey
from ledscope.buses.reader import AnyBus, BusReader
from ledscope.capture.base import Block, Waveform
from ledscope.errors import LedscopeError

BlockWatcher = Callable[[Block], None]  # is shown each block once, in order


class DecodedWaveform(NamedTuple):
    buses: list[AnyBus]
    pinout: Pinout
    first_tick: int
    end_tick: int
    active: int  # a bit for each channel that changes


def _decode(
    waveform: Waveform, pinout: Pinout, blocks: Iterable[Block]
) -> tuple[list[AnyBus], int]:
    readers = [BusReader(wiring, waveform.clock) for wiring in pinout.wirings]
    end = 0
    for block in blocks:
        end = block.end
        for reader in readers:
            reader.feed(block)
    return [reader.finish() for reader in readers], end


def decode_waveform(
    waveform: Waveform, board: Board, watch: BlockWatcher | None
) -> DecodedWaveform:
    for name in board.channels:
        find_channel(name, waveform.channels)  # a wrong name should not wait for a long read
    if board.glitch and not waveform.clock.timed:
        raise LedscopeError(f"{waveform.name} has no sample rate, so --glitch needs --rate")
    keep_freed_memory()
    survey, hints = Survey(channel.bit for channel in waveform.channels), board.pin_hints()

    def surveyed() -> Iterator[Block]:
        for block in waveform.blocks():
            survey.feed(block)
            if watch is not None:
                watch(block)
            yield block

    # The pins are worked out from the first stretch, so that one pass is usually enough.
    blocks, opening = surveyed(), []
    for block in blocks:
        opening.append(block)
        if survey.rows >= ROWS:
            break
    if not survey.rows:
        raise LedscopeError(f"{waveform.name} holds no samples: capture again")
    pinout, rows = find_pinout(waveform, hints, survey), survey.rows
    buses, end = _decode(waveform, pinout, chain(opening, blocks))
    if survey.rows > rows and not waveform.once:
        earlier, pinout = pinout, find_pinout(waveform, hints, survey)
        if pinout.wirings != earlier.wirings:
            buses, end = _decode(waveform, pinout, waveform.blocks())
    if pinout.unmet:
        raise LedscopeError(" ".join([pinout.unmet + ".", *pinout.note_texts]).rstrip("."))
    return DecodedWaveform(buses, pinout, int(survey.excerpt.times[0]), end, survey.active)
