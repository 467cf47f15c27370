"""What the first pass over a capture records about one chip or chain."""

from collections.abc import Sequence
from typing import Generic, NamedTuple

import numpy as np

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


class Reset(NamedTuple):
    event: int
    tick: int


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
        self.labels = labels  # of each chip in the chain
        self.told_start = told_start  # the user said how the capture starts
        self.history = ChangeLog(len(labels), chip.registers.size)
        self.resets: list[Reset] = []
        self.wiped: dict[int, WipedByte] = {}  # by offset
        self.repeated_writes = 0

    @property
    def first_tick(self) -> int:
        return int(self.history.ticks[0])

    def sure_of(self, origin: int) -> bool:
        """Whether a value from there is more than a guess."""
        return origin >= 0 or (origin == DEFAULT and self.told_start)

    def changes_of(
        self, fields: Sequence[FieldLocation], position: int = 0
    ) -> tuple[Ticks, RegisterHistory]:
        """One chip at the start, and whenever a byte that holds one of these fields changed."""
        offsets = {
            offset
            for field in fields
            for output in range(len(field.offsets))
            for offset in field.masks(output)
        }
        rows = self.history.rows_changing(position, offsets)
        ticks = np.maximum.accumulate(self.history.ticks)[rows]
        return ticks, RegisterHistory(self.history.images(position, rows), {})


class Recording(NamedTuple, Generic[M]):
    """All that a chip's own checks can look at, once the capture has ended."""

    journal: Journal
    events: EventLog[M]
    bus: Bus[M]
    end: int  # the capture's last tick

    @property
    def messages(self) -> MessageTable[M]:
        return self.events.messages
