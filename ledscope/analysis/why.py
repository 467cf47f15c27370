"""Why an output is as it is: a walk along the same factors that give its state."""

from dataclasses import dataclass
from functools import cached_property

from ledscope.analysis.cure import cure, in_turn, with_route
from ledscope.analysis.devices import Device, DeviceState, Output
from ledscope.analysis.events import Event
from ledscope.analysis.life import Life, describe_life, life_of
from ledscope.arrays import leading
from ledscope.chipkit.breath import blink_word
from ledscope.chipkit.events import ERROR, PIN, READ, RESET
from ledscope.chipkit.light import OutputFactor, Ratio, RegisterHistory, Role
from ledscope.chipkit.memory import DEFAULT, UNKNOWN
from ledscope.findings import Finding
from ledscope.findings.causes import CHIP_REPORTS
from ledscope.units import printable, show_hertz, show_ohms, show_percent

VERDICT = "Verdict"  # the heading of the conclusion that answers the question


@dataclass(frozen=True)
class Step:
    """One thing between the firmware and the LED, or one piece of evidence about it."""

    name: str
    role: str
    value: str
    source: str  # "seen", "assumed" or "not captured"
    basis: str  # the transaction that last set it, or what the assumption is
    blocks: bool
    factor: float | None = None
    event: Event | None = None

    @property
    def suspect(self) -> bool:
        """It need not hold the light off, but it is not in order either."""
        return not self.blocks and self.role in ("staged data", "transfer", "report")


@dataclass(frozen=True)
class Why:
    """Why one output is lit or dark at one moment, and what would light it."""

    device: Device
    output: Output
    time: float
    steps: tuple[Step, ...]
    verdict: str
    fix: str | None  # what would light it
    arithmetic: str | None  # for a lit output
    unseen: tuple[str, ...]  # what could still keep a lit output dark

    @property
    def heading(self) -> str:
        label = f" ({self.output.label})" if self.output.label else ""
        moment = self.device.timeline.clock.show(self.time)
        return printable(f"{self.output.name}{label} of {self.device.label} at {moment}")

    @cached_property
    def life(self) -> Life:
        """The output through the whole capture."""
        index = self.device.outputs.index(self.output.name)
        return life_of(self.device, index, self.device.timeline.clock.ticks(self.time))

    @property
    def over_time(self) -> str:
        return f"Over time: {describe_life(self.life, self.device)}"

    @property
    def conclusions(self) -> list[tuple[str, str]]:
        unseen = "; ".join(self.unseen)
        rows = [("Current", self.arithmetic), ("Not in the capture", unseen)]
        rows += [(VERDICT, self.verdict), ("To light it", self.fix)]
        return [(title, text) for title, text in rows if text]

    def __str__(self) -> str:
        width = max(len(step.value) for step in self.steps)
        rows = [
            f"  {'x' if step.blocks else ' '} {step.name:7} {step.value:{width}}  "
            f"{step.source}: {step.basis}"
            for step in self.steps
        ]
        return "\n".join(
            [self.heading, *rows, self.over_time, *(f"{a}: {b}" for a, b in self.conclusions)]
        )


class _Explanation:
    """One output of one chip at one moment."""

    def __init__(self, state: DeviceState, index: int) -> None:
        self.state, self.index, self.output = state, index, state.outputs[index]
        self.device, self.model, self.chip = state.device, state.model, state.device.description
        self.base = self.device.place * self.model.size
        staged = self.model.snapshot(staged=True).images[self.device.place]
        self.staged = RegisterHistory(staged[None], state.snapshot.pins)
        # A gate that only exists in some mode, such as blinking, is left out in the others.
        self.factors = [
            factor
            for factor in self.chip.factors
            if factor is self.chip.pattern
            or not factor.overruled(*self._values(factor, self.model.live))
            or not self._share(self.staged, factor)
        ]
        self.steps = {factor: self._factor_step(factor) for factor in self.factors}
        self.pending = {f: step for f in self.factors if (step := self._staged_step(f))}
        self.clues = [] if self.output.level else self.model.clues(self.device.place, index)

    @property
    def _power_lost_at(self) -> str:
        return self.device.timeline.clock.show_tick(self.model.power_lost_at or 0)

    def _share(self, moment: RegisterHistory, factor: OutputFactor) -> float:
        shares = moment.share(factor)[0]
        return float(shares[self.index % len(shares)])

    def _values(self, factor: OutputFactor, image: bytearray) -> list[int]:
        return [field.read(image, self.index, self.base) for field in factor.fields]

    def _event(self, index: int, loaded: bool = False) -> tuple[Event, str]:
        """An event and its text. With `loaded`, the data that it staged has since gone live."""
        timeline = self.device.timeline
        event, text = Event(timeline, index), timeline.describe(index)
        summary = (loaded and text.once_loaded) or text.summary
        own = text.parts[self.device.place] if text.parts else summary
        return event, f"{timeline.clock.show(event.time)} {own}"

    def _factor_step(self, factor: OutputFactor) -> Step:
        share = self._share(self.state.snapshot, factor)
        if factor.pin is not None:
            return self._pin_step(factor, factor.pin, share)
        values = self._values(factor, self.model.live)
        heading = factor.name, factor.role.value, factor.text(*values)
        origins = [self.model.live_origin[self.base + f.offset(self.index)] for f in factor.fields]
        origin = origins[-1] if factor.overruled(*values) else max(origins[: len(factor.on)])
        if origin < 0:
            basis = "its power-on default" if origin == DEFAULT else "not in the capture"
            if origin == UNKNOWN and self.model.power_lost_at is not None:
                basis = f"its default, as the chip probably lost power at {self._power_lost_at}"
            return Step(*heading, "assumed", basis, not share, share)
        event, basis = self._event(origin, loaded=True)
        if guessed := [f.name for f, o in zip(factor.fields, origins, strict=True) if o == UNKNOWN]:
            basis += f" (with {' and '.join(guessed)} assumed)"
        return Step(*heading, "seen", basis, not share, share, event)

    def _pin_step(self, factor: OutputFactor, role: str, share: float) -> Step:
        timeline = self.device.timeline
        if (change := timeline.pin_at(role, self.state.tick)) is None:
            basis = f"taken as {factor.text(factor.on[0])}"
            return Step(factor.name, "pin", "?", "not captured", basis, False, share)
        since = f"since {timeline.clock.show_tick(change.start)}"
        return Step(factor.name, "pin", factor.text(change.high), "seen", since, not share, share)

    def _staged_step(self, factor: OutputFactor) -> Step | None:
        """A new value that waits for its update. It blocks if loading it would let light pass."""
        now, later = self._values(factor, self.model.live), self._values(factor, self.model.staged)
        if now == later or (factor.overruled(*now) and factor.overruled(*later)):
            return None
        origin = max(self.model.origin[self.base + f.offset(self.index)] for f in factor.own_fields)
        event, basis = self._event(origin) if origin >= 0 else (None, "uncertain")
        frees = self.steps[factor].blocks and bool(self._share(self.staged, factor))
        value = f"{factor.name} {factor.text(*later)}"
        return Step("staged", "staged data", value, "seen", basis, frees, None, event)

    def all_steps(self) -> tuple[Step, ...]:
        steps = [*self.steps.values(), *self.pending.values()]
        if fault := self.model.faults.get((self.device.place, self.index)):
            event, basis = self._event(fault.event)
            steps.append(Step("LED", "report", fault.kind, "seen", basis, True, None, event))
        if (blink := self.output.blink) and blink.duty:
            value = f"{show_hertz(blink.hertz, 3)}, on {show_percent(blink.duty)}"
            basis = f"{blink_word(blink)} mode"
            steps.append(Step("blink", "blinking", value, "seen", basis, False))
        for clue in self.clues:
            event, basis = self._event(clue.event)
            steps.append(Step(clue.name, "clue", clue.value, "seen", basis, True, None, event))
        if (failed := self.failed_transfer) is not None:
            event, basis = self._event(failed)
            steps.append(Step("bus", "transfer", "failed", "seen", basis, False, None, event))
        for finding, time in self.reports:
            basis = f"{self.device.timeline.clock.show(time)} {finding.message}"
            steps.append(Step("chip", "report", finding.code, "seen", basis, False))
        return tuple(steps)

    @cached_property
    def failed_transfer(self) -> int | None:
        """The last refused or malformed transfer that may have been for this output, unless what
        it aimed at has been written since.
        """
        events, model = self.device.timeline.events, self.model
        past = int(events.ends.searchsorted(self.state.tick, "right"))
        blocking = [factor for factor, step in self.steps.items() if step.blocks]
        offsets = [
            field.offset(self.index)
            for factor in blocking or [self.chip.pattern]
            for field in factor.own_fields
        ]
        last_set = min((model.origin[self.base + offset] for offset in offsets), default=past)
        since = max(last_set + 1, 0)
        kinds, first, stop = events.effects[since:past].T
        # One that was refused at its address, or not understood, could have been for any register.
        aimed = (first == stop) | self.device.timeline.journal.has("write-framing")
        for offset in offsets:  # a burst that broke off would have gone on to the end of its block
            aimed |= (first <= offset) & (self.chip.registers.at[offset].offset <= stop)
        failed = ((kinds & (ERROR | READ | RESET) == ERROR) & aimed).nonzero()[0]
        return since + int(failed[-1]) if len(failed) else self._failed_set_up(past)

    def _failed_set_up(self, past: int) -> int | None:
        """The last of the failures that open the capture, if they may hold the unseen set-up."""
        if all(step.source != "assumed" for step in self.steps.values()):
            return None
        kinds = self.device.timeline.events.kinds[:past]
        opening = kinds[: leading((kinds == ERROR) | (kinds == PIN))]
        return max((opening == ERROR).nonzero()[0].tolist(), default=None)

    @cached_property
    def reports(self) -> list[tuple[Finding, float]]:
        """The chip's own fault reports so far that may bear on this LED, and their last times."""
        timeline, name = self.device.timeline, self.output.name
        now, found = timeline.clock.seconds(self.state.tick), []
        for finding in timeline.journal.found:
            own = finding.device in (self.device.label, timeline.label)
            # A fault of this LED has a step of its own, for as long as the chip reports it.
            relevant = not finding.outputs or (name in finding.outputs and not self.output.fault)
            if finding.code in CHIP_REPORTS and own and relevant and finding.time <= now:
                found.append((finding, max(time for time in finding.times if time <= now)))
        return found

    def remarks(self) -> str:
        """Sentences to follow the verdict."""
        clock, text = self.device.timeline.clock, "".join(f" {c.sentence}" for c in self.clues)
        failed = self.failed_transfer
        if failed is not None and self.device.timeline.target.site.answers:
            event = Event(self.device.timeline, failed)
            text += f" A transfer that may have been for it failed at {clock.show(event.time)}"
            text += f" ({event.text})."
        for finding, time in self.reports:
            text += f" At {clock.show(time)} the chip reported {finding.code}. {finding.message}"
        return text

    def why_dark(self) -> tuple[str, str]:
        """The verdict and the cure."""
        name, device = self.output.name, self.device
        if not device.timeline.target.site.answers:
            return (
                f"{name} is dark, as far as is known: no transfer reached the chip.",
                f"make it answer at 0x{device.address:02X}; `ledscope check` says why it does not",
            )
        waiting = [factor for factor, step in self.pending.items() if step.blocks]
        reasons = []
        for factor, step in self.steps.items():
            if factor in waiting:
                reasons.append(f"{step.name} is staged but not updated")
            elif step.blocks:
                remark = " (assumed)" if step.source == "assumed" else ""
                reasons.append(f"{step.name} is {step.value}{remark}")
        # Judged on what is staged, since the update that the cure ends in will load all of that.
        closed = [factor for factor in self.chip.factors if not self._share(self.staged, factor)]
        steps = cure(self.model, device.place, self.index, closed)
        steps += (self.model.load_instruction(f.fields[0].offset(self.index)) for f in self.pending)
        only_pins = not self.pending and all(factor.pin for factor in closed)
        fix = in_turn(steps if only_pins else with_route(device.timeline, steps))
        if self.model.power_lost_at is not None and any(gate in closed for gate in self.chip.gates):
            fix = (
                f"send the whole set-up again, since the chip probably lost power at "
                f"{self._power_lost_at}. For this output alone, {fix}"
            )
        return f"{name} is dark: {' and '.join(reasons)}.", fix

    def why_driven(self) -> tuple[str, str | None]:
        """The verdict, and the cure if the LED is dark all the same."""
        output = self.output
        if output.fault:
            state = "open" if output.fault == "open" else "shorted"
            return (
                f"{output.name} is driven, but the chip reports its LED as {state}.",
                "check the LED and its joints; no write will help",
            )
        amount = f"{show_percent(output.level)} of full current"
        if output.current_ma is not None:
            amount = f"{output.current_ma:.3g} mA{self.chip.current_remark}"
        doubt = ", if the assumed values hold" if output.assumed else ""
        text = f"{output.name} is lit, at {show_percent(output.duty)} duty and {amount}{doubt}."
        if waiting := " and ".join(step.value for step in self.pending.values()):
            text += f" {waiting} is staged, and has not taken effect."
        return text, None

    def unseen(self) -> tuple[str, ...]:
        captured = self.device.timeline.pins
        pins = [f"the {f.name} pin" for f in self.chip.factors if f.pin and f.pin not in captured]
        return (*pins, "the LED, its supply and the current-setting resistor")

    def arithmetic(self) -> str:
        device, output, terms = self.device, self.output, []
        for factor, step in self.steps.items():
            if factor.role in (Role.CURRENT, Role.PATTERN) or step.factor != 1:
                setting = factor.fields and factor.describe(*self._values(factor, self.model.live))
                share = setting.fraction if isinstance(setting, Ratio) else f"{step.factor:.4g}"
                terms.append(f"{share} ({step.name})")
        product = f"I_MAX x {' x '.join(terms)}"
        if device.riset is None or output.current_ma is None:
            advice = "; give riset with --device for mA" if self.chip.iset_gain_volts else ""
            return f"{product} = {output.level:.4g} I_MAX{advice}"
        maximum = f"{self.chip.iset_gain_volts:.5g} V / {show_ohms(device.riset)}"
        if (scan := self.chip.share_of_scan(self.state.live)) < 1:
            maximum += f" x 1/{1 / scan:.5g} (scan)"
        return (
            f"I_MAX = {maximum} = {self.state.max_current_ma:.4g} mA{self.chip.current_remark}; "
            f"{product} = {output.current_ma:.4g} mA"
        )


def explain(state: DeviceState, index: int) -> Why:
    walk = _Explanation(state, index)
    subject = state.device, walk.output, state.device.timeline.clock.seconds(state.tick)
    if walk.output.level > 0:
        verdict, fix = walk.why_driven()
        details = walk.arithmetic(), walk.unseen()
        return Why(*subject, walk.all_steps(), verdict + walk.remarks(), fix, *details)
    verdict, fix = walk.why_dark()
    return Why(*subject, walk.all_steps(), verdict + walk.remarks(), fix, None, ())
