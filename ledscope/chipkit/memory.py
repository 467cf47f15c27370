"""A chip's registers at one moment: what is staged, what is live, and where each byte came from."""

from array import array

from ledscope.chipkit.fields import FieldLocation
from ledscope.chipkit.registers import RegisterMap

# A byte's origin is the index of the event that set it, or one of these.
DEFAULT = -1  # taken to hold its power-on value
UNKNOWN = -2


class RegisterMemory:
    """The images of a chain's chips lie one after another, the nearest first.

    A write lands in `staged`. It reaches `live`, which drives the LEDs, either at once or at the
    next update.
    """

    def __init__(self, registers: RegisterMap, count: int, image: bytes, origin: int) -> None:
        """Every chip starts with the same `image`, from the same `origin`."""
        self.count, self.size = count, registers.size
        self.staged = bytearray(image * count)
        self.live = bytearray(image * count)
        self.origin = array("i", [origin]) * len(self.live)
        self.live_origin = self.origin[:]
        self.reset_by = [DEFAULT] * count  # the event that last reset each chip

    def span(self, position: int) -> slice:
        """Where one chip's image lies."""
        return slice(position * self.size, (position + 1) * self.size)

    def read(self, field: FieldLocation, position: int = 0, output: int = 0) -> int:
        """Its live value."""
        return field.read(self.live, output, position * self.size)

    def known(self, field: FieldLocation, position: int = 0, output: int = 0) -> bool:
        return self.live_origin[position * self.size + field.offset(output)] != UNKNOWN

    def written(self, offset: int) -> bool:
        """Whether an event has set this byte since the start or the last reset."""
        return self.origin[offset] > max(DEFAULT, self.reset_by[offset // self.size])

    def write_pending(self, first: int, data: bytes, event: int) -> None:
        self.staged[first : first + len(data)] = data
        self.origin[first : first + len(data)] = array("i", (event,)) * len(data)

    def load(self, first: int, stop: int) -> None:
        """Makes staged bytes live."""
        self.live[first:stop] = self.staged[first:stop]
        self.live_origin[first:stop] = self.origin[first:stop]

    def write_live(self, first: int, data: bytes, event: int) -> None:
        self.write_pending(first, data, event)
        self.load(first, first + len(data))

    def assume(self, field: FieldLocation, value: int) -> None:
        """Gives a field a guessed value in every chip. Its origin stays as it is."""
        for base in range(0, len(self.live), self.size):
            field.write(self.staged, value, 0, base)
            field.write(self.live, value, 0, base)

    def forget(self, first: int, stop: int, live: bool) -> None:
        """Marks staged bytes as unknown, and with `live` their live values too."""
        unknown = array("i", (UNKNOWN,)) * (stop - first)
        self.origin[first:stop] = unknown
        if live:
            self.live_origin[first:stop] = unknown
