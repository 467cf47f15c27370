"""When each statement happens, and a dry run that finds mistakes before any edge is made."""

from dataclasses import dataclass, field
from fractions import Fraction

from ledscope.errors import LedscopeError
from ledscope.synth import limits
from ledscope.synth.data import ScriptState
from ledscope.synth.layout import EdgeLayout
from ledscope.synth.messages import BusStatement, FrameStatement, I2cStatement
from ledscope.synth.script import Loop, PulsePin, Script, SetPin, Statement, StickPin, Wait
from ledscope.synth.tokens import at_line

MARGIN = Fraction(1, 50_000)  # idle before the first statement and after the last


@dataclass
class ScriptTime:
    """How far a running script has got, in seconds."""

    now: Fraction = MARGIN
    pause: Fraction = Fraction(0)  # keeps a pin's change clear of the last message's final edge

    def send(self, layout: EdgeLayout) -> Fraction:
        start = self.now
        self.now, self.pause = start + layout.length, layout.gap
        return start

    def wait(self, time: Fraction) -> None:
        self.now, self.pause = self.now + time, Fraction(0)

    def settle(self) -> None:
        """Waits out the pause that follows a message."""
        self.wait(self.pause)


@dataclass
class ScriptPlan:
    """The part of a script's time that the capture covers, and each channel's first level."""

    begin: Fraction
    end: Fraction
    levels: dict[str, int]


def rehearse(script: Script, rate: Fraction) -> ScriptPlan:
    _count(script, script.body)
    run = _Rehearsal(script.name, rate)
    run.play(script.body)
    begin = run.begin or Fraction(0)
    end = run.finish or run.time.now + run.time.pause + MARGIN
    if end <= begin:
        raise LedscopeError(f"{script.name} ends before it begins: put 'from' ahead of 'until'")
    return ScriptPlan(begin, end, run.opposite | run.resting | run.opening)


def _count(script: Script, body: list[Statement]) -> tuple[int, int, int]:
    """Enforces the size limits. Returns the statements run, those rehearsed, and their values."""
    total = checked = values = 0
    for line, action in body:
        if isinstance(action, Loop):
            inner_total, inner_checked, inner_values = _count(script, action.body)
            passes = len(action.values)
            played = passes if action.varies else min(passes, 2)
            total += passes * max(inner_total, 1)
            checked += played * max(inner_checked, 1)
            values += played * inner_values
        else:
            total, checked = total + 1, checked + 1
            values += action.cost if isinstance(action, BusStatement) else 0
        for count, most, what in (
            (total, limits.STATEMENTS, "run {:,} statements"),
            (checked, limits.CHECKED_STATEMENTS, "have {:,} statements that differ"),
            (values, limits.CHECKED_VALUES, "work out {:,} values"),
        ):
            if count > most:
                with at_line(script.name, line):
                    raise LedscopeError(f"a script may {what.format(most)} at most: shorten it")
    return total, checked, values


@dataclass
class _Rehearsal:
    name: str
    rate: Fraction
    time: ScriptTime = field(default_factory=ScriptTime)
    context: ScriptState = field(default_factory=ScriptState)
    clocks: float = 0
    trains: dict[str, float] = field(default_factory=dict)  # hertz
    begin: Fraction | None = None
    finish: Fraction | None = None
    # A channel starts at the level that the script opens with, or else at its bus's idle level,
    # or else at the opposite of the first level that it is given.
    opening: dict[str, int] = field(default_factory=dict)
    resting: dict[str, int] = field(default_factory=dict)
    opposite: dict[str, int] = field(default_factory=dict)

    def play(self, body: list[Statement]) -> None:
        for statement in body:
            if isinstance(statement.action, Loop):
                self.loop(statement.action)
            with at_line(self.name, statement.line):
                before = self.time.now
                self.step(statement)
                if self.trains:
                    self.clocks += float(self.time.now - before) * sum(self.trains.values())
                self.check_size()

    def loop(self, loop: Loop) -> None:
        # Where the passes are alike, those after the first take the same time.
        played = loop.values if loop.varies else loop.values[:2]
        now, clocks = self.time.now, self.clocks
        for value in played:
            self.context.variables[loop.variable] = value
            now, clocks = self.time.now, self.clocks
            self.play(loop.body)
        skipped = len(loop.values) - len(played)
        self.time.now += skipped * (self.time.now - now)
        self.clocks += skipped * (self.clocks - clocks)

    def check_size(self) -> None:
        if float(self.time.now) * float(self.rate) > limits.SAMPLES:
            raise LedscopeError(
                f"a script may draw {limits.SAMPLES:,} samples at most: "
                "shorten it or lower the rate"
            )
        if self.clocks > limits.CLOCKS:
            raise LedscopeError(
                f"a script may draw {limits.CLOCKS:,} clocks and pulses at most: shorten it"
            )

    def step(self, statement: Statement) -> None:
        variables = self.context.variables
        match statement.action:
            case I2cStatement() | FrameStatement() as message:
                self.send(message)
            case Wait(amount):
                if (time := amount(variables)) < 0:
                    raise LedscopeError("the wait comes to less than nothing: keep it at 0 or more")
                self.time.wait(time)
            case SetPin(channel, value):
                if (level := value(variables)) not in (0, 1):
                    raise LedscopeError(f"a pin's level is 0 or 1, not {level}")
                self.trains.pop(channel, None)
                self.change(channel, level)
            case StickPin(channel, held):
                self.change(channel, held)
            case PulsePin(channel, hertz, duty, level):
                if not 0 <= duty(variables) <= 1:
                    raise LedscopeError("a duty is 0% to 100%")
                self.time.settle()
                self.trains[channel] = float(hertz)
                self.opposite.setdefault(channel, 1 - level)

    def change(self, channel: str, level: int | None) -> None:
        self.time.settle()
        if level is not None:
            if self.time.now == MARGIN:
                self.opening.setdefault(channel, level)
            self.opposite.setdefault(channel, 1 - level)

    def send(self, message: BusStatement) -> None:
        layout, _ = message.evaluate(self.context)
        start = self.time.send(layout)
        self.clocks += layout.clocks
        for role in message.roles:
            self.resting.setdefault(message.settings.line(role).casefold(), layout.rest[role])
        if self.begin is None and layout.begin is not None:
            self.begin = start + layout.begin
        if self.finish is None and layout.finish is not None:
            self.finish = start + layout.finish
