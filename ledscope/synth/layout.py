"""Where the edges of a message fall. Messages that differ only in their data share a layout."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ledscope.errors import LedscopeError
from ledscope.synth.options import CLOCK, DATA, REPLY, STROBE, BitPosition, BusSettings

TimeArray = NDArray[np.float64]
NS = Fraction(1, 10**9)
# A layout names each level by an index, its pick: 0 is low, 1 is high, and FIRST_BIT + n is
# bit n of the message.
FIRST_BIT = 2


class Stroke(NamedTuple):
    """When one line is driven during a message, and to which level."""

    times: TimeArray  # from the end of the statement before
    picks: NDArray[np.intp]


@dataclass
class EdgeLayout:
    """The timing of one message on each line, apart from the values of its bits."""

    gap: Fraction  # idle time before the message
    length: Fraction = Fraction(0)  # with the gap
    clocks: int = 0
    rest: dict[str, int] = field(default_factory=dict)  # each role's idle level
    strokes: dict[str, Stroke] = field(default_factory=dict)
    glitches: list[tuple[str, TimeArray]] = field(default_factory=list)  # when a role is inverted
    begin: Fraction | None = None  # where the capture is trimmed
    finish: Fraction | None = None

    def add(self, role: str, times: ArrayLike, picks: ArrayLike) -> None:
        moments = np.maximum(np.atleast_1d(np.asarray(times, np.float64)), 0)
        stroke = Stroke(moments, np.broadcast_to(np.asarray(picks, np.intp), moments.shape))
        if before := self.strokes.get(role):
            stroke = Stroke(*(np.concatenate(pair) for pair in zip(before, stroke, strict=True)))
        self.strokes[role] = stroke

    def add_clock(self, first: TimeArray, second: TimeArray, level: int) -> None:
        """The clock goes to `level` at each of `first`, and back at each of `second`."""
        times = np.column_stack([first, second]).ravel()
        self.add(CLOCK, times, np.tile([level, 1 - level], len(first)))


class I2cPartShape(NamedTuple):
    """One of the I2C messages on a line."""

    read: bool
    length: int  # in bytes, with the address


def _default(given: Fraction | None, usual: Fraction) -> Fraction:
    return usual if given is None else given


def _phases(settings: BusSettings, low_share: Fraction) -> tuple[Fraction, Fraction]:
    """The clock's low and high times. Shortening one does not make the clock any faster."""
    period = 1 / settings.speed
    low, high = period * low_share, period * (1 - low_share)
    return (
        _default(settings.low, max(low, period - _default(settings.high, high))),
        _default(settings.high, max(high, period - _default(settings.low, low))),
    )


def _setup(settings: BusSettings, room: Fraction, usual: Fraction) -> Fraction:
    setup = _default(settings.setup, usual if settings.hold is None else room - settings.hold)
    if not 0 <= setup <= room:
        raise LedscopeError("the set-up or hold time does not fit in the clock: shorten it")
    return setup


def _index(place: BitPosition, byte_clocks: int, count: int) -> int:
    index = place.byte * byte_clocks + place.bit
    if place.bit >= byte_clocks or index >= count:
        raise LedscopeError(
            f"the message has no bit {place.byte}:{place.bit}: bytes and bits count from 0"
        )
    return index


def _stretches(settings: BusSettings, byte_clocks: int, count: int) -> list[tuple[int, Fraction]]:
    return [(_index(fault.place, byte_clocks, count), fault.time) for fault in settings.stretch]


def _leading_edges(
    first: Fraction, period: Fraction, count: int, stretches: list[tuple[int, Fraction]]
) -> tuple[TimeArray, Fraction]:
    """When each clock pulse begins, and exactly when the last one does."""
    edges = float(first) + np.arange(count) * float(period)
    last = first + period * (count - 1)
    for index, time in stretches:
        if 0 <= index < count:
            edges[index:] += float(time)
            last += time
    return edges, last


def _mark_places(
    layout: EdgeLayout,
    settings: BusSettings,
    edges: TimeArray,
    byte_clocks: int,
    idle: Fraction,
    active: Fraction,
) -> None:
    """Adds what is tied to a bit: glitches, and the ends of a trimmed capture."""

    def before(place: BitPosition) -> float:
        return max(0, float(edges[_index(place, byte_clocks, len(edges))]) - float(idle / 2))

    for role, width, place in settings.glitch:
        middle = before(place) + (0 if role == CLOCK else float((idle + active) / 2))
        start = max(0, middle - float(width / 2))
        layout.glitches.append((role, np.array([start, start + float(width)])))
    layout.begin = Fraction(before(settings.begin)) if settings.begin else None
    layout.finish = Fraction(before(settings.finish)) if settings.finish else None


def _i2c_picks(settings: BusSettings, parts: tuple[I2cPartShape, ...]) -> NDArray[np.intp]:
    """The pick for SDA at each clock, up to any NACK or cut that ends the transfer early."""
    total = sum(part.length for part in parts)
    picks = np.zeros((total, 9), np.intp)
    picks[:, :8] = FIRST_BIT + np.arange(8 * total).reshape(total, 8)
    end = 0
    for part in parts:
        end += part.length
        picks[end - 1, 8] = part.read and part.length > 1  # a read ends with a NACK
    count = 9 * total
    for byte in settings.nack:
        if byte >= total:
            raise LedscopeError(f"there is no byte {byte} to NACK: the address is byte 0")
        picks[byte, 8] = 1
        if settings.abort:
            count = min(count, 9 * (byte + 1))
    if settings.cut:
        count = min(count, _index(settings.cut, 9, 9 * total))
    return picks.ravel()[:count]


@lru_cache(32)
def i2c_layout(settings: BusSettings, parts: tuple[I2cPartShape, ...]) -> EdgeLayout:
    period = 1 / settings.speed
    low, high = _phases(settings, Fraction(3, 5))
    setup = _setup(settings, low, low - min(low / 4, 300 * NS))
    picks = _i2c_picks(settings, parts)
    stretches = _stretches(settings, 9, len(picks))
    layout = EdgeLayout(_default(settings.gap, period), clocks=len(picks), rest={CLOCK: 1, DATA: 1})
    for role in layout.rest:
        layout.add(role, float(layout.gap / 2), 1)
    now, done, bit_edges = layout.gap, 0, []
    for part in parts:
        own = picks[done : done + 9 * part.length]
        last = done + len(own) == len(picks)
        stop = last and settings.stop
        layout.add(DATA, float(now), 0)
        # One more clock than bits: SCL has to rise for the STOP or the next START.
        shifted = [(index - done, time) for index, time in stretches if index < done + len(own)]
        first = now + _default(settings.lead, period / 2) + low
        rises, now = _leading_edges(first, low + high, len(own) + 1, shifted)
        layout.add_clock(np.append(float(first - low), rises[:-1] + float(high)), rises, 0)
        changes = layout.strokes[CLOCK].times[-2 * len(rises) :: 2] + float(low - setup)
        layout.add(DATA, changes, np.append(own, int(not stop)))
        bit_edges.append(rises[:-1])
        done += len(own)
        if stop:
            now += _default(settings.lag, period / 2)
            layout.add(DATA, float(now), 1)
        if last:
            break
        now += _default(settings.restart, period / 2)
    layout.length = now
    _mark_places(layout, settings, np.concatenate(bit_edges), 9, low, high)
    return layout


@lru_cache(32)
def frame_layout(settings: BusSettings, count: int) -> EdgeLayout:
    """A frame of `count` clocks. Its picks index the data, then the reply, then one more bit:
    the level at which the reply line is left."""
    polarity, late = divmod(settings.mode, 2)
    low, high = _phases(settings, Fraction(1, 2))
    idle, active = (high, low) if polarity else (low, high)
    period, pulsed = low + high, settings.strobe == "pulse"
    setup = _setup(settings, period, active if late else idle)
    # With a latch pulse, the lead time counts from the previous frame's pulse, so no gap is added.
    usual_gap = Fraction(0) if pulsed and settings.lead is not None else max(2 * period, 100 * NS)
    rest = {CLOCK: polarity, DATA: 0, REPLY: 0, STROBE: int(settings.strobe == "low")}
    layout = EdgeLayout(_default(settings.gap, usual_gap), clocks=count, rest=rest)
    layout.add(CLOCK, float(layout.gap / 2), polarity)

    first = layout.gap + _default(settings.lead, max(idle, 50 * NS))
    edges, last = _leading_edges(first, period, count, _stretches(settings, 8, count))
    layout.add_clock(edges, edges + float(active), 1 - polarity)
    sampled = edges + float(active if late else 0)
    bits = FIRST_BIT + np.arange(count)
    layout.add(DATA, sampled - float(setup), bits)
    launched = sampled - float(active if late else idle)
    if settings.kind == "shift":  # the last stage follows the edge that shifts the register
        launched = np.append(
            launched[:1], sampled + float(_default(settings.delay, min(20 * NS, high / 2)))
        )
        layout.add(REPLY, launched, FIRST_BIT + count + np.arange(len(launched)))
    else:
        layout.add(REPLY, launched + float(settings.delay or 0), bits + count)

    layout.length = (last + active if count else first) + _default(settings.lag, max(idle, 50 * NS))
    if settings.strobe != "none":
        start = layout.length if pulsed else layout.gap
        if pulsed:
            layout.length += _default(settings.width, max(period, 100 * NS))
        times = [float(layout.gap / 2), float(start), float(layout.length)]
        layout.add(STROBE, times, [rest[STROBE], 1 - rest[STROBE], rest[STROBE]])
    _mark_places(layout, settings, edges, 8, idle, active)
    return layout
