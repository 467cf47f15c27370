"""What the panes draw from: a capture's analysis, seen at the cursor."""

from contextlib import suppress
from functools import cache, cached_property, lru_cache

import numpy as np

from ledscope.analysis.devices import Device, DeviceState
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.analysis.why import Why, explain
from ledscope.buses.bus import ByteSpan
from ledscope.capture.base import Ticks
from ledscope.chipkit.events import UPDATE
from ledscope.errors import LedscopeError
from ledscope.tui.state.edges import Track
from ledscope.tui.state.feeds import EventFeed, Filter, MessageFeed
from ledscope.tui.state.findings import FindingList
from ledscope.tui.state.glow import GlowTrace
from ledscope.tui.state.playback import Playback
from ledscope.tui.state.selection import Selection
from ledscope.tui.state.viewport import Viewport

Lamps = tuple[tuple[int, ...], ...]  # each is one output, or a red, a green and a blue one
_MESSAGES_KEPT = 32  # about as many as a wide window can show byte by byte


class Scene:
    def __init__(
        self,
        analysis: Analysis,
        tracks: dict[int, Track],
        traces: list[GlowTrace],
        complete: bool = True,
    ) -> None:
        """A scene that is not `complete` shows a capture of which more is still to come."""
        self.complete = complete
        self.analysis, self.tracks, self.traces = analysis, tracks, traces
        self.clock, self.devices = analysis.clock, analysis.devices
        self.view = Viewport(self.clock, analysis.first_tick, analysis.end_tick)
        self.playback = Playback(self.view)
        self.selected = Selection(self.devices)

        # The bus's own lines first, and those that never change last.
        self.channels = sorted(
            analysis.channels, key=lambda c: (not analysis.roles(c.bit), not tracks[c.bit].count)
        )
        self.rgb = self._has_rgb_groups = any(device.rgb for device in self.devices)
        # A squeezed history fits all the LEDs into its pane, instead of scrolling.
        matrix = any(device.description.outputs.rows > 1 for device in self.devices)
        self.squeezed = len(self.devices) > 1 or matrix
        self.events = EventFeed(analysis, Filter(), folded=complete)
        self.messages = MessageFeed(analysis)
        self.findings = FindingList(analysis)
        self._model = lru_cache(maxsize=len(analysis.timelines))(Timeline.at)
        self._state = lru_cache(maxsize=len(self.devices))(self._make_state)
        self._glows = lru_cache(maxsize=len(self.devices))(lambda n, tick: traces[n].at(tick))
        self.byte_spans = lru_cache(maxsize=_MESSAGES_KEPT)(self._find_byte_spans)
        self._lamps = cache(self._make_lamps)
        self._why = lru_cache(maxsize=1)(explain)

    def continue_from(self, earlier: "Scene") -> None:
        """Takes over the user's place and choices from a scene that held less of the capture."""
        self.view.continue_from(earlier.view)
        self.playback.speed = earlier.playback.speed
        self.playback.playing = earlier.playback.playing
        channel = earlier.channels[earlier.selected.channel] if earlier.channels else None
        if channel is not None and channel in self.channels:
            self.selected.channel = self.channels.index(channel)
        self.selected.finding = max(0, min(earlier.selected.finding, len(self.findings) - 1))
        if [each.label for each in self.devices] == [each.label for each in earlier.devices]:
            self.selected.choose(earlier.selected.chip, earlier.selected.output)
            self.rgb, self.squeezed = earlier.rgb, earlier.squeezed
            if any(wanted := earlier.events.filter):
                with suppress(LedscopeError):  # a chip of that name has other registers now
                    self.events = EventFeed(self.analysis, wanted, self.events.folded)

    @cached_property
    def updates(self) -> Ticks:
        events = self.analysis.events
        return np.sort(events.end_ticks[events.kind_bits & UPDATE != 0])

    @property
    def device(self) -> Device:
        return self.selected.device

    def _make_state(self, device: Device, tick: int) -> DeviceState:
        return device.state_at(tick, self._model(device.timeline, tick))

    def state(self, device: Device | None = None) -> DeviceState:
        """Of the selected chip by default."""
        return self._state(device or self.device, self.view.cursor)

    def glows(self, chip: int) -> tuple[int, ...]:
        """How bright each of a chip's outputs looks at the cursor."""
        return self._glows(chip, self.view.cursor)

    def why(self) -> Why:
        return self._why(self.state(), self.selected.output)

    def _find_byte_spans(self, bus_number: int, place: int) -> list[ByteSpan]:
        """When each byte of a message was clocked. A transaction log does not say."""
        bus = self.analysis.buses[bus_number]
        if bus.wiring is None:
            return []
        clock = self.tracks[bus.wiring.pins[bus.clock_role]]
        return list(bus.byte_spans(bus.messages[place], clock))

    def lamps(self, device: Device) -> Lamps:
        """What the eye takes as one light: each RGB group, then each other output."""
        return self._lamps(device, self.rgb)

    def _make_lamps(self, device: Device, rgb: bool) -> Lamps:
        # Where no device declares RGB groups, every three outputs make one.
        named = device.rgb if self._has_rgb_groups else device.description.triples
        groups = list(named.values()) if rgb else []
        grouped = {index for group in groups for index in group}
        return (*groups, *((n,) for n in range(len(device.outputs)) if n not in grouped))


def lamp_name(device: Device, lamp: tuple[int, ...]) -> str:
    """What the board file calls an LED or an RGB group, if anything."""
    if len(lamp) == 1:
        return device.led_names.get(lamp[0], "")
    numbered = device.description.triples
    return next((k for k, group in device.rgb.items() if group == lamp and k not in numbered), "")


def short_label(device: Device) -> str:
    """Its address, or else its place in the chain."""
    return f"#{device.place}" if device.address is None else f"{device.address:02X}"
