"""What the side pins say, and which channels could be one."""

from collections import defaultdict
from collections.abc import Sequence

from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.buses.names import may_be_side_pin, spell_channel
from ledscope.buses.reader import AnyBus
from ledscope.chipkit.events import READ
from ledscope.findings import Findings

_INTERRUPT_CAUSES = ("led-open", "led-short", "over-temperature", "iset-short")


def check_interrupts(bus: AnyBus, timelines: Sequence[Timeline], findings: Findings) -> None:
    sharing: dict[int, list[Timeline]] = defaultdict(list)  # chips may share one INTB line
    for timeline in timelines:
        if changes := timeline.pins.get("intb"):
            sharing[id(changes[0])].append(timeline)
    for key, group in sharing.items():
        changes = group[0].pins["intb"]
        # Low until the first message is only a board powering up.
        if len(changes) > 1 and len(bus.messages) and changes[1].start < bus.messages.starts[0]:
            changes = changes[1:]
        if lows := [change for change in changes if change.high < 1]:
            reports = (f for each in group for f in each.journal.found)
            cause = next((f.message for f in reports if f.code in _INTERRUPT_CAUSES), None)
            unexplained = "INTB went low, and no status read in the capture shows why."
            findings.add(
                "interrupt",
                lows[0].start,
                f"INTB went low. {cause}" if cause else unexplained,
                key=key,
                count=len(lows),
                device=group[0].label if len(group) == 1 else None,
            )


def unplaced_pins(analysis: Analysis, first_levels: int) -> list[str]:
    """A side pin does nothing that gives it away, so these notes say which channels it could be."""
    spare = [
        bit for bit, name in analysis.channels if may_be_side_pin(name) and not analysis.roles(bit)
    ]
    notes = []
    for timeline in analysis.timelines:
        dark = {gate.pin: 1 - gate.on[0] for gate in timeline.chip.gates if gate.pin}
        for role, name in _missing_pins(timeline).items():
            # A channel that rests at the harmless level throughout would change nothing.
            bits = [
                bit
                for bit in spare
                if analysis.active >> bit & 1 or first_levels >> bit & 1 == dark.get(role)
            ]
            if bits:
                names = ", ".join(spell_channel(bit, analysis.channels) for bit in bits)
                notes.append(
                    f"Whether {name} was captured is ambiguous: it could be {names}, or none. It "
                    f"is taken as not captured; name it with --pin {role}=CHANNEL."
                )
    return list(dict.fromkeys(notes))


def _missing_pins(timeline: Timeline) -> dict[str, str]:
    """The name of each pin that would tell more, by role."""
    bus, side_pins = timeline.bus, timeline.chip.side_pins
    missing = {role: name for role, name in side_pins.items() if role not in timeline.pins}
    unwired = bus.reply_role and bus.wiring and bus.reply_role not in bus.wiring.pins
    if bus.reply_role and unwired and (timeline.events.kinds & READ).any():
        missing[bus.reply_role] = bus.reply_role.upper()
    return missing
