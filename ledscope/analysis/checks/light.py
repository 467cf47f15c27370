"""Findings about light that was asked for and not given. They follow from a chip's stages."""

import numpy as np

from ledscope.analysis.checks.stretch import Stretch, stretch_of, was_set
from ledscope.analysis.timeline import Timeline
from ledscope.analysis.why import cure
from ledscope.chips.description import Role, Stage, View
from ledscope.chips.model import UNKNOWN, UPDATE, WRITE, Model
from ledscope.units import show_hertz, show_ohms, show_ranges

AUDIBLE = (300, 18_000)
_CODES = {
    Role.SHUTDOWN: "shutdown",
    Role.SWITCH: "outputs-disabled",
    Role.ENABLE: "outputs-disabled",
    Role.CURRENT: "zero-current",
}


def check_light(timeline: Timeline, first: int, end: int) -> None:
    _check_held_off(timeline, first, end)
    _check_audible(timeline)
    _check_resistor(timeline, first)
    if timeline.start == "running":
        _note_unseen(timeline, first)


def _slept_first(timeline: Timeline, asked: int) -> bool:
    """Light, then a sleep, and no wake-up before: the capture began with the chip running."""
    address = timeline.chip.shutdown_address
    kinds, low, stop = timeline.touches.T
    if address is None:
        return False
    writes = ((kinds & WRITE != 0) & (low <= address) & (address < stop)).nonzero()[0]
    if not len(writes) or timeline.items[writes[0]].start < asked:
        return False
    model = timeline.before(int(writes[0]) + 1)
    gates = (s for s in timeline.chip.stages if s.role in (Role.ENABLE, Role.CURRENT))
    set_up = any(model.written(a) for stage in gates for a in stage.taps[0].addresses)
    if set_up and np.count_nonzero(kinds[: writes[0]] & UPDATE) < 3:
        return False  # a set-up that ends with the bit the wrong way round
    stage = next(s for s in timeline.chip.stages if s.role is Role.SHUTDOWN and s.taps)
    return not any(state.view().factor(stage).any() for state in (timeline.before(0), model))


def _blocked(
    timeline: Timeline, stage: Stage, stretch: Stretch, model: Model, position: int
) -> tuple[list[int], bool]:
    """The outputs that a stage never let light, and whether that looks deliberate."""
    if stage.role in (Role.SHUTDOWN, Role.SWITCH):
        never = not stretch.allowed[stage].any()
        return (stretch.asked.nonzero()[0].tolist() if never else []), False
    outputs = (stretch.asked & ~stretch.ever_on[stage]).nonzero()[0].tolist()
    base = position * model.size
    # A transfer that failed, or that a log cut short, may have set it.
    outputs = [n for n in outputs if model.origin[base + stage.taps[0].place(n)[0]] != UNKNOWN]
    left = [n for n in outputs if not was_set(timeline, model, base + stage.taps[0].place(n)[0])]
    if stage.role is Role.ENABLE:
        return left or outputs, not left and bool(stretch.allowed[stage].any())
    # DC mode asks for light on a whole group, of which only some may be fitted.
    return left, bool(stretch.lit.any() and not stretch.dimmed[left].any())


def _last_asked(timeline: Timeline, first: int, end: int) -> tuple[Model, list[Stretch]] | None:
    """Each reset starts afresh, so find the last stretch between them that asks for light."""
    resets = [(0, first), *timeline.journal.resets][-4:]
    model, until = timeline.model, end
    for index, since in reversed(resets):
        stretches = [stretch_of(timeline, p, since, until, model) for p in range(model.count)]
        if any(stretch.asked.any() for stretch in stretches):
            return model, stretches
        model, until = timeline.before(index), since - 1
    return None


def _holder(
    timeline: Timeline, model: Model, stage: Stage, position: int, output: int
) -> tuple[str, bool]:
    """What held an output off, and whether that rests on a guess."""
    if stage.pin is not None:
        return f"{stage.name} stayed {stage.words(1 - stage.on[0])}", False
    place = stage.taps[0].place(output)[0]
    register, address = timeline.chip.registers.at[place], position * model.size + place
    name = register.name if register.count > 1 else timeline.chip.name_byte(place)
    value = stage.words(*(model.read(tap, position, output) for tap in stage.taps))
    verb = "stayed" if was_set(timeline, model, address) else "was left at"
    if timeline.journal.sure_of(model.origin[address]):
        return f"{stage.name} in {name} {verb} {value}", False
    return f"{stage.name} in {name} {verb} {value}, if the capture starts at power-on", True


def _check_held_off(timeline: Timeline, first: int, end: int) -> None:
    chip, journal = timeline.chip, timeline.journal
    if (last := _last_asked(timeline, first, end)) is None:
        return
    model, stretches = last
    stages = list(stretches[0].allowed)
    asked = min(stretch.first_asked for stretch in stretches if stretch.first_asked is not None)
    if max(model.reset_by) < 0 and not journal.told_start and _slept_first(timeline, asked):
        stages = [stage for stage in stages if stage.pin]
        journal.add(
            "unseen-setup",
            first,
            "The chip is sent light and then put to sleep, with no wake-up before. The capture "
            "probably starts mid-run; if it really starts at power-on, the LEDs were never lit.",
            "To see the LEDs before the sleep, add --start running.",
        )
    for stage in stages:
        found = [_blocked(timeline, stage, each, model, p) for p, each in enumerate(stretches)]
        positions = [position for position, (outputs, _) in enumerate(found) if outputs]
        if not positions:
            continue
        position = positions[0]
        outputs, deliberate = found[position]
        holder, guessed = _holder(timeline, model, stage, position, outputs[0])
        names = chip.name_outputs(outputs)
        if len(positions) > 1:
            names += f" of chips {show_ranges(positions)}"
        remedy = cure(model, position, outputs[0], [stage])
        if stage.taps and len({stage.taps[0].place(output) for output in outputs}) > 1:
            remedy += ", and likewise for the others"
        journal.add(
            _CODES[stage.role],
            stretches[position].first_asked or asked,
            f"Light was asked of {names}, but {holder}.",
            f"{remedy[0].upper()}{remedy[1:]}.",
            key=stage,
            severity="info" if deliberate else "warning" if guessed else "error",
            outputs=[chip.output_names[output] for output in outputs],
            device=journal.labels[position] if len(positions) == 1 else None,
        )


def _check_audible(timeline: Timeline) -> None:
    chip, journal, model = timeline.chip, timeline.journal, timeline.model
    for position in range(model.count):
        if chip.pwm_hertz is None:
            changes = [change for track in timeline.pins.values() for change in track]
            ticks = np.array([change.start for change in changes], np.int64)
            hertz = np.array([change.hertz or 0.0 for change in changes]) * timeline.clock.timed
        else:
            taps, ticks = chip.pwm_hertz.taps, timeline.image_ticks
            history = model.history(position)
            hertz = chip.pwm_hertz.value(*map(history.read, taps))[:, 0].astype(float)
            if timeline.start == "running":
                origin = min(
                    model.live_origin[position * model.size + t.addresses[0]] for t in taps
                )
                hertz[(ticks < timeline.items[origin].start) if origin >= 0 else slice(None)] = 0
        audible = (hertz >= AUDIBLE[0]) & (hertz <= AUDIBLE[1])
        if not audible.any():
            continue
        rows = np.maximum(ticks.searchsorted(timeline.moments, "right") - 1, 0)
        for moments, view in timeline.views(position, timeline.moments[audible[rows]]):
            duty = chip.light(view)[0]
            if (dimmed := ((duty > 0) & (duty < 1)).any(axis=1)).any():
                tick = int(moments[dimmed.argmax()])
                frequency = hertz[ticks.searchsorted(tick, "right") - 1]
                names = " and ".join(t.name for t in chip.pwm_hertz.taps) if chip.pwm_hertz else ""
                journal.add(
                    "audible-pwm",
                    tick,
                    f"The LEDs are dimmed at {show_hertz(frequency, 3)}, where ceramic capacitors "
                    "can whine.",
                    f"Choose a frequency above 18 kHz{f', with {names}' * bool(names)}.",
                )
                return


def _check_resistor(timeline: Timeline, first: int) -> None:
    chip, riset = timeline.chip, timeline.target.spec.riset
    least, most = chip.resistor
    if riset is not None and not least <= riset <= (most or riset):
        bound = least if riset < least else most or least
        timeline.journal.add(
            "over-current",
            first,
            f"A resistor of {show_ohms(riset)} sets {chip.milliamps(riset):,.1f} mA an output, "
            f"{'above' if riset < least else 'below'} the datasheet's "
            f"{chip.milliamps(bound):.3g} mA.",
            f"Fit {show_ohms(bound)} or {'more' if riset < least else 'less'}.",
            severity="error" if riset < least else "warning",
        )


def _note_unseen(timeline: Timeline, first: int) -> None:
    chip, model = timeline.chip, timeline.model
    resets = timeline.journal.resets
    if resets and stretch_of(timeline, 0, first, resets[0][1] - 1, None).asked.any():
        model = timeline.before(resets[0][0])
    unknown = np.array(model.live_origin).reshape(model.count, -1) == UNKNOWN
    gates = [stage for stage in chip.stages if stage is not chip.pattern and stage.taps]
    guessed = [stage for stage in gates if unknown[:, stage.taps[0].addresses].any()]
    if not guessed:
        return
    assumed = [f"{stage.name} = {stage.words(stage.on[0])}" for stage in guessed]
    defaults = np.frombuffer(chip.registers.defaults, np.uint8)
    now = model.view(staged=True)
    cold = View(
        np.where(
            unknown & (np.array(model.origin).reshape(model.count, -1) < 0), defaults, now.images
        ),
        {},
    )
    dark = [stage.name for stage in guessed if not cold.factor(stage).all()]
    dimmer = [stage.name for stage in guessed if (cold.factor(stage) < now.factor(stage)).any()]
    outcome = "the outputs would be as shown"
    if dark:
        outcome = f"the LEDs are dark, because {' and '.join(dark)} never left the default"
    elif dimmer:
        outcome = f"the default of {' and '.join(dimmer)} makes the LEDs dimmer than shown"
    timeline.journal.add(
        "unseen-setup",
        first,
        f"The capture does not show the chip being set up, so this is assumed: "
        f"{'; '.join(assumed + timeline.presumed)}. If it really starts at power-on, {outcome}.",
    )
