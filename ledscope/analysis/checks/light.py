"""Findings about light that was asked for and not given. They follow from a chip's stages."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ledscope.analysis.timeline import Timeline
from ledscope.analysis.why import cure
from ledscope.chips.description import Role, Stage, View
from ledscope.chips.findings import Severity
from ledscope.chips.model import DEFAULT, UNKNOWN, UPDATE, WRITE, Model
from ledscope.chips.words import field_words
from ledscope.units import show_hertz, show_ohms, show_ranges

Mask = NDArray[np.bool_]
AUDIBLE = (300, 18_000)
_CODES = {
    Role.SHUTDOWN: "shutdown",
    Role.SWITCH: "outputs-disabled",
    Role.ENABLE: "outputs-disabled",
    Role.CURRENT: "zero-current",
}


@dataclass
class Stretch:
    """What happened to each output of a chip between two moments."""

    asked: Mask
    dimmed: Mask  # asked for less than all the time
    lit: Mask
    allowed: dict[Stage, Mask]  # the stage let light through while it was asked for
    ever_on: dict[Stage, Mask]
    first_asked: int | None = None


def _stretch(
    timeline: Timeline, position: int, first: int, last: int, final: Model | None
) -> Stretch:
    """With `final`, what it has staged counts as asked for."""
    chip, moments = timeline.chip, timeline.moments
    gates = [stage for stage in chip.stages if stage is not chip.pattern]

    def none() -> Mask:
        return np.zeros(len(chip.outputs), bool)

    found = Stretch(none(), none(), none(), {s: none() for s in gates}, {s: none() for s in gates})

    def take(tick: NDArray[np.int64], view: View) -> None:
        pattern = view.factor(chip.pattern)
        lit = asked = pattern > 0
        if found.first_asked is None and asked.any():
            found.first_asked = int(tick[asked.any(axis=1).argmax()])
        for stage in gates:
            on = view.factor(stage) > 0
            found.ever_on[stage] |= on.any(axis=0)
            found.allowed[stage] |= (asked & on).any(axis=0)
            lit = lit & on
        found.asked |= asked.any(axis=0)
        found.dimmed |= (asked & (pattern < 1)).any(axis=0)
        found.lit |= lit.any(axis=0)

    span = moments[moments.searchsorted(first) : moments.searchsorted(last, "right")]
    for ticks, view in timeline.views(position, span):
        take(ticks, view)
        settled = found.lit.all() or (
            not timeline.journal.wiped
            and found.lit.any()
            and all(found.ever_on[stage].all() for stage in gates)
        )
        if settled:
            return found
    if final is not None:
        staged = final.view(staged=True)
        pins = {role: high[:1] for role, high in staged.pins.items()}
        writes = [final.origin[position * final.size + a] for a in chip.pattern.taps[0].addresses]
        tick = timeline.items[max(writes)].end if max(writes) >= 0 else last
        lit = found.lit.copy()
        take(np.array([tick]), View(staged.images[position][None], pins))
        found.lit = lit
    return found


def check_light(timeline: Timeline, first: int, end: int) -> None:
    _check_held_off(timeline, first, end)
    _check_resets(timeline, first, end)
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
    view = model.view()
    stages = (s for s in timeline.chip.stages if s.role is Role.SHUTDOWN and s.taps)
    return not all(view.factor(stage).any() for stage in stages)


def _was_set(timeline: Timeline, model: Model, address: int) -> bool:
    """Written by the firmware, rather than left alone or only read."""
    return model.written(address) and bool(timeline.touch(model.origin[address])[0] & WRITE)


def _blocked(
    timeline: Timeline, stage: Stage, stretch: Stretch, model: Model, position: int
) -> tuple[list[int], bool]:
    """The outputs that a stage never let light, and whether that looks deliberate."""
    if stage.role in (Role.SHUTDOWN, Role.SWITCH):
        never = not stretch.allowed[stage].any()
        return (stretch.asked.nonzero()[0].tolist() if never else []), False
    outputs = (stretch.asked & ~stretch.ever_on[stage]).nonzero()[0].tolist()
    base = position * model.size
    left = [n for n in outputs if not _was_set(timeline, model, base + stage.taps[0].place(n)[0])]
    if stage.role is Role.ENABLE:
        return left or outputs, not left and bool(stretch.allowed[stage].any())
    # DC mode asks for light on a whole group, of which only some may be fitted.
    return left, bool(stretch.lit.any() and not stretch.dimmed[left].any())


def _check_held_off(timeline: Timeline, first: int, end: int) -> None:
    chip, journal = timeline.chip, timeline.journal
    # Each reset starts afresh. Judge the last stretch in which light was asked for.
    resets = [(0, first), *journal.resets][-4:]
    ends = [(timeline.model, end)] + [(timeline.before(i), tick - 1) for i, tick in resets[:0:-1]]
    for (_, since), (model, until) in zip(reversed(resets), ends, strict=True):
        stretches = [_stretch(timeline, p, since, until, model) for p in range(model.count)]
        if any(stretch.asked.any() for stretch in stretches):
            break
    else:
        return
    begun = min(stretch.first_asked for stretch in stretches if stretch.first_asked is not None)
    if since == first and not journal.told_start and _slept_first(timeline, begun):
        journal.add(
            "unseen-setup",
            first,
            "The chip is sent light and then put to sleep, with no wake-up before. The capture "
            "probably starts mid-run; if it really starts at power-on, the LEDs were never lit.",
            "To see the LEDs before the sleep, add --start running.",
        )
        return
    for stage in stretches[0].allowed:
        found = {
            p: _blocked(timeline, stage, stretch, model, p) for p, stretch in enumerate(stretches)
        }
        positions = [position for position, (outputs, _) in found.items() if outputs]
        if not positions:
            continue
        position = positions[0]
        (outputs, deliberate), asked = found[position], stretches[position].first_asked or first
        severity: Severity = "error"
        if stage.pin is not None:
            state = f"{stage.name} stayed {stage.words(1 - stage.on[0])}"
        else:
            address = stage.taps[0].place(outputs[0])[0]
            value = stage.words(*(model.read(tap, position, outputs[0]) for tap in stage.taps))
            register = chip.registers.at[address]
            where = f" in {register.name}"
            if chip.bus == "i2c" and register.count == 1:
                where += f" ({address:02X}h)"
            written = _was_set(timeline, model, position * model.size + address)
            state = f"{stage.name}{where} {'stayed' if written else 'was left at'} {value}"
            if model.origin[position * model.size + address] == DEFAULT and not journal.told_start:
                state += ", if the capture starts at power-on"
                severity = "warning"
        on_chips = f" of chips {show_ranges(positions)}" * (len(positions) > 1)
        likewise = ", and likewise for the others" * (
            len(outputs) > 1 and len(set(stage.taps[0].addresses if stage.taps else ())) > 1
        )
        remedy = cure(model, position, outputs[0], [stage])
        journal.add(
            _CODES[stage.role],
            asked,
            f"Light was asked of {chip.name_outputs(outputs)}{on_chips}, but {state}.",
            f"{remedy[0].upper()}{remedy[1:]}{likewise}.",
            key=stage,
            severity="info" if deliberate else severity,
            outputs=[chip.output_names[output] for output in outputs],
            device=journal.labels[position] if len(positions) == 1 else None,
        )


def _check_resets(timeline: Timeline, first: int, end: int) -> None:
    chip, journal, model = timeline.chip, timeline.journal, timeline.model
    pattern = chip.registers.at[chip.pattern.taps[0].addresses[0]]
    lost = defaultdict(list)
    switches = {s.taps[0].addresses[0] for s in chip.stages if s.role is Role.SWITCH and s.taps}
    for address, (_, writer, reset) in sorted(journal.wiped.items()):
        # Blanking the LEDs before a reset is no setting, and neither is a value that was read.
        if address % model.size in switches or not timeline.touch(writer)[0] & WRITE:
            continue
        register = chip.registers.at[address % model.size]
        if register.stored and not _was_set(timeline, model, address):
            lost[reset, address // model.size, register].append(address)
    stretches: dict[tuple[int, int], tuple[Stretch, Stretch]] = {}
    ticks = dict(journal.resets)
    for (reset, position, register), addresses in lost.items():
        tick, base = ticks[reset], position * model.size
        if (reset, position) not in stretches:
            stretches[reset, position] = (
                _stretch(timeline, position, first, tick - 1, None),
                _stretch(timeline, position, tick, end, model),
            )
        before, after = stretches[reset, position]
        if after.asked.any():
            if register.count > 1:
                used = (
                    a
                    for a in addresses
                    if after.asked[(a - base - register.address) // register.size]
                )
                addresses = [] if register is pattern else list(used)
        elif before.lit.any() or not (timeline.touches[reset + 1 :, 0] & WRITE).any():
            continue  # a reset that puts the chip away
        if not addresses:
            continue
        outputs = {(a - base - register.address) // register.size for a in addresses}
        if register.count > 1:
            what = f"{chip.name_outputs(outputs)} {register.name}"
        else:
            old = bytearray(chip.registers.defaults)
            for address in addresses:
                old[address - base] = journal.wiped[address][0]
            words = field_words(register, register.value_in(old))
            what = f"{chip.name_register(register, 0, True)}, with {words},"
        written = timeline.clock.show(
            timeline.clock.seconds(timeline.items[journal.wiped[addresses[0]][1]].start)
        )
        journal.add(
            "lost-to-reset",
            tick,
            f"{what} was written at {written}, wiped by this reset, and never written again.",
            f"Write {register.name} after the reset, not before it.",
            key=register,
            device=journal.labels[position] if model.count == 1 else None,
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
            f"A resistor of {show_ohms(riset)} sets {chip.milliamps(riset):.3g} mA an output, "
            f"{'above' if riset < least else 'below'} the datasheet's "
            f"{chip.milliamps(bound):.3g} mA.",
            f"Fit {show_ohms(bound)} or {'more' if riset < least else 'less'}.",
            severity="error" if riset < least else "warning",
        )


def _note_unseen(timeline: Timeline, first: int) -> None:
    chip, model = timeline.chip, timeline.model
    resets = timeline.journal.resets
    if resets and _stretch(timeline, 0, first, resets[0][1] - 1, None).asked.any():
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
