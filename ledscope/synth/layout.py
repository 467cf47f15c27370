"""Where the edges of a message fall. Messages that differ only in their data share a layout."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ledscope.errors import LedscopeError
from ledscope.synth.options import CLOCK, DATA, REPLY, STROBE, Place, Settings

Seconds = NDArray[np.float64]
NS = Fraction(1, 10**9)
# A stroke's levels are picked from "01" followed by the message's bits.
FIRST_BIT = 2


class Stroke(NamedTuple):
    times: Seconds  # from the end of the statement before
    picks: NDArray[np.intp]


@dataclass
class Layout:
    gap: Fraction  # idle time before the message
    length: Fraction = Fraction(0)  # with the gap
    clocks: int = 0
    rest: dict[str, int] = field(default_factory=dict)  # each role's idle level
    strokes: dict[str, Stroke] = field(default_factory=dict)
    glitches: list[tuple[str, Seconds]] = field(default_factory=list)  # when a role is inverted
    begin: Fraction | None = None  # where the capture is trimmed
    finish: Fraction | None = None

    def add(self, role: str, times: ArrayLike, picks: ArrayLike) -> None:
        moments = np.maximum(np.atleast_1d(np.asarray(times, np.float64)), 0)
        stroke = Stroke(moments, np.broadcast_to(np.asarray(picks, np.intp), moments.shape))
        if before := self.strokes.get(role):
            stroke = Stroke(*(np.concatenate(pair) for pair in zip(before, stroke, strict=True)))
        self.strokes[role] = stroke

    def add_clock(self, first: Seconds, second: Seconds, level: int) -> None:
        """The clock goes to `level` at each of `first`, and back at each of `second`."""
        times = np.column_stack([first, second]).ravel()
        self.add(CLOCK, times, np.tile([level, 1 - level], len(first)))


class Part(NamedTuple):
    """One of the I2C messages on a line."""

    read: bool
    length: int  # in bytes, with the address


def _or(given: Fraction | None, usual: Fraction) -> Fraction:
    return usual if given is None else given


def _phases(settings: Settings, low_share: Fraction) -> tuple[Fraction, Fraction]:
    """The clock's low and high times. Shortening one does not make the clock any faster."""
    period = 1 / settings.speed
    low, high = period * low_share, period * (1 - low_share)
    return (
        _or(settings.low, max(low, period - _or(settings.high, high))),
        _or(settings.high, max(high, period - _or(settings.low, low))),
    )


def _setup(settings: Settings, room: Fraction, usual: Fraction) -> Fraction:
    setup = _or(settings.setup, usual if settings.hold is None else room - settings.hold)
    if not 0 <= setup <= room:
        raise LedscopeError("the set-up or hold time does not fit in the clock: shorten it")
    return setup


def _index(place: Place, byte_clocks: int, count: int) -> int:
    index = place.byte * byte_clocks + place.bit
    if place.bit >= byte_clocks or index >= count:
        raise LedscopeError(
            f"the message has no bit {place.byte}:{place.bit}: bytes and bits count from 0"
        )
    return index


def _stretches(settings: Settings, byte_clocks: int, count: int) -> list[tuple[int, Fraction]]:
    return [(_index(fault.place, byte_clocks, count), fault.time) for fault in settings.stretch]


def _leading_edges(
    first: Fraction, period: Fraction, count: int, stretches: list[tuple[int, Fraction]]
) -> tuple[Seconds, Fraction]:
    """When each clock pulse begins, and exactly when the last one does."""
    edges = float(first) + np.arange(count) * float(period)
    last = first + period * (count - 1)
    for index, time in stretches:
        if 0 <= index < count:
            edges[index:] += float(time)
            last += time
    return edges, last


def _mark_places(
    layout: Layout,
    settings: Settings,
    edges: Seconds,
    byte_clocks: int,
    idle: Fraction,
    active: Fraction,
) -> None:
    """Adds what is tied to a bit: glitches, and the ends of a trimmed capture."""

    def before(place: Place) -> float:
        return max(0, float(edges[_index(place, byte_clocks, len(edges))]) - float(idle / 2))

    for role, width, place in settings.glitch:
        middle = before(place) + (0 if role == CLOCK else float((idle + active) / 2))
        start = max(0, middle - float(width / 2))
        layout.glitches.append((role, np.array([start, start + float(width)])))
    layout.begin = Fraction(before(settings.begin)) if settings.begin else None
    layout.finish = Fraction(before(settings.finish)) if settings.finish else None


def _i2c_picks(settings: Settings, parts: tuple[Part, ...]) -> NDArray[np.intp]:
    """SDA for each clock of the line, as far as it gets."""
    total = sum(part.length for part in parts)
    picks = np.zeros((total, 9), np.intp)
    picks[:, :8] = FIRST_BIT + np.arange(8 * total).reshape(total, 8)
    end = 0
    for part in parts:
        end += part.length
        picks[end - 1, 8] = part.read and part.length > 1  # the controller has had enough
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
def i2c_layout(settings: Settings, parts: tuple[Part, ...]) -> Layout:
    period = 1 / settings.speed
    low, high = _phases(settings, Fraction(3, 5))
    setup = _setup(settings, low, low - min(low / 4, 300 * NS))
    picks = _i2c_picks(settings, parts)
    stretches = _stretches(settings, 9, len(picks))
    layout = Layout(_or(settings.gap, period), clocks=len(picks), rest={CLOCK: 1, DATA: 1})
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
        first = now + _or(settings.lead, period / 2) + low
        rises, now = _leading_edges(first, low + high, len(own) + 1, shifted)
        layout.add_clock(np.append(float(first - low), rises[:-1] + float(high)), rises, 0)
        changes = layout.strokes[CLOCK].times[-2 * len(rises) :: 2] + float(low - setup)
        layout.add(DATA, changes, np.append(own, int(not stop)))
        bit_edges.append(rises[:-1])
        done += len(own)
        if stop:
            now += _or(settings.lag, period / 2)
            layout.add(DATA, float(now), 1)
        if last:
            break
        now += _or(settings.restart, period / 2)
    layout.length = now
    _mark_places(layout, settings, np.concatenate(bit_edges), 9, low, high)
    return layout


@lru_cache(32)
def frame_layout(settings: Settings, count: int) -> Layout:
    """The message's bits are `count` of data, `count` of reply, and the reply's level after."""
    polarity, late = divmod(settings.mode, 2)
    low, high = _phases(settings, Fraction(1, 2))
    idle, active = (high, low) if polarity else (low, high)
    period, pulsed = low + high, settings.strobe == "pulse"
    setup = _setup(settings, period, active if late else idle)
    # After a latch pulse there is no select edge for the lead time to start from but the pulse's.
    usual_gap = Fraction(0) if pulsed and settings.lead is not None else max(2 * period, 100 * NS)
    rest = {CLOCK: polarity, DATA: 0, REPLY: 0, STROBE: int(settings.strobe == "low")}
    layout = Layout(_or(settings.gap, usual_gap), clocks=count, rest=rest)
    layout.add(CLOCK, float(layout.gap / 2), polarity)

    first = layout.gap + _or(settings.lead, max(idle, 50 * NS))
    edges, last = _leading_edges(first, period, count, _stretches(settings, 8, count))
    layout.add_clock(edges, edges + float(active), 1 - polarity)
    sampled = edges + float(active * late)
    bits = FIRST_BIT + np.arange(count)
    layout.add(DATA, sampled - float(setup), bits)
    launched = sampled - float(active if late else idle)
    if settings.kind == "shift":  # the last stage follows the edge that shifts the register
        launched = np.append(
            launched[:1], sampled + float(_or(settings.delay, min(20 * NS, high / 2)))
        )
        layout.add(REPLY, launched, FIRST_BIT + count + np.arange(len(launched)))
    else:
        layout.add(REPLY, launched + float(settings.delay or 0), bits + count)

    layout.length = (last + active if count else first) + _or(settings.lag, max(idle, 50 * NS))
    if settings.strobe != "none":
        start = layout.length if pulsed else layout.gap
        if pulsed:
            layout.length += _or(settings.width, max(period, 100 * NS))
        times = [float(layout.gap / 2), float(start), float(layout.length)]
        layout.add(STROBE, times, [rest[STROBE], 1 - rest[STROBE], rest[STROBE]])
    _mark_places(layout, settings, edges, 8, idle, active)
    return layout
