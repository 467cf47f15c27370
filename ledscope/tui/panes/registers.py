"""The selected chip's registers at the cursor: live beside staged, and field by field."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from ledscope.analysis.devices import Device, DeviceState, RegisterValue
from ledscope.chipkit.fields import Field
from ledscope.report.page import Line, Span, bold
from ledscope.tui.canvas import MUTED, PLAIN, Canvas, Ink
from ledscope.tui.panes.base import Pane

_LONGEST_NAME = 26  # so that a matrix's long names leave room for the meanings
_FLAGS = 32  # a register with this many fields is a row of like flags


class Row(NamedTuple):
    register: RegisterValue
    field: Field | None
    changed: bool


def _has_rows(register: RegisterValue) -> bool:
    """A register of the chip as a whole gets a row for each field, unless those are flags."""
    definition = register.definition
    return not definition.per_output and 1 < len(definition.fields) < _FLAGS


class RegistersPane(Pane):
    title = "Registers"

    def forget(self) -> None:
        self._before = lru_cache(maxsize=1)(self._make_before)
        self._rows = lru_cache(maxsize=1)(lambda state: list(self._list(state)))

    def _make_before(self, device: Device, event: int) -> DeviceState:
        return device.state_at(self.scene.view.cursor, device.timeline.before(event))

    def _list(self, state: DeviceState) -> Iterator[Row]:
        """A row counts as changed if the chip's latest event changed it."""
        timeline = state.device.timeline
        latest = int(timeline.events.ends.searchsorted(state.tick, "right")) - 1
        if latest + 1 < len(timeline.events) and timeline.events.starts[latest + 1] < state.tick:
            latest += 1  # one is under way
        earlier = self._before(state.device, max(latest, 0))
        pairs = zip(state.registers, earlier.registers, strict=True)
        for now, then in sorted(pairs, key=lambda pair: pair[0].definition.per_output):
            flipped = (now.value ^ then.value) | (_after_update(now) ^ _after_update(then))
            yield Row(now, None, bool(flipped))
            if _has_rows(now):
                for field in now.definition.fields.values():
                    yield Row(now, field, bool(flipped & field.mask))

    def caption(self) -> Line:
        rows = self._rows(self.scene.state())
        count = sum(row.changed and row.field is None for row in rows)
        changed = Span(f"  » {count} just changed" if count else "", "accent")
        return [bold(self.scene.device.label), changed]

    def fill(self, canvas: Canvas, y: int) -> None:
        rows = self._rows(self.scene.state())
        columns = _columns(rows)
        for x, heading in zip(columns, ("register", "live", "staged", "meaning"), strict=True):
            canvas.put(x, y, heading, MUTED)
        changed = [number for number, row in enumerate(rows) if row.changed]
        keep = range(changed[0], changed[-1] + 1) if changed else None
        for line, number in self.visible_rows(y + 1, len(rows), keep):
            _draw_row(canvas, line, rows[number], columns)


def _columns(rows: list[Row]) -> tuple[int, int, int, int]:
    """Where the name, the live value, the staged one and the meaning start."""
    name = 1 if rows[0].register.address is None else 5
    longest = max(len(r.field.name) + 2 if r.field else len(r.register.name) for r in rows)
    live = name + min(longest, _LONGEST_NAME) + 2
    staged = live + max(2 * row.register.definition.size for row in rows) + 5
    waiting = (r.register.definition for r in rows if r.register.staged is not None)
    return name, live, staged, staged + max([8, *(2 * each.size + 4 for each in waiting)])


def _draw_row(canvas: Canvas, y: int, row: Row, columns: tuple[int, int, int, int]) -> None:
    (register, field, changed), (name, live, staged, meaning) = row, columns
    values, stop = (register.value, _after_update(register)), canvas.width - 1
    if field is None:
        if register.address is not None:
            canvas.put(1, y, f"{register.address:02X}h", MUTED)
        canvas.put(name, y, register.name, Ink(bold=not register.definition.per_output), live - 2)
        now, later = map(register.definition.hex, values)
        words = "" if _has_rows(register) else _without_number(register.words, now)
    else:
        canvas.put(name + 2, y, field.name)
        now, later = (field.number((value & field.mask) >> field.shift) for value in values)
        words = field.meaning((register.value & field.mask) >> field.shift)
    x = canvas.put(live, y, now, PLAIN, stop)
    if register.source != "seen" and field is None:
        canvas.put(x, y, "?", Ink("cyan", bold=True), stop)
    if later != now:
        canvas.put(staged, y, later, Ink("yellow", bold=True), stop)
    canvas.put(meaning, y, words, MUTED, stop)
    if changed:
        canvas.put(0, y, "»", Ink("accent"))
        canvas.tint(live - 1, min(meaning - 1, stop), y, "changed")


def _without_number(words: str, number: str) -> str:
    """A decoded value opens with the hexadecimal one, which has a column of its own here."""
    rest = words.removeprefix(number).lstrip(": ")
    return rest[1:-1] if re.fullmatch(r"\([^()]*\)", rest) else rest


def _after_update(register: RegisterValue) -> int:
    return register.value if register.staged is None else register.staged
