"""DSView captures (.dsl): a bit a sample for each channel, or in version 1 a word a sample."""

import json
import re
from collections.abc import Iterator

import numpy as np

from ledscope.capture.archive import Archive
from ledscope.capture.base import Block, Channel, Clock, Request, SavedBus, Waveform
from ledscope.capture.samples import find_edges, gather
from ledscope.capture.text import decode, quote
from ledscope.capture.waveforms.rows import Flips, check_channels, merge
from ledscope.capture.waveforms.settings import items, lookup, saved_bus, stated_rate
from ledscope.errors import LedscopeError

_BUSY_BYTES = 1 << 12  # unpacked at a time


def read(request: Request, archive: Archive) -> Waveform:
    path = request.path
    keys = _header(archive)
    if keys.get("device mode", "0") != "0":
        raise LedscopeError(
            f"{path} holds only analogue channels, which ledscope cannot read from a .dsl: "
            "export it as CSV"
        )
    names, planes = _channel_names(keys), _planes(archive)
    bits = sorted(planes or names)
    if not bits or not (planes or "data" in archive.members):
        raise archive.damaged("it has no channels or no samples")
    check_channels(path, bits[-1] + 1)
    warnings: list[str] = []
    if planes:
        total = _plane_samples(archive, planes, keys.get("total samples", ""), warnings)
    else:
        if not re.fullmatch("[1-8]", keys.get("unitsize", "")):
            raise archive.damaged("its header gives no sample size")
        size = int(keys["unitsize"])
        bits = [bit for bit in bits if bit < 8 * size]
        total = archive.members["data"].file_size // size
    if not total or not bits:
        raise LedscopeError(f"{path} holds no samples: capture again")

    def blocks() -> Iterator[Block]:
        if planes:
            found = merge({bit: _flips(archive, planes[bit]) for bit in bits}, 0, total)
        else:
            found = find_edges(archive.chunks("data"), size, sum(1 << bit for bit in bits))
        return (block._replace(done=block.end / total) for block in gather(found))

    rate = stated_rate(keys.get("samplerate", "")) or request.rate
    if rate is None:
        raise LedscopeError(
            f"{path} gives its sample rate as {quote(keys.get('samplerate', ''))}: "
            "give the right one with --rate"
        )
    channels = [Channel(bit, names.get(bit) or str(bit)) for bit in bits]
    saved = _decoders(archive, set(bits))
    return Waveform(str(path), "DSView capture", Clock(1 / rate), channels, blocks, saved, warnings)


def _header(archive: Archive) -> dict[str, str]:
    pairs = (line.partition("=") for line in decode(archive.metadata("header")).splitlines())
    return {key.strip().lower(): value.strip() for key, _, value in pairs}


def _channel_names(keys: dict[str, str]) -> dict[int, str]:
    probes = ((re.fullmatch(r"probe([0-9]{1,4})", key), name) for key, name in keys.items())
    return {int(match[1]): name for match, name in probes if match}


def _planes(archive: Archive) -> dict[int, list[str]]:
    """For each channel, the archive's members that hold its samples, in order."""
    found: dict[int, dict[int, str]] = {}
    for name in archive.members:
        if match := re.fullmatch(r"L-([0-9]{1,4})/([0-9]{1,9})", name):
            found.setdefault(int(match[1]), {})[int(match[2])] = name
    for bit, members in found.items():
        if max(members) - min(members) >= len(members):
            raise archive.damaged(f"a block of channel {bit} is missing")
    if len({min(members) for members in found.values()}) > 1:
        raise archive.damaged("a channel's first block is missing")
    return {bit: [members[number] for number in sorted(members)] for bit, members in found.items()}


def _plane_samples(
    archive: Archive, planes: dict[int, list[str]], stated: str, warnings: list[str]
) -> int:
    """How many samples all the channels hold."""
    sizes = [sum(archive.members[name].file_size for name in each) for each in planes.values()]
    if min(sizes) < max(sizes):
        warnings.append("some channels are cut short, so the capture ends where they do")
    # A save between cursors keeps the total of the whole capture, so that is only a limit.
    return min(8 * min(sizes), int(stated) if re.fullmatch("[0-9]{1,18}", stated) else 1 << 60)


def _flips(archive: Archive, members: list[str]) -> Iterator[Flips]:
    position = last = 0
    for chunk in (chunk for name in members for chunk in archive.chunks(name)):
        packed = np.frombuffer(chunk, np.uint8)
        earlier = packed + packed  # each sample's predecessor; the earliest is in bit 0
        earlier[1:] |= packed[:-1] >> 7
        earlier[0] |= last
        changes = earlier ^ packed
        busy = (changes != 0).nonzero()[0]
        for low in range(0, len(busy), _BUSY_BYTES):
            part = busy[low : low + _BUSY_BYTES]
            places = np.unpackbits(changes[part], bitorder="little").nonzero()[0]
            times = position + 8 * part[places >> 3] + (places & 7)
            yield Flips(times, int(times[-1]) + 1)
        position, last = position + 8 * len(chunk), chunk[-1] >> 7
        yield Flips(np.empty(0, np.int64), position)


def _decoders(archive: Archive, present: set[int]) -> list[SavedBus]:
    try:
        entries = json.loads(archive.metadata("decoders").rstrip(b"\0"))
    except (KeyError, ValueError, RecursionError):
        return []  # the pins can still be found from the edges
    buses = []
    for entry in items(entries):
        pins = {
            role: bit
            for pair in items(entry, "channel")
            if isinstance(pair, dict)
            for role, bit in pair.items()
        }
        cpol, cpha = (str(lookup(entry, "options", key)) == "1" for key in ("cpol", "cpha"))
        high = lookup(entry, "options", "cs_polarity") == "active-high"
        kind = str(lookup(entry, "id")).rpartition(":")[2]
        if bus := saved_bus(kind, pins, present, cpol != cpha, high):
            buses.append(bus)
    return buses
