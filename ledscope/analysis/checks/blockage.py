"""Reports light that a gate held off, with what closed the gate and how to open it."""

from collections.abc import Sequence
from typing import NamedTuple

from ledscope.analysis.checks.activity import was_set
from ledscope.analysis.cure import cure, in_turn, with_route
from ledscope.analysis.timeline import Timeline
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import READ, RESET
from ledscope.chipkit.light import OutputFactor, Role
from ledscope.chipkit.memory import UNKNOWN
from ledscope.findings import Severity
from ledscope.units import show_ranges

CODES = {
    Role.SHUTDOWN: "shutdown",
    Role.SWITCH: "outputs-disabled",
    Role.ENABLE: "outputs-disabled",
    Role.CURRENT: "zero-current",
}


class ClosedGate(NamedTuple):
    """A gate of one chip, at a moment when it is closed for some outputs."""

    timeline: Timeline
    model: AnyModel
    gate: OutputFactor
    position: int
    outputs: list[int]

    @property
    def offset(self) -> int:
        """Of the byte that holds the gate for the first of the outputs."""
        return self.position * self.model.size + self.gate.fields[0].offset(self.outputs[0])

    @property
    def origin(self) -> int | None:
        """None for a pin."""
        return self.model.live_origin[self.offset] if self.gate.fields else None

    @property
    def guessed(self) -> bool:
        return self.origin is not None and not self.timeline.journal.sure_of(self.origin)

    @property
    def lost(self) -> bool:
        """Whether it is only taken as closed because the chip probably lost power."""
        return self.origin == UNKNOWN and self.model.power_lost_at is not None

    @property
    def written(self) -> bool:
        return bool(self.gate.fields) and was_set(self.timeline, self.model, self.offset)

    @property
    def name(self) -> str:
        if not self.gate.fields:
            return self.gate.name
        chip, offset = self.timeline.chip, self.offset % self.model.size
        register = chip.registers.at[offset]
        where = register.name if register.per_output else chip.name_byte(offset)
        return f"{self.gate.name} in {where}"

    @property
    def value(self) -> str:
        gate = self.gate
        if not gate.fields:
            return gate.text(1 - gate.on[0])
        return gate.text(*(self.model.read(f, self.position, self.outputs[0]) for f in gate.fields))

    def describe_origin(self) -> str:
        """A sentence on where its value comes from."""
        origin, timeline = self.origin, self.timeline
        if origin is None:
            return ""
        if self.guessed:
            return (
                " That holds if the capture starts at power-on. If it was set earlier, all may be "
                "well: say which with --start."
            )
        if origin < 0:
            return " That is its power-on default."
        kinds, when = timeline.events.kinds[origin], timeline.events.starts[origin]
        how = "The reset" if kinds & RESET else "The read" if kinds & READ else "The write"
        verb = "showed that" if kinds & READ else "set that"
        return f" {how} at {timeline.clock.show_tick(int(when))} {verb}."

    def report(self, text: str, tick: int, severity: Severity, positions: Sequence[int]) -> None:
        """`text` has `{outputs}` where they are to be named."""
        timeline, chip, gate = self.timeline, self.timeline.chip, self.gate
        names = chip.outputs.describe(self.outputs)
        if len(positions) > 1:
            names += f" of chips {show_ranges(positions)}"
        steps = cure(self.model, self.position, self.outputs[0], [gate])
        if gate.fields:
            steps = with_route(timeline, steps)
        remedy = in_turn(steps)
        one_each = bool(gate.fields) and len(gate.fields[0].offsets) > 1 and len(self.outputs) > 1
        if one_each or (gate.fields and len(positions) > 1):
            remedy += ", and likewise for the others"
        fix = f"{remedy[0].upper()}{remedy[1:]}."
        if severity == "info":
            fix = f"None is needed if that is meant. Otherwise {remedy}."
        timeline.journal.add(
            CODES[gate.role],
            tick,
            text.replace("{outputs}", names) + self.describe_origin(),
            fix,
            key=(gate, severity == "info"),
            severity=severity,
            outputs=chip.output_names(self.outputs),
            device=timeline.labels[self.position] if len(positions) == 1 else None,
            cause=self._cause(tick),
        )

    def _cause(self, asked: int) -> str | None:
        """The code that explains why the gate was still closed when light was `asked` for."""
        journal, origin = self.timeline.journal, self.origin
        if origin is None:
            return None
        alarms = {each.code for each in journal.found if each.severity != "info"}
        if not self.written:
            if self.model.power_lost_at is not None and "state-lost" in alarms:
                return "state-lost"
            if self.offset in journal.wiped and "lost-to-reset" in alarms:
                return "lost-to-reset"
        # The write that would have opened it may have been refused.
        events, traffic = self.timeline.events, self.timeline.target.site.traffic
        since = events.effects[max(origin + 1, 0) : events.ends.searchsorted(asked)]
        return traffic.refusal_among(since, self.offset)
