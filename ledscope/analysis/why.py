"""Why an output is as it is: a walk along the same stages that give its state."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ledscope.analysis.devices import Device, DeviceState, Output, source_of
from ledscope.analysis.events import Event
from ledscope.chips.description import Role, Stage, View
from ledscope.chips.model import Model
from ledscope.units import printable, show_hertz, show_ohms, show_percent


@dataclass(frozen=True)
class Step:
    name: str
    role: str
    value: str
    source: str  # "seen", "assumed" or "not captured"
    basis: str  # the transaction that last set it, or what the assumption is
    blocks: bool
    factor: float | None = None
    event: Event | None = None


@dataclass(frozen=True)
class Why:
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

    @property
    def conclusions(self) -> list[tuple[str, str]]:
        unseen = "; ".join(self.unseen)
        rows = [("Current", self.arithmetic), ("Not in the capture", unseen)]
        rows += [("Verdict", self.verdict), ("To light it", self.fix)]
        return [(title, text) for title, text in rows if text]

    def __str__(self) -> str:
        width = max(len(step.value) for step in self.steps)
        rows = [
            f"  {'x' if step.blocks else ' '} {step.name:7} {step.value:{width}}  "
            f"{step.source}: {step.basis}"
            for step in self.steps
        ]
        return "\n".join([self.heading, *rows, *(f"{a}: {b}" for a, b in self.conclusions)])


def cure(model: Model, position: int, output: int, stages: Sequence[Stage]) -> str:
    """What to do so that these stages let an output light."""
    image = model.staged[position * model.size :][: model.size]
    addresses = []
    for stage in stages:
        for tap, value in zip(stage.taps, stage.on, strict=False):
            tap.write(image, value, output)
            addresses.append(tap.place(output)[0])
    actions = [f"drive {s.name} {s.words(s.on[0])}" for s in stages if s.pin]
    if addresses:
        actions.append(model.instruction(position, {a: image[a] for a in addresses}))
    return ", then ".join(actions)


def _factor(view: View, stage: Stage, output: int) -> float:
    factors = view.factor(stage)[0]
    return float(factors[output % len(factors)])


def _event_step(state: DeviceState, index: int) -> tuple[Event, str]:
    event = Event(state.device.timeline, index)
    text = event.parts[state.device.place] if event.parts else event.text
    return event, f"{state.device.timeline.clock.show(event.time)} {text}"


def _step(state: DeviceState, stage: Stage, output: int) -> Step:
    device, model, role = state.device, state.model, stage.role.value
    factor = _factor(state.view, stage, output)
    if stage.pin is not None:
        change = device.timeline.pin_at(stage.pin, state.tick)
        if change is None:
            taken = stage.words(stage.on[0])
            return Step(stage.name, "pin", "?", "not captured", f"taken as {taken}", False, factor)
        since = device.timeline.clock.show_tick(change.start)
        value = stage.words(change.high)
        return Step(stage.name, "pin", value, "seen", f"since {since}", not factor, factor)
    base = device.place * model.size
    values = [model.read(tap, device.place, output) for tap in stage.taps]
    value = stage.words(*values)
    origins = [model.live_origin[base + tap.place(output)[0]] for tap in stage.taps]
    own = len(stage.on)
    # In DC mode the stage's own value makes no difference, and the mode is what set it.
    overruled = stage.factor(*stage.on, *values[own:]) == stage.factor(*[0] * own, *values[own:])
    origin = origins[-1] if overruled and len(origins) > own else max(origins[:own])
    if origin < 0:
        basis = "its power-on default" if source_of(origin) == "default" else "not in the capture"
        return Step(stage.name, role, value, "assumed", basis, not factor, factor)
    event, basis = _event_step(state, origin)
    basis = basis.replace(", staged", "")  # it has been loaded since
    guessed = [
        t.name for t, o in zip(stage.taps, origins, strict=True) if source_of(o) == "unknown"
    ]
    if guessed:
        basis += f" (with {' and '.join(guessed)} assumed)"
    return Step(stage.name, role, value, "seen", basis, not factor, factor, event)


def explain(state: DeviceState, index: int) -> Why:
    device, model, output = state.device, state.model, state.outputs[index]
    chip, place, base = device.description, device.place, device.place * model.size
    steps = [_step(state, stage, index) for stage in chip.stages]
    blocking = [stage for stage, step in zip(chip.stages, steps, strict=True) if step.blocks]

    staged_view = View(model.view(staged=True).images[place][None], state.view.pins)
    waiting: list[Stage] = []
    for stage in chip.stages:
        now = [model.read(tap, place, index) for tap in stage.taps]
        later = [tap.read(model.staged, index, base) for tap in stage.taps]
        if stage.taps and stage.words(*later) != stage.words(*now):
            origin = max(
                model.origin[base + t.place(index)[0]] for t in stage.taps[: len(stage.on)]
            )
            event, basis = _event_step(state, origin) if origin >= 0 else (None, "uncertain")
            frees = stage in blocking and bool(_factor(staged_view, stage, index))
            waiting += [stage] * frees
            value = f"{stage.name} {stage.words(*later)}"
            steps.append(Step("staged", "staged data", value, "seen", basis, frees, None, event))
    if fault := model.faults.get((place, index)):
        event, basis = _event_step(state, fault[1])
        steps.append(Step("LED", "report", fault[0], "seen", basis, True, None, event))
    if output.blink is not None:
        blink = f"{show_hertz(output.blink.hertz, 3)}, on {show_percent(output.blink.duty)}"
        steps.append(Step("blink", "blinking", blink, "seen", "blink mode", not output.blink.duty))

    time = device.timeline.clock.seconds(state.tick)
    if not output.lit:
        reasons = [
            f"{step.name} is {'staged but not updated' if stage in waiting else step.value}"
            + " (assumed)" * (step.source == "assumed" and stage not in waiting)
            for stage, step in zip(chip.stages, steps, strict=False)
            if step.blocks
        ]
        # Judged on what is staged, since the update that the cure ends in will load all of that.
        fix = cure(
            model, place, index, [s for s in chip.stages if not _factor(staged_view, s, index)]
        )
        loads = (model.load_instruction(stage.taps[0].place(index)[0]) for stage in waiting)
        fix = ", then ".join(filter(None, [fix, *dict.fromkeys(a for a in loads if a not in fix)]))
        verdict = f"{output.name} is dark: {' and '.join(reasons)}."
        if device.address is not None and not any(m.acked for m in device.timeline.target.messages):
            verdict = f"{output.name} is dark, as far as is known: no transfer reached the chip."
            fix = f"make it answer at 0x{device.address:02X}; `ledscope check` says why it does not"
        return Why(device, output, time, tuple(steps), verdict, fix, None, ())

    amount = f"{show_percent(output.level)} of full current"
    if output.current_ma is not None:
        amount = f"{output.current_ma:.3g} mA"
    verdict = f"{output.name} is lit, at {show_percent(output.duty)} duty and {amount}"
    remedy = None
    if fault:
        words = "open" if fault[0] == "open" else "shorted"
        verdict = f"{output.name} is driven, but the chip reports its LED as {words}"
        remedy = "check the LED and its joints; no write will help"
    elif output.blink is not None and not output.blink.duty:
        verdict = f"{output.name} is dark: it blinks with a duty of 0"
        remedy = "set the blink duty above 0, or turn blinking off, then update"
    elif output.assumed:
        verdict += ", if the assumed values hold"
    unseen = [f"the {step.name} pin" for step in steps if step.source == "not captured"]
    unseen.append("the LED, its supply and the current-setting resistor")
    arithmetic = _arithmetic(device, output, steps)
    return Why(device, output, time, tuple(steps), verdict + ".", remedy, arithmetic, tuple(unseen))


def _arithmetic(device: Device, output: Output, steps: list[Step]) -> str:
    terms = []
    for step in steps:
        counts = step.role in (Role.CURRENT.value, Role.PATTERN.value) or step.factor != 1
        if step.factor is not None and counts:
            ratio = re.search(r"\((\d+/\d+)\)$", step.value)
            terms.append(f"{ratio[1] if ratio else f'{step.factor:.4g}'} ({step.name})")
    product = " x ".join(terms)
    if device.riset is None or output.current_ma is None:
        return f"I_MAX x {product} = {output.level:.4g} I_MAX; give riset with --device for mA"
    maximum = f"{device.description.volts:.5g} V / {show_ohms(device.riset)}"
    return (
        f"I_MAX = {maximum} = {device.max_current_ma:.4g} mA; "
        f"I_MAX x {product} = {output.current_ma:.4g} mA"
    )
