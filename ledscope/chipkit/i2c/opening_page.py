"""What a capture's first messages show of the page that was selected before it began."""

from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.i2c.frames import written_bytes
from ledscope.chipkit.i2c.pages import page_selections
from ledscope.chipkit.registers import Page, RegisterMap

_SEARCHED = 256  # messages, for how the firmware selects its pages


class Opening:
    """`writes` has each address and value that goes to some page before the first selection."""

    def __init__(self, registers: RegisterMap, messages: MessageTable[I2cMessage]) -> None:
        self._registers = registers
        sent = written_bytes(messages[:_SEARCHED])
        places, allowed = page_selections(registers, sent, unlocked=False)
        self.selects_later = len(places) > 0
        self.may_be_unlocked = len(places) < 2 or bool(allowed.any())
        stop = places[0] if self.selects_later else None
        pairs = zip(sent.addresses[:stop].tolist(), sent.values[:stop].tolist(), strict=True)
        self.writes = {pair for pair in pairs if registers.register_at(None, pair[0]) is None}

    def fits(self, page: Page) -> bool:
        """Whether the page could take all of those writes."""
        for address, value in self.writes:
            (run,) = self._registers.runs(page.number, address, 1)
            if run.register is None or run.register.access == "R" or value & run.reserved:
                return False
        return True
