"""Findings about addresses that were not acknowledged."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ledscope.arrays import Mask
from ledscope.buses.table import MessageTable
from ledscope.capture.base import Ticks
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.chipkit.datasheet import Datasheet
from ledscope.chipkit.i2c.frames import unfinished_addresses
from ledscope.chipkit.i2c.refusals import check_refusals, strapping
from ledscope.chipkit.i2c.scans import find_scans, in_scans
from ledscope.chipkit.model import Driver
from ledscope.chipkit.registry import Registry
from ledscope.findings import Findings, Severity
from ledscope.units import show_count

# A bus with more answered transfers than this for each refused one is taken to work.
_ANSWERS_A_REFUSAL = 3


class _Refusals(NamedTuple):
    """The transfers to one address that nothing acknowledged."""

    address: int
    ticks: Ticks


class _Mixup(NamedTuple):
    """A chip's address that an unanswered one may have been meant for."""

    chip: Datasheet
    address: int
    relation: str  # of the address on the wire to the chip's
    doubled: bool


def check_addresses(
    messages: MessageTable[I2cMessage],
    drivers: Sequence[Driver[I2cMessage]],
    chips: Registry,
    findings: Findings,
) -> None:
    columns = messages.columns
    if columns["acked"].all():
        return
    _report_scans(messages, findings)
    if drivers:
        _report_cut_addresses(messages, findings)
    scanned = in_scans(messages)
    for working in drivers:
        if working.recording.messages.columns["acked"].any():
            check_refusals(working, set(messages.starts[scanned].tolist()))
    acked = columns["address"][columns["acked"]]
    answering = list(dict.fromkeys(acked.tolist()))
    ours = {driver.model.address: driver for driver in drivers}
    for refusals in _never_answered(messages, scanned, answering, ours):
        address, driver = refusals.address, ours.get(refusals.address)
        if driver is not None:
            _report_absent(driver.model.chip, refusals, answering, driver, "error", findings)
        elif chip := next(chips.on_bus("i2c", address), None):
            if severity := _severity_of_absence(chip, answering, ours):
                _report_absent(chip, refusals, answering, None, severity, findings)
        elif mixup := _mixup(address, chips, any_driver=bool(drivers)):
            # On a bus that otherwise works, it may as well be another part that is not fitted.
            present = any(each.model.chip is mixup.chip for each in drivers)
            most_answers = 0 if mixup.chip.crowded else _ANSWERS_A_REFUSAL * len(refusals.ticks)
            _report_mixup(mixup, refusals, findings, present or len(acked) <= most_answers)


def _never_answered(
    messages: MessageTable[I2cMessage],
    scanned: Mask,
    answering: list[int],
    ours: Mapping[int | None, Driver[I2cMessage]],
) -> Iterator[_Refusals]:
    """Each address that is tried outside a scan, and is never acknowledged."""
    columns = messages.columns
    unfinished = unfinished_addresses(messages)
    refused = columns[~(columns["acked"] | scanned | unfinished)]
    for address in dict.fromkeys(refused["address"][refused["address"] >= 0].tolist()):
        driver, own = ours.get(address), refused[refused["address"] == address]
        if driver is not None and driver.model.chip.registers.write_only:
            own = own[~own["read"]]  # such a chip refuses reads even when it is there
        if address not in answering and len(own):
            yield _Refusals(address, own["start"])


def _severity_of_absence(
    chip: Datasheet, answering: list[int], driver_addresses: Collection[int | None]
) -> Severity | None:
    """For a silent address that this chip could have, though nothing shows that one is meant."""
    if chip.crowded and answering and not any(each in chip.addresses for each in driver_addresses):
        return None  # more probably a memory or a sensor that is not fitted
    return "info" if any(each in answering for each in driver_addresses) else "warning"


def _report_scans(messages: MessageTable[I2cMessage], findings: Findings) -> None:
    for scan in find_scans(messages):
        run = list(messages[scan.start : scan.stop])
        answered = ", ".join(f"0x{m.address:02X}" for m in run if m.acked) or "nothing"
        text = f"A scan of 0x{run[0].address:02X}-0x{run[-1].address:02X} found {answered}."
        findings.add("bus-scan", run[0].start, text)


def _report_cut_addresses(messages: MessageTable[I2cMessage], findings: Findings) -> None:
    columns = messages.columns
    cut = (columns["address"] < 0) & (columns["spare_bits"] > 0)
    cut &= columns["ending"] != Ending.OPEN
    if cut.any():
        first = messages[int(cut.argmax())]
        text = f"An address was cut after {show_count(first.spare_bits, 'bit')}."
        findings.add("truncated", first.end, text, count=int(cut.sum()), ticks=messages.ends[cut])


def _report_absent(
    chip: Datasheet,
    refused: _Refusals,
    answering: list[int],
    driver: Driver[I2cMessage] | None,
    severity: Severity,
    findings: Findings,
) -> None:
    text = (
        f"Nothing ever acknowledged 0x{refused.address:02X}. An {chip.title} answers there with "
        f"{strapping(chip, refused.address)}."
    )
    for other in [address for address in answering if address in chip.addresses][:2]:
        text += f" 0x{other:02X} ({chip.addresses[other]}) does answer."
    fix = "Make the firmware's address and the strapping agree, and check the chip's supply."
    if severity == "info":
        text += " It may as well be another part that is not fitted."
        option = f"--device {chip.name}@0x{refused.address:02x}"
        fix = f"If a driver should be there, say so with {option}."
    findings.add(
        "address-nack",
        int(refused.ticks[0]),
        text,
        fix,
        key=refused.address,
        count=len(refused.ticks),
        ticks=refused.ticks,
        severity=severity,
        device=driver.recording.journal.device if driver else None,
    )


def _mixup(address: int, chips: Registry, any_driver: bool) -> _Mixup | None:
    even = address % 2 == 0
    options = [(address // 2, "twice", True)] if even else []
    options += [(address * 2, "half", False), (address * 2 + 1, "half", False)]
    if even and (address or not any_driver):  # 0x00 is also the general call
        options.append((0x40 | address // 2, "the low seven bits of twice", True))
    found = (_Mixup(chip, *option) for option in options for chip in chips.on_bus("i2c", option[0]))
    return next(found, None)


def _report_mixup(mixup: _Mixup, refused: _Refusals, findings: Findings, likely: bool) -> None:
    given, taken = ("an 8-bit", 7) if mixup.doubled else ("a 7-bit", 8)
    findings.add(
        "address-8bit",
        int(refused.ticks[0]),
        f"Nothing acknowledged 0x{refused.address:02X}, which is {mixup.relation} "
        f"0x{mixup.address:02X}, an address of the {mixup.chip.title}. The firmware probably gave "
        f"{given} address to a routine that takes {taken} bits.",
        f"Pass 0x{mixup.address if mixup.doubled else mixup.address * 2:02X} to the I2C routine.",
        key=refused.address,
        count=len(refused.ticks),
        ticks=refused.ticks,
        severity="warning" if likely else "info",
    )
