"""Findings about a bus as a whole: unanswered addresses, glitches and stuck lines."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from ledscope.analysis.identify import find_scans
from ledscope.analysis.timeline import Timeline
from ledscope.buses.edges import median
from ledscope.buses.i2c import Hold
from ledscope.buses.reader import STUCK, Bus
from ledscope.buses.spi import total_moves
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chips import CHIPS
from ledscope.chips.description import Chip
from ledscope.chips.findings import Findings, Severity
from ledscope.chips.i2c_faults import address_unfinished, write_only
from ledscope.units import show_count, show_time

_OWNERS = {address: chip for chip in CHIPS for address in chip.addresses}


def check_bus(
    bus: Bus,
    timelines: Sequence[Timeline],
    findings: Findings,
    drawn: bool,
    shares_clock: bool = False,
) -> None:
    if bus.kind == "i2c":
        _check_addresses(bus, timelines, findings)
        _check_holds(bus, timelines, findings)
    elif bus.kind == "shift" and timelines:
        _check_shift_edge(bus, timelines[0])
    elif bus.rests_low and timelines and bus.strays[1] >= 8 and not shares_clock:
        timelines[0].journal.add(
            "clock-while-latched",
            bus.strays[0],
            f"{show_count(bus.strays[1], 'clock')} came while LAT was high. The chip takes bits "
            "only while it is low, so they were lost.",
        )
    _check_named(timelines, findings)
    _check_glitches(bus, findings)
    _check_interrupts(bus, timelines, findings)
    if not drawn:
        _check_sampling(bus, findings)


def usual_period(bus: Bus) -> float | None:
    """Ticks a clock."""
    paces = bus.measured.paces if bus.measured else np.zeros(0)
    paces = paces[~np.isnan(paces)]
    return median(paces) if len(paces) else None


def _check_addresses(bus: Bus, timelines: Sequence[Timeline], findings: Findings) -> None:
    if all(message.acked for message in bus.messages):
        return
    scanned: set[int] = set()
    for run in find_scans(bus.messages):
        scanned.update(message.start for message in run)
        answered = ", ".join(f"0x{m.address:02X}" for m in run if m.acked) or "nothing"
        words = f"A scan of 0x{run[0].address:02X}-0x{run[-1].address:02X} found {answered}."
        findings.add("bus-scan", run[0].start, words)

    refused: dict[int, list[I2cMessage]] = defaultdict(list)
    acked: dict[int, int] = defaultdict(int)
    for message in bus.messages:
        if message.address is None:
            if message.spare_bits and message.ending is not Ending.OPEN and timelines:
                words = f"An address was cut after {show_count(message.spare_bits, 'bit')}."
                findings.add("truncated", message.end, words)
        elif message.acked:
            acked[message.address] += 1
        elif message.start not in scanned and not address_unfinished(message):
            refused[message.address].append(message)

    ours = {timeline.target.spec.address: timeline for timeline in timelines}
    for address, messages in refused.items():
        timeline = ours.get(address)
        if timeline is not None and write_only(timeline.chip):
            messages = [message for message in messages if not message.read]
        if not messages:
            continue
        if acked.get(address):
            if timeline is not None:
                _note_intermittent(timeline, messages, acked[address])
        elif chip := (timeline.chip if timeline else _OWNERS.get(address)):
            _note_absent(
                chip, messages, [a for a in acked if a in chip.addresses], timeline, findings
            )
        else:
            working = sum(acked.values()) > 3 * len(messages)
            _note_shifted(messages, {timeline.chip for timeline in timelines}, working, findings)


def _check_named(timelines: Sequence[Timeline], findings: Findings) -> None:
    """A device that the user named must not pass for want of traffic, or at a false address."""
    explained = any(finding.code.startswith("address-") for finding in findings.found)
    for timeline in timelines:
        chip, address, tick = timeline.chip, timeline.target.spec.address, timeline.journal.ticks[0]
        if address and address not in chip.addresses and address / 2 in chip.addresses:
            timeline.journal.add(
                "address-8bit",
                tick,
                f"The {chip.title} cannot have the address 0x{address:02X}, which is the 8-bit "
                f"form of its 0x{address // 2:02X}.",
                f"Use 0x{address // 2:02X} wherever a 7-bit address is meant.",
                severity="warning",
            )
        elif not (timeline.target.messages or explained):
            timeline.journal.add(
                "no-device",
                tick,
                "Nothing was sent to this device, so nothing about it was checked.",
                "Check its address and bus, and capture while the firmware talks to it.",
            )


def _strapping(chip: Chip, address: int) -> str:
    return chip.addresses.get(address, "a strapping that it does not have")


def _note_intermittent(timeline: Timeline, refused: list[I2cMessage], acked: int) -> None:
    address = refused[0].address or 0
    timeline.journal.add(
        "address-nack",
        refused[0].start,
        f"0x{address:02X} ({_strapping(timeline.chip, address)}) is intermittent: it was refused "
        f"{show_count(len(refused), 'time')} and acknowledged {acked:,}. What those transfers "
        "held never reached the chip.",
        "Check the ground, the supply, the pull-ups and that the address pin does not float. "
        "Send failed transfers again.",
        count=len(refused),
        # A log may count a timeout or lost arbitration as a refusal.
        severity="error" if timeline.target.bus.wiring else "warning",
    )


def _note_absent(
    chip: Chip,
    refused: list[I2cMessage],
    answering: list[int],
    timeline: Timeline | None,
    findings: Findings,
) -> None:
    address = refused[0].address or 0
    words = (
        f"Nothing ever acknowledged 0x{address:02X}. An {chip.title} answers there with "
        f"{_strapping(chip, address)}."
    )
    for other in answering[:2]:
        words += f" 0x{other:02X} ({chip.addresses[other]}) does answer."
    findings.add(
        "address-nack",
        refused[0].start,
        words,
        "Make the firmware's address and the strapping agree, and check the chip's supply.",
        key=address,
        count=len(refused),
        # Other parts use these addresses too.
        severity="error" if timeline else "warning",
        device=timeline.target.label if timeline else None,
    )


def _note_shifted(
    refused: list[I2cMessage], present: set[Chip], working: bool, findings: Findings
) -> None:
    address = refused[0].address or 0
    meant = [(address // 2, "twice")] * (address % 2 == 0)
    meant += [(address * 2, "half"), (address * 2 + 1, "half")]
    if address % 2 == 0 and (address or not present):  # 0x00 is also the general call
        meant.append((0x40 | address // 2, "the low seven bits of twice"))
    for real, relation in meant:
        if chip := _OWNERS.get(real):
            eight = relation != "half"
            findings.add(
                "address-8bit",
                refused[0].start,
                f"Nothing acknowledged 0x{address:02X}, which is {relation} 0x{real:02X}, an "
                f"address of the {chip.title}. The firmware probably gave "
                f"{'an 8-bit' if eight else 'a 7-bit'} address to a routine that takes "
                f"{'7' if eight else '8'} bits.",
                f"Pass 0x{real if eight else real * 2:02X} to the I2C routine.",
                key=address,
                count=len(refused),
                # On a bus that otherwise works, it may as well be another part that is not fitted.
                severity="info" if working and chip not in present else "warning",
            )
            return


def _check_holds(bus: Bus, timelines: Sequence[Timeline], findings: Findings) -> None:
    clock = findings.clock
    ours = {timeline.target.spec.address for timeline in timelines}
    holds = [hold for n, hold in enumerate(bus.holds) if n < 1000 or not hold.released]
    for hold in holds:
        patience = clock.ticks(STUCK)
        if not hold.released:
            period = usual_period(bus) or 0
            patience = min(patience, max(clock.ticks(0.001), int(100 * period)))
        place = bisect_right(bus.messages, hold.start, key=attrgetter("start")) - 1
        message = bus.messages[place] if place >= 0 else None
        inside = message if message and message.end > hold.start and message.address else None
        if _longest_silence(hold, inside) <= patience:
            continue
        others = [h for h in holds if h.role != hold.role and h.end - h.start > patience]
        together = any(h.start < hold.end and hold.start < h.end for h in others)
        if together and hold.role == "sda":
            continue
        severity: Severity = "warning" if hold.released else "error"
        if hold.role == "scl" and inside and inside.acked and inside.address not in ours:
            if hold.released or hold.end - hold.start < clock.ticks(4 * STUCK):
                continue  # another part stretching the clock, as sensors do
        elif together and message and not inside and not (hold.released and timelines):
            severity = "info"  # both lines falling between messages is the power going off
        line = "SCL and SDA" if together else hold.role.upper()
        words = f"{line} stayed low for {show_time(clock.seconds(hold.end - hold.start))}"
        words += "." if hold.released else ", to the end of the capture."
        fix = "Check the pull-ups and the supply, and look for a part that holds the clock."
        if hold.role == "sda":
            fix = "Check the pull-up. Free a part that holds SDA with nine clocks and a STOP."
        findings.add("bus-stuck", hold.start, words, fix, key=line, severity=severity)


def _longest_silence(hold: Hold, message: I2cMessage | None) -> int:
    """SDA is low through any run of zero bytes, which is no fault while they keep coming."""
    ticks = np.frombuffer(message.stamps if message else b"", np.int64)
    ticks = ticks[(ticks > hold.start) & (ticks < hold.end)]
    return int(np.diff(ticks, prepend=hold.start, append=hold.end).max())


def _check_glitches(bus: Bus, findings: Findings) -> None:
    clock = findings.clock
    for role, glitches in bus.glitches.items():
        assert bus.wiring is not None
        harmful = np.ones(len(glitches.ticks), bool)
        if role == "sda":  # it only counts while SCL is high
            harmful = glitches.levels & (1 << bus.wiring.pins["scl"]) != 0
        span = (bus.messages[0].start, bus.messages[-1].end) if bus.messages else (0, -1)
        harmful &= (glitches.ticks >= span[0]) & (glitches.ticks <= span[1])
        for chatter in (False, True):
            which = (glitches.edges % 2 == 1) == chatter
            if not which.any():
                continue
            shown = which & harmful if (which & harmful).any() else which
            places = ", ".join(clock.show_tick(t) for t in glitches.ticks[shown][:3].tolist())
            count, widest = int(which.sum()), clock.seconds(int(glitches.lengths[which].max()))
            what = "edge" if chatter else "pulse"
            findings.add(
                "glitch",
                int(glitches.ticks[shown][0]),
                f"{role.upper()} has {'chatter on ' * chatter}{show_count(count, what)} of "
                f"up to {show_time(widest)}, at {places}{' and later' * (count > 3)}. A filter of "
                f"{show_time(clock.seconds(bus.glitch_width))} removed "
                f"{'the chatter' if chatter else 'them' if count > 1 else 'it'} before decoding; "
                "the chip may not have.",
                key=(role, chatter),
                count=count,
                severity="warning" if (which & harmful).any() else "info",
            )


def _check_sampling(bus: Bus, findings: Findings) -> None:
    period = usual_period(bus)
    if period is not None and (samples := period / findings.clock.resolution) < 3.95:
        findings.add(
            "undersampled",
            bus.messages[0].start,
            f"There are only {samples:.2g} samples to a clock, so edges may have been missed and "
            "little can be said about timing.",
            "Capture at ten times the clock's rate or more.",
        )


def _check_shift_edge(bus: Bus, timeline: Timeline) -> None:
    period, clock = usual_period(bus), timeline.clock
    if period is None or bus.measured is None or period < 4 * clock.resolution:
        return
    moves = total_moves(frame.moves for frame in bus.messages)
    if sum(moves) >= 2 and 4 * moves.on_rise > 3 * sum(moves):
        timeline.journal.add(
            "wrong-edge",
            next(frame.start for frame in bus.messages if frame.moves.on_rise),
            "The data changes with the rising clock edge, on which the chip samples it. The chip "
            "may have taken each bit one place late.",
            "Use SPI mode 0 or 3, or set the data before raising the clock.",
            count=sum(frame.moves.on_rise > 0 for frame in bus.messages),
            severity="warning",
        )


def _check_interrupts(bus: Bus, timelines: Sequence[Timeline], findings: Findings) -> None:
    groups: dict[int, list[Timeline]] = defaultdict(list)
    for timeline in timelines:
        if changes := timeline.pins.get("intb"):
            groups[id(changes[0])].append(timeline)
    for key, group in groups.items():
        changes = group[0].pins["intb"]
        # Low until the first message is only a board powering up.
        powering = len(changes) > 1 and bus.messages and changes[1].start < bus.messages[0].start
        if lows := [change for change in changes[1 if powering else 0 :] if change.high < 1]:
            findings.add(
                "interrupt",
                lows[0].start,
                _interrupt_words(group),
                key=key,
                count=len(lows),
                device=group[0].target.label if len(group) == 1 else None,
            )


def _interrupt_words(group: list[Timeline]) -> str:
    causes = ("led-open", "led-short", "over-temperature", "iset-short")
    found = [f.message for t in group for f in t.journal.found if f.code in causes]
    if found:
        return f"INTB went low. {found[0]}"
    return "INTB went low, and no status read in the capture shows why."
