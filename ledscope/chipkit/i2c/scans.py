"""The rule for what is a bus scan."""

import numpy as np

from ledscope.arrays import Column, Mask
from ledscope.buses.table import MessageTable
from ledscope.capture.messages import I2cMessage

LONGEST_SCAN = 1280  # messages: up to ten tries at each address
_SURE_LENGTH = 8  # more than a few absent chips at neighbouring addresses would make
_WIDEST_STEP = 4  # a scan may skip a few addresses that an operating system's driver has claimed


def probes_in_turn(messages: MessageTable[I2cMessage]) -> Mask:
    """Which messages carry on a run of probes at one address after another."""
    columns = messages.columns
    probes = (columns["address"] >= 0) & ((columns["data_size"] <= 1) | ~columns["acked"])
    steps = np.diff(columns["address"].astype(np.int16))
    carries_on = np.zeros(len(messages), bool)
    tried_again = (steps == 0) & ~columns["acked"][:-1]
    onward = ((steps > 0) & (steps <= _WIDEST_STEP)) | (steps == -1)  # a few count down
    carries_on[1:] = probes[1:] & probes[:-1] & (onward | tried_again)
    return carries_on


def took_data(messages: MessageTable[I2cMessage]) -> Mask:
    """For each address, whether a part there ever took more than a probe would send."""
    columns = messages.columns
    used = columns["address"][columns["acked"] & (columns["data_size"] > 1)]
    found: Mask = np.bincount(used, minlength=128) > 0
    return found


def find_scans(messages: MessageTable[I2cMessage]) -> list[range]:
    """The runs of probes, some of them unanswered, that are scans."""
    columns = messages.columns
    if columns["acked"].all():
        return []
    turns = np.diff(probes_in_turn(messages), append=False).nonzero()[0]
    first, stop = turns[0::2], turns[1::2] + 1

    def count_in_run(flags: Mask) -> Column:
        totals = np.append(0, flags.cumsum())
        counts: Column = totals[stop] - totals[first]
        return counts

    # Working chips at neighbouring addresses that all fall silent are no scan.
    absent = ~columns["acked"] & ~took_data(messages)[columns["address"]]
    new_address = np.diff(columns["address"].astype(np.int16), prepend=-1) != 0
    probed = count_in_run(new_address & (absent | columns["acked"]))
    # A few refused writes to neighbouring chips look like a short scan, unless one is a bare probe.
    bare = count_in_run(columns["acked"] & (columns["data_size"] == 0)) > 0
    scans = (count_in_run(absent) > 0) & ((probed >= _SURE_LENGTH) | bare)
    return list(map(range, first[scans].tolist(), stop[scans].tolist()))


def in_scans(messages: MessageTable[I2cMessage]) -> Mask:
    inside = np.zeros(len(messages), bool)
    for scan in find_scans(messages):
        inside[scan.start : scan.stop] = True
    return inside
