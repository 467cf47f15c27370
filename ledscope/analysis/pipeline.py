"""From an open capture to its analysis."""

import gc
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ledscope.analysis.board import Board
from ledscope.analysis.checks.bus import check_bus
from ledscope.analysis.checks.light import check_light
from ledscope.analysis.checks.resets import check_resets
from ledscope.analysis.checks.timing import check_timing
from ledscope.analysis.checks.updates import check_updates
from ledscope.analysis.identify import as_shifted, identify
from ledscope.analysis.pinout import Pinout, find_pinout
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Target, Timeline, merge
from ledscope.buses.names import find_channel, may_be_side_pin, rank, spell_channel
from ledscope.buses.reader import Bus, BusReader
from ledscope.buses.survey import ROWS, Survey
from ledscope.capture.base import Block, Capture, Channel, Log, Request, Waveform
from ledscope.capture.formats import UnknownFormat, open_capture
from ledscope.capture.messages import PinChange
from ledscope.chips.findings import SEVERITIES, Finding, Findings
from ledscope.chips.model import READ, Model, Start
from ledscope.errors import LedscopeError

_HIDING = ("address-nack", "address-8bit", "bus-stuck")
_UPTIME = 60  # seconds; a log that starts later counts from boot, not from its own start
Watcher = Callable[[Block], None]  # is shown each block once, in order


def open_file(
    path: Path, board: Board, address_bits: int | None = None, sample_bytes: int = 1
) -> Capture:
    wanted = board.channels
    request = Request(path, board.rate, address_bits, sample_bytes, lambda name: rank(name, wanted))
    try:
        return open_capture(request)
    except UnknownFormat:
        from ledscope import synth

        if not synth.looks_like_script(path):
            raise
        return synth.read_script(path)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Millions of small tuples are made and none is garbage, so collecting only costs time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def analyse_capture(capture: Capture, board: Board, watch: Watcher | None = None) -> Analysis:
    with _collector_paused():
        if isinstance(capture, Log):
            analysis = _from_log(capture, board)
        else:
            analysis = _from_waveform(capture, board, watch)
        _judge(analysis, board, isinstance(capture, Waveform) and capture.drawn)
    analysis.warnings = list(dict.fromkeys(capture.warnings))
    return analysis


def _from_log(log: Log, board: Board) -> Analysis:
    # A log has no wires, but may share its options with a waveform of the same board.
    wired = {bus.name for bus in board.buses} - {bus.name for bus in log.buses}
    devices = (replace(d, bus=None) if d.bus in wired else d for d in board.devices)
    board = replace(board, devices=tuple(devices))
    kinds = {device.chip.bus for device in board.devices}
    buses = [
        Bus(bus.name, "shift", as_shifted(bus.messages))  # type: ignore[arg-type]
        if bus.kind == "spi" and "shift" in kinds and "spi" not in kinds
        else Bus(bus.name, bus.kind, bus.messages)
        for bus in log.buses
    ]
    first = min((bus.messages[0].start for bus in buses if bus.messages), default=0)
    if first < (log.clock.ticks(_UPTIME) if log.clock.timed else first + 1):
        first = min(first, 0)
    end = log.end or max((bus.messages[-1].end for bus in buses if bus.messages), default=0)
    analysis = _assemble(log, board, buses, first, end, [], 0)
    analysis.notes.append("Timing, glitches and side pins are not judged: a log has no edges.")
    return analysis


def _read(waveform: Waveform, pinout: Pinout, blocks: Iterator[Block]) -> tuple[list[Bus], int]:
    readers = [BusReader(wiring, waveform.clock) for wiring in pinout.wirings]
    end = 0
    for block in blocks:
        end = block.end
        for reader in readers:
            reader.feed(block)
    return [reader.finish() for reader in readers], end


def _from_waveform(waveform: Waveform, board: Board, watch: Watcher | None) -> Analysis:
    for name in board.channels:
        find_channel(name, waveform.channels)  # a wrong name should not wait for a long read
    if board.glitch and not waveform.clock.timed:
        raise LedscopeError(f"{waveform.name} has no sample rate, so --glitch needs --rate")
    # Freeing one large block teaches glibc to keep freed memory, rather than have the kernel
    # hand each block's arrays over afresh. Elsewhere it costs nothing.
    np.empty(30 << 20, np.uint8)
    survey = Survey(channel.bit for channel in waveform.channels)

    def surveyed() -> Iterator[Block]:
        for block in waveform.blocks():
            survey.feed(block)
            if watch is not None:
                watch(block)
            yield block

    # The pins are worked out from the first stretch, so that one pass is usually enough.
    blocks, opening = surveyed(), []
    for block in blocks:
        opening.append(block)
        if survey.rows >= ROWS:
            break
    if not survey.rows:
        raise LedscopeError(f"{waveform.name} holds no samples: capture again")
    pinout, rows = find_pinout(waveform, board, survey), survey.rows
    buses, end = _read(waveform, pinout, chain(opening, blocks))
    if survey.rows > rows and not waveform.once:
        earlier, pinout = pinout, find_pinout(waveform, board, survey)
        if pinout.wirings != earlier.wirings:
            buses, end = _read(waveform, pinout, waveform.blocks())
    if pinout.unmet:
        raise LedscopeError(" ".join([pinout.unmet + ".", *pinout.notes]).rstrip("."))
    first = int(survey.excerpt.times[0])
    try:
        analysis = _assemble(waveform, board, buses, first, end, waveform.channels, survey.active)
    except LedscopeError as error:
        raise LedscopeError(". ".join([str(error), *pinout.notes])) from error
    analysis.notes += pinout.notes + _unplaced_pins(analysis, int(survey.excerpt.levels[0]))
    if waveform.drawn:
        analysis.notes.append(
            "Timing is not judged: a bus script has no measured edges. Draw it with `ledscope "
            "synth` to judge the drawing."
        )
    elif not waveform.clock.timed:
        analysis.notes.append(
            "The file gives no sample rate, so times are sample numbers and timing is not judged. "
            "Give it with --rate."
        )
    return analysis


def _unplaced_pins(analysis: Analysis, first_levels: int) -> list[str]:
    """A side pin does nothing that gives it away, so say which channels it could be."""
    spare = [
        bit for bit, name in analysis.channels if may_be_side_pin(name) and not analysis.roles(bit)
    ]
    notes = []
    for timeline in analysis.timelines:
        idle = {stage.pin: 1 - stage.on[0] for stage in timeline.chip.stages if stage.pin}
        wiring, wanted = timeline.target.bus.wiring, dict(timeline.chip.side_pins)
        if wiring and wiring.kind == "spi" and "miso" not in wiring.pins:
            wanted |= {"miso": "MISO"} if (timeline.touches[:, 0] & READ).any() else {}
        for role, name in wanted.items():
            # A channel that rests at the harmless level throughout would change nothing.
            bits = [
                bit
                for bit in spare
                if analysis.active >> bit & 1 or first_levels >> bit & 1 == idle.get(role)
            ]
            if bits and role not in timeline.pins:
                names = ", ".join(spell_channel(bit, analysis.channels) for bit in bits)
                notes.append(
                    f"Whether {name} was captured is ambiguous: it could be {names}, or none. It "
                    f"is taken as not captured; name it with --pin {role}=CHANNEL."
                )
    return list(dict.fromkeys(notes))


def start_of(target: Target, told: str) -> Start:
    chip = target.spec.chip
    if told == "auto":
        return "power-on" if chip.model.sets_up(chip, target.messages, target.count) else "running"
    return "power-on" if told == "power-on" else "running"


def side_pins(target: Target, channels: list[Channel]) -> list[list[PinChange]]:
    wiring = target.bus.wiring
    if wiring is None:
        return []
    pins = wiring.pins | {role: find_channel(name, channels) for role, name in target.spec.pins}
    roles = (role for role in target.spec.chip.side_pins if role in pins)
    return [target.bus.watchers[role, pins[role]].changes for role in roles]


def _assemble(
    capture: Capture,
    board: Board,
    buses: list[Bus],
    first: int,
    end: int,
    channels: list[Channel],
    active: int,
) -> Analysis:
    targets, strangers = identify(buses, board.devices)
    timelines = []
    for target in targets:
        timeline = Timeline(target, capture.clock, start_of(target, board.start), first)
        timeline.journal.told_start = board.start != "auto"
        timeline.extend(merge(target.messages, side_pins(target, channels)))
        timeline.model.advance(end)
        timelines.append(timeline)
    return Analysis(
        capture.name,
        capture.format,
        capture.clock,
        first,
        end,
        channels,
        active,
        buses,
        timelines,
        strangers,
        board.start != "auto",
    )


def _judge(analysis: Analysis, board: Board, drawn: bool) -> None:
    first, end = analysis.first_tick, analysis.end_tick
    found: list[Finding] = []
    for bus in analysis.buses:
        findings = Findings(analysis.clock, bus.name)
        timelines = [timeline for timeline in analysis.timelines if timeline.target.bus is bus]
        alike: dict[type[Model], list[Any]] = defaultdict(list)
        for timeline in timelines:
            timeline.model.review(timeline.journal, end)
            check_updates(timeline, end)
            check_light(timeline, first, end)
            check_resets(timeline, first, end)
            margins, notes = check_timing(timeline, drawn)
            analysis.margins += margins
            analysis.notes += notes
            alike[timeline.chip.model].append(timeline.model)
        for kind, models in alike.items():
            kind.review_together(models, findings)
        clocks = [each.wiring.pins.get("clk") for each in analysis.buses if each.wiring]
        shared = bus.wiring is not None and clocks.count(bus.wiring.pins.get("clk")) > 1
        check_bus(bus, timelines, findings, drawn, shared)
        found += findings.found + [f for timeline in timelines for f in timeline.journal.found]
    if not analysis.timelines:
        found.append(_no_device(analysis, found))
    analysis.findings = sorted(
        settle(found, board),
        key=lambda f: (-SEVERITIES.index(f.severity), f.code == "no-device", f.time),
    )


def settle(findings: list[Finding], board: Board) -> list[Finding]:
    """With the user's own severities, and without the codes that they ignore."""
    told = ((finding, board.findings.get(finding.code, finding.severity)) for finding in findings)
    return [replace(finding, severity=level) for finding, level in told if level != "ignore"]  # type: ignore[arg-type]


def _no_device(analysis: Analysis, others: list[Finding]) -> Finding:
    words, fix = "No LED driver was found, so nothing was checked.", None
    hinted = sorted((s for s in analysis.strangers if s.option), key=lambda s: not s.suspect)
    if not analysis.buses:
        unclear = next((note for note in analysis.notes if "ambiguous" in note), None)
        words += f" {unclear or 'No channels behave like an I2C, SPI or shift-register bus.'}"
    elif not any(bus.messages for bus in analysis.buses):
        words += " The bus is silent."
        fix = "Check the probes, and capture while the firmware talks to the chip."
    elif cause := next((f for f in others if f.code in _HIDING and f.severity != "info"), None):
        fix = f"Mend {cause.code} first: a chip shows only in traffic that reaches it."
    elif hinted:
        where = hinted[0].bus if hinted[0].address is None else f"0x{hinted[0].address:02X}"
        words += f" On {where}: {hinted[0].remark}."
        fix = f"If it is one all the same, add {hinted[0].option}."
    return Findings(analysis.clock).add("no-device", analysis.first_tick, words, fix)
