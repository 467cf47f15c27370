"""Chooses at most 64 channels from a simulation's variables, and traces their levels."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledscope.capture.base import MAX_CHANNELS, Channel, Levels, Request, Ticks, Waveform
from ledscope.capture.samples import word_type
from ledscope.capture.waveforms.grid import PICOSECOND, TimedRows
from ledscope.capture.waveforms.rows import keep_changes
from ledscope.errors import LedscopeError
from ledscope.units import printable

MAX_WIDTH = 64  # wider vectors are memories, not pins
_CROWD = 200_000  # in a dump with more bits than this, a vector's constant bits are skipped
NOT_PINS = re.compile("real|string|param|event|time", re.IGNORECASE)  # kinds of variable
# A simulator's times are exact. Other writers may have sampled more coarsely than their timescale.
_SIMULATOR = re.compile(
    "icarus|verilat|xmsim|ncsim|vcs|modelsim|questa|ghdl|nvc|aldec|riviera|active-hdl|[ix]sim",
    re.IGNORECASE,
)

BitMasks = NDArray[np.uint64]


class Variable(NamedTuple):
    path: tuple[str, ...]  # scopes, then its name
    signal: int  # shared by aliases
    width: int
    lowest: int = 0  # the index of its last bit
    step: int = 1  # -1 where indices rise to the right


class SignalChanges(NamedTuple):
    """New values in time order. A bit that floats (z) is in `high` but not in `driven`."""

    times: Ticks
    signals: NDArray[np.intp]
    high: BitMasks
    driven: BitMasks
    unknown: BitMasks
    span: tuple[int, int]  # the first and last time in the file so far


class Dump(NamedTuple):
    format: str
    writer: str
    unit: Fraction | None
    rate: Fraction | None
    variables: list[Variable]
    changes: Callable[[NDArray[np.bool_]], Iterator[SignalChanges]]  # of the signals marked
    warnings: list[str]


class _Wire(NamedTuple):
    path: tuple[str, ...]
    signal: int
    bit: int
    merit: tuple[int, bool, bool, int]  # for choosing among too many; the lowest is kept first


def to_waveform(request: Request, dump: Dump) -> Waveform:
    if not dump.variables:
        raise LedscopeError(
            f"{request.path} has no logic signals, only analogue or other values: "
            "dump the bus's wires"
        )
    wires = _choose(request, dump)
    names = _short_names([wire.path for wire in wires])
    times, levels, end, unsure = _trace(request, dump, wires)
    unit = dump.unit
    if unit is not None and unit < PICOSECOND:
        finer = int(PICOSECOND / unit)
        times, end, unit = (times + finer // 2) // finer, end // finer, unit * finer
    if unit is None and request.rate:
        timed_rows = TimedRows(times, levels, end, 1 / request.rate)
    else:
        timed_rows = TimedRows(times, levels, end, unit)
        if unit and (dump.rate or request.rate or not _SIMULATOR.search(dump.writer)):
            timed_rows.find_grid(dump.rate or request.rate)
    timed_rows.warnings += dict.fromkeys(dump.warnings)
    if unsure:
        timed_rows.warnings.append(unknown_levels([names[index] for index in sorted(unsure)]))
    channels = [Channel(bit, name) for bit, name in enumerate(names)]
    return timed_rows.waveform(request.path, dump.format, channels)


def unknown_levels(names: Sequence[str]) -> str:
    more = f" and {len(names) - 4} more" if len(names) > 4 else ""
    return (
        f"the level is unknown (x) at times on {printable(', '.join(names[:4]))}{more}: "
        "the last known level was held"
    )


def _survey(dump: Dump, signals: list[int]) -> tuple[NDArray[np.int64], BitMasks, BitMasks]:
    """For each signal: how often it changes, the bits ever driven, and the bits that move.

    This takes a pass over the file, so it is skipped where all the signals will be kept as is.
    """
    count = max(signals) + 1
    activity = np.zeros(count, np.int64)
    ever_driven, ever_high, ever_low = np.zeros((3, count), np.uint64)
    if len(signals) > MAX_CHANNELS or any(variable.width > 1 for variable in dump.variables):
        for changes in dump.changes(np.isin(np.arange(count), signals)):
            activity += np.bincount(changes.signals, minlength=count)
            np.bitwise_or.at(ever_driven, changes.signals, changes.driven)
            np.bitwise_or.at(ever_high, changes.signals, changes.high)
            np.bitwise_or.at(ever_low, changes.signals, ~(changes.high | changes.unknown))
    return activity, ever_driven, ever_high & ever_low


def _choose(request: Request, dump: Dump) -> list[_Wire]:
    aliases: dict[int, list[Variable]] = {}
    for variable in dump.variables:
        aliases.setdefault(variable.signal, []).append(variable)
    activity, ever_driven, ever_moving = _survey(dump, list(aliases))
    wires, total = [], 0
    crowded = sum(variable.width for variable in dump.variables) > _CROWD
    for signal, variables in aliases.items():
        moving = int(ever_moving[signal])
        width = min(variable.width for variable in variables)
        # A vector that is only ever 0, 1, x or z is one wire that was declared too wide.
        whole = int(ever_driven[signal]) & ((1 << width) - 1) <= 1
        total += 1 if whole else width
        for bit in range(1 if whole else width):
            if crowded and bit and not moving >> bit & 1:
                continue
            paths = [each.path if whole else _bit_path(each, bit) for each in variables]
            rank, _, path = min((request.rank(".".join(path)), len(path), path) for path in paths)
            merit = (rank, not moving >> bit & 1, not whole, -int(activity[signal]))
            wires.append(_Wire(path, signal, bit, merit))
    if total <= MAX_CHANNELS:
        return wires
    dump.warnings.append(
        f"of {total:,} signals only {min(len(wires), MAX_CHANNELS)} were kept, by name and "
        "activity: name any other with --pin"
    )
    best = sorted(range(len(wires)), key=lambda index: wires[index].merit)[:MAX_CHANNELS]
    return [wires[index] for index in sorted(best)]


def _bit_path(variable: Variable, bit: int) -> tuple[str, ...]:
    *scopes, name = variable.path
    return (*scopes, f"{name}[{variable.lowest + variable.step * bit}]")


def _short_names(paths: list[tuple[str, ...]]) -> list[str]:
    """For each path, as few of its last parts as tell it from the other paths."""
    ends = Counter(path[-size:] for path in paths for size in range(1, len(path) + 1))
    return [
        ".".join(next((path[-n:] for n in range(1, len(path)) if ends[path[-n:]] == 1), path))
        for path in paths
    ]


def _trace(request: Request, dump: Dump, wires: list[_Wire]) -> tuple[Ticks, Levels, int, set[int]]:
    """Rows, the last time and the wires that were ever unknown.

    A wire is taken to have had its first known level from the start, which makes no false edge.
    """
    word = word_type(len(wires))
    signals = sorted({wire.signal for wire in wires})
    slots = np.full(max(variable.signal for variable in dump.variables) + 1, 255, np.uint8)
    slots[signals] = np.arange(len(signals))
    held: dict[int, int] = {}
    unsure: set[int] = set()
    initial = flipped = 0
    rows: list[tuple[Ticks, Levels]] = []
    span = (0, 0)
    for changes in dump.changes(slots < 255):
        span = changes.span
        owners = slots[changes.signals]
        order = owners.argsort(kind="stable")
        bounds = owners[order].searchsorted(np.arange(len(signals) + 1))
        flips = np.zeros(len(order), word)
        any_unknown = changes.unknown.any()
        for index, wire in enumerate(wires):
            slot = int(slots[wire.signal])
            mine = order[bounds[slot] : bounds[slot + 1]]
            mask = np.uint64(1 << wire.bit)
            if any_unknown and (unknown := (changes.unknown[mine] & mask) != 0).any():
                known = mine[~unknown]
                # An x that is replaced at the very start was never seen by anything.
                if not len(known) or changes.times[max(known[0], mine[unknown][-1])] > span[0]:
                    unsure.add(index)
                mine = known
            if not len(mine):
                continue
            level = (changes.high[mine] & mask) != 0
            if index not in held:
                held[index] = int(level[0])
                initial |= held[index] << index
            flips[mine[np.diff(level, prepend=bool(held[index]))]] |= word.type(1 << index)
            held[index] = int(level[-1])
        if len(flips):
            levels = np.bitwise_xor.accumulate(flips) ^ word.type(flipped)
            rows.append(keep_changes(changes.times, levels, flipped))
            flipped = int(levels[-1])
    if not held:
        raise LedscopeError(f"{request.path} holds no levels: capture or simulate again")
    times = np.concatenate([[span[0]], *(row[0] for row in rows)])
    levels = np.concatenate([np.zeros(1, word), *(row[1] for row in rows)])
    return times, levels ^ word.type(initial), span[1], unsure
