"""What the side pins say, and which channels could be one."""

import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.buses.names import may_be_side_pin, spell_channel
from ledscope.buses.pinout.hints import SpareChannel
from ledscope.buses.reader import AnyBus
from ledscope.chipkit.events import READ
from ledscope.findings import Findings
from ledscope.findings.causes import CHIP_REPORTS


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
            text, routine = _explain_interrupt(group)
            findings.add(
                "interrupt",
                lows[0].start,
                text,
                "None is needed." if routine else None,
                severity="info" if routine else None,
                key=key,
                count=len(lows),
                ticks=(change.start for change in lows),
                device=group[0].label if len(group) == 1 else None,
            )


def _explain_interrupt(group: Sequence[Timeline]) -> tuple[str, bool]:
    """Why the chips on one INTB line pulled it low, and whether that is routine."""
    for finding in (finding for timeline in group for finding in timeline.journal.found):
        if finding.code in CHIP_REPORTS:
            return f"INTB went low. {finding.message}", False
    for timeline in group:
        if timeline.model.unused_open:
            return "INTB went low, but the chip reports only unused outputs as open.", True
        if routine := timeline.model.routine_interrupt():
            return f"INTB went low. {routine}", True
    return "INTB went low, and no status read in the capture shows why.", False


def unplaced_pins(analysis: Analysis, spare: Mapping[int, SpareChannel]) -> list[str]:
    """A side pin does nothing that gives it away, so these notes say which channels it could be.

    Unused channels are common. Only a single one that could darken the LEDs gives a finding.
    """
    spare = {b: spare[b] for b, name in analysis.channels if b in spare and may_be_side_pin(name)}
    notes = []
    for timeline in analysis.timelines:
        dark = {gate.pin: 1 - gate.on[0] for gate in timeline.chip.gates if gate.pin}
        for role, name in _missing_pins(timeline).items():
            # A channel that rests at the harmless level throughout would change nothing.
            bits = [
                b for b, each in spare.items() if each.moves or each.ends_high == dark.get(role)
            ]
            names = ", ".join(spell_channel(bit, analysis.channels) for bit in bits)
            if len(bits) == 1 and role in dark:
                only = spare[bits[0]]
                timeline.light_in_doubt |= only.pulses or only.ends_high == dark[role]
                _report_possible_gate(timeline, role, name, names, only)
            elif bits:
                notes.append(
                    f"Whether {name} was captured is ambiguous: it could be {names}, or none. It "
                    f"is taken as not captured; name it with --pin {role}=CHANNEL."
                )
    return list(dict.fromkeys(notes))


def _report_possible_gate(
    timeline: Timeline, role: str, pin: str, channel: str, spare: SpareChannel
) -> None:
    effect = "dimmed" if spare.pulses else "dark at times" if spare.moves else "dark throughout"
    timeline.journal.add(
        "ambiguous",
        timeline.journal.first_tick,
        f"{pin} is taken as not captured, but it could be {channel}. The LEDs would then be "
        f"{effect}.",
        f"If it is, add --pin {role}={shlex.quote(channel)}.",
        key=role,
    )


def _missing_pins(timeline: Timeline) -> dict[str, str]:
    """The name of each pin that would tell more, by role."""
    bus, side_pins = timeline.bus, timeline.chip.side_pins
    missing = {role: name for role, name in side_pins.items() if role not in timeline.pins}
    unwired = bus.reply_role and bus.wiring and bus.reply_role not in bus.wiring.pins
    if bus.reply_role and unwired and (timeline.events.kinds & READ).any():
        missing[bus.reply_role] = bus.reply_role.upper()
    return missing
