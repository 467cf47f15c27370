"""Was there a driver to check at all?"""

from collections.abc import Sequence

from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline
from ledscope.buses.pinout.hints import PinNote
from ledscope.findings import Finding, Findings

_ADDRESS_CODES = ("address-nack", "address-8bit")
_CODES_THAT_MASK_A_DEVICE = ("undersampled", "pins-crossed", *_ADDRESS_CODES, "bus-stuck")


def check_named_devices(timelines: Sequence[Timeline], bus_findings: Findings) -> None:
    """A device that the user named must not pass for want of traffic, or at a false address."""
    explained = any(map(bus_findings.has, _ADDRESS_CODES))
    for timeline in timelines:
        chip, address, journal = timeline.chip, timeline.address, timeline.journal
        if address and address not in chip.addresses and address / 2 in chip.addresses:
            journal.add(
                "address-8bit",
                journal.first_tick,
                f"The {chip.title} cannot have the address 0x{address:02X}, which is the 8-bit "
                f"form of its 0x{address // 2:02X}.",
                f"Use 0x{address // 2:02X} wherever a 7-bit address is meant.",
                severity="warning",
            )
        elif not (timeline.events.taken or explained):
            journal.add(
                "no-device",
                journal.first_tick,
                "Nothing was sent to this device, so nothing about it was checked.",
                "Check its address and bus, and capture while the firmware talks to it.",
            )


def report_no_device(
    analysis: Analysis, others: Sequence[Finding], pin_notes: Sequence[PinNote]
) -> Finding:
    text, fix = "No LED driver was found, so nothing was checked.", None
    alarms = {finding.code for finding in others if finding.severity != "info"}
    cause = next((code for code in _CODES_THAT_MASK_A_DEVICE if code in alarms), None)
    hinted = sorted((d for d in analysis.unidentified if d.option), key=lambda d: not d.suspect)
    if not analysis.buses:
        unclear = next((note.text for note in pin_notes if note.ambiguous), None)
        text += f" {unclear or 'No channels behave like an I2C, SPI or shift-register bus.'}"
    elif not any(len(bus.messages) for bus in analysis.buses):
        text += " The bus is silent."
        fix = "Check the probes, and capture while the firmware talks to the chip."
    elif cause:
        fix = f"Mend {cause} first: a chip shows only in traffic that reaches it."
    elif hinted:
        where = hinted[0].bus if hinted[0].address is None else f"0x{hinted[0].address:02X}"
        text += f" On {where}: {hinted[0].remark}."
        fix = f"If it is one all the same, add {hinted[0].option}."
    return Findings(analysis.clock).add("no-device", analysis.first_tick, text, fix, cause=cause)
