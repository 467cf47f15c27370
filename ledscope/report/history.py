"""Draws a few lines of a device's light over time, with its findings marked below."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ledscope.analysis.checks.startup_flash import undefined_light
from ledscope.analysis.devices import Device
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.arrays import Column, Floats
from ledscope.capture.base import Ticks
from ledscope.findings import fold_consequences
from ledscope.report.colours import mixed_colour
from ledscope.report.leds import HEIGHTS, HUES
from ledscope.report.page import SEVERITY_COLOURS, Line, Span, dim, text_of
from ledscope.units import show_time

MOST_ROWS = 6
_MOST_FINDINGS = 4
_WIDEST_LABEL = 20
_FEWEST_COLUMNS, _MOST_COLUMNS = 16, 120
_MOST_LEVELS = 1 << 21  # that are worked out; a longer history is sampled
_FEW_CHANGES = 4  # in one column; more are multiplexing or dimming, which the eye averages


class _Row(NamedTuple):
    label: str
    leds: Column  # numbered through the chain; for RGB groups, a row of three for each


def picture(analysis: Analysis, timeline: Timeline, width: int) -> Iterator[Line]:
    """Nothing if the capture has no length, the LEDs stay dark, or there is no room."""
    devices = [device for device in analysis.devices if device.timeline is timeline]
    marks = _finding_times(analysis, timeline)
    label_width = min(_WIDEST_LABEL, width // 3)
    count = min(width - label_width - 3, _MOST_COLUMNS)
    if count < _FEWEST_COLUMNS or analysis.end_tick <= analysis.first_tick:
        return
    edges = np.linspace(analysis.first_tick, analysis.end_tick + 1, count + 1).astype(np.int64)
    levels = _column_levels(devices, edges)
    if not (rows := _rows(devices, levels)):
        return

    def labelled(label: str, *pieces: str | Span) -> Line:
        text = text_of(label)
        text = text if len(text) <= label_width else text[: label_width - 3] + "..."
        return [dim(f"  {text:>{label_width}} "), *pieces]

    unknown = np.zeros(count, bool)
    if shown := undefined_light(timeline, analysis.end_tick):
        unknown = (edges[1:] > shown.first) & (edges[:-1] < shown.stop)
    brightness = [_brightness(levels, row) for row in rows]
    peak = max(each.max() for each in brightness)
    yield []
    for row, values in zip(rows, brightness, strict=True):
        yield labelled(row.label, *_cells(values / peak, unknown))
    for (code, severity), ticks in marks:
        marked = np.zeros(count, bool)
        marked[(edges.searchsorted(ticks, "right") - 1).clip(0, count - 1)] = True
        carets = "".join("^" if each else " " for each in marked)
        yield labelled(code, Span(carets, SEVERITY_COLOURS[severity], bold=True))
    yield labelled("time" if analysis.clock.timed else "place", dim(_axis(analysis, count)))


def _finding_times(analysis: Analysis, timeline: Timeline) -> list[tuple[tuple[str, str], Ticks]]:
    """The ticks of each kind of finding about this device or its bus, the worst kinds first."""
    owners = {timeline.label, *timeline.labels, timeline.bus.name}
    found: dict[tuple[str, str], list[int]] = {}
    for finding, _ in fold_consequences(analysis.findings):
        if finding.device in owners:
            ticks = map(analysis.clock.ticks, finding.times or [finding.time])
            found.setdefault((finding.code, finding.severity), []).extend(ticks)
    return [(kind, np.array(ticks)) for kind, ticks in found.items()][:_MOST_FINDINGS]


def _column_levels(devices: Sequence[Device], edges: Ticks) -> Floats:
    """What to draw for each LED in each column: its mean level, unless that would hide a blip."""
    moments, count = devices[0].timeline.moments, len(edges) - 1
    most = max(_MOST_LEVELS // (len(devices) * len(devices[0].outputs)), count)
    if len(moments) > most:  # at random, since an even pace could keep step with the LEDs
        moments = np.random.default_rng(0).integers(edges[0], edges[-1], most)
    ticks = np.sort(np.concatenate((edges[:-1], moments[moments < edges[-1]])))
    firsts = ticks.searchsorted(edges[:-1])
    lengths = np.diff(ticks, append=edges[-1])[:, None]
    lasts = np.append(firsts[1:], len(ticks) - 1)
    columns = []
    for device in devices:
        level = device.light(ticks)[1]
        mean = np.add.reduceat(level * lengths, firsts) / np.maximum(np.diff(edges), 1)[:, None]
        low, high = np.minimum.reduceat(level, firsts), np.maximum.reduceat(level, firsts)
        changed = np.diff(level, axis=0, append=level[-1:]) != 0
        few = np.add.reduceat(changed, firsts) <= _FEW_CHANGES
        # A blip is drawn in the column where it begins. It may end in the next.
        before, after = level[firsts], level[lasts]
        flashes = few & (high > 2 * np.maximum(before, np.vstack((low[1:], after[-1:]))))
        dips = few & (2 * low < np.minimum(before, np.vstack((high[1:], after[-1:]))))
        columns.append(np.where(flashes, high, np.where(dips, low, mean)))
    return np.hstack(columns)


def _rows(devices: Sequence[Device], levels: Floats) -> list[_Row]:
    """RGB groups and single LEDs that light at some time. Neighbours share a row if need be."""
    timeline, size = devices[0].timeline, len(devices[0].outputs)
    ever_lit = levels.max(axis=0) > 0
    groups = {
        (device.place, name): np.array(outputs) + device.place * size
        for device in devices
        for name, outputs in device.rgb.items()
    }
    groups = {key: leds for key, leds in groups.items() if ever_lit[leds].any()}
    alone = ever_lit.copy()
    for leds in groups.values():
        alone[leds] = False
    singles, keys = alone.nonzero()[0], list(groups)
    unlike_the_last = (np.diff(levels[:, singles]) != 0).any(axis=0)
    alike = np.split(singles, np.flatnonzero(unlike_the_last) + 1) if len(singles) else []
    for_singles = min(len(alike), max(MOST_ROWS - len(groups), MOST_ROWS // 3))

    rows = []
    for band in _bands(len(keys), MOST_ROWS - for_singles):
        (first_chip, first), (last_chip, last) = keys[band[0]], keys[band[-1]]
        if timeline.count > 1:
            first = f"#{first_chip} {first}"
            last = last if last_chip == first_chip else f"#{last_chip} {last}"
        label = first if len(band) == 1 else f"{first}-{last}"
        rows.append(_Row(label, np.array([groups[keys[number]] for number in band])))
    for band in _bands(len(alike), for_singles):
        leds = np.concatenate([alike[number] for number in band])
        rows.append(_Row(_name_singles(devices, leds), leds))
    return rows


def _bands(count: int, most: int) -> list[Column]:
    return np.array_split(np.arange(count), min(count, most)) if count else []


def _name_singles(devices: Sequence[Device], leds: Column) -> str:
    size, outputs = len(devices[0].outputs), devices[0].description.outputs
    (first_chip, first), (last_chip, last) = (divmod(int(n), size) for n in leds[[0, -1]])
    if len(leds) == 1 and first in devices[first_chip].led_names:
        return devices[first_chip].led_names[first]
    if first_chip != last_chip:
        return f"#{first_chip} {outputs.names[first]}-#{last_chip} {outputs.names[last]}"
    span = outputs.describe((leds % size).tolist())
    if "," in span:  # too long a list for a label
        span = f"{outputs.names[first]}..{outputs.names[last]}"
    return span if len(devices) == 1 else f"#{first_chip} {span}"


def _brightness(levels: Floats, row: _Row) -> Floats:
    """A row for each column of the picture, with one level or else red, green and blue."""
    mean: Floats = levels[:, row.leds].mean(axis=1).reshape(len(levels), -1)
    return mean


def _cells(values: Floats, unknown: Column) -> Iterator[Span]:
    for levels, undefined in zip(values.tolist(), unknown, strict=True):
        if undefined:
            yield Span("?", "yellow")
        elif not (level := max(levels)):
            yield dim(HEIGHTS[0])
        else:
            # The square root is close to how bright a level looks. Anything lit shows.
            height = max(1, round((len(HEIGHTS) - 1) * level**0.5))
            hue = mixed_colour([each / level for each in levels]) if len(levels) > 1 else HUES[0]
            yield Span(HEIGHTS[height], hue)


def _axis(analysis: Analysis, count: int) -> str:
    clock, first, end = analysis.clock, analysis.first_tick, analysis.end_tick
    left, middle, right = (
        show_time(clock.seconds(tick), 3 if first == 0 else 6)
        if clock.timed
        else clock.show_tick(tick)
        for tick in (first, (first + end) // 2, end)
    )
    start = (count - len(middle)) // 2
    if start > max(len(left), len(right)) + 1:
        left = f"{left:{start}}{middle}"
    return f"{left} {right:>{max(count - len(left) - 1, 0)}}"
