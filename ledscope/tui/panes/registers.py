"""The selected chip's registers at the cursor: live beside staged, and field by field."""

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from ledscope.analysis.devices import Device, DeviceState, RegisterValue
from ledscope.chipkit.fields import Field
from ledscope.report.page import Line, Span, bold, dim
from ledscope.tui.canvas import MUTED, PLAIN, Canvas, Ink
from ledscope.tui.panes.base import Pane

if TYPE_CHECKING:
    from ledscope.tui.workspace import Workspace


class Row(NamedTuple):
    register: RegisterValue
    field: Field | None
    changed: bool


def _has_rows(register: RegisterValue) -> bool:
    """A register of the chip as a whole gets a row for each field, unless those are mere flags."""
    definition = register.definition
    return not definition.per_output and 1 < len(definition.fields) < 32


class RegistersPane(Pane):
    title = "Registers"
    hints = ("chip",)

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._before = lru_cache(maxsize=1)(self._make_before)
        self._rows = lru_cache(maxsize=1)(lambda state: list(self._list(state)))

    def _make_before(self, device: Device, event: int) -> DeviceState:
        return device.state_at(self.scene.cursor, device.timeline.before(event))

    def _list(self, state: DeviceState) -> Iterator[Row]:
        """Changed is against the moment before the chip's latest event."""
        timeline = state.device.timeline
        latest = int(timeline.events.ends.searchsorted(state.tick, "right")) - 1
        if latest + 1 < len(timeline.events) and timeline.events.starts[latest + 1] < state.tick:
            latest += 1  # one is under way
        earlier = self._before(state.device, max(latest, 0))
        pairs = zip(state.registers, earlier.registers, strict=True)
        for now, then in sorted(pairs, key=lambda pair: pair[0].definition.per_output):
            flipped = (now.value ^ then.value) | (_next(now) ^ _next(then))
            yield Row(now, None, bool(flipped))
            if _has_rows(now):
                for field in now.definition.fields.values():
                    yield Row(now, field, bool(flipped & field.mask))

    def caption(self) -> Line:
        rows = self._rows(self.scene.state())
        count = sum(row.changed and row.field is None for row in rows)
        changed = Span(f"  » {count} just changed" * bool(count), "accent")
        return [bold(self.scene.device.label), changed, dim("  ? assumed" * (len(self.tabs) > 2))]

    def fill(self, canvas: Canvas, y: int) -> None:
        state = self.scene.state()
        rows, stop = self._rows(state), canvas.width - 1
        name = 1 + 4 * (rows[0].register.address is not None)
        live = (
            name + max(len(r.field.name) + 2 if r.field else len(r.register.name) for r in rows) + 2
        )
        staged = live + max(2 * row.register.definition.size for row in rows) + 5
        waiting = (r.register.definition for r in rows if r.register.staged is not None)
        meaning = staged + max([8, *(2 * register.size + 4 for register in waiting)])
        for x, heading in ((name, "register"), (live, "live"), (staged, "staged")):
            canvas.put(x, y, heading, MUTED)
        canvas.put(meaning, y, "meaning", MUTED)

        changed = [number for number, row in enumerate(rows) if row.changed]
        keep = range(changed[0], changed[-1] + 1) if changed else None
        for line, number in enumerate(self.window(canvas, y + 1, len(rows), keep), y + 1):
            register, field, fresh = rows[number]
            if field is None:
                if register.address is not None:
                    canvas.put(1, line, f"{register.address:02X}h", MUTED)
                canvas.put(name, line, register.name, Ink(bold=not register.definition.per_output))
                now, later = (register.definition.hex(v) for v in (register.value, _next(register)))
                words = "" if _has_rows(register) else _meaning(register)
            else:
                canvas.put(name + 2, line, field.name)
                values = [
                    (v & field.mask) >> field.shift for v in (register.value, _next(register))
                ]
                now, later = (f"0x{v:02X}" if field.width > 4 else str(v) for v in values)
                words = field.meaning(values[0])
            x = canvas.put(live, line, now, PLAIN, stop)
            if register.source != "seen" and field is None:
                canvas.put(x, line, "?", Ink("cyan", bold=True), stop)
            canvas.put(staged, line, later * (later != now), Ink("yellow", bold=True), stop)
            canvas.put(meaning, line, words, MUTED, stop)
            if fresh:
                canvas.put(0, line, "»", Ink("accent"))
                canvas.tint(live - 1, min(meaning - 1, stop), line, "changed")


def _next(register: RegisterValue) -> int:
    return register.value if register.staged is None else register.staged


def _meaning(register: RegisterValue) -> str:
    """Its words, without the value that they open with."""
    words = register.words.removeprefix(register.definition.hex(register.value)).lstrip(": ")
    return words[1:-1] if words.startswith("(") and words.endswith(")") else words
