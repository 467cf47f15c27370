"""The traffic on one SPI select line."""

from collections.abc import Sequence
from dataclasses import replace

from ledscope.buses.shift.bus import ShiftTable, as_shifted
from ledscope.buses.spi.bus import SpiBus
from ledscope.capture.base import Ticks
from ledscope.capture.messages import SpiFrame
from ledscope.chipkit.command_chain.answers import AnsweringChain
from ledscope.chipkit.command_chain.unselected import check_unselected_frames
from ledscope.chipkit.journal import Journal
from ledscope.chipkit.model import Driver
from ledscope.chipkit.traffic import Place, Traffic, UnidentifiedDevice
from ledscope.findings import Findings
from ledscope.units import show_count

_FRAMES_LOOKED_AT = 1000


class SpiTraffic(Traffic[SpiFrame]):
    bus: SpiBus

    def unidentified(self, place: Place) -> UnidentifiedDevice | None:
        if (device := super().unidentified(place)) is None:
            return None
        frames = ShiftTable(as_shifted(self.bus.messages[:_FRAMES_LOOKED_AT]))
        if not (frames.columns["bits"] % 8).any():
            remark = "ambiguous: any SPI device, or a shift register latched by the select line"
            for chip in (chip for chip in self.chips.on_bus("shift") if chip.fit(frames)):
                return replace(device, remark=remark, option=f"--device {chip.name}")
        return device

    def check(
        self, drivers: Sequence[Driver[SpiFrame]], findings: Findings, shares_clock: bool
    ) -> None:
        bus = self.bus
        if not drivers:
            return
        if len(bus.messages) and bus.messages[0].mosi is None:
            drivers[0].recording.journal.add(
                "no-device",
                int(bus.messages.starts[0]),
                "The line that carries commands to this device is not known, so nothing about it "
                "was checked.",
                "Capture MOSI too, and name it with --pin mosi=CHANNEL.",
            )
        elif len(missed := bus.messages.starts[~bus.messages.columns["select_low"]]):
            _report_select_high(bus, missed, drivers[0].recording.journal)
        elif _ends_inside_bursts(bus):
            _report_early_select(bus, drivers[0].recording.journal)
        elif bus.rests_low and bus.stray_clocks >= 8 and not shares_clock:
            drivers[0].recording.journal.add(
                "clock-while-latched",
                bus.first_stray,
                f"{show_count(bus.stray_clocks, 'clock')} came while LAT was high. The chip takes "
                "bits only while it is low, so they were lost.",
            )
        elif bus.stray_clocks and not shares_clock:
            model, recording = drivers[0]
            assert isinstance(model, AnsweringChain)
            check_unselected_frames(bus, model.commands, recording.journal)


def _ends_inside_bursts(bus: SpiBus) -> bool:
    """Whether the clock runs on, at its usual pace, after the select line has risen."""
    period, ends = bus.usual_period, bus.messages.ends
    if period is None or bus.rests_low or bus.stray_clocks < len(ends):
        return False
    before = ends[ends <= bus.first_stray]
    soon = len(before) > 0 and bus.first_stray - before[-1] <= period
    return bool(soon and bus.stray_clocks > 2 * len(ends))  # a change of SPI mode gives one


def _report_early_select(bus: SpiBus, journal: Journal) -> None:
    """A frame that is one byte short can have the very length of the other cascade layout."""
    if not journal.has("frame-length"):
        journal.add(
            "frame-length",
            bus.first_stray,
            "CS/LAT rises while the clock is still running, so the chip misses the end of each "
            "frame, and may take the rest in the wrong places.",
            "Wait until the SPI unit is idle before raising it.",
            severity="warning",
        )


def _report_select_high(bus: SpiBus, starts: Ticks, journal: Journal) -> None:
    how, fix = "is high during each frame and low between them", "Make the select active low."
    if bus.wiring is not None and bus.wiring.select_stuck:
        how = "never goes low"
        fix = "Check that the firmware drives this pin, and that the probe is on the right one."
    journal.add(
        "clock-while-latched",
        int(starts[0]),
        f"CS/LAT {how}. The chip takes bits only while it is low, so it took none of these frames.",
        fix,
        count=len(starts),
        ticks=starts,
        severity="error",
    )
