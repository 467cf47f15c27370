"""What to say of an address whose traffic shows no chip."""

from typing import NamedTuple

from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.i2c.identify import contradicts, fits_beyond_doubt, look_alike
from ledscope.chipkit.i2c.sweeps import written_spans
from ledscope.chipkit.registry import Registry
from ledscope.units import runs_of

# Of neighbouring registers written. Less is no driver's frame, and not worth loading every chip.
_SHORTEST_SWEEP = 12


class Suggestion(NamedTuple):
    remark: str = ""
    chip: Chip | None = None  # one that the traffic does not contradict
    suspect: bool = False  # the traffic is that chip's, though the address is not


def suggest_chip(chips: Registry, address: int, messages: MessageTable[I2cMessage]) -> Suggestion:
    here = list(chips.on_bus("i2c", address))
    if part := look_alike((part for chip in here for part in chip.look_alikes), messages):
        return Suggestion(f"the traffic is like the {part.name}'s")
    if chip := _fits_elsewhere(chips, address, messages):
        remark = f"the traffic fits the {chip.title}, which cannot have this address"
        return Suggestion(remark, chip, suspect=True)
    if chip := next((chip for chip in here if not contradicts(chip, messages)), None):
        return Suggestion(
            f"the {chip.title} can have this address, but the traffic does not show it", chip
        )
    return Suggestion("an LED driver's address, but the traffic fits none" if here else "")


def _fits_elsewhere(
    chips: Registry, address: int, messages: MessageTable[I2cMessage]
) -> Chip | None:
    written = {offset for span in written_spans(messages) for offset in span}
    if max(map(len, runs_of(written)), default=0) < _SHORTEST_SWEEP:
        return None
    others = (chip for chip in chips.on_bus("i2c") if address not in chip.addresses)
    fits = {
        chip: fit.score
        for chip in others
        if fits_beyond_doubt(chip, messages) and (fit := chip.fit(messages))
    }
    return max(fits, key=fits.__getitem__, default=None)
