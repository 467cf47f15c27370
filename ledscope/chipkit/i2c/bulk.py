"""Replays a run of plain writes and updates as arrays, with the same result as one at a time.

A write is plain if all it does is store its bytes or load staged ones: it is acknowledged whole,
it raises no finding, it leaves shutdown as it is, and it touches no register that the chip's model
watches.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ledscope.arrays import Column, Mask, leading, run_ends, run_starts
from ledscope.buses.table import MessageTable
from ledscope.capture.base import Ticks
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.events import UPDATE, WRITE, Effects
from ledscope.chipkit.i2c.cut_bursts import BUFFER_LIMITS
from ledscope.chipkit.i2c.frames import POINTER_SIZE, WrittenBytes, written_bytes
from ledscope.chipkit.i2c.pages import NO_PAGE, follow_pages
from ledscope.chipkit.memory import DEFAULT
from ledscope.chipkit.model import FEWEST_IN_BULK
from ledscope.chipkit.registers import PAGE_SIZE, Register, RegisterMap
from ledscope.chipkit.state import ChipState

_MOST_BYTES = 1 << 14  # in one run, which bounds the work of seeking to an event inside it
_NONE = -1

_ADDRESS = np.dtype(
    [
        ("plain", "?"),
        ("checked", "u1"),  # the bits that must be as in `expected` for a write to be plain
        ("expected", "u1"),
        ("offset", "u2"),
        ("register", "i2"),  # its number in the map
        ("updates", "?"),
        ("waits_for", "i2"),  # the number of its update register
    ]
)


class Stored(NamedTuple):
    """Bytes that the writes of a run store, each at a place among the bytes that were sent."""

    places: Column
    offsets: Column
    values: Column
    origins: Column


# From the bytes that were sent to the other bytes that they change at once.
SideEffects = Callable[[Stored], list[Stored]]


@lru_cache(maxsize=256)
def _address_table(
    registers: RegisterMap, page: int | None, watched: frozenset[Register]
) -> Column:
    """What a byte does at each address, derived from the registers' layouts."""
    numbers = {register: number for number, register in enumerate(registers)}
    table = np.zeros(PAGE_SIZE + 1, _ADDRESS)  # the last entry is for bursts that run off the end
    for run in registers.runs(page, 0, PAGE_SIZE):
        register, entries = run.register, table[run.address : run.address + run.size]
        if register is None or register.access == "R" or register.resets or register in watched:
            continue
        entries["plain"], entries["offset"] = True, np.arange(run.first, run.stop)
        entries["register"], entries["updates"] = numbers[register], bool(register.loads)
        update = registers.waits_for.get(register)
        entries["waits_for"] = _NONE if update is None else numbers[update]
        if not register.loads:
            entries["checked"] = list(run.reserved.to_bytes(run.size, "little"))
        elif register.key is not None:
            entries["checked"], entries["expected"] = 0xFF, register.key
    return table


@lru_cache(maxsize=64)
def _paged_table(registers: RegisterMap, watched: frozenset[Register]) -> Column:
    """The table of each page by its number, and last that of an unknown page."""
    pages = [*range(max(registers.pages) + 1), None]
    return np.stack([_address_table(registers, page, watched) for page in pages])


def _look_up(
    state: ChipState, page: int | None, watched: frozenset[Register], sent: WrittenBytes
) -> tuple[Column, Mask]:
    """What each byte does, and whether that is plain."""
    registers, lock = state.chip.registers, state.chip.registers.page_lock
    if registers.pages:
        unlocked = lock is not None and state.live[lock.offset] == lock.key
        number = page if page is not None and page in registers.pages else NO_PAGE
        pages, faulty = follow_pages(registers, sent, number, unlocked)
        entries = _paged_table(registers, watched)[pages, np.minimum(sent.addresses, PAGE_SIZE)]
        plain = entries["plain"] & ~faulty
    else:
        entries = _address_table(registers, None, watched).take(sent.addresses, mode="clip")
        plain = entries["plain"]
    plain = plain & (sent.values & entries["checked"] == entries["expected"])
    # Shutdown decides what the chip refuses, but much firmware repeats its wake-up in every frame.
    if (shutdown := state.chip.shutdown_register) is not None:
        for offset in range(shutdown.offset, shutdown.stop):
            settled = state.written(offset) and state.staged[offset] == state.live[offset]
            plain &= (entries["offset"] != offset) | (settled & (sent.values == state.live[offset]))
    return entries, plain


def _whole_writes(messages: MessageTable[I2cMessage]) -> int:
    """How many messages at the start are writes of data that were acknowledged to their end."""
    columns = messages.columns
    sizes = columns["data_size"]
    whole = columns["acked"] & ~columns["read"] & (columns["taken"] == sizes)
    whole &= (columns["spare_bits"] == 0) & (columns["lost"] == 0) & (sizes > POINTER_SIZE)
    # A burst that fills a buffer needs a closer look, unless the next one goes on from its end.
    full = (whole & (sizes >= min(BUFFER_LIMITS)) & (sizes <= max(BUFFER_LIMITS))).nonzero()[0]
    if len(full):
        pointers = messages.data.values.take(columns["data_at"], mode="clip").astype(np.intp)
        following = np.append(np.where(whole, pointers, _NONE), _NONE)[full + 1]
        whole[full] = following == pointers[full] + sizes[full] - POINTER_SIZE
    return leading(whole & (sizes.cumsum() <= _MOST_BYTES))


class _Stores(NamedTuple):
    """Bytes on their way into the registers, sorted by offset and then by time."""

    offsets: Column
    values: Column
    origins: Column
    rows: Column  # the moment, counted from the run's first, at which each goes live; or _NONE

    def where(self, which: Column) -> "_Stores":
        places = which.nonzero()[0] if which.dtype == bool else which
        return _Stores(*(column.take(places) for column in self))

    def previous(self, column: Column, memory: Column) -> Column:
        """For each store, what the one before it left in that byte, or what `memory` holds."""
        previous = np.concatenate((column[:1], column[:-1]))
        firsts = run_starts(self.offsets).nonzero()[0]
        previous[firsts] = memory[self.offsets[firsts]]
        return previous

    def keep_last(self, values: Column, origins: Column) -> None:
        last = self.where(run_ends(self.offsets))
        values[last.offsets], origins[last.offsets] = last.values, last.origins


class _Run:
    """The data bytes of some plain messages, in the order in which they were sent."""

    def __init__(self, state: ChipState, sent: WrittenBytes, entries: Column, event: int) -> None:
        self._state, self._sent, self._entries, self._event = state, sent, entries, event
        self._firsts = (sent.indices == POINTER_SIZE).nonzero()[0]  # of each message
        self._lasts = np.append(self._firsts[1:], len(entries)) - 1
        # The live registers change at each update, and after each register that acts at once.
        ends_register = run_ends(entries["register"])
        ends_register[self._lasts] = True
        self._moments: Mask = entries["updates"] | (ends_register & (entries["waits_for"] == _NONE))

    def _stores(self, side_effects: SideEffects) -> tuple[_Stores, Column]:
        """Also gives the place of each among the bytes sent; _NONE if it was not one of them."""
        state, entries = self._state, self._entries
        next_moment = self._moments.cumsum() - self._moments
        rows = np.where(entries["waits_for"] == _NONE, next_moment, _NONE)
        parts = []
        for number, update in enumerate(state.chip.registers):
            if update.loads and len(updates := (entries["register"] == number).nonzero()[0]):
                staged = (entries["waits_for"] == number).nonzero()[0]
                rows[staged] = np.append(next_moment[updates], _NONE)[updates.searchsorted(staged)]
                parts.append(self._staged_before(update, int(next_moment[updates[0]])))
        places = (~entries["updates"]).nonzero()[0]
        origins = self._event + self._sent.messages
        parts.append(_Stores(entries["offset"], self._sent.values, origins, rows).where(places))
        stores = _Stores(*map(np.concatenate, zip(*parts, strict=True)))
        places = np.concatenate((np.full(len(stores.rows) - len(places), _NONE), places))
        sent = Stored(np.arange(len(entries)), entries["offset"], self._sent.values, origins)
        if others := side_effects(sent):
            causes, offsets, values, origins = map(np.concatenate, zip(*others, strict=True))
            more = _Stores(offsets.astype(np.uint16), values, origins, next_moment[causes])
            in_time = np.concatenate((places, causes)).argsort(kind="stable")
            stores = _Stores(*map(np.concatenate, zip(stores, more, strict=True))).where(in_time)
            places = np.concatenate((places, np.full(len(causes), _NONE)))[in_time]
        order = stores.offsets.argsort(kind="stable")
        return stores._replace(offsets=stores.offsets.astype(np.intp)).where(order), places[order]

    def _staged_before(self, update: Register, row: int) -> _Stores:
        """What is already staged goes live at the first update, unless it is written over."""
        spans = [np.arange(each.offset, each.stop, dtype=np.uint16) for each in update.loads]
        offsets = np.concatenate(spans)
        values = np.frombuffer(self._state.staged, np.uint8)[offsets]
        origins = np.frombuffer(self._state.origin, np.intc)[offsets]
        return _Stores(offsets, values, origins, np.full(len(offsets), row))

    def _count_repeats(self, stores: _Stores, places: Column) -> int:
        """The bytes of one message to one register are a repeat if it was told the same before."""
        state, sent = self._state, places != _NONE
        held = stores.previous(stores.values, np.frombuffer(state.staged, np.uint8))
        setter = stores.previous(stores.origins, np.frombuffer(state.origin, np.intc))
        same, written = np.zeros((2, len(self._entries)), bool)
        same[places.compress(sent & (stores.values == held))] = True
        written[places.compress(sent & (setter > max(DEFAULT, state.reset_by[0])))] = True
        possible = (same & written).take(self._firsts).nonzero()[0]
        firsts, lasts = self._firsts[possible], self._lasts[possible]
        registers, changes = self._entries["register"], (~same).nonzero()[0]
        unchanged = changes.searchsorted(firsts) == changes.searchsorted(lasts, "right")
        return int(np.count_nonzero(unchanged & (registers[firsts] == registers[lasts])))

    def apply(self, ticks: Ticks, side_effects: SideEffects) -> None:
        """`ticks` says when each byte took effect."""
        state = self._state
        stores, places = self._stores(side_effects)
        live = np.frombuffer(state.live, np.uint8)
        # Of several stores to one byte before the same moment, only the last goes live.
        last = run_ends(stores.offsets) | run_ends(stores.rows)
        loaded = stores.where(last & (stores.rows != _NONE))
        if (journal := state.journal) is not None:
            journal.repeated_writes += self._count_repeats(stores, places)
            flips = loaded.values ^ loaded.previous(loaded.values, live)
            changed = (flips != 0).nonzero()[0]
            # The rows of a run fit in 16 bits, which numpy sorts in linear time.
            changed = changed[loaded.rows[changed].astype(np.uint16).argsort(kind="stable")]
            journal.history.record_changes(
                ticks.compress(self._moments),
                loaded.rows[changed],
                loaded.offsets[changed],
                flips[changed],
            )
        stores.keep_last(
            np.frombuffer(state.staged, np.uint8), np.frombuffer(state.origin, np.intc)
        )
        loaded.keep_last(live, np.frombuffer(state.live_origin, np.intc))

    def effects(self) -> Effects:
        sizes = self._lasts + 1 - self._firsts
        updating = self._sent.messages.compress(self._entries["updates"])
        updates = np.bincount(updating, minlength=len(sizes))
        kinds = UPDATE * (updates > 0) | WRITE * (updates < sizes)
        first = self._entries["offset"][self._firsts]
        return np.array((kinds, first, first + sizes), np.int32).T


def replay_plain(
    state: ChipState,
    page: int | None,
    watched: frozenset[Register],
    messages: MessageTable[I2cMessage],
    event: int,
    side_effects: SideEffects,
) -> Effects | None:
    """Applies the plain writes at the start of `messages`, if there are enough to be worth it."""
    if (count := _whole_writes(messages)) < FEWEST_IN_BULK:
        return None
    sent = written_bytes(messages[:count])
    entries, is_plain = _look_up(state, page, watched, sent)
    if (plain := leading(is_plain)) < len(entries):
        if (count := int(sent.messages[plain])) < FEWEST_IN_BULK:
            return None
        stop = int(sent.messages.searchsorted(count))
        sent, entries = WrittenBytes(*(column[:stop] for column in sent)), entries[:stop]
    columns = messages.columns
    # A log may not say when each byte was acknowledged. It then counts at the message's end.
    ticks = columns["end"][sent.messages]
    stamped = sent.indices < columns["stamps_size"][sent.messages]
    stamps = columns["stamps_at"][sent.messages] + sent.indices
    ticks[stamped] = messages.stamps.values[stamps[stamped]]
    run = _Run(state, sent, entries, event)
    run.apply(ticks, side_effects)
    return run.effects()
