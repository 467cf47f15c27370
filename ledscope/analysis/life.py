"""One output through the whole capture: when it was lit, its peak, and what last darkened it."""

from dataclasses import dataclass

import numpy as np

from ledscope.analysis.blame import darkening_at
from ledscope.analysis.devices import Device
from ledscope.analysis.refresh import Refresh, refresh_of
from ledscope.arrays import Column, Floats, distinct
from ledscope.capture.base import Clock, Ticks
from ledscope.units import show_percent

MOST_SPANS = 500
_SPANS_NAMED = 3
_PER_CENT = 100


@dataclass(frozen=True)
class Life:
    """Times are seconds."""

    times_lit: int
    spans: tuple[tuple[float, float | None], ...]  # the first MOST_SPANS; None is the capture's end
    peak_level: float
    peak_time: float | None  # None if it was never lit
    peak_value: int  # the highest that the firmware put in its pattern register
    darkened_time: float | None  # when it last went dark, up to the moment asked about
    darkened_by: str | None
    refresh: Refresh | None

    @property
    def looks_like_per_cent(self) -> bool:
        return self.peak_value == _PER_CENT


def _follow(device: Device, index: int) -> tuple[Ticks, Floats, Column]:
    """An output's level and its pattern's value, whenever either may have changed."""
    timeline, chip = device.timeline, device.description
    fields = (field for factor in chip.factors for field in factor.fields)
    offsets = {offset for field in fields for offset in field.masks(index)}
    rows = timeline.journal.history.rows_changing(device.place, offsets)
    pins = (ticks for ticks, _ in timeline.gate_pins.values())
    ticks = distinct(np.concatenate([timeline.image_ticks[rows], *pins]))
    levels, values = [], []
    for _, history in timeline.histories(device.place, ticks):
        levels.append(chip.light(history)[1][:, index].copy())
        value = np.zeros(len(history.images), np.int64)
        for field in sorted(chip.pattern.own_fields, key=lambda each: -each.offset(index)):
            value = value << field.width | history.read(field)[:, index]
        values.append(value)
    return ticks, np.concatenate(levels), np.concatenate(values)


def life_of(device: Device, index: int, tick: int) -> Life:
    """`tick` is the moment asked about."""
    timeline, seconds = device.timeline, device.timeline.clock.seconds
    ticks, levels, values = _follow(device, index)
    switches = ticks[np.diff(levels > 0, prepend=False)]
    ons, offs = switches[0::2], switches[1::2]
    ends: list[float | None] = [*map(seconds, offs[:MOST_SPANS].tolist()), None]
    last_off = max(offs[offs <= tick][-1:].tolist(), default=None)
    return Life(
        times_lit=len(ons),
        spans=tuple(zip(map(seconds, ons[:MOST_SPANS].tolist()), ends, strict=False)),
        peak_level=float(levels.max()),
        peak_time=seconds(int(ticks[levels.argmax()])) if len(ons) else None,
        peak_value=int(values.max()),
        darkened_time=None if last_off is None else seconds(last_off),
        darkened_by=(
            None if last_off is None else darkening_at(timeline, device.place, index, last_off).text
        ),
        refresh=refresh_of(timeline, index),
    )


def _describe_spans(life: Life, clock: Clock) -> str:
    spans = [
        f"from {clock.show(first)} to {'the end' if last is None else clock.show(last)}"
        for first, last in life.spans[:_SPANS_NAMED]
    ]
    if life.times_lit > _SPANS_NAMED:
        return f"lit {life.times_lit:,} times, first {spans[0]}"
    return f"lit {' and '.join(spans)}"


def describe_life(life: Life, device: Device) -> str:
    clock, pattern = device.timeline.clock, device.description.pattern
    if life.peak_time is None:
        sentences = ["never lit in this capture."]
    else:
        peak = f"{show_percent(life.peak_level)} of full current at {clock.show(life.peak_time)}"
        sentences = [f"{_describe_spans(life, clock)}, with a peak of {peak}."]
    if life.darkened_time is not None:
        when = clock.show(life.darkened_time)
        sentences.append(f"It last went dark at {when}, through {life.darkened_by}.")
    if life.refresh is not None:
        sentences.append(f"It is refreshed at {life.refresh.text}.")
    if life.looks_like_per_cent:
        full = (1 << sum(field.width for field in pattern.own_fields)) - 1
        sentences.append(
            f"{pattern.name} peaks at exactly 100. If that means per cent, scale it: the register "
            f"goes up to {full:,}."
        )
    return " ".join(sentences)
