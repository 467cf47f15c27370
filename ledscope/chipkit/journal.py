"""What the first pass over a capture records about one chip or chain."""

from collections.abc import Sequence
from typing import Generic, NamedTuple

import numpy as np

from ledscope.arrays import Column
from ledscope.buses.bus import Bus
from ledscope.buses.table import M, MessageTable
from ledscope.capture.base import Clock, Ticks
from ledscope.chipkit.change_log import ChangeLog
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.events import EventLog
from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.light import RegisterHistory
from ledscope.chipkit.memory import DEFAULT
from ledscope.findings import Findings

NOTICEABLE_LAG = 0.1  # seconds; a shorter delay is taken as immediate by whoever watches
_MOST_SAMPLED = 4096  # images
_RECENT = 8  # messages that show how quickly one follows another
_BURST_GAP = 0.001  # seconds; a longer gap is a delay in the firmware, and not its pace
_SLOWEST_PACE = 0.02  # seconds; firmware that rests after every message does so for a tick or two
_FEWEST_GAPS = 3  # that show such a pace
_LEEWAY = 1.5  # times the gaps seen so far, since the next may be somewhat longer


class Reset(NamedTuple):
    event: int
    tick: int


class PowerLoss(NamedTuple):
    """A moment at which the chip probably lost its registers."""

    event: int
    since: int  # the tick at which the first sign of it showed
    evidence: str
    read_back: bool = False  # the chip itself showed its defaults


class WipedByte(NamedTuple):
    """A byte that the firmware had set, until a reset put its default back."""

    value: int
    written_by: int  # events
    reset_by: int


class Journal(Findings):
    """A device's findings, and the history of its registers.

    Later replays, such as for `state --at`, have no journal, so that nothing is recorded twice.
    """

    def __init__(
        self, chip: Datasheet, clock: Clock, label: str, labels: Sequence[str], told_start: bool
    ) -> None:
        super().__init__(clock, label, chip.codes)
        self._chip = chip
        self.labels = labels  # of each chip in the chain
        self.told_start = told_start  # the user said how the capture starts
        self.history = ChangeLog(len(labels), chip.registers.size)
        self.resets: list[Reset] = []
        self.power_losses: list[PowerLoss] = []
        self.wiped: dict[int, WipedByte] = {}  # by offset
        self.repeated_writes = 0

    @property
    def first_tick(self) -> int:
        return int(self.history.ticks[0])

    def sure_of(self, origin: int) -> bool:
        """Whether a value from there is more than a guess."""
        return origin >= 0 or (origin == DEFAULT and self.told_start)

    def images_between(self, first: int, stop: int, position: int = 0) -> RegisterHistory:
        """One chip's live registers from tick `first` until `stop`: all, or an even sample."""
        low, high = self.history.ticks.searchsorted([first, stop - 1], "right") - 1
        rows = np.arange(max(low, 0), high + 1, max(high - low, 0) // _MOST_SAMPLED + 1)
        return RegisterHistory(self.history.images(position, rows), {})

    def lit_between(self, first: int, stop: int, position: int = 0) -> bool:
        """Whether the registers gave any light in that time, whatever the side pins did."""
        return bool(self._chip.light(self.images_between(first, stop, position))[1].any())

    def _rows_changing(
        self, fields: Sequence[FieldLocation], position: int, outputs: Sequence[int] | None
    ) -> Column:
        offsets = {
            offset
            for field in fields
            for output in (range(len(field.offsets)) if outputs is None else outputs)
            for offset in field.masks(output)
        }
        return self.history.rows_changing(position, offsets)

    def change_ticks(
        self, fields: Sequence[FieldLocation], position: int, outputs: Sequence[int] | None = None
    ) -> Ticks:
        """The start, and whenever a byte changed that holds one of these fields of one chip."""
        rows = self._rows_changing(fields, position, outputs)
        return np.maximum.accumulate(self.history.ticks[rows])

    def changes_of(
        self, fields: Sequence[FieldLocation], position: int = 0
    ) -> tuple[Ticks, RegisterHistory]:
        """The same, with the chip's registers at those moments."""
        rows = self._rows_changing(fields, position, None)
        ticks = np.maximum.accumulate(self.history.ticks[rows])
        return ticks, RegisterHistory(self.history.images(position, rows), {})


class Recording(NamedTuple, Generic[M]):
    """All that a chip's own checks can look at, once the capture has ended."""

    journal: Journal
    events: EventLog[M]
    bus: Bus[M]
    end: int  # the capture's last tick
    riset: float | None = None

    @property
    def messages(self) -> MessageTable[M]:
        return self.events.messages

    def ends_busy(self) -> bool:
        """Whether the device's next message may have been about to come.

        The capture then ends during a message, in a gap no longer than those within a burst, or
        sooner than any message followed another.
        """
        last, clock = self.bus.messages[-_RECENT:], self.journal.clock
        if self.bus.wiring is None or not len(last):
            return False
        gaps = last.starts[1:] - last.ends[:-1]
        gaps = gaps[gaps > 0]
        idle = int(self.end - last.ends[-1])
        if not clock.timed:
            return bool(idle <= _LEEWAY * (gaps.min() if len(gaps) else 0))
        if not self._ends_within(NOTICEABLE_LAG):
            return False  # only other parts are busy
        if len(gaps) >= _FEWEST_GAPS and idle < gaps.min() <= clock.ticks(_SLOWEST_PACE):
            return True
        return bool(idle <= _LEEWAY * gaps[gaps <= clock.ticks(_BURST_GAP)].max(initial=0))

    def ends_at_once(self) -> bool:
        """Whether it ends so soon after the device's last message that it shows no delay."""
        timed = self.bus.wiring is not None and self.journal.clock.timed
        return timed and self._ends_within(_BURST_GAP)

    def _ends_within(self, seconds: float) -> bool:
        own = self.messages
        return bool(len(own) and self.end - own.ends[-1] <= self.journal.clock.ticks(seconds))
