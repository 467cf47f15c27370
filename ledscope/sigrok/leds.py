"""The row of LED changes: what changed, and why LEDs that were asked for are dark."""

from collections.abc import Collection
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ledscope.analysis.devices import Device
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Floats, Mask
from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.describe import chain_prefix
from ledscope.chipkit.events import ERROR, UPDATE
from ledscope.chipkit.levels import instant, levels_of
from ledscope.chipkit.light import OutputFactor
from ledscope.chipkit.memory import UNKNOWN
from ledscope.sigrok.labels import Span, note
from ledscope.sigrok.protocol import Annotation
from ledscope.units import show_count, show_percent

_MOST_LEVELS = 64  # named in one label
_MOST_CHIPS = 4  # of a chain, whose dark LEDs are named in one label


class _Darkness(NamedTuple):
    """Why some outputs that were asked for are dark."""

    reasons: str
    gates: str  # just the names of the closed gates
    total: bool  # no output is lit


class LedRow:
    """For one chip or chain."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._chip = timeline, timeline.chip
        self._milliamps = timeline.chip.milliamps(timeline.spec.riset)
        self._unknown, self._assumed = b"", set[int]()  # as they were at the last look
        self.closed_gates = ""  # those that kept LEDs dark at the last look

    def _describe_level(self, level: float) -> str:
        if not level:
            return "off"
        if not self._milliamps:
            return show_percent(level)
        current = f"{level * self._milliamps:.3g} mA"
        return f"{show_percent(level)} ({current}){self._chip.current_remark}"

    def draw(
        self,
        span: Span,
        before: AnyModel,
        after: AnyModel,
        kinds: int,
        lead: str = "",
        closed_pins: Collection[str] = (),
    ) -> list[Annotation]:
        """`kinds` are those of the event, and `lead` names the device."""
        if before.live == after.live and not kinds & UPDATE:
            return []
        # A matrix's current depends on how many rows it scans.
        self._milliamps = self._chip.milliamps(self._timeline.spec.riset, bytes(after.live))
        old, new = (levels_of(self._chip, bytes(model.live)) for model in (before, after))
        # An update that was ignored asked for what is still staged.
        wanted = after.staged if kinds & (UPDATE | ERROR) == UPDATE | ERROR else after.live
        asked = instant(self._chip, bytes(wanted)).share(self._chip.pattern)
        dark = None
        if closed_pins or np.count_nonzero(asked) > np.count_nonzero(new):
            dark = self._darkness(after, asked, new, closed_pins)
        self.closed_gates = dark.gates if dark else ""
        labels = self._changes(after, old, new)
        if dark is None:
            return [note(*span, "led", lead + labels[0], *labels[1:])] if labels else []
        if labels and not dark.total:
            whole, brief = f"{lead}{labels[0]}; {dark.reasons}", f"{labels[1]}; {dark.reasons}"
            return [note(*span, "led", whole, brief, *labels[1:])]
        # A setting that changes no light is no occasion to say it all again.
        if not (labels or kinds & UPDATE or self._pattern_differs(before, asked)):
            return []
        first, brief = dark.reasons.partition("; ")[0], f"dark: {dark.gates}"
        return [note(*span, "dark", lead + dark.reasons, dark.reasons, first, brief, "dark")]

    def _pattern_differs(self, model: AnyModel, asked: Floats) -> bool:
        earlier = instant(self._chip, bytes(model.live)).share(self._chip.pattern)
        return bool((earlier != asked).any())

    def _changes(self, model: AnyModel, old: Floats, new: Floats) -> tuple[str, ...]:
        """Labels for the outputs whose level changed, if any did."""
        levels, outputs = new.ravel(), self._chip.outputs
        if not (changed := (old.ravel() != levels).nonzero()[0].tolist()):
            return ()
        groups: dict[tuple[int, float], list[int]] = {}
        for index, level in zip(changed, levels.take(changed).tolist(), strict=True):
            position, output = divmod(index, len(outputs))
            groups.setdefault((position, level), []).append(output)
        shown = list(groups.items())[:_MOST_LEVELS]
        chips = [
            chain_prefix(model, position)
            + ", ".join(
                f"{outputs.describe(indices)} {self._describe_level(level)}"
                for (_, level), indices in mine
            )
            for position, mine in groupby(shown, lambda group: group[0][0])
        ]
        long = "; ".join(chips) + (" ..." if len(groups) > len(shown) else "")
        if not self._assumed_outputs(model).isdisjoint(changed):
            long += " (assumed)"
        leds = show_count(len(changed), "LED")
        return long, f"{leds} changed, {np.count_nonzero(new)} lit", leds, str(len(changed))

    def _assumed_outputs(self, model: AnyModel) -> set[int]:
        """Counted through the whole chain."""
        unknown = (np.frombuffer(model.live_origin, np.intc) == UNKNOWN).tobytes()
        if unknown != self._unknown:
            self._unknown, size = unknown, len(self._chip.outputs)
            self._assumed = {
                position * size + output
                for position in range(model.count)
                for output in Device(self._timeline, position).state_at(0, model).assumed_outputs
            }
        return self._assumed

    def _darkness(
        self, model: AnyModel, asked: Floats, levels: Floats, closed_pins: Collection[str]
    ) -> _Darkness | None:
        registers, clauses, names = instant(self._chip, bytes(model.live)), [], []
        for gate in self._chip.gates:
            closed = gate.pin in closed_pins if gate.pin else registers.share(gate) == 0
            held: Mask = (asked > 0) & closed
            for position in np.flatnonzero(held.any(axis=1))[:_MOST_CHIPS].tolist():
                outputs = held[position].nonzero()[0].tolist()
                clauses.append(
                    f"{chain_prefix(model, position)}{self._chip.outputs.describe(outputs)} dark: "
                    + self._describe_gate(model, gate, position, outputs[0])
                )
                names.append(gate.name)
        if not clauses:
            return None
        total = bool(closed_pins) or not levels.any()
        return _Darkness("; ".join(clauses), ", ".join(dict.fromkeys(names)), total)

    def _describe_gate(
        self, model: AnyModel, gate: OutputFactor, position: int, output: int
    ) -> str:
        if gate.pin is not None:
            return f"{gate.name} is {gate.text(1 - gate.on[0])}"
        value = gate.text(*(model.read(field, position, output) for field in gate.fields))
        origin = model.live_origin[position * model.size + gate.fields[0].offset(output)]
        verb = "is" if self._timeline.journal.sure_of(origin) else "is assumed to be"
        return f"{gate.name} {verb} {value}"
