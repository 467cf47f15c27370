"""I2C. A START or STOP counts anywhere; SDA changing in the same sample as SCL is data."""

import numpy as np

from ledscope.arrays import Column, spread
from ledscope.buses.edges import Clocking, LineLevels, read_bits
from ledscope.buses.i2c.bus import STUCK, SUPPLY_DIP, Hold, I2cBus
from ledscope.buses.measurements import UNMEASURED, Measurements
from ledscope.buses.rows import Batcher, last_true
from ledscope.buses.table import ABSENT
from ledscope.buses.wiring import Wiring
from ledscope.capture.base import Clock, Levels, Ticks
from ledscope.capture.messages import Ending

_MOST_EMPTY = 10_000  # STARTs with no clock that are listed; noise on SDA gives millions
_STRIDE = 64  # edges; if so many pass within the patience, no level between them was held


def _setups(times: Ticks, scl: LineLevels, moved: Column) -> tuple[Ticks, Ticks]:
    """For each change of SDA that a rise of SCL follows at once: how soon, and when it rose."""
    rising = scl.changed & scl.high
    following = np.minimum(moved + ~rising.take(moved), len(times) - 1)
    rose = times.take(following)
    return np.where(rising.take(following), rose - times.take(moved), UNMEASURED), rose


class I2cDecoder(Batcher):
    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        self._scl, self._sda = wiring.pins["scl"], wiring.pins["sda"]
        super().__init__(1 << self._scl | 1 << self._sda)
        self.bus = I2cBus(wiring.name, wiring)
        self.measured = Measurements(clock.resolution)
        self._timed, self._scl_was_held = clock.timed, False
        self._supply_dip, self._stuck = clock.ticks(SUPPLY_DIP), clock.ticks(STUCK)
        # The last START or STOP, which stands in row 0 of the next batch.
        self._started = False
        self._since = 0
        self._free_for = UNMEASURED
        self._restart_setup = UNMEASURED
        self._any_condition = False
        self._empty = 0
        self._first_tick: int | None = None
        self._fell: dict[str, int] = {}

    def finish(self, end: int) -> None:
        super().finish(end)
        self.bus.holds.sort(key=lambda hold: (hold.start, hold.role))

    def _last_boundary(self, times: Ticks, levels: Levels, end: int) -> int | None:
        scl = levels & (1 << self._scl)
        found = last_true((scl[1:] & scl[:-1]) != 0)
        started = self._started if found is None else not levels[found + 1] & (1 << self._sda)
        if not started:  # whatever the lines do between messages need not be kept
            return len(levels) - 1
        return None if found is None else found + 1

    def _decode(self, times: Ticks, levels: Levels, end: int | None) -> None:
        scl, sda = LineLevels(levels, self._scl), LineLevels(levels, self._sda)
        self._note_first_clock(scl, times)
        self._note_holds("scl", scl, times, end)
        self._note_holds("sda", sda, times, end)

        numbers = (scl.high & ~scl.changed).take(sda.rows).nonzero()[0]  # among SDA's edges
        conditions = sda.rows.take(numbers)
        rows = np.concatenate(([0], conditions, [len(times)]))
        ticks = np.concatenate(([self._since], times.take(conditions), [end or 0]))
        starts = np.concatenate(([self._started], ~sda.high.take(conditions), [False]))
        # What led up to each condition: SCL high before it, or the idle since a STOP.
        lead = np.concatenate(([0], ticks[1:-1] - times.take(conditions - 1), [0]))
        after_start = np.concatenate(([False], starts[:-1]))
        free_for = np.where(after_start, UNMEASURED, ticks - np.concatenate(([0], ticks[:-1])))
        restart_setup = np.where(after_start, lead, UNMEASURED)
        free_for[0], restart_setup[0] = self._free_for, self._restart_setup
        if not self._any_condition:
            free_for[1] = UNMEASURED
        self._any_condition |= len(conditions) > 0
        self._started, self._since = bool(starts[-2]), int(ticks[-2])
        self._free_for, self._restart_setup = int(free_for[-2]), int(restart_setup[-2])

        opens = starts[: -2 if end is None else -1].nonzero()[0]
        if (empty := rows.take(opens + 1) == rows.take(opens) + 1).any():
            opens = opens[~empty | (self._empty + empty.cumsum() <= _MOST_EMPTY)]
            self._empty += int(empty.sum())
        if not len(opens):
            return
        closes = opens + 1
        began, ended = ticks.take(opens), ticks.take(closes)
        ending = starts.take(closes).astype(np.uint8)
        if closes[-1] == len(rows) - 1:
            ending[-1] = Ending.OPEN
        clock = Clocking(times, scl, rows.take(opens), rows.take(closes))
        self._read(clock, sda, began, ended, ending)

        rises, falls, into = clock.rises, clock.falls, self.measured
        clock.measure(into)
        bounds = np.concatenate(([0], numbers, [len(sda.rows)]))
        setups, rose = _setups(times, scl, sda.rows)
        into.add_least("setup", setups, rose, bounds.take(opens), bounds.take(closes))
        hold = falls.time(falls.first) - began
        into.add("start_hold", np.where(falls.count > 0, hold, UNMEASURED), began)
        into.add("start_setup", restart_setup.take(opens), began)
        into.add("bus_free", free_for.take(opens), began)
        stopped = (rises.count > 0) & (ending == Ending.STOP.value)
        into.add("stop_setup", np.where(stopped, lead.take(closes), UNMEASURED), ended)

    def _read(
        self, clock: Clocking, sda: LineLevels, start: Ticks, end: Ticks, ending: Column
    ) -> None:
        rises = clock.rises
        # The clock pulse that a START or STOP falls in carries no bit.
        bits = np.maximum(rises.count - (ending != Ending.OPEN.value), 0)
        listed, finished = (bits + 1) // 9, bits // 9
        places, offsets = spread(rises.first, listed, 9)
        words = np.append(read_bits(sda.high.take(rises.rows), places, 9), 1)
        first = offsets[:-1]

        head = words[first]
        read = (listed > 0) & (head & 2 != 0)
        acked = (finished > 0) & (head & 1 == 0)
        nacks = np.append((words & 1).nonzero()[0], len(words))
        first_nack = nacks[nacks.searchsorted(first + 1)] - first
        taken = np.where(read, finished, np.minimum(finished, first_nack)) - 1
        stamped = np.maximum(finished - 1, 0)  # the address has no stamp
        acks, stamp_offsets = spread(rises.first + 17, stamped, 9)
        table = self.bus.messages
        table.add_columns(
            start=start,
            end=end,
            address=np.where(listed > 0, head >> 2, ABSENT),
            read=read,
            acked=acked,
            data_at=table.data.extend((words >> 1).astype(np.uint8)) + first + 1,
            data_size=np.maximum(listed - 1, 0),
            taken=np.maximum(taken, 0),
            ending=ending,
            spare_bits=bits % 9,
            stamps_at=table.stamps.extend(rises.time(acks)) + stamp_offsets[:-1],
            stamps_size=stamped,
            pointer=ABSENT,
        )

    def _note_first_clock(self, scl: LineLevels, times: Ticks) -> None:
        self._first_tick = int(times[0]) if self._first_tick is None else self._first_tick
        if self.bus.first_clock is None and len(scl.rows):
            tick = int(times[scl.rows[0]])
            self.bus.first_clock = tick, tick - self._first_tick

    def _note_holds(self, role: str, line: LineLevels, times: Ticks, end: int | None) -> None:
        """Notes a line that is low for long, and one that the capture ends in."""
        if not self._timed:
            return
        # SDA is low through every run of zero bytes, so a short hold of it alone means nothing.
        with_scl = role == "scl" or self._scl_was_held or "scl" in self._fell
        patience = self._supply_dip if with_scl else self._stuck
        marks = [self._fell.get(role, times[0])], times.take(line.rows[::_STRIDE]), times[-1:]
        if np.diff(np.concatenate(marks)).max() > patience:
            # Low from the very start and then released is a board powering up.
            edges = times.take(line.rows)
            if role in self._fell:
                edges = np.concatenate(([self._fell[role]], edges))
            elif not line.high[0]:
                edges = edges[1:]
            fell, rose = edges[0:-1:2], edges[1::2]
            for index in (rose - fell > patience).nonzero()[0].tolist():
                self.bus.holds.append(Hold(role, int(fell[index]), int(rose[index]), True))
                self._scl_was_held |= role == "scl"
        if line.high[-1]:
            self._fell.pop(role, None)
            return
        if len(line.rows):
            self._fell[role] = int(times[line.rows[-1]])
        if end is not None:
            self.bus.holds.append(Hold(role, self._fell.get(role, int(times[0])), end, False))
