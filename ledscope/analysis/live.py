"""Events as they happen, for a stream or a host that hands over a capture bit by bit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ledscope.analysis.board import Board, DeviceSpec
from ledscope.analysis.events import Event
from ledscope.analysis.identify import best_fit, make_target
from ledscope.analysis.pinout import find_pinout
from ledscope.analysis.pipeline import side_pins, start_of
from ledscope.analysis.timeline import Target, Timeline, merge
from ledscope.buses.reader import Bus, BusReader
from ledscope.buses.survey import ROWS, Survey
from ledscope.capture.base import Block, Channel, Clock, Waveform
from ledscope.chips.findings import Finding
from ledscope.chips.i2c import names_register, transactions
from ledscope.errors import LedscopeError


class _Follower:
    """The traffic to one address or select line."""

    def __init__(self) -> None:
        self.messages: list[Any] = []
        self.timeline: Timeline | None = None
        self.taken = 0  # messages that the timeline has
        self.pins_taken: list[int] = []
        self.tried = 0  # messages at the last attempt to identify it


class LiveBus:
    """Follows a bus whose `messages` and side pins keep growing.

    Traffic is held back until it shows which chip it is for. With `--start auto` a device is
    taken as running until its shutdown register is written, and as from power-on after that.
    """

    def __init__(self, bus: Bus, clock: Clock, board: Board, channels: Sequence[Channel] = ()):
        self.bus, self.clock, self.board, self.channels = bus, clock, board, list(channels)
        self._followers: dict[int | None, _Follower] = {}
        self._seen = 0

    @property
    def timelines(self) -> list[Timeline]:
        return [f.timeline for f in self._followers.values() if f.timeline is not None]

    @property
    def findings(self) -> list[Finding]:
        """Those that one message is enough for. The rest need the whole capture."""
        return [finding for timeline in self.timelines for finding in timeline.journal.found]

    def poll(self, final: bool = False) -> list[Event]:
        """The events since the last call."""
        for message in self.bus.messages[self._seen :]:
            address = message.address if self.bus.kind == "i2c" else None
            if address is not None or self.bus.kind != "i2c":
                self._followers.setdefault(address, _Follower()).messages.append(message)
        self._seen = len(self.bus.messages)
        events = [
            event
            for address, follower in self._followers.items()
            for event in self._advance(address, follower, final)
        ]
        return sorted(events, key=lambda event: event.item.start)

    def _claim(self, address: int | None, follower: _Follower, final: bool) -> Target | None:
        messages = self._joined(follower.messages)
        for spec in self.board.devices:
            chip = spec.chip
            placed = spec.address == address or (spec.address is None and address in chip.addresses)
            if chip.bus == self.bus.kind and placed and spec.bus in (None, self.bus.name):
                ready = final or spec.chain or address is not None or chip.model.fit(chip, messages)
                found = replace(spec, address=address)
                return make_target(found, self.bus, messages, "given") if ready else None
        best = best_fit(self.bus, address, messages)
        if best is None:
            return None
        return make_target(
            DeviceSpec(best[0], address, best[1].chain), self.bus, messages, "identified"
        )

    def _joined(self, messages: list[Any]) -> list[Any]:
        return list(transactions(messages)) if self.bus.kind == "i2c" else messages

    def _advance(self, address: int | None, follower: _Follower, final: bool) -> list[Event]:
        stop = len(follower.messages)
        if address is not None and not final and names_register(follower.messages[-1]):
            stop -= 1  # its read is still to come
        timeline = follower.timeline
        if timeline is None:
            if not final and stop <= follower.tried * 1.1:
                return []
            follower.tried = stop
            if (target := self._claim(address, follower, final)) is None:
                return []
            start = start_of(target, self.board.start)
            timeline = Timeline(target, self.clock, start, min(0, follower.messages[0].start))
        fresh = self._joined(follower.messages[follower.taken : stop])
        follower.taken, first = stop, len(timeline.items)
        if (
            timeline.start
            != start_of(replace(timeline.target, messages=fresh), self.board.start)
            == "power-on"
        ):
            earlier = timeline
            timeline = Timeline(earlier.target, self.clock, "power-on", earlier.journal.ticks[0])
            timeline.extend(earlier.items)
        tracks = side_pins(timeline.target, self.channels)
        taken = follower.pins_taken or [0] * len(tracks)
        timeline.extend(merge(fresh, (t[n:] for t, n in zip(tracks, taken, strict=True))))
        follower.timeline, follower.pins_taken = timeline, [len(track) for track in tracks]
        return [Event(timeline, index) for index in range(first, len(timeline.items))]


def follow(waveform: Waveform, board: Board) -> Iterator[list[Event]]:
    """The new events after each block. Blocks are held back until the pins are clear."""
    survey = Survey(channel.bit for channel in waveform.channels)
    held: list[Block] = []
    pairs: list[tuple[BusReader, LiveBus]] = []
    tried = 0

    def connect(final: bool) -> None:
        pinout = find_pinout(waveform, board, survey)
        if final and (pinout.unmet or not pinout.wirings):
            cause = pinout.unmet or "no bus was found in the stream: name its pins with --pin"
            raise LedscopeError(cause)
        for wiring in pinout.wirings:
            reader = BusReader(wiring, waveform.clock)
            pairs.append((reader, LiveBus(reader.bus, waveform.clock, board, waveform.channels)))
            for block in held:
                reader.feed(block)

    def poll(final: bool) -> list[Event]:
        events = [event for _, live in pairs for event in live.poll(final)]
        return sorted(events, key=lambda event: event.item.start)

    for block in waveform.blocks():
        for reader, _ in pairs:
            reader.feed(block)
        if not pairs:
            survey.feed(block)
            held = [*(b for b in held if len(b.times)), block]
            if survey.rows > tried * 1.1:
                tried = survey.rows
                connect(sum(len(b.times) for b in held) > 16 * ROWS)
        yield poll(False)
    if not survey.rows:
        raise LedscopeError(f"{waveform.name} holds no samples")
    if not pairs:
        connect(True)
    for reader, _ in pairs:
        reader.finish()
    yield poll(True)
