"""From a capture to its analysis."""

from dataclasses import replace
from pathlib import Path

from ledscope.analysis.analyser import Analyser
from ledscope.analysis.checks.run import run_checks
from ledscope.analysis.checks.side_pins import unplaced_pins
from ledscope.analysis.first_edges import FirstEdges
from ledscope.analysis.result import SCRIPT_TIMING_NOTE, Analysis
from ledscope.analysis.waveform import BlockWatcher, decode_waveform
from ledscope.board.board import Board
from ledscope.buses.names import rank
from ledscope.buses.reader import AnyBus, logged_buses
from ledscope.capture.base import Block, Capture, Channel, Log, Request, Waveform
from ledscope.chipkit.own_chips import naming_chip_mistakes
from ledscope.errors import LedscopeError

_UPTIME = 60  # seconds; a log that starts later counts from boot, not from its own start


def open_file(
    path: Path, board: Board, address_bits: int | None = None, sample_bytes: int = 1
) -> Capture:
    """A capture in any format, or a bus script."""
    from ledscope.capture.formats import UnknownFormat, open_capture

    wanted = board.channels
    request = Request(
        path,
        board.rate,
        address_bits,
        sample_bytes,
        lambda name: rank(name, wanted),
        tuple(wanted),
        board.thresholds,
    )
    try:
        return open_capture(request)
    except UnknownFormat:
        from ledscope import synth

        if not synth.looks_like_script(path):
            raise
        return synth.read_script(path)


@naming_chip_mistakes()
def analyse_capture(capture: Capture, board: Board, watch: BlockWatcher | None = None) -> Analysis:
    if isinstance(capture, Log):
        analysis = _analyse_log(capture, board)
    else:
        analysis = _analyse_waveform(capture, board, watch)
    analysis.warnings = list(dict.fromkeys(capture.warnings))
    return analysis


def _analyse_log(log: Log, board: Board) -> Analysis:
    # A log has no wires, but may share its options with a waveform of the same board.
    wired = {bus.name for bus in board.buses} - {bus.name for bus in log.buses}
    devices = (replace(d, bus=None) if d.bus in wired else d for d in board.devices)
    board = replace(board, devices=tuple(devices))
    buses = logged_buses(log.buses, {device.chip.bus for device in board.devices})
    tables = [bus.messages for bus in buses if len(bus.messages)]
    first = min((int(table.starts[0]) for table in tables), default=0)
    if not log.clock.timed or first < log.clock.ticks(_UPTIME):
        first = min(first, 0)
    end = log.end or max((int(table.ends[-1]) for table in tables), default=0)
    analysis = _follow(log, board, buses, first, end, [])
    analysis.notes.append("Timing, glitches and side pins are not judged: a log has no edges.")
    run_checks(analysis, board, scripted=False)
    return analysis


def _analyse_waveform(waveform: Waveform, board: Board, watch: BlockWatcher | None) -> Analysis:
    edges = FirstEdges(channel.bit for channel in waveform.channels)

    def take(block: Block) -> None:
        edges.feed(block)
        if watch is not None:
            watch(block)

    decoded = decode_waveform(waveform, board, take)
    first, end, pinout = decoded.first_tick, decoded.end_tick, decoded.pinout
    try:
        analysis = _follow(waveform, board, decoded.buses, first, end, waveform.channels)
    except LedscopeError as error:
        raise LedscopeError(". ".join([str(error), *pinout.note_texts])) from error
    analysis.active, analysis.traces = decoded.active, waveform.traces
    analysis.notes += pinout.note_texts + unplaced_pins(analysis, pinout.spare)
    if waveform.scripted:
        analysis.notes.append(SCRIPT_TIMING_NOTE)
    elif not waveform.clock.timed:
        analysis.notes.append(
            "The file gives no sample rate, so times are sample numbers and timing is not judged. "
            "Give it with --rate."
        )
    run_checks(analysis, board, waveform.scripted, pinout.notes, edges)
    return analysis


def _follow(
    capture: Capture,
    board: Board,
    buses: list[AnyBus],
    first: int,
    end: int,
    channels: list[Channel],
) -> Analysis:
    analyser = Analyser(buses, board, capture.clock, channels, first)
    analyser.finish(end)
    return Analysis(
        name=capture.name,
        format=capture.format,
        clock=capture.clock,
        first_tick=first,
        end_tick=end,
        channels=channels,
        traffics=analyser.traffics,
        timelines=analyser.timelines,
        unidentified=analyser.unidentified(),
        told_start=board.start != "auto",
    )
