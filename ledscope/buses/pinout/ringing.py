"""Tells ringing from a bus's own pulses. Ringing is far shorter than any of those."""

from collections.abc import Callable

import numpy as np

from ledscope.arrays import median
from ledscope.buses.pinout.bursts import Bursts
from ledscope.buses.pinout.trace import Trace
from ledscope.capture.base import Ticks

FAR = 3  # times shorter; sampling alone can make one pulse look twice as long as another
_FILTER_SHARE = 4  # the filter is this much shorter than the clock's pulses, unless it needs more
_OPENING = 3000  # edges from which a clock's own pulses are measured
_BYTE_EDGES = 15  # edges so close together, this many times over, are a byte and not ringing
_RUNNING = 3  # periods between two clocks; a longer gap is a pause
_FEWEST_SPIKES, _MOST = 3, 0.8  # and the share of them that must meet a clock edge, to be no chance


def ringing_width(clock: Trace, sample: int) -> int:
    """The widest pulse, in ticks, that can only be ringing on the bus with this clock."""
    opening = clock.opening(_OPENING)
    ceiling = _narrowest_in_a_byte(opening, sample) // FAR
    found = width = 0
    # Ever wider filters are tried, because ringing on most edges hides the clock's own pulses.
    while width <= ceiling and len((clean := opening.filtered(width)).edges) > _BYTE_EDGES:
        own = _usual_narrow(clean)
        if own >= FAR * width and _leaves_a_clock(opening, width):
            found = max(width, own // _FILTER_SHARE, min(sample, own // FAR))
            ceiling = min(ceiling, _narrowest_in_a_byte(clean, sample) // FAR)
        width = max(clean.narrowest, width + 1, width * 5 // 4)
    if clock.narrowest <= found:
        # Another part may be clocked much faster, anywhere in the capture.
        found = min(found, _narrowest_in_a_byte(clock, sample) // FAR)
    while clock.narrowest <= found and (
        not _leaves_a_clock(clock, found) or _is_only_ragged(clock, found, sample)
    ):
        found //= 2
    return found


def _usual_narrow(line: Trace) -> int:
    """The width that a tenth of its pulses do not exceed."""
    widths = np.sort(np.diff(line.edges))
    return int(widths[len(widths) // 10])


def _narrowest_in_a_byte(clock: Trace, sample: int) -> int:
    """The narrowest pulse among any eight clocks that come at one pace."""
    widths = np.diff(clock.edges)
    alike = abs(widths[2:] - widths[:-2]) <= np.minimum(widths[2:], widths[:-2]) // 4 + sample
    narrower = np.minimum(widths[1:], widths[:-1])
    total = np.concatenate(([0], alike.cumsum()))

    def runs_of(edges: int) -> Ticks:
        found: Ticks = narrower[(total[edges - 3 :] - total[: 3 - edges] == edges - 3).nonzero()[0]]
        return found

    # Where all widths are within a sample of each other, ringing passes for a byte by chance.
    bytewise = runs_of(_BYTE_EDGES)
    sure = np.concatenate((bytewise[bytewise > sample], runs_of(3 * _BYTE_EDGES)))
    return int(sure.min(initial=1 << 62))


def _leaves_a_clock(line: Trace, width: int) -> bool:
    """Taking out ringing makes a clock steadier. Taking out its own pulses leaves holes."""
    raw, clean = Bursts(line), Bursts(line, width)
    if not (removed := len(raw.rises) - len(clean.rises)):
        return clean.plausible
    sizes = line.clusters(width)[1]
    if not clean.plausible or median(sizes[sizes > 1]) >= _BYTE_EDGES:
        return False
    return clean.steady_cycles(clean.period) >= raw.steady_cycles(clean.period) - removed // 10


def _is_only_ragged(clock: Trace, width: int, sample: int) -> bool:
    """Whether its narrowest pulses are just the shortest of many sizes, as firmware makes them.

    Ringing stands apart from the clock's own pulses, with few or none of a width in between.
    """
    first, sizes = clock.clusters(width)
    if sizes.max() > 2:
        return False
    widths = np.diff(clock.edges)
    narrow = widths[first[sizes == 2]]
    near = min(FAR * (narrow.max() + sample), median(widths) / 2)
    own = np.diff(clock.filtered(width).edges)
    return bool(np.count_nonzero(own <= near) >= 2 * len(narrow))


def strobe_width(line: Trace, bursts: Bursts) -> int:
    """The filter for a select or latch line, whose own pulses may be as narrow as they like."""
    return _sparing(
        line, bursts.ringing, lambda spikes, clean: _are_strobes(spikes, line, clean, bursts)
    )


def side_pin_width(line: Trace, bursts: Bursts) -> int:
    """The filter for a side pin. Narrow pulses may be dimming, unless the clock causes them."""
    return _sparing(line, bursts.ringing, lambda spikes, _: not _from_clock(spikes, line, bursts))


def _from_clock(spikes: Ticks, line: Trace, bursts: Bursts) -> bool:
    """Whether narrow pulses start at the edges of the running clock, as its crosstalk does."""
    prompt = bursts.clock.near(spikes, line.narrowest) & (bursts.quiet_around(spikes) <= _RUNNING)
    return len(spikes) >= _FEWEST_SPIKES and bool(prompt.mean() >= _MOST)


def _sparing(line: Trace, width: int, are_own: Callable[[Ticks, Trace], bool]) -> int:
    """The widest filter, up to `width`, that leaves a line its own pulses."""
    while width >= line.narrowest:
        clean, (first, sizes) = line.filtered(width), line.clusters(width)
        spikes, widths = line.edges[first[sizes % 2 == 0]], np.diff(line.edges)
        usual = _usual_narrow(clean) if len(clean.edges) > 1 else None
        distinct = usual is None or usual >= FAR * widths[widths <= width].max()
        brief = median(sizes[sizes > 1]) < _BYTE_EDGES
        if distinct and brief and not (len(spikes) and are_own(spikes, clean)):
            break
        width //= 2
    return width


def _are_strobes(spikes: Ticks, line: Trace, rest: Trace, bursts: Bursts) -> bool:
    """Whether narrow pulses come where frames end. `rest` is their line without them."""
    if len(rest.edges) < 2 and not _from_clock(spikes, line, bursts):
        return True
    marks = np.sort(np.concatenate((spikes, rest.edges)))
    clocks = np.diff(bursts.count_by(marks), prepend=0)[marks.searchsorted(spikes)]
    after_bytes = (clocks % 8 == 0) & (bursts.quiet_around(spikes) > 1.2)
    regular = (clocks == median(clocks)) & (len(spikes) > 2)
    return bool(((clocks >= 8) & (after_bytes | regular)).mean() >= 0.5)
