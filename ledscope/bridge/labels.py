"""Events, LED changes and findings as annotations, with labels from long to short."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ledscope.analysis.events import Event
from ledscope.analysis.timeline import Timeline
from ledscope.chips.cascade import CascadeModel
from ledscope.chips.description import Chip, Floats, View
from ledscope.chips.findings import Finding
from ledscope.chips.model import UNKNOWN, Access, Model
from ledscope.chips.registers import Field, Register
from ledscope.units import show_count, show_percent

Note = tuple[int, int, str, list[str]]  # start, end, annotation class and labels

_MOST_LEVELS = 64  # named in one label


class Cells(NamedTuple):
    """Where each data bit of a message lies."""

    starts: list[int]
    ends: list[int]

    def note(self, first: int, stop: int, kind: str, *labels: str) -> list[Note]:
        """Over those of these bits that are in the message."""
        first, stop = max(first, 0), min(stop, len(self.starts))
        return (
            [note(self.starts[first], self.ends[stop - 1], kind, *labels)] if first < stop else []
        )


def note(start: int, end: int, kind: str, *labels: str) -> Note:
    """Labels that are no shorter than the one before are left out."""
    kept = [labels[0]]
    for label in labels[1:]:
        if 0 < len(label) < len(kept[-1]):
            kept.append(label)
    return start, end, kind, kept


def finding_note(finding: Finding, start: int, end: int, lead: str = "") -> Note:
    words = f"{finding.code}: {lead}{finding.message}"
    return note(start, end, finding.severity, f"{words} {finding.fix}", words, finding.code, "!")


@lru_cache(maxsize=1 << 14)
def _fields(register: Register, value: int) -> list[tuple[Field, tuple[str, ...]]]:
    found = []
    for name, number in register.decode(value).items():
        field = register.fields[name]
        shown = f"{number:02X}" if field.width > 4 else str(number)
        words = field.words(number)
        found.append((field, (words, words.partition(" (")[0], shown)))
    return sorted(found, key=lambda pair: -pair[0].shift)


def _register_notes(model: Model, access: Access, cells: Cells, pointer: int) -> Iterator[Note]:
    register, output, value, read, position, first = access
    chip, bits = model.chip, 8 * register.size
    i2c = chip.bus == "i2c"
    if i2c:  # a burst may begin in the middle of a register
        floor, first = (
            first,
            first - 8 * max(0, pointer - register.address - output * register.size),
        )
    else:
        floor = first
    arrow, shown = "=" if read else "<-", register.hex(value)
    name = chip.name_register(register, output)
    long = f"{chip.name_register(register, output, True)} {arrow} "
    long += shown if register.trigger else model.value_words(register, value, position)
    owner = chip.output_names[output] if register.count > 1 else name
    chained = f"#{position} " * (model.count > 1)
    labels = chained + long, f"{chained}{name} {arrow} {shown}", f"{owner} {shown[2:]}", shown[2:]
    yield from cells.note(floor, first + bits, "register", *labels)
    placed = []
    for field, texts in _fields(register, value):
        low, high = field.shift, field.shift + field.width - 1
        # I2C sends the low byte first; every bus sends a byte's top bit first.
        places = (low ^ 7, high ^ 7) if i2c else (bits - 1 - low, bits - 1 - high)
        start, stop = min(places), max(places) + 1
        if i2c and low // 8 != high // 8:
            start, stop = start & ~7, stop + 7 & ~7
        placed += cells.note(max(floor, first + start), first + stop, "field", *texts)
    yield from sorted(placed)


def _shifted_notes(model: Model, accesses: list[Access], cells: Cells) -> Iterator[Note]:
    """A shift register has a bit for each output, and a word for each chip."""
    chip = model.chip
    for position, group in groupby(reversed(accesses), attrgetter("position")):
        bits, chained = list(group), f"#{position} " * (model.count > 1)
        for register, output, value, _, _, place in bits:
            name = chip.output_names[output]
            long = f"{chained}{name}={model.value_words(register, value)}"
            yield from cells.note(place, place + 1, "field", long, f"{name}={value}", str(value))
        word = f"{sum(bit.value << bit.output for bit in bits):0{(len(bits) + 3) // 4}X}"
        long = f"{chained}{chip.name_outputs(bit.output for bit in bits)} <- 0x{word}"
        span = bits[0].offset, bits[-1].offset + 1
        yield from cells.note(*span, "register", long, f"{chained}0x{word}", word)


def _heading_notes(event: Event, model: Model, taken: list[Access], cells: Cells) -> Iterator[Note]:
    """The bytes that say where the data goes: a register pointer, or commands."""
    item, chip = event.item, model.chip
    if chip.bus == "i2c" and item.acked and item.taken and not item.read:
        pointer = item.data[0]
        name = chip.name_byte(pointer)
        yield from cells.note(0, 8, "register", f"Pointer: {name}", f"{pointer:02X}h")
    elif isinstance(model, CascadeModel) and not model.awaited and item.latched:
        data, _, parts, *_ = model.take(item)
        used = {a.offset // 8 + byte for a in taken for byte in range(a.register.size)}
        for place in sorted(set(range(len(data))) - used) if parts else ():
            code, name = f"{data[place]:02X}", model.grammar.commands[data[place]].name
            labels = f"Command 0x{code}: {name}", name, code
            yield from cells.note(8 * place, 8 * place + 8, "register", *labels)


def _level_words(chip: Chip, level: float, riset: float | None) -> str:
    if not level:
        return "off"
    current = f" ({level * chip.milliamps(riset):.3g} mA)" if riset else ""
    return show_percent(level) + current


class Painter:
    """Remembers what has been drawn, since a device may be replayed from its start."""

    def __init__(self, name_devices: bool = False) -> None:
        """With `name_devices`, LED changes and findings say which address they are about."""
        self._name_devices = name_devices
        self._lit_until: dict[str, int] = {}
        self._counts: dict[tuple[str, str | None, float], tuple[int, tuple[str, ...]]] = {}

    def event(self, event: Event, cells: Cells) -> list[Note]:
        timeline, item = event.timeline, event.item
        model, accesses = timeline.accesses(event.index)
        notes = list(_heading_notes(event, model, accesses, cells))
        if timeline.chip.bus == "shift":
            notes += _shifted_notes(model, accesses, cells)
        else:
            pointer = timeline.touch(event.index)[1]
            for access in accesses:
                notes += _register_notes(model, access, cells, pointer)
        notes.sort(key=lambda each: each[0])
        text, kind = event.text, "fault" if event.kind == "error" else event.kind
        brief = text.partition(": ")[0] if not text.startswith("all ") else text.split(": ")[1]
        labels = text, brief, brief.partition(" <- ")[0], kind, kind[0].upper()
        return [*notes, note(item.start, item.end, kind, *labels)]

    def effects(self, timeline: Timeline) -> list[Note]:
        """The LED changes and findings since the last call."""
        return [*self._light(timeline), *self._findings(timeline)]

    def _prefix(self, timeline: Timeline, position: int = 0) -> str:
        address = timeline.target.spec.address
        if self._name_devices and address is not None:
            return f"0x{address:02X} "
        return f"#{position} " * (timeline.target.count > 1)

    def _light(self, timeline: Timeline) -> Iterator[Note]:
        ticks, label = timeline.journal.ticks, timeline.target.label
        first = len(ticks)
        while first > 1 and ticks[first - 1] > self._lit_until.get(label, -1):
            first -= 1
        if first == len(ticks):
            return
        self._lit_until[label] = max(ticks[first:])
        # Of the states within one event, only the last is drawn.
        rows = {_span(timeline, ticks[row]): row for row in range(first, len(ticks))}
        size, images = len(timeline.model.live), timeline.journal.images
        picked = b"".join(images[r * size : (r + 1) * size] for r in (first - 1, *rows.values()))
        view = View(np.frombuffer(picked, np.uint8).reshape(-1, timeline.model.size), {})
        levels = timeline.chip.light(view)[1].reshape(len(rows) + 1, timeline.target.count, -1)
        for span, before, after in zip(rows, levels, levels[1:], strict=False):
            if (before != after).any():
                yield note(*span, "led", *self._light_labels(timeline, before, after))

    def _light_labels(self, timeline: Timeline, before: Floats, after: Floats) -> tuple[str, ...]:
        chip, model, riset = timeline.chip, timeline.model, timeline.target.spec.riset
        groups: dict[tuple[int, float], list[int]] = {}
        changed = before != after
        for (position, output), level in zip(
            np.argwhere(changed).tolist(), after[changed].tolist(), strict=True
        ):
            groups.setdefault((position, level), []).append(output)
        shown = list(groups.items())[:_MOST_LEVELS]
        chips = [
            self._prefix(timeline, position)
            + ", ".join(
                f"{chip.name_outputs(outputs)} {_level_words(chip, level, riset)}"
                for (_, level), outputs in mine
            )
            for position, mine in groupby(shown, lambda group: group[0][0])
        ]
        long = "; ".join(chips) + " ..." * (len(groups) > len(shown))
        if UNKNOWN in model.live_origin and any(
            model.live_origin[position * model.size + address] == UNKNOWN
            and changed[position, list(outputs)].any()
            for position in {position for position, _ in groups}
            for address, outputs in chip.outputs_at.items()
        ):
            long += " (assumed)"
        count = int(changed.sum())
        leds = show_count(count, "LED")
        return long, f"{leds} changed, {np.count_nonzero(after)} lit", leds, str(count)

    def _findings(self, timeline: Timeline) -> Iterator[Note]:
        clock = timeline.clock
        for finding in timeline.journal.found:
            key = finding.code, finding.device, finding.time
            drawn, state = self._counts.get(key), (finding.count, finding.outputs)
            if drawn is not None and state[0] <= drawn[0] and state[1] == drawn[1]:
                continue
            self._counts[key] = state
            labels, lead = timeline.journal.labels, ""
            if finding.device in labels and (
                prefix := self._prefix(timeline, labels.index(finding.device))
            ):
                lead = f"{prefix.strip()}: "
            if drawn is None:
                yield finding_note(finding, *_span(timeline, clock.ticks(finding.time)), lead)
            else:
                # Repeats are folded, and only the first has words of its own.
                lead += f"Again, as at {clock.show(finding.time)}: " * (state[1] == drawn[1])
                yield finding_note(finding, timeline.items[-1].start, timeline.items[-1].end, lead)


def _span(timeline: Timeline, tick: int) -> tuple[int, int]:
    """The event that a moment falls in, or else the moment alone."""
    items = timeline.items
    place = bisect_left(items, tick, key=attrgetter("end"))
    if place < len(items) and items[place].start <= tick:
        if items[place].end == tick and place + 1 < len(items) and items[place + 1].start == tick:
            place += 1  # a repeated START belongs to the message that it opens
        return items[place].start, items[place].end
    return tick, tick
