"""What did the LEDs do, and why? A protocol analyser for LED drivers."""

from typing import TYPE_CHECKING

from ledscope.errors import LedscopeError
from ledscope.lazy import lazy_exports

if TYPE_CHECKING:
    from ledscope.analysis.devices import Device, DeviceState, History, Output
    from ledscope.analysis.diff import Comparison, compare
    from ledscope.analysis.events import Event
    from ledscope.analysis.result import Analysis, State
    from ledscope.analysis.why import Why
    from ledscope.api import analyse
    from ledscope.findings import Finding
    from ledscope.mock.bus import MockBus

__version__ = "0.1.0"
__all__ = [
    "Analysis",
    "Comparison",
    "Device",
    "DeviceState",
    "Event",
    "Finding",
    "History",
    "LedscopeError",
    "MockBus",
    "Output",
    "State",
    "Why",
    "analyse",
    "compare",
]

# Imported on first use, so that `ledscope --help` does not wait for numpy.
_HOMES = {
    "Analysis": "analysis.result",
    "Comparison": "analysis.diff",
    "Device": "analysis.devices",
    "DeviceState": "analysis.devices",
    "Event": "analysis.events",
    "Finding": "findings",
    "History": "analysis.devices",
    "MockBus": "mock.bus",
    "Output": "analysis.devices",
    "State": "analysis.result",
    "Why": "analysis.why",
    "analyse": "api",
    "compare": "analysis.diff",
}

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(__name__, _HOMES)
