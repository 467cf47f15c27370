"""Whether the traffic to one address fits a chip's register map and behaviour.

Other parts answer at the same addresses and have registers in the same places, while the firmware
under test may be faulty. So a chip is claimed on evidence that few others would give, and each
kind of misfit counts against it once, however often the firmware repeats it.
"""

from collections.abc import Iterable
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from ledscope.arrays import Column
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chipkit.datasheet import Datasheet, LookAlike
from ledscope.chipkit.i2c.evidence import MISFIT, RESET_WITH_ANY_VALUE, Evidence
from ledscope.chipkit.i2c.frames import written_bytes
from ledscope.chipkit.i2c.sweeps import Sweeps, written_spans
from ledscope.chipkit.light import RegisterHistory
from ledscope.chipkit.model import Fit
from ledscope.chipkit.registers import Register

SAMPLE = 600  # messages from the start, and as many spread over the rest
_IN_A_ROW = 4  # of the later ones are taken together, so that data is seen with its update
STRONG_FIT = 6  # the score that traffic needs if it fits only once it is repaired or filtered
_MESSAGES_AT_ONCE = 1 << 14
_COMMON_REGISTERS = 0x14  # nearly every part has registers below this address
_USUAL_ADDRESSES = range(0x80)
_MOST_STRAYS = 4  # stray addresses, as one slip in a loop's bounds or base gives
_STRAY_SHARE = 0.8  # stray addresses for each valid one; more are no slip, but a larger part
_FEWEST_POINTS = 3  # one or two registers, written validly, would suit many other parts
_TELLING_UPDATES = 3  # updates after new data, which show a chip whatever value they have
# An EEPROM is deaf for 2 to 10 ms after each write. That is this many bytes even at 100 kHz.
_EEPROM_REST = 22
_SMALL_MAP = 0x20  # bytes; a page or two written to any memory covers a map of this size


class _MessageSample:
    """What is looked at of one address's traffic. It is the same for every chip that is tried."""

    def __init__(self, messages: MessageTable[I2cMessage]) -> None:
        self.total = total = len(messages)
        self.spans: list[range] = []
        if total > 2 * SAMPLE:
            # One rare write may be all that rules a sibling out, so no write is left out of these.
            self.spans = written_spans(messages)
            groups = np.arange(SAMPLE, total, _IN_A_ROW * (total // SAMPLE))
            later = (groups[:, None] + np.arange(_IN_A_ROW)).ravel()
            messages = messages.take(np.concatenate((np.arange(SAMPLE), later[later < total])))
        self.messages = list(messages)


_samples: WeakKeyDictionary[MessageTable[I2cMessage], _MessageSample] = WeakKeyDictionary()


def _sample(messages: MessageTable[I2cMessage]) -> _MessageSample:
    sample = _samples.get(messages)
    if sample is None or sample.total != len(messages):
        sample = _samples[messages] = _MessageSample(messages)
    return sample


def _weigh(chip: Datasheet, messages: MessageTable[I2cMessage]) -> tuple[Evidence, Sweeps]:
    sample = _sample(messages)
    seen = Evidence(chip, sample.messages)
    return seen, Sweeps(seen, () if chip.registers.pages else sample.spans)


def _points(seen: Evidence) -> int:
    return len(seen.sound) + seen.wakes + seen.update_points + seen.reset_points


def _mostly_elsewhere(seen: Evidence) -> bool:
    """A larger part writes many registers that this chip lacks."""
    return sum(seen.strays.values()) > max(_MOST_STRAYS, _STRAY_SHARE * len(seen.stored))


def _lights_an_output(seen: Evidence, awake: bool = False) -> bool:
    """Whether some output is given a value, and each of its gates that starts closed is written.

    With `awake`, the shutdown register need not be.
    """
    chip = seen.chip
    defaults = RegisterHistory(np.frombuffer(chip.registers.defaults, np.uint8)[None], {})
    closed = [gate for gate in chip.gates if gate.fields and not defaults.share(gate).all()]
    closed = [gate for gate in closed if not (awake and gate is chip.shutdown)]
    return any(
        all(factor.fields[0].offset(output) in seen.stored for factor in (chip.pattern, *closed))
        for output in range(len(chip.outputs))
    )


def _takes_anything(chip: Datasheet) -> bool:
    """Whether most of the usual addresses take any value, so that writing them shows nothing."""
    held = (chip.registers.register_at(None, address) for address in _USUAL_ADDRESSES)
    return 2 * sum(bool(each and not each.reserved) for each in held) > len(_USUAL_ADDRESSES)


def _shows_chip(seen: Evidence, sweeps: Sweeps) -> bool:
    """The more of a driver's habits the traffic shows, the more mistakes it may have."""
    whole = len(seen.whole_blocks)
    points = _points(seen) + 2 * whole
    # Set-up alone counts if it reaches beyond the registers that every part has.
    setup = (seen.wakes or len(seen.sound) > 2) and any(
        r.stop > _COMMON_REGISTERS for r in seen.sound
    )
    if _takes_anything(seen.chip):
        setup = _lights_an_output(seen, awake=True)
    if seen.updates >= _TELLING_UPDATES and not seen.against:
        return True
    if points < _FEWEST_POINTS or not (seen.keyed_update or seen.keyed_reset or whole or setup):
        return False
    habits = (
        seen.wakes and _lights_an_output(seen),
        seen.keyed_update,
        max(0, seen.reset_points - RESET_WITH_ANY_VALUE),
        min(2 * max(0, seen.updates - 1), 6),
        2 * sum(block in seen.sound for block in sweeps.exact_blocks),
        whole,
    )
    return seen.against <= min(points - 2, sum(habits))


def _fills_a_memory(seen: Evidence) -> bool:
    """Whether the writes are one pass of equal steps, which does not stop at an update."""
    spans = list(seen.bursts)
    in_order = all(a.stop == b.start and len(a) == len(spans[0]) for a, b in pairwise(spans))
    in_order &= len(spans[-1]) <= len(spans[0])
    last = seen.chip.registers.at.get(spans[-1].stop - 1)
    return in_order and max(seen.bursts.values()) == 1 and not (last and last.loads)


def _rests_after_each_write(messages: MessageTable[I2cMessage]) -> bool:
    """Whether the firmware pauses after every write, as an EEPROM needs. False for a log."""
    columns = messages[:SAMPLE].columns
    writes = columns[columns["acked"] & ~columns["read"] & (columns["taken"] > 1)]
    byte_times = ((writes["end"] - writes["start"]) / (writes["taken"] + 1))[:-1]
    rests = writes["start"][1:] - writes["end"][:-1]
    return len(rests) > 0 and bool(((byte_times > 0) & (rests > _EEPROM_REST * byte_times)).all())


def _shows_small_chip(seen: Evidence, sweeps: Sweeps, rests: bool) -> bool:
    """Almost any write suits a small map, so only a driver's habits show the chip."""
    chip = seen.chip
    if not (seen.wakes or seen.written & chip.pattern_registers) or _fills_a_memory(seen):
        return False
    if (seen.replies and chip.registers.write_only) or sum(seen.strays.values()) > _MOST_STRAYS:
        return False
    frames = sum(seen.bursts.get(range(r.offset, r.stop), 0) for r in chip.pattern_registers)
    needed = {chip.registers.at[o] for f in chip.factors if f.fields for o in f.fields[0].offsets}
    needed -= {chip.shutdown_register}
    # A page that is saved to a memory may begin with the value that wakes, but ends anywhere.
    ends = {register.stop for register in chip.registers}
    wake_up = any(
        span.stop in ends and chip.registers.at.get(span.start) is chip.shutdown_register
        for span in seen.bursts
    )
    habits = (
        seen.wakes and wake_up,
        seen.sound | seen.all_ones >= needed
        or (seen.updates > 0 and _lights_an_output(seen, awake=True)),
        bool(sweeps.exact_blocks),
        frames > 1,
        seen.keyed_update and seen.reset_points > 0,
        min(seen.updates, _TELLING_UPDATES),
    )
    return sum(habits) - seen.against - rests >= 2


def fit(chip: Datasheet, messages: MessageTable[I2cMessage]) -> Fit | None:
    seen, sweeps = _weigh(chip, messages)
    if chip.registers.size <= _SMALL_MAP:
        shown = _shows_small_chip(seen, sweeps, _rests_after_each_write(messages))
    else:
        shown = _shows_chip(seen, sweeps)
    if not shown or _mostly_elsewhere(seen) or look_alike(chip.look_alikes, messages):
        return None
    return Fit(_points(seen) + sweeps.score - seen.against_values, leaning=sweeps.leaning)


def contradicts(chip: Datasheet, messages: MessageTable[I2cMessage]) -> bool:
    """Whether the traffic is too unlike the chip's to come from firmware with a mistake in it."""
    seen = Evidence(chip, _sample(messages).messages)
    impossible = seen.replies and chip.registers.write_only
    unlike = seen.against > max(MISFIT, _points(seen) - 1) or _mostly_elsewhere(seen)
    # Where any write suits the map, a mistake would be in the few registers that matter.
    unlike |= _takes_anything(chip) and seen.against > 0 and not (seen.wakes or seen.keyed_update)
    return impossible or unlike or look_alike(chip.look_alikes, messages) is not None


def fits_beyond_doubt(chip: Datasheet, messages: MessageTable[I2cMessage]) -> bool:
    """Whether the traffic alone names the chip, with no help from the address."""
    seen, sweeps = _weigh(chip, messages)
    swept = any(block.count > 3 for block in sweeps.exact_blocks)
    driven = seen.keyed_update and (seen.wakes or seen.keyed_reset)
    return swept and driven and not seen.against and chip.registers.size > _SMALL_MAP


def look_alike(parts: Iterable[LookAlike], messages: MessageTable[I2cMessage]) -> LookAlike | None:
    """The first of these parts that the traffic to one address is like."""
    address = messages[0].address if len(messages) else None
    if not (possible := [part for part in parts if address in part.addresses]):
        return None
    whole = (m for m in _sample(messages).messages[:SAMPLE] if m.ending is not Ending.OPEN)
    writes = [m.data[: m.taken] for m in whole if m.taken > 1 and not m.read]
    return next((part for part in possible if writes and part.matches(writes)), None)


def bytes_for(
    chip: Datasheet, register: Register, messages: MessageTable[I2cMessage]
) -> tuple[Column, Column]:
    """The offset and value of every byte that these messages write to a register."""
    size, selector = register.stop - register.offset, chip.registers.page_selector
    found, page = [(np.zeros(0, np.intp), np.zeros(0, np.uint8))], -1
    for first in range(0, len(messages), _MESSAGES_AT_ONCE):
        sent = written_bytes(messages[first : first + _MESSAGES_AT_ONCE])
        inside = sent.addresses - register.address
        wanted = (inside >= 0) & (inside < size)
        if register.page is not None and selector is not None:
            selects = sent.addresses == selector.address
            pages = np.append(page, sent.values[selects])
            wanted &= pages[selects.cumsum()] == register.page.number
            page = pages[-1]
        found.append((register.offset + inside[wanted], sent.values[wanted]))
    offsets, values = map(np.concatenate, zip(*found, strict=True))
    return offsets, values
