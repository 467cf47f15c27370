"""Whether two lines behave as SCL and SDA."""

import numpy as np

from ledscope.arrays import Column, spread
from ledscope.buses.pinout.bursts import Bursts
from ledscope.buses.pinout.trace import Trace
from ledscope.capture.base import Ticks

_EDGES = 6000  # of SCL that are looked at
# A long message may have a refused byte or two; random bits change every second byte.
_BYTES_A_CHANGE = 8


def i2c_evidence(scl: Trace, sda: Trace) -> int:
    """Clocks that fall in well-formed messages, or 0 if these are not an I2C pair."""
    if len(scl.edges) < 18 or len(sda.edges) < 4:
        return 0
    clocks = scl.opening(_EDGES)
    stop = sda.edges.searchsorted(scl.edges[_EDGES]) if len(scl.edges) > _EDGES else None
    changes = sda.edges[:stop][: 4 * _EDGES]
    # Which of SDA's changes are a START or a STOP, and how many clocks have come by each.
    conditions = (clocks.high_at(changes) & clocks.high_at(changes - 1)).nonzero()[0]
    places = clocks.rises.searchsorted(changes[conditions])
    is_start = (conditions & 1) != sda.starts_high

    counts = np.diff(places)[is_start[:-1]]  # of the clocks in each message
    sound = (counts % 9 == 1) & (counts > 9)  # nine a byte, and one more to set up the STOP
    sound &= _steady_acknowledges(sda.high_at(clocks.rises), places[:-1][is_start[:-1]], counts)
    has_data = np.diff(conditions)[is_start[:-1]] > 1
    # A select line falls like a START too, but then stays low through the first two bytes.
    first_changes = changes[conditions[:-1][is_start[:-1]] + 1]
    has_data &= clocks.rises.searchsorted(first_changes) - places[:-1][is_start[:-1]] < 18
    if not (sound & has_data).any() or 2 * sound.sum() < np.count_nonzero(counts):
        return 0
    if (
        scl.free_running
        or sda.free_running
        or not sda.high_at(clocks.rises[places[0] : places[-1]]).any()
    ):
        return 0  # a timer's output, or a latch pulse that comes between another line's edges
    # A controller stops at a refused address. Going on regardless needs more to be believed.
    refused = sda.high_at(clocks.rises[places[:-1][is_start[:-1]][sound] + 8])
    if (refused & (counts[sound] > 10)).all() and len(refused) < 4:
        return 0

    good = int(counts[sound].sum()) + _in_cut_messages(clocks, sda, places[0], places[-1])
    between = places[-1] - places[0]
    covers = 2 * good >= between and 10 * good >= len(clocks.rises)
    calm = conditions[-1] - conditions[0] <= 1.5 * between  # about one change a clock at most
    return good if covers and calm and _rests_at(changes[conditions[~is_start]], clocks) else 0


def _steady_acknowledges(bits: Column, firsts: Column, counts: Column) -> Column:
    """Within a message, the ninth bits seldom change but to end it. Another bus's data does.

    Each message has `counts` of the `bits`, from `firsts`.
    """
    message, place = np.repeat(np.arange(len(counts)), counts), spread(firsts, counts)[0]
    later_ninths = ((place - firsts[message]) % 9 == 8) & (place - firsts[message] > 8)
    place, message = place[later_ninths], message[later_ninths]
    changes = np.bincount(message[bits[place] != bits[place - 9]], minlength=len(counts))
    steady: Column = changes <= 1 + counts // (9 * _BYTES_A_CHANGE)
    return steady


def _in_cut_messages(scl: Trace, sda: Trace, first: int, last: int) -> int:
    """A long message may be cut by either end of the capture, before clock `first` or after `last`.

    Its acknowledges still show it for what it is. Returns how many clocks such messages have.
    """
    before, after = scl.rises[:first], scl.rises[last:]
    return sum(
        len(cut)
        for ninths, cut in ((before[-2::-9], before), (after[8::9], after))
        if len(ninths) > 1 and sda.high_at(ninths).mean() < 0.1 < sda.high_at(cut).mean()
    )


def _rests_at(stops: Ticks, scl: Trace) -> bool:
    """Whether SCL is a clock that pauses at most STOPs."""
    bursts = Bursts(scl)
    return bursts.plausible and (not len(stops) or (bursts.quiet_around(stops) > 1.2).mean() > 0.5)
