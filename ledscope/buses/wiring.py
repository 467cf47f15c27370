"""Which channel plays which role on a bus."""

from dataclasses import dataclass, field
from fractions import Fraction

from ledscope.capture.base import BusKind

# The lines that carry each kind of bus. Any other role is a side pin of a chip.
LINE_ROLES: dict[BusKind, tuple[str, ...]] = {
    "i2c": ("scl", "sda"),
    "spi": ("clk", "mosi", "miso", "cs"),
    "shift": ("clk", "sin", "latch", "sout"),
}
STROBE_ROLES = ("cs", "latch")
# The side pins that are looked for on each kind of bus. A chip may declare others.
USUAL_SIDE_ROLES: dict[BusKind, tuple[str, ...]] = {
    "i2c": ("sdb", "intb"),
    "spi": ("blank", "intb"),
    "shift": ("oe",),
}
# Side pins that firmware may switch off around each latch, with the level that is off.
BLANKING_LEVELS = {"blank": False, "oe": True}


def is_side_role(role: str) -> bool:
    return not any(role in roles for roles in LINE_ROLES.values())


@dataclass(frozen=True)
class Wiring:
    """The pins of one bus, and how its lines are to be read."""

    kind: BusKind
    pins: dict[str, int]  # role to channel index, side pins included
    name: str = ""
    inferred: frozenset[str] = frozenset()  # roles found from behaviour
    glitch: Fraction | None = None  # seconds; None for the bus's default
    falling: bool | None = None  # SPI's sampling edge, where the user or the file gave it
    select_high: bool = False
    pause: int = field(default=0, compare=False)  # ticks that part two bursts of the clock
    period: float = field(default=0, compare=False)  # of the clock, in ticks
    longest_rest: int = field(default=0, compare=False)  # of the clock inside a frame, in ticks
    pace: int = 0  # the bit length of `pause`, so that only a far different one is another wiring
    extra: tuple[tuple[str, int], ...] = ()  # side pins of single devices
    ringing: tuple[tuple[str, int], ...] = ()  # roles that need a filter, and its width in ticks
    data_leads: bool = False  # a change in the same sample as a rising clock edge came before it
    other_selects: tuple[int, ...] = ()  # channels of other parts on a shift register's clock
    other_latches: tuple[int, ...] = ()
    select_stuck: bool = False  # it never moves, so the clock's pauses part the frames
    clock_stuck: bool = False  # it never moves, though the other lines do
    crossed: tuple[str, ...] = ()  # the names of two channels that each behave as the other

    @property
    def clock(self) -> int:
        return self.pins[LINE_ROLES[self.kind][0]]

    @property
    def lines(self) -> dict[str, int]:
        """The pins, without the side pins."""
        return {role: bit for role, bit in self.pins.items() if not is_side_role(role)}

    @property
    def other_strobes(self) -> dict[str, int]:
        """Other parts' selects and latches, by a name for each. They cut this bus's frames too."""
        bits = (*self.other_selects, *self.other_latches)
        return {f"another part's strobe on channel {bit}": bit for bit in bits}
