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
    pause: int = field(default=0, compare=False)  # ticks that part frames with no select line
    extra: tuple[tuple[str, int], ...] = ()  # side pins of single devices

    @property
    def lines(self) -> dict[str, int]:
        """The pins, without the side pins."""
        return {role: bit for role, bit in self.pins.items() if not is_side_role(role)}
