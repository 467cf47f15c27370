"""What a chip is made of. A chip's module imports what it needs from here."""

from typing import TYPE_CHECKING

from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage, ShiftFrame, SpiFrame
from ledscope.chipkit.breath import Breath
from ledscope.chipkit.chip import Chip
from ledscope.chipkit.datasheet import Limit, LookAlike, ResistorRange
from ledscope.chipkit.fields import Bits, FieldLocation, Ignored, Status, each_output, share_of
from ledscope.chipkit.i2c.look_alikes import PCA9635, PCA9685, PCA9956, SSD1306
from ledscope.chipkit.i2c.tables import KEY, STRAPS, i2c_inputs, switching
from ledscope.chipkit.inputs import EdgeLimit, InputRatings, LogicLevels
from ledscope.chipkit.journal import Journal, Recording
from ledscope.chipkit.light import (
    Formula,
    OutputFactor,
    Ratio,
    RegisterHistory,
    Role,
    fraction,
    pin_factor,
    switch,
)
from ledscope.chipkit.memory import DEFAULT, UNKNOWN
from ledscope.chipkit.model import Clue
from ledscope.chipkit.outputs import MatrixOutputs, NumberedOutputs, Outputs
from ledscope.chipkit.registers import (
    Page,
    Register,
    RegisterMap,
    in_groups,
    locate_across,
    packed_layout,
)
from ledscope.chipkit.state import Blink, LedFault, Moment
from ledscope.chipkit.wording import describe_spread_spectrum
from ledscope.findings import Code, Findings
from ledscope.lazy import lazy_exports
from ledscope.units import show_percent, show_ranges

if TYPE_CHECKING:
    from ledscope.chipkit.command_chain.frames import Command, CommandSet
    from ledscope.chipkit.command_chain.model import CommandChainModel
    from ledscope.chipkit.i2c.frame_memory import FrameMemory
    from ledscope.chipkit.i2c.frame_model import FrameModel
    from ledscope.chipkit.i2c.led_faults import LedFaultModel
    from ledscope.chipkit.i2c.model import I2cModel, Refusal
    from ledscope.chipkit.i2c.paged_model import PagedModel
    from ledscope.chipkit.shift.model import ShiftModel

# For annotating the methods that a chip overrides.
I2cMessages = MessageTable[I2cMessage]
I2cRecording = Recording[I2cMessage]
SpiRecording = Recording[SpiFrame]
ShiftRecording = Recording[ShiftFrame]

__all__ = [
    "DEFAULT",
    "KEY",
    "PCA9635",
    "PCA9685",
    "PCA9956",
    "SSD1306",
    "STRAPS",
    "UNKNOWN",
    "Bits",
    "Blink",
    "Breath",
    "Chip",
    "Clue",
    "Code",
    "Command",
    "CommandChainModel",
    "CommandSet",
    "EdgeLimit",
    "FieldLocation",
    "Findings",
    "Formula",
    "FrameMemory",
    "FrameModel",
    "I2cMessages",
    "I2cModel",
    "I2cRecording",
    "Ignored",
    "InputRatings",
    "Journal",
    "LedFault",
    "LedFaultModel",
    "Limit",
    "LogicLevels",
    "LookAlike",
    "MatrixOutputs",
    "Moment",
    "NumberedOutputs",
    "OutputFactor",
    "Outputs",
    "Page",
    "PagedModel",
    "Ratio",
    "Refusal",
    "Register",
    "RegisterHistory",
    "RegisterMap",
    "ResistorRange",
    "Role",
    "ShiftModel",
    "ShiftRecording",
    "SpiRecording",
    "Status",
    "describe_spread_spectrum",
    "each_output",
    "fraction",
    "i2c_inputs",
    "in_groups",
    "locate_across",
    "packed_layout",
    "pin_factor",
    "share_of",
    "show_percent",
    "show_ranges",
    "switch",
    "switching",
]

# Imported on first use, so that a capture loads only the models that its chips need.
_HOMES = {
    "Command": "command_chain.frames",
    "CommandChainModel": "command_chain.model",
    "CommandSet": "command_chain.frames",
    "FrameMemory": "i2c.frame_memory",
    "FrameModel": "i2c.frame_model",
    "I2cModel": "i2c.model",
    "LedFaultModel": "i2c.led_faults",
    "PagedModel": "i2c.paged_model",
    "Refusal": "i2c.model",
    "ShiftModel": "shift.model",
}

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(__name__, _HOMES)
