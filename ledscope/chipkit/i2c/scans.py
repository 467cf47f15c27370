"""The rule for what is a bus scan."""

import numpy as np

from ledscope.arrays import Mask
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage

LONGEST_SCAN = 128  # one probe for each address
_SURE_LENGTH = 8  # more than a few absent chips at neighbouring addresses would make
_WIDEST_STEP = 4  # a scan may skip a few addresses that an operating system's driver has claimed


def rising_probes(messages: MessageTable[I2cMessage]) -> Mask:
    """Which messages carry on a run of probes at rising addresses."""
    columns = messages.columns
    probes = (columns["address"] >= 0) & ((columns["data_size"] <= 1) | ~columns["acked"])
    steps = np.diff(columns["address"].astype(np.int16))
    carries_on = np.zeros(len(messages), bool)
    carries_on[1:] = probes[1:] & probes[:-1] & (steps > 0) & (steps <= _WIDEST_STEP)
    return carries_on


def find_scans(messages: MessageTable[I2cMessage]) -> list[range]:
    """The runs of probes, some of them unanswered, that are scans."""
    columns = messages.columns
    if columns["acked"].all():
        return []
    turns = np.diff(rising_probes(messages), append=False).nonzero()[0]
    first, stop = turns[0::2], turns[1::2] + 1

    def any_in_run(flags: Mask) -> Mask:
        totals = np.append(0, flags.cumsum())
        found: Mask = totals[stop] > totals[first]
        return found

    # A few refused writes to neighbouring chips look like a short scan, unless one is a bare probe.
    bare = any_in_run(columns["acked"] & (columns["data_size"] == 0))
    scans = any_in_run(~columns["acked"]) & ((stop - first >= _SURE_LENGTH) | bare)
    return list(map(range, first[scans].tolist(), stop[scans].tolist()))


def in_scans(messages: MessageTable[I2cMessage]) -> Mask:
    inside = np.zeros(len(messages), bool)
    for scan in find_scans(messages):
        inside[scan.start : scan.stop] = True
    return inside
