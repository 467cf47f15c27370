"""Turns a capture's analogue channels into logic channels, and adds them to its blocks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ledscope.capture.analogue.levels import VoltageLevels, find_flips, find_levels
from ledscope.capture.analogue.store import SampleStore
from ledscope.capture.analogue.trace import AnalogueTrace
from ledscope.capture.base import Block, Channel, Request, Ticks
from ledscope.capture.samples import word_type
from ledscope.capture.text import quote
from ledscope.capture.waveforms.rows import cut
from ledscope.errors import LedscopeError
from ledscope.units import printable

_LEAST_SWING = 0.9  # volts; 1.2 V logic swings further, and noise or crosstalk seldom does
_HIGHEST_LOGIC = 6  # volts; a channel that swings further is a supply or a load
_CROSSTALK = 0.3  # of the swing on the other channels; 1.8 V logic beside 5 V is above this
_LEAST_DIP = 0.4  # of the high level; a shallower dip is ripple on a line that stays high
# A 10x probe on an input set to 1x shows a tenth of the voltage. So small a swing is believed
# only if it is clean: few samples lie between its levels, and its pulses outlast noise.
_TENTH = (0.07, 0.14)
_LEAST_SMALL_SWING = 0.12  # volts: a tenth of 1.2 V
_MOST_BETWEEN = 0.25  # samples between the levels, for each at the rarer level
_LEAST_PULSE = 3  # samples, on average
_FIXED_HYSTERESIS = 0.05  # volts, about a threshold that the user gives for an idle channel


class AnalogueChannel(NamedTuple):
    channel: Channel
    samples: SampleStore
    in_volts: bool = True


def _is_named(text: str, channel: Channel, channels: Sequence[Channel]) -> bool:
    """Whether the user's `text` is this channel's name or, if it is nobody's name, its index."""
    text = text.strip().lower()
    if any(text == other.name.strip().lower() for other in channels):
        return text == channel.name.strip().lower()
    return text == str(channel.bit)


def named_channels(
    request: Request, analogue: Sequence[Channel], logic: Sequence[Channel]
) -> list[Channel]:
    """The analogue channels that the user gave a role or a threshold of their own."""
    everything = [*logic, *analogue]
    for text in filter(None, request.thresholds):
        if analogue and not any(_is_named(text, channel, everything) for channel in analogue):
            raise LedscopeError(
                f"{request.path} has no analogue channel {quote(text)} to give a threshold to: "
                f"it has {printable(', '.join(channel.name for channel in analogue))}"
            )
    texts = [*request.named, *filter(None, request.thresholds)]
    return [each for each in analogue if any(_is_named(text, each, everything) for text in texts)]


def may_hold_a_bus(blocks: Iterable[Block]) -> bool:
    """Whether at least two logic channels change. It reads no further than it must."""
    first, moved = None, 0
    for block in blocks:
        if len(block.levels):
            first = block.levels[0] if first is None else first
            moved |= int(np.bitwise_or.reduce(block.levels ^ first))
            if moved.bit_count() >= 2:
                return True
    return False


def digitise(
    request: Request, inputs: Sequence[AnalogueChannel], warnings: list[str]
) -> dict[int, AnalogueTrace]:
    """A trace for each channel, by its index."""
    channels = [each.channel for each in inputs]
    found = [find_levels(each.samples) for each in inputs]
    widest = max((each.swing for each in found if each.swing < _HIGHEST_LOGIC), default=0)
    switching = [
        _switches(each.samples, levels, widest) for each, levels in zip(inputs, found, strict=True)
    ]
    # An idle channel is high if it is above where the others switch.
    middles = [levels.middle for levels, moves in zip(found, switching, strict=True) if moves]
    traces, doubtful = {}, []
    for (channel, samples, in_volts), levels, moves in zip(inputs, found, switching, strict=True):
        given = _given_threshold(request.thresholds, channel, channels)
        if given is not None:
            threshold, flips = given, find_flips(samples, given, _hysteresis_about(given, levels))
        elif moves:
            threshold, flips = levels.middle, find_flips(samples, levels.middle, levels.hysteresis)
        else:
            threshold = min(middles, default=_LEAST_SWING)
            flips = levels.usual > threshold, np.empty(0, np.int64)
        if given is not None and moves and not len(flips[1]):
            warnings.append(
                f"{printable(channel.name)} switches between {levels.low:.3g} V and "
                f"{levels.high:.3g} V, and never crosses the threshold of {given:g} V"
            )
        if given is None and not moves and (not middles or levels.swing > _CROSSTALK * threshold):
            doubtful.append(channel.name)
        traces[channel.bit] = AnalogueTrace(samples, in_volts, levels, threshold, *flips)
    if doubtful:
        warnings.append(
            f"taken as steady, for want of two logic levels: {printable(', '.join(doubtful))}. "
            "If that is wrong, give --threshold"
        )
    return traces


def _given_threshold(
    thresholds: Mapping[str, float], channel: Channel, channels: Sequence[Channel]
) -> float | None:
    own = (
        volts for text, volts in thresholds.items() if text and _is_named(text, channel, channels)
    )
    return next(own, thresholds.get(""))


def _hysteresis_about(threshold: float, levels: VoltageLevels) -> float:
    """It must leave room for both levels, however near one of them the user's threshold is."""
    room = min(threshold - levels.low, levels.high - threshold)
    return min(levels.hysteresis / 2, room / 2) if room > 0 else _FIXED_HYSTERESIS


def _switches(samples: SampleStore, levels: VoltageLevels, widest: float) -> bool:
    """Whether a channel carries logic, and not only noise, ripple or crosstalk."""
    if levels.swing < max(_LEAST_DIP * abs(levels.high), _LEAST_SMALL_SWING):
        return False
    if levels.swing >= max(_LEAST_SWING, _CROSSTALK * widest):
        return True
    if widest >= _LEAST_SWING and not _TENTH[0] < levels.swing / widest < _TENTH[1]:
        return False
    if levels.between > _MOST_BETWEEN:
        return False
    pulses = len(find_flips(samples, levels.middle, levels.hysteresis)[1]) / 2
    return levels.rarer >= _LEAST_PULSE * pulses


def add_channels(
    blocks: Iterable[Block], flips: Mapping[int, tuple[bool, Ticks]]
) -> Iterator[Block]:
    """Blocks with more channels, each given as whether it starts high and its ticks of change."""
    known: int | None = None  # the tick that the last block ended at
    held = 0
    for block in blocks:
        word = np.promote_types(word_type(max(flips) + 1), block.levels.dtype)
        since = int(block.times[0]) if known is None else known
        inside = [
            ticks[slice(*ticks.searchsorted([since, block.end]))] for _, ticks in flips.values()
        ]
        times = np.sort(np.concatenate([block.times, *inside]), kind="stable")
        times = times[np.diff(times, prepend=since - 1) > 0]
        logic = np.concatenate([np.array([held], word), block.levels.astype(word)])
        levels = logic[block.times.searchsorted(times, "right")]
        for bit, (starts_high, ticks) in flips.items():
            high = (ticks.searchsorted(times, "right") + starts_high) & 1
            levels |= high.astype(word) << word.type(bit)
        known, held = block.end, int(logic[-1])
        yield from (part._replace(done=block.done) for part in cut(times, levels, block.end))
