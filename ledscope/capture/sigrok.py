"""sigrok session files (.sr), versions 1 and 2."""

import re
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain
from pathlib import Path

from ledscope.capture.archive import Archive
from ledscope.capture.base import MAX_CHANNELS, Block, Channel, Clock, Request, Waveform
from ledscope.capture.samples import ahead, find_edges, gather
from ledscope.errors import LedscopeError
from ledscope.files import find_encoding
from ledscope.units import parse_rate

_ESCAPES = {"s": " ", "t": "\t", "n": "\n", "r": "\r"}
# A whole member, as sigrok writes them. The reading thread waits for the interpreter's lock several
# times for each chunk, which takes longer than unpacking a small one.
_QUIET_CHUNK = 10 << 20
_BLOCKS_AHEAD = 12  # about 15 MB, which is what can be read while ledscope is starting


def read(request: Request, archive: Archive) -> Waveform:
    path = request.path
    version = archive.metadata("version").strip() if "version" in archive.members else b"2"
    if version not in (b"1", b"2"):
        raise LedscopeError(
            f"{path} is a sigrok session of a version other than 1 or 2: export it as VCD"
        )
    keys = _device_keys(archive.metadata("metadata"))
    rate = _sample_rate(request, keys.get("samplerate", "0"))
    logic, analogue = _channels(keys, "probe"), _channels(keys, "analog")
    members = _sample_members(archive, keys.get("capturefile", "logic-1"))
    waveform = Waveform(
        str(path), "sigrok session", Clock(1 / rate if rate else None), [], lambda: iter(())
    )
    if (logic and members) or not analogue:
        _add_logic(waveform, archive, members, logic, keys.get("unitsize", ""))
    if analogue:
        from ledscope.capture.analogue.session import add_analogue

        def members_of(channel: Channel) -> list[str]:
            return _sample_members(archive, f"analog-1-{channel.bit + 1}")

        add_analogue(waveform, request, archive, analogue, members_of)
    return waveform


def start_reading(path: Path) -> Waveform | None:
    """Opens a session and starts on its samples in the background, before the options are read.

    Returns None for a session that depends on the options, and for any other or faulty file.
    """
    with suppress(LedscopeError, OSError):
        if not path.is_file() or "metadata" not in (archive := Archive(path)).members:
            return None
        if _channels(_device_keys(archive.metadata("metadata")), "analog"):
            return None
        if (waveform := read(Request(path), archive)).clock.timed:
            read_again, started = waveform.blocks, [waveform.blocks()]
            waveform.blocks = lambda: started.pop() if started else read_again()
            return waveform
    return None


def _channels(keys: dict[str, str], kind: str) -> list[Channel]:
    return sorted(
        Channel(int(match[1]) - 1, name)
        for key, name in keys.items()
        if (match := re.fullmatch(kind + r"([1-9]\d{0,5})", key))
    )


def _add_logic(
    waveform: Waveform, archive: Archive, members: list[str], channels: list[Channel], size: str
) -> None:
    total = sum(archive.members[name].file_size for name in members)
    if not re.fullmatch(r"[1-9]\d{0,5}", size) or not channels:
        raise archive.damaged("its metadata gives no channels or no sample size")
    sample_bytes = int(size)
    if 8 * sample_bytes > MAX_CHANNELS:
        raise LedscopeError(
            f"{archive.path} has more than {MAX_CHANNELS} channels, which is the limit: "
            "save it with only the bus's channels enabled"
        )
    # Some drivers name all their probes but store only the bytes in use.
    channels = [channel for channel in channels if channel.bit < 8 * sample_bytes]
    if total < sample_bytes or not channels:
        raise LedscopeError(f"{archive.path} holds no samples: capture again")
    mask = sum(1 << channel.bit for channel in channels)

    def blocks() -> Iterator[Block]:
        chunks = chain.from_iterable(archive.chunks(name, _QUIET_CHUNK) for name in members)
        return ahead(gather(find_edges(chunks, sample_bytes, mask, total)), depth=_BLOCKS_AHEAD)

    waveform.channels, waveform.blocks = channels, blocks


def _sample_rate(request: Request, stated: str) -> Fraction | None:
    """The rate that the file states, or the user's where it states none that is usable."""
    if re.fullmatch(r"0*\s*(hz)?", stated.lower()):
        return request.rate
    with suppress(LedscopeError):
        if 1 <= (rate := parse_rate(stated)) <= 10**12:
            return rate
    if request.rate is None:
        raise LedscopeError(
            f"{request.path} gives its sample rate as '{stated}': give the right one with --rate"
        )
    return request.rate


def _device_keys(metadata: bytes) -> dict[str, str]:
    """The first device's keys. This is GLib's key file, which configparser would misread."""
    keys: dict[str, str] = {}
    inside = False
    for line in re.split(r"[\r\n]+", metadata.decode(find_encoding(metadata), errors="replace")):
        if line.strip().startswith("["):
            inside = not keys and line.strip().lower().startswith("[device")
        elif inside and "=" in line:
            key, value = line.split("=", 1)
            keys[key.strip().lower()] = re.sub(
                r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), value.strip()
            )
    return keys


def _sample_members(archive: Archive, stem: str) -> list[str]:
    if stem in archive.members:
        return [stem]
    numbered = {
        int(match[1]): name
        for name in archive.members
        if (match := re.fullmatch(re.escape(stem) + r"-(\d{1,9})", name))
    }
    for expected, number in enumerate(sorted(numbered), start=1):
        if number != expected:
            raise archive.damaged(f"'{stem}-{expected}' is missing")
    return [numbered[number] for number in sorted(numbered)]
