"""The channels of an excerpt, each as it looks in some role once ringing is taken out."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ledscope.buses.i2c.bus import SPIKE
from ledscope.buses.pinout.bursts import Bursts
from ledscope.buses.pinout.ringing import ringing_width, side_pin_width, strobe_width
from ledscope.buses.pinout.strobes import Strobe, as_strobe
from ledscope.buses.pinout.survey import Survey
from ledscope.buses.pinout.trace import Trace
from ledscope.buses.wiring import STROBE_ROLES, Wiring, is_side_role
from ledscope.capture.base import Clock

# Two probes on one wire differ by their thresholds, and perhaps by a buffer between them.
_SKEW = Fraction(25, 10**9)  # seconds
_SKEW_SAMPLES = 2


class Lines:
    def __init__(self, survey: Survey, clock: Clock, glitch: Fraction | None) -> None:
        """`glitch` is the user's filter. With one, no ringing is looked for."""
        self.survey, self.sample = survey, clock.resolution
        self._told = None if glitch is None else clock.ticks(glitch) if clock.timed else 0
        self._spike = clock.ticks(SPIKE) if clock.timed and glitch is None else 0
        self._skew = max(_SKEW_SAMPLES * self.sample, clock.ticks(_SKEW) if clock.timed else 0)
        self._bursts: dict[int, Bursts] = {}
        self._strobes: dict[tuple[int, Bursts], Strobe | None] = {}

    def trace(self, bit: int) -> Trace:
        return self.survey.trace(bit).filtered(self._told or 0)

    def bursts(self, bit: int) -> Bursts:
        """A channel as a clock."""
        if bit not in self._bursts:
            line = self.trace(bit)
            ringing = ringing_width(line, self.sample) if self._told is None else 0
            self._bursts[bit] = Bursts(line, ringing)
        return self._bursts[bit]

    def i2c_lines(self, scl: int, sda: int) -> tuple[Trace, Trace]:
        width = max(self._spike, self.bursts(scl).ringing)
        return self.trace(scl).filtered(width), self.trace(sda).filtered(width)

    def data_line(self, bit: int, bursts: Bursts) -> Trace:
        return self.trace(bit).filtered(bursts.ringing)

    def strobe_line(self, bit: int, bursts: Bursts) -> Trace:
        return self.trace(bit).filtered(strobe_width(self.trace(bit), bursts))

    def side_line(self, bit: int, bursts: Bursts) -> Trace:
        return self.trace(bit).filtered(side_pin_width(self.trace(bit), bursts))

    def strobe(self, bit: int, bursts: Bursts) -> Strobe | None:
        """How a channel frames a clock's bursts, if it does."""
        if (bit, bursts) not in self._strobes:
            line = self.strobe_line(bit, bursts)
            # Where the capture cuts one of a line's spikes in two, the filter leaves that edge.
            only_noise = len(line.edges) < len(self.trace(bit).edges) and self._only_at_ends(line)
            self._strobes[bit, bursts] = None if only_noise else as_strobe(line, bursts)
        return self._strobes[bit, bursts]

    def _only_at_ends(self, line: Trace) -> bool:
        excerpt = self.survey.excerpt
        ends = Trace(np.array([excerpt.times[0], excerpt.end]), False)
        return len(line.edges) <= 2 and bool(ends.near(line.edges, self._skew).all())

    def ringing(self, wiring: Wiring) -> tuple[tuple[str, int], ...]:
        """The filter for each pin of a bus, or nothing if none of them rings."""
        bursts = self.bursts(wiring.clock)
        if not bursts.ringing:
            return ()
        widths, rings = {}, False
        for role, bit in (wiring.pins | wiring.other_strobes).items():
            line, width = self.trace(bit), bursts.ringing
            if role in STROBE_ROLES or role in wiring.other_strobes:
                width = strobe_width(line, bursts)
            elif is_side_role(role):
                width = side_pin_width(line, bursts)
            if wiring.kind == "i2c" and not is_side_role(role):
                line = line.filtered(self._spike)  # that is always done
            if line.narrowest <= width and (role != "sda" or _spoils_i2c(line, width, bursts)):
                rings = True
            elif is_side_role(role):
                continue
            widths[role] = width
        return tuple(widths.items()) if rings else ()

    def copies(self, bit: int, source: int, bursts: Bursts) -> bool:
        """Whether a channel is a second probe on another's wire, or crosstalk from it."""
        return self.repeats(bit, source, bursts) or self.is_crosstalk(bit, [source])

    def repeats(self, bit: int, source: int, bursts: Bursts) -> bool:
        """As they are, or without their ringing."""
        raw = self.trace(bit), self.trace(source)
        clean = self.data_line(bit, bursts), self.data_line(source, bursts)
        return any(line.repeats(other, self._skew) for line, other in dict.fromkeys((raw, clean)))

    def is_crosstalk(self, bit: int, sources: Iterable[int]) -> bool:
        return any(self.trace(bit).picks_up(self.trace(each), self.sample) for each in sources)

    def originals(self, bits: list[int], bursts: Bursts) -> list[int]:
        """Of channels that could have the same role, those that are no copies."""
        kept: list[int] = []
        # A copy may lose pulses, and crosstalk has none that last.
        for bit in sorted(bits, key=lambda bit: -len(self.data_line(bit, bursts).edges)):
            if not any(self.copies(bit, other, bursts) for other in kept):
                kept.append(bit)
        return [bit for bit in bits if bit in kept]

    def same_bus(self, wiring: Wiring, other: Wiring) -> bool:
        """Whether every line of a bus is, or copies, a line of another."""
        bursts = self.bursts(other.clock)
        sources = other.lines.values()
        strobes = [bit for role, bit in other.lines.items() if role in STROBE_ROLES]
        return all(
            any(
                bit == source or self.copies(bit, source, bursts)
                for source in (strobes if role in STROBE_ROLES else sources)
            )
            for role, bit in wiring.lines.items()
        )


def _spoils_i2c(sda: Trace, width: int, scl: Bursts) -> bool:
    """While SCL is low, SDA is often let go for a moment as it changes hands. That is no fault."""
    narrow = np.diff(sda.edges) <= width
    return bool(scl.clock.high_at(sda.edges[1:][narrow]).any())
