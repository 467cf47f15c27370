"""Runs a script and draws it, a block at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from ledscope.capture.base import Block, Channel, Clock, Waveform
from ledscope.capture.samples import gather
from ledscope.errors import LedscopeError
from ledscope.files import read_text
from ledscope.synth import limits
from ledscope.synth.data import ScriptState
from ledscope.synth.edge_buffer import EdgeBuffer, LineLevels
from ledscope.synth.messages import BusStatement, FrameStatement, I2cStatement
from ledscope.synth.rehearsal import ScriptPlan, ScriptTime, rehearse
from ledscope.synth.script import (
    Loop,
    PulsePin,
    Script,
    Seed,
    SetPin,
    Statement,
    StickPin,
    Wait,
    parse,
)

_USUAL_RATES = [Fraction(mega * 10**6) for mega in (24, 100, 500, 1000)]
_BLOCK_EDGES = 1 << 16  # edges are handed on once about this many are waiting


def read_script(path: Path, rate: Fraction | None = None) -> Waveform:
    return draw(read_text(path, limits.SCRIPT_BYTES), str(path), rate)


def draw(text: str, name: str = "script", rate: Fraction | None = None) -> Waveform:
    """The waveform of a script. `rate` overrides the script's own sample rate.

    Any mistake in the script is raised here, never later while the blocks are read.
    """
    script = parse(text, name)
    usual = next(
        (usual for usual in _USUAL_RATES if usual * script.coarsest_period >= 1), _USUAL_RATES[-1]
    )
    chosen = Fraction(rate or script.rate or usual)
    if not 0 < chosen <= limits.RATE:
        raise LedscopeError(f"{name} cannot be drawn at that sample rate: use 1000 GHz at most")
    plan = rehearse(script, chosen)
    channels = [Channel(bit, shown) for bit, shown in enumerate(script.channels.values())]

    def blocks() -> Iterator[Block]:
        return gather(_ScriptPlayer(script, plan, chosen).blocks())

    return Waveform(name, "bus script", Clock(1 / chosen), channels, blocks, scripted=True)


@dataclass
class _PulseTrain:
    """Pulses of one frequency and duty. Its edges are numbered from 0, two to a period."""

    start: Fraction
    period: Fraction
    width: Fraction
    level: int
    stop: Fraction | None = None
    edges_made: int = 0

    def draw(self, buffer: EdgeBuffer, bit: int, until: Fraction) -> None:
        span = (until if self.stop is None else min(until, self.stop)) - self.start
        due = sum(max(0, math.ceil((span - lag) / self.period)) for lag in (0, self.width))
        if due > self.edges_made:
            skipped = self.edges_made // 2
            periods, second = np.divmod(np.arange(self.edges_made, due) - 2 * skipped, 2)
            offsets = periods * float(self.period) + second * float(self.width)
            ticks = buffer.ticks(buffer.origin(self.start + skipped * self.period), offsets)
            buffer.drive(bit, ticks, (second ^ self.level).astype(np.uint8))
            self.edges_made = due


class _ScriptPlayer:
    def __init__(self, script: Script, plan: ScriptPlan, rate: Fraction) -> None:
        self.script, self.plan = script, plan
        self.bits = {key: bit for bit, key in enumerate(script.channels)}
        self.buffer = EdgeBuffer(rate, [plan.levels.get(key, 0) for key in self.bits])
        self.time = ScriptTime()
        self.context = ScriptState()
        self.flushed = Fraction(0)
        self.trains: dict[int, list[_PulseTrain]] = {}
        self.registers: dict[str, str] = {}  # the bits on their way to each reply line

    def blocks(self) -> Iterator[Block]:
        """The script's edges, trimmed to the capture. The first block has the starting levels."""
        first = self.buffer.tick(self.plan.begin)
        total = max(1, self.buffer.tick(self.plan.end) - first)
        state, started = np.array([self.buffer.state], self.buffer.sample_type), False
        for times, levels, end, _ in self.play_all(first + total):
            times, end = times - first, min(end - first, total)
            low, high = np.searchsorted(times, [1, total])
            if low:
                state = levels[low - 1 : low]
            times, levels = times[low:high], levels[low:high]
            if end <= 0:
                continue
            if not started:
                times, levels, started = np.append(0, times), np.append(state, levels), True
            yield Block(times, levels, end, end / total)
            if end == total:
                return

    def play_all(self, end: int) -> Iterator[Block]:
        yield from self.play(self.script.body)
        self.time.now = max(self.time.now, self.plan.end)
        yield from self.flush()
        yield self.buffer.take(max(end, self.buffer.tick(self.time.now)))

    def play(self, body: Iterable[Statement]) -> Iterator[Block]:
        variables = self.context.variables
        for _, action in body:
            match action:
                case I2cStatement() | FrameStatement():
                    yield from self.send(action)
                case Loop(variable, values, inner):
                    for value in values:
                        variables[variable] = value
                        yield from self.play(inner)
                case Wait(time):
                    self.time.wait(time(variables))
                case Seed(seed):
                    self.context.seed, self.context.draws = seed, 0
                case SetPin() | StickPin() | PulsePin():
                    yield from self.change_pin(action)
            if self.buffer.backlog >= _BLOCK_EDGES:
                yield from self.flush()

    def change_pin(self, action: SetPin | StickPin | PulsePin) -> Iterator[Block]:
        self.time.settle()
        bit = self.bits[action.channel]
        match action:
            case SetPin(_, level):
                yield from self.stop_train(bit)
                self.buffer.set(bit, self.time.now, level(self.context.variables))
            case StickPin(_, held):
                if bit in self.trains:
                    yield from self.flush()
                self.buffer.stick(bit, self.time.now, held)
            case PulsePin():
                self.start_train(action)

    def flush(self) -> Iterator[Block]:
        """Hands on everything up to now, in steps short enough for the pulse trains."""
        while self.flushed < self.time.now:
            periods = [train.period for trains in self.trains.values() for train in trains]
            steps = [self.flushed + min(periods) * (_BLOCK_EDGES // 2)] if periods else []
            self.flushed = min([self.time.now, *steps])
            for bit, trains in self.trains.items():
                for train in trains:
                    train.draw(self.buffer, bit, self.flushed)
                trains[:] = [one for one in trains if one.stop is None or one.stop > self.flushed]
            yield self.buffer.take(self.buffer.tick(self.flushed))

    def start_train(self, pulse: PulsePin) -> None:
        trains = self.trains.setdefault(self.bits[pulse.channel], [])
        start = self.time.now
        if trains:  # as with a timer, the period under way is completed
            old = trains[-1]
            periods = max(0, math.ceil((start - old.start) / old.period))
            start = old.stop = old.start + periods * old.period
            if not periods:
                trains.pop()
        width = pulse.duty(self.context.variables) / pulse.hertz
        trains.append(_PulseTrain(start, 1 / pulse.hertz, width, pulse.level))
        self.buffer.backlog += _BLOCK_EDGES // 16  # so that trains are flushed before many pile up

    def stop_train(self, bit: int) -> Iterator[Block]:
        if bit in self.trains:
            yield from self.flush()
            del self.trains[bit]

    def send(self, message: BusStatement) -> Iterator[Block]:
        settings, buffer = message.settings, self.buffer
        layout, text = message.evaluate(self.context)
        if isinstance(message, FrameStatement) and settings.stages:
            text = self.shift_through(message, text, layout.clocks)
        bits = {role: self.bits.get(settings.line(role).casefold()) for role in layout.rest}
        lines = {role: bit for role, bit in bits.items() if bit is not None}
        if self.trains:
            for role in message.roles:
                yield from self.stop_train(lines[role])
        source: LineLevels = np.frombuffer(f"01{text}".encode(), np.uint8) % np.uint8(2)
        origin = buffer.origin(self.time.send(layout))
        for role, (times, picks) in layout.strokes.items():
            if role not in lines or lines[role] in self.trains:
                continue
            levels = source[picks]
            for fault in settings.chatter:
                if fault.role == role:
                    edges = times[np.diff(levels, prepend=buffer.driven[lines[role]]) != 0]
                    for bounce in (fault.time, 2 * fault.time):
                        buffer.invert(lines[role], buffer.ticks(origin, edges + float(bounce)))
            buffer.drive(lines[role], buffer.ticks(origin, times), levels)
        for role, times in layout.glitches:
            buffer.invert(lines[role], buffer.ticks(origin, times))

    def shift_through(self, frame: FrameStatement, text: str, count: int) -> str:
        """Makes the reply what comes out of a shift register, unless the frame gives one."""
        stages, line = frame.settings.stages, frame.settings.reply_line.casefold()
        stream = self.registers.get(line, "").zfill(stages)[-stages:] + text[:count]
        self.registers[line] = stream[count:]
        return text if frame.reply else text[:count] + stream[: count + 1]
