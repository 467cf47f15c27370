"""The traffic on a shift register's bus."""

from collections.abc import Sequence

from ledscope.buses.table import total_moves
from ledscope.capture.messages import ShiftFrame
from ledscope.chipkit.model import Driver
from ledscope.chipkit.traffic import Traffic
from ledscope.findings import Findings


class ShiftTraffic(Traffic[ShiftFrame]):
    def check(
        self, drivers: Sequence[Driver[ShiftFrame]], findings: Findings, shares_clock: bool
    ) -> None:
        frames, period = self.bus.messages, self.bus.usual_period
        # With under four samples a clock, a data change often shares a sample with an edge.
        if not drivers or period is None or period < 4 * findings.clock.resolution:
            return
        moves = total_moves(frames)
        if sum(moves) >= 2 and 4 * moves.on_rise > 3 * sum(moves):
            starts = frames.starts[frames.columns["on_rise"] > 0]
            drivers[0].recording.journal.add(
                "wrong-edge",
                int(starts[0]),
                "The data changes with the rising clock edge, on which the chip samples it. The "
                "chip may have taken each bit one place late.",
                "Use SPI mode 0 or 3, or set the data before raising the clock.",
                count=len(starts),
                severity="warning",
            )
